"""The best table whose terms are estimable beside all the other two-factor interactions.

A model that fits as a whole goes to `best_table`. If it does not, or if its table may cost too much precision, the
search has stages: seeds, annealings from random tables, other attempts if those fail, a polish, and the interactions
that cost next to nothing. All are bounded by work.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import count, cycle, islice
from math import ceil, sqrt
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from ...runtime.bits import Ints
from ...runtime.jit import Clock
from ..constructions.bounds import block_rank, d_bound, score_bound
from ..constructions.starts import constructed_starts, relabelled
from ..judge import Judge, JudgedTable
from ..model_matrix import model_matrix
from ..optimal.best_table import Searched, best_table
from ..problem import MAX_COLUMNS, MAX_RUNS, TableProblem, beyond_limits, weights
from ..table_ranking import FOR_MORE_INTERACTIONS, FOR_THE_WHOLE_MODEL, TIE, best_of
from ..terms import count_columns
from ..unit_cells import sets_of_runs
from .annealing import Annealer, Schedule
from .exchange import Aim, Exchange, mirror_partners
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

_PRECISION = 30  # the weight at which an exchange all but ignores the other interactions
# Annealing does best from a large ridge where there are runs to spare, and from a small one where there are none.
_FRESH = Schedule(10.0, 0.1), Schedule(0.1, 2.0), Schedule(3.0, 0.15), Schedule(30.0, 0.04)
_POLISH = Schedule(0.1, 0.05)
_FOR_THE_WORST = 4.0  # the power of the variances
_MOST_ANNEALINGS = 8
_SWEEPS = 25  # steps of an annealing for each level in the table
_FEWEST_SWEEPS = 3  # with fewer, it cannot order a random table
_ANNEALING_WORK = 3e8  # of one annealing, in multiplications. A core does some 5e9 in a second
_QUICK = 0.05  # the effort at which best_table stops at its first table
_SHORT = 0.1
_HOPELESS = 0.6  # of the ideal precision
_IMPOSSIBLE = Searched(None, 0.0, 0.0, proven=True, exhaustive=False, cut_short=False)


class Wish(NamedTuple):
    """The caller's own test of a table. One that passes comes first among those of nearly the best precision."""

    is_met: Callable[[Ints], bool] = lambda _table: True
    insists: bool = False  # it then comes before all others


def best_clear_table(
    problem: TableProblem,
    clock: Clock,
    starts: Sequence[Ints] = (),
    effort: float = 1.0,
    progress: Callable[[float], None] | None = None,
    wish: Wish = Wish(),  # noqa: B008 (it is immutable)
) -> Searched:
    """The first in the order of `table_ranking`. A start may have any number of rows, block after block.

    The result's `score` and `bound` are of the terms that its table estimates, beside those that it does not.
    """
    if beyond_limits(problem):
        raise ValueError(f"the search takes at most {MAX_RUNS} runs and {MAX_COLUMNS} degrees of freedom of terms")
    if unmet_need(problem) or d_bound(problem) == 0 or set(barred_by_exclusions(problem)) & set(problem.terms):
        return _IMPOSSIBLE
    stages = _Stages(problem, clock, effort, wish)
    whole = replace(problem, terms=problem.terms + problem.others, others=(), precise=problem.terms)
    if not beyond_limits(whole) and d_bound(whole) > 0:
        found = best_table(whole, clock, starts, _SHORT) if wish.insists and effort > _SHORT else None
        if found is None or not (problem.others and stages.is_hopeless(found.table)):
            found = best_table(whole, clock, starts, effort, progress)
        if found.table is not None and (not problem.others or stages.is_settled_by(found.table)):
            return found._replace(proven=found.proven and (found.exhaustive or _has_no_ties(whole, found.table)))
        if not problem.others:
            return found
        if found.table is not None:
            starts, progress = [found.table, *starts], None
    if problem.random_units or problem.balanced or problem.replicates is not None:
        # It keeps these rules better than the exchange does, and knows when they leave no table at all.
        plain = best_table(replace(problem, others=()), clock, effort=_QUICK if problem.replicates is None else effort)
        if plain.table is None and plain.proven:
            return _IMPOSSIBLE
        starts = [*starts, *([] if plain.table is None else [plain.table])]
    return _best_partial_table(stages, starts, progress or (lambda _: None))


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
        best = stages.judge.best
        proven = best is not None and len(best.estimable) == most and _is_unbeatable(problem, best)
        cut_short = stages.clock.expired and not proven
        if proven or cut_short:
            break
    progress(1.0)
    best = stages.best()
    if best is None:
        return Searched(None, 0.0, 1.0, False, False, cut_short)
    score = Judge(problem, clear=True).beside_others(best.table).score  # a new judge spares no figure
    return Searched(best.table, score, max(score, _bound(problem, best)), proven, False, cut_short)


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
    """Whether no table is more precise.

    For two levels the precision is at most D, with equality for equal eigenvalues. A half that meets the bound on D
    has the eigenvalues of every other such half, and those are also the ones of least mean variance.
    """
    if _is_half_alone(problem, best):
        return best.score > _bound(problem, best) - TIE
    return best.variance < _least_possible_variance(problem) + TIE and not problem.random_units


def _least_possible_variance(problem: TableProblem) -> float:
    """Of the terms asked for. The bound on D counts columns, and so holds only if each term has as many."""
    are_alike = len({term.df(problem.levels) for term in problem.terms}) == 1
    most_precision = d_bound(problem) if are_alike and not problem.random_units else 1.0
    return len(problem.terms) / (problem.runs * most_precision)


class _Stages:
    def __init__(self, problem: TableProblem, clock: Clock, effort: float, wish: Wish) -> None:
        self.problem, self.clock, self.effort, self.wish = problem, clock, effort, wish
        self.judge = Judge(problem, clear=True)
        self.random = np.random.default_rng(0)
        self.budget = max(int(effort * _steps_for(problem)), 1)
        self.spent = 0
        self.annealer = Annealer(self.judge)
        sweep = (problem.runs - problem.n_done) * len(problem.levels)
        steps = min(_SWEEPS * sweep, _ANNEALING_WORK / self.annealer.work_per_step)
        self.can_anneal_afresh = steps >= _FEWEST_SWEEPS * sweep
        self.annealing_steps = max(int(steps * sqrt(effort)), 1)
        self.ideal = _least_possible_variance(problem)

    def best(self) -> JudgedTable | None:
        tested = [replace(one, is_wanted=self.wish.is_met(one.table)) for one in self.judge.finalists]
        return best_of(tested, self.wish.insists)

    def is_hopeless(self, table: Ints | None) -> bool:
        """Whether a short search's table for the whole model is so poor that a long one would not be sound."""
        return table is not None and _HOPELESS * self.judge.beside_others(table).variance > self.ideal

    def is_settled_by(self, table: Ints) -> bool:
        """Whether the best table for the whole model is so precise that no other can come before it."""
        problem, judged = self.problem, self.judge.beside_others(table)
        n_spare = problem.runs - block_rank(problem) - len(self.judge.columns)
        if judged.untested and n_spare > len(problem.random_units):
            return False  # there is error enough for every stratum, if it is shared out otherwise
        is_precise = FOR_THE_WHOLE_MODEL * judged.variance <= self.ideal * (1 + TIE)
        return is_precise and (not self.wish.insists or self.wish.is_met(table))

    def run(self, starts: Sequence[Ints]) -> Iterator[float]:
        """Do the work in short steps, and after each give the share that is done."""
        ranked = []
        for seed in self._seeds(starts):
            ranked.append(self._judged(self._held(relabelled(self.problem, seed))))
            yield 0.0
        if self.problem.n_done == self.problem.runs or self.problem.replicates is not None:  # no exchange keeps those
            return
        searches = self._from_seeds(ranked), self._annealings(), self._attempts(ranked)
        stages = [*searches, self._polish(), self._free_interactions()]
        for number, stage in enumerate(stages):
            for _ in stage:
                yield number / len(stages)

    def _seeds(self, starts: Sequence[Ints]) -> Iterator[Ints]:
        problem = self.problem
        for start in starts:
            yield from fitted(problem, self._random_table(), start)
        yield from constructed_starts(problem)
        if problem.replicates is not None:
            return
        if problem.random_units:
            partners = mirror_partners(problem)
            seconds = np.flatnonzero(partners < np.arange(problem.runs))
            for _ in range(2):
                table = self._random_table()
                table[seconds] = table[partners[seconds]] ^ (np.array(problem.levels) == 2)
                yield self._anneal(self._held(table), _POLISH).table
            return
        for construction in (fold_over, crossed_fold_over):
            folded = construction(problem, self._random_table(), self.clock, self.effort / 4)
            if folded is not None:
                yield folded
        yield one_at_a_time(problem, self.judge.columns, self._random_table())

    def _from_seeds(self, ranked: list[JudgedTable]) -> Iterator[JudgedTable]:
        for judged in sorted(ranked, key=attrgetter("shortfall", "variance"))[:2]:
            if self._may_gain_precision():
                yield self._anneal(self._sharpen(judged.table).table, _POLISH)
        # The largest group is the most precise, and the smallest keeps the most interactions.
        groups = groups_that_fit(self.problem)
        for group in groups[-1:] if self.effort < 1 else [*groups[:-1][:1], *groups[1:-1][-1:], *groups[-1:]]:
            table = with_group(self.problem, group, self.clock, self.effort / 10)
            if table is not None:
                yield self._sharpen(self._judged(self._held(table)).table)

    def _annealings(self) -> Iterator[JudgedTable]:
        for schedule in islice(cycle(_FRESH), ceil(_MOST_ANNEALINGS * sqrt(self.effort))):
            if self.can_anneal_afresh and self._may_gain_precision():
                judged = self._anneal(self._random_table(), schedule)
                yield self._sharpen(judged.table) if judged.shortfall and not self.judge.best else judged

    def _attempts(self, ranked: list[JudgedTable]) -> Iterator[JudgedTable]:
        """Tables with images and squares, which annealing seldom finds if they are large or have no run to spare."""
        once_served = 0 if self.can_anneal_afresh else 0.6
        for attempt in count():
            if self.spent >= self.budget * (once_served if self.judge.best else 2) or not self._may_gain_precision():
                return
            if attempt % 3 == 0:
                yield self._from_squares(attempt // 3)
            elif self.problem.random_units:  # an exchange cannot mend the held factors of a random table
                yield self._from_flips(ranked[self.random.integers(len(ranked))].table, self._flips(attempt))
            else:
                yield self._from_flips(self._random_table(), self._flips(attempt))

    def _polish(self) -> Iterator[JudgedTable]:
        if self.judge.best and self._may_gain_precision():
            yield self._anneal(self._most_precise().table, _POLISH)
            if (best := self.best()) and not best.is_wanted:
                evenest = min(self.judge.finalists, key=attrgetter("worst"))
                yield self._anneal(evenest.table, _POLISH._replace(power=_FOR_THE_WORST))

    def _free_interactions(self) -> Iterator[JudgedTable]:
        for heat in (0.1, 0.3):
            if best := self.judge.best:
                aim = Aim(heat, 1, self.judge.least_variance / FOR_MORE_INTERACTIONS)
                yield self._exchange(best.table, aim, 2, self._flips_of(best.table))

    def _most_precise(self) -> JudgedTable:
        return min(self.judge.finalists, key=attrgetter("variance"))

    def _may_gain_precision(self) -> bool:
        return self.judge.least_variance > self.ideal + TIE

    def _flips_of(self, table: Ints) -> list[Ints]:
        pairs = sets_of_runs(self.problem, 2)
        return [flip for flip in self._flips(0) if (table[pairs[:, 0]] ^ flip == table[pairs[:, 1]]).all()]

    def _from_squares(self, number: int) -> JudgedTable:
        """Build in the required interactions, and after the first attempt some others too."""
        problem, best = self.problem, self.judge.best
        required = [term for term in problem.terms if term.is_interaction or problem.levels[term.factor] > 2]
        n_extra = 0 if best is None or (required and number == 0) else self.random.integers(len(best.estimable) + 1) + 1
        shared = best is None and number % 2 == 1
        table = with_squares(problem, self._random_table(), required + list(problem.others[:n_extra]), shared)
        table = relabelled(problem, table)
        judged = self._exchange(self._held(table), Aim(0.05, 3), 2, self._flips_of(table))
        return self._anneal(judged.table, _POLISH)

    def _from_flips(self, table: Ints, flips: list[Ints]) -> JudgedTable:
        """Search among tables with these images, and then let go of the flips one by one."""
        judged = self._exchange(table, Aim(1.0, self.random.choice([1, 3, 10])), 6, flips)
        for n_kept in reversed(range(len(flips))):
            judged = self._sharpen(judged.table, flips[:n_kept])
        return judged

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

    def _sharpen(self, table: Ints, flips: Sequence[Ints] = ()) -> JudgedTable:
        return self._exchange(table, Aim(0.1, _PRECISION), 1, flips)

    def _judged(self, table: Ints) -> JudgedTable:
        """Also of a table that breaks a rule, which the exchange may yet mend."""
        return self.judge.consider(table) or self.judge.beside_others(table)

    def _exchange(self, table: Ints, aim: Aim, sweeps: int, flips: Sequence[Ints] = ()) -> JudgedTable:
        lost = set(self.problem.others) - set(self.judge.beside_others(table).estimable)
        uses = np.bincount([factor for term in lost for factor in term], minlength=1)
        group = np.flatnonzero(2 * uses > uses.max()).tolist()
        exchange = Exchange(self.judge, flips, group)
        steps = min(sweeps * len(exchange.sets), self.budget // 6)
        self.spent += steps + 2
        return self._judged(exchange.improved(table, aim, steps, self.random, self.clock))

    def _anneal(self, table: Ints, schedule: Schedule) -> JudgedTable:
        """A polish takes a third of the steps."""
        steps = self.annealing_steps if schedule in _FRESH else ceil(self.annealing_steps / 3)
        self.spent += self.budget // 64
        seed = int(self.random.integers(1 << 30))
        return self._judged(self.annealer.annealed(table, schedule._replace(steps=steps, seed=seed), self.clock))

    def _random_table(self) -> Ints:
        problem = self.problem
        return self._held(self.random.integers(problem.levels, size=(problem.runs, len(problem.levels))))

    def _held(self, table: Ints) -> Ints:
        """The table with the runs that are done, and each held factor as in the first run of its unit."""
        return self._with_done(np.take_along_axis(self._with_done(table), self.judge.leader, axis=0))

    def _with_done(self, table: Ints) -> Ints:
        return table if self.problem.done is None else np.vstack([self.problem.done, table[self.problem.n_done :]])


def _steps_for(problem: TableProblem) -> float:
    """The exchanges at an effort of 1: about a second's worth for a small model, and a few seconds' for a large."""
    size = problem.runs * count_columns(problem.levels, problem.terms + problem.others)
    return min(8 * size, 2000 / (1 + size / 2500) ** 0.5 / (1 + size / 100_000))
