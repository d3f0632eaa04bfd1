"""Which runs belong together: the *cells* that a problem's units leave, and the runs that share a held level.

Nested and crossed units of equal sizes can also be seen as the columns of a full factorial. Weeks, and days within
weeks, are two columns: the week, and the day's number in its week. Rows and columns are two as well. A last column
numbers the runs within each cell.
"""

from collections.abc import Sequence
from math import prod
from typing import NamedTuple

import numpy as np

from ..runtime.bits import Ints
from .block_removal import Stratum, combined, renumbered
from .problem import TableProblem


def cell_labels(columns: Ints) -> Ints:
    """Number the distinct rows from 0."""
    return combined([np.zeros(len(columns), np.int64), *columns.T])


def cells_of(runs: int, units: Sequence[Stratum]) -> Ints:
    """For each run, the number of the set of runs that share all these units with it."""
    return combined([np.zeros(runs, np.int64), *(one.labels for one in units)])


def count_repeats(levels: Sequence[int], table: Ints, units: Sequence[Stratum], n_done: int = 0) -> int:
    """The new runs that repeat another in their cell, though it has room for them to differ. 0 without blocks."""
    if not units or n_done == len(table):
        return 0
    cells, held = cells_of(len(table), units)[n_done:], {factor for one in units for factor in one.held}
    n_different = min(prod(count for factor, count in enumerate(levels) if factor not in held), len(table))
    most = np.minimum(np.bincount(cells), n_different).sum()
    different = {(cell, run.tobytes()) for cell, run in zip(cells.tolist(), table[n_done:], strict=True)}
    return max(int(most) - len(different), 0)


def blockings_of(problem: TableProblem) -> list[Ints]:
    """The labels of each way of blocking, numbered without gaps, and first those of a single block."""
    return [np.zeros(problem.runs, np.int64), *(renumbered(units.labels) for units in problem.fixed_units)]


def leaders(problem: TableProblem) -> Ints:
    """[run, factor]: the first run of the cell, whose level the run must share."""
    leader = np.repeat(np.arange(problem.runs)[:, None], len(problem.levels), axis=1)
    while True:  # a factor that is held in crossed units spreads from one to the next
        before = leader.copy()
        for _, labels, held in problem.random_units:
            least = np.full((labels.max() + 1, len(held)), problem.runs)
            np.minimum.at(least, labels, leader[:, held])
            leader[:, held] = least[labels]
        if (leader == before).all():
            return leader


def sets_of_runs(problem: TableProblem, size: int) -> Ints:
    """Split the new runs of each cell into sets of this size, a row for each. Some may be left over."""
    cells = cells_of(problem.runs, problem.units)
    members = [problem.n_done + np.flatnonzero(cells[problem.n_done :] == cell) for cell in range(cells.max() + 1)]
    return np.concatenate([runs[: len(runs) // size * size].reshape(-1, size) for runs in members])


class UnitColumns(NamedTuple):
    columns: Ints  # each combination occurs in exactly one run
    sizes: tuple[int, ...]  # the number of values in each column
    naming: tuple[tuple[int, ...], ...]  # for each way of grouping the runs, the columns that tell its units apart


def unit_columns(runs: int, units: Sequence[Stratum]) -> UnitColumns | None:
    """None if the units differ in size, or are not fully crossed or nested."""
    columns = np.empty((runs, 0), np.int64)
    naming: dict[int, tuple[int, ...]] = {}
    for index in sorted(range(len(units)), key=lambda index: units[index].n_units):
        labels = units[index].labels
        outer = [number for number, column in enumerate(columns.T) if is_constant_within(column, labels)]
        naming[index] = (*outer, columns.shape[1])
        columns = np.column_stack([columns, number_within(labels, cell_labels(columns[:, outer]))])
    columns = np.column_stack([columns, number_within(np.arange(runs), cell_labels(columns))])
    sizes = tuple(int(size) for size in columns.max(axis=0) + 1)
    if prod(sizes) != runs:
        return None
    return UnitColumns(columns, sizes, tuple(naming[index] for index in range(len(units))))


def is_constant_within(values: Ints, labels: Ints) -> bool:
    value_of_label = np.zeros(labels.max() + 1, np.int64)
    value_of_label[labels] = values
    return bool((value_of_label[labels] == values).all())


def number_within(inner: Ints, outer: Ints) -> Ints:
    """For each run, the number of its inner unit among those of its outer unit."""
    numbers = np.empty(len(inner), np.int64)
    for label in range(outer.max() + 1):
        inside = outer == label
        numbers[inside] = np.unique(inner[inside], return_inverse=True)[1]
    return numbers
