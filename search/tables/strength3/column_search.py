"""Grow an array of strength 3 by one column at a time.

With z as in `array_rules`, let K be 1, plus the z of each column so far, plus the products of the z of any two.
A new column's *imbalance* is the sum of K z over all pairs of runs. It counts the words of lengths 1 to 3 that the
column would add, so it keeps the strength exactly if that is 0. A walk lowers it, by changing one entry a step.

The largest arrays are symmetric, and a free walk seldom meets one. So most attempts impose a symmetry: each *base
run* stands for an *orbit* of runs, one for each vector over GF(p), and in each column a linear map of that vector
shifts the base run's level. With an orbit of 2 and a shift in every column, that is a fold-over. The walk then
sets the base runs alone.

>>> max(array.shape for array in grown_arrays(24, (3,), 2, 100))
(24, 5)
"""

from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from ...runtime.bits import Ints, as_index, mix
from ...runtime.jit import call, jitable
from ..constructions.fields import prime_factors
from .array_rules import Draws, Levels, may_exist

_STEPS_PER_BASE_RUN = 3  # of one walk, for each level; many short walks find more than a few long ones
_FEWEST_BASE_RUNS, _MANY_BASE_RUNS = 3, 48
_SHORT_ATTEMPT = 250  # walks
_NEVER = 1 << 60


class _ColumnWalk(NamedTuple):
    weights: Ints  # K, between each base run and every run
    shifts: Ints  # of the new column's level, for each run of an orbit
    minus: Ints  # the table of differences between levels
    column: Ints  # the level of each base run
    links: Ints  # [a, d, b]: the sum of K over the runs of b's orbit that agree with a, if a's level is b's plus d
    pull: Ints  # [level, a]: the sum of a's links to all other base runs, if it had that level
    free_from: Ints  # the step from which each base run may change again


def walk_column(walk: _ColumnWalk, seed: int, n_steps: int) -> int:
    """From a random column, take the best change of an entry that was not changed lately, until the imbalance is 0.

    Returns the imbalance of the column that it ends at, over the size of an orbit.
    """
    n_base, n_levels = len(walk.column), len(walk.minus)
    for run in range(n_base):
        seed = mix(seed)
        walk.column[run] = as_index(seed) % n_levels
        walk.free_from[run] = 0
    imbalance = _start(walk)
    for step in range(n_steps):
        if imbalance == 0:
            break
        least, best_run, best_level = _NEVER, 0, 0
        for run in range(n_base):
            now = walk.column[run]
            for level in range(n_levels):
                change = 2 * n_levels * (walk.pull[level, run] - walk.pull[as_index(now), run])
                if change < least and level != now and (walk.free_from[run] <= step or imbalance + change == 0):
                    least, best_run, best_level = change, run, level
        _shift_pull(walk, best_run, -1)
        walk.column[best_run] = best_level
        _shift_pull(walk, best_run, 1)
        imbalance += least
        seed = mix(seed)
        walk.free_from[best_run] = step + 2 + as_index(seed) % (1 + n_base // 3)  # so some run is always free
    return imbalance


@jitable
def _start(walk: _ColumnWalk) -> int:
    """Fill in the links and the pull, and return the imbalance."""
    n_base, n_levels, orbit = len(walk.column), len(walk.minus), len(walk.shifts)
    imbalance = 0
    for run in range(n_base):
        for level in range(n_levels):
            walk.pull[level, run] = 0
            for other in range(n_base):
                walk.links[run, level, other] = 0
        for other in range(n_base):
            difference = walk.minus[walk.column[run], walk.column[other]]
            for place in range(orbit):
                weight, shift = walk.weights[run, other * orbit + place], walk.shifts[place]
                imbalance += weight * (n_levels - 1 if shift == difference else -1)
                if other != run:  # a run's agreements with its own orbit never change
                    walk.links[run, shift, other] += weight
    for run in range(n_base):
        _shift_pull(walk, run, 1)
    return imbalance


@jitable
def _shift_pull(walk: _ColumnWalk, run: int, sign: int) -> None:
    """Add or take away what one base run, at its present level, gives to the pull of the others."""
    for level in range(len(walk.minus)):
        difference = as_index(walk.minus[walk.column[run], level])
        for other in range(len(walk.column)):
            walk.pull[level, other] += sign * walk.links[as_index(run), difference, other]


@cache
def _level_group(n_levels: int) -> tuple[Ints, Ints]:
    """The tables of sums and differences of levels, digit by digit, with a digit for each prime factor."""
    primes = np.array(prime_factors(n_levels))
    places = np.cumprod(primes) // primes
    digits = np.arange(n_levels)[:, None] // places % primes
    return (digits[:, None] + digits) % primes @ places, (digits[:, None] - digits) % primes @ places


class Growth:
    """An array whose runs come in orbits of `prime ** dimension`, one after the other."""

    def __init__(self, runs: int, prime: int, dimension: int, draws: Draws) -> None:
        self.prime, self.dimension, self.draws = prime, dimension, draws
        self.orbit = prime**dimension
        self.columns: list[Ints] = []
        self._z: list[Ints] = []
        self._sum_of_z = np.zeros((runs // self.orbit, runs), np.int64)
        self._weights = np.ones_like(self._sum_of_z)

    def add(self, column: Ints, n_levels: int) -> None:
        z = n_levels * np.equal.outer(column[:: self.orbit], column) - 1
        self._weights += z * (1 + self._sum_of_z)
        self._sum_of_z += z
        self.columns.append(column)
        self._z.append(z)

    def drop(self, place: int) -> None:
        del self.columns[place]
        z = self._z.pop(place)
        self._sum_of_z -= z
        self._weights -= z * (1 + self._sum_of_z)

    def fourth_moment(self) -> int:
        """Of the sums of z. Among arrays of strength 3 with the same levels, it ranks as the words of length 4 do."""
        squares = self._sum_of_z * self._sum_of_z
        return self.orbit * int((squares * squares).sum())

    def walk(self, n_levels: int) -> tuple[Ints, int]:
        """A new column with random shifts, and its imbalance."""
        plus, minus = _level_group(n_levels)
        n_base = len(self._weights)
        column, free_from = np.empty((2, n_base), np.int64)
        links, pull = np.empty((n_base, n_levels, n_base), np.int64), np.empty((n_levels, n_base), np.int64)
        walk = _ColumnWalk(self._weights, self._shifts(n_levels), minus, column, links, pull, free_from)
        imbalance = call(walk_column, walk, self.draws.below(1 << 31), _STEPS_PER_BASE_RUN * n_base * n_levels)
        return plus[column[:, None], walk.shifts].ravel(), imbalance * self.orbit

    def _shifts(self, n_levels: int) -> Ints:
        """A random linear map from the vectors of an orbit to the levels."""
        cycles = _cycles(n_levels, self.prime)
        return _linear_map(n_levels, tuple(cycles[self.draws.below(len(cycles))] for _ in range(self.dimension)))


@cache
def _cycles(n_levels: int, prime: int) -> list[tuple[int, ...]]:
    """The multiples of each level that comes back to 0 after `prime` of them."""
    plus, _ = _level_group(n_levels)
    multiples = [np.zeros(n_levels, np.int64)]
    for _ in range(prime):
        multiples.append(plus[multiples[-1], np.arange(n_levels)])
    return [tuple(cycle) for *cycle, last in np.transpose(multiples).tolist() if last == 0]


@cache
def _linear_map(n_levels: int, cycles: tuple[tuple[int, ...], ...]) -> Ints:
    """All sums of one level from each cycle."""
    plus, _ = _level_group(n_levels)
    sums = np.zeros(1, np.int64)
    for cycle in cycles:
        sums = plus[sums[:, None], list(cycle)].ravel()
    return sums


def grown_arrays(runs: int, head: Levels, prime: int, n_walks: int) -> Iterator[Ints]:
    """Arrays with the levels in `head` and then columns of `prime` levels, each wider than the last or less aliased.

    Each size of orbit gets `n_walks`, or fewer if its walks are long. Half of them go to short attempts, which try many
    heads, and half to two long ones, which drift among the wide arrays of one head.
    """
    draws = Draws(runs, *head)
    best = max(len(head), 3), -_NEVER
    for dimension in range(prime_factors(runs).count(prime) + 1):
        n_base = runs // prime**dimension
        if n_base < _FEWEST_BASE_RUNS:
            break
        share = n_walks * _MANY_BASE_RUNS**2 // max(n_base, _MANY_BASE_RUNS) ** 2
        for length in [_SHORT_ATTEMPT] * (share // 2 // _SHORT_ATTEMPT) + [share // 4] * 2:
            growth = Growth(runs, prime, dimension, draws)
            for width in _widths(growth, runs, head, length):
                if width >= best[0] and (standing := (width, -growth.fourth_moment())) > best:
                    best = standing
                    yield np.column_stack(growth.columns)


def _widths(growth: Growth, runs: int, head: Levels, n_walks: int) -> Iterator[int]:
    """Grow for one attempt, and give the number of columns after each gain. After some failures, drop a few."""
    draws, failures = growth.draws, 0
    patience = 2 + growth.orbit  # larger orbits have more shifts to try
    wanted = list(head)
    while may_exist(runs, [*wanted, growth.prime]):
        wanted.append(growth.prime)
    for _ in range(n_walks):
        width = len(growth.columns)
        if width == len(wanted) or failures >= patience:
            for _ in range(min(width, 1 + draws.below(3))):
                left = len(growth.columns)
                growth.drop(len(head) + draws.below(left - len(head)) if left > len(head) else left - 1)
            failures = 0
        n_levels = wanted[len(growth.columns)]
        column, imbalance = growth.walk(n_levels)
        if imbalance:
            failures += 1
        else:
            growth.add(column, n_levels)
            failures = 0
            yield len(growth.columns)
