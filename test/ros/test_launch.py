"""The launch files, wherever launch_ros is installed."""

from pathlib import Path

import pytest
from truth import distance

from benchmarks.plants import F16
from qlcts_ros import Policy

pytest.importorskip("launch_ros", reason="launch_ros has no wheel; source a ROS 2 to run this")
FOLDER = Path(__file__).parents[2] / "launch"
LAUNCH = """\
import sys
from launch import LaunchDescription, LaunchService
from launch.actions import IncludeLaunchDescription
service = LaunchService()
arguments = [argument.split(":=") for argument in sys.argv[2:]]
service.include_launch_description(
    LaunchDescription([IncludeLaunchDescription(sys.argv[1], launch_arguments=arguments)])
)
sys.exit(service.run())
"""


@pytest.mark.parametrize("path", sorted(FOLDER.glob("*.launch.py")), ids=lambda path: path.name)
def test_launch_file_loads_with_its_arguments(path):
    from launch.launch_description_sources import get_launch_description_from_python_launch_file

    description = get_launch_description_from_python_launch_file(str(path))
    arguments = {argument.name: argument for argument in description.get_launch_arguments()}
    assert {"scenario", "namespace", "out", "duration", "plant", "plot"} <= set(arguments)
    assert arguments["scenario"].default_value[0].text == path.name.partition(".")[0]


def test_launch_file_runs_to_a_learned_policy(ros):
    file = FOLDER / "f16_regulation.launch.py"
    assert ros.python("-c", LAUNCH, file, "duration:=3", "out:=out", "namespace:=rig").end() == 0
    assert distance(Policy.load("out/policy.json").gain, F16.riccati()[0]) < 1e-6
    assert Path("out/report.html").exists()
