"""Turn a log's time column into seconds."""

import re

import numpy as np

from qlcts_ros.arrays import Array
from qlcts_ros.errors import InputError

UNITS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
TIME_NAMES = (
    "t",
    "time",
    "__time",
    "%time",
    "timestamp",
    "stamp",
    *(f"{name}_{unit}" for name in ("t", "time", "timestamp", "stamp") for unit in UNITS),
)
SPELLINGS = {
    "s": "s|secs?|seconds?",
    "ms": "ms|msecs?|millis|milliseconds?",
    "us": "us|µs|μs|usecs?|micros|microseconds?",
    "ns": "ns|nsecs?|nanos|nanosecs?|nanoseconds?",
}


def in_seconds(
    stamps: Array, origin: float, name: str, unit: str | None, notes: list[str]
) -> Array:
    """Scale stamps that count from `origin`: by `unit`, else by the column's name, else by size."""
    if unit is None:
        unit = _unit_of(stamps, origin, name)
        if unit != "s":
            notes.append(f"the time in '{name}' was read as {unit}")
    return stamps if unit == "s" else stamps * UNITS[unit]


def _unit_of(stamps: Array, origin: float, name: str) -> str:
    for unit, spellings in SPELLINGS.items():
        if re.search(rf"(^|[\W_])({spellings})\W*$", name.lower()):
            return unit
    steps = np.abs(np.diff(stamps[:10_000]))
    step = float(np.median(steps[steps > 0])) if steps.any() else 0.0
    if step < 0.9:
        return "s"
    for unit, seconds in UNITS.items():
        if 1e9 < origin * seconds < 4e9 and (step * seconds < 0.9 or unit == "s"):
            return unit  # a date in this century
    if step >= 1e5:
        return "ns"
    raise InputError(
        f"the time in '{name}' rises by {step:g} a row, which could be seconds, milliseconds or "
        "microseconds; give --time-unit s, ms, us or ns"
    )
