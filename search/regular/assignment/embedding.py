"""Place a requirements graph (the pattern) inside an estimability graph (the host).

The search branches only on factors that still have an unplaced partner. Once none has, the
rest is a bipartite matching of factors to free host vertices, and that matching is also kept
up at every step as a test. For a star with nine leaves it therefore tries the centre alone.

Each factor has a *domain*, the word of the vertices still open to it. In the matching, one that finds them all
taken makes room by shifting others along a shortest path. Here factor 0 first takes vertex 0, and then moves on:

>>> matching = _Matching(*np.full((4, 2), -1))
>>> _match(np.array([0b11, 0b01]), left=0b11, right=0b11, may_fail=0, matching=matching)
0
>>> matching.image.tolist()
[1, 0]

An estimability graph has no edge inside a group, so it has large independent sets and many *twins*,
vertices with the same neighbours. Take a host with groups of five and two. A triangle fails in it
because at most one corner can lie in each group. Three separate interactions fail because each
needs a vertex of the small group. And once A has failed on one vertex of the large group, the other
four need not be tried.

Likewise, if A cannot go to vertex 3, neither can a factor with the same partners as A.

Throughout, `neighbours` and `host` hold a word of neighbours for each factor and each vertex, and `unplaced`
and `free` are the words of the factors and the vertices not yet used.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...runtime.bits import Ints, all_bits, as_words, fill, lowest, popcount
from ...runtime.jit import FOUND, NONE, STOPPED, Clock, Control, exhausted, jitable
from .requirements import Pattern, make_pattern

__all__ = ["Pattern", "Work", "complete_mapping", "embed", "find_embedding", "make_pattern", "new_work"]


class _Matching(NamedTuple):
    image: Ints  # for each left vertex, its right vertex or -1; start with -1 throughout
    owner: Ints  # for each right vertex in use, its left vertex
    queue: Ints  # scratch: the left vertices that the search for a path has reached
    came_from: Ints  # scratch: for each right vertex reached, the left vertex that wants it


class Work(NamedTuple):
    """The state of `embed`. Only `image` means anything outside it."""

    image: Ints  # for each factor, its vertex, or -1 if it has no partners
    owner: Ints  # for each vertex in use, its factor
    pattern_image: Ints  # with `pattern_owner`, a matching of the pattern's factors to their partners
    pattern_owner: Ints
    host_image: Ints  # with `host_owner`, a matching of the host's vertices to their neighbours
    host_owner: Ints
    queue: Ints  # scratch for the three matchings
    came_from: Ints
    chosen: Ints  # for each depth, the factor placed there
    twins: Ints  # from `_find_twins`
    alike: Ints
    by_degree: Ints  # scratch, with a place for each degree 0..n
    domains: Ints  # for each depth and factor, the word of the vertices not yet ruled out


def new_work(n: int) -> Work:
    of_length_n = np.empty((len(Work._fields) - 2, n), np.int64)
    return Work._make((*of_length_n, np.empty(n + 1, np.int64), np.empty((n + 1, n), np.int64)))


def complete_mapping(image: Sequence[int]) -> list[int]:
    """Give the factors without partners, marked -1, the vertices that are left."""
    spare = iter(sorted(set(range(len(image))).difference(image)))
    return [vertex if vertex >= 0 else next(spare) for vertex in image]


def find_embedding(graph: Sequence[int], host: Sequence[int], clock: Clock) -> tuple[int, list[int]]:
    """FOUND and the host vertex of each factor, or NONE or STOPPED."""
    n = len(graph)
    work = new_work(n)
    status = clock.run(embed, make_pattern(graph), as_words(host), work, small=n < 63)
    return status, complete_mapping(work.image.tolist()) if status == FOUND else []


@jitable
def embed(pattern: Pattern, host: Ints, work: Work, control: Control) -> int:
    """`host` has the word of each vertex's neighbours. On FOUND, the answer is in `work.image`."""
    n = len(host)
    if exhausted(control, n):
        return STOPPED
    if not _degrees_fit(pattern.with_degree, host, work.by_degree):
        return NONE
    neighbours, image, chosen = pattern.neighbours, work.image, work.chosen
    placement = _Matching(image, work.owner, work.queue, work.came_from)
    free, unplaced = all_bits(n), 0
    for u in range(n):
        image[u] = work.pattern_image[u] = work.host_image[u] = -1
        work.domains[0, u] = free & pattern.allowed[u]
        unplaced |= (neighbours[u] != 0) << u
    # Most searches never backtrack, so the host is studied, and the dearer tests begin, only when one does.
    independent = 0
    depth = 0
    while not exhausted(control, 4 * n):
        domains = work.domains[depth]
        alive = _narrow(neighbours, host, domains, unplaced, free, work.by_degree)
        if alive and independent:
            alive = _cover_fits(neighbours, pattern.by_degree, domains, unplaced, free & ~independent)
            alive = alive and _pairs_fit(neighbours, host, unplaced, free, depth, work)
        if alive and _match(domains, unplaced, free, 0, placement) == 0:
            u = _most_constrained(neighbours, domains, unplaced, pattern.branches)
            if u < 0:
                return FOUND
            v = _best_connected(host, domains[u], free)
            chosen[depth] = u
            image[u] = v
            work.owner[v] = u
            unplaced &= ~(1 << u)
            free &= ~(1 << v)
            depth += 1
            _place(neighbours[u], host[v], domains, work.domains[depth], unplaced)
            continue
        if depth == 0:
            return NONE
        if independent == 0:
            _find_twins(host, work.twins, work.alike)
            independent = _independent_set(host, work.twins)
            exhausted(control, n * n)
        depth -= 1
        u = chosen[depth]
        v = image[u]
        unplaced |= 1 << u
        free |= 1 << v
        mirrors = _mirrors_of(v, free, work.twins, work.alike)
        peers = pattern.peers[u] & unplaced
        while peers:
            peer = lowest(peers)
            peers &= peers - 1
            if neighbours[peer] & unplaced:
                work.domains[depth, peer] &= ~mirrors
    return STOPPED


@jitable
def _pairs_fit(neighbours: Ints, host: Ints, unplaced: int, free: int, depth: int, work: Work) -> bool:
    """What is left of the host needs a fractional matching as large as what is left of the pattern has."""
    factors, vertices = unplaced, free
    for level in range(depth):
        u = work.chosen[level]
        if neighbours[u] & unplaced:
            factors |= 1 << u
            vertices |= 1 << work.image[u]
    of_pattern = _Matching(work.pattern_image, work.pattern_owner, work.queue, work.came_from)
    of_host = _Matching(work.host_image, work.host_owner, work.queue, work.came_from)
    needed = popcount(factors) - _match(neighbours, factors, factors, len(host), of_pattern)
    spare = popcount(vertices) - needed
    return _match(host, vertices, vertices, spare, of_host) <= spare


@jitable
def _place(partners: int, adjacent: int, domains: Ints, narrowed: Ints, unplaced: int) -> None:
    """Copy `domains` to `narrowed`, where a placed factor's `partners` keep only the vertices `adjacent` to its own."""
    while unplaced:
        u = lowest(unplaced)
        unplaced &= unplaced - 1
        narrowed[u] = domains[u] & adjacent if partners & 1 << u else domains[u]


@jitable
def _most_constrained(neighbours: Ints, domains: Ints, unplaced: int, branches: int) -> int:
    """The factor with the fewest choices per unplaced partner, or -1 if none has such a partner."""
    best, best_size, best_degree = -1, 1, 0
    rest = unplaced & branches
    while rest:
        u = lowest(rest)
        rest &= rest - 1
        size = popcount(domains[u])
        degree = popcount(neighbours[u] & unplaced)
        if size * best_degree < best_size * degree:
            best, best_size, best_degree = u, size, degree
    return best


@jitable
def _best_connected(host: Ints, candidates: int, free: int) -> int:
    """The candidate with the most free neighbours."""
    best = best_degree = -1
    while candidates:
        v = lowest(candidates)
        candidates &= candidates - 1
        degree = popcount(host[v] & free)
        if degree > best_degree:
            best, best_degree = v, degree
    return best


@jitable
def _degrees_fit(with_degree: Ints, host: Ints, counts: Ints) -> bool:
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
def _narrow(neighbours: Ints, host: Ints, domains: Ints, unplaced: int, free: int, at_least: Ints) -> bool:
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
def _cover_fits(neighbours: Ints, by_degree: Ints, domains: Ints, unplaced: int, outside: int) -> bool:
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
def _find_twins(host: Ints, twins: Ints, alike: Ints) -> None:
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
def _independent_set(host: Ints, twins: Ints) -> int:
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
def _mirrors_of(v: int, free: int, twins: Ints, alike: Ints) -> int:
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


@jitable
def _match(domains: Ints, left: int, right: int, may_fail: int, matching: _Matching) -> int:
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
def _augment(start: int, domains: Ints, right: int, vacant: int, matching: _Matching) -> int:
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
