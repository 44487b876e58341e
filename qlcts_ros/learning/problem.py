"""The linear-quadratic problem that the data pose, in the coordinates that they excite."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qlcts_ros.arrays import Array, rms
from qlcts_ros.learning.excitation import excited_references
from qlcts_ros.learning.regression import least_squares
from qlcts_ros.learning.samples import Samples
from qlcts_ros.learning.weights import Weights
from qlcts_ros.learning.windows import Windows

MAX_REFERENCE_MISFIT = 0.1


@dataclass(frozen=True, eq=False)
class Problem:
    """Minimise ∫ exp(−γt) (ξᵀQξ + uᵀRu) dt along dξ/dt = Fξ + Gu.

    The first `size` entries of ξ are the plant's; the rest are references, which no input moves.
    """

    F: Array
    G: Array
    Q: Array
    R: Array
    discount: float
    size: int

    def closed_loop(self, gain: Array) -> Array:
        """Return F − GK − (γ/2) I."""
        return np.asarray(self.F - self.G @ gain - self.discount / 2 * np.eye(len(self.F)))

    def poles(self, gain: Array) -> Array:
        """Return the plant's poles under a gain, without the discount."""
        return np.linalg.eigvals((self.F - self.G @ gain)[: self.size, : self.size])


@dataclass(frozen=True, eq=False)
class Frame:
    """Coordinates ξ = projection @ X, free of the states' units and of unexcited references."""

    scale: Array
    references: Array | None = None  # an orthonormal basis of the scaled references, as columns

    @classmethod
    def of(cls, samples: Samples, scale: Array) -> "Frame":
        """Return the frame of some samples."""
        if samples.references is None:
            return cls(scale)
        return cls(scale, excited_references(samples.references, scale))

    @cached_property
    def projection(self) -> Array:
        """The map from X to ξ."""
        if self.references is None:
            return np.diag(1 / self.scale)
        n, count = self.references.shape
        rotation = np.block(
            [[np.eye(n), np.zeros((n, n))], [np.zeros((count, n)), self.references.T]]
        )
        return np.asarray(rotation / np.tile(self.scale, 2))

    @cached_property
    def lift(self) -> Array:
        """The map from ξ back to X."""
        scale = self.scale if self.references is None else np.tile(self.scale, 2)
        return np.asarray((self.projection * scale**2).T)

    def points(self, samples: Samples, state_trim: Array | float = 0.0) -> Array:
        """Return ξ at each sample."""
        states = samples.states - state_trim
        if samples.references is not None:
            states = np.hstack([states - samples.references, samples.references])
        return np.asarray(states @ self.projection.T)

    def generator(self, samples: Samples, stride: int, discount: float) -> Array | None:
        """Return A_r of the excited references; None if no linear generator of finite cost fits."""
        if self.references is None or samples.references is None or not self.references.size:
            return np.zeros((0, 0))
        signal = samples.references / self.scale @ self.references
        windows = Windows.over(signal, samples.applied[:, :0], samples.steps, stride)
        rates, means = windows.means(offset=False)
        generator = least_squares(means, rates).T
        missed = np.linalg.norm(rms(rates - means @ generator.T))
        fits = missed <= MAX_REFERENCE_MISFIT * np.linalg.norm(rms(rates))
        return (
            generator if fits and np.linalg.eigvals(generator).real.max() < discount / 2 else None
        )

    def problem(self, drift: Array, generator: Array, weights: Weights, discount: float) -> Problem:
        """Pose the problem for the plant ẋ = drift @ (x, u) and the references ẋ_r = A_r x_r."""
        n, m, size = len(self.scale), len(weights.input), len(self.projection)
        F, G, Q = np.zeros((size, size)), np.zeros((size, m)), np.zeros((size, size))
        F[:n, :n] = drift[:, :n] * self.scale / self.scale[:, None]
        G[:n] = drift[:, n : n + m] / self.scale[:, None]
        Q[:n, :n] = weights.state * self.scale * self.scale[:, None]
        if self.references is not None:
            F[:n, n:] = F[:n, :n] @ self.references - self.references @ generator
            F[n:, n:] = generator
        return Problem(F, G, Q, weights.input, discount, n)
