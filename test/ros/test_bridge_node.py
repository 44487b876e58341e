"""The bridge and the controller as processes, with this test as the rig."""

import math
import re
import signal
from pathlib import Path

import pytest

from qlcts_ros.scenario import load_scenario

SCENARIO = """\
/**:
  ros__parameters:
    states: ["cart/position", "cart/velocity"]
    inputs: ["cart/effort"]
    references: ["goal", ""]
/**/bridge:
  ros__parameters:
    state_cost: [1, 1]
    input_cost: 1
    state_trim: [1, 0]
    safe_command: -7
    state_limit: 2
    state_timeout: 1
    command_timeout: 1
/**/controller:
  ros__parameters:
    initial_gain: [4, 1]
    exploration: 0
"""


class Rig:
    """A cart that stands still at `position`, and falls silent if that is None."""

    def __init__(self, ros):
        from sensor_msgs.msg import JointState
        from std_msgs.msg import Float64MultiArray

        def publish():
            if self.position is not None:
                message = JointState(
                    name=["other", "cart"], position=[9.0, self.position], velocity=[9.0, 0.0]
                )
                message.header.stamp = ros.node.get_clock().now().to_msg()
                joints.publish(message)

        self.position, self._ros = 1.5, ros
        self.commands = ros.listen(Float64MultiArray, "forward_command_controller/commands")
        joints = ros.node.create_publisher(JointState, "joint_states", 10)
        ros.node.create_timer(0.01, publish)

    def gets(self, command):
        self._ros.until(lambda: self.commands and self.commands[-1].data[0] == command)

    def arm(self):
        self.position = 1.5
        self._ros.until(lambda: self._ros.call("bridge/arm").success)
        self.gets(-2)


def test_the_safety_net(ros):
    Path("rig.yaml").write_text(SCENARIO)
    scenario, rig = load_scenario("rig.yaml"), Rig(ros)
    bridge, controller = ros.start(scenario, "bridge", "controller")
    ros.diagnosed("/bridge", "not armed yet")
    ros.diagnosed("/controller", "ok")
    assert {command.data[0] for command in rig.commands} == {-7}

    rig.arm()
    assert ros.set("bridge", "set_point", [1.25]).successful
    rig.gets(-1)
    assert not ros.set("bridge", "set_point", [math.nan]).successful
    assert ros.set("bridge", "set_point", [1.0]).successful

    for position, reason in ((3.5, "past its limit"), (math.nan, "not finite"), (None, "stale")):
        rig.position = position
        rig.gets(-7)
        assert not ros.call("bridge/arm").success
        rig.position = 1.5
        assert ros.diagnosed("/bridge", reason)["armed"] == "False"
        rig.arm()

    assert ros.call("bridge/stop").success
    rig.gets(-7)
    rig.arm()
    assert ros.call("controller/stop").success
    rig.gets(-7)
    assert "the controller is stopped" in ros.call("bridge/arm").message
    assert ros.call("controller/arm").success
    rig.arm()
    controller.end(signal.SIGKILL)
    rig.gets(-7)
    # A kill can hold up the rig's messages too, so the latched reason may be a stale state.
    assert ros.diagnosed("/bridge", "stopped: ")["armed"] == "False"
    ros.until(lambda: "the controller is silent" in ros.call("bridge/arm").message)

    ros.start(scenario, "controller")
    rig.arm()
    assert bridge.end(signal.SIGTERM) == 0
    rig.gets(-7)
    assert all(math.isfinite(command.data[0]) for command in rig.commands)


@pytest.mark.parametrize(("name", "allowed"), [("jsbsim_f16", 5), ("mujoco_cart_pole", 2)])
def test_worked_example_ends_near_lqr_on_the_simulators_linearisation(ros, name, allowed):
    pytest.importorskip(name.partition("_")[0], reason="the extra 'examples' is not installed")
    run = ros.qlcts("example", name, "--duration", 14, "--out", "out")
    assert run.end() == 0
    costs = re.search(r"learned (\S+), first gain (\S+), LQR (\S+) ", run.output).groups()
    learned, first, lqr = map(float, costs)
    assert learned < first and learned < lqr * (1 + allowed / 100)
    assert "past its limit" not in run.output
