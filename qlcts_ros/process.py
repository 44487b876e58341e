"""What every process of this package does before it imports NumPy or rclpy."""

import os
import signal
import struct
import sys

SCHED_SETATTR = {"x86_64": 314, "aarch64": 274}  # Linux system call numbers
BACKGROUND_NICENESS = 8
BACKGROUND_SLICE = 100_000_000  # nanoseconds


def single_threaded_blas() -> None:
    """Keep BLAS to one thread: its workers starve the nodes, and the matrices are small."""
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(name, "1")


def give_way() -> None:
    """Let other processes interrupt this one, and the threads that it starts from now on.

    From Linux 6.12, a task that wakes interrupts one with a longer time slice at once. Without
    that, a command can wait milliseconds behind a solve. If the call fails, only latency suffers.
    """
    if sys.platform != "linux":
        return
    import ctypes

    niceness = os.nice(BACKGROUND_NICENESS)
    if call := SCHED_SETATTR.get(os.uname().machine):
        request = struct.pack(
            "IIQiIQQQ", 48, os.SCHED_OTHER, 0, niceness, 0, BACKGROUND_SLICE, 0, 0
        )
        ctypes.CDLL(None).syscall(call, 0, request, 0)


class StopRequest:
    """Turns Ctrl-C, SIGTERM and a closed terminal into a flag, so that work ends in good order."""

    def __init__(self) -> None:
        self.made = False
        for name in ("SIGINT", "SIGTERM", "SIGHUP"):
            if hasattr(signal, name):
                signal.signal(getattr(signal, name), self._note)

    def _note(self, *_: object) -> None:
        self.made = True
