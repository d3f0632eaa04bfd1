"""Lists of fractions, always in order of aberration.

A fraction is a line of points, one per factor, that begins with the unit vectors. A list that was
grown from another is kept as the line of each parent and the point added to it:

>>> grown = FractionList(np.array([0, 0]), np.array([15, 7]), np.array([10, 4]), np.array([False, False]))
>>> grown.grown(full_factorial(4)).tolist()
[[1, 2, 4, 8, 15], [1, 2, 4, 8, 7]]

The order follows from word counts and clear interactions. Those are counted for many lines at once and with numpy
alone, so that reading a table never waits for the compiler. The half fractions D = ABC and D = AB of 8 runs:

>>> points = np.array([[1, 2, 4, 7], [1, 2, 4, 3]])
>>> word_counts_of(points, 3).tolist()
[[1, 0, 0, 0, 1], [1, 0, 0, 1, 0]]
>>> clear_counts_of(points, 3).tolist()
[0, 3]
"""

from collections.abc import Iterator
from math import comb
from typing import Any, NamedTuple

import numpy as np
import numpy.typing as npt

from ...runtime.bits import Ints, Points
from ..algebra import word_counts_from_weights

Numbers = npt.NDArray[np.integer[Any]]

_RUNS_PER_CHUNK = 1 << 20  # keeps the work arrays to a few megabytes


class FractionList(NamedTuple):
    """Fractions as children of the list with one factor fewer."""

    parent: npt.NDArray[np.uint32]  # line in that list
    point: Points  # the point added
    n_clear: npt.NDArray[np.uint16]
    tied: npt.NDArray[np.bool_]  # whether the word counts equal those of the line before

    def tiers(self) -> Ints:
        return tiers_of(self.tied)

    def grown(self, parents: Points) -> Points:
        return np.column_stack([parents[self.parent], self.point])


class RankedFractions(NamedTuple):
    """Fractions written out, with what a search needs to pass over most of them."""

    points: Points
    words_3: Ints  # defining words of length three
    n_clear: Ints  # interactions aliased with no main effect and no other interaction
    tier: Ints


def tiers_of(tied: npt.NDArray[np.bool_]) -> Ints:
    """Numbers that rise with aberration, and are equal for equal word counts."""
    return np.cumsum(~tied, dtype=np.int64)


def full_factorial(k: int) -> Points:
    return np.array([[1 << j for j in range(k)]], np.uint16)


def with_unit_vectors(added: Points, k: int) -> Points:
    """The fractions that have these points after the unit vectors."""
    return np.hstack([full_factorial(k).repeat(len(added), axis=0), added])


def first_list(k: int) -> FractionList:
    """The list of k factors: the full factorial alone."""
    return FractionList(
        parent=np.zeros(1, np.uint32),
        point=np.array([1 << k - 1], np.uint16),
        n_clear=np.array([comb(k, 2)], np.uint16),
        tied=np.zeros(1, bool),
    )


def word_counts_of(points: Numbers, k: int) -> Ints:
    """Per fraction, the numbers of defining words of lengths 0..n."""
    n = points.shape[1]
    runs = np.arange(1 << k, dtype=np.uint16)
    counts = []
    for chunk in _chunks(points, k):
        weights = np.zeros((len(chunk), len(runs)), np.uint8)  # per run: the factors that are high
        for point in chunk.T:
            weights += np.bitwise_count(point[:, None] & runs) & 1
        counts.append(word_counts_from_weights(histograms(weights, n + 1), k))
    return np.concatenate(counts)


def clear_counts_of(points: Numbers, k: int) -> Ints:
    """Per fraction, the interactions that are aliased with no main effect and no other interaction."""
    first, second = np.triu_indices(points.shape[1], 1)
    counts = []
    for chunk in _chunks(points, k):
        pairs_with_sum = histograms(chunk[:, first] ^ chunk[:, second], 1 << k)
        np.put_along_axis(pairs_with_sum, chunk, 0, axis=1)
        counts.append(np.count_nonzero(pairs_with_sum == 1, axis=1))
    return np.concatenate(counts).astype(np.int64)


def histograms(values: Numbers, size: int) -> Ints:
    """For each line, how often it holds 0..size - 1."""
    offsets = np.arange(len(values))[:, None] * size
    counts = np.bincount((values + offsets).ravel(), minlength=len(values) * size)
    return counts.reshape(len(values), size)


def aberration_order(word_counts: Ints, n_clear: Ints, *tie_breakers: Ints) -> Ints:
    """The lines by least aberration, then by most clear interactions. Full ties keep their order."""
    longest_words_first = word_counts.T[:2:-1]
    return np.lexsort((*tie_breakers, -n_clear, *longest_words_first))  # the last key counts most


def ties(word_counts: Ints) -> npt.NDArray[np.bool_]:
    """Which lines equal the line before."""
    tied = np.zeros(len(word_counts), bool)
    tied[1:] = (word_counts[1:] == word_counts[:-1]).all(axis=1)
    return tied


def _chunks(points: Numbers, k: int) -> Iterator[npt.NDArray[np.uint16]]:
    step = _RUNS_PER_CHUNK >> k
    for start in range(0, max(len(points), 1), step):
        yield points[start : start + step].astype(np.uint16)
