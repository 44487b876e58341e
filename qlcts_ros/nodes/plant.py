"""The node of the simulated plant."""

import math
import time

import numpy as np

from qlcts_ros.arrays import Array
from qlcts_ros.loop import NANOSECONDS
from qlcts_ros.loop.plant import Plant
from qlcts_ros.nodes.base import LoopNode
from qlcts_ros.nodes.pace import Pace
from qlcts_ros.nodes.parameters import declare
from qlcts_ros.nodes.topics import Outlet, flush
from qlcts_ros.settings import PlantSettings

REWARD_BURST = 4_000_000  # nanoseconds of plant time
# A late plant steps once for each answer, which above 1 kHz may never catch up. So once it is well
# behind (seconds), it leaves the states of less than a millisecond (nanoseconds) unanswered.
WELL_BEHIND, IN_FLIGHT = 0.02, 999_999
PATIENCE = 0.02  # seconds that a fast plant waits for an answer


class PlantNode(LoopNode):
    """Publishes `state` and `reward` at each stamp, and applies `command`. It never skips."""

    def __init__(self) -> None:
        super().__init__("plant")
        self._settings = declare(self, PlantSettings)
        self._plant = Plant(self.channels, self._settings, self.shared.seed)
        self._state = Outlet(self, "state", self.channels.names, 2000)
        self._reward = Outlet(self, "reward", ["reward"], 2000)
        self._commands = self.inlet("command", self.channels.inputs)
        self._give_up_at = time.monotonic() + self._settings.wait
        self._unrewarded: dict[int, Array] = {}
        self._pace: Pace | None = None
        self._steps = self._answered = self._answers = self._lag = 0

    def step(self) -> None:
        """Publish one sample, and advance when its time is up."""
        if self._pace is None:
            self._start_when_heard()
        elif self._settings.fast:
            self._await_answer(PATIENCE)
            self._advance()
        elif (remaining := self._pace.remaining()) > 2 * PATIENCE:
            time.sleep(PATIENCE)
        else:
            if remaining > 0:
                time.sleep(remaining)
            else:  # catching up must not leave the controller behind
                in_flight = IN_FLIGHT if remaining < -WELL_BEHIND else 0
                self._await_answer(self._plant.period / NANOSECONDS / 2, in_flight)
            self._pace.advance()
            self._advance()

    def finish(self) -> None:
        """Let the last samples arrive."""
        self._publish_rewards()
        flush(self._state.publisher, 0.1)
        flush(self._reward.publisher, 0.1)

    def warnings(self) -> list[str]:
        """Add a silent controller."""
        silent = ["the controller is silent, so the input is zero"] * self._plant.abandoned
        return super().warnings() + silent if self._pace else []

    def figures(self) -> tuple[int, dict[str, object]]:
        """Report the mean plant time from a state to its command taking effect."""
        latency = self._lag / self._answers / 1e6 if self._answers else math.nan
        self._lag = self._answers = 0
        return self._steps, {"plant_seconds": self._plant.seconds, "latency_ms": latency}

    def _start_when_heard(self) -> None:
        """Wait for a controller and a learner: what is sent before they are discovered is lost."""
        heard = (
            self._state.publisher.get_subscription_count() > 1
            and self._reward.publisher.get_subscription_count() > 0
            and self.count_publishers(self.resolve_topic_name("command")) > 0
        )
        if not heard and time.monotonic() < self._give_up_at:
            time.sleep(PATIENCE)
            return
        time.sleep(0.2)  # they discover this node a little later than it discovers them
        self._plant = Plant(self.channels, self._settings, self.shared.seed, time.time_ns())
        self._pace = Pace(self._plant.period / NANOSECONDS)
        self._publish()

    def _advance(self) -> None:
        self._take_commands()
        self._plant.advance()
        self._publish()
        self.done = 0 < self._settings.duration <= self._plant.seconds

    def _publish(self) -> None:
        plant = self._plant
        self._state.send(plant.stamp, plant.measure().tolist())
        self._unrewarded[plant.stamp] = plant.truth
        self._steps += 1
        if len(self._unrewarded) * plant.period >= REWARD_BURST:
            self._publish_rewards()

    def _publish_rewards(self) -> None:
        """Only the learner reads rewards, and in batches, so they go out in cheaper bursts."""
        if self._unrewarded:
            rewards = self._plant.reward(np.array(list(self._unrewarded.values())))
            for stamp, reward in zip(self._unrewarded, rewards.tolist(), strict=True):
                self._reward.send(stamp, [reward])
            self._unrewarded.clear()

    def _await_answer(self, seconds: float, in_flight: int = 0) -> None:
        deadline, awaited = time.monotonic() + seconds, self._plant.stamp - in_flight
        self._take_commands()
        while self._answered < awaited and (left := deadline - time.monotonic()) > 0:
            self._commands.wait(left)
            self._take_commands()

    def _take_commands(self) -> None:
        plant = self._plant
        for stamp, values in self._commands.vectors():
            # A stamp from the future is no answer, and must not shut out the real ones.
            stamp = min(stamp or plant.stamp, plant.stamp)
            if stamp >= self._answered and math.isfinite(sum(values)):
                plant.command(np.array(values))
                self._answered = stamp
                self._answers += 1
                self._lag += plant.stamp + plant.period - stamp
