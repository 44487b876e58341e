"""Features Φ of the value, and features σ of the policy, which span the gradient of Φ."""

import math
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import combinations_with_replacement
from typing import Any

import numpy as np

from qlcts_ros.arrays import Array, as_array, as_matrix
from qlcts_ros.errors import InputError, suggestion

BASES = ("quadratic", "quartic", "saturation")
MAX_QUARTIC_SIZE = 10  # 715 monomials


@cache
def _powers(size: int, degree: int) -> Array:
    return np.array(list(combinations_with_replacement(range(size), degree))).T


def monomials(points: Array, degree: int) -> Array:
    """Return the distinct monomials of one degree, along the last axis."""
    first, *rest = _powers(points.shape[-1], degree)
    result = points[..., first]
    for indices in rest:
        result *= points[..., indices]
    return np.asarray(result)


def products(points: Array) -> Array:
    """Return x ⊗ₛ x: each product xᵢxⱼ with i ≤ j."""
    return monomials(points, 2)


def outer(left: Array, right: Array) -> Array:
    """Return left ⊗ right for each row."""
    product = left[..., :, None] * right[..., None, :]
    return np.asarray(product.reshape(*product.shape[:-2], left.shape[-1] * right.shape[-1]))


def symmetric(weights: Array) -> Array:
    """Return the symmetric P with xᵀPx = weights · products(x)."""
    size = math.isqrt(2 * len(weights))
    upper = np.zeros((size, size, *weights.shape[1:]))
    upper[tuple(_powers(size, 2))] = weights
    return np.asarray((upper + upper.swapaxes(0, 1)) / 2)


def coefficients(matrix: Array) -> Array:
    """Undo `symmetric`."""
    rows, columns = _powers(len(matrix), 2)
    return np.asarray((matrix[rows, columns].T * (1 + (rows != columns))).T)


@dataclass(frozen=True, eq=False)
class Basis:
    """The quadratic features, followed by any terms of higher order.

    `directions` maps a point to s = KX/λ of the small-signal law. The saturation basis is shaped
    round s − tanh s, the part of that law that the limit cuts off.
    """

    name: str = "quadratic"
    directions: Array | None = None

    def values(self, points: Array) -> Array:
        """Return Φ."""
        terms = [products(points)]
        if self.name == "quartic":
            terms.append(monomials(points, 4))
        if self.name == "saturation":
            bend, cut, growth = self._shapes(points)
            terms += [outer(cut, points), cut * bend, cut * cut * growth]
        return np.concatenate(terms, axis=-1)

    def slopes(self, points: Array) -> Array:
        """Return σ."""
        if self.name == "quadratic":
            return points
        return np.concatenate([points, self.higher_slopes(points)], axis=-1)

    def higher_slopes(self, points: Array) -> Array:
        """Return the entries of σ that are of third order or higher at the origin."""
        if self.name == "quartic":
            return monomials(points, 3)
        bend, cut, growth = self._shapes(points)
        return np.concatenate([outer(bend * bend, points), cut, bend**3, cut * growth], axis=-1)

    def _shapes(self, points: Array) -> tuple[Array, Array, Array]:
        assert self.directions is not None
        s = points @ self.directions.T
        bend = np.tanh(s)
        return bend, s - bend, np.sqrt(1 + s * s)


@dataclass(frozen=True, eq=False)
class Remainder:
    """The part of a policy beyond its gain: `weights @ higher_slopes(projection @ X)`.

    The data say nothing outside the box `|projection @ X| ≤ 1`. A point outside is drawn back
    along its ray, so the remainder stays bounded and far out the gain alone decides.
    """

    basis: Basis
    projection: Array
    weights: Array

    def __call__(self, augmented: Array) -> Array:
        """Return the remainder at X, or at each row of X."""
        if augmented.ndim == 1 and self.basis.name == "saturation":
            return self._at_one_point(augmented)
        points = augmented @ self.projection.T
        return np.asarray(self.basis.higher_slopes(into_box(points)) @ self.weights.T)

    def _at_one_point(self, augmented: Array) -> Array:
        """Return the same in plain floats, which is five times faster, for the control loop."""
        linear, coefficients = self._unrolled
        values, size, count = (
            linear.dot(augmented).tolist(),
            len(self.projection),
            len(coefficients),
        )
        shrink = 1 / max(1.0, *map(abs, values[:size]))
        result = [0.0] * count
        for j in range(count):
            s = values[size + j] * shrink
            bend = math.tanh(s)
            cut, growth = s - bend, math.sqrt(1 + s * s)
            for i, (on_cut, on_bend, on_growth) in enumerate(coefficients[j]):
                along = values[size + count * (1 + i) + j] * shrink
                result[i] += bend * bend * (along + on_bend * bend) + cut * (
                    on_cut + on_growth * growth
                )
        return np.array(result)

    @cached_property
    def _unrolled(self) -> tuple[Array, list[list[list[float]]]]:
        """Return all that is linear in X as one matrix, and the other weights by (j, i)."""
        size, count = len(self.projection), len(self.weights)
        along, rest = np.hsplit(self.weights, [count * size])
        assert self.basis.directions is not None
        linear = np.vstack([np.eye(size), self.basis.directions, along.reshape(-1, size)])
        return linear @ self.projection, rest.reshape(count, 3, count).transpose(2, 0, 1).tolist()

    def to_data(self) -> dict[str, Any]:
        """Return the entry of `policy.json`."""
        return {
            "basis": self.basis.name,
            "directions": self.basis.directions,
            "projection": self.projection,
            "weights": self.weights,
        }

    @classmethod
    def from_data(cls, data: object, inputs: int, width: int) -> "Remainder":
        """Parse the entry of `policy.json`."""
        if not isinstance(data, dict) or {"basis", "directions", "projection", "weights"} - set(
            data
        ):
            raise InputError("remainder must have basis, directions, projection and weights")
        name, size = str(data["basis"]), len(as_array("projection", data["projection"]))
        if name not in BASES[1:]:
            raise InputError(f"unknown basis '{name}'; {suggestion(name, BASES[1:])}")
        if not 1 <= size <= (MAX_QUARTIC_SIZE if name == "quartic" else width):
            raise InputError(f"the remainder's projection cannot have {size} rows")
        basis = Basis(name, as_matrix("directions", data["directions"], inputs, size))
        count = len(basis.higher_slopes(np.zeros(size)))
        return cls(
            basis,
            as_matrix("projection", data["projection"], size, width),
            as_matrix("weights", data["weights"], inputs, count),
        )


def into_box(points: Array) -> Array:
    """Draw points outside the unit box back to its surface, towards the origin."""
    return np.asarray(points / np.maximum(np.abs(points).max(axis=-1, keepdims=True), 1.0))
