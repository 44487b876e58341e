"""The manual's references, examples and links are true."""

import ast
import json
import re
import runpy
import shlex
from dataclasses import fields
from pathlib import Path

import pytest
from manual import keys, section

import qlcts_ros
from qlcts_ros import errors
from qlcts_ros.cli.main import parser
from qlcts_ros.findings import Findings
from qlcts_ros.learning.method import ALGORITHMS
from qlcts_ros.scenario import load_scenario, shipped
from qlcts_ros.settings import SECTIONS, SharedSettings

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def parameter_table(group):
    lines = ["| parameter | default | range | meaning |", "| --- | --- | --- | --- |"]
    for name, option in group.declared().items():
        default = "" if option.default in (None, (), "") else f"`{json.dumps(option.default)}`"
        lines.append(f"| `{name}` | {default} | {option.allowed} | {option.description} |")
    return "\n".join(lines)


@pytest.mark.parametrize(("title", "group"), {"every node": SharedSettings, **SECTIONS}.items())
def test_parameters(title, group):
    assert section("parameters", title.capitalize()).strip() == parameter_table(group)


def test_keys_of_the_files(qlcts):
    qlcts("simulate", "f16_regulation", "--duration", 0.2, "--out", ".")
    assert keys("files", "policy.json") == set(json.loads(Path("policy.json").read_text()))
    assert keys("files", "findings.json") == {field.name for field in fields(Findings)}
    assert keys("files", "Files") >= {path.name for path in Path().iterdir()}


def test_names_of_the_api_the_algorithms_and_the_scenarios():
    text = (ROOT / "docs/api.md").read_text("utf-8")
    assert [name for name in qlcts_ros.__all__ if f"`{name}" not in text] == []
    assert keys("api", "Errors") == {
        name
        for name, kind in vars(errors).items()
        if isinstance(kind, type) and errors.LearningError in kind.__mro__[1:]
    }
    assert keys("method", "One iteration, two choices") == {"algorithm", *ALGORITHMS}
    assert keys("running", "Scenarios") == set(shipped())


def test_the_ten_line_example(capsys):
    path = ROOT / "examples/learn_from_arrays.py"
    runpy.run_path(str(path))
    gain = [float(word) for word in capsys.readouterr().out.strip("[] \n").split()]
    assert gain == pytest.approx([1, 3**0.5])
    assert path.read_text("utf-8") in (ROOT / "docs/api.md").read_text("utf-8")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_commands_and_scenarios(page, tmp_path):
    text = page.read_text("utf-8")
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
        path = page.parent / target if target else page
        assert path.exists()
        if anchor:
            titles = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w ]", "", t.lower()).replace(" ", "-") for t in titles]
    for command in re.findall(r"^qlcts (.*)", text.replace("\\\n", ""), re.MULTILINE):
        assert parser().parse_args(shlex.split(command, comments=True)).module
    for scenario in re.findall(r"```yaml\n(.*?)```", text, re.DOTALL):
        (tmp_path / "s.yaml").write_text(scenario)
        assert load_scenario(tmp_path / "s.yaml").nodes


def test_imports_point_inward():
    rows = re.findall(r"^\| (`.*?) \|", section("architecture", "Layers"), re.MULTILINE)
    layers = {name: depth for depth, row in enumerate(rows) for name in re.findall(r"\w+", row)}
    for path in (ROOT / "qlcts_ros").rglob("*.py"):
        home = path.relative_to(ROOT / "qlcts_ros").with_suffix("").parts[0]
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and not home.startswith("__"):
                package, _, rest = node.module.partition(".")
                assert package != "rclpy" or home == "nodes", path
                if package == "qlcts_ros" and rest:
                    assert layers[rest.partition(".")[0]] <= layers[home], path
