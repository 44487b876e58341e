"""The report and the closing summary of one run or one log."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from qlcts_ros.arrays import Array
from qlcts_ros.channels import Channels
from qlcts_ros.files import write_whole
from qlcts_ros.findings import Findings
from qlcts_ros.learning.regression import RESAMPLES
from qlcts_ros.learning.trajectory import Trajectory
from qlcts_ros.linear_plant import LinearPlant
from qlcts_ros.loop.plant import linear_plant
from qlcts_ros.loop.rows import as_trajectory
from qlcts_ros.optimum import HORIZON, optimal_cost, policy_cost, riccati
from qlcts_ros.policy import Policy
from qlcts_ros.report import page, plots, summary
from qlcts_ros.scenario import Scenario

PLOTTED_SAMPLES = 6000
MAX_OPTIMISED_SIZE = 16  # of X; the direct optimisation is slow beyond it
NO_SAMPLES = (
    "no state arrived with its reward; check that the plant runs, with these topics and names"
)


@dataclass(frozen=True, eq=False)
class Outcome:
    """Everything that a report shows. `plant` is known only for a simulated one."""

    title: str
    folder: Path
    channels: Channels
    policy: Policy | None
    findings: Findings
    recording: Trajectory | None
    plant: LinearPlant | None = None

    @classmethod
    def of_run(cls, scenario: Scenario, folder: Path) -> "Outcome":
        """Read back what a run has left in its folder."""
        channels, findings = scenario.channels, Findings.load(folder)
        path = Path(scenario.controller.policy or folder / "policy.json")
        policy = Policy.load(path) if path.exists() else None
        if policy is None and findings.failure is None:
            too_few = f"{findings.seconds:.3g} s of data are too little; run for longer"
            findings.failure = too_few if findings.samples else NO_SAMPLES
        plant = linear_plant(channels, scenario.plant) if scenario.plant else None
        recording = _thinned_log(folder / "log.csv", channels)
        return cls(scenario.name, folder, channels, policy, findings, recording, plant)

    def publish(self, failure: Exception | None = None) -> str:
        """Write `report.html`, with what ended the run, and return the summary for the terminal."""
        policy, findings = self.policy, self.findings
        facts = summary.facts(policy, findings) + self._against_the_optimum() if policy else []
        warnings = summary.warnings(policy, findings)
        top = [page.paragraph(findings.failure or "", "refusal")] * (policy is None)
        top += [page.paragraph(str(failure), "warning")] * bool(failure)
        top += [page.paragraph(warning, "warning") for warning in warnings]
        facts += [("note", note) for note in findings.notes]
        with plots.style():
            parts = [*top, page.table(facts), *self._sections()]
        write_whole(self.folder / "report.html", page.page(f"qlcts: {self.title}", parts))
        files = [
            name
            for name in ("policy.json", "log.csv", "report.html")
            if (self.folder / name).exists()
        ]
        facts.append(("files", f"{', '.join(files)} in {self.folder}"))
        lines = [f"{label:<21}{text}" for label, text in facts]
        return "\n".join(lines + [f"WARNING: {warning}" for warning in warnings])

    def _against_the_optimum(self) -> list[tuple[str, str]]:
        plant, policy, truth = self.plant, self.policy, self._truth()
        if plant is None or policy is None or truth is None:
            return []
        distance = np.linalg.norm(policy.gain - truth[1], 2)
        facts = [
            ("from Riccati", f"‖ΔK‖ = {distance:.1e}" + " where excited" * self.channels.tracking)
        ]
        if len(policy.value) <= MAX_OPTIMISED_SIZE and plant.augmented()[3].any():
            best, cost = (
                optimal_cost(plant, policy.discount),
                policy_cost(plant, policy, policy.discount),
            )
            if math.isfinite(best) and best > 0:
                above = (
                    f"{round(cost / best - 1, 6) + 0:+.4%} against the direct optimum of {best:.5g}"
                )
                facts.append((f"cost over {HORIZON:g} s", f"{cost:.5g}, {above}"))
        return facts

    def _truth(self) -> tuple[Array, Array] | None:
        """Return Riccati's P and K, on the directions that the policy was learned on."""
        if self.plant is None or self.policy is None:
            return None
        try:
            gain, value = riccati(self.plant, self.policy.discount)
        except (np.linalg.LinAlgError, ValueError):
            return None
        n, learned = len(self.channels.states), self.policy.value
        excited = np.eye(len(learned))
        excited[n:, n:] = (
            np.linalg.pinv(learned[:, n:], 1e-9) @ learned[:, n:] if len(learned) > n else 0
        )
        return excited @ value @ excited, gain @ excited

    def _sections(self) -> Iterator[str]:
        findings, truth = self.findings, self._truth()
        if self.recording is not None:
            yield page.heading("States and inputs")
            figure = plots.signals(self.recording, self.channels, findings.converged_at)
            yield page.image(figure, "states against references, inputs against limits")
        if findings.iterates:
            yield page.heading("Convergence")
            yield page.image(
                plots.convergence(*_stacked(findings.iterates), truth), "P and K by iteration"
            )
            if truth and len(findings.published) > 1:
                times = np.array([entry["time"] for entry in findings.published])
                figure = plots.published(times, *_stacked(findings.published), truth)
                yield page.image(figure, "distance of the published policies from Riccati")
        if findings.checks:
            yield from self._checks(findings.checks)

    def _checks(self, checks: dict[str, Any]) -> Iterator[str]:
        channels = self.channels
        yield page.heading("Checks, from the data alone")
        yield page.paragraph(
            "The gain below was refused: do not use it. " * (self.policy is None)
            + f"The gain is unstable on {checks['unstable_resamples']} of {RESAMPLES} resamples."
        )
        yield page.image(plots.trust(checks, channels), "gain intervals and closed-loop poles")
        cells = [
            [
                f"{k:.5g} ± {width:.2g}" if k or width else "not excited"
                for k, width in zip(*row, strict=True)
            ]
            for row in zip(checks["gain"], checks["gain_interval"], strict=True)
        ]
        yield page.table(
            zip(channels.gain_columns, *cells, strict=True), ["gain on", *channels.inputs]
        )
        yield page.paragraph(
            "Each fifth of the recording is predicted by a linear plant fitted to the rest. "
            "Sensor noise does not count as unexplained."
        )
        yield page.image(plots.held_out(checks, channels.states), "held-out prediction")


def _stacked(entries: list[dict[str, object]]) -> tuple[Array, Array]:
    values, gains = (np.array([entry[key] for entry in entries]) for key in ("value", "gain"))
    return values, gains


def _thinned_log(path: Path, channels: Channels) -> Trajectory | None:
    """Return some thousands of a log's rows, evenly spread, without reading all into memory."""
    if not path.exists():
        return None
    header = 1 + "".join(channels.names).count("\n")
    with path.open("rb") as stream:
        stride = 1 + sum(1 for _ in stream) // PLOTTED_SAMPLES
        stream.seek(0)
        lines = [
            line.decode() for line in islice(stream, header, None, stride) if line.endswith(b"\n")
        ]
    return (
        as_trajectory(np.loadtxt(lines, delimiter=",", ndmin=2), channels)
        if len(lines) > 1
        else None
    )
