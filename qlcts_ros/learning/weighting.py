"""Weights and instruments that take the pairwise estimator past an ordinary least-squares fit.

Sensor noise v leaves the residual (jω − A) v: small at some frequencies and in some directions,
large in others. Any weighted sum of windows is again a window, so their Fourier sums obey the same
equation. Each band of frequencies is weighted by the inverse of its noise, and the states that
multiply the equations are first cleared of the noise that the residual reveals. Those cleared
states are the instruments. For white sensor noise this is the maximum-likelihood estimate.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import distance_transform_cdt

from qlcts_ros.arrays import Array, unit_scale
from qlcts_ros.learning.regression import normal_draws
from qlcts_ros.learning.windows import Windows

MAX_UNKNOWNS = 600  # the solve grows with the cube of this; beyond it the plain fit is kept
BAND_RATIO = 1.12
EDGE = 0.1  # the part of a stretch that is tapered beside a gap
POWERS = np.array([0, 2, 4])  # what is not sensor noise has a spectrum Σ q ω^power in each state


@dataclass(frozen=True, eq=False)
class _Bands:
    """Second moments of (first residual, z) in each band of frequencies."""

    moments: Array
    counts: Array
    frequencies: Array
    overlap: float  # how much tapers and gaps raise the variance

    def residual(self, change: Array) -> tuple[Array, Array]:
        """Return the map from (first residual, z) to the residual, and that residual's moments."""
        mapping = np.hstack([np.eye(len(change)), -change])
        return mapping, mapping @ self.moments @ mapping.T


@dataclass(frozen=True, eq=False)
class _Noise:
    """The variance of each sensor's noise, and the spectrum of all other errors in each rate."""

    sensor: Array
    other: Array

    def inverse(self, response: Array, frequencies: Array) -> Array:
        """Return the inverse of the residual's covariance in each band."""
        spectrum = (response * self.sensor) @ _adjoint(response)
        floor = frequencies[:, None] ** POWERS @ self.other
        return np.linalg.inv(spectrum + floor[:, :, None] * np.eye(len(self.sensor)))


def refine(windows: Windows, period: float, drift: Array, offset: bool) -> tuple[Array, Array]:
    """Return a better `drift` in ẋ = drift @ z, and draws of its error."""
    size = len(drift)
    rates, signals = windows.means(offset)
    scale = unit_scale(signals)
    units = scale[:size, None] / scale
    bands = _bands(
        np.hstack([(rates - signals @ drift.T) / scale[:size], signals / scale]),
        windows.usable,
        windows.stride * period,
    )
    start = np.pad(drift / units, ((0, 0), (0, 1)))
    change = np.zeros_like(start)

    def response(change: Array) -> Array:
        """Return jω − A for each band."""
        plant = (start + change)[:, :size]
        return np.asarray(1j * bands.frequencies[:, None, None] * np.eye(size) - plant)

    def misfit(change: Array, noise: _Noise) -> Array:
        weight = noise.inverse(response(change), bands.frequencies)
        return np.asarray(np.einsum("bij,bji->b", weight, bands.residual(change)[1]).real)

    noise = None
    for _ in range(12):
        noise = _fit_noise(bands, bands.residual(change)[1], response(change), noise)
        before = misfit(change, noise)
        excess = np.maximum(before / (size * bands.counts), 1.0)
        score, information, spread = _equations(bands, change, response(change), noise, excess)
        step = np.linalg.solve(information, score.ravel()).reshape(change.shape)
        for _ in range(8):
            if misfit(change + step, noise).sum() <= before.sum():
                change = change + step
                break
            step = step / 2
        if np.sum(step * score) < 0.02:  # a small part of a standard error
            break

    values, vectors = np.linalg.eigh(spread)
    root = vectors * np.sqrt(np.maximum(values, 0) * bands.overlap / 2)
    errors = np.linalg.solve(information, root @ normal_draws(len(root), 0).T)
    return (start + change)[:, :-1] * units, errors.T.reshape(-1, *change.shape)[..., :-1] * units


def _bands(rows: Array, usable: Array, spacing: float) -> _Bands:
    """Take the Fourier sums, with one more signal: an impulse where the two ends meet.

    The impulse takes up the noise of the first and last state, so the ends need no taper and a
    transient at the start keeps its full weight. Gaps are tapered.
    """
    kept = np.flatnonzero(usable)
    usable = usable[kept[0] : kept[-1] + 1]
    stretches = np.count_nonzero(np.diff(usable.astype(int), prepend=0) == 1)
    depth = distance_transform_cdt(usable) if stretches > 1 else np.full(len(usable), np.inf)
    edge = max(EDGE * len(rows) / stretches, 2.0)
    taper = np.sin(np.pi / 2 * np.minimum(depth / (edge + 1), 1)) ** 2
    series = np.zeros((len(usable), rows.shape[1] + 1))
    series[usable, :-1] = rows
    series[[0, -1], -1] = 1.0
    # The upper half of the spectrum is mostly aliased by the stride.
    bins = len(series) // 4 + 1
    cycles = np.arange(bins) / len(series)
    spectrum = np.fft.rfft(series * taper[:, None], axis=0)[:bins] / np.sinc(cycles)[:, None] ** 3
    spectrum[0] /= np.sqrt(2)
    edges = np.unique((BAND_RATIO ** np.arange(np.log(bins) / np.log(BAND_RATIO))).astype(int))
    parts = np.split(spectrum, edges)
    counts = np.array([len(part) for part in parts], dtype=float)
    counts[0] = 0.5
    return _Bands(
        moments=np.array([part.T @ part.conj() for part in parts]),
        counts=counts,
        frequencies=np.array([part.mean() for part in np.split(cycles, edges)])
        * 2
        * np.pi
        / spacing,
        overlap=float(np.mean(taper**4) / np.mean(taper**2) ** 2),
    )


def _fit_noise(bands: _Bands, moments: Array, response: Array, noise: _Noise | None) -> _Noise:
    """Raise the likelihood of the residual by multiplicative updates, which stay positive."""
    shapes = bands.frequencies[:, None] ** POWERS
    power = np.einsum("bii->i", moments).real + 1e-24
    if noise is None:
        other = power / (bands.counts @ shapes)[:, None]
        noise = _Noise(other[1], other / 10)
    # No rate is ever taken as exact: the smoothing of a derived state leaves a small error.
    least = 1e-7 * power / (bands.counts @ shapes)[:, None]
    for _ in range(15):
        weight = noise.inverse(response, bands.frequencies)
        seen, expected = weight @ moments @ weight, weight * bands.counts[:, None, None]
        sensors = [
            np.sum(response.conj() * (m @ response), axis=(0, 1)).real for m in (seen, expected)
        ]
        others = [shapes.T @ np.einsum("bii->bi", m).real for m in (seen, expected)]
        noise = _Noise(
            noise.sensor * np.abs(sensors[0] / sensors[1]),
            np.maximum(noise.other * others[0] / others[1], least),
        )
    return noise


def _equations(
    bands: _Bands, change: Array, response: Array, noise: _Noise, excess: Array
) -> tuple[Array, Array, Array]:
    """Return the score of the drift, its information, and the covariance of the score.

    `excess` is how far each band's residual exceeds the noise, as it does on a nonlinear plant.
    """
    size, width = change.shape
    weight = noise.inverse(response, bands.frequencies)
    residual, _ = bands.residual(change)
    instruments = np.tile(np.eye(width, size + width, size, dtype=complex), (len(weight), 1, 1))
    instruments[:, :size] -= noise.sensor[:, None] * _adjoint(response) @ weight @ residual
    against = bands.moments @ _adjoint(instruments)
    score = (weight @ residual @ against).real.sum(axis=0)
    moments = (instruments @ against).conj()

    def kronecker_sum(weights: Array) -> Array:
        total = np.tensordot(weights, moments, (0, 0)).real.transpose(0, 2, 1, 3)
        matrix = total.reshape(change.size, change.size)
        return np.asarray(matrix + 1e-13 * np.diag(np.diag(matrix)))

    return score, kronecker_sum(weight), kronecker_sum(weight * excess[:, None, None])


def _adjoint(matrices: Array) -> Array:
    return matrices.conj().swapaxes(-1, -2)
