"""The sheet of a follow-up: the old rows as they are, and then the new ones in a random order.

Stored experiments depend on every rule here, so none may ever change.
"""

from collections.abc import Sequence
from math import prod
from typing import Any

import numpy as np

from . import follow_up
from .follow_up import Cell, Finished, OldColumn
from .old_rows import coded_row, planned_rows
from .plan import Plan
from .run_sheet import (
    BOOKKEEPING,
    Sheet,
    checked_responses,
    checked_seed,
    factor_columns,
    make_sheet,
    random_order,
    randomised,
    sheet_settings,
    unit_columns,
)
from .runs import Labels


def sheet_of(plan: Plan, seed: Any, coded: bool = False, responses: Sequence[str] | str = ()) -> Sheet:
    """The run sheet of any plan."""
    if plan.follow_up is None:
        return make_sheet(plan, seed, coded, responses)
    seed = checked_seed(seed)
    old = plan.follow_up.finished or planned_rows(plan.first_stage, seed)
    columns = with_readings(old, _columns_of_runs(old, _NewRows(plan, old, seed), coded))
    # A response that the old rows hold already has its column.
    with_results = [column.heading for column in old.columns if column.continuation == follow_up.EMPTY]
    names = [name for name in ([responses] if isinstance(responses, str) else responses) if name not in with_results]
    columns |= {name: [None] * len(columns["run"]) for name in checked_responses(names, list(columns))}
    return Sheet(columns, sheet_settings(plan, seed, bool(coded)))


def _columns_of_runs(old: Finished, new: "_NewRows", coded: bool) -> dict[str, list[Any]]:
    columns = {column.heading: [*column.cells, *new.cells(column)] for column in old.columns}
    for heading, _, continuation, factors in old.columns:
        if coded and continuation == follow_up.FACTOR and new.plan.factors.n_levels[factors[0]] == 2:
            columns[heading] = [row[factors[0]] for row in (*old.settings, *new.settings)]
    return columns


def with_readings(old: Finished, columns: dict[str, list[Cell]]) -> dict[str, list[Cell]]:
    """From a cell for each run, old and then new, to one for each row."""
    if old.readings is None:
        return columns
    usual, new_runs = old.readings.usual_rows, range(len(old.blocks), len(columns["run"]))
    runs = [*old.readings.runs, *(run for run in new_runs for _ in usual)]
    rows = {heading: [cells[run] for run in runs] for heading, cells in columns.items()}
    for heading, cells in old.readings.cells:
        rows[heading][: len(cells)] = cells
        if heading in old.readings.counters:
            rows[heading][len(cells) :] = [cells[row] for row in usual] * len(new_runs)
    return rows


def numbered_columns(plan: Plan, seed: int) -> dict[str, list[int]]:
    """`run`, `block`, `std_order` and the planned codes of the factors, all as numbers, to compare a sheet with.

    The old rows of a follow-up may hold labels there, or settings that were missed.
    """
    if plan.follow_up is None:
        columns = make_sheet(plan, seed, coded=True).columns
        settings = plan.table.settings[np.array(columns["std_order"]) - 1]
        return columns | dict(zip(factor_columns(plan.factors.names), settings.T.tolist(), strict=True))
    old = plan.follow_up.finished or planned_rows(plan.first_stage, seed)
    new = _NewRows(plan, old, seed)
    columns, numbered = _columns_of_runs(old, new, coded=False), {}
    for heading in (*BOOKKEEPING, *(stratum.name for stratum in unit_columns(plan))):
        cells = columns[heading]
        places = {cell: place for place, cell in enumerate(dict.fromkeys(cells), 1)}
        numbered[heading] = cells if all(isinstance(cell, int) for cell in cells) else [places[cell] for cell in cells]
    codes = np.array([*old.settings, *new.settings])
    is_rounded = [count == 2 and at not in plan.factors.quadratic for at, count in enumerate(plan.factors.n_levels)]
    planned, resting = np.where(is_rounded, np.sign(codes), codes), list(plan.resting_factors)
    planned[len(old.settings) :, resting] = codes[len(old.settings) :, resting]
    codes = planned.astype(int) if np.array_equal(planned, planned.round()) else planned
    return numbered | dict(zip(factor_columns(plan.factors.names), codes.T.tolist(), strict=True))


class _NewRows:
    """The new runs in the order of doing."""

    def __init__(self, plan: Plan, old: Finished, seed: int) -> None:
        assert plan.follow_up is not None
        self.plan, self.old, self.n_old = plan, old, plan.follow_up.n_old
        self.traces_units = plan.follow_up.traces_units
        # For each old row with a result, its place in the plan's table.
        self.old_places = list(range(self.n_old))
        if self.traces_units and plan.follow_up.finished is None:
            order_column = next(column for column in old.columns if column.heading == "std_order")
            self.old_places = (np.array(order_column.cells) - 1).tolist()
        runs = plan.table.chosen(slice(self.n_old, None))
        if unit_columns(plan):
            order = random_order(runs, seed, in_units=True)
            self.rows, self.blocks = order.runs.tolist(), order.blocks.tolist()
        else:
            # Numbering on from the old runs gives the new ones an order of their own, though the seed is the same.
            blocks = randomised(runs.blocks, seed, first=self.n_old + 1)
            self.rows = [number - self.n_old - 1 for block in blocks for number in block]
            self.blocks = [label for label, block in enumerate(blocks, 1) for _ in block]
        self.settings = [coded_row(row) for row in runs.settings[self.rows].tolist()]
        varied = [factor for factor in runs.quadratic if factor not in plan.resting_factors]
        is_centre = np.count_nonzero(runs.settings[:, varied], axis=1) == 0 if varied else runs.centre
        self.centre: list[bool] = is_centre[self.rows].tolist()
        self.held = dict(plan.follow_up.held_cells)
        # Only then can a new run have settings between the levels that no old one has.
        self.has_other_settings = bool(runs.quadratic or self.held or (any(self.centre) and not any(old.centre)))
        # Replicates that share a block count as one, since a label must not cut a block.
        replicates = runs.blocks // plan.parts[-1].blocks if plan.parts else runs.strata[0].labels
        self.replicates: list[int] = (replicates[self.rows] + 1).tolist()

    def cells(self, column: OldColumn) -> list[Cell]:
        counts = {
            follow_up.RUN: list(range(1, len(self.blocks) + 1)),
            follow_up.BLOCK: self.blocks,
            follow_up.STANDARD_ORDER: [row + 1 for row in self.rows],
            follow_up.REPLICATE: self.replicates,
        }
        if self.traces_units and column.continuation == follow_up.BLOCK:
            return self._labelled(column, self.plan.table.blocks)
        if self.traces_units and column.continuation == follow_up.REPLICATE:
            fixed = [stratum.labels for stratum in self.plan.table.fixed]
            return self._labelled(column, fixed[0] if fixed else np.zeros(self.plan.runs, np.intp))
        if column.continuation in counts:
            return _numbered_on(column.cells, counts[column.continuation])
        if column.continuation == follow_up.CENTRE_MARK:
            return _as_before(column.cells, self.old.centre, self.centre)
        if column.continuation in (follow_up.FACTOR, follow_up.PRODUCT):
            old, new = (
                [prod(row[factor] for factor in column.factors) for row in rows]
                for rows in (self.old.settings, self.settings)
            )
            cells = _as_before(column.cells, old, new)
            if column.continuation == follow_up.PRODUCT:
                by_code = dict(zip(old, column.cells, strict=True))
                return _filled_in(cells, new, by_code) if self.has_other_settings else cells
            (factor,) = column.factors
            levels = self.plan.factors.level_of(factor)  # for one that no old row has
            held = self.held.get(self.plan.factors.names[factor])
            return [levels.get(code, held) if cell is None else cell for cell, code in zip(cells, new, strict=True)]
        if column.continuation == follow_up.UNIT:
            return self._units(column)
        if column.continuation == follow_up.TREATMENT:
            return self._treatments(column)
        return [self.held.get(column.heading)] * len(self.blocks)

    def _units(self, column: OldColumn) -> list[Cell]:
        labels = next((stratum.labels for stratum in self.plan.table.strata if stratum.name == column.heading), None)
        return _numbered_on(column.cells, self.blocks) if labels is None else self._labelled(column, labels)

    def _labelled(self, column: OldColumn, labels: Labels) -> list[Cell]:
        """An old unit keeps its label, and new ones are numbered on in the order of doing."""
        old, new = labels[self.old_places].tolist(), labels[self.n_old :][self.rows].tolist()
        cells = [cell for row, cell in enumerate(column.cells) if row not in self.old.lost]
        known = dict(zip(old, cells, strict=True))
        fresh = [unit for unit in dict.fromkeys(new) if unit not in known]
        known |= zip(fresh, _numbered_on(column.cells, list(range(1, len(fresh) + 1))), strict=True)
        return [known[unit] for unit in new]

    def _treatments(self, column: OldColumn) -> list[Cell]:
        """Labels such as ab or +-+, if the old ones were made that way; otherwise those of equal old runs."""
        letters = [name.lower() for name in self.plan.factors.names]

        def by_letters(row: Sequence[float]) -> str:
            return "".join(letter for letter, code in zip(letters, row, strict=True) if code > 0) or "(1)"

        def by_signs(row: Sequence[float]) -> str:
            return "".join("+" if code > 0 else "-" if code < 0 else "0" for code in row)

        known = _as_before(column.cells, self.old.settings, self.settings)
        for label in (by_signs,) if self.has_other_settings else (by_letters, by_signs):
            pairs = zip(self.old.settings, column.cells, strict=True)
            if all(label(row) == str(cell).lower().replace("−", "-") for row, cell in pairs if max(row) > 0):
                return [label(row) if cell is None else cell for row, cell in zip(self.settings, known, strict=True)]
        return known


def _as_before(cells: Sequence[Cell], old_keys: Sequence[Any], new_keys: Sequence[Any]) -> list[Cell]:
    """For each new row, the cell of the first old row that has its key."""
    first: dict[Any, Cell] = {}
    for key, cell in zip(old_keys, cells, strict=True):
        first.setdefault(key, cell)
    return list(map(first.get, new_keys))


def _filled_in(cells: list[Cell], codes: list[float], old: dict[float, Cell]) -> list[Cell]:
    """A coded column or a product goes on in a straight line through its cells at -1 and +1, or else with the code."""
    low, high = old.get(-1), old.get(1)
    if not (isinstance(low, int | float) and isinstance(high, int | float)):
        low, high = -1, 1
    values = coded_row([round((low + high + code * (high - low)) / 2, 12) for code in codes])
    return [value if cell is None else cell for cell, value in zip(cells, values, strict=True)]


def _numbered_on(cells: Sequence[Cell], counts: list[int]) -> list[Cell]:
    """Numbers that go on from the old ones. After labels they are text too, and differ from all of those."""
    numbers = [int(cell) for cell in cells if isinstance(cell, int | float) or (cell and cell.isdecimal())]
    if not any(isinstance(cell, str) for cell in cells):
        last = max(numbers, default=0)
        return [last + count for count in counts]
    last = max([*numbers, len(set(cells))])
    return [str(last + count) for count in counts]
