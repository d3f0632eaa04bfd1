"""What is known so far about one sheet, as each step of the reader adds to it.

A `SheetColumn` has its values and the hint of its heading. The `Reading` holds the columns, the roles that are
settled, and the warnings.
"""

import difflib
import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field, fields
from enum import Enum, auto
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._model.factors import Level, Levels
from ..._model.observed import Arguments, Notice, Rival, Role, Topic, as_flags
from ..._model.runs import Labels, Marks, combined
from ..._model.sizes import listing
from ..cells import trimmed
from ..typed_columns import Column, read_column, spelling
from ..vocabulary import alphabetical, coded_by_words, plain, sheet_role
from .run_tables import NotARunSheet

_MOST_STEPS = 12.5

NAME_FACTORS = "name the factors with --factors (factors=)"
_MOST_LISTED = 8


class Headed(Enum):
    """What a heading suggests. headings.ini lists the headings of each."""

    NONE = auto()
    BLOCK = auto()
    WHOLE_PLOT = auto()
    REPLICATE = auto()
    OCCASION = auto()  # Day, Set: usually blocks
    MATERIAL = auto()  # Batch, Lot: blocks about as often as factors
    UNIT = auto()  # Operator, Machine: a factor with two values, and blocks with more
    PLOT = auto()  # Group, Board: as UNIT, but whole plots if they hold a factor
    GRID = auto()  # Row, Col
    DATE = auto()  # blocks if it splits the runs evenly, and otherwise a note
    REPEAT = auto()  # Sample, Reading
    RUN_ORDER = auto()
    STANDARD_ORDER = auto()
    ROW_NAME = auto()
    CENTRE_MARK = auto()
    FACTOR = auto()
    RESPONSE = auto()
    NOTE = auto()


BLOCK_LIKE = (Headed.REPLICATE, Headed.OCCASION, Headed.MATERIAL, Headed.GRID, Headed.DATE)
UNITS = (Headed.UNIT, Headed.PLOT)
GROUPINGS = (*BLOCK_LIKE, *UNITS)
ORDERS = (Headed.RUN_ORDER, Headed.STANDARD_ORDER, Headed.ROW_NAME, Headed.REPEAT)


@dataclass(eq=False)
class SheetColumn(Column):
    hint: Headed = Headed.NONE

    @cached_property
    def counts(self) -> Labels:
        """How many runs have each value."""
        return np.bincount(self.codes)

    @cached_property
    def is_whole(self) -> bool:
        return self.is_numeric and not self.has_fractions

    @cached_property
    def has_fractions(self) -> bool:
        return bool((np.nan_to_num(self.amounts) % 1).any())

    @cached_property
    def is_serial(self) -> bool:
        """Whether the values are whole numbers without a gap, such as 101, 102, 103."""
        return self.is_whole and np.ptp(self.amounts) + 1 == len(self.labels)

    @cached_property
    def counts_up(self) -> bool:
        """Whether the values are 1, 2, 3, ... or 0, 1, 2, ..., as labels of groups or runs are."""
        return self.is_serial and self.amounts.min() in (0, 1)

    @cached_property
    def score_step(self) -> float:
        """The unit of the last digit, if the numbers span only a few of those, as ratings and counts do; or else 0.

        Such results fall on a few values by chance, and so can pass for a factor.
        """
        numbers = self.amounts[~self.is_gap]
        if len(numbers) < 2 or not (np.abs(numbers) < 1e9).all() or {-1, 1} <= set(numbers.tolist()):
            return 0
        decimals = next((count for count in range(4) if (np.round(numbers, count) == numbers).all()), None)
        if decimals is None or np.ptp(numbers) * 10**decimals > _MOST_STEPS:
            return 0
        return 0.1**decimals

    @cached_property
    def could_be_results(self) -> bool:
        """Whether at least half of the cells that hold anything are numbers, or none holds anything."""
        filled = ~self.is_gap[self.codes]
        if any(found.is_code for found in self.numerals.values()) and len(set(map(len, self.labels))) == 1:
            return self.hint is Headed.RESPONSE or self.has_fractions  # 0012 is a label
        return 2 * int(np.isfinite(self.numbers).sum()) >= int(filled.sum())

    @cached_property
    def in_order(self) -> Labels:
        """Codes that follow the order of the labels, so that block 2 comes after block 1 wherever it stands."""
        keys = self.amounts.tolist() if self.is_numeric else list(map(alphabetical, self.labels))
        return np.argsort(sorted(range(len(keys)), key=keys.__getitem__))[self.codes]

    def reread(self, cells: list[str], as_text: bool = False, levels: Collection[str] = ()) -> None:
        """Take other cells, or the same ones as mere labels, and forget what was worked out from the old reading."""
        kept = {"position": self.position, "letter": self.letter, "declared": self.declared, "hint": self.hint}
        typed = read_column(self.heading, cells, as_text=as_text, levels=levels)
        vars(self).clear()
        vars(self).update(vars(typed) | kept)

    def spell_as(self, levels: Iterable[Level]) -> None:
        """Levels that are known stay apart, as Aa and aa or 1.0 and 1.00x, and other spellings of them are slips."""
        texts = {trimmed(str(level)) for level in levels}
        found = {cell: code for cell, code in zip(self.cells, self.codes.tolist(), strict=True) if cell in texts}
        is_merged = len(set(found.values())) < len(found)
        if is_merged or len(set(map(spelling, self.labels))) < len(self.labels):
            self.reread(self.cells, as_text=is_merged, levels=texts)


def sheet_column(heading: str, cells: list[str]) -> SheetColumn:
    return hinted(read_column(heading, cells))


def hinted(typed: Column) -> SheetColumn:
    column = SheetColumn(**{field.name: getattr(typed, field.name) for field in fields(typed)})
    column.hint = _hint_of(column.heading)
    if column.hint is Headed.BLOCK and column.has_fractions:  # FrF2 numbers blocks 1.1, ..., 1.10
        column.reread(column.cells, as_text=True)
    is_text = np.isnan(column.amounts).all() and len(column.labels) < len(column.cells)
    if codes := coded_by_words(column.labels):
        column.amounts = np.array(codes)
        column.numbers = column.amounts[column.codes]
    if column.declared:
        column.hint = Headed[column.declared.upper().replace(" ", "_")]
    elif is_text and column.hint in (Headed.NONE, Headed.ROW_NAME, Headed.OCCASION):
        column.hint = _hint_of_labels(column) or column.hint
    return column


def _hint_of(heading: str) -> Headed:
    if heading.endswith(" (factor)"):  # how our own sheets set apart a factor called run or block
        return Headed.FACTOR
    return Headed[sheet_role(heading).upper().replace(" ", "_") or "NONE"]


def _hint_of_labels(column: SheetColumn) -> Headed | None:
    """Cells such as "Block 1" and "Block 2" name their own column."""
    if sorted(map(plain, column.labels)) == ["mirror", "original"]:  # a fold-over made in R
        return Headed.BLOCK
    if column.is_dates and "" not in column.labels:
        return Headed.DATE
    stems = {numbered_stem(label) for label in column.labels}
    hint = _hint_of(stems.pop()) if len(stems) == 1 else None
    return hint if hint in (Headed.BLOCK, Headed.WHOLE_PLOT, Headed.REPLICATE, Headed.OCCASION) else None


def numbered_stem(text: str) -> str:
    """Block for "Block 2", y for y3, and "Mass (g)" for "Mass 1 (g)". Nothing if there is no such number."""
    match = re.fullmatch(r"(\D+?)[ _.#-]*[0-9]+( ?[(\[].+[)\]]|)", text[:100])
    return match[1] + match[2] if match else ""


class Layer(NamedTuple):
    """One column of a block structure."""

    column: SheetColumn
    within: tuple[int, ...] = ()  # the positions of the layers that it is nested in
    held: frozenset[str] | None = None  # the headings of the factors planned to be constant in it, if that is known


@dataclass
class Reading:
    columns: list[SheetColumn]
    notices: list[Notice]
    centre: Marks
    roles: dict[str, Role] = field(default_factory=dict)  # of the columns that are settled
    restated: dict[str, str] = field(default_factory=dict)
    factors: list[SheetColumn] = field(default_factory=list)  # those that the caller or the saved design names
    levels: dict[str, Levels] = field(default_factory=dict)  # likewise, by heading
    structure: list[Layer] = field(default_factory=list)
    curved: list[SheetColumn] = field(default_factory=list)  # the factors of a surface, whose every value is meant
    quadratic: list[SheetColumn] | None = None  # those that get a square, if the caller lists them
    stacked: list[SheetColumn] = field(default_factory=list)  # the factor, if any, and the results that --stack made
    arguments: Arguments = field(default_factory=dict)  # for each decision so far, the one that would settle it
    is_quadratic_named: bool = False  # without a list, all numeric factors then get one
    doubts: list[tuple[str, SheetColumn, tuple[Role | Rival, ...]]] = field(default_factory=list)
    is_surface: bool = False  # or else the `curved` columns make a grid, or are named as quadratic
    is_own_layout: bool = False  # with our columns, which show the centre points
    is_saved: bool = False  # whether a saved design has given the factors
    are_factors_named: bool = False  # by the caller, so that there are no others
    are_blocks_named: bool = False
    are_repeats_named: bool = False
    are_all_repeats: bool = False  # the caller says that rows with equal settings measure one run
    run_numbers: Labels | None = None
    stages: Labels | None = None  # of each run, if the saved design is a follow-up
    held: dict[str, int] = field(default_factory=dict)  # by heading, the code of the setting at which it holds a factor

    @property
    def n_runs(self) -> int:
        return len(self.centre)

    def open_columns(self, *hints: Headed) -> list[SheetColumn]:
        """The columns without a role yet; if hints are given, only those with one of them."""
        unsettled = (column for column in self.columns if column.heading not in self.roles)
        return [column for column in unsettled if not hints or column.hint in hints]

    def having(self, *roles: Role) -> list[SheetColumn]:
        return [column for column in self.columns if self.roles.get(column.heading) in roles]

    def dividing(self, *roles: Role) -> list[SheetColumn]:
        return [column for column in self.having(*roles) if len(column.labels) > 1]

    def joint(self, columns: Iterable[SheetColumn]) -> Labels:
        """A label for each combination of the columns' values, in their order."""
        return combined([np.zeros(self.n_runs, np.intp), *(column.in_order for column in columns)])

    def set_role(self, column: SheetColumn, role: Role, warning: str = "") -> None:
        self.roles[column.heading] = role
        if warning:
            self.warn(warning)

    def set_restated(self, column: SheetColumn, what: str) -> None:
        self.roles[column.heading] = Role.RESTATEMENT
        self.restated[column.heading] = what

    def take_as_whole_plots(self, column: SheetColumn, held: list[str]) -> None:
        """Where no heading says so, but the column holds these factors constant."""
        self.set_role(column, Role.WHOLE_PLOT)
        self.doubt(column, f"is taken as the whole plots, as it holds {listing(held)} constant")

    def warn(self, warning: str, topic: Topic = Topic.ASSUMPTION, responses: Iterable[str] = ()) -> None:
        self.notices.append(Notice(warning, topic, tuple(responses)))

    def doubt(self, column: SheetColumn, statement: str, *others: Role | Rival) -> None:
        """Say what a column is taken as, and which `others` it could be."""
        self.doubts.append((f"{column.heading} {statement}.", column, others))

    def run(self, row: int) -> int:
        """What messages call a run: its number in the sheet's own order column, or else its place."""
        return row + 1 if self.run_numbers is None else int(self.run_numbers[row])

    def runs(self, rows: Sequence[int] | Labels) -> str:
        return numbered_runs([self.run(row) for row in rows])

    def cells(self, column: SheetColumn, rows: Sequence[int] | Labels) -> str:
        def shown(cell: str) -> str:
            return repr(str(cell[:40])) if cell else "an empty cell"

        return few([f"run {self.run(row)} has {shown(column.cells[row])}" for row in np.asarray(rows).tolist()])

    def insert(self, position: int, columns: list[SheetColumn]) -> None:
        self.columns[position:position] = columns
        for place, column in enumerate(self.columns):
            column.position = place

    def find(self, name: object, loosely: bool = True) -> SheetColumn | None:
        """The column of this heading or letter: exactly, or else ignoring case, and `loosely` punctuation too."""
        text = str(name).strip()
        for spelt in (str, str.casefold, plain)[: 2 + loosely]:
            for names_of in (_heading, _second_names):
                found = [column for column in self.columns if spelt(text) in map(spelt, names_of(column))]
                if len(found) == 1 and spelt(text):
                    return found[0]
        return None

    def column(self, name: object) -> SheetColumn:
        if (found := self.find(name)) is not None:
            return found
        headings = {column.heading.casefold(): column.heading for column in self.columns}
        close = difflib.get_close_matches(str(name)[:200].casefold(), headings, n=1)
        advice = f"Did you mean {headings[close[0]]!r}?" if close else f"The columns are {few(headings.values(), 40)}."
        raise NotARunSheet(f"The sheet has no column {str(name)[:60]!r}. {advice}")


def _heading(column: SheetColumn) -> list[str]:
    return [column.heading]


def _second_names(column: SheetColumn) -> list[str]:
    if column.letter:
        return [column.letter, f"{column.letter}:{column.heading}"]
    return [column.heading.removesuffix(" (factor)")]


def flag(name: str, *columns: SheetColumn, between: str = ",") -> str:
    """The flag that names these columns, as it must be typed."""
    headings = [column.heading for column in columns]
    return as_flags({name: headings if between == "," else between.join(headings)})


def few(items: Iterable[object], most: int = _MOST_LISTED) -> str:
    every = list(items)
    return listing(every if len(every) <= most else [*every[: most - 1], f"{len(every) - most + 1:,} more"])


def numbered_runs(numbers: list[int]) -> str:
    noun = "runs" if len(numbers) > 1 else "run"
    return f"{noun} {few(sorted(numbers))}"
