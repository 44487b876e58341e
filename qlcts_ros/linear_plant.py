"""A linear plant whose matrices are known. Simulations and reports use it; the learner never."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag

from qlcts_ros.arrays import Array
from qlcts_ros.channels import Channels


@dataclass(frozen=True, eq=False)
class LinearPlant:
    """ẋ = Ax + Bu and ẋ_r = A_r x_r, with the cost weights M and R and the start of both."""

    channels: Channels
    A: Array
    B: Array
    M: Array
    R: Array
    initial_state: Array
    generator: Array | None = None  # A_r
    initial_reference: Array | None = None

    def augmented(self) -> tuple[Array, Array, Array, Array]:
        """Return F, G, Q and X(0) for X = x, or X = (x − x_r, x_r) when tracking."""
        if self.generator is None or self.initial_reference is None:
            return self.A, self.B, self.M, self.initial_state
        zeros = np.zeros_like(self.A)
        return (
            np.block([[self.A, self.A - self.generator], [zeros, self.generator]]),
            np.vstack([self.B, np.zeros_like(self.B)]),
            block_diag(self.M, zeros),
            np.concatenate([self.initial_state - self.initial_reference, self.initial_reference]),
        )
