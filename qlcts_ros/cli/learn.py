"""`qlcts learn`."""

from argparse import Namespace

import numpy as np

from qlcts_ros.arrays import as_number
from qlcts_ros.channels import Channels
from qlcts_ros.errors import InputError, LearningError
from qlcts_ros.files import check_folder, claim_folder
from qlcts_ros.findings import Findings
from qlcts_ros.learning.learn import learn
from qlcts_ros.learning.method import Method
from qlcts_ros.learning.trajectory import Trajectory
from qlcts_ros.learning.weights import Weights
from qlcts_ros.logs.reading import read_log
from qlcts_ros.report.run import PLOTTED_SAMPLES, Outcome


def execute(options: Namespace) -> None:
    """Learn from logs, and write the policy and the report."""
    names = [_names(text) for text in (options.states, options.inputs, options.references)]
    channels = Channels(*names, options.limit)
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
    print(Outcome(title, folder, channels, policy, findings, _overview(recordings)).publish())
    if policy is None:
        raise LearningError(f"no policy: {findings.failure}")


def _names(text: str | None) -> list[str]:
    return [name.strip() for name in text.split(",")] if text else []


def _overview(recordings: list[Trajectory]) -> Trajectory:
    """Return some thousands of samples, with the recordings one after the other."""
    stride = 1 + sum(map(len, recordings)) // PLOTTED_SAMPLES
    parts, times = [recording[::stride] for recording in recordings], []
    for part in parts:
        times.append(part.time - part.time[0] + times[-1][-1] + 1e-3 if times else part.time)
    references = [part.references for part in parts if part.references is not None]
    return Trajectory(
        np.concatenate(times),
        np.vstack([part.states for part in parts]),
        np.vstack([part.inputs for part in parts]),
        references=np.vstack(references) if references else None,
    )
