import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from qlcts_ros import InputError, Policy

DATA = Path(__file__).parent / "data"
LEAST = {
    "format": 1,
    "algorithm": "constrained_off_policy",
    "states": ["a", "b"],
    "inputs": ["u"],
    "references": ["goal", ""],
    "input_limit": [2.0],
    "gain": [[1, 2, 3, 0]],
    "value": np.eye(4).tolist(),
    "input_weight": [[1]],
    "data_seconds": 1,
}


def test_the_tracking_law_by_hand():
    policy = Policy.from_json(json.dumps(LEAST))
    expected = -2 * np.tanh((1 * (0.7 - 0.2) + 2 * 0.1 + 3 * 0.2) / 2)
    assert policy([0.7, 0.1], [0.2, 0]) == policy([0.7, 0.1], [0.2]) == pytest.approx([expected])
    assert policy(np.tile([0.7, 0.1], (5, 1)), [0.2]).shape == (5, 1)
    with pytest.raises(InputError, match="needs a reference"):
        policy([0.7, 0.1])
    with pytest.raises(InputError, match="must hold 2 states"):
        policy([0.7], [0.2])


def test_a_stored_policy_of_format_1_opens_whole(tmp_path):
    policy = Policy.load(DATA / "policy_format_1.json")
    assert policy([1, 1, 0], [0, 0, 0.5]) == pytest.approx([1.4999868644593832], rel=1e-9)
    policy.save(tmp_path / "policy.json")
    stored = json.loads((DATA / "policy_format_1.json").read_text())
    assert json.loads((tmp_path / "policy.json").read_text()).items() >= stored.items()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format": 2}, "has format 2"),
        ({"gain": [[1, 2]]}, "gain must be 1x4"),
        ({"gain": [[1, 2, float("nan"), 0]]}, "gain must be finite"),
        ({"states": "ab"}, "list of names"),
        ({"input_limit": [-1]}, "above 0"),
        ({"input_trim": [2]}, "inside input_limit"),
        ({"remainder": {"basis": "quartic"}}, "remainder must have"),
    ],
)
def test_malformed_policy(change, message):
    with pytest.raises(InputError, match=message):
        Policy.from_json(json.dumps(LEAST | change))


@pytest.mark.parametrize("junk", [None, 3, "text", [], [[]], {}, [None], [[[1]]], 1e999, True])
def test_no_value_of_any_key_gives_a_traceback_or_an_input_past_the_limit(junk):
    stored = json.loads((DATA / "policy_format_1.json").read_text())
    changes = [{key: junk} for key in stored]
    changes += [{"remainder": stored["remainder"] | {key: junk}} for key in stored["remainder"]]
    for change in changes:
        try:
            policy = Policy.from_json(json.dumps(stored | change))
        except InputError:
            continue
        assert abs(policy([1, 1, 0], [0, 0, 0.5])) <= (policy.channels.input_limit or np.inf)


def test_a_failed_save_leaves_the_old_file(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    (tmp_path / "policy.json").write_text("old")
    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(InputError, match="No space left"):
        Policy.from_json(json.dumps(LEAST)).save(tmp_path / "policy.json")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize(
    ("code", "unwanted"),
    [
        ("from qlcts_ros import Policy", {"scipy", "matplotlib", "yaml", "rclpy"}),
        ("from qlcts_ros.cli.main import main", {"numpy"}),
        ("from qlcts_ros import learn", {"matplotlib", "cvxpy", "rclpy", "qlcts_ros.loop"}),
    ],
)
def test_imports_stay_light(code, unwanted):
    command = [sys.executable, "-c", f"{code}; import sys; print(*sys.modules)"]
    modules = subprocess.check_output(command, text=True, cwd=DATA.parents[1]).split()
    assert not unwanted & set(modules)
