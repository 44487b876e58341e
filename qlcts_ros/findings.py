"""What learning found beside the policy: the content of `findings.json`."""

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from qlcts_ros.arrays import Array
from qlcts_ros.errors import LearningError
from qlcts_ros.files import read_text, write_whole
from qlcts_ros.learning.checks import Checks
from qlcts_ros.learning.result import RefusedGainError, Result

PLOTTED_WINDOWS = 400


@dataclass
class Findings:
    """Plain data for the summary and the report. docs/files.md describes each field."""

    format: int = 1
    failure: str | None = None
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    window: float | None = None
    timing: str = ""
    gaps: int = 0
    left_out: float = 0.0
    unexcited: list[str] = field(default_factory=list)
    kept: str = ""
    iterates: list[dict[str, Any]] = field(default_factory=list)
    checks: dict[str, Any] | None = None
    published: list[dict[str, Any]] = field(default_factory=list)
    converged_at: float | None = None
    seconds: float = 0.0
    samples: int = 0
    lost: int = 0

    def record(self, result: Result) -> None:
        """Take in an accepted result."""
        self.failure, self.window, self.timing = None, result.window, result.timing
        self.gaps, self.unexcited, self.kept = result.gaps, list(result.unexcited), result.kept
        self.left_out = result.left_out
        self.iterates = [
            {"value": each.value.tolist(), "gain": each.gain.tolist()} for each in result.history
        ]
        if result.checks:
            self.warnings, self.checks = list(result.checks.warnings), _plain(result.checks)

    def refuse(self, error: LearningError, *, keep_checks: bool = False) -> None:
        """Take in a refusal; with `keep_checks`, those of the policy in use stay."""
        self.failure = str(error)
        if not keep_checks:
            self.checks = _plain(error.checks) if isinstance(error, RefusedGainError) else None

    def save(self, folder: Path) -> None:
        """Write `findings.json`."""
        write_whole(folder / "findings.json", json.dumps(asdict(self)))

    @classmethod
    def load(cls, folder: Path) -> "Findings":
        """Read `findings.json`; empty findings if the learner never wrote it."""
        path = folder / "findings.json"
        return cls(**json.loads(read_text(path, "findings"))) if path.exists() else cls()


def _plain(checks: Checks) -> dict[str, Any]:
    def listed(values: Array) -> Any:
        return np.nan_to_num(values).tolist()

    stride = 1 + len(checks.held_out[0]) // PLOTTED_WINDOWS
    return {
        "gain": listed(checks.gain),
        "gain_interval": listed(checks.gain_interval),
        "expected_excess_cost": listed(np.asarray(checks.expected_excess_cost)),
        "poles": listed(np.array([checks.poles.real, checks.poles.imag])),
        "resampled_poles": listed(
            np.array([checks.resampled_poles.real, checks.resampled_poles.imag])
        ),
        "unstable_resamples": checks.unstable_resamples,
        "unexplained": listed(checks.unexplained),
        "measured_rates": listed(checks.held_out[0][::stride]),
        "predicted_rates": listed(checks.held_out[1][::stride]),
    }
