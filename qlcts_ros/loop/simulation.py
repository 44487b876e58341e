"""The whole loop in one process, with no ROS. It repeats exactly for a seed."""

from collections.abc import Iterator

import numpy as np

from qlcts_ros.arrays import Array
from qlcts_ros.errors import InputError
from qlcts_ros.learning.trajectory import Trajectory
from qlcts_ros.loop import NANOSECONDS
from qlcts_ros.loop.controller import Controller
from qlcts_ros.loop.learner import Learner
from qlcts_ros.loop.plant import Plant
from qlcts_ros.loop.rows import as_trajectory
from qlcts_ros.scenario import Scenario

BATCH = 20  # samples that the learner takes at a time while it learns
IDLE_BATCH = 500


class Simulation:
    """A scenario's plant, controller and learner. As on ROS, a command acts from the next stamp."""

    def __init__(self, scenario: Scenario) -> None:
        if scenario.plant is None:
            raise InputError(
                f"scenario '{scenario.name}' has no plant section, so it cannot be simulated; "
                "add one, or use `qlcts run` with a plant that runs elsewhere"
            )
        self._channels, seed = scenario.channels, scenario.shared.seed
        self.plant = Plant(self._channels, scenario.plant, seed)
        self.controller = Controller(self._channels, scenario.controller, seed)
        self.learner = Learner(self._channels, scenario.learner)
        if self.controller.policy:
            self.learner.inherit(self.controller.policy)

    def run(self, duration: float) -> Iterator[Array]:
        """Learn for some plant seconds, and yield the rows (t, sample…, reward) on the way."""
        learner, controller = self.learner, self.controller
        left = round(duration * NANOSECONDS / self.plant.period) + 1
        while left:
            rollbacks = len(controller.rollbacks)
            rows = self.step(min(left, IDLE_BATCH if learner.phase == "converged" else BATCH))
            left -= len(rows)
            learner.receive(rows)
            changed = False
            if len(controller.rollbacks) > rollbacks and controller.policy:
                changed = learner.rolled_back(controller.policy)
            elif solve := learner.next_solve(last=not left):
                changed = learner.accept(solve())
            if changed and learner.policy:
                controller.offer(learner.policy)
            yield rows

    def step(self, count: int) -> Array:
        """Run plant and controller for `count` samples, and return their rows."""
        plant, controller = self.plant, self.controller
        times = (plant.stamp + plant.period * np.arange(count)) / NANOSECONDS
        truths, samples = [], []
        for _ in range(count):
            sample = plant.measure()
            truths.append(plant.truth)
            samples.append(sample)
            plant.command(controller.command(plant.stamp, sample))
            plant.advance()
        return np.column_stack([times, samples, plant.reward(np.array(truths))])

    def record(self, seconds: float) -> Trajectory:
        """Run plant and controller without the learner, and return the recording."""
        count = round(seconds * NANOSECONDS / self.plant.period) + 1
        return as_trajectory(self.step(count), self._channels)
