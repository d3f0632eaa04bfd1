"""Series of walks, whose tables all go to one judge: for the score, for error in every stratum, and for ties.

Walks run on all cores, and their tables are judged in the order in which they were asked for. Threads work ahead
of the judge. What they did past the point where it stops is thrown away, so their number never changes an answer.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Generator, Iterable, Sequence
from concurrent.futures import Future, wait
from contextlib import closing
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations
from math import ceil, inf, prod
from typing import NamedTuple

import numpy as np

from ...runtime.bits import Ints
from ...runtime.jit import MACHINE_CODE, STOPPED, Clock, Control, available_cores, call, new_control, request_stop
from ...runtime.threads import ThreadPool
from ..constructions.bounds import block_rank
from ..constructions.starts import fitted_start, random_start
from ..judge import Judge
from ..model_matrix import Floats
from ..problem import weights
from ..table_ranking import are_tied
from ..terms import Term, count_columns, interactions
from .gaits import draw_gaits
from .tabu_walk import Gait, walk
from .walk_state import (
    RIDGE,
    WalkModel,
    WalkRules,
    mirrored_start,
    model_of,
    new_state,
    rules_of,
)

_POLL_SECONDS = 0.05

_REPEATS = 8  # at an effort of 1, a series ends once so many walks have reached its best
_LEAST_SHARE = 0.4  # but not before this share of its steps
_MOST_STARTS = 6  # of those given, to walk from
_LATER_EFFORT = 0.2  # of that for the score, for each later series
_SHARE_FOR_SCORE = 0.8  # of the progress
_HUGE_VARIANCE_RATIO = 100.0
_MOST_COLUMNS_FOR_TIES = 160
_PRIORS = (160, 40, 1e6, 1000)  # times the runs: ridges for the other terms. The largest all but ignores them
_SEED_FOR_TIES = 1 << 16


@dataclass
class Series:
    judge: Judge
    clock: Clock
    effort: float
    progress: Callable[[float], None]
    cut_short: bool = False
    _done: float = 0.0  # the progress so far

    @cached_property
    def _rules(self) -> WalkRules:
        return rules_of(self.judge.problem, self.judge.leader)

    def _random_start(self, seed: int) -> Ints:
        problem, leader = self.judge.problem, self.judge.leader
        return mirrored_start(problem, leader, random_start(problem, leader, seed))

    def raise_score(self, starts: Sequence[Ints], bound: float) -> None:
        """Every other one of the first walks begins at one of the starts."""
        self._walk_for_score(self.judge.weights, starts[:_MOST_STARTS], self.effort, bound)

    def spare_error(self) -> None:
        """If units varied greatly, the best table would estimate all that it can within them, and spare their error."""
        within = weights(replace(self.judge.problem, variance_ratio=_HUGE_VARIANCE_RATIO))
        self._walk_for_score(within, (), self.effort * _LATER_EFFORT, inf)

    def _walk_for_score(self, weights: Floats, starts: Sequence[Ints], effort: float, bound: float) -> None:
        problem, leader = self.judge.problem, self.judge.leader
        model = model_of(problem)
        n_columns = model.coding.shape[2]
        opening = problem.criterion.opening_matrix(weights, np.full(n_columns, RIDGE))
        enough = problem.criterion.log_merit_at(bound, problem.runs, n_columns, RIDGE) - 1e-7

        def job_of(gait: Gait) -> _Job:
            number, is_odd = divmod(gait.seed, 2)
            if is_odd or number >= len(starts):
                return _Job(model, self._rules, opening, gait, self._random_start(gait.seed))
            return _Job(model, self._rules, opening, gait, fitted_start(problem, leader, starts[number]))

        crowding = count_columns(problem.levels, problem.terms) / max(1, problem.runs - block_rank(problem))
        drawn = draw_gaits(model, self._rules, problem.criterion, effort, crowding, enough)
        self._make(drawn, job_of, lambda: self.judge.meets(bound), with_ties=False)

    def lessen_aliasing(self, best: Ints) -> None:
        """Walk with the other terms in the model, from the best table and from random ones.

        Under a large ridge they add to the log determinant in proportion to what the terms leave of them.
        """
        judge = self.judge
        self._walk_for_ties(best, judge.problem.others, lambda: judge.best is None or are_tied(judge.best.aliasing, 0))

    def avoid_repeats(self, best: Ints) -> None:
        """The same with every interaction: together they vary most within a block whose runs all differ."""
        problem, judge = self.judge.problem, self.judge
        if prod(problem.levels) > _MOST_COLUMNS_FOR_TIES:
            return
        count = len(problem.levels)
        every = (term for order in range(1, count + 1) for term in interactions(count, order))
        extra = tuple(term for term in every if term not in problem.terms)
        self._walk_for_ties(best, extra, lambda: judge.best is None or not judge.best.repeats)

    def _walk_for_ties(self, best: Ints, extra: tuple[Term, ...], is_done: Callable[[], bool]) -> None:
        problem, judge = self.judge.problem, self.judge
        width = count_columns(problem.levels, problem.model_terms)
        if width + count_columns(problem.levels, extra) > _MOST_COLUMNS_FOR_TIES:
            return
        model = model_of(problem, extra)

        def job_of(gait: Gait) -> _Job:
            ridge = np.full(model.coding.shape[2], float(problem.runs * _PRIORS[gait.seed // 2 % len(_PRIORS)]))
            ridge[:width] = RIDGE
            start = self._random_start(gait.seed) if gait.seed % 2 else best
            return _Job(model, self._rules, problem.criterion.opening_matrix(judge.weights, ridge), gait, start)

        drawn = draw_gaits(model, self._rules, problem.criterion, self.effort * _LATER_EFFORT, 0.0, inf, _SEED_FOR_TIES)
        self._make(drawn, job_of, is_done, with_ties=True)

    def rename_factors(self) -> None:
        """Exchange factors that the model treats alike, which keeps the score, for as long as that helps."""
        judge, problem = self.judge, self.judge.problem
        pairs = [
            [a, b]
            for a, b in combinations(range(len(problem.levels)), 2)
            if problem.levels[a] == problem.levels[b]
            and _are_alike(problem.terms, a, b)
            and not _are_alike(problem.precise, a, b)
        ]
        before = None
        while judge.best and judge.best is not before:
            before = judge.best
            for pair in pairs:
                if self.clock.expired:
                    self.cut_short = True
                    return
                table = judge.best.table.copy()
                table[:, pair] = table[:, pair[::-1]]
                judge.consider(table)

    def _make(
        self, drawn: list[Gait], job_of: Callable[[Gait], _Job], is_done: Callable[[], bool], with_ties: bool
    ) -> None:
        """Make the walks, until `is_done` or until enough of them agree on the best."""
        total, steps, repeats = sum(gait.steps for gait in drawn), 0, 0
        least_repeats, least_steps = ceil(_REPEATS * self.effort), _LEAST_SHARE * min(self.effort, 1) * total
        first, last = self._done, 1.0 if with_ties else _SHARE_FOR_SCORE
        with closing(_walked(map(job_of, drawn), self.clock)) as results:
            for gait, result in zip(drawn, results, strict=False):
                self.cut_short |= not result.finished
                before = self.judge.best
                ranked = self.judge.consider(result.table)
                if ranked and ranked.beats(before, with_ties):
                    repeats = 1
                elif ranked and before and not before.beats(ranked, with_ties):
                    repeats += 1
                steps += gait.steps
                self._done = first + (last - first) * steps / total
                self.progress(self._done)
                if is_done() or (repeats >= least_repeats and steps >= least_steps):
                    return


def _are_alike(terms: Sequence[Term], a: int, b: int) -> bool:
    """Whether exchanging two factors leaves the set of terms as it is."""
    partners = [
        {frozenset(term) - {one} for term in terms if one in term and other not in term}
        for one, other in ((a, b), (b, a))
    ]
    return partners[0] == partners[1]


class _Job(NamedTuple):
    model: WalkModel
    rules: WalkRules
    opening: Floats  # the criterion's matrices
    gait: Gait
    start: Ints

    def arguments(self, best: Ints) -> tuple[object, ...]:
        state = new_state(self.model, self.rules, self.opening, self.start)
        return self.model, self.rules, self.gait, state, best


class _Walked(NamedTuple):
    table: Ints  # the start, if no table that keeps the rules was met
    finished: bool


def _walked(jobs: Iterable[_Job], clock: Clock) -> Generator[_Walked, None, None]:
    """The result of each job. When the clock runs out, each walk gives the best that it has met. Close after use."""
    n_threads, control = available_cores(), new_control()
    pending: deque[Future[_Walked]] = deque()

    def next_result() -> _Walked:
        while not clock.expired and not pending[0].done():
            wait([pending[0]], min(_POLL_SECONDS, max(clock.remaining, 0)))
        if clock.expired:
            request_stop(control)
        return pending.popleft().result()

    with ThreadPool(n_threads) as pool:
        try:
            for job in jobs:
                if clock.expired:
                    pending.append(pool.submit(_Walked, job.start, False))
                    break
                if walk not in MACHINE_CODE:  # compile in this thread, which hears Ctrl-C, and not on the clock
                    clock.run(walk, *job.arguments(job.start.copy()), steps=-1)
                pending.append(pool.submit(_work, job, control))
                while pending and (pending[0].done() or len(pending) > 2 * n_threads):
                    yield next_result()
            while pending:
                yield next_result()
        finally:
            request_stop(control)
            pool.shutdown(cancel_futures=True)


def _work(job: _Job, control: Control) -> _Walked:
    best = job.start.copy()
    status = call(walk, *job.arguments(best), control)
    return _Walked(best, status != STOPPED)
