"""Rows of (t, sample…, reward), as the learner keeps them and the log stores them."""

from collections import deque

import numpy as np

from qlcts_ros.arrays import Array
from qlcts_ros.channels import Channels
from qlcts_ros.learning.trajectory import Trajectory

FIRST_SOLVE = 60  # samples: early, because an unstable plant cannot wait
GROWTH = 0.3  # of the data between solves
MAX_VALUES = 4_000_000  # kept at any rate and size, which bounds the learner's memory


class Buffer:
    """The latest `most` seconds of rows, after the first `skip` seconds."""

    def __init__(self, most: float, skip: float = 0.0) -> None:
        self.seconds, self.fresh, self.full = 0.0, 0, False
        self._most, self._skip, self._awaited, self._values = most, skip, FIRST_SOLVE, 0
        self._batches: deque[tuple[float, Array]] = deque()

    @property
    def grown(self) -> bool:
        """Whether enough has come in since the last solve to be worth another."""
        return self.fresh >= self._awaited

    def add(self, rows: Array, seconds: float) -> None:
        """Take rows that cover some seconds."""
        if self._skip > 0:
            self._skip -= seconds
            return
        self._batches.append((seconds, rows))
        self.seconds += seconds
        self.fresh += len(rows)
        self._values += rows.size
        self.full |= self.seconds >= self._most or self._values > MAX_VALUES
        while self.seconds - self._batches[0][0] >= self._most or self._values > MAX_VALUES:
            seconds, rows = self._batches.popleft()
            self.seconds -= seconds
            self._values -= rows.size

    def hand_over(self, channels: Channels) -> Trajectory:
        """Return the rows for a solve."""
        rows = np.vstack([rows for _, rows in self._batches])
        self.fresh, self._awaited = 0, max(FIRST_SOLVE // 2, int(GROWTH * len(rows)))
        return as_trajectory(rows, channels)


def as_trajectory(rows: Array, channels: Channels) -> Trajectory:
    """Return rows as a recording."""
    n, tracked = len(channels.states), channels.tracked
    time, states, named, inputs, reward = np.hsplit(rows, [1, 1 + n, 1 + n + len(tracked), -1])
    references = None
    if channels.tracking:
        references = np.zeros_like(states)
        references[:, tracked] = named
    return Trajectory(time, states, inputs, reward, references)
