"""Solve times, the simulation, and start-up."""

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.figures import figure, timed
from benchmarks.peers import fit_then_lqr
from benchmarks.plants import random_plant
from qlcts_ros import Method, learn
from qlcts_ros.loop.simulation import Simulation
from qlcts_ros.scenario import load_scenario

SIZES = (3, 10, 30, 50)
WINDOW = 0.3
SIMULATED = 600


def python(*arguments: str) -> None:
    """Run Python to its end."""
    subprocess.run([sys.executable, *arguments], check=True, stdout=subprocess.DEVNULL)


def run(_: Path | None) -> None:
    """Print the figures."""
    times = []
    for size in SIZES:
        plant = random_plant(size, size, max(1, size // 3))
        clean, noisy = plant.record(0, 30), plant.record(0, 30, noise=0.001)
        ours = partial(learn, state_cost=plant.M, input_cost=plant.R, checks=False)
        default, given, chosen, peer = timed(
            partial(ours, clean),
            partial(ours, noisy, method=Method(window=WINDOW, input_timing="held")),
            partial(ours, noisy),
            partial(fit_then_lqr, noisy, WINDOW, plant.M, plant.R),
        )
        times.append((default, given))
        for label, seconds in (
            ("clean data", default),
            ("noise, the peer's window", given),
            ("noise, all chosen from the data", chosen),
        ):
            figure(
                f"linear stage, {size} states, {label}",
                seconds * 1e3,
                peer * 1e3,
                unit="ms",
                most=1.5,
            )
    growth = np.log(np.divide(times[-1], times[1])).max() / np.log(SIZES[-1] / SIZES[1])
    figure(f"exponent of growth from {SIZES[1]} to {SIZES[-1]} states", growth, most=3)

    scenario = load_scenario("f16_tracking")
    recording = Simulation(scenario).record(scenario.learner.min_data)
    (solve,) = timed(partial(learn, recording, scenario.channels))
    figure(
        "F-16 tracking solve with checks, against its data",
        solve,
        recording.time[-1],
        unit="s",
        most=0.1,
    )

    with tempfile.TemporaryDirectory() as folder:
        simulate = "-m", "qlcts_ros", "simulate", "f16_tracking", "--out", folder
        (wall,) = timed(partial(python, *simulate, "--duration", str(SIMULATED)), repeats=1)
    figure(
        f"qlcts simulate, {SIMULATED} s, with start and report",
        SIMULATED / wall,
        unit="×",
        least=20,
    )

    command, policy, numpy = timed(
        partial(python, "-m", "qlcts_ros", "--help"),
        partial(python, "-c", "from qlcts_ros import Policy"),
        partial(python, "-c", "import numpy"),
    )
    figure("qlcts --help, against import numpy", command * 1e3, numpy * 1e3, unit="ms", most=2)
    figure("import Policy, against import numpy", policy * 1e3, numpy * 1e3, unit="ms", most=2)
