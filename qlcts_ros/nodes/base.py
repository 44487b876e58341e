"""What the nodes share: their loop, their services and their diagnostics."""

import gc
import time
from collections.abc import Callable, Sequence
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from std_msgs.msg import String
from std_srvs.srv import Trigger

from qlcts_ros.nodes.parameters import declare
from qlcts_ros.nodes.topics import LATCHED, Inlet
from qlcts_ros.process import StopRequest
from qlcts_ros.settings import SharedSettings

SERVICE_PERIOD = 0.01  # seconds between looks at services, parameters and policies
INSPECTION_PERIOD = 0.25
DIAGNOSTICS_PERIOD = 1.0


class LoopNode(Node):
    """A node with its own loop: `step` does the fast work, and the slow work fits in after it.

    Everything is timed by the steady clock, because ROS timers stall when the system clock steps.
    """

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.shared = declare(self, SharedSettings)
        self.channels = self.shared.channels()
        self.done = False
        self._slow = SingleThreadedExecutor()
        self._slow.add_node(self)
        self._inlets: list[tuple[Inlet, bool]] = []
        self._diagnostics = self.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self._stops: Any = None
        self._shown: str | None = None
        self._warnings: set[str] = set()
        self._serve_at = self._inspect_at = 0.0
        self._reported = (time.monotonic(), 0)

    def step(self) -> None:
        """Do one round of fast work, waiting no longer than a few hundredths of a second."""
        raise NotImplementedError

    def finish(self) -> None:
        """Leave things safe and whole. The context is still open."""

    def figures(self) -> tuple[int, dict[str, object]]:
        """Return the number of samples so far, and the values for `/diagnostics`."""
        raise NotImplementedError

    def fault(self) -> str | None:
        """Return why the node has stopped commanding, if it has."""
        return None

    def warnings(self) -> list[str]:
        """Return what is amiss now."""
        return [inlet.warning for inlet, _ in self._inlets if inlet.warning]

    def inlet(
        self, topic: str, names: Sequence[str], *, whole: bool = False, shared: bool = False
    ) -> Inlet:
        """Subscribe to a topic of vectors, and keep an eye on it."""
        inlet = Inlet(self, self._slow, topic, names, whole)
        self._inlets.append((inlet, shared))
        return inlet

    def trigger(self, name: str, action: Callable[[], tuple[bool, str]]) -> None:
        """Offer `action` as the service `~/name`."""

        def serve(_: Any, response: Any) -> Any:
            response.success, response.message = action()
            self.get_logger().info(f"{name}: {response.message}")
            return response

        self.create_service(Trigger, f"~/{name}", serve)

    def exchange_stops(self, peer: str, hear: Callable[[str], None]) -> None:
        """Show `fault` on the topic `~/stopped`, and listen to another node's."""
        self._stops = self.create_publisher(String, "~/stopped", LATCHED)
        self.create_subscription(String, f"{peer}/stopped", lambda text: hear(text.data), LATCHED)

    def run(self, stop: StopRequest) -> None:
        """Loop until done or told to stop. `finish` runs whatever happens."""
        gc.freeze()  # a full collection over the imported modules would take many periods
        try:
            while not (stop.made or self.done):
                self.step()
                if (now := time.monotonic()) >= self._serve_at:
                    self._housekeeping(now)
        finally:
            self.finish()
            self.destroy_node()

    def _housekeeping(self, now: float) -> None:
        self._serve_at = now + SERVICE_PERIOD
        if self._stops and (fault := self.fault() or "") != self._shown:
            self._shown = fault
            self._stops.publish(String(data=fault))
        if now < self._inspect_at:
            self._slow.spin_once(timeout_sec=0)
            return
        self._inspect_at = now + INSPECTION_PERIOD
        for inlet, shared in self._inlets:
            inlet.inspect(shared=shared)
        warnings = self.warnings()
        for warning in set(warnings) - self._warnings:
            self.get_logger().warning(warning)
        self._warnings = set(warnings)
        if now - self._reported[0] >= DIAGNOSTICS_PERIOD:
            self._report(now, warnings)

    def _report(self, now: float, warnings: list[str]) -> None:
        (then, before), (count, figures), fault = self._reported, self.figures(), self.fault()
        self._reported = now, count
        figures = {"rate_hz": (count - before) / (now - then), **figures}
        level = DiagnosticStatus.WARN if warnings else DiagnosticStatus.OK
        status = DiagnosticStatus(
            level=DiagnosticStatus.ERROR if fault else level,
            name=self.get_fully_qualified_name(),
            message=f"stopped: {fault}" if fault else "; ".join(warnings) or "ok",
            hardware_id=self.get_namespace(),
            values=[
                KeyValue(key=key, value=f"{value:.4g}" if isinstance(value, float) else str(value))
                for key, value in figures.items()
            ],
        )
        message = DiagnosticArray(status=[status])
        message.header.stamp = self.get_clock().now().to_msg()
        self._diagnostics.publish(message)
