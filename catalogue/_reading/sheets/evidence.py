"""The facts about a column that bear on its role. clues.py says what each is worth.

A block, a pass/fail result or a tick in a check list may look like a factor. They are told apart by comparing the
column with the core of the design, the factors about which nothing is in doubt: where it stands, how it is coded,
and whether it is orthogonal to them.
"""

from collections import Counter
from functools import cached_property

import numpy as np

from ..._model.observed import Role
from ..._model.runs import Marks, combined
from ..._model.sizes import MAX_FACTORS
from ..vocabulary import is_word, rises
from .headed import could_group
from .partitions import (
    Split,
    Treatments,
    all_levels,
    are_crossed,
    count_at,
    count_of,
    departure,
    even_but_for_slips,
    even_levels,
    follow_each_other,
    is_constant_within,
    make_a_grid,
    two_levels,
)
from .sheet_state import BLOCK_LIKE, GROUPINGS, ORDERS, UNITS, Headed, Reading, SheetColumn

_RUNS_PER_MISS = 8
_MOST_RATINGS = 7  # distinct values
_WIDEST_SCORE_GAP = 4.5  # in steps of the last digit, as on a scale from 1 to 5


class Core:
    """The factors that are known or plain to see, and what else all columns are compared with."""

    def __init__(self, reading: Reading, known: list[Split], has_lost_some: bool = False) -> None:
        self.reading = reading
        self.n_corners = int((~reading.centre).sum())
        centre = reading.centre
        varied = (own for own in reading.columns if own.could_be_results and len(own.labels) > _MOST_RATINGS)
        last = max((column.position for column in varied), default=-1)
        self.splits = {
            column: _likeliest_split(column, centre, column.position < last) for column in reading.open_columns()
        }
        self.results = self._results()
        # The limit keeps the time in line with the columns.
        plain = [] if reading.factors or has_lost_some else self._plain_factors()
        self.factors = sorted([*known, *plain], key=lambda found: found.position)[: 2 * MAX_FACTORS]
        self.treatments = Treatments(self.factors, centre)
        self.first = min((found.position for found in self.factors), default=len(reading.columns))
        self.last = max((found.position for found in self.factors), default=-1)
        self.next_result = min((position for position in self.results if position > self.last), default=np.inf)
        self.is_two_level = sum(found.is_two_level for found in self.factors) > 1
        self.block_columns = reading.having(Role.BLOCK, Role.WHOLE_PLOT)
        self.blocks = reading.joint(self.block_columns)
        headed = [column for column in reading.open_columns(*GROUPINGS) if could_group(reading, column)]
        self.headed = headed[:MAX_FACTORS]
        self.replicates = [column for column in self.headed if column.hint is Headed.REPLICATE]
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
        if not (plain or self.reading.curved):
            plain = [found for found in clean if found.column.hint is not Headed.GRID]
        chosen = [found for found in plain if found.is_two_level]
        if len(chosen) < 2:
            for found in sorted(plain, key=lambda found: (found.imbalance > 1, len(found.levels)))[: 2 * MAX_FACTORS]:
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
        return hint is Headed.FACTOR or (is_even and not sounds_like_result(found) and not found.has_gap)

    @cached_property
    def first_headed_result(self) -> float:
        """The position of the first column after two factors whose heading is that of a result."""
        second = self.factors[1].position if self.factors[1:] else np.inf
        headed = (column for column in self.splits if column.hint is Headed.RESPONSE and column.heading != "Y")
        return next((column.position for column in headed if column.position > second), np.inf)

    @cached_property
    def repeating_run_numbers(self) -> SheetColumn | None:
        """A column of run order in which each number stands in several rows, one after the other."""
        columns = (column for column in self.splits if column.hint is Headed.RUN_ORDER and len(column.labels) > 3)
        return next((column for column in columns if follow_each_other(column.codes)), None)


def _likeliest_split(column: SheetColumn, centre: Marks, precedes_results: bool) -> Split | None:
    """Before the results, labels that each have several runs are levels, however uneven."""
    counts = count_at(column, ~centre)
    is_common = precedes_results and column.hint is Headed.NONE and counts.min() >= max(3, counts.max() / 4)
    found = even_levels(column, centre) or even_but_for_slips(column, centre)
    return found or (all_levels(column, centre) if is_common else None) or two_levels(column, centre)


def _is_like_results(column: SheetColumn, found: Split | None) -> bool:
    if column.hint in (*GROUPINGS, Headed.NOTE) or (column.hint in ORDERS and column.is_whole):
        return False
    is_two_level = found is not None and found.is_two_level and 4 * len(found.off_level) <= len(column.codes)
    is_many_valued = len(column.labels) > 2 and (not is_two_level or bool(column.is_gap.any()))
    return bool(column.is_gap.all()) or (column.could_be_results and is_many_valued)


def sounds_like_result(found: Split) -> bool:
    is_verdict = found.is_two_level and any(is_word("verdict", label) for label in found.labels)
    return is_verdict or found.column.hint in (Headed.RESPONSE, Headed.NOTE)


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


class Evidence:
    """The facts about one column, each worked out when a clue first asks for it."""

    def __init__(self, core: Core, column: SheetColumn) -> None:
        self.core, self.column, self.hint = core, column, column.hint
        self.others = [found for found in core.factors if found.column is not column]
        self.split = self._likeliest_levels()
        self.has_two_levels = self.split is not None and self.split.is_two_level
        self.has_more_levels = self.split is not None and not self.split.is_two_level
        self.has_two_values = len(column.labels) == 2 or (self.has_two_levels and not self.n_off_level)
        self.has_misses = self.has_two_levels and self.n_off_level > 0
        self.coding = self.split.coding if self.split else ""
        self.is_block_like = self.hint in BLOCK_LIKE
        self.is_among_factors = core.first < column.position < core.last
        self.is_among_its_like = self.is_among_factors and (self.has_two_levels or not core.is_two_level)
        self.follows_results = column.position > core.next_result
        self.precedes_results = bool(core.results) and core.results[-1] > column.position
        self.ends_the_sheet = column.position >= core.last and not (self.follows_results or self.precedes_results)
        self.follows_blocks = bool(core.block_columns) and column.position > core.block_columns[-1].position

    def _likeliest_levels(self) -> Split | None:
        """Evenly used values that are crossed with the core, or else two that stand out from any others."""
        found = self.core.splits[self.column]
        if found and not found.is_two_level:
            is_copy = any((other.column.codes == self.column.codes).all() for other in self.others)
            if is_copy or self.hint is Headed.FACTOR or all(are_crossed(found, other) for other in self.others):
                return found
            found = two_levels(self.column, found.centre)
        if found is None or not len(found.off_level):
            return found
        third, second, first = np.sort(count_at(self.column, ~found.centre))[-3:]
        return found if third < second or 2 * first == self.core.n_corners else None  # half at one value shows a design

    # As a factor

    @property
    def n_off_level(self) -> int:
        return len(self.split.off_level) if self.split else 0

    @property
    def most_misses(self) -> int:
        return max(1, self.core.n_corners // _RUNS_PER_MISS)

    @cached_property
    def fits(self) -> bool:
        """Whether it is as balanced and orthogonal as the core is, which lost runs may have upset."""
        found = self.split
        if found is None:
            return False
        lost = max((other.imbalance for other in self.others), default=0)
        slack = lost + self.n_off_level

        def is_orthogonal(other: Split) -> bool:
            if found.is_two_level and other.is_two_level:
                return bool(abs(found.signs @ other.signs) <= slack + len(other.off_level))
            return bool(departure(found, other) <= min(1, slack)) or np.array_equal(
                other.column.codes, found.column.codes
            )

        return found.imbalance <= slack and all(map(is_orthogonal, self.others))

    @cached_property
    def is_coded_like_others(self) -> bool:
        codings = Counter(other.coding for other in self.others)
        return bool(self.coding) and 2 * codings[self.coding] >= max(1, len(self.others))

    @property
    def has_signs_like_others(self) -> bool:
        return self.coding == "±" and self.is_coded_like_others

    @property
    def is_numbered_apart(self) -> bool:
        """Whether it holds 1 and 2, and the factors do not."""
        return self.coding == "12" and len(self.others) > 1 and all(other.coding != "12" for other in self.others)

    @cached_property
    def partner(self) -> Split | None:
        """A factor of the core that changes in step with this column."""
        found = self.split
        if found is None or not found.is_two_level:
            return None
        pairs = (other for other in self.others if other.is_two_level)
        return next((other for other in pairs if abs(other.sides @ found.sides) == self.core.n_corners), None)

    @cached_property
    def is_tick(self) -> bool:
        """Such as yes and no, 0 and 1, or x and nothing, where the factors are not."""
        if self.split is None or not self.split.is_two_level:
            return False
        is_unlike = 2 * sum(map(is_tick, self.others)) < max(1, len(self.others))
        is_suspect = self.follows_results or self.sounds_like_result
        return self.split.has_gap or (is_tick(self.split) and (is_unlike or (is_suspect and not self.coding)))

    @property
    def sounds_like_result(self) -> bool:
        is_axis = self.column.heading == "Y" and any(other.heading == "X" for other in self.others)
        return self.split is not None and sounds_like_result(self.split) and not (is_axis and self.fits)

    @property
    def is_core_even(self) -> bool:
        return sum(other.imbalance <= 1 for other in self.others) > 1

    @cached_property
    def lopsidedness(self) -> int:
        """By how many runs it is off balance, if the core is balanced and the column repeats none of it."""
        if self.split is None or not self.has_two_values or self.is_block_like or self.fits:
            return 0
        return self.split.imbalance if self.is_core_even and not self.partner else 0

    @property
    def stands_at_an_edge(self) -> bool:
        position = self.column.position
        return position >= self.core.last or (position <= self.core.first and bool(self.column.score_step))

    @cached_property
    def misses_are_near(self) -> bool:
        assert self.split is not None
        return bool((np.abs(np.abs(self.split.coded[self.split.off_level]) - 1) < 0.5).all())

    @property
    def misses_are_few(self) -> bool:
        return 3 * self.n_off_level <= self.core.n_corners

    @cached_property
    def is_like_a_rating(self) -> bool:
        """Whether its few values are the steps of a scale or of a count, and fall as they do by chance."""
        found, column = self.split, self.column
        if found is None or self.has_two_values or self.is_among_factors:
            return False
        if self.has_more_levels:
            is_odd_one = not self.precedes_results or max((own.imbalance for own in self.others), default=2) <= 1
            return bool(column.score_step) and not self.fits and column.position >= self.core.last and is_odd_one
        gap = float(np.ptp(found.amounts))
        is_count = self.ends_the_sheet and column.is_whole and gap == 1 and float(np.ptp(column.amounts)) < 10
        is_slip = self.n_off_level <= self.most_misses and self.fits
        return is_count or (gap < _WIDEST_SCORE_GAP * column.score_step and not (is_slip or self.is_coded_like_others))

    # As groups of runs

    @cached_property
    def has_labels_of_groups(self) -> bool:
        if self.split is None or not self.has_two_values:
            return not self.column.has_fractions
        return could_label_groups(self.split) and not (self.coding == "01" and self.is_coded_like_others)

    @cached_property
    def is_fixed_in_blocks(self) -> bool:
        corners = ~self.core.reading.centre
        values = self.split.places if self.split and self.has_two_values else self.column.codes[corners]
        return bool(self.core.block_columns) and is_constant_within(values, self.core.blocks[corners])

    @cached_property
    def rest(self) -> Treatments:
        """The core without this column."""
        is_outside = len(self.others) == len(self.core.factors)
        return self.core.treatments if is_outside else Treatments(self.others, self.core.reading.centre)

    @cached_property
    def repeats_the_runs(self) -> bool:
        """Whether each of its labels has much the same runs."""
        return bool(self.others) and self.rest.are_all_in_each(self.column.codes)

    @cached_property
    def names_treatments(self) -> bool:
        return bool(self.others) and self.rest.are_told_by(self.column.codes)

    @cached_property
    def labelled_factors(self) -> list[Split]:
        """The factors whose combinations the column only labels, if there are such."""
        held = [self.others[factor] for factor in self.rest.held_in(self.column.codes)]
        return held if count_of(Treatments(held, self.core.reading.centre).labels) == len(self.column.labels) else []

    @cached_property
    def splits_blocks_evenly(self) -> bool:
        """Whether it makes even groups within the blocks and replicates, if there are any."""
        within = self.core.replicated_blocks if self.core.blocks.any() or self.hint is Headed.GRID else self.core.blocks
        return not self.names_treatments and self.rest.are_split_evenly(combined([within, self.column.codes]))

    @cached_property
    def makes_even_groups(self) -> bool:
        """Within the blocks, or across them or another grouping, as the columns of a Latin square do."""
        if self.splits_blocks_evenly or self.hint not in GROUPINGS or self.hint is Headed.PLOT or self.names_treatments:
            return self.splits_blocks_evenly
        if self.hint is Headed.GRID and (self.core.blocks.any() or self.core.replicates):
            return False  # the map of a field
        partners = (
            column
            for column in (*self.core.block_columns, *self.core.headed)
            if column not in self.core.replicates
            and all(column is not found.column for found in self.core.factors if self.core.is_two_level)
        )
        return any(make_a_grid(self.column.codes, other.codes) for other in partners if other is not self.column)

    @cached_property
    def is_harmless(self) -> bool:
        """Whether as blocks it would cost no main effect and no two-factor interaction."""
        return bool(self.others) and self.splits_blocks_evenly and self.rest.lose_nothing_to(self.column.codes)

    @cached_property
    def holds_a_factor(self) -> bool:
        """Whether it holds more factors constant than the blocks do."""
        blocks = self.core.replicated_blocks
        return len(self.rest.held_in(combined([blocks, self.column.codes]))) > len(self.rest.held_in(blocks))

    @cached_property
    def numbers_runs_of_groups(self) -> bool:
        """Whether no block, replicate or day has one of its labels twice."""
        groupings = [
            self.core.replicated_blocks,
            *(other.codes for other in self.core.headed if other is not self.column),
        ]
        return any(count_of(combined([groups, self.column.codes])) == len(groups) for groups in groupings)

    @cached_property
    def numbers_rows_of_runs(self) -> bool:
        """Whether it counts the rows that share a run number and their settings."""
        numbers = self.core.repeating_run_numbers
        if numbers is None or numbers is self.column or not self.column.counts_up or len(self.others) < 2:
            return False
        is_once_each = count_of(combined([numbers.codes, self.column.codes])) == len(numbers.codes)
        return is_once_each and self.rest.are_told_by(numbers.codes)

    @cached_property
    def halves_replicates_differently(self) -> bool:
        """As partial confounding does: the factors tell the column's value in each replicate, but not over all."""
        corners, runs = self.rest.corners, self.rest.labels
        codes, replicates = self.column.codes[corners], [column.codes[corners] for column in self.core.replicates]
        if any(is_constant_within(codes, groups) for groups in (runs, *replicates)):
            return False
        return any(is_constant_within(codes, combined([runs, groups])) for groups in replicates)
