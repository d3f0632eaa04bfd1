"""Give a refusal the changes that work on the user's own request."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial

from ..._model.errors import Change, NoDesignExists, WaysOut
from ..._model.plan import Plan
from ..._model.request import Request
from ..._model.soundness import soundness
from ...search.runtime.jit import Clock
from ..follow_ups import FollowUpRequest
from .nearest import Nearest, NearestCopy, fewest_runs
from .trials import Solve, Trials

_MOST_SECONDS = 5


def explained(
    refusal: NoDesignExists, request: Request, solve: Solve, time_limit: float, by_design: bool = False
) -> NoDesignExists:
    """The same refusal, with ways out that are searched for when they are first read."""
    search = partial(_ways_out, refusal, request, solve, min(time_limit, _MOST_SECONDS), by_design)
    return NoDesignExists(refusal.cause, search, refusal._any_table, refusal._size, by_design)


def for_open_runs(refusal: NoDesignExists, request: Request, solve: Solve, time_limit: float) -> NoDesignExists:
    """An explained refusal, where `solve` chooses the runs, as for power, so that no change may state them."""
    search = partial(_without_runs, refusal, request, solve, min(time_limit, _MOST_SECONDS))
    return NoDesignExists(refusal.cause, search, refusal._any_table)


def _without_runs(refusal: NoDesignExists, request: Request, solve: Solve, seconds: float) -> WaysOut:
    ways = refusal.ways_out
    asked = Trials(replace(request, preferred=()), solve, Clock(seconds))
    opened = ({key: value for key, value in change.items() if key != "runs"} for change in ways.changes)
    changes = _distinct(asked.working(change) for change in opened if change)
    return replace(_offering(ways, changes, asked), proven=ways.proven and not asked.clock.expired)


def _ways_out(refusal: NoDesignExists, request: Request, solve: Solve, seconds: float, by_design: bool) -> WaysOut:
    # Preferences never stand in the way of a plan.
    asked = Trials(replace(request, preferred=()), solve, Clock(seconds))
    if isinstance(request, FollowUpRequest):
        nearest = Nearest(asked, None if refusal._any_table else refusal.ways_out)
        changes = _distinct(map(asked.working, nearest.changes()))
        return _offering(nearest.found, changes, asked)

    as_table = None if refusal._any_table else asked.working({"regular": False})
    nearest = NearestCopy(asked, refusal._size) if refusal._size else Nearest(asked)
    candidates = nearest.changes()
    if refusal._size:
        asked.clock = Clock(seconds)  # the search of one copy had a clock of its own
    changes = _distinct([as_table, *map(asked.working, candidates)]) or _last_resort(asked)

    # The search of one copy knows whether its changes are the smallest, however long it takes to verify them.
    is_complete = not asked.clock.expired or bool(refusal._size and changes)
    if refusal._size and not (as_table or by_design or request.must_be_regular):
        if smaller := _in_a_smaller_table(asked, nearest.found.runs):
            changes.insert(0, smaller)
        elif asked.clock.expired:
            is_complete = False
    return replace(_offering(nearest.found, changes, asked), proven=nearest.found.proven and is_complete)


def _offering(ways: WaysOut, changes: list[Change], asked: Trials) -> WaysOut:
    """Each change with its price. A main effect that is aliased has its price in the resolution."""
    return replace(ways, changes=changes, efficiencies=[_price(asked.plan(change)) for change in changes])


def _price(plan: Plan | None) -> float:
    """No plan with squares is fully efficient, so a sound one has no price."""
    if plan is None or (plan.factors.quadratic and soundness(plan).is_sound):
        return 1.0
    return round(soundness(plan).efficiency or 1.0, 3)


def _in_a_smaller_table(asked: Trials, regular_runs: int | None) -> Change | None:
    """A regular design must double its runs, but another table may need only a few more."""
    change = fewest_runs(asked)
    if change is None or (regular_runs and change["runs"] >= regular_runs):
        return None
    plan = asked.plan(change)
    return None if plan is None or plan.parts else asked.working(change | {"regular": False})


def _last_resort(asked: Trials) -> list[Change]:
    """Leave out one of the arguments that fix the design, or every size."""
    request = asked.request
    candidates: list[Change] = []
    without_blocks: Change = {"block_generators": None} if request.block_generators else {}
    if without_blocks:
        candidates.append(without_blocks)
    if request.fraction:
        candidates.append({"generators": None} | without_blocks)
    sizes: Change = dict.fromkeys(key for key in ("blocks", "runs", "block_size") if getattr(request, key))
    if request.block_sizes:
        sizes["block_size"] = None
    if request.groupings:
        sizes["blocks"] = None
    if request.groupings and request.rules.hard_to_change:
        # A plain whole plot needs a factor that varies in it.
        held = request.rules.hard_to_change[: len(request.factors.names) - 1]
        sizes["hard_to_change"] = request.factors.names_in(held)
    if sizes:
        candidates.append(sizes)
    if sizes and request.excluded:
        candidates.append(sizes | {"exclude": None})
    change = next(filter(None, map(asked.working, candidates)), None)
    return [change] if change else []


def _distinct(changes: Iterable[Change | None]) -> list[Change]:
    return list({repr(sorted(change.items())): change for change in changes if change}.values())
