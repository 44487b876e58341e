from dataclasses import replace

import numpy as np
import pytest
from truth import converge, simulation

from qlcts_ros import Channels, InputError, Policy
from qlcts_ros.loop.controller import Controller
from qlcts_ros.loop.exploration import Exploration
from qlcts_ros.settings import ControllerSettings

CHANNELS = Channels(["x"], ["u"], (), 2.0)
MS = 1_000_000


def controller(**settings):
    return Controller(CHANNELS, ControllerSettings(**settings))


def policy(gain):
    return Policy(CHANNELS, np.array([[gain]]), np.eye(1), np.eye(1), "off_policy", 1.0)


def commands(controller, states, first=0):
    answers = (controller.command((first + k) * MS, np.array([x, 0])) for k, x in enumerate(states))
    return np.concatenate(list(answers))


@pytest.mark.parametrize("seed", range(5))
def test_commands_are_finite_and_within_the_limit_whatever_comes(seed):
    random, tested = np.random.default_rng(seed), controller(exploration=100, initial_gain=1e6)
    for state in random.choice([np.nan, np.inf, -np.inf, 1e308, -1e90, 0.0, 1.0], 300):
        with np.errstate(over="ignore", invalid="ignore"):
            command = tested.command(int(random.integers(2**62)), np.array([state, 0]))
        assert abs(command.item()) <= 2


def test_exploration_has_the_stated_rms_and_repeats_for_a_seed():
    def signal(seed):
        exploration = Exploration(CHANNELS, ControllerSettings(exploration=0.3), seed)
        return np.concatenate([exploration(time) for time in np.arange(0, 300, 0.03)])

    assert signal(1).std() == pytest.approx(0.3, rel=0.05)
    assert (signal(1) == signal(1)).all() and (signal(1) != signal(2)).any()


def test_a_new_policy_is_blended_in():
    tested = controller(exploration=0, initial_gain=1.0, blend=0.1)
    before = commands(tested, [1.0] * 10)
    tested.offer(policy(-1.0))
    after = commands(tested, [1.0] * 110, first=10)
    assert [before[-1], after[-1]] == pytest.approx([-2 * np.tanh(0.5), 2 * np.tanh(0.5)])
    assert np.abs(np.diff(np.r_[before, after])).max() < 0.021


def test_rate_limit():
    answers = commands(controller(exploration=0, initial_gain=100, rate_limit=50), [0] + [1] * 50)
    assert np.diff(answers[:30]) == pytest.approx(-0.05)


def test_a_state_out_of_bounds_latches_a_stop():
    tested = controller(initial_gain=1.0, state_limit=3)
    assert commands(tested, [1.0, 3.5, 1.0])[1:].tolist() == [0, 0]
    assert "'x' is 3.5, past its limit of 3" in tested.guard.stopped


def test_a_policy_for_other_channels_is_refused():
    with pytest.raises(InputError, match="input_limit"):
        controller().offer(replace(policy(1.0), channels=Channels(["x"], ["u"], (), 5.0)))


def test_a_policy_that_destabilises_is_rolled_back_and_stays_out():
    loop = simulation("cart_pole")
    converge(loop)
    good = replace(loop.learner.policy, converged=False)
    loop.controller.offer(good)
    loop.record(8)
    bad = replace(good, gain=good.gain / 10)
    loop.controller.offer(bad)
    assert np.abs(loop.record(8).states[-1000:, 1]).max() < 0.2
    loop.controller.offer(bad)
    assert len(loop.controller.rollbacks) == 1
    assert loop.controller.policy.same_law(good)


@pytest.mark.parametrize("gain", [[-2, 60, -3, 10], [-186, 307, -104, 67]])
@pytest.mark.parametrize("seed", range(3))
def test_a_better_policy_is_not_rolled_back(seed, gain):
    loop = simulation(
        "cart_pole",
        shared={"seed": seed},
        controller={"initial_gain": gain},
        plant={"sensor_noise": 1e-4},
    )
    list(loop.run(10))
    assert loop.learner.phase == "converged" and not loop.controller.rollbacks


@pytest.mark.parametrize(("before_the_stop", "rollbacks"), [(1.0, 0), (2.0, 1)])
def test_a_policy_is_blamed_for_what_came_before_a_stop_but_not_after(before_the_stop, rollbacks):
    tested = controller(exploration=0, probation=1)
    tested.offer(policy(1.0))
    commands(tested, [1.0] * 1000)
    tested.offer(policy(1.1))
    commands(tested, [before_the_stop] * 50, first=1000)
    assert not tested.rollbacks
    tested.disarmed = True
    commands(tested, [50.0] * 500, first=1050)
    tested.disarmed = False
    commands(tested, [50.0] * 500, first=1550)
    assert len(tested.rollbacks) == rollbacks
