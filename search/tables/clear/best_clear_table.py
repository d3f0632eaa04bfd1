"""The best table whose terms are estimable beside all the other two-factor interactions.

A model that fits as a whole goes to `best_table`. Otherwise the search has stages: seeds, fresh attempts, winning
back precision, and raising the score. All are bounded by work.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, count

import numpy as np

from ...runtime.bits import Ints
from ...runtime.jit import Clock
from ..constructions.bounds import d_bound, score_bound
from ..constructions.starts import constructed_starts, relabelled
from ..judge import JudgedTable, Standings
from ..model_matrix import model_matrix
from ..optimal.best_table import Searched, best_table
from ..problem import MAX_COLUMNS, MAX_RUNS, TableProblem, beyond_limits, weights
from ..table_ranking import TIE
from ..terms import count_columns
from ..unit_cells import sets_of_runs
from .exchange import Aim, Exchange, Gain, climbed, mirror_partners
from .impossibility import barred_by_exclusions, most_estimable, must_be_fold_over, unmet_need
from .seeds import (
    crossed_fold_over,
    fitted,
    fold_over,
    groups_that_fit,
    half_problem,
    one_at_a_time,
    with_group,
    with_squares,
)

_FEW_RUNS = 128

_QUICK = 0.05  # the effort at which best_table stops at its first table
_IMPOSSIBLE = Searched(None, 0.0, 0.0, proven=True, exhaustive=False, cut_short=False)


def best_clear_table(
    problem: TableProblem,
    clock: Clock,
    starts: Sequence[Ints] = (),
    effort: float = 1.0,
    progress: Callable[[float], None] | None = None,
    least_precision: float = 0.0,
) -> Searched:
    """Rank by most estimable `others`, then the score of all estimable terms, then least variance of the `terms`.

    The result's `score` and `bound` are of the terms that its table estimates. A start may have any number of rows,
    block after block.

    The last few interactions can cost most of the precision. With `least_precision`, a table counts only if it
    estimates the terms with at least that share of the precision of the most precise table found.
    """
    if beyond_limits(problem):
        raise ValueError(f"the search takes at most {MAX_RUNS} runs and {MAX_COLUMNS} degrees of freedom of terms")
    if unmet_need(problem) or d_bound(problem) == 0 or set(barred_by_exclusions(problem)) & set(problem.terms):
        return _IMPOSSIBLE
    whole = replace(problem, terms=problem.terms + problem.others, others=(), precise=problem.terms)
    if not beyond_limits(whole) and d_bound(whole) > 0:
        found = best_table(whole, clock, starts, effort, progress)
        if found.table is not None:
            return found._replace(proven=found.proven and (found.exhaustive or _has_no_ties(whole, found.table)))
        if not problem.others:
            return found
    if problem.random_units or problem.balanced:
        # It keeps these rules better than the exchange does, and knows when they leave no table at all.
        plain = best_table(replace(problem, others=()), clock, effort=_QUICK)
        if plain.table is None and plain.proven:
            return _IMPOSSIBLE
        starts = [*starts, *([] if plain.table is None else [plain.table])]
    return _best_partial_table(_Stages(problem, clock, effort, least_precision), starts, progress or (lambda _: None))


def _has_no_ties(whole: TableProblem, table: Ints) -> bool:
    """Whether a table that meets the bound on D has the variances of every other that does.

    Meeting it fixes the eigenvalues of each term of more levels, and of the two-level terms together. What can still
    differ is which of those gets the lesser variance, unless they are orthogonal or all have the same.
    """
    if whole.precise == whole.terms:
        return True
    shared = [term for term in whole.terms if whole.n_done or term.df(whole.levels) == 1]
    model = model_matrix(whole.levels, shared, table)
    covariance = np.linalg.inv(model.T @ weights(whole) @ model)
    variances = np.diag(covariance)
    return np.allclose(covariance, np.diag(variances)) or np.allclose(variances, variances[:1])


def _best_partial_table(stages: _Stages, starts: Sequence[Ints], progress: Callable[[float], None]) -> Searched:
    problem, most = stages.problem, most_estimable(stages.problem)
    proven = cut_short = False
    for share in stages.run(starts):
        progress(share)
        best = stages.best()
        proven = best is not None and len(best.estimable) == most and _is_unbeatable(problem, best)
        cut_short = stages.clock.expired and not proven
        if proven or cut_short:
            break
    progress(1.0)
    best = stages.best()
    if best is None:
        return Searched(None, 0.0, 1.0, False, False, cut_short)
    return Searched(best.table, best.score, max(best.score, _bound(problem, best)), proven, False, cut_short)


def _bound(problem: TableProblem, best: JudgedTable) -> float:
    bound = score_bound(replace(problem, terms=problem.terms + best.estimable))
    if not _is_half_alone(problem, best):
        return bound
    n_factors = len(problem.levels)
    most_d = d_bound(half_problem(n_factors, n_factors)) ** (1 - 1 / n_factors)
    return min(bound, problem.criterion.bound(most_d))


def _is_half_alone(problem: TableProblem, best: JudgedTable) -> bool:
    """Whether any table that serves is a fold-over, whose D is that of its half."""
    only_main = len(problem.terms + best.estimable) == len(problem.levels)
    return only_main and must_be_fold_over(problem) and not problem.random_units


def _is_unbeatable(problem: TableProblem, best: JudgedTable) -> bool:
    """Whether no table with as many interactions, whichever they are, has a higher D, nor with that D less variance.

    The mean variance is at least 1 / (runs D), with equality for equal eigenvalues. A half that meets its bound has
    the eigenvalues of every other such half.
    """
    if best.score < (1 if best.estimable else _bound(problem, best)) - TIE:
        return False
    least_variance = count_columns(problem.levels, problem.terms) / (problem.runs * best.score)
    return _is_half_alone(problem, best) or (best.variance < least_variance + TIE and not problem.random_units)


class _Stages:
    def __init__(self, problem: TableProblem, clock: Clock, effort: float, least_precision: float) -> None:
        self.problem, self.clock, self.effort, self.least_precision = problem, clock, effort, least_precision
        self.standings = Standings(problem)
        self.random = np.random.default_rng(0)
        self.budget = max(int(effort * _steps_for(problem)), 1)
        self.spent = 0

    def best(self) -> JudgedTable | None:
        return self.standings.best(self.least_precision)

    def run(self, starts: Sequence[Ints]) -> Iterator[float]:
        """Do the work in short steps, and after each give the share that is done."""
        ranked = []
        for seed in self._seeds(starts):
            ranked.append(self.standings.consider(self._held(relabelled(self.problem, seed))))
            yield 0.0
        if self.problem.n_done < self.problem.runs:
            exploring = chain(self._from_seeds(ranked), self._find_precision(), self._attempts(ranked))
            for _ in chain(exploring, self._regain_precision(), self._raise_score()):
                yield min(self.spent / self.budget, 0.99)

    def _seeds(self, starts: Sequence[Ints]) -> Iterator[Ints]:
        problem = self.problem
        for start in starts:
            yield from fitted(problem, self._random_table(), start)
        yield from constructed_starts(problem)
        if problem.random_units:
            partners = mirror_partners(problem)
            seconds = np.flatnonzero(partners < np.arange(problem.runs))
            for _ in range(2):
                table = self._random_table()
                table[seconds] = table[partners[seconds]] ^ (np.array(problem.levels) == 2)
                yield self._climb(self._held(table), self.budget // 8, partners).table
            return
        for construction in (fold_over, crossed_fold_over):
            folded = construction(problem, self._random_table(), self.clock, self.effort / 4)
            if folded is not None:
                yield folded
        yield one_at_a_time(problem, self.standings.columns, self._random_table())

    def _from_seeds(self, ranked: list[JudgedTable]) -> Iterator[JudgedTable]:
        for standing in sorted(ranked, key=JudgedTable.key)[:4]:
            yield self._extend(standing.table)
        groups = groups_that_fit(self.problem)
        # The smallest group keeps the most interactions, and the largest is the most precise.
        places = {0, len(groups) - 1} if self.least_precision else {0}
        if self.least_precision and self.problem.runs <= _FEW_RUNS:
            places |= {1, len(groups) // 2}
        for group in (group for place, group in enumerate(groups) if place in places):
            table = with_group(self.problem, group, self.clock, self.effort / 5)
            if table is not None:
                yield self._extend(self.standings.consider(self._held(table)).table)

    def _find_precision(self) -> Iterator[JudgedTable]:
        """How precise the terms asked for can be, which sets the limit for all other tables."""
        if self.least_precision and self.best():
            precise = min(self.standings.most_precise(), key=lambda one: one.variance)
            standing = self._exchange(precise.table, Aim(Gain.INTERACTIONS, 0.3, precision=30), 2)
            yield self._climb(standing.table, self.budget // 16, for_variance=True)

    def _attempts(self, ranked: list[JudgedTable]) -> Iterator[JudgedTable]:
        for attempt in count():
            if self.spent >= self.budget * (2 if self.best() is None else 0.6 if self.least_precision else 0.75):
                return
            if attempt % 3 == 0:
                yield self._from_squares(attempt // 3)
            elif self.problem.random_units:  # an exchange cannot mend the held factors of a random table
                yield self._from_flips(ranked[self.random.integers(len(ranked))].table, self._flips(attempt))
            else:
                yield self._from_flips(self._random_table(), self._flips(attempt))

    def _regain_precision(self) -> Iterator[JudgedTable]:
        """Work on the tables that have more interactions than the best, but too little precision to count."""
        tried: set[int] = set()
        while (best := self.best()) and self.spent < 0.85 * self.budget:
            richer = [one for one in self.standings.most_precise() if len(one.estimable) > len(best.estimable)]
            untried = [one for one in richer if len(one.estimable) not in tried]
            if not untried:
                return
            nearest = min(untried, key=lambda one: one.variance / (1 + len(one.estimable) - len(best.estimable)) ** 0.3)
            tried.add(len(nearest.estimable))
            standing = self._exchange(nearest.table, Aim(Gain.VARIANCE, 0.1), 3)
            yield self._climb(standing.table, self.budget // 20, for_variance=True)

    def _raise_score(self) -> Iterator[JudgedTable]:
        for heat in count(1):
            best = self.best()
            if best is None or (heat > 2 and self.spent >= self.budget):
                return
            standing = self._exchange(best.table, Aim(Gain.SCORE, 0.1 / heat, self._most_variance()), 2)
            yield self._climb(standing.table, self.budget // 12)

    def _from_squares(self, number: int) -> JudgedTable:
        """Build in the required interactions, and after the first attempt some others too."""
        problem, best = self.problem, self.best()
        required = [term for term in problem.terms if term.is_interaction or problem.levels[term.factor] > 2]
        n_extra = 0 if best is None or (required and number == 0) else self.random.integers(len(best.estimable) + 1) + 1
        shared = best is None and number % 2 == 1
        table = with_squares(problem, self._random_table(), required + list(problem.others[:n_extra]), shared)
        table, pairs = relabelled(problem, table), sets_of_runs(problem, 2)
        flips = [flip for flip in self._flips(0) if (table[pairs[:, 0]] ^ flip == table[pairs[:, 1]]).all()]
        standing = self._exchange(self._held(table), Aim(Gain.INTERACTIONS, 0.05, precision=3), 2, flips)
        return self._extend(self._climb(standing.table, self.budget // 16, for_variance=True).table)

    def _from_flips(self, table: Ints, flips: list[Ints]) -> JudgedTable:
        """Search among tables with these images, and then let go of the flips one by one."""
        limit = self._most_variance() if self.random.random() < 0.4 else np.inf  # it also bars some good ways up
        standing = self._exchange(table, Aim(Gain.INTERACTIONS, 1.0, limit, self.random.choice([0.3, 1, 3])), 6, flips)
        for n_kept in reversed(range(len(flips))):
            standing = self._extend(standing.table, flips[:n_kept])
        return standing

    def _flips(self, attempt: int) -> list[Ints]:
        """In turn: the fold-over; it and the flip of a few factors; that flip alone; and none."""
        problem = self.problem
        mirror = (np.array(problem.levels) == 2).astype(np.int64)
        mirror[[factor for units in problem.units for factor in units.held]] = 0
        required = np.array([sum(factor in term for term in problem.terms) for factor in range(len(mirror))])
        order = np.argsort(-mirror * (required + 1.5 * self.random.random(len(mirror))), kind="stable")
        few = np.zeros_like(mirror)
        few[order[: self.random.choice([1, 1, 2, 3])]] = 1
        flips = [[mirror], [mirror, few & mirror], [mirror], [few & mirror], []][attempt % 5]
        return [flip for number, flip in enumerate(flips) if flip.any() and (number == 0 or (flip != mirror).any())]

    def _extend(self, table: Ints, flips: Sequence[Ints] = ()) -> JudgedTable:
        return self._exchange(table, Aim(Gain.INTERACTIONS, 0.1, self._most_variance()), 1, flips)

    def _exchange(self, table: Ints, aim: Aim, sweeps: int, flips: Sequence[Ints] = ()) -> JudgedTable:
        lost = set(self.problem.others) - set(self.standings.rank(table).estimable)
        uses = np.bincount([factor for term in lost for factor in term], minlength=1)
        group = np.flatnonzero(2 * uses > uses.max()).tolist()
        exchange = Exchange(self.problem, self.standings.columns, flips, group)
        steps = min(sweeps * len(exchange.sets), self.budget // 6)
        self.spent += steps + 2
        return self.standings.consider(exchange.improved(table, aim, steps, self.random, self.clock))

    def _climb(self, table: Ints, steps: int, partners: Ints | None = None, for_variance: bool = False) -> JudgedTable:
        self.spent += steps // 2
        partners = np.arange(self.problem.runs) if partners is None else partners
        most_variance = 0.0 if for_variance else self._most_variance()
        return climbed(self.standings, table, partners, steps, most_variance, self.random, self.clock)

    def _most_variance(self) -> float:
        return self.standings.most_variance(self.least_precision)

    def _random_table(self) -> Ints:
        problem = self.problem
        return self._held(self.random.integers(problem.levels, size=(problem.runs, len(problem.levels))))

    def _held(self, table: Ints) -> Ints:
        """The table with the runs that are done, and each held factor as in the first run of its unit."""
        return self._with_done(np.take_along_axis(self._with_done(table), self.standings.judge.leader, axis=0))

    def _with_done(self, table: Ints) -> Ints:
        return table if self.problem.done is None else np.vstack([self.problem.done, table[self.problem.n_done :]])


def _steps_for(problem: TableProblem) -> float:
    """The exchanges at an effort of 1: about a second's worth for a small model, and a few seconds' for a large."""
    size = problem.runs * count_columns(problem.levels, problem.terms + problem.others)
    return min(8 * size, 2000 / (1 + size / 2500) ** 0.5 / (1 + size / 100_000))
