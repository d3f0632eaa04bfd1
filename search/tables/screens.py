"""Screens of quadratic factors: tables whose slopes are clear of every square and two-factor interaction.

A run and its *mirror image*, with every setting reversed, agree in all terms of the second order. So their
difference holds the slopes alone, and their sum the squares. Any table of enough such pairs is a screen.

The best known is the definitive screening design (Jones and Nachtsheim 2011), whose pairs are the rows of a
*conference matrix*: orthogonal columns of -1 and +1, each with a single 0. Its other runs are at the centre.

>>> matrix = conference_matrix(6)
>>> bool((matrix.T @ matrix == 5 * np.eye(6)).all())
True

Where none fits, as with whole plots, exclusions or categories of three levels, the walk moves the runs in pairs.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache

import numpy as np

from ..runtime.bits import Ints
from ..runtime.jit import Clock
from .constructions.bounds import block_rank
from .constructions.fields import is_prime_power
from .constructions.hadamard import paley_conference
from .judge import Judge
from .optimal.best_table import best_table
from .problem import TableProblem, beyond_limits
from .terms import Amounts, count_columns, is_quadratic
from .unit_cells import cells_of

_DRAWS = 300  # of columns and rows from a conference matrix, at an effort of 1
_DRAWS_WITHOUT_INTERACTIONS = 20
_FEWEST_DRAWS = 10

Pairs = tuple[tuple[int, int], ...]


@cache
def conference_matrix(order: int) -> Ints | None:
    """By Paley's construction, or by doubling a skew one. That gives every even order to 20. None exists for 22."""
    if order == 2:
        return np.array([[0, 1], [-1, 0]])
    if order % 2 == 0 and is_prime_power(order - 1):
        return paley_conference(order - 1)
    half = conference_matrix(order // 2) if order % 8 == 0 else None
    if half is None:
        return None
    identity = np.eye(order // 2, dtype=np.int64)
    return np.block([[half, half + identity], [half - identity, -half]])


def suits_definitive_screen(problem: TableProblem) -> bool:
    """Whether each factor has two levels or a true middle, and is free to change from run to run."""
    has_middles = all(0 in _choices(count) or (count <= 2 and not is_quadratic(count)) for count in problem.levels)
    return has_middles and not problem.random_units


def _choices(count: int) -> tuple[float, ...]:
    """The coded settings of a numeric or two-level factor. Labels of more levels have none."""
    if isinstance(count, Amounts):
        return count.values[:count]
    return (-1, 1) if count == 2 else ()


def definitive_screen(problem: TableProblem, effort: float) -> Ints | None:
    """From the largest conference matrix that leaves the terms estimable, since that has the most precise slopes.

    Any runs that are already done are taken to be centre points.
    """
    if not suits_definitive_screen(problem):
        return None
    cells = cells_of(problem.runs, problem.units)[problem.n_done :]
    sizes, judge = np.bincount(cells), Judge(replace(problem, others=()))
    n_even = sum(not term.is_main for term in problem.terms)
    has_interactions = any(term.is_interaction for term in problem.terms)
    n_draws = max(_FEWEST_DRAWS, int(effort * (_DRAWS if has_interactions else _DRAWS_WITHOUT_INTERACTIONS)))
    for order in range(int((sizes // 2).sum()), len(problem.levels) - 1, -1):
        n_pairs = _pairs_in_cells(sizes, order)
        # The terms of the second order see a pair, or all centre runs of a cell, as a single run.
        n_sums = order + int((sizes > 2 * n_pairs).sum()) + problem.n_done
        if n_sums - block_rank(problem) < n_even:
            break
        if (matrix := conference_matrix(order)) is not None:
            for seed in range(n_draws):
                judge.consider(_folded(problem, matrix, cells, n_pairs, seed))
        if judge.best:
            return judge.best.table
    return None


def _pairs_in_cells(sizes: Ints, total: int) -> Ints:
    """The runs that they leave are at the centre, and go first to the cells that have fewest."""
    n_pairs = sizes // 2
    for _ in range(n_pairs.sum() - total):
        n_pairs[np.argmin(np.where(n_pairs > 0, sizes - 2 * n_pairs, np.inf))] -= 1
    return n_pairs


def _folded(problem: TableProblem, matrix: Ints, cells: Ints, n_pairs: Ints, seed: int) -> Ints:
    """Some columns of the matrix, each row followed by its image. A factor of two levels takes one in place of 0."""
    draws = np.random.PCG64(seed).random_raw((4, len(matrix)))  # NumPy promises only this stream for good
    rows, columns = np.argsort(draws[:2]) if seed else np.indices(matrix.shape)[1, :2]
    flips, fillers = np.where(draws[2:, : len(problem.levels)] % 2, -1, 1)
    is_two_level = np.array([not is_quadratic(count) for count in problem.levels])
    half = matrix[rows][:, columns[: len(problem.levels)]] * flips
    half = np.where(half == 0, fillers * is_two_level, half)

    is_paired = np.zeros(len(cells), bool)
    for cell, count in enumerate(n_pairs):
        is_paired[np.flatnonzero(cells == cell)[: 2 * count]] = True
    by_cell = np.argsort(cells, kind="stable")
    paired, central = by_cell[is_paired[by_cell]], by_cell[~is_paired[by_cell]]
    coded = np.zeros((len(cells), len(problem.levels)), np.int64)
    coded[paired[::2]], coded[paired[1::2]] = half, -half
    coded[central] = np.outer((-1) ** np.arange(len(central)), flips * is_two_level)
    values = map(_choices, problem.levels)
    table = np.column_stack([np.searchsorted(own, column) for own, column in zip(values, coded.T, strict=True)])
    return table if problem.done is None else np.vstack([problem.done, table])


def walked_screens(
    problem: TableProblem, clock: Clock, effort: float, is_frugal: bool, progress: Callable[[float], None] | None
) -> Iterator[tuple[TableProblem, Ints]]:
    """Tables to try in turn, each with the problem that it solves. The caller checks that their slopes are clear.

    First all runs are in pairs or at the centre. Then the odd runs are free, and if `is_frugal`, all but just enough
    pairs. Last comes a table for the whole quadratic model.
    """
    # Reversing such a factor does not negate it, so its interactions show in the differences and must be estimated.
    uneven = {factor for factor, count in enumerate(problem.levels) if not _is_symmetric(count)}
    further = tuple(term for term in problem.others if uneven.intersection(term))
    paired = replace(problem, terms=problem.terms + further, others=())
    n_odd = count_columns(problem.levels, [term for term in problem.terms if term.is_main]) + len(further)
    with_centres = _mirror_pairs(problem)
    pairs = tuple(pair for pair in with_centres if pair[0] != pair[1])
    ways = []
    if len(pairs) >= n_odd and len(uneven) < len(problem.levels):
        ways += [replace(paired, mirrors=mirrors) for mirrors in dict.fromkeys([with_centres, pairs])]
        if is_frugal and len(pairs) > n_odd and not problem.random_units:
            ways.append(replace(paired, mirrors=tuple(pairs[k * len(pairs) // n_odd] for k in range(n_odd))))
    ways.append(replace(problem, terms=problem.terms + problem.others, others=()))
    for way in ways:
        found = None if beyond_limits(way) else best_table(way, clock, (), effort, progress).table
        if found is not None:
            yield way, found


def _is_symmetric(count: int) -> bool:
    values = _choices(count)
    return bool(values) and np.allclose(values, np.negative(values[::-1]))


def _mirror_pairs(problem: TableProblem) -> Pairs:
    """Each block is folded in its middle. That pairs whole plots too, whose held factors must be reversed."""
    blocks, cells = cells_of(problem.runs, problem.fixed_units), cells_of(problem.runs, problem.units)
    blocks[: problem.n_done] = cells[: problem.n_done] = -1
    pairs: list[tuple[int, int]] = []
    for block in np.unique(blocks[problem.n_done :]):
        members = [np.flatnonzero(cells == cell).tolist() for cell in np.unique(cells[blocks == block])]
        for first, second in zip(members[: (len(members) + 1) // 2], reversed(members), strict=False):
            pairs += [(one, other) for one, other in zip(first, reversed(second), strict=False) if one <= other]
    return tuple(pairs)
