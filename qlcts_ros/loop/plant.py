"""A simulated linear plant, stepped exactly under a held input."""

import numpy as np
from scipy.linalg import block_diag

from qlcts_ros.arrays import Array, as_matrix, as_vector
from qlcts_ros.channels import Channels
from qlcts_ros.errors import InputError, LearningError
from qlcts_ros.learning.cost import cost_rate
from qlcts_ros.learning.hold import held_step
from qlcts_ros.learning.weights import Weights
from qlcts_ros.linear_plant import LinearPlant
from qlcts_ros.loop import NANOSECONDS
from qlcts_ros.settings import CostSettings, PlantSettings

RUNAWAY = 1e30


def reward_weights(settings: CostSettings, channels: Channels) -> Weights:
    """Return the weights of a node that publishes the reward."""
    weights = Weights.given(settings.state_cost, settings.input_cost, channels)
    if weights is None:
        raise InputError("state_cost and input_cost are missing")
    return weights


def linear_plant(channels: Channels, settings: PlantSettings) -> LinearPlant:
    """Return the matrices of a plant section. Raises `InputError` on a wrong shape."""
    n, m = len(channels.states), len(channels.inputs)
    if settings.A is None or settings.B is None:
        raise InputError(f"{'A' if settings.A is None else 'B'} is missing")
    weights = reward_weights(settings, channels)

    def vector(name: str) -> Array:
        value = getattr(settings, name)
        return np.zeros(n) if value is None else as_vector(name, value, n)

    generator, reference = None, None
    if channels.tracking:
        generator, reference = np.zeros((n, n)), vector("initial_reference")
        if settings.reference_dynamics is not None:
            generator = as_matrix("reference_dynamics", settings.reference_dynamics, n, n)
        for index in set(range(n)) - set(channels.tracked):
            if reference[index] or generator[index, channels.tracked].any():
                raise InputError(
                    f"the reference of '{channels.states[index]}' moves but has no name"
                )
    elif settings.reference_dynamics is not None or settings.initial_reference is not None:
        raise InputError("there is a reference generator, but no references are named")
    A, B = as_matrix("A", settings.A, n, n), as_matrix("B", settings.B, n, m)
    start = vector("initial_state")
    return LinearPlant(channels, A, B, weights.state, weights.input, start, generator, reference)


class Plant:
    """Holds the true sample at the current stamp. Its input is applied until the next stamp."""

    def __init__(
        self, channels: Channels, settings: PlantSettings, seed: int = 0, start: int = 0
    ) -> None:
        self.model = model = linear_plant(channels, settings)
        n, m, tracked = len(channels.states), len(channels.inputs), channels.tracked
        self.period = round(NANOSECONDS / settings.rate)
        self.stamp = self._start = self._commanded_at = start
        self._timeout = max(settings.command_timeout * NANOSECONDS, 2 * self.period)
        self._limit = np.full(m, np.inf) if channels.input_limit is None else channels.input_limit
        self._command = np.zeros(m)

        generator, reference = np.zeros((0, 0)), np.zeros(0)
        if model.generator is not None and model.initial_reference is not None:
            generator = model.generator[np.ix_(tracked, tracked)]
            reference = model.initial_reference[tracked]
        self.truth = np.concatenate([model.initial_state, reference, self._command])
        actuation = np.vstack([model.B, np.zeros((len(tracked), m))])
        with np.errstate(over="ignore", invalid="ignore"):
            step = held_step(block_diag(model.A, generator), actuation, self.period / NANOSECONDS)
        if not np.isfinite(step).all():
            raise InputError("A is too large for the rate: one step overflows")
        self._step = np.vstack([step, np.zeros((m, len(self.truth)))])
        self._first_input = n + len(tracked)
        self._errors = np.eye(len(self.truth), n)
        self._errors[n + np.arange(len(tracked)), tracked] = -1

        self._sensor, self._reward_sensor = (
            np.random.default_rng([seed, 1]),
            np.random.default_rng([seed, 2]),
        )
        self._reward_noise, self._noise = settings.reward_noise, None
        if settings.sensor_noise is not None:
            noise = as_vector("sensor_noise", settings.sensor_noise, n, broadcast=True)
            self._noise = np.pad(noise, (0, len(self.truth) - n))

    @property
    def seconds(self) -> float:
        """The plant time since the start."""
        return (self.stamp - self._start) / NANOSECONDS

    @property
    def abandoned(self) -> bool:
        """Whether commands have stopped coming, so that the input is zero."""
        return self.stamp - self._commanded_at > self._timeout

    def measure(self) -> Array:
        """Return the current sample as the sensors see it."""
        if self._noise is None:
            return self.truth
        return self.truth + self._noise * self._sensor.standard_normal(len(self.truth))

    def reward(self, truth: Array) -> Array:
        """Return the cost rate of one true sample, or of each row of them."""
        model, inputs = self.model, truth[..., self._first_input :]
        cost = cost_rate(truth @ self._errors, inputs, model.M, model.R, model.channels.input_limit)
        if self._reward_noise:
            cost = cost + self._reward_noise * self._reward_sensor.standard_normal(cost.shape)
        return cost

    def command(self, inputs: Array) -> None:
        """Take finite inputs. They are clipped, and applied from the next stamp on."""
        self._command = np.minimum(np.maximum(inputs, -self._limit), self._limit)
        self._commanded_at = self.stamp

    def advance(self) -> None:
        """Step to the next stamp. Raises `LearningError` once the state has run away."""
        self.truth = self._step.dot(self.truth)
        self.stamp += self.period
        if not self.abandoned:
            self.truth[self._first_input :] = self._command
        if not self.truth.dot(self.truth) < RUNAWAY**2:
            raise LearningError(
                f"the simulated plant ran away after {self.seconds:.3g} s; give the controller an "
                "initial_gain, raise the input limit, or start nearer zero"
            )
