"""Find the centre points: the runs in which the numeric factors all stand between their two levels.

A middle value may also be one of three levels.
"""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._model.observed import Role
from ..._model.runs import Floats, Marks
from ..._model.sizes import MAX_FACTORS
from ..vocabulary import is_sheet_word, is_word, plain
from .partitions import are_crossed, codes_of, even_levels, is_constant_within
from .sheet_state import GROUPINGS, ORDERS, Headed, Reading, SheetColumn

_NEAR_MIDDLE = 0.25  # in coded units


def settle_centre_points(reading: Reading) -> None:
    if reading.curved:  # in a surface the centre is a setting like any other
        for column in reading.open_columns(Headed.CENTRE_MARK):
            reading.set_role(column, Role.CENTRE_MARK)
        return
    candidates = _without_factors_of_more_levels(reading, _candidates(reading))
    ranges = [found for column in candidates if (found := _range(reading, column)) and found.inside.any()]
    rows = _centre_of_several(ranges if reading.factors else _without_scores(ranges), bool(reading.factors))
    marks = [(column, marked_rows(column)) for column in reading.open_columns(Headed.CENTRE_MARK)]
    by_mark = next((marked for _, marked in marks if marked is not None and marked.any()), None)
    is_marked = by_mark is not None
    alone = next((found for found in ranges if _marks_centre_alone(reading, found, candidates, is_marked)), None)
    if rows is None and alone is not None:
        rows = alone.inside
        if by_mark is None and not reading.centre.any():
            middle = alone.column.cells[int(rows.argmax())]
            if alone.column.heading not in reading.levels:
                reading.doubt(alone.column, f"at {middle} is taken to mark centre points", Role.FACTOR)
    rows = by_mark if rows is None else rows
    if rows is not None:
        reading.centre = reading.centre | rows  # the saved design may have given some
    _settle_marks(reading, marks)


def _candidates(reading: Reading) -> list[SheetColumn]:
    """The columns that may be factors with a centre."""
    if reading.factors:
        varied = (column for column in reading.factors if column.heading not in reading.held)
        return [column for column in varied if len(reading.levels.get(column.heading, ())) <= 2]
    free = reading.open_columns(Headed.NONE, Headed.FACTOR)
    free += [column for column in reading.open_columns(*ORDERS) if len(column.labels) <= 3]
    free += [column for column in reading.open_columns(*GROUPINGS) if not column.counts_up]
    free += [column for column in reading.open_columns(Headed.RESPONSE) if set(column.amounts.tolist()) == {-1, 0, 1}]
    marks = reading.open_columns(Headed.CENTRE_MARK)
    return free + [column for column in marks if len(column.labels) > 2 and marked_rows(column) is None]


def _without_factors_of_more_levels(reading: Reading, candidates: list[SheetColumn]) -> list[SheetColumn]:
    """Evenly used values are levels if they are crossed with another such column, and share no centre with one."""
    nowhere = np.zeros(reading.n_runs, bool)
    many = [column for column in reading.factors if column not in candidates] + candidates
    even = [found for column in many if (found := even_levels(column, nowhere))][:MAX_FACTORS]
    crossed = [found.column for found in even if any(are_crossed(found, other) for other in even if other is not found)]
    ranges = {column: span for column in candidates if (span := _range(reading, column)) and span.inside.any()}
    middles = Counter(found.middle.tobytes() for found in ranges.values())
    copies = Counter(column.codes.tobytes() for column in ranges)  # as a factor's coded and real levels are

    def shares_centre(column: SheetColumn) -> bool:
        return column in ranges and middles[ranges[column].middle.tobytes()] > copies[column.codes.tobytes()]

    return [column for column in candidates if column not in crossed or shares_centre(column)]


@dataclass(frozen=True, eq=False)
class _Range:
    """A numeric column that may be a factor."""

    column: SheetColumn
    coded: Floats  # per run
    imbalance: int  # the difference between the numbers of runs at its two levels

    @cached_property
    def inside(self) -> Marks:
        return np.abs(self.coded) < 1 - 1e-9

    @cached_property
    def middle(self) -> Marks:
        """The runs at the commonest value between the levels."""
        return self.column.codes == np.bincount(self.column.codes[self.inside]).argmax()


def _range(reading: Reading, column: SheetColumn) -> _Range | None:
    counts = column.counts
    numeric = np.flatnonzero(np.isfinite(column.amounts))
    commonest = numeric[np.argsort(-counts[numeric], kind="stable")[:3]]
    if len(commonest) < 3 or counts[commonest].sum() < 0.7 * len(column.codes):
        return None
    by_amount = commonest[np.argsort(column.amounts[commonest])]
    levels = reading.levels.get(column.heading)
    stated = [code for code in codes_of(column, levels) if code in numeric] if levels else []
    for ends in [np.array(stated)] if len(stated) == 2 else [by_amount[[0, 2]], commonest[:2]]:
        fewer, more = sorted(counts[ends].tolist())
        if fewer > 1 and 2 * fewer >= more:
            low, high = sorted(column.amounts[ends])
            return _Range(column, (2 * column.amounts[column.codes] - low - high) / (high - low), more - fewer)
    return None


def _without_scores(ranges: list[_Range]) -> list[_Range]:
    """Ratings have middle values too, but no other column has its own in just the same runs."""
    middles = Counter(found.middle.tobytes() for found in ranges)
    return [found for found in ranges if not found.column.score_step or middles[found.middle.tobytes()] > 1]


def _centre_of_several(ranges: list[_Range], are_named: bool) -> Marks | None:
    """The rows in which the same two columns or more stand inside their ranges. One may have missed its centre."""
    if not ranges:
        return None
    inside = np.column_stack([found.inside for found in ranges])
    patterns = Counter(row.tobytes() for row in inside[inside.sum(axis=1) > 1])
    if not patterns:
        return None
    commonest = np.frombuffer(max(patterns, key=lambda row: (patterns[row], sum(row))), bool)
    together = [found for found, is_in in zip(ranges, commonest, strict=True) if is_in]
    votes = inside[:, commonest].sum(axis=1)
    rows = 2 * votes > len(together)
    n_apart, n_together = int(np.count_nonzero(votes % len(together))), int((votes == len(together)).sum())
    if are_named and n_apart > max(1, n_together):
        return None  # they leave their ends apart more often than together, as factors of more levels do
    # A missed setting is seldom near the middle, and leaves one level a run short.
    centred = [found.imbalance == 0 or np.median(np.abs(found.coded[rows])) <= _NEAR_MIDDLE for found in together]
    return rows if sum(centred) > 1 else None


def _marks_centre_alone(reading: Reading, found: _Range, candidates: list[SheetColumn], is_marked: bool) -> bool:
    """Whether one column's third value marks centre points, and not a slip, a third level or a score."""
    column, n_inside = found.column, int(found.inside.sum())
    if len(column.labels) != 3 or not column.is_numeric:
        return False
    is_midway = bool(np.abs(found.coded[found.inside]).max() < 1e-3)
    if column.heading in reading.levels and (is_midway or n_inside > 1):
        return True
    # The model of three levels holds the one with centre points, and so assumes less.
    is_even = np.ptp(column.counts) <= max(1, reading.n_runs // 18) and n_inside > 1 and not is_marked
    if (
        is_even
        or reading.is_own_layout
        or found.imbalance > (is_midway and n_inside > 1)
        or not (is_midway or n_inside > 1)
    ):
        return False
    if reading.factors:
        return all(other is column or np.count_nonzero(other.counts > 1) <= 2 for other in reading.factors)
    if any(other.hint is Headed.FACTOR and len(other.labels) > 3 for other in candidates):
        return False
    n_planned = reading.n_runs - n_inside + found.imbalance  # with a run that was lost
    if n_planned % 4 or (found.imbalance and n_planned < 8):
        return False
    others = [other for other in candidates if len(other.labels) == 2][:MAX_FACTORS]
    signs = np.sign(found.coded) * ~found.inside
    return bool(others) and all(abs(signs @ (2 * other.codes - 1)) <= found.imbalance for other in others)


def marked_rows(mark: SheetColumn) -> Marks | None:
    """The centre points by a column such as Minitab's CenterPt, in which 0 marks them; None if it is no such mark."""
    keys, values = [plain(label) for label in mark.labels], set(mark.amounts.tolist())
    is_minitab = is_sheet_word("point type", mark.heading)
    if len(keys) == 1:
        return np.zeros(len(mark.codes), bool)
    if is_minitab and values == {0, 1}:
        return mark.numbers == 0
    if any(key.startswith(("fact", "cube", "corner", "vertex")) for key in keys):
        return np.array([is_word("middle", label) for label in mark.labels])[mark.codes]
    return None


def _settle_marks(reading: Reading, marks: list[tuple[SheetColumn, Marks | None]]) -> None:
    def follows_centre(column: SheetColumn) -> bool:
        return bool(reading.centre.any()) and is_constant_within(column.codes, reading.centre.astype(np.intp))

    for column, rows in marks:
        if rows is not None or follows_centre(column):
            reading.set_role(column, Role.CENTRE_MARK)
        agrees = follows_centre(column) and len(column.labels) == 2
        if rows is not None and not agrees and (rows != reading.centre).any():
            disputed = reading.runs(np.flatnonzero(rows != reading.centre))
            reading.warn(f"{column.heading} disagrees with the settings of {disputed}. The settings are used.")
    for column in reading.open_columns(Headed.NONE):
        if len(column.labels) == 2 and follows_centre(column):
            reading.set_role(column, Role.CENTRE_MARK)
