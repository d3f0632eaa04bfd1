"""List the cheap subspaces of one dimension, by branch and bound.

A subspace grows by one generator at a time, and each brings a whole coset with it. So prices are kept by
coset: once ABC is in, AB and C can only come together, and have one price. Cosets that are not allowed
have no price at all.

The cheapest coset is taken first. When all subspaces with it have been listed it is struck out, and so
are its images under symmetries. With d dimensions to go, 2^d - 1 more cosets are needed, which cost at
least as much as the cheapest that are left.

Linear maps that turn a fraction into itself, so that choices which they exchange are tried once.

Each adds one vector to the contrasts that a certain run changes. In a full factorial, adding AB to
the contrasts that the run ab changes exchanges A with B, and AC with BC, and leaves AB alone.
"""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from typing import NamedTuple

from ...runtime.bits import lowest, members
from ..algebra import span, transpose
from .structure import Basis


class Symmetry(NamedTuple):
    run: int
    shift: int

    def moves(self, vector: int) -> bool:
        return (vector & self.run).bit_count() % 2 == 1

    def keeps(self, basis: Iterable[int], vectors: Collection[int]) -> bool:
        """Whether it maps a subspace, given both as a basis and in full, to itself."""
        return self.shift in vectors or not any(map(self.moves, basis))


def symmetries_of(points: Sequence[int], dimension: int) -> list[Symmetry]:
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
                found.append(Symmetry(run, shift))
    for pseudo in range(k, dimension):
        found += [Symmetry(1 << pseudo, 1 << bit) for bit in range(dimension) if bit != pseudo]
    return found


def orbit(vector: int, symmetries: Sequence[Symmetry], reduce: Callable[[int], int] = int) -> set[int]:
    """All that the symmetries can make of the vector. `reduce` picks one of the vectors that count as the same."""
    reached, waiting = {vector}, [vector]
    shifts = {(run, reduce(shift)) for run, shift in symmetries}
    while waiting:
        vector = waiting.pop()
        images = {vector ^ shift for run, shift in shifts if (vector & run).bit_count() % 2}
        waiting += images - reached
        reached |= images
    return reached


_STEPS_PER_NODE = 30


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


class Goal(NamedTuple):
    dimension: int
    fraction_size: int  # vectors from here on involve a pseudo-factor, and cost nothing
    pseudo_dimension: int  # how many of the subspace's generators can be such vectors
    limit: Callable[[], int]  # the price to beat, which may fall as the listing goes on
    spend: Callable[[int], None]  # counts steps, and raises when there are none left


def cheap_subspaces(start: Subspace, goal: Goal, symmetries: Sequence[Symmetry]) -> Iterator[Subspace]:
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
