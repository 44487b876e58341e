"""Each kind of bad data raises its own error, and none returns a gain."""

from dataclasses import replace

import numpy as np
import pytest
from truth import CART_POLE, SPRING, TWO_INPUTS, changed, f16_recording, rig, two_levels, weights

from benchmarks.plants import F16, Plant
from qlcts_ros import Channels, Episodes, Method, Trajectory, errors, learn
from qlcts_ros.learning.first_gain import lmi_gain, pairwise_maps
from qlcts_ros.loop.simulation import Simulation
from qlcts_ros.scenario import load_scenario

NAMED = Channels(["a", "b", "c"], ["left", "right"])


@pytest.mark.parametrize("samples", [0, 1, 2, 12])
def test_too_little_data(samples):
    with pytest.raises(errors.TooLittleDataError, match="record for longer"):
        learn(f16_recording()[:samples])


def test_dead_input_is_named():
    recording = replace(TWO_INPUTS, B=TWO_INPUTS.B * [1, 0]).record(0, 2)
    with pytest.raises(errors.DeadInputError, match="input 'right' never varies"):
        learn(changed(recording, inputs=recording.inputs * [1, 0]), NAMED)


def test_feedback_without_exploration_lacks_the_rank():
    with pytest.raises(errors.ExcitationError, match="its own exploration"):
        learn(CART_POLE.record(0, 3, size=0))


@pytest.mark.parametrize("lag", [0.0, 0.8])
@pytest.mark.parametrize("digits", [4, 16])
def test_disturbed_feedback_without_exploration_is_not_taken_for_the_plant(lag, digits):
    recording = rig(SPRING, np.zeros(3000), [3, 1], lag=lag, gust=1)
    states, inputs = recording.states.round(digits), recording.inputs.round(digits)
    with pytest.raises(errors.ExcitationError, match="'u1' only follows the states"):
        learn(changed(recording, states=states, inputs=inputs), **weights(SPRING))
    explored = rig(SPRING, 2 * two_levels(3000, 20), [3, 1], lag=lag, gust=1)
    assert SPRING.excess_cost(learn(explored, **weights(SPRING)).policy.gain) < 1e-3


@pytest.mark.parametrize(("delay", "count"), [(6, 1e-9), (3, 0.02)])
def test_late_or_coarse_feedback_without_exploration_is_refused_too(delay, count):
    recording = rig(SPRING, np.zeros(3000), [3, 1], delay=delay, gust=1)
    inputs = np.round(np.roll(recording.inputs, delay, axis=0) / count) * count
    applied = changed(recording, inputs=inputs)[delay:]
    with pytest.raises(errors.ExcitationError, match="only follows the states"):
        learn(applied, **weights(SPRING))


def test_noiseless_feedback_without_exploration_shows_as_a_mode_at_the_sample_rate():
    recording = rig(SPRING, np.zeros(3000), [3, 1], gust=1, noise=0)
    with pytest.raises(errors.ExcitationError, match="as fast as they are sampled"):
        learn(recording, **weights(SPRING))


@pytest.mark.parametrize("delay", [45, 120])
def test_gain_that_a_long_delay_in_the_log_would_destabilise(delay):
    with pytest.raises(errors.CheckError, match=r"delay of (450 ms|1\.2 s)"):
        learn(rig(SPRING, two_levels(6000, 300), delay=delay), **weights(SPRING))


def test_a_long_delay_that_is_found_must_be_confirmed():
    recording = rig(SPRING, two_levels(6000, 300), delay=28)
    with pytest.raises(errors.CheckError, match=r"confirm it with .* input_delay 0\.28"):
        learn(recording, **weights(SPRING))
    gain = learn(recording, method=Method(input_delay=0.28), **weights(SPRING)).policy.gain
    assert SPRING.excess_cost(gain) < 1e-6


def test_unstable_mode_out_of_reach():
    scenario = load_scenario("f16_regulation").with_values(plant={"A": np.diag([0.5, -2, -1])})
    with pytest.raises(errors.UnstabilisableError, match=r"\+0.5/s in 'alpha'"):
        learn(Simulation(scenario).record(2), scenario.channels)


def test_infeasible_lmi():
    with pytest.raises(errors.InfeasibleLmiError):
        lmi_gain(*pairwise_maps(np.diag([0.5, -1]), np.array([[0], [1.0]])))


@pytest.mark.parametrize("distort", [np.sqrt, np.negative, np.square])
def test_reward_of_another_form(distort):
    recording = f16_recording(5)
    with pytest.raises(errors.RewardMismatchError):
        learn(changed(recording, reward=distort(recording.reward)))


def test_iteration_from_a_gain_that_does_not_stabilise():
    with pytest.raises(errors.DivergenceError, match="initial gain leaves a pole"):
        learn(CART_POLE.record(0, 2), initial_gain=np.zeros(4))


def test_gramian_start_on_an_unstable_plant():
    with pytest.raises(errors.DivergenceError, match="only stable plants"):
        learn(CART_POLE.record(0, 2), method=Method(start="gramian"))


def test_discounted_optimum_that_does_not_stabilise():
    plant = Plant(*np.reshape([0.2, 1, 0.01, 1], (4, 1, 1)))
    with pytest.raises(errors.CheckError, match="lower the discount"):
        learn(plant.record(0, 2), method=Method(discount=2))


def test_gain_that_the_loops_delay_would_destabilise():
    with pytest.raises(errors.CheckError, match="delay of 200 ms"):
        learn(CART_POLE.record(0, 2), method=Method(loop_delay=0.2))


def test_pendulum_far_from_linear():
    time, state, states = np.arange(10_000) * 2e-3, np.zeros(2), []
    inputs = 7 * np.sin(2.6 * time) + 2 * np.sin(7 * time) + np.sin(17 * time)
    for torque in inputs:
        states.append(state)
        state = state + 2e-3 * np.array([state[1], torque - 9.81 * np.sin(state[0]) - state[1] / 2])
    with pytest.raises(errors.CheckError, match="nonlinear"):
        learn(Trajectory(time, states, inputs), state_cost=[1, 1], input_cost=1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"state_cost": [1, 1], "input_cost": 1}, "diagonal of 3"),
        ({"state_cost": [1, 1, 1]}, "given together"),
        ({"state_cost": [1, -1, 1], "input_cost": 1}, "semidefinite"),
        ({"state_cost": [1, 1, 1], "input_cost": 0}, "positive definite"),
        ({"state_cost": np.triu(np.ones((3, 3))), "input_cost": 1}, "symmetric"),
        ({"initial_gain": [1, 2]}, "1x3"),
        ({"channels": NAMED}, "3 states, 2 inputs"),
        ({"method": Method(algorithm="time_iterative")}, "fresh episode"),
        ({"method": Method(algorithm="constrained_off_policy")}, "needs an input_limit"),
    ],
)
def test_malformed_arguments(arguments, message):
    with pytest.raises(errors.InputError, match=message):
        learn(f16_recording(), **arguments)


def test_malformed_recordings():
    with pytest.raises(errors.InputError, match="time must rise"):
        Trajectory([0, 1, 1], [1, 2, 3], [1, 2, 3])
    with pytest.raises(errors.InputError, match=r"inputs must have the shape \(3, channels\)"):
        Trajectory([0, 1, 2], [1, 2, 3], [1, 2])
    with pytest.raises(errors.InputError, match="no cost"):
        learn(changed(f16_recording(), reward=None))


def test_a_refused_episode_leaves_the_iteration_where_it_was():
    channels = Channels(["a", "b", "c"], ["u"])
    episodes = Episodes(channels, Method(algorithm="time_iterative"), **weights(F16))
    episodes.step(F16.record(0, 1))
    with pytest.raises(errors.LearningError):
        episodes.step(F16.record(1, 0.005))
    assert len(episodes.step(F16.record(2, 1)).history) == 1
