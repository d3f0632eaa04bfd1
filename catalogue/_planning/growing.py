"""Plans of growing size for one request: to find the smallest that meets a goal, or to compare them."""

from bisect import bisect_left
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

from .._model.errors import SearchIncomplete
from .._model.plan import Plan, replicated
from .._model.request import INTERACTIONS, Request
from .._model.soundness import is_sound
from .._tables.store import Catalogue
from ..search.runtime.jit import Clock
from ..search.tables.terms import count_columns
from . import planner
from .any_tables.table_plans import for_any_table, least_runs
from .any_tables.table_sizes import is_balanced, is_open, sizes_of
from .walk import COMPARING, IN_FULL, NOT_SETTLED, SIZING, Answer, Sizes, Status, walk

_ONE_BY_ONE = 12
_WHOLE_PLOT_SIZES = (2, 3, 4)
_POINTS_OF_A_CURVE = 10

Test = Callable[[Plan], bool]


class Goal(NamedTuple):
    """What a plan must do beyond its request, such as have some power. It comes from the layer of the analysis."""

    name: str
    is_met: Test
    is_within_reach: Callable[[int, int], bool]  # of an orthogonal plan with so many runs, and so many df for error
    copies_needed: Callable[[Plan], int]


def plan_for_goal(request: Request, goal: Goal, base: Plan, catalogue: Catalogue, clock: Clock) -> tuple[Request, Plan]:
    """The smallest sound plan found to meet the goal, with a request for it. `base` is that of the open request."""
    best = (request, base) if goal.is_met(base) else None

    def serves(plan: Plan) -> bool:
        return goal.is_met(plan) and (is_sound(plan) or not is_sound(base))

    for series in _series(request):
        fewer = [sized for sized in series if not best or _total(sized) < len(best[1].table.corners)]
        hopeful = [sized for sized in fewer if goal.is_within_reach(_total(sized), _most_error_df(sized, base))]
        best = _first_that(serves, hopeful, catalogue, clock) or best
    # More copies must leave the counts that were asked for as they are.
    if not (request.blocks or request.groupings or request.replicates):
        copies = _fewer_runs_as_copies(base, goal, best[1]) if best else goal.copies_needed(base)
        if copies:
            best = replace(request, replicates=copies), replicated(base, copies)
    if best is None:
        cure = "raise the time limit, leave" if clock.expired else "leave"
        raise SearchIncomplete(
            f"Not settled: no plan with these blocks was found that has {goal.name}. You could {cure} the number "
            "of blocks and replicates open, or look for a larger effect."
        )
    sized, plan = best
    if clock.expired:
        plan = replace(plan, quality=plan.quality._replace(proven=False, cut_short=True))
    return replace(sized, regular=request.regular), plan


def _fewer_runs_as_copies(base: Plan, goal: Goal, larger: Plan) -> int | None:
    """A larger plan spends its runs on interactions, so copies of a small one may meet the goal sooner."""
    counts = range(2, -(-len(larger.table.corners) // len(base.table.corners)))
    place = bisect_left(counts, True, key=lambda count: goal.is_met(replicated(base, count)))
    return counts[place] if place < len(counts) else None


def _total(sized: Request) -> int:
    return sized.runs_and_blocks[0] * (sized.replicates or 1)


def _most_error_df(sized: Request, base: Plan) -> int:
    """What a plan of this size leaves for error at best."""
    n_levels, blocks = base.factors.n_levels, sized.runs_and_blocks[1] * (sized.replicates or 1)
    return _total(sized) - blocks - count_columns(n_levels, base.asked) + blocks * sized.center_points


def _series(request: Request) -> list[list[Request]]:
    """Lists of sizes, along each of which plans get better. The regular ones are quick to try, and so come first."""
    ways = [request]
    if request.rules.hard_to_change and not (request.blocks or request.block_size or request.groupings):
        n_levels = enumerate(request.factors.n_levels)
        varying = [count for factor, count in n_levels if factor not in request.rules.hard_to_change]
        sizes = sorted({*_WHOLE_PLOT_SIZES, max(varying)})
        ways = ways if request.block_generators else [replace(request, block_size=size) for size in sizes]
    series = [sized_requests(way) for way in ways]
    if request.regular or planner.not_regular(request):
        return series
    return [[replace(sized, regular=True) for sized in sizes] for sizes in series] + series


def _first_that(
    serves: Test, requests: Sequence[Request], catalogue: Catalogue, clock: Clock
) -> tuple[Request, Plan] | None:
    def solve(sized: Request, clock: Clock, effort: float = COMPARING) -> Answer:
        return _of_size(sized, serves, catalogue, clock, effort)

    def stop(sized: Request, answer: Answer) -> bool:
        return answer.plan is not None and serves(answer.plan)

    # Sizes that only a regular plan may fill are few and quick, and more runs need not help there.
    may_skip = not any(sized.must_be_regular for sized in requests)
    reached = walk(Sizes(requests, one_by_one=_ONE_BY_ONE if may_skip else len(requests)), solve, clock, stop)
    if reached.answer.plan is None:
        return None
    in_full = solve(reached.size, clock, IN_FULL)
    return reached.size, in_full.plan if in_full.plan and serves(in_full.plan) else reached.answer.plan


def _of_size(request: Request, serves: Test, catalogue: Catalogue, clock: Clock, effort: float) -> Answer:
    """The planner's own answer if it serves, and otherwise the best table of any kind, unless that is ruled out."""
    found = None
    for regular in (None, False) if request.regular is None else (request.regular,):
        found = planner.attempt(replace(request, regular=regular), max(clock.remaining / 2, 0.1), catalogue, effort)
        if found and (serves(found) or not (found.parts or request.groupings)):  # that was a search of tables already
            break
    return Answer(Status.FOUND, found) if found else NOT_SETTLED


def plans_around(plan: Plan, request: Request, serves: Test, catalogue: Catalogue, clock: Clock) -> list[Plan]:
    """A few that serve, for the same request and with blocks like the plan's, up to about twice its size."""
    keeps_blocks = request.blocks and not request.block_size and is_open(request)
    keeps_size = not (plan.blocks == 1 or request.groupings or keeps_blocks)
    size = max(plan.largest_block - plan.center_points, 2) if keeps_size else None
    try:
        sizes = sized_requests(request.resized(None, request.blocks if keeps_blocks else None, size))
    except ValueError:  # the plan is larger than any table that is searched
        return []
    sizes = [sized for sized in sizes if _total(sized) <= 2 * plan.runs]
    sizes = sizes[:: -(-len(sizes) // _POINTS_OF_A_CURVE) or 1]
    reached = walk(
        Sizes([] if clock.expired else sizes, one_by_one=len(sizes)),
        lambda sized, clock: _of_size(sized, serves, catalogue, clock, SIZING),
        clock,
        stop=lambda sized, answer: False,
    )
    return [answer.plan for answer in reached.tried if answer.plan and serves(answer.plan)]


def sized_requests(request: Request) -> list[Request]:
    """The request at each size that it leaves open, fewest runs first."""
    rules = replace(request.rules, criterion=INTERACTIONS, resolution=min(request.rules.resolution, 5))
    plain = for_any_table(replace(request, fraction=None, block_generators=(), rules=rules))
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
