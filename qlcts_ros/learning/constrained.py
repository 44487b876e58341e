"""Algorithms 4 and 5: policy iteration on the saturating cost, from the small-signal solution."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from qlcts_ros.arrays import Array
from qlcts_ros.errors import DivergenceError, InputError
from qlcts_ros.learning.basis import MAX_QUARTIC_SIZE, Basis, Remainder, symmetric
from qlcts_ros.learning.cost import cost_rate, quadratic_form, saturate
from qlcts_ros.learning.estimators import IntervalEstimator, Iterate
from qlcts_ros.learning.gramian import project, search
from qlcts_ros.learning.iteration import Step
from qlcts_ros.learning.prediction import Predictor, start_points
from qlcts_ros.learning.problem import Problem
from qlcts_ros.learning.regression import least_squares
from qlcts_ros.learning.samples import Samples

MAX_STEPS = 8
TOLERANCE = 1e-3
BOX_MARGIN = 1.2  # the remainder holds this far beyond the largest values in the data
SPREAD = 0.1  # of the points round each path, against the size of the starts
RCOND = 1e-7  # features that the points hardly tell apart get no weight


class ConstrainedStage:
    """The saturating problem, in coordinates ξ / box in which the data fill the unit box."""

    def __init__(
        self, problem: Problem, linear: Iterate, points: Array, limit: Array, basis: str
    ) -> None:
        self._size = len(problem.F)
        if basis == "quartic" and self._size > MAX_QUARTIC_SIZE:
            raise InputError(
                f"the quartic basis serves up to {MAX_QUARTIC_SIZE} states and references, not "
                f"{self._size}; use the basis 'saturation'"
            )
        points = points[np.isfinite(points).all(axis=1)]
        self._box = box = BOX_MARGIN * np.abs(points).max(axis=0)
        self._limit = limit
        linear = Iterate(linear.value * box * box[:, None], linear.gain * box)
        self._basis = Basis(basis, linear.gain / limit[:, None])
        self._predictor = Predictor(self._boxed(problem), limit, self._basis, linear)
        self._starts = start_points(points / box, linear.value)
        higher = len(self._basis.slopes(box)) - self._size
        self.small_signal = Iterate(linear.value, np.pad(linear.gain, ((0, 0), (0, higher))))
        self._points, self._weights = self._round_the_paths()

    def interval_step(self, samples: Samples, problem: Problem, window: Array) -> Step:
        """Return the paper's step, on the intervals of some samples."""
        boxed = replace(samples, states=samples.states / self._box)
        return IntervalEstimator(boxed, self._boxed(problem), window, self._limit, self._basis).step

    def pairwise_step(self, problem: Problem) -> Step:
        """Return the step that evaluates the advantage identity on combinations of windows.

        Every combination of windows is a point with a known rate, so the identity can be put where
        the policy will take the plant, not only where exploration took it.
        """
        problem, points, weights = self._boxed(problem), self._points, self._weights
        features, slopes = self._basis.values(points), self._basis.slopes(points)
        known = project(self.small_signal.value, self._basis.values, points)
        # Near the origin the small-signal value is exact, so a richer basis learns only the rest.
        first = 0 if self._basis.name == "quadratic" else self._size * (self._size + 1) // 2

        def step(gain: Array) -> Iterate:
            inputs = saturate(-slopes @ gain.T, self._limit)
            rates = points @ problem.F.T + inputs @ problem.G.T
            decline = problem.discount * features - self._along(rates)
            cost = cost_rate(points, inputs, problem.Q, problem.R, self._limit)
            if not np.isfinite(decline.sum() + cost.sum()) or len(points) < len(known):
                raise DivergenceError("the limit cannot hold the plant from the states in the data")
            value = known.copy()
            value[first:] += least_squares(
                decline[:, first:] * weights, (cost - decline @ known) * weights[:, 0], RCOND
            )
            return self._improved(problem, value, inputs, pinned=first > 0)

        return step

    def gramian_start(self, gramian: Array) -> Array:
        """Return the paper's first policy: the Gramian, projected and searched round."""
        problem, points = self._predictor.problem, self._points
        value = project(gramian * self._box * self._box[:, None], self._basis.values, points)
        gain = self._improved(problem, value, np.zeros((len(points), len(problem.R))), False).gain
        return search(gain, lambda gains: self._predictor.paths(gains, self._starts).costs.sum(1))

    def relative_costs(self, candidates: Sequence[Iterate]) -> Array:
        """Return each candidate's predicted cost from each start, over the small-signal law's."""
        gains = np.array([each.gain for each in (self.small_signal, *candidates)])
        costs = self._predictor.paths(gains, self._starts).costs
        counted = np.isfinite(costs[0]) & (costs[0] > 0)
        if not counted.any():
            return np.ones((len(candidates), 1))
        return np.asarray(costs[1:, counted] / costs[0, counted])

    def safeguarded(self, candidates: Sequence[Iterate]) -> Iterate:
        """Return the cheapest candidate that is worse from no start; else the small-signal law."""
        ratios = self.relative_costs(candidates)
        means = np.where(ratios.max(axis=1) <= 1 + 1e-6, ratios.mean(axis=1), np.inf)
        if len(means) and means.min() < 1 - 1e-6:
            return candidates[int(means.argmin())]
        return self.small_signal

    def split(self, iterate: Iterate) -> tuple[Iterate, Remainder | None]:
        """Return an iterate's quadratic part and its remainder, both as functions of ξ."""
        box, (gain, higher) = self._box, np.hsplit(iterate.gain, [self._size])
        remainder = Remainder(self._basis, np.diag(1 / box), higher) if higher.any() else None
        return Iterate(iterate.value / box / box[:, None], gain / box), remainder

    def _improved(self, problem: Problem, value: Array, inputs: Array, pinned: bool) -> Iterate:
        """Fit the gain to ½ R⁻¹ Gᵀ∇V, most closely where the input is not saturated."""
        slopes, gain = self._basis.slopes(self._points), self.small_signal.gain.copy()
        coupling = np.array([self._along(column) @ value for column in problem.G.T])
        missing = np.linalg.solve(problem.R, coupling) / 2 - gain @ slopes.T
        first = self._size if pinned else 0
        for index, used in enumerate(inputs.T / self._limit[:, None]):
            weights = self._weights[:, 0] * np.sqrt(1.001 - used**2)
            gain[index, first:] += least_squares(
                slopes[:, first:] * weights[:, None], missing[index] * weights, RCOND
            )
        return Iterate(symmetric(value[: self._size * (self._size + 1) // 2]), gain)

    def _along(self, rates: Array) -> Array:
        """Return ∇Φ · rate at each point, by a central difference."""
        step = 1e-5 / (np.abs(rates).max(axis=-1, keepdims=True) + 1e-100)
        ahead, behind = (self._basis.values(self._points + s * step * rates) for s in (1, -1))
        return np.asarray((ahead - behind) / (2 * step))

    def _round_the_paths(self) -> tuple[Array, Array]:
        """Return points scattered round the small-signal law's paths, and their weights."""
        paths = self._predictor.paths(self.small_signal.gain[None], self._starts, 100)
        held = np.abs(np.nan_to_num(paths.points[:, 0], nan=np.inf)).max(axis=(0, 2)) < 10
        points = paths.points[:, 0, held].reshape(-1, self._size)
        weights = np.sqrt(np.repeat(paths.shares, held.sum()))[:, None]
        n = self._predictor.problem.size
        value = self.small_signal.value[:n, :n]
        levels, axes = np.linalg.eigh(value)
        reach = SPREAD * np.sqrt(abs(quadratic_form(self._starts[:, :n], value).mean()) / n)
        scatter = np.zeros_like(points)
        scatter[:, :n] = (
            np.random.default_rng(0).standard_normal((len(points), n))
            @ (axes * np.minimum(reach / np.sqrt(np.maximum(levels, 1e-100)), 0.3)).T
        )
        return np.vstack([points + scatter, points - scatter]), np.vstack([weights, weights])

    def _boxed(self, problem: Problem) -> Problem:
        box, column = self._box, self._box[:, None]
        return replace(
            problem, F=problem.F * box / column, G=problem.G / column, Q=problem.Q * box * column
        )
