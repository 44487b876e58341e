"""A plant that nothing here knows, with the least scenario there is, through each fault."""

import signal
from pathlib import Path

import numpy as np
import pytest
from truth import TWO_INPUTS

from qlcts_ros import Policy
from qlcts_ros.linear_plant import LinearPlant
from qlcts_ros.optimum import optimal_cost, policy_cost

SCENARIO = """\
/**:
  ros__parameters:
    states: ["position", "speed", "current"]
    inputs: ["left", "right"]
    input_limit: [3.0, 2.0]
"""
FAULTS = ("loss", "reordering", "duplicates", "delay", "best_effort", "nan", "time_jumps", "pause")


@pytest.mark.parametrize("fault", ["none", *FAULTS])
def test_it_learns_within_the_limits(ros, fault):
    Path("plant.yaml").write_text(SCENARIO)
    plant = ros.python(Path(__file__).with_name("external_plant.py"), fault)
    run = ros.qlcts("run", "plant.yaml", "--out", "out")
    ros.until(lambda: "converged" in run.output)
    assert run.end(signal.SIGINT) == 0
    plant.end(signal.SIGTERM)

    commands = np.loadtxt(plant.output.splitlines(), comments="[WARN]")
    assert len(commands) > 300 and (np.abs(commands) <= [3, 2]).all()
    policy = Policy.load("out/policy.json")
    weights, start = (np.diag([4, 2, 1]), np.diag([1, 0.5])), np.array([1, -1, 0.5])
    truth = LinearPlant(policy.channels, TWO_INPUTS.A, TWO_INPUTS.B, *weights, start)
    assert policy_cost(truth, policy, 0) <= 1.001 * optimal_cost(truth, 0)
    said = {"nan": "not finite", "time_jumps": "stamps jumped", "pause": "state is stale"}
    assert said.get(fault, "") in run.output
