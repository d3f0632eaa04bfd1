"""Find the *shortlist*: the designs that lose at most a given number of pairs and that no other covers.

If the pairs that one design loses can be renamed to lie among those that a second loses, the first
serves every request that the second does. If the first also ranks ahead, it *covers* the second,
which can then never win. A design that loses only AB, for instance, covers all that rank behind it
and lose any pair at all. One that loses AB and CD does not cover one that loses AB, AC and BC.

Blocks of 4 confound so many pairs that fraction and blocking are grown together. For larger blocks
the fractions are grown alone, since blocks only add to a fraction's loss, and are then blocked in
every way. Of the designs for six factors in 32 runs and blocks of 4 that lose at most six pairs,
three are left, with the profiles (2, 2, 2), (3, 2, 1) and (4, 1, 1):

>>> found = dict(find_shortlists(5, {6: {2: 6}}))
>>> found[6][2].loss.tolist()
[3, 4, 6]

Shards are pure functions of arrays, cut at fixed sizes, so the result does not depend on where they run. Covering is
transitive, so sifting parts of a list and then their union leaves the same designs as sifting the whole list.

A design is worth growing only if it can still become one that loses few pairs. A factor's *share* is the
number of lost pairs that hold it. Take a design apart by always dropping the *worst* factor: the
one with the largest share among those in some defining word, so that the runs stay as many.
Read backwards, that chain builds the design, and each step obeys three rules:

1. The loss rises by at least the new factor's share, since lost pairs stay lost.
2. That share is at least the worst share before the step, for the same reason.
3. That share is at least the mean share, 2 * loss / factors, unless both are tiny.

For example, 18 factors that lose 30 pairs, with a worst share of 5, lose at least 35 with one
factor more and at least 40 with two. If the aim is 20 factors and a loss of 39, they can go.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from math import comb

import numpy as np

from ..runtime.bits import Ints
from ..runtime.jit import FOUND, Control, call, new_control
from .algebra import pairs_between
from .assignment.embedding import Pattern, Work, embed, make_pattern, new_work
from .shortlist_growth import Designs, blocked, grow, joined, lost_graphs, ranking_order

Limits = Mapping[int, Mapping[int, int]]  # the greatest loss, by number of factors and then by q
Mapper = Callable[[Callable[[Designs], Designs], Iterable[Designs]], Iterable[Designs]]

_GROWN_TOGETHER = 2  # q
_DESIGNS_PER_SHARD = 20_000
_FRACTIONS_PER_SHARD = 50

_NOTHING = -1  # an allowance that no design meets


def sift(designs: Designs, k: int, q: int) -> Designs:
    """The designs that no other covers, in ranking order."""
    graphs = lost_graphs(designs, k)
    alive = np.ones(designs.n_designs, np.int64)
    work = new_work(designs.points.shape[1])
    kept: list[int] = []
    # Most designs are covered by one that loses less, and so need never be ranked.
    for loss in np.unique(designs.loss):
        lines = np.flatnonzero(alive & (designs.loss == loss))
        for line in lines[ranking_order(designs.take(lines), k, q)].tolist():
            if alive[line]:
                kept.append(line)
                call(_strike, make_pattern(graphs[line].tolist()), graphs, alive, work, new_control())
    return designs.take(np.array(kept, np.int64))


def _strike(pattern: Pattern, graphs: Ints, alive: Ints, work: Work, control: Control) -> None:
    """Clear `alive` for each line of `graphs` that holds the pattern, which includes the pattern's own."""
    for line in range(len(graphs)):
        if alive[line] and embed(pattern, graphs[line], work, control) == FOUND:
            alive[line] = 0


def find_shortlists(k: int, limits: Limits, mapper: Mapper = map) -> Iterator[tuple[int, dict[int, Designs]]]:
    """Each number of factors in `limits`, rising, with its shortlist for each q in ranking order.

    Numbers of factors exceed k, and q runs from 2 to k. `mapper` runs the shards and keeps their order.
    """
    together = {n: by_q.get(_GROWN_TOGETHER, -1) for n, by_q in limits.items()}
    alone = {n: max((by_q[q] for q in by_q if q != _GROWN_TOGETHER), default=-1) for n, by_q in limits.items()}
    in_fours = grown(k, _GROWN_TOGETHER, together, mapper)
    unblocked = grown(k, k, alone, mapper)
    for (n, designs), (_, fractions) in zip(in_fours, unblocked, strict=True):
        found = {}
        for q, limit in sorted(limits[n].items()):
            if q == _GROWN_TOGETHER:
                sifted = mapper(partial(sift, k=k, q=q), designs.batches(_DESIGNS_PER_SHARD))
            else:
                shards = fractions.take(fractions.loss <= limit).batches(_FRACTIONS_PER_SHARD)
                sifted = mapper(partial(_sifted_blockings, k=k, q=q, limit=limit), shards)
            found[q] = sift(joined(sifted), k, q)
        yield n, found


def grown(k: int, q: int, limits: Mapping[int, int], mapper: Mapper = map) -> Iterator[tuple[int, Designs]]:
    """Each number of factors n in `limits`, with every design that loses at most `limits[n]` pairs.

    q is 2, or else k for the fractions alone.
    """
    designs = {k: _unblocked_full_factorial, _GROWN_TOGETHER: _full_factorials_in_fours}[q](k)
    for n, allowed in sorted(allowances(k, limits).items()):
        designs = joined(mapper(partial(grow, k=k, allowed=allowed), designs.batches(_DESIGNS_PER_SHARD)))
        if n in limits:
            yield n, designs.take(designs.loss.astype(np.int64) <= limits[n])


def _sifted_blockings(fractions: Designs, k: int, q: int, limit: int) -> Designs:
    kept = [sift(blocked(points, k, q, limit), k, q) for points in fractions.points]
    return sift(joined([fractions.take(slice(0)), *kept]), k, q)


def _unblocked_full_factorial(k: int) -> Designs:
    units = np.array([[1 << basic for basic in range(k)]], np.uint16)
    return Designs(units, units, np.zeros(1, np.uint16))


def _full_factorials_in_fours(k: int) -> Designs:
    """One blocking for each profile: any order of the three columns of X gives the same blocks."""
    sizes = [(a, b, k - a - b) for a in range(1, k) for b in range(1, a + 1) if 0 <= k - a - b <= b]
    columns = np.array([np.repeat([1, 2, 3], profile) for profile in sizes], np.uint16)
    loss = np.array([k * (k - 1) // 2 - pairs_between(profile) for profile in sizes], np.uint16)
    return Designs(np.repeat(_unblocked_full_factorial(k).points, len(sizes), axis=0), columns, loss)


def _most_outside_words(k: int, n: int) -> int:
    """The most factors that can be in no defining word, in a fraction of n > k factors.

    Each takes a dimension to itself, and resolution IV needs twice as many runs as factors for the rest.
    """
    return max((count for count in range(k) if 2 * (n - count) <= 1 << k - count), default=0)


def _least_next_loss(k: int, n: int, loss: int, share: int) -> tuple[int, int]:
    """Lower bounds on the loss and the worst share after a design of n factors gains one."""
    # A factor in no word loses only its pairs with its own group. If any of that group is in a word,
    # that one's share is as large. So a share above the worst one needs a whole group outside the words.
    unseen_share = _most_outside_words(k, n + 1) - 1
    while 2 * (loss + share) > (n + 1) * max(share, unseen_share):
        share += 1
        if share > n:  # no factor has so many partners
            break
    return loss + share, share


def allowances(k: int, limits: Mapping[int, int]) -> dict[int, Ints]:
    """For each number of factors past k, the greatest loss worth keeping with each worst share.

    `limits[n]` is the loss up to which every design of n factors is wanted.
    """
    found: dict[int, Ints] = {}
    for n in range(max(limits), k, -1):
        allowed = np.full(n, limits.get(n, _NOTHING), np.int64)
        if n + 1 in found:
            for share in range(n):
                allowed[share] = max(allowed[share], _greatest_useful_loss(k, n, share, found[n + 1]))
        found[n] = allowed
    return found


def _greatest_useful_loss(k: int, n: int, share: int, next_allowed: Ints) -> int:
    for loss in range(comb(n, 2), -1, -1):
        next_loss, next_share = _least_next_loss(k, n, loss, share)
        if next_share <= n and next_loss <= next_allowed[next_share]:
            return loss
    return _NOTHING
