"""The one reader of run sheets, ours or another program's. docs/sheets.md states its method.

The columns get their roles in the order of trust: from the caller's arguments, the saved design, exact headings,
and last the scores of roles.py.
"""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .._model.factors import MAX_LEVELS
from .._model.observed import Notice, Observed, Role
from .._model.plan import Plan
from .._model.runs import Runs
from .._model.sizes import MAX_FACTORS, counted, listing
from .cells import is_table
from .sheets import centres, factor_levels, headed, measurements, records, restatements, sheet_strata, surfaces
from .sheets.doubts import notices_of_doubts
from .sheets.named_columns import Given, take_arguments
from .sheets.partitions import Split, Treatments
from .sheets.repeated_rows import runs_of_rows
from .sheets.roles import choose_roles
from .sheets.run_tables import Candidates, NotARunSheet, RunTable, read_tables
from .sheets.sheet_state import NAME_FACTORS, Reading, few, hinted, numbered_stem
from .sheets.stacking import stack_columns
from .uncalculated import UNCALCULATED, without_uncalculated


def read_sheet(
    sheet: Any, given: Given, encoding: str | None, worksheet: str | None, cells: str | None = None
) -> Observed:
    candidates = read_tables(sheet, encoding, worksheet, cells)
    sources = records.find_sources(sheet, candidates)
    found: dict[str, Observed] = {}
    failures: list[tuple[RunTable, ValueError]] = []
    for table in candidates.tables:
        try:
            records.declare_summarised(table, candidates)
            with np.errstate(over="ignore", invalid="ignore"):  # a huge number is then simply no level
                read = partial(_interpret, table, given, sources)
                found[table.worksheet] = without_uncalculated(read, [column.cells for column in table.columns])
        except ValueError as error:
            failures.append((table, error))
    faults = [(table, error) for table, error in failures if not isinstance(error, NotARunSheet)]
    if not found:
        table, failure = (faults or failures)[0]
        raise ValueError(str(failure) if is_table(sheet) else f"{table.where}: {failure}")
    chosen = _choose_worksheet(candidates, found, faults)
    located = {"encoding": encoding, "worksheet": worksheet, "cells": cells}
    return replace(chosen, arguments={name: str(own) for name, own in located.items() if own} | chosen.arguments)


def _choose_worksheet(
    candidates: Candidates, found: dict[str, Observed], faults: list[tuple[RunTable, ValueError]]
) -> Observed:
    """The first run sheet, or its copy that has the results. A fault in what may be that sheet is not passed over."""
    # Any list may have a column of a few even values, so a design of several factors comes first.
    likeliest = max(
        found.values(),
        key=lambda sheet: (
            bool(sheet.saved),
            min(2, sheet.factors.n_levels.count(2)),
            min(2, len(sheet.factors.names)),
        ),
    )
    names = set(likeliest.factors.names)
    copies = {name: sheet for name, sheet in found.items() if set(sheet.factors.names) == names}
    filled = [name for name, sheet in copies.items() if any(np.isfinite(y).any() for y in sheet.responses.values())]
    if len(filled) > 1:
        raise ValueError(
            f"The worksheets {listing(map(repr, filled))} each hold the sheet, with results. "
            "Name one with --worksheet (worksheet=)."
        )
    chosen = (filled or list(copies))[0]
    places = {table.worksheet: place for place, table in enumerate(candidates.tables)}
    for table, error in faults:
        is_judged = not any(UNCALCULATED in column.cells for column in table.columns)
        if (is_judged and places[table.worksheet] < places[chosen]) or names <= {
            column.heading for column in table.columns
        }:
            raise ValueError(f"{table.where}: {error} Or read sheet {chosen!r}, with --worksheet (worksheet=).")
    others = [grid for grid in candidates.grids if grid.worksheet != chosen and not records.is_summary(grid)]
    if not any(len(grid.lines) > 4 or grid.fault for grid in others):
        return found[chosen]
    where = candidates.tables[places[chosen]].where
    notice = Notice(f"The runs are read from {where}. For another worksheet, give --worksheet (worksheet=).")
    arguments = {"worksheet": chosen, **found[chosen].arguments}
    return replace(found[chosen], notices=(*found[chosen].notices, notice), arguments=arguments)


def _interpret(table: RunTable, given: Given, sources: list[records.DesignSource]) -> Observed:
    columns = list(map(hinted, table.columns))
    reading = Reading(columns, list(map(Notice, table.warnings)), np.zeros(len(columns[0].cells), bool))
    unstacked = given if given.stack in (None, "") else stack_columns(reading, given)
    headed.weigh_headings(reading)
    restatements.expand_treatments(reading)
    measures = take_arguments(reading, unstacked)
    saved = records.use_design(reading, given.design, sources)
    headed.settle_by_headings(reading)
    restatements.find_contrasts(reading)
    surfaces.find_surface(reading)
    centres.settle_centre_points(reading)
    factors = factor_levels.orient(reading, _factors(reading))
    settings = np.column_stack([factor_levels.settings_of(reading, factor) for factor in factors])
    blocking = sheet_strata.settle_strata(reading, factors)
    measurements.settle_the_rest(reading, factors)
    _weigh_doubts(reading, measures.responses)

    every_row = Runs(settings, reading.centre, blocking.strata, tuple(len(factor.levels) for factor in factors))
    described, every_row = surfaces.with_squares(reading, factors, factor_levels.describe(reading, factors), every_row)
    run_of_row = runs_of_rows(reading, every_row, was_randomised=saved is not None)
    rows = np.arange(reading.n_runs) if run_of_row is None else np.unique(run_of_row, return_index=True)[1]
    runs = every_row.chosen(rows)
    sheet = Observed(
        plan=records.with_request(Plan(described, runs), saved),
        table={column.heading: [column.cells[row] for row in rows.tolist()] for column in reading.columns},
        roles={column.heading: reading.roles[column.heading] for column in reading.columns},
        **measurements.read_measures(reading, measures, run_of_row)._asdict(),
        run_of_row=run_of_row,
        rows={column.heading: column.cells for column in reading.columns},
        block_names=sheet_strata.cell_names(blocking.naming, runs.blocks, rows),
        run_numbers=None if reading.run_numbers is None else reading.run_numbers[rows],
        restated=reading.restated,
        other_names=_other_names(reading, factors),
        saved=saved.plan if saved else None,
        reread=partial(_reread, table, given._replace(design=saved.record if saved else None)),
    )
    measurements.warn_of_runs_without_use(reading, sheet)
    doubts = notices_of_doubts(reading, Treatments(factors, reading.centre), blocking)
    notices = {notice.text: notice for notice in (*reading.notices, *doubts)}
    arguments = {"factors": factor_levels.as_argument(described, factors), "block": blocking.argument}
    return replace(sheet, notices=tuple(notices.values()), arguments=arguments | reading.arguments)


def _reread(table: RunTable, given: Given, **changes: Any) -> Observed:
    with np.errstate(over="ignore", invalid="ignore"):
        return _interpret(table, given._replace(**changes), [])


def _factors(reading: Reading) -> list[Split]:
    known = [factor_levels.named_factor(reading, column) for column in reading.factors or reading.curved]
    if reading.are_factors_named:
        restatements.find_restatements_of_named(reading, known)
    factors = choose_roles(reading, known)
    if not reading.are_factors_named:
        factors = restatements.without_restatements(reading, factors)
    if not reading.factors:
        factors = sheet_strata.without_holding_units(reading, factors)
        factors = sheet_strata.without_nested_labels(reading, factors)
    if reading.factors and (added := [found.heading for found in factors if found not in known]):
        reading.warn(f"Taken as a factor, though not in the saved design: {few(added)}.")
    if not reading.factors:
        factors = sorted(
            [*factors, *sheet_strata.factors_of_structure(reading, factors)], key=lambda found: found.position
        )
    is_planned = known or reading.is_own_layout or reading.having(Role.BLOCK)
    is_too_little = sum(len(found.levels) - 1 for found in factors) < (1 if is_planned else 2)
    if is_too_little or len(factors) > MAX_FACTORS:
        names = f" ({few(found.heading for found in factors)})" if factors else ""
        raise (NotARunSheet if is_too_little else ValueError)(
            f"The sheet has {counted(len(factors), 'column')} with two levels{names}; it needs 2 to {MAX_FACTORS} "
            f"factors, or one of 3 to {MAX_LEVELS} levels. Give each run a row and each factor a column, or "
            f"{NAME_FACTORS}. If more than the runs was read, say where they are with --cells (cells=)."
        )
    if stray := [
        column.heading for column in reading.quadratic or () if all(column is not own.column for own in factors)
    ]:
        raise ValueError(
            f"{stray[0]} is named as quadratic, but is not taken as a factor. To make it one, {NAME_FACTORS}."
        )
    for found in factors:
        reading.set_role(found.column, Role.FACTOR)
    return factors


def _weigh_doubts(reading: Reading, named_responses: list[str]) -> None:
    """Numbers that could be read in another way matter only in a column that is used."""
    for column in reading.having(Role.FACTOR, Role.RESPONSE, Role.COVARIATE, Role.TRIALS):
        is_unused = (
            reading.roles[column.heading] is Role.RESPONSE and named_responses and column.heading not in named_responses
        )
        if column.is_close_call and not is_unused:
            raise ValueError(column.doubt)
        if column.doubt:
            is_response = reading.roles[column.heading] is Role.RESPONSE and not numbered_stem(column.heading)
            reading.warn(column.doubt, responses=[column.heading] if is_response else ())


def _other_names(reading: Reading, factors: list[Split]) -> dict[str, int]:
    places = {factor.heading: place for place, factor in enumerate(factors)}
    names = {other: places[heading] for other, heading in reading.restated.items() if heading in places}
    names |= {factor.column.letter: place for place, factor in enumerate(factors) if factor.column.letter}
    names |= {heading.removesuffix(" (factor)"): place for heading, place in places.items()}
    return {name: place for name, place in names.items() if name not in places}
