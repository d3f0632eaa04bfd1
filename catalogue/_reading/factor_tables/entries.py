"""What a table says about its factors under one reading, still as text."""

from dataclasses import dataclass, field
from typing import NamedTuple

from ..grids import Grid, Line
from ..headers import Header

CURE = "Add a header row with the columns factor, low and high."


class Cell(NamedTuple):
    text: str
    line: int


EMPTY = Cell("", 0)


@dataclass
class Entry:
    name: Cell
    levels: list[Cell]  # none, where a table only lists names
    centre: Cell = EMPTY
    kind: str = ""  # as a column of types has it
    unit: str = ""
    other_names: list[str] = field(default_factory=list)


@dataclass
class Reading:
    """One way to read a grid. Its notes become warnings, and its first fault an error, only if it is chosen."""

    grid: Grid
    header: Header
    turned: list[int]  # with a column per factor, the header's lines are columns, and these are their cells' lines
    titles: list[str] = field(default_factory=list)  # a heading for each column, from all the rows of the header
    columns: dict[str, list[int]] = field(default_factory=dict)  # by role
    levels: list[int] = field(default_factory=list)  # the columns that hold one level each, from low to high
    rows: list[Line] = field(default_factory=list)  # those of the factors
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

    def cell(self, row: Line, column: int | None = 0) -> Cell:
        if column is None:
            return EMPTY
        return Cell(row.cell(column), self.turned[min(column, len(self.turned) - 1)] if self.turned else row.number)

    def title(self, column: int = 0) -> Cell:
        first = (self.header.rows or self.header.body)[0]
        return Cell("".join(self.titles[column : column + 1])[:60], self.cell(first, column).line)

    def error(self, cell: Cell, problem: str) -> ValueError:
        return self.grid.error(cell.line, problem)

    def note(self, cell: Cell, remark: str) -> None:
        self.notes.append(str(self.error(cell, remark)))

    def note_heading(self, cell: Cell, is_known: bool) -> None:
        if is_known:
            self.note(cell, f"{cell.text} is taken as a heading. If it is a factor, rename it.")
        else:
            self.note(cell, f"{cell.text!r} was taken as a heading, not as a factor.")

    def fault(self, cell: Cell, problem: str) -> None:
        self.faults.append(self.error(cell, problem))
