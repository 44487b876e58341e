"""Work out from its first lines how a text table is laid out."""

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass

from qlcts_ros.errors import InputError
from qlcts_ros.logs.names import from_cell, matches

DELIMITERS = ("\t", ";", ",", "|", " ")
LINES_ABOVE_HEADER = 200
NUMBER = re.compile(r"[-+−]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?")


@dataclass(frozen=True)
class Layout:
    """The delimiter, the decimal mark, the columns, and how many lines come before the data."""

    delimiter: str
    decimal_comma: bool
    columns: list[str]
    skipped: int


def split(line: str, delimiter: str) -> list[str]:
    """Return the cells of a line."""
    if '"' not in line:
        return line.split() if delimiter == " " else line.split(delimiter)
    try:
        return next(csv.reader([line.strip(" ")], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return [line]


def detect(lines: Sequence[str], wanted: Sequence[str]) -> Layout:
    """Take as the header the line that has most of the wanted names; else the one above numbers."""
    best, best_score = None, (0, False, 1)
    for number, line in enumerate(lines[:LINES_ABOVE_HEADER]):
        for delimiter in DELIMITERS:
            cells = [from_cell(cell) for cell in split(line.lstrip("#"), delimiter)]
            if len(cells) < 2 or _numbers(cells) * 2 >= sum(map(bool, cells)):
                continue
            below = [split(each, delimiter) for each in lines[number + 1 : number + 4]]
            fits = any(len(row) == len(cells) and _numbers(row) > 1 for row in below)
            score = (sum(bool(matches(name, cells)) for name in wanted), fits, len(cells))
            if score > best_score:
                best, best_score = (number, delimiter, cells), score
    if best is None:
        raise InputError(
            f"no header with the columns' names is in the first {LINES_ABOVE_HEADER} lines"
        )
    number, delimiter, columns = best
    number += 1
    for _ in range(3):  # a row of units, or a rule, under the header
        if number < len(lines) and not _numbers(split(lines[number], delimiter)):
            number += 1
    cells = [
        cell.strip() for line in lines[number : number + 500] for cell in split(line, delimiter)
    ]
    numbers = [cell for cell in cells if NUMBER.fullmatch(cell)]
    comma = sum("," in cell for cell in numbers) > sum("." in cell for cell in numbers)
    return Layout(delimiter, comma, columns, number)


def _numbers(cells: Sequence[str]) -> int:
    return sum(bool(NUMBER.fullmatch(cell.strip())) for cell in cells)
