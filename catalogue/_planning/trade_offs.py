"""What each run size and block size can do for one request."""

from collections.abc import Sequence
from dataclasses import replace
from math import lcm
from typing import NamedTuple

from .._model.blocked_fraction import BlockedFraction
from .._model.errors import NoDesignExists, SearchIncomplete
from .._model.plan import Plan
from .._model.request import PlanRequest, Request
from .._model.sizes import MAX_SEARCH_DIMENSION, NotOneCopy, exponent
from .._tables.store import Catalogue
from ..search.runtime.jit import Clock
from .any_tables.table_plans import best_table_plan
from .any_tables.table_search import COMPARING
from .growing import sized_requests
from .outcome import QUICK, Status
from .regular.powers_of_two import read_sizes
from .regular.sizing import least_dimension, problem_of
from .regular.solver import solve
from .regular.totals import plans_to_compare

_OPEN: list[int | None] = [None]
_ALWAYS_UP_TO = 7
_TABLES_PER_BLOCK_SIZE = 6


class Option(NamedTuple):
    """The sizes count one replicate if the user gave their number, and are totals otherwise."""

    runs: int
    block_size: int  # the largest
    blocks: int
    status: Status
    proven: bool
    replicates: int
    total_runs: int  # of the sheet
    regular: bool
    plan: Plan | None


def regular_options(
    request: Request,
    run_sizes: list[int],
    block_sizes: list[int],
    copies: list[int],
    catalogue: Catalogue,
    clock: Clock,
) -> tuple[list[Option], bool]:
    """The options, and whether their sizes are totals of several copies. Raises NotOneCopy if none is regular."""
    one, n = request.one_copy, len(request.factors.names)
    try:
        for runs in run_sizes:
            read_sizes(n, runs, 2, None)
        if block_sizes:
            read_sizes(n, max(run_sizes, default=None), block_sizes[0], None)
        dimensions, block_dimensions = (
            [exponent("size", size) for size in sizes] for sizes in (run_sizes, block_sizes)
        )
    except NotOneCopy:
        if copies:
            raise
        ways = plans_to_compare(request, run_sizes, block_sizes)
        return [option for way in ways for option in _tried(way, request, [], catalogue, clock)], True

    first = max(least_dimension(one), min(block_dimensions, default=0))
    least_split = 1 if one.rules.hard_to_change else 0  # a split plot needs at least two whole plots
    options: list[Option] = []
    # Without run sizes: to 128 runs, at least two sizes, and on until some design is found.
    for k in dimensions or range(first, min(n, MAX_SEARCH_DIMENSION) + 1):
        if not dimensions and k > max(_ALWAYS_UP_TO, first + 1) and any(option.plan for option in options):
            break
        for q in (q for q in block_dimensions or range(1, k + 1 - least_split) if q <= k):
            options += _tried(PlanRequest(replace(one, k=k, q=q)), request, copies, catalogue, clock)
    return options, False


def _tried(way: PlanRequest, request: Request, copies: list[int], catalogue: Catalogue, clock: Clock) -> list[Option]:
    """An option for each number of `copies`, or else one for the way as it stands."""
    one, n_filling, per_block = way
    assert one.k is not None and one.q is not None
    outcome = solve(problem_of(one, one.k), catalogue, clock.share(0.5), QUICK)
    design = outcome.layout and BlockedFraction(
        one.factors, outcome.layout, 0, one.required, (), outcome.proven, outcome.source, one.rules
    )
    runs, size, options = n_filling << one.k, per_block << one.q, []
    for count in copies or [1]:
        plan = Plan.of_copies(design, count * n_filling, request.center_points, per_block) if design else None
        total = count * (runs + runs // size * request.center_points)
        options.append(
            Option(runs, size, runs // size, outcome.status, outcome.proven, count * n_filling, total, True, plan)
        )
    return options


def table_options(
    request: Request,
    run_sizes: list[int],
    block_sizes: list[int],
    copies: list[int],
    catalogue: Catalogue,
    clock: Clock,
) -> list[Option]:
    """The best table of each size. Without run sizes, the smallest few that may serve, for each block size."""
    sized: list[Request] = []
    for size in [*block_sizes] or _OPEN:
        if run_sizes:
            sized += [request.resized(runs, None, size) for runs in run_sizes if runs >= (size or 0)]
        else:
            sized += _smallest_few(request.resized(None, None, size))
    sized = [replace(one, replicates=count) for one in sized for count in [*copies] or _OPEN]
    return [
        _table_option(one, catalogue, clock.remaining / min(len(sized) - place, 3)) for place, one in enumerate(sized)
    ]


def _smallest_few(request: Request) -> Sequence[Request]:
    """Unblocked two-level plans are best in multiples of 4, so only those are listed."""
    step = 1 if request.block_size else lcm(*request.factors.n_levels, 4 if request.factors.are_two_level else 1)
    by_runs: dict[int, Request] = {}
    for sized in sized_requests(request):
        if sized.runs_and_blocks[0] % step == 0 or not request.factors.are_two_level:
            by_runs.setdefault(sized.runs_and_blocks[0], sized)
    return list(by_runs.values())[:_TABLES_PER_BLOCK_SIZE]


def _table_option(request: Request, catalogue: Catalogue, seconds: float) -> Option:
    (runs, blocks), copies = request.runs_and_blocks, request.replicates or 1
    plan, status = None, Status.FOUND
    try:
        plan = best_table_plan(request, catalogue, seconds, COMPARING)
        blocks = plan.blocks // copies
    except NoDesignExists:
        status = Status.IMPOSSIBLE
    except SearchIncomplete:
        status = Status.NOT_SETTLED
    proven = plan.quality.proven if plan else status is Status.IMPOSSIBLE
    total = copies * (runs + blocks * request.center_points)
    return Option(runs, -(-runs // blocks), blocks, status, proven, copies, total, bool(plan and plan.parts), plan)
