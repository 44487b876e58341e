"""Sensor noise: 20 seeds against a linear fit on its best window, followed by `control.lqr`."""

from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.figures import figure
from benchmarks.peers import fit_then_lqr
from benchmarks.plants import Plant, published
from qlcts_ros import LearningError, learn

SEEDS = 20
WINDOWS = (0.05, 0.1, 0.2, 0.4, 0.8, 1.6, 3.2)
PLANTS = ("f16", "l1011_aircraft", "batch_reactor", "cart_pole", "diesel_engine")
CONDITIONS = {
    "1% noise": {"seconds": 30, "noise": 0.01},
    "5% noise": {"seconds": 30, "noise": 0.05},
    "20% noise": {"seconds": 30, "noise": 0.2},
    "1 s of data, 5% noise": {"seconds": 1, "noise": 0.05},
    "weak excitation, 5% noise": {"seconds": 30, "noise": 0.05, "size": 0.01, "start": 1},
}
REWARD_TARGETS = {"1% noise": 1e-4, "5% noise": 1e-2}


def run(data: Path | None) -> None:
    """Print the figures. A refusal counts as an infinite cost in the medians."""
    plants = {name: plant for name, plant in published(data).items() if name in PLANTS}
    with ProcessPoolExecutor(2) as pool:
        for label, condition in CONDITIONS.items():
            print(f"  {label}")
            runs = {
                name: np.array(list(pool.map(partial(trial, plant, condition), range(SEEDS))))
                for name, plant in plants.items()
            }
            for name, rows in runs.items() if label in REWARD_TARGETS else ():
                given, rewarded = np.median(np.nan_to_num(rows[:, :2], nan=np.inf), axis=0)
                peer = np.median(rows[:, 4:], axis=0).min()
                figure(f"  {name}, median excess cost, weights given", given, peer, most=2)
                figure(f"  {name}, cost from the reward", rewarded, most=REWARD_TARGETS[label])
            stacked = np.array(list(runs.values()))
            costs, covered = stacked[..., :2], stacked[..., 2:4]
            figure(
                f"  accepted gains that destabilise, of {costs.size} runs",
                np.isinf(costs).sum(),
                most=0,
            )
            figure("  runs refused", np.isnan(costs).sum())
            if label == "1% noise":
                figure(
                    "  most refused for one plant, of 20", np.isnan(costs).sum(axis=1).max(), most=1
                )
            if np.isfinite(covered).any():
                figure("  true gains inside their 95% interval", np.nanmean(covered), least=0.85)


def trial(plant: Plant, condition: dict, seed: int) -> list[float]:
    """Return two excess costs, two coverages (NaN if refused), and the peer's cost by window."""
    recording, costs, covered = plant.record(seed, **condition), [], []
    for weights in ({"state_cost": plant.M, "input_cost": plant.R}, {}):
        try:
            policy = learn(recording, **weights).policy
            costs.append(plant.excess_cost(policy.gain))
            covered.append(
                np.mean(np.abs(policy.gain - plant.riccati()[0]) <= policy.gain_interval)
            )
        except LearningError:
            costs.append(np.nan)
            covered.append(np.nan)
    compared = condition["noise"] < 0.1 and condition["seconds"] > 1 and "size" not in condition
    peers = [fit_then_lqr(recording, window, plant.M, plant.R) for window in WINDOWS * compared]
    return [*costs, *covered, *map(plant.excess_cost, peers)]
