"""Nodes on their own: restarts, services, parameters, diagnostics and policies from outside."""

import json
import signal
from dataclasses import replace
from pathlib import Path

import pytest

from benchmarks.plants import F16
from qlcts_ros import Policy
from qlcts_ros.scenario import load_scenario
from qlcts_ros.settings import SECTIONS

SCENARIO = load_scenario("f16_regulation").with_values(
    plant={"rate": 200, "wait": 60}, learner={"min_data": 1}
)
NODES = "plant", "controller", "learner"


@pytest.fixture
def active(ros):
    """The policies that the controller has run."""
    from harness import LATCHED
    from std_msgs.msg import String

    messages = ros.listen(String, "active_policy", LATCHED)
    return lambda: json.loads(messages[-1].data) if messages else {}


def test_each_node_is_killed_in_turn_and_rejoins(ros, active):
    plant, controller, learner = ros.start(SCENARIO, *NODES)
    ros.until(lambda: active().get("converged"))
    gain = active()["gain"]

    learner.end(signal.SIGKILL)
    assert ros.diagnosed("/controller")["policy"] == "off_policy"
    (learner,) = ros.start(SCENARIO, "learner")
    ros.until(lambda: "converged" in learner.output)
    assert Policy.load("out/policy.json").gain.tolist() == gain
    assert Path("out/earlier-1/log.csv").exists()

    controller.end(signal.SIGKILL)
    ros.diagnosed("/plant", "the controller is silent, so the input is zero")
    ros.start(SCENARIO, "controller")
    ros.diagnosed("/controller", "off_policy")
    ros.until(lambda: ros.diagnosed("/plant")["latency_ms"] != "nan")

    plant.end(signal.SIGKILL)
    ros.diagnosed("/controller", "the state is stale, so the command is zero")
    ros.start(SCENARIO, "plant")
    ros.until(lambda: float(ros.diagnosed("/controller")["rate_hz"]) > 0)
    assert active()["gain"] == gain


def test_services_parameters_and_diagnostics(ros, active):
    from rcl_interfaces.srv import DescribeParameters
    from sensor_msgs.msg import JointState

    ros.start(SCENARIO, *NODES)
    figures = ros.diagnosed("/learner", "converged")
    assert {"rate_hz", "lost_samples", "excitation", "phase"} <= set(figures)
    assert float(ros.diagnosed("/plant")["latency_ms"]) >= 5
    for node in NODES:
        names = list(SECTIONS[node].declared())
        answer = ros.call(f"{node}/describe_parameters", DescribeParameters, names=names)
        assert [bool(each.description) for each in answer.descriptors] == [True] * len(names)

    assert "must be from 0" in ros.set("controller", "exploration", [-1.0]).reason
    assert not ros.set("controller", "fade", 2.0).successful
    assert ros.set("controller", "exploration", 2).successful
    assert ros.call("learner/relearn").success
    ros.until(lambda: not active()["converged"])
    ros.until(lambda: active()["converged"])
    assert F16.excess_cost(Policy.load("out/policy.json").gain) < 1e-8

    commands = ros.listen(JointState, "command", 1)
    assert ros.call("controller/stop").success
    ros.diagnosed("/controller", "stopped: the service 'stop' was called")
    assert list(commands[-1].position) == [0]
    assert ros.call("controller/arm").success
    ros.until(lambda: commands[-1].position[0] != 0)

    plots = ros.listen(JointState, "plot")
    assert ros.until(lambda: plots)[0].name == [*SCENARIO.channels.names, "reward"]
    ros.node.create_publisher(JointState, "state", 10)
    ros.diagnosed("/learner", "topic '/state' has 2 publishers: operator, plant")


def test_bad_policies_are_refused_or_rolled_back(ros, active):
    from harness import LATCHED
    from std_msgs.msg import String

    _, controller, _ = ros.start(SCENARIO.with_values(controller={"probation": 2}), *NODES)
    ros.until(lambda: active().get("converged"))
    good, publisher = (
        Policy.from_json(json.dumps(active())),
        ros.node.create_publisher(String, "policy", LATCHED),
    )
    for text, reason in (
        ("{", "not valid JSON"),
        (good.to_json().replace("alpha", "beta"), "the policy has states"),
    ):
        publisher.publish(String(data=text))
        ros.until(lambda reason=reason: reason in controller.output)
        assert active()["gain"] == good.gain.tolist()

    publisher.publish(String(data=replace(good, gain=-20 * good.gain).to_json()))
    ros.until(lambda: active().get("rolled_back"))
    assert active()["gain"][0] == pytest.approx(good.gain[0])
    assert "rolled back a policy" in controller.output


def test_a_node_refuses_a_bad_parameter_in_one_line(ros):
    node = ros.python("-m", "qlcts_ros.nodes", "controller", "--ros-args", "-p", "seed:=-1")
    assert node.end() == 2
    assert node.output.splitlines()[-1].startswith("controller: seed must be from 0")
