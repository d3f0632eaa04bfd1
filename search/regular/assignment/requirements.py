"""What a search is asked for: its aims, and a requirements graph that is studied once and tried in many hosts.

In the path A - B - C - D the *leaves* A and D need no branching, since a matching can place them
once B and C are fixed. B and C are *peers*: turning the path round exchanges them, so a vertex
where B fails is of no use to C either.

>>> pattern = make_pattern([0b0010, 0b0101, 0b1010, 0b0100])
>>> bin(pattern.branches), bin(pattern.peers[1])
('0b110', '0b110')
"""

from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from ...runtime.bits import Ints, as_words, members, signed, word_of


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
