"""`qlcts learn`."""

from argparse import Namespace

from qlcts_ros.arrays import as_number
from qlcts_ros.channels import Channels
from qlcts_ros.errors import InputError, LearningError
from qlcts_ros.files import check_folder, claim_folder
from qlcts_ros.findings import Findings
from qlcts_ros.learning.learn import learn
from qlcts_ros.learning.method import Method
from qlcts_ros.learning.trajectory import joined
from qlcts_ros.learning.weights import Weights
from qlcts_ros.logs.reading import read_log
from qlcts_ros.report.run import PLOTTED_SAMPLES, Outcome


def execute(options: Namespace) -> None:
    """Learn from logs, and write the policy and the report."""
    states, inputs, references = map(_names, (options.states, options.inputs, options.references))
    channels = Channels(states, inputs, references, options.limit)
    weights = Weights.given(options.state_cost, options.input_cost, channels)
    if (weights is None) == (options.reward is None):
        raise InputError("give either --reward, or --state-cost with --input-cost")
    method = Method.pick(vars(options) | {"start": options.first_gain})
    start, end = (
        None if text is None else as_number(flag, text)
        for flag, text in (("--start", options.start), ("--end", options.end))
    )
    check_folder(options.out)

    findings, policy, recordings = Findings(), None, []
    for path in options.logs:
        recordings += read_log(
            path,
            channels,
            reward=options.reward,
            time=options.time,
            time_unit=options.time_unit,
            start=start,
            end=end,
            notes=findings.notes,
        )
    try:
        result = learn(
            recordings,
            channels,
            method,
            state_cost=options.state_cost,
            input_cost=options.input_cost,
        )
        policy = result.policy
        findings.record(result)
    except LearningError as error:
        findings.refuse(error)

    folder = claim_folder(options.out, options.logs[0].name.split(".")[0] or "log")
    if policy:
        policy.save(folder / "policy.json")
    findings.save(folder)
    title = ", ".join(path.name for path in options.logs)
    print(
        Outcome(
            title, folder, channels, policy, findings, joined(recordings, PLOTTED_SAMPLES)
        ).publish()
    )
    if policy is None:
        raise LearningError(f"no policy: {findings.failure}")


def _names(text: str | None) -> list[str]:
    return [name.strip() for name in text.split(",")] if text else []
