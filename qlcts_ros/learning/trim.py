"""The operating point: the equilibrium that the policy holds."""

import numpy as np
from scipy.linalg import block_diag

from qlcts_ros.arrays import Array, as_vector, unit_scale
from qlcts_ros.channels import Channels
from qlcts_ros.errors import CheckError, InputError
from qlcts_ros.learning.dynamics import Dynamics
from qlcts_ros.learning.weights import Weights

NEAR, FAR = 0.1, 5.0  # from zero, in standard deviations of the data


def requested_point(operating_point: object, channels: Channels) -> Array | None:
    """Check the user's operating point. Raises `InputError` if it does not suit the channels."""
    if operating_point is None:
        return None
    if channels.tracking:
        raise InputError("operating_point is for regulation; when tracking, the references set it")
    return as_vector("operating_point", operating_point, len(channels.states))


def find_trim(
    dynamics: Dynamics, weights: Weights, channels: Channels, operating_point: object
) -> Array | None:
    """Return (x₀, u₀) with A x₀ + B u₀ + c = 0, or None if that is the origin.

    It is the equilibrium nearest the user's operating point; else the one of least reward; else,
    if the data lie away from zero, the one nearest their mean.
    """
    n, m = len(channels.states), len(channels.inputs)
    samples, offset = dynamics.samples, dynamics.drift.shape[1] > n + m
    stride = max(1, len(samples.states) // 250)
    rows = np.hstack([samples.states[::stride], samples.inputs[::stride]])
    rows = rows[np.isfinite(rows).all(axis=1)]
    mean, early = rows.mean(axis=0), rows[: len(rows) // 2].mean(axis=0)
    spread = unit_scale(rows - mean)
    cost = block_diag(weights.state, weights.input)

    def cheapest(weight: Array, slope: Array) -> Array:
        """Return the equilibrium z that minimises zᵀ weight z + slope · z."""
        constraint = dynamics.drift[:, : n + m] * spread / spread[:n, None]
        constant = dynamics.drift[:, -1] / spread[:n] if offset else np.zeros(n)
        particular = np.linalg.lstsq(constraint, -constant, rcond=None)[0] * spread
        free = np.linalg.svd(constraint)[2][n:].T * spread[:, None]
        gradient = free.T @ (weight @ particular + slope / 2)
        step = np.linalg.lstsq(free.T @ weight @ free, gradient, rcond=1e-12)[0]
        return np.asarray(particular - free @ step)

    def nearest(point: Array, input_share: float) -> Array:
        weight = np.diag(np.repeat([1.0, input_share], [n, m]) / spread**2)
        return cheapest(weight, -2 * weight @ point)

    slope = weights.fit.slope if weights.fit else None
    if (point := requested_point(operating_point, channels)) is not None:
        trim = nearest(np.concatenate([point, mean[n:]]), 1e-8)
    elif weights.fit or channels.tracking:
        if slope is None and not offset:
            return None
        trim = cheapest(cost, np.zeros(n + m) if slope is None else slope)
    elif offset:
        trim = nearest(np.zeros(n + m), 1.0)
        if (np.abs(trim) > NEAR * spread).any():
            trim = nearest(mean, 1.0)
    elif ((np.abs(mean) > FAR * spread) & (np.abs(mean - early) < spread / 2)).any():
        # Far from zero and staying there, as an integrator may; a slow decay does not count.
        trim = nearest(mean, 1.0)
    else:
        return None
    if channels.input_limit is not None and (np.abs(trim[n:]) >= channels.input_limit).any():
        raise CheckError(
            f"holding the operating point takes the input {trim[n:].round(4).tolist()}, which is "
            "past the limit; raise the limit, or choose another operating point"
        )
    return trim if trim.any() else None
