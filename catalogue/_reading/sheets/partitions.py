"""How the values of a column part the runs, and how such partitions lie to each other: equal, nested or crossed.

A `Split` is a column seen as a factor: its levels, and the cells that hold none of them. `Treatments` compares a
grouping of the runs with several of those. These are facts about the values, whatever role the column gets.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import numpy.typing as npt

from ..._model.factors import MAX_LEVELS, Level, level_codes
from ..._model.numerals import is_number, plain_signs
from ..._model.runs import Floats, Labels, Marks, combined, renumbered
from ..coding import code_column
from .sheet_state import Headed, SheetColumn

_TIGHT = 0.25  # how far readings scatter round a level, in coded units
_MOST_ASSOCIATION = 0.25  # Cramér's V squared, between factors of a design that is not orthogonal


@dataclass(frozen=True, eq=False)
class Split:
    """A column that divides the runs among its levels. One of two levels may have centre points and missed settings."""

    column: SheetColumn
    centre: Marks
    levels: tuple[int, ...]  # their codes in the column; their order is settled last

    @property
    def heading(self) -> str:
        return self.column.heading

    @property
    def position(self) -> int:
        return self.column.position

    @property
    def is_two_level(self) -> bool:
        return len(self.levels) == 2

    @property
    def labels(self) -> list[str]:
        return [self.column.labels[code] for code in self.levels]

    @cached_property
    def amounts(self) -> Floats:
        return self.column.amounts[list(self.levels)]

    @cached_property
    def is_numeric(self) -> bool:
        return not np.isnan(self.amounts).any()

    @cached_property
    def coding(self) -> str:
        """For two levels that are only codes: "±", "01" or "12". Empty for any others."""
        is_bare = all(is_number(label) or plain_signs(label).strip("()") in "+-" for label in self.labels)
        codings: dict[tuple[float, ...], str] = {(-1, 1): "±", (0, 1): "01", (1, 2): "12"}
        return codings.get(tuple(sorted(self.amounts.tolist())), "") if is_bare else ""

    @cached_property
    def off_level(self) -> Labels:
        """The runs, other than centre points, that are at no level."""
        return np.flatnonzero(~np.isin(self.column.codes, self.levels) & ~self.centre)

    @cached_property
    def coded(self) -> Floats:
        """Each run's setting as `Runs` has it, or NaN for text that is no level."""
        codes = self.column.codes
        if not self.is_two_level:
            numbers = np.full(len(self.column.labels), np.nan)
            numbers[list(self.levels)] = range(len(self.levels))
            return numbers[codes]
        low, high = self.amounts
        by_value = np.round((2 * self.column.numbers - low - high) / (high - low), 12)
        return np.where(codes == self.levels[0], -1.0, np.where(codes == self.levels[1], 1.0, by_value))

    @cached_property
    def signs(self) -> Floats:
        """Of two levels: -1 or 1 at them, and 0 in all other runs."""
        codes = self.column.codes
        return ((codes == self.levels[1]).astype(float) - (codes == self.levels[0])) * ~self.centre

    @cached_property
    def sides(self) -> Floats:
        """As `signs`, with each missed setting at its nearer level."""
        return np.sign(np.nan_to_num(self.coded)) * ~self.centre

    @cached_property
    def places(self) -> Labels:
        """The number of the nearest level, for each run other than centre points."""
        return (self.sides > 0 if self.is_two_level else np.nan_to_num(self.coded)).astype(np.intp)[~self.centre]

    @cached_property
    def imbalance(self) -> int:
        counts = count_at(self.column, ~self.centre)
        return int(np.ptp(counts[list(self.levels)]))

    @property
    def has_gap(self) -> bool:
        return "" in self.labels

    def ordered(self, places: Sequence[int] | Labels) -> "Split":
        return Split(self.column, self.centre, tuple(self.levels[place] for place in places))


def two_levels(column: SheetColumn, centre: Marks) -> Split | None:
    """The column's two commonest values outside the centre points, if at least half of the runs have them."""
    counts = count_at(column, ~centre)
    commonest = np.argsort(-counts, kind="stable")[:2]
    if len(commonest) < 2 or counts[commonest[1]] == 0:
        return None
    n_others = counts.sum() - counts[commonest].sum()
    if n_others and (2 * n_others > counts.sum() or counts[commonest[1]] < 2):
        return None
    return Split(column, centre, tuple(sorted(commonest.tolist())))


def all_levels(column: SheetColumn, centre: Marks) -> Split | None:
    """Each of three or more values as a level, unless there are too many or a cell is empty."""
    if not 2 < len(column.labels) <= MAX_LEVELS or "" in column.labels or count_at(column, ~centre).min() == 0:
        return None
    return Split(column, centre, tuple(range(len(column.labels))))


def even_levels(column: SheetColumn, centre: Marks) -> Split | None:
    """As `all_levels`, if they are used equally often, give or take some lost runs, or more for a declared factor."""
    found = all_levels(column, centre)
    if found is None:
        return None
    counts = count_at(column, ~centre)
    allowed = counts.max() // 2 if column.hint is Headed.FACTOR else counts.max() // 3
    return found if counts.min() > 1 and found.imbalance <= max(1, allowed) else None


def even_but_for_slips(column: SheetColumn, centre: Marks) -> Split | None:
    """Three or more evenly used levels, and a few cells that are mistyped or empty. Ratings fall so by chance."""
    counts = count_at(column, ~centre)
    levels = np.flatnonzero((counts > 1) & ~column.is_gap)
    n_slips = counts.sum() - counts[levels].sum()
    if column.score_step or not 2 < len(levels) <= MAX_LEVELS or not 0 < n_slips <= max(1, counts.sum() // 16):
        return None
    return Split(column, centre, tuple(levels.tolist())) if np.ptp(counts[levels]) <= n_slips else None


def measured_levels(column: SheetColumn, centre: Marks) -> Split | None:
    """For settings written down as measured, such as 149.8 and 180.3: the medians of two tight clusters."""
    values = column.numbers[~centre]
    if not np.isfinite(values).all() or len(column.labels) < 3:
        return None
    is_high = values > values.min() / 2 + values.max() / 2
    if abs(2 * int(is_high.sum()) - len(values)) > 2 or is_high.all() or not is_high.any():
        return None
    rows = [np.flatnonzero(~centre)[side][np.argsort(values[side])[side.sum() // 2]] for side in (~is_high, is_high)]
    found = Split(column, centre, tuple(column.codes[rows].tolist()))
    return found if np.abs(np.abs(found.coded[~centre]) - 1).max() <= _TIGHT else None


def is_constant_within(values: npt.NDArray[np.generic], groups: Labels) -> bool:
    one_of_each = np.empty(int(groups.max()) + 1, values.dtype)
    one_of_each[groups] = values
    return bool((one_of_each[groups] == values).all())


def count_of(labels: Labels) -> int:
    return len(np.unique(labels))


def pattern_of(labels: Labels) -> bytes:
    """The same for all columns that divide the runs in the same way."""
    _, first_runs, numbers = np.unique(labels, return_index=True, return_inverse=True)
    return np.argsort(np.argsort(first_runs))[numbers].tobytes()


def count_at(column: SheetColumn, rows: Marks) -> Labels:
    return np.bincount(column.codes[rows], minlength=len(column.labels))


def cross_table(first: Labels, second: Labels) -> tuple[Labels, Floats]:
    """How many runs have each pair of labels, and how many would if the two were orthogonal."""
    shape = int(first.max()) + 1, int(second.max()) + 1
    counts = np.bincount(first * shape[1] + second, minlength=shape[0] * shape[1]).reshape(shape)
    return counts, np.outer(counts.sum(axis=1), counts.sum(axis=0)) / len(first)


def departure(first: Split, second: Split) -> float:
    """By how many runs a pair of their levels is most out of proportion."""
    counts, expected = cross_table(first.places, second.places)
    return round(float(np.abs(counts - expected).max()), 9)


def are_crossed(first: Split, second: Split) -> bool:
    """Whether the level of one says little about the level of the other."""
    counts, expected = cross_table(first.places, second.places)
    chi_square = ((counts - expected) ** 2 / np.maximum(expected, 1e-9)).sum()
    return bool(chi_square <= _MOST_ASSOCIATION * counts.sum() * (min(counts.shape) - 1) + 1e-9)


def codes_of(column: SheetColumn, levels: Sequence[Level]) -> list[int | None]:
    """Where each of these levels is among the column's values, in any spelling."""
    rows = list({cell: row for row, cell in enumerate(column.cells)}.values())  # one for each spelling
    distinct = replace(column, cells=[column.cells[row] for row in rows], numbers=column.numbers[rows])
    settings, missed = code_column(distinct, levels)
    code_at = dict(zip(settings[~missed].tolist(), column.codes[rows][~missed].tolist(), strict=True))
    return [code_at.get(setting) for setting in level_codes(levels)]


def level_of(column: SheetColumn, code: int) -> Level:
    return column.level(code) if column.labels[code] else "(empty)"


class Treatments:
    """The levels of some factors outside the centre points. Each method takes a label for every run."""

    def __init__(self, factors: list[Split], centre: Marks) -> None:
        self.factors, self.corners = factors, ~centre

    @cached_property
    def labels(self) -> Labels:
        """One for each combination of levels."""
        return combined([np.zeros(int(self.corners.sum()), np.intp), *(factor.places for factor in self.factors)])

    def _groups(self, groups: Labels) -> Labels:
        return renumbered(groups[self.corners])

    def held_in(self, groups: Labels) -> list[int]:
        """The factors that are constant within every group."""
        groups = self._groups(groups)
        return [number for number, factor in enumerate(self.factors) if is_constant_within(factor.places, groups)]

    def are_told_by(self, groups: Labels) -> bool:
        """Whether each group holds one combination of levels."""
        return is_constant_within(self.labels, self._groups(groups))

    def are_split_evenly(self, groups: Labels) -> bool:
        """Whether the groups are of one size, and in each, every factor is either constant or balanced."""
        groups = self._groups(groups)
        sizes = np.bincount(groups)
        if len(sizes) < 2 or sizes.min() < 2 or sizes.min() < sizes.max():
            return False
        for factor in self.factors:
            counts = cross_table(groups, factor.places)[0]
            is_balanced, is_constant = np.ptp(counts, axis=1) == 0, counts.max(axis=1) == sizes
            # Any two runs are one or the other, so pairs show a design only if they are all alike.
            is_even = (is_balanced | is_constant).all() if sizes[0] > 2 else is_balanced.all() or is_constant.all()
            if not is_even:
                return False
        return True

    def are_all_in_each(self, groups: Labels) -> bool:
        """Whether each group is a whole replicate, give or take a lost run."""
        groups = self._groups(groups)
        return count_of(combined([groups, self.labels])) > 0.75 * count_of(groups) * count_of(self.labels)

    def lose_nothing_to(self, groups: Labels) -> bool:
        """Whether every main effect and two-factor interaction has the same mean in each group."""
        groups = self._groups(groups)
        at_level = np.column_stack([np.eye(len(factor.levels))[factor.places] for factor in self.factors])
        overall = at_level.T @ at_level / len(at_level)
        parts = np.split(at_level[np.argsort(groups)], np.cumsum(np.bincount(groups))[:-1])
        return all(np.allclose(part.T @ part / len(part), overall) for part in parts)


def make_a_grid(first: Labels, second: Labels) -> bool:
    """Whether each label of one grouping meets each of the other equally often, but for a few lost runs."""
    if count_of(first) * count_of(second) > 2 * len(first):
        return False
    counts = cross_table(first, second)[0]
    return min(counts.shape) > 1 and int((counts.max() - counts).sum()) <= min(counts.size, len(first)) // 12


def follow_each_other(labels: Labels) -> bool:
    """Whether the rows of each label stand together."""
    return np.count_nonzero(np.diff(labels)) + 1 == count_of(labels)
