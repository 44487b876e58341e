"""Keep a simulated plant to real time."""

import time

from rclpy.executors import Executor

MAX_BACKLOG = 0.25  # seconds


class Pace:
    """Deadlines one period apart. A late loop catches up on a short delay, not a long one."""

    def __init__(self, period: float) -> None:
        self._period, self._deadline = period, time.monotonic() + period

    def remaining(self) -> float:
        """Return the seconds until the deadline; negative when late."""
        return self._deadline - time.monotonic()

    def advance(self) -> None:
        """Move on to the next deadline."""
        self._deadline = max(self._deadline + self._period, time.monotonic() - MAX_BACKLOG)

    def spin(self, executor: Executor) -> None:
        """Serve callbacks until the deadline; when late, still long enough for an answer."""
        until = max(self._deadline, time.monotonic() + self._period / 2)
        while (left := until - time.monotonic()) > 0:
            executor.spin_once(timeout_sec=left)
        self.advance()
