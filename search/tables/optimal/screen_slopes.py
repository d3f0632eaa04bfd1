"""From a screen that is good for D to one with orthogonal and precise slopes, which is what a screen is ranked by.

D spends runs on the squares, and does not mind slopes that are correlated. This short tabu walk goes on from its table.
It changes a level in a run and its mirror image, or in a whole unit, so the slopes stay clear. Screens are small, and
each step scores all moves at once with NumPy.
"""

from dataclasses import replace

import numpy as np

from ...runtime.bits import Ints
from ...runtime.jit import Clock
from ..constructions.starts import count_excluded
from ..judge import Judge
from ..model_matrix import Floats, model_matrix
from ..problem import TableProblem, weights
from ..terms import count_columns, is_quadratic
from .walk_state import mirrored_start

_MOST_STEPS = 240
_MOST_WORK = 2.5e8  # multiplications, at an effort of 1
_TENURES = (3, 7, 5, 11)  # in turn, so that the walk does not go round in a circle
_STEPS_PER_WEIGHT = 30
_WEIGHTS_OF_CORRELATION = (0.3, 1.0, 3.0, 0.0)  # in turn, beside the log of the main effects' variance
_WEIGHT_OF_D = 0.2  # enough to keep the squares from dwindling
_RIDGE = 1e-9
_LEAST_ROOT = 1e-6  # an information matrix with a smaller pivot counts as singular


def slope_figures(problem: TableProblem, tables: Ints) -> tuple[Floats, Floats]:
    """For each of a stack of tables, the summed correlations of the slopes, and the summed variance of main effects."""
    mains = tuple(term for term in problem.terms if term.is_main)
    informations = _informations(replace(problem, terms=mains), weights(problem), tables)
    return _slope_figures(problem, informations)


def _informations(problem: TableProblem, weighting: Floats, tables: Ints) -> Floats:
    models = model_matrix(problem.levels, problem.terms, tables.reshape(-1, tables.shape[2]))
    models = models.reshape(len(tables), problem.runs, -1)
    return models.transpose(0, 2, 1) @ (weighting @ models) + _RIDGE * np.eye(models.shape[2])


def _slope_figures(problem: TableProblem, informations: Floats) -> tuple[Floats, Floats]:
    """From the information of the main effects alone."""
    mains = [term for term in problem.terms if term.is_main]
    has_slope = [is_quadratic(problem.levels[term.factor]) for term in mains]
    is_slope = np.repeat(has_slope, [term.df(problem.levels) for term in mains])
    of_slopes = informations[:, is_slope][:, :, is_slope]
    lengths = np.sqrt(np.einsum("kii->ki", of_slopes))
    correlations = np.abs(np.triu(of_slopes / lengths[:, :, None] / lengths[:, None, :], 1)).sum(axis=(1, 2))
    variances = np.einsum("kii->ki", np.linalg.inv(informations)) @ np.where(is_slope, 3, 1)  # all from -1 to +1
    return correlations.round(8), variances.round(9)


def with_better_slopes(problem: TableProblem, table: Ints, clock: Clock, effort: float) -> list[Ints]:
    """The tables on the way that were the best so far, among the orthogonal ones or among the others."""
    weighting, leader = weights(problem), Judge(problem).leader
    widths = [term.df(problem.levels) for term in problem.terms]
    is_main = np.repeat([term.is_main for term in problem.terms], widths)
    changed, targets = _moves(problem, leader, table)
    width = count_columns(problem.levels, problem.terms)
    work = max(1, len(changed)) * problem.runs * width * (problem.runs + width)
    tabu_until = np.zeros(len(changed), np.int64)
    records: list[Ints] = []
    least = {True: np.inf, False: np.inf}  # the variance, by whether the slopes are orthogonal
    for step in range(min(_MOST_STEPS, int(effort * _MOST_WORK / work))):
        tables = np.where(changed, targets, table)
        (moves,) = np.nonzero((tables != table).any(axis=(1, 2)) & (tabu_until <= step))
        moves = moves[~count_excluded(problem, tables[moves, problem.n_done :]).any(axis=1)]
        if clock.expired or not len(moves):
            break
        informations = _informations(problem, weighting, tables[moves])
        pivots = np.einsum("kii->ki", np.linalg.cholesky(informations)) ** 2
        correlations, variances = _slope_figures(problem, informations[:, is_main][:, :, is_main])
        is_estimable = pivots.min(axis=1) > _LEAST_ROOT
        weight = _WEIGHTS_OF_CORRELATION[step // _STEPS_PER_WEIGHT % len(_WEIGHTS_OF_CORRELATION)]
        costs = np.log(np.abs(variances)) + weight * correlations - _WEIGHT_OF_D * np.log(pivots).mean(axis=1)
        for place in np.flatnonzero(is_estimable & (variances < least[True])):
            is_orthogonal = not correlations[place]
            if variances[place] < least[is_orthogonal]:
                least[is_orthogonal] = variances[place]
                records.append(tables[moves[place]])
        move = moves[np.argmin(costs.round(7))]
        table = tables[move]
        tabu_until[(changed & changed[move]).any(axis=(1, 2))] = step + 1 + _TENURES[step % len(_TENURES)]
    return records


def _moves(problem: TableProblem, leader: Ints, table: Ints) -> tuple[np.ndarray, Ints]:
    """For each move, the entries of the table that it sets, and a table that has their new levels."""
    changed, targets = [], []
    for factor, count in enumerate(problem.levels):
        for first in np.unique(leader[problem.n_done :, factor]):
            versions = np.repeat(table[None], count, axis=0)
            versions[:, leader[:, factor] == first, factor] = np.arange(count)[:, None]
            versions = np.array([mirrored_start(problem, leader, version) for version in versions])
            entries = (versions != table).any(axis=0)
            if entries.any():  # an image follows its original, and a centre run stays
                changed += [entries] * count
                targets += list(versions)
    return np.array(changed, bool).reshape(-1, *table.shape), np.array(targets, np.int64).reshape(-1, *table.shape)
