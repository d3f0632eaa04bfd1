"""Place a requirements graph (the pattern) inside an estimability graph (the host).

The search branches only on factors that still have an unplaced partner. Once none has, the
rest is a bipartite matching of factors to free host vertices, and that matching is also kept
up at every step as a test. For a star with nine leaves it therefore tries the centre alone.

A placement that fails also rules out its mirror images. If A cannot go to vertex 3, it cannot
go to a free vertex with the same neighbours as 3, and a factor with the same partners as A
cannot go to either.

To get AB and AC from a host whose edges all meet at vertex 2, A has to go there:

>>> find_embedding([0b110, 0b001, 0b001], [0b100, 0b100, 0b011], Clock(1)) == (FOUND, [2, 0, 1])
True
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...runtime.bits import Ints, all_bits, as_words, lowest, popcount
from ...runtime.jit import FOUND, NONE, STOPPED, Clock, Control, exhausted, jitable
from .pruning import Matching, cover_fits, degrees_fit, find_twins, independent_set, match, mirrors_of, narrow
from .requirements import Pattern, make_pattern

__all__ = ["Pattern", "Work", "complete_mapping", "embed", "find_embedding", "make_pattern", "new_work"]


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
    twins: Ints  # from `find_twins`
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
    if not degrees_fit(pattern.with_degree, host, work.by_degree):
        return NONE
    neighbours, image, chosen = pattern.neighbours, work.image, work.chosen
    placement = Matching(image, work.owner, work.queue, work.came_from)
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
        alive = narrow(neighbours, host, domains, unplaced, free, work.by_degree)
        if alive and independent:
            alive = cover_fits(neighbours, pattern.by_degree, domains, unplaced, free & ~independent)
            alive = alive and _pairs_fit(neighbours, host, unplaced, free, depth, work)
        if alive and match(domains, unplaced, free, 0, placement) == 0:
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
            find_twins(host, work.twins, work.alike)
            independent = independent_set(host, work.twins)
            exhausted(control, n * n)
        depth -= 1
        u = chosen[depth]
        v = image[u]
        unplaced |= 1 << u
        free |= 1 << v
        mirrors = mirrors_of(v, free, work.twins, work.alike)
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
    of_pattern = Matching(work.pattern_image, work.pattern_owner, work.queue, work.came_from)
    of_host = Matching(work.host_image, work.host_owner, work.queue, work.came_from)
    needed = popcount(factors) - match(neighbours, factors, factors, len(host), of_pattern)
    spare = popcount(vertices) - needed
    return match(host, vertices, vertices, spare, of_host) <= spare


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
