"""Clean data, no initial gain and the cost from the reward, against SciPy's Riccati solver."""

from pathlib import Path

import numpy as np

from benchmarks.figures import figure
from benchmarks.plants import Plant, published, random_plant
from qlcts_ros import LearningError, learn
from qlcts_ros.loop.simulation import Simulation
from qlcts_ros.scenario import Scenario
from qlcts_ros.settings import ControllerSettings, LearnerSettings, PlantSettings, SharedSettings

RANDOM_PLANTS = 200


def run(data: Path | None) -> None:
    """Print the figures."""
    for name, plant in published(data).items():
        recording = plant.record(0, 10, start=1)
        try:
            figure(
                f"{name}, relative gain error",
                error(plant, learn(recording).policy.gain),
                most=1e-4,
            )
        except LearningError as refusal:
            print(f"  {name} is refused: {refusal}")
            gain = learn(recording, state_cost=plant.M, input_cost=plant.R).policy.gain
            figure(f"{name}, with the weights given", error(plant, gain), most=1e-4)

    plants = [
        random_plant(seed, 1 + seed % 12, 1 + seed // 12 % 3) for seed in range(RANDOM_PLANTS)
    ]
    for label, way in (("from a recording", recorded), ("live from a zero gain", live)):
        errors = np.array([way(plant, seed) for seed, plant in enumerate(plants)])
        figure(f"{RANDOM_PLANTS} random plants {label}, refused", np.isnan(errors).sum(), most=0)
        figure("  worst relative gain error", np.nanmax(errors), most=1e-4)


def error(plant: Plant, gain: np.ndarray) -> float:
    """Return the relative error of a gain."""
    truth = plant.riccati()[0]
    return float(np.linalg.norm(gain - truth) / np.linalg.norm(truth))


def recorded(plant: Plant, seed: int) -> float:
    """Learn from 10 s under a detuned gain; NaN if refused."""
    try:
        return error(plant, learn(plant.record(seed, 10, start=1)).policy.gain)
    except LearningError:
        return np.nan


def live(plant: Plant, seed: int) -> float:
    """Learn in the simulated loop with the default settings; NaN if it does not converge."""
    n, m = plant.B.shape
    shared = SharedSettings([f"x{i}" for i in range(n)], [f"u{i}" for i in range(m)], seed=seed)
    settings = PlantSettings(plant.M, plant.R, plant.A, plant.B, np.ones(n))
    simulation = Simulation(
        Scenario("random", shared, ControllerSettings(), LearnerSettings(), settings)
    )
    try:
        for _ in simulation.run(30):
            if simulation.learner.phase == "converged":
                return error(plant, simulation.learner.policy.gain)
    except LearningError:
        pass
    return np.nan
