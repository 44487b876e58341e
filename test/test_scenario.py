import pytest
import yaml

from qlcts_ros.scenario import load_scenario, shipped

SCENARIO = """\
/**:
  ros__parameters:
    states: [x, y]
    inputs: [on]
    input_limit: 3
/**/plant:
  ros__parameters:
    A: [[0, 1], [-1, -0.5]]
    B: [0, 1]
    state_cost: [1, 1e-3]
    input_cost: 1
/**/learner:
  ros__parameters:
    discount: 1e-3
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_scenario_as_people_type_it(tmp_path, encoding):
    (tmp_path / "s.yaml").write_text(SCENARIO, encoding)
    scenario = load_scenario(tmp_path / "s.yaml")
    assert scenario.channels.names == ("x", "y", "on")
    assert scenario.plant.A.tolist() == [[0, 1], [-1, -0.5]]
    assert scenario.plant.state_cost[1] == scenario.learner.discount == 0.001


@pytest.mark.parametrize("name", shipped())
def test_shipped_scenarios_survive_the_form_that_ros_reads(tmp_path, name):
    text = load_scenario(name).parameter_file()
    (tmp_path / "s.yaml").write_text(text)
    assert load_scenario(tmp_path / "s.yaml").parameter_file() == text
    for section in yaml.safe_load(shipped()[name].read_text("utf-8")).values():
        for value in section["ros__parameters"].values():
            assert not isinstance(value, list) or {type(v) for v in value} in ({float}, {str})


@pytest.mark.parametrize("command", ["run", "simulate"])
@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("B: [0, 1]", "B: [0, 1, 2]", "B must be 2x1"),
        ("[-1, -0.5]", "[-1]", "rows of A differ"),
        ("discount", "discont", "did you mean 'discount'?"),
        ("discount", "rate", "belongs under '/**/plant'"),
        ("/**/learner", "/**/lerner", "did you mean '/**/learner'?"),
        ("-0.5", ".nan", "A must be a finite number"),
        ("-0.5", "inf", "A must be finite"),
        ("limit: 3", "limit: 0", "input_limit must be above 0"),
        ("discount: 1e-3", "discount: -1", "discount must be from 0"),
        ("discount: 1e-3", "algorithm: off_policy", "takes no input_limit"),
        ("discount: 1e-3", "basis: cubic", "unknown basis"),
        ("[x, y]", "[x, x]", "given to two channels"),
        ("[x, y]", "[x, t]", "called 't'"),
        ("[x, y]", "[x, y", "not valid YAML"),
        ("    inputs: [on]\n", "", "inputs is missing"),
        ("input_cost: 1", "input_cost: 1\n    B: 1", "line 12: 'B' is given twice"),
        (SCENARIO, "", "a scenario starts with"),
    ],
)
def test_a_mistake_is_one_line_and_status_2(qlcts, tmp_path, command, old, new, message):
    (tmp_path / "s.yaml").write_text(SCENARIO.replace(old, new))
    status, output, errors = qlcts(command, "s.yaml")
    assert (status, output, errors.count("\n")) == (2, "", 1)
    assert message in errors
    assert [path.name for path in tmp_path.iterdir()] == ["s.yaml"]


def test_missing_scenario(qlcts):
    assert "did you mean 'f16_tracking'?" in qlcts("run", "f16_traking")[2]
    assert "No such file" in qlcts("run", "rigs/mine.yaml")[2]
