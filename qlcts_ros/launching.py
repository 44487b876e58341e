"""The body of the launch files."""

import os
import sys
import tempfile
from pathlib import Path
from typing import Any

from launch import LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    OpaqueFunction,
    RegisterEventHandler,
    Shutdown,
    TimerAction,
)
from launch.event_handlers import OnProcessExit
from launch_ros.actions import Node

from qlcts_ros.errors import InputError, QlctsError
from qlcts_ros.options import Option
from qlcts_ros.runs import check_namespace, conclude, configure, open_folder, without_plant
from qlcts_ros.scenario import Scenario

ARGUMENTS = {
    "namespace": ("", "put every topic under this name"),
    "out": ("", "folder for the results; default: a new one in runs/"),
    "duration": ("", "plant seconds; default: until Ctrl-C"),
    "seed": ("", "seed of the exploration and the noise"),
    "policy": ("", "a policy.json to run, without learning"),
    "plant": ("true", "false leaves the simulated plant out"),
    "plot": ("false", "true opens rqt_plot on the 50 Hz topic 'plot'"),
}
PLOT_DELAY = 2.0  # seconds; rqt_plot skips a topic that it has not discovered yet
MAX_CURVES = 8


def describe(scenario: str) -> LaunchDescription:
    """Return the launch description of a scenario, which the argument `scenario` can replace."""
    arguments = {"scenario": (scenario, "a shipped name or a path"), **ARGUMENTS}
    declared = [
        DeclareLaunchArgument(name, default_value=default, description=text)
        for name, (default, text) in arguments.items()
    ]
    return LaunchDescription([*declared, OpaqueFunction(function=_start)])


def _start(context: Any) -> list[Any]:
    values = context.launch_configurations
    try:
        plant, plot = (
            Option("flag", None, "").parse(name, values[name]) for name in ("plant", "plot")
        )
        check_namespace(values["namespace"])
        duration, seed, policy = (values[name] or None for name in ("duration", "seed", "policy"))
        only = () if plant else ("controller", "learner")
        scenario = configure(values["scenario"], duration, seed, policy, only, default_duration=0.0)
        out = Path(values["out"]).expanduser() if values["out"] else None
        scenario, folder = open_folder(scenario if plant else without_plant(scenario), out)
    except InputError as error:
        print(f"qlcts: {error}", file=sys.stderr)
        raise SystemExit(error.status) from None

    handle, parameters = tempfile.mkstemp(prefix="qlcts-", suffix=".yaml")
    with os.fdopen(handle, "w", encoding="utf-8") as stream:
        stream.write(scenario.parameter_file())
    nodes = {
        name: Node(
            executable=sys.executable,
            arguments=["-m", "qlcts_ros.nodes", name],
            exec_name=name,
            namespace=values["namespace"] or None,
            parameters=[parameters],
            output="screen",
            sigterm_timeout="20",
        )
        for name in scenario.nodes
    }

    def ended(event: Any, context: Any) -> list[Any]:
        if event.action is nodes["learner"]:
            Path(parameters).unlink(missing_ok=True)
            try:
                conclude(scenario, folder)
            except QlctsError as error:
                print(f"qlcts: {error}", file=sys.stderr)
        return [] if context.is_shutdown else [Shutdown(reason="a node ended")]

    handlers = [
        RegisterEventHandler(OnProcessExit(target_action=n, on_exit=ended)) for n in nodes.values()
    ]
    return [*handlers, *nodes.values(), *[_plot(scenario, values["namespace"])] * plot]


def _plot(scenario: Scenario, namespace: str) -> TimerAction:
    topic = "/".join(["", *filter(None, namespace.split("/")), "plot"])
    curves = [f"{topic}/position[{index}]" for index in range(len(scenario.channels.names))]
    window = Node(package="rqt_plot", executable="rqt_plot", arguments=curves[:MAX_CURVES])
    return TimerAction(period=PLOT_DELAY, actions=[window])
