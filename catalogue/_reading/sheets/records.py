"""Use the design that comes with a sheet: from the caller, beside its file, in its workbook or in its DataFrame.

The runs are always read as they stand. The design only gives roles, levels and the request, and it is used only if
most of the sheet agrees with it.
"""

import os
import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..._model.factors import CATEGORICAL, CODED, stated_centres
from ..._model.plan import Plan
from ..._model.request import Exclusion
from ..._model.run_sheet import BOOKKEEPING, factor_columns
from ..._model.sizes import listing
from ..._saved import saved_plans
from ..._saved.saved_plans import carried_plan
from ...search.tables.terms import Term
from ..cells import printable
from ..grids import Grid
from .matching import Match, adopt
from .named_columns import Record
from .partitions import codes_of
from .run_tables import Candidates, RunTable
from .sheet_state import Reading


class DesignSource(NamedTuple):
    where: str
    read: Callable[[], tuple[Plan, dict[str, Any]]]  # the plan, and the settings of its sheet
    is_own: bool = True  # False for a file whose name only resembles the sheet's, which is passed over in silence


class Saved(NamedTuple):
    plan: Plan
    headings: dict[int, str]  # in the sheet, of each of its factors that is there
    record: Record


def find_sources(sheet: Any, candidates: Candidates) -> list[DesignSource]:
    if candidates.record:
        return [DesignSource("this workbook", lambda: saved_plans.read_record(candidates.record))]
    if carried := carried_plan(sheet):
        return [DesignSource("this table", carried)]
    name = sheet if isinstance(sheet, str | os.PathLike) else getattr(sheet, "name", None)
    if not isinstance(name, str | os.PathLike) or not Path(name).name:
        return []
    path = Path(name)
    # A CSV sheet is often saved again as xlsx.
    paths = dict.fromkeys(
        (path.with_name(path.name + ".json"), path.with_suffix(".csv.json"), path.with_suffix(".json"))
    )
    return [
        DesignSource(printable(other.name), _reader(other), place == 0)
        for place, other in enumerate(paths)
        if os.path.isfile(other)
    ]


def _reader(path: Path) -> Callable[[], tuple[Plan, dict[str, Any]]]:
    def read() -> tuple[Plan, dict[str, Any]]:
        try:
            with path.open("rb") as file:
                return saved_plans.read_record(file.read(saved_plans.MAX_BYTES))
        except OSError:
            raise ValueError("It cannot be opened.") from None

    return read


def is_summary(grid: Grid) -> bool:
    return grid.worksheet == "Design" and not grid.fault and grid.lines[0].cells[0] == "Design"


def declare_summarised(table: RunTable, candidates: Candidates) -> None:
    """A workbook without a saved design may still list its factors in our summary."""
    for grid in filter(is_summary, () if candidates.record else candidates.grids):
        listed = next((line.cell(1) for line in grid.lines if line.cells[0] == "Factors"), "")
        listed = re.sub(r" \(F[0-9]+\)", "", listed)
        for column in table.columns:
            if column.heading not in BOOKKEEPING and f", {column.heading}, " in f", {listed}, ":
                column.declared = "factor"


def use_design(reading: Reading, given: Record | None, sources: list[DesignSource]) -> Saved | None:
    if given is not None:
        return _use_given(reading, given, sources)
    for source in sources:
        try:
            plan, settings = source.read()
            match = Match(reading, Record(plan, settings.get("seed")))
        except ValueError as error:
            problem = printable(str(error))
        else:
            if saved := _use(reading, match):
                return saved
            problem = _mismatch(match)
        if source.is_own:
            reading.warn(f"The saved design in {source.where} is not used. {problem}")
    return None


def _use(reading: Reading, match: Match) -> Saved | None:
    is_half_sorted = bool(match.sorted_apart())
    if not match.find():
        return None
    if is_half_sorted:  # as the rows of one block may be, without upsetting the design
        reading.warn(_mismatch(match))
        match.find()
    return Saved(match.plan, adopt(reading, match), match.record)


def _mismatch(match: Match) -> str:
    if not (moved := match.sorted_apart()):
        return "It describes another experiment."
    return (
        f"The sheet seems to be half sorted: the settings of {listing(moved)} are no longer in the rows that "
        "std_order gives them, as when only some columns are sorted. Results may then stand beside the wrong runs. "
        "Undo the sort, or go back to a copy."
    )


def _use_given(reading: Reading, given: Record, sources: list[DesignSource]) -> Saved:
    matches = []
    for record in _readings_of(reading, given, sources):
        matches.append(Match(reading, record))
        if saved := _use(reading, matches[-1]):
            return saved
    raise ValueError(
        f"The design that is given does not fit the sheet. {_mismatch(matches[0])} "
        "Leave out --design (design=) to read the sheet as it stands."
    )


def _readings_of(reading: Reading, given: Record, sources: list[DesignSource]) -> Iterator[Record]:
    """A design does not know the seed of a sheet, nor the replicates and centre points that `run_sheet` added."""
    plan = given.plan
    is_bare = plan.design is not None and plan == Plan.of_parts((plan.design,))
    for source in sources if given.seed is None else ():
        try:
            own, settings = source.read()
        except ValueError:
            continue
        if own == plan or (is_bare and own.design and Plan.of_parts((own.design,)) == plan):
            yield Record(own, settings.get("seed"))
    if is_bare and plan.design and given.seed is None:
        centre = np.zeros(reading.n_runs, bool)
        for factor, heading in enumerate(factor_columns(plan.factors.names)):
            if (column := reading.find(heading)) and (middle := plan.factors.centre(factor)) is not None:
                spellings = (
                    codes_of(column, levels) for levels in ((*plan.factors.levels[factor], middle), (*CODED, 0))
                )
                centre |= column.codes == next((codes[2] for codes in spellings if None not in codes), -1)
        order = reading.find("std_order")
        n_rows = len(order.labels) if order else reading.n_runs  # of distinct runs
        n_centre = centre.mean() * n_rows
        highest = order.amounts.max() if order and order.is_whole and order.amounts.max() <= 8 * n_rows else n_rows
        for copies in dict.fromkeys(max(1, round((count - n_centre) / plan.runs)) for count in (n_rows, highest)):
            yield Record(Plan.of_copies(plan.design, copies, round(n_centre / (copies * plan.blocks))), None)
    yield given


def with_request(plan: Plan, saved: Saved | None) -> Plan:
    """The plan that was read, with what its saved design asks for, in its own order of factors and levels."""
    if saved is None:
        return replace(plan, rules=replace(plan.rules, hard_to_change=plan.held_factors))
    old, factors = saved.plan, plan.factors
    places = {factor: factors.names.index(name) for factor, name in saved.headings.items() if name in factors.names}

    def moved(term: Term) -> Term:
        return term.renumbered(places) if term.is_within(places) else Term()

    def recoded(exclusion: Exclusion) -> Exclusion:
        parts = []
        for factor, setting in exclusion:
            if factor not in places:
                return ()
            now = {level: code for code, level in factors.level_of(places[factor]).items()}
            level = old.factors.level_of(factor)[setting]
            if level not in now and factors.n_levels[places[factor]] != old.factors.n_levels[factor]:
                return ()
            parts.append((places[factor], now.get(level, setting)))
        return tuple(sorted(parts))

    units, centres = [""] * len(factors.names), list(factors.centres or [None] * len(factors.names))
    for factor, place in places.items():
        if factors.levels[place] is not CODED or old.factors.levels[factor] == CODED:
            units[place] = old.factors.unit(factor)
        if old.factors.centres and old.factors.centres[factor] is CATEGORICAL and centres[place] is None:
            centres[place] = CATEGORICAL
    rules = old.rules if len(places) == len(old.factors.names) else plan.rules
    return replace(
        plan,
        factors=factors._replace(
            centres=stated_centres(centres),
            units=tuple(units) if any(units) else (),
        ),
        required=tuple(filter(None, map(moved, old.required))),
        preferences=tuple((moved(term), verdict) for term, verdict in old.preferences if moved(term)),
        rules=replace(rules, hard_to_change=plan.held_factors),
        excluded=tuple(filter(None, map(recoded, old.excluded))),
        variance_ratio=old.variance_ratio,
    )
