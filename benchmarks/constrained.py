"""F-16 tracking in the simulated loop, 10 seeds, against the optimum that CasADi finds."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.figures import figure
from benchmarks.peers import constrained_optimum
from qlcts_ros.loop.simulation import Simulation
from qlcts_ros.optimum import optimal_cost, policy_cost, riccati
from qlcts_ros.scenario import Scenario, load_scenario

SEEDS, DISCOUNT = 10, 0.1
# The weight on the elevator, λ, sensor noise against each state's RMS, and the target in percent.
CASES = ((25, 10, 0, 0.1), (100, 10, 0, 0.05), (100, 1.5, 0, 0.05), (25, 10, 0.01, 1))


def run(_: Path | None) -> None:
    """Print the figures."""
    for weight, limit, noise, target in CASES:
        scenario = load_scenario("f16_tracking").with_values(
            shared={"input_limit": limit}, plant={"state_cost": [1, 1, weight]}
        )
        plant = Simulation(scenario).plant.model
        best = constrained_optimum(plant, DISCOUNT)
        if noise:
            states = np.vstack(list(Simulation(scenario).run(20)))[:, 1:4]
            scenario = scenario.with_values(
                plant={"sensor_noise": noise * np.sqrt(np.mean(states**2, 0))}
            )
        learners = [learned(scenario, seed) for seed in range(SEEDS)]
        costs = [policy_cost(plant, learner.policy, DISCOUNT) for learner in learners]
        naive = replace(learners[0].policy, gain=riccati(plant, DISCOUNT)[0], remainder=None)
        print(f"  M = diag(1, 1, {weight}), λ = {limit}, noise {noise:.0%}")
        figure("  the report's direct optimum", optimal_cost(plant, DISCOUNT), best)
        figure(
            "  worst cost above CasADi's",
            100 * (max(costs) / best - 1),
            unit="%",
            most=target,
        )
        figure(
            "  tanh of the true LQR gain",
            100 * (policy_cost(plant, naive, DISCOUNT) / best - 1),
            unit="%",
        )
        latest = max(learner.findings.converged_at or np.inf for learner in learners)
        figure("  latest convergence", latest, unit="s", most=None if noise else 7.5)


def learned(scenario: Scenario, seed: int):
    """Run until convergence, and return the learner."""
    simulation = Simulation(scenario.with_values(shared={"seed": seed}))
    for _ in simulation.run(60):
        if simulation.learner.phase == "converged":
            break
    return simulation.learner
