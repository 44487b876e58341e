"""Algorithms 2 and 3 against Riccati, Kleinman and a case solved by hand."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from scipy.linalg import solve_continuous_are
from truth import (
    CART_POLE,
    TWO_INPUTS,
    changed,
    distance,
    f16_recording,
    kleinman,
    simulation,
    weights,
)

from benchmarks.plants import F16, Plant, random_plant
from qlcts_ros import Channels, Episodes, Method, learn, rank_condition

ESTIMATORS = ["pairwise", "paper"]


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_scalar_plant_solved_by_hand(estimator):
    # ẋ = x + u with the cost 3x² + u²: 2P + 3 − P² = 0, so P = K = 3.
    plant = Plant(*np.reshape([1.0, 1, 3, 1], (4, 1, 1)))
    policy = learn(plant.record(0, 1), method=Method(estimator=estimator)).policy
    assert [policy.gain.item(), policy.value.item()] == pytest.approx([3, 3], rel=1e-6)
    assert policy.input_weight.item() == pytest.approx(1)
    assert policy([2.0]) == pytest.approx([-6])


@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize("seed", range(3))
def test_algorithm_2_reaches_riccati_from_one_second(estimator, seed):
    recording = simulation("f16_regulation", shared={"seed": seed}).record(1.0)
    policy = learn(recording, method=Method(estimator=estimator)).policy
    gain, value = F16.riccati()
    assert distance(policy.gain, gain) <= 1e-7
    assert distance(policy.value, value) <= 1e-6


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_algorithm_3_takes_a_kleinman_step_on_each_episode(estimator):
    loop, method = simulation("f16_regulation"), Method(None, "time_iterative", estimator)
    episodes = Episodes(loop.plant.model.channels, method, initial_gain=[0, 0, 5])
    result = episodes.step(loop.record(1.0))
    while not result.policy.converged:
        loop.controller.offer(result.policy)
        value, gain = kleinman(F16, result.policy.gain)
        result = episodes.step(loop.record(1.0))
        assert distance(result.policy.gain, gain) <= 1e-6
        assert distance(result.policy.value, value) <= 1e-5
    assert distance(result.policy.gain, F16.riccati()[0]) <= 1e-7
    assert distance(result.policy.value, F16.riccati()[1]) <= 1e-6


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_each_iterate_is_kleinmans_even_from_a_high_gain(estimator):
    gain = 8 * CART_POLE.riccati()[0]
    result = learn(CART_POLE.record(0, 3), method=Method(estimator=estimator), initial_gain=gain)
    assert len(result.history) > 4
    for iterate in result.history:
        value, gain = kleinman(CART_POLE, gain)
        assert distance(iterate.value, value) <= 1e-4 * np.linalg.norm(value)
        assert distance(iterate.gain, gain) <= 1e-4 * np.linalg.norm(gain)


def test_iterates_fall_monotonically_and_at_last_quadratically():
    result = learn(CART_POLE.record(0, 3), initial_gain=8 * CART_POLE.riccati()[0])
    values = [each.value - CART_POLE.riccati()[1] for each in result.history]
    assert all(np.linalg.eigvalsh(a - b)[0] > -1e-6 for a, b in pairwise(values))
    errors = [np.linalg.norm(value, 2) for value in values]
    near = [(a, b) for a, b in pairwise(errors) if 1e-3 < a < 1]
    assert near and all(after < before**2 for before, after in near)


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_full_weights_are_learned_from_the_reward(estimator):
    policy = learn(TWO_INPUTS.record(0, 3), method=Method(estimator=estimator)).policy
    assert policy.input_weight == pytest.approx(TWO_INPUTS.R)
    assert policy.state_weight == pytest.approx(TWO_INPUTS.M, abs=1e-8)
    assert policy.gain == pytest.approx(TWO_INPUTS.riccati()[0], abs=1e-5)


@pytest.mark.parametrize("seed", range(36))
def test_random_plants_need_no_initial_gain(seed):
    plant = random_plant(seed, 1 + seed % 12, 1 + seed // 12)
    truth = plant.riccati()[0]
    gain = learn(plant.record(seed, 10, start=1)).policy.gain
    assert distance(gain, truth) <= 1e-4 * np.linalg.norm(truth, 2)


def test_discount_shifts_the_plant_by_half_its_rate():
    value = solve_continuous_are(F16.A - 0.4 * np.eye(3), F16.B, F16.M, F16.R)
    for estimator in ESTIMATORS:
        policy = learn(f16_recording(), method=Method(0.8, estimator=estimator)).policy
        assert distance(policy.value, value) < 1e-6


@pytest.mark.parametrize("noise", [0.0, 0.01])
@pytest.mark.parametrize("factor", [1e3, 1e-3])
def test_a_change_of_unit_changes_nothing_else(noise, factor):
    recording, unit = CART_POLE.record(1, 5, noise), np.array([1, factor, 1, 1])
    gain = learn(recording).policy.gain
    assert learn(changed(recording, states=recording.states * unit)).policy.gain * unit == (
        pytest.approx(gain, rel=1e-6)
    )


def test_a_change_of_unit_leaves_the_saturating_law_alone():
    loop = simulation("f16_tracking", shared={"input_limit": 1.5})
    recording, unit = loop.record(3), np.array([1, 1, 1e3])
    scaled = changed(
        recording, states=recording.states * unit, references=recording.references * unit
    )
    plain, other = (learn(each, loop.plant.model.channels).policy for each in (recording, scaled))
    assert other(scaled.states, scaled.references) == pytest.approx(
        plain(recording.states, recording.references), abs=1e-4
    )


def test_stabilisable_but_uncontrollable_plant():
    plant = replace(F16, A=np.array([[-1.0, 0, 0], [1, 0.5, 1], [0, 0, -1]]))
    gain = learn(plant.record(0, 3, start=1), **weights(plant)).policy.gain
    assert gain == pytest.approx(plant.riccati()[0], rel=1e-5)


def test_tracking_is_solved_on_the_excited_references():
    recording = simulation("f16_tracking").record(3)
    channels = Channels(["alpha", "q", "e"], ["u"], ["alpha_ref", "q_ref", "e_ref"])
    result = learn(recording, channels, state_cost=[1, 1, 25], input_cost=1)
    generator, zero = np.diag([-2.0, -2, 0]), np.zeros((3, 3))
    F = np.block([[F16.A, F16.A - generator], [zero, generator]]) - 0.05 * np.eye(6)
    G = np.vstack([F16.B, np.zeros((3, 1))])
    truth = G.T @ solve_continuous_are(F, G, np.diag([1, 1, 25, 0, 0, 0]), 1)
    assert result.unexcited == ("alpha_ref", "q_ref")
    assert result.policy.gain == pytest.approx(truth * [1, 1, 1, 0, 0, 1], abs=1e-7)


def test_rank_condition_of_lemma_1_names_what_is_missing():
    assert rank_condition(f16_recording()).holds
    loop = simulation("f16_tracking")
    condition = rank_condition(loop.record(3), loop.plant.model.channels)
    assert (condition.rank, condition.required) == (15, 28)
    assert all("alpha_ref)" in name or "q_ref)" in name for name in condition.missing)


def test_no_window_spans_a_gap():
    whole, kept = f16_recording(3), np.random.default_rng(0).random(3001) > 0.05
    holed = changed(whole, **{name: v[kept] for name, v in vars(whole).items() if v is not None})
    result = learn(holed)
    assert result.gaps > 100
    assert distance(result.policy.gain, F16.riccati()[0]) < 1e-7


@pytest.mark.parametrize("plant", [F16, CART_POLE, TWO_INPUTS])
def test_bound_of_lemma_4_under_the_worst_exploration(plant):
    result, size = learn(plant.record(0, 3), initial_gain=3 * plant.riccati()[0]), 0.7
    points = np.random.default_rng(0).standard_normal((500, len(plant.A)))
    for before, iterate in pairwise(result.history):
        gain, value = before.gain, iterate.value
        decay = np.linalg.eigvalsh(plant.M + gain.T @ plant.R @ gain)[0]
        bound = 2 * size * np.linalg.norm(plant.R @ iterate.gain, 2) / decay
        x = points * 1.001 * bound / np.linalg.norm(points, axis=1, keepdims=True)
        push = x @ value @ plant.B
        worst = size * push / np.linalg.norm(push, axis=1, keepdims=True)
        rates = x @ plant.A.T + (worst - x @ gain.T) @ plant.B.T
        assert ((x @ value * rates).sum(axis=1) < 0).all()  # outside the bound the value falls
