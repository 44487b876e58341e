"""What learning returns: a checked policy, and how it came about."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from qlcts_ros.arrays import Array
from qlcts_ros.errors import CheckError
from qlcts_ros.learning.basis import Remainder
from qlcts_ros.learning.checks import Checks, check
from qlcts_ros.learning.estimators import Iterate
from qlcts_ros.learning.evidence import Evidence
from qlcts_ros.learning.excitation import unexcited_references
from qlcts_ros.learning.feedback import require_own_excitation
from qlcts_ros.learning.timing import describe_delay
from qlcts_ros.policy import Policy


@dataclass(frozen=True, eq=False)
class Result:
    """A policy, the iterates that led to it, and what was chosen and measured on the way."""

    policy: Policy
    history: tuple[Iterate, ...]  # Pᵢ and Kᵢ₊₁ over X
    first_gain: Array  # K₀ over X
    checks: Checks | None  # None only if they were turned off
    window: float  # seconds
    timing: str
    gaps: int
    left_out: float  # seconds of outliers
    unexcited: tuple[str, ...]
    kept: str  # what the constrained stage did; "" without a limit


class RefusedGainError(CheckError):
    """A `CheckError` that carries the measurements behind it, for the report."""

    def __init__(self, checks: Checks) -> None:
        super().__init__(checks.failure)
        self.checks = checks


@dataclass(frozen=True, eq=False)
class Solution:
    """An answer in the coordinates ξ, before the checks."""

    first_gain: Array
    history: Sequence[Iterate]
    chosen: Iterate
    remainder: Remainder | None = None
    kept: str = ""
    converged: bool = True


def conclude(evidence: Evidence, solution: Solution, optimum: Iterate | None) -> Result:
    """Check a solution against the evidence's `optimum`, unless that is None, and map it to X."""
    checks = None
    if optimum is not None:
        require_own_excitation(evidence)
        checks = check(evidence, solution.chosen.gain, optimum, solution.converged)
        if checks.failure:
            raise RefusedGainError(checks)
    channels, dynamics, projection = evidence.channels, evidence.dynamics, evidence.frame.projection

    def over_x(iterate: Iterate) -> Iterate:
        return Iterate(projection.T @ iterate.value @ projection, iterate.gain @ projection)

    chosen, remainder, trim = over_x(solution.chosen), solution.remainder, evidence.trim
    references, size = evidence.frame.references, len(channels.states)
    policy = Policy(
        channels,
        chosen.gain,
        chosen.value,
        evidence.weights.input,
        evidence.method.algorithm_for(channels).name,
        round(evidence.samples.seconds, 9),
        state_weight=evidence.weights.state,
        discount=evidence.problem.discount,
        state_trim=None if trim is None else trim[:size],
        input_trim=None if trim is None else trim[size:],
        remainder=remainder and replace(remainder, projection=remainder.projection @ projection),
        gain_interval=None if checks is None else checks.gain_interval,
        expected_excess_cost=0.0 if checks is None else checks.expected_excess_cost,
        converged=solution.converged,
    )
    return Result(
        policy,
        tuple(map(over_x, solution.history)),
        solution.first_gain @ projection,
        checks,
        dynamics.window,
        describe_delay(dynamics.delay, dynamics.samples.period),
        evidence.samples.gaps,
        dynamics.left_out,
        () if references is None else unexcited_references(references, channels),
        solution.kept,
    )
