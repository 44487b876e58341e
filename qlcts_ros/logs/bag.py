"""Read signals from a ROS 2 bag, MCAP or sqlite3, with no ROS installed."""

from array import array
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import fields, is_dataclass
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from qlcts_ros.errors import InputError
from qlcts_ros.logs.names import find
from qlcts_ros.logs.signals import MAX_ROWS, Signal

SURVEYED = 20  # messages of each topic, to learn its columns
LONGEST_ARRAY = 256  # longer ones are images and the like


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
    series = {column: (array("q"), array("d")) for column in chosen.values()}
    needed = {topics[column] for column in series}
    for connection, recorded, data in reader.messages(
        [c for c in reader.connections if c.topic in needed]
    ):
        message = reader.deserialize(data, connection.msgtype)
        stamp = getattr(getattr(message, "header", None), "stamp", None)
        time = (stamp and stamp.sec * 1_000_000_000 + stamp.nanosec) or recorded
        for column, value in _flat(connection.topic, message):
            if column in series:
                series[column][0].append(time)
                series[column][1].append(value)
                if len(series[column][0]) > MAX_ROWS:
                    raise InputError(f"'{column}' has more than {MAX_ROWS:,} messages")
    origin = min(times[0] for times, _ in series.values())
    return {
        name: Signal((np.array(series[column][0]) - origin) / 1e9, np.array(series[column][1]))
        for name, column in chosen.items()
    }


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
        for field in fields(value):
            if field.name not in {"header", "layout"} and not field.name.isupper():
                yield from _flat(f"{prefix}/{field.name}", getattr(value, field.name))
