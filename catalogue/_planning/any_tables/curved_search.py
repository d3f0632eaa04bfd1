"""The best table of one size for a plan with squares: a response surface, a screen, or the new runs of a follow-up."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from types import MappingProxyType

import numpy as np

from ..._model.assessment import assess
from ..._model.curved_figures import is_surface, prediction_variance
from ..._model.plan import Plan, Quality
from ..._model.request import DETERMINANT
from ..._model.runs import Floats
from ..._model.soundness import SOUND_SHARE, soundness
from ...search.runtime.bits import Ints
from ...search.runtime.jit import Clock
from ...search.tables.criteria import D_CRITERION, I_CRITERION
from ...search.tables.judge import Judge
from ...search.tables.optimal.best_table import best_table, is_ruled_out
from ...search.tables.optimal.screen_slopes import slope_figures, with_better_slopes
from ...search.tables.problem import TableProblem, beyond_limits
from ...search.tables.screens import definitive_screen, walked_screens
from ...search.tables.terms import Amounts
from ..walk import COMPARING, IMPOSSIBLE, IN_FULL, NOT_SETTLED, SIZING, Answer, Status
from .table_search import check_model_size, progress_bar

Held = Mapping[int, float]  # the coded setting of some factors in all new runs
_NONE_HELD: Held = MappingProxyType({})


def curved_problem(frame: Plan, n_done: int = 0, held: Held = _NONE_HELD) -> TableProblem:
    """Only the first `n_done` runs of the frame have their settings yet. Those count as they are, at a level or not."""
    runs, factors, asked = frame.table, frame.factors, frame.asked
    levels = tuple(_levels_of(frame, factor, n_done, held) for factor in range(len(factors.names)))
    values = _values(frame, levels)
    excluded = [
        tuple((factor, values[factor].index(setting)) for factor, setting in one)
        for one in frame.excluded
        if all(setting in values[factor] for factor, setting in one)
    ]
    for factor, setting in held.items():  # one that has labels keeps them all, for its contrasts
        excluded += [((factor, level),) for level in range(levels[factor]) if values[factor][level] != setting]
    is_for_prediction = (
        factors.quadratic and (is_surface(frame) or frame.follow_up) and frame.rules.criterion != DETERMINANT
    )
    return TableProblem(
        levels=levels,
        runs=len(runs),
        terms=tuple(asked),
        units=runs.strata,
        variance_ratio=frame.variance_ratio,
        excluded=tuple(excluded),
        done=_level_numbers(values, runs.settings[:n_done]) if n_done else None,
        others=() if is_for_prediction else tuple(frame.all_terms[len(asked) :]),
        criterion=I_CRITERION if is_for_prediction else D_CRITERION,
    )


def _levels_of(frame: Plan, factor: int, n_done: int, held: Held) -> int:
    factors = frame.factors
    if factors.n_levels[factor] > 2:
        return factors.n_levels[factor]
    # A sheet may have had axial points beyond the range, but that does not put whole corners out there in reach.
    choices = [held[factor]] if factor in held else [one for one in factors.settings(factor) if abs(one) <= 1]
    others = sorted(set(frame.table.settings[:n_done, factor].tolist()).difference(choices))
    is_quadratic = factor in factors.quadratic
    return Amounts(choices, others, is_quadratic) if is_quadratic or others or factor in held else 2


def _values(frame: Plan, levels: Sequence[int]) -> list[list[float]]:
    """For each factor, the coded setting that each of the search's level numbers stands for."""
    return [
        list(count.values if isinstance(count, Amounts) else frame.factors.codes(factor))
        for factor, count in enumerate(levels)
    ]


def _level_numbers(values: list[list[float]], settings: Floats) -> Ints:
    """Of the nearest values."""
    distances = (np.abs(np.subtract.outer(column, own)) for column, own in zip(settings.T, values, strict=True))
    return np.column_stack([distance.argmin(axis=1) for distance in distances])


def _filled(frame: Plan, problem: TableProblem, table: Ints, quality: Quality) -> Plan:
    values = _values(frame, problem.levels)
    settings = np.column_stack([np.take(own, column) for own, column in zip(values, table.T, strict=True)])
    whole = settings.astype(np.int8)
    runs = replace(frame.table, settings=whole if (whole == settings).all() else settings)
    return replace(frame, listed=runs, quality=quality)


def search_curved(
    frame: Plan,
    clock: Clock,
    effort: float = IN_FULL,
    n_done: int = 0,
    held: Held = _NONE_HELD,
    starts: Sequence[Floats] = (),
    is_frugal: bool = True,
) -> Answer:
    """Fill in the frame's settings. `starts` are coded settings too. The plan's `quality` speaks of this size alone.

    Without `is_frugal`, a screen has all its runs in mirror pairs, though fewer pairs might fit in these blocks.
    """
    check_model_size(frame)
    problem = curved_problem(frame, n_done, held)
    if frame.rules.clear and not frame.follow_up and not is_surface(frame):
        return _screen(frame, problem, clock, effort, is_frugal)
    values = _values(frame, problem.levels)
    with progress_bar(effort) as progress:
        found = best_table(problem, clock, [_level_numbers(values, start) for start in starts], effort, progress)
    if found.table is None:
        return IMPOSSIBLE if found.proven else NOT_SETTLED
    source = "exhaustive search of tables" if found.exhaustive else "search of tables"
    plan = _filled(frame, problem, found.table, Quality(bool(found.proven), source, cut_short=bool(found.cut_short)))
    return NOT_SETTLED if assess(plan).missing else Answer(Status.FOUND, plan)  # the two round differently


def best_curved_like(sheet: Plan, seconds: float) -> Plan | None:
    """The best table that a short search finds in the sheet's strata: a surface if the sheet can fit one."""
    required = sheet.required
    if np.isfinite(prediction_variance(sheet)):
        required = tuple(dict.fromkeys([*required, *(term for term in sheet.all_terms if term.is_pair)]))
    frame = replace(sheet, required=required, center_points=0, follow_up=None)
    if beyond_limits(curved_problem(frame)):
        return None
    return search_curved(frame, Clock(seconds), COMPARING, starts=[sheet.table.settings]).plan


def _screen(frame: Plan, problem: TableProblem, clock: Clock, effort: float, is_frugal: bool) -> Answer:
    """A definitive screening design if one fits. A walk is its rival only where that might rank higher."""
    if is_ruled_out(Judge(problem)):
        return IMPOSSIBLE
    by_determinant = frame.rules.criterion == DETERMINANT
    found: list[tuple[Ints, Quality]] = []

    def serves(table: Ints) -> bool:
        plan = _filled(frame, problem, table, Quality())
        return has_clear_slopes(plan) and not assess(plan).missing

    if (table := definitive_screen(problem, effort)) is not None:
        found.append((table, Quality(source="conference matrix")))
    is_mostly_two_level = 2 * len(frame.factors.quadratic) < len(frame.factors.names)
    if not found or (effort > SIZING and (by_determinant or is_mostly_two_level)):
        with progress_bar(effort) as progress:
            walked = walked_screens(problem, clock, effort, is_frugal, progress)
            way, table = next(((way, table) for way, table in walked if serves(table)), (problem, None))
        if table is not None:
            better = [] if by_determinant or effort <= SIZING else with_better_slopes(way, table, clock, effort)
            quality = Quality(source="search of tables", cut_short=clock.expired)
            found += [(one, quality) for one in (table, *filter(serves, better))]
    if not found:
        return NOT_SETTLED
    plans = [_filled(frame, problem, table, quality) for table, quality in found]
    correlations, variances = slope_figures(problem, np.array([table for table, _ in found]))

    def key(place: int) -> tuple[float, ...]:
        """One factor at a time has orthogonal slopes too, so a plan must first be sound."""
        lack = max(0.0, round(SOUND_SHARE - soundness(plans[place]).share, 9))
        slopes = () if by_determinant else (lack, correlations[place] > 0, variances[place])
        return *slopes, -assess(plans[place]).d_efficiency

    return Answer(Status.FOUND, plans[min(range(len(plans)), key=key)])


def has_clear_slopes(plan: Plan) -> bool:
    """Whether all main effects of one degree of freedom are estimable beside the whole quadratic model."""
    clear = assess(plan).full.efficiency
    return all(term in clear for term in plan.asked if term.is_main and term.df(plan.factors.n_levels) == 1)
