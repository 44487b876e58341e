"""Turn what users type into arrays of a checked shape."""

import math
import reprlib
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qlcts_ros.errors import InputError

Array = NDArray[Any]


def as_number(name: str, value: object) -> float:
    """Return a finite float from a number, or from text such as "1e-3"."""
    try:
        if isinstance(value, bool) or not isinstance(value, Real | str):
            raise ValueError
        number = float(value)
    except (ValueError, OverflowError):
        raise InputError(f"{name} must be a finite number, not {reprlib.repr(value)}") from None
    if not math.isfinite(number):
        raise InputError(f"{name} must be finite, not {value}")
    return number


def as_array(name: str, value: object) -> Array:
    """Read a number, a list, a list of rows, or text such as "1,2" or "2 0; 0 1"."""
    if isinstance(value, np.ndarray):
        if value.dtype.kind in "fi" and 1 <= value.ndim <= 2 and np.isfinite(value).all():
            return value.astype(float)
        value = value.tolist()
    if isinstance(value, str):
        rows = [row.replace(",", " ").split() for row in value.split(";") if row.strip()]
        value = rows[0] if len(rows) == 1 else rows
    entries: Any = value if isinstance(value, list | tuple) else [value]
    if not any(isinstance(row, list | tuple | np.ndarray) for row in entries):
        return np.array([as_number(name, entry) for entry in entries])
    if len({len(row) if isinstance(row, list | tuple | np.ndarray) else -1 for row in entries}) > 1:
        raise InputError(f"the rows of {name} differ in length")
    return np.array([[as_number(name, entry) for entry in row] for row in entries])


def as_vector(name: str, value: object, size: int, *, broadcast: bool = False) -> Array:
    """Return `size` numbers; with `broadcast`, one number stands for all of them."""
    array = as_array(name, value)
    if broadcast and array.size == 1:
        return np.full(size, array.item())
    if array.size != size or size not in array.shape:
        raise InputError(f"{name} must hold {size} numbers, but has {_shape(array)}")
    return array.ravel()


def as_limits(name: str, value: object, size: int) -> Array:
    """Return one positive bound for each of `size` channels."""
    limits = as_vector(name, value, size, broadcast=True)
    if limits.min() <= 0:
        raise InputError(f"{name} must be above 0, not {limits.min():g}")
    return limits


def as_matrix(name: str, value: object, rows: int, columns: int) -> Array:
    """Return a matrix from its rows, or from a flat list in row order."""
    array = as_array(name, value)
    if array.shape not in {(rows, columns), (rows * columns,)}:
        raise InputError(f"{name} must be {rows}x{columns}, but has {_shape(array)}")
    return array.reshape(rows, columns)


def as_weight(name: str, value: object, size: int, *, definite: bool = False) -> Array:
    """Return a symmetric cost weight, given as a matrix or as its diagonal."""
    array = as_array(name, value)
    if array.shape == (size,):
        array = np.diag(array)
    if array.shape not in {(size, size), (size * size,)}:
        raise InputError(
            f"{name} must be a diagonal of {size} or a {size}x{size} matrix, "
            f"but has {_shape(array)}"
        )
    weight = array.reshape(size, size)
    # Judged with a unit diagonal, so that the verdict does not depend on the channels' units.
    scale = np.sqrt(np.abs(np.diag(weight)))
    scale[scale == 0] = 1.0
    unit = weight / np.outer(scale, scale)
    if not np.abs(unit - unit.T).max() <= 1e-9:
        raise InputError(f"{name} must be symmetric")
    if np.linalg.eigvalsh(unit)[0] < (1e-12 if definite else -1e-9):
        raise InputError(
            f"{name} must be positive {'definite' if definite else 'semidefinite'}, "
            f"but has the eigenvalue {np.linalg.eigvalsh(weight)[0]:g}"
        )
    return (weight + weight.T) / 2


def rms(values: Array) -> Array:
    """Return the root mean square of each column."""
    return np.asarray(np.sqrt(np.einsum("i...,i...->...", values, values) / len(values)))


def unit_scale(values: Array) -> Array:
    """Return a divisor for each column: its RMS, or 1 where it is all zeros."""
    scale = rms(values)
    return np.where(scale > 0, scale, 1.0)


def _shape(array: Array) -> str:
    return f"{array.size}" if array.ndim == 1 else "the shape {}x{}".format(*array.shape)
