"""Read a log of any supported kind as recordings."""

import re
from os import PathLike
from pathlib import Path

import numpy as np

from qlcts_ros.arrays import Array
from qlcts_ros.channels import Channels
from qlcts_ros.errors import InputError
from qlcts_ros.learning.trajectory import Trajectory
from qlcts_ros.logs.bag import is_bag, read_bag
from qlcts_ros.logs.clock import UNITS
from qlcts_ros.logs.signals import Signal
from qlcts_ros.logs.table import read_table

RATE = re.compile(r"d\((.+)\)")
MAX_REPEATED = 0.4  # of the rows; more, with other values, means that the stamps are too coarse


def read_log(
    path: str | PathLike[str],
    channels: Channels,
    *,
    reward: str | None = None,
    time: str | None = None,
    time_unit: str | None = None,
    start: float | None = None,
    end: float | None = None,
    notes: list[str] | None = None,
) -> list[Trajectory]:
    """Read a CSV or TSV file (also gzipped), a PlotJuggler export or a ROS 2 bag.

    A state called `d(a)` is the rate of column `a`. `start` and `end` are seconds from the log's
    first sample. There is one recording, and one more each time that the log's clock starts again.
    What was assumed or skipped is added to `notes`. Raises `InputError`, naming the file.
    """
    path = Path(path)
    remarks: list[str] = []
    if time_unit not in {None, *UNITS}:
        raise InputError(f"the time unit must be one of {', '.join(UNITS)}, not '{time_unit}'")
    sources = [_source(name) for name in channels.names] + [reward] * bool(reward)
    names = list(dict.fromkeys(filter(None, sources)))
    try:
        if is_bag(path) and path.exists():
            signals = read_bag(path, names)
        else:
            signals = read_table(path, names, time, time_unit, remarks)
        runs = _runs(signals)
        recordings = [_aligned(runs.pop(0), channels, reward, start, end) for _ in range(len(runs))]
    except OSError as error:
        raise InputError(f"cannot read the log {path}: {error.strerror}") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    recordings = [recording for recording in recordings if len(recording) > 1]
    if not recordings:
        raise InputError(f"{path}: no samples lie between the start and the end that were given")
    if len(recordings) > 1:
        remarks.append(f"the time starts again, so it was read as {len(recordings)} recordings")
    if notes is not None:
        notes += [f"{path.name}: {remark}" for remark in remarks]
    return recordings


def _source(name: str) -> str:
    return rate[1] if (rate := RATE.fullmatch(name)) else name


def _runs(signals: dict[str, Signal]) -> list[dict[str, Signal]]:
    """Cut the signals where the clock starts again, and tidy each part. Empties `signals`."""
    parts: dict[str, list[Signal]] = {}
    for name in list(signals):
        raw = signals.pop(name)
        there = np.isfinite(raw.values)
        if there.sum() < 2:
            raise InputError(f"column '{name}' holds no numbers")
        time, values = raw.time[there][:20_000], raw.values[there][:20_000]
        if np.mean((np.diff(time) == 0) & (np.diff(values) != 0)) > MAX_REPEATED:
            raise InputError(
                f"most values of '{name}' share their stamp with another; "
                "save the time with more digits"
            )
        parts[name] = [run.tidied() for run in raw.runs()]
    if len({len(runs) for runs in parts.values()}) > 1:
        raise InputError(
            "the clocks of the topics start again at different points; cut the bag there"
        )
    runs = [dict(zip(parts, each, strict=True)) for each in zip(*parts.values(), strict=True)]
    return [run for run in runs if all(len(signal.time) > 1 for signal in run.values())]


def _aligned(
    run: dict[str, Signal],
    channels: Channels,
    reward: str | None,
    start: float | None,
    end: float | None,
) -> Trajectory:
    """Put everything on the clock of the slowest state."""
    states = [run[_source(name)] for name in channels.states]
    slowest = max(signal.period for signal in states)
    clock = max((s.time for s in states if s.period > 0.8 * slowest), key=len)
    since = clock - min(signal.time[0] for signal in run.values())
    kept = slice(
        np.searchsorted(since, (start or 0.0) - 1e-9),
        None if end is None else np.searchsorted(since, end + 1e-9),
    )
    del states, since

    def table(names: tuple[str, ...], *, held: bool = False) -> Array:
        result = np.zeros((len(clock[kept]), len(names)))
        for index, name in enumerate(names):
            if name:
                signal = run[name] if name in run else run[_source(name)].rate()
                result[:, index] = (signal.held_over(clock) if held else signal.at(clock))[kept]
        return result

    return Trajectory(
        clock[kept],
        table(channels.states),
        table(channels.inputs, held=True),
        run[reward].nearest(clock)[kept] if reward else None,
        table(channels.references) if channels.tracking else None,
    )
