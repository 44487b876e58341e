"""Find the columns that the user means, and keep names from being read as formulas."""

import re
import unicodedata
from collections.abc import Sequence
from difflib import get_close_matches

from qlcts_ros.errors import InputError

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
MAX_LISTED = 60
UNIT = re.compile(r"\s*(\[[^\]]*\]|\s\([^)]*\))$")


def as_cell(name: str) -> str:
    """Return a name that a spreadsheet shows as text."""
    return "'" + name if name.lstrip(" ").startswith(FORMULA_STARTS) else name


def from_cell(cell: str) -> str:
    """Undo `as_cell`, and trim."""
    cell = cell.strip().strip("\ufeff\u200b").strip()
    return cell[1:] if cell.startswith("'") and as_cell(cell[1:]) == cell else cell


def matches(name: str, columns: Sequence[str]) -> list[int]:
    """Return the columns that match a name in the closest way that any does.

    The ways are: as typed; apart from case, spaces and a unit in brackets; and as the tail of a
    topic's path, where a vector's value is called `position`.
    """
    key, keys = _key(name), [_key(column) for column in columns]
    tests = (
        lambda index: columns[index] == name,
        lambda index: keys[index] == key,
        lambda index: _key(UNIT.sub("", columns[index])) == key,
        lambda index: f"/{keys[index]}".endswith(
            (f"/state/{key}/position", f"/reward/{key}/position")
        ),
        lambda index: f"/{keys[index]}".endswith((f"/{key}", f"/{key}/position", f"/{key}/data")),
    )
    return next(filter(None, (list(filter(test, range(len(columns)))) for test in tests)), [])


def find(name: str, columns: Sequence[str]) -> int:
    """Return the one column that a name means. Raises `InputError` on none or several."""
    found = matches(name, columns)
    if len(found) > 1:
        raise InputError(f"'{name}' matches several columns: {listed([columns[i] for i in found])}")
    if not found:
        close = get_close_matches(name, columns[:2000], n=1)
        hint = f" (did you mean '{close[0]}'?)" if close else ""
        raise InputError(f"there is no column '{name}'{hint}; the columns are {listed(columns)}")
    return found[0]


def listed(columns: Sequence[str]) -> str:
    """Return names on one line, with control characters escaped."""
    more = f" and {len(columns) - MAX_LISTED} more" if len(columns) > MAX_LISTED else ""
    return ", ".join(repr(column[:80]) for column in columns[:MAX_LISTED]) + more


def _key(name: str) -> str:
    return re.sub(r"[\s_]+", "_", unicodedata.normalize("NFKC", name).strip().casefold()).lstrip(
        "/"
    )
