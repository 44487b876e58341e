"""Recordings joined end to end, with the steps that no window may span marked."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from qlcts_ros.arrays import Array
from qlcts_ros.errors import TooLittleDataError
from qlcts_ros.learning.trajectory import Trajectory

JUMP = 10.0  # a change this many times its neighbours and the usual one is a reset or a glitch
SHORT_GAP = 5.5  # the longest gap, in periods, that noisy data may treat as an uneven step


@dataclass(frozen=True, eq=False)
class Samples:
    """Rows of samples and the steps between them.

    `steps[k]` is the time from row k to row k + 1, or NaN across a gap, so that every window
    over a gap comes out as NaN and is dropped. `bridged` is the same with short gaps left in.
    `applied[k]` is the input during step k, which is `inputs[k]` unless it was delayed.
    """

    states: Array
    inputs: Array
    references: Array | None
    reward: Array | None
    steps: Array
    bridged: Array
    applied: Array
    period: float

    @cached_property
    def seconds(self) -> float:
        """The plant time that the usable steps cover."""
        return float(np.nansum(self.steps))

    @cached_property
    def gaps(self) -> int:
        """The number of steps that no window spans."""
        return int(np.isnan(self.steps).sum())

    def with_delay(self, delay: float) -> "Samples":
        """Return the samples with the input acting `delay` periods after its stamp.

        A delay of −0.5 is an input that is interpolated between samples.
        """
        if delay == 0:
            return self
        applied = delayed(self.inputs, self.steps, delay)
        steps = np.where(np.isfinite(applied).all(axis=1), self.steps, np.nan)
        return replace(self, applied=applied, steps=steps)

    def head(self, count: int) -> "Samples":
        """Return the first `count` steps."""
        rows = slice(count + 1)
        return replace(
            self,
            states=self.states[rows],
            inputs=self.inputs[rows],
            references=None if self.references is None else self.references[rows],
            reward=None if self.reward is None else self.reward[rows],
            steps=self.steps[:count],
            bridged=self.bridged[:count],
            applied=self.applied[:count],
        )


def join(recordings: Sequence[Trajectory]) -> Samples:
    """Join recordings, and mark their seams, gaps, non-finite rows and jumps."""
    recordings = [recording for recording in recordings if len(recording) > 1]
    if not recordings:
        raise TooLittleDataError("there are no samples to learn from; record for longer")

    def column(name: str) -> Array | None:
        parts = [getattr(recording, name) for recording in recordings]
        if any(part is None for part in parts):
            return None
        return np.asarray(parts[0] if len(parts) == 1 else np.concatenate(parts))

    states, inputs, references = column("states"), column("inputs"), column("references")
    assert states is not None and inputs is not None
    seams = [part for each in recordings for part in (np.diff(each.time), [np.nan])]
    steps = np.concatenate(seams[:-1])
    usual = np.sort(_thinned(steps))
    usual = usual[np.isfinite(usual)]
    low, period = usual[len(usual) // 10], usual[len(usual) // 2]
    # Lost samples only lengthen steps, so the jitter is read off the short side.
    longest = 1.5 * period + 4 * (period - low)
    steps[np.abs(steps - period) < 1e-9 * period] = period
    for signal in (states, inputs, references):
        if signal is not None and not np.isfinite(signal.sum()):
            bad = np.asarray(~np.isfinite(signal).all(axis=1))
            steps[bad[:-1] | bad[1:]] = np.nan
    for signal in (states, references):
        if signal is not None:
            steps[_jumps(signal)] = np.nan
    steps[steps > max(longest, SHORT_GAP * period)] = np.nan
    short = steps > longest
    strict = np.where(short, np.nan, steps) if short.any() else steps
    return Samples(
        states,
        inputs,
        references,
        column("reward"),
        steps=strict,
        bridged=steps,
        applied=inputs[:-1],
        period=float(period),
    )


def segments(steps: Array) -> Array:
    """Return the number of gaps before each row, which rows with no gap between them share."""
    return np.concatenate([[0], np.cumsum(np.isnan(steps))])


def delayed(inputs: Array, steps: Array, delay: float) -> Array:
    """Return the mean input over each step when it acts `delay` periods late; NaN if unknown."""
    whole = int(np.floor(delay))
    index = np.arange(len(steps))
    segment = segments(steps)
    applied = np.zeros((len(steps), inputs.shape[1]))
    for shift, share in ((whole, 1 - (delay - whole)), (whole + 1, delay - whole)):
        if share > 0:
            source = np.clip(index - shift, 0, len(steps))
            applied += share * inputs[source]
            applied[(source != index - shift) | (segment[source] != segment[:-1])] = np.nan
    return applied


def _jumps(signal: Array) -> Array:
    """Return the steps over which a channel jumps."""
    change = signal[1:] - signal[:-1]
    np.abs(change, out=change)
    usual = np.sort(np.fmax(_thinned(change), 0), axis=0)
    bounds = JUMP * usual[int(0.98 * (len(usual) - 1))]
    # NumPy is slow along a short last axis, so 64 rows are compared at a time.
    whole = len(change) // 64 * 64
    wide = change[:whole].reshape(-1, 64 * len(bounds)) > np.tile(bounds, 64)
    large = np.append(np.flatnonzero(wide), np.flatnonzero(change[whole:] > bounds) + wide.size)
    rows, columns = np.divmod(large, signal.shape[1])
    # Three steps away, because a glitch spoils the steps beside it, the more in a derived state.
    before, after, last = rows - 3, rows + 3, len(change) - 1
    near = np.maximum(
        change[np.where(before >= 0, before, after).clip(0, last), columns],
        change[np.where(after <= last, after, before).clip(0, last), columns],
    )
    return np.asarray(rows[change[rows, columns] > JUMP * near])


def _thinned(values: Array) -> Array:
    """Return some hundreds of rows, at a stride that follows no likely pattern in the data."""
    if len(values) <= 600:
        return values
    return np.asarray(values[(np.arange(600) * 0.6180339887 % 1 * len(values)).astype(int)])
