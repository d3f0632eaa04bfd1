"""The best blocks for a full factorial: first its groups, and then their columns of X.

Factors whose interaction is required must lie in different groups. So the groups are an exact vertex colouring
of the requirements graph.

Their columns are chosen for the least aberration by branch and bound, largest group first. `counts[j, v]` is the
number of sets of j factors so far whose columns sum to v, so `counts[:, 0]` counts the effects confounded with
blocks. Those counts only grow, which bounds the search.
"""

from collections.abc import Iterator, Sequence
from math import comb

import numpy as np
import numpy.typing as npt

from ...runtime.bits import Ints, members, word_of
from ...runtime.jit import Clock
from ..algebra import pairs_between

Colouring = list[int]  # one word of factors per colour

_WORK = 400_000_000  # table cells touched before the search settles for its best so far
_NODE_OVERHEAD = 40_000
_QUICK_WIDTH = 1024  # up to here, a first answer is worth finishing after time has run out
_LARGEST_TABLE, _LONGEST_WHEN_LARGE = 1_400_000, 10


class OutOfTime(Exception):
    pass


def stubborn_core(graph: Sequence[int], n_colours: int, vertices: int | None = None) -> int:
    """Drop vertices with fewer neighbours than colours, which can always be coloured last."""
    core = (1 << len(graph)) - 1 if vertices is None else vertices
    while easy := word_of(v for v in members(core) if (graph[v] & core).bit_count() < n_colours):
        core &= ~easy
    return core


def is_colourable(graph: Sequence[int], n_colours: int, clock: Clock, vertices: int | None = None) -> bool:
    """Whether the graph, or its part on `vertices`, can be coloured. May raise OutOfTime."""
    if max(map(int.bit_count, graph), default=0) < n_colours:
        return True
    core = stubborn_core(graph, n_colours, vertices)
    if core == 0:
        return True
    if find_clique(graph, n_colours + 1, core, clock):
        return False
    search = _Colouring([word & core if core >> v & 1 else 0 for v, word in enumerate(graph)], n_colours, clock)
    return next(search.colourings(), None) is not None


def find_clique(graph: Sequence[int], size: int, candidates: int, clock: Clock) -> int:
    """`size` of the candidates that are all adjacent, or 0. May raise OutOfTime."""
    if clock.expired:
        raise OutOfTime
    while _greedy_colours(graph, candidates) >= size:
        v = next(members(candidates))
        candidates &= ~(1 << v)
        rest = find_clique(graph, size - 1, candidates & graph[v], clock) if size > 1 else 0
        if rest or size == 1:
            return rest | 1 << v
    return 0


def _greedy_colours(graph: Sequence[int], vertices: int) -> int:
    count = 0
    while vertices:
        count += 1
        available = vertices
        while available:
            bit = available & -available
            vertices ^= bit
            available &= ~(bit | graph[bit.bit_length() - 1])
    return count


def best_colourings(graph: Sequence[int], n_colours: int, clock: Clock, max_nodes: int) -> tuple[list[Colouring], bool]:
    """One colouring for each profile with the most pairs between groups, and whether that is proven.

    After `max_nodes` nodes the search stops as soon as it has any colouring.
    """
    n_colours = min(n_colours, len(graph))
    search = _Colouring(graph, n_colours, clock, max_nodes)
    try:
        for colouring in search.colourings():
            search.keep(colouring)
    except OutOfTime:
        return list(search.best.values()), False
    return list(search.best.values()), True


class _Colouring:
    """Branch and bound. The bound fills the colours as evenly as the uncoloured vertices allow."""

    def __init__(self, graph: Sequence[int], n_colours: int, clock: Clock, max_nodes: int = 0) -> None:
        self.graph, self.clock, self.nodes_left = graph, clock, max_nodes
        self.classes = [0] * n_colours
        self.loose = word_of(v for v, word in enumerate(graph) if word == 0)
        self.twins = [
            word_of(w for w, other in enumerate(graph) if word & ~(1 << w) == other & ~(1 << v))
            for v, word in enumerate(graph)
        ]
        self.best: dict[tuple[int, ...], Colouring] = {}
        self.best_pairs = -1

    def colourings(self) -> Iterator[Colouring]:
        return self._extend((1 << len(self.graph)) - 1 & ~self.loose, [0] * len(self.classes))

    def keep(self, colouring: Colouring) -> None:
        for v in members(self.loose):
            colouring[min(range(len(colouring)), key=lambda c: colouring[c].bit_count())] |= 1 << v
        profile = tuple(sorted(word.bit_count() for word in colouring))
        if pairs_between(profile) > self.best_pairs:
            self.best, self.best_pairs = {}, pairs_between(profile)
        if pairs_between(profile) == self.best_pairs:
            self.best.setdefault(profile, colouring)

    def _extend(self, uncoloured: int, barred: list[int]) -> Iterator[Colouring]:
        self.nodes_left -= 1
        if self.clock.expired or (self.best and self.nodes_left < 0):
            raise OutOfTime
        if uncoloured == 0:
            yield list(self.classes)
            return
        v = self._most_constrained(uncoloured, barred)
        rest, classes = uncoloured & ~(1 << v), self.classes
        for colour in sorted(range(len(classes)), key=lambda c: classes[c].bit_count()):
            if barred[colour] >> v & 1:
                continue
            if self.best and not self._promising(uncoloured, barred):
                return
            classes[colour] |= 1 << v
            yield from self._extend(rest, [*barred[:colour], barred[colour] | self.graph[v], *barred[colour + 1 :]])
            classes[colour] &= ~(1 << v)
            # Twins of v in this colour, or in another unused one, would repeat what was just explored.
            for other in range(len(classes)):
                if other == colour or classes[other] == classes[colour] == 0:
                    barred[other] |= self.twins[v]

    def _most_constrained(self, uncoloured: int, barred: list[int]) -> int:
        at_least = [uncoloured]
        for word in barred:
            if word & uncoloured:
                at_least = [a | b & word for a, b in zip([*at_least, 0], [0, *at_least], strict=True)]
                if at_least[-1] == 0:
                    at_least.pop()
        return max(members(at_least[-1]), key=lambda v: (self.graph[v] & uncoloured).bit_count())

    def _promising(self, uncoloured: int, barred: list[int]) -> bool:
        uncoloured |= self.loose
        sizes = [word.bit_count() for word in self.classes]
        room = [(uncoloured & ~word).bit_count() for word in barred]
        left, level = uncoloured.bit_count(), min(sizes)
        if sum(room) < left:
            return False
        while left:
            for colour, size in enumerate(sizes):
                if left and size == level and room[colour]:
                    sizes[colour] += 1
                    room[colour] -= 1
                    left -= 1
            level += 1
        pairs = pairs_between(sizes)
        return pairs > self.best_pairs or (pairs == self.best_pairs and tuple(sorted(sizes)) not in self.best)


def best_columns(sizes: Sequence[int], q: int, clock: Clock) -> tuple[list[int], bool]:
    """Distinct non-zero columns of rank q for groups of decreasing sizes, and whether they are proven best.

    There are none if time ran out first.
    """
    search = _ColumnSearch(sizes, q, clock)
    longest = sum(sizes) if sum(sizes) << q <= _LARGEST_TABLE else min(sum(sizes), _LONGEST_WHEN_LARGE)
    counts = np.zeros((longest + 1, 1), np.int64)
    counts[0, 0] = 1
    search.extend([], counts, [], np.zeros(2, bool))
    return search.best, search.exhaustive and longest == sum(sizes)


class _ColumnSearch:
    def __init__(self, sizes: Sequence[int], q: int, clock: Clock) -> None:
        self.sizes, self.q, self.clock = sizes, q, clock
        self.best: list[int] = []
        self.best_counts: list[int] = []
        self.work_left = _WORK
        self.exhaustive = True

    def extend(self, columns: list[int], counts: Ints, cells: list[int], barred: npt.NDArray[np.bool_]) -> None:
        """`cells` partitions the coordinates into interchangeable ones; `barred` lists columns already covered."""
        depth, size = len(columns), self.sizes[len(columns)]
        width = counts.shape[1]
        rank = width.bit_length() - 1
        self.work_left -= _NODE_OVERHEAD + counts.size * size
        if depth and size != self.sizes[depth - 1]:
            barred = np.zeros(width + 1, bool)
        # Column `width` stands for every column outside the span so far.
        allowed = ~barred
        allowed[[0, *columns]] = False
        allowed[width] &= rank < self.q
        allowed[:width] &= len(self.sizes) - depth > self.q - rank
        orbit = np.append(_orbits(width, cells), width)
        candidates = np.flatnonzero(allowed & (orbit == np.arange(width + 1)))
        padded = np.column_stack([counts, np.zeros(len(counts), np.int64)])
        totals = _with_group(padded[:, :1], padded[:, candidates], size)
        barred = barred.copy()
        for index in np.lexsort((-candidates, *totals[::-1])):
            column, total = int(candidates[index]), totals[:, index].tolist()
            if self.best and total >= self.best_counts:
                return
            if depth + 1 == len(self.sizes):
                self.best, self.best_counts = [*columns, column], total
                return
            if (self.best and self.work_left < 0) or (self.clock.expired and (self.best or width > _QUICK_WIDTH)):
                self.exhaustive = False
                return
            if column == width:
                self._add_dimension(columns, counts, cells, barred)
            else:
                split = [part for cell in cells for part in (cell & column, cell & ~column) if part]
                shifted = counts[:, np.arange(width) ^ column]
                self.extend([*columns, column], _with_group(counts, shifted, size), split, barred)
            if not self.exhaustive:
                return
            barred |= orbit == column

    def _add_dimension(self, columns: list[int], counts: Ints, cells: list[int], barred: npt.NDArray[np.bool_]) -> None:
        width, size = counts.shape[1], self.sizes[len(columns)]
        empty = np.zeros_like(counts)
        wider = _with_group(np.hstack([counts, empty]), np.hstack([empty, counts]), size)
        # Consecutive unit columns of equal groups can be exchanged.
        joins = bool(columns) and columns[-1] == width >> 1 and size == self.sizes[len(columns) - 1]
        cells = [*cells[:-1], cells[-1] | width] if joins else [*cells, width]
        self.extend([*columns, width], wider, cells, np.append(barred[:width], np.zeros(width + 1, bool)))


def _with_group(even: Ints, odd: Ints, size: int) -> Ints:
    """Counts after adding `size` equal columns: an even number of them cancels, an odd number shifts."""
    totals = even + np.zeros_like(odd)
    for taken in range(1, min(size + 1, len(totals))):
        totals[taken:] += comb(size, taken) * (odd if taken % 2 else even)[:-taken]
    return totals


def _orbits(width: int, cells: list[int]) -> Ints:
    """For each vector, the least one that permuting coordinates within cells reaches."""
    vectors, least = np.arange(width), np.zeros(width, np.int64)
    for cell in cells:
        bits = [1 << j for j in range(cell.bit_length()) if cell >> j & 1]
        least |= np.cumsum([0, *bits])[sum(vectors & bit != 0 for bit in bits)]
    return least
