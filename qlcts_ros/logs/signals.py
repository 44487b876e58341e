"""Put signals with their own stamps on one clock."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from qlcts_ros.arrays import Array

MAX_ROWS = 20_000_000
RESTART = 100  # usual steps; time that goes back further starts a new recording
GAP = 2.5  # usual steps; nothing is interpolated across a longer one


@dataclass(frozen=True, eq=False)
class Signal:
    """Values against seconds. NaN is a cell that was empty."""

    time: Array
    values: Array

    @property
    def period(self) -> float:
        """The usual step."""
        return usual_step(self.time)

    def runs(self) -> Iterator["Signal"]:
        """Yield the signal in order of time, cut where its clock starts again."""
        time, values = self.time, self.values
        if np.median(np.sign(np.diff(time[:10_000]))) < 0:
            time, values = time[::-1], values[::-1]
        restarts = np.flatnonzero(np.diff(time) < -RESTART * usual_step(time)) + 1
        if len(restarts) > len(time) / RESTART:  # so many are no restarts, but rows in no order
            restarts = restarts[:0]
        yield from map(Signal, np.split(time, restarts), np.split(values, restarts))

    def tidied(self) -> "Signal":
        """Return the values that are there, in order, with the last of each repeated stamp."""
        time, values = self.time, self.values
        if not (there := np.isfinite(values)).all():
            time, values = time[there], values[there]
        if (time[1:] > time[:-1]).all():
            return Signal(time, values)
        order = np.argsort(time, kind="stable")
        time, values = time[order], values[order]
        last = np.append(time[1:] > time[:-1], True)
        return Signal(time[last], values[last])

    def rate(self) -> "Signal":
        """Return the central difference; NaN at the ends and beside a gap."""
        rate = np.full(len(self.time), np.nan)
        if len(rate) > 2:
            rate[1:-1] = np.gradient(self.values, self.time)[1:-1]
            long = np.flatnonzero(np.diff(self.time) > 2 * GAP * self.period)
            rate[long] = rate[long + 1] = np.nan
        return Signal(self.time, rate)

    def at(self, clock: Array) -> Array:
        """Return the values at other instants, interpolated; NaN inside a gap."""
        if (same := self._shared(clock)) is not None:
            return same
        values = np.interp(clock, self.time, self.values, np.nan, np.nan)
        return np.where(self._in_gap(clock), np.nan, values)

    def held_over(self, clock: Array) -> Array:
        """Return the mean of the held signal from each instant to the next."""
        if (same := self._shared(clock)) is not None:
            return same
        ends = np.append(self.time, max(self.time[-1], clock[-1]) + 1.0)
        area = np.append(0.0, np.cumsum(self.values * np.diff(ends)))
        means = np.diff(np.interp(clock, ends, area, np.nan)) / np.diff(clock)
        means = np.append(means, means[-1:])
        steps = np.diff(self.time)
        if len(steps) and np.mean(steps < GAP * self.period) > 0.9:  # else it is sent on change
            means[self._in_gap(clock)] = np.nan
        return np.asarray(means)

    def nearest(self, clock: Array) -> Array:
        """Return each value at the instant nearest to it, and NaN at the other instants."""
        if (same := self._shared(clock)) is not None:
            return same
        if self.period < 1.5 * usual_step(clock):
            return self.at(clock)
        values = np.full(len(clock), np.nan)
        index = np.interp(self.time, clock, np.arange(len(clock)), np.nan, np.nan)
        values[np.round(index[np.isfinite(index)]).astype(int)] = self.values[np.isfinite(index)]
        return values

    def _shared(self, clock: Array) -> Array | None:
        """Return the values if the signal is on this clock, but for a few cells."""
        if len(clock) == len(self.time) and np.array_equal(clock, self.time):
            return self.values
        index = np.searchsorted(self.time, clock).clip(max=len(self.time) - 1)
        found = self.time[index] == clock
        if found.sum() < 0.75 * max(len(clock), len(self.time)):
            return None
        return np.where(found, self.values[index], np.nan)

    def _in_gap(self, clock: Array) -> Array:
        lengths = np.diff(self.time, append=np.inf)
        before = (np.searchsorted(self.time, clock, "right") - 1).clip(0)
        late = clock - self.time[before] > (before == len(lengths) - 1) * GAP * self.period
        return np.asarray((lengths[before] > GAP * self.period) & late)


def usual_step(time: Array) -> float:
    """Return the median step between distinct stamps."""
    steps = np.abs(np.diff(time[:100_000]))
    return float(np.median(steps[steps > 0])) if steps.any() else np.inf
