"""Series of walks, whose tables all go to one judge: for the score, for error in every stratum, and for ties.

How many walks a series gets, and how long each is, follows from an estimate of their work. That is made from the
sizes of the arrays and never measured, so a request always gets the same walks.

Walks run on all cores, and their tables are judged in the order in which they were asked for. Threads work ahead
of the judge. What they did past the point where it stops is thrown away, so their number never changes an answer.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import Future, wait
from contextlib import closing
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations
from math import ceil, inf, prod
from random import Random
from typing import NamedTuple

import numpy as np

from ...runtime.bits import Ints
from ...runtime.jit import MACHINE_CODE, STOPPED, Clock, Control, available_cores, call, new_control, request_stop
from ...runtime.threads import ThreadPool
from ..constructions.bounds import block_rank
from ..constructions.starts import fitted_start, random_start
from ..criteria import D_CRITERION, I_CRITERION
from ..judge import Judge
from ..model_matrix import Floats
from ..problem import weights
from ..table_ranking import are_tied
from ..terms import Term, count_columns, interactions
from .tabu_walk import Gait, walk
from .walk_state import (
    END,
    FACTOR,
    FIRST,
    RIDGE,
    SIZE,
    WalkModel,
    WalkRules,
    mirrored_start,
    model_of,
    new_state,
    rules_of,
)

# A unit of work is about one multiplication and addition. A core does some 3e9 in a second.
_SMALL_WORK = 3e8
_STEP_OVERHEAD = 3000
# Lengths are in steps for each single change that a table has: its runs times its options.
_FIRST_LENGTHS = (0.25, 0.25, 0.5, 0.5, 1, 1, 2, 2)  # short walks first, so that good tables come early
_LATER_LENGTHS = (4, 4, 8, 16)
_FEWEST_WALKS = 2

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


class _Pace(NamedTuple):
    """How much a criterion's walks get, and how they go."""

    total_length: float
    small_length: float  # for a small problem, within its own limit on work
    crowded_work: float  # what that limit gains if the terms take all degrees of freedom
    most_work: float
    tenures: Callable[[float], tuple[float, ...]]  # as shares of the single changes, for a given crowding
    change_shares: tuple[float, ...]
    swap_shares: tuple[float, ...]
    cells_only: tuple[float, ...]
    share_with_cells: float  # of the length: held factors leave fewer tables to choose from


_PACES = {
    D_CRITERION: _Pace(
        total_length=200,
        small_length=3000,
        crowded_work=3.5e9,
        most_work=9e9,
        tenures=lambda _crowding: (0.007, 0.014, 0.025),
        change_shares=(0.3, 0.5, 1.0, 1.0),
        swap_shares=(0.5, 1.0, 1.0),
        cells_only=(0.0, 0.03, 0.15, 0.4),
        share_with_cells=0.25,
    ),
    # A step takes twice the work that is counted, but the walks agree much sooner.
    I_CRITERION: _Pace(
        total_length=100,
        small_length=200,
        crowded_work=1e9,
        most_work=3.5e9,
        tenures=lambda crowding: tuple(0.002 + share * crowding**3 for share in (0.01, 0.04, 0.08)),
        change_shares=(0.5, 1.0),
        swap_shares=(0.1, 0.15, 0.3, 1.0),
        cells_only=(0.0, 0.01, 0.01, 0.03),
        share_with_cells=0.5,
    ),
}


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
        drawn = _gaits(model, self._rules, _PACES[problem.criterion], effort, crowding, enough)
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

        drawn = _gaits(
            model, self._rules, _PACES[problem.criterion], self.effort * _LATER_EFFORT, 0.0, inf, _SEED_FOR_TIES
        )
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


class _StepCosts(NamedTuple):
    """The work in one step, if it looked at all moves."""

    update: float
    options: float
    swaps: float
    cells: float


def _gaits(
    model: WalkModel, rules: WalkRules, pace: _Pace, effort: float, crowding: float, enough: float, first_seed: int = 0
) -> list[Gait]:
    """No one setting suits every problem, so each walk draws its own.

    `crowding` is the share of the degrees of freedom left by blocks that the terms take.
    """
    runs, costs = len(rules.free), _costs(model, rules)
    n_changes = max(1, (runs - rules.n_done) * len(model.options))
    most_options = min(1.0, max(4 * costs.update / costs.options, 1 / len(model.options)))
    most_cells = min(0.7, 2 * costs.update / max(costs.cells, 1))
    if rules.replicate[0] >= 0:  # only swaps keep a replicate complete
        most_options = most_cells = 0.0
    step = _STEP_OVERHEAD + costs.update + 0.7 * most_options * costs.options + 0.8 * costs.swaps
    if len(rules.cells):  # looking at cells, and updating for each run of one that moves
        move_share = min(1.0, most_cells * len(rules.cells)) * (0.2 if rules.free.any() else 1.0)
        step += most_cells * costs.cells + move_share * float(rules.cells[:, SIZE].mean()) * costs.update
    # The more crowded a small problem, the more often one table that few walks find is well ahead of the rest.
    small_work = _SMALL_WORK + pace.crowded_work * crowding**3
    total = max(pace.total_length * n_changes, min(pace.small_length * n_changes, small_work / step))
    total = effort * min(total * (pace.share_with_cells if len(rules.cells) else 1), pace.most_work / step)
    # However small the effort, a walk needs a few steps for each column to climb out of a singular start.
    longest = max(total / 4, min(1.0, effort) * 2 * runs, min(3 * model.coding.shape[2], _SMALL_WORK / step), 8)
    drawn: list[Gait] = []
    dice = Random(first_seed)  # Python promises the same stream of `random()` in every version
    for seed, length in enumerate(_lengths(), first_seed):
        if total <= 0 and len(drawn) >= _FEWEST_WALKS:
            break
        gait = Gait(
            steps=int(min(max(length * n_changes, 60), longest)),
            seed=seed,
            tenure=ceil(n_changes * _draw(dice, *pace.tenures(crowding))),
            change_share=most_options * _draw(dice, *pace.change_shares),
            swap_share=_draw(dice, *pace.swap_shares),
            cell_share=most_cells,
            cells_only=_draw(dice, *pace.cells_only),
            enough=enough,
        )
        drawn.append(gait)
        total -= gait.steps + runs  # entering a run takes about as long as a step
    return drawn


def _draw(dice: Random, *values: float) -> float:
    return values[int(dice.random() * len(values))]


def _lengths() -> Iterator[float]:
    yield from _FIRST_LENGTHS
    while True:
        yield from _LATER_LENGTHS


def _costs(model: WalkModel, rules: WalkRules) -> _StepCosts:
    runs, width = len(rules.free), model.coding.shape[2]
    entries = model.options[:, END] - model.options[:, FIRST]
    options = (runs + 16) * (entries * (entries + 3) / 2 + 8 + 10 * len(rules.excluded)).sum()
    cells = 0.0
    for factor, size in rules.cells[:, [FACTOR, SIZE]].tolist():
        own = entries[model.options[:, FACTOR] == factor]
        cells += 4 * float((2 * size**3 + 2 * size**2 * (own + 4) + 2 * size * own**2).sum())
    return _StepCosts(0.75 * (2 * runs + width) ** 2, float(options), 8.0 * float(rules.stretch.sum()), cells)
