"""The arguments of `augment` as a request."""

import math
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import starmap
from typing import Any, NamedTuple

import numpy as np

from .._model.factors import Factors, Level, as_typed, midpoint, quantity, scale, written_like
from .._model.follow_up import EMPTY, Finished, HeldCells
from .._model.names import Names, checked_level
from .._model.observed import Observed, Role
from .._model.old_rows import coded_row, finished_rows, new_headings, planned_rows, strata_in_new_sheet
from .._model.plan import Plan
from .._model.request import INTERACTIONS, Rules
from .._model.runs import Runs
from .._model.sizes import check_sheet_size, listing, whole_number
from .._notation.interactions import read_required
from .._notation.settings import read_settings_text
from .._planning.follow_ups import FollowUpRequest
from .._reading.cells import trimmed
from .._reading.coding import code_column
from .._reading.typed_columns import read_column
from .._reading.vocabulary import plain, sheet_role
from .._writing.users_workbook import UsersWorkbook
from ..search.tables.terms import Term, in_order
from .factor_arguments import read_exclusions, read_quadratic
from .request_arguments import read_clear, read_criterion

_IDENTIFIERS = ("sample", "id", "label", "code", "name")


class FollowUpStart(NamedTuple):
    """What is to be followed up."""

    done: Plan
    finished: Finished | None  # None leaves the order of a plan's rows to the seed of the new sheet
    names: Names
    workbook: UsersWorkbook | None = None
    left_out: HeldCells = ()  # columns of settings that were not named as factors, each with its first level


def start_of_plan(plan: Plan, seed: int | None) -> FollowUpStart:
    if plan.follow_up:
        raise ValueError("This experiment is a follow-up already. To follow it up in turn, give its run sheet.")
    check_sheet_size(plan.runs)
    return FollowUpStart(plan, None if seed is None else planned_rows(plan, seed), Names(plan.factors.names))


def start_of_sheet(sheet: Observed, names: Names) -> FollowUpStart:
    unknown = [name for name, role in sheet.roles.items() if role is Role.ORDER and not _counts_runs(name, sheet)]
    runs = sheet.plan.table.grouped_by(strata_in_new_sheet(sheet))
    return FollowUpStart(replace(sheet.plan, listed=runs), finished_rows(sheet, unknown), names)


def _counts_runs(heading: str, sheet: Observed) -> bool:
    """Any column of different labels may be taken for an order, but the user's identifiers must not be made up."""
    if (role := sheet_role(heading)) != "row name":
        return role in ("run order", "standard order")
    return not plain(heading).startswith(_IDENTIFIERS) and all(map(str.isdecimal, sheet.table[heading]))


def settings_left_out(sheet: Observed) -> HeldCells:
    """Where the user has named only some factors, the others still need a setting in each new run."""
    try:
        factors = sheet.reread(factors=None).factors
    except ValueError:
        return ()
    headings = new_headings(sheet)
    others = [name for name in factors.names if sheet.roles.get(name) in (Role.NOTE, Role.RESPONSE)]
    return tuple((headings[name], factors.levels[factors.names.index(name)][0]) for name in others)


def follow_up_request(
    start: FollowUpStart,
    *,
    runs: Any = None,
    require: Any = (),
    exclude: Any = None,
    clear: Any = None,
    criterion: Any = INTERACTIONS,
    same_block: Any = False,
    quadratic: Any = False,
    hold: Any = None,
    center_points: Any = None,
) -> FollowUpRequest:
    """The required interactions and exclusions of the finished plan stay with that plan, where no change drops them."""
    if not isinstance(same_block, bool | np.bool_):
        raise ValueError(f"same_block must be True or False, not {same_block!r}.")
    required, given = read_required(require, start.names), _held_by_name(hold, start)
    resting = [factor for factor, name in enumerate(start.done.factors.names) if name in given]
    factors = _with_squares(quadratic, required, resting, start)
    done, finished = _recoded(start, factors)
    held = {factor: _held_setting(factors, factor, given[factors.names[factor]]) for factor in resting}
    cells = dict(start.left_out) | given | {factors.names[factor]: level for factor, (_, level) in held.items()}
    if unnamed := [f"{name} at {cell}" for name, cell in start.left_out if name not in given]:
        warnings.warn(
            f"The new runs have {listing(unnamed)}, since settings that are not named as factors are not varied. "
            "To choose others, give --hold (hold=).",
            stacklevel=4,
        )

    saved = done.rules
    # A screen neglects the interactions only until it is followed up.
    is_screen = (saved.resolution == 3 and not done.required) or factors != start.done.factors
    is_clear = (saved.clear or is_screen) if clear is None else read_clear(clear)
    return FollowUpRequest(
        factors,
        required=tuple(sorted((term for term in required if not term.is_square), key=in_order)),
        rules=Rules(5 if saved.resolution >= 5 else 4, is_clear, read_criterion(criterion), done.held_factors),
        runs=None if runs is None else whole_number("runs", runs),
        center_points=0 if center_points is None else whole_number("center_points", center_points, 0),
        excluded=read_exclusions(exclude, factors, start.names),
        variance_ratio=done.variance_ratio,
        done=done,
        finished=finished,
        clear_if_possible=clear is None,
        new_squares=tuple(factor for factor in factors.quadratic if factor not in start.done.factors.quadratic),
        same_block=bool(same_block),
        hold=tuple((factor, setting) for factor, (setting, _) in held.items()),
        held_cells=tuple(cells.items()),
        sets_centres=center_points is not None,
    )


def _held_by_name(hold: Any, start: FollowUpStart) -> dict[str, Level]:
    """From text or a mapping. Beside a factor, it may name any column that would stay empty in the new rows."""
    if hold is None:
        return {}
    factors = start.done.factors.names
    others = [one.heading for one in start.finished.columns if one.continuation == EMPTY] if start.finished else []
    names = Names((*factors, *others), start.names.other_names)
    if isinstance(hold, str):
        hold = {name: as_typed(level) for name, level in read_settings_text(hold, names).items()}
    if not isinstance(hold, Mapping):
        raise ValueError(f'Give hold as in "Stir=200, Gas=Ar" or {{"Stir": 200, "Gas": "Ar"}}, not {hold!r}.')
    given = {}
    for name, level in hold.items():
        name = names.names[start.names.index(name) if names.find(str(name)) is None else names.index(name)]
        if name in given:
            raise ValueError(f"hold names {name} twice. Give it one setting.")
        given[name] = checked_level(name, level)
    if set(factors) <= set(given):
        raise ValueError("With every factor held, the new runs would say nothing about any. Leave some free to vary.")
    return given


def _with_squares(quadratic: Any, required: tuple[Term, ...], resting: list[int], start: FollowUpStart) -> Factors:
    """True gives a square to every numeric factor that is not held."""
    before = start.done.factors
    added = set(read_quadratic(quadratic, before, start.names, required).quadratic).difference(before.quadratic)
    if isinstance(quadratic, bool | np.bool_):
        added -= set(resting).difference(term.factor for term in required if term.is_square)
        if quadratic and not (added or before.quadratic):
            raise ValueError("quadratic needs a numeric factor that is not held. Hold fewer, or leave it out.")
    if both := before.names_in(sorted(added.intersection(resting))):
        raise ValueError(f"A square needs three settings, but {listing(both)} would be held at one. Choose either.")
    return before.with_squares(added)


def _recoded(start: FollowUpStart, factors: Factors) -> tuple[Plan, Finished | None]:
    """The finished runs, with the settings of each factor that has become quadratic coded by their values."""
    done, finished, before = start.done, start.finished, start.done.factors
    if factors == before:
        return done, finished
    codes: dict[int, dict[float, float]] = {}
    for factor in set(factors.quadratic).difference(before.quadratic):
        new = {level: code for code, level in factors.level_of(factor).items()}
        codes[factor] = {code: new[level] for code, level in before.level_of(factor).items() if level in new}

    def recoded(factor: int, setting: float) -> float:
        return codes.get(factor, {}).get(setting, setting)

    def recoded_rows(rows: Iterable[Iterable[float]]) -> tuple[tuple[float, ...], ...]:
        return tuple(coded_row(starmap(recoded, enumerate(row))) for row in rows)

    runs = done.table
    settings = np.array(recoded_rows(runs.settings.tolist()))
    done = replace(
        done,
        factors=factors,
        listed=Runs(settings, runs.centre, runs.strata, factors.n_levels, factors.quadratic),
        construction=None,
        center_points=0,
        excluded=tuple(tuple((factor, recoded(factor, code)) for factor, code in one) for one in done.excluded),
    )
    return done, finished and finished._replace(settings=recoded_rows(finished.settings))


def _held_setting(factors: Factors, factor: int, given: Level) -> tuple[float, Level]:
    """Coded, and as the sheet will show it. A numeric factor of two levels may be held anywhere between them."""
    name, levels, known = factors.names[factor], factors.levels[factor], factors.level_of(factor)
    is_between_allowed = len(levels) == 2 and factors.is_numeric(factor)
    centre = midpoint(levels) if factor in factors.quadratic else factors.centre(factor)
    coded = code_column(read_column(name, [trimmed(str(given))]), levels, centre)
    setting = float(coded.settings[0])
    if math.isnan(setting) or (coded.missed[0] and not is_between_allowed):
        choices = f"a number from {levels[0]} to {levels[1]}" if is_between_allowed else listing(levels, "or")
        raise ValueError(f"hold gives {name} the setting {str(given)[:60]!r}, which it cannot have. Give {choices}.")
    lowest, highest = min(factors.settings(factor)), max(factors.settings(factor))
    if not lowest <= setting <= highest:
        raise ValueError(
            f"hold sets {name} to {given}, outside the range that was run, {known[lowest]} to {known[highest]}. "
            "The finished runs say nothing of what happens there. Hold it within that range, or plan a new "
            "experiment round the new setting, with `design`."
        )
    (code,) = coded_row([setting])
    level = known.get(code)
    # A bare number gets the unit of the levels. Beside percentages it may be a share, and stays as it is.
    if level is None and (ends := scale(levels)) and (number := quantity(given)) is not None:
        level = written_like(ends, f"{number:f}") if ends[0].unit not in ("", "%") else None
    return code, given if level is None else level
