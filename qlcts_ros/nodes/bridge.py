"""The node that stands in for the plant, in front of ros2_control."""

import math
import time

import numpy as np
from std_msgs.msg import Float64MultiArray

from qlcts_ros.loop.bridge import INTERFACES, Bridge
from qlcts_ros.nodes.base import SERVICE_PERIOD, LoopNode
from qlcts_ros.nodes.parameters import declare, on_change
from qlcts_ros.nodes.topics import Outlet, flush, stamp_of
from qlcts_ros.settings import BridgeSettings


class BridgeNode(LoopNode):
    """Turns `joint_states` into `state` and `reward`, and `command` into the rig's commands."""

    def __init__(self) -> None:
        super().__init__("bridge")
        settings = declare(self, BridgeSettings, adjustable=("set_point",))
        self._bridge = Bridge(self.channels, settings)
        on_change(self, BridgeSettings, {"set_point": self._bridge.set_point})
        self._hardware = self.create_publisher(Float64MultiArray, settings.commands_topic, 1)
        self._state = Outlet(self, "state", self.channels.names, 2000)
        self._reward = Outlet(self, "reward", ["reward"], 2000)
        self._joints = self.inlet(settings.joint_states_topic, (), shared=True)
        self._commands = self.inlet("command", self.channels.inputs)
        self.trigger("arm", self._arm)
        self.trigger("stop", self._stop)
        self.exchange_stops("controller", self._bridge.controller_stopped)
        self._told = self._bridge.guard.stopped
        self._answered = 0
        self._latency = math.nan

    def step(self) -> None:
        """Serve each joint state. Without one, keep watch and repeat the safe command."""
        bridge = self._bridge
        self._joints.wait(SERVICE_PERIOD)
        now = time.monotonic()
        for answered, values in self._commands.vectors():
            self._answered = answered
            bridge.command(np.array(values), now)
        for message in self._joints.messages():
            joints = {
                f"{joint}/{interface}": value
                for interface in INTERFACES
                for joint, value in zip(message.name, getattr(message, interface), strict=False)
            }
            stamp = stamp_of(message) or time.time_ns()
            cycle = bridge.cycle(stamp, joints, now)
            if cycle.reward is not None:
                self._write()
                self._reward.send(stamp, [cycle.reward])
                self._latency = (stamp - self._answered) / 1e6
            if cycle.sample is not None:
                self._state.send(stamp, cycle.sample.tolist())
        bridge.watch(now)
        if bridge.guard.stopped:
            self._write()
            if bridge.guard.stopped != self._told:
                self.get_logger().error(f"stopped: {bridge.guard.stopped}; the safe command is out")
        self._told = bridge.guard.stopped

    def finish(self) -> None:
        """Send the safe command: a forward command controller holds the last one for ever."""
        self._bridge.stop("the bridge is shutting down")
        self._write()
        flush(self._hardware, 1.0)
        time.sleep(0.05)  # a best-effort subscriber acknowledges nothing
        self.get_logger().info("stopped: shutting down; the safe command is out")

    def fault(self) -> str | None:
        """Return the reason for a latched stop."""
        return self._bridge.guard.stopped

    def warnings(self) -> list[str]:
        """Add a second source of commands, and how to arm."""
        found, topic = super().warnings(), self._hardware.topic_name
        if (publishers := self.count_publishers(topic)) > 1:
            found.append(f"topic '{topic}' has {publishers} publishers")
        if self.fault():
            found.append(f"disarmed; call the service '{self.get_fully_qualified_name()}/arm'")
        return found

    def figures(self) -> tuple[int, dict[str, object]]:
        """Report the plant time from a state to its command going out."""
        return self._joints.count, {"armed": not self.fault(), "latency_ms": self._latency}

    def _write(self) -> None:
        self._hardware.publish(Float64MultiArray(data=self._bridge.output.tolist()))

    def _arm(self) -> tuple[bool, str]:
        reason = self._bridge.arm(time.monotonic())
        return reason is None, f"not armed: {reason}" if reason else "armed"

    def _stop(self) -> tuple[bool, str]:
        self._bridge.stop("the service 'stop' was called")
        self._write()
        return True, "stopped; the safe command is out"
