"""Least squares that never forms the normal equations, and its resamples."""

from functools import lru_cache

import numpy as np
from scipy.linalg import qr, solve_triangular

from qlcts_ros.arrays import Array, unit_scale

RESAMPLES = 100
BLOCKS = 20  # stretches of the recording that the jackknife leaves out in turn
FOLDS = 5
RANK_TOLERANCE = 1e-13


def least_squares(regressors: Array, targets: Array, tolerance: float = RANK_TOLERANCE) -> Array:
    """Solve by SVD with scaled columns; directions that the data lack come out as zero."""
    scale = unit_scale(regressors)
    solution = np.linalg.lstsq(regressors / scale, targets, rcond=tolerance)[0]
    return np.asarray((solution.T / scale).T)


def null_space(regressors: Array, tolerance: float = RANK_TOLERANCE) -> Array:
    """Return, as rows, the combinations of the scaled columns that never leave zero."""
    triangle = np.linalg.qr(regressors / unit_scale(regressors), mode="r")
    _, values, directions = np.linalg.svd(triangle)
    return np.asarray(directions[np.count_nonzero(values > tolerance * values[0]) :])


@lru_cache(8)
def normal_draws(size: int, stream: int) -> Array:
    """Return RESAMPLES rows of standard normal numbers; the same ones on every call."""
    return np.random.default_rng(stream).standard_normal((RESAMPLES, size))


def resampled_errors(regressors: Array, residual: Array, stream: int = 0) -> Array:
    """Return draws of the error of a least-squares solution, from a block jackknife.

    Whole stretches are left out because neighbouring windows overlap and share their noise.
    """
    basis, triangle = qr(regressors, mode="economic", check_finite=False)
    changes = _left_out(basis, residual, BLOCKS)[1].swapaxes(0, 1)
    solved = solve_triangular(triangle, changes.reshape(len(triangle), -1), check_finite=False)
    return np.tensordot(normal_draws(BLOCKS, stream), solved.reshape(changes.shape), (1, 1))


def held_out_residual(regressors: Array, residual: Array) -> Array:
    """Return each row's residual under the fit that did not see its part of the recording."""
    basis = qr(regressors, mode="economic", check_finite=False)[0]
    parts, changes = _left_out(basis, residual, FOLDS)
    return residual + np.vstack(
        [basis[rows] @ change for rows, change in zip(parts, changes, strict=True)]
    )


def _left_out(basis: Array, residual: Array, count: int) -> tuple[list[slice], Array]:
    """Return each part's rows, and by how much they move the solution in an orthonormal basis."""
    edges = np.linspace(0, len(basis), count + 1).astype(int).tolist()
    parts = list(map(slice, edges[:-1], edges[1:]))
    moments = np.array([basis[rows].T @ basis[rows] for rows in parts])
    scores = np.array([basis[rows].T @ residual[rows] for rows in parts])
    rest = (1 + 1e-9) * np.eye(basis.shape[1]) - moments
    return parts, np.linalg.solve(rest, scores.reshape(count, len(rest[0]), -1)).reshape(
        scores.shape
    )
