"""Which rows of a sheet only measure one run again, and so are no replicates."""

import numpy as np

from ..._model.observed import Role, Topic
from ..._model.runs import Labels, Runs, combined
from .headed import are_run_numbers
from .partitions import count_of, follow_each_other, is_constant_within
from .sheet_state import Headed, Reading, SheetColumn

_FEWEST_ROWS = 8
TO_UNDO = "give --repeats none (repeats=)"


def runs_of_rows(reading: Reading, rows: Runs, was_randomised: bool) -> Labels | None:
    """Each row's run, numbered in order of appearance, if some runs have several rows."""
    settings = np.unique(rows.intended(), axis=0, return_inverse=True)[1].ravel()
    alike = combined([settings, rows.blocks, reading.joint(reading.having(Role.REPLICATE))])
    counters = reading.having(Role.REPEAT)
    names = [
        column
        for column in (*counters, *reading.having(Role.ORDER))
        if 2 * column.counts[column.counts > 1].sum() > reading.n_runs and is_constant_within(settings, column.codes)
    ]
    groups = combined([alike, *(column.codes for column in names)])
    shown_by: SheetColumn | None = None
    if reading.are_all_repeats:
        runs = combined([settings, rows.blocks])
    elif counters:
        shown_by = counters[0]
        runs = groups if shown_by in names else _runs_within(groups, shown_by.in_order)
    elif reading.are_repeats_named:
        return None
    elif shown_by := _repeating_run_numbers(reading, names, alike, groups):
        runs = groups
    else:
        _warn_of_possible_repeats(reading, combined([settings, rows.blocks]), was_randomised)
        return None
    heading = shown_by.heading if shown_by else "their settings"
    if count_of(runs) == reading.n_runs:
        if reading.are_repeats_named or shown_by is None:
            raise ValueError(
                f"{heading if shown_by else 'The sheet'} shows no repeated measurements: no two rows that it tells "
                "apart have the same settings and block. Name another column with --repeats (repeats=), or none."
            )
        reading.set_role(shown_by, Role.NOTE, f"{heading} is left out, as it shows no repeated measurements.")
        return None
    reading.arguments["repeats"] = [heading] if shown_by else "all"
    firsts = np.sort(np.unique(runs, return_index=True)[1])
    advice = "" if reading.are_repeats_named else f" If each row is a run that was set up afresh, {TO_UNDO}."
    reading.warn(
        f"By {heading}, the {reading.n_runs} rows are repeated measurements of {len(firsts)} runs. "
        f"The mean of each run is analysed.{advice}",
        Topic.REPEATS,
    )
    numbers = next((column for column in names if column.hint is Headed.RUN_ORDER and are_run_numbers(column)), None)
    if numbers is not None and len(numbers.labels) == len(firsts):
        reading.run_numbers = numbers.numbers.astype(np.intp)
    return np.argsort(runs[firsts])[runs]


def _repeating_run_numbers(
    reading: Reading, names: list[SheetColumn], alike: Labels, groups: Labels
) -> SheetColumn | None:
    """Numbers that recur in cycles, or beside an order of doing, name treatments instead."""
    corners = ~reading.centre
    if reading.run_numbers is not None or 2 * count_of(groups) > reading.n_runs + count_of(groups) // 2:
        return None
    tells_replicates_apart = count_of(groups[corners]) > count_of(alike[corners])
    numbered = (column for column in names if column.hint in (Headed.RUN_ORDER, Headed.REPEAT))
    return next(
        (
            column
            for column in numbered
            if follow_each_other(groups) or (tells_replicates_apart and not _is_stacked(column))
        ),
        None,
    )


def _is_stacked(column: SheetColumn) -> bool:
    """As copies of one sheet are."""
    return count_of(column.codes[: len(column.labels)]) == len(column.labels)


def _runs_within(groups: Labels, counter: Labels) -> Labels:
    """Rows with the same settings are one run until the counter starts again.

    In a sheet that is sorted in another way, the first row with each count belongs to the first run, and so on.
    """
    order = np.argsort(groups, kind="stable")
    starts = (np.diff(groups[order], prepend=-1) != 0) | (np.diff(counter[order], prepend=0) <= 0)
    in_turn = np.cumsum(starts)[np.argsort(order)] - 1
    pairs = combined([groups, counter])
    order = np.argsort(pairs, kind="stable")
    occurrences = (np.arange(len(pairs)) - np.searchsorted(pairs[order], pairs[order]))[np.argsort(order)]
    return min(in_turn, combined([groups, occurrences]), key=count_of)


def _warn_of_possible_repeats(reading: Reading, alike: Labels, was_randomised: bool) -> None:
    done = alike if reading.run_numbers is None else alike[np.argsort(reading.run_numbers)]
    n_stretches = np.count_nonzero(np.diff(done)) + 1
    # In a random order, the runs of a small design follow each other now and then.
    is_telling = reading.n_runs >= _FEWEST_ROWS and 1.8 * n_stretches <= reading.n_runs and not was_randomised
    if is_telling and n_stretches <= 2 * count_of(alike):
        reading.warn(
            "Runs with equal settings follow each other, and each row is taken as a run of its own. If they only "
            "measure one run again, the tests find too much: give --repeats all (repeats=).",
            Topic.REPEATS,
        )
