"""Good fractions among the unions of orbits of a linear map.

Point by point, the best large fractions are almost never reached. Many of them have a symmetry,
though, and a search over its orbits has far fewer choices to get right. Both searches here make
many random trials, each of which adds whole orbits for as long as it can.

The maps have a small order. Up to a change of basis, every such map cuts a vector into blocks, reads each as a
polynomial, and multiplies it by x modulo a divisor of x^order − 1. Polynomials are written as integers, so a map is
a tuple of moduli. In 16 runs, x^4 + x^3 + x^2 + x + 1 (31) gives a map of order 5, with the orbit 1, 2, 4, 8, 15:

>>> maps_of_order(5, 4)
[(31,)]
>>> symmetry_of([31]).image[[1, 2, 4, 8, 15]].tolist()
[2, 4, 8, 15, 1]

If m vectors have distinct pair sums, subtracting one from the rest gives m − 1 factors of resolution
V. In 16 runs, 0 and an orbit of five are the largest such set. Resolution IV allows that orbit alone:

>>> symmetry = symmetry_of([31])
>>> sets_with_distinct_sums(symmetry, trials=5, keep=1)
[[0, 1, 2, 4, 8, 15]]
>>> [len(points) for points in fractions_with_few_words(symmetry, trials=5, most_factors=8)]
[5]
"""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...runtime.bits import Ints, copy, fill, mix
from ...runtime.jit import call, jitable

_IDENTITY = 0b11  # the modulus x + 1
_MOST_FIXED_DIMENSIONS = 3  # a map that moves little is hardly a symmetry

_MOST_VECTORS = 160  # 4,096 runs allow at most 91 with distinct sums; a fraction overshoots by one orbit at most
_NOTHING = 1 << 40


class Symmetry(NamedTuple):
    image: Ints  # per vector: where the map sends it
    starts: Ints  # one vector of each orbit


def maps_of_order(order: int, k: int) -> list[tuple[int, ...]]:
    """The maps of exactly this odd order."""
    return [
        moduli
        for moduli in _with_total_degree(k, _irreducible_divisors(order, k))
        if moduli.count(_IDENTITY) <= _MOST_FIXED_DIMENSIONS and _order(moduli) == order
    ]


def symmetry_of(moduli: Sequence[int]) -> Symmetry:
    image = np.zeros(1, np.int64)
    offset = 0
    for modulus in moduli:
        for bit in range(_degree(modulus)):
            image_of_unit = _remainder(2 << bit, modulus) << offset
            image = np.concatenate([image, image ^ image_of_unit])
        offset += _degree(modulus)
    vectors = np.arange(len(image), dtype=np.int64)
    least_in_orbit, moved = vectors, image
    while (moved != vectors).any():
        least_in_orbit = np.minimum(least_in_orbit, moved)
        moved = image[moved]
    return Symmetry(image, starts=vectors[least_in_orbit == vectors])


def _degree(polynomial: int) -> int:
    return polynomial.bit_length() - 1


def _remainder(polynomial: int, modulus: int) -> int:
    while _degree(polynomial) >= _degree(modulus):
        polynomial ^= modulus << (_degree(polynomial) - _degree(modulus))
    return polynomial


def _order(moduli: Sequence[int]) -> int:
    order = 1
    while any(_remainder(1 << order | 1, modulus) for modulus in moduli):
        order += 2
    return order


@lru_cache(None)
def _irreducible_divisors(order: int, most_degree: int) -> list[int]:
    """Of x^order − 1, largest first."""
    divisors = [modulus for modulus in range(3, 2 << most_degree, 2) if _remainder(1 << order | 1, modulus) == 0]
    irreducible = [p for p in divisors if all(_remainder(p, smaller) for smaller in divisors if smaller < p)]
    return irreducible[::-1]


def _with_total_degree(degree: int, moduli: Sequence[int]) -> Iterator[tuple[int, ...]]:
    """Each choice of moduli, with repeats and in the order given, whose degrees sum to `degree`."""
    if degree == 0:
        yield ()
    for position, modulus in enumerate(moduli):
        if _degree(modulus) <= degree:
            for rest in _with_total_degree(degree - _degree(modulus), moduli[position:]):
                yield (modulus, *rest)


class _Trial(NamedTuple):
    image: Ints  # per vector: where the map sends it
    starts: Ints  # one vector of each orbit, shuffled for each trial
    chosen: Ints  # the vectors so far
    sums: Ints  # per vector: the pairs of chosen vectors with that sum


class _Kept(NamedTuple):
    """The best sets so far."""

    vectors: Ints  # a line per set
    figure: Ints  # per set: what it is judged by


def sets_with_distinct_sums(symmetry: Symmetry, trials: int, keep: int) -> list[list[int]]:
    """The `keep` largest sets that the trials find, largest first."""
    kept = _Kept(np.zeros((keep, _MOST_VECTORS), np.int64), np.zeros(keep, np.int64))
    call(_search_distinct_sums, _new_trial(symmetry), trials, kept)
    found = [sorted(vectors[:size].tolist()) for vectors, size in zip(*kept, strict=True)]
    return sorted(found, key=len, reverse=True)


def fractions_with_few_words(symmetry: Symmetry, trials: int, most_factors: int) -> list[list[int]]:
    """For each size that the trials reach, their set of resolution IV with the fewest words of length four."""
    kept = _Kept(np.zeros((most_factors + 1, _MOST_VECTORS), np.int64), np.full(most_factors + 1, _NOTHING, np.int64))
    call(_search_few_words, _new_trial(symmetry), trials, kept)
    return [kept.vectors[size, :size].tolist() for size in np.flatnonzero(kept.figure < _NOTHING)]


def _new_trial(symmetry: Symmetry) -> _Trial:
    chosen = np.zeros(_MOST_VECTORS, np.int64)
    return _Trial(symmetry.image, symmetry.starts.copy(), chosen, sums=np.zeros_like(symmetry.image))


def _search_distinct_sums(trial: _Trial, trials: int, kept: _Kept) -> None:
    """Each trial takes every orbit that fits. The figure of a kept set is its size."""
    for seed in range(trials):
        _restart(trial, seed)
        size = 0
        for start in trial.starts:
            size = _add_orbit_if_sums_differ(trial, size, start)
        smallest = 0
        for line in range(len(kept.figure)):
            if kept.figure[line] < kept.figure[smallest]:
                smallest = line
        if size > kept.figure[smallest]:
            kept.figure[smallest] = size
            copy(trial.chosen, kept.vectors[smallest])


def _search_few_words(trial: _Trial, trials: int, kept: _Kept) -> None:
    """Each trial keeps taking the cheapest orbit. Line n of `kept` has n points, and its figure is 3 × A4."""
    for seed in range(trials):
        _restart(trial, seed)
        size = cost = 0
        while True:
            start = _cheapest_orbit(trial, size)
            if start == 0:
                break
            size, added_cost = _add_orbit(trial, size, start, _NOTHING)
            cost += added_cost
            if size >= len(kept.figure):
                break
            if cost <= kept.figure[size]:
                kept.figure[size] = cost
                copy(trial.chosen, kept.vectors[size])


@jitable
def _restart(trial: _Trial, seed: int) -> None:
    """Forget the chosen vectors, and shuffle the orbits. Our own generator gives the same tables under any numpy."""
    fill(trial.sums, 0)
    starts = trial.starts
    for position in range(len(starts)):
        random_32_bits = mix(seed * len(starts) + position) & 0xFFFFFFFF
        pick = random_32_bits * (position + 1) >> 32
        starts[position], starts[pick] = starts[pick], starts[position]


@jitable
def _add_orbit_if_sums_differ(trial: _Trial, size: int, start: int) -> int:
    """Return the new number of chosen vectors, which is `size` if the orbit does not fit."""
    grown, vector = size, start
    while _collisions(trial, grown, vector, 0) == 0:
        _choose(trial, grown, vector)
        grown += 1
        vector = trial.image[vector]
        if vector == start:
            return grown
    _take_back(trial, grown, size)
    return size


@jitable
def _cheapest_orbit(trial: _Trial, size: int) -> int:
    """The start of the first orbit that adds the fewest words of length four per point, or 0 if none fits."""
    best_start, best_cost, best_length = 0, _NOTHING, 1
    for start in trial.starts:
        # By symmetry, each later point of an orbit costs at least as much as its first.
        grown, cost = _add_orbit(trial, size, start, best_cost // best_length)
        _take_back(trial, grown, size)
        if grown > size and cost * best_length < best_cost * (grown - size):
            best_start, best_cost, best_length = start, cost, grown - size
            if cost == 0:
                break
    return best_start


@jitable
def _add_orbit(trial: _Trial, size: int, start: int, most_for_first: int) -> tuple[int, int]:
    """Add an orbit if resolution IV holds and its first point is cheap enough. Return the new size and the cost."""
    if start == 0 or _collisions(trial, size, start, most_for_first) > most_for_first:
        return size, 0
    for i in range(size):
        if trial.chosen[i] == start:
            return size, 0
    grown, vector, cost = size, start, 0
    while trial.sums[vector] == 0:  # else it would make a word of length three
        cost += _collisions(trial, grown, vector, _NOTHING)
        _choose(trial, grown, vector)
        grown += 1
        vector = trial.image[vector]
        if vector == start:
            return grown, cost
    _take_back(trial, grown, size)
    return size, 0


@jitable
def _collisions(trial: _Trial, size: int, vector: int, most: int) -> int:
    """Three times the words of length four that `vector` would add. Counting stops once past `most`."""
    count = 0
    for i in range(size):
        count += trial.sums[vector ^ trial.chosen[i]]
        if count > most:
            break
    return count


@jitable
def _choose(trial: _Trial, size: int, vector: int) -> None:
    for i in range(size):
        trial.sums[vector ^ trial.chosen[i]] += 1
    trial.chosen[size] = vector


@jitable
def _take_back(trial: _Trial, size: int, smaller_size: int) -> None:
    for last in range(smaller_size, size):
        for i in range(last):
            trial.sums[trial.chosen[last] ^ trial.chosen[i]] -= 1
