"""Start nodes for a measurement, and read what they use from /proc."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from qlcts_ros.cli.supervisor import node_environment
from qlcts_ros.scenario import Scenario

NAMESPACE = ["-r", f"__ns:=/bench_{os.getpid()}"]


def start(*arguments: str, **options) -> subprocess.Popen:
    """Start a Python module in this benchmark's own namespace."""
    command = [sys.executable, "-m", *arguments, "--ros-args", "--log-level", "error", *NAMESPACE]
    return subprocess.Popen(command, env=node_environment(), **options)


@contextmanager
def nodes(
    scenario: Scenario, names: Sequence[str]
) -> Iterator[tuple[dict[str, subprocess.Popen], Path]]:
    """Run some nodes; yields them and the folder of their results."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "p.yaml").write_text(scenario.with_values(learner={"out": name}).parameter_file())
        file = ["--ros-args", "--params-file", str(folder / "p.yaml"), "--"]
        running = {node: start("qlcts_ros.nodes", node, *file) for node in names}
        try:
            yield running, folder
        finally:
            for process in running.values():
                end(process)


def end(process: subprocess.Popen) -> None:
    """End a process in good order."""
    process.terminate()
    process.wait(30)


def cpu_seconds(process: subprocess.Popen) -> float:
    """Return the processor time of all of a process's threads."""
    fields = Path(f"/proc/{process.pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def peak_megabytes(process: subprocess.Popen) -> float:
    """Return a process's peak resident memory; 0 once it has ended."""
    status = Path(f"/proc/{process.pid}/status").read_text()
    return int(status.partition("VmHWM:")[2].split()[0]) / 1024 if "VmHWM:" in status else 0.0


def logged_seconds(folder: Path) -> float:
    """Return the plant time that the log has reached."""
    path = folder / "log.csv"
    if not path.exists() or path.stat().st_size < 2000:
        return 0.0
    with path.open("rb") as stream:
        stream.seek(-1500, os.SEEK_END)
        return float(stream.read().split(b"\n")[-2].split(b",")[0])
