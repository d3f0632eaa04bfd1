"""Anneal the variance of the terms asked for, beside all the other interactions: the kernel of this search.

Whether a term is estimable is a yes or a no, and gives a search no slope. So let every coefficient have a prior
variance of 1 over a *ridge*. With F for the model matrix and S for the covariance of the runs, a column f then has
the variance (1 - f' inverse(G) f) / ridge, where G = FF' + ridge S, and blocks have a far larger prior of their own.
G has a row for each run, however many interactions there are.

Under a large ridge, a little bias costs little, and the table moves freely. As the ridge falls, bias is squeezed out.
In the end only tables that estimate the terms are cheap, and their cost is the true variance.
"""

from math import log
from typing import NamedTuple

import numpy as np

from ...runtime.bits import Ints, as_index
from ...runtime.jit import FOUND, STOPPED, Clock, Control, exhausted, jitable
from ..block_removal import indicators
from ..judge import Judge
from ..model_matrix import Floats
from ..optimal.tabu_walk import chance

LAST_RIDGE = 1e-3
_BLOCK_PRIOR = 1e3  # times that of a term
_STEPS_AT_ONE_RIDGE = 64
_TRIES_PER_STEP = 8  # a move that changes nothing or breaks a rule is not counted
_TIE = 1e-7
_ANY = -1  # in place of a level, where an exclusion does not name the factor

# The chances of the moves, each added to those before. All others change one level of one run.
_SWAP_RUNS, _SWAP_LEVELS, _MIRROR_A_RUN, _CHANGE_WITH_IMAGE, _CHANGE_WITH_NEIGHBOURS = 0.15, 0.3, 0.4, 0.65, 0.7


class Schedule(NamedTuple):
    first_ridge: float
    heat: float  # the rise in log variance that is often taken, times the runs
    steps: int = 0
    seed: int = 0
    power: float = 1.0  # of each term's variance, before they are summed. A higher one favours the worst term


class _Setting(NamedTuple):
    """The problem as arrays."""

    levels: Ints
    values: Floats  # these three as in `Columns`
    factor_of_contrast: Ints
    products: Ints
    term_of: Ints  # for each column of the terms asked for
    shares: Floats  # as in `Judge`
    blocks: Floats  # [run, run]: what the mean and the fixed blocks add to G
    covariance: Floats
    leader: Ints
    excluded: Ints  # [exclusion, factor]
    n_done: int
    is_balanced: bool


class _Scratch(NamedTuple):
    trial: Ints  # the table with the move made
    changed: Ints  # the runs in which that differs
    columns: Floats  # F', of the trial
    products: Floats  # FF', of the table
    matrix: Floats  # G, and to its right the columns of the terms asked for
    variances: Floats  # of each term
    uses: Ints  # of each level of one factor


class Annealer:
    def __init__(self, judge: Judge) -> None:
        problem, columns = judge.problem, judge.columns
        runs, n_terms = problem.runs, len(problem.terms)
        blocks = np.column_stack([np.ones(runs), *(indicators(units.labels) for units in problem.fixed_units)])
        covariance = np.eye(runs)
        for units in problem.random_units:
            covariance += problem.variance_ratio * np.equal.outer(units.labels, units.labels)
        excluded = np.full((len(problem.excluded), len(problem.levels)), _ANY)
        for row, combination in zip(excluded, problem.excluded, strict=True):
            factors, levels = zip(*combination, strict=True)
            row[list(factors)] = levels
        term_of = np.repeat(np.arange(n_terms), columns.widths[:n_terms])
        self._setting = _Setting(
            np.array(problem.levels),
            columns.values,
            columns.factor_of_contrast,
            np.ascontiguousarray(columns.products),
            term_of,
            judge.shares,
            _BLOCK_PRIOR * blocks @ blocks.T,
            covariance,
            judge.leader,
            excluded,
            int(problem.n_done),
            bool(problem.balanced),
        )
        self._scratch = _Scratch(
            np.zeros(judge.leader.shape, np.int64),
            np.zeros(runs, np.int64),
            np.zeros((len(columns), runs)),
            np.zeros((runs, runs)),
            np.zeros((runs, runs + len(term_of))),
            np.zeros(n_terms),
            np.zeros(max(problem.levels), np.int64),
        )
        # In multiplications. The loops are short, so each has an overhead too.
        self.work_per_step = runs**2 * (runs / 6 + len(term_of) / 2 + 15) + 3 * len(columns) * (runs + 30)

    def annealed(self, table: Ints, schedule: Schedule, clock: Clock) -> Ints:
        """It keeps the runs that are done and holds the held factors, and breaks no more rules than the start does."""
        table = np.array(table, np.int64, order="C")
        clock.run(anneal, self._setting, self._scratch, schedule, table)
        return table


def anneal(setting: _Setting, scratch: _Scratch, schedule: Schedule, table: Ints, control: Control) -> int:
    runs = len(table)
    for run in range(runs):
        scratch.changed[run] = run
    _copy_changed(scratch, runs, table, scratch.trial)
    _write_columns(setting, scratch, runs)
    _write_products(scratch, runs, scratch.products)
    n_broken, step, ridge, cost, next_ridge_at = _count_broken(setting, scratch), 0, 0.0, 0.0, 0
    for number in range(_TRIES_PER_STEP * schedule.steps):
        if step == schedule.steps:
            break
        if exhausted(control, 0):
            return STOPPED
        if step == next_ridge_at:
            ridge = schedule.first_ridge * (LAST_RIDGE / schedule.first_ridge) ** ((step / schedule.steps) ** 2)
            cost = log_cost(setting, scratch, 0, ridge, schedule.power)
            next_ridge_at += _STEPS_AT_ONE_RIDGE
        luck = schedule.seed << 32 | number
        _move(setting, table, scratch.trial, luck)
        n_changed = _follow_leaders(setting, scratch, table)
        now_broken = _count_broken(setting, scratch)
        if n_changed == 0 or now_broken > n_broken:
            _copy_changed(scratch, n_changed, table, scratch.trial)
            continue
        step += 1
        _write_columns(setting, scratch, n_changed)
        new_cost = log_cost(setting, scratch, n_changed, ridge, schedule.power)
        heat = schedule.heat / runs * min(1.0, 4 * (1 - step / schedule.steps))
        if now_broken < n_broken or new_cost - cost < _TIE - heat * log(1 - chance(luck, 0)):
            cost, n_broken = new_cost, now_broken
            _copy_changed(scratch, n_changed, scratch.trial, table)
            _write_products(scratch, n_changed, scratch.products)
        else:
            _copy_changed(scratch, n_changed, table, scratch.trial)
            _write_columns(setting, scratch, n_changed)
    return FOUND


@jitable
def _move(setting: _Setting, table: Ints, trial: Ints, luck: int) -> None:
    """Make a random move in the trial. A level is written to its leader, which may be the run itself."""
    levels, leader, (runs, n_factors) = setting.levels, setting.leader, table.shape
    run = setting.n_done + int(chance(luck, 1) * (runs - setting.n_done))
    other, factor, kind = int(chance(luck, 2) * runs), int(chance(luck, 3) * n_factors), chance(luck, 4)
    if kind < _SWAP_RUNS:
        for each in range(n_factors):
            if leader[run, each] == run and leader[other, each] == other:
                trial[run, each], trial[other, each] = table[other, each], table[run, each]
    elif kind < _SWAP_LEVELS:
        trial[leader[run, factor], factor] = table[other, factor]
        trial[leader[other, factor], factor] = table[run, factor]
    elif kind < _MIRROR_A_RUN:
        for each in range(n_factors):
            trial[run, each] = table[other, each] ^ (levels[each] == 2)
    else:
        shift = 1 + int(chance(luck, 5) * (levels[factor] - 1))
        has_image = False
        for member in range(runs):
            n_different, n_mirrored = 0, 0
            for each in range(n_factors if kind < _CHANGE_WITH_NEIGHBOURS else 0):
                n_different += table[member, each] != table[run, each]
                n_mirrored += table[member, each] == table[run, each] ^ (levels[each] == 2)
            is_image = n_mirrored == n_factors and member != run and not has_image
            is_neighbour = _CHANGE_WITH_IMAGE <= kind < _CHANGE_WITH_NEIGHBOURS and n_different <= 1
            has_image |= is_image
            if member == run or is_image or is_neighbour:
                trial[leader[member, factor], factor] = (table[member, factor] + shift) % levels[factor]


@jitable
def _follow_leaders(setting: _Setting, scratch: _Scratch, table: Ints) -> int:
    """Make the trial keep the runs that are done and the held factors. List the runs that differ, and count them."""
    trial, n_changed = scratch.trial, 0
    for run in range(len(table)):
        differs = False
        for factor in range(table.shape[1]):
            first = as_index(setting.leader[run, factor])
            trial[run, factor] = table[run, factor] if run < setting.n_done else trial[first, factor]
            differs |= trial[run, factor] != table[run, factor]
        scratch.changed[n_changed] = run
        n_changed += differs
    return n_changed


@jitable
def _count_broken(setting: _Setting, scratch: _Scratch) -> int:
    """The trial's new runs that are excluded, and its uses of a level beyond an equal share."""
    trial, count, (runs, n_factors) = scratch.trial, 0, scratch.trial.shape
    for exclusion in range(len(setting.excluded)):
        for run in range(setting.n_done, runs):
            is_hit = True
            for factor in range(n_factors):
                level = setting.excluded[exclusion, factor]
                is_hit &= level == _ANY or level == trial[run, factor]
            count += is_hit
    for factor in range(n_factors if setting.is_balanced else 0):
        for level in range(setting.levels[factor]):
            scratch.uses[level] = 0
        for run in range(runs):
            scratch.uses[as_index(trial[run, factor])] += 1
        for level in range(setting.levels[factor]):
            count += max(scratch.uses[level] - runs // setting.levels[factor], 0)
    return count


@jitable
def _copy_changed(scratch: _Scratch, n_changed: int, source: Ints, target: Ints) -> None:
    for place in range(n_changed):
        run = as_index(scratch.changed[place])
        for factor in range(source.shape[1]):
            target[run, factor] = source[run, factor]


@jitable
def _write_columns(setting: _Setting, scratch: _Scratch, n_changed: int) -> None:
    for place in range(n_changed):
        run = as_index(scratch.changed[place])
        for column in range(len(scratch.columns)):
            value = 1.0
            for part in range(len(setting.products)):
                contrast = as_index(setting.products[part, column])
                level = scratch.trial[run, as_index(setting.factor_of_contrast[contrast])]
                value *= setting.values[contrast, as_index(level)]
            scratch.columns[column, run] = value


@jitable
def _write_products(scratch: _Scratch, n_changed: int, target: Floats) -> None:
    """The rows and columns of FF' that belong to the changed runs."""
    n_columns, runs = scratch.columns.shape
    for place in range(n_changed):
        run = as_index(scratch.changed[place])
        for other in range(runs):
            target[run, other] = 0.0
        for column in range(n_columns):
            value = scratch.columns[column, run]
            for other in range(runs):
                target[run, other] += value * scratch.columns[column, other]
        for other in range(runs):
            target[other, run] = target[run, other]


@jitable
def log_cost(setting: _Setting, scratch: _Scratch, n_changed: int, ridge: float, power: float) -> float:
    """Of the trial, by Gaussian elimination on the upper triangle of G."""
    matrix, variances, (runs, width) = scratch.matrix, scratch.variances, scratch.matrix.shape
    for run in range(runs):
        for other in range(runs):
            matrix[run, other] = scratch.products[run, other]
    _write_products(scratch, n_changed, matrix)
    for run in range(runs):
        for other in range(runs):
            matrix[run, other] += setting.blocks[run, other] + ridge * setting.covariance[run, other]
        for column in range(width - runs):
            matrix[run, runs + column] = scratch.columns[column, run]
    for pivot in range(runs):
        scale = 1 / matrix[pivot, pivot]
        for row in range(pivot + 1, runs):
            ratio = matrix[pivot, as_index(row)] * scale
            source, target = matrix[pivot, row:], matrix[as_index(row), row:]
            for column in range(len(target)):
                target[column] -= ratio * source[column]
    for term in range(len(variances)):
        variances[term] = 0.0
    for column in range(width - runs):
        doubt = 1.0
        for pivot in range(runs):
            doubt -= matrix[pivot, runs + column] ** 2 / matrix[pivot, pivot]
        variances[setting.term_of[column]] += doubt / ridge
    total = 0.0
    for term in range(len(variances)):
        total += (setting.shares[term] * variances[term]) ** power
    return log(total) / power
