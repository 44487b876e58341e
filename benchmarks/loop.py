"""The three nodes in real time, and the round trip against a bare rclpy echo."""

import subprocess
import time
from pathlib import Path

import numpy as np

from benchmarks import processes
from benchmarks.figures import figure
from qlcts_ros.findings import Findings
from qlcts_ros.runs import configure

ROUNDS, TRIPS = 5, 6000
LEAST_FRESH = 0.75  # of the steps; a plant that outruns its controller holds no rate
RATES = (1500, 2000, 2500, 3000, 4000, 5000)


def run(_: Path | None) -> None:
    """Print the figures."""
    factor, lost, cores, fresh = held(1000, 60)
    figure("real-time factor at 1 kHz, 60 s", factor, least=0.99)
    figure("samples lost", lost, most=0)
    figure("steps with a fresh command", 100 * fresh, unit="%")
    figure("cores, all three nodes", cores, most=1.3)

    scenario = configure("f16_tracking").with_values(learner={"tolerance": 0, "min_data": 0.1})
    ours, echo = [], []
    for _ in range(ROUNDS):
        with processes.nodes(scenario, ["controller", "learner"]):
            ours += trips(listeners=2)
        peer = processes.start("benchmarks.echo")
        try:
            echo += trips(listeners=1)
        finally:
            processes.end(peer)
    for label, percentile, most in (("median", 50, 1.1), ("99th percentile", 99, 2)):
        values = np.percentile([ours, echo], percentile, axis=1) * 1e6
        figure(f"round trip while the learner solves, {label}", *values, unit="µs", most=most)

    highest = 1000 * (factor >= 0.99 and not lost)
    for rate in RATES:
        factor, lost, _, share = held(rate, 15)
        if factor < 0.99 or lost or share < LEAST_FRESH:
            break
        highest, fresh = rate, share
    figure("highest rate held for 15 s", highest, unit="Hz", least=2000)
    figure("  steps with a fresh command", 100 * fresh, unit="%")


def held(rate: int, seconds: int) -> tuple[float, int, float, float]:
    """Return the real-time factor, samples lost, cores used, and share of fresh commands."""
    scenario = configure("f16_tracking", seconds).with_values(plant={"rate": rate})
    with processes.nodes(scenario, scenario.nodes) as (running, folder):

        def reading(reached: float) -> np.ndarray:
            while processes.logged_seconds(folder) <= reached:
                if running["learner"].poll() is not None:
                    raise SystemExit("the learner ended early")
                time.sleep(0.02)
            used = sum(map(processes.cpu_seconds, running.values()))
            return np.array([processes.logged_seconds(folder), time.monotonic(), used])

        first = reading(0.0)
        time.sleep(seconds - 1)
        plant, wall, cpu = reading(seconds - 0.5) - first
        running["plant"].wait()
        processes.end(running["learner"])
        lost = max(seconds * rate + 1 - Findings.load(folder).samples, 0)
        inputs = np.loadtxt(folder / "log.csv", delimiter=",", skiprows=1, usecols=-2)
        return plant / wall, lost, cpu / wall, np.mean(np.diff(inputs) != 0)


def trips(listeners: int) -> list[float]:
    """Return the round trips that the probe measures."""
    probe = processes.start("benchmarks.probe", str(listeners), str(TRIPS), stdout=subprocess.PIPE)
    try:
        return [float(word) for word in probe.communicate(timeout=120)[0].split()]
    finally:
        probe.kill()
