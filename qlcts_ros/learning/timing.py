"""Find out when a logged input acted: held, interpolated, or some samples late."""

from dataclasses import replace

import numpy as np

from qlcts_ros.arrays import Array, rms, unit_scale
from qlcts_ros.learning.regression import least_squares
from qlcts_ros.learning.samples import Samples, delayed
from qlcts_ros.learning.windows import Windows, taper, window_sums

INTERPOLATED = -0.5  # as a delay in periods
LONGEST_DELAY = 0.1  # of the stretch that is searched
STEPS_USED = 15_000
LEAST_GAIN = 0.5  # the log of the ratio by which a delay must shrink the residual variances
PREFER_SHORT = 0.1  # a periodic input fits as well half a period later
LEAST_EVIDENCE = 40.0  # that log times the number of windows


def choose_delay(samples: Samples, least: int) -> float:
    """Return the delay, in periods, that explains the rates best; 0 unless it is clearly better."""
    samples = replace(samples, steps=samples.bridged).head(STEPS_USED)
    longest = LONGEST_DELAY * len(samples.steps) / (samples.gaps + 1)
    stride = 4 if len(samples.steps) > 200 * (samples.gaps + least) else 1
    shortest = Windows.over(samples.states, samples.applied, samples.steps, stride)
    ladder = [windows for windows in shortest.ladder(3 * least) if windows.stride <= 64]
    if not ladder:
        return 0.0
    windows = min(ladder, key=_misfit)

    def scores(delays: list[float]) -> tuple[Array, int]:
        shifted = [delayed(samples.inputs, samples.steps, delay) for delay in delays]
        held = np.hstack(shifted) * samples.steps[:, None]
        inputs = window_sums(held.__getitem__, len(held), taper(windows.stride))
        keep = np.isfinite(inputs).all(axis=1)
        if keep.sum() < least:
            return np.zeros(len(delays)), 0
        rows = np.hstack([windows.sums, inputs])[keep] / windows.sums[keep, -1:]
        size, width = windows.size, windows.sums.shape[1]
        known = np.hstack([rows[:, size : 2 * size], rows[:, width - 1 : width]])
        rest = np.hstack([rows[:, :size], rows[:, width:]])
        rest -= known @ least_squares(known, rest)
        rates, floor = rest[:, :size], 1e-12 * unit_scale(rows[:, :size])
        misfits = [
            2 * np.log(rms(rates - part @ least_squares(part, rates)) + floor).sum()
            for part in np.split(rest[:, size:], len(delays), axis=1)
        ]
        return np.array(misfits), len(rows)

    coarse = np.unique(np.round(np.geomspace(1, max(longest, 1), 28)))
    delays = [0.0, INTERPOLATED, -1.0, 0.5, *coarse]
    misfits, count = scores(delays)
    best = delays[int(np.argmin(misfits + PREFER_SHORT * np.log(np.maximum(delays, 1))))]
    if best >= 1:
        near = np.unique(np.round(2 * np.linspace(0.7 * best - 0.5, 1.4 * best + 0.5, 24)) / 2)
        best = near[np.argmin(scores(list(near))[0])]
        delays = [0.0, *(best + np.arange(-4, 5) / 2).clip(0)]
        misfits, count = scores(delays)
        best = delays[int(np.argmin(misfits))]
    gain = misfits[0] - misfits.min()
    return float(best) if gain > LEAST_GAIN and gain * count > LEAST_EVIDENCE else 0.0


def describe_delay(delay: float, period: float) -> str:
    """Return the timing in words."""
    if delay == 0:
        return "held"
    if delay == INTERPOLATED:
        return "interpolated"
    return f"held, acting {duration(abs(delay) * period)} {'late' if delay > 0 else 'early'}"


def duration(seconds: float) -> str:
    """Return a delay in the unit that suits it."""
    return f"{seconds * 1e3:.3g} ms" if seconds < 0.9995 else f"{seconds:.4g} s"


def _misfit(windows: Windows) -> float:
    """Return the log of the unexplained part of the rates, per window that there is."""
    rates, signals = windows.means(offset=True)
    residual: Array = rates - signals @ least_squares(signals, rates)
    return float(2 * np.log(rms(residual) / unit_scale(rates) + 1e-12).mean() - np.log(len(rates)))
