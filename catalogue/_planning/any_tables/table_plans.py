"""The back end for any table of runs: choose the size, and set the best regular plan against the search."""

from bisect import bisect_left
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import TypeVar

import numpy as np

from ..._model.assessment import assess
from ..._model.blocked_fraction import IMPOSSIBLE, KEPT, NOT_SETTLED
from ..._model.centre_points import check_centre, with_centre_points
from ..._model.errors import NoDesignExists, SearchIncomplete
from ..._model.plan import Plan, Quality, replicated
from ..._model.request import ABERRATION, INTERACTIONS, Request, Rules
from ..._model.runs import Runs
from ..._model.sizes import check_sheet_size, listing
from ..._tables.store import Catalogue
from ...search.runtime.jit import Clock
from ...search.tables.clear.impossibility import fewest_runs_for_clear
from ...search.tables.problem import MAX_RUNS
from ...search.tables.terms import Term, all_pairs, count_columns
from ..outcome import Status
from .regular_candidates import near_starts, regular_runs
from .table_causes import check_exclusions, check_units, has_too_few_runs, no_table
from .table_search import COMPARING, IN_FULL, SIZING, Tried, bound_for, check_model_size, search
from .table_sizes import Cells, check_runs, is_balanced, is_open, sizes_of, strata_of, too_many_runs

_AnyRequest = TypeVar("_AnyRequest", bound=Request)

_SIZES_ONE_BY_ONE = 6


def best_table_plan(request: Request, catalogue: Catalogue, time_limit: float, effort: float = IN_FULL) -> Plan:
    """A request that has a plan at a low `effort` has one of the same size at every higher."""
    request, clock = for_any_table(request), Clock(time_limit)
    frame = frame_of(request, (1,))
    check_model_size(frame)
    check_exclusions(frame)
    if request.center_points:
        check_centre(request.factors, request.rules.hard_to_change)
    check_sheet_size((request.replicates or 1) * (least_runs(request) + request.center_points))
    balanced = is_balanced(request, least_runs(request))
    cells, first, is_smallest = _smallest(request, balanced, catalogue, clock, effort)

    verdicts: dict[Term, str] = {}
    for pair in map(Term, request.preferred):
        request, first, verdicts[pair] = _with_preference(request, pair, first, cells, balanced, catalogue, clock)
    plan, copies = first, request.replicates or 1
    if request.vary_blocks and copies > 1 and not request.groupings:
        check_runs(copies * sum(cells))  # the replicates are searched as one table
        plan, cells, copies = replicated(first, copies), cells * copies, 1
        plan = replace(plan, quality=Quality(source=first.quality.source))
    if effort > SIZING:  # even a proven D leaves ties to break
        plan = _of_size(request, cells, balanced, catalogue, clock, effort, plan).plan or plan

    proven = plan.quality.proven and is_smallest and NOT_SETTLED not in verdicts.values()
    plan = replace(
        plan,
        required=frame.required,
        preferences=tuple(verdicts.items()),
        quality=plan.quality._replace(
            proven=proven, cut_short=plan.quality.cut_short or (clock.expired and not proven)
        ),
    )
    return replicated(add_centre_points(plan, request.center_points), copies)


def best_like(plan: Plan, catalogue: Catalogue, seconds: float) -> Plan | None:
    """The best table that a short search finds with the plan's factors, request and strata, without centre points.

    None if there is none to be found, or if the plan is too large to search.
    """
    runs = plan.table.corners
    frame = replace(plan, listed=runs, construction=None, center_points=0, follow_up=None, quality=Quality())
    try:
        check_runs(len(runs))
        return search(frame, Clock(seconds), COMPARING, [runs.level_numbers()]).plan
    except ValueError:
        return None


def fewest_unbalanced_runs(request: Request, catalogue: Catalogue, clock: Clock) -> int | None:
    """None also if the plan for the request need not be balanced in the first place."""
    request = for_any_table(request)
    if not is_balanced(request, least_runs(request)):
        return None
    try:
        return sum(_smallest(request, False, catalogue, clock, SIZING)[0])
    except (NoDesignExists, SearchIncomplete):
        return None


def add_centre_points(plan: Plan, count: int) -> Plan:
    if not count:
        return plan
    check_sheet_size(plan.runs + plan.blocks * count)
    with_centres = replace(plan, center_points=count)
    listed = with_centre_points(plan.table, plan.factors, count, plan.excluded)
    return (
        with_centres if plan.listed is None and listed == with_centres.table else replace(with_centres, listed=listed)
    )


def for_any_table(request: _AnyRequest) -> _AnyRequest:
    """The request in the terms that a table is ranked by."""
    rules, n = request.rules, len(request.factors.names)
    if request.fraction or request.block_generators:
        raise ValueError(
            "Generators fix a regular design, and this request is for any table of runs: by regular=False, its "
            "sizes, exclude or a three-factor interaction. Leave out the generators, or those."
        )
    if rules.resolution > 5:
        raise ValueError(
            "Only a regular plan has a resolution above 5. Require the interactions that you need instead."
        )
    if rules.resolution == 5:
        request = replace(request, required=tuple(dict.fromkeys([*all_pairs(n), *request.required])))
    is_screen = rules.resolution == 3 and not request.required
    rules = replace(rules, clear=rules.clear and not is_screen)
    if rules.criterion == ABERRATION and rules.clear:
        raise ValueError(
            "criterion='aberration' ranks regular plans by their defining words, and another table has none. "
            "Leave it out, or use sizes that are powers of two."
        )
    held = rules.hard_to_change
    return replace(request, rules=Rules(min(rules.resolution, 4), rules.clear, INTERACTIONS, held, bool(held)))


def frame_of(request: Request, cells: Cells) -> Plan:
    """A plan with everything but its settings."""
    blank = np.zeros((sum(cells), len(request.factors.names)), np.int8)
    runs = Runs.of_level_numbers(blank, strata_of(request, cells), request.factors.n_levels)
    return Plan.for_request(request, runs)


def least_runs(request: Request) -> int:
    """No table of fewer runs serves."""
    frame, n_levels, n_blocks = frame_of(request, (1,)), request.factors.n_levels, 1
    if request.block_size and is_open(request) and not request.rules.hard_to_change:
        # Each block gives up one of its runs to its own mean.
        n_blocks = -(-count_columns(n_levels, frame.asked) // (request.block_size - 1))
    return fewest_runs_for_clear(n_levels, frame.asked, frame.terms[len(frame.asked) :], n_blocks).runs


def _smallest(
    request: Request, balanced: bool, catalogue: Catalogue, clock: Clock, effort: float
) -> tuple[Cells, Plan, bool]:
    """The first size found to serve, a plan of it, and whether all sizes before it are proven not to."""
    sizes = sizes_of(request, least_runs(request), balanced)
    if not sizes:
        raise too_many_runs("and this request needs more")
    if request.rules.hard_to_change and is_open(request) and (request.blocks or request.groupings):
        check_units(frame_of(request, sizes[-1]))  # larger units would be no cure, so do not try them all

    def of_size(place: int, effort: float) -> Tried:
        return _of_size(request, sizes[place], balanced, catalogue, clock, effort)

    place, tried, is_smallest = first_size(len(sizes), of_size, is_open(request), clock, effort)
    if tried.plan:
        return sizes[place], tried.plan, is_smallest
    if tried.status is Status.IMPOSSIBLE and not is_open(request):
        raise no_table(frame_of(request, sizes[0]), is_open=False)
    if tried.status is Status.IMPOSSIBLE:
        largest = frame_of(request, sizes[-1])
        if not (request.blocks or request.groupings) or has_too_few_runs(largest):
            raise too_many_runs("and this request needs more")
        raise no_table(largest, is_open=True)
    runs = f"up to {MAX_RUNS}" if is_open(request) else sum(sizes[0])
    raise not_settled(f"table of {runs} runs", clock, request, can_grow=not is_open(request))


def first_size(
    n_sizes: int, of_size: Callable[[int, float], Tried], is_open: bool, clock: Clock, effort: float
) -> tuple[int, Tried, bool]:
    """The place of the first size found to serve, its plan, and whether all before it are proven not to serve.

    `of_size` takes a place and an effort. Without a plan, the status is IMPOSSIBLE only if every size is.
    """

    @cache
    def tried(place: int) -> Tried:
        return of_size(place, SIZING)

    last_failure, place, n_unsettled = -1, 0, 0
    while not tried(place).plan and place < n_sizes - 1 and not clock.expired:
        # A search that fails is slow, so after a few the steps grow, and a bisection comes back.
        n_unsettled += tried(place).status is Status.NOT_SETTLED
        step = 1 << max(0, n_unsettled - _SIZES_ONE_BY_ONE)
        last_failure, place = place, min(place + step, n_sizes - 1)
    if tried(place).plan:
        place = bisect_left(range(place), True, last_failure + 1, key=lambda other: tried(other).plan is not None)
        return place, tried(place), n_unsettled == 0
    if not is_open and effort > SIZING and tried(0).status is Status.NOT_SETTLED:
        harder = of_size(0, effort)
        if harder.plan or n_sizes == 1:
            return 0, harder, n_unsettled == 0
    is_proven = n_unsettled == 0 and place == n_sizes - 1 and tried(place).status is Status.IMPOSSIBLE
    return place, Tried(Status.IMPOSSIBLE if is_proven else Status.NOT_SETTLED), False


def not_settled(sought: str, clock: Clock, request: Request, can_grow: bool = True) -> SearchIncomplete:
    cures = ["raise the time limit"] * clock.expired + ["allow more runs"] * can_grow
    cures += ["use larger blocks"] * bool(request.block_size or request.block_sizes)
    cures += ["require less"] * bool(request.required) + ["exclude less"] * bool(request.excluded)
    cures += ["take the other interactions as negligible (--no-clear, clear=False)"] * request.rules.clear
    limit = f" within {clock.seconds:g} s" * clock.expired
    return SearchIncomplete(
        f"Not settled: no {sought} that serves was found{limit}, and none was ruled out. "
        f"You could {listing(cures or ['use fewer factors or levels'], 'or')}."
    )


def _of_size(
    request: Request,
    cells: Cells,
    balanced: bool,
    catalogue: Catalogue,
    clock: Clock,
    effort: float,
    known: Plan | None = None,
) -> Tried:
    """The search's best table, unless the best regular plan, or the plan that is `known`, ranks as high."""
    frame = frame_of(request, cells)
    if request.rules.hard_to_change and len(cells) == 1:
        return Tried(Status.IMPOSSIBLE)
    candidate = known or regular_runs(request, cells, catalogue, clock)
    starts = near_starts(request, cells, catalogue) if effort > SIZING or request.rules.clear else []
    if candidate:
        starts.append(candidate.table.level_numbers()[candidate.table.blocks.argsort(kind="stable")])
        candidate = _as_candidate(candidate, frame)
    if candidate and _is_perfect(candidate):
        return Tried(Status.FOUND, replace(candidate, quality=Quality(True, candidate.quality.source, 1.0)))
    found = search(frame, clock, effort, starts, balanced=balanced)
    if found.plan and assess(found.plan).missing:  # the search and the assessment round differently
        found = Tried(Status.NOT_SETTLED)
    if candidate is None or (found.plan and assess(found.plan).rank_key < assess(candidate).rank_key):
        return found
    if found.plan is None:
        return Tried(Status.FOUND, replace(candidate, quality=candidate.quality._replace(cut_short=clock.expired)))
    return Tried(Status.FOUND, replace(candidate, quality=_quality_beside(candidate, found.plan)))


def _as_candidate(plan: Plan, frame: Plan) -> Plan | None:
    """The plan's runs for the frame's request, if they serve it."""
    quality = Quality(source=plan.quality.source or "regular plan")
    ways = [replace(frame, listed=plan.listed, construction=plan.construction, quality=quality)]
    if plan.construction and frame.rules.between_units:
        # As a mere table, it also estimates the interactions that a regular design loses to its whole plots.
        ways.append(replace(frame, listed=plan.table, quality=quality))
    return min((way for way in ways if not assess(way).missing), key=lambda way: assess(way).rank_key, default=None)


def _quality_beside(winner: Plan, searched: Plan) -> Quality:
    """What the search has shown about a plan that ranks at least as high as its own."""
    ours, theirs = assess(winner), assess(searched)
    if set(ours.ranked) == set(theirs.ranked) and ours.d_efficiency > theirs.d_efficiency - 1e-9:
        return searched.quality._replace(source=(winner if winner.parts else searched).quality.source)
    is_tie = ours.rank_key == theirs.rank_key
    return searched.quality._replace(
        proven=searched.quality.proven and is_tie, source=winner.quality.source, bound=bound_for(winner)
    )


def _is_perfect(plan: Plan) -> bool:
    """Orthogonal, with nothing lost and nothing aliased that the ranking counts."""
    found = assess(plan)
    is_complete = len(found.ranked) == len(plan.terms) if plan.rules.clear else not found.biases
    return found.d_efficiency > 1 - 1e-9 and is_complete


def _with_preference(
    request: Request, pair: Term, current: Plan, cells: Cells, balanced: bool, catalogue: Catalogue, clock: Clock
) -> tuple[Request, Plan, str]:
    """Require the interaction too, if a table of the same size allows it."""
    wider = replace(request, required=tuple(dict.fromkeys([*request.required, pair])))
    asking = replace(current, required=wider.required, quality=Quality(source=current.quality.source))
    if not assess(asking).missing and pair not in current.barred:
        return wider, asking, KEPT
    trial = _of_size(wider, cells, balanced, catalogue, clock, SIZING)
    if trial.plan and pair not in current.barred:
        return wider, trial.plan, KEPT
    return request, current, NOT_SETTLED if trial.status is Status.NOT_SETTLED else IMPOSSIBLE
