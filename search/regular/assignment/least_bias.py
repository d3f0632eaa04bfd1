"""Place factors on the columns of a blocked fraction, so that required interactions have the least bias.

An interaction of two columns belongs to the alias chain named by the sum of their points. A required
interaction needs a chain of its own that holds no main effect and is not lost to blocks. Its *bias*
is the number of other interactions in that chain. On the points 1, 2, 4, 7 the chains are

    3: 1+2 = 4+7        5: 1+4 = 2+7        6: 2+4 = 1+7

so AB and AC can be had with a bias of 2. So can AB, AC and AD, with 3. But AB and CD cannot, since
they share a chain wherever the factors go.

The search is branch and bound: put one factor on one column, or rule that out. What is still to be
placed costs at least the cheapest chains that it could reach. Ruling a choice out also rules out its
mirror images under symmetries of the requirements and of the design.

`embedding` is quicker where no bias is allowed and no factor is held constant within blocks.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...runtime.bits import Ints, all_bits, as_words, copy, fill, lowest, members, popcount, word_of
from ...runtime.jit import FOUND, NONE, STOPPED, Control, exhausted, jitable
from ..blockings import Visit, constant_factors, count_sums, other_groups

ANY_BIAS = 1 << 20
_OUT_OF_REACH = 1 << 30


class Wishes(NamedTuple):
    """The request. A *word* has a bit for each factor, or for each column."""

    partners: Ints  # for each factor, the word of those with which its interaction is required
    peers: Ints  # for each factor, the word of those that could take its part
    allowed: Ints  # for each factor, the word of the columns open to it
    to_place: int  # the word of the factors that matter; the others take what is left
    held: int  # the word of the factors that must be constant within blocks


class _Chains(NamedTuple):
    """The design. `load_chains` describes the fraction, and `load_blocks` its blocking."""

    size: Ints  # for each sum of two points, how many interactions have it; negative if a main effect does too
    free_of_mains: Ints  # for each column, the word of its partners in interactions that no main effect hides
    usable: Ints  # the same, less those lost to blocks
    group: Ints  # for each column, the word of those with its column of X
    in_block: Ints  # for each run, 1 if it is in the principal block
    for_held: Ints  # one word: the columns open to held factors
    for_others: Ints  # one word: the columns open to the other factors


class Placing(NamedTuple):
    """The whole state of the search."""

    wishes: Wishes
    chains: _Chains
    image: Ints  # the result: each factor's column, or -1 if it does not matter
    bias: Ints  # one number: the bias of `image`
    column: Ints  # each factor's column in the placement being tried
    taken: Ints  # for each chain, 1 if a required interaction has it
    domains: Ints  # for each depth and factor, the word of the columns not yet ruled out
    chosen: Ints  # for each depth, the factor placed there
    cheapest: Ints  # for each unplaced factor, the column that adds least bias
    n_by_bias: Ints  # scratch: how many chains within reach have each bias
    met: Ints  # scratch: for each chain, the last count in which it was met; entry 0 numbers the counts


def new_placing(graph: Sequence[int], held: Sequence[int], k: int, pinned: Sequence[int] = ()) -> Placing:
    """`pinned`, if given, fixes every factor's column."""
    n = len(graph)
    to_place = word_of(factor for factor in range(n) if graph[factor] or pinned)
    wishes = Wishes(
        as_words(graph),
        as_words(_peers(graph, word_of(held))),
        as_words([1 << column for column in pinned] or [-1] * n),
        *as_words([to_place, word_of(held)]).tolist(),
    )

    def zeros(*shape: int) -> Ints:
        return np.zeros(shape, np.int64)

    chains = _Chains(zeros(1 << k), zeros(n), zeros(n), zeros(n), zeros(1 << k), zeros(1), zeros(1))
    return Placing(
        wishes,
        chains,
        image=zeros(n),
        bias=zeros(1),
        column=zeros(n),
        taken=zeros(1 << k),
        domains=zeros(n + 1, n),
        chosen=zeros(n),
        cheapest=zeros(n),
        n_by_bias=zeros(n),
        met=zeros(1 << k),
    )


def _peers(graph: Sequence[int], held: int) -> list[int]:
    """Two factors can be exchanged if they have the same partners, or each has one that has no other."""
    classes: dict[tuple[object, ...], int] = {}
    for factor, partners in enumerate(graph):
        is_held = held >> factor & 1
        kinds: list[tuple[object, ...]] = [(is_held, partners), (is_held, partners | 1 << factor)]
        if partners.bit_count() == 1 and graph[partners.bit_length() - 1] == 1 << factor:
            kinds.append((is_held, "lone pair", bool(held & partners)))
        for kind in kinds:
            classes[kind] = classes.get(kind, 0) | 1 << factor
    peers = [0] * len(graph)
    for word in classes.values():
        for factor in members(word):
            peers[factor] |= word
    return peers


@jitable
def load_chains(chains: _Chains, points: Ints) -> None:
    """Describe a fraction as if it were not blocked, and any factor could go anywhere."""
    count_sums(points, chains.size)
    for point in points:
        chains.size[point] *= -1
    for column in range(len(points)):
        partners = 0
        for other in range(len(points)):
            partners |= (chains.size[points[column] ^ points[other]] > 0) << other
        chains.free_of_mains[column] = partners
        chains.usable[column] = partners
    fill(chains.group, -1)
    chains.for_held[0] = -1
    chains.for_others[0] = -1


@jitable
def load_blocks(chains: _Chains, visit: Visit) -> None:
    """Add the blocking that `visit` has reached."""
    constant = constant_factors(visit)
    chains.for_held[0] = constant
    chains.for_others[0] = ~constant
    for column in range(len(visit.points)):
        others = other_groups(visit, column)
        chains.group[column] = ~others
        # An interaction of two held factors is tested between blocks.
        chains.usable[column] = chains.free_of_mains[column] & (others | constant)
    fill(chains.in_block, 0)
    last = visit.rows[len(visit.rows) - 1]
    for run in visit.half_block:
        chains.in_block[run] = 1
        chains.in_block[run ^ last] = 1


@jitable
def place(placing: Placing, visit: Visit, enough: int, most: int, control: Control) -> int:
    """Find the placement of least bias, or any that is `enough` or less. NONE if all exceed `most`.

    On FOUND, the answer is in `placing.image` and `placing.bias`. The visit's runs must be listed.
    """
    wishes, chains, column = placing.wishes, placing.chains, placing.column
    n = len(column)
    for factor in range(n):
        columns = chains.for_held[0] if wishes.held & 1 << factor else chains.for_others[0]
        placing.domains[0, factor] = wishes.allowed[factor] & columns
    fill(column, -1)
    fill(placing.taken, 0)
    unplaced, free = wishes.to_place, all_bits(n)
    status, depth, bias = NONE, 0, 0
    while True:
        if exhausted(control, 3 * n * n if unplaced else n):
            return STOPPED
        domains = placing.domains[depth]
        factor = -1
        if unplaced:
            factor = _next_factor(placing, visit.points, domains, unplaced, free, most - bias)
        elif bias <= most:
            copy(column, placing.image)
            placing.bias[0] = bias
            status, most = FOUND, bias - 1
        if factor >= 0:
            column[factor] = placing.cheapest[factor]
            unplaced &= ~(1 << factor)
            free &= ~(1 << column[factor])
            bias += _mark_chains(placing, visit.points, factor, unplaced, 1)
            placing.chosen[depth] = factor
            depth += 1
            copy(domains, placing.domains[depth])
            continue
        if depth == 0 or (status == FOUND and most < enough):
            return status
        depth -= 1
        factor = placing.chosen[depth]
        bias -= _mark_chains(placing, visit.points, factor, unplaced, 0)
        unplaced |= 1 << factor
        free |= 1 << column[factor]
        mirrors = _mirrors(chains, visit, column[factor], free)
        for peer in range(n):
            same_placed_partners = (wishes.partners[factor] ^ wishes.partners[peer]) & ~unplaced == 0
            if wishes.peers[factor] & 1 << peer and same_placed_partners:
                placing.domains[depth, peer] &= ~mirrors


@jitable
def _mark_chains(placing: Placing, points: Ints, factor: int, unplaced: int, taken: int) -> int:
    """Take or release the chains of the factor's interactions with placed partners; return their bias."""
    bias = 0
    partners = placing.wishes.partners[factor] & ~unplaced
    while partners:
        chain = points[placing.column[factor]] ^ points[placing.column[lowest(partners)]]
        partners &= partners - 1
        placing.taken[chain] = taken
        bias += placing.chains.size[chain] - 1
    return bias


@jitable
def _next_factor(placing: Placing, points: Ints, domains: Ints, unplaced: int, free: int, budget: int) -> int:
    """The factor with the fewest choices, or -1 if the rest cannot be placed within `budget` more bias."""
    partners = placing.wishes.partners
    best, best_size, best_degree = -1, 0, 0
    by_unplaced = 0  # two bounds on the interactions between placed and unplaced factors, one from each end
    by_placed = 0
    n_between = 0
    n_inner_ends = 0  # twice the number of required interactions of two unplaced factors
    waiting = 0  # the columns of placed factors that have unplaced partners
    reachable = 0
    for factor in range(len(points)):
        n_open = popcount(partners[factor] & unplaced)
        if unplaced & 1 << factor:
            by_unplaced += _narrow(placing, points, domains, factor, unplaced, free, budget)
            if by_unplaced > budget:
                return -1
            n_inner_ends += n_open
            reachable |= domains[factor]
            size, degree = popcount(domains[factor]), popcount(partners[factor])
            if best < 0 or size * best_degree < best_size * degree:
                best, best_size, best_degree = factor, size, degree
        elif n_open:
            own = 1 << placing.column[factor]
            by_placed += _cheapest_chains(placing, points, own, free, n_open)
            n_between += n_open
            waiting |= own
    n_inner = n_inner_ends >> 1
    if popcount(reachable) < popcount(unplaced):
        return -1
    if max(by_unplaced, by_placed) + _cheapest_chains(placing, points, reachable, reachable, n_inner) > budget:
        return -1
    if _cheapest_chains(placing, points, waiting | reachable, reachable, n_between + n_inner) > budget:
        return -1
    return best


@jitable
def _narrow(placing: Placing, points: Ints, domains: Ints, factor: int, unplaced: int, free: int, budget: int) -> int:
    """Drop the columns that an unplaced factor cannot take; return the least bias that the others would add."""
    chains = placing.chains
    partners = placing.wishes.partners[factor]
    least, most_room = _OUT_OF_REACH, 0
    candidates = domains[factor] & free
    domains[factor] = 0
    while candidates:
        column = lowest(candidates)
        candidates &= candidates - 1
        room = popcount(chains.usable[column] & free)
        bias = 0 if room >= popcount(partners & unplaced) else _OUT_OF_REACH
        placed = partners & ~unplaced
        while placed:
            other = placing.column[lowest(placed)]
            placed &= placed - 1
            chain = points[column] ^ points[other]
            is_open = chains.usable[column] & 1 << other != 0 and placing.taken[chain] == 0
            bias += chains.size[chain] - 1 if is_open else _OUT_OF_REACH
        if bias <= budget:
            domains[factor] |= 1 << column
            if bias < least or (bias == least and room > most_room):
                least, most_room = bias, room
                placing.cheapest[factor] = column
    return least


@jitable
def _cheapest_chains(placing: Placing, points: Ints, left: int, right: int, count: int) -> int:
    """The least bias of `count` different open chains that join a column of `left` to one of `right`."""
    if count == 0:
        return 0
    met, n_by_bias = placing.met, placing.n_by_bias
    met[0] += 1
    fill(n_by_bias, 0)
    while left:
        column = lowest(left)
        left &= left - 1
        others = placing.chains.usable[column] & right
        while others:
            chain = points[column] ^ points[lowest(others)]
            others &= others - 1
            n_by_bias[placing.chains.size[chain] - 1] += met[chain] != met[0] and placing.taken[chain] == 0
            met[chain] = met[0]
    total = 0
    for bias in range(len(n_by_bias)):
        used = min(count, n_by_bias[bias])
        total += used * bias
        count -= used
    return _OUT_OF_REACH if count else total


@jitable
def _mirrors(chains: _Chains, visit: Visit, column: int, free: int) -> int:
    """The free columns that a symmetry of the design exchanges with this one, while fixing those in use.

    The symmetries tried add one vector to every point that is high in some run, and fix the others.
    The blocks survive that if the vector is confounded with them, or the run is in the principal block.
    """
    points = visit.points
    mirrors = 1 << column
    for run in range(len(visit.runs)):
        moved = visit.runs[run]
        if moved & ~free or moved & 1 << column == 0:
            continue
        others = moved & ~mirrors
        if chains.in_block[run] == 0:
            others &= chains.group[column]
        while others:
            other = lowest(others)
            others &= others - 1
            shift = points[column] ^ points[other]
            if 2 * abs(chains.size[shift]) >= popcount(moved) and _is_closed(points, moved, shift):
                mirrors |= 1 << other
    return mirrors


@jitable
def _is_closed(points: Ints, columns: int, shift: int) -> bool:
    """Whether adding `shift` to the points of these columns only reorders them."""
    while columns:
        wanted = points[lowest(columns)] ^ shift
        columns &= columns - 1
        rest = columns
        while rest and points[lowest(rest)] != wanted:
            rest &= rest - 1
        if rest == 0:
            return False
        columns &= ~(1 << lowest(rest))
    return True
