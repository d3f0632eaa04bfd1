"""Required interactions to give up, and whether it is proven that no fewer would do.

A greedy pass gives a set that works. Smaller ones must meet every *conflict*, a set of
interactions that cannot all be had, so conflicts are collected until no smaller set does.
"""

from bisect import bisect_left
from collections.abc import Callable
from itertools import combinations

from ..._model import ranking
from ..._model.errors import CopySize
from ..._model.exclusions import barred_terms
from ..._model.request import Request
from ...search.regular.algebra import Layout, Pair, graph_of
from ...search.regular.assignment.full_factorials import OutOfTime, is_colourable
from ...search.runtime.bits import members
from ...search.runtime.jit import Clock
from ...search.tables.terms import Term, model_terms
from ..walk import GLANCE, Status
from .trials import Trials, requiring

Pairs = frozenset[Pair]

_SHARE_OF_THE_TIME = 0.8


def last_to_give_up(trials: Trials) -> tuple[list[Term], bool]:
    """The terms that exclusions bar, or else as many of the last required ones as it takes.

    This is for plans whose search is slow to fail. The set is empty if giving up all would not be enough.
    """
    request = trials.request
    if not request.required or not trials.plan(requiring(request, [])):
        return [], True
    terms = model_terms(len(request.factors.names), request.required, request.rules.clear, request.factors.quadratic)
    barred = barred_terms(tuple(terms), request.excluded, request.factors)
    possible = [term for term in request.required if term not in barred]

    def fails(count: int) -> bool:
        return trials.plan(requiring(request, possible[:count])) is None

    # To require all of them is the request itself, unless some are barred.
    n_kept = bisect_left(range(1, min(len(possible) + 1, len(request.required))), True, key=fails)
    given_up = [term for term in request.required if term not in possible[:n_kept]]
    return given_up, len(given_up) < 2  # other interactions might give way for fewer


def fewest_to_give_up(trials: Trials, size: CopySize) -> tuple[list[Pair], bool]:
    """For a regular plan. The set is empty if giving up all would not be enough."""
    request, rules = trials.request, trials.request.rules
    required, clock = frozenset(request.required_pairs), trials.clock.share(_SHARE_OF_THE_TIME)

    def status(kept: Pairs) -> Status:
        return trials.status(requiring(request, map(Term, sorted(kept))))

    if not required:
        return [], True
    if size.runs is None and not rules.hard_to_change:
        given_up, is_fewest = _by_colouring(request, size, clock.share(0.5))
        return (given_up, is_fewest) if status(required.difference(given_up)) is Status.FOUND else ([], False)
    plan = trials.plan(requiring(request, []))
    if plan is None:
        return [], status(frozenset()) is Status.IMPOSSIBLE
    if request.block_generators or size.varied_replicates:
        lost = ranking.unmet_in_all([part.layout for part in plan.parts], request.required_pairs, rules)
        if request.block_generators:
            return lost, True
        return _fewest_to_give_up(required, frozenset(lost), 0, status, clock)

    # The best design without requirements gives a good start, and none estimates more than it does.
    glances = Trials(request, trials.solve, clock, GLANCE)
    best = (glances.plan(requiring(request, [])) or plan).parts[0]
    # Under other rules, the best design need not be the one with most interactions to offer.
    has_most = best.proven and rules.clear and rules.resolution > 3 and size.runs and size.block_size
    floor = len(required) - best.n_estimable if has_most else 0
    return _fewest_to_give_up(required, required - _most_kept(request, best.layout), floor, status, clock)


def _by_colouring(request: Request, size: CopySize, clock: Clock) -> tuple[list[Pair], bool]:
    """With runs left open only the groups stand in the way, so colouring guides the search."""
    n, required = len(request.factors.names), frozenset(request.required_pairs)
    n_groups = (size.block_size or (1 << n) // (size.blocks or 1)) - 1

    def status(kept: Pairs) -> Status:
        return Status.FOUND if is_colourable(graph_of(kept, n), n_groups, clock) else Status.IMPOSSIBLE

    return _fewest_to_give_up(required, required, 0, status, clock)


def _fewest_to_give_up(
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


def _most_kept(request: Request, layout: Layout) -> set[Pair]:
    """What a design estimates once its factors are exchanged, greedily, to suit the requirements."""
    n, held = len(request.factors.names), request.rules.hard_to_change
    host, place = graph_of(ranking.classify(layout, held).estimable, n), list(range(n))
    partners = [list(members(word)) for word in graph_of(request.required_pairs, n)]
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
