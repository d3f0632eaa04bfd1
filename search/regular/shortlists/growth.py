"""Grow blocked fractions by one factor, keeping only those that lose few pairs.

The blocks are fixed from the start: the columns of X of the k basic factors give every vector of
GF(2)^k its column. With q = k no pair is confounded, and the same code grows fractions alone.

A child is kept if its new factor is the worst one, as `bounds` defines it, and its loss is within
the allowance for that share. Say the parent is the full factorial of A to E, in the groups AB, CD
and E. The child F = ABCD would be constant within blocks, so it is barred. F = ABC joins C's group
and aliases AB = CF, AC = BF and AF = BC. Its share is 4, for AF, BF, CF and DF, and only C's is as large.

Ties for worst go by colours that isomorphisms keep, so every class arises from the parent that it
leaves behind. Children of one parent are merged after an exact test. A class that arises twice
all the same costs time and nothing else.

How many pairs a design may lose and still grow into one that loses few.

A pair of factors is *lost* if its interaction is not estimable, and a factor's *share* is the
number of lost pairs that hold it. Take a design apart by always dropping the *worst* factor: the
one with the largest share among those in some defining word, so that the runs stay as many.
Read backwards, that chain builds the design, and each step obeys three rules:

1. The loss rises by at least the new factor's share, since lost pairs stay lost.
2. That share is at least the worst share before the step, for the same reason.
3. That share is at least the mean share, 2 * loss / factors, unless both are tiny.

For example, 18 factors that lose 30 pairs, with a worst share of 5, lose at least 35 with one
factor more and at least 40 with two. If the aim is 20 factors and a loss of 39, they can go.
"""

from collections.abc import Mapping
from math import comb
from typing import NamedTuple

import numpy as np

from ...runtime.bits import Ints, all_bits, copy, fill, lowest
from ...runtime.jit import call, jitable
from ..fractions.isomorphism import isomorphic, refine_colours
from .batches import Designs, joined

_CONFOUNDED = 2 + (1 << 10)  # large, so that a transform keeps its part apart from that of the points


class _Parent(NamedTuple):
    """The design being extended. The first three arrays have an entry for each vector of GF(2)^k."""

    column: Ints  # of X
    n_pairs: Ints  # pairs of factors with this sum
    estimable: Ints  # the word of the estimable pair with this sum, or 0
    shares: Ints  # for each factor


class _Child(NamedTuple):
    points: Ints
    colours: Ints  # for each vector


class _Work(NamedTuple):
    parent: _Parent
    child: _Child
    sibling: _Child
    shares: Ints  # of the child's factors
    scratch: Ints
    tried: Ints


class _Found(NamedTuple):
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
    work = _Work(parent, _Child(ints(n), ints()), _Child(ints(n), ints()), ints(n - 1), ints(), ints(k + 1))
    found = _Found._make(ints(4 * len(parents.loss) + size) for _ in _Found._fields)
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


def _grow(points: Ints, columns: Ints, start: int, allowed: Ints, work: _Work, found: _Found) -> tuple[int, int]:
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
def _add_children(points: Ints, parent_loss: int, allowed: Ints, work: _Work, found: _Found, first: int) -> int:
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
def _repeats_sibling(digest: int, work: _Work, found: _Found, first: int, count: int) -> bool:
    sibling = work.sibling
    for entry in range(first, count):
        if found.digest[entry] == digest:
            sibling.points[len(sibling.points) - 1] = found.point[entry]
            _colour(sibling, work.parent.column, work.scratch)
            if isomorphic(work.child.colours, sibling.points, sibling.colours, work.scratch, work.tried):
                return True
    return False


NOTHING = -1  # an allowance that no design meets


def most_outside_words(k: int, n: int) -> int:
    """The most factors that can be in no defining word, in a fraction of n > k factors.

    Each takes a dimension to itself, and resolution IV needs twice as many runs as factors for the rest.
    """
    return max((count for count in range(k) if 2 * (n - count) <= 1 << k - count), default=0)


def least_next_loss(k: int, n: int, loss: int, share: int) -> tuple[int, int]:
    """Lower bounds on the loss and the worst share after a design of n factors gains one."""
    # A factor in no word loses only its pairs with its own group. If any of that group is in a word,
    # that one's share is as large. So a share above the worst one needs a whole group outside the words.
    unseen_share = most_outside_words(k, n + 1) - 1
    while 2 * (loss + share) > (n + 1) * max(share, unseen_share):
        share += 1
        if share > n:  # no factor has so many partners
            break
    return loss + share, share


def allowances(k: int, limits: Mapping[int, int]) -> dict[int, Ints]:
    """For each number of factors past k, the greatest loss worth keeping with each worst share.

    `limits[n]` is the loss up to which every design of n factors is wanted.
    """
    found: dict[int, Ints] = {}
    for n in range(max(limits), k, -1):
        allowed = np.full(n, limits.get(n, NOTHING), np.int64)
        if n + 1 in found:
            for share in range(n):
                allowed[share] = max(allowed[share], _greatest_useful_loss(k, n, share, found[n + 1]))
        found[n] = allowed
    return found


def _greatest_useful_loss(k: int, n: int, share: int, next_allowed: Ints) -> int:
    for loss in range(comb(n, 2), -1, -1):
        next_loss, next_share = least_next_loss(k, n, loss, share)
        if next_share <= n and next_loss <= next_allowed[next_share]:
            return loss
    return NOTHING
