"""The node of the controller."""

import json
import time

import numpy as np
from std_msgs.msg import String

from qlcts_ros.errors import InputError
from qlcts_ros.loop.controller import Controller
from qlcts_ros.nodes.base import SERVICE_PERIOD, LoopNode
from qlcts_ros.nodes.parameters import declare, on_change
from qlcts_ros.nodes.topics import LATCHED, Outlet, flush
from qlcts_ros.policy import Policy
from qlcts_ros.settings import ControllerSettings


class ControllerNode(LoopNode):
    """Answers the newest `state` with a `command`, and shows its policy on `active_policy`."""

    def __init__(self) -> None:
        super().__init__("controller")
        self._settings = declare(self, ControllerSettings, adjustable=("exploration",))
        self._controller = Controller(self.channels, self._settings, self.shared.seed)
        on_change(self, ControllerSettings, {"exploration": self._controller.set_exploration})
        self._command = Outlet(self, "command", self.channels.inputs, 10)
        self._active = self.create_publisher(String, "active_policy", LATCHED)
        self.create_subscription(String, "policy", self._offer, LATCHED)
        self._states = self.inlet("state", self.channels.names)
        self.trigger("stop", self._stop)
        self.trigger("arm", self._arm)
        self.exchange_stops("bridge", self._hear_bridge)
        self._stamp: int | None = None
        self._heard_at = self._longest = 0.0
        self._stale = False
        self._rollbacks = self._unusable = 0
        self._announce()

    def step(self) -> None:
        """Answer the newest state, or send zero once if states have stopped."""
        self._states.wait(SERVICE_PERIOD)
        now, controller = time.monotonic(), self._controller
        if newest := list(self._states.vectors())[-1:]:
            ((self._stamp, sample),) = newest
            self._command.send(
                self._stamp, controller.command(self._stamp, np.array(sample)).tolist()
            )
            self._heard_at, self._stale = now, False
            self._longest = max(self._longest, time.monotonic() - now)
        elif self._stamp is not None and not self._stale:
            self._stale = now - self._heard_at > self._settings.state_timeout
            if self._stale:
                self._send_zero()
        if len(controller.rollbacks) > self._rollbacks:
            self._rollbacks = len(controller.rollbacks)
            self.get_logger().warning(f"rolled back a policy: {controller.rollbacks[-1]}")
            self._announce(rolled_back=True)

    def finish(self) -> None:
        """Send the safe command."""
        self._send_zero()
        flush(self._command.publisher, 0.2)

    def fault(self) -> str | None:
        """Return the reason for a latched stop."""
        return self._controller.guard.stopped

    def warnings(self) -> list[str]:
        """Add the reasons for a zero command."""
        unusable = self._controller.unusable > self._unusable
        self._unusable = self._controller.unusable
        topic = self.resolve_topic_name("policy")
        publishers = self.count_publishers(topic)
        reasons = {
            f"stopped: {self.fault()}; call the service 'arm' to go on": bool(self.fault()),
            "the state is stale, so the command is zero until states come again": self._stale,
            "a state was not finite, and was answered with zero": unusable,
            f"topic '{topic}' has {publishers} publishers": publishers > 1,
        }
        return super().warnings() + [reason for reason, holds in reasons.items() if holds]

    def figures(self) -> tuple[int, dict[str, object]]:
        """Report the longest time from a state's arrival to its command."""
        controller, longest, self._longest = self._controller, self._longest, 0.0
        return self._states.count, {
            "latency_ms": longest * 1e3,
            "exploration": float(controller.level * controller.exploration.size.max()),
            "policy": controller.policy.algorithm if controller.policy else "none",
            "rollbacks": self._rollbacks,
        }

    def _offer(self, message: String) -> None:
        before = self._controller.policy
        try:
            self._controller.offer(Policy.from_json(message.data))
        except InputError as error:
            self.get_logger().warning(f"refused a policy: {error}")
        if self._controller.policy is not before:
            self._active.publish(message)

    def _hear_bridge(self, stopped: str) -> None:
        self._controller.disarmed = bool(stopped)

    def _announce(self, **remarks: bool) -> None:
        policy = self._controller.policy
        data = json.loads(policy.to_json()) | remarks if policy else {}
        self._active.publish(String(data=json.dumps(data)))

    def _send_zero(self) -> None:
        if self._stamp is not None:
            self._command.send(self._stamp, self._controller.halt().tolist())

    def _stop(self) -> tuple[bool, str]:
        self._controller.guard.stop("the service 'stop' was called")
        self._send_zero()
        return True, "stopped; the command is zero"

    def _arm(self) -> tuple[bool, str]:
        self._controller.guard.stopped = None
        return True, "armed"
