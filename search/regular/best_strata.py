"""The best plan with strata, over the fractions that are offered one after another.

On each fraction, the held factors take their positions. Then each grouping in turn takes a subspace of
contrasts, the cheapest that `strata_subspaces` lists. Choosing more only raises the cost, so a branch ends
when it costs as much as the best plan, counting the least that the groupings to come must add.

Which positions go to held factors is settled before the strata are chosen, since the strata must hold
them. Which factor takes which is settled afterwards, for the least bias of the required interactions.
"""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from ..runtime.bits import as_words, members, word_of
from ..runtime.jit import FOUND, STOPPED, UNLIMITED, Clock
from .algebra import clear_pairs, graph_of, rank, span, span_of, transpose, word_counts
from .assignment.embedding import find_embedding
from .assignment.full_factorials import OutOfTime
from .assignment.least_bias import ANY_BIAS, new_placing, place
from .assignment.requirements import Aims
from .blockings import new_visit
from .strata_subspaces import (
    Basis,
    ContrastPrices,
    DigitValues,
    Shear,
    Structure,
    Subspace,
    SubspaceGoal,
    cheap_subspaces,
    orbit,
    symmetries_of,
)

Holders = tuple[int, ...]  # for each factor or position, the word of the groupings in whose units it is constant


def held_positions(
    points: Sequence[int], structure: Structure, symmetries: Sequence[Shear], spend: Callable[[int], None]
) -> Iterator[Holders]:
    """Each way to give positions to the held factors that leaves the strata a chance, but for symmetry."""
    of_factors = map(structure.holders, range(len(points)))
    waiting = sorted(filter(None, of_factors), key=lambda holders: (-holders.bit_count(), holders))

    def has_room(taken: dict[int, int], grouping: int) -> bool:
        held = [point for point, holders in taken.items() if holders >> grouping & 1]
        if rank(held) > structure.dimension(grouping):
            return False
        return len(span_of(held).intersection(points)) <= len(structure.held[grouping])

    def extend(taken: dict[int, int], tried: set[int], symmetries: Sequence[Shear]) -> Iterator[Holders]:
        if len(taken) == len(waiting):
            yield tuple(taken.get(point, 0) for point in points)
            return
        holders = waiting[len(taken)]
        next_is_alike = waiting[len(taken) + 1 : len(taken) + 2] == [holders]
        for point in points:
            if point in taken or point in tried:
                continue
            spend(100 + 4 * len(symmetries))
            more = taken | {point: holders}
            if all(has_room(more, grouping) for grouping in members(holders)):
                kept = [symmetry for symmetry in symmetries if not symmetry.moves(point)]
                yield from extend(more, tried if next_is_alike else set(), kept)
            tried = tried | orbit(point, symmetries)

    return extend({}, set(), symmetries)


class Placer:
    """Places a request's factors on one fraction, again and again as the strata take more contrasts."""

    def __init__(
        self, graph: Sequence[int], of_factors: Holders, points: Sequence[int], clear: bool, pinned: bool, clock: Clock
    ) -> None:
        """`pinned` keeps factor i on position i."""
        self.graph, self.of_factors, self.points = graph, of_factors, points
        self.clear, self.pinned, self.clock = clear, pinned, clock
        pairs = [(a, b, points[a] ^ points[b]) for a, b in combinations(range(len(points)), 2) if any(graph)]
        self.chain_sizes = Counter(vector for _, _, vector in pairs if vector not in points)
        longest = 1 if clear else len(pairs)
        self.pairs = [pair for pair in pairs if 0 < self.chain_sizes[pair[2]] <= longest]
        self._known: dict[tuple[Holders, tuple[int, ...]], tuple[int, list[int]] | None] = {}

    def best(self, holders: Holders, constant_in: dict[int, int]) -> tuple[int, list[int]] | None:
        """The least bias and each factor's position, or None if a required interaction cannot be kept.

        `constant_in` has the word of the groupings that have taken each contrast.
        """
        kept = [(a, b) for a, b, vector in self.pairs if not constant_in.get(vector, 0) & ~(holders[a] & holders[b])]
        usable = tuple(graph_of(kept, len(holders)))
        if (holders, usable) not in self._known:
            self._known[holders, usable] = self._search(holders, usable, constant_in)
        return self._known[holders, usable]

    def _search(
        self, holders: Holders, usable: tuple[int, ...], constant_in: dict[int, int]
    ) -> tuple[int, list[int]] | None:
        n, graph = len(holders), self.graph
        image, bias, status = list(range(n)) if self.pinned else [-1] * n, 0, FOUND
        if any(graph) and self.clear and not self.pinned and not any(holders):
            status, image = find_embedding(graph, usable, self.clock)
        elif any(graph):
            status, image, bias = self._least_bias(holders, usable, constant_in)
        if status == STOPPED:
            raise OutOfTime
        if status != FOUND:
            return None
        for factor in (factor for factor in range(n) if image[factor] < 0):
            image[factor] = next(a for a in range(n) if a not in image and holders[a] == self.of_factors[factor])
        return bias, image

    def _least_bias(
        self, holders: Holders, usable: tuple[int, ...], constant_in: dict[int, int]
    ) -> tuple[int, list[int], int]:
        n, k, of_factors = len(holders), max(self.points).bit_length(), self.of_factors
        placing, visit = new_placing(self.graph, (), k, range(n) if self.pinned else ()), new_visit(n, k, 1)
        wishes, chains = placing.wishes, placing.chains
        # Factors can stand in for each other only if they, and their partners, are held alike.
        roles = [(of_factors[a], sorted(of_factors[b] for b in members(self.graph[a]))) for a in range(n)]
        wishes.peers[:] &= as_words(word_of(b for b in range(n) if roles[b] == role) for role in roles)
        wishes.allowed[:] &= as_words(word_of(a for a in range(n) if holders[a] == each) for each in of_factors)
        visit.points[:], visit.runs[:] = self.points, as_words(span(transpose(self.points, k)))
        chains.size[list(self.chain_sizes)] = list(self.chain_sizes.values())
        chains.usable[:] = as_words(usable)
        chains.for_held[0] = chains.for_others[0] = -1
        # `place` may use the symmetries of the runs that change no held factor and no contrast of a stratum.
        fixed = [*constant_in, *(point for point, held in zip(self.points, holders, strict=True) if held)]
        is_changed = np.bitwise_count(np.arange(1 << k)[:, None] & np.array(fixed, np.int64)) & 1
        chains.in_block[:] = ~is_changed.any(axis=1)
        status = self.clock.run(place, placing, visit, 0, 0 if self.clear else ANY_BIAS, small=n < 63)
        return status, placing.image.tolist(), int(placing.bias[0])


class Stratified(NamedTuple):
    points: tuple[int, ...]  # for each factor
    subspaces: tuple[Basis, ...]  # for each grouping


class StrataSearch:
    """Holds the best plan so far. Its methods raise OutOfTime when the clock or the steps run out."""

    def __init__(self, graph: Sequence[int], structure: Structure, aims: Aims, clock: Clock) -> None:
        self.graph, self.structure, self.clear, self.clock = graph, structure, aims.clear, clock
        self.of_factors = tuple(map(structure.holders, range(len(graph))))
        self.n_required = sum(map(int.bit_count, graph)) // 2
        self.costs = DigitValues(len(graph), structure, aims.aberration)
        self.best: Stratified | None = None
        self.cost = self.costs.beyond_all
        self.steps_left = UNLIMITED  # each takes about 0.1 microseconds

    def spend(self, steps: int) -> None:
        self.steps_left -= steps
        if self.steps_left < 0 or self.clock.expired:
            raise OutOfTime

    def try_fraction(self, points: Sequence[int], pinned: bool = False, confounded: Sequence[int] = ()) -> None:
        """`pinned` keeps factor i on point i. The contrasts `confounded` are given to the first innermost grouping."""
        self.spend(len(points) << max(points).bit_length() + 1)
        on_fraction = _OnFraction(self, points, pinned, confounded)
        if on_fraction.limit(0) <= 0:
            return
        if pinned:
            on_fraction.try_holders(self.of_factors)
            return
        for holders in held_positions(points, self.structure, on_fraction.symmetries, self.spend):
            on_fraction.try_holders(holders)


class _Node(NamedTuple):
    """The groupings that have their subspaces."""

    subspaces: dict[int, Basis]
    constant_in: dict[int, int]  # for each contrast that they take, the word of those that do
    price: int
    symmetries: list[Shear]  # those that keep all these subspaces

    def with_subspace(self, grouping: int, subspace: Subspace) -> "_Node":
        vectors = set(span(subspace.basis))
        taken = {vector: self.constant_in.get(vector, 0) | 1 << grouping for vector in vectors if vector}
        kept = [symmetry for symmetry in self.symmetries if symmetry.keeps(subspace.basis, vectors)]
        subspaces = self.subspaces | {grouping: subspace.basis}
        return _Node(subspaces, self.constant_in | taken, self.price + subspace.price, kept)


class _OnFraction:
    def __init__(self, search: StrataSearch, points: Sequence[int], pinned: bool, confounded: Sequence[int]) -> None:
        self.search, self.structure, self.points = search, search.structure, points
        self.k = max(points).bit_length()
        # Pseudo-factors beyond one for each generator of the strata would only repeat the runs of a cell.
        self.dimension = min(self.structure.run_dimension, self.k + sum(self.structure.own_dimensions))
        self.given = {self.structure.innermost[0]: list(confounded)}
        self.clear = clear_pairs(points)
        self.own_cost = search.costs.of_fraction(word_counts(points), len(self.clear))
        self.most_price = search.costs.beyond_all
        if search.clear and search.costs.lost_interaction:  # as many must stay estimable as are required
            self.most_price = (len(self.clear) - search.n_required + 1) * search.costs.lost_interaction
        self.interactions = search.costs.interactions_at(points)
        self.symmetries = symmetries_of(points, self.dimension)
        if pinned:
            self.symmetries = [symmetry for symmetry in self.symmetries if symmetry.run >> self.k]
        self.placer = Placer(search.graph, search.of_factors, points, search.clear, pinned, search.clock)

    def limit(self, bias: int) -> int:
        """The strata must cost less than this."""
        return min(self.search.cost - self.own_cost - bias * self.search.costs.bias, self.most_price)

    def try_holders(self, holders: Holders) -> None:
        self.search.spend(len(self.symmetries) + (4 << self.dimension))
        self.holders = holders
        clear = {self.points[a] ^ self.points[b]: holders[a] & holders[b] for a, b in self.clear}
        self.prices = ContrastPrices(self.search.costs, self.interactions, clear, self.dimension)
        held = {point: each for point, each in zip(self.points, holders, strict=True) if each}
        symmetries = [
            symmetry
            for symmetry in self.symmetries
            if all(held.get(point ^ symmetry.shift) == each for point, each in held.items() if symmetry.moves(point))
        ]
        self._extend(_Node({}, {}, 0, symmetries), {})

    def _extend(self, node: _Node, least: dict[int, int]) -> None:
        """`least` has what some of the groupings to come must add."""
        search, structure = self.search, self.structure
        search.spend(len(node.constant_in) + len(node.symmetries) + 3 * len(self.placer.pairs))
        if not (placed := self.placer.best(self.holders, node.constant_in)):
            return
        bias, positions = placed
        if node.price + sum(least.values()) >= self.limit(bias):
            return
        if len(node.subspaces) == len(structure.groupings):
            subspaces = tuple(node.subspaces[grouping] for grouping in structure.groupings)
            search.best = Stratified(tuple(self.points[position] for position in positions), subspaces)
            search.cost = self.own_cost + bias * search.costs.bias + node.price
            return
        grouping = structure.search_order[len(node.subspaces)]
        if not (start := self._start(grouping, node)):
            return
        if len(node.subspaces) == len(structure.shared):
            least = {}
            for later in structure.innermost[1:]:
                least[later] = self._least_added(later, node, bias, start.price + sum(least.values()))
        others = {later: price for later, price in least.items() if later != grouping}
        reserved = node.price + sum(others.values())
        for subspace in self._subspaces(grouping, node, start, lambda: self.limit(bias) - reserved):
            self._extend(node.with_subspace(grouping, subspace), others)
            if node.price + sum(least.values()) >= self.limit(bias):
                return

    def _least_added(self, grouping: int, node: _Node, bias: int, reserved: int) -> int:
        """The least price of an innermost grouping, beyond the subspace that the shared ones span together."""
        least = max(0, self.limit(bias) - node.price - reserved)
        if least and (start := self._start(grouping, node)):
            for subspace in self._subspaces(grouping, node, start._replace(price=0), lambda: least):  # noqa: B023
                least = subspace.price
        return least

    def _start(self, grouping: int, node: _Node) -> Subspace | None:
        """The span of the groupings around this one, with the prices of all that it may add."""
        within, inside = self.structure.within[grouping], self.structure.inside(grouping)
        around = [vector for other in within for vector in node.subspaces.get(other, ())]
        outside = [vector for other, basis in node.subspaces.items() if other not in inside for vector in basis]
        barred = span_of(outside) - span_of(around) | {0}
        barred.update(point for point, held in zip(self.points, self.holders, strict=True) if not held >> grouping & 1)
        fresh = self.prices.within(1 << grouping)
        cosets = {vector: fresh[vector] for vector in self._room(grouping, node) if vector not in barred}
        for vector in cosets.keys() & node.constant_in.keys():
            before = node.constant_in[vector]
            cosets[vector] = self.prices.within(before | 1 << grouping)[vector] - self.prices.within(before)[vector]
        self.search.spend(4 * len(cosets) + len(barred))
        return Subspace((), 0, cosets).holding(around)

    def _room(self, grouping: int, node: _Node) -> Sequence[int]:
        """The contrasts that are constant in all groupings inside this one, as far as those are chosen."""
        inside = word_of(other for other in self.structure.inside(grouping) if other in node.subspaces)
        if not inside:
            return range(1 << self.dimension)
        return sorted(vector for vector, groupings in node.constant_in.items() if groupings & inside == inside)

    def _subspaces(self, grouping: int, node: _Node, start: Subspace, limit: Callable[[], int]) -> Iterator[Subspace]:
        held = [point for point, holders in zip(self.points, self.holders, strict=True) if holders >> grouping & 1]
        if grown := start.holding([*held, *self.given.get(grouping, ())]):
            pseudo_dimension = rank({vector >> self.k for vector in self._room(grouping, node)})
            goal = SubspaceGoal(
                self.structure.dimension(grouping), 1 << self.k, pseudo_dimension, limit, self.search.spend
            )
            yield from cheap_subspaces(grown, goal, node.symmetries)
