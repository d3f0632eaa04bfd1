"""The maximal arrays of strength 3 that constructions and searches find in one run size.

Unless it is a full factorial, such an array has four columns whose levels share a prime p, so p cubed divides its
runs. Up to 128 runs only one prime can do that. An array is thus a *head* of other levels, and as many columns of p
levels as fit. Each head is searched by itself, for a counted amount of work, so the result is the same anywhere.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any

import numpy as np

from ...runtime.bits import Ints
from ..constructions.fields import is_prime_power, prime_factors
from ..constructions.hadamard import hadamard_matrices
from ..constructions.orthogonal_arrays import orthogonal_array
from ..problem import MAX_LEVELS
from .array_rules import Levels, full_factorial, levels_of, may_exist, word_counts
from .column_search import grown_arrays
from .subspace_search import linear_arrays

_LINEAR_ATTEMPTS_PER_RUN = 2
_WALKS_PER_SQUARED_RUN = 4
# For powers of a prime the linear arrays leave little to find, and below 64 runs nothing.
_WALKS_BESIDE_LINEAR = {64: 1_000, 128: 6_000}


def _has_arrays(runs: int) -> bool:
    """Whether any three factors fill so many runs evenly."""
    return sum(prime <= MAX_LEVELS for prime in prime_factors(runs)) >= 3


RUN_SIZES = tuple(runs for runs in (*range(8, 101), 125, 128) if _has_arrays(runs))


def maximal_arrays(runs: int, map_heads: Callable[..., Iterable[Any]] = map) -> list[Ints]:
    """Those whose levels are no part of another's, each with the fewest words of length 4 found. Most levels first."""
    searched = map_heads(partial(search_head, runs), open_heads(runs))
    best: dict[Levels, tuple[float, Ints]] = {}
    for array in [*_constructed(runs), *(array for arrays in searched for array in arrays)]:
        _keep_if_best(array, best)
    maximal = [levels for levels in best if not any(Counter(levels) < Counter(other) for other in best)]
    return [best[levels][1] for levels in sorted(maximal, reverse=True)]


def _keep_if_best(array: Ints, best: dict[Levels, tuple[float, Ints]]) -> None:
    """Offer the array for its levels, and then each array that splits one of its columns in two."""
    array = array[:, np.argsort(-array.max(axis=0), kind="stable")]
    levels, words = levels_of(array), word_counts(array)[-1]
    if levels in best and best[levels][0] <= words:
        return
    best[levels] = words, array[np.lexsort(array.T[::-1])]
    for column, count in enumerate(levels):
        for prime in sorted(set(prime_factors(count)) - {count}):
            parts = np.divmod(array[:, column], prime)
            _keep_if_best(np.column_stack([np.delete(array, column, axis=1), *parts]), best)


def open_heads(runs: int) -> list[Levels]:
    """The heads that counting allows, without those for which a construction leaves no room for another column."""
    prime = _cubed_prime(runs)
    if prime is None:
        return []
    heads: list[Levels] = [()]
    for head in heads:
        for count in range(2, min(head, default=MAX_LEVELS) + 1):
            longer = (*head, count)
            if count != prime and may_exist(runs, longer) and may_exist(runs, (*longer[:2], prime, prime)):
                heads.append(longer)
    full = [levels for levels in map(levels_of, _constructed(runs)) if not may_exist(runs, (*levels, prime))]
    settled = {tuple(count for count in levels if count != prime) for levels in full}
    return [head for head in heads if head not in settled]


def search_head(runs: int, head: Levels, effort: float = 1.0) -> list[Ints]:
    """The best array with this head that each kind of search finds."""
    prime = _cubed_prime(runs)
    assert prime is not None
    if is_prime_power(runs):
        n_attempts, n_walks = _LINEAR_ATTEMPTS_PER_RUN * runs, _WALKS_BESIDE_LINEAR.get(runs, 0)
    else:
        n_attempts, n_walks = 0, _WALKS_PER_SQUARED_RUN * runs**2
    linear = list(linear_arrays(runs, head, int(effort * n_attempts)))
    grown = list(grown_arrays(runs, head, prime, int(effort * n_walks)))
    return linear[-1:] + grown[-1:]


def _cubed_prime(runs: int) -> int | None:
    return next((prime for prime in prime_factors(runs) if runs % prime**3 == 0), None)


def _constructed(runs: int) -> Iterator[Ints]:
    for levels in _products_dividing(runs, MAX_LEVELS):
        if len(levels) >= 3:
            yield full_factorial(runs, levels)
    for first in range(2, MAX_LEVELS + 1):
        for second in range(1, first + 1):
            if runs % first == 0 and first % second == 0:
                yield from _crossed(runs, first, second)


def _products_dividing(runs: int, most_levels: int) -> Iterator[Levels]:
    yield ()
    for count in range(2, most_levels + 1):
        if runs % count == 0:
            yield from ((count, *rest) for rest in _products_dividing(runs // count, count))


def _crossed(runs: int, first: int, second: int) -> Iterator[Ints]:
    """One copy of a two-level array for each level of a first factor, with a second factor if that has over 1 level.

    Any three two-level columns are balanced, since half of the runs mirror the others. The second factor is the first
    plus the *slice* of the copy that the run is in. So each of its levels, too, meets every run of the copy equally
    often. A first factor of 2 levels alone gives the fold-over of a Hadamard matrix.
    """
    for slices, copy in _copies(runs // first, first, second):
        level = np.repeat(np.arange(first), len(copy))
        two_level = np.tile(copy, (first, 1)) ^ level[:, None] % 2
        others = [level, (level + np.tile(slices, first)) % second] if second > 1 else [level]
        yield np.column_stack([*others, two_level])


def _copies(runs: int, first: int, n_slices: int) -> Iterator[tuple[Ints, Ints]]:
    """Each run's slice, and orthogonal two-level columns that are balanced in every slice."""
    if first % 2:
        # No level can mirror another, so the copy is a fold-over itself, with mirror images in one slice.
        if runs % (2 * n_slices) == 0 and runs >= 4:
            for signs in hadamard_matrices(runs // 2):
                yield np.tile(np.arange(runs // 2) % n_slices, 2), np.vstack([1 - signs, 1 + signs]) // 2
    elif n_slices == 1:
        if runs >= 4:
            yield from ((np.zeros(runs, np.int64), (1 - signs[:, 1:]) // 2) for signs in hadamard_matrices(runs))
    elif n_slices % 2 == 0 and n_slices > 2:
        for width in range(runs - n_slices, 1, -1):
            if (array := orthogonal_array(runs, (n_slices, *[2] * width))) is not None:
                yield array[:, 0], array[:, 1:]
                return
