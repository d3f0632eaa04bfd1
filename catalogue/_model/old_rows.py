"""Keep the rows of a sheet that was read, and note how each of its columns goes on."""

import re
from collections.abc import Collection, Iterable

import numpy as np

from . import follow_up
from .factors import as_typed, quantity
from .follow_up import STAGE, Cell, Finished, OldColumn, Readings
from .observed import Observed, Role
from .plan import Plan
from .run_sheet import BOOKKEEPING, factor_columns, make_sheet, unit_columns
from .runs import BLOCK, Labels, Stratum

_CONTINUATIONS = {
    Role.BLOCK: follow_up.BLOCK,
    Role.WHOLE_PLOT: follow_up.BLOCK,
    Role.REPLICATE: follow_up.REPLICATE,
    Role.CENTRE_MARK: follow_up.CENTRE_MARK,
    Role.ORDER: follow_up.STANDARD_ORDER,
    Role.REPEAT: follow_up.RUN,  # where it names the run that was measured
}
_OF_BOOKKEEPING = dict(zip(BOOKKEEPING, (follow_up.RUN, follow_up.BLOCK, follow_up.STANDARD_ORDER), strict=True))


def finished_rows(sheet: Observed, unknown: Collection[str] = ()) -> Finished:
    """Every column stays, under its own heading. `run`, `block` and `std_order` are added where they are missing.

    The `unknown` columns stay empty in the new rows, whatever their role.
    """
    blocks = _in_order_of_appearance(sheet.blocks)
    units = {stratum.name for stratum in strata_in_new_sheet(sheet)} - {BLOCK, STAGE}
    columns = {}
    for heading, new_heading in new_headings(sheet).items():
        column = _kept_column(sheet, heading)._replace(heading=new_heading)
        if sheet.restated.get(heading, heading) in unknown:
            column = OldColumn(new_heading, column.cells)
        elif new_heading in units and column.continuation != follow_up.FACTOR:
            column = OldColumn(new_heading, column.cells, follow_up.UNIT)
        columns[heading] = column

    kept = [
        column._replace(continuation=_OF_BOOKKEEPING.get(column.heading, column.continuation))
        for column in columns.values()
    ]
    present = {column.heading for column in kept}
    numbers = _run_numbers(sheet), _block_numbers(sheet, blocks), _standard_order(sheet)
    added = [
        OldColumn(heading, tuple(cells), _OF_BOOKKEEPING[heading])
        for heading, cells in zip(BOOKKEEPING, numbers, strict=True)
        if heading not in present
    ]
    settings = tuple(map(coded_row, sheet.settings.tolist()))
    return Finished(
        (*added, *kept), settings, tuple(sheet.centre.tolist()), tuple(blocks), _lost_rows(sheet), _readings(sheet)
    )


def coded_row(settings: Iterable[float]) -> tuple[float, ...]:
    """With whole numbers as integers, which a sheet shows without a point."""
    return tuple(int(code) if code == int(code) else code for code in settings)


def new_headings(sheet: Observed) -> dict[str, str]:
    """Each column's heading in the new sheet, by its old one."""
    names = sheet.factors.names
    headings = {heading: heading for heading in sheet.table} | dict(zip(names, factor_columns(names), strict=True))
    if headings.get(BLOCK) == BLOCK and not _labels_the_blocks(sheet.table[BLOCK], sheet.blocks.tolist()):
        # Formulas need a `block` that tells all blocks apart.
        while headings[BLOCK] in sheet.table:
            headings[BLOCK] = f"given {headings[BLOCK]}"
    return headings


def strata_in_new_sheet(sheet: Observed) -> list[Stratum]:
    """Those of a block structure are named after their columns. Plain blocks and whole plots go by `block`."""
    strata, headings = sheet.plan.table.strata, new_headings(sheet)
    own = [stratum for stratum in strata if stratum.name != STAGE]
    has_columns = all(name.split(":")[0] in headings or name in headings for name, _, _ in own)
    if len(strata) > 2 or (has_columns and (len(own) > 1 or (sheet.saved and unit_columns(sheet.saved)))):
        return [stratum._replace(name=headings.get(stratum.name, stratum.name)) for stratum in strata]
    return [stratum._replace(name=name) for stratum, name in zip(strata[::-1], (BLOCK, STAGE), strict=False)][::-1]


def _lost_rows(sheet: Observed) -> tuple[int, ...]:
    """Those that lack a result. A response that was measured only now and then does not count, nor a blank sheet."""
    spreads = {repeats.spread for repeats in sheet.repeats.values()}
    present = [np.isfinite(values) for name, values in sheet.responses.items() if name not in spreads]
    most = max((marks.sum() for marks in present), default=0)
    usual = [marks for marks in present if 2 * marks.sum() > most]
    is_complete = np.logical_and.reduce(usual) if usual else np.ones(1, bool)
    return tuple(np.flatnonzero(~is_complete).tolist()) if is_complete.any() else ()


def _readings(sheet: Observed) -> Readings | None:
    if sheet.run_of_row is None:
        return None
    runs, headings = sheet.run_of_row.tolist(), new_headings(sheet)
    varying = [
        heading
        for heading, cells in sheet.rows.items()
        if sheet.roles[heading] is not Role.FACTOR and list(cells) != [sheet.table[heading][run] for run in runs]
    ]
    return Readings(
        tuple(runs),
        tuple((headings[heading], _typed(sheet.rows[heading])) for heading in varying),
        tuple(headings[heading] for heading in varying if sheet.roles[heading] is Role.REPEAT),
    )


def _typed(texts: list[str]) -> tuple[Cell, ...]:
    return tuple(as_typed(text) if text else None for text in texts)


def planned_rows(plan: Plan, seed: int) -> Finished:
    """The rows of a plan's own sheet for a seed."""
    columns, headings = make_sheet(plan, seed).columns, factor_columns(plan.factors.names)
    kept = [OldColumn(heading, tuple(columns[heading]), _OF_BOOKKEEPING[heading]) for heading in BOOKKEEPING]
    kept += [OldColumn(stratum.name, tuple(columns[stratum.name]), follow_up.UNIT) for stratum in unit_columns(plan)]
    kept += [OldColumn(name, tuple(columns[name]), follow_up.FACTOR, (place,)) for place, name in enumerate(headings)]
    runs, order = plan.table, [number - 1 for number in columns["std_order"]]
    settings = tuple(map(tuple, runs.settings[order].tolist()))
    blocks = tuple(label - 1 for label in columns["block"])
    return Finished(tuple(kept), settings, tuple(runs.centre[order].tolist()), blocks)


def _kept_column(sheet: Observed, heading: str) -> OldColumn:
    names, role = sheet.factors.names, sheet.roles[heading]
    cells = _typed(sheet.table[heading])
    if role is Role.FACTOR:
        factor = names.index(heading)
        return OldColumn(heading, _factor_cells(sheet, factor, cells), follow_up.FACTOR, (factor,))
    if heading in sheet.responses:
        return OldColumn(heading, tuple(map(_result, cells, sheet.responses[heading].tolist())))
    source = sheet.restated.get(heading, heading)
    if source in names or source not in sheet.roles:
        multiplied = [source] if source in names else source.split(":")
        if set(multiplied) <= set(names):
            return OldColumn(heading, cells, follow_up.PRODUCT, tuple(map(names.index, multiplied)))
        return OldColumn(heading, cells, follow_up.TREATMENT)
    role = sheet.roles[source]
    if role is Role.ORDER and list(cells) == _run_numbers(sheet):
        return OldColumn(heading, cells, follow_up.RUN)
    if role is Role.BLOCK and Role.WHOLE_PLOT in sheet.roles.values():
        return OldColumn(heading, cells, follow_up.REPLICATE)  # it holds whole plots, and so must in the new rows
    return OldColumn(heading, cells, _CONTINUATIONS.get(role, follow_up.EMPTY))


def _factor_cells(sheet: Observed, factor: int, cells: tuple[Cell, ...]) -> tuple[Cell, ...]:
    """A level that is a number stays one, though the file wrote it as 1,5 or 1.50."""
    levels = map(sheet.factors.level_of(factor).get, sheet.settings[:, factor].tolist())
    return tuple(level if isinstance(level, int | float) else cell for level, cell in zip(levels, cells, strict=True))


def _result(cell: Cell, value: float) -> Cell:
    """The number, if that is all that the cell holds. Text such as "failed" or "12 g" is kept."""
    is_number = isinstance(cell, str) and (quantity(cell) is not None or re.fullmatch(r"[-+−]?[0-9.,' ]+", cell))
    return value if is_number and np.isfinite(value) else cell


def _in_order_of_appearance(labels: Labels) -> list[int]:
    numbers: dict[int, int] = {}
    return [numbers.setdefault(label, len(numbers)) for label in labels.tolist()]


def _labels_the_blocks(cells: list[str], blocks: list[int]) -> bool:
    return len(set(cells)) == len(set(blocks)) == len(set(zip(cells, blocks, strict=True)))


def _run_numbers(sheet: Observed) -> list[int]:
    return list(range(1, len(sheet.blocks) + 1)) if sheet.run_numbers is None else sheet.run_numbers.tolist()


def _block_numbers(sheet: Observed, blocks: list[int]) -> list[int]:
    """The sheet's own, if its blocks are numbered."""
    own = [as_typed(name) for name in sheet.block_names]
    if own and all(isinstance(number, int) for number in own):
        return [int(own[block]) for block in sheet.blocks.tolist()]
    return [block + 1 for block in blocks]


def _standard_order(sheet: Observed) -> list[int]:
    """Yates order in the first factors that tell the runs apart, and then the centre points."""
    high = sheet.plan.table.level_numbers()
    keys: list[Labels] = []
    n_kinds = 1
    for column in high.T:
        if (more := len(np.unique(np.column_stack([*keys, column])[~sheet.centre], axis=0))) > n_kinds:
            keys, n_kinds = [*keys, column], more
    return (np.argsort(np.lexsort([*keys, sheet.centre])) + 1).tolist()
