"""`qlcts run`: three processes over DDS, and how they end."""

import os
import signal
from pathlib import Path

import numpy as np
import pytest
from truth import CART_POLE, F16_TRACKING_OPTIMUM, simulation

from benchmarks.plants import F16
from qlcts_ros import Policy
from qlcts_ros.optimum import policy_cost
from qlcts_ros.scenario import load_scenario


def alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


def whole_log(folder="out"):
    assert Path(folder, "log.csv").read_text().endswith("\n")
    return np.loadtxt(Path(folder, "log.csv"), delimiter=",", skiprows=1)


@pytest.mark.parametrize("way", ["real time", "fast", "public rclpy"])
def test_f16_tracking_end_to_end(ros, monkeypatch, way):
    if way == "public rclpy":
        monkeypatch.setenv("QLCTS_PUBLIC_RCLPY", "1")
    fast = ["--fast"] * (way == "fast")
    run = ros.qlcts("run", "f16_tracking", "--duration", 3, "--out", "out", *fast)
    assert run.end() == 0
    rows, policy = whole_log(), Policy.load("out/policy.json")
    assert rows[:, 0] == pytest.approx(np.arange(3001) / 1e3)
    assert np.abs(rows[:, -2]).max() <= 10
    cost = policy_cost(simulation("f16_tracking").plant.model, policy, 0.1)
    assert policy.converged and cost == pytest.approx(F16_TRACKING_OPTIMUM, rel=1e-3)
    assert "input weight R" in run.output and Path("out/report.html").exists()


def test_two_plants_learn_side_by_side(ros):
    plants = {"f16_regulation": F16, "cart_pole": CART_POLE}
    runs = [
        ros.qlcts("run", name, "--namespace", name, "--out", name, "--duration", 3, "--fast")
        for name in plants
    ]
    assert [run.end() for run in runs] == [0, 0]
    for name, plant in plants.items():
        assert plant.excess_cost(Policy.load(f"{name}/policy.json").gain) < 1e-6


@pytest.mark.parametrize(
    ("target", "how", "status"),
    [
        ("run", signal.SIGTERM, 0),
        ("run", signal.SIGKILL, -signal.SIGKILL),
        ("plant", signal.SIGKILL, 1),
        ("controller", signal.SIGKILL, 1),
        ("learner", signal.SIGKILL, 1),
    ],
)
def test_every_end_leaves_no_orphan_and_whole_files(ros, target, how, status):
    run = ros.qlcts("run", "f16_regulation", "--duration", 0, "--out", "out")
    ros.until(Path("out/policy.json").exists)
    nodes = run.children()
    assert len(nodes) == 3
    os.kill(nodes.get(target, run.pid), how)
    ros.until(lambda: not any(map(alive, nodes.values())))
    assert run.end() == status
    assert target == "run" or f"the {target} node was killed" in run.output
    assert len(whole_log()) > 20
    assert F16.excess_cost(Policy.load("out/policy.json").gain) < 1e-3


def test_a_saved_policy_runs_without_exploration(ros):
    saved = Path(__file__).parents[1] / "data/policy_format_1.json"
    Path("s.yaml").write_text(
        load_scenario("f16_tracking").with_values(shared={"input_limit": 1.5}).parameter_file()
    )
    run = ros.qlcts("run", "s.yaml", "--policy", saved, "--duration", 2, "--out", "out", "--fast")
    assert run.end() == 0
    rows = whole_log()[-500:]
    assert rows[:, -2] == pytest.approx(Policy.load(saved)(rows[:, 1:4], rows[:, 4:7])[:, 0], 0.05)
    assert not Path("out/policy.json").exists()


def test_a_silent_plant_is_named_and_gives_status_3(ros):
    run = ros.qlcts("run", "f16_regulation", "--only", "controller,learner")
    ros.until(lambda: "topic '/state' is silent: it has no publisher" in run.output)
    assert run.end(signal.SIGINT) == 3
    assert "no state arrived" in run.output
