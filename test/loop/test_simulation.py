"""The whole loop in one process."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from truth import CART_POLE, F16_TRACKING_OPTIMUM, converge, distance, simulation

from benchmarks.plants import F16
from qlcts_ros.optimum import policy_cost


def test_plant_steps_exactly_under_the_clipped_input():
    plant = simulation("f16_regulation_limited", plant={"rate": 10}).plant
    plant.command(np.array([99.0]))
    plant.advance()
    start = plant.truth
    plant.advance()
    path = solve_ivp(lambda _, x: F16.A @ x + F16.B @ [1.5], (0, 0.1), start[:3], rtol=1e-12)
    assert start[3] == 1.5
    assert plant.truth[:3] == pytest.approx(path.y[:, -1], abs=1e-6)
    assert plant.reward(start) == pytest.approx(start[:3] @ start[:3] + 2 * np.log(2) * 1.5**2)


def test_plant_drops_a_command_that_is_not_renewed():
    plant = simulation("f16_regulation").plant
    plant.command(np.array([1.0]))
    for _ in range(300):
        plant.advance()
    assert plant.abandoned and plant.truth[3] == 0


@pytest.mark.parametrize("seed", range(10))
def test_f16_tracking_converges_early_to_the_optimum_within_the_limit(seed):
    loop = simulation("f16_tracking", shared={"seed": seed})
    rows = converge(loop, 7.5)
    assert np.abs(rows[:, -2]).max() <= 10
    cost = policy_cost(loop.plant.model, loop.learner.policy, 0.1)
    assert cost == pytest.approx(F16_TRACKING_OPTIMUM, rel=1e-3)


def test_f16_tracking_with_sensor_noise():
    loop = simulation("f16_tracking", plant={"sensor_noise": 0.005})
    converge(loop)
    cost = policy_cost(loop.plant.model, loop.learner.policy, 0.1)
    assert cost == pytest.approx(F16_TRACKING_OPTIMUM, rel=1e-2)


def test_exploration_fades_out_after_convergence():
    loop = simulation("f16_tracking")
    converge(loop)
    recording = loop.record(2)[-500:]
    answers = loop.learner.policy(recording.states, recording.references)
    assert recording.inputs[1:] == pytest.approx(answers[:-1])


@pytest.mark.parametrize("algorithm", ["off_policy", "time_iterative"])
@pytest.mark.parametrize("start", ["mirror", "lmi"])
def test_unstable_cart_pole_from_a_zero_gain(algorithm, start):
    loop = simulation("cart_pole", learner={"algorithm": algorithm, "start": start})
    rows = converge(loop)
    assert np.abs(rows[:, 2]).max() < 0.5
    assert distance(loop.learner.policy.gain, CART_POLE.riccati()[0]) < 1e-4


def test_an_unstable_plant_is_held_before_its_cost_is_known():
    loop = simulation("cart_pole", plant={"reward_noise": 0.1})
    list(loop.run(0.1))
    assert not loop.controller.policy.learned and loop.learner.phase == "exploring"
    assert np.abs(converge(loop)[:, 2]).max() < 0.5
    assert CART_POLE.excess_cost(loop.learner.policy.gain) < 1e-3


def test_relearning_follows_a_plant_that_has_changed():
    before, after = simulation("f16_regulation"), simulation("f16_regulation", plant={"B": "0;0;3"})
    converge(before)
    after.learner.inherit(before.learner.policy)
    assert after.learner.phase == "converged"
    after.learner.relearn()
    converge(after)
    assert distance(after.learner.policy.gain, replace(F16, B=3 * F16.B).riccati()[0]) < 1e-6


def test_worse_data_never_replace_a_good_policy():
    clean = simulation("f16_regulation")
    noisy = simulation("f16_regulation", plant={"sensor_noise": 0.01}, learner={"max_data": 6})
    converge(clean)
    noisy.learner.inherit(replace(clean.learner.policy, converged=False))
    converge(noisy)
    assert noisy.learner.policy.same_law(clean.learner.policy)
    assert "was kept" in noisy.learner.findings.notes[-1]


def test_relearning_at_rest_does_not_forget_a_reference():
    moved = simulation("f16_tracking")
    at_rest = simulation("f16_tracking", plant={"initial_reference": [0, 0, 0], "B": "0;0;1.02"})
    converge(moved)
    at_rest.learner.inherit(replace(moved.learner.policy, converged=False, expected_excess_cost=1))
    converge(at_rest)
    assert (at_rest.learner.policy.gain == moved.learner.policy.gain).all()


def test_an_end_at_max_data_is_noted():
    settings = {"max_data": 3, "tolerance": 0}
    loop = simulation("f16_regulation", plant={"sensor_noise": 1e-3}, learner=settings)
    converge(loop)
    assert "ended at max_data (3 s)" in loop.learner.findings.notes[-1]


def test_nothing_is_published_without_exploration():
    loop = simulation("f16_regulation", controller={"exploration": 0})
    list(loop.run(3))
    assert loop.learner.policy is None
    assert "'elevator_command' never varies" in loop.learner.findings.failure
