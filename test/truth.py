"""Plants whose answers are known by other means than the package's."""

from functools import cache

import numpy as np
from scipy.linalg import expm, solve_continuous_lyapunov

from benchmarks.plants import F16, Plant
from qlcts_ros import Trajectory
from qlcts_ros.loop.simulation import Simulation
from qlcts_ros.scenario import load_scenario

CART_POLE = Plant(
    np.array([[0, 0, 1, 0], [0, 0, 0, 1], [0, 9.81, 0, 0], [0, 39.24, 0, 0]]),
    np.array([[0], [0], [1], [2.0]]),
    np.diag([20, 10, 1, 1.0]),
    np.eye(1),
)
TWO_INPUTS = Plant(
    np.array([[0, 1, 0], [-2, -0.6, 1], [0.5, 0, -1.5]]),
    np.array([[0, 0.3], [1, 0], [0.2, 2]]),
    np.array([[4, 1, 0], [1, 2, 0], [0, 0, 1.0]]),
    np.array([[1, 0.3], [0.3, 0.5]]),
)
SPRING = Plant(
    np.array([[0, 1], [-4, -0.4]]), np.array([[0], [2.0]]), np.diag([10, 1.0]), np.eye(1)
)
F16_TRACKING_OPTIMUM = 7.3858  # by CasADi and IPOPT: `make bench BENCH=constrained`


def weights(plant):
    return {"state_cost": plant.M, "input_cost": plant.R}


def distance(ours, theirs):
    return np.linalg.norm(ours - theirs, 2)


def kleinman(plant, gain):
    """Return the value of a gain on the true plant, and the gain that improves on it."""
    closed = plant.A - plant.B @ gain
    value = solve_continuous_lyapunov(closed.T, -plant.M - gain.T @ plant.R @ gain)
    return value, np.linalg.solve(plant.R, plant.B.T @ value)


def changed(recording, **signals):
    return Trajectory(**vars(recording) | signals)


@cache
def f16_recording(seconds=2, noise=0.0):
    return F16.record(0, seconds, noise, start=1)


def rig(plant, drive, feedback=0.0, period=0.01, delay=0, lag=0.0, gust=0.0, noise=0.002):
    """Record u = drive − feedback · y. The feedback may lag, and u act `delay` samples late."""
    (n, m), random = plant.B.shape, np.random.default_rng(0)
    step = expm(np.block([[plant.A, plant.B], [np.zeros((m, n + m))]]) * period)[:n]
    gain, state, answer = np.broadcast_to(feedback, (m, n)), np.zeros(n), np.zeros(m)
    measured, inputs = [], [np.zeros(m)] * delay
    for push in drive:
        measured.append(state + noise * random.standard_normal(n))
        answer = lag * answer - (1 - lag) * gain @ measured[-1]
        inputs.append(answer + push)
        state = step @ np.append(state, inputs[-1 - delay] + gust * random.standard_normal(m))
    return Trajectory(np.arange(len(drive)) * period, measured, inputs[delay:])


def two_levels(samples, hold):
    return np.repeat(np.random.default_rng(1).choice([-1.0, 1.0], samples // hold), hold)


def simulation(name, **sections):
    return Simulation(load_scenario(name).with_values(**sections))


def converge(simulation, seconds=30):
    """Run until the learner has converged, and return the rows on the way."""
    rows = []
    for batch in simulation.run(seconds):
        rows.append(batch)
        if simulation.learner.phase == "converged":
            return np.vstack(rows)
    raise AssertionError(f"no convergence in {seconds} s: {simulation.learner.findings.failure}")
