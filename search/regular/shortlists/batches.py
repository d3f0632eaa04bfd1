"""Batches of blocked fractions as arrays: their graphs of lost pairs, and their ranking order.

A pair of factors is *lost* if its interaction is aliased with another or confounded with blocks.
In the half fraction D = ABC every pair is aliased, so each factor loses all three partners:

>>> half = Designs(*(np.array(values, np.uint16) for values in ([[1, 2, 4, 7]], [[1, 2, 4, 7]], [6])))
>>> [f"{partners:04b}" for partners in lost_graphs(half, k=3)[0]]
['1110', '1101', '1011', '0111']

List the blockings of a fraction that lose few pairs.

The full factorial of four factors has 13 blockings into blocks of 4. Six of them put one pair of
factors in a group and lose only that pair; the others lose two pairs or three:

>>> blocked(np.array([1, 2, 4, 8], np.uint16), k=4, q=2, limit=1).loss.tolist()
[1, 1, 1, 1, 1, 1]
"""

from collections.abc import Iterable
from math import comb
from typing import Any, NamedTuple

import numpy as np

from ...runtime.bits import Ints, Points, copy
from ...runtime.jit import call
from ..algebra import word_counts_from_weights
from ..blockings.loop import (
    Visit,
    blockings,
    count_candidates,
    count_estimable,
    load_fraction,
    new_visit,
    prefix_chunks,
)

_LINES_AT_ONCE = 4096  # bounds the memory of the arrays with an entry for each pair or run


class Designs(NamedTuple):
    """Blocked fractions of one size, one a line. The first k points are the unit vectors."""

    points: Points
    columns: Points  # of X
    loss: Points  # the number of lost pairs

    @property
    def n_designs(self) -> int:
        return len(self.loss)

    def take(self, lines: Any) -> "Designs":
        return Designs(self.points[lines], self.columns[lines], self.loss[lines])

    def batches(self, size: int) -> list["Designs"]:
        """Consecutive parts of at most `size` lines; there is always at least one."""
        return [self.take(slice(start, start + size)) for start in range(0, max(self.n_designs, 1), size)]


def joined(batches: Iterable[Designs]) -> Designs:
    return Designs._make(map(np.concatenate, zip(*batches, strict=True)))


def lost_graphs(designs: Designs, k: int) -> Ints:
    """For each design and factor, the word of the partners with which its interaction is lost."""
    return np.concatenate([_lost_graphs(batch, k) for batch in designs.batches(_LINES_AT_ONCE)])


def _lost_graphs(designs: Designs, k: int) -> Ints:
    points, columns = designs.points, designs.columns
    n = points.shape[1]
    # Each design counts its sums in its own stretch of one table.
    stretch = np.arange(designs.n_designs)[:, None, None] << k
    sums = stretch + (points[:, :, None] ^ points[:, None, :])
    aliased = np.bincount(sums.ravel())[sums] > 2  # every pair is counted in both orders
    confounded = columns[:, :, None] == columns[:, None, :]
    lost = (aliased | confounded) & ~np.eye(n, dtype=bool)
    return lost @ (1 << np.arange(n, dtype=np.int64))


def ranking_order(designs: Designs, k: int, q: int) -> Ints:
    """The lines by least loss, then by aberration of the fraction and of the blocking, then by their entries."""
    batches = designs.batches(_LINES_AT_ONCE)
    words = np.concatenate([_word_counts(batch.points, k) for batch in batches])
    confounded = np.concatenate([_word_counts(batch.columns, q) for batch in batches])
    criteria = (designs.loss, *words.T, *confounded.T, *designs.points.T, *designs.columns.T)
    return np.lexsort(criteria[::-1])


def _word_counts(vectors: Points, dimension: int) -> Ints:
    """For each line, how many sets of 0..n of its vectors sum to zero."""
    count, n = vectors.shape
    # A run is the word of its high factors, and the runs are all sums of one row for each coordinate.
    runs = np.zeros((count, 1), np.int64)
    for bit in range(dimension):
        row = (vectors >> bit & 1) @ (1 << np.arange(n, dtype=np.int64))
        runs = np.hstack([runs, runs ^ row[:, None]])
    weights = np.arange(count)[:, None] * (n + 1) + np.bitwise_count(runs)
    histograms = np.bincount(weights.ravel(), minlength=count * (n + 1)).reshape(count, n + 1)
    return word_counts_from_weights(histograms, dimension)


def blocked(points: Points, k: int, q: int, limit: int) -> Designs:
    """Every blocking of the fraction into blocks of 2^q that loses at most `limit` pairs."""
    n = len(points)
    visit = new_visit(n, k, q)
    visit.points[:] = points
    rows = np.empty((count_candidates(k, q), q), np.int64)
    n_estimable = np.empty(len(rows), np.int64)
    count = 0
    for prefixes in prefix_chunks(k, q):
        count += call(_list_blockings, visit, prefixes, comb(n, 2) - limit, rows[count:], n_estimable[count:])
    columns = np.zeros((count, n), np.uint16)
    for row in range(q):
        high = np.bitwise_count(rows[:count, row, None] & visit.points) & 1
        columns |= high.astype(np.uint16) << row
    loss = comb(n, 2) - n_estimable[:count]
    return Designs(np.tile(points, (count, 1)), columns, loss.astype(np.uint16))


def _list_blockings(visit: Visit, prefixes: Ints, least: int, rows: Ints, n_estimable: Ints) -> int:
    """Write the rows of X and the count of each blocking with `least` estimable interactions or more; say how many."""
    load_fraction(visit)
    count = 0
    for _ in blockings(visit, prefixes, 0):
        n_estimable[count] = count_estimable(visit)
        if n_estimable[count] >= least:
            copy(visit.rows, rows[count])
            count += 1
    return count
