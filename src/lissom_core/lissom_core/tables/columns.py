"""Say which columns are wanted, and recognise them under the headings that people write."""

import difflib
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from fnmatch import fnmatchcase

from lissom_core.errors import InputError
from lissom_core.tables.units import Quantity, is_unit

MAX_HEADING = 200
IGNORED = "-"
"""As a heading in the options, keeps an optional column from being read."""
_BRACKETED = re.compile(r"(.+?)\s*[(\[{<]\s*(?:in\s+)?(.*?)\s*[)\]}>]")
_SUFFIXED = re.compile(r"(.+?)(?:[\s_]+in[\s_]+|[\s_/,.:-]+|(?=[°%]))([^\W\d_]+|[°%])")


@dataclass(frozen=True)
class Column:
    """A column to look for."""

    name: str
    quantity: Quantity
    required: bool = True
    aliases: tuple[str, ...] = ()
    """Other headings that count when none has `name`, best first."""
    groups: tuple[str, ...] = ()
    """Words by which an option can name this column together with its like, such as `tip`."""

    def is_named_by(self, pattern: str) -> bool:
        """Say whether an option means this column: by its name, a group, or a `*` pattern."""
        words = (self.name, *self.groups, *self.aliases)
        return fnmatchcase(self.name, pattern.lower()) or key(pattern) in map(key, words)


@dataclass(frozen=True)
class TableOptions:
    """What the user says about a file that does not explain itself."""

    headings: Mapping[str, str] = field(default_factory=dict)
    """For a column's name, its heading in the file."""
    units: Mapping[str, str] = field(default_factory=dict)
    """For a name, a group or a pattern, the unit. Of several that apply, the last counts."""
    skip: Sequence[tuple[str, str]] = ()
    """Leave out the rows in which the cell under a heading matches a `*` pattern."""
    decimal: str = ""
    """`.` or `,`; by default the numbers themselves decide."""
    encoding: str = ""

    def heading(self, column: Column) -> str:
        """Return the heading given for a column, if any."""
        given = (text for name, text in self.headings.items() if column.is_named_by(name))
        return next(given, "")

    def unit(self, column: Column) -> str:
        """Return the unit given for a column, by its name or by its heading, if any."""
        heading = self.heading(column).lower()
        given = [
            unit
            for pattern, unit in self.units.items()
            if column.is_named_by(pattern) or fnmatchcase(heading, pattern.lower())
        ]
        return given[-1] if given else ""


@dataclass(frozen=True)
class Match:
    """Where a wanted column is."""

    index: int
    heading: str
    unit: str
    """As the heading gives it; may be empty, or no unit at all."""


def key(heading: str) -> str:
    """Reduce a heading to its letters and digits, in lower case."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", heading).casefold()))


def split_unit(heading: str) -> tuple[str, str]:
    """Split `Tip X [mm]` or `tip_x_mm` into the name and the unit."""
    if bracketed := _BRACKETED.fullmatch(heading):
        return bracketed[1], bracketed[2]
    suffixed = _SUFFIXED.fullmatch(heading)
    return (suffixed[1], suffixed[2]) if suffixed and is_unit(suffixed[2]) else (heading, "")


class Headings:
    """One row of a file, taken as its header."""

    def __init__(self, cells: Iterable[str]) -> None:
        self.texts = [cell.strip().strip("'\"").strip()[:MAX_HEADING] for cell in cells]
        self._by_key: dict[str, list[Match]] = {}
        for index, text in enumerate(self.texts):
            name, unit = split_unit(text)
            match = Match(index, text, unit)
            self._by_key.setdefault(key(name), []).append(match)
            if key(text) != key(name):
                whole = match if is_unit(unit) else Match(index, text, "")
                self._by_key.setdefault(key(text), []).append(whole)
        self._by_key.pop("", None)

    def named(self, heading: str) -> list[Match]:
        """Return the columns under a heading; one that is spelt exactly so stands alone."""
        matches = self._by_key.get(key(heading), [])
        return [match for match in matches if match.heading == heading] or matches

    def find(self, column: Column, options: TableOptions) -> list[Match]:
        """Return every column that could be the wanted one."""
        if heading := options.heading(column):
            return [] if heading == IGNORED else self.named(heading)
        taken = {key(text) for text in options.headings.values()}
        for name in (column.name, *column.aliases):
            matches = [m for m in self.named(name) if key(m.heading) not in taken]
            if name != column.name:  # `T (°C)` is no alias of the time
                matches = [m for m in matches if not m.unit or column.quantity.factor(m.unit)]
            if matches:
                return matches
        return []

    def match(
        self, columns: Sequence[Column], options: TableOptions, place: str
    ) -> dict[Column, Match]:
        """Find the wanted columns.

        Raises:
            InputError: if one is there twice, or is missing though required or given a heading.
        """
        found, missing = {}, []
        for column in columns:
            matches = self.find(column, options)
            if len(matches) > 1:
                first, second = matches[:2]
                raise InputError(
                    f"{place}: columns {first.index + 1} ({first.heading!r}) and "
                    f"{second.index + 1} ({second.heading!r}) could both be `{column.name}`. "
                    f"Rename one, or choose with --column {column.name}=HEADING."
                )
            if matches:
                found[column] = matches[0]
            elif column.required or options.heading(column) not in ("", IGNORED):
                missing.append(options.heading(column) or column.name)
        owners: dict[int, Column] = {}
        for column, match in found.items():
            if (owner := owners.setdefault(match.index, column)) is not column:
                raise InputError(
                    f"{place}: {listed([match.heading])} is given for both `{owner.name}` and "
                    f"`{column.name}`."
                )
        if missing:
            raise InputError(f"{place}: {self.lacking(missing, found.values())}")
        return found

    def lacking(self, missing: Sequence[str], used: Iterable[Match] = ()) -> str:
        """Say which columns are missing, and what is there instead."""
        taken = {match.heading for match in used}
        others = [text for text in self.texts if text and text not in taken]
        close = difflib.get_close_matches(missing[0], others, n=1, cutoff=0.8)
        there = f" Its other columns are {listed(others)}." if others else ""
        return (
            f"has no column {listed(missing)}.{there} Name a column of your own with "
            f"--column {missing[0]}={close[0] if close else 'HEADING'}."
        )


def listed(names: Sequence[str], limit: int = 12) -> str:
    """Quote the first few names, with control characters made harmless."""
    more = f" and {len(names) - limit:,} more" if len(names) > limit else ""
    return ", ".join(f"`{repr(name[:60])[1:-1]}`" for name in names[:limit]) + more


def unit_factor(column: Column, written: str, options: TableOptions, place: str) -> float | None:
    """Return what turns a column into SI, or None if no unit is stated. An option wins.

    Raises:
        InputError: if the unit is unknown, or measures something else.
    """
    unit = options.unit(column) or written
    factor = column.quantity.factor(unit) if unit else None
    if unit and factor is None:
        raise InputError(
            f"{place}: {unit!r} is not a unit of {column.quantity.value}. Give one of "
            f"{column.quantity.examples} with --unit {column.name}=UNIT."
        )
    return factor
