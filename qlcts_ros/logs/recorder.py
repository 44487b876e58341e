"""Write a run's files as it goes."""

import csv
import io
from pathlib import Path

from qlcts_ros.arrays import Array
from qlcts_ros.channels import Channels
from qlcts_ros.errors import InputError
from qlcts_ros.logs.names import as_cell
from qlcts_ros.loop.learner import Learner


class Recorder:
    """Keeps `log.csv`, `policy.json` and `findings.json` whole at every instant."""

    def __init__(self, folder: Path, channels: Channels) -> None:
        self.folder = folder
        # Unbuffered, and whole lines at a time, so that even a killed process cuts no line.
        self._log = (folder / "log.csv").open("xb", buffering=0)
        header = io.StringIO()
        csv.writer(header, lineterminator="\n").writerow(
            ["t", *map(as_cell, channels.names), "reward"]
        )
        self._write(header.getvalue())
        self._line = "%.9f" + ",%.17g" * (len(channels.names) + 1) + "\n"

    def append(self, rows: Array) -> None:
        """Add rows of (t, sample…, reward) to the log, with every digit."""
        if len(rows):
            self._write(self._line * len(rows) % tuple(rows.ravel().tolist()))

    def save(self, learner: Learner) -> None:
        """Write the learner's policy and findings."""
        path = self.folder / "policy.json"
        if learner.policy and learner.policy.learned:
            learner.policy.save(path)
        elif path.exists():
            path.replace(self.folder / "policy.rolled-back.json")
        learner.findings.save(self.folder)

    def close(self) -> None:
        """Close the log."""
        self._log.close()

    def _write(self, text: str) -> None:
        try:
            self._log.write(text.encode())
        except OSError as error:
            raise InputError(f"cannot write {self.folder / 'log.csv'}: {error.strerror}") from None
