"""A requirements graph, studied once before it is tried in many hosts.

In the path A - B - C - D the *leaves* A and D need no branching, since a matching can place them
once B and C are fixed. B and C are *peers*: turning the path round exchanges them, so a vertex
where B fails is of no use to C either.

>>> pattern = make_pattern([0b0010, 0b0101, 0b1010, 0b0100])
>>> bin(pattern.branches), bin(pattern.peers[1])
('0b110', '0b110')

What a search is asked for, beyond the requirements graph.

Put a graph in a nearly canonical form, so that most isomorphic graphs become equal.

Vertices start with their degrees as colours, and each round mixes in the colours of the neighbours.
On the path a - b - c - d - e the degrees tell {a, e} from {b, c, d}, and one round sets c apart.
Where vertices still share a colour, one is singled out and the colours are refined again. Last, the
vertices are numbered in order of colour.

Equal forms prove two graphs isomorphic. Unequal ones prove nothing, but unequal invariants do.
"""

from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from ...runtime.bits import Ints, as_words, members, mix, popcount, signed, word_of
from ...runtime.jit import jitable


class Pattern(NamedTuple):
    neighbours: Ints  # for each factor, the word of its partners
    peers: Ints  # for each factor, the word of those that a symmetry of the graph exchanges with it
    with_degree: Ints  # for each d, how many factors have at least d partners
    by_degree: Ints  # the factors that have partners, fewest partners first
    allowed: Ints  # for each factor, the word of the host vertices open to it: all, or else one each
    branches: int  # the word of the factors that the search branches on; the matching places the others


def make_pattern(graph: Sequence[int], pinned: Sequence[int] = ()) -> Pattern:
    """`graph` has the word of each factor's partners. `pinned`, if given, fixes every factor's vertex."""
    n = len(graph)
    degrees = [word.bit_count() for word in graph]
    active = [u for u in range(n) if graph[u]]
    inner = [u for u in active if degrees[u] > 1]
    ends = [u for u in active if degrees[u] == 1]
    leaves = word_of(ends)
    lone_ends = [u for u in ends if graph[u] & leaves]
    # An interaction that shares no factor with another needs one of its two ends placed.
    first_ends = [u for u in lone_ends if graph[u] > 1 << u]
    of_degree = [0] * (n + 1)
    for degree in degrees:
        of_degree[degree] += 1
    allowed = [1 << vertex for vertex in pinned] or [-1] * n
    words = as_words([*graph, *_peers(graph, inner, leaves, word_of(lone_ends)), *allowed])
    return Pattern(
        neighbours=words[:n],
        peers=words[n : 2 * n],
        with_degree=np.array(list(accumulate(of_degree[::-1]))[::-1], np.int64),
        by_degree=np.array(sorted(active, key=degrees.__getitem__), np.int64),
        allowed=words[2 * n :],
        branches=signed(word_of(inner + first_ends)),
    )


def _peers(graph: Sequence[int], inner: Sequence[int], leaves: int, lone_ends: int) -> list[int]:
    """Inner factors are peers if they have equally many leaves and the same other partners, each other aside."""
    classes: dict[tuple[int, int], int] = {}
    for u in inner:
        others = graph[u] & ~leaves
        for partners in (others, others | 1 << u):
            kind = (partners, graph[u].bit_count())
            classes[kind] = classes.get(kind, 0) | 1 << u
    peers = [lone_ends if lone_ends >> u & 1 else 1 << u for u in range(len(graph))]
    for word in classes.values():
        for u in members(word):
            peers[u] |= word
    return peers


class Aims(NamedTuple):
    resolution: int = 4  # the least that is accepted
    clear: bool = True  # if False, a required interaction may be aliased with those that are not required
    aberration: bool = False  # rank by aberration, not by estimable interactions
    held: tuple[int, ...] = ()  # the factors that are constant within blocks


DEFAULT_AIMS = Aims()


class Relabelling(NamedTuple):
    """Each array has one value per vertex."""

    graph: Ints  # the word of its neighbours; the caller writes these
    form: Ints  # the same, after relabelling
    colours: Ints
    mixed: Ints  # the colours of the round before, scrambled
    labels: Ints


def new_relabelling(n: int) -> Relabelling:
    return Relabelling(*np.empty((len(Relabelling._fields), n), np.int64))


@jitable
def relabel(work: Relabelling) -> int:
    """Write `work.graph`, ordered by refined colours, to `work.form`; return an invariant of the graph."""
    graph, colours, labels = work.graph, work.colours, work.labels
    n = len(graph)
    for v in range(n):
        colours[v] = popcount(graph[v])
    _refine(work)
    invariant = _refine(work)
    for attempt in range(n):
        tied = _first_tie(graph, colours)
        if tied < 0:
            break
        for v in range(n):
            colours[v] += (graph[v] == graph[tied]) * (attempt + 1)
        _refine(work)
    for v in range(n):
        n_before = 0
        for w in range(n):
            n_before += (colours[w] < colours[v]) | ((colours[w] == colours[v]) & (w < v))
        labels[v] = n_before
    for v in range(n):
        neighbours = 0
        for w in range(n):
            neighbours |= (graph[v] >> w & 1) << labels[w]
        work.form[labels[v]] = neighbours
    return invariant


@jitable
def _refine(work: Relabelling) -> int:
    """Mix its neighbours' colours into each vertex's; return a digest of all colours, in any order."""
    graph, colours, mixed = work.graph, work.colours, work.mixed
    for v in range(len(graph)):
        mixed[v] = mix(colours[v])
    digest = 0
    for v in range(len(graph)):
        colour = 3 * mix(mixed[v])
        for w in range(len(graph)):
            colour += mixed[w] & -(graph[v] >> w & 1)
        colours[v] = colour
        digest += mix(colour)
    return digest


@jitable
def _first_tie(graph: Ints, colours: Ints) -> int:
    """A vertex of the least colour that also holds a vertex other than its twins, or -1."""
    tied = -1
    for v in range(len(graph)):
        if tied < 0 or colours[v] < colours[tied]:
            shared = 0
            for w in range(v):
                shared |= (colours[w] == colours[v]) & (graph[w] != graph[v])
            if shared:
                tied = v
    return tied
