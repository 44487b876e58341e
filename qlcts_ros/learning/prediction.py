"""The paths and costs that the data predict for saturating policies."""

from dataclasses import dataclass

import numpy as np

from qlcts_ros.arrays import Array
from qlcts_ros.learning.basis import Basis, into_box
from qlcts_ros.learning.cost import cost_rate, quadratic_form, saturate
from qlcts_ros.learning.estimators import Iterate
from qlcts_ros.learning.problem import Problem

STARTS = 8
MAX_STEPS = 400


@dataclass(frozen=True, eq=False)
class Paths:
    """Points along closed-loop paths, indexed by time, gain and start."""

    points: Array
    shares: Array  # each time's discounted weight in the cost
    costs: Array  # by gain and start


def start_points(points: Array, value: Array) -> Array:
    """Return the first point of a recording, and the costliest point of each stretch of it."""
    points = points[np.isfinite(points).all(axis=1)]
    parts = np.array_split(points, min(STARTS - 1, len(points)))
    return np.array([points[0], *(part[quadratic_form(part, value).argmax()] for part in parts)])


@dataclass(frozen=True, eq=False)
class Predictor:
    """Integrates the rates that the data gave, under u = −λ tanh(gain @ σ / λ)."""

    problem: Problem
    limit: Array
    basis: Basis
    linear: Iterate  # the small-signal solution

    def paths(self, gains: Array, starts: Array, most_steps: int = MAX_STEPS) -> Paths:
        """Follow each gain from each start, by Runge–Kutta.

        What is left at the end is priced by the small-signal value, which is exact near the origin.
        """
        problem, size = self.problem, len(self.problem.F)
        slope, higher = -gains[:, :, :size].swapaxes(1, 2), -gains[:, :, size:].swapaxes(1, 2)
        visited = []

        def rate(points: Array) -> Array:
            drive = points @ slope
            if higher.size:
                drive += self.basis.higher_slopes(into_box(points)) @ higher
            inputs = saturate(drive, self.limit)
            visited.append((points, inputs))
            return np.asarray(points @ problem.F.T + inputs @ problem.G.T)

        steps, points = self._steps(most_steps), np.tile(starts, (len(gains), 1, 1))
        with np.errstate(over="ignore", invalid="ignore"):  # an unstable gain costs infinity
            for h in steps:
                first = rate(points)
                second = rate(points + h / 2 * first)
                third = rate(points + h / 2 * second)
                points = points + h / 6 * (first + 2 * (second + third) + rate(points + h * third))
            times = (np.cumsum(steps) - steps)[:, None] + np.outer(steps, [0, 0.5, 0.5, 1])
            shares = (np.outer(steps, [1, 2, 2, 1]) / 6 * np.exp(-problem.discount * times)).ravel()
            states, inputs = (np.array(each) for each in zip(*visited, strict=True))
            costs = np.tensordot(
                shares, cost_rate(states, inputs, problem.Q, problem.R, self.limit), 1
            )
            costs += np.exp(-problem.discount * steps.sum()) * quadratic_form(
                points, self.linear.value
            )
        return Paths(states[::4], 6 * shares[::4], np.nan_to_num(costs, nan=np.inf, posinf=np.inf))

    def _steps(self, most: int) -> Array:
        """Return steps that start short, where most cost is made, and last until little is left."""
        poles = np.linalg.eigvals(self.problem.closed_loop(self.linear.gain))
        steps = np.minimum(0.1 + np.arange(most) / 40, 1.5) / np.abs(poles).max()
        return np.asarray(steps[(np.cumsum(steps) - steps) * -poles.real.max() < 3])
