"""The controller: the latest policy, with exploration inside the tanh."""

import math
from dataclasses import replace

import numpy as np

from qlcts_ros.arrays import Array, as_matrix
from qlcts_ros.channels import Channels
from qlcts_ros.learning.cost import saturate
from qlcts_ros.loop import NANOSECONDS
from qlcts_ros.loop.exploration import Exploration
from qlcts_ros.loop.guard import Guard
from qlcts_ros.loop.probation import Probation, Verdict
from qlcts_ros.policy import INITIAL_GAIN, Policy
from qlcts_ros.settings import ControllerSettings

JUMP = 0.2  # seconds between stamps; more than this and ten usual steps is a jump in time
MAX_BLENDED = 4


class Controller:
    """Answers each sample with a finite command inside the limit.

    `policy` is the policy in use. `rollbacks` collects the reason for each policy given up.
    """

    def __init__(self, channels: Channels, settings: ControllerSettings, seed: int = 0) -> None:
        self._channels, self._settings = channels, settings
        self.guard = Guard(channels, settings, stopped=None)
        self.exploration = Exploration(channels, settings, seed)
        self.policy = _starting_policy(channels, settings)
        self.rollbacks: list[str] = []
        self.disarmed = False  # a bridge holds the commands back, so no policy is to blame
        self.unusable = 0  # samples answered with zero, for a value that was not finite
        self.level = 0.0 if settings.policy else 1.0  # of the exploration
        self._probation = Probation(settings.probation, len(channels.states))
        self._rejected: Policy | None = None
        self._leaving: list[tuple[float, Policy | None]] = []  # with their shares of the blend
        self._stamp: int | None = None
        self._clock = self._step = 0.0
        self.zero = self._command = self._feedback = np.zeros(len(channels.inputs))

        n, tracked = len(channels.states), channels.tracked
        self._observed = n + len(tracked)
        self._augment = np.eye(len(channels.gain_columns), self._observed)
        if channels.tracking:
            self._augment[n:] = 0
            self._augment[tracked, n + np.arange(len(tracked))] = -1
            self._augment[np.add(tracked, n).astype(int), n + np.arange(len(tracked))] = 1

    def offer(self, policy: Policy) -> None:
        """Blend over to a policy. Raises `InputError` if it was made for other channels."""
        policy.require_channels(self._channels)
        if self._settings.policy or policy.same_law(self._rejected):
            return
        if not policy.same_law(self.policy):
            self._probation.begin(self.policy, policy)
            if self._stamp is not None and self._settings.blend:
                share = 1 - sum(share for share, _ in self._leaving)
                self._leaving = [*self._leaving, (share, self.policy)][-MAX_BLENDED:]
        elif self.level < 1 and not policy.converged:
            self._probation.reset()  # exploration comes back, and raises the cost
        self.policy = policy

    def set_exploration(self, size: Array | None) -> None:
        """Change the exploration's RMS while running."""
        self.exploration.set_size(size)
        self._probation.reset()

    def command(self, stamp: int, sample: Array) -> Array:
        """Return the inputs that answer a sample."""
        elapsed = self._tick(stamp)
        state = self._augment.dot(sample[: self._observed])
        self.guard.stop(self.guard.out_of_bounds(sample))
        if self.guard.stopped or self.disarmed:
            self._roll_back(self._probation.interrupt())
        if self.guard.stopped:
            return self.halt()
        if not state.dot(state) < 1e200:
            self.unusable += 1
            return self.halt()
        if self._probation.due(self._clock) and not self.disarmed:
            self._watch(state)
        drive = self._feedback = self._drive(state, elapsed)
        self._fade(elapsed)
        if self.level:
            drive = drive + self.level * self.exploration(self._clock)
        command = saturate(drive, self._channels.input_limit)
        if not math.isfinite(command.dot(command)):
            self.unusable += 1
            return self.halt()
        self._command = self.guard.paced(command, self._command, elapsed)
        return self._command

    def halt(self) -> Array:
        """Return the safe command, zero, whatever the rate limit."""
        self._command = self.zero
        return self.zero

    def _tick(self, stamp: int) -> float:
        """Advance the clock by the stamps. It never goes back, and a jump counts as one step."""
        elapsed = 0.0 if self._stamp is None else (stamp - self._stamp) / NANOSECONDS
        jump = max(JUMP, 10 * self._step) if self._step or elapsed < 0 else 100.0
        if abs(elapsed) > jump:
            elapsed = self._step
        elif elapsed <= 0 and self._stamp is not None:
            return 0.0
        self._stamp, self._step = stamp, elapsed
        self._clock += elapsed
        return elapsed

    def _drive(self, state: Array, elapsed: float) -> Array:
        drive = self.zero if self.policy is None else self.policy.drive(state)
        if not self._leaving:
            return drive
        total = sum(share for share, _ in self._leaving)
        keep = 1 - elapsed / self._settings.blend / total
        self._leaving = [(share * keep, old) for share, old in self._leaving if share * keep > 0]
        changes = (
            share * ((self.zero if old is None else old.drive(state)) - drive)
            for share, old in self._leaving
        )
        return sum(changes, drive)

    def _fade(self, elapsed: float) -> None:
        change = elapsed / self._settings.fade if self._settings.fade else 1.0
        if self.policy and self.policy.converged:
            self.level = max(self.level - change, 0.0)
        else:
            self.level = min(self.level + change, 1.0)

    def _watch(self, state: Array) -> None:
        # Without the exploration, or a high gain would look cheap for cancelling it.
        point = np.concatenate([state, saturate(self._feedback, self._channels.input_limit)])
        self._roll_back(self._probation.look(self._clock, point, self.level > 0.5))

    def _roll_back(self, verdict: Verdict) -> None:
        if verdict:
            self._rejected, self._leaving = self.policy, []
            self.policy, reason = verdict
            self.rollbacks.append(reason)


def _starting_policy(channels: Channels, settings: ControllerSettings) -> Policy | None:
    if settings.policy:
        policy = Policy.load(settings.policy)
        policy.require_channels(channels)
        return replace(policy, converged=True)
    if settings.initial_gain is None:
        return None
    n, m, width = len(channels.states), len(channels.inputs), len(channels.gain_columns)
    columns = width if settings.initial_gain.size == m * width else n
    gain = as_matrix("initial_gain", settings.initial_gain, m, columns)
    gain = np.pad(gain, ((0, 0), (0, width - columns)))
    value = np.zeros((width, width))
    return Policy(channels, gain, value, np.eye(m), INITIAL_GAIN, 0.0, converged=False)
