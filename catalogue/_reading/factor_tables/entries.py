"""What a table says about its factors under one reading, still as text.

An entry is one factor: its name, its levels, and the letter, such as A or X1, that the table puts beside the name.
"""

import re
import string
import unicodedata
from dataclasses import dataclass, field
from typing import NamedTuple

from ..grids import Grid, GridLine, Header

CURE = "Add a header row with the columns factor, low and high."

_LETTER = r"[A-Za-z]_?[0-9₀-₉]{0,2}"
_BEFORE = re.compile(rf"\(?(?P<letter>{_LETTER})(?: ?[:=] ?|[.)] | [-–] )(?P<name>\S.*)")
_AFTER = re.compile(rf"(?P<name>.*\S) ?[(\[](?P<letter>{_LETTER})[)\]]")
_MAX_SYMBOL_LENGTH = 30


class TableCell(NamedTuple):
    text: str
    line: int


EMPTY = TableCell("", 0)


@dataclass
class Entry:
    name: TableCell
    levels: list[TableCell]  # none, where a table only lists names
    centre: TableCell = EMPTY
    kind: str = ""  # as a column of types has it
    unit: str = ""
    other_names: list[str] = field(default_factory=list)


@dataclass
class TableReading:
    """One way to read a grid. Its notes become warnings, and its first fault an error, only if it is chosen."""

    grid: Grid
    header: Header
    turned: list[int]  # with a column per factor, the header's lines are columns, and these are their cells' lines
    titles: list[str] = field(default_factory=list)  # a heading for each column, from all the rows of the header
    columns: dict[str, list[int]] = field(default_factory=dict)  # by role
    levels: list[int] = field(default_factory=list)  # the columns that hold one level each, from low to high
    rows: list[GridLine] = field(default_factory=list)  # those of the factors
    entries: list[Entry] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    faults: list[ValueError] = field(default_factory=list)

    @property
    def has_levels(self) -> bool:
        return any(entry.levels for entry in self.entries)

    @property
    def answer(self) -> list[tuple[str, list[str]]]:
        return [(entry.name.text, [cell.text for cell in entry.levels]) for entry in self.entries]

    def column(self, *roles: str) -> int | None:
        """The first column that has one of the roles, tried in order."""
        return next((column for role in roles for column in self.columns.get(role, [])), None)

    def set_role(self, column: int, role: str) -> None:
        self.columns = {known: [other for other in found if other != column] for known, found in self.columns.items()}
        self.columns.setdefault(role, []).append(column)

    def values(self, column: int) -> list[str]:
        """The cells of a column that are not empty."""
        return [text for row in self.rows if (text := row.cell(column))]

    def cell(self, row: GridLine, column: int | None = 0) -> TableCell:
        if column is None:
            return EMPTY
        return TableCell(
            row.cell(column), self.turned[min(column, len(self.turned) - 1)] if self.turned else row.number
        )

    def title(self, column: int = 0) -> TableCell:
        first = (self.header.rows or self.header.body)[0]
        return TableCell("".join(self.titles[column : column + 1])[:60], self.cell(first, column).line)

    def error(self, cell: TableCell, problem: str) -> ValueError:
        return self.grid.error(cell.line, problem)

    def note(self, cell: TableCell, remark: str) -> None:
        self.notes.append(str(self.error(cell, remark)))

    def note_heading(self, cell: TableCell, is_known: bool) -> None:
        if is_known:
            self.note(cell, f"{cell.text} is taken as a heading. If it is a factor, rename it.")
        else:
            self.note(cell, f"{cell.text!r} was taken as a heading, not as a factor.")

    def fault(self, cell: TableCell, problem: str) -> None:
        self.faults.append(self.error(cell, problem))


def are_letters(texts: list[str], with_gaps: bool = False) -> bool:
    """Whether the texts run A, B, C (with or without I), or X1, X2, X3. "Factor A" counts as A."""
    letters = [re.sub("(?i)^factor ", "", text) for text in texts]
    if len(letters) < 2 or not all(re.fullmatch(_LETTER, letter) for letter in letters):
        return False
    plain = [unicodedata.normalize("NFKC", letter).upper().replace("_", "") for letter in letters]
    with_i = string.ascii_uppercase * 2
    numbered = [f"{plain[0][0]}{number}" for number in range(1, len(plain) + 1)]
    if plain in (list(with_i[: len(plain)]), list(with_i.replace("I", "")[: len(plain)]), numbered):
        return True
    rises = plain == sorted(set(plain), key=lambda letter: (len(letter), letter))
    return with_gaps and rises and plain[0] in ("A", numbered[0])


def separate_letters(entries: list[Entry]) -> None:
    """Where every name is written as in "A: Heat" or "Heat (A)", make the letters other names."""
    for pattern in (_BEFORE, _AFTER):
        matches = [match for entry in entries if (match := pattern.fullmatch(entry.name.text[:300]))]
        are_distinct = len({match["name"] for match in matches}) == len(entries)
        if are_distinct and are_letters([match["letter"] for match in matches]):
            for entry, match in zip(entries, matches, strict=True):
                entry.other_names += [match["letter"], entry.name.text]
                entry.name = TableCell(match["name"], entry.name.line)
            return


def other_names_of(entries: list[Entry]) -> dict[str, str]:
    """Each other name that belongs to one factor alone, with that factor's name."""
    owners: dict[str, set[str]] = {}
    for entry in entries:
        for other in entry.other_names:
            is_short = len(other) <= _MAX_SYMBOL_LENGTH or entry.name.text in other
            if is_short and any(map(str.isalpha, other)) and other != entry.name.text:
                owners.setdefault(unicodedata.normalize("NFKC", other), set()).add(entry.name.text)
    return {other: min(names) for other, names in owners.items() if len(names) == 1}
