"""Tables of numbers under a header with units, from delimited text."""

import csv
import io
import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pilewatch.errors import InputError
from pilewatch.signals import Signal

_SEPARATORS = ("\t", ";", ",", "|", " ")
_HEADER_WITHIN = 400
"""Lines of title and comment that may stand above the header."""
_NAME_AND_UNIT = re.compile(r"(.*?)[\s_]*[\[(]\s*([^\[\]]*?)\s*[\])]")
_SPACED_CELL = re.compile(r"[^\s\[(]+(?:\s*[\[(][^\])]*[\])])?|[\[(][^\])]*[\])]")
_COMMENT = re.compile(r"#(?![A-Z#/0]+[!?]?$)")
"""But not a spreadsheet's #DIV/0! or #N/A."""
_NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?")
_GROUPED = r"[-+]?[1-9]\d{{0,2}}(?:{0}\d{{3}})+(?:{1}\d*)?"
_GROUPED_BY = {m: re.compile(_GROUPED.format(re.escape(m), re.escape(d))) for m, d in (",.", ".,")}
_TYPOGRAPHY = str.maketrans(
    {"−": "-", "\xa0": None, "\u202f": None, " ": None, "'": None, "\u2019": None}
)


@dataclass(frozen=True)
class Column:
    title: str
    """As the file has it."""
    name: str
    """In lower case, without its unit, spaces or punctuation."""
    unit: str | None


def parse_title(title: str) -> Column:
    title = title.strip()
    parts = _NAME_AND_UNIT.fullmatch(title)
    name, unit = parts.groups() if parts else (title, None)
    return Column(title, re.sub(r"[\W_]+", "", name.lower()), unit or None)


class Table:
    """The columns of a file. Cells become numbers only when they are asked for."""

    def __init__(
        self, source: str, columns: list[Column], body: str, first_line: int, separator: str
    ) -> None:
        self.source, self.columns = source, columns
        self._body, self._first_line, self._separator = body, first_line, separator

    def line_of(self, row: int) -> int:
        """The line of the file that holds a row."""
        return self._rows[row][0]

    def numbers(self, indices: Sequence[int]) -> list[Signal]:
        """The columns at `indices`. Any cell that is no number is an error that names it."""
        if (clean := self._read_clean()) is not None:
            return [clean[i] for i in indices]
        if not self._rows:
            raise InputError(f"{self.source}: there are no rows under the header; save it again")
        cells = [[row[i].translate(_TYPOGRAPHY) for _, row in self._rows] for i in indices]
        mark = self._decimal_mark(cells)
        return [self._convert(column, i, mark) for i, column in zip(indices, cells, strict=True)]

    def _read_clean(self) -> Signal | None:
        """All columns at the speed of numpy's reader, if the body is plain numbers."""
        if not self._body.strip():
            return None
        try:
            values = np.loadtxt(
                io.StringIO(self._body),
                delimiter=None if self._separator == " " else self._separator,
                ndmin=2,
                comments=None,
            )
        except ValueError:
            return None
        whole = values.shape[1] == len(self.columns) and np.isfinite(values).all()
        return np.ascontiguousarray(values.T) if whole else None

    @cached_property
    def _rows(self) -> list[tuple[int, list[str]]]:
        rows, width = [], len(self.columns)
        for number, line in enumerate(self._body.split("\n"), self._first_line):
            cells = split_cells(line, self._separator)
            if not any(cells) or _COMMENT.match(cells[0]):
                continue
            if len(cells) < width or any(cells[width:]):
                raise InputError(
                    f"{self.source}, line {number}: {len(cells)} cells under a header of {width}; "
                    "mend or remove the line, and save decimal commas with semicolons between cells"
                )
            rows.append((number, cells))
        return rows

    def _decimal_mark(self, columns: list[list[str]]) -> str:
        """The mark that the cells prove to be the decimal one. 1,234 alone proves nothing."""
        doubtful = None
        for cells in columns:
            for row, cell in enumerate(cells):
                mark = max(".,", key=cell.rfind)
                if mark in cell and cell.count(mark) == 1 and not _GROUPED_BY[mark].fullmatch(cell):
                    return mark
                if "," in cell and doubtful is None:
                    doubtful = row, cell
        if doubtful is not None:
            raise InputError(
                f"{self.source}, line {self.line_of(doubtful[0])}: the comma in '{doubtful[1]}' may "
                "mark decimals or thousands; save the file with decimal points"
            )
        return "."

    def _convert(self, cells: list[str], index: int, mark: str) -> Signal:
        grouping = "," if mark == "." else "."
        values = np.empty(len(cells))
        for row, cell in enumerate(cells):
            plain = cell.replace(grouping, "") if _GROUPED_BY[grouping].fullmatch(cell) else cell
            valid = grouping not in plain and _NUMBER.fullmatch(plain := plain.replace(mark, "."))
            if not valid or not math.isfinite(value := float(plain)):
                found = f"'{cell[:40]}' is no number" if cell else "the cell is empty"
                raise InputError(
                    f"{self.source}, line {self.line_of(row)}, column "
                    f"'{self.columns[index].title}': {found}; mend or remove the line"
                )
            values[row] = value
        return values


def split_cells(line: str, separator: str) -> list[str]:
    if separator == " ":
        return _SPACED_CELL.findall(line)
    if '"' not in line:
        return [cell.strip() for cell in line.split(separator)]
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return [line]
    return [cell.strip() for cell in cells]


def parse_table(text: str, source: str, is_known: Callable[[Column], bool], example: str) -> Table:
    """The table whose header is the first line with two known columns.

    Titles above it and a row of units under it are allowed. `example` is a header to suggest.
    """
    lines = text.split("\n", _HEADER_WITHIN)
    for index, line in enumerate(lines[:_HEADER_WITHIN]):
        if len(line) > 10_000:
            continue
        for separator in _SEPARATORS:
            cells = split_cells(line.lstrip("# "), separator)
            while cells and not cells[-1]:
                cells.pop()
            columns = [parse_title(cell) for cell in cells]
            if sum(map(is_known, columns)) < 2:
                continue
            below = index + 1
            while below < len(lines) - 1 and not lines[below].strip(f" {separator}"):
                below += 1
            under = split_cells(lines[below], separator) if below < len(lines) else []
            if any(under) and not any(re.match(r"[-+−]?[.,]?\d", cell) for cell in under):
                if separator == " " and len(under) != len(columns):
                    continue
                columns = _with_units(columns, under)
                below += 1
            elif separator == " " and len(under) != len(columns):
                continue
            return Table(source, columns, "\n".join(lines[below:]), below + 1, separator)
    raise InputError(f"{source}: no header with known columns was found; write one like {example}")


def _with_units(columns: list[Column], units: list[str]) -> list[Column]:
    padded = [*units, *[""] * len(columns)]
    return [
        Column(column.title, column.name, column.unit or unit.strip("[]() ") or None)
        for column, unit in zip(columns, padded, strict=False)
    ]
