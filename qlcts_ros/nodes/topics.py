"""Named, stamped vectors as `JointState`, and the quality of service of each topic."""

import time
from collections.abc import Iterator, Sequence
from typing import Any

from rclpy.duration import Duration
from rclpy.executors import Executor
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.serialization import deserialize_message
from sensor_msgs.msg import JointState

from qlcts_ros.loop import NANOSECONDS
from qlcts_ros.nodes.reader import reader_type
from qlcts_ros.nodes.wire import Template

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
SILENCE = 3.0  # seconds before a warning
START_UP = 3.0  # further seconds before the first, while other nodes start
MAX_BATCH = 5000


def stamp_of(message: Any) -> int:
    """Return a message's stamp in nanoseconds."""
    stamp = message.header.stamp
    return int(stamp.sec * NANOSECONDS + stamp.nanosec)


class Outlet:
    """Publishes vectors with fixed names, reliably."""

    def __init__(self, node: Node, topic: str, names: Sequence[str], depth: int) -> None:
        self._template = Template(names)
        self.publisher = node.create_publisher(JointState, topic, depth)

    def send(self, stamp: int, values: Sequence[float]) -> None:
        """Publish one value for each name."""
        self.publisher.publish(self._template.pack(stamp, values))


def flush(publisher: Any, seconds: float) -> None:
    """Wait until what was published has arrived, or some seconds have passed."""
    publisher.wait_for_all_acked(Duration(seconds=seconds))


class Inlet:
    """Receives one `JointState` topic: the newest samples, or with `whole` all that it can.

    The control path is best-effort, because a reliable reader holds back new samples while it
    waits for a lost one. A `whole` inlet is reliable, unless a publisher offers less.
    """

    def __init__(
        self, node: Node, executor: Executor, topic: str, names: Sequence[str], whole: bool = False
    ) -> None:
        self.topic, self.count, self.silent, self.warning = topic, 0, False, ""
        self._node, self._executor, self._depth = node, executor, MAX_BATCH if whole else 50
        self._names = list(names)
        self._form: tuple[list[str], str] | None = None
        self._template: Template | None = None
        self._order: list[int] | None = None
        self._reliability = ReliabilityPolicy.RELIABLE if whole else ReliabilityPolicy.BEST_EFFORT
        self._reader = self._open()
        self._counted, self._heard_at, self._malformed = 0, time.monotonic() + START_UP, ""

    def wait(self, seconds: float) -> None:
        """Return when there may be a message, or after some seconds."""
        self._reader.wait(seconds)

    def messages(self) -> Iterator[Any]:
        """Yield the messages that have arrived."""
        return (deserialize_message(data, JointState) for data in self._arrived())

    def vectors(self) -> Iterator[tuple[int, list[float]]]:
        """Yield the stamp and the values, matched by name, of the messages that have arrived."""
        for data in self._arrived():
            vector = (self._template and self._template.unpack(data)) or self._parse(data)
            if vector and self._order:
                yield vector[0], [vector[1][index] for index in self._order]
            elif vector:
                yield vector

    def inspect(self, *, shared: bool = False) -> None:
        """Follow the publishers' reliability and set `warning`. A `shared` topic may have many."""
        topic, now = self._node.resolve_topic_name(self.topic), time.monotonic()
        publishers = self._node.get_publishers_info_by_topic(topic)
        offered = {publisher.qos_profile.reliability for publisher in publishers}
        if (
            ReliabilityPolicy.BEST_EFFORT in offered
            and self._reliability == ReliabilityPolicy.RELIABLE
        ):
            self._reader.close()
            self._reliability = ReliabilityPolicy.BEST_EFFORT
            self._reader = self._open()
            self._node.get_logger().info(f"'{topic}' is best-effort, and is now read as such")
        if self.count != self._counted:
            self._counted, self._heard_at = self.count, now
        self.silent, self.warning = now - self._heard_at > SILENCE, ""
        if self._malformed:
            self.warning, self._malformed = f"a message on '{topic}' {self._malformed}", ""
        elif self.silent:
            self.warning = f"topic '{topic}' is silent" + (
                "" if publishers else ": it has no publisher"
            )
        elif len(publishers) > 1 and not shared:
            names = ", ".join(sorted(publisher.node_name for publisher in publishers))
            self.warning = f"topic '{topic}' has {len(publishers)} publishers: {names}"

    def _open(self) -> Any:
        qos = QoSProfile(depth=self._depth, reliability=self._reliability)
        return reader_type()(self._node, self._executor, JointState, self.topic, qos)

    def _arrived(self) -> Iterator[bytes]:
        for _ in range(MAX_BATCH):
            if (data := self._reader.take()) is None:
                return
            self.count += 1
            yield data

    def _parse(self, data: bytes) -> tuple[int, list[float]] | None:
        """Read a message the slow way, and expect its form from now on."""
        message = deserialize_message(data, JointState)
        names, values = list(message.name), message.position.tolist()
        if len(values) != len(names):
            self._malformed = f"has {len(names)} names and {len(values)} positions"
            return None
        if missing := [name for name in self._names if name not in names]:
            self._malformed = f"lacks '{missing[0]}'; it has {', '.join(names) or 'no names'}"
            return None
        if (form := (names, message.header.frame_id)) != self._form:
            self._form, self._template = form, Template(*form)
            self._order = None if names == self._names else list(map(names.index, self._names))
        return stamp_of(message), values
