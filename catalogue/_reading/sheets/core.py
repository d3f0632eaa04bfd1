"""The core of a design: the factors about which nothing is in doubt.

A block, a pass/fail result or a tick in a check list may look like a factor. They are told apart by comparing the
column with the core: where it stands, how it is coded, and whether it is orthogonal to it.
"""

from functools import cached_property
from itertools import islice

import numpy as np

from ..._model.observed import Role
from ..._model.runs import Marks
from ..._model.sizes import MAX_FACTORS
from .columns import BLOCK_LIKE, GROUPINGS, ORDERS, UNITS, Column, Hint, count_of
from .headed import could_group
from .levels import Split, are_crossed, even_but_for_slips, even_levels, two_levels
from .patterns import Treatments, follow_each_other
from .reading import Reading
from .words import is_word, rises


class Core:
    """The factors that are known or plain to see, and what else all columns are compared with."""

    def __init__(self, reading: Reading, known: list[Split]) -> None:
        self.reading = reading
        self.n_corners = int((~reading.centre).sum())
        centre = reading.centre
        self.splits = {column: _likeliest_split(column, centre) for column in reading.open_columns()}
        self.results = self._results()
        # The limit keeps the time in line with the columns.
        self.factors = (known or self._plain_factors())[: 2 * MAX_FACTORS]
        self.treatments = Treatments(self.factors, centre)
        self.first = min((found.position for found in self.factors), default=len(reading.columns))
        self.last = max((found.position for found in self.factors), default=-1)
        self.next_result = min((position for position in self.results if position > self.last), default=np.inf)
        self.is_two_level = sum(found.is_two_level for found in self.factors) > 1
        self.block_columns = reading.having(Role.BLOCK, Role.WHOLE_PLOT)
        self.blocks = reading.joint(self.block_columns)
        headed = [column for column in reading.open_columns(*GROUPINGS) if could_group(reading, column)]
        self.headed = headed[:MAX_FACTORS]
        self.replicates = [column for column in self.headed if column.hint is Hint.REPLICATE]
        self.replicated_blocks = reading.joint([*self.replicates, *self.block_columns])

    def _results(self) -> list[int]:
        """The positions of the columns that look like results."""
        reading = self.reading
        like = [column for column, found in self.splits.items() if _is_like_results(column, found)]
        measured = [column for column in like if self.splits[column] is None] + reading.having(Role.RESPONSE)
        last_measured = max((column.position for column in measured), default=-1)
        # A few even values are results only if they could be ratings, with nothing measured after them.
        like = [
            column
            for column in like
            if (found := self.splits[column]) is None
            or found.is_two_level
            or (column.score_step and found.imbalance and column.position > last_measured)
        ]
        return sorted(column.position for column in (*like, *reading.having(Role.RESPONSE)))

    def _plain_factors(self) -> list[Split]:
        """Those up to the first results after them. Results that come before two factors are passed over."""
        clean = [found for found in self.splits.values() if found and not len(found.off_level)]
        plain = [found for found in clean if self._is_plain(found)]
        plain = plain or [found for found in clean if found.column.hint is not Hint.GRID]
        chosen = [found for found in plain if found.is_two_level]
        if len(chosen) < 2:
            for found in sorted(plain, key=lambda found: len(found.levels))[: 2 * MAX_FACTORS]:
                if not found.is_two_level and all(are_crossed(found, other) for other in chosen):
                    chosen.append(found)
            chosen.sort(key=lambda found: found.position)
        end = next((position for position in self.results if chosen[1:] and position > chosen[1].position), np.inf)
        return [found for found in chosen if found.position < end]

    def _is_plain(self, found: Split) -> bool:
        hint = found.column.hint
        if hint in BLOCK_LIKE or (hint in UNITS and could_label_groups(found)):
            return False
        if not found.is_two_level and (hint in ORDERS or found.position in self.results):
            return False
        is_even = 2 * found.imbalance <= self.n_corners
        return hint is Hint.FACTOR or (is_even and not sounds_like_result(found) and not found.has_gap)

    @cached_property
    def even_groupings(self) -> list[Column]:
        """The first few columns that make three or more even groups, and could be the blocks."""
        labels = (column for column in self.splits if column.hint in (Hint.NONE, *UNITS) and len(column.labels) > 2)
        placed = (column for column in labels if column.position < self.next_result or not column.could_be_results)
        even = (column for column in placed if self.treatments.are_split_evenly(column.codes))
        groups = (column for column in even if not self.treatments.are_told_by(column.codes))
        return list(islice((column for column in groups if count_of(column.codes[self.treatments.corners]) > 2), 4))

    @cached_property
    def first_headed_result(self) -> float:
        """The position of the first column after two factors whose heading is that of a result."""
        second = self.factors[1].position if self.factors[1:] else np.inf
        headed = (column for column in self.splits if column.hint is Hint.RESPONSE and column.heading != "Y")
        return next((column.position for column in headed if column.position > second), np.inf)

    @cached_property
    def repeating_run_numbers(self) -> Column | None:
        """A column of run order in which each number stands in several rows, one after the other."""
        columns = (column for column in self.splits if column.hint is Hint.RUN_ORDER and len(column.labels) > 3)
        return next((column for column in columns if follow_each_other(column.codes)), None)


def _likeliest_split(column: Column, centre: Marks) -> Split | None:
    return even_levels(column, centre) or even_but_for_slips(column, centre) or two_levels(column, centre)


def _is_like_results(column: Column, found: Split | None) -> bool:
    if column.hint in (*GROUPINGS, Hint.NOTE) or (column.hint in ORDERS and column.is_whole):
        return False
    is_two_level = found is not None and found.is_two_level and 4 * len(found.off_level) <= len(column.codes)
    is_many_valued = len(column.labels) > 2 and (not is_two_level or bool(column.is_gap.any()))
    return bool(column.is_gap.all()) or (column.could_be_results and is_many_valued)


def sounds_like_result(found: Split) -> bool:
    is_verdict = found.is_two_level and any(is_word("verdict", label) for label in found.labels)
    return is_verdict or found.column.hint in (Hint.RESPONSE, Hint.NOTE)


def is_tick(found: Split) -> bool:
    return found.coding == "01" or all(is_word("answer", label) for label in found.labels)


def could_label_groups(found: Split) -> bool:
    """1 and 2, Mon and Tue, or two lot numbers could; -1 and 1, 3 days and 7 days, or old and new could not."""
    if not found.is_two_level:
        return not found.column.has_fractions
    if not found.is_numeric:
        return rises(*found.labels) is None
    low, high = sorted(found.amounts)
    is_serial = high - low == 1 or (low > 100 and (low % 10 != 0 or high % 10 != 0))
    return found.column.is_whole and is_serial and all(label[-1].isdigit() for label in found.labels)
