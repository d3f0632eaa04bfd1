"""A beam search for good fractions of every number of factors in one run size.

Each number of factors has a *level*, which holds the best fractions met so far, up to the beam's
width. A sweep up adds a point to the fractions of each level and offers the results to the next; a
sweep down drops a point. So a good fraction at any level improves its neighbours on both sides, and
a sweep up followed by one down exchanges points. Nothing is random, and ties are broken by position,
so the result does not depend on where the work runs.

From the full factorial of 16 runs, one sweep finds the fraction of 8 factors at resolution IV:

>>> beam = Beam(4, 8, FractionOrder(0, 0), width=10)
>>> beam.offer([[1, 2, 4, 8]])
>>> beam.sweep(ADD)
>>> sorted(beam.best(8, 1)[0].tolist())
[1, 2, 4, 7, 8, 11, 13, 14]

The constructions that follow the beam seed it with good fractions which it would not reach point by point.
Each returns lists of points in GF(2)^k. Doubling joins a fraction to a copy of itself in twice the
runs, and keeps resolution IV. Folding over adds the runs with all signs reversed, and one factor; it
removes the words of odd length, so resolution V becomes VI. From E = ABCD in 16 runs:

>>> doubled([1, 2, 4, 8, 15], 5)
[1, 2, 4, 8, 15, 17, 18, 20, 24, 31]
>>> folded([0, 1, 2, 4, 8, 15], 5)
[16, 17, 18, 20, 24, 31]
"""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import numpy.typing as npt

from ...runtime.bits import Ints
from ..algebra import rank
from .neighbours import ADD, DROP, FractionOrder, Neighbours, best_neighbours, key_length
from .orbits import Symmetry, fractions_with_few_words, maps_of_order, sets_with_distinct_sums, symmetry_of

# Like the built-in `map`, but free to use other threads or machines.
Map = Callable[[Callable[..., Any], Iterable[Any]], Iterable[Any]]

_RUNS_PER_SHARD = 1 << 19  # some tens of milliseconds
_FEWEST_PER_PARENT, _MOST_PER_PARENT = 8, 64

Seeds = list[list[int]]

ORDERS = (3, 5, 7, 9, 11, 13, 15, 17, 21, 23, 31, 33, 51, 65)
_MOST_MAPS = 24  # of one order
_SHORT_TRIALS, _LONG_TRIALS = 200, 20_000
_SETS_PER_MAP = 4
_ORIGIN_STRIDE = 7  # origins in one orbit give the same fraction, so a few spread-out ones do


class _Level(NamedTuple):
    """Fractions of one size, best first, with distinct keys."""

    points: Ints
    key: Ints
    grown: npt.NDArray[np.bool_]  # whether its neighbours with a point more have been offered
    shrunk: npt.NDArray[np.bool_]  # the same, with a point fewer


class Beam:
    """The levels of k to `most_factors` factors in 2^k runs."""

    def __init__(self, k: int, most_factors: int, criterion: FractionOrder, width: int, spread: Map = map) -> None:
        self.k = k
        self.most_factors = most_factors
        self.criterion = criterion
        self.width = width
        self.spread = spread
        self.levels: dict[int, _Level] = {}
        for n in range(k, most_factors + 1):
            self.levels[n] = _new_level(np.zeros((0, n), np.int64), np.zeros((0, key_length(k, n)), np.int64))

    def best(self, n: int, count: int) -> Ints:
        return self.levels[n].points[:count]

    def leaders(self, count: int) -> list[list[int]]:
        """The best few of every level."""
        return [points for n in self.levels for points in self.best(n, count).tolist()]

    def absorb(self, other: "Beam") -> None:
        """Take in the fractions of a beam with the same levels and criterion."""
        for n, level in other.levels.items():
            self.levels[n] = _best_distinct([self.levels[n], _new_level(level.points, level.key)], self.width)

    def offer(self, seeds: Iterable[Sequence[int]]) -> None:
        """Enter the neighbours of fractions that were found in another way. Those that repeat runs are left out."""
        by_size: dict[int, list[Sequence[int]]] = {}
        for seed in seeds:
            if rank(seed) == self.k:
                by_size.setdefault(len(seed), []).append(seed)
        for n, fractions in sorted(by_size.items()):
            for step in (ADD, DROP):
                if self.k < n + step <= self.most_factors:
                    self._expand(np.array(fractions, np.int64), step)

    def settle(self, rounds: int) -> None:
        for _ in range(rounds):
            self.sweep(DROP)
            self.sweep(ADD)

    def sweep(self, step: int) -> None:
        """Move every fraction that has not yet been moved this way, level by level."""
        sizes = range(self.k + 1, self.most_factors) if step == ADD else range(self.most_factors, self.k + 1, -1)
        for n in sizes:
            level = self.levels[n]
            done = level.grown if step == ADD else level.shrunk
            if not done.all():
                self._expand(level.points[~done], step)
                done[:] = True

    def _expand(self, parents: Ints, step: int) -> None:
        n = parents.shape[1] + step
        level = self.levels[n]
        cutoff = level.key[-1] if len(level.key) == self.width else None
        # Few parents may each fill more of the beam.
        per_parent = min(max(4 * self.width // len(parents), _FEWEST_PER_PARENT), _MOST_PER_PARENT)
        find = partial(
            best_neighbours, k=self.k, step=step, criterion=self.criterion, per_parent=per_parent, cutoff=cutoff
        )
        size = _RUNS_PER_SHARD >> self.k
        shards = [parents[start : start + size] for start in range(0, len(parents), size)]
        offered = [
            _new_level(_moved(shard, found, step), found.key)
            for shard, found in zip(shards, self.spread(find, shards), strict=True)
        ]
        self.levels[n] = _best_distinct([level, *offered], self.width)


def _new_level(points: Ints, key: Ints) -> _Level:
    return _Level(points, key, grown=np.zeros(len(points), bool), shrunk=np.zeros(len(points), bool))


def _moved(parents: Ints, found: Neighbours, step: int) -> Ints:
    """The points of the neighbours."""
    points = parents[found.parent]
    if step == ADD:
        return np.column_stack([points, found.point])
    return points[points != found.point[:, None]].reshape(len(points), parents.shape[1] - 1)


def _best_distinct(levels: Sequence[_Level], width: int) -> _Level:
    """Of fractions with equal keys, the earliest stays."""
    joined = _Level._make(np.concatenate(parts) for parts in zip(*levels, strict=True))
    order = np.lexsort(joined.key.T[::-1])
    keys = joined.key[order]
    distinct = np.ones(len(order), bool)
    distinct[1:] = (keys[1:] != keys[:-1]).any(axis=1)
    kept = order[distinct][:width]
    return _Level._make(column[kept] for column in joined)


def doubled(points: list[int], k: int) -> list[int]:
    """The fraction doubled until it has 2^k runs."""
    for dimension in range(max(points).bit_length(), k):
        points = points + [point | 1 << dimension for point in points]
    return points


def folded(vectors: list[int], k: int) -> list[int]:
    """The foldover in 2^k runs. Among the vectors, 0 stands for the factor that it adds."""
    return [vector | 1 << k - 1 for vector in vectors]


def crowded_fractions(k: int) -> Seeds:
    """Resolution IV with the most factors (N/2 in N runs), and with the most that is no foldover (5N/16)."""
    return [doubled([1], k), doubled([1, 2, 4, 8, 15], k)]


def two_group_fractions(k: int, most_factors: int) -> Seeds:
    """Two groups of factors in complementary subspaces, so that interactions between the groups are clear."""
    fractions = []
    for low_dimensions in range(1, k // 2 + 1):
        low = list(range(1, 1 << low_dimensions))
        high = [vector << low_dimensions for vector in range(1, 1 << k - low_dimensions)]
        # Where the large group is cut short, its unit vectors must stay.
        high.sort(key=int.bit_count)
        # Shifting each group by a vector of the other subspace removes the words of length three.
        shifted_low = [vector ^ high[0] for vector in low]
        shifted_high = [vector ^ low[0] for vector in high[1:]]
        fractions.append((low + high)[:most_factors])
        fractions.append((shifted_low + shifted_high)[:most_factors])
    return fractions


def symmetric_resolution_iv(k: int, order: int, most_factors: int) -> Seeds:
    found = (fractions_with_few_words(symmetry, _SHORT_TRIALS, most_factors) for symmetry in _symmetries(k, order))
    return [points for fractions in found for points in fractions]


def symmetric_resolution_v(k: int, order: int) -> Seeds:
    return [
        [vector ^ origin for vector in vectors if vector != origin]
        for vectors in _distinct_sums(k, order)
        for origin in vectors[::_ORIGIN_STRIDE]
    ]


def symmetric_resolution_vi(k: int, order: int) -> Seeds:
    return [folded(vectors, k) for vectors in _distinct_sums(k - 1, order)]


def _symmetries(k: int, order: int) -> list[Symmetry]:
    maps = maps_of_order(order, k)
    return [symmetry_of(moduli) for moduli in maps[:: len(maps) // _MOST_MAPS + 1]]


def _distinct_sums(k: int, order: int) -> Seeds:
    """Try each map of this order briefly, and the most promising one at length."""
    symmetries = _symmetries(k, order)
    if not symmetries:
        return []
    found = [sets_with_distinct_sums(symmetry, _SHORT_TRIALS, _SETS_PER_MAP) for symmetry in symmetries]
    largest = [len(sets[0]) for sets in found]
    promising = symmetries[largest.index(max(largest))]
    found.append(sets_with_distinct_sums(promising, _LONG_TRIALS, _SETS_PER_MAP))
    return [vectors for sets in found for vectors in sets]
