"""From a request to a design: choose the size, take preferences in turn, and say why not."""

from dataclasses import replace

from ..._model import ranking
from ..._model.blocked_fraction import KEPT, MOVED, BlockedFraction
from ..._model.errors import CopySize, NoDesignExists, SearchIncomplete
from ..._model.request import RegularRequest
from ..._tables.store import Catalogue
from ...search.regular.algebra import Pair, rank
from ...search.runtime.bits import word_of
from ...search.runtime.jit import Clock
from ..outcome import ANY_DESIGN, PER_SIZE, QUICK, THOROUGH, Outcome, Status, found
from .causes import explain, lost_to_own_blocks, unsettled
from .own_generators import own_layout, unmoved
from .preferences import preferences_met, with_preferences
from .sizing import problem_of, smallest_size, solve_size
from .solver import solve

OWN_BLOCKS = "the given block generators"  # as the source of a plan
_ADVICE_SECONDS = 2


def best_design(request: RegularRequest, catalogue: Catalogue, time_limit: float) -> BlockedFraction:
    if request.block_generators:
        return _own_design(request, catalogue, time_limit)
    clock = Clock(time_limit)
    effort = (PER_SIZE if request.k is None else THOROUGH).within(time_limit)
    k, outcome, fewest = smallest_size(
        request, catalogue, clock, replace(effort, to_improve=0, first_fit=True) if request.preferred else effort
    )
    if outcome.status is Status.IMPOSSIBLE:
        raise NoDesignExists(explain(request, k, outcome.obstacle), size=_size_of(request))
    if outcome.layout is None:
        raise SearchIncomplete(unsettled(request, clock))
    if request.whole_plots_open:
        request = replace(request, q=rank(outcome.layout.columns))
    preferences: dict[Pair, str] = {}
    if request.preferred:
        trials, effort = clock.share(0.7), PER_SIZE.within(time_limit)
        outcome, preferences = with_preferences(
            request,
            outcome,
            find_any=lambda wish: solve(problem_of(wish, k), catalogue, trials, ANY_DESIGN),
            find_best=lambda wish, known: solve(problem_of(wish, k), catalogue, clock, effort, known.parts),
        )
    design = _as_design(request, outcome._replace(proven=outcome.proven and fewest), preferences)
    if (design.runs, design.block_size) != (1 << k, 1 << request.block_dimension(k)):
        raise catalogue.damaged("it gave a design of the wrong size")
    return design


def _size_of(request: RegularRequest) -> CopySize:
    blocks = 1 << request.blocks_dimension if request.q is None and request.blocks_dimension else None
    return CopySize(request.k and 1 << request.k, request.q and 1 << request.q, blocks)


def _as_design(request: RegularRequest, outcome: Outcome, preferences: dict[Pair, str]) -> BlockedFraction:
    if request.fraction and outcome.layout:
        kept = [*request.required, *(pair for pair, verdict in preferences.items() if verdict == KEPT)]
        outcome = outcome._replace(
            layout=unmoved(request.fraction, outcome.layout, kept, request.rules) or outcome.layout
        )
    return as_designs(request, outcome, preferences)[0]


def as_designs(request: RegularRequest, outcome: Outcome, preferences: dict[Pair, str]) -> tuple[BlockedFraction, ...]:
    """A design for each part of the outcome."""
    points, first_run = outcome.parts[0].points, 0
    if fraction := request.fraction:
        # Signs follow the columns, wherever the factors have gone.
        high = {point for factor, point in enumerate(fraction.points) if fraction.first_run >> factor & 1}
        first_run = word_of(factor for factor, point in enumerate(points) if point in high)
    relabelled = fraction is not None and points != fraction.points
    layouts = set(outcome.parts)
    designs = {
        layout: BlockedFraction(
            request.factors,
            layout,
            first_run,
            request.required,
            tuple(preferences.items()),
            outcome.proven,
            outcome.source + MOVED * relabelled,
            request.rules,
            _is_part=len(layouts) > 1,
            _own_blocks=request.block_generators,
            _relabelled=relabelled,
        )
        for layout in layouts
    }
    return tuple(designs[layout] for layout in outcome.parts)


def _own_design(request: RegularRequest, catalogue: Catalogue, time_limit: float) -> BlockedFraction:
    """Exactly the design that the user has written down. It is `proven` if none of its size ranks higher."""
    assert request.k is not None
    layout = own_layout(request)
    if lost := ranking.unmet(layout, request.required, request.rules):
        raise NoDesignExists(lost_to_own_blocks(request, layout, lost), size=_size_of(request))
    kept, verdicts = preferences_met(request, [layout])
    problem = problem_of(replace(request.requiring(kept), fraction=None), request.k)
    best = solve(problem, catalogue, Clock(min(time_limit, _ADVICE_SECONDS)), QUICK)
    is_best = best.proven and best.layout is not None and problem.key(best.layout) == problem.key(layout)
    return _as_design(request, found(layout, is_best, OWN_BLOCKS), verdicts)


def quick_design(request: RegularRequest, k: int, catalogue: Catalogue, seconds: float) -> BlockedFraction | None:
    """A design of 2^k runs to compare with, if a short search finds one."""
    outcome, fewest = solve_size(request, k, catalogue, Clock(seconds), QUICK)
    if outcome.layout is None:
        return None
    return _as_design(replace(request, block_generators=()), outcome._replace(proven=outcome.proven and fewest), {})
