"""What is known so far about one sheet, as each step of the reader adds to it."""

import difflib
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..._model.factors import Levels
from ..._model.observed import Notice, Role, Topic
from ..._model.runs import Labels, Marks, combined
from ..._model.sizes import listing
from ..headings import plain
from ..tables import NotARunSheet
from .columns import Column, Hint

NAME_FACTORS = "name the factors with --factors (factors=)"
_MOST_LISTED = 8


class Layer(NamedTuple):
    """One column of a block structure."""

    column: Column
    within: tuple[int, ...] = ()  # the positions of the layers that it is nested in
    held: frozenset[str] | None = None  # the headings of the factors planned to be constant in it, if that is known


@dataclass
class Reading:
    columns: list[Column]
    notices: list[Notice]
    centre: Marks
    roles: dict[str, Role] = field(default_factory=dict)  # of the columns that are settled
    restated: dict[str, str] = field(default_factory=dict)
    factors: list[Column] = field(default_factory=list)  # those that the caller or the saved design names
    levels: dict[str, Levels] = field(default_factory=dict)  # likewise, by heading
    structure: list[Layer] = field(default_factory=list)
    are_factors_named: bool = False  # by the caller, so that there are no others
    are_blocks_named: bool = False
    are_repeats_named: bool = False
    run_numbers: Labels | None = None
    stages: Labels | None = None  # of each run, if the saved design is a follow-up

    @property
    def n_runs(self) -> int:
        return len(self.centre)

    def open_columns(self, *hints: Hint) -> list[Column]:
        """The columns without a role yet; if hints are given, only those with one of them."""
        unsettled = (column for column in self.columns if column.heading not in self.roles)
        return [column for column in unsettled if not hints or column.hint in hints]

    def having(self, *roles: Role) -> list[Column]:
        return [column for column in self.columns if self.roles.get(column.heading) in roles]

    def dividing(self, *roles: Role) -> list[Column]:
        return [column for column in self.having(*roles) if len(column.labels) > 1]

    def joint(self, columns: Iterable[Column]) -> Labels:
        """A label for each combination of the columns' values, in their order."""
        return combined([np.zeros(self.n_runs, np.intp), *(column.in_order for column in columns)])

    def set_role(self, column: Column, role: Role, warning: str = "") -> None:
        self.roles[column.heading] = role
        if warning:
            self.warn(warning)

    def set_restated(self, column: Column, what: str) -> None:
        self.roles[column.heading] = Role.RESTATEMENT
        self.restated[column.heading] = what

    def warn(self, warning: str, topic: Topic = Topic.ASSUMPTION) -> None:
        self.notices.append(Notice(warning, topic))

    def run(self, row: int) -> int:
        """What messages call a run: its number in the sheet's own order column, or else its place."""
        return row + 1 if self.run_numbers is None else int(self.run_numbers[row])

    def runs(self, rows: Sequence[int] | Labels) -> str:
        return f"run{'s' * (len(rows) > 1)} {few(sorted(self.run(row) for row in rows))}"

    def cells(self, column: Column, rows: Sequence[int] | Labels) -> str:
        def shown(cell: str) -> str:
            return repr(str(cell[:40])) if cell else "an empty cell"

        return few([f"run {self.run(row)} has {shown(column.cells[row])}" for row in np.asarray(rows).tolist()])

    def insert(self, position: int, columns: list[Column]) -> None:
        self.columns[position:position] = columns
        for place, column in enumerate(self.columns):
            column.position = place

    def find(self, name: object, loosely: bool = True) -> Column | None:
        """The column of this heading or letter: exactly, or else ignoring case, and `loosely` punctuation too."""
        text = str(name).strip()
        for spelling in (str, str.casefold, plain)[: 2 + loosely]:
            for names_of in (_heading, _second_names):
                found = [column for column in self.columns if spelling(text) in map(spelling, names_of(column))]
                if len(found) == 1 and spelling(text):
                    return found[0]
        return None

    def column(self, name: object) -> Column:
        if (found := self.find(name)) is not None:
            return found
        headings = {column.heading.casefold(): column.heading for column in self.columns}
        close = difflib.get_close_matches(str(name)[:200].casefold(), headings, n=1)
        advice = f"Did you mean {headings[close[0]]!r}?" if close else f"The columns are {few(headings.values(), 40)}."
        raise NotARunSheet(f"The sheet has no column {str(name)[:60]!r}. {advice}")


def _heading(column: Column) -> list[str]:
    return [column.heading]


def _second_names(column: Column) -> list[str]:
    if column.letter:
        return [column.letter, f"{column.letter}:{column.heading}"]
    return [column.heading.removesuffix(" (factor)")]


def flag(name: str, *columns: Column, between: str = ",") -> str:
    """The flag that names these columns, as it must be typed."""
    headings = between.join(column.heading for column in columns)
    return f"--{name} {headings}" if re.fullmatch(r"[\w.,-]+", headings) else f'--{name} "{headings}"'


def few(items: Iterable[object], most: int = _MOST_LISTED) -> str:
    every = list(items)
    return listing(every if len(every) <= most else [*every[: most - 1], f"{len(every) - most + 1:,} more"])
