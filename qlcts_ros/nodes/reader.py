"""Take messages from a subscription without an executor. The only use of private rclpy API.

An executor rebuilds its wait set for every message, and at 1 kHz costs most of a core. Where the
private calls are missing, or `QLCTS_PUBLIC_RCLPY` is set, the executor does the same job.
"""

import os
from collections import deque
from typing import Any

from rclpy.callback_groups import MutuallyExclusiveCallbackGroup
from rclpy.executors import Executor
from rclpy.node import Node
from rclpy.qos import QoSProfile


class ExecutorReader:
    """A subscription that is read by polling, through public API alone."""

    def __init__(
        self, node: Node, executor: Executor, kind: type, topic: str, qos: QoSProfile
    ) -> None:
        self._node, self._executor = node, executor
        self._queue: deque[Any] = deque(maxlen=qos.depth)
        self._subscription = node.create_subscription(
            kind,
            topic,
            lambda message: self._queue.append(message),
            qos,
            callback_group=self._group(),
            raw=True,
        )

    def wait(self, seconds: float) -> None:
        """Return when there may be a message, or after some seconds."""
        if not self._queue:
            self._executor.spin_once(timeout_sec=seconds)

    def take(self) -> Any:
        """Return the oldest message, serialised, or None."""
        for _ in range(4):  # a turn of the executor may serve another topic, or only start over
            self.wait(0.0)
        return self._queue.popleft() if self._queue else None

    def close(self) -> None:
        """End the subscription."""
        self._node.destroy_subscription(self._subscription)

    def _group(self) -> MutuallyExclusiveCallbackGroup | None:
        return None


class DirectReader(ExecutorReader):
    """The same, on a wait set of its own."""

    def __init__(
        self, node: Node, executor: Executor, kind: type, topic: str, qos: QoSProfile
    ) -> None:
        from rclpy.impl.implementation_singleton import rclpy_implementation

        super().__init__(node, executor, kind, topic, qos)
        self._kind, self._handle = kind, self._subscription.handle
        self._wait_set = rclpy_implementation.WaitSet(1, 0, 0, 0, 0, 0, node.context.handle)

    def wait(self, seconds: float) -> None:
        """Return when there may be a message, or after some seconds."""
        self._wait_set.clear_entities()
        self._wait_set.add_subscription(self._handle)
        self._wait_set.wait(int(seconds * 1e9))

    def take(self) -> Any:
        """Return the oldest message, serialised, or None."""
        taken = self._handle.take_message(self._kind, True)
        return taken and taken[0]

    def close(self) -> None:
        """End the subscription."""
        self._wait_set.destroy_when_not_in_use()
        super().close()

    def _group(self) -> MutuallyExclusiveCallbackGroup:
        return _Unserved()


class _Unserved(MutuallyExclusiveCallbackGroup):
    """A group that the executor leaves alone."""

    def can_execute(self, entity: object) -> bool:
        return False


def reader_type() -> type[ExecutorReader]:
    """Return the fastest reader that this rclpy supports."""
    try:
        from rclpy.impl.implementation_singleton import rclpy_implementation as native

        supported = hasattr(native.Subscription, "take_message") and hasattr(native, "WaitSet")
    except (ImportError, AttributeError):
        supported = False
    direct = supported and not os.environ.get("QLCTS_PUBLIC_RCLPY")
    return DirectReader if direct else ExecutorReader
