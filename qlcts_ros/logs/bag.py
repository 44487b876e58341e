"""Read signals from a ROS 2 bag, MCAP or sqlite3, with no ROS installed."""

from array import array
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, fields, is_dataclass
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from qlcts_ros.arrays import Array
from qlcts_ros.errors import InputError
from qlcts_ros.logs.names import find
from qlcts_ros.logs.signals import MAX_ROWS, Signal
from qlcts_ros.loop import NANOSECONDS

OTHER_CLOCK = 1.0  # seconds between two topics' lags; more is no latency
SURVEYED = 20  # messages of each topic, to learn its columns
LONGEST_ARRAY = 256  # longer ones are images and the like


@dataclass(frozen=True)
class _Series:
    """One column's values, with their stamps and times of recording in nanoseconds."""

    recorded: "array[int]" = field(default_factory=lambda: array("q"))
    stamps: "array[int]" = field(default_factory=lambda: array("q"))
    values: "array[float]" = field(default_factory=lambda: array("d"))

    def on_clock_of(self, leader: "_Series") -> Signal:
        """Return the signal in the leader's time, even if that is simulated and this is not."""
        time = _seconds(self.stamps, leader.stamps[0])
        if abs(self._lag() - leader._lag()) > OTHER_CLOCK:
            ours, theirs = (_seconds(each.recorded, leader.recorded[0]) for each in (self, leader))
            time = np.interp(ours, theirs, _seconds(leader.stamps, leader.stamps[0]))
        return Signal(time, np.array(self.values))

    def _lag(self) -> float:
        return float(np.median(np.subtract(self.recorded, self.stamps))) / NANOSECONDS


def is_bag(path: Path) -> bool:
    """Whether a path is a bag's folder or one of its files."""
    return path.is_dir() or path.suffix in {".mcap", ".db3"} or path.name == "metadata.yaml"


def read_bag(path: Path, names: Sequence[str]) -> dict[str, Signal]:
    """Return the named signals, each against its header's stamp, or else the time of recording.

    Columns are called as PlotJuggler calls them: `/joint_states/cart/position`, `/u/data[0]`.
    """
    try:
        from rosbags.highlevel import AnyReader
        from rosbags.typesys import Stores, get_typestore
    except ImportError:
        raise InputError(
            "reading a bag needs rosbags; install it with `pip install rosbags`"
        ) from None
    try:
        with AnyReader(_parts(path), default_typestore=get_typestore(Stores.LATEST)) as reader:
            return _read(reader, names)
    except InputError:
        raise
    except Exception as error:  # the storage layers raise many kinds, and document few
        raise InputError(
            f"this is not a whole ROS 2 bag: {error or type(error).__name__}"
        ) from None


def _seconds(nanoseconds: Sequence[int], origin: int) -> Array:
    return np.asarray((np.array(nanoseconds) - origin) / NANOSECONDS)


def _parts(path: Path) -> list[Path]:
    path = path.parent if path.name == "metadata.yaml" else path
    if path.is_file() or (path / "metadata.yaml").exists():
        return [path]
    if parts := sorted([*path.glob("*.mcap"), *path.glob("*.db3")]):
        return parts
    raise InputError(
        "this folder holds no bag; name a CSV file, or a folder with .mcap or .db3 files"
    )


def _read(reader: Any, names: Sequence[str]) -> dict[str, Signal]:
    topics: dict[str, str] = {}
    for connection in reader.connections:
        with suppress(KeyError):  # a type that the bag does not define
            for _, _, data in islice(reader.messages([connection]), SURVEYED):
                message = reader.deserialize(data, connection.msgtype)
                topics |= {
                    column: connection.topic for column, _ in _flat(connection.topic, message)
                }
    columns = list(topics)
    chosen = {name: columns[find(name, columns)] for name in names}
    series = {column: _Series() for column in chosen.values()}
    needed = {topics[column] for column in series}
    for connection, recorded, data in reader.messages(
        [c for c in reader.connections if c.topic in needed]
    ):
        message = reader.deserialize(data, connection.msgtype)
        stamp = getattr(getattr(message, "header", None), "stamp", None)
        time = (stamp and stamp.sec * NANOSECONDS + stamp.nanosec) or recorded
        for column, value in _flat(connection.topic, message):
            if each := series.get(column):
                each.recorded.append(recorded)
                each.stamps.append(time)
                each.values.append(value)
                if len(each.values) > MAX_ROWS:
                    raise InputError(f"'{column}' has more than {MAX_ROWS:,} messages")
    leader = series[chosen[names[0]]]
    return {name: series[column].on_clock_of(leader) for name, column in chosen.items()}


def _flat(prefix: str, value: Any) -> Iterator[tuple[str, float]]:
    """Yield each number in a message with its path."""
    if getattr(value, "__msgtype__", "") == "sensor_msgs/msg/JointState":
        for interface in ("position", "velocity", "effort"):
            for joint, number in zip(value.name, getattr(value, interface).tolist(), strict=False):
                yield f"{prefix}/{joint}/{interface}", number
    elif isinstance(value, int | float | np.number):
        yield prefix, float(value)
    elif isinstance(value, np.ndarray | list) and len(value) <= LONGEST_ARRAY:
        for index, entry in enumerate(value):
            yield from _flat(f"{prefix}[{index}]", entry)
    elif is_dataclass(value):
        for name in (each.name for each in fields(value)):
            if name not in {"header", "layout"} and not name.isupper():
                yield from _flat(f"{prefix}/{name}", getattr(value, name))
