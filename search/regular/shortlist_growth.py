"""List blocked fractions that lose few pairs: by blocking one fraction, or by growing each design by a factor.

A pair of factors is *lost* if its interaction is aliased with another or confounded with blocks.
In the half fraction D = ABC every pair is aliased, so each factor loses all three partners:

>>> half = Designs(*(np.array(values, np.uint16) for values in ([[1, 2, 4, 7]], [[1, 2, 4, 7]], [6])))
>>> [f"{partners:04b}" for partners in lost_graphs(half, k=3)[0]]
['1110', '1101', '1011', '0111']

The full factorial of four factors has 13 blockings into blocks of 4. Six of them put one pair of
factors in a group and lose only that pair; the others lose two pairs or three:

>>> blocked(np.array([1, 2, 4, 8], np.uint16), k=4, q=2, limit=1).loss.tolist()
[1, 1, 1, 1, 1, 1]

In growth the blocks are fixed from the start: the columns of X of the k basic factors give every vector of
GF(2)^k its column. With q = k no pair is confounded, and the same code grows fractions alone.

A child is kept if its new factor is the worst one, as `shortlists` defines it, and its loss is within
the allowance for that share. Say the parent is the full factorial of A to E, in the groups AB, CD
and E. The child F = ABCD would be constant within blocks, so it is barred. F = ABC joins C's group
and aliases AB = CF, AC = BF and AF = BC. Its share is 4, for AF, BF, CF and DF, and only C's is as large.

Ties for worst go by colours that isomorphisms keep, so every class arises from the parent that it
leaves behind. Children of one parent are merged after an exact test. A class that arises twice
all the same costs time and nothing else.
"""

from collections.abc import Iterable
from math import comb
from typing import Any, NamedTuple

import numpy as np

from ..runtime.bits import Ints, Points, all_bits, copy, fill, lowest
from ..runtime.jit import call, jitable
from .algebra import word_counts_from_weights
from .blockings import Visit, blockings, count_candidates, count_estimable, load_fraction, new_visit, prefix_chunks
from .fractions.enumeration import isomorphic, refine_colours

_LINES_AT_ONCE = 4096  # bounds the memory of the arrays with an entry for each pair or run

_CONFOUNDED = 2 + (1 << 10)  # large, so that a transform keeps its part apart from that of the points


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


class _Parent(NamedTuple):
    """The design being extended. The first three arrays have an entry for each vector of GF(2)^k."""

    column: Ints  # of X
    n_pairs: Ints  # pairs of factors with this sum
    estimable: Ints  # the word of the estimable pair with this sum, or 0
    shares: Ints  # for each factor


class _Child(NamedTuple):
    points: Ints
    colours: Ints  # for each vector


class _Family(NamedTuple):
    parent: _Parent
    child: _Child
    sibling: _Child
    shares: Ints  # of the child's factors
    scratch: Ints
    tried: Ints


class _Offspring(NamedTuple):
    """The children so far, one entry each."""

    parent: Ints
    point: Ints
    column: Ints
    loss: Ints
    digest: Ints


def grow(parents: Designs, k: int, allowed: Ints) -> Designs:
    """The children whose loss is at most `allowed[share of the new factor]`, in the order of their parents."""
    size, n = 1 << k, parents.points.shape[1] + 1

    def ints(length: int = size) -> Ints:
        return np.zeros(length, np.int64)

    parent = _Parent(ints(), ints(), ints(), ints(n - 1))
    work = _Family(parent, _Child(ints(n), ints()), _Child(ints(n), ints()), ints(n - 1), ints(), ints(k + 1))
    found = _Offspring._make(ints(4 * len(parents.loss) + size) for _ in _Offspring._fields)
    points, columns = parents.points.astype(np.int64), parents.columns.astype(np.int64)
    batches = [Designs(*(np.empty(shape, np.uint16) for shape in ((0, n), (0, n), 0)))]
    done = 0
    while done < len(points):
        done, count = call(_grow, points, columns, done, allowed, work, found)
        lines = found.parent[:count]
        child_points = np.column_stack([parents.points[lines], found.point[:count].astype(np.uint16)])
        child_columns = np.column_stack([parents.columns[lines], found.column[:count].astype(np.uint16)])
        batches.append(Designs(child_points, child_columns, found.loss[:count].astype(np.uint16)))
    return joined(batches)


def _grow(points: Ints, columns: Ints, start: int, allowed: Ints, work: _Family, found: _Offspring) -> tuple[int, int]:
    """Fill `found` until it might overflow; return the next parent and the number of children."""
    count = 0
    for line in range(start, len(points)):
        if count + len(work.scratch) > len(found.parent):
            return line, count
        loss = _study_parent(points[line], columns[line], work.parent)
        first = count
        count = _add_children(points[line], loss, allowed, work, found, first)
        fill(found.parent[first:count], line)
    return len(points), count


@jitable
def _study_parent(points: Ints, columns: Ints, parent: _Parent) -> int:
    """Fill in `parent`, and return its loss."""
    for basic in range(lowest(len(parent.column))):
        for vector in range(1 << basic):
            parent.column[1 << basic | vector] = parent.column[vector] ^ columns[basic]
    fill(parent.n_pairs, 0)
    fill(parent.estimable, 0)
    fill(parent.shares, 0)
    for i in range(len(points)):
        for j in range(i):
            parent.n_pairs[points[i] ^ points[j]] += 1
    loss = 0
    for i in range(len(points)):
        for j in range(i):
            total = points[i] ^ points[j]
            if parent.n_pairs[total] == 1 and parent.column[total] != 0:
                parent.estimable[total] = 1 << i | 1 << j
            else:
                parent.shares[i] += 1
                parent.shares[j] += 1
                loss += 1
    return loss


@jitable
def _add_children(points: Ints, parent_loss: int, allowed: Ints, work: _Family, found: _Offspring, first: int) -> int:
    """Append the children of one parent to `found`, from entry `first`; return the new number of entries."""
    parent, count = work.parent, first
    copy(points, work.child.points)
    copy(points, work.sibling.points)
    for point in range(len(parent.column)):
        # The new main effect must be free of blocks and of two-factor interactions.
        if parent.column[point] == 0 or parent.n_pairs[point] != 0:
            continue
        share, spoilt, repeated = 0, 0, False
        for other in points:
            total = point ^ other
            share += (parent.n_pairs[total] != 0) | (parent.column[total] == 0)
            spoilt += parent.estimable[total] != 0
            repeated |= total == 0
        loss = parent_loss + share + spoilt
        if repeated or loss > allowed[share]:
            continue
        work.child.points[len(points)] = point
        rivals = _rivals(work.child.points, share, parent, work.shares)
        if rivals == 0:
            continue
        digest = _colour(work.child, parent.column, work.scratch)
        if _wins_tie(work.child, rivals) and not _repeats_sibling(digest, work, found, first, count):
            found.point[count] = point
            found.column[count] = parent.column[point]
            found.loss[count] = loss
            found.digest[count] = digest
            count += 1
    return count


@jitable
def _rivals(points: Ints, share: int, parent: _Parent, shares: Ints) -> int:
    """The word of the child's worst factors, or 0 if the new one, with this share, is not among them."""
    last, k = len(points) - 1, lowest(len(parent.column))
    copy(parent.shares, shares)
    for i in range(last):
        total = points[last] ^ points[i]
        shares[i] += (parent.n_pairs[total] != 0) | (parent.column[total] == 0)
        spoilt = parent.estimable[total]
        if spoilt:
            shares[lowest(spoilt)] += 1
            shares[lowest(spoilt & (spoilt - 1))] += 1
    # An added factor's word holds itself and the basic factors that its point names.
    in_words = all_bits(last + 1) & ~all_bits(k)
    for point in points[k:]:
        in_words |= point
    rivals = 1 << last
    for i in range(last):
        if in_words >> i & 1:
            if shares[i] > share:
                return 0
            if shares[i] == share:
                rivals |= 1 << i
    return rivals


@jitable
def _colour(design: _Child, column: Ints, scratch: Ints) -> int:
    """Colour GF(2)^k so that isomorphisms of blocked fractions keep colours; return a hash of the colouring.

    The two lowest bits of a colour say exactly whether the vector is a point, and whether blocks confound it.
    """
    colours = design.colours
    for vector in range(len(colours)):
        colours[vector] = (column[vector] == 0) * _CONFOUNDED
    for point in design.points:
        colours[point] = 1
    return refine_colours(colours, 3, scratch)


@jitable
def _wins_tie(child: _Child, rivals: int) -> bool:
    own = child.colours[child.points[len(child.points) - 1]]
    while rivals and child.colours[child.points[lowest(rivals)]] <= own:
        rivals &= rivals - 1
    return rivals == 0


@jitable
def _repeats_sibling(digest: int, work: _Family, found: _Offspring, first: int, count: int) -> bool:
    sibling = work.sibling
    for entry in range(first, count):
        if found.digest[entry] == digest:
            sibling.points[len(sibling.points) - 1] = found.point[entry]
            _colour(sibling, work.parent.column, work.scratch)
            if isomorphic(work.child.colours, sibling.points, sibling.colours, work.scratch, work.tried):
                return True
    return False
