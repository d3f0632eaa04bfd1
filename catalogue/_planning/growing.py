"""Plans of growing size for one request: to find the smallest that does something more, or to compare them."""

from bisect import bisect_left
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache

from .._model.plan import Plan, replicated
from .._model.request import Request
from .._tables.store import Catalogue
from ..search.runtime.jit import Clock
from .any_tables.table_plans import for_any_table, least_runs
from .any_tables.table_search import COMPARING, IN_FULL
from .any_tables.table_sizes import is_balanced, sizes_of
from .planner import attempt, not_regular

_ONE_BY_ONE = 12
_WHOLE_PLOT_SIZES = (2, 3, 4)


def sized_requests(request: Request) -> list[Request]:
    """The request at each size that it leaves open, fewest runs first."""
    plain = replace(request, fraction=None, block_generators=(), rules=replace(request.rules, criterion="interactions"))
    plain = for_any_table(replace(plain, rules=replace(plain.rules, resolution=min(plain.rules.resolution, 5))))
    least = least_runs(plain)
    sizes = sizes_of(plain, least, is_balanced(plain, least))
    if request.max_block_size:
        room = request.max_block_size - request.center_points
        sizes = [cells for cells in sizes if max(cells) <= room]
        if not (request.blocks or request.block_size or request.groupings):
            sizes += sizes_of(replace(plain, block_size=room), max(least, room + 1), False)
    if request.groupings:
        return [request.resized(None, None, cells[0]) for cells in sizes]
    return [request.resized(sum(cells), len(cells) if cells[1:] else None, None) for cells in sizes]


def plan_of_size(
    request: Request, serves: Callable[[Plan], bool], catalogue: Catalogue, clock: Clock, effort: float = COMPARING
) -> Plan | None:
    """The planner's own answer if it serves, and otherwise the best table of any kind, unless that is ruled out."""
    for regular in (None, False) if request.regular is None else (request.regular,):
        found = attempt(replace(request, regular=regular), max(clock.remaining / 2, 0.1), catalogue, effort)
        if found and serves(found):
            return found
        if found and not found.parts and not request.groupings:
            break  # that was a search of tables already
    return None


def smallest_that(
    serves: Callable[[Plan], bool],
    could_serve: Callable[[Request], bool],
    request: Request,
    base: Plan,
    catalogue: Catalogue,
    clock: Clock,
) -> tuple[Request, Plan] | None:
    """The plan of fewest runs found to serve, with its request. `base` is the plan for the request as it stands."""
    best = (request, base) if serves(base) else None
    for series in _series(request):
        fewer = [sized for sized in series if not best or _total(sized) < len(best[1].table.corners)]
        best = _first_that(serves, list(filter(could_serve, fewer)), catalogue, clock) or best
    if best and may_replicate(request):
        # A larger plan spends its runs on interactions, so copies of a small one may have more power.
        counts = range(2, -(-len(best[1].table.corners) // len(base.table.corners)))
        place = bisect_left(counts, True, key=lambda count: serves(replicated(base, count)))
        if place < len(counts):
            return replace(request, replicates=counts[place]), replicated(base, counts[place])
    return best


def may_replicate(request: Request) -> bool:
    """Whether more copies would leave the counts that were asked for as they are."""
    return not (request.blocks or request.groupings or request.replicates)


def _total(sized: Request) -> int:
    return sized.runs_and_blocks[0] * (sized.replicates or 1)


def _series(request: Request) -> list[list[Request]]:
    """Lists of sizes, along each of which plans get better. The regular ones are quick to try, and so come first."""
    ways = [request]
    if request.rules.hard_to_change and not (request.blocks or request.block_size or request.groupings):
        n_levels = enumerate(request.factors.n_levels)
        varying = [count for factor, count in n_levels if factor not in request.rules.hard_to_change]
        sizes = sorted({*_WHOLE_PLOT_SIZES, max(varying)})
        ways = ways if request.block_generators else [replace(request, block_size=size) for size in sizes]
    series = [sized_requests(way) for way in ways]
    if request.regular or not_regular(request):
        return series
    return [[replace(sized, regular=True) for sized in sizes] for sizes in series] + series


def _first_that(
    serves: Callable[[Plan], bool], requests: Sequence[Request], catalogue: Catalogue, clock: Clock
) -> tuple[Request, Plan] | None:
    """Tries the first few sizes one by one, then takes growing steps, and comes back by bisection."""

    @cache
    def tried(place: int) -> Plan | None:
        return plan_of_size(requests[place], serves, catalogue, clock)

    # Sizes that only a regular plan may fill are few and quick, and more runs need not help there.
    may_skip = bool(requests) and not (requests[0].regular or requests[0].fraction or requests[0].block_generators)
    last_failure, place, n_failures = -1, 0, 0
    while place < len(requests) and not tried(place) and not clock.expired:
        n_failures += may_skip
        last_failure, place = place, place + (1 << max(0, n_failures - _ONE_BY_ONE))
        place = min(place, len(requests) - 1) if last_failure < len(requests) - 1 else place
    if place >= len(requests) or not tried(place):
        return None
    place = bisect_left(range(place), True, last_failure + 1, key=lambda other: tried(other) is not None)
    found = plan_of_size(requests[place], serves, catalogue, clock, IN_FULL) or tried(place)
    return (requests[place], found) if found else None
