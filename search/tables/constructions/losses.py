"""How much of a term's information must be lost, whatever the table: to blocks, to parity, and to random units.

Every run's contrasts for a term have the same squared length, the term's degrees of freedom. So the trace of its
information is the runs times that, less what the blocks take: the squared length of each block's sum of
contrasts, over the block's size. The `least_` functions bound that loss from below. Two-level terms lose more,
since the inner products of columns of -1 and +1 cannot be just any numbers.

Where factors are held within random units, `log_strata_bound` bounds D. The determinant is the information on the
mean, which no table changes, times that of the terms given the mean. By Fischer's inequality and that of the means,
the second is at most the product over terms of (trace / df)^df.

A term is constant in *cells*: single runs, or the units that hold its factors. Let A be the weights summed over
cells, and a the term's contrasts in the cells, each row of squared length df. For any positive diagonal D,
let r be the least number with r D - A positive semidefinite. Then

    trace(a' A a) = r trace(D) df - trace(a' (r D - A) a).

The last term is at least m times the loss of a to any grouping of the cells, where m is the largest number that
keeps r D - A above m times the projection on the groups. That counts units of odd size, and an odd number of them.
"""

from collections.abc import Sequence
from math import comb, log, prod

import numpy as np

from ...runtime.bits import Ints
from ..block_removal import Stratum, indicators
from ..model_matrix import Floats
from ..problem import TableProblem, weights
from ..terms import Term
from ..unit_cells import cell_labels, is_constant_within

_TINY = 1e-12


def least_squared_sum(levels: Sequence[int], size: int) -> int:
    """Of the contrasts of a term, whose factors have these levels, summed over `size` runs.

    For one factor of s levels, used n1, n2, ... times, it is s (n1² + n2² + ...) - size². The evenest use
    leaves r = size mod s levels with one run more, and gives r (s - r).

    Beside a two-level factor, runs can cancel in pairs, and the counts become signed. An odd size leaves an odd
    total t, and so at least r (s - r) >= s - 1 with r = t mod s, unless s is odd and all its levels fit in.
    """
    many = [count for count in levels if count > 2]
    if size == 1:
        return prod(count - 1 for count in levels)
    if len(levels) == 1:
        spare = size % levels[0]
        return spare * (levels[0] - spare)
    if len(many) > 1 or size % 2 == 0:
        return 0
    count = max(levels)
    return 0 if count % 2 and count <= size else count - 1


def least_loss(levels: Sequence[int], sizes: Ints) -> float:
    """To blocks of these sizes. For a two-level term it is the sum of 1 / size over the blocks of odd size."""
    return sum(least_squared_sum(levels, size) / size for size in sizes.tolist())


def least_crossed_loss(rows: Ints, columns: Ints) -> float:
    """Of a two-level term to rows and columns together; 0 unless all their cells have one size.

    Then the loss is that to rows, plus that to columns, less that to the mean, which both count. Each is least,
    for a given number of runs at +1, when those are spread evenly. So try every such number.
    """
    runs = len(rows)
    cells = np.zeros((rows.max() + 1, columns.max() + 1), np.int64)
    np.add.at(cells, (rows, columns), 1)
    if cells.min() != cells.max():
        return 0.0
    high = np.arange(runs + 1)

    def loss(n_blocks: int) -> np.ndarray:
        size = runs // n_blocks
        each, spare = np.divmod(high, n_blocks)
        return (spare * (2 * each + 2 - size) ** 2 + (n_blocks - spare) * (2 * each - size) ** 2) / size

    return float((loss(cells.shape[0]) + loss(cells.shape[1]) - loss(1)).min())


def least_squared_products(n_columns: int, length: int) -> int:
    """A lower bound on the sum, over all pairs of columns, of their squared inner product.

    The squared entries of X'X sum to the same as those of XX'. So what parity forces on the rows bounds
    the columns too, which matters where there are more columns than rows.
    """
    of_rows = length * n_columns**2 + 2 * _forced_by_parity(length, n_columns)
    return max(_forced_by_parity(n_columns, length), (of_rows - n_columns * length**2) // 2)


def _forced_by_parity(count: int, length: int) -> int:
    """An inner product is the length less twice the number of places that differ.

    With an odd length it is never 0. With a length of 2 modulo 4 it is at least 2 in size if both vectors have
    an odd number of -1, or both an even number. The fewest such pairs come with two classes of equal size.
    """
    if length % 2:
        return comb(count, 2)
    if length % 4 == 2:
        return 4 * (comb(count // 2, 2) + comb(count - count // 2, 2))
    return 0


def most_log_determinant(runs: int, n_columns: int) -> float:
    """An upper bound on log det X'X, for at least one column and no more columns than runs.

    By the runs modulo 4, it is the bound of Hadamard; of Barba and Ehlich; of Ehlich and Wojtas; and of Ehlich.
    They were proven for square matrices, and extended to fewer columns by Payne (1974) and by Galil and
    Kiefer (1980).
    """
    if runs % 4 == 0 or n_columns == 1 or runs == 2:
        return n_columns * log(runs)
    if runs % 4 == 1 or runs == 3:
        return _of_equal_products(runs, n_columns, 1 if runs % 4 == 1 else -1)
    if runs % 4 == 2:
        return _of_equal_products(runs, n_columns // 2, 2) + _of_equal_products(runs, (n_columns + 1) // 2, 2)
    return max(_of_groups(runs, n_columns, n_groups) for n_groups in range(1, n_columns + 1))


def _of_equal_products(runs: int, n_columns: int, product: int) -> float:
    return (n_columns - 1) * log(runs - product) + log(runs + (n_columns - 1) * product)


def _of_groups(runs: int, n_columns: int, n_groups: int) -> float:
    """Of columns in groups of nearly one size, with inner products 3 within a group and -1 between groups."""
    size, n_larger = divmod(n_columns, n_groups)
    sizes = [size + 1] * n_larger + [size] * (n_groups - n_larger)
    roots = [runs - 3 + 4 * size for size in sizes]
    left = 1 - sum(size / root for size, root in zip(sizes, roots, strict=True))
    return (n_columns - n_groups) * log(runs - 3) + sum(map(log, roots)) + log(left)


def log_strata_bound(problem: TableProblem) -> float:
    """Of the determinant of the information per run."""
    with_mean = given_mean = weights(problem)
    total = 0.0
    if not problem.fixed_units:
        on_mean = with_mean.sum(axis=0)
        given_mean = with_mean - np.outer(on_mean, on_mean) / on_mean.sum()
        total = np.log(on_mean.sum() / problem.runs)
    groupings = [np.zeros(problem.runs, np.int64), *(units.labels for units in problem.units)]
    in_cells: dict[bytes, list[_TraceBound]] = {}
    for term in problem.terms:
        cells = _cells(problem, term)
        if cells.tobytes() not in in_cells:
            members = indicators(cells)
            scales = [members.sum(axis=0), np.diag(members.T @ with_mean @ members) + _TINY]
            summed = members.T @ given_mean @ members
            in_cells[cells.tobytes()] = [_TraceBound(summed, scale, cells, groupings) for scale in scales]
        levels = [problem.levels[factor] for factor in term]
        df = term.df(problem.levels)
        share = min(bound.most(levels, df) for bound in in_cells[cells.tobytes()]) / (df * problem.runs)
        if share < 1e-10:
            return -np.inf
        total += df * np.log(share)
    return float(total)


def _cells(problem: TableProblem, term: Term) -> Ints:
    columns = []
    for factor in term:
        holders = [units.labels for units in problem.random_units if _holds(problem, units, factor)]
        columns.append(min(holders, key=lambda labels: len(np.unique(labels)), default=np.arange(problem.runs)))
    return cell_labels(np.column_stack(columns))


def _holds(problem: TableProblem, units: Stratum, factor: int) -> bool:
    if factor not in units.held or problem.done is None or not problem.n_done:
        return factor in units.held
    return is_constant_within(problem.done[:, factor], units.labels[: problem.n_done])


class _TraceBound:
    def __init__(self, summed: Floats, scale: Floats, cells: Ints, groupings: list[Ints]) -> None:
        root = np.sqrt(scale)
        roots, vectors = np.linalg.eigh(summed / np.outer(root, root))
        self.for_each_df = roots[-1] * scale.sum()
        shortfalls = np.maximum(roots[-1] - roots, _TINY)
        first_runs = np.unique(cells, return_index=True)[1]
        self.prices: list[tuple[float, Ints]] = []  # m, and the number of cells in each group
        for labels in groupings:
            if is_constant_within(labels, cells):
                members = indicators(labels[first_runs])
                sizes = members.sum(axis=0)
                scaled = vectors.T @ (members / np.sqrt(sizes) / root[:, None]) / np.sqrt(shortfalls)[:, None]
                self.prices.append((1 / np.linalg.eigvalsh(scaled.T @ scaled)[-1], sizes.astype(np.int64)))

    def most(self, levels: list[int], df: int) -> float:
        return self.for_each_df * df - max(price * least_loss(levels, sizes) for price, sizes in self.prices)
