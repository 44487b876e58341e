"""Read columns from CSV, TSV and PlotJuggler files, in bounded memory."""

import codecs
import gzip
import math
import re
import zlib
from collections.abc import Iterator, Sequence
from datetime import datetime, timezone
from io import BufferedIOBase
from itertools import chain
from pathlib import Path

import numpy as np

from qlcts_ros.arrays import Array
from qlcts_ros.errors import InputError
from qlcts_ros.files import encoding_of
from qlcts_ros.logs.clock import TIME_NAMES, in_seconds
from qlcts_ros.logs.layout import Layout, detect, split
from qlcts_ros.logs.names import find, listed, matches
from qlcts_ros.logs.signals import MAX_ROWS, Signal

MAX_LINE = 1_000_000  # characters
BLOCK = 1 << 21  # bytes read at a time
MISSING = {"", "nan", "na", "n/a", "#n/a", "null", "none", "-"}


def read_table(
    path: Path, names: Sequence[str], time: str | None, unit: str | None, notes: list[str]
) -> dict[str, Signal]:
    """Return the named columns against the time column. Remarks are added to `notes`."""
    blocks = _lines(path, notes)
    first = next(blocks, [])
    layout = detect(first, [*names, time or "t"])
    clock = find(time, layout.columns) if time else _time_column(layout.columns)
    parser = _Parser(layout, [clock, *(find(name, layout.columns) for name in names)], notes)
    parts: list[list[Array]] = [[] for _ in parser.used]
    rows = 0
    for lines in chain([first[layout.skipped :]], blocks):
        table = parser.parse(lines)
        if (rows := rows + len(table)) > MAX_ROWS:
            raise InputError(f"there are more than {MAX_ROWS:,} rows; cut the log into parts")
        for part, column in zip(parts, table.T, strict=True):
            part.append(column.copy())
    if rows < 2:
        raise parser.footer or InputError(
            "there are fewer than two rows of numbers under the header"
        )
    stamps = np.concatenate(parts.pop(0))
    seconds = in_seconds(stamps, float(parser.origin or 0), layout.columns[clock], unit, notes)
    return {name: Signal(seconds, np.concatenate(parts.pop(0))) for name in names}


def _time_column(columns: Sequence[str]) -> int:
    for name in TIME_NAMES:
        if len(found := matches(name, columns)) == 1:
            return found[0]
    raise InputError(
        f"no column is known as the time; name it with --time. The columns are {listed(columns)}"
    )


class _Parser:
    """Turns lines into rows. Times count from the first, so that an epoch costs no digits."""

    def __init__(self, layout: Layout, used: list[int], notes: list[str]) -> None:
        self.used = used
        self.origin: np.longdouble | None = None
        self._layout, self._notes, self._line = layout, notes, layout.skipped
        self.footer: InputError | None = None

    def parse(self, lines: list[str]) -> Array:
        first, self._line = self._line + 1, self._line + len(lines)
        try:
            times, values = self._regular(lines)
        except ValueError:
            rows = list(filter(None, map(self._row, lines, range(first, self._line + 1))))
            times = np.array([row[0] for row in rows], dtype=np.longdouble)
            values = np.array([row[1:] for row in rows], dtype=float).reshape(
                len(rows), len(self.used) - 1
            )
        known = np.isfinite(times)
        if self.origin is None and known.any():
            self.origin = times[known][0]
        return np.column_stack([(times - (self.origin or 0)).astype(float), values])[known]

    def _regular(self, lines: list[str]) -> tuple[Array, Array]:
        """Parse with NumPy's reader. Raises `ValueError` on anything that needs a closer look."""
        layout, text = self._layout, "\n".join(lines)
        cells = len(lines) * (len(layout.columns) - 1)
        if not lines or self.footer or '"' in text or text.count(layout.delimiter) != cells:
            raise ValueError
        if layout.decimal_comma:
            if "." in text:
                raise ValueError
            lines = text.replace(",", ".").split("\n")
        table = np.loadtxt(
            lines, delimiter=layout.delimiter, usecols=self.used, comments=None, ndmin=2
        )
        if abs(table[0, 0]) < 1e6:
            return table[:, 0], table[:, 1:]
        times = np.loadtxt(
            lines, np.longdouble, None, layout.delimiter, usecols=self.used[0], ndmin=1
        )
        return times, table[:, 1:]

    def _row(self, line: str, number: int) -> list[float | np.longdouble]:
        """Parse one line; nothing for a blank, a comment, a repeated header or a footer."""
        layout = self._layout
        cells = [cell.strip() for cell in split(line, layout.delimiter)]
        if not any(cells) or line.lstrip().startswith("#"):
            return []
        clock = cells[self.used[0]] if self.used[0] < len(cells) else ""
        if clock.strip("\ufeff") == layout.columns[self.used[0]]:
            return []
        if any(cells[len(layout.columns) :]):
            raise InputError(
                f"line {number} has {len(cells)} cells, but the header has {len(layout.columns)}; "
                "with decimal commas, save the log with semicolons between the cells"
            )
        try:
            time = self._time(clock, number)
        except InputError as error:
            if not self.footer:
                self._notes.append(f"the text from line {number} on was skipped")
            self.footer = self.footer or error
            return []
        if self.footer and math.isfinite(time):
            raise self.footer  # numbers follow, so that line was no footer
        cells += [""] * (len(layout.columns) - len(cells))
        return [time, *(float(self._number(cells[i], i, number)) for i in self.used[1:])]

    def _time(self, cell: str, number: int) -> np.longdouble:
        if re.match(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d", cell):
            try:
                whole = datetime.fromisoformat(cell[:19]).replace(tzinfo=timezone.utc).timestamp()
            except ValueError as error:
                raise InputError(f"line {number}: {cell[:40]!r} is no date: {error}") from None
            fraction = re.match(r"[.,](\d+)", cell[19:])
            return np.longdouble(f"{int(whole)}.{fraction[1] if fraction else 0}")
        return np.longdouble(self._number(cell, self.used[0], number))

    def _number(self, cell: str, column: int, number: int) -> str:
        """Return a cell as text that `float` reads."""
        text = cell.replace("−", "-")
        if text.lower() in MISSING:
            return "nan"
        mixed = self._layout.decimal_comma and "." in text
        text = text.replace(",", ".") if self._layout.decimal_comma else text
        try:
            if not mixed and "_" not in text and text.isascii():
                float(text)
                return text
        except ValueError:
            pass
        marks = mixed or re.search(r"\d[., ']\d+[., ']\d|\d[, ']\d", cell)
        hint = "; use one decimal mark, and no thousands separator" if marks else ""
        name = self._layout.columns[column]
        raise InputError(f"line {number}: {cell[:40]!r} in column {name!r} is not a number{hint}")


def _lines(path: Path, notes: list[str]) -> Iterator[list[str]]:
    """Yield a file's lines in blocks."""
    rest, recent = "", [""]
    for text in _text(path, notes):
        rest += text
        held = "\r" * rest.endswith("\r")  # its "\n" may be in the next block
        *lines, rest = (
            rest[: len(rest) - len(held)].replace("\r\n", "\n").replace("\r", "\n").split("\n")
        )
        rest += held
        if max(map(len, [rest, *lines])) > MAX_LINE:
            raise InputError(
                f"a line is longer than {MAX_LINE:,} characters; is this a text table?"
            )
        if lines:
            recent = lines[-20:]
            yield lines
    if rest.rstrip("\x1a\x00 \r"):
        if rest.endswith("\r") or not _is_cut(rest, recent):
            yield [rest.rstrip("\x1a\x00\r")]
        else:
            notes.append("the last line looks cut short, and was skipped")


def _is_cut(line: str, before: list[str]) -> bool:
    """Whether a line with no end has fewer cells than those before it, or a shorter last number."""

    def shape(text: str) -> tuple[int, int]:
        return len(re.findall(r"[,;\t|]", text)), len(re.split(r"[,;\t| ]-?", text.strip())[-1])

    shapes, (cells, digits) = [shape(text) for text in before if text.strip()], shape(line)
    if not shapes:
        return False
    return (
        cells < min(s[0] for s in shapes)
        or digits < min(s[1] for s in shapes)
        or line[-1] in "eE+-"
    )


def _text(path: Path, notes: list[str]) -> Iterator[str]:
    with path.open("rb") as raw:
        stream: BufferedIOBase = (
            gzip.GzipFile(fileobj=raw) if raw.peek(2)[:2] == b"\x1f\x8b" else raw
        )
        decoder = None
        while data := _block(stream, notes):
            if decoder is None:
                decoder = codecs.getincrementaldecoder(_encoding(data))(errors="replace")
            yield decoder.decode(data)


def _block(stream: BufferedIOBase, notes: list[str]) -> bytes:
    data = bytearray()
    try:
        while len(data) < BLOCK and (piece := stream.read1(BLOCK)):
            data += piece
    except EOFError:
        if not data:
            notes.append("the gzip file is cut short, and was read as far as it goes")
    except (zlib.error, gzip.BadGzipFile) as error:
        raise InputError(f"the gzip file is damaged: {error}") from None
    return bytes(data)


def _encoding(start: bytes) -> str:
    """Only names can hold letters beyond ASCII, so a legacy code page is read as Windows-1252."""
    if start.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError("this is a workbook or an archive; save the log as CSV")
    encoding = encoding_of(start[:400])
    try:
        codecs.getincrementaldecoder(encoding)().decode(start[:100_000])
    except UnicodeDecodeError:
        return "cp1252"
    return encoding
