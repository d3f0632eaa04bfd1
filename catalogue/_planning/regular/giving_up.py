"""A smallest set of required interactions to give up.

A greedy pass gives a set that works. Smaller ones must meet every *conflict*, a set of
interactions that cannot all be had, so conflicts are collected until no smaller set does.
"""

from collections.abc import Callable
from itertools import combinations

from ..._model import ranking
from ..._model.request import RegularRequest
from ..._tables.store import Catalogue
from ...search.regular.algebra import Layout, Pair, graph_of
from ...search.regular.assignment.full_factorials import OutOfTime, is_colourable
from ...search.runtime.bits import members
from ...search.runtime.jit import Clock
from ..outcome import Effort, Status
from .sizing import smallest_size

Pairs = frozenset[Pair]

_BRIEFLY = Effort(0.05, 0, first_fit=True)
_BRIEFLY_BEST = Effort(0.1, 0.1)


def fewest_to_give_up(
    required: Pairs, start: Pairs, floor: int, status: Callable[[Pairs], Status], clock: Clock
) -> tuple[list[Pair], bool]:
    """The set, and whether it is proven smallest.

    Giving up `start` is known to work, and fewer than `floor` not to. `status` judges the pairs that are kept.
    """

    def status_of(kept: Pairs) -> Status:
        if clock.expired:
            raise OutOfTime
        return status(kept)

    def conflict_in(kept: Pairs) -> Pairs:
        for pair in sorted(kept):
            if status_of(kept - {pair}) is Status.IMPOSSIBLE:
                kept -= {pair}
        return kept

    best = start
    try:
        for pair in sorted(best):
            if len(best) > floor and status_of(required - best | {pair}) is Status.FOUND:
                best -= {pair}
        conflicts: list[Pairs] = []
        while len(best) > floor and (attempt := _hitting_set(conflicts, len(best) - 1, clock)) is not None:
            verdict = status_of(required - attempt)
            if verdict is Status.NOT_SETTLED:
                raise OutOfTime
            if verdict is Status.FOUND:
                best = attempt
            else:
                conflicts.append(conflict_in(required - attempt))
    except OutOfTime:
        return sorted(best), False
    return sorted(best), True


def _hitting_set(conflicts: list[Pairs], most: int, clock: Clock) -> Pairs | None:
    """At most `most` interactions that include one of every conflict."""
    if clock.expired:
        raise OutOfTime
    if not conflicts:
        return frozenset()
    smallest = min(conflicts, key=len)
    for pair in sorted(smallest) if most else ():
        rest = _hitting_set([conflict for conflict in conflicts if pair not in conflict], most - 1, clock)
        if rest is not None:
            return rest | {pair}
        conflicts = [conflict - {pair} for conflict in conflicts]
    return None


class GivingUp:
    """The search for one impossible request."""

    def __init__(self, request: RegularRequest, catalogue: Catalogue, clock: Clock) -> None:
        self.request, self.catalogue, self.clock = request, catalogue, clock
        self.required = frozenset(request.required)

    def search(self) -> tuple[list[Pair], bool]:
        """The set, and whether it is proven smallest. It is empty if giving up all would not be enough."""
        request, rules = self.request, self.request.rules
        if request.k is None and not rules.hard_to_change:
            return self._by_colouring()
        _, base, _ = smallest_size(request.requiring([]), self.catalogue, self.clock, _BRIEFLY_BEST)
        if base.layout is None:
            return [], base.status is Status.IMPOSSIBLE
        # Under other rules, the best design need not be the one with most interactions to offer.
        has_most = rules.clear and rules.resolution > 3 and request.k is not None and not request.whole_plots_open
        kept = _most_kept(request, base.layout)
        n_offered = len(ranking.classify(base.layout, rules.hard_to_change).estimable)
        floor = len(self.required) - n_offered if base.proven and has_most else 0
        return fewest_to_give_up(self.required, self.required - kept, floor, self._status, self.clock)

    def _status(self, kept: Pairs) -> Status:
        return smallest_size(self.request.requiring(sorted(kept)), self.catalogue, self.clock, _BRIEFLY)[1].status

    def _by_colouring(self) -> tuple[list[Pair], bool]:
        """With runs left open only the groups stand in the way, so colouring guides the search."""
        n, clock = self.request.n, self.clock.share(0.4)
        n_groups = (1 << self.request.block_dimension(n)) - 1

        def status(kept: Pairs) -> Status:
            return Status.FOUND if is_colourable(graph_of(kept, n), n_groups, clock) else Status.IMPOSSIBLE

        best, proven = fewest_to_give_up(self.required, self.required, 0, status, clock)
        return (best, proven) if self._status(self.required.difference(best)) is Status.FOUND else ([], False)


def _most_kept(request: RegularRequest, layout: Layout) -> set[Pair]:
    """What a design estimates once its factors are exchanged, greedily, to suit the requirements."""
    n, held = request.n, request.rules.hard_to_change
    host, place = graph_of(ranking.classify(layout, held).estimable, n), list(range(n))
    partners = [list(members(word)) for word in request.graph]
    swaps = [(a, b) for a, b in combinations(range(n), 2) if (a in held) == (b in held)]

    def kept(a: int, b: int) -> int:
        return sum(host[place[factor]] >> place[other] & 1 for factor in (a, b) for other in partners[factor])

    for _ in range(4):
        for a, b in swaps:
            before = kept(a, b)
            place[a], place[b] = place[b], place[a]
            if kept(a, b) <= before:
                place[a], place[b] = place[b], place[a]
    return set(ranking.classify(layout.permuted(place), held).estimable)
