"""Put the runs of an array into blocks that are orthogonal to the terms asked for. Nothing here is compiled.

In an array of strength 3, a spare column is orthogonal to every main effect, and so is the sum of two columns. So
blocks are first sought among those, a prime factor of their number at a time. Where that fails, runs change places
between blocks. Here the sum of two columns gives three blocks:

>>> from ..model_matrix import model_matrix
>>> from ..terms import main_effects
>>> from .array_rules import full_factorial
>>> array = full_factorial(9, (3, 3))
>>> cells_by_sums(array, model_matrix((3, 3), main_effects(2), array), np.zeros(9, int), 3).tolist()
[0, 1, 2, 1, 2, 0, 2, 0, 1]
"""

from collections.abc import Sequence

import numpy as np

from ...runtime.bits import Ints
from ..block_removal import Labels, indicators
from ..constructions.fields import prime_factors
from ..model_matrix import Floats
from .array_rules import Draws

_MOST_NODES = 60
_SWAP_WORK = 4_000_000  # in squared runs, the cost of a step
_MOST_SWAPS = 1_000
_ROUNDING = 1e-7


def cells_by_sums(columns: Ints, model: Floats, cells: Labels, n_parts: int) -> Labels:
    """Split each of the equal cells into `n_parts` in which every column of the model sums to 0, or as far as it goes.

    The first of `columns` are tried first, and then their sums.
    """
    # A sum of these is the count of its runs only if each of the model's columns adds up to 0 over them.
    draws = Draws()
    marks = 1 + model @ np.array([draws.below(1 << 32) / 2**32 for _ in model.T])
    finest, n_nodes = cells, 0

    def split(cells: Labels, primes: list[int], options: dict[int, Ints]) -> bool:
        nonlocal finest, n_nodes
        finest = max(finest, cells, key=np.max)
        if not primes:
            return True
        n_nodes += 1
        prime, *later = primes
        even = _splitting_evenly(options[prime], prime, cells, marks)
        for place, option in enumerate(even):
            if n_nodes > _MOST_NODES:
                break
            if split(cells * prime + option, later, options | {prime: even[place + 1 :]}):
                return True
        return False

    primes = prime_factors(n_parts)[::-1]
    split(cells, primes, {prime: _digits_and_sums(columns, prime) for prime in set(primes)})
    return finest


def _digits_and_sums(columns: Ints, prime: int) -> Ints:
    """As rows: the parts of `prime` levels that the columns split into, and then all sums of multiples of two."""
    parts = []
    for column in columns.T:
        rest = column
        for factor in prime_factors(int(column.max()) + 1):
            rest, digit = np.divmod(rest, factor)
            if factor == prime:
                parts.append(digit)
    digits = np.array(parts, np.int8).reshape(len(parts), len(columns))
    first, second = np.triu_indices(len(digits), 1)
    sums = [(digits[first] + multiple * digits[second].astype(np.int64)) % prime for multiple in range(1, prime)]
    return np.vstack([digits, *sums])


def _splitting_evenly(options: Ints, prime: int, cells: Labels, marks: Floats) -> Ints:
    n_parts = prime * (int(cells.max()) + 1)
    parts = np.arange(len(options))[:, None] * n_parts + cells * prime + options
    totals = np.bincount(parts.ravel(), np.tile(marks, len(options)), len(options) * n_parts)
    return options[(np.abs(totals - len(cells) / n_parts) < _ROUNDING).reshape(-1, n_parts).all(axis=1)]


def order_by_swaps(model: Floats, blockings: Sequence[Labels]) -> Ints:
    """An order of the runs in which the blocks take little of the model's columns, and if the walk finds one, nothing.

    The loss is the sum of the squared block means, over all runs and blockings. Each step makes the best swap of two
    runs, of which neither has moved lately.
    """
    runs, draws = len(model), Draws()
    units = np.hstack([indicators(labels) for labels in blockings])
    averaging = units / units.sum(axis=0) @ units.T
    apart = _distances(averaging)
    order, free_from = np.arange(runs), np.zeros(runs, np.int64)
    least, best = np.inf, order
    for step in range(min(_MOST_SWAPS, _SWAP_WORK // runs**2)):
        if step % (2 * runs) == 2 * runs - 1:  # a walk that has not arrived by now seldom does
            order = np.array(draws.order(runs))
        rows = model[order]
        means = averaging @ rows
        if (loss := float(np.vdot(rows, means))) < least - _ROUNDING:
            least, best = loss, order.copy()
        if least < _ROUNDING:
            break
        changes = apart * _distances(rows @ rows.T) - 2 * _distances(rows @ means.T)
        is_waiting = free_from > step
        changes[(apart < _ROUNDING) | is_waiting | is_waiting[:, None]] = np.inf
        pair = list(divmod(int(changes.round(6).argmin()), runs))
        order[pair] = order[pair[::-1]]
        free_from[pair] = step + 2 + draws.below(1 + runs // 8)
    return best


def _distances(products: Floats) -> Floats:
    """From the inner products of some vectors with others, those of their differences."""
    own = np.diag(products)
    return own + own[:, None] - products - products.T
