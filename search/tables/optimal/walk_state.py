"""A problem and a table under search, as the arrays that the kernel works on.

A table breaks a rule for each run that holds an excluded combination, and each use of a level above its share.
Those are counted here, since a walk may break them on its way, for a fine. That lets it cross between allowed
tables that no one move joins.
"""

from typing import NamedTuple

import numpy as np

from ...runtime.bits import Ints, as_index
from ...runtime.jit import jitable
from ..model_matrix import CONSTANT, Floats, columns_of
from ..problem import TableProblem
from ..terms import Term
from ..unit_cells import cells_of

RIDGE = 1e-3  # added to the information, so that a table with inestimable terms can still climb
_MEMORY = 128  # steps for which a walk does not return to a merit

# An *option* is a way to change a run: it raises the level of FACTOR by SHIFT, counting round. Each model
# column that depends on the factor is one *entry* of the option. Its entries are numbered from FIRST to END - 1.
# In a mirror image it lowers the level instead, so a pair of runs that change as one cell stay mirror images.
FACTOR, SHIFT, FIRST, END = range(4)
# A *cell* is a set of runs in which one FACTOR can only change as a whole. Its SIZE runs are listed from RUNS on.
SIZE, RUNS = 1, 2


class WalkModel(NamedTuple):
    """How a run's levels give its row of the model matrix X."""

    levels: Ints
    coding: Floats  # [factor, level, column]: an entry of X is the product of these over the factors
    options: Ints
    columns: Ints  # of each entry


class WalkRules(NamedTuple):
    """Which tables are allowed."""

    free: Ints  # [run, factor]: whether the run can change the factor alone
    stretch: Ints  # of each run: from this run up to itself, all share their units, so swaps change nothing
    cells: Ints  # those of two runs or more that can still change
    excluded: Ints  # [combination, factor]: the level, or -1 for any
    share: int  # the number of runs if levels must be used equally often, else 0
    n_done: int
    is_reversed: Ints  # [run, factor]: whether it is the mirror image of the first run of its cell
    replicate: Ints  # of each run, which may then only swap within it; all -1 if replicates need not be complete


class WalkState(NamedTuple):
    """A table, with what the moves need to know of it."""

    table: Ints
    moved: Ints  # the runs whose levels have changed in the table, and not yet in the rest
    model: Floats  # X
    inverse: Floats  # the lower triangle of the matrix that `updates` describes
    derivative: Floats  # that of `inverse` by the ridge, if the criterion is a trace; otherwise empty
    trace: Floats  # its one number, in that case
    is_reversed: Ints  # as in the rules
    changes: Floats  # [entry, run]: what the option would add to X
    work: Floats  # room for a few rows of `inverse`, or for the matrix of a cell
    derived: Floats  # the same for `derivative`
    counts: Ints  # [factor, level]: its uses less its share, if levels must be used equally often
    misses: Ints  # [run, combination]: the factors in which the run differs from the excluded combination
    tabu: Ints  # [run, factor]: the step from which the level may change again; a last column is for swaps
    recent: Floats  # the merits of the last few tables, as multiples of this one's


def model_of(problem: TableProblem, extra: tuple[Term, ...] = ()) -> WalkModel:
    """The columns of `extra` terms follow those of the problem's own."""
    levels, model = problem.levels, columns_of(problem.levels, problem.model_terms + extra)
    coding = np.ones((len(levels), model.values.shape[1], len(model)))
    entries: list[list[int]] = [[] for _ in levels]  # for each factor, the columns that depend on it
    for column, contrasts in enumerate(model.products.T.tolist()):
        for contrast in contrasts:
            if contrast != CONSTANT:
                factor = model.factor_of_contrast[contrast]
                coding[factor, :, column] = model.values[contrast]
                entries[factor].append(column)
    options: list[tuple[int, int, int, int]] = []
    columns: list[int] = []
    for factor, own in enumerate(entries):
        for shift in range(1, levels[factor]):
            options.append((factor, shift, len(columns), len(columns) + len(own)))
            columns += own
    return WalkModel(
        np.array(levels, np.int64), coding, np.array(options, np.int64).reshape(-1, 4), np.array(columns, np.int64)
    )


def rules_of(problem: TableProblem, leader: Ints) -> WalkRules:
    leader, is_reversed, is_middle = _mirrors(problem, leader)
    free = np.zeros(leader.shape, np.int64)
    shared = []
    for factor in range(len(problem.levels)):
        sizes = np.bincount(leader[:, factor], minlength=problem.runs)
        sizes[: problem.n_done] = sizes[is_middle[:, factor] > 0] = 0
        free[:, factor] = sizes == 1
        shared += [(factor, np.flatnonzero(leader[:, factor] == first)) for first in np.flatnonzero(sizes > 1)]
    cells = np.zeros((len(shared), RUNS + max((len(runs) for _, runs in shared), default=1)), np.int64)
    for cell, (factor, runs) in zip(cells, shared, strict=True):
        cell[: RUNS + len(runs)] = factor, len(runs), *runs
    opens_stretch = np.diff(cells_of(problem.runs, problem.units), prepend=-1) != 0
    stretch = np.maximum.accumulate(np.arange(problem.runs, dtype=np.int64) * opens_stretch)
    if problem.mirrors:
        stretch[:] = 0  # a run cannot move without its image
    share = int(problem.runs * problem.balanced)
    replicate = (np.full(problem.runs, -1) if problem.replicates is None else problem.replicates).astype(np.int64)
    return WalkRules(free, stretch, cells, _excluded(problem), share, problem.n_done, is_reversed, replicate)


class _Mirrors(NamedTuple):
    """Each has an entry for each run and factor."""

    leader: Ints  # once each image follows its original
    is_reversed: Ints
    is_middle: Ints  # its own image, and so fixed at the middle level. A factor without one is left free


def _mirrors(problem: TableProblem, leader: Ints) -> _Mirrors:
    """Where factors are held, the pairs of runs must pair up their units too."""
    joined, is_middle = leader.copy(), np.zeros(leader.shape, bool)
    for pair in problem.mirrors:
        earlier, later = np.sort(leader[list(pair)], axis=0)
        joined = np.where(leader == later, earlier, joined)
        is_middle |= (leader == later) & (earlier == later)
    return _Mirrors(joined, (joined != leader).astype(np.int64), is_middle * (np.array(problem.levels) % 2))


def mirrored_start(problem: TableProblem, leader: Ints, table: Ints) -> Ints:
    """The table with each image made the reverse of its original."""
    if not problem.mirrors:
        return table
    joined, is_reversed, is_middle = _mirrors(problem, leader)
    followed, last = np.take_along_axis(table, joined, axis=0), np.array(problem.levels) - 1
    return np.where(is_middle, last // 2, np.where(is_reversed, last - followed, followed))


def _excluded(problem: TableProblem) -> Ints:
    # No run can hold a combination that gives one factor two levels.
    possible = [pairs for pairs in problem.excluded if len(dict(pairs)) == len(set(pairs))]
    excluded = np.full((len(possible), len(problem.levels)), -1, np.int64)
    for row, pairs in zip(excluded, possible, strict=True):
        for factor, level in pairs:
            row[factor] = level
    return excluded


def new_state(model: WalkModel, rules: WalkRules, opening: Floats, table: Ints) -> WalkState:
    """The state before any run of the table has entered X. `opening` has the criterion's matrices for that."""
    (runs, n_factors), width = table.shape, model.coding.shape[2]
    room, is_trace = (2 * rules.cells.shape[1], opening.shape[1]), len(opening) > 1
    return WalkState(
        table=np.array(table, np.int64, order="C"),
        moved=np.arange(runs, dtype=np.int64),
        model=np.zeros((runs, width)),
        inverse=opening[0].copy(),
        derivative=opening[1].copy() if is_trace else np.zeros((0, 0)),
        trace=np.array([-np.trace(opening[0, 2 * runs :, 2 * runs :])] if is_trace else []),
        is_reversed=rules.is_reversed,
        changes=np.zeros((len(model.columns), runs)),
        work=np.zeros(room),
        derived=np.zeros(room),
        counts=np.zeros(model.coding.shape[:2], np.int64),
        misses=np.zeros((runs, len(rules.excluded)), np.int64),
        tabu=np.zeros((runs, n_factors + 1), np.int64),
        recent=np.zeros(_MEMORY),
    )


@jitable
def count_broken(levels: Ints, rules: WalkRules, state: WalkState) -> int:
    """Also brings `counts` and `misses` up to date."""
    table, counts, excluded = state.table, state.counts, rules.excluded
    broken = 0
    for factor in range(len(levels) if rules.share else 0):
        for level in range(levels[factor]):
            counts[factor, level] = -(rules.share // levels[factor])
        for run in range(len(table)):
            level = as_index(table[run, factor])
            counts[factor, level] += 1
            broken += counts[factor, level] > 0
    for combination in range(len(excluded)):
        for run in range(as_index(rules.n_done), len(table)):
            misses = 0
            for factor in range(len(levels)):
                misses += 0 <= excluded[combination, factor] != table[run, factor]
            state.misses[run, combination] = misses
            broken += misses == 0
    return broken


@jitable
def rise_in_exclusions(excluded: Ints, misses: Ints, run: int, factor: int, new: int) -> int:
    """How many more excluded combinations the run would hold with a new level of the factor."""
    rise = 0
    for combination in range(len(excluded)):
        level = excluded[combination, factor]
        if level >= 0:
            rise += (level == new) * (misses[run, combination] == 1) - (misses[run, combination] == 0)
    return rise


@jitable
def rise_in_excess(old_excess: int, new_excess: int, n_runs: int) -> int:
    """How many more uses lie above a level's share, once `n_runs` go from an old level to a new one."""
    return _above(new_excess + n_runs) - _above(new_excess) + _above(old_excess - n_runs) - _above(old_excess)


@jitable
def _above(excess: int) -> int:
    return excess * (excess > 0)
