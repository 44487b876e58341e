"""The learner's solves. Each touches nothing but its own data, so it can run on another thread."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from qlcts_ros.arrays import unit_scale
from qlcts_ros.channels import Channels
from qlcts_ros.errors import CheckError, InputError, LearningError
from qlcts_ros.learning import stages
from qlcts_ros.learning.checks import excess_cost
from qlcts_ros.learning.episodes import Episodes
from qlcts_ros.learning.estimators import Iterate
from qlcts_ros.learning.evidence import Evidence, gather, prepare
from qlcts_ros.learning.first_gain import mirror_gain
from qlcts_ros.learning.learn import solve
from qlcts_ros.learning.result import Result, Solution, conclude
from qlcts_ros.learning.trajectory import Trajectory
from qlcts_ros.learning.weights import Weights
from qlcts_ros.policy import HOLDING_GAIN, Policy
from qlcts_ros.settings import LearnerSettings

REFUSALS = (LearningError, InputError, np.linalg.LinAlgError)
LEAST_GROWTH = 0.3  # of an unstable mode's logarithm over the data, before it is believed
HOLDING_MARGINS = (0.1, 0.4)  # of that mode's rate; the larger bears more noise
CLEARLY_WORSE = 10.0  # times the new policy's own expected excess cost
WORTH_FORGETTING = 0.01  # excess cost at which a policy gives way to one with fewer references


@dataclass(frozen=True, eq=False)
class Outcome:
    """What one solve gave. `improves` is false where the policy in use is at least as good."""

    attempt: int
    result: Result | LearningError
    improves: bool = True
    holding: Policy | None = None  # after a refusal, a gain that at least stabilises


def guarded(
    attempt: int,
    work: Callable[[], tuple[Result, bool]],
    hold: Callable[[], Policy | None] | None = None,
) -> Outcome:
    """Do some work, and turn its refusal into an outcome: live data may yet get better."""
    try:
        return Outcome(attempt, *work())
    except REFUSALS as error:
        refusal = error if isinstance(error, LearningError) else LearningError(str(error))
    with suppress(*REFUSALS):
        return Outcome(attempt, refusal, holding=hold() if hold else None)
    return Outcome(attempt, refusal)


def holding_policy(
    recording: Trajectory, channels: Channels, settings: LearnerSettings
) -> Policy | None:
    """Return a checked gain of little effort if the plant is unstable, whatever its cost is.

    The rates show long before the reward's weights do, and an unstable plant cannot wait.
    """
    method = replace(settings, algorithm="auto")
    state, effort = (np.diag(unit_scale(s) ** -2.0) for s in (recording.states, recording.inputs))
    evidence = gather(prepare(recording, channels)[0], channels, method, Weights(state, effort))
    problem = evidence.problem
    growth = problem.poles(np.zeros(problem.G.T.shape)).real.max()
    if growth * evidence.samples.seconds < LEAST_GROWTH:
        return None
    for margin in HOLDING_MARGINS:
        with suppress(CheckError), stages.diagnosed(evidence):
            if (gain := mirror_gain(problem, [margin * growth])) is not None:
                holding = Solution(gain, [], Iterate(0 * problem.F, gain), converged=False)
                policy = conclude(evidence, holding, stages.optimum(evidence)).policy
                return replace(policy, algorithm=HOLDING_GAIN)
    return None


def on_episode(episodes: Episodes, recording: Trajectory) -> tuple[Result, bool]:
    """Take one step of an episodic algorithm."""
    return episodes.step(recording), True


def on_recording(
    recording: Trajectory,
    channels: Channels,
    settings: LearnerSettings,
    incumbent: Policy | None,
    *,
    ripe: bool,
    final: bool,
) -> tuple[Result, bool]:
    """Solve on all the data. Only `ripe` data can converge, and `final` data always do."""
    evidence = gather(prepare(recording, channels)[0], channels, settings, None)
    result = solve(evidence, refine=ripe)
    policy = result.policy
    converged = final or (ripe and policy.expected_excess_cost <= settings.tolerance)
    improves = incumbent is None or _improves(evidence, policy, incumbent)
    return replace(result, policy=replace(policy, converged=converged)), improves


def _improves(evidence: Evidence, policy: Policy, incumbent: Policy) -> bool:
    """Whether the new policy is surer and forgets no reference, or the plant has changed."""
    forgets = (incumbent.value.any(axis=0) & ~policy.value.any(axis=0)).any()
    if policy.expected_excess_cost <= incumbent.expected_excess_cost and not forgets:
        return True
    lift = evidence.frame.lift
    optimum = Iterate(lift.T @ policy.value @ lift, policy.gain @ lift)
    loss = excess_cost(evidence.problem, optimum, ((incumbent.gain - policy.gain) @ lift)[None])
    return loss > max(
        CLEARLY_WORSE * policy.expected_excess_cost, WORTH_FORGETTING * forgets, 1e-12
    )
