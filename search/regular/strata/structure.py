"""A block structure as subspaces of contrasts.

In 2^m runs a contrast is a vector of GF(2)^m, and those that are constant within the units of one
grouping form a subspace. It holds the subspaces of the groupings around it, and adds dimensions of its
own that are independent of all others. `Rep=2 / (Row=4 * Col=4)` has a line for Rep, and two spaces of
three dimensions that meet in just that line.

A fraction of 2^k runs takes the k lowest bits. The other bits are *pseudo-factors*, which tell its copies apart.

The ranking of plans with strata, as one whole number to minimise.

Each figure of the ranking is a digit of that number, in a base so large that no digit overflows:

    by interactions   A3, bias, interactions not estimable, A4, A5, ..., B2, B3, ...
    by aberration     A3, bias, A4, B2, A5, A6, B3, ...

Bj counts the j-factor interactions that are constant in the units of any grouping. Then come B2, B3, ...
of the groupings that have another inside them, then of those with two levels inside, and so on. Apart from
the fraction's own figures and the bias, all this is a sum of *prices* over the contrasts that the strata take.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from math import comb

from ...runtime.bits import members, word_of
from ..algebra import coordinates

Basis = tuple[int, ...]


@dataclass(frozen=True)
class Structure:
    own_dimensions: tuple[int, ...]  # a grouping has 2^this units within each unit around it
    within: tuple[tuple[int, ...], ...]  # all the groupings that each is nested in, which come before it
    held: tuple[tuple[int, ...], ...]  # the factors that are constant in its units, inherited ones too
    cell_dimension: int

    @property
    def groupings(self) -> range:
        return range(len(self.within))

    @property
    def run_dimension(self) -> int:
        return sum(self.own_dimensions) + self.cell_dimension

    def dimension(self, grouping: int) -> int:
        return sum(self.own_dimensions[other] for other in (grouping, *self.within[grouping]))

    def inside(self, grouping: int) -> list[int]:
        return [other for other in self.groupings if grouping in self.within[other]]

    def depth(self, grouping: int) -> int:
        """How many levels of groupings lie inside this one."""
        return max((self.depth(other) + 1 for other in self.inside(grouping)), default=0)

    def holders(self, factor: int) -> int:
        """The word of the groupings in whose units the factor is constant."""
        return word_of(grouping for grouping in self.groupings if factor in self.held[grouping])

    @cached_property
    def innermost(self) -> list[int]:
        """The groupings that have none inside them, those with the most units first."""
        found = (grouping for grouping in self.groupings if not self.inside(grouping))
        return sorted(found, key=self.dimension, reverse=True)

    @cached_property
    def shared(self) -> list[int]:
        """The groupings that lie around several innermost ones."""
        return [grouping for grouping in self.groupings if len({*self.inside(grouping)} & {*self.innermost}) > 1]

    @cached_property
    def search_order(self) -> list[int]:
        """The shared groupings, then each innermost one followed by those around it, from the inside out.

        So what ranks first is chosen early, and once the shared ones are fixed the losses of the rest add up.
        """
        order = list(self.shared)

        def visit(grouping: int) -> None:
            if grouping not in order:
                order.append(grouping)
                for outer in reversed(self.within[grouping]):
                    visit(outer)

        for grouping in self.innermost:
            visit(grouping)
        return order

    def design_key(self, points: Sequence[int], subspaces: Sequence[Basis]) -> list[int]:
        """Each factor's contrast in terms of the bits of a run's number.

        Runs are numbered cell by cell, and the first grouping changes most slowly.
        """
        size = self.run_dimension
        spanning = [*(vector for basis in subspaces for vector in basis), *(1 << bit for bit in range(size))]
        basis = [spanning[position] for position in coordinates(spanning)[1]]
        of_units, of_cell = basis[: size - self.cell_dimension], basis[size - self.cell_dimension :]
        return coordinates([*of_cell, *reversed(of_units), *points])[0][size:]


class Costs:
    """The value of a 1 in each digit."""

    def __init__(self, n: int, structure: Structure, by_aberration: bool) -> None:
        self.n, self.structure, self.by_aberration = n, structure, by_aberration
        self._bits = n + 8  # in a digit
        # By aberration, two digits for defining words stand between Bj and the next.
        self._stride = self._bits * (3 if by_aberration else 1)
        self._level = self._stride * (n + 1)  # the bits for B0 to Bn
        self._deepest = max(map(structure.depth, structure.groupings))
        self.innermost_unit = 1 << self._level * self._deepest  # all below it is about outer blocks
        top = self._level * (self._deepest + 1) + self._bits * (n + 1)
        self.lost_interaction = 0 if by_aberration else 1 << top
        self.bias = 1 << top + self._bits
        self.word_of_three = self.bias << self._bits
        self.beyond_all = self.word_of_three << self._bits

    def of_fraction(self, word_counts: Sequence[int], n_estimable: int) -> int:
        """The cost if the strata took nothing more. `word_counts` are A0, A1, ..."""
        total = (comb(self.n, 2) - n_estimable) * self.lost_interaction
        return total + sum(count * self._word(length) for length, count in enumerate(word_counts) if length >= 3)

    def _word(self, length: int) -> int:
        if length == 3:
            return self.word_of_three
        if not self.by_aberration:
            return self.lost_interaction >> self._bits * (length - 3)
        block_digit = self.innermost_unit << self._stride * (self.n - (length + 1) // 2)
        return block_digit << self._bits * (1 + length % 2)

    def interactions_at(self, points: Sequence[int]) -> list[int]:
        """For each contrast of the fraction, its numbers of 2-, 3-, ... factor interactions, as digits."""
        counts = [0] * (1 << max(points).bit_length())
        counts[0] = 1 << self._stride * self.n
        for point in points:
            # A set of factors either lacks this one, or has it and is one longer.
            counts = [count + (counts[vector ^ point] >> self._stride) for vector, count in enumerate(counts)]
        for point in points:
            counts[point] -= 1 << self._stride * (self.n - 1)
        return counts

    def weight(self, groupings: int) -> int:
        """What `interactions_at` is multiplied by, for a contrast that is constant in this word of groupings."""
        depth = max(map(self.structure.depth, members(groupings)), default=-1)
        return sum(self.innermost_unit >> self._level * level for level in range(depth + 1))


class Prices:
    """What each contrast of one fraction costs, by the word of the groupings in whose units it is constant."""

    def __init__(self, costs: Costs, interactions: list[int], clear: dict[int, int], dimension: int) -> None:
        """`clear` has the contrast of each clear interaction, with the word of the groupings that hold both factors."""
        self._costs, self._interactions, self._clear, self._size = costs, interactions, clear, 1 << dimension
        self._tables: dict[int, list[int]] = {}

    def within(self, groupings: int) -> list[int]:
        if groupings not in self._tables:
            weight = self._costs.weight(groupings)
            table = [count * weight for count in self._interactions]
            for vector, holders in self._clear.items():
                if groupings & ~holders:
                    table[vector] += self._costs.lost_interaction
            self._tables[groupings] = table + [0] * (self._size - len(table))
        return self._tables[groupings]
