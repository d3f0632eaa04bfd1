"""The roles that a column could have at all, and the points that each fact about it gives to each of them.

An ordinary factor scores 0, and the same column as a result or note far less. Clues that overrule the others have
20 points or more. Roles that tie are a close call.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._model.observed import Role
from ..._model.runs import combined
from ..vocabulary import plain
from .evidence import Evidence
from .headed import could_group
from .partitions import follow_each_other
from .sheet_state import GROUPINGS, ORDERS, UNITS, Headed, numbered_stem

FACTOR, BLOCK, REPLICATE, REPEAT, ORDER = Role.FACTOR, Role.BLOCK, Role.REPLICATE, Role.REPEAT, Role.ORDER
ASIDE = Role.NOTE  # no part of the design: a response or a note

Test = Callable[[Evidence], object]

STARTING_POINTS = {FACTOR: 0, BLOCK: -4, REPLICATE: -30, REPEAT: 15, ORDER: -1, ASIDE: 0}


def _could_be_factor(it: Evidence) -> bool:
    found, reading = it.split, it.core.reading
    if found is None or reading.are_factors_named or it.hint is Headed.GRID:
        return False
    if it.hint is Headed.FACTOR:
        return True
    if it.has_more_levels:
        # Beside an orthogonal design, a record of who did each run is roughly even and crossed by chance.
        is_deliberate = it.hint is Headed.NONE and found.imbalance <= 1 and not it.column.score_step
        is_likely = it.fits or is_deliberate or it.is_among_factors or not it.core.is_two_level
        is_likely = is_likely and not (it.n_off_level and it.hint in GROUPINGS)
        return is_likely and not reading.factors  # a saved design lists such factors
    if it.n_off_level:
        is_placed = it.hint not in GROUPINGS or it.is_among_factors or it.has_signs_like_others
        is_even = found.imbalance <= it.n_off_level + 2 and not it.column.is_gap[list(found.levels)].any()
        return is_even and (is_placed or (it.hint in UNITS and it.n_off_level == 1))
    if found.has_gap:  # pandas reads the levels NA and None as missing, and people leave "without" empty
        return it.fits and (it.is_among_factors or not it.is_fixed_in_blocks)
    is_coded_copy = it.coding == "±" and it.partner is not None and it.partner.coding != "±"
    return not it.follows_results or it.fits or is_coded_copy


def _could_be_blocks(it: Evidence) -> bool:
    column, core = it.column, it.core
    if not could_group(core.reading, column):
        return False
    if column.has_fractions and not (it.has_more_levels and core.is_two_level and it.splits_blocks_evenly):
        return False
    if it.hint in GROUPINGS:
        # A count such as the day of flowering stands after the factors, and leaves some runs alone in their group.
        sizes = np.sort(column.counts)
        return bool(column.position < core.last or sizes[0] > 1 or (len(sizes) > 2 and sizes[1] == sizes[-1] > 1))
    if core.reading.are_blocks_named or it.has_two_values:
        return not core.reading.are_blocks_named
    # Results without noise also fall in even groups, but they stand last and do not just count 1, 2, 3.
    is_last_number = column.could_be_results and not column.counts_up and column.position > core.last
    return not is_last_number or (it.precedes_results and it.is_harmless)


def _could_number_repeats(it: Evidence) -> bool:
    column, reading = it.column, it.core.reading
    if reading.are_repeats_named or not could_group(reading, column):
        return False
    if it.hint is Headed.REPLICATE and not plain(column.heading).startswith("repeat"):
        return False
    is_numbered = (column.counts_up and it.coding != "01") or all(map(numbered_stem, column.labels))
    is_lettered = not it.has_two_values and follow_each_other(it.rest.labels)
    is_headed = it.hint is Headed.REPEAT and it.repeats_the_runs and (is_numbered or is_lettered)
    return is_headed or it.numbers_rows_of_runs


def _counts_copies(it: Evidence) -> bool:
    """1 and 2 beside factors with other levels may only tell the two copies of each run apart."""
    return it.is_numbered_apart and it.repeats_the_runs and it.hint is not Headed.STANDARD_ORDER


def _numbers_runs(it: Evidence) -> bool:
    is_measured = it.column.has_fractions and (it.hint is Headed.STANDARD_ORDER or it.column.position > 1)
    is_result = it.hint is Headed.REPEAT and it.column.position > it.core.last and not it.column.counts_up
    return it.hint in ORDERS and len(it.column.labels) > 3 and not (is_measured or is_result or it.has_two_levels)


PLAUSIBLE: dict[Role, Test] = {
    FACTOR: _could_be_factor,
    BLOCK: _could_be_blocks,
    REPLICATE: lambda it: it.hint in (*GROUPINGS, *ORDERS) and could_group(it.core.reading, it.column),
    REPEAT: _could_number_repeats,
    ORDER: lambda it: _numbers_runs(it) or (_counts_copies(it) and not it.core.reading.are_factors_named),
    ASIDE: lambda it: True,
}


def _is_set_apart(it: Evidence) -> bool:
    """Whether a Batch or Lot stands, or is numbered, otherwise than the factors."""
    is_unlike = it.column.position < it.core.first or it.coding == "12"
    return not it.has_two_values or it.follows_results or (is_unlike and not it.is_coded_like_others)


def _holds_settings(it: Evidence) -> bool:
    """Such as -1 and 1, or 3 days and 7 days, under a heading of groups."""
    is_active = not it.follows_results or (it.coding == "±" and it.fits and not it.is_fixed_in_blocks)
    return it.has_two_values and it.hint in GROUPINGS and not it.has_labels_of_groups and is_active


def _stands_where_factors_do(it: Evidence) -> bool:
    """Programs put the factors after their own columns, the blocks among them."""
    if not it.follows_blocks or it.follows_results or it.hint is Headed.GRID:
        return False
    if it.has_two_values:
        return it.hint is Headed.MATERIAL or not it.is_fixed_in_blocks
    return it.hint in (Headed.UNIT, Headed.MATERIAL) and it.has_more_levels and not it.numbers_runs_of_groups


def _makes_unheaded_groups(it: Evidence) -> bool:
    """Even groups that are fitted as blocks, unless they can be a factor, which assumes less."""
    if it.has_two_values or it.hint in GROUPINGS or it.labelled_factors or _numbers_runs(it) or it.is_fixed_in_blocks:
        return False
    is_lost_run = it.repeats_the_runs and np.ptp(it.column.counts) <= 1
    return bool(it.others and (is_lost_run or it.splits_blocks_evenly))


def _groups_the_runs(it: Evidence) -> bool:
    """For a heading such as Run or Trial, where each number stands for several different runs."""
    if not _numbers_runs(it) or it.names_treatments or it.numbers_runs_of_groups or it.column.counts.min() < 2:
        return False
    return it.splits_blocks_evenly or follow_each_other(it.column.codes)


def _is_casual_record(it: Evidence) -> bool:
    """Of who did each run, or where."""
    is_label = it.has_two_values and it.hint in (*UNITS, Headed.RUN_ORDER, Headed.ROW_NAME, Headed.REPEAT)
    if not (is_label and it.has_labels_of_groups and it.is_core_even):
        return False
    return not (it.fits or it.is_among_factors or it.partner)


def _is_two_units(it: Evidence) -> bool:
    return it.hint in UNITS and it.has_two_values and it.has_labels_of_groups and not it.is_among_factors


def _is_headed_as_groups(it: Evidence) -> bool:
    if it.has_two_values:
        return it.hint is Headed.DATE and not (it.fits and it.follows_blocks and not it.is_fixed_in_blocks)
    is_label = it.column.counts_up or not it.column.is_numeric
    return is_label and it.hint in (Headed.OCCASION, Headed.DATE, Headed.REPLICATE, Headed.PLOT, *ORDERS)


def _cuts_blocks_unevenly(it: Evidence) -> bool:
    has_groups = it.core.blocks.any() or (it.hint is Headed.GRID and it.core.replicates)
    return bool(has_groups) and it.hint in GROUPINGS and not (it.is_fixed_in_blocks or it.makes_even_groups)


def _holds_blocks(it: Evidence) -> bool:
    """Such as a Day that stands before blocks which are numbered within it."""
    is_before = it.core.blocks.any() and it.column.position < it.core.block_columns[0].position
    could_be_factor = it.has_two_values and (it.hint is Headed.UNIT or it.column.position > it.core.first)
    is_headed = it.hint in GROUPINGS and not could_be_factor
    return bool(is_before) and is_headed and it.has_labels_of_groups and it.is_harmless


def _is_no_replicate(it: Evidence) -> bool:
    if not it.has_two_values or it.follows_results or it.is_fixed_in_blocks:
        return False
    is_from_a_program = any(column.hint is Headed.STANDARD_ORDER for column in it.core.reading.having(ORDER))
    return not it.repeats_the_runs or (it.follows_blocks and is_from_a_program)


def _is_last_tick(it: Evidence) -> bool:
    is_last = it.column.position >= it.core.last and len(it.others) > 1
    return it.is_tick and not it.is_block_like and (is_last or it.sounds_like_result)


def _stands_last(it: Evidence) -> bool:
    return it.ends_the_sheet and not it.is_block_like and (it.has_two_levels or it.column.is_numeric)


def _follows_named_result(it: Evidence) -> bool:
    """A Yield of 0 and 1 is known as a result only by its heading."""
    return it.core.first_headed_result < it.column.position and not (it.fits or it.is_block_like or it.partner)


def _is_count_with_outlier(it: Evidence) -> bool:
    is_count = it.has_misses and it.column.is_whole and bool(it.column.score_step)
    return is_count and it.column.position > it.core.last and not (it.fits or it.misses_are_near)


def _is_mostly_off_level(it: Evidence) -> bool:
    return it.has_misses and not (it.misses_are_few or it.misses_are_near or it.has_signs_like_others)


def _are_even_units(it: Evidence) -> bool:
    if it.hint in UNITS and not it.has_two_values:
        return it.makes_even_groups or (it.has_more_levels and it.fits)
    return it.hint is Headed.DATE and it.makes_even_groups


def _is_coded_occasion(it: Evidence) -> bool:
    """A Day of -1 and 1 that splits one replicate may be a block generator."""
    is_coded = it.hint is Headed.OCCASION and bool(it.coding) and len(it.column.labels) == 2 and _holds_settings(it)
    return is_coded and not (it.core.block_columns or it.repeats_the_runs)


def _is_unit_of_blocks(it: Evidence) -> bool:
    return _is_two_units(it) and it.is_fixed_in_blocks and not it.core.reading.having(Role.WHOLE_PLOT)


def _is_partly_confounded(it: Evidence) -> bool:
    return _is_two_units(it) and not it.core.block_columns and it.halves_replicates_differently


def _holds_a_factor(it: Evidence) -> bool:
    """As whole plots do, whatever their heading. They may be numbered afresh in other whole plots."""
    if it.has_two_values or it.names_treatments or (it.hint not in GROUPINGS and it.labelled_factors):
        return False
    if it.hint in GROUPINGS:
        return it.splits_blocks_evenly and it.holds_a_factor
    # Within blocks, one factor may tell the level of another too.
    is_like_a_factor = it.has_more_levels and (it.core.blocks.any() or not it.column.counts_up)
    if it.hint is not Headed.NONE or is_like_a_factor:
        return False
    outer = it.core.replicated_blocks
    plots = combined([outer, it.core.reading.joint(it.core.headed)])
    if not it.holds_a_factor and it.rest.held_in(plots):
        outer = plots
    units = combined([outer, it.column.codes])
    sizes = np.bincount(units)
    has_lost_runs = np.ptp(sizes) == 1 and sizes.min() > 2 and not it.follows_results
    return it.rest.held_in(units) != it.rest.held_in(outer) and (has_lost_runs or it.rest.are_split_evenly(units))


def _counts_within_blocks(it: Evidence) -> bool:
    is_count = it.hint in (Headed.NONE, Headed.PLOT) and it.has_more_levels and it.column.counts_up
    # In whole plots that hold all other factors, it is the one that varies.
    is_split_plot = it.rest.are_told_by(it.core.reading.joint([*it.core.block_columns, *it.core.headed]))
    return is_count and it.core.is_two_level and it.numbers_runs_of_groups and not is_split_plot


def _makes_columns_of_blocks(it: Evidence) -> bool:
    """A count within blocks against which every factor is balanced was planned so, as in a Latin square."""
    is_count = _counts_within_blocks(it) or (_numbers_runs(it) and it.numbers_runs_of_groups)
    if not is_count or it.column.counts.min() < 4 or not it.others:
        return False
    return it.rest.are_split_evenly(it.column.codes) and not it.rest.held_in(it.column.codes)


class Clue(NamedTuple):
    fact: str  # follows "as it" in a warning
    points: dict[Role, int]
    holds: Test


CLUES = (
    # The values
    Clue("has two levels", {ASIDE: -6}, lambda it: it.has_two_levels),
    Clue("has evenly used levels", {FACTOR: 1, ASIDE: -2}, lambda it: it.has_more_levels),
    Clue("is balanced and orthogonal", {ASIDE: -6}, lambda it: it.fits),
    Clue("is coded as the factors are", {ASIDE: -2}, lambda it: it.is_coded_like_others),
    Clue("holds signs, as the factors do", {ASIDE: -9}, lambda it: it.has_signs_like_others),
    Clue("holds codes, not counts", {REPEAT: -30}, lambda it: it.is_coded_like_others and not it.numbers_rows_of_runs),
    Clue("looks like a tick", {ASIDE: 3}, _is_last_tick),
    Clue("is unbalanced", {ASIDE: 12}, lambda it: it.lopsidedness > 2 and it.stands_at_an_edge),
    Clue("is far from balanced", {ASIDE: 40}, lambda it: 2 * it.lopsidedness > it.core.n_corners),
    Clue("has further values", {ASIDE: 4}, lambda it: it.has_misses),
    Clue("misses widely", {ASIDE: 3}, lambda it: it.has_misses and not (it.misses_are_few and it.misses_are_near)),
    Clue("misses widely and often", {ASIDE: 40}, _is_mostly_off_level),
    Clue("looks like a rating", {ASIDE: 12}, lambda it: it.is_like_a_rating),
    Clue("looks like a count", {ASIDE: 2}, _is_count_with_outlier),
    # The place
    Clue("stands among the factors", {FACTOR: 20}, lambda it: it.is_among_its_like),
    Clue("follows a response", {ASIDE: 11}, lambda it: it.follows_results and not it.is_block_like),
    Clue("follows a response", {ASIDE: 4}, _follows_named_result),
    Clue("stands where results do", {ASIDE: 4}, _stands_last),
    Clue("follows the blocks", {BLOCK: -10}, _stands_where_factors_do),
    # The heading
    Clue("is declared a factor", {FACTOR: 100}, lambda it: it.hint is Headed.FACTOR),
    Clue("sounds like a result", {ASIDE: 11}, lambda it: it.sounds_like_result),
    Clue("has such a heading", {BLOCK: 8}, lambda it: it.hint in (Headed.OCCASION, Headed.GRID)),
    Clue("has such a heading", {BLOCK: 4}, lambda it: it.hint is Headed.MATERIAL),
    Clue("is unlike the factors", {BLOCK: 4}, lambda it: it.hint is Headed.MATERIAL and _is_set_apart(it)),
    Clue("makes even groups", {BLOCK: 8}, _are_even_units),
    Clue("is headed and labelled as groups are", {FACTOR: -16}, _is_headed_as_groups),
    Clue("is headed as replicates", {REPLICATE: 36}, lambda it: it.hint is Headed.REPLICATE),
    Clue("repeats nothing", {REPLICATE: -10}, lambda it: it.hint is Headed.REPLICATE and _is_no_replicate(it)),
    Clue("holds settings", {BLOCK: -8, REPLICATE: -10}, _holds_settings),
    Clue("holds the codes of blocks", {BLOCK: 4}, _is_coded_occasion),
    Clue("is headed as a count", {ORDER: 4}, lambda it: it.hint in ORDERS),
    Clue("is not balanced against the factors", {ASIDE: 14}, _is_casual_record),
    # The groups that it makes
    Clue("changes only between blocks", {ASIDE: 2}, lambda it: it.has_two_levels and it.is_fixed_in_blocks),
    Clue("says who or what did each block", {ASIDE: 14}, _is_unit_of_blocks),
    Clue("halves each replicate in another way", {BLOCK: 8}, _is_partly_confounded),
    Clue("splits the runs into even groups", {BLOCK: 4, ASIDE: -1}, _makes_unheaded_groups),
    Clue("groups the runs", {BLOCK: 8}, _groups_the_runs),
    Clue("groups whole replicates", {REPLICATE: 36}, lambda it: _groups_the_runs(it) and it.repeats_the_runs),
    Clue("holds the blocks", {REPLICATE: 36}, _holds_blocks),
    Clue("cuts the blocks unevenly", {BLOCK: -12}, _cuts_blocks_unevenly),
    Clue("holds a factor constant", {BLOCK: 16}, _holds_a_factor),
    Clue("numbers the runs of each block", {ASIDE: 12}, _counts_within_blocks),
    Clue("crosses the blocks evenly", {BLOCK: 36}, _makes_columns_of_blocks),
)
