"""Everything that is read off the data before any policy is evaluated."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from qlcts_ros.arrays import Array
from qlcts_ros.channels import Channels
from qlcts_ros.errors import InputError
from qlcts_ros.learning.dynamics import Dynamics, fit_dynamics
from qlcts_ros.learning.method import Method
from qlcts_ros.learning.problem import Frame, Problem
from qlcts_ros.learning.samples import Samples, join
from qlcts_ros.learning.timing import INTERPOLATED
from qlcts_ros.learning.trajectory import Trajectory
from qlcts_ros.learning.trim import find_trim
from qlcts_ros.learning.weights import Weights, fit_weights

Recordings = Trajectory | Sequence[Trajectory]
LARGEST_VALUE = 1e70  # fourth powers of anything larger overflow


@dataclass(frozen=True, eq=False)
class Evidence:
    """The rates, the cost, the operating point and the references' generator."""

    channels: Channels
    method: Method
    samples: Samples  # as recorded
    dynamics: Dynamics
    weights: Weights
    trim: Array | None
    frame: Frame
    generator: Array | None  # None: the references follow no generator, and count as constant

    @cached_property
    def problem(self) -> Problem:
        """The problem that the data pose."""
        return self.posed(self.dynamics.drift, self.weights)

    def resampled(self, index: int) -> Problem:
        """Return the problem moved by one draw of its errors."""
        drift = self.dynamics.drift + self.dynamics.errors[index]
        return self.posed(drift, self.weights.resampled(index))

    def posed(self, drift: Array, weights: Weights) -> Problem:
        """Return the problem for other rates or weights."""
        count = len(self.frame.projection) - len(drift)
        generator = np.zeros((count, count)) if self.generator is None else self.generator
        return self.frame.problem(
            drift, generator, weights, self.method.discount_for(self.channels)
        )

    def in_frame(self, samples: Samples) -> Samples:
        """Return samples whose states are ξ and whose inputs count from the trim."""
        size = len(self.channels.states)
        trim = np.zeros(size + len(self.channels.inputs)) if self.trim is None else self.trim
        return replace(
            samples,
            states=self.frame.points(samples, trim[:size]),
            inputs=samples.inputs - trim[size:],
            applied=samples.applied - trim[size:],
            references=None,
        )


def gather(
    samples: Samples,
    channels: Channels,
    method: Method,
    weights: Weights | None,
    frame: Frame | None = None,
) -> Evidence:
    """Read the evidence off some samples; the weights too, unless they are given."""
    discount = method.discount_for(channels)
    dynamics = fit_dynamics(samples, channels, method.window, _delay(method, samples.period))
    stride = dynamics.fit.windows.stride
    weights = weights or fit_weights(samples, channels, max(stride // 4, 1), dynamics.scale)
    frame = frame or Frame.of(samples, dynamics.scale)
    return Evidence(
        channels,
        method,
        samples,
        dynamics,
        weights,
        find_trim(dynamics, weights, channels, method.operating_point),
        frame,
        frame.generator(dynamics.samples, stride, discount),
    )


def prepare(recordings: Recordings, channels: Channels | None) -> tuple[Samples, Channels]:
    """Join recordings and check them against the channels, which default to x1…, u1… and r1…."""
    recordings = as_list(recordings)
    shapes = {(r.states.shape[1], r.inputs.shape[1], r.references is not None) for r in recordings}
    if channels is None and shapes:
        n, m, tracking = next(iter(shapes))
        channels = Channels(_numbered("x", n), _numbered("u", m), _numbered("r", n * tracking))
    if channels is None:
        raise InputError("there is no recording to learn from")
    expected = (len(channels.states), len(channels.inputs), channels.tracking)
    for shape in shapes - {expected}:
        raise InputError(
            f"a recording has {_describe(*shape)}, but {_describe(*expected)} are named"
        )
    samples = join(recordings)
    for signal in (samples.states, samples.inputs):
        if not LARGEST_VALUE > signal.max() >= signal.min() > -LARGEST_VALUE:
            largest = np.abs(signal[np.isfinite(signal)]).max(initial=0.0)
            if largest > LARGEST_VALUE:
                raise InputError(
                    f"the data hold the value {largest:.3g}, too large to compute with"
                )
    return samples, channels


def as_list(recordings: Recordings) -> list[Trajectory]:
    """Return one recording, or several, as a list."""
    return [recordings] if isinstance(recordings, Trajectory) else list(recordings)


def _delay(method: Method, period: float) -> float | None:
    if method.input_timing == "auto" and method.input_delay is None:
        return None
    delay = round((method.input_delay or 0.0) / period, 6)
    return delay + (INTERPOLATED if method.input_timing == "interpolated" else 0.0)


def _numbered(letter: str, count: int) -> list[str]:
    return [f"{letter}{index + 1}" for index in range(count)]


def _describe(states: int, inputs: int, tracking: bool) -> str:
    return f"{states} states, {inputs} inputs and {'' if tracking else 'no '}references"
