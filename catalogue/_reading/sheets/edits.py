"""Take the roles and levels of a sheet from its saved design, and put each difference between the two into words."""

from collections.abc import Iterator

import numpy as np

from ..._model.factors import CODED, Levels
from ..._model.follow_up import EMPTY, STAGE, FollowUp
from ..._model.observed import Role, Topic
from ..._model.run_sheet import unit_columns
from ..._model.runs import BLOCK
from .columns import GROUPINGS, Column, Hint, read_column
from .levels import level_of
from .matching import Match, Paired, commonest, paired
from .reading import Layer, Reading, few

_MOST_LISTED = 40


def adopt(reading: Reading, match: Match) -> dict[int, str]:
    """Returns the heading that each factor of the design has in the sheet, unless it is gone."""
    plan, edits = match.plan, list(_edits_of_rows(match))
    groupings = {name: match.own_column(name) or match.renamed(match.written[name], []) for name in match.groupings}
    for name, column in groupings.items():
        edits += _edits_of_grouping(match, name, column) if column else ()
    pairs = {pair.planned.heading: pair for pair in match.pairs}
    factors: dict[int, Column] = {}
    for factor, planned in enumerate(match.planned):
        pair = pairs.get(planned.heading)
        if pair is None:
            column = match.renamed(planned.settings, [*factors.values(), *filter(None, groupings.values())])
            if column is None or column.hint is Hint.RESPONSE:
                edits.append(f"the factor {planned.heading} is missing")
                continue
            pair = paired(planned, column)
            edits.append(f"{planned.heading} is now headed {column.heading}")
        levels, changes = _levels_now(reading, match, pair)
        edits += changes
        reading.levels.setdefault(pair.column.heading, levels)
        if len(pair.column.labels) > 1:
            factors[factor] = pair.column
    for edit in edits:
        reading.warn(f"Changed since the design was saved: {edit}.", Topic.EDIT)

    if not reading.are_factors_named:
        layers = [layer.column for layer in reading.structure]
        reading.factors = [
            column for column in factors.values() if column.heading not in reading.roles or column in layers
        ]
        for column in reading.factors:
            reading.set_role(column, Role.FACTOR)
    if plan.follow_up:
        _adopt_stages(reading, match, plan.follow_up)
    headings = {factor: column.heading for factor, column in factors.items()}
    _adopt_strata(reading, match, groupings, headings)
    return headings


def _adopt_stages(reading: Reading, match: Match, follow_up: FollowUp) -> None:
    """A column that the follow-up left empty in its new rows is no block column, whatever its heading."""
    stages = (np.arange(len(match.written["run"])) >= follow_up.n_old + len(follow_up.lost)).astype(np.intp)
    planned = next((stratum.labels for stratum in match.plan.table.strata if stratum.name == STAGE), None)
    if planned is not None and follow_up.finished and planned[: follow_up.n_old].any():  # it had stages already
        places = np.delete(np.arange(follow_up.n_old + len(follow_up.lost)), follow_up.lost)
        # A lost run is not in the plan's table, and goes with the run after it.
        stages = planned[np.searchsorted(places, np.arange(len(stages)))]
    reading.stages = np.zeros(reading.n_runs, np.intp)
    reading.stages[match.present] = stages[match.runs]
    old = follow_up.finished.columns if follow_up.finished else ()
    left_empty = {column.heading for column in old if column.continuation == EMPTY}
    for column in reading.open_columns():
        if column.heading in left_empty and column.hint in GROUPINGS and column.is_gap.any():
            reading.set_role(column, Role.NOTE)


def _adopt_strata(
    reading: Reading, match: Match, groupings: dict[str, Column | None], headings: dict[int, str]
) -> None:
    def column_of(name: str) -> Column | None:
        planned = match.written[name]
        if groupings[name] or reading.are_blocks_named or len(match.present) < reading.n_runs or planned.max() == 1:
            return groupings[name]
        column = read_column(name, list(map(str, planned[match.runs])))
        reading.insert(0, [column])
        reading.warn(
            f"The sheet has lost its {name} column, so the blocks are taken from the saved design.", Topic.EDIT
        )
        return column

    strata = [stratum for stratum in match.plan.table.strata if stratum.name in groupings]
    if unit_columns(match.plan) and not reading.are_blocks_named:
        found = [(stratum, column) for stratum in strata if (column := column_of(stratum.name))]
        # A factor may name its own units.
        found = [pair for pair in found if pair[1].heading not in reading.roles or pair[1] in reading.factors]
        for place, (stratum, column) in enumerate(found):
            within = tuple(outer for outer in range(place) if stratum.is_within(found[outer][0]))
            reading.structure.append(
                Layer(column, within, frozenset(headings.get(factor, "") for factor in stratum.held))
            )
            if column not in reading.factors:
                reading.set_role(column, Role.BLOCK)
    elif (blocks := column_of(BLOCK)) and reading.roles.get(blocks.heading, Role.BLOCK) is Role.BLOCK:
        has_none = reading.are_blocks_named and not reading.having(Role.BLOCK)
        blocks.hint = Hint.WHOLE_PLOT if match.plan.held_factors and not has_none else Hint.BLOCK


def _name(match: Match, row: int | np.intp) -> int:
    """What to call a row of the sheet."""
    column = match.own_column("run")
    return int(column.numbers[row]) if column is not None and column.is_whole else int(row) + 1


def _edits_of_rows(match: Match) -> Iterator[str]:
    noun = "run" if match.has_seed else "std_order"
    if lost := sorted(np.delete(match.written[noun], match.runs).tolist()):
        yield f"{noun}s {few(lost, _MOST_LISTED)} are missing" if lost[1:] else f"{noun} {lost[0]} is missing"
    if added := sorted(_name(match, row) for row in np.delete(np.arange(match.reading.n_runs), match.present)):
        yield f"runs {few(added, _MOST_LISTED)} were added" if added[1:] else f"run {added[0]} was added"
    order = match.own_column("run")
    if match.has_seed and order is not None and order.is_whole:
        # Numbering the runs again after one was dropped changes no order.
        done, planned = (np.argsort(numbers, kind="stable") for numbers in (order.numbers[match.present], match.runs))
        if moved := sorted({_name(match, row) for row in match.present[done[done != planned]]}):
            yield f"runs {few(moved, _MOST_LISTED)} are in another order"


def _edits_of_grouping(match: Match, name: str, column: Column) -> Iterator[str]:
    if column.is_gap.any():
        return
    if moved := match.present[~match.agrees(match.written[name], column)].tolist():
        yield few((f"run {_name(match, row)} is now in {name} {column.cells[row]}" for row in moved), _MOST_LISTED)
    if column.heading.lower() != name.lower():
        yield f"{name} is now headed {column.heading}"


def _levels_now(reading: Reading, match: Match, pair: Paired) -> tuple[Levels, list[str]]:
    """The levels that a factor has in the sheet, and what was changed. Marks its centre points in the reading."""
    column, planned = pair.column, pair.planned.settings[match.runs]
    found = column.codes[match.present]
    usual, now = commonest(planned, found), dict(pair.shown)
    expected, edits = {}, []
    for setting, code in pair.expected.items():
        instead = usual.get(setting)
        is_new = code is None and instead is not None and instead not in pair.expected.values()
        if instead is not None and is_new and (found[planned == setting] == instead).mean() > 0.5:
            code, now[setting] = instead, level_of(column, instead)
            edits.append(f"{column.heading} has {now[setting]} in place of {pair.shown[setting]}")
        expected[setting] = -1 if code is None else code
    changed = np.flatnonzero(np.array([expected.get(setting, -1) for setting in planned.tolist()]) != found)
    cells = (
        f"{column.cells[row][:40] or 'empty'} in run {_name(match, row)} (planned: {pair.shown.get(setting)})"
        for row, setting in zip(match.present[changed].tolist(), planned[changed].tolist(), strict=True)
    )
    if len(changed):
        edits.append(f"{column.heading} is {few(cells, _MOST_LISTED)}")
    if pair.planned.centre is not None:
        reading.centre[match.present] |= (planned == 0) & ~np.isin(found, [expected[-1], expected[1]])
    if not edits:
        column.doubt, column.is_close_call = "", False  # the design says what its numbers mean
    levels = tuple(now[setting] for setting in pair.planned.levels)
    return CODED if levels == CODED else levels, edits
