"""How well a linear plant explains data that it was not fitted to."""

from itertools import islice

import numpy as np

from qlcts_ros.arrays import Array, rms, unit_scale
from qlcts_ros.learning.dynamics import Dynamics, Fit
from qlcts_ros.learning.regression import held_out_residual
from qlcts_ros.learning.samples import Samples
from qlcts_ros.learning.windows import taper

CLEAR = 0.02  # noise below this part of a rate's mean square hides nothing
NOISE_ALLOWANCE = 1.5
SAMPLES_USED = 30_000


def held_out_misfit(dynamics: Dynamics) -> tuple[Array, tuple[Array, Array]]:
    """Predict each fifth of the windows from the rest.

    Returns the part of each rate's mean square that is missed beyond sensor noise, and the rates as
    measured and as predicted. Where noise could hide a misfit, longer windows are used.
    """
    fit, samples = dynamics.fit, dynamics.samples
    sensor = np.zeros(len(fit.drift)) if fit.exact else _sensor_variance(samples)
    offset = dynamics.drift.shape[1] > len(sensor) + samples.inputs.shape[1]
    longer = islice(fit.windows.ladder(8 * fit.signals.shape[1]), 1, None)
    noise = _noise(fit, sensor, samples.period)
    while (noise > CLEAR * rms(fit.rates) ** 2).any() and (windows := next(longer, None)):
        fit = Fit.on(windows, offset)
        noise = _noise(fit, sensor, samples.period)
    missed = held_out_residual(fit.signals, fit.residual)
    noise *= NOISE_ALLOWANCE + 6 / np.sqrt(len(missed))
    held_out, fitted = (np.maximum(rms(each) ** 2 - noise, 0) for each in (missed, fit.residual))
    # A fifth that alone holds a transient is missed for want of data, not of linearity, and the
    # intervals show that. So the misfit counts only as far as the whole fit shares it.
    unexplained = np.minimum(held_out, 4 * fitted) / unit_scale(fit.rates) ** 2
    return unexplained, (fit.rates, fit.rates - missed)


def _noise(fit: Fit, sensor: Array, period: float) -> Array:
    """Return the variance that sensor noise leaves in each rate's residual."""
    window = taper(fit.windows.stride).ravel() / fit.windows.stride
    direct = sensor * np.sum(np.diff(window, prepend=0, append=0) ** 2) / period**2
    return np.asarray(direct + fit.drift[:, : len(sensor)] ** 2 @ sensor * np.sum(window**2))


def _sensor_variance(samples: Samples) -> Array:
    """Read white noise off third differences, which hold 20 times its variance."""
    states = samples.states[:SAMPLES_USED]
    whole = np.isfinite(np.diff(samples.steps[: len(states) - 1], 2))
    rough = np.abs(np.diff(states, 3, axis=0)[whole])
    if not len(rough):
        return np.zeros(states.shape[1])
    return np.asarray(
        np.mean(np.minimum(rough, np.quantile(rough, 0.99, axis=0)) ** 2, axis=0) / 20
    )
