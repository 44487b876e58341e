"""The paper's start for the constrained problem: a Gramian, its projection, and a search."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from qlcts_ros.arrays import Array
from qlcts_ros.errors import DivergenceError
from qlcts_ros.learning.cost import quadratic_form
from qlcts_ros.learning.estimators import IntervalEstimator, Iterate, pairwise_step
from qlcts_ros.learning.problem import Problem
from qlcts_ros.learning.regression import least_squares, null_space
from qlcts_ros.learning.samples import Samples


def gramian_start(samples: Samples, problem: Problem, window: Array) -> Iterate:
    """Return S, the discounted observability Gramian, and the gain R⁻¹GᵀS.

    S is the value of doing nothing. Stretches with zero input, as after state resets, give it
    directly; without enough of them it is evaluated off-policy. Raises `DivergenceError` unless
    the plant is stable.
    """
    nothing = np.zeros(problem.G.T.shape)
    if (fastest := problem.poles(nothing).real.max()) >= problem.discount / 2 - 1e-9:
        raise DivergenceError(
            f"the Gramian start serves only stable plants, and this one has a mode at "
            f"{fastest:+.3g}/s; use the start 'mirror' or 'lmi'"
        )
    free = np.where(samples.applied.any(axis=1), np.nan, samples.steps)
    intervals = IntervalEstimator(replace(samples, steps=free), problem, window)
    if len(intervals.cost) == 0 or len(null_space(intervals.value_change, 1e-9)):
        return pairwise_step(problem, nothing)
    return intervals.on_policy_step()


def project(value: Array, features: Callable[[Array], Array], points: Array) -> Array:
    """Return the weights W for which W · features(X) is nearest to XᵀPX over the points."""
    return least_squares(features(points), quadratic_form(points, value))


def search(
    gain: Array, costs: Callable[[Array], Array], rounds: int = 4, trials: int = 12
) -> Array:
    """Look round a gain by trial and error. `costs` prices a stack of gains."""
    random = np.random.default_rng(0)
    for spread in 0.5 ** np.arange(rounds):
        common = random.standard_normal((trials, 1, 1))
        factors = np.exp(spread * (common + random.standard_normal((trials, *gain.shape)) / 4))
        candidates = np.concatenate([gain[None], gain * factors])
        gain = candidates[int(np.argmin(costs(candidates)))]
    return gain
