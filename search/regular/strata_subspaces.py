"""A block structure as subspaces of contrasts: what they cost, and how to list the cheap ones.

In 2^m runs a contrast is a vector of GF(2)^m, and those that are constant within the units of one
grouping form a subspace. It holds the subspaces of the groupings around it, and adds dimensions of its
own that are independent of all others. `Rep=2 / (Row=4 * Col=4)` has a line for Rep, and two spaces of
three dimensions that meet in just that line.

A fraction of 2^k runs takes the k lowest bits. The other bits are *pseudo-factors*, which tell its copies apart.

The ranking of plans is one whole number to minimise. Each figure is a digit of that number, in a base so
large that no digit overflows:

    by interactions   A3, bias, interactions not estimable, A4, A5, ..., B2, B3, ...
    by aberration     A3, bias, A4, B2, A5, A6, B3, ...

Bj counts the j-factor interactions that are constant in the units of any grouping. Then come B2, B3, ...
of the groupings that have another inside them, then of those with two levels inside, and so on. Apart from
the fraction's own figures and the bias, all this is a sum of *prices* over the contrasts that the strata take.

Subspaces are listed by branch and bound. One grows by a generator at a time, and each brings a whole coset with it.
So prices are kept by coset: once ABC is in, AB and C can only come together, and have one price. Cosets that are
not allowed have no price at all.

The cheapest coset is taken first. When all subspaces with it have been listed it is struck out, and so
are its images under symmetries. With d dimensions to go, 2^d - 1 more cosets are needed, which cost at
least as much as the cheapest that are left.

Those symmetries are *shears* that turn the fraction into itself. Each adds one vector to the contrasts that a
certain run changes. In a full factorial, adding AB to the contrasts that the run ab changes exchanges A with B,
and AC with BC, and leaves AB alone.
"""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import comb
from typing import NamedTuple

from ..runtime.bits import lowest, members, word_of
from .algebra import coordinates, span, transpose

Basis = tuple[int, ...]

_STEPS_PER_NODE = 30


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


class DigitValues:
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


class ContrastPrices:
    """What each contrast of one fraction costs, by the word of the groupings in whose units it is constant."""

    def __init__(self, costs: DigitValues, interactions: list[int], clear: dict[int, int], dimension: int) -> None:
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


class Shear(NamedTuple):
    run: int
    shift: int

    def moves(self, vector: int) -> bool:
        return (vector & self.run).bit_count() % 2 == 1

    def keeps(self, basis: Iterable[int], vectors: Collection[int]) -> bool:
        """Whether it maps a subspace, given both as a basis and in full, to itself."""
        return self.shift in vectors or not any(map(self.moves, basis))


def symmetries_of(points: Sequence[int], dimension: int) -> list[Shear]:
    """Those of the fraction, and those that redefine a pseudo-factor."""
    k, known = max(points).bit_length(), set(points)
    found = []
    for run, high in enumerate(span(transpose(points, k))):
        if high == 0 or high.bit_count() % 2:  # the points that move do so in pairs
            continue
        first = points[lowest(high)]
        others = [points[position] for position in members(high & high - 1)]
        for shift in (first ^ other for other in others):
            if all(other ^ shift in known for other in others):
                found.append(Shear(run, shift))
    for pseudo in range(k, dimension):
        found += [Shear(1 << pseudo, 1 << bit) for bit in range(dimension) if bit != pseudo]
    return found


def orbit(vector: int, symmetries: Sequence[Shear], reduce: Callable[[int], int] = int) -> set[int]:
    """All that the symmetries can make of the vector. `reduce` picks one of the vectors that count as the same."""
    reached, waiting = {vector}, [vector]
    shifts = {(run, reduce(shift)) for run, shift in symmetries}
    while waiting:
        vector = waiting.pop()
        images = {vector ^ shift for run, shift in shifts if (vector & run).bit_count() % 2}
        waiting += images - reached
        reached |= images
    return reached


class Subspace(NamedTuple):
    basis: Basis  # no vector has the highest bit of an earlier one
    price: int
    cosets: dict[int, int]  # the price of each that may be added, under its reduced vector

    def reduce(self, vector: int) -> int:
        """The vector that stands for its coset."""
        for generator in self.basis:
            if vector ^ generator < vector:
                vector ^= generator
        return vector

    def extended(self, generator: int) -> "Subspace":
        """With one more coset, which must have a price."""
        top, cosets = 1 << generator.bit_length() - 1, self.cosets
        merged = {
            vector: price + cosets[vector ^ generator]
            for vector, price in cosets.items()
            if not vector & top and vector ^ generator in cosets
        }
        return Subspace((*self.basis, generator), self.price + cosets[generator], merged)

    def holding(self, vectors: Sequence[int]) -> "Subspace | None":
        """With these vectors too, or None if that takes in one that is not allowed."""
        grown = self
        for vector in vectors:
            if generator := grown.reduce(vector):
                if generator not in grown.cosets:
                    return None
                grown = grown.extended(generator)
        return grown


class SubspaceGoal(NamedTuple):
    dimension: int
    fraction_size: int  # vectors from here on involve a pseudo-factor, and cost nothing
    pseudo_dimension: int  # how many of the subspace's generators can be such vectors
    limit: Callable[[], int]  # the price to beat, which may fall as the listing goes on
    spend: Callable[[int], None]  # counts steps, and raises when there are none left


def cheap_subspaces(start: Subspace, goal: SubspaceGoal, symmetries: Sequence[Shear]) -> Iterator[Subspace]:
    """The subspaces that hold `start` and beat the limit, apart from some that the symmetries make of others."""
    to_go, budget = goal.dimension - len(start.basis), goal.limit() - start.price
    if to_go < 0 or budget <= 0:
        return
    if to_go == 0:
        yield start
        return
    goal.spend(_STEPS_PER_NODE + 2 * len(start.cosets))
    left = {vector: price for vector, price in start.cosets.items() if price < budget}
    candidates = sorted(left, key=left.__getitem__)
    pseudo_left = goal.pseudo_dimension - sum(vector >= goal.fraction_size for vector in start.basis)
    if 0 < pseudo_left < to_go:  # the other generators must come from the fraction, so they go first
        candidates = [vector for vector in candidates if vector < goal.fraction_size]
        to_go -= pseudo_left
    needed = (1 << to_go) - 1
    while len(candidates) >= needed:
        if start.price + sum(map(left.__getitem__, candidates[:needed])) >= goal.limit():
            return
        generator = candidates[0]
        # Reducing the shift tells whether the symmetry leaves the larger subspace in its place.
        kept = [each for each in symmetries if not each.moves(generator) or start.reduce(each.shift) in (0, generator)]
        goal.spend(_STEPS_PER_NODE + len(left) + 4 * len(symmetries))
        yield from cheap_subspaces(Subspace(start.basis, start.price, left).extended(generator), goal, kept)
        if not symmetries:
            del left[candidates.pop(0)]
        elif start.price + left[generator] < goal.limit():
            images = orbit(generator, symmetries, start.reduce)
            goal.spend(len(images) * len(symmetries))
            left = {vector: price for vector, price in left.items() if vector not in images}
            candidates = [vector for vector in candidates if vector in left]
