"""Integrals of sampled signals over windows.

Over one step the input is held and the state is taken at its midpoint. For a linear plant the
identity Δx = h (A x_mid + B u) then holds for every step with the same A and B, so any weighted
sum of steps obeys it too. The weights are the window.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from qlcts_ros.arrays import Array

CHUNK = 4096  # steps at a time, so that temporaries stay small however long the recording is


def taper(stride: int) -> Array:
    """Return a window of 3 strides, as its three pieces.

    It is a quadratic B-spline: nearly sin², and four neighbours add up to the window of twice
    the length, so longer windows need no further pass over the samples.
    """
    s = (np.arange(stride) + 0.5) / stride
    return np.array([s * s / 2, 0.75 - (s - 0.5) ** 2, (1 - s) ** 2 / 2])


def box(stride: int) -> Array:
    """Return the paper's window: a plain interval of one stride."""
    return np.ones((1, stride))


def discounted(window: Array, discount: float, period: float) -> Array:
    """Weight a window by exp(−γ(τ − t)), where t is its start."""
    age = (np.arange(window.size).reshape(window.shape) + 0.5) * period
    return np.asarray(window * np.exp(-discount * age))


def window_sums(
    increments: Callable[[slice], Array], steps: int, window: Array, chunk: int = CHUNK
) -> Array:
    """Sum `increments(some steps)` under a window placed at every stride; one row for each."""
    pieces, stride = window.shape
    blocks = steps // stride
    if blocks < pieces:
        return increments(slice(0, 0))
    chunk = max(1, chunk // stride)
    parts = []
    for first in range(0, blocks, chunk):
        values = increments(slice(first * stride, min(first + chunk, blocks) * stride))
        parts.append(window @ values.reshape(len(values) // stride, stride, -1))
    joined = parts[0] if len(parts) == 1 else np.concatenate(parts)
    count = blocks - pieces + 1
    return np.asarray(sum(joined[piece : piece + count, piece] for piece in range(pieces)))


def doubled(sums: Array) -> Array:
    """Return the sums under tapered windows of twice the length."""
    end = 2 * max(len(sums) // 2 - 1, 0)
    return np.asarray(
        (
            sums[0:end:2]
            + sums[3 : end + 3 : 2]
            + 3 * (sums[1 : end + 1 : 2] + sums[2 : end + 2 : 2])
        )
        / 8
    )


def ends(signal: Array, steps: slice) -> tuple[Array, Array]:
    """Return a signal at the start and at the end of some steps."""
    return signal[steps], signal[steps.start + 1 : steps.stop + 1]


@dataclass(frozen=True, eq=False)
class Windows:
    """Tapered windows of one length. A row of `sums` is ∫w ẋ, ∫w x, ∫w u, ∫w."""

    sums: Array
    size: int  # the number of states
    stride: int

    @classmethod
    def over(cls, states: Array, applied: Array, steps: Array, stride: int) -> "Windows":
        """Integrate the states, their changes and the applied inputs."""
        size, longest = states.shape[1], np.fmax.reduce(steps, initial=0.0)
        if longest == np.fmin.reduce(steps, initial=np.inf):
            return cls(_even_sums(states, applied, steps, longest, stride), size, stride)

        def increments(part: slice) -> Array:
            before, after = ends(states, part)
            step = steps[part, None]
            return np.hstack(
                [after - before, (after + before) * (step / 2), applied[part] * step, step]
            )

        return cls(window_sums(increments, len(steps), taper(stride)), size, stride)

    @property
    def usable(self) -> Array:
        """Which windows span no gap."""
        return np.asarray(np.isfinite(self.sums[:, -1]))

    @property
    def length(self) -> float:
        """The length of a window in seconds."""
        return 3 * float(np.nanmean(self.sums[:, -1]))

    def means(self, offset: bool) -> tuple[Array, Array]:
        """Return each usable window's mean ẋ, and its mean z = (x, u), or (x, u, 1)."""
        rows = self.sums[self.usable]
        rows *= 1 / rows[:, -1:]
        return rows[:, : self.size], rows[:, self.size : None if offset else -1]

    def ladder(self, least: int) -> Iterator["Windows"]:
        """Yield these windows and ever longer ones, while `least` of them are usable."""
        windows = self
        while windows.usable.sum() >= least:
            yield windows
            windows = Windows(doubled(windows.sums), self.size, 2 * windows.stride)


def _even_sums(states: Array, applied: Array, steps: Array, step: float, stride: int) -> Array:
    """Return the same sums for equal steps, where the weights can act on the samples directly."""
    window, count = taper(stride), len(steps)
    weights = np.concatenate([[0.0], window.ravel(), [0.0]])
    # Each sample ends one step and starts the next. The window's last sample is added afterwards.
    change, middle = -np.diff(weights), (weights[1:] + weights[:-1]) * (step / 2)
    last = states[3 * stride :: stride]
    parts = [
        window_sums(states.__getitem__, count, kernel[:-1].reshape(3, stride), chunk=count)
        + kernel[-1] * last
        for kernel in (change, middle)
    ]
    parts.append(window_sums(applied.__getitem__, count, window * step, chunk=count))
    parts.append(window_sums(lambda part: steps[part, None], count, window, chunk=count))
    return np.hstack(parts)
