"""The two input costs: uᵀRu without a limit, and the saturating U(u) with one."""

import numpy as np

from qlcts_ros.arrays import Array
from qlcts_ros.learning.basis import products, symmetric

ALMOST_ONE = 1 - 2**-53


def saturate(drive: Array, limit: Array | None) -> Array:
    """Return λ tanh(drive / λ): the input that minimises U(u) − 2 uᵀR drive."""
    return drive if limit is None else np.asarray(limit * np.tanh(drive / limit))


def input_features(inputs: Array, limit: Array | None) -> Array:
    """Return ν, the features in which the input cost is linear: cost = ν · (entries of R).

    With a limit, R is diagonal and ν = λ²[(1 + z) ln(1 + z) + (1 − z) ln(1 − z)], z = u / λ.
    """
    if limit is None:
        return products(inputs)
    z = np.minimum(np.abs(inputs / limit), ALMOST_ONE)
    # The same function, in a form that loses no digits near 0 and stays finite at the limit.
    near_zero = 2 * z * np.arctanh(z) + np.log1p(-z * z)
    near_limit = (1 + z) * np.log1p(z) + (1 - z) * np.log1p(-z)
    return np.asarray(limit**2 * np.where(z < 0.5, near_zero, near_limit))


def input_weight_from(entries: Array, limit: Array | None) -> Array:
    """Return R from the coefficients of `input_features`."""
    return symmetric(entries) if limit is None else np.diag(entries)


def quadratic_form(vectors: Array, weight: Array) -> Array:
    """Return vᵀWv for each row v."""
    return np.asarray(((vectors @ weight) * vectors).sum(axis=-1))


def cost_rate(
    errors: Array, inputs: Array, state_weight: Array, input_weight: Array, limit: Array | None
) -> Array:
    """Return r = eᵀMe + uᵀRu, or eᵀMe + U(u) with a limit."""
    if limit is None:
        effort = quadratic_form(inputs, input_weight)
    else:
        effort = input_features(inputs, limit) @ input_weight.diagonal()
    return np.asarray(quadratic_form(errors, state_weight) + effort)
