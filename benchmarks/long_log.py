"""`qlcts learn` on one hour of CSV at 1 kHz, with 6 states and 1% noise."""

import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np

from benchmarks.figures import figure
from benchmarks.plants import random_plant
from qlcts_ros import Policy

PLANT = random_plant(1, 6, 2)
STATES, INPUTS = "a,b,c,d,e,f", "u,v"


def run(_: Path | None) -> None:
    """Print the figures."""
    quarter, _, _ = measure(900)
    seconds, megabytes, excess = measure(3600)
    figure("time", seconds, unit="s", most=60)
    figure("peak memory", megabytes, unit="MB", most=1000)
    figure("time, against four times that of a quarter", seconds, 4 * quarter, unit="s", most=1)
    figure("excess cost", excess)


def measure(seconds: int) -> tuple[float, float, float]:
    """Return the command's time and peak memory, and the excess cost of its gain."""
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder) / "long.csv"
        # In a process of its own, because a child's peak memory starts from its parent's.
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            pool.submit(write, log, seconds).result()
        command = [sys.executable, "-m", "qlcts_ros", "learn", log, "--out", folder]
        command += ["--states", STATES, "--inputs", INPUTS, "--reward", "r"]
        start = time.monotonic()
        _, _, usage = os.wait4(subprocess.Popen(command, stdout=subprocess.DEVNULL).pid, 0)
        wall, gain = time.monotonic() - start, Policy.load(Path(folder) / "policy.json").gain
        return wall, usage.ru_maxrss / 1024, PLANT.excess_cost(gain)


def write(log: Path, seconds: int) -> None:
    """Write a log with every digit."""
    data = PLANT.record(0, seconds, noise=0.01)
    rows = np.column_stack([data.time, data.states, data.inputs, data.reward])
    np.savetxt(log, rows, "%.17g", ",", header=f"t,{STATES},{INPUTS},r", comments="")
