"""What counting says of an array of strength 3, and the random numbers of the searches for one.

For two runs and a column of s levels, let z be s - 1 if they agree and -1 if not. That is the inner product of the
runs' orthonormal contrasts. So the product of the z of some columns, summed over all pairs of runs, is the squared
length of the sums of their interaction's contrasts: 0 exactly if that interaction is balanced. The mean of that
product, summed over all sets of k columns, is the generalised number of *words* of length k (Xu and Wu 2001).
A half fraction of four two-level factors has one word of length 4, and none shorter:

>>> half = np.array([[a, b, c, a ^ b ^ c] for a in (0, 1) for b in (0, 1) for c in (0, 1)])
>>> word_counts(half)
[0.0, 0.0, 0.0, 1.0]
"""

from collections.abc import Sequence
from itertools import combinations
from math import prod

import numpy as np

from ...runtime.bits import Ints

Levels = tuple[int, ...]  # the number of levels of each column


def levels_of(array: Ints) -> Levels:
    return tuple((array.max(axis=0) + 1).tolist())


def full_factorial(runs: int, levels: Sequence[int]) -> Ints:
    """As often as fills the runs, with the first column changing slowest."""
    strides = runs // np.cumprod(levels)
    return np.arange(runs)[:, None] // strides % np.array(levels)


def may_exist(runs: int, levels: Sequence[int]) -> bool:
    """Whether counting allows it: any three columns must fill the runs evenly, and Rao's bound must hold."""
    distinct = [count for count in set(levels) for _ in range(min(3, levels.count(count)))]
    if any(runs % prod(some) for some in combinations(distinct, min(3, len(distinct)))):
        return False
    # At each level of one column, the others are orthogonal, so their degrees of freedom must fit in its runs.
    largest, *others = sorted(levels, reverse=True)
    return sum(others) - len(others) < runs // largest


def word_counts(array: Ints) -> list[float]:
    """The generalised numbers of words of lengths 1 to 4."""
    runs = len(array)
    # For each pair of runs, sums[k] is the sum of the products of z over all sets of k of the columns so far.
    sums = np.zeros((5, runs, runs), np.int64)
    sums[0] = 1
    for column, count in zip(array.T, levels_of(array), strict=True):
        sums[1:] += sums[:-1] * (count * np.equal.outer(column, column) - 1)
    return (sums[1:].sum(axis=(1, 2)) / runs**2).tolist()


def hosts(held: Levels, wanted: Sequence[int]) -> list[int] | None:
    """For each wanted factor a column that gives it, or None if these columns cannot give them all.

    A column gives several factors if the product of their levels divides its own. That keeps the strength: any
    three factors then come from three columns at most.

    >>> hosts((6, 2, 2), (2, 2, 3, 2))
    [0, 1, 0, 2]
    """
    room, found = list(held), [0] * len(wanted)
    for factor in sorted(range(len(wanted)), key=lambda factor: -wanted[factor]):
        fitting = [column for column, left in enumerate(room) if left % wanted[factor] == 0]
        if not fitting:
            return None
        found[factor] = min(fitting, key=room.__getitem__)
        room[found[factor]] //= wanted[factor]
    return found


class Draws:
    """Random numbers from a congruential generator, which are the same on every machine and in every NumPy."""

    def __init__(self, *seeds: int) -> None:
        self._state = 0
        for seed in seeds:
            self._state += seed
            self.below(1)

    def below(self, limit: int) -> int:
        self._state = (self._state * 6364136223846793005 + 1442695040888963407) % 2**64
        return (self._state >> 32) * limit >> 32

    def choice(self, options: Sequence[int] | Ints) -> int:
        return int(options[self.below(len(options))])

    def order(self, count: int) -> list[int]:
        """The numbers below `count`, shuffled."""
        return sorted(range(count), key=lambda _: self.below(1 << 32))
