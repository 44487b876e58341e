"""Pack and unpack `JointState` messages whose names do not change.

Converting a message between Python and C costs as much as sending it. So rclpy serialises one
message with these names, and later ones differ from it only in the stamp and the positions.
"""

import struct
from collections.abc import Sequence

from rclpy.serialization import serialize_message
from sensor_msgs.msg import JointState

from qlcts_ros.loop import NANOSECONDS

STAMP_START, STAMP_END = 4, 12  # after the four bytes that name the encoding
MARKER = 1.2345678901234567e89


class Template:
    """The bytes of a message with given names, and where its stamp and positions lie."""

    def __init__(self, names: Sequence[str], frame_id: str = "") -> None:
        message = JointState(name=list(names), position=[MARKER] * len(names))
        message.header.frame_id = frame_id
        data = serialize_message(message)
        self._start = data.index(struct.pack("=d", MARKER))
        self._encoding, self._names = data[:STAMP_START], data[STAMP_END : self._start]
        self._rest = data[self._start + 8 * len(names) :]
        self._format = struct.Struct(f"=4siI{len(self._names)}s{len(names)}d")

    def pack(self, stamp: int, values: Sequence[float]) -> bytes:
        """Return the serialised message."""
        seconds, nanoseconds = divmod(stamp, NANOSECONDS)
        return (
            self._format.pack(self._encoding, seconds, nanoseconds, self._names, *values)
            + self._rest
        )

    def unpack(self, data: bytes) -> tuple[int, list[float]] | None:
        """Return the stamp and the positions; None if the message has another form."""
        if len(data) < self._format.size:
            return None
        encoding, seconds, nanoseconds, names, *values = self._format.unpack_from(data)
        if names != self._names or encoding[:2] != self._encoding[:2]:
            return None
        return seconds * NANOSECONDS + nanoseconds, values
