"""The best table of runs for a problem: from the starts, by exhaustion if it is tiny, else by tabu walks.

Each step is taken only if the one before leaves something to gain, and all but the walks need NumPy alone.
When every table is tried, runs that share all their units are listed as a multiset, as their order does not matter.
"""

from collections.abc import Callable, Iterator, Sequence
from itertools import combinations_with_replacement, product
from math import comb, inf, prod
from typing import NamedTuple

import numpy as np

from ...runtime.bits import Ints
from ...runtime.jit import Clock
from ..block_removal import indicators
from ..constructions.bounds import block_rank, score_bound
from ..constructions.starts import constructed_starts, count_excluded
from ..judge import Judge
from ..model_matrix import Floats, model_matrix
from ..problem import MAX_COLUMNS, MAX_RUNS, TableProblem, beyond_limits
from ..table_ranking import are_tied
from ..terms import count_columns
from ..unit_cells import cells_of
from .series import Series

_QUICK_EFFORT = 0.1

# The limits on trying every table.
_MOST_WORK = 3e7  # multiplications, at an effort of 1
_MOST_POINTS = 1024
_WORK_PER_TABLE = 600


class Searched(NamedTuple):
    table: Ints | None  # None if no table was found that keeps the rules and estimates the terms
    score: float  # by the problem's criterion
    bound: float  # no table has a higher score; infinite if no bound is known
    proven: bool  # that no table has a higher score; without a table, that none exists
    exhaustive: bool
    cut_short: bool  # by the clock


def best_table(
    problem: TableProblem,
    clock: Clock,
    starts: Sequence[Ints] = (),
    effort: float = 1.0,
    progress: Callable[[float], None] | None = None,
) -> Searched:
    """The best table found. It is never worse than a start that fits as it is, and the first such start wins a tie.

    Other starts, in the order of their blocks, are cut or padded and repaired. An effort of 0.05 is
    enough to ask whether there is any table. `progress` hears the share that is done, in this thread.
    """
    if beyond_limits(problem):
        raise ValueError(f"the search takes at most {MAX_RUNS} runs and {MAX_COLUMNS} degrees of freedom of terms")
    judge = Judge(problem)
    bound = _bound(judge)
    series = Series(judge, clock, effort, progress or (lambda _share: None))
    exhaustive = bound > 0 and _search(series, starts, bound)
    series.progress(1.0)
    if exhaustive:
        bound = judge.highest_score
    if judge.best is None:
        return Searched(None, 0.0, bound, bound == 0, exhaustive, series.cut_short)
    score = judge.best.score
    proven = are_tied(score, bound)
    return Searched(judge.best.table, score, score if proven else bound, proven, exhaustive, series.cut_short)


def _bound(judge: Judge) -> float:
    if is_ruled_out(judge):
        return 0.0
    return inf if judge.problem.has_amounts else score_bound(judge.problem)


def is_ruled_out(judge: Judge) -> bool:
    """Whether counting shows that the runs or the units are too few for their terms, or cannot be balanced."""
    problem = judge.problem
    if count_columns(problem.levels, problem.terms) > problem.runs - block_rank(problem):
        return True
    for units in problem.random_units:
        held = [term for term in problem.model_terms if term.is_within(units.held)]
        if count_columns(problem.levels, held) > np.linalg.matrix_rank(judge.weights @ indicators(units.labels), 1e-9):
            return True
    if not problem.balanced:
        return False
    # A level is used in whole cells, so its uses are a multiple of the greatest common divisor of their sizes.
    steps = [np.gcd.reduce(np.bincount(leader)) for leader in judge.leader.T]
    return any(problem.runs % (step * count) for step, count in zip(steps, problem.levels, strict=True))


def _search(series: Series, given: Sequence[Ints], bound: float) -> bool:
    """Leaves the best table with the judge, and says whether all were tried."""
    judge, problem = series.judge, series.judge.problem
    starts = [np.asarray(start, np.int64) for start in given if len(start)]
    for start in starts:
        judge.consider(start)
    if judge.meets(bound) and not judge.has_ties:
        return False
    built = [] if problem.has_amounts else constructed_starts(problem)
    is_orthogonal = [rank is not None and are_tied(rank.score, 1) for rank in map(judge.consider, built)]
    if judge.meets(bound) and (not judge.has_ties or (any(is_orthogonal) and _needs_no_walks_for_ties(problem))):
        return False
    if _try_all(judge, series.effort):
        return True
    if not judge.meets(bound):
        series.raise_score(starts + built, bound)
    if judge.best and (judge.best.untested or not are_tied(judge.best.score, judge.highest_score)):
        series.spare_error()
    if series.effort <= _QUICK_EFFORT and not judge.meets(bound):
        return False  # ties matter little among tables that a longer search would beat
    if problem.precise and judge.has_ties:
        series.rename_factors()
    if judge.best and not are_tied(judge.best.aliasing, 0):
        series.lessen_aliasing(judge.best.table)
    if judge.best and judge.best.repeats and series.effort > _QUICK_EFFORT:
        series.avoid_repeats(judge.best.table)
    return False


def _needs_no_walks_for_ties(problem: TableProblem) -> bool:
    """Whether an orthogonal construction is the last word on aliasing, as it can be for main effects without blocks.

    For two levels, its columns have been chosen for that. And all saturated orthogonal tables have the same.
    """
    if any(term.is_interaction for term in problem.terms) or cells_of(problem.runs, problem.units).any():
        return False
    return max(problem.levels) == 2 or count_columns(problem.levels, problem.terms) == problem.runs - 1


def _try_all(judge: Judge, effort: float) -> bool:
    """Show the judge the best of all tables. False, and nothing done, if they are too many."""
    problem = judge.problem
    if prod(problem.levels) > _MOST_POINTS or problem.mirrors:
        return False
    points = np.array(list(product(*map(range, problem.levels))), np.int64)
    points = points[count_excluded(problem, points) == 0]
    groups = list(_groups(problem))
    n_tables = prod(comb(len(points) + len(group) - 1, len(group)) for group in groups)
    width = count_columns(problem.levels, problem.model_terms)
    if n_tables * (_WORK_PER_TABLE + problem.runs * width * (problem.runs + width)) > int(_MOST_WORK * effort):
        return False
    if n_tables == 0:
        return True
    rows = points if problem.done is None else np.concatenate([points, problem.done])
    picks = np.zeros((n_tables, problem.runs), np.int64)  # [table, run]: one of `rows`
    picks[:, : problem.n_done] = len(points) + np.arange(problem.n_done)
    numbers = np.arange(n_tables)
    for group in groups:
        multisets = np.array(list(combinations_with_replacement(range(len(points)), len(group))))
        numbers, chosen = np.divmod(numbers, len(multisets))
        picks[:, group] = multisets[chosen]
    picks = picks[judge.keep_rules(rows[picks])]
    models = model_matrix(problem.levels, problem.model_terms, rows)[picks]
    _consider_best(judge, rows, picks, models.transpose(0, 2, 1) @ (judge.weights @ models) / problem.runs)
    return True


def _consider_best(judge: Judge, rows: Ints, picks: Ints, informations: Floats) -> None:
    """Go down the tables by score, for as long as one could still win."""
    criterion = judge.problem.criterion
    scores = criterion.rough_scores(informations)
    is_settled = False
    for number in np.argsort(-scores.round(8), kind="stable")[: np.count_nonzero(scores)]:
        if is_settled and judge.best and (scores[number] < judge.best.score - 1e-7 or not judge.has_ties):
            return
        if criterion.score(informations[number]) > 0:  # rounding can put a singular one ahead of a poor one
            judge.consider(rows[picks[number]])
            is_settled = judge.best is not None and not judge.best.untested


def _groups(problem: TableProblem) -> Iterator[Ints]:
    """The runs left to choose, in groups within which their order does not matter."""
    kinds = cells_of(problem.runs, problem.units)
    kinds[: problem.n_done] = -1
    # Without these rules, renaming levels changes nothing, so the first run may keep the first level of each factor.
    if not (problem.excluded or problem.n_done or problem.has_amounts):
        kinds[0] = -1
    for kind in np.unique(kinds[kinds >= 0]):
        yield np.flatnonzero(kinds == kind)
