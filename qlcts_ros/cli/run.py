"""`qlcts run`."""

from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path

from qlcts_ros.cli.supervisor import check_ros, supervise
from qlcts_ros.errors import InputError, QlctsError, suggestion
from qlcts_ros.runs import check_namespace, conclude, configure, open_folder
from qlcts_ros.scenario import Scenario


def execute(options: Namespace) -> None:
    """Run a scenario's nodes as separate processes."""
    only = [name.strip() for name in (options.only or "").split(",") if name.strip()]
    scenario = configure(options.scenario, options.duration, options.seed, options.policy, only)
    for name in set(only) - set(scenario.nodes):
        raise InputError(f"the scenario has no node '{name}'; {suggestion(name, scenario.nodes)}")
    if options.fast and not scenario.plant:
        raise InputError("--fast paces the simulated plant, and this scenario has none")
    run_nodes(
        scenario.with_values(plant={"fast": options.fast or None}), only or scenario.nodes, options
    )


def run_nodes(scenario: Scenario, nodes: Sequence[str], options: Namespace) -> Path | None:
    """Run some nodes to their end. With the learner among them, report and return its folder."""
    check_namespace(options.namespace)
    check_ros()
    folder = None
    if "learner" in nodes:
        scenario, folder = open_folder(scenario, options.out)
    print(f"starting {', '.join(nodes)}; Ctrl-C ends them")
    failure: QlctsError | None = supervise(scenario, nodes, options.namespace)
    if folder:
        conclude(scenario, folder, failure)
    elif failure:
        raise failure
    return folder
