"""What every process of this package does before it imports NumPy or rclpy."""

import os
import signal


def single_threaded_blas() -> None:
    """Keep BLAS to one thread: its workers starve the nodes, and the matrices are small."""
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(name, "1")


class StopRequest:
    """Turns Ctrl-C, SIGTERM and a closed terminal into a flag, so that work ends in good order."""

    def __init__(self) -> None:
        self.made = False
        for name in ("SIGINT", "SIGTERM", "SIGHUP"):
            if hasattr(signal, name):
                signal.signal(getattr(signal, name), self._note)

    def _note(self, *_: object) -> None:
        self.made = True
