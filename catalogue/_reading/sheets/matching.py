"""Compare a sheet with its saved design.

A `Match` finds each row among the planned runs. `adopt` then takes the roles and levels from the design, and puts
each difference between the two into words.
"""

from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ..._model.factors import CODED, Level, Levels
from ..._model.follow_up import EMPTY, STAGE, FollowUp
from ..._model.follow_up_sheet import numbered_columns
from ..._model.observed import Role, Topic
from ..._model.run_sheet import factor_columns, unit_columns
from ..._model.runs import BLOCK, Labels, Marks
from ..cells import trimmed
from .named_columns import Record
from .partitions import codes_of, level_of
from .sheet_state import GROUPINGS, Headed, Layer, Reading, SheetColumn, few, sheet_column

_LEAST_AGREEMENT = 0.6  # two fractions that differ in a generator agree in half of their runs
_UNPLANNED = -1

_MOST_LISTED = 40


class Planned(NamedTuple):
    """One factor of the sheet as it was written."""

    heading: str
    settings: Labels  # for each run
    levels: dict[int, Level]  # by setting
    centre: Level | None  # if some run has it
    is_quadratic: bool
    held: dict[Any, Level]  # the setting at which a follow-up holds it, if any


class Paired(NamedTuple):
    """A planned factor, and its column in the sheet."""

    planned: Planned
    column: SheetColumn
    shown: dict[int, Level]  # by setting: as the sheet should have it, which may be coded
    expected: dict[int, int | None]  # by setting: the column's code for that, if it has one


def paired(planned: Planned, column: SheetColumn) -> Paired:
    def spelt(shown: dict[int, Level]) -> Paired:
        codes = codes_of(column, list(shown.values()))
        return Paired(planned, column, shown, dict(zip(shown, codes, strict=True)))

    column.spell_as(planned.levels.values())
    real = spelt(planned.held | planned.levels | ({} if planned.centre is None else {0: planned.centre}))
    if (len(planned.levels) > 2 and not planned.is_quadratic) or _n_levels_found(real) == len(planned.levels):
        return real
    coded = spelt({setting: setting for setting in real.shown})
    return coded if _n_levels_found(coded) == len(planned.levels) else real


def _n_levels_found(pair: Paired) -> int:
    return sum(pair.expected[setting] is not None for setting in pair.planned.levels)


def commonest(planned: Labels, found: Labels) -> dict[int, int]:
    """For each planned value, the value that the sheet most often has in its place; no two get the same."""
    usual: dict[int, int] = {}
    taken = set()
    for (value, code), _ in Counter(zip(planned.tolist(), found.tolist(), strict=True)).most_common():
        if value not in usual and code not in taken:
            usual[value] = code
            taken.add(code)
    return usual


class Match:
    """A sheet beside the one that a design gives. After `find`, it knows which rows are which planned runs."""

    def __init__(self, reading: Reading, record: Record) -> None:
        self.reading, self.record, self.plan, self.has_seed = reading, record, record.plan, record.seed is not None
        self.written = {name: np.array(cells) for name, cells in numbered_columns(self.plan, record.seed or 0).items()}
        self.columns = {column.heading: column for column in reading.columns}
        factors = self.plan.factors
        self.planned = []
        for factor, heading in enumerate(factor_columns(factors.names)):
            is_quadratic, real = factor in factors.quadratic, factors.level_of(factor)
            levels: dict[Any, Any] = {setting: real[setting] for setting in factors.settings(factor)}
            centre = factors.centre(factor) if 0 in self.written[heading] and not is_quadratic else None
            held = {}
            if self.plan.follow_up and factor in self.plan.resting_factors:  # its last row is a new one
                held[self.written[heading][-1].item()] = dict(self.plan.follow_up.held_cells)[factors.names[factor]]
            self.planned.append(Planned(heading, self.written[heading], levels, centre, is_quadratic, held))
        self.pairs = [
            paired(each, column) for each in self.planned if (column := self.columns.get(trimmed(each.heading)))
        ]
        self.groupings = ["block", *(stratum.name for stratum in unit_columns(self.plan))]
        self.present = self.runs = np.zeros(0, np.intp)  # the rows that are planned runs, and their written places

    def own_column(self, heading: str) -> SheetColumn | None:
        loosely = (column for column in self.reading.columns if column.heading.lower() == heading.lower())
        return self.columns.get(heading) or next(loosely, None)

    def find(self) -> bool:
        """Whether the sheet is this plan's."""
        with_levels = [pair for pair in self.pairs if _n_levels_found(pair) > 1]
        if 2 * len(with_levels) < len(self.planned) - 1 or not with_levels:
            return False
        return any(self._take(rows) and self._is_same_experiment() for rows in self._matchings(with_levels))

    def _take(self, rows: Labels) -> bool:
        self.present = np.flatnonzero(rows != _UNPLANNED)
        self.runs = rows[self.present]
        return 2 * len(self.present) >= len(rows)

    def _matchings(self, pairs: list[Paired]) -> Iterator[Labels]:
        """The surest first: by std_order, by run, and by the settings."""
        for heading in ("std_order", "run")[: 1 + self.has_seed]:
            if (column := self.own_column(heading)) is not None:
                yield self._by_numbers(column, heading)
        rows = self._by_settings(pairs)
        if (rows != _UNPLANNED).mean() > _LEAST_AGREEMENT:
            yield rows

    def _by_numbers(self, column: SheetColumn, heading: str) -> Labels:
        """A number that recurs is an added run, unless most rows repeat the numbers of another, as measurements do."""
        place = {number: row for row, number in enumerate(self.written[heading].tolist())}
        numbering = self.reading.joint(filter(None, map(self.own_column, ("run", "block", "std_order"))))
        is_repeated = numbering.max() < min(len(column.labels), 0.7 * len(numbering))
        look_up = place.get if is_repeated else place.pop
        return np.array([look_up(number, _UNPLANNED) for number in column.numbers.tolist()])

    def _by_settings(self, pairs: list[Paired]) -> Labels:
        """Whole blocks are matched first, since replicates have the same settings in several."""
        planned = list(
            zip(*([pair.expected[code] for code in pair.planned.settings.tolist()] for pair in pairs), strict=True)
        )
        found = list(zip(*(pair.column.codes.tolist() for pair in pairs), strict=True))
        blocks = self.own_column("block")
        own_blocks = blocks.codes if blocks else np.zeros(len(found), np.intp)
        rows = np.full(len(found), _UNPLANNED)
        keys = (_with_their_blocks(planned, self.written["block"]), _with_their_blocks(found, own_blocks))
        for planned_keys, found_keys in (keys, (planned, found)):
            waiting: dict[Any, list[int]] = {}
            for run in np.setdiff1d(np.arange(len(planned)), rows)[::-1].tolist():
                waiting.setdefault(planned_keys[run], []).append(run)
            for row in np.argsort(own_blocks, kind="stable").tolist():
                if rows[row] == _UNPLANNED and waiting.get(found_keys[row]):
                    rows[row] = waiting[found_keys[row]].pop()
        return rows

    def agrees(self, planned: Labels, column: SheetColumn) -> Marks:
        """Which rows follow the planned pattern, whatever the sheet calls its values."""
        usual = commonest(planned[self.runs], column.codes[self.present])
        return np.array([usual.get(value) for value in planned[self.runs].tolist()]) == column.codes[self.present]

    def renamed(self, planned: Labels, taken: list[SheetColumn]) -> SheetColumn | None:
        """A column with just the planned pattern under a new heading."""
        n_values = len(set(planned[self.runs].tolist()))
        if not 1 < n_values < len(self.runs):
            return None
        others = (column for column in self.reading.open_columns() if column.heading not in self.written)
        others = (column for column in others if len(column.labels) >= n_values and column not in taken)
        return next((column for column in others if self.agrees(planned, column).all()), None)

    def _is_same_experiment(self) -> bool:
        agreements = [self.agrees(pair.planned.settings, pair.column) for pair in self.pairs]
        for name in self.groupings:
            if (column := self.own_column(name)) is not None and not column.is_gap.any():
                agreements.append(self.agrees(self.written[name], column))
        # Slips are scattered. Another generator or blocking puts half of one column out of step.
        is_close = min(agreement.mean() for agreement in agreements) > _LEAST_AGREEMENT
        return bool(is_close and np.logical_and.reduce(agreements).mean() >= 0.5)

    def sorted_apart(self) -> list[str]:
        """The factors that hold the planned runs, but not where std_order says, as after sorting some columns."""
        order = self.own_column("std_order")
        if order is None or not self._take(self._by_numbers(order, "std_order")):
            return []
        if not len(self.present) == self.reading.n_runs == len(self.written["block"]):
            return []
        planned = {pair.column: [pair.expected[code] for code in pair.planned.settings.tolist()] for pair in self.pairs}
        moved = [
            column for column, codes in planned.items() if [codes[run] for run in self.runs] != column.codes.tolist()
        ]
        as_planned = Counter(zip(*(planned[column] for column in moved), strict=True))
        if not moved or as_planned != Counter(zip(*(column.codes.tolist() for column in moved), strict=True)):
            return []
        # Another generator, too, gives a column with the planned values in other rows.
        stayed = self.has_seed and all(planned[column] == column.codes.tolist() for column in moved)
        results = (column for column in self.reading.columns if column.heading not in self.written)
        keys = [*moved, *(column for column in results if column.hint in (Headed.NONE, Headed.RESPONSE))]
        is_sorted = any(_is_sorted(column) for column in keys)
        return [column.heading for column in moved] if stayed or is_sorted or len(moved) == len(planned) else []


def _is_sorted(column: SheetColumn) -> bool:
    steps = np.sign(np.diff(column.in_order))
    return len(column.labels) > 1 and np.ptp(steps) < 2


def _with_their_blocks(settings: list[Any], blocks: Labels) -> list[Any]:
    members: dict[int, Counter[Any]] = {}
    for block, run in zip(blocks.tolist(), settings, strict=True):
        members.setdefault(block, Counter())[run] += 1
    contents = {block: frozenset(runs.items()) for block, runs in members.items()}
    return [(contents[block], run) for block, run in zip(blocks.tolist(), settings, strict=True)]


def adopt(reading: Reading, match: Match) -> dict[int, str]:
    """Returns the heading that each factor of the design has in the sheet, unless it is gone."""
    plan, edits = match.plan, list(_edits_of_rows(match))
    groupings = {name: match.own_column(name) or match.renamed(match.written[name], []) for name in match.groupings}
    for name, column in groupings.items():
        edits += _edits_of_grouping(match, name, column) if column else ()
    pairs = {pair.planned.heading: pair for pair in match.pairs}
    factors: dict[int, SheetColumn] = {}
    for factor, planned in enumerate(match.planned):
        pair = pairs.get(planned.heading)
        if pair is None:
            column = match.renamed(planned.settings, [*factors.values(), *filter(None, groupings.values())])
            if column is None or column.hint is Headed.RESPONSE:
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
    reading.is_saved, reading.is_surface = True, bool(plan.factors.quadratic)
    reading.curved = [factors[own] for own in plan.factors.quadratic if factors.get(own) in reading.factors]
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
    if planned is not None or not follow_up.traces_units:  # or else the stages share their blocks
        reading.stages = np.zeros(reading.n_runs, np.intp)
        reading.stages[match.present] = stages[match.runs]
    old = follow_up.finished.columns if follow_up.finished else ()
    left_empty = {column.heading for column in old if column.continuation == EMPTY}
    for column in reading.open_columns():
        is_held = column.heading in dict(follow_up.held_cells)
        if column.heading in left_empty and (is_held or (column.hint in GROUPINGS and column.is_gap.any())):
            reading.set_role(column, Role.NOTE)


def _adopt_strata(
    reading: Reading, match: Match, groupings: dict[str, SheetColumn | None], headings: dict[int, str]
) -> None:
    def column_of(name: str) -> SheetColumn | None:
        planned = match.written[name]
        if groupings[name] or reading.are_blocks_named or len(match.present) < reading.n_runs or planned.max() == 1:
            return groupings[name]
        column = sheet_column(name, list(map(str, planned[match.runs])))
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
        blocks.hint = Headed.WHOLE_PLOT if match.plan.held_factors and not has_none else Headed.BLOCK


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


def _edits_of_grouping(match: Match, name: str, column: SheetColumn) -> Iterator[str]:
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
    if pair.planned.centre is not None and 0 not in pair.planned.held:
        reading.centre[match.present] |= (planned == 0) & ~np.isin(found, [expected[-1], expected[1]])
    for setting in pair.planned.held:
        reading.held[column.heading] = expected[setting]
    if not edits:
        column.doubt, column.is_close_call = "", False  # the design says what its numbers mean
    levels = tuple(now[setting] for setting in ((-1, 1) if pair.planned.is_quadratic else pair.planned.levels))
    return CODED if levels == CODED else levels, edits
