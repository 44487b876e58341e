"""Each node's peak memory over 600 s of plant time, against 60 s."""

import time
from pathlib import Path

from benchmarks import processes
from benchmarks.figures import figure
from qlcts_ros.runs import configure


def run(_: Path | None) -> None:
    """Print the figures."""
    scenario = configure("f16_tracking", 0).with_values(plant={"fast": True})
    peaks = []
    with processes.nodes(scenario, scenario.nodes) as (running, folder):
        for seconds in (60, 600):
            while processes.logged_seconds(folder) < seconds:
                if any(process.poll() is not None for process in running.values()):
                    raise SystemExit("a node ended early")
                time.sleep(0.5)
            peaks.append({node: processes.peak_megabytes(p) for node, p in running.items()})
    for node in scenario.nodes:
        figure(
            f"{node}, at 600 s against 60 s", peaks[1][node], peaks[0][node], unit="MB", most=1.1
        )
    figure("learner", peaks[1]["learner"], unit="MB", most=300)
