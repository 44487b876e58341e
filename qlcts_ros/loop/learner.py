"""The live learner: when to solve, and which results to publish."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from qlcts_ros.arrays import Array
from qlcts_ros.channels import Channels
from qlcts_ros.errors import InputError, LearningError
from qlcts_ros.findings import Findings
from qlcts_ros.learning.checks import excess_cost
from qlcts_ros.learning.episodes import Episodes
from qlcts_ros.learning.estimators import Iterate
from qlcts_ros.learning.evidence import gather, prepare
from qlcts_ros.learning.learn import solve
from qlcts_ros.learning.result import Result
from qlcts_ros.learning.trajectory import Trajectory
from qlcts_ros.learning.trim import requested_point
from qlcts_ros.loop.controller import INITIAL_GAIN
from qlcts_ros.policy import Policy
from qlcts_ros.settings import LearnerSettings

FIRST_SOLVE = 60  # samples: early, because an unstable plant cannot wait
GROWTH = 1.3  # of the data between solves
LOOP_DELAY = 1.5  # samples: a command acts from the next stamp, and is held
SETTLING = 0.25  # of an episode, skipped while its policy reaches the plant
MAX_ROLLBACKS = 3
MAX_PUBLISHED = 200  # kept for the report


@dataclass(frozen=True, eq=False)
class Outcome:
    """What one solve gave. `improves` is false where the policy in use is at least as good."""

    round: int
    result: Result | LearningError
    improves: bool = True


class Learner:
    """Collects rows (t, sample…, reward) and hands out solves, which may run on another thread.

    `policy` is the policy that should be in use. It is only ever one that passed its checks.
    """

    def __init__(self, channels: Channels, settings: LearnerSettings) -> None:
        self._algorithm = settings.algorithm_for(channels)
        settings.discount_for(channels)
        requested_point(settings.operating_point, channels)
        if settings.min_data > settings.max_data:
            raise InputError(
                f"min_data ({settings.min_data:g}) is above max_data ({settings.max_data:g})"
            )
        self._channels, self._settings = channels, settings
        self.findings = Findings()
        self.policy: Policy | None = None
        self._held_steady = False  # the plant is held, so there is no hurry
        self._initial_gain: Array | None = None
        self._last_time = self._period = 0.0
        self._round = self._rollbacks = 0
        self._restart()

    @property
    def phase(self) -> str:
        """What the learner is doing, in a word."""
        if not self._settings.learn:
            return "recording"
        if self.policy and self.policy.converged:
            return "converged"
        if not self.findings.samples:
            return "waiting"
        return "refining" if self.policy else "exploring"

    def receive(self, rows: Array) -> None:
        """Take rows in order of time."""
        if not len(rows):
            return
        steps = np.diff(
            rows[:, 0], prepend=self._last_time if self.findings.samples else rows[0, 0]
        )
        if len(rows) > 2 or not self._period:
            self._period = float(np.sort(steps)[len(steps) // 2])
        seconds = float(np.minimum(steps, 20 * self._period).sum())  # a jump in time is no data
        self._last_time = rows[-1, 0]
        self.findings.seconds += seconds
        self.findings.samples += len(rows)
        if self.phase in {"recording", "converged"}:
            return
        if self._skip > 0:
            self._skip -= seconds
            return
        self._batches.append((seconds, rows))
        self._held += seconds
        self._fresh += len(rows)
        while self._held - self._batches[0][0] >= max(
            self._settings.max_data, self._settings.episode
        ):
            self._held -= self._batches.pop(0)[0]

    def next_solve(self, *, last: bool = False) -> Callable[[], Outcome] | None:
        """Return a solve if one is due, or if this is the `last` chance and there are new data."""
        settings, episodic = self._settings, self._algorithm.episodic
        ripe = self._held >= (settings.episode if episodic else settings.min_data)
        early = not ripe and not self._episodes and not (self._held_steady and not last)
        milestone = ripe + (self._held >= settings.max_data)
        due = self._fresh >= self._awaited or milestone > self._milestone or (last and self._fresh)
        if self.phase in {"recording", "converged"} or not due or not (ripe or early):
            return None
        rows = np.vstack([rows for _, rows in self._batches])
        recording = as_trajectory(rows, self._channels)
        if settings.loop_delay is None:
            settings = replace(settings, loop_delay=LOOP_DELAY * self._period)
        self._fresh, self._milestone = 0, milestone
        self._awaited = max(FIRST_SOLVE // 2, int((GROWTH - 1) * len(rows)))
        if early:
            settings = replace(settings, algorithm="auto", estimator="pairwise")
        elif episodic:
            gain = self.policy.gain if self.policy else self._initial_gain
            self._episodes = self._episodes or Episodes(self._channels, settings, initial_gain=gain)
            self._batches, self._held, self._milestone = [], 0.0, 0
            return partial(_guarded, self._round, partial(_step, self._episodes, recording))
        final = milestone == 2
        work = partial(_solve, recording, self._channels, settings, self._incumbent, ripe, final)
        return partial(_guarded, self._round, work)

    def accept(self, outcome: Outcome) -> bool:
        """Take the outcome of a solve. Returns whether `policy` has changed."""
        if outcome.round != self._round or self.phase == "converged":
            return False
        if self._episodes:
            self._batches, self._held, self._skip = [], 0.0, SETTLING * self._settings.episode
        if isinstance(outcome.result, LearningError):
            self.findings.refuse(outcome.result, keep_checks=self.policy is not None)
            return False
        policy = outcome.result.policy
        if self._algorithm.episodic and not self._episodes and not outcome.result.first_gain.any():
            self._held_steady = True  # the plant is stable, so the episodes can start from zero
            return False
        if outcome.improves:
            self._incumbent = None
            self.findings.record(outcome.result)
        elif policy.converged and self._incumbent:
            policy = replace(self._incumbent, converged=True)
            self.findings.failure = None
            self.findings.notes.append("the policy in use was kept, as the new data gave no better")
        else:
            return False
        self._adopt(policy)
        return True

    def inherit(self, policy: Policy) -> bool:
        """Take the policy that a controller was running before this learner started."""
        self._held_steady, self._initial_gain = True, policy.gain
        if policy.algorithm == INITIAL_GAIN or not self._settings.learn:
            return False
        self._adopt(policy)
        self._restart()
        self.findings.notes.append("took over the policy that the controller was running")
        return True

    def rolled_back(self, policy: Policy) -> bool:
        """Follow the controller back to an earlier policy, and learn again from fresh data."""
        if policy.same_law(self.policy):
            return False
        self._rollbacks += 1
        given_up = self._rollbacks >= MAX_ROLLBACKS
        self.findings.notes.append(
            f"at {self.findings.seconds:.2f} s a policy did worse on the plant and was rolled back"
            + ("; learning has stopped" if given_up else "")
        )
        self.findings.checks, self.findings.iterates = None, []
        self._adopt(replace(policy, converged=given_up))
        self._restart()
        return True

    def relearn(self) -> None:
        """Drop the data and explore again. The policy stays until a better one is found."""
        self._rollbacks = 0
        if self.policy:
            self._adopt(replace(self.policy, converged=False))
        self._restart()

    def _adopt(self, policy: Policy) -> None:
        self.policy, seconds = policy, round(self.findings.seconds, 6)
        self.findings.converged_at = seconds if policy.converged else None
        entry = {"time": seconds, "gain": policy.gain.tolist(), "value": policy.value.tolist()}
        self.findings.published = [*self.findings.published, entry][-MAX_PUBLISHED:]
        if policy.converged:
            self._batches = []

    def _restart(self) -> None:
        self._round += 1
        self._batches: list[tuple[float, Array]] = []
        self._held = self._skip = 0.0
        self._fresh = self._milestone = 0
        self._awaited = FIRST_SOLVE
        self._episodes: Episodes | None = None
        self._held_steady |= self.policy is not None
        learned = self.policy and self.policy.algorithm != INITIAL_GAIN
        self._incumbent = self.policy if learned else None


def as_trajectory(rows: Array, channels: Channels) -> Trajectory:
    """Return rows of (t, sample…, reward) as a recording."""
    n, tracked = len(channels.states), channels.tracked
    time, states, named, inputs, reward = np.hsplit(rows, [1, 1 + n, 1 + n + len(tracked), -1])
    references = None
    if channels.tracking:
        references = np.zeros_like(states)
        references[:, tracked] = named
    return Trajectory(time, states, inputs, reward, references)


def _guarded(round: int, work: Callable[[], tuple[Result, bool]]) -> Outcome:
    try:
        return Outcome(round, *work())
    except LearningError as error:
        return Outcome(round, error)
    except (InputError, np.linalg.LinAlgError) as error:
        return Outcome(round, LearningError(str(error)))


def _step(episodes: Episodes, recording: Trajectory) -> tuple[Result, bool]:
    return episodes.step(recording), True


def _solve(
    recording: Trajectory,
    channels: Channels,
    settings: LearnerSettings,
    incumbent: Policy | None,
    ripe: bool,
    final: bool,
) -> tuple[Result, bool]:
    evidence = gather(prepare(recording, channels)[0], channels, settings, None)
    result = solve(evidence, refine=ripe)
    policy = result.policy
    converged = final or (ripe and policy.expected_excess_cost <= settings.tolerance)
    improves = incumbent is None or policy.expected_excess_cost <= incumbent.expected_excess_cost
    if incumbent and not improves:
        # A less certain policy still wins where the data show clearly that the plant has changed.
        lift = evidence.frame.lift
        optimum = Iterate(lift.T @ policy.value @ lift, policy.gain @ lift)
        loss = excess_cost(evidence.problem, optimum, ((incumbent.gain - policy.gain) @ lift)[None])
        improves = loss > 10 * policy.expected_excess_cost
    return replace(result, policy=replace(policy, converged=converged)), improves
