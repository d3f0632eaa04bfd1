"""Complete replicates: sets of runs that each hold every combination of levels equally often.

A walk keeps them so by starting from such a table, and only swapping runs within a replicate.
"""

from math import prod

import numpy as np

from ..runtime.bits import Ints
from .problem import TableProblem
from .unit_cells import cell_labels


def combinations_of(problem: TableProblem) -> Ints:
    """Every run that is not excluded."""
    points = np.indices(problem.levels).reshape(len(problem.levels), -1).T
    for combination in problem.excluded:
        factors, levels = zip(*combination, strict=True)
        points = points[(points[:, list(factors)] != levels).any(axis=1)]
    return points


def are_complete(problem: TableProblem, tables: Ints) -> np.ndarray:
    """For each of a stack of tables."""
    kept = np.ones(len(tables), bool)
    if problem.replicates is None:
        return kept
    points = np.ravel_multi_index(tuple(combinations_of(problem).T), problem.levels)
    numbers = np.ravel_multi_index(tuple(np.moveaxis(tables, 2, 0)), problem.levels)
    for replicate in np.unique(problem.replicates):
        own = np.sort(numbers[:, problem.replicates == replicate], axis=1)
        kept &= (own == points.repeat(own.shape[1] // len(points))).all(axis=1)
    return kept


def can_be_complete(problem: TableProblem) -> bool:
    """Whether the replicates have the sizes for that, and units over which the held factors can be shared out."""
    assert problem.replicates is not None
    if prod(problem.levels) > problem.runs * (1 + len(problem.excluded)):
        return False
    count = len(combinations_of(problem))
    if not count or (np.bincount(problem.replicates) % count).any():
        return False
    return bool(are_complete(problem, complete_table(problem, 0)[None])[0])


def complete_table(problem: TableProblem, seed: int) -> Ints:
    """A random one. Each stratum, from the outermost, deals out the levels that it holds, and the runs get the rest."""
    assert problem.replicates is not None
    draws = np.random.PCG64(seed).random_raw  # NumPy promises the same stream only for the raw bits
    points, table = combinations_of(problem), np.zeros((problem.runs, len(problem.levels)), np.int64)
    strata = [(units.labels, units.held) for units in sorted(problem.random_units, key=lambda units: units.n_units)]
    dealt: set[int] = set()
    for labels, held in [*strata, (np.arange(problem.runs), range(len(problem.levels)))]:
        known, own = sorted(dealt.intersection(held)), sorted(set(held) - dealt)
        alike = cell_labels(np.column_stack([problem.replicates, table[:, known]]))
        for runs in (np.flatnonzero(alike == kind) for kind in range(alike.max() + 1) if own):
            fitting = points[(points[:, known] == table[runs[0], known]).all(axis=1)]
            settings = np.unique(fitting[:, own], axis=0)
            units, unit_of_run = np.unique(labels[runs], return_inverse=True)
            turns = np.argsort(draws(len(units)), kind="stable")
            table[runs[:, None], own] = settings[turns[unit_of_run] % len(settings)]
        dealt.update(own)
    return table
