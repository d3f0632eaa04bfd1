"""The best fractions that are one point away from a given one.

The *weight* of a run is its number of factors at the high level. By MacWilliams' identities a word
count is a sum, over the runs, of a function of the weight. Adding the point v raises by one the
weight of just the runs u with u·v = 1, and dropping it lowers them by one. So a sum of f(weight)
becomes, for each v,

    Σ f(weight(u)) + Σ over u with u·v = 1 of [f(weight(u) ± 1) − f(weight(u))],

and one Walsh–Hadamard transform gives that for every v at once. With a scrambling f, the same sum
is a hash of the whole word-length pattern.

Of the points that can join the full factorial of 16 runs, 15 (E = ABCD) is best, and then 7 (E = ABC):

>>> found = best_neighbours(np.array([[1, 2, 4, 8]]), 4, ADD, LEAST_ABERRATION, 2)
>>> found.point.tolist(), found.key[:, 1:-1].tolist()
([15, 7], [[0, 0, 1, -10], [0, 1, 0, -4]])
"""

from functools import lru_cache
from math import comb
from typing import NamedTuple

import numpy as np

from ...runtime.bits import Ints, copy, fill, hadamard, lowest, mix
from ...runtime.jit import call, jitable

ADD, DROP = 1, -1
_WORST = 1 << 62


class FractionOrder(NamedTuple):
    """Fractions rank by the score `word_3_price` × A3 − `clear_reward` × clear interactions, then by aberration."""

    word_3_price: int
    clear_reward: int


LEAST_ABERRATION = FractionOrder(0, 0)
MOST_CLEAR = FractionOrder(1 << 20, 1)


class Neighbours(NamedTuple):
    """One line per neighbour. Smaller keys are better, and equal keys count as the same fraction."""

    parent: Ints  # line among the fractions given
    point: Ints  # the point added or dropped
    key: Ints  # score, A3, A4, ..., clear interactions negated, hash


class _Move(NamedTuple):
    step: int  # ADD or DROP
    criterion: FractionOrder
    per_parent: int  # the most neighbours to keep of each fraction
    cutoff: Ints  # a key that neighbours must beat
    krawtchouk: Ints  # per word length from 3, and weight: what a run adds to runs × words


class _PerVector(NamedTuple):
    """Each array has an entry per vector, which stands for a run or a point."""

    is_point: Ints
    balance: Ints  # per run: factors low less factors high
    weight: Ints
    moved_weight: Ints  # the weight of the run, if the move changes it
    sums: Ints  # the pairs of points with this sum
    blank_runs: Ints  # runs of weight 0 after the move; more than one means that runs repeat
    keys: Ints  # a line per part of the key, for the move of each point
    by_weight: Ints  # the exception: an entry per weight


def _longest_word(k: int, n: int) -> int:
    """The longest words that keys count. Only fractions with few generators get past resolution VI."""
    return min(n, k + 1 if n <= 2 * k else 7)


def key_length(k: int, n: int) -> int:
    return _longest_word(k, n) + 1


def best_neighbours(
    fractions: Ints, k: int, step: int, criterion: FractionOrder, per_parent: int, cutoff: Ints | None = None
) -> Neighbours:
    """For each line of points, its best neighbours that have distinct keys, all below `cutoff`."""
    n, runs = fractions.shape[1] + step, 1 << k
    length = key_length(k, n)
    cutoff = np.full(length, _WORST, np.int64) if cutoff is None else np.array(cutoff, np.int64)
    move = _Move(step, criterion, per_parent, cutoff, _krawtchouk(n, _longest_word(k, n)))
    per_vector = [np.zeros(runs, np.int64) for _ in range(6)]
    work = _PerVector._make([*per_vector, np.zeros((length, runs), np.int64), np.zeros(n + 2, np.int64)])
    room = len(fractions) * per_parent
    found = Neighbours(np.zeros(room, np.int64), np.zeros(room, np.int64), np.zeros((room, length), np.int64))
    count = call(_find_neighbours, np.array(fractions, np.int64, order="C"), move, work, found)
    return Neighbours._make(column[:count] for column in found)


@lru_cache(None)
def _krawtchouk(n: int, longest: int) -> Ints:
    """Line j − 3 holds the Krawtchouk polynomial of degree j at the weights 0..n, then a zero."""

    def value(degree: int, weight: int) -> int:
        return sum((-1) ** i * comb(weight, i) * comb(n - weight, degree - i) for i in range(degree + 1))

    lines = [[*(value(degree, weight) for weight in range(n + 1)), 0] for degree in range(3, longest + 1)]
    return np.array(lines, np.int64)


def _find_neighbours(fractions: Ints, move: _Move, work: _PerVector, found: Neighbours) -> int:
    count = 0
    for parent in range(len(fractions)):
        _weigh_runs(fractions[parent], move.step, work)
        _make_keys(fractions[parent], move, work)
        first = count
        for point in range(1, len(work.is_point)):
            if move.step == ADD:
                allowed = work.is_point[point] == 0
            else:
                allowed = work.is_point[point] == 1 and work.blank_runs[point] == 1
            if allowed and _compare(work.keys, point, move.cutoff) < 0:
                count = _insert(work.keys, point, found, first, count, move.per_parent)
        for line in range(first, count):
            found.parent[line] = parent
    return count


@jitable
def _weigh_runs(points: Ints, step: int, work: _PerVector) -> None:
    fill(work.is_point, 0)
    for point in points:
        work.is_point[point] = 1
    copy(work.is_point, work.balance)
    hadamard(work.balance)
    for run in range(len(work.balance)):
        weight = (len(points) - work.balance[run]) >> 1
        work.weight[run] = weight
        work.moved_weight[run] = max(weight + step, 0)


@jitable
def _make_keys(points: Ints, move: _Move, work: _PerVector) -> None:
    keys, k = work.keys, lowest(len(work.weight))
    scores, words_3, negated_clear, hashes = keys[0], keys[1], keys[-2], keys[-1]
    for line in range(len(move.krawtchouk)):
        _sum_after_move(move.krawtchouk[line], work, keys[line + 1], k)
    for weight in range(len(work.by_weight)):
        work.by_weight[weight] = mix(weight) >> 16  # small enough for the sums not to overflow
    _sum_after_move(work.by_weight, work, hashes, 0)
    if move.step == DROP:
        for weight in range(len(work.by_weight)):
            work.by_weight[weight] = weight == 0
        _sum_after_move(work.by_weight, work, work.blank_runs, 0)
    _count_clear_after_move(points, move.step, work, negated_clear)
    price, reward = move.criterion
    for point in range(len(scores)):
        negated_clear[point] = -negated_clear[point]
        scores[point] = price * words_3[point] + reward * negated_clear[point]


@jitable
def _sum_after_move(by_weight: Ints, work: _PerVector, totals: Ints, shift: int) -> None:
    """For the move of each point, `by_weight` summed over the runs and divided by 2^shift."""
    unmoved = 0
    for run in range(len(totals)):
        before = by_weight[work.weight[run]]
        unmoved += before
        totals[run] = by_weight[work.moved_weight[run]] - before
    hadamard(totals)
    # Entry 0 now sums all the changes. Entry v has those of the runs that v moves negated.
    all_changes = totals[0]
    for point in range(len(totals)):
        change = (all_changes - totals[point]) >> 1
        totals[point] = (unmoved + change) >> shift


@jitable
def _count_clear_after_move(points: Ints, step: int, work: _PerVector, n_clear: Ints) -> None:
    """The clear interactions after the move of each point."""
    sums, k = work.sums, lowest(len(n_clear))
    fill(sums, 0)
    for i in range(len(points)):
        for j in range(i):
            sums[points[i] ^ points[j]] += 1
    # First, what it gains if a sum has one pair more, or one fewer.
    before = 0
    for total in range(len(sums)):
        free = 1 - work.is_point[total]
        was_clear = free * (sums[total] == 1)
        before += was_clear
        n_clear[total] = free * (sums[total] + step == 1) - was_clear
    # A move changes the sums of its point with all others: a convolution, so a product of transforms.
    hadamard(n_clear)
    for run in range(len(sums)):
        n_clear[run] *= work.balance[run]
    hadamard(n_clear)
    for point in range(len(sums)):
        aliased_with_point = sums[point] == 1
        n_clear[point] = before + (n_clear[point] >> k) - step * aliased_with_point


@jitable
def _compare(keys: Ints, point: int, other: Ints) -> int:
    """Negative if the point's key is better than `other`, and 0 if they are equal."""
    for part in range(len(other)):
        if keys[part, point] != other[part]:
            return -1 if keys[part, point] < other[part] else 1
    return 0


@jitable
def _insert(keys: Ints, point: int, found: Neighbours, first: int, end: int, most: int) -> int:
    """Put the point among the sorted lines `first` to `end`, which may grow to `most`; return their new end."""
    place = end
    while place > first:
        order = _compare(keys, point, found.key[place - 1])
        if order == 0:
            return end
        if order > 0:
            break
        place -= 1
    if place == first + most:
        return end
    end = min(end + 1, first + most)
    for line in range(end - 1, place, -1):
        found.point[line] = found.point[line - 1]
        copy(found.key[line - 1], found.key[line])
    found.point[place] = point
    for part in range(len(keys)):
        found.key[place, part] = keys[part, point]
    return end
