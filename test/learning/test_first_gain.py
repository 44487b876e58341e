"""First stabilising gains from data alone, and the two baselines."""

import numpy as np
import pytest
from scipy.linalg import solve_continuous_lyapunov
from truth import CART_POLE, TWO_INPUTS, distance, f16_recording, simulation

from benchmarks.plants import F16, random_plant
from qlcts_ros import Channels, Episodes, Method, learn
from qlcts_ros.learning.baselines import ActorCritic
from qlcts_ros.learning.basis import Basis
from qlcts_ros.learning.evidence import prepare
from qlcts_ros.learning.gramian import gramian_start, project, search
from qlcts_ros.learning.problem import Problem
from qlcts_ros.learning.windows import box
from qlcts_ros.paper import experiments

PLANTS = [CART_POLE, TWO_INPUTS, *(random_plant(seed, 2 + seed, 1 + seed % 2) for seed in range(3))]


def stabilises(plant, gain):
    return np.linalg.eigvals(plant.A - plant.B @ gain).real.max() < 0


@pytest.mark.parametrize("start", ["mirror", "lmi"])
@pytest.mark.parametrize("estimator", ["pairwise", "paper"])
@pytest.mark.parametrize("plant", PLANTS)
def test_first_gain_stabilises(plant, estimator, start):
    result = learn(plant.record(0, 4, start=1), method=Method(estimator=estimator, start=start))
    assert stabilises(plant, result.first_gain)
    assert plant.excess_cost(result.policy.gain) < 1e-8


@pytest.mark.parametrize("plant", PLANTS)
def test_bmi_start_stabilises(plant):
    n, m = plant.B.shape
    channels = Channels([f"x{i}" for i in range(n)], [f"u{i}" for i in range(m)])
    result = Episodes(channels, Method(algorithm="on_policy")).step(plant.record(0, 3))
    assert stabilises(plant, result.first_gain)


def test_gramian_from_state_resets_reads_no_dynamics():
    resets = [F16.record(seed, 0.1, size=0, start=1) for seed in range(12)]
    wrong = Problem(-np.eye(3), F16.B, F16.M, F16.R, 0.0, 3)
    start = gramian_start(prepare(resets, None)[0], wrong, box(10))
    gramian = solve_continuous_lyapunov(F16.A.T, -F16.M)
    assert distance(start.value, gramian) < 1e-6
    assert distance(start.gain, F16.B.T @ gramian) < 1e-6


def test_gramian_start_without_resets():
    result = learn(f16_recording(), method=Method(start="gramian"))
    assert distance(result.first_gain, F16.B.T @ solve_continuous_lyapunov(F16.A.T, -F16.M)) < 1e-7


def test_projection_of_a_quadratic_is_exact_and_the_search_descends():
    points, basis = np.random.default_rng(0).standard_normal((200, 3)), Basis("quartic")
    weights = project(TWO_INPUTS.M, basis.values, points)
    assert weights == pytest.approx([4, 2, 0, 2, 0, 1] + [0] * 15, abs=1e-10)
    found = search(np.ones((1, 2)), lambda gains: ((gains - 3) ** 2).sum(axis=(1, 2)))
    assert found == pytest.approx(3, rel=0.2)


def trial(label):
    return experiments.run(next(row for row in experiments.rows() if row.label == label), 0)


def test_algorithm_1_is_exact_with_resets_and_biased_by_probing_noise():
    assert trial("Algorithm 1, state resets").gain_error < 1e-3
    assert trial("Algorithm 1, probing noise").gain_error > 1e-2


def test_critic_of_the_actor_critic_approaches_the_value_of_its_policy():
    problem, gain = Problem(F16.A, F16.B, F16.M, F16.R, 0.0, 3), np.zeros((1, 3))
    learner, truth = ActorCritic(problem, gain), solve_continuous_lyapunov(F16.A.T, -F16.M)
    for seed in range(200):
        samples = prepare(F16.record(seed, 0.5, size=0, start=3), None)[0]
        value = learner.step(samples, problem, gain).value
    assert distance(value, truth) < 0.2 * distance(F16.M, truth)


def test_unstable_plant_is_learned_from_an_open_loop_recording():
    recording = simulation("cart_pole").record(0.5)
    assert np.abs(recording.states[-1, 1]) > 0.1
    gain = learn(recording).policy.gain
    assert CART_POLE.excess_cost(gain) < 1e-8
