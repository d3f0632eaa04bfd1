"""The settings that best meet a goal for each of some responses, with what is predicted there.

Limits come first. The other goals choose among the settings at which the share of runs within all limits is
nearly as high as it can be.
"""

import math
from collections.abc import Sequence
from itertools import product
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from .._model.factors import Factors, Level, scale, written_like
from .._model.request import Exclusion
from .._model.runs import Floats, Marks
from ..search.tables.terms import factors_in
from .coefficients import amount_at, amounts
from .goal_limits import MAX, Limits, Within, shares_within
from .goal_search import Score, SettingsSearch, is_near_excluded
from .goals import ResponseGoal
from .prediction import Predicted, at_centre, centre_of, doubts, is_significant, slope_weights

COMPROMISE = "compromise"
_MOST_EDGES_FROM = 64  # corners, in the search for a target
_NEARLY = 0.99  # of the highest share within limits
_AT_EDGE = 0.005  # in coded units; rounding moves a setting less
_SLIGHT_STEP = 0.1  # of the largest, in a direction
_TO_CENTRE = 0.01  # breaks the tie between all the settings that meet a target or limits
_STEPS = 1_000  # a setting between two levels is rounded to a power of ten that parts their gap at least so often


class Forecast(NamedTuple):
    """For one goal, with an entry for each row of settings."""

    goal: ResponseGoal
    predicted: Predicted  # in the original units
    within: Within | None  # if the goal has limits


class Best(NamedTuple):
    """The first row is the one to run. Any others show what each goal alone would choose."""

    labels: list[str]  # whose goal each row serves
    settings: Floats  # coded
    levels: dict[str, list[Level]]  # the same in real units, by the factor's name
    forecasts: list[Forecast]
    free: tuple[str, ...]  # the factors that matter to none of the responses
    cautions: list[str]
    on_edge: Marks | None  # of the region that was run, or of an exclusion; None unless a quadratic factor matters
    # For one goal of max or min at the edge of the region, the steepest way on, as a step of each factor in its own
    # units. It is empty if no gain that way is significant.
    onward: dict[str, float] | None


def best_settings(goals: Sequence[ResponseGoal], excluded: Sequence[Exclusion]) -> Best:
    """A factor that does not matter stays at its first level: to follow its noise would flatter the prediction."""
    factors = goals[0].results._fitted.factors
    matter = factors_in(term for goal in goals for term in goal.deciding)
    matter |= factors_in(alias for goal in goals for _, alias, _ in goal.rivals)
    free = sorted(set(range(len(factors.names))).difference(matter, *(goal.suspects for goal in goals)))
    search = _search_for(goals, matter, excluded)
    rows, cautions = _chosen_rows(goals, search)
    settings = np.array(list(rows.values()))
    levels = {
        name: [real_level(factors, factor, setting) for setting in settings[:, factor].tolist()]
        for factor, name in enumerate(factors.names)
    }
    forecasts = [_forecast(goal, settings) for goal in goals]
    cautions = [*(doubt for goal in goals for doubt in goal.doubts), *cautions]
    cautions += [doubt for forecast in forecasts for doubt in _about_forecast(forecast, settings)]
    edge = _on_edge(search, settings), _onward(goals[0], search, settings[0]) if len(goals) == 1 else None
    return Best(list(rows), settings, levels, forecasts, factors.names_in(free), list(dict.fromkeys(cautions)), *edge)


def _search_for(goals: Sequence[ResponseGoal], matter: set[int], excluded: Sequence[Exclusion]) -> SettingsSearch:
    """Quadratic factors may lie between their levels. So may all numeric ones for limits, which levels seldom meet.

    But where centre points show curvature, nothing is known between the levels except the centre.
    """
    fitted = goals[0].results._fitted
    has_limits = any(isinstance(goal.aim, Limits) for goal in goals)
    is_curved = any(goal.is_curved for goal in goals)
    movable = matter.intersection(fitted.runs.quadratic)
    if (has_limits and not is_curved) or (fitted.runs.quadratic and any(goal.is_target for goal in goals)):
        movable = {factor for factor in matter if _is_scale(fitted.factors, factor)}
    search = SettingsSearch(fitted.factors, fitted.runs.corners, matter, excluded, sorted(movable))
    if has_limits and is_curved:
        search.rows = search.allowed(np.vstack([search.rows, _at_centre(goals[0], search.rows)]))
    return search


def _is_scale(factors: Factors, factor: int) -> bool:
    """Whether its levels are numbers that rise or fall in turn."""
    numbers = amounts(factors, factor)
    return numbers is not None and abs(np.sign(np.diff(numbers)).sum()) == len(numbers) - 1


def _at_centre(goal: ResponseGoal, rows: Floats) -> Floats:
    middle = centre_of(goal.results._fitted.runs)
    return np.where(np.isnan(middle), rows, middle)


def _chosen_rows(goals: Sequence[ResponseGoal], search: SettingsSearch) -> tuple[dict[str, Floats], list[str]]:
    """By label, with any cautions."""
    first = goals[0]
    if len(goals) == 1 and not isinstance(first.aim, Limits):
        row, cautions = _on_a_surface(first, search) if search.region.factors else _refined(first, search)
        return {first.results.response: row}, cautions
    rows = {label: _rounded(search, row) for label, row in _trade_off(goals, search).items()}
    if all((row == rows[COMPROMISE]).all() for row in rows.values()):
        return {"best for all" if len(goals) > 1 else first.results.response: rows[COMPROMISE]}, []
    return rows, []


def _trade_off(goals: Sequence[ResponseGoal], search: SettingsSearch) -> dict[str, Floats]:
    """Within the limits, the settings at which the goal that fares worst fares best, and the best for each goal."""
    limits = [goal.log_share_within() for goal in goals if isinstance(goal.aim, Limits)]
    others = [goal for goal in goals if not isinstance(goal.aim, Limits)]

    def within_all(rows: Floats) -> Floats:
        return np.sum([log_share(rows) for log_share in limits], axis=0)

    def safe_and_central(rows: Floats) -> Floats:
        """The second term keeps shares apart that are all but 100%, so that the centre only breaks ties."""
        logs = within_all(rows)
        return logs - np.log(np.maximum(-logs, 1e-300)) - _TO_CENTRE * search.region.distances(rows) ** 2

    if not others:
        return {COMPROMISE: search.best(safe_and_central)}
    least = within_all(search.best(within_all)[None])[0] + math.log(_NEARLY) if limits else -math.inf

    def best_allowed(score: Score) -> Floats:
        def limits_first(rows: Floats) -> Floats:
            shortfalls = least - within_all(rows)
            return np.where(shortfalls > 0, -1e100 * shortfalls, score(rows))

        return search.best(limits_first if limits else score)

    if len(others) == 1:
        return {COMPROMISE: best_allowed(others[0].by_active_terms)}

    def extremes(goal: ResponseGoal) -> Floats:
        ends = best_allowed(goal.by_active_terms), search.best(lambda rows: -goal.by_active_terms(rows))
        return goal.by_active_terms(np.array(ends))

    best, worst = np.array(list(map(extremes, others))).T

    def with_ties_broken(lead: Score) -> Floats:
        def score(rows: Floats) -> Floats:
            merits = np.column_stack([goal.by_active_terms(rows) for goal in others])
            # A column per goal: 0 at its worst settings and 1 at its best.
            shares = 1 - (best - merits) / np.where(best > worst, best - worst, 1)
            return lead(shares) + 1e-6 * shares.sum(axis=1)

        return best_allowed(score)

    rows = {COMPROMISE: with_ties_broken(lambda table: table.min(axis=1))}
    for place, goal in enumerate(others):
        rows[f"best {goal.results.response}"] = with_ties_broken(itemgetter((slice(None), place)))
    return rows


def _on_a_surface(goal: ResponseGoal, search: SettingsSearch) -> tuple[Floats, list[str]]:
    """A target is met all along a contour. The point of it nearest the centre is the best known."""
    if not goal.is_target:
        return _rounded(search, search.best(goal.by_active_terms)), []
    spread = np.ptp(goal.results._values)
    row = search.best(goal.by_active_terms)
    if abs(goal.by_active_terms(row[None])[0]) > spread / _STEPS:
        return _rounded(search, row), [_out_of_reach(goal)]

    def nearness(rows: Floats) -> Floats:
        return -((10 * goal.by_active_terms(rows) / spread) ** 2) - _TO_CENTRE * search.region.distances(rows) ** 2

    return _rounded(search, search.best(nearness)), []


def _out_of_reach(goal: ResponseGoal) -> str:
    return f"No settings give a predicted {goal.results.response} of {goal.aim:g}. These come nearest."


def _refined(goal: ResponseGoal, search: SettingsSearch) -> tuple[Floats, list[str]]:
    """The best corner, unless the centre is better or a target lies between two corners."""
    row = search.best(goal.by_active_terms)
    if goal.is_curved:
        rows = search.allowed(np.array([row, _at_centre(goal, row)]))
        return rows[goal.merit(goal.predicted(rows)).argmax()], []
    if not goal.is_target:
        return row, []
    if (between := _on_an_edge(goal, search)) is not None:
        return between, []
    return row, [_out_of_reach(goal)]


def _on_an_edge(goal: ResponseGoal, search: SettingsSearch) -> Floats | None:
    """Between two allowed corners that differ in one numeric factor, the response is a straight line."""
    assert isinstance(goal.aim, float)
    deciding = sorted(factors_in(goal.deciding))
    movable = [factor for factor in deciding if search.factors.centre(factor) is not None]
    nearest = np.argsort(-goal.by_active_terms(search.rows), kind="stable")[:_MOST_EDGES_FROM]
    transform = goal.results._undo
    for row, factor in product(search.rows[nearest], movable):
        ends = np.array([row, row])
        ends[:, factor] = -1, 1
        values = np.append(goal.predicted(ends), goal.aim)
        if len(search.allowed(ends)) == 2 and values[:2].min() <= values[2] <= values[:2].max() and np.ptp(values):
            low, high, target = transform.forward(values) if transform else values
            ends[0, factor] = round(2 * (target - low) / (high - low) - 1, 3)
            return ends[0]
    return None


def _forecast(goal: ResponseGoal, settings: Floats) -> Forecast:
    results = goal.results
    predicted = results._predicted(settings, np.ones(settings.shape[1], bool), results.alpha)
    if not isinstance(goal.aim, Limits):
        return Forecast(goal, predicted, None)
    return Forecast(goal, predicted, shares_within(results, goal.aim, goal.weights(settings), settings))


def _about_forecast(forecast: Forecast, settings: Floats) -> list[str]:
    results, aim = forecast.goal
    is_central = at_centre(results._fitted, settings, np.ones(settings.shape[1], bool))
    found = doubts(results._chosen.judged, settings[~is_central], results._lost)
    if isinstance(aim, Limits) and not aim.low <= forecast.predicted.predicted[0] <= aim.high:
        found.append(f"The predicted {results.response} is not {aim}. No settings are shown to meet all the limits.")
    return found


def _on_edge(search: SettingsSearch, settings: Floats) -> Marks | None:
    region = search.region
    if not region.is_quadratic.any():
        return None
    marks = region.depth(settings) < _AT_EDGE
    for factor, side in product(np.array(region.factors)[region.is_quadratic], (-1, 1)):
        moved = settings.copy()
        moved[:, factor] += side * _AT_EDGE
        marks |= is_near_excluded(moved, search.excluded, search.factors)
    return marks


def _onward(goal: ResponseGoal, search: SettingsSearch, row: Floats) -> dict[str, float] | None:
    """The largest step is half the gap between the factor's low and high."""
    region, results = search.region, goal.results
    if not isinstance(goal.aim, str) or not region.factors or region.depth(row[None])[0] >= _AT_EDGE:
        return None
    fitted = results._fitted
    weights = slope_weights(fitted, goal.averaged(row[None])[0], region.factors)
    slopes = weights @ fitted.estimates.coefficients
    if not is_significant(fitted, (slopes @ weights)[None], results.alpha)[0]:
        return {}
    is_upward = (goal.aim == MAX) != (results.transform == "inverse")
    steps = slopes / np.abs(slopes).max() * (1 if is_upward else -1)
    return {
        fitted.factors.names[factor]: step * float(np.diff(amount_at(fitted.factors, factor, np.array([0, 1])))[0])
        for factor, step in zip(region.factors, steps.tolist(), strict=True)
        if abs(step) > _SLIGHT_STEP
    }


def _rounded(search: SettingsSearch, row: Floats) -> Floats:
    """To settings that can be dialled, so that the prediction is for those that are shown."""
    row, region = row.copy(), search.region
    for factor, low, high in zip(region.factors, region.low, region.high, strict=True):
        codes = np.unique([low, *search.factors.settings(factor), high])
        numbers = amount_at(search.factors, factor, codes)
        number = float(amount_at(search.factors, factor, row[[factor]])[0])
        digits = -math.floor(math.log10(np.ptp(numbers) / _STEPS))
        nearest, order = float(numbers[np.abs(numbers - number).argmin()]), np.argsort(numbers)
        number = nearest if abs(nearest - number) < 10**-digits / 2 else round(number, digits)
        row[factor] = np.interp(number, numbers[order], codes[order])
    return row


def real_level(factors: Factors, factor: int, setting: float) -> Level:
    """A coded setting in the factor's own units."""
    levels = factors.levels[factor]
    if setting in factors.settings(factor) and (level := factors.level_of(factor)[setting]) is not None:
        return level
    if amounts(factors, factor) is None or not (ends := scale((levels[0], levels[-1]))):
        return levels[list(factors.codes(factor)).index(round(setting))]
    numbers = amount_at(factors, factor, np.array([setting, -1, 1]))
    digits = 10 - math.floor(math.log10(np.abs(numbers).max()))  # so that a 0 between the levels is not 1e-17
    return written_like(ends, f"{round(float(numbers[0]), digits) + 0:.12g}")
