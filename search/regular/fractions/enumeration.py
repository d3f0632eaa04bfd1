"""Grow the non-isomorphic fractions of n + 1 factors from those of n.

A fraction in 2^k runs is a set of *points*, one per factor: the nonzero vectors of GF(2)^k, written
as integers. A *child* is a *parent* with one more point. Most classes are the child of many
parents, so a child is kept only if its new point ranks first among the points that could have been
added last, by a ranking that isomorphisms keep: the most words of length four, then the highest
colour. Every class therefore arises, and nearly always from one parent alone, so parents can be
shared out freely. Children with equal hashes are merged only after an exact test.

In 16 runs the full factorial is 1, 2, 4, 8. Resolution IV allows the new points 7, 11, 13, 14 and
15. The first four give the same fraction, E = ABC, so two children remain:

>>> parents = full_factorial(4)
>>> merge([extend(parents, 0, 4, Coverage.RESOLUTION_IV)], parents, 4).point.tolist()
[15, 7]

Two fractions are the same if an invertible linear map takes the points of one to those of the other.
So {1, 2, 4, 8, 7} (E = ABC) and {1, 2, 4, 8, 14} (E = BCD) are, by exchanging the bits 1 and 8, and
{1, 2, 4, 8, 15} is not. For the exact test, every vector gets a *colour* that any such map must keep. Fractions
with different sets of colours differ. Otherwise a search tries images of the same colour for each unit vector.

`colours`, `scratch` and `image` have an entry for each vector of GF(2)^k.
"""

from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ...runtime.bits import Ints, Points, all_bits, copy, fill, hadamard, lowest, mix
from ...runtime.jit import call, jitable
from ..algebra import word_counts_from_weights
from ..blockings import count_sums
from .lists import FractionList, aberration_order, full_factorial, ties


class Coverage(IntEnum):
    """Kinds of fraction that stay of their kind when a suitable factor is dropped."""

    RESOLUTION_IV = 0
    WITH_CLEAR = 1
    RESOLUTION_V = 2
    RESOLUTION_III = 3


# Kernels take plain integers.
_WITH_CLEAR = int(Coverage.WITH_CLEAR)
_RESOLUTION_V = int(Coverage.RESOLUTION_V)
_RESOLUTION_III = int(Coverage.RESOLUTION_III)


class Children(NamedTuple):
    """One line per child."""

    parent: Ints  # its line in the list of parents
    point: Ints  # the point added
    hash: Ints  # equal for isomorphic fractions
    n_clear: Ints
    word_counts: Ints  # of lengths 0..n


class _Found(NamedTuple):
    """Children as the kernel writes them."""

    parent: Ints
    point: Ints
    hash: Ints
    n_clear: Ints
    weights: Ints  # how many runs have 0..n factors high


class _Comparison(NamedTuple):
    """Room to test one fraction against others. Each array has an entry per vector."""

    colours: Ints
    other_colours: Ints
    scratch: Ints
    tried: Ints


class _Growth(NamedTuple):
    """What is known of the parent in hand."""

    sums: Ints  # per vector: the pairs of the parent's points with that sum
    taken: Ints  # per vector: nonzero if it cannot be added
    words: Ints  # per point: three times the number of words of length four through it
    child: Ints  # the parent's points, then the point on trial
    sibling: Ints  # the parent's points, then the point of an earlier child


def extend(parents: Points, first_index: int, k: int, coverage: Coverage) -> Children:
    """Children of a batch of parents, the first of which is number `first_index` in its list."""
    n, runs = parents.shape[1] + 1, 1 << k
    growth = _Growth(sums=_zeros(runs), taken=_zeros(runs), words=_zeros(n), child=_zeros(n), sibling=_zeros(n))
    comparison = _new_comparison(runs)
    room = 4 * len(parents) + runs
    buffer = _Found(_zeros(room), _zeros(room), _zeros(room), _zeros(room), weights=_zeros(room, n + 1))
    wide_parents = np.array(parents, np.int64, order="C")
    batches = [[column[:0] for column in buffer]]
    done = 0
    while done < len(parents):
        done, count = call(_extend, wide_parents, done, int(coverage), growth, comparison, buffer)
        batches.append([column[:count].copy() for column in buffer])
    found = _Found._make(np.concatenate(parts) for parts in zip(*batches, strict=True))
    word_counts = word_counts_from_weights(found.weights, k)
    return Children(found.parent + first_index, found.point, found.hash, found.n_clear, word_counts)


def merge(batches: Sequence[Children], parents: Points, k: int) -> FractionList:
    """One fraction per class, by aberration, then by more clear interactions, then by hash."""
    found = Children._make(np.concatenate(parts) for parts in zip(*batches, strict=True))
    order = aberration_order(found.word_counts, found.n_clear, found.hash)
    hashes = found.hash[order]
    keep = np.ones(len(order), bool)

    def points(position: int) -> list[int]:
        child = order[position]
        return [*parents[found.parent[child]], found.point[child]]

    # Isomorphic children are neighbours in this order, so only runs of equal hashes need the exact test.
    repeated_hashes = np.flatnonzero(hashes[1:] == hashes[:-1]) + 1
    for position in repeated_hashes.tolist():
        earlier = position - 1
        while keep[position] and earlier >= 0 and hashes[earlier] == hashes[position]:
            if keep[earlier] and same_fraction(points(earlier), points(position), k):
                keep[position] = False
            earlier -= 1
    order = order[keep]
    return FractionList(
        parent=found.parent[order].astype(np.uint32),
        point=found.point[order].astype(np.uint16),
        n_clear=found.n_clear[order].astype(np.uint16),
        tied=ties(found.word_counts[order]),
    )


def every_fraction(k: int, most_factors: int, coverage: Coverage) -> dict[int, Points]:
    """The lists of k + 1 to `most_factors` factors, grown in one go. For lists that are small."""
    lists = {}
    points = full_factorial(k)
    for n in range(k + 1, most_factors + 1):
        children = extend(points, 0, k, coverage)
        points = lists[n] = merge([children], points, k).grown(points)
    return lists


def same_fraction(points: Sequence[int], other: Sequence[int], k: int) -> bool:
    """Exact isomorphism test of two fractions; the first must contain the unit vectors."""
    return call(_same_fraction, np.array(points, np.int64), np.array(other, np.int64), _new_comparison(1 << k))


def _zeros(*shape: int) -> Ints:
    return np.zeros(shape, np.int64)


def _new_comparison(runs: int) -> _Comparison:
    return _Comparison(_zeros(runs), _zeros(runs), _zeros(runs), _zeros(runs))


def _same_fraction(points: Ints, other: Ints, comparison: _Comparison) -> bool:
    _colour_vectors(points, comparison.colours, comparison.scratch)
    return _matches_coloured(other, comparison)


@jitable
def _matches_coloured(other: Ints, comparison: _Comparison) -> bool:
    """Whether `other` is isomorphic to the fraction whose colours `comparison` holds."""
    _colour_vectors(other, comparison.other_colours, comparison.scratch)
    return isomorphic(comparison.colours, other, comparison.other_colours, comparison.scratch, comparison.tried)


def _extend(
    parents: Ints, start: int, coverage: int, growth: _Growth, comparison: _Comparison, found: _Found
) -> tuple[int, int]:
    """Fill `found` with children until it might overflow; return the next parent and the lines used."""
    count = 0
    most_children = len(growth.taken)
    for index in range(start, len(parents)):
        if count + most_children > len(found.point):
            return index, count
        if _prepare(parents[index], coverage, growth):
            first = count
            count = _add_children(coverage, growth, comparison, found, first)
            for line in range(first, count):
                found.parent[line] = index
    return len(parents), count


@jitable
def _prepare(parent: Ints, coverage: int, growth: _Growth) -> bool:
    """Fill `growth` for this parent; False if it is not of this coverage."""
    sums, taken, words = growth.sums, growth.taken, growth.words
    count_sums(parent, sums)
    if coverage == _RESOLUTION_III:
        fill(taken, 0)
    else:
        copy(sums, taken)  # the sum of two points would make a word of length three
    taken[0] = 1
    for i, point in enumerate(parent):
        growth.child[i] = point
        growth.sibling[i] = point
        taken[point] = 1
        words[i] = 0
        for other in parent:
            if other != point:
                words[i] += sums[point ^ other] - 1
        if coverage == _RESOLUTION_V:
            if words[i]:
                return False
            # The sum of three points would make a word of length four.
            for vector in range(len(sums)):
                taken[vector ^ point] |= sums[vector]
    return True


@jitable
def _add_children(coverage: int, growth: _Growth, comparison: _Comparison, found: _Found, first: int) -> int:
    """Write the parent's children to `found` from line `first` on; return the next free line."""
    child, colours = growth.child, comparison.colours
    last = len(child) - 1
    count = first
    for point in range(len(growth.taken)):
        if growth.taken[point]:
            continue
        child[last] = point
        removable = _removable(child, coverage, growth.sums)
        rivals = _rivals(child, removable, growth.sums, growth.words)
        if rivals == 0:
            continue
        digest = _colour_vectors(child, colours, comparison.scratch)
        # Strike out the rivals whose colour is no higher; the new point ranks first if none is left.
        while rivals and colours[child[lowest(rivals)]] <= colours[point]:
            rivals &= rivals - 1
        is_new = rivals == 0
        for earlier in range(first, count):
            if is_new and found.hash[earlier] == digest:
                growth.sibling[last] = found.point[earlier]
                is_new = not _matches_coloured(growth.sibling, comparison)
        if is_new:
            found.point[count] = point
            found.hash[count] = digest
            found.n_clear[count] = _count_clear(child, comparison.scratch)
            _count_weights(child, comparison.scratch, found.weights[count])
            count += 1
    return count


@jitable
def _removable(child: Ints, coverage: int, sums: Ints) -> int:
    """A bit per point whose removal keeps the rank and, if the coverage asks for one, a clear interaction."""
    n, k = len(child), lowest(len(sums))
    # Every added point is in a word, and so is each unit vector that one of them uses.
    in_words = all_bits(n) & ~all_bits(k)
    for i in range(k, n):
        in_words |= child[i]
    if coverage != _WITH_CLEAR:
        return in_words
    newest = child[n - 1]
    for i in range(n - 1):
        sums[newest ^ child[i]] += 1  # the child's sums, for a moment
    in_every_clear_pair = -1
    for i in range(n):
        for j in range(i):
            if sums[child[i] ^ child[j]] == 1:
                in_every_clear_pair &= 1 << i | 1 << j
    for i in range(n - 1):
        sums[newest ^ child[i]] -= 1
    return in_words & ~in_every_clear_pair


@jitable
def _rivals(child: Ints, removable: int, sums: Ints, words: Ints) -> int:
    """A bit per removable point in the most words of length four, or 0 if the new point is not among them."""
    last = len(child) - 1
    if removable & 1 << last == 0:
        return 0
    own = 0  # like `words`, this counts each word three times
    for i in range(last):
        own += sums[child[last] ^ child[i]]
    rivals = 1 << last
    for i in range(last):
        if removable & 1 << i:
            theirs = words[i] + 3 * sums[child[last] ^ child[i]]
            if theirs > own:
                return 0
            if theirs == own:
                rivals |= 1 << i
    return rivals


@jitable
def _count_clear(points: Ints, scratch: Ints) -> int:
    """The pairs whose sum is neither that of another pair nor a point."""
    n_clear = count_sums(points, scratch)
    for point in points:
        n_clear -= scratch[point] == 1
    return n_clear


@jitable
def _count_weights(points: Ints, scratch: Ints, weights: Ints) -> None:
    """Count in `weights` the runs with 0..n factors high."""
    fill(scratch, 0)
    for point in points:
        scratch[point] = 1
    hadamard(scratch)  # per run: factors low less factors high
    fill(weights, 0)
    for balance in scratch:
        weights[(len(points) - balance) // 2] += 1


@jitable
def _colour_vectors(points: Ints, colours: Ints, scratch: Ints) -> int:
    """Colour all of GF(2)^k so that isomorphisms keep colours; return a hash of the colouring.

    The lowest bit of a colour says exactly whether the vector is a point.
    """
    fill(colours, 0)
    for point in points:
        colours[point] = 1
    return refine_colours(colours, 1, scratch)


@jitable
def refine_colours(colours: Ints, exact_bits: int, scratch: Ints) -> int:
    """Mix into each vector's colour how it lies among the others, but keep `exact_bits`; return a hash of all."""
    for _ in range(2):
        copy(colours, scratch)
        hadamard(scratch)
        for run in range(len(scratch)):
            scratch[run] = mix(scratch[run])
        hadamard(scratch)
        for vector in range(len(colours)):
            colours[vector] = mix(scratch[vector] + colours[vector]) & ~exact_bits | colours[vector] & exact_bits
    total = 0
    for colour in colours:
        total += mix(colour)
    return total


@jitable
def isomorphic(colours: Ints, other_points: Ints, other_colours: Ints, image: Ints, tried: Ints) -> bool:
    """Search for an invertible linear map that keeps every colour, and so maps points to points.

    The first fraction must contain the unit vectors: their images are chosen one at a time.
    """
    k = lowest(len(colours))
    depth = image[0] = tried[0] = 0
    while 0 <= depth < k:
        if tried[depth] == len(other_points):
            depth -= 1
            continue
        target = other_points[tried[depth]]
        tried[depth] += 1
        unit, done = 1 << depth, 0
        while done < unit:
            mapped = image[done] ^ target
            if mapped == 0 or other_colours[mapped] != colours[unit + done]:
                break
            image[unit + done] = mapped
            done += 1
        if done == unit:
            depth += 1
            tried[depth] = 0
    return depth == k
