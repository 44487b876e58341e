"""Notice when a new policy does worse on the plant than the one before it."""

from collections import deque
from dataclasses import dataclass, field

import numpy as np

from qlcts_ros.arrays import Array
from qlcts_ros.learning.cost import quadratic_form
from qlcts_ros.policy import Policy

LOOKS = 500  # samples looked at in one probation
LEAST_HISTORY = 0.3  # of a probation; with less there is nothing to compare with
PEAK_RATIO, PEAK_RATIO_AT_A_STOP = 9.0, 2.0
MEAN_RATIO = 3.0
IDLE_SHARE = 0.01  # of the cost while exploring; a settled plant's cost of zero is no yardstick
Verdict = tuple[Policy, str] | None  # the policy to go back to, and why


@dataclass
class _Trial:
    fallback: Policy
    weight: Array
    peak: float
    mean: float
    reference_step: float
    costs: list[float] = field(default_factory=list)

    def verdict(self, peak_ratio: float) -> Verdict:
        # Against a whole probation's allowance, so that a much higher cost ends it early.
        spent = sum(self.costs) / LOOKS
        if self.costs[-1] <= peak_ratio * self.peak and spent <= MEAN_RATIO * self.mean:
            return None
        return self.fallback, (
            f"its cost rate reached {max(self.costs):.3g} with a mean of {np.mean(self.costs):.3g}"
            f", against {self.peak:.3g} and {self.mean:.3g} before it"
        )


class Probation:
    """Compares the cost rate after a change of policy with that before it.

    It catches a policy that destabilises or costs several times more. Under exploration a smaller
    difference cannot be told from chance.
    """

    def __init__(self, seconds: float, states: int) -> None:
        self._interval, self._states = seconds / LOOKS, states
        self._due = 0.0 if seconds else np.inf
        self._recent: deque[Array] = deque(maxlen=LOOKS)
        self._explored: deque[Array] = deque(maxlen=LOOKS)
        self._trial: _Trial | None = None

    def reset(self) -> None:
        """Forget the past and end any trial: conditions have changed."""
        self._recent.clear()
        self._trial = None

    def begin(self, current: Policy | None, new: Policy) -> None:
        """Put a policy on trial. During a trial, the fallback and the yardstick stay."""
        if self._trial:
            self._trial.costs.clear()
        elif current and len(self._recent) >= LEAST_HISTORY * LOOKS:
            recent, weight = np.array(self._recent), self._weight(current, new)
            costs = quadratic_form(recent, weight)
            floor = IDLE_SHARE * quadratic_form(np.array(self._explored or recent), weight).mean()
            step = np.abs(np.diff(self._references(recent, new), axis=0)).max(initial=0.0)
            self._trial = _Trial(current, weight, costs.max() + floor, costs.mean() + floor, step)

    def due(self, clock: float) -> bool:
        """Whether it is time for another look."""
        return clock >= self._due

    def look(self, clock: float, point: Array, exploring: bool) -> Verdict:
        """Take (X, u). Returns the policy to go back to, and why, if the trial has failed."""
        self._due = clock + 0.99 * self._interval
        trial, last = self._trial, self._recent[-1] if self._recent else point
        self._recent.append(point)
        if exploring:
            self._explored.append(point)
        if trial is None:
            return None
        moved = np.abs(self._references(point - last, trial.fallback)).max(initial=0.0)
        if moved > 5 * trial.reference_step:  # a new set point, which is not the policy's doing
            self.reset()
            return None
        trial.costs.append(float(point @ trial.weight @ point))
        if verdict := trial.verdict(PEAK_RATIO):
            self.reset()
        elif len(trial.costs) >= LOOKS:
            self._trial = None
        return verdict

    def interrupt(self) -> Verdict:
        """End any trial at a stop. It has failed if the cost was already on its way up."""
        trial = self._trial
        self.reset()
        return trial.verdict(PEAK_RATIO_AT_A_STOP) if trial and trial.costs else None

    def _references(self, points: Array, policy: Policy) -> Array:
        return points[..., self._states : policy.gain.shape[1]]

    def _weight(self, current: Policy, new: Policy) -> Array:
        """Return the weight on (X, u): from the trusted policy if it knows the cost."""
        source = current if current.value.any() else new
        n, width = self._states, source.gain.shape[1]
        weight = np.zeros((width + len(source.gain),) * 2)
        weight[:n, :n] = (
            source.value[:n, :n] if source.state_weight is None else source.state_weight
        )
        weight[width:, width:] = source.input_weight
        return weight
