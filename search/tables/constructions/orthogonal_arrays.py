"""Orthogonal arrays of strength two: any two columns show each pair of levels equally often.

They come from *difference schemes*: tables in which any two columns differ by each of s symbols equally often.
Add each symbol in turn to every row, and a scheme of r rows becomes an orthogonal array of r s runs. Its columns
are also orthogonal to the number of the row that a run came from.

>>> _difference_scheme(3, 3).tolist()
[[0, 0, 0], [0, 1, 2], [0, 2, 1]]

One step builds nearly all of the usual tables. A difference scheme of r rows on s symbols gives columns of s levels
in r s runs. Each may carry a whole smaller array of s runs, as a four-level column carries three two-level
ones. The row's number is one more column, of r levels, and carries an array of r runs for the factors that are left.
So 2 x 3^7 in 18 runs is six columns from a scheme of 6 rows, and the 2 x 3 factorial on those rows.

>>> orthogonal_array(18, (2, 3, 3, 3, 3, 3, 3, 3)).shape
(18, 8)
"""

from collections import Counter
from collections.abc import Callable, Sequence
from functools import cache, lru_cache
from itertools import combinations, combinations_with_replacement, product
from math import prod

import numpy as np

from ...runtime.bits import Ints
from .fields import field, is_prime_power, prime_factors
from .hadamard import hadamard_matrices, least_aberration

_SEARCHED = {(12, 3), (12, 4)}  # rows and symbols of square schemes that no formula here gives
MOST_IN_BLOCKS_OF_FOUR = {3: 4, 5: 8, 7: 10}  # the columns that the search finds, by the number of blocks
_MOST_NODES = 3000

Levels = tuple[int, ...]

_LARGEST_CARRIER = 16  # levels of a column that is built only to carry smaller ones


def _addition(symbols: int) -> Ints:
    """The table of sums: that of the field if there is one, or else modulo the number of symbols."""
    if is_prime_power(symbols):
        return field(symbols).plus
    return np.add.outer(np.arange(symbols), np.arange(symbols)) % symbols


def _developed(scheme: Ints, symbols: int) -> Ints:
    """The orthogonal array of a scheme. Run i comes from row i // symbols."""
    return _addition(symbols)[scheme[:, None, :], np.arange(symbols)[:, None]].reshape(-1, scheme.shape[1])


@cache
def _difference_scheme(rows: int, symbols: int) -> Ints:
    """The widest scheme at hand. Its first column is zero, and may be its only one."""
    if rows % symbols:
        return np.zeros((rows, 1), np.int64)
    scheme = _direct(rows, symbols)
    for part in range(symbols, rows, symbols):
        if rows % part == 0 and scheme.shape[1] < rows:
            first, second = _difference_scheme(part, symbols), _difference_scheme(rows // part, symbols)
            sums = _addition(symbols)[first[:, None, :, None], second[None, :, None, :]].reshape(rows, -1)
            scheme = max(scheme, sums, key=lambda table: table.shape[1])
    return scheme


def _direct(rows: int, symbols: int) -> Ints:
    if symbols == 2 and hadamard_matrices(rows):
        return (1 - hadamard_matrices(rows)[0]) // 2
    if is_prime_power(rows):
        return field(rows).times % symbols  # keeping the low digits respects sums
    if rows == 2 * symbols and symbols % 2 and is_prime_power(symbols):
        return _quadratic(symbols)
    if (rows, symbols) in _SEARCHED:
        return _searched(rows, symbols)
    if is_prime_power(symbols):
        return np.tile(field(symbols).times, (rows // symbols, 1))
    # The multipliers differ by numbers that share no divisor with `symbols`.
    return np.outer(np.arange(rows), np.arange(prime_factors(symbols)[0])) % symbols


def _quadratic(symbols: int) -> Ints:
    """The square scheme of order 2 q, for an odd prime power q (Addelman and Kempthorne).

    Each quarter holds a x² + b x y + c y² in row x and column y. Columns of different halves differ by a constant
    plus a square in the upper rows, and by the same constant plus a non-square in the lower rows.
    """
    numbers = field(symbols)
    plus, minus, times = numbers
    non_square = int(np.argmin(numbers.square_signs()))
    quarter = numbers.inverse(plus[plus[1, 1], plus[1, 1]])
    squares = np.diag(times)

    def form(a: int, b: int, c: int) -> Ints:
        return plus[plus[times[a, squares][:, None], times[b, times]], times[c, squares][None, :]]

    left = times[quarter, minus[1, numbers.inverse(non_square)]]
    right = times[quarter, minus[non_square, 1]]
    return np.block([[form(0, 1, 0), form(1, 1, 0)], [form(0, 1, left), form(non_square, non_square, right)]])


def _searched(rows: int, symbols: int) -> Ints:
    minus = field(symbols).minus

    def differ_evenly(columns: Ints, column: Ints) -> np.ndarray:
        # Each symbol's count is a digit of this sum.
        digits = (rows + 1) ** np.arange(symbols)
        return digits[minus][columns, column].sum(axis=1) == digits.sum() * (rows // symbols)

    columns = _compatible_columns(_even_columns(rows, symbols), differ_evenly, rows - 1)
    return np.column_stack([np.zeros(rows, np.int64), *columns])


def _even_columns(rows: int, symbols: int) -> Ints:
    """All columns that start with 0 and hold each symbol equally often."""
    share = rows // symbols
    columns = np.zeros((1, 0), np.int64)
    for symbol in range(symbols - 1, -1, -1):
        length = columns.shape[1] + share
        places = [place for place in combinations(range(length), share) if symbol or place[0] == 0]
        longer = np.full((len(places), len(columns), length), symbol)
        for part, place in zip(longer, places, strict=True):
            part[:, np.delete(np.arange(length), place)] = columns
        columns = longer.reshape(-1, length)
    return columns


@cache
def _blocks_of_four(n_blocks: int) -> Ints:
    """Orthogonal two-level columns that are balanced in each block of 4 runs."""
    halves = np.array([half for half in product((1, -1), repeat=4) if sum(half) == 0], np.int8)
    choices = np.indices((len(halves) // 2, *[len(halves)] * (n_blocks - 1))).reshape(n_blocks, -1).T
    candidates = halves[np.random.default_rng(0).permutation(choices)].reshape(len(choices), -1)
    wanted = MOST_IN_BLOCKS_OF_FOUR[n_blocks]
    columns = _compatible_columns(candidates, lambda columns, column: columns @ column == 0, wanted)
    return (1 - np.column_stack(columns).astype(np.int64)) // 2


def _compatible_columns(candidates: Ints, suits: Callable[[Ints, Ints], np.ndarray], wanted: int) -> list[Ints]:
    """As many candidates that all suit each other as a bounded depth-first search finds, up to `wanted`."""
    best: list[Ints] = []
    nodes = 0

    def extend(chosen: list[Ints], left: Ints) -> None:
        nonlocal best, nodes
        best = max(best, chosen, key=len)
        for index, column in enumerate(left):
            if len(best) == wanted or nodes >= _MOST_NODES or len(chosen) + len(left) - index < wanted:
                return
            nodes += 1
            later = left[index + 1 :]
            extend([*chosen, column], later[suits(later, column)])

    extend([], candidates)
    return best


def orthogonal_array(runs: int, levels: Sequence[int]) -> Ints | None:
    """Level numbers, a column for each count of levels. None says only that no construction is at hand."""
    if set(levels) == {2} and runs % 2 ** len(levels):
        signs = least_aberration(runs, len(levels))
        if signs is not None:
            return (1 + signs) // 2
    order = np.argsort([-count for count in levels], kind="stable")
    array = _array(runs, tuple(levels[column] for column in order))
    return None if array is None else array[:, np.argsort(order)]


@lru_cache(maxsize=4096)
def _array(runs: int, levels: Levels) -> Ints | None:
    """Here and below, the counts of levels never rise from one column to the next."""
    if runs % prod(levels) == 0:
        strides = np.array([prod(levels[column + 1 :]) for column in range(len(levels))], np.int64)
        return np.arange(runs)[:, None] // strides % np.array(levels, np.int64)
    if not _counts_allow(runs, levels):
        return None
    if levels[0] == 2 and hadamard_matrices(runs):
        return (1 - hadamard_matrices(runs)[0][:, 1 : len(levels) + 1]) // 2
    for symbols in range(2, runs // 2 + 1):
        if runs % symbols == 0 and (symbols <= _LARGEST_CARRIER or symbols in levels):
            array = _from_scheme(runs, levels, symbols)
            if array is not None:
                return array
    if levels[0] in MOST_IN_BLOCKS_OF_FOUR and runs == 4 * levels[0] and levels[1] == 2:
        if len(levels) > 1 + MOST_IN_BLOCKS_OF_FOUR[levels[0]]:
            return None
        return np.column_stack([np.arange(runs) // 4, _blocks_of_four(levels[0])])[:, : len(levels)]
    return _with_merged_pair(runs, levels)


def _counts_allow(runs: int, levels: Levels) -> bool:
    """Whether the degrees of freedom fit, and the runs can show every pair of levels equally often."""
    counts = Counter(levels)
    pairs = [(a, b) for a, b in combinations_with_replacement(counts, 2) if a != b or counts[a] > 1]
    fits = sum(levels) - len(levels) < runs
    return fits and len(levels) > 1 and all(runs % (a * b) == 0 for a, b in pairs)


def _from_scheme(runs: int, levels: Levels, symbols: int) -> Ints | None:
    if all(symbols % count for count in levels):
        return None
    array = np.empty((runs, len(levels)), np.int64)
    left = list(range(len(levels)))
    for carrier in _developed(_difference_scheme(runs // symbols, symbols), symbols).T:
        carried, small = _carried(symbols, levels, left)
        if not carried:
            break
        array[:, carried] = small[carrier]
        left = [column for column in left if column not in carried]
    rest = _array(runs // symbols, tuple(levels[column] for column in left))
    if rest is None:
        return None
    array[:, left] = np.repeat(rest, symbols, axis=0)
    return array


def _carried(symbols: int, levels: Levels, left: list[int]) -> tuple[list[int], Ints]:
    """As many of the columns that are left as one column of `symbols` levels carries, and their array."""
    carried: list[int] = []
    small = np.empty((symbols, 0), np.int64)
    for column in left:
        if symbols % levels[column] == 0:
            wider = _array(symbols, tuple(levels[other] for other in [*carried, column]))
            if wider is not None:
                carried, small = [*carried, column], wider
    return carried, small


def _with_merged_pair(runs: int, levels: Levels) -> Ints | None:
    """A fold-over, in which the half that a run is in and one two-level column make a four-level column.

    Their product is the second column of the folded Hadamard matrix, so that is given up. This gives 4 x 2^20 in 24.
    """
    rows = runs // 2
    if 4 not in levels or rows % 4 or not hadamard_matrices(rows):
        return None
    merged = levels.index(4)
    n_folded = min(levels.count(2), rows - 2)
    left = [column for column in range(len(levels) - n_folded) if column != merged]
    rest = _array(rows, (*(levels[column] for column in left), 2))
    if rest is None:
        return None
    scheme = _difference_scheme(rows, 2)
    folded = _developed(scheme[np.argsort(scheme[:, 1], kind="stable")], 2)
    rest = np.repeat(rest[np.argsort(rest[:, -1], kind="stable")], 2, axis=0)
    array = np.empty((runs, len(levels)), np.int64)
    array[:, left] = rest[:, :-1]
    array[:, merged] = 2 * folded[:, 0] + rest[:, -1]
    array[:, len(levels) - n_folded :] = folded[:, 2 : 2 + n_folded]
    return array
