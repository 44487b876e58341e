"""Algorithms 2 and 4 on one recording, reused at every step."""

from contextlib import suppress
from dataclasses import replace

from qlcts_ros.channels import Channels
from qlcts_ros.errors import DivergenceError, InputError, TooLittleDataError
from qlcts_ros.learning import constrained, stages
from qlcts_ros.learning.estimators import Iterate
from qlcts_ros.learning.evidence import Evidence, Recordings, gather, prepare
from qlcts_ros.learning.excitation import RankCondition, rank_of_products
from qlcts_ros.learning.iteration import converge, iterates
from qlcts_ros.learning.method import Method
from qlcts_ros.learning.result import Result, Solution, conclude
from qlcts_ros.learning.weights import Weights


def learn(
    recordings: Recordings,
    channels: Channels | None = None,
    method: Method | None = None,
    *,
    state_cost: object = None,
    input_cost: object = None,
    initial_gain: object = None,
    checks: bool = True,
) -> Result:
    """Learn the policy that minimises ∫ exp(−γt) (eᵀMe + uᵀRu) dt, or eᵀMe + U(u) with a limit.

    The error e is x, or x − x_r when tracking. The gain is K in u = −KX, as in `control.lqr`.
    M and R are `state_cost` and `input_cost` (diagonals or matrices), or are learned from the
    recordings' reward. `initial_gain` replaces the start that the method names.

    Raises `InputError` on malformed arguments, and a `LearningError` that names the cause if the
    data support no trustworthy policy.
    """
    method = method or Method()
    samples, channels = prepare(recordings, channels)
    if method.algorithm_for(channels).episodic:
        raise InputError(
            f"algorithm '{method.algorithm}' needs a fresh episode for each step; run it live, or "
            "with `Episodes`"
        )
    evidence = gather(samples, channels, method, Weights.given(state_cost, input_cost, channels))
    return solve(evidence, initial_gain, checks=checks)


def solve(
    evidence: Evidence, initial_gain: object = None, *, checks: bool = True, refine: bool = True
) -> Result:
    """Iterate on the evidence. Without `refine`, stop at the small-signal law."""
    with stages.diagnosed(evidence):
        solution = solve_linear(evidence, initial_gain)
        optimum = solution.chosen if checks else None
        if checks and evidence.method.estimator == "paper":
            optimum = stages.optimum(evidence)
        if refine and evidence.channels.input_limit is not None:
            solution = _refined(evidence, solution)
        return conclude(evidence, solution, optimum)


def solve_linear(evidence: Evidence, initial_gain: object = None) -> Solution:
    """Solve the problem without the limit: Algorithm 2."""
    first = stages.starting_gain(evidence, initial_gain)
    history = converge(stages.linear_step(evidence), first)
    return Solution(first, history, history[-1])


def rank_condition(recordings: Recordings, channels: Channels | None = None) -> RankCondition:
    """Evaluate the rank condition of Lemma 1, which the paper's estimator needs."""
    return rank_of_products(*prepare(recordings, channels))


def _refined(evidence: Evidence, linear: Solution) -> Solution:
    stage = stages.constrained_stage(evidence, linear.chosen)
    if isinstance(stage, str):
        return replace(linear, kept=stage)
    history: list[Iterate] = []
    # A step that fails ends the iteration; the safeguard then chooses among the steps before it.
    with suppress(DivergenceError, TooLittleDataError):
        step, start = (
            stages.constrained_step(evidence, stage),
            stages.constrained_start(evidence, stage),
        )
        for iterate in iterates(step, start, constrained.TOLERANCE, constrained.MAX_STEPS):
            history.append(iterate)
    return stages.constrained_solution(linear, stage, history, evidence.method.safeguard)
