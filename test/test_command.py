"""`qlcts simulate`, `learn` and `reproduce`, and the files that they leave."""

import csv
import json
import re
from pathlib import Path

import numpy as np
import pytest
from truth import TWO_INPUTS, distance, f16_recording

from benchmarks.plants import F16
from qlcts_ros import Policy
from qlcts_ros.scenario import shipped

COLUMNS = "--states", "a,b,c", "--inputs", "u"


def write_log(path, recording, header="t,a,b,c,u,r"):
    rows = np.column_stack([recording.time, recording.states, recording.inputs, recording.reward])
    np.savetxt(path, rows, "%.17g", ",", header=header, comments="")


def test_simulate_repeats_exactly_for_a_seed(qlcts):
    for seed in (4, 4, 5):
        status, output, _ = qlcts("simulate", "f16_tracking", "--duration", 3, "--seed", seed)
        assert status == 0
    first, again, other = (
        [Path(f"runs/f16_tracking-{n}", name).read_bytes() for name in ("log.csv", "policy.json")]
        for n in (1, 2, 3)
    )
    assert first == again and first[0] != other[0]
    assert first[0].startswith(
        b"t,alpha,q,elevator,alpha_ref,q_ref,elevator_ref,elevator_command,reward\n"
    )
    assert re.search(r"input weight R +\[1\]\n(.*\n)*not excited +alpha_ref, q_ref", output)
    report = Path("runs/f16_tracking-3/report.html").read_text("utf-8")
    assert report.count('src="data:image/png') == report.count("src=") == 5


def test_earlier_results_are_never_overwritten(qlcts):
    Path("policy.json").write_text("mine")
    status, _, errors = qlcts("simulate", "f16_regulation", "--out", ".")
    assert (status, Path("policy.json").read_text()) == (2, "mine")
    assert "earlier run" in errors


def test_a_saved_policy_runs_without_learning(qlcts):
    qlcts("simulate", "f16_regulation", "--duration", 3, "--out", "a")
    saved = "--policy", "a/policy.json", "--duration", 1
    assert qlcts("simulate", "f16_regulation", *saved, "--out", "b")[0] == 0
    rows = np.loadtxt("b/log.csv", delimiter=",", skiprows=1)
    assert rows[1:, 4:5] == pytest.approx(Policy.load("a/policy.json")(rows[:-1, 1:4]))
    assert qlcts("simulate", "f16_tracking", *saved)[0] == 2


def test_too_short_a_run_is_status_3_with_no_policy(qlcts):
    status, _, errors = qlcts("simulate", "f16_tracking", "--duration", 0.005, "--out", ".")
    assert status == 3 and "for longer" in errors
    assert Path("report.html").exists() and not Path("policy.json").exists()


def test_one_recording_is_retuned_with_other_weights(qlcts):
    write_log("one.csv", TWO_INPUTS.record(0, 1), "t,a,b,c,u,v,r")
    write_log("two.csv", TWO_INPUTS.record(1, 1), "t,a,b,c,u,v,r")
    logs = "one.csv", "two.csv", "--states", "a,b,c", "--inputs", "u,v"
    assert qlcts("learn", *logs, "--reward", "r", "--out", "own")[0] == 0
    assert distance(Policy.load("own/policy.json").gain, TWO_INPUTS.riccati()[0]) < 1e-6
    assert qlcts("learn", *logs, "--state-cost", "9,1,1", "--input-cost", "2 1; 1 3")[0] == 0
    other = type(F16)(TWO_INPUTS.A, TWO_INPUTS.B, np.diag([9, 1, 1]), np.array([[2, 1], [1, 3]]))
    policy = Policy.load("runs/one-1/policy.json")
    assert distance(policy.gain, other.riccati()[0]) < 1e-6
    assert policy.data_seconds == 2


def test_a_list_may_start_with_a_minus_sign(qlcts):
    write_log("log.csv", f16_recording())
    point = np.linalg.solve(F16.A, -F16.B[:, 0])
    arguments = "--reward", "r", "--operating-point", ",".join(map(str, point)), "--out", "out"
    assert point[0] < 0 and qlcts("learn", "log.csv", *COLUMNS, *arguments)[0] == 0
    assert Policy.load("out/policy.json").state_trim == pytest.approx(point, 1e-4)


def test_a_refusal_is_status_3_with_a_report_and_no_policy(qlcts):
    write_log("log.csv", f16_recording(0.3, 0.3))
    status, _, errors = qlcts("learn", "log.csv", *COLUMNS, "--reward", "r", "--out", "out")
    assert (status, errors.count("\n")) == (3, 1)
    assert "Refusal" in Path("out/report.html").read_text("utf-8")
    assert not Path("out/policy.json").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((), "either --reward, or --state-cost"),
        (("--reward", "cost"), "the columns are 't', 'a', 'b', 'c', 'u', 'r'"),
        (("--state-cost", "1,1", "--input-cost", "1"), "diagonal of 3"),
        (("--reward", "r", "--limit", "0"), "above 0"),
        (("--reward", "r", "--discount", "nan"), "discount must be finite"),
        (("--reward", "r", "--start", "99"), "no samples lie between"),
        (("--reward", "r", "--estimator", "papr"), "did you mean 'paper'?"),
        (("--reward", "r", "--states", ",".join(map(str, range(101)))), "1 to 100 states"),
        (("--reward", "r", "--colour"), "unrecognized arguments"),
    ],
)
def test_bad_arguments_of_learn(qlcts, arguments, message):
    write_log("log.csv", f16_recording(0.3))
    status, _, errors = qlcts("learn", "log.csv", *COLUMNS, *arguments)
    assert (status, errors.count("\n")) == (2, 1)
    assert message in errors and not Path("runs").exists()


def test_names_stay_text_in_the_page_and_in_the_log(qlcts):
    names = ["<script>alert(1)</script>", "=1+1", r"$\frac$"]
    text = shipped()["f16_regulation"].read_text("utf-8")
    Path("s.yaml").write_text(text.replace('["alpha", "q", "elevator"]', json.dumps(names)))
    assert qlcts("simulate", "s.yaml", "--duration", 3, "--out", "a")[0] == 0
    report = Path("a/report.html").read_text("utf-8")
    assert "<script>" not in report and "&lt;script&gt;" in report
    assert next(csv.reader(Path("a/log.csv").read_text().splitlines()))[2] == "'=1+1"
    columns = "--states", ",".join(names), "--inputs", "elevator_command", "--reward", "reward"
    assert qlcts("learn", "a/log.csv", *columns, "--out", "b")[0] == 0
    assert Policy.load("b/policy.json").channels.states == tuple(names)


def test_reproduce_is_at_or_below_the_papers_table(qlcts):
    status, output, _ = qlcts("reproduce", "--seeds", 1, "--out", ".")
    number = r" +([\d.e+-]+) +(\S+) / \S+"
    rows = re.findall(rf"^Algorithm [2-5]\D*?{number}{number}", output, re.MULTILINE)
    assert (status, len(rows)) == (0, 8)
    for paper_value, value, paper_gain, gain in np.array(rows, dtype=float):
        assert value <= paper_value and gain <= paper_gain
    assert Path("report.html").read_text("utf-8").count("<img") >= 20
