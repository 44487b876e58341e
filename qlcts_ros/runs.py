"""What `qlcts run`, `qlcts simulate` and the launch files do before and after a run."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from qlcts_ros.errors import InputError, LearningError, QlctsError
from qlcts_ros.files import claim_folder
from qlcts_ros.scenario import Scenario, load_scenario

DEFAULT_DURATION = 20.0  # of a simulated plant
DISCOVERY_WAIT = 60.0  # for nodes that are known to be starting


def configure(
    name: str,
    duration: object = None,
    seed: object = None,
    policy: str | None = None,
    only: Sequence[str] = (),
    default_duration: float = DEFAULT_DURATION,
) -> Scenario:
    """Load a scenario and apply the command line. `only` lists the nodes to start, if not all."""
    scenario = load_scenario(name).with_values(
        shared={"seed": seed}, controller={"policy": policy and str(Path(policy).absolute())}
    )
    if scenario.controller.policy:
        scenario = scenario.with_values(learner={"learn": False})
    if scenario.plant is None or (only and "plant" not in only):
        return scenario.with_values(learner={"duration": duration})
    if duration is None:
        duration = scenario.plant.duration or scenario.learner.duration or default_duration
    wait = None if only else DISCOVERY_WAIT
    return scenario.with_values(plant={"duration": duration, "wait": wait}, learner={"duration": 0})


def without_plant(scenario: Scenario) -> Scenario:
    """Return the scenario for a plant that runs elsewhere."""
    return replace(scenario, plant=None)


def check_namespace(namespace: str) -> None:
    """Raise `InputError` unless ROS 2 accepts the namespace."""
    if not re.fullmatch(r"(/[A-Za-z_]\w*)*/?", "/" + namespace.removeprefix("/"), re.ASCII):
        raise InputError(
            f"the namespace '{namespace}' must be letters, digits and '_', with no digit first"
        )


def open_folder(scenario: Scenario, out: Path | None) -> tuple[Scenario, Path]:
    """Claim a folder for the results, and point the learner at it."""
    named = Path(scenario.learner.out) if scenario.learner.out else None
    folder = claim_folder(out or named, scenario.name)
    return scenario.with_values(learner={"out": str(folder.absolute())}), folder


def conclude(scenario: Scenario, folder: Path, failure: QlctsError | None = None) -> None:
    """Write the report and print the summary. Raises `failure`, or the reason for no policy."""
    from qlcts_ros.report.run import Outcome  # matplotlib would slow the start by a second

    outcome = Outcome.of_run(scenario, folder)
    print(outcome.publish(failure))
    if failure and (outcome.policy or not isinstance(failure, LearningError)):
        raise failure
    if outcome.policy is None:
        raise LearningError(
            f"no policy: {outcome.findings.failure}" + f"; {failure}" * bool(failure)
        )
