"""Hadamard matrices: square tables of -1 and +1 whose columns are orthogonal.

With its first column made constant, one of order N is an orthogonal plan for N - 1 two-level factors.

>>> matrix = hadamard_matrices(12)[0]
>>> bool((matrix.T @ matrix == 12 * np.eye(12)).all())
True

For fewer factors, the columns with the least generalised aberration are chosen. The generalised number of words of
length k is the sum, over all sets of k columns, of the squared mean of their product. Among orthogonal plans it
ranks as the sum of the k-th powers of the runs' inner products does (Xu 2003), and that sum needs no
sets of columns.
"""

from collections.abc import Iterator
from functools import cache
from itertools import combinations_with_replacement, islice, product

import numpy as np

from ...runtime.bits import Ints
from .fields import field, is_prime_power

_MOST_DOUBLED = 2  # of the matrices of half the order
_MOST_WILLIAMSON = 2
_LONGEST_WILLIAMSON = 15

_MOST_STEPS = 1500  # a step finds the best column to add
_WORK = 200_000_000  # in cubed runs, the cost of a step
_MOST_TRIES = 60


@cache
def hadamard_matrices(order: int) -> tuple[Ints, ...]:
    """A matrix from each construction that gives this order, with a first column of +1.

    There is one for every multiple of 4 up to 88. They are often inequivalent, and so differ in aberration.
    """
    if order == 1:
        return (np.ones((1, 1), np.int64),)
    if order != 2 and order % 4:
        return ()
    matrices = [np.block([[half, half], [half, -half]]) for half in hadamard_matrices(order // 2)[:_MOST_DOUBLED]]
    if order > 8 and is_prime_power(order - 1):
        matrices.append(_paley_first(order - 1))
    if order > 12 and order % 8 == 4 and is_prime_power(order // 2 - 1):
        matrices.append(_paley_second(order // 2 - 1))
    if order > 12 and order % 8 == 4 and order // 4 <= _LONGEST_WILLIAMSON:
        matrices.extend(islice(_williamson(order // 4), _MOST_WILLIAMSON))
    return tuple(matrix * matrix[:, :1] for matrix in matrices)


def paley_conference(prime_power: int) -> Ints:
    """Orthogonal columns with zeros on the diagonal only: whether each difference in the field is a square."""
    numbers = field(prime_power)
    matrix = np.zeros((prime_power + 1, prime_power + 1), np.int64)
    matrix[0, 1:] = 1
    matrix[1:, 0] = 1 if prime_power % 4 == 1 else -1
    matrix[1:, 1:] = numbers.square_signs()[numbers.minus]
    return matrix


def _paley_first(prime_power: int) -> Ints:
    return paley_conference(prime_power) + np.eye(prime_power + 1, dtype=np.int64)


def _paley_second(prime_power: int) -> Ints:
    conference = paley_conference(prime_power)
    identity = np.eye(prime_power + 1, dtype=np.int64)
    return np.block([[conference + identity, conference - identity], [conference - identity, -conference - identity]])


def _williamson(length: int) -> Iterator[Ints]:
    """From four symmetric circulant matrices of odd order whose squares sum to a multiple of the identity."""
    lags = np.subtract.outer(np.arange(length), np.arange(length)) % length
    rows = np.array([(1, *half, *half[::-1]) for half in product((1, -1), repeat=length // 2)])
    circulants = rows[:, lags]
    correlations = np.einsum("sij,sj->si", circulants, rows)[:, 1:]
    pair_with_sum = {}
    for pair in combinations_with_replacement(range(len(rows)), 2):
        total = correlations[pair[0]] + correlations[pair[1]]
        pair_with_sum[total.tobytes()] = pair
        partner = pair_with_sum.get((-total).tobytes())
        if partner:
            a, b, c, d = circulants[[*pair, *partner]]
            yield np.block([[a, b, c, d], [-b, a, -d, c], [-c, d, a, -b], [-d, -c, b, a]])


@cache
def least_aberration(runs: int, n_factors: int) -> Ints | None:
    """Orthogonal, balanced columns of -1 and +1, or None if no Hadamard matrix is at hand."""
    if n_factors >= runs or not hadamard_matrices(runs):
        return None
    return min(_contenders(runs, n_factors), key=_moments)


def _moments(plan: Ints) -> tuple[float, ...]:
    products = plan.astype(float) @ plan.T
    cubes = products * products * products
    return cubes.sum(), (cubes * products).sum(), (cubes * products * products).sum(), (cubes * cubes).sum()


def _contenders(runs: int, n_factors: int) -> Iterator[Ints]:
    matrices = hadamard_matrices(runs)
    halves = hadamard_matrices(runs // 2)
    folded = [np.vstack([half, -half]) for half in halves]
    if folded and n_factors <= runs // 2:
        # A fold-over has no word of length 3. Only a regular fraction of fewer factors can be better.
        yield from _selections([*folded, matrices[0][:, 1:]], n_factors)
        return
    rest = least_aberration(runs // 2, n_factors - runs // 2) if folded else None
    if rest is not None:
        yield from (np.hstack([fold, np.vstack([rest, rest])]) for fold in folded)
    # Any column may be the one that is made constant, and the rows serve as well as the columns.
    sides = [side for matrix in matrices for side in (matrix, matrix.T)]
    constants = range(0, runs, max(1, runs // 4 - 1))
    pools = [np.delete(side * side[:, [column]], column, axis=1) for column in constants for side in sides]
    yield from _selections(pools, n_factors)


def _selections(pools: list[Ints], n_factors: int) -> Iterator[Ints]:
    """Good choices of columns, from each pool in turn until the work is spent."""
    random = np.random.default_rng(0)
    steps = min(_MOST_STEPS, _WORK // len(pools[0]) ** 3)
    tries = min(_MOST_TRIES, steps // (3 * n_factors))
    yield pools[0][:, :n_factors]
    for attempt in range(tries):
        pool = pools[attempt % len(pools)]
        pool = pool[:, random.permutation(pool.shape[1])]
        yield pool[:, _exchange(pool.astype(float), n_factors, greedy=attempt // len(pools) % 2 == 0)]


def _exchange(pool: np.ndarray, n_factors: int, greedy: bool) -> list[int]:
    """Start from the first columns, or add the best one by one. Then replace each by the best until none changes."""
    chosen = [] if greedy else list(range(n_factors))
    while len(chosen) < n_factors:
        chosen.append(_best_addition(pool, chosen))
    unchanged = 0
    for _ in range(4 * n_factors):
        dropped = chosen.pop(0)
        chosen.append(_best_addition(pool, chosen))
        unchanged = unchanged + 1 if chosen[-1] == dropped else 0
        if unchanged == n_factors:
            break
    return chosen


def _best_addition(pool: np.ndarray, chosen: list[int]) -> int:
    """The column that adds the fewest words of length 3, then 4, then 5. All sums are exact integers."""
    products = pool[:, chosen] @ pool[:, chosen].T
    squares = products * products
    words = [((power @ pool) * pool).sum(axis=0) for power in (squares * squares, squares * products, squares)]
    words[-1][chosen] = np.inf
    return int(np.lexsort(words)[0])
