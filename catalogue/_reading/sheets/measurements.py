"""What was measured in each run: the responses, covariates and trials, and the runs that have no results.

A run may be measured several times, in several rows or columns. Such repeats are no replicates, so the mean and the
spread of each run become the responses.
"""

from typing import NamedTuple

import numpy as np

from ..._model.factors import MAX_LEVELS
from ..._model.observed import Notice, Observed, Repeats, Rival, Role, Topic, as_flags
from ..._model.runs import Floats, Labels
from ..._model.sizes import listing
from ..typed_columns import as_results
from .named_columns import RUN_ORDER, SPREAD, Measures
from .partitions import Split, follow_each_other
from .repeated_rows import TO_UNDO
from .sheet_state import UNITS, Headed, Reading, SheetColumn, few, flag, numbered_runs, numbered_stem

_MOST_COLUMNS = 20  # more are likelier the channels of an instrument, or simulations


def _sets_of_columns(reading: Reading, named: list[SheetColumn], wanted: list[str]) -> dict[str, list[SheetColumn]]:
    """The sets of columns that measure one thing, by the name of their mean. `wanted` are the named responses."""
    headings = {column.heading for column in reading.columns}
    means = [name.removeprefix(SPREAD) for name in wanted if name.removeprefix(SPREAD) not in headings]
    if named:
        stems = {numbered_stem(column.heading) for column in named}
        stem = stems.pop() if len(stems) == 1 else ""
        return {means[0] if means else _free_name(stem, headings): named}
    by_stem: dict[str, list[SheetColumn]] = {}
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
            elif _are_on_one_scale(columns):
                first = next((own.heading for own in columns if own.heading in wanted), columns[0].heading)
                statement = f"{few(own.heading for own in columns)} look alike, and are taken as different responses."
                reading.warn(f"{statement} {_choices(columns)}", responses=[first])
    return sets


def _free_name(stem: str, headings: set[str]) -> str:
    name = stem or "mean"
    while name in headings:
        name = f"mean {name}"
    return name


def _agree(columns: list[SheetColumn]) -> bool:
    """Whether the columns differ within a run by less than runs do, as different responses would not."""
    values = np.column_stack([column.numbers for column in columns])
    values = values[(np.abs(values) < 1e150).all(axis=1)]
    if len(values) < 4:
        return False
    between, within = len(columns) * values.mean(axis=1).var(ddof=1), values.var(axis=1, ddof=1).mean()
    beyond_chance = 1 + 3 * np.sqrt(2 / (len(values) - 1))  # the mean of their ratio, and three standard errors
    return bool(between > beyond_chance * within)


def _are_on_one_scale(columns: list[SheetColumn]) -> bool:
    """Whether there is a number that lies within a factor of 3 of all their typical sizes."""
    sizes = [np.nanmedian(np.abs(column.numbers)) for column in columns if np.isfinite(column.numbers).any()]
    return len(sizes) == len(columns) and max(sizes) < 9 * min(sizes)


def _choices(columns: list[SheetColumn]) -> str:
    levels = as_flags({"stack": {"Name": [column.heading for column in columns]}})
    return (
        f"Give {flag('repeats', *columns)} if they measure one run again, {flag('stack', *columns)} if each was set "
        f"up afresh, or {levels} if they belong to the levels of a factor (repeats=, stack=)."
    )


def _announce_columns(reading: Reading, name: str, columns: list[SheetColumn], concerned: str) -> None:
    headings = [column.heading for column in columns]
    statement = f"{few(headings)} are taken as repeated measurements of each run, and their mean is analysed as {name}."
    notice = Notice(statement, Topic.REPEATS, (concerned,))
    if not reading.are_repeats_named:
        rival = Rival("each was set up afresh", {"stack": headings})
        text = f"{statement} {_choices(columns)} For different responses, {TO_UNDO}."
        notice = notice._replace(text=text, rivals=(rival,), statement=statement)
    reading.notices.append(notice)
    reading.arguments.setdefault("repeats", headings)


def _means(values: Floats, runs: Labels) -> Floats:
    """Of each run's values, leaving out those that are missing."""
    known = ~np.isnan(values)
    with np.errstate(all="ignore"):
        return np.bincount(runs, np.where(known, values, 0)) / np.bincount(runs, known)


def _summarise(name: str, values: Floats, runs: Labels) -> tuple[dict[str, Floats], Repeats]:
    """The mean of each run's values, and the log of their standard deviation, as responses."""
    mean, counts = _means(values, runs), np.bincount(runs, ~np.isnan(values)).astype(np.intp)
    with np.errstate(all="ignore"):
        deviation = np.sqrt(_means((values - mean[runs]) ** 2, runs) * counts / (counts - 1))
        spread = np.where(deviation > 1e-12 * np.abs(mean), np.log(deviation), np.nan)
    return {name: mean, SPREAD + name: spread}, Repeats(SPREAD + name, counts)


class Measured(NamedTuple):
    """As in `Observed`."""

    responses: dict[str, Floats]
    named_responses: tuple[str, ...]
    repeats: dict[str, Repeats]
    covariates: dict[str, Floats]
    trials: Floats | None


def settle_the_rest(reading: Reading, factors: list[Split]) -> None:
    """What is left is a response if it holds numbers that vary, or nothing yet, and otherwise a note."""
    first, last = min(factor.position for factor in factors), max(factor.position for factor in factors)
    for column in reading.open_columns(Headed.NONE, *UNITS):
        if column.position < first and column.is_serial and len(column.labels) == reading.n_runs:
            reading.set_role(column, Role.ORDER)
    _read_words_as_results(reading, last)
    rest = reading.open_columns()
    outside = [column for column in rest if not first < column.position < last and _could_be_response(column, first)]
    outside += reading.having(Role.RESPONSE)
    first_measured = min((column.position for column in outside if 2 * len(column.labels) > reading.n_runs), default=-1)
    for column in rest:
        is_among = first < column.position < last and column.hint is not Headed.NOTE
        is_covariate = is_among and column.hint is Headed.NONE and (outside or column.is_gap.all())
        is_response = _could_be_response(column, first) and not (is_covariate or reading.stacked)
        if reading.are_factors_named and len(column.labels) == 2 and column.hint is not Headed.RESPONSE:
            is_response = is_response and column.position > last and -1 not in column.amounts
        reading.set_role(column, Role.RESPONSE if is_response else Role.NOTE)
        if reading.are_factors_named or column.hint is Headed.RESPONSE:
            continue
        most_levels = min(6 if column.could_be_results else MAX_LEVELS, reading.n_runs // 2)
        has_levels = 2 < len(column.labels) <= most_levels and not column.is_gap.any()
        if (is_among or column.hint is Headed.FACTOR) and (len(column.labels) != 2 or column.is_gap.any()):
            fault = "does not have evenly used levels that are crossed with theirs"
            fault = "is empty" if column.is_gap.all() else "never changes" if len(column.labels) == 1 else fault
            fate = "taken as a response" if is_response else "left out"
            reading.warn(f"{column.heading} stands among the factors but {fault}, so it is {fate}.")
        elif column.hint is Headed.NONE and has_levels and column.position < first_measured:
            reading.doubt(column, f"has {len(column.labels)} levels, but is not taken as a factor", Role.FACTOR)


def _read_words_as_results(reading: Reading, last_factor: int) -> None:
    """Ticks and times of day look the same, so that takes a name, a heading, or a sheet without other results."""
    after = [column for column in reading.open_columns(Headed.NONE) if column.position > last_factor]
    columns = [*reading.having(Role.RESPONSE), *reading.open_columns(Headed.RESPONSE)]
    if not columns and not any(column.could_be_results for column in after):
        columns = [column for column in after if len(column.labels) > 2 or not follow_each_other(column.codes)]
    for column in columns:
        if not column.could_be_results and (found := as_results(column)):
            typed = column.cells
            column.reread(found[0])
            column.cells = typed  # which a follow-up copies
            reading.warn(f"{column.heading} is read as {found[1]}.", responses=[column.heading])


def _could_be_response(column: SheetColumn, first_factor: int) -> bool:
    if column.hint in (Headed.NOTE, Headed.FACTOR, Headed.REPLICATE) or not column.could_be_results:
        return False
    if (
        column.position < first_factor
        and column.counts_up
        and (np.diff(column.counts[np.argsort(column.amounts)]) <= 0).all()
    ):
        return False  # it numbers the runs of each block
    if column.is_gap.all():
        return column.position > first_factor or column.hint is Headed.RESPONSE
    return len(column.labels) > 1 or column.hint is Headed.RESPONSE


def read_measures(reading: Reading, named: Measures, run_of_row: Labels | None) -> Measured:
    runs = np.arange(reading.n_runs) if run_of_row is None else run_of_row
    sets = {column.heading: [column] for column in reading.having(Role.RESPONSE)}
    wanted = named.responses
    for name, columns in _sets_of_columns(reading, named.repeats, wanted).items():
        _announce_columns(reading, name, columns, SPREAD + name if wanted == [SPREAD + name] else name)
        headings = [sets.pop(column.heading)[0].heading for column in columns]
        wanted = [
            name if own in headings else SPREAD + name if own.removeprefix(SPREAD) in headings else own
            for own in wanted
        ]
        sets[name] = columns
    trials = _trials(reading, named.trials)
    responses: dict[str, Floats] = {}
    repeated: dict[str, Repeats] = {}
    for name, columns in sets.items():
        values = np.concatenate([_numbers(reading, column, "response") for column in columns])
        runs_of_values = np.tile(runs, len(columns))
        if run_of_row is None and len(columns) == 1:
            responses[name] = values
        elif trials is not None:
            # Counts add up. A run with a count missing has no result, as the trials are those of all its counts.
            responses[name] = np.bincount(runs_of_values, values).astype(float)
        else:
            summary, repeated[name] = _summarise(name, values, runs_of_values)
            responses |= summary
    if unknown := next((name for name in wanted if name not in responses), None):
        if unknown.startswith(SPREAD):
            raise ValueError(
                f"There is no {unknown}, since no run is measured twice. Name them with --repeats (repeats=)."
            )
        reading.column(unknown)
    order = np.arange(1.0, reading.n_runs + 1) if reading.run_numbers is None else reading.run_numbers.astype(float)
    covariates = {
        RUN_ORDER if column is None else column.heading: order
        if column is None
        else _numbers(reading, column, "covariate")
        for column in named.covariates
    }
    if None in named.covariates and reading.run_numbers is None:
        reading.warn("No column gives the run order, so the runs are taken to have been done in the order of the rows.")
    return Measured(
        responses,
        tuple(dict.fromkeys(wanted)),
        repeated,
        {name: _means(values, runs) for name, values in covariates.items()},
        None if trials is None else np.bincount(runs, trials).astype(float) * max(1, len(named.repeats)),
    )


def _numbers(reading: Reading, column: SheetColumn, noun: str) -> Floats:
    unread = np.flatnonzero(np.isnan(column.numbers) & ~column.is_gap[column.codes])
    if not column.could_be_results:
        example = ", such as 0 and 1 for fail and pass" if noun == "response" else ""
        raise ValueError(
            f"The {noun} {column.heading} holds text, not numbers: {reading.cells(column, unread[:3])}. "
            f"Give each as a number{example}."
        )
    if len(unread):
        reading.warn(
            f"In {column.heading}, text is taken as no result: {reading.cells(column, unread)}.",
            responses=[column.heading] if noun == "response" else (),
        )
    return column.numbers


def _trials(reading: Reading, trials: SheetColumn | float | None) -> Floats | None:
    if not isinstance(trials, SheetColumn):
        return None if trials is None else np.full(reading.n_runs, trials)
    counts = _numbers(reading, trials, "column of trials")
    if len(wrong := np.flatnonzero((counts < 0) | (counts % 1 > 0))):
        raise ValueError(f"The trials must be whole numbers, but in {trials.heading}, {reading.cells(trials, wrong)}.")
    return counts


def warn_of_runs_without_use(reading: Reading, sheet: Observed) -> None:
    """The runs and blocks without results, and a run that has a block to itself."""

    def runs(marks: np.ndarray) -> str:
        numbers = np.arange(1, len(marks) + 1) if sheet.run_numbers is None else sheet.run_numbers
        return numbered_runs(numbers[marks].tolist())

    blocks, strata = sheet.blocks, sheet.plan.table.strata
    sizes = np.bincount(blocks)
    alone = sizes[blocks] == 1
    if (
        len(strata) == 1
        and not sheet.hard_to_change
        and 0 < 4 * alone.sum() <= len(blocks)
        and np.median(sizes[blocks]) > 1
    ):
        subject = "is alone in its block" if alone.sum() == 1 else "are each alone in their block"
        reading.warn(
            f"{runs(alone).capitalize()} {subject}, and such a run says nothing about the factors, as it cannot be "
            "told from its block. If it is a rerun under the conditions of another block, give it that block's label."
        )
    # A response without any result is still to be measured.
    spreads = {found.spread for found in sheet.repeats.values()}
    missing = {name: np.isnan(values) for name, values in sheet.responses.items() if name not in spreads}
    missing = {name: marks for name, marks in missing.items() if not marks.all()}
    if not missing:
        return
    no_results = np.logical_and.reduce(list(missing.values()))
    not_started = (np.bincount(blocks, ~no_results) == 0) & ((sizes > 1) | (len(strata) == 1))
    if not_started.any():
        noun = "Whole plot" if sheet.hard_to_change else "Block"
        names = [sheet.block_names[block] for block in np.flatnonzero(not_started)]
        names = [name[len(noun) :].strip() if name.lower().startswith(f"{noun.lower()} ") else name for name in names]
        names = [f"({name})" if ", " in name else name for name in names]
        reading.warn(f"{noun}s {few(names)} have no results." if names[1:] else f"{noun} {names[0]} has no results.")
    if (failed := no_results & ~not_started[blocks]).any():
        verb = "have" if failed.sum() > 1 else "has"
        reading.warn(f"{runs(failed).capitalize()} {verb} no results.", Topic.MISSING_RESULTS)
    by_runs: dict[str, list[str]] = {}
    for name, marks in missing.items():
        if (marks & ~no_results).any():
            by_runs.setdefault(runs(marks & ~no_results), []).append(name)
    for which, names in by_runs.items():
        reading.warn(f"There is no result for {listing(names)} in {which}.", Topic.MISSING_RESULTS)
