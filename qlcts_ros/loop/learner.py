"""The live learner: when to solve, and which results to publish."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from qlcts_ros.arrays import Array
from qlcts_ros.channels import Channels
from qlcts_ros.errors import InputError, LearningError
from qlcts_ros.findings import Findings
from qlcts_ros.learning.episodes import Episodes
from qlcts_ros.learning.trim import requested_point
from qlcts_ros.loop import solves
from qlcts_ros.loop.rows import Buffer
from qlcts_ros.policy import Policy
from qlcts_ros.settings import LearnerSettings

LOOP_DELAY = 1.5  # samples: a command acts from the next stamp, and is held
SETTLING = 0.25  # of an episode, skipped while its policy reaches the plant
MAX_ROLLBACKS = 3
MAX_PUBLISHED = 200  # kept for the report


class Learner:
    """Collects rows (t, sample…, reward) and hands out solves, one at a time.

    `policy` is the policy that should be in use. It is only ever one that passed its checks.
    """

    def __init__(self, channels: Channels, settings: LearnerSettings) -> None:
        self._episodic = settings.algorithm_for(channels).episodic
        settings.discount_for(channels)
        requested_point(settings.operating_point, channels)
        if settings.min_data > settings.max_data:
            raise InputError(
                f"min_data ({settings.min_data:g}) is above max_data ({settings.max_data:g})"
            )
        self._channels, self._settings = channels, settings
        self.findings = Findings()
        self.policy: Policy | None = None
        self._buffer = self._empty()
        self._episodes: Episodes | None = None
        self._incumbent: Policy | None = None  # from before this attempt, and not yet bettered
        self._initial_gain: Array | None = None
        self._hurried = True  # nothing is known to hold the plant
        self._last_time = self._period = 0.0
        self._attempt = self._rollbacks = self._milestone = 0

    @property
    def phase(self) -> str:
        """What the learner is doing, in a word."""
        if not self._settings.learn:
            return "recording"
        if self.policy and self.policy.converged:
            return "converged"
        if not self.findings.samples:
            return "waiting"
        return "refining" if self.policy and self.policy.learned else "exploring"

    def receive(self, rows: Array) -> None:
        """Take rows in order of time."""
        if not len(rows):
            return
        times = rows[:, 0]
        steps = np.diff(times, prepend=self._last_time if self.findings.samples else times[0])
        if len(rows) > 2 or not self._period:
            self._period = float(np.sort(steps)[len(steps) // 2])
        seconds = float(np.minimum(steps, 20 * self._period).sum())  # a jump in time is no data
        self._last_time = times[-1]
        self.findings.seconds += seconds
        self.findings.samples += len(rows)
        if self.phase not in {"recording", "converged"}:
            self._buffer.add(rows, seconds)

    def next_solve(self, *, last: bool = False) -> Callable[[], solves.Outcome] | None:
        """Return a solve if one is due, or if this is the `last` chance and there are new data."""
        settings, buffer = self._settings, self._buffer
        ripe = buffer.full or (not self._episodic and buffer.seconds >= settings.min_data)
        early = not self._episodes and (self._hurried or last)
        milestone = ripe + buffer.full
        due = buffer.grown or last or milestone > self._milestone
        if not (buffer.fresh and due and (ripe or early)):
            return None
        self._milestone, recording = milestone, buffer.hand_over(self._channels)
        if settings.loop_delay is None:
            settings = replace(settings, loop_delay=LOOP_DELAY * self._period)
        if ripe and self._episodic:
            gain = self.policy.gain if self.policy else self._initial_gain
            self._episodes = self._episodes or Episodes(self._channels, settings, initial_gain=gain)
            work = partial(solves.on_episode, self._episodes, recording)
        else:
            if not ripe:  # the quickest way to a stabilising gain, whatever is asked for later
                settings = replace(settings, algorithm="auto", estimator="pairwise")
            arguments = recording, self._channels, settings, self._incumbent
            work = partial(solves.on_recording, *arguments, ripe=ripe, final=buffer.full)
        unheld = self._hurried and self.policy is None and not last
        hold = partial(solves.holding_policy, recording, self._channels, settings)
        return partial(solves.guarded, self._attempt, work, hold if unheld else None)

    def accept(self, outcome: solves.Outcome) -> bool:
        """Take the outcome of a solve. Returns whether `policy` has changed."""
        result = outcome.result
        if outcome.attempt != self._attempt:
            return False
        if self._episodes:
            self._buffer, self._milestone = self._empty(SETTLING * self._settings.episode), 0
        if isinstance(result, LearningError):
            self.findings.refuse(result, keep_checks=bool(self.policy and self.policy.learned))
            if self._buffer.full and not self._episodic:
                kept = self._buffer.seconds
                self.findings.failure = f"{result} (max_data keeps the last {kept:.3g} s)"
            self.policy = self.policy or outcome.holding
            return outcome.holding is not None
        if self._episodic and not self._episodes and not result.first_gain.any():
            self._hurried = False  # the plant is stable, so the episodes can start from zero
            return False
        if outcome.improves:
            self._incumbent = None
            self.findings.record(result)
            self._adopt(result.policy)
            self._note_data_limit(result.policy)
        elif result.policy.converged and self._incumbent:
            self.findings.failure = None
            self.findings.notes.append("the policy in use was kept, as the new data gave no better")
            self._adopt(replace(self._incumbent, converged=True))
        else:
            return False
        return True

    def inherit(self, policy: Policy) -> None:
        """Take the policy that the controller had before this learner started."""
        self._hurried, self._initial_gain = False, policy.gain
        if policy.learned and self._settings.learn:
            self.findings.notes.append("took over the policy that the controller was running")
            self._start_again(policy)

    def rolled_back(self, policy: Policy) -> bool:
        """Follow the controller back to an earlier policy, and learn again from fresh data."""
        if policy.same_law(self.policy):
            return False
        self._rollbacks += 1
        given_up = self._rollbacks >= MAX_ROLLBACKS
        self.findings.notes.append(
            f"at {self.findings.seconds:.2f} s a policy did worse on the plant and was rolled back"
            + "; learning has stopped" * given_up
        )
        self.findings.checks, self.findings.iterates = None, []
        self._start_again(replace(policy, converged=given_up))
        return True

    def relearn(self) -> None:
        """Drop the data and explore again. The policy stays until a better one is found."""
        self._rollbacks = 0
        self._start_again(self.policy and replace(self.policy, converged=False))

    def _adopt(self, policy: Policy) -> None:
        self.policy, seconds = policy, round(self.findings.seconds, 6)
        self.findings.converged_at = seconds if policy.converged else None
        entry = {"time": seconds, "gain": policy.gain.tolist(), "value": policy.value.tolist()}
        self.findings.published = [*self.findings.published, entry][-MAX_PUBLISHED:]
        if policy.converged:
            self._buffer = self._empty()

    def _note_data_limit(self, policy: Policy) -> None:
        settings = self._settings
        unsure = policy.expected_excess_cost > settings.tolerance
        if policy.converged and unsure and not self._episodic:
            self.findings.notes.append(
                f"learning ended at max_data ({settings.max_data:g} s), short of the tolerance; "
                "for a slow or noisy plant, raise it"
            )

    def _start_again(self, policy: Policy | None) -> None:
        self._attempt += 1
        self._buffer, self._milestone, self._episodes = self._empty(), 0, None
        if policy:
            self._adopt(policy)
            self._hurried = False
            self._incumbent = policy if policy.learned else None

    def _empty(self, skip: float = 0.0) -> Buffer:
        return Buffer(self._settings.episode if self._episodic else self._settings.max_data, skip)
