"""Repeated measurements of one run, in several rows or in several columns. They are no replicates."""

import numpy as np

from ..._model.observed import Repeats, Role, Topic
from ..._model.runs import Floats, Labels, Runs, combined
from .columns import Column, Hint, count_of, is_constant_within, numbered_stem
from .headed import are_run_numbers
from .named_columns import SPREAD
from .patterns import follow_each_other
from .reading import Reading, few, flag

_FEWEST_ROWS = 8
_MOST_COLUMNS = 20  # more are likelier the channels of an instrument, or simulations
_TO_UNDO = "give --repeats none (repeats=)"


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
    shown_by: Column | None
    if counters:
        shown_by = counters[0]
        runs = groups if shown_by in names else _runs_within(groups, shown_by.in_order)
    elif reading.are_repeats_named:
        return None
    elif shown_by := _repeating_run_numbers(reading, names, alike, groups):
        runs = groups
    else:
        _warn_of_possible_repeats(reading, names, combined([settings, rows.blocks]), was_randomised)
        return None
    if count_of(runs) == reading.n_runs:
        if reading.are_repeats_named:
            raise ValueError(
                f"{shown_by.heading} shows no repeated measurements: no two rows that it tells apart have the same "
                "settings and block. Name another column with --repeats (repeats=), or leave that out."
            )
        reading.set_role(shown_by, Role.NOTE, f"{shown_by.heading} is left out, as it shows no repeated measurements.")
        return None
    firsts = np.sort(np.unique(runs, return_index=True)[1])
    advice = "" if reading.are_repeats_named else f" If each row is a run that was set up afresh, {_TO_UNDO}."
    reading.warn(
        f"By {shown_by.heading}, the {reading.n_runs} rows are repeated measurements of {len(firsts)} runs. "
        f"The mean of each run is analysed.{advice}",
        Topic.REPEATS,
    )
    numbers = next((column for column in names if column.hint is Hint.RUN_ORDER and are_run_numbers(column)), None)
    if numbers is not None and len(numbers.labels) == len(firsts):
        reading.run_numbers = numbers.numbers.astype(np.intp)
    return np.argsort(runs[firsts])[runs]


def _repeating_run_numbers(reading: Reading, names: list[Column], alike: Labels, groups: Labels) -> Column | None:
    """Numbers that recur in cycles, or beside an order of doing, name treatments instead."""
    corners = ~reading.centre
    if reading.run_numbers is not None or 2 * count_of(groups) > reading.n_runs + count_of(groups) // 2:
        return None
    tells_replicates_apart = count_of(groups[corners]) > count_of(alike[corners])
    numbered = (column for column in names if column.hint in (Hint.RUN_ORDER, Hint.REPEAT))
    return next(
        (
            column
            for column in numbered
            if follow_each_other(groups) or (tells_replicates_apart and not _is_stacked(column))
        ),
        None,
    )


def _is_stacked(column: Column) -> bool:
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


def _warn_of_possible_repeats(reading: Reading, names: list[Column], alike: Labels, was_randomised: bool) -> None:
    done = alike if reading.run_numbers is None else alike[np.argsort(reading.run_numbers)]
    n_stretches = np.count_nonzero(np.diff(done)) + 1
    # In a random order, the runs of a small design follow each other now and then.
    is_telling = reading.n_runs >= _FEWEST_ROWS and 1.8 * n_stretches <= reading.n_runs and not was_randomised
    numbers = next((column for column in names if column.hint is Hint.RUN_ORDER), None)
    if is_telling and n_stretches <= 2 * count_of(alike):
        fact = "Runs with equal settings follow each other"
    elif numbers is not None and reading.run_numbers is None and not reading.having(Role.REPLICATE):
        fact = (
            f"The numbers in {numbers.heading} recur"
            if count_of(combined([alike, numbers.codes])) < reading.n_runs
            else ""
        )
    else:
        fact = ""
    if fact:
        counter = next(iter(reading.dividing(Role.REPLICATE)), numbers)
        cure = f"give {flag('repeats', counter)}" if counter else "number them in a column, and name it with --repeats"
        reading.warn(
            f"{fact}, and each row is taken as a run of its own. If they only measure one run again, the tests find "
            f"too much: {cure} (repeats=).",
            Topic.REPEATS,
        )


def sets_of_columns(reading: Reading, named: list[Column], wanted: list[str]) -> dict[str, list[Column]]:
    """The sets of columns that measure one thing, by the name of their mean. `wanted` are the named responses."""
    headings = {column.heading for column in reading.columns}
    means = [name.removeprefix(SPREAD) for name in wanted if name.removeprefix(SPREAD) not in headings]
    if named:
        stems = {numbered_stem(column.heading) for column in named}
        stem = stems.pop() if len(stems) == 1 else ""
        return {means[0] if means else _free_name(stem, headings): named}
    by_stem: dict[str, list[Column]] = {}
    for column in reading.having(Role.RESPONSE):
        by_stem.setdefault(numbered_stem(column.heading), []).append(column)
    asked = {name.casefold(): name for name in means}
    sets = {}
    for stem, columns in by_stem.items():
        if stem.casefold() in asked:
            sets[asked[stem.casefold()]] = columns
        elif stem and 1 < len(columns) <= _MOST_COLUMNS and not reading.are_repeats_named:
            is_one_wanted = any(column.heading in wanted for column in columns)
            if not is_one_wanted and _agree(columns):
                sets[_free_name(stem, headings)] = columns
    return sets


def _free_name(stem: str, headings: set[str]) -> str:
    name = stem or "mean"
    while name in headings:
        name = f"mean {name}"
    return name


def _agree(columns: list[Column]) -> bool:
    """Whether the columns differ within a run by less than runs do, as different responses would not."""
    values = np.column_stack([column.numbers for column in columns])
    values = values[(np.abs(values) < 1e150).all(axis=1)]
    if len(values) < 4:
        return False
    between, within = len(columns) * values.mean(axis=1).var(ddof=1), values.var(axis=1, ddof=1).mean()
    beyond_chance = 1 + 3 * np.sqrt(2 / (len(values) - 1))  # the mean of their ratio, and three standard errors
    return bool(between > beyond_chance * within)


def announce_columns(reading: Reading, name: str, columns: list[Column]) -> None:
    advice = "" if reading.are_repeats_named else f" If they are different responses, name one, or {_TO_UNDO}."
    reading.warn(
        f"{few(column.heading for column in columns)} are taken as repeated measurements of each run. "
        f"Their mean is analysed as {name}.{advice}",
        Topic.REPEATS,
    )


def means(values: Floats, runs: Labels) -> Floats:
    """Of each run's values, leaving out those that are missing."""
    known = ~np.isnan(values)
    with np.errstate(all="ignore"):
        return np.bincount(runs, np.where(known, values, 0)) / np.bincount(runs, known)


def summarise(name: str, values: Floats, runs: Labels) -> tuple[dict[str, Floats], Repeats]:
    """The mean of each run's values, and the log of their standard deviation, as responses."""
    mean, counts = means(values, runs), np.bincount(runs, ~np.isnan(values)).astype(np.intp)
    with np.errstate(all="ignore"):
        deviation = np.sqrt(means((values - mean[runs]) ** 2, runs) * counts / (counts - 1))
        spread = np.where(deviation > 1e-12 * np.abs(mean), np.log(deviation), np.nan)
    return {name: mean, SPREAD + name: spread}, Repeats(SPREAD + name, counts)
