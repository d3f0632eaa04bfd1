"""The columns that an exact heading settles: the order of the runs, blocks, whole plots, and our own layout."""

from itertools import takewhile

import numpy as np

from ..._model.factors import MAX_LEVELS
from ..._model.observed import Role
from ..._model.run_sheet import BOOKKEEPING, HELD_CELLS
from ..vocabulary import is_sheet_word, plain
from .centres import marked_rows
from .partitions import count_of, follow_each_other, is_constant_within, pattern_of
from .sheet_state import GROUPINGS, ORDERS, UNITS, Headed, Layer, Reading, SheetColumn


def weigh_headings(reading: Reading) -> None:
    """Take back the hints that the sheet as a whole speaks against."""
    grid = [column for column in reading.columns if column.hint is Headed.GRID]
    groups = [column for column in grid if could_group(reading, column)]
    for column in grid:
        if column not in groups:
            column.hint = Headed.ROW_NAME
        elif len(groups) == 1 and not (column.counts_up and len(column.labels) > 2):
            column.hint = Headed.NONE  # such as the column of a chromatograph
    for column in reading.columns[:-1]:
        counts_evenly = column.counts_up and column.counts.min() > 3 and np.ptp(column.counts) <= 1
        if is_sheet_word("count or result", column.heading) and counts_evenly:
            column.hint = Headed.REPEAT


def _weigh_own_factors(reading: Reading) -> None:
    """Our own sheets have the factors right after the units, whatever they are called, and the centre points last.

    A follow-up keeps another program's columns among them, and the user may have added some after them.
    """
    units, blocks, standard = _own_units(reading), reading.columns[1], reading.columns[2]
    leading = list(takewhile(_has_levels, reading.columns[3 + len(units) :]))
    while leading and _looks_added(leading[-1], blocks):
        leading.pop()
    for column in leading:
        is_plots = column.hint is Headed.WHOLE_PLOT and _holds_a_factor_still(reading, column)
        is_blocks = column.hint is not Headed.NONE and pattern_of(column.codes) == pattern_of(blocks.codes)
        if is_plots or (is_blocks and not units) or marked_rows(column) is not None:
            continue
        # Two values at the end may be a tick or a result, which the clues will tell.
        column.hint = Headed.NONE if column is leading[-1] and len(column.labels) == 2 else Headed.FACTOR
        is_held = len(blocks.labels) > 1 and is_constant_within(column.codes, blocks.codes)
        is_free = not is_held and len(reading.levels.get(column.heading, ())) < 3
        if is_free and len(column.labels) == 3 and column.is_numeric and standard.is_numeric:
            is_middle = column.numbers == np.median(column.amounts)
            if standard.numbers[is_middle].min() > standard.numbers[~is_middle].max():
                reading.centre |= is_middle
        if is_held and not units:
            blocks.hint = Headed.WHOLE_PLOT
    reading.is_own_layout = standard.is_numeric and bool(leading)


def _has_levels(column: SheetColumn) -> bool:
    is_common = 2 * np.count_nonzero(column.counts > 1) > len(column.labels)
    return 1 < len(column.labels) <= MAX_LEVELS and "" not in column.labels and bool(is_common)


def _looks_added(column: SheetColumn, blocks: SheetColumn) -> bool:
    """Whether it is headed as a result, follows the order of the runs, or is as uneven as ratings and records are."""
    counts = np.sort(column.counts)
    is_even = np.ptp(counts) <= (2 if counts[0] > 2 else 1)
    if column.is_numeric and not column.counts_up:  # with any number of runs between its ends
        low, high = column.counts[[column.amounts.argmin(), column.amounts.argmax()]]
        is_even = is_even or (abs(low - high) <= 2 and 2 * (low + high) >= len(column.codes))
    if column.hint in GROUPINGS:
        return follow_each_other(column.codes) or is_constant_within(column.codes, blocks.codes) or not is_even
    return column.hint in (Headed.RESPONSE, Headed.NOTE) or bool(column.score_step and not is_even)


def _is_own_layout(reading: Reading) -> bool:
    return tuple(column.heading for column in reading.columns[:3]) == BOOKKEEPING


def could_group(reading: Reading, column: SheetColumn) -> bool:
    is_note = column.hint in (Headed.RESPONSE, Headed.NOTE) or (column.is_gap.any() and column.hint not in GROUPINGS)
    return not is_note and 1 < len(column.labels) <= reading.n_runs // 2 + 1


def settle_by_headings(reading: Reading) -> None:
    for column in reading.open_columns(Headed.RESPONSE):
        if column.declared and column.could_be_results:
            reading.set_role(column, Role.RESPONSE)
    if _is_own_layout(reading) and not reading.is_saved:
        _weigh_own_factors(reading)
    _settle_order(reading)
    if _is_own_layout(reading) and not reading.structure and not reading.are_blocks_named:
        for place, column in enumerate(_own_units(reading)):
            reading.structure.append(Layer(column, tuple(range(place)) if column.heading == HELD_CELLS else ()))
            reading.set_role(column, Role.BLOCK)
    _settle_blocks(reading)


def _settle_order(reading: Reading) -> None:
    """The columns that number or name single runs."""
    last_factor = max((column.position for column in reading.columns if _has_two_levels(column)), default=-1)
    for column in reading.open_columns():
        is_distinct = len(column.labels) == reading.n_runs
        if column.hint in ORDERS and len(column.labels) > reading.n_runs // 2 + 1:
            # R numbers repeated rows 1, 1.1, 1.2, but Std may hold standard deviations and Reading the results.
            may_measure = column.hint is Headed.STANDARD_ORDER or column.position > 1
            is_measured = column.could_be_results and column.has_fractions and may_measure
            is_order = not is_measured and (column.hint is not Headed.REPEAT or _names_samples(column, last_factor))
        elif column.hint in UNITS:  # such as the plots of a field, numbered 101, 102, ..., 201
            is_placed = column.is_serial or column.position < last_factor or column.hint is Headed.PLOT
            is_order = is_distinct and column.is_whole and is_placed
        else:
            is_order = column.position == 0 and column.counts_up and is_distinct
        if is_order:
            reading.set_role(column, Role.ORDER)
    numbered = [
        column
        for column in reading.having(Role.ORDER)
        if column.hint is Headed.RUN_ORDER and len(column.labels) == reading.n_runs and are_run_numbers(column)
    ]
    if numbered:
        # Beside a column called Order, one called Run numbers the treatments.
        best = max(numbered, key=lambda column: plain(column.heading) not in ("run", "runs", "runno", "runnumber"))
        reading.run_numbers = best.numbers.astype(np.intp)


def _names_samples(column: SheetColumn, last_factor: int) -> bool:
    is_label = not column.could_be_results or is_sheet_word("sample", column.heading)
    return column.is_serial or is_label or column.position < max(last_factor, 1)


def are_run_numbers(column: SheetColumn) -> bool:
    return column.is_whole and bool(np.abs(column.amounts).max() < 1e15)


def _own_units(reading: Reading) -> list[SheetColumn]:
    """A plan in named units has a column for each before its factors, and `block` numbers their cells in order."""
    blocks = reading.columns[1]

    def numbers_units(column: SheetColumn) -> bool:
        has_lost_some = column.is_whole and blocks.is_whole and not blocks.counts_up
        is_numbered = has_lost_some and 0 < min(column.amounts) < max(column.amounts) <= max(blocks.amounts)
        return (column.counts_up or is_numbered) and column.heading not in reading.roles

    numbered = list(takewhile(numbers_units, reading.columns[3:9]))
    for count in range(1, len(numbered) + 1) if len(blocks.labels) > 1 else ():
        units = numbered[:count]
        # Factors of the levels 1 and 2 that whole plots hold could pass for units.
        is_telling = any(len(column.labels) > 2 or column.hint in GROUPINGS for column in units)
        if (is_telling or 1 < count == len(numbered)) and (reading.joint(units) == blocks.in_order).all():
            return units + [column for column in numbered[count : count + 1] if column.heading == HELD_CELLS]
    return []


def _settle_blocks(reading: Reading) -> None:
    for layer in filter(lambda layer: layer.within, reading.structure):
        units = pattern_of(reading.joint([*(reading.structure[place].column for place in layer.within), layer.column]))
        for column in reading.open_columns(Headed.NONE, *UNITS):
            if pattern_of(column.codes) == units:
                reading.set_restated(column, layer.column.heading)
    has_named_blocks = bool(reading.having(Role.BLOCK))
    for column in reading.having(Role.BLOCK):
        if column.hint is Headed.WHOLE_PLOT:
            reading.set_role(column, Role.WHOLE_PLOT)
    for column in reading.open_columns(Headed.BLOCK, Headed.WHOLE_PLOT):
        is_plot = column.hint is Headed.WHOLE_PLOT
        if column.is_gap.all():
            reading.set_role(column, Role.NOTE, f"{column.heading} is empty, so it is left out.")
        elif reading.structure:
            reading.set_role(column, Role.NOTE if reading.are_blocks_named else Role.BLOCK)
        elif is_plot and not (_holds_a_factor_still(reading, column) or _counts_alone(reading, column)):
            column.hint = Headed.UNIT
        elif not reading.are_blocks_named or (is_plot and has_named_blocks):
            reading.set_role(column, Role.WHOLE_PLOT if is_plot else Role.BLOCK)
        else:
            reading.set_role(column, Role.NOTE)
    for column in reading.having(Role.BLOCK, Role.WHOLE_PLOT):
        fill_down(reading, column)


def _holds_a_factor_still(reading: Reading, plots: SheetColumn) -> bool:
    """With two values and no other column that follows them, WP is as likely the name of a factor."""
    if not _has_two_levels(plots):
        return True
    outer = [column for column in reading.columns if column.hint in (Headed.BLOCK, Headed.REPLICATE)]
    groups = reading.joint([plots, *outer])
    others = [column for column in reading.columns if column not in (plots, *outer) and 1 < len(column.labels) <= 3]
    return count_of(groups) < reading.n_runs and any(is_constant_within(column.codes, groups) for column in others)


def _counts_alone(reading: Reading, column: SheetColumn) -> bool:
    """Whether it holds 1 and 2, and is the only column that does."""
    counting = [
        other for other in reading.open_columns(Headed.NONE, Headed.WHOLE_PLOT) if set(other.labels) == {"1", "2"}
    ]
    return counting == [column]


def _has_two_levels(column: SheetColumn) -> bool:
    """Or three numbers, of which one may be a centre."""
    return len(column.labels) == 2 or (len(column.labels) == 3 and column.is_numeric and not column.counts_up)


def fill_down(reading: Reading, column: SheetColumn) -> None:
    """A label that is written once holds for the empty cells below it."""
    empty = np.array([not label or label in ("NA", "na", "N/A", "n/a", "*") for label in column.labels])[column.codes]
    if not empty.any():
        return
    written = np.flatnonzero(~empty)
    if empty[0] or 2 * len(written) > reading.n_runs or (np.diff(written) == 1).any():
        if reading.roles.get(column.heading) is Role.REPLICATE:
            reading.set_role(column, Role.NOTE, f"{column.heading} has empty cells, so it is left out.")
            return
        raise ValueError(
            f"The column {column.heading} has an empty cell, in {reading.runs(np.flatnonzero(empty))}. "
            "Give every run its block."
        )
    column.reread([column.cells[row] for row in written[np.cumsum(~empty) - 1]])
    reading.warn(f"The empty cells of {column.heading} are taken to repeat the label above them.")
