"""Pair states with rewards by stamp, and put them in order on one rising clock."""

from collections.abc import Sequence

import numpy as np

from qlcts_ros.arrays import Array
from qlcts_ros.loop import NANOSECONDS

HOLD = 16  # samples held back, so that one that comes late can still take its place
MAX_UNPAIRED = 20_000
JUMP_BACK = 32  # late samples in a row that mean the clock has gone back


class Pairing:
    """Turns messages in any order into rows (t, sample…, reward), with t in seconds from the start.

    Duplicates are dropped. What is lost, late or not finite leaves a gap in t, and so does a clock
    that goes back, so that no window spans it.
    """

    def __init__(self) -> None:
        self.samples = self.lost = self.unusable = self.jumps = 0
        self._states: dict[int, Sequence[float]] = {}
        self._rewards: dict[int, float] = {}
        self._pairs: dict[int, list[float]] = {}
        self._late: dict[int, list[float]] = {}
        self._released: dict[int, list[float]] = {}
        self._rows: list[list[float]] = []
        self._origin: int | None = None
        self._last: int | None = None
        self._period = 0
        self._frozen = False

    @property
    def trouble(self) -> str | None:
        """Why the messages give no rows, if their stamps are the cause."""
        if self._frozen:
            return "the stamps do not advance; set header.stamp on each state and its reward"
        if self._last is None and not self._pairs:
            unpaired = min(len(self._states), len(self._rewards))
            if unpaired > HOLD:
                return "no reward has the stamp of a state; give each reward its state's stamp"
        return None

    def add_state(self, stamp: int, sample: Sequence[float]) -> None:
        """Take a state message."""
        if stamp in self._rewards:
            self._add(stamp, [*sample, self._rewards.pop(stamp)])
        else:
            self._states[stamp] = sample

    def add_reward(self, stamp: int, reward: float) -> None:
        """Take a reward message."""
        if stamp in self._states:
            self._add(stamp, [*self._states.pop(stamp), reward])
        else:
            self._rewards[stamp] = reward

    def take(self, *, everything: bool = False) -> Array:
        """Return the rows that are ready, or `everything` that is paired."""
        self._release(0 if everything else HOLD)
        for waiting in (self._states, self._rewards):
            for stamp in list(waiting)[:-MAX_UNPAIRED] if len(waiting) > 2 * MAX_UNPAIRED else ():
                del waiting[stamp]
        rows, self._rows = np.array(self._rows), []
        if not len(rows):
            return rows
        finite = np.isfinite(rows).all(axis=1)
        self.unusable += len(rows) - int(finite.sum())
        self.samples += int(finite.sum())
        return np.asarray(rows[finite])

    def _add(self, stamp: int, row: list[float]) -> None:
        newest = next(reversed(self._pairs), self._last)
        known = self._pairs.get(stamp) or self._released.get(stamp)
        if known == row:
            return
        self._frozen = known is not None and self._last is None and len(self._pairs) == 1
        if self._frozen:
            return
        behind = self._last is not None and stamp <= self._last
        far_behind = newest is not None and newest - stamp > max(
            NANOSECONDS // 4, 100 * self._period
        )
        if known is None and not behind and not far_behind:
            self._pairs[stamp] = row
            self._late.clear()
            return
        self._late[stamp] = row
        # Other values under a stamp that is taken, or only old stamps: the clock has gone back.
        if (known is not None and np.isfinite(row).all()) or len(self._late) >= JUMP_BACK:
            self._release(0)
            assert self._origin is not None and self._last is not None
            self._origin += min(self._late) - self._last - max(10 * self._period, 1)
            self._pairs, self._late, self._released, self._last = self._late, {}, {}, None
            self.jumps += 1

    def _release(self, hold: int) -> None:
        stamps = sorted(self._pairs)
        if len(stamps) > 8 or not self._period:
            steps = np.diff(stamps)
            self._period = int(np.sort(steps)[len(steps) // 2]) if len(steps) else 0
        for stamp in stamps[: max(len(stamps) - hold, 0)]:
            if self._origin is None:
                self._origin = stamp
            if self._last is not None and 0 < 1.5 * self._period < stamp - self._last:
                missing = round((stamp - self._last) / self._period) - 1
                self.jumps += missing > MAX_UNPAIRED
                self.lost += missing * (missing <= MAX_UNPAIRED)
            self._released[stamp] = row = self._pairs.pop(stamp)
            self._rows.append([(stamp - self._origin) / NANOSECONDS, *row])
            self._last = stamp
        if len(self._released) > 4000:
            self._released = dict(list(self._released.items())[-2000:])
