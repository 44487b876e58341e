"""What the pairwise estimator needs from the windows.

On a linear plant the advantage identity holds for every pair of windows (a, b), with z = (x, u):

    ẋₐᵀ P x_b + xₐᵀ P ẋ_b + r(zₐ, z_b) = zₐᵀ Λ z_b.

Its least-squares solution for Λ meets the rates only through Z⁺Ẋ, whatever P is. That matrix is
computed here, once. It is the same as a linear fit [A B] on the same windows.
"""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from qlcts_ros.arrays import Array, rms, unit_scale
from qlcts_ros.channels import Channels
from qlcts_ros.errors import LearningError, TooLittleDataError
from qlcts_ros.learning import weighting
from qlcts_ros.learning.excitation import require_excitation
from qlcts_ros.learning.regression import (
    least_squares,
    resampled_errors,
)
from qlcts_ros.learning.samples import Samples
from qlcts_ros.learning.timing import choose_delay
from qlcts_ros.learning.windows import Windows

EXACT = 1e-8  # a relative residual below this is rounding, not noise
OUTLIER = 7.0  # robust standard deviations
MAX_LEFT_OUT = 0.1  # of the data; more is no accident, and must show as misfit
PROBE = 3  # times the least number of windows
MAX_WINDOWS = 250_000
OFFSET_SIGNIFICANCE = 6.0  # standard errors


@dataclass(frozen=True, eq=False)
class Fit:
    """The least-squares solution of ẋ = drift @ z on windows of one length."""

    windows: Windows
    rates: Array
    signals: Array
    drift: Array

    @classmethod
    def on(cls, windows: Windows, offset: bool, *, equal_rows: bool = False) -> "Fit":
        """Fit the windows; with `equal_rows` small and large signals count alike."""
        rates, signals = windows.means(offset)
        if equal_rows:
            weights = _equalising(signals[:, : windows.size], rates * windows.length)
            rates, signals = rates * weights, signals * weights
        return cls(windows, rates, signals, least_squares(signals, rates).T)

    @cached_property
    def residual(self) -> Array:
        """The part of the rates that the fit leaves."""
        return np.asarray(self.rates - self.signals @ self.drift.T)

    @cached_property
    def errors(self) -> Array:
        """Draws of the error of `drift`."""
        return resampled_errors(self.signals, self.residual).swapaxes(1, 2)

    @cached_property
    def exact(self) -> bool:
        """Whether only rounding is left."""
        return bool((rms(self.residual) <= EXACT * rms(self.rates)).all())

    def uncertainty(self, scale: Array) -> Array:
        """Return the expected squared error of each rate's fit, up to a constant."""
        values = np.linalg.svd(self.signals / scale, compute_uv=False)
        freedom = len(self.rates) / (len(self.rates) - len(scale))
        return np.asarray(freedom * rms(self.residual) ** 2 * np.sum(1 / (values**2 + 1e-200)))


@dataclass(frozen=True, eq=False)
class Dynamics:
    """What the data say about ẋ = A x + B u + c."""

    samples: Samples  # with the delay applied
    delay: float  # in periods
    fit: Fit  # on the chosen window
    drift: Array  # [A B] or [A B c]
    weighted_errors: Array | None = None
    left_out: float = 0.0  # seconds

    @property
    def window(self) -> float:
        """The length of the chosen window, in seconds."""
        return 3 * self.fit.windows.stride * self.samples.period

    @property
    def errors(self) -> Array:
        """Draws of the error of `drift`."""
        return self.fit.errors if self.weighted_errors is None else self.weighted_errors

    @cached_property
    def scale(self) -> Array:
        """A typical size for each state."""
        return unit_scale(self.fit.signals)[: len(self.drift)]


def fit_dynamics(
    samples: Samples,
    channels: Channels,
    window: float | None = None,
    delay: float | None = None,
) -> Dynamics:
    """Fit the rates. `window` (seconds) and `delay` (periods) are chosen from the data if None.

    Short stretches that the fit misses by far, such as a knock on the rig, are left out.
    """
    dynamics = _fitted(samples, channels, window, delay)
    upset = _upset_steps(dynamics)
    if upset.any():
        steps, bridged = (np.where(upset, np.nan, s) for s in (samples.steps, samples.bridged))
        with suppress(LearningError):
            calm = _fitted(replace(samples, steps=steps, bridged=bridged), channels, window, delay)
            return replace(calm, left_out=float(upset.sum() * samples.period))
    return dynamics


def _upset_steps(dynamics: Dynamics) -> Array:
    """Mark the steps under windows whose residual is an outlier, if those are few."""
    samples = dynamics.samples
    upset = np.zeros(len(samples.steps), dtype=bool)
    if dynamics.fit.exact:
        return upset
    stride = min(dynamics.fit.windows.stride, max(len(upset) // 300, 1))
    windows = dynamics.fit.windows
    if stride < windows.stride:
        windows = Windows.over(samples.states, samples.applied, samples.steps, stride)
    rates, signals = windows.means(offset=True)
    residual = np.abs(rates - signals[:, : dynamics.drift.shape[1]] @ dynamics.drift.T)
    floor = np.maximum(1.48 * np.median(residual, axis=0), 1e-6 * rms(rates))
    outliers = (residual > OUTLIER * floor).any(axis=1)
    for first in np.flatnonzero(windows.usable)[outliers] * stride:
        upset[first : first + 3 * stride] = True
    return upset & (upset.mean() <= MAX_LEFT_OUT)


def _fitted(
    samples: Samples, channels: Channels, window: float | None, delay: float | None
) -> Dynamics:
    least = 2 * (len(channels.states) + len(channels.inputs)) + 8
    stride = None if window is None else max(1, round(window / samples.period / 3))
    if exact := _exact(samples, channels, stride, delay or 0.0, least):
        return exact
    if delay is None:
        delay = choose_delay(samples, least)
        if delay and (exact := _exact(samples, channels, stride, delay, least)):
            return exact
    # Noise needs long windows more than it needs the input known during a lost sample.
    samples = replace(samples, steps=samples.bridged).with_delay(delay)
    first = _windows(samples, stride or _first_stride(samples, MAX_WINDOWS, 2), least)
    ladder = [first] if stride else list(first.ladder(least))
    require_excitation(first.means(offset=False)[1], channels, samples)
    fits = [Fit.on(windows, offset=True) for windows in ladder]
    scale = unit_scale(fits[0].signals)
    # Each rate votes. Ties go to the shorter window: a position's rate is exact at any length.
    votes = np.argmin([fit.uncertainty(scale) for fit in fits], axis=0)
    level = int(np.sort(votes)[(len(votes) - 1) // 2])
    fit = fits[level]
    offset = _has_offset(fit)
    if not offset:
        fit = Fit.on(fit.windows, offset=False)
    if not stride and fit.drift.size <= weighting.MAX_UNKNOWNS:
        short = ladder[max(level - 4, 0)]
        drift, errors = weighting.refine(short, samples.period, fit.drift, offset)
        return Dynamics(samples, delay, fit, _unwarped(drift, samples), errors)
    return Dynamics(samples, delay, fit, _unwarped(fit.drift, samples))


def _exact(
    samples: Samples, channels: Channels, stride: int | None, delay: float, least: int
) -> Dynamics | None:
    """Return the dynamics if a linear plant explains the data to rounding."""
    if not _may_be_exact(samples.head(PROBE * least).with_delay(delay), least):
        return None
    samples = samples.with_delay(delay)
    try:
        windows = _windows(samples, stride or _first_stride(samples, 12 * least, 1), least)
    except TooLittleDataError:
        return None
    for offset in (False, True):
        fit = Fit.on(windows, offset, equal_rows=True)
        if fit.exact:
            require_excitation(fit.signals, channels, samples)
            return Dynamics(samples, delay, fit, _unwarped(fit.drift, samples))
    return None


def _may_be_exact(samples: Samples, least: int) -> bool:
    """Look at a few single steps, so that noisy data cost no pass over all samples."""
    rows = np.hstack(
        [samples.states[1:], samples.states[:-1], samples.applied, samples.steps[:, None]]
    )
    after, before = np.hsplit(rows[np.isfinite(rows[:, -1])], [samples.states.shape[1]])
    if len(after) < least:
        return True
    return bool((rms(after - before @ least_squares(before, after)) <= 1e-7 * rms(after)).all())


def _equalising(states: Array, changes: Array) -> Array:
    """Return weights that bring all windows to one size, whatever the states' units.

    Without noise the only error is rounding, which is relative. These weights keep the early
    samples of an unstable plant from drowning in the late ones.
    """
    squares, weights = states * states + changes * changes, np.ones(len(states))
    for _ in range(2):
        sizes = squares @ (1 / np.maximum(weights @ squares, 1e-300))
        weights = 1 / np.where(sizes > 1e-200, sizes, sizes.max() + 1e-200)
    return np.asarray(np.sqrt(weights / weights.min()))[:, None]


def _first_stride(samples: Samples, most: int, shortest: int) -> int:
    """Return a stride that gives about `most` windows, and fits between the gaps."""
    steps = len(samples.steps) - samples.gaps
    room = min(steps // (6 * (samples.gaps + 1)), steps // 200)
    return max(1, min(max(steps // most, shortest), 64, room))


def _windows(samples: Samples, stride: int, least: int) -> Windows:
    windows = Windows.over(samples.states, samples.applied, samples.steps, stride)
    if (count := windows.usable.sum()) < least:
        raise TooLittleDataError(
            f"{samples.seconds:.3g} s of data with {samples.gaps} gaps give {count} windows of "
            f"{3 * stride * samples.period:.3g} s, and {least} are needed; "
            "record for longer, or use a shorter window"
        )
    return windows


def _has_offset(fit: Fit) -> bool:
    try:
        spread = rms(fit.errors[:, :, -1])
    except np.linalg.LinAlgError:
        return False
    size = np.abs(fit.drift[:, -1])
    return bool(((size > OFFSET_SIGNIFICANCE * spread) & (size > 1e-4 * rms(fit.rates))).any())


def _unwarped(drift: Array, samples: Samples) -> Array:
    """Undo the midpoint rule, which sees (2/h) tanh(Ah/2) in place of A."""
    half = drift[:, : len(drift)] * (samples.period / 2)
    square, term, total = half @ half, drift, drift
    for order in (3, 5, 7, 9):
        term = square @ term
        total = total + term / order
    # The series diverges on a mode that is too fast for the sampling; nothing can be undone then.
    return total if abs(np.trace(square @ square)) < 0.5 else drift
