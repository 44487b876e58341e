"""One step of a linear plant under an input that is held."""

import numpy as np
from scipy.linalg import expm

from qlcts_ros.arrays import Array


def held_step(A: Array, B: Array, step: float) -> Array:
    """Return [A_d B_d], the exact step of ẋ = Ax + Bu under an input that is held."""
    n, m = B.shape
    return np.asarray(expm(np.block([[A, B], [np.zeros((m, n + m))]]) * step)[:n])
