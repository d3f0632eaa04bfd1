"""A column of a sheet, with what its heading and its values suggest."""

import re
from dataclasses import dataclass, fields
from enum import Enum, auto
from functools import cached_property

import numpy as np
import numpy.typing as npt

from ..._model.runs import Labels
from .. import columns
from ..headings import plain, sheet_role
from .words import alphabetical, coded_by_words

_MOST_STEPS = 12.5


class Hint(Enum):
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


BLOCK_LIKE = (Hint.REPLICATE, Hint.OCCASION, Hint.MATERIAL, Hint.GRID, Hint.DATE)
UNITS = (Hint.UNIT, Hint.PLOT)
GROUPINGS = (*BLOCK_LIKE, *UNITS)
ORDERS = (Hint.RUN_ORDER, Hint.STANDARD_ORDER, Hint.ROW_NAME, Hint.REPEAT)


@dataclass(eq=False)
class Column(columns.Column):
    hint: Hint = Hint.NONE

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
    def counts_up(self) -> bool:
        """Whether the values are 1, 2, 3, ... or 0, 1, 2, ..., as labels of groups or runs are."""
        return self.is_whole and self.amounts.min() in (0, 1) and np.ptp(self.amounts) == len(self.amounts) - 1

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
        return 2 * int(np.isfinite(self.numbers).sum()) >= int(filled.sum())

    @cached_property
    def in_order(self) -> Labels:
        """Codes that follow the order of the labels, so that block 2 comes after block 1 wherever it stands."""
        keys = self.amounts.tolist() if self.is_numeric else list(map(alphabetical, self.labels))
        return np.argsort(sorted(range(len(keys)), key=keys.__getitem__))[self.codes]

    def reread(self, cells: list[str], as_text: bool = False) -> None:
        """Take other cells, or the same ones as mere labels, and forget what was worked out from the old reading."""
        kept = {"position": self.position, "letter": self.letter, "declared": self.declared, "hint": self.hint}
        typed = columns.read_column(self.heading, cells, as_text=as_text)
        vars(self).clear()
        vars(self).update(vars(typed) | kept)


def read_column(heading: str, cells: list[str]) -> Column:
    return hinted(columns.read_column(heading, cells))


def hinted(typed: columns.Column) -> Column:
    column = Column(**{field.name: getattr(typed, field.name) for field in fields(typed)})
    column.hint = _hint_of(column.heading)
    if column.hint is Hint.BLOCK and column.has_fractions:  # FrF2 numbers blocks 1.1, ..., 1.10
        column.reread(column.cells, as_text=True)
    is_text = np.isnan(column.amounts).all() and len(column.labels) < len(column.cells)
    if codes := coded_by_words(column.labels):
        column.amounts = np.array(codes)
        column.numbers = column.amounts[column.codes]
    if column.declared:
        column.hint = Hint[column.declared.upper().replace(" ", "_")]
    elif is_text and column.hint in (Hint.NONE, Hint.ROW_NAME, Hint.OCCASION):
        column.hint = _hint_of_labels(column) or column.hint
    return column


def _hint_of(heading: str) -> Hint:
    if heading.endswith(" (factor)"):  # how our own sheets set apart a factor called run or block
        return Hint.FACTOR
    return Hint[sheet_role(heading).upper().replace(" ", "_") or "NONE"]


def _hint_of_labels(column: Column) -> Hint | None:
    """Cells such as "Block 1" and "Block 2" name their own column."""
    if sorted(map(plain, column.labels)) == ["mirror", "original"]:  # a fold-over made in R
        return Hint.BLOCK
    if column.is_dates and "" not in column.labels:
        return Hint.DATE
    stems = {numbered_stem(label) for label in column.labels}
    hint = _hint_of(stems.pop()) if len(stems) == 1 else None
    return hint if hint in (Hint.BLOCK, Hint.WHOLE_PLOT, Hint.REPLICATE, Hint.OCCASION) else None


def numbered_stem(text: str) -> str:
    """Block for "Block 2", y for y3, and "Mass (g)" for "Mass 1 (g)". Nothing if there is no such number."""
    match = re.fullmatch(r"(\D+?)[ _.#-]*[0-9]+( ?[(\[].+[)\]]|)", text[:100])
    return match[1] + match[2] if match else ""


def is_constant_within(values: npt.NDArray[np.generic], groups: Labels) -> bool:
    one_of_each = np.empty(int(groups.max()) + 1, values.dtype)
    one_of_each[groups] = values
    return bool((one_of_each[groups] == values).all())


def count_of(labels: Labels) -> int:
    return len(np.unique(labels))
