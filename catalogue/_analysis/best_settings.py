"""The settings that best meet a goal for each of some responses."""

import math
from collections.abc import Callable, Sequence
from itertools import combinations, product
from numbers import Real
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np

from .._model.centre_points import is_excluded
from .._model.factors import Factors, Level, scale, written_like
from .._model.request import Exclusion
from .._model.runs import Floats
from ..search.tables.terms import Term, factors_in, with_margins
from .cautions import is_or_are, named
from .judging import Judged
from .lenth import FEW_DF
from .modelling import unlikeliness
from .prediction import centre_of, columns_at, is_curved
from .results import Results

MAX, MIN = "max", "min"
COMPROMISE = "compromise"
_WORDS = {word: word[:3] for stem in (MAX, MIN) for word in (stem, f"{stem}imum", f"{stem}imize", f"{stem}imise")}
_MOST_LISTED = 1 << 15  # combinations; with more, the search climbs from the best run
_SUGGESTIVE = 0.2  # a p value, from a weak test
_RIVAL_SHARE = 1e-6  # of an effect: enough to break a tie
_MOST_EDGES_FROM = 64  # corners, in the search for a target
_CURVED = (
    "The response is curved, so better settings may lie between those that were run. "
    "The centre points do not show which factors bend it."
)

Score = Callable[[Floats], Floats]  # of rows of coded settings; more is better


class ResponseGoal(NamedTuple):
    results: Results
    aim: str | float  # MAX, MIN or a target

    @property
    def unsure(self) -> list[Term]:
        return _unsure(self.results._chosen.judged, self.results._chosen.active)

    @property
    def dropped(self) -> list[Term]:
        """Unsure main effects that reducing the model took out: few whole plots easily miss a real one."""
        whole, terms = self.results._chosen.reduced_from, self.results._fitted.model.terms
        if whole is None or not whole.fitted.runs.random:
            return []
        return [term for term in _unsure(whole, whole.active) if term not in terms]

    @property
    def deciding(self) -> list[Term]:
        return [*self.results._chosen.active, *self.unsure]

    @property
    def rivals(self) -> list[tuple[Term, Term, float]]:
        """Each active term of one column, with an alias that is as likely to be the real one, and its sign."""
        active, model = self.results._chosen.active, self.results._fitted.model
        return [
            (term, alias, sign)
            for term in active
            for alias, sign in model.chains.get(term, {}).items()
            if unlikeliness(alias, active) <= unlikeliness(term, active)
            and all(model.runs.n_levels[factor] == 2 for factor in factors_in([term, alias]))
        ]

    @property
    def suspects(self) -> set[int]:
        """Factors that may matter though no deciding term has them: by curvature, or by a term that is not fitted."""
        results = self.results
        unfitted = [*(term for term in results._lost if term.is_main), *results._chosen.wanting, *self.dropped]
        found = factors_in(unfitted)
        if is_curved(results._chosen.judged):
            found.update(np.flatnonzero(~np.isnan(centre_of(results._fitted.runs))).tolist())
        return found

    def merit(self, values: Floats) -> Floats:
        if isinstance(self.aim, str):
            return values if self.aim == MAX else -values
        return -np.abs(values - self.aim)

    def by_active_terms(self, settings: Floats) -> Floats:
        """The merit of what the deciding terms and their margins predict. The other terms would add only noise."""
        fitted, transform = self.results._fitted, self.results._undo
        coefficients, matrix = fitted.estimates.coefficients, fitted.matrix
        terms = with_margins(self.deciding).intersection(matrix.source_of)
        values = np.full(len(settings), coefficients[-1])
        for term, columns in columns_at(fitted, sorted(terms), settings).items():
            values += matrix.reduced(term, columns) @ coefficients[matrix.source_of[term].places]
        for term, alias, sign in self.rivals:
            gap = sign * settings[:, alias].prod(axis=1) - settings[:, term].prod(axis=1)
            values += _RIVAL_SHARE * gap * coefficients[matrix.source_of[term].places.start]
        return self.merit(transform.undo(values).clip(max=1e300) if transform else values)

    def predicted(self, settings: Floats) -> Floats:
        return self.results._predicted(settings, np.ones(settings.shape[1], bool), self.results.alpha).predicted


def _unsure(judged: Judged, active: Sequence[Term]) -> list[Term]:
    """Main effects that are not shown to matter, but not shown not to matter either."""
    fitted = judged.fitted
    smallest = min(map(fitted.size, active), default=math.inf)
    in_active = factors_in(active)

    def is_unsure(term: Term) -> bool:
        p, stratum = judged.verdicts[term].p, fitted.model.stratum_of[term]
        is_weak, is_between = fitted.errors[stratum].df <= FEW_DF, stratum < len(fitted.runs.random)
        if is_weak and (not active or term in judged.disputed or (is_between and p < _SUGGESTIVE)):
            return True
        return math.isnan(p) or fitted.size(term) >= smallest

    return [term for term in fitted.model.terms if term.is_main and term.factor not in in_active and is_unsure(term)]


class Best(NamedTuple):
    labels: list[str]  # whose goal each row serves
    settings: Floats  # coded
    free: list[int]  # the factors that matter to none of the responses
    cautions: list[str]


def read_aim(given: Any) -> str | float:
    word = given.strip().lower() if isinstance(given, str) else given
    if isinstance(word, str) and word in _WORDS:
        return _WORDS[word]
    try:
        if isinstance(word, str | Real) and not isinstance(word, bool) and math.isfinite(target := float(word)):
            return target
    except ValueError:
        pass
    raise ValueError(f"A goal is 'max', 'min' or a target such as 75, not {given!r}.")


def best_settings(goals: Sequence[ResponseGoal], excluded: Sequence[Exclusion]) -> Best:
    """A factor that does not matter stays at its first level: to follow its noise would flatter the prediction."""
    fitted = goals[0].results._fitted
    matter = factors_in(term for goal in goals for term in goal.deciding)
    matter |= factors_in(alias for goal in goals for _, alias, _ in goal.rivals)
    search = _SettingsSearch(fitted.factors, fitted.runs.corners.intended(), matter, excluded)
    free = sorted(set(range(len(fitted.factors.names))).difference(matter, *(goal.suspects for goal in goals)))
    doubts = [_about_unsure(goal) for goal in goals if goal.unsure]
    doubts += [_about_dropped(goal) for goal in goals if goal.dropped]
    doubts += [_CURVED for goal in goals if is_curved(goal.results._chosen.judged)]
    if len(goals) > 1:
        rows = _trade_off(goals, search)
        return Best(list(rows), np.array(list(rows.values())), free, doubts)
    row, cautions = _refined(goals[0], search)
    return Best([goals[0].results.response], row[None], free, [*doubts, *cautions])


def _about_unsure(goal: ResponseGoal) -> str:
    terms = goal.unsure
    return (
        f"{named(goal.results._fitted, terms)} {is_or_are(terms)} not shown to change {goal.results.response}, but "
        "may well do so: the test is weak or missing. The settings follow the estimates."
    )


def _about_dropped(goal: ResponseGoal) -> str:
    return (
        f"The reduced model lacks {named(goal.results._fitted, goal.dropped)}, which may well change "
        f"{goal.results.response}: the test is weak. To follow the estimates, leave out --terms (terms=)."
    )


class _SettingsSearch:
    def __init__(self, factors: Factors, runs: Floats, matter: set[int], excluded: Sequence[Exclusion]) -> None:
        self.factors, self.excluded = factors, excluded
        self.varied = sorted(matter.union(factor for exclusion in excluded for factor, _ in exclusion))
        self.is_whole = math.prod(factors.n_levels[factor] for factor in self.varied) <= _MOST_LISTED
        first = np.array([factors.codes(factor)[0] for factor in range(len(factors.names))], np.float64)
        codes = list(product(*map(factors.codes, self.varied))) if self.is_whole else runs[:, self.varied]
        rows = np.tile(first, (len(codes), 1))
        rows[:, self.varied] = codes
        self.rows = self.allowed(rows)
        if not len(self.rows):
            raise ValueError("Every combination of the factors is excluded, so none can be best. Exclude less.")

    def allowed(self, rows: Floats) -> Floats:
        return rows[~is_excluded(rows, self.excluded)]

    def best(self, score: Score) -> Floats:
        row = self.rows[score(self.rows).argmax()]
        while not self.is_whole:
            near = self.allowed(np.array([row, *self._neighbours(row)]))
            if (place := score(near).argmax()) == 0:
                break
            row = near[place]
        return row

    def _neighbours(self, row: Floats) -> list[Floats]:
        """With one or two factors changed."""
        found = []
        for pair in combinations(self.varied, 2):
            for codes in product(*map(self.factors.codes, pair)):
                found.append(row.copy())
                found[-1][list(pair)] = codes
        return found


def _trade_off(goals: Sequence[ResponseGoal], search: _SettingsSearch) -> dict[str, Floats]:
    """The best for each goal, and the settings at which the goal that fares worst fares best."""

    def extremes(goal: ResponseGoal) -> Floats:
        ends = search.best(goal.by_active_terms), search.best(lambda rows: -goal.by_active_terms(rows))
        return goal.by_active_terms(np.array(ends))

    best, worst = np.array(list(map(extremes, goals))).T

    def shares(rows: Floats) -> Floats:
        """A column per goal: 0 at its worst settings and 1 at its best."""
        merits = np.column_stack([goal.by_active_terms(rows) for goal in goals])
        return 1 - (best - merits) / np.where(best > worst, best - worst, 1)

    def with_ties_broken(lead: Score) -> Floats:
        return search.best(lambda rows: lead(shares(rows)) + 1e-6 * shares(rows).sum(axis=1))

    rows = {COMPROMISE: with_ties_broken(lambda table: table.min(axis=1))}
    for place, goal in enumerate(goals):
        rows[f"best {goal.results.response}"] = with_ties_broken(itemgetter((slice(None), place)))
    are_one = all((row == rows[COMPROMISE]).all() for row in rows.values())
    return {"best for all": rows[COMPROMISE]} if are_one else rows


def _refined(goal: ResponseGoal, search: _SettingsSearch) -> tuple[Floats, list[str]]:
    """The best corner, unless the centre is better or a target lies between two corners."""
    row, results = search.best(goal.by_active_terms), goal.results
    if is_curved(results._chosen.judged):
        middle = centre_of(results._fitted.runs)
        rows = search.allowed(np.array([row, np.where(np.isnan(middle), row, middle)]))
        return rows[goal.merit(goal.predicted(rows)).argmax()], []
    if isinstance(goal.aim, str):
        return row, []
    if (between := _on_an_edge(goal, search)) is not None:
        return between, []
    return row, [f"No settings give a predicted {results.response} of {goal.aim:g}. These come nearest."]


def _on_an_edge(goal: ResponseGoal, search: _SettingsSearch) -> Floats | None:
    """Between two allowed corners that differ in one numeric factor, the response is a straight line."""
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


def real_level(factors: Factors, factor: int, setting: float) -> Level:
    """A coded setting in the factor's own units."""
    levels, codes = factors.levels[factor], list(factors.codes(factor))
    if setting in codes or not (ends := scale(levels)):
        return levels[codes.index(round(setting))]
    low, high = ends
    number = f"{float(low.number) + (setting + 1) / 2 * float(high.number - low.number):.12g}"
    return written_like(ends, number)
