"""Noisy and imperfect recordings."""

import numpy as np
import pytest
from truth import (
    CART_POLE,
    SPRING,
    TWO_INPUTS,
    changed,
    distance,
    f16_recording,
    rig,
    two_levels,
    weights,
)

from benchmarks.plants import F16, Plant, random_plant
from qlcts_ros import Channels, Episodes, LearningError, Method, Policy, learn
from qlcts_ros.learning.windows import Windows, taper


@pytest.mark.parametrize("plant", [F16, CART_POLE, TWO_INPUTS])
def test_one_percent_noise_and_a_noisy_reward(plant):
    recording = plant.record(0, 15, noise=0.01)
    noise = 0.05 * recording.reward.std() * np.random.default_rng(1).standard_normal(len(recording))
    assert plant.excess_cost(learn(recording, **weights(plant)).policy.gain) < 1e-5
    noisy = changed(recording, reward=recording.reward + noise)
    assert plant.excess_cost(learn(noisy).policy.gain) < 1e-3


def test_pairwise_estimator_is_a_linear_fit_followed_by_riccati():
    recording, stride = TWO_INPUTS.record(0, 10, noise=0.05), 100
    x, window = recording.states, taper(stride).ravel()
    steps = np.hstack([np.diff(x, axis=0) / 1e-3, (x[1:] + x[:-1]) / 2, recording.inputs[:-1]])
    rows = np.array([window @ steps[k : k + 3 * stride] for k in range(0, 9701, stride)])
    A, B = np.hsplit(np.linalg.lstsq(rows[:, 3:], rows[:, :3], rcond=None)[0].T, [3])
    method = Method(window=0.3, input_timing="held")
    gain = learn(recording, method=method, **weights(TWO_INPUTS)).policy.gain
    assert distance(gain, Plant(A, B, TWO_INPUTS.M, TWO_INPUTS.R).riccati()[0]) < 1e-5


@pytest.mark.parametrize(
    "condition",
    [{"seconds": 5, "noise": 0.2}, {"seconds": 1, "noise": 0.05}, {"seconds": 5, "noise": 0.05}],
)
def test_no_accepted_gain_destabilises_and_the_intervals_cover(condition):
    covered = []
    for seed in range(24):
        plant = CART_POLE if seed % 4 == 0 else random_plant(seed, 2 + seed % 3, 1 + seed % 2)
        try:
            policy = learn(plant.record(seed, **condition), **weights(plant)).policy
        except LearningError:
            continue
        assert np.isfinite(plant.excess_cost(policy.gain))
        covered.append(np.mean(np.abs(policy.gain - plant.riccati()[0]) <= policy.gain_interval))
    assert len(covered) >= 8
    assert np.mean(covered) >= 0.85


def test_quantised_encoders():
    recording, count = CART_POLE.record(0, 15), 2 * np.pi / 2048
    rounded = changed(recording, states=np.round(recording.states / count) * count)
    assert CART_POLE.excess_cost(learn(rounded, **weights(CART_POLE)).policy.gain) < 1e-3


@pytest.mark.parametrize("noise", [0.0, 0.002])
def test_delay_of_the_input_is_found(noise):
    recording = TWO_INPUTS.record(0, 10, noise)
    early = changed(recording, inputs=np.roll(recording.inputs, -20, axis=0))[:-20]
    result = learn(early, **weights(TWO_INPUTS))
    assert result.timing == "held, acting 20 ms late"
    assert TWO_INPUTS.excess_cost(result.policy.gain) < 1e-6
    told = learn(early, method=Method(input_delay=0.02), **weights(TWO_INPUTS))
    assert told.policy.gain == pytest.approx(result.policy.gain)


def test_smooth_input_is_found_to_be_interpolated():
    recording = TWO_INPUTS.record(0, 20)
    rows = slice(None, None, 20)
    centred = (recording.inputs + np.roll(recording.inputs, 1, axis=0)) / 2
    result = learn(changed(recording, inputs=centred)[1:][rows], **weights(TWO_INPUTS))
    assert result.timing == "interpolated"
    assert TWO_INPUTS.excess_cost(result.policy.gain) < 1e-3


@pytest.mark.parametrize("given", [True, False])
def test_operating_point_away_from_zero(given):
    recording, state, effort = f16_recording(10), np.array([30, -20, 10.0]), 4.0
    moved = changed(recording, states=recording.states + state, inputs=recording.inputs + effort)
    if given:
        policy = learn(moved, method=Method(operating_point=state), **weights(F16)).policy
    else:
        policy = learn(moved).policy
    policy = Policy.from_json(policy.to_json())
    assert policy(state) == pytest.approx([effort], abs=1e-4)
    assert policy(state + 1) == pytest.approx(effort - F16.riccati()[0].sum(), abs=1e-4)


def test_trim_under_a_limit_keeps_the_small_signal_gain():
    recording, state = f16_recording(10), np.array([30, -20, 10.0])
    moved = changed(recording, states=recording.states + state, inputs=recording.inputs + 4)
    channels, method = Channels(["a", "b", "c"], ["u"], (), 8), Method(operating_point=state)
    policy = learn(moved, channels, method, **weights(F16)).policy
    assert (policy(state + 1e-4) - 4) / 1e-4 == pytest.approx(-F16.riccati()[0].sum(), rel=1e-3)
    assert abs(policy(state + 1e6).item()) <= 8


@pytest.mark.parametrize("noise", [1e-8, 1e-6, 1e-4])
@pytest.mark.parametrize("plant", [SPRING, CART_POLE])
def test_smooth_exploration_on_nearly_clean_data_is_not_taken_for_feedback(plant, noise):
    gain = learn(plant.record(0, 3, noise), **weights(plant)).policy.gain
    assert plant.excess_cost(gain) < 1e-6


@pytest.mark.parametrize("delay", [1, 2, 3])
@pytest.mark.parametrize("sinusoids", [2, 5, 12])
def test_exploration_on_a_noiseless_nonlinear_plant_is_not_taken_for_feedback(delay, sinusoids):
    phases = np.outer(np.arange(1500) * 0.01, np.geomspace(0.5, 8, sinusoids))
    recording = rig(SPRING, np.sin(phases).mean(axis=1), [3, 1], delay=delay, noise=0)
    bent = changed(recording, states=recording.states + 0.1 * recording.states**3)
    assert SPRING.excess_cost(learn(bent, **weights(SPRING)).policy.gain) < 1e-3


@pytest.mark.parametrize(("period", "warned"), [(0.01, False), (0.02, True)])
def test_a_mode_that_feedback_could_have_made_is_warned_of(period, warned):
    gain = CART_POLE.riccati()[0]
    recording = rig(CART_POLE, two_levels(2000, 5), gain, period, noise=1e-4)
    warnings = learn(recording, **weights(CART_POLE)).checks.warnings
    assert ["grows at 6.26/s" in warning for warning in warnings] == [True] * warned


def test_a_single_step_is_excitation():
    recording = rig(SPRING, 1.0 * (np.arange(9000) > 1001), period=1e-3, noise=1e-6)
    assert SPRING.excess_cost(learn(recording, **weights(SPRING)).policy.gain) < 1e-6


@pytest.mark.parametrize(("speed", "warned"), [(19, False), (21, True)])
def test_gain_that_is_too_fast_for_the_logs_rate_is_warned_of(speed, warned):
    """By hand: for ẋ = u, K is √M, and held for h it is stable while Kh < 2."""
    plant = Plant(*np.reshape([0, 1, speed**2, 1.0], (4, 1, 1)))
    result = learn(rig(plant, two_levels(600, 3), period=0.1, noise=0), **weights(plant))
    assert ["own 10 Hz" in warning for warning in result.checks.warnings] == [True] * warned


def test_operating_point_that_is_no_equilibrium_is_warned_of():
    recording = rig(SPRING, two_levels(2000, 50))
    for point, count in (([-1, 0], 0), ([0, 1], 1)):
        result = learn(recording, method=Method(operating_point=point), **weights(SPRING))
        assert sum("no equilibrium" in warning for warning in result.checks.warnings) == count


def test_cost_from_a_rounded_reward_under_an_input_of_two_levels():
    recording = rig(SPRING, two_levels(3000, 20), noise=0)
    reward = recording.states**2 @ SPRING.M.diagonal() + recording.inputs[:, 0] ** 2
    assert SPRING.excess_cost(learn(changed(recording, reward=reward.round(4))).policy.gain) < 1e-6


def test_noisy_episodes_end_once_the_steps_are_only_noise():
    method = Method(algorithm="time_iterative")
    episodes = Episodes(Channels(["x", "v"], ["u"]), method, **weights(SPRING))
    policies = (episodes.step(SPRING.record(seed, 3, 0.01)).policy for seed in range(14))
    assert SPRING.excess_cost(next(each for each in policies if each.converged).gain) < 1e-3


def test_a_knock_is_left_out():
    recording = TWO_INPUTS.record(0, 20, noise=0.002)
    inputs = recording.inputs.copy()
    inputs[9000:9100] += 2  # the plant did not get what the log says
    result = learn(changed(recording, inputs=inputs), **weights(TWO_INPUTS))
    assert 0.1 <= result.left_out < 2
    assert TWO_INPUTS.excess_cost(result.policy.gain) < 1e-6


@pytest.mark.parametrize("stride", [1, 2, 7])
def test_sums_over_even_steps_equal_the_general_ones(stride):
    random = np.random.default_rng(stride)
    states, applied, steps = random.random((201, 3)), random.random((200, 2)), np.full(200, 0.01)
    steps[50] = np.nan
    even = Windows.over(states, applied, steps, stride).sums
    uneven = Windows.over(states, applied, steps + 1e-15 * random.random(200), stride).sums
    usable = np.isfinite(uneven[:, -1])
    assert (np.isfinite(even[:, -1]) == usable).all()
    assert even[usable] == pytest.approx(uneven[usable], abs=1e-10)
