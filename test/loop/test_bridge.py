from math import nan

import numpy as np
import pytest

from qlcts_ros import Channels, InputError
from qlcts_ros.loop.bridge import Bridge
from qlcts_ros.settings import BridgeSettings

CHANNELS = Channels(["cart/position", "cart/velocity"], ["cart/effort"], ["goal", ""], 4.0)
SETTINGS = {
    "state_cost": [2, 3],
    "input_cost": 1,
    "state_trim": [10, 0],
    "input_trim": 5,
    "safe_command": -1,
    "state_limit": [2, 50],
}


def cycle(bridge, now, position=10.5, **more):
    joints = {"cart/velocity": 1.0, "other/position": nan, "cart/position": position}
    return bridge.cycle(round(now * 1e9), joints | {f"cart/{k}": v for k, v in more.items()}, now)


def armed(**settings):
    bridge = Bridge(CHANNELS, BridgeSettings(**SETTINGS | settings))
    bridge.command(np.array([0.0]), 0.0)
    cycle(bridge, 0.0)
    assert bridge.arm(0.0) is None
    return bridge


def test_it_starts_disarmed_and_arms_only_with_a_state_and_a_controller():
    bridge = Bridge(CHANNELS, BridgeSettings(**SETTINGS))
    assert "stale" in bridge.arm(0.0)
    cycle(bridge, 0.0)
    assert "controller is silent" in bridge.arm(0.0)
    bridge.command(np.array([1.0]), 0.0)
    assert cycle(bridge, 0.01).reward is None
    assert bridge.output == [-1]


def test_trim_set_point_and_reward():
    bridge = armed()
    bridge.set_point(np.array([10.25]))
    result = cycle(bridge, 0.01)
    assert result.sample.tolist() == [0.5, 1.0, 0.25, 0.0]
    assert result.reward == pytest.approx(2 * 0.25**2 + 3)
    assert bridge.output == [5]


def test_the_applied_input_is_the_measured_effort_or_else_the_clipped_command():
    bridge = armed()
    bridge.command(np.array([99.0]), 0.01)
    assert cycle(bridge, 0.01, effort=nan).sample[-1] == 4
    assert cycle(bridge, 0.02, effort=6.5).sample[-1] == 1.5
    assert bridge.output == [9]


def test_rate_limit_starts_from_the_safe_command():
    bridge = armed(rate_limit=100)
    cycle(bridge, 0.01)
    assert bridge.output == pytest.approx([0])


@pytest.mark.parametrize(
    ("fault", "reason"),
    [
        (lambda bridge: bridge.watch(0.2), "state is stale"),
        (lambda bridge: [cycle(bridge, t) for t in (0.06, 0.12)], "controller is silent"),
        (lambda bridge: cycle(bridge, 0.02, position=nan), "'cart/position' is nan"),
        (lambda bridge: cycle(bridge, 0.02, position=12.5), "past its limit of 2"),
        (lambda bridge: bridge.command(np.array([np.inf]), 0.02), "sent the command [inf]"),
    ],
)
def test_each_fault_latches_the_safe_command_until_armed_again(fault, reason):
    bridge = armed()
    cycle(bridge, 0.01)
    fault(bridge)
    assert bridge.output == [-1]
    bridge.command(np.array([1.0]), 0.3)
    cycle(bridge, 0.3)
    assert reason in bridge.guard.stopped and bridge.output == [-1]
    assert bridge.arm(0.3) is None
    cycle(bridge, 0.31)
    assert bridge.output == [6]


def test_a_frozen_stamp_counts_as_stale():
    bridge = armed()
    for now in (0.05, 0.1, 0.15):
        bridge.command(np.array([1.0]), now)
        bridge.cycle(0, {"cart/position": 10.0, "cart/velocity": 0.0}, now)
        bridge.watch(now)
    assert "stale" in bridge.guard.stopped and "stamp stands still" in bridge.guard.stopped


def test_it_stops_with_the_controller_and_arms_only_after_it():
    bridge = armed()
    bridge.controller_stopped("too far")
    assert bridge.output == [-1]
    assert bridge.arm(0.0) == "the controller is stopped (too far)"
    bridge.controller_stopped("")
    assert bridge.guard.stopped and bridge.arm(0.0) is None


def test_a_set_point_out_of_bounds_is_refused():
    with pytest.raises(InputError, match="'cart/position' is 3, past its limit of 2"):
        armed().set_point(np.array([13.0]))
