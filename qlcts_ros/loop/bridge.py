"""The bridge between ros2_control's joints and the plant's topics, and its safety net."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from qlcts_ros.arrays import Array, as_vector
from qlcts_ros.channels import Channels
from qlcts_ros.errors import InputError
from qlcts_ros.learning.cost import cost_rate
from qlcts_ros.loop.guard import Guard
from qlcts_ros.loop.plant import reward_weights
from qlcts_ros.settings import BridgeSettings

INTERFACES = ("position", "velocity", "effort")


@dataclass(frozen=True, eq=False)
class Cycle:
    """What to publish for one joint state. There is a reward only while armed."""

    sample: Array | None = None
    reward: float | None = None


class Bridge:
    """Starts disarmed. `output` is always what the hardware should be given now.

    `now` is a steady clock in seconds: stamps cannot time a topic that has fallen silent.
    """

    def __init__(self, channels: Channels, settings: BridgeSettings) -> None:
        n, m = len(channels.states), len(channels.inputs)
        for name in channels.states:
            if name.rpartition("/")[2] not in INTERFACES or "/" not in name:
                raise InputError(
                    f"state '{name}' must be JOINT/position, JOINT/velocity or JOINT/effort"
                )

        def vector(name: str, size: int) -> Array:
            value = getattr(settings, name)
            return np.zeros(size) if value is None else as_vector(name, value, size)

        self._channels, self._settings = channels, settings
        self._weights = reward_weights(settings, channels)
        self._state_trim, self._input_trim = vector("state_trim", n), vector("input_trim", m)
        self._safe = self.output = vector("safe_command", m)
        self._limit = np.full(m, np.inf) if channels.input_limit is None else channels.input_limit
        self.guard = Guard(channels, settings, stopped="not armed yet")
        self._reference = np.zeros(n)
        self.set_point(settings.set_point)
        self._command = np.zeros(m)
        self._stamp: int | None = None
        self._state_at = self._command_at = -math.inf
        self._state_fault: str | None = None
        self._controller_fault: str | None = None
        self._why_stale = ""

    def set_point(self, values: Array | None) -> None:
        """Change the references, given in the hardware's units."""
        if values is None:
            return
        tracked = self._channels.tracked
        if not tracked:
            raise InputError("set_point needs references; name one for each state that has one")
        reference = np.zeros_like(self._reference)
        reference[tracked] = as_vector("set_point", values, len(tracked))
        reference[tracked] -= self._state_trim[tracked]
        if reason := self.guard.out_of_bounds(reference):
            raise InputError(f"set_point is too far from the trim: {reason}")
        self._reference = reference

    def arm(self, now: float) -> str | None:
        """Let commands through, or return the reason why not."""
        if reason := self._silence(now) or self._state_fault or self._controller_fault:
            return reason
        self.guard.stopped = None
        return None

    def stop(self, reason: str | None) -> None:
        """Latch a stop, if there is a reason, and fall back to the safe command."""
        self.guard.stop(reason)
        if self.guard.stopped:
            self.output = self._safe

    def controller_stopped(self, reason: str) -> None:
        """Stop with the controller, and stay stopped until it gives an empty reason."""
        self._controller_fault = f"the controller is stopped ({reason})" if reason else None
        self.stop(self._controller_fault)

    def watch(self, now: float) -> None:
        """Stop if the hardware or the controller has fallen silent."""
        self.stop(self._silence(now))

    def command(self, inputs: Array, now: float) -> None:
        """Take the controller's answer. It goes out with the next joint state."""
        if np.isfinite(inputs).all():
            self._command = np.minimum(np.maximum(inputs, -self._limit), self._limit)
            self._command_at = now
        else:
            self._command_at = -math.inf
            self.stop(f"the controller sent the command {inputs.tolist()}")

    def cycle(self, stamp: int, joints: Mapping[str, float], now: float) -> Cycle:
        """Take one joint state, as values by JOINT/INTERFACE, and update `output`."""
        channels = self._channels
        missing = [name for name in channels.states if name not in joints]
        self._why_stale = f" (the last message lacks '{missing[0]}')" if missing else ""
        overtaken = (
            self._stamp is not None
            and 0 <= self._stamp - stamp < 1e9 * self._settings.state_timeout / 2
        )
        if stamp == self._stamp:
            self._why_stale = " (its stamp stands still)"
        if missing or overtaken:
            return Cycle()
        self.watch(now)
        elapsed = min(now - self._state_at, self._settings.state_timeout)
        self._stamp, self._state_at = stamp, now
        states = np.array([joints[name] for name in channels.states]) - self._state_trim
        if not math.isfinite(states.sum()):
            index = int(np.isfinite(states).argmin())
            self._state_fault = f"'{channels.states[index]}' is {states[index]}, not finite"
            self.stop(self._state_fault)
            return Cycle()
        self._state_fault = self.guard.out_of_bounds(states)
        self.stop(self._state_fault)
        if not self.guard.stopped:
            self.output = self.guard.paced(self._input_trim + self._command, self.output, elapsed)
        inputs = self._applied(joints) - self._input_trim
        sample = np.concatenate([states, self._reference[channels.tracked], inputs])
        if self.guard.stopped:
            return Cycle(sample)
        weights, errors = self._weights, states - self._reference
        return Cycle(
            sample,
            float(cost_rate(errors, inputs, weights.state, weights.input, channels.input_limit)),
        )

    def _applied(self, joints: Mapping[str, float]) -> Array:
        if not self._settings.measured_effort:
            return self.output
        measured = np.array(
            [
                joints.get(n, math.nan) if n.endswith("/effort") else math.nan
                for n in self._channels.inputs
            ]
        )
        return np.where(np.isfinite(measured), measured, self.output)

    def _silence(self, now: float) -> str | None:
        settings = self._settings
        if now - self._state_at > settings.state_timeout:
            topic = settings.joint_states_topic
            return (
                f"the state is stale: nothing new on '{topic}' for "
                f"{settings.state_timeout:g} s{self._why_stale}"
            )
        if now - self._command_at > settings.command_timeout:
            return f"the controller is silent: no command for {settings.command_timeout:g} s"
        return None
