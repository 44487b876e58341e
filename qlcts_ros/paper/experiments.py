"""Each row of the paper's Table 1, run on the simulated F-16."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from qlcts_ros.arrays import Array
from qlcts_ros.channels import Channels
from qlcts_ros.errors import LearningError
from qlcts_ros.learning.episodes import MAX_EPISODES, Episodes
from qlcts_ros.learning.learn import learn
from qlcts_ros.learning.method import BASELINES, Method
from qlcts_ros.learning.result import Result
from qlcts_ros.learning.trajectory import Trajectory
from qlcts_ros.loop.plant import linear_plant
from qlcts_ros.loop.simulation import Simulation
from qlcts_ros.optimum import optimal_cost, policy_cost, riccati
from qlcts_ros.policy import Policy
from qlcts_ros.scenario import Scenario, load_scenario

RESETS, RESET_SECONDS = 20, 0.1
ONLINE_EPISODE = 0.25  # seconds between updates of the actor on the plant
PROBING_DECAY = 10.0  # seconds
GENTLE = 0.1  # exploration for the methods whose bias grows with it
AFTERWARDS = 8.0  # seconds shown under the final policy


@dataclass(frozen=True)
class Row:
    """One way of learning one problem. `in_paper` is the paper's ‖ΔP‖ and ‖ΔK‖."""

    label: str
    tracking: bool
    method: Method
    in_paper: tuple[float, float] | None
    resets: bool = False

    @property
    def episode(self) -> float:
        """The paper's seconds of data for each step."""
        return 2.5 if self.tracking else 1.0

    def scenario(self, seed: int) -> Scenario:
        """Return the shipped scenario, with a limit only if the algorithm has one."""
        limited = self.method.algorithm.startswith("constrained")
        name = "f16_tracking" if self.tracking else "f16_regulation" + "_limited" * limited
        scenario = load_scenario(name)
        gentle = self.method.basis == "quadratic" or self.method.algorithm in BASELINES
        controller = {"blend": 0, "probation": 0, "exploration": GENTLE if gentle else None}
        shared = replace(
            scenario.shared, seed=seed, input_limit=scenario.shared.input_limit if limited else None
        )
        return replace(scenario, shared=shared).with_values(controller=controller)


@dataclass(frozen=True, eq=False)
class Trial:
    """What one seed gave. The errors are on the excited directions."""

    channels: Channels
    result: Result
    recordings: list[Trajectory]
    truth: tuple[Array, Array]
    value_error: float
    gain_error: float
    excess_cost: float


def rows() -> list[Row]:
    """Return the rows: first regulation, then tracking."""
    printed = {"estimator": "paper", "basis": "quadratic", "safeguard": False}
    table = [
        Row(
            "Algorithm 2",
            False,
            Method(algorithm="off_policy", estimator="paper", start="lmi"),
            (0.0156, 0.0011),
        ),
        Row(
            "Algorithm 3",
            False,
            Method(algorithm="time_iterative", estimator="paper", start="lmi"),
            (0.0025, 8e-5),
        ),
    ]
    for tracking, fourth, fifth, online, on_policy in (
        (False, (0.0095, 4e-4), (7e-4, 8e-6), (4.7866, 1.2239), (3.0119, 2.8577)),
        (True, (0.1769, 2e-4), (0.0536, 7e-4), (9.0753, 8.3354), (8e3, 8e3)),
    ):
        episodes, iterative = (
            {"algorithm": "constrained_episodes"},
            {"algorithm": "constrained_time_iterative"},
        )
        table += [
            Row(
                "Algorithm 4, one recording",
                tracking,
                Method(algorithm="constrained_off_policy"),
                fourth,
            ),
            Row("Algorithm 4, fresh episodes", tracking, Method.pick(episodes), fourth),
            Row("Algorithm 5", tracking, Method.pick(iterative), fifth),
            Row("Algorithm 4, as printed", tracking, Method.pick(episodes | printed), None),
            Row("Algorithm 5, as printed", tracking, Method.pick(iterative | printed), None),
            Row("Vamvoudakis (2017)", tracking, Method(algorithm="actor_critic"), online),
            Row("Algorithm 1, probing noise", tracking, Method(algorithm="on_policy"), on_policy),
            Row(
                "Algorithm 1, state resets",
                tracking,
                Method(algorithm="on_policy"),
                None,
                resets=True,
            ),
        ]
    return table


def run(row: Row, seed: int) -> Trial:
    """Learn with the checks off, so that a baseline's bias shows, and compare with the truth."""
    scenario = row.scenario(seed)
    simulation, channels = Simulation(scenario), scenario.channels
    recordings = [simulation.record(row.episode)]
    if row.method.algorithm_for(channels).episodic:
        result = _iterate(row, scenario, simulation, recordings)
    else:
        result = learn(recordings, channels, row.method, checks=False)
    policy, plant = replace(result.policy, converged=True), simulation.plant.model
    simulation.controller.offer(policy)
    with suppress(LearningError):  # a baseline's plant may run away
        recordings.append(simulation.record(AFTERWARDS))

    gain, value = riccati(plant, policy.discount)
    excited = np.diag(policy.value.any(axis=0).astype(float))
    truth = excited @ value @ excited, gain @ excited
    return Trial(
        channels,
        result,
        recordings,
        truth,
        float(np.linalg.norm(policy.value - truth[0], 2)),
        float(np.linalg.norm(policy.gain - truth[1], 2)),
        policy_cost(plant, policy, policy.discount) / optimal_cost(plant, policy.discount) - 1,
    )


def _iterate(
    row: Row, scenario: Scenario, simulation: Simulation, recordings: list[Trajectory]
) -> Result:
    """Step until convergence, the paper's 39 episodes, or a breakdown."""
    episodes = Episodes(scenario.channels, row.method, checks=False)
    result = episodes.step(recordings[0])
    online, probing = row.method.algorithm == "actor_critic", simulation.controller.exploration.size
    seconds = ONLINE_EPISODE if online else row.episode
    random = np.random.default_rng(scenario.shared.seed)
    with suppress(LearningError):
        for _ in range(round((MAX_EPISODES - 1) * row.episode / seconds)):
            if result.policy.converged and not online:
                break
            simulation.controller.offer(replace(result.policy, converged=False))
            if online:
                simulation.controller.set_exploration(
                    probing * np.exp(-simulation.plant.seconds / PROBING_DECAY)
                )
            if row.resets:
                result = episodes.step(
                    [_from_reset(scenario, result.policy, random) for _ in range(RESETS)]
                )
            else:
                recordings.append(simulation.record(seconds))
                result = episodes.step(recordings[-1])
    return result


def _from_reset(scenario: Scenario, policy: Policy, random: np.random.Generator) -> Trajectory:
    """Record the policy alone, from a random state. The first sample has no command yet."""
    assert scenario.plant is not None
    start = random.uniform(-1, 1, len(linear_plant(scenario.channels, scenario.plant).A))
    reset = scenario.with_values(
        plant={"initial_state": start}, controller={"initial_gain": policy.gain, "exploration": 0}
    )
    return Simulation(reset).record(RESET_SECONDS)[1:]
