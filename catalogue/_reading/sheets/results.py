"""What was measured in each run: the responses, covariates and trials, and the runs that have no results."""

from typing import NamedTuple

import numpy as np

from ..._model.factors import MAX_LEVELS
from ..._model.observed import Observed, Repeats, Role, Topic
from ..._model.runs import Floats, Labels
from ..._model.sizes import listing
from . import repeats
from .columns import UNITS, Column, Hint
from .levels import Split
from .named_columns import RUN_ORDER, SPREAD, Measures
from .reading import NAME_FACTORS, Reading, few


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
    for column in reading.open_columns(Hint.NONE, *UNITS):
        if (
            column.position < first
            and column.is_whole
            and np.ptp(column.amounts) + 1 == len(column.labels) == reading.n_runs
        ):
            reading.set_role(column, Role.ORDER)
    rest = reading.open_columns()
    outside = [column for column in rest if not first < column.position < last and _could_be_response(column, first)]
    outside += reading.having(Role.RESPONSE)
    first_measured = min((column.position for column in outside if 2 * len(column.labels) > reading.n_runs), default=-1)
    for column in rest:
        is_among = first < column.position < last and column.hint is not Hint.NOTE
        is_covariate = is_among and column.hint is Hint.NONE and (outside or column.is_gap.all())
        is_response = _could_be_response(column, first) and not is_covariate
        if reading.are_factors_named and len(column.labels) == 2 and column.hint is not Hint.RESPONSE:
            is_response = is_response and column.position > last and -1 not in column.amounts
        reading.set_role(column, Role.RESPONSE if is_response else Role.NOTE)
        if reading.are_factors_named or column.hint is Hint.RESPONSE:
            continue
        most_levels = min(6 if column.could_be_results else MAX_LEVELS, reading.n_runs // 2)
        has_levels = 2 < len(column.labels) <= most_levels and not column.is_gap.any()
        if (is_among or column.hint is Hint.FACTOR) and (len(column.labels) != 2 or column.is_gap.any()):
            fault = "does not have evenly used levels that are crossed with theirs"
            fault = "is empty" if column.is_gap.all() else "never changes" if len(column.labels) == 1 else fault
            fate = "taken as a response" if is_response else "left out"
            reading.warn(f"{column.heading} stands among the factors but {fault}, so it is {fate}.")
        elif column.hint is Hint.NONE and has_levels and column.position < first_measured:
            reading.warn(
                f"{column.heading} has {len(column.labels)} levels, but is not taken as a factor. "
                f"If it is one, {NAME_FACTORS}."
            )


def _could_be_response(column: Column, first_factor: int) -> bool:
    if column.hint in (Hint.NOTE, Hint.FACTOR, Hint.REPLICATE) or not column.could_be_results:
        return False
    if column.position < first_factor and column.counts_up and np.ptp(column.counts) == 0:
        return False  # it numbers the runs of each block
    if column.is_gap.all():
        return column.position > first_factor or column.hint is Hint.RESPONSE
    return len(column.labels) > 1 or column.hint is Hint.RESPONSE


def read_measures(reading: Reading, named: Measures, run_of_row: Labels | None) -> Measured:
    runs = np.arange(reading.n_runs) if run_of_row is None else run_of_row
    sets = {column.heading: [column] for column in reading.having(Role.RESPONSE)}
    wanted = named.responses
    for name, columns in repeats.sets_of_columns(reading, named.repeats, wanted).items():
        repeats.announce_columns(reading, name, columns)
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
            summary, repeated[name] = repeats.summarise(name, values, runs_of_values)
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
        {name: repeats.means(values, runs) for name, values in covariates.items()},
        None if trials is None else np.bincount(runs, trials).astype(float) * max(1, len(named.repeats)),
    )


def _numbers(reading: Reading, column: Column, noun: str) -> Floats:
    unread = np.flatnonzero(np.isnan(column.numbers) & ~column.is_gap[column.codes])
    if not column.could_be_results:
        example = ", such as 0 and 1 for fail and pass" * (noun == "response")
        raise ValueError(
            f"The {noun} {column.heading} holds text, not numbers: {reading.cells(column, unread[:3])}. "
            f"Give each as a number{example}."
        )
    if len(unread):
        reading.warn(f"In {column.heading}, text is taken as no result: {reading.cells(column, unread)}.")
    return column.numbers


def _trials(reading: Reading, trials: Column | float | None) -> Floats | None:
    if not isinstance(trials, Column):
        return None if trials is None else np.full(reading.n_runs, trials)
    counts = _numbers(reading, trials, "column of trials")
    if len(wrong := np.flatnonzero((counts < 0) | (counts % 1 > 0))):
        raise ValueError(f"The trials must be whole numbers, but in {trials.heading}, {reading.cells(trials, wrong)}.")
    return counts


def warn_of_runs_without_use(reading: Reading, sheet: Observed) -> None:
    """The runs and blocks without results, and a run that has a block to itself."""

    def runs(marks: np.ndarray) -> str:
        numbers = np.arange(1, len(marks) + 1) if sheet.run_numbers is None else sheet.run_numbers
        return f"run{'s' * (int(marks.sum()) > 1)} {few(sorted(numbers[marks].tolist()))}"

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
