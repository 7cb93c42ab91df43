"""Read a table a batch of rows at a time, so that only its numbers stay in memory."""

import csv
import logging
import reprlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from itertools import chain, islice
from pathlib import Path

import numpy as np

from lissom_core.arrays import Array
from lissom_core.errors import InputError
from lissom_core.tables.columns import Column, Match, TableOptions, listed, unit_factor
from lissom_core.tables.layout import COMMENT_MARKS, Layout, find_layout, split_rows
from lissom_core.tables.numbers import CellError, decimal_mark, parse_cell, plain_numbers
from lissom_core.tables.table import Table
from lissom_core.tables.units import is_unit
from lissom_core.text import open_text

MAX_BYTES = 4_000_000_000
MAX_LINE = 1_000_000
MAX_ROWS = 10_000_000
MAX_NUMBERS = 200_000_000
_BATCH_CELLS = 50_000

Row = tuple[int, list[str]]

_log = logging.getLogger("lissom.tables")


def read_table(
    path: Path,
    columns: Sequence[Column],
    options: TableOptions | None = None,
    *,
    text_is_gap: bool = False,
    progress: Callable[[float], None] | None = None,
) -> Table:
    """Read the wanted columns of a CSV or TSV file. `progress` hears the fraction read.

    Text in place of a number is an error, unless `text_is_gap` or the whole row is text.

    Raises:
        InputError: naming the row, the column and the cause.
    """
    options = options or TableOptions()
    with open_text(path, MAX_BYTES, options.encoding) as file:
        layout = find_layout(file.lines(MAX_LINE), columns, options, file.name)
        found = layout.headings.match(columns, options, f"{file.name}, row {layout.row}")
        rows = _rows(layout, file.name)
        first = list(islice(rows, 1))
        units = _units_row(first[0][1], found) if first else {}
        rows = _unskipped(rows if units else chain(first, rows), layout, options, file.name)
        converter = _Converter(file.name, layout.separator, options, text_is_gap)
        for column, match in found.items():
            converter.add_column(column, match, units.get(column) or match.unit)
        while batch := list(islice(rows, 1 + _BATCH_CELLS // len(layout.headings.texts))):
            converter.add_rows(batch)
            if progress:
                progress(file.fraction_read)
    return converter.table()


def _rows(layout: Layout, source: str) -> Iterator[Row]:
    """Yield the rows that hold data, each as wide as the header."""
    header = layout.headings.texts
    width = len(header)
    # A comment is blanked before splitting, since a stray quote in it would swallow rows.
    lines = ("\n" if _is_comment(line, layout.separator) else line for line in layout.body)
    reader = split_rows(lines, layout.separator)
    last, ends_in_number = layout.row, False
    try:
        for cells in reader:
            row, last = last + 1, layout.row + reader.line_num
            if last > row and _swallows_rows(cells, layout.separator, width):
                raise InputError(f"{source}, row {row}: opens a quote and does not close it.")
            start = cells[0].strip() if cells else ""
            if not start and not "".join(cells).strip():
                continue
            if start == header[0] and [cell.strip() for cell in cells] == header:
                continue
            if len(cells) == width:
                ends_in_number = cells[-1][-1:].isdigit()
            elif len(cells) < width:
                # Writers leave out empty notes, but a row that lacks a number is cut or shifted.
                cells = [""] * width if ends_in_number else cells + [""] * (width - len(cells))  # noqa: PLW2901
            elif (extra := "".join(cells[width:]).strip()) and not extra.startswith(COMMENT_MARKS):
                raise InputError(
                    f"{source}, row {row}: has {len(cells)} cells, but the header has {width}."
                    + " Decimal commas need semicolons between the cells, or quotes."
                    * (layout.separator == ",")
                )
            yield row, cells
    except csv.Error:
        raise InputError(
            f"{source}, row {last + 1}: has a quote that is not closed, or a cell beyond the "
            f"limit of {csv.field_size_limit():,} characters."
        ) from None


def _is_comment(line: str, separator: str) -> bool:
    text = line.lstrip(' "')
    return text.startswith(COMMENT_MARKS) and not (separator in text and _starts_as_data(text))


def _starts_as_data(text: str) -> bool:
    """Tell `#N/A` and `#12`, which a first cell may hold, from a comment."""
    return text[0] == "#" and text.upper().startswith(
        ("#N/A", "#NV", "#VALUE!", "#DIV/0!", "#NUM!")
    )


def _swallows_rows(cells: list[str], separator: str, width: int) -> bool:
    """Tell a note of several lines from rows of numbers that ran into one cell."""
    lines = (line for cell in cells for line in cell.split("\n")[1:])
    return any(line.count(separator) == width - 1 and any(map(str.isdigit, line)) for line in lines)


def _units_row(cells: list[str], found: dict[Column, Match]) -> dict[Column, str]:
    """Return the units in a row that holds nothing else, as loggers put below the header."""
    units = {column: cells[match.index].strip(" []()") for column, match in found.items()}
    words = [unit for unit in units.values() if unit not in ("", "-", "1")]
    if not words or not all(map(is_unit, words)):
        return {}
    return {column: unit if unit in words else "" for column, unit in units.items()}


def _unskipped(
    rows: Iterator[Row], layout: Layout, options: TableOptions, source: str
) -> Iterator[Row]:
    rules = []
    for heading, pattern in options.skip:
        matches = layout.headings.named(heading)
        if not matches:
            raise InputError(
                f"{source}: has no column {listed([heading])} to skip rows by. "
                f"It has {listed(layout.headings.texts)}."
            )
        rules.append((matches[0].index, pattern.lower()))
    skipped = 0
    for row in rows:
        if rules and any(fnmatchcase(row[1][i].strip().lower(), pattern) for i, pattern in rules):
            skipped += 1
        else:
            yield row
    if rules:
        _log.info(f"{source}: --skip left out {skipped:,} rows.")


@dataclass
class _Numbers:
    """One column while it is being read."""

    column: Column
    match: Match
    factor: float
    stated: bool
    mark: str
    batches: list[Array] = field(default_factory=list)


class _Converter:
    """Turns batches of cells into SI numbers."""

    def __init__(
        self, source: str, separator: str, options: TableOptions, text_is_gap: bool
    ) -> None:
        self._source, self._options, self._text_is_gap = source, options, text_is_gap
        self._separator = separator
        self._columns: list[_Numbers] = []
        self._rows: list[np.ndarray] = []
        self._count = 0

    def add_column(self, column: Column, match: Match, unit: str) -> None:
        place = f"{self._source}, column {listed([match.heading])}"
        stated = unit_factor(column, unit, self._options, place)
        factor = stated or column.quantity.factor(column.unit) or 1.0
        self._columns.append(_Numbers(column, match, factor, bool(stated), self._options.decimal))

    def add_rows(self, batch: list[Row]) -> None:
        self._count += len(batch)
        if self._count > MAX_ROWS or self._count * len(self._columns) > MAX_NUMBERS:
            raise InputError(
                f"{self._source}: exceeds the limit of {MAX_ROWS:,} rows or {MAX_NUMBERS:,} "
                "numbers. Split it."
            )
        self._rows.append(np.array([row for row, _ in batch], dtype=np.int64))
        texts = [[cells[numbers.match.index] for _, cells in batch] for numbers in self._columns]
        for numbers, cells in zip(self._columns, texts, strict=True):
            numbers.mark = numbers.mark or decimal_mark(cells)
        for numbers, cells in zip(self._columns, texts, strict=True):
            mark = numbers.mark or self._likely_mark(cells)
            values = plain_numbers(cells, mark)
            with np.errstate(over="ignore"):
                if values is None:
                    values = np.array([self._parse(numbers, row, mark) for row in batch])
                else:
                    values *= numbers.factor
            values[np.isinf(values)] = np.nan
            numbers.batches.append(values)

    def table(self) -> Table:
        if not self._count:
            raise InputError(f"{self._source}: has a header but no rows of data.")
        columns = {}
        for numbers in self._columns:
            columns[numbers.column.name] = np.concatenate(numbers.batches)
            numbers.batches.clear()
        return Table(
            self._source,
            columns,
            np.concatenate(self._rows),
            {numbers.column.name: numbers.match.heading for numbers in self._columns},
            frozenset(numbers.column.name for numbers in self._columns if numbers.stated),
        )

    def _likely_mark(self, cells: list[str]) -> str:
        """Go by the other columns; failing that, semicolons mean that commas mark decimals."""
        marks = {numbers.mark for numbers in self._columns} - {""}
        if len(marks) == 1:
            return marks.pop()
        return "," if self._separator == ";" and any("," in cell for cell in cells) else ""

    def _parse(self, numbers: _Numbers, row: Row, mark: str) -> float:
        line, cells = row
        cell = cells[numbers.match.index]
        try:
            value, factor = parse_cell(cell.partition(" #")[0], mark, numbers.column.quantity)
        except CellError as error:
            others = (cells[other.match.index].strip() for other in self._columns)
            all_text = not any(text.lstrip("+-.,")[:1].isdigit() for text in others)
            if all_text or (self._text_is_gap and "ambiguous" not in str(error)):
                return np.nan
            raise InputError(
                f"{self._source}, row {line}, column {listed([numbers.match.heading])}: "
                f"{reprlib.repr(cell)} {error}."
            ) from None
        numbers.stated |= factor is not None
        return value * (factor or numbers.factor)
