"""Algorithms 3, 4 and 5 and the baselines: one step of the iteration on each fresh episode."""

from dataclasses import replace

from qlcts_ros.arrays import Array
from qlcts_ros.channels import Channels
from qlcts_ros.errors import InputError
from qlcts_ros.learning import constrained, iteration, stages
from qlcts_ros.learning.baselines import ActorCritic
from qlcts_ros.learning.constrained import ConstrainedStage
from qlcts_ros.learning.estimators import IntervalEstimator, Iterate
from qlcts_ros.learning.evidence import Evidence, Recordings, as_list, gather, prepare
from qlcts_ros.learning.learn import solve_linear
from qlcts_ros.learning.method import BASELINES, Method
from qlcts_ros.learning.problem import Frame
from qlcts_ros.learning.result import Result, Solution, conclude
from qlcts_ros.learning.samples import Samples
from qlcts_ros.learning.trajectory import Trajectory
from qlcts_ros.learning.weights import Weights

MAX_EPISODES = 39  # as in the paper
NOISE_FLOOR = 0.02  # below this, a change that stops falling is the episodes' own noise
KEPT_SAMPLES = 40_000
MAX_DETOUR = 1.2  # a constrained iterate predicted to cost more than this never drives the plant


class Episodes:
    """A policy iteration that takes a fresh episode for each step.

    Call `step` with an episode, drive the plant with the policy that it returns plus exploration,
    and repeat until `result.policy.converged`. The first episode also gives the first gain. Each
    step is solved on its own episode; the cost and the checks use the episodes so far. The
    arguments are those of `learn`.
    """

    def __init__(
        self,
        channels: Channels,
        method: Method,
        *,
        state_cost: object = None,
        input_cost: object = None,
        initial_gain: object = None,
        checks: bool = True,
    ) -> None:
        self._algorithm = method.algorithm_for(channels)
        if not self._algorithm.episodic:
            raise InputError(
                f"algorithm '{self._algorithm.name}' reuses one recording; call `learn`"
            )
        self._channels, self._method, self._checks = channels, method, checks
        self._weights = Weights.given(state_cost, input_cost, channels)
        self._initial_gain = initial_gain
        self._recordings: list[Trajectory] = []
        self._seconds = 0.0
        self._frame: Frame | None = None
        self._start: Solution | None = None
        self._stage: ConstrainedStage | None = None
        self._actor_critic: ActorCritic | None = None
        self._history: list[Iterate] = []

    def step(self, episode: Recordings) -> Result:
        """Take one step. On a `LearningError` the iteration stays where it was."""
        fresh, _ = prepare(episode, self._channels)
        self._seconds += fresh.seconds
        self._recordings += as_list(episode)
        while sum(map(len, self._recordings)) > KEPT_SAMPLES and len(self._recordings) > 2:
            del self._recordings[1]  # the first is kept: under a baseline it alone may explore
        samples, _ = prepare(self._recordings, self._channels)
        evidence = gather(samples, self._channels, self._method, self._weights, self._frame)
        start, history = self._start, self._history
        with stages.diagnosed(evidence):
            if start is None:
                start, solution = self._begin(evidence)
            else:
                history = [*history, self._evaluate(evidence, fresh, start)]
                solution = self._progress(start, history)
            result = conclude(
                evidence, solution, stages.optimum(evidence) if self._checks else None
            )
        self._frame, self._start, self._history = evidence.frame, start, history
        return replace(result, policy=replace(result.policy, data_seconds=round(self._seconds, 9)))

    def _begin(self, evidence: Evidence) -> tuple[Solution, Solution]:
        """Return where the iteration starts, and the policy for the second episode."""
        if self._algorithm.saturating:
            linear = solve_linear(evidence, self._initial_gain)
            stage = stages.constrained_stage(evidence, linear.chosen)
            if isinstance(stage, str):
                return linear, replace(linear, kept=stage)
            self._stage = stage
            return linear, replace(linear, converged=False)
        gain = stages.starting_gain(evidence, self._initial_gain)
        first = Iterate(stages.linear_step(evidence)(gain).value, gain)
        if self._algorithm.name == "actor_critic":
            self._actor_critic = ActorCritic(evidence.problem, gain)
        start = Solution(gain, [], first, converged=False)
        return start, start

    def _evaluate(self, evidence: Evidence, fresh: Samples, start: Solution) -> Iterate:
        """Return the next iterate, from the fresh episode alone."""
        if self._algorithm.name in BASELINES:
            return self._baseline(evidence, fresh, (self._history or [start.chosen])[-1].gain)
        own = gather(fresh, self._channels, self._method, evidence.weights, evidence.frame)
        own = replace(own, trim=evidence.trim, generator=evidence.generator)
        if self._stage is None:
            gain = (self._history or [start.chosen])[-1].gain
            return iteration.require_admissible(stages.linear_step(own)(gain))
        step = stages.constrained_step(own, self._stage)
        if self._history:
            return step(self._history[-1].gain)
        return step(stages.constrained_start(evidence, self._stage))

    def _baseline(self, evidence: Evidence, fresh: Samples, gain: Array) -> Iterate:
        samples = evidence.in_frame(fresh.with_delay(evidence.dynamics.delay))
        if self._actor_critic is not None:
            return self._actor_critic.step(samples, evidence.problem, gain)
        window = stages.interval_window(evidence)
        return IntervalEstimator(samples, evidence.problem, window).on_policy_step()

    def _progress(self, start: Solution, history: list[Iterate]) -> Solution:
        """Return the policy for the next episode, or the final one."""
        stage, safeguard = self._stage, self._method.safeguard
        tolerance = iteration.TOLERANCE if stage is None else constrained.TOLERANCE
        baseline = self._algorithm.name in BASELINES
        floor = iteration.ROUNDING_FLOOR if baseline else NOISE_FLOOR
        done = iteration.settled(history, tolerance, floor) or len(history) + 1 >= MAX_EPISODES
        if stage is None:
            return Solution(start.first_gain, history, history[-1], converged=done)
        if safeguard and not done:
            done = len(history) >= constrained.MAX_STEPS or bool(
                stage.relative_costs(history[-1:]).max() > MAX_DETOUR
            )
        solution = stages.constrained_solution(start, stage, history, safeguard and done)
        if done:
            return solution
        if not self._algorithm.applies_iterates:
            solution = replace(start, history=solution.history)
        return replace(solution, kept="", converged=False)
