"""The one policy iteration behind Algorithms 2 to 5."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from qlcts_ros.arrays import Array
from qlcts_ros.errors import DivergenceError
from qlcts_ros.learning.estimators import Iterate

Step = Callable[[Array], Iterate]

MAX_STEPS = 100  # from a very high gain, a step only halves the error
TOLERANCE = 1e-7  # convergence is quadratic, so the error left is about its square
ROUNDING_FLOOR = 1e-4  # below this, a change that stops falling is rounding


def iterates(step: Step, gain: Array, tolerance: float, most: int) -> Iterator[Iterate]:
    """Yield iterates until they settle, or `most` of them."""
    history: list[Iterate] = []
    while len(history) < most and not settled(history, tolerance):
        history.append(step(history[-1].gain if history else gain))
        yield history[-1]


def converge(step: Step, gain: Array) -> list[Iterate]:
    """Iterate on a quadratic cost from a stabilising gain. Raises `DivergenceError`."""
    history = [require_admissible(each) for each in iterates(step, gain, TOLERANCE, MAX_STEPS)]
    if not settled(history, TOLERANCE):
        raise DivergenceError(
            f"the policy iteration did not settle in {MAX_STEPS} steps; give every drifting state "
            "a weight, or record with more exploration"
        )
    return history


def require_admissible(iterate: Iterate) -> Iterate:
    """Raise `DivergenceError` on a value that is negative: its policy did not stabilise."""
    diagonal = iterate.value.diagonal()
    if not np.isfinite(iterate.gain.sum()) or diagonal.min() < -1e-3 * diagonal.max():
        raise DivergenceError(
            "the policy iteration diverged: a policy's value came out negative, so it does not "
            "stabilise the plant; record longer or with more exploration, and use the pairwise "
            "estimator"
        )
    return iterate


def settled(history: Sequence[Iterate], tolerance: float, floor: float = ROUNDING_FLOOR) -> bool:
    """Whether the last step changed little, or changes below `floor` have stopped falling."""
    if len(history) < 2:
        return False
    last = _change(history[-2], history[-1])
    if last < tolerance:
        return True
    return len(history) > 2 and _change(history[-3], history[-2]) <= last < floor


def _change(old: Iterate, new: Iterate) -> float:
    return max(
        float(np.abs(after - before).max() / (np.abs(after).max() + 1e-300))
        for before, after in ((old.value, new.value), (old.gain, new.gain))
    )
