"""Pack and unpack `JointState` messages whose names do not change.

Converting a message between Python and C costs as much as sending it. On the wire it is CDR, where
messages with the same names differ only in the stamp, the positions and the padding, which some
middleware leaves uninitialised. So one `struct` format serves them all.
"""

import struct
from collections.abc import Sequence

from qlcts_ros.loop import NANOSECONDS

LITTLE_ENDIAN_CDR = b"\x00\x01"
HEADER = "<2s2x"  # the encoding and its options; alignment counts from the end of this
NO_VELOCITY_OR_EFFORT = bytes(8)


class Template:
    """The form of a serialised message with given names."""

    def __init__(self, names: Sequence[str], frame_id: str = "") -> None:
        count = struct.pack("<I", len(names))
        self._fixed = (_string(frame_id), count, *map(_string, names), count)
        body = "iI" + "".join(f"{len(part)}s{-len(part) % 4}x" for part in self._fixed)
        padding = -struct.calcsize(f"<{body}") % 8
        self._format = struct.Struct(f"{HEADER}{body}{padding}x{len(names)}d")
        self._first_position = 3 + len(self._fixed)

    def pack(self, stamp: int, values: Sequence[float]) -> bytes:
        """Return the serialised message."""
        seconds, nanoseconds = divmod(stamp, NANOSECONDS)
        data = self._format.pack(LITTLE_ENDIAN_CDR, seconds, nanoseconds, *self._fixed, *values)
        return data + NO_VELOCITY_OR_EFFORT

    def unpack(self, data: bytes) -> tuple[int, list[float]] | None:
        """Return the stamp and the positions; None if the message has another form."""
        if len(data) < self._format.size:
            return None
        fields = self._format.unpack_from(data)
        encoding, seconds, nanoseconds = fields[:3]
        if encoding != LITTLE_ENDIAN_CDR or fields[3 : self._first_position] != self._fixed:
            return None
        return seconds * NANOSECONDS + nanoseconds, list(fields[self._first_position :])


def _string(text: str) -> bytes:
    encoded = text.encode() + b"\0"
    return struct.pack("<I", len(encoded)) + encoded
