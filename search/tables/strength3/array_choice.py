"""Map a request's factors onto a stored array: choose their columns, and repeat the runs. Nothing here is compiled.

For a pair of runs let T be the sum of the chosen columns' z, as in `array_rules`. Strength 3 fixes every sum of a
product of three columns or fewer. So the sum of T to the fourth power is a constant plus 24 times that of the words
of length 4, and the sum of T² times the z of two columns counts the words that hold both.

Three factors of two levels can be had from a column of 4 and one of 2:

>>> array = np.array([[level, level % 2 ^ half] for level in range(4) for half in range(2)])
>>> chosen, spare = choose_columns([array], (2, 2, 2))
>>> len(np.unique(chosen, axis=0)), spare.shape
(8, (8, 0))
"""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from ...runtime.bits import Ints
from ..model_matrix import Floats
from .array_rules import Draws, Levels, hosts, levels_of

Pairs = Sequence[tuple[int, int]]

_REQUIRED_WEIGHT = 10_000  # so that a word which aliases a required interaction outweighs all others
_PASSES_WITH_REQUIRED = 4
_FEW_SPARE = 2  # columns, for which one pass of exchanges mends any start
_SHUFFLES = 6  # tried for each further copy


def choose_columns(arrays: Sequence[Ints], levels: Levels, required: Pairs = ()) -> tuple[Ints, Ints]:
    """A column for each factor, and the spare ones, from the array that aliases the required pairs and then all least.

    The arrays have one size, and each has `hosts` for the levels.
    """
    best = min((_Choice(_split(array, levels), levels, required) for array in arrays), key=_Choice.aliasing)
    return best.pool[:, best.columns], np.delete(best.pool, best.columns, axis=1)


def _split(array: Ints, levels: Levels) -> Ints:
    """The columns that give the factors, and beside them what is left of all, in the wanted levels where it can be."""
    held = levels_of(array)
    host_of = hosts(held, levels)
    assert host_of is not None
    guests: list[list[int]] = [[] for _ in held]
    for count, host in zip(levels, host_of, strict=True):
        guests[host].append(count)
    wanted, columns = sorted(set(levels)), []
    for column, room, given in zip(array.T, held, guests, strict=True):
        while room > 1:
            count = given.pop() if given else next((count for count in wanted if room % count == 0), room)
            column, part = np.divmod(column, count)
            columns.append(part)
            room //= count
    return np.column_stack(columns)


def _indicators(array: Ints) -> Floats:
    """A column of 0 and 1 for each level of each column."""
    counts = array.max(axis=0) + 1
    marks = np.zeros((len(array), counts.sum()))
    marks[np.arange(len(array))[:, None], np.cumsum(counts) - counts + array] = 1
    return marks


class _Choice:
    """Columns of a pool for the factors: each in turn takes the best that is free, and later exchanges it.

    Pairs of runs that agree in the same columns count alike, so each such *pattern* is kept once, with its weight.
    """

    def __init__(self, pool: Ints, levels: Levels, required: Pairs) -> None:
        self.pool, self.levels, self.required = pool, levels, required
        self.counts = pool.max(axis=0) + 1
        marks, bits = _indicators(pool), np.arange(pool.shape[1])
        agreements = (marks * np.repeat(2.0**bits, self.counts)) @ marks.T
        patterns, weights = np.unique(agreements.astype(np.int64), return_counts=True)
        self.weights = weights.astype(float)
        self.z = (patterns >> bits[:, None] & 1) * self.counts[:, None] - 1.0
        self.columns = [-1] * len(levels)  # of each factor, once it has one
        self.total = np.zeros(len(patterns))  # T
        self.with_count = {count: np.flatnonzero(self.counts == count).tolist() for count in set(levels)}
        in_turn = sorted(range(len(levels)), key=lambda factor: -levels[factor])
        takes_nearly_all = not required and pool.shape[1] - len(levels) <= _FEW_SPARE
        for factor in in_turn:
            self._take_best_column(factor, is_any_good=takes_nearly_all)
        for _ in range(_PASSES_WITH_REQUIRED if required else 1):
            if required:
                self._swap_factors()
                if self._keeps_required_clear():
                    break
            for factor in in_turn:
                self._take_best_column(factor)

    def aliasing(self) -> float:
        return float(self._costs(self.total, self._products()).sum())

    def _keeps_required_clear(self) -> bool:
        """Without words, a required pair's sum of T² z z is twice the product of its degrees of freedom, on average."""
        least = 2 * sum((self.levels[a] - 1) * (self.levels[b] - 1) for a, b in self.required)
        return bool((self.total**2 * self._products()) @ self.weights == least * len(self.pool) ** 2)

    def _costs(self, total: Floats, products: Floats | float) -> Floats:
        """What each pattern adds to the aliasing."""
        squares = total * total
        return self.weights * squares * (squares + _REQUIRED_WEIGHT * products)

    def _products(self) -> Floats | float:
        """The sum of z z over the required pairs that have their columns."""
        placed = [(self.columns[a], self.columns[b]) for a, b in self.required]
        return sum(self.z[a] * self.z[b] for a, b in placed if min(a, b) >= 0)

    def _take_best_column(self, factor: int, is_any_good: bool = False) -> None:
        present, count = self.columns[factor], self.levels[factor]
        others = set(self.columns) - {present}
        free = [column for column in self.with_count[count] if column not in others]
        if free == [present]:
            return
        if present >= 0:
            self.total -= self.z[present]
        self.columns[factor] = -1
        self.columns[factor] = free[0] if is_any_good else free[int(np.argmin(self._costs_of_columns(factor)[free]))]
        self.total += self.z[self.columns[factor]]

    def _costs_of_columns(self, factor: int) -> Floats:
        """If the factor took each column of its levels, up to a constant and a multiple. It has none at present."""
        partners = [self.columns[a + b - factor] for a, b in self.required if factor in (a, b)]
        of_partners = sum(self.z[column] for column in partners if column >= 0)
        products = self._products()
        # A column's z has two values, so the cost is linear in it.
        agreeing, differing = (
            self._costs(self.total + z, products + z * of_partners) for z in (self.levels[factor] - 1, -1)
        )
        return self.z @ (agreeing - differing)

    def _swap_factors(self) -> None:
        """Let factors with as many levels change places, while that moves required pairs to less aliased columns."""
        shared = ((self.z * (self.weights * self.total**2)) @ self.z.T).tolist()
        columns = self.columns

        def cost() -> float:
            return sum(shared[columns[a]][columns[b]] for a, b in self.required)

        least, named = cost(), {factor for pair in self.required for factor in pair}
        for a, b in combinations(range(len(columns)), 2):
            if self.levels[a] == self.levels[b] and (a in named or b in named):
                columns[a], columns[b] = columns[b], columns[a]
                if cost() < least:
                    least = cost()
                else:
                    columns[a], columns[b] = columns[b], columns[a]


def repeated(array: Ints, n_copies: int) -> Ints:
    """Copies one after the other. Each renames levels, which keeps the strength and lets their words cancel."""
    draws, levels = Draws(), levels_of(array)
    copies = [array]
    for _ in range(n_copies - 1):
        so_far = _indicators(np.vstack(copies)) * np.repeat(levels, levels)
        shuffled = [
            np.column_stack(
                [np.take(draws.order(count), column) for count, column in zip(levels, array.T, strict=True)]
            )
            for _ in range(_SHUFFLES)
        ]
        squares = [(so_far @ _indicators(copy).T - len(levels)) ** 2 for copy in shuffled]
        copies.append(shuffled[int(np.argmin([np.vdot(square, square) for square in squares]))])
    return np.vstack(copies)
