"""The one planner: pick the back end that a request calls for, and give its refusal the changes that work."""

from contextlib import suppress
from dataclasses import replace
from functools import partial

from .._model.assessment import assess
from .._model.errors import NoDesignExists, SearchIncomplete
from .._model.exclusions import is_excluded
from .._model.plan import Plan
from .._model.request import Request
from .._model.sizes import NotOneCopy
from .._tables.store import Catalogue
from ..search.runtime.jit import Clock
from .any_tables.curved_plans import CurvedTable
from .any_tables.table_plans import AnyTable
from .any_tables.table_sizes import is_open
from .back_end import add_centre_points, served, smallest
from .follow_ups import FollowUpRequest
from .follow_ups.second_stage import best_follow_up_plan
from .regular.copies import Copies, CopiesInOwnBlocks
from .regular.fillings import Filling, as_one_copy, fillings_of
from .regular.offers import avoiding
from .regular.structured import Structured
from .regular.varied_plans import Varied, VariedInOwnBlocks, has_blocks_to_vary, varied_filling
from .walk import GLANCE, IN_FULL, SIZING, Answer
from .ways_out.explaining import explained


def plan(request: Request, catalogue: Catalogue, time_limit: float) -> Plan:
    try:
        return solve(request, catalogue, time_limit)
    except NoDesignExists as refusal:
        raise explained(refusal, request, partial(solve, catalogue=catalogue), time_limit) from None


def plan_one_copy(request: Request, catalogue: Catalogue, time_limit: float) -> Plan:
    """As `plan`, but the sizes are never those of several copies or of another table."""
    try:
        return _copies(request, [one_copy(request)], catalogue, time_limit, IN_FULL)
    except NoDesignExists as refusal:
        raise explained(refusal, request, partial(solve, catalogue=catalogue), time_limit, by_design=True) from None


def one_copy(request: Request) -> Filling:
    """Refuses what only `experiment` can plan."""
    reason = not_regular(request) or ("a block structure" if request.groupings else "")
    if reason or request.vary_blocks:
        reason = reason or "block generators for several replicates"
        raise ValueError(f"One copy of a regular two-level design cannot have {reason}. Use `experiment`, which can.")
    try:
        return as_one_copy(request)
    except NotOneCopy as error:
        raise ValueError(f"{error} For any other size, use `experiment`.") from None


def glance(request: Request, filling: Filling, catalogue: Catalogue, clock: Clock) -> Answer:
    """What a short search says of regular copies of one size, to compare them with others."""
    return smallest(Copies(request, filling, catalogue, clock, GLANCE)).answer


def attempt(request: Request, seconds: float, catalogue: Catalogue, effort: float = SIZING) -> Plan | None:
    """A plan for a request that the user has not made, or None. If there is one, `plan` finds one too."""
    try:
        return solve(request, catalogue, seconds, effort)
    except (NoDesignExists, SearchIncomplete, ValueError):
        return None


def solve(request: Request, catalogue: Catalogue, time_limit: float, effort: float = IN_FULL) -> Plan:
    """The plan from the back end that the request calls for. See `walk.py` for the efforts."""
    if isinstance(request, FollowUpRequest):
        return best_follow_up_plan(request, catalogue, time_limit, effort)
    if request.max_block_size:
        return _within_room(request, catalogue, time_limit, effort)
    if request.vary_blocks and request.groupings:
        raise ValueError(
            'vary_blocks is for plain blocks. Put the replicates into the structure, as in "Rep=2 / Day=4", and '
            "allow any table of runs (--non-regular, regular=False)."
        )
    reason = not_regular(request)
    if reason and request.regular is not False and request.must_be_regular:
        return _regular_all_the_same(request, reason, catalogue, time_limit)
    if request.regular is not False and not reason:
        try:
            return _regular(request, catalogue, time_limit, effort)
        except NotOneCopy:
            if request.must_be_regular:
                raise
    back_end = CurvedTable if request.factors.quadratic else AnyTable
    return served(back_end(request, catalogue, Clock(time_limit), effort))


def not_regular(request: Request) -> str:
    """What the request has that the catalogue does not cover, if anything."""
    if request.factors.quadratic:
        return "squares"
    if not request.factors.are_two_level:
        return "factors of more than two levels"
    if len(request.factors.names) == 1:
        return "a single factor"
    if request.block_sizes:
        return "blocks of different sizes"
    if request.excluded:
        return "excluded runs"
    return "a required three-factor interaction" if any(term.order > 2 for term in request.required) else ""


def _regular(request: Request, catalogue: Catalogue, time_limit: float, effort: float) -> Plan:
    """Raises NotOneCopy for sizes that no regular plan has."""
    if request.groupings:
        return served(Structured(request, catalogue, Clock(time_limit), effort))
    if not request.vary_blocks:
        return _copies(request, fillings_of(request), catalogue, time_limit, effort)
    wanted = varied_filling(request)
    if wanted.own_blocks:
        return served(VariedInOwnBlocks(request, wanted, catalogue, Clock(time_limit), effort))
    if has_blocks_to_vary(wanted):
        return served(Varied(request, wanted, catalogue, Clock(time_limit), effort))
    return _copies(request, wanted.identical, catalogue, time_limit, effort)


def _copies(request: Request, fillings: list[Filling], catalogue: Catalogue, time_limit: float, effort: float) -> Plan:
    """The plan for the first of the fillings that is not refused."""
    back_end = CopiesInOwnBlocks if request.block_generators else Copies
    for filling in fillings[:-1]:
        with suppress(NoDesignExists):
            return served(back_end(request, filling, catalogue, Clock(time_limit), effort))
    return served(back_end(request, fillings[-1], catalogue, Clock(time_limit), effort))


def _regular_all_the_same(request: Request, reason: str, catalogue: Catalogue, time_limit: float) -> Plan:
    """The regular plan for the rest of the request, if it happens to serve its exclusions and longer terms too."""
    cure = "Leave out regular and any generators, to allow any table of runs."
    if request.block_sizes or not request.factors.are_two_level or len(request.factors.names) == 1:
        raise NotOneCopy(f"A regular plan cannot have {reason}. {cure}")
    pairs = tuple(term for term in request.required if term.is_pair)
    # Whether it serves is luck, so every effort must come to the same plan.
    found: Plan | None = _regular(replace(request, center_points=0, required=pairs), catalogue, time_limit, IN_FULL)
    if found and is_excluded(found.table.settings, request.excluded).any():
        found = None if request.fraction else avoiding(found, request)  # generators fix the signs
    if found is None or set(assess(replace(found, required=request.required)).missing) - set(assess(found).missing):
        raise NotOneCopy(f"Regular plans are not chosen for {reason}, and the best one does not serve. {cure}")
    return add_centre_points(
        replace(found, required=request.required, excluded=request.excluded), request.center_points
    )


def _within_room(request: Request, catalogue: Catalogue, time_limit: float, effort: float) -> Plan:
    """The plan without the limit on its blocks if that keeps to it, and otherwise one with blocks that are full."""
    assert request.max_block_size is not None
    room, free = request.max_block_size - request.center_points, replace(request, max_block_size=None)
    given = max(request.block_sizes, default=request.block_size or 0)
    if max(given, 2) > room:
        raise ValueError(
            f"A block would hold {max(given, 2) + request.center_points} runs, centre points included, which is more "
            f"than max_block_size={request.max_block_size}. Use smaller blocks, or fewer centre points."
        )
    if given:
        return solve(free, catalogue, time_limit, effort)
    unlimited = attempt(free, time_limit / 2, catalogue, effort)
    if unlimited and unlimited.largest_block <= request.max_block_size:
        return unlimited
    if not is_open(request) and (request.blocks or request.groupings):
        if unlimited is None:
            return solve(free, catalogue, time_limit, effort)
        raise ValueError(
            f"These runs and blocks make blocks of {unlimited.largest_block} with their centre points, which is more "
            f"than max_block_size={request.max_block_size}. Use more blocks, or fewer runs."
        )
    size = 1 << room.bit_length() - 1 if request.must_be_regular else room
    return solve(replace(free, block_size=size), catalogue, time_limit, effort)
