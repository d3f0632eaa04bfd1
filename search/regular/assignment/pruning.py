"""Reasons why a partial embedding cannot be completed, and which other choices fail with it.

An estimability graph has no edge inside a group, so it has large independent sets and many *twins*,
vertices with the same neighbours. Take a host with groups of five and two. A triangle fails in it
because at most one corner can lie in each group. Three separate interactions fail because each
needs a vertex of the small group. And once A has failed on one vertex of the large group, the other
four need not be tried.

Throughout, `neighbours` and `host` hold a word of neighbours for each factor and each vertex,
`domains` the word of the vertices still open to each factor, and `unplaced` and `free` are the words
of the factors and the vertices not yet used.

Bipartite matching on bit words.

Each left vertex has a *domain*, the word of the right vertices that it may take. One that finds
them all taken makes room by shifting others along a shortest path. Here vertex 0 first takes right
vertex 0, and then moves on so that vertex 1 can have it:

>>> import numpy as np
>>> matching = Matching(*np.full((4, 2), -1))
>>> match(np.array([0b11, 0b01]), left=0b11, right=0b11, may_fail=0, matching=matching)
0
>>> matching.image.tolist()
[1, 0]
"""

from typing import NamedTuple

from ...runtime.bits import Ints, all_bits, fill, lowest, popcount
from ...runtime.jit import jitable


@jitable
def degrees_fit(with_degree: Ints, host: Ints, counts: Ints) -> bool:
    """Whether, for each d, the host has `with_degree[d]` vertices of degree d or more. `counts` is scratch."""
    fill(counts, 0)
    for word in host:
        counts[popcount(word)] += 1
    total = 0
    for degree in range(len(host) - 1, 0, -1):
        total += counts[degree]
        if total < with_degree[degree]:
            return False
    return True


@jitable
def narrow(neighbours: Ints, host: Ints, domains: Ints, unplaced: int, free: int, at_least: Ints) -> bool:
    """A factor needs a free vertex with as many free neighbours as it has unplaced partners.

    Drops the others from `domains`, and returns False if that empties one. `at_least` is scratch.
    """
    fill(at_least, 0)
    rest = free
    while rest:
        v = lowest(rest)
        rest &= rest - 1
        at_least[popcount(host[v] & free)] |= 1 << v
    for degree in range(len(host) - 1, -1, -1):
        at_least[degree] |= at_least[degree + 1]
    rest = unplaced
    while rest:
        u = lowest(rest)
        rest &= rest - 1
        domains[u] &= at_least[popcount(neighbours[u] & unplaced)]
        if domains[u] == 0:
            return False
    return True


@jitable
def cover_fits(neighbours: Ints, by_degree: Ints, domains: Ints, unplaced: int, outside: int) -> bool:
    """All but one factor of a clique must lie `outside` an independent set of the host."""
    needed, rest = 0, unplaced
    for u in by_degree:
        if rest & 1 << u and domains[u] & ~outside == 0:
            rest &= ~(1 << u)
            needed += 1
    # The other factors are split greedily into cliques.
    for u in by_degree:
        if rest & 1 << u:
            rest &= ~(1 << u)
            common = neighbours[u] & rest
            while common:
                other = lowest(common)
                rest &= ~(1 << other)
                common &= neighbours[other]
                needed += 1
    return needed <= popcount(outside)


@jitable
def find_twins(host: Ints, twins: Ints, alike: Ints) -> None:
    """Write each vertex's class of twins to `twins`, and to `alike` the classes that can be exchanged with it."""
    n = len(host)
    for v in range(n):
        word = 0
        for w in range(n):
            word |= (host[v] == host[w]) << w
        twins[v] = word
    for v in range(n):
        word = 0
        for w in range(n):
            same_outside = (host[v] ^ host[w]) & ~(twins[v] | twins[w]) == 0
            same_size = popcount(twins[v]) == popcount(twins[w])
            word |= (same_outside & same_size) << w
        alike[v] = word


@jitable
def independent_set(host: Ints, twins: Ints) -> int:
    """The word of many vertices with no edge between them: classes of twins, least connected first."""
    independent, rest = 0, all_bits(len(host))
    while rest:
        best, best_degree = 0, len(host)
        candidates = rest
        while candidates:
            v = lowest(candidates)
            candidates &= ~twins[v]
            degree = popcount(host[v] & rest)
            if degree < best_degree:
                best, best_degree = v, degree
        independent |= twins[best]
        rest &= ~(twins[best] | host[best])
    return independent


@jitable
def mirrors_of(v: int, free: int, twins: Ints, alike: Ints) -> int:
    """Vertices that a symmetry of the host exchanges with `v` while fixing all that are in use."""
    mirrors = twins[v]
    # Two whole classes can change places only if both are free.
    rest = alike[v] if twins[v] & ~free == 0 else 0
    while rest:
        other = twins[lowest(rest)]
        rest &= ~other
        if other & ~free == 0:
            mirrors |= other
    return mirrors


class Matching(NamedTuple):
    image: Ints  # for each left vertex, its right vertex or -1; start with -1 throughout
    owner: Ints  # for each right vertex in use, its left vertex
    queue: Ints  # scratch: the left vertices that the search for a path has reached
    came_from: Ints  # scratch: for each right vertex reached, the left vertex that wants it


@jitable
def match(domains: Ints, left: int, right: int, may_fail: int, matching: Matching) -> int:
    """Match the word `left` into its domains within `right`, keeping what still holds of the last matching.

    Returns how many stay unmatched, and gives up once that exceeds `may_fail`.
    """
    image, owner = matching.image, matching.owner
    unmatched, vacant = 0, right
    while left:
        u = lowest(left)
        left &= left - 1
        v = image[u]
        if v >= 0 and domains[u] & right & 1 << v and owner[v] == u:
            vacant &= ~(1 << v)
        else:
            image[u] = -1
            unmatched |= 1 << u
    failed = 0
    while unmatched and failed <= may_fail:
        v = _augment(lowest(unmatched), domains, right, vacant, matching)
        unmatched &= unmatched - 1
        if v < 0:
            failed += 1
        else:
            vacant &= ~(1 << v)
    return failed


@jitable
def _augment(start: int, domains: Ints, right: int, vacant: int, matching: Matching) -> int:
    """Match `start` by shifting others along a shortest path; return the vertex newly used, or -1."""
    image, owner, queue, came_from = matching
    queue[0] = start
    head, tail = 0, 1
    seen = ~right
    while head < tail:
        u = queue[head]
        head += 1
        if domains[u] & vacant:
            v = end = lowest(domains[u] & vacant)
            while True:
                released = image[u]
                image[u] = v
                owner[v] = u
                if u == start:
                    return end
                u, v = came_from[released], released
        reached = domains[u] & ~seen
        seen |= reached
        while reached:
            v = lowest(reached)
            reached &= reached - 1
            came_from[v] = u
            queue[tail] = owner[v]
            tail += 1
    return -1
