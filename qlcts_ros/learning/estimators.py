"""One step of policy iteration: evaluate a policy from the data, then improve it."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dgees, dtrsyl

from qlcts_ros.arrays import Array
from qlcts_ros.errors import DivergenceError, TooLittleDataError
from qlcts_ros.learning.basis import Basis, outer, symmetric
from qlcts_ros.learning.cost import cost_rate, input_features, input_weight_from, saturate
from qlcts_ros.learning.problem import Problem
from qlcts_ros.learning.regression import least_squares
from qlcts_ros.learning.samples import Samples
from qlcts_ros.learning.windows import discounted, ends, window_sums


@dataclass(frozen=True, eq=False)
class Iterate:
    """Pᵢ, the quadratic part of one policy's value, and Kᵢ₊₁, the policy that improves on it."""

    value: Array
    gain: Array


def lyapunov(dynamics: Array, weight: Array) -> Array:
    """Return P with AᵀP + PA + W = 0.

    This is SciPy's method on LAPACK directly: for a few states its checks cost five times the
    solve, and the iteration and the resamples call it a hundred times.
    """
    triangle, _, _, _, rotation, _, _ = dgees(lambda *_: None, dynamics)
    solution, scale, _ = dtrsyl(triangle, triangle, -rotation.T @ weight @ rotation, trana="T")
    value = rotation @ solution @ rotation.T
    return np.asarray((value + value.T) / (2 * scale))


def pairwise_step(problem: Problem, gain: Array) -> Iterate:
    """Solve the advantage identity over all pairs of windows, for a quadratic cost.

    Its solution is Λxx = Q + FᵀP + PF − γP, Λxu = PG and Λuu = R. The advantage is zero along the
    policy, which leaves a Lyapunov equation for P. Then K = Λuu⁻¹ Λxuᵀ.
    """
    value = lyapunov(problem.closed_loop(gain), problem.Q + gain.T @ problem.R @ gain)
    return Iterate(value, np.linalg.solve(problem.R, problem.G.T @ value))


class IntervalEstimator:
    """The paper's regression, one equation for each interval, for either cost:

        −ψ W + (μ − φᵢ) Λxu + (ν − νᵢ) Λuu = ξ.

    With discounted integrals over the interval, ψ is the change of Φ, μ = ∫ u ⊗ σ, ν the integral
    of the input cost's features and ξ that of the cost. φᵢ and νᵢ are μ and ν with the input of
    the policy under evaluation. Of `problem`, `step` reads the cost alone, never F or G.
    """

    def __init__(
        self,
        samples: Samples,
        problem: Problem,
        window: Array,
        limit: Array | None = None,
        basis: Basis | None = None,
    ) -> None:
        self._samples, self._problem, self._limit = samples, problem, limit
        self._basis = basis or Basis()
        self._window = discounted(window, problem.discount, samples.period)
        integrals = window_sums(self._value_and_cost, len(samples.steps), self._window)
        self._usable = np.isfinite(integrals).all(axis=1)
        self.value_change, self.cost = integrals[self._usable, :-1], integrals[self._usable, -1]

    def step(self, gain: Array) -> Iterate:
        """Evaluate u = −sat(gain @ σ), and return the gain ½ Λuu⁻¹ Λxu that improves on it."""
        size = self._samples.states.shape[1]
        regressors = np.hstack([-self.value_change, self._departure(gain)])
        if len(regressors) < regressors.shape[1] + 2:
            raise TooLittleDataError(
                f"the paper's regression has {regressors.shape[1]} unknowns and "
                f"{len(regressors)} intervals; record for longer, or use a shorter window"
            )
        if not np.isfinite(regressors).all():
            raise DivergenceError("the policy iteration overflowed; record with more exploration")
        edges = np.cumsum([self.value_change.shape[1], gain.size])
        value, coupling, effort = np.split(least_squares(regressors, self.cost), edges)
        input_weight = input_weight_from(effort, self._limit)
        if np.linalg.eigvalsh(input_weight)[0] <= 0:
            raise DivergenceError(
                "the paper's regression found an input weight that is not positive; the data are "
                "too noisy for it, so use the pairwise estimator or a longer window"
            )
        improved = np.linalg.solve(input_weight, coupling.reshape(gain.shape)) / 2
        return Iterate(symmetric(value[: size * (size + 1) // 2]), improved)

    def on_policy_step(self) -> Iterate:
        """Algorithm 1: take the data's own cost for the policy's, −ψ P = ξ, and improve on it.

        Exact if the policy alone drove the plant. Probing noise biases it.
        """
        value = symmetric(least_squares(-self.value_change, self.cost))
        return Iterate(value, np.linalg.solve(self._problem.R, self._problem.G.T @ value))

    def _value_and_cost(self, part: slice) -> Array:
        """Return the increments of ψ and ξ."""
        before, after = ends(self._samples.states, part)
        middle, step, problem = (before + after) / 2, self._samples.steps[part, None], self._problem
        change = self._basis.values(after) - self._basis.values(before)
        change -= problem.discount * step * self._basis.values(middle)
        cost = cost_rate(middle, self._samples.applied[part], problem.Q, problem.R, self._limit)
        return np.hstack([change, cost[:, None] * step])

    def _departure(self, gain: Array) -> Array:
        """Return μ − φᵢ and ν − νᵢ: how far the applied input is from the policy's."""

        def increments(part: slice) -> Array:
            slopes = self._basis.slopes(np.add(*ends(self._samples.states, part)) / 2)
            applied, target = self._samples.applied[part], saturate(-slopes @ gain.T, self._limit)
            effort = input_features(applied, self._limit) - input_features(target, self._limit)
            return (
                np.hstack([outer(applied - target, slopes), effort])
                * self._samples.steps[part, None]
            )

        return window_sums(increments, len(self._samples.steps), self._window)[self._usable]
