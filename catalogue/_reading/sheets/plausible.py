"""The roles that a column could have at all, by its values and its heading."""

from collections.abc import Callable

import numpy as np

from ..._model.observed import Role
from ..headings import plain
from .columns import GROUPINGS, ORDERS, UNITS, Hint, numbered_stem
from .evidence import Evidence
from .headed import could_group
from .patterns import follow_each_other

FACTOR, BLOCK, REPLICATE, REPEAT, ORDER = Role.FACTOR, Role.BLOCK, Role.REPLICATE, Role.REPEAT, Role.ORDER
ASIDE = Role.NOTE  # no part of the design: a response or a note

Test = Callable[[Evidence], object]


def _could_be_factor(it: Evidence) -> bool:
    found, reading = it.split, it.core.reading
    if found is None or reading.are_factors_named or it.hint is Hint.GRID:
        return False
    if it.hint is Hint.FACTOR:
        return True
    if it.has_more_levels:
        # Beside an orthogonal design, a record of who did each run is roughly even and crossed by chance.
        is_deliberate = it.hint is Hint.NONE and found.imbalance <= 1 and not it.column.score_step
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
    if it.hint is Hint.REPLICATE and not plain(column.heading).startswith("repeat"):
        return False
    is_numbered = (column.counts_up and it.coding != "01") or all(map(numbered_stem, column.labels))
    is_lettered = not it.has_two_values and follow_each_other(it.rest.labels)
    is_headed = it.hint is Hint.REPEAT and it.repeats_the_runs and (is_numbered or is_lettered)
    return is_headed or it.numbers_rows_of_runs


def _counts_copies(it: Evidence) -> bool:
    """1 and 2 beside factors with other levels may only tell the two copies of each run apart."""
    return is_numbered_apart(it) and it.repeats_the_runs and it.hint is not Hint.STANDARD_ORDER


def is_numbered_apart(it: Evidence) -> bool:
    return it.coding == "12" and len(it.others) > 1 and all(other.coding != "12" for other in it.others)


def numbers_runs(it: Evidence) -> bool:
    is_measured = it.column.has_fractions and (it.hint is Hint.STANDARD_ORDER or it.column.position > 1)
    is_result = it.hint is Hint.REPEAT and it.column.position > it.core.last and not it.column.counts_up
    return it.hint in ORDERS and len(it.column.labels) > 3 and not (is_measured or is_result or it.has_two_levels)


PLAUSIBLE: dict[Role, Test] = {
    FACTOR: _could_be_factor,
    BLOCK: _could_be_blocks,
    REPLICATE: lambda it: it.hint in (*GROUPINGS, *ORDERS) and could_group(it.core.reading, it.column),
    REPEAT: _could_number_repeats,
    ORDER: lambda it: numbers_runs(it) or (_counts_copies(it) and not it.core.reading.are_factors_named),
    ASIDE: lambda it: True,
}
