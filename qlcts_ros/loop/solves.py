"""The learner's solves. Each touches nothing but its own data, so it can run on another thread."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from qlcts_ros.channels import Channels
from qlcts_ros.errors import InputError, LearningError
from qlcts_ros.learning.checks import excess_cost
from qlcts_ros.learning.episodes import Episodes
from qlcts_ros.learning.estimators import Iterate
from qlcts_ros.learning.evidence import Evidence, gather, prepare
from qlcts_ros.learning.learn import solve
from qlcts_ros.learning.result import Result
from qlcts_ros.learning.trajectory import Trajectory
from qlcts_ros.policy import Policy
from qlcts_ros.settings import LearnerSettings

CLEARLY_WORSE = 10.0  # times the new policy's own expected excess cost


@dataclass(frozen=True, eq=False)
class Outcome:
    """What one solve gave. `improves` is false where the policy in use is at least as good."""

    attempt: int
    result: Result | LearningError
    improves: bool = True


def guarded(attempt: int, work: Callable[[], tuple[Result, bool]]) -> Outcome:
    """Do some work, and turn its refusal into an outcome: live data may yet get better."""
    try:
        return Outcome(attempt, *work())
    except LearningError as error:
        return Outcome(attempt, error)
    except (InputError, np.linalg.LinAlgError) as error:
        return Outcome(attempt, LearningError(str(error)))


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
    """Whether the new policy is the more certain one, or the plant has clearly changed."""
    if policy.expected_excess_cost <= incumbent.expected_excess_cost:
        return True
    lift = evidence.frame.lift
    optimum = Iterate(lift.T @ policy.value @ lift, policy.gain @ lift)
    loss = excess_cost(evidence.problem, optimum, ((incumbent.gain - policy.gain) @ lift)[None])
    return loss > max(CLEARLY_WORSE * policy.expected_excess_cost, 1e-12)
