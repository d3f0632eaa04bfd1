"""The back end for replicates with varied blocks, and what varying would gain for another plan."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

from ..._model import ranking
from ..._model.errors import CopySize, NoDesignExists, SearchIncomplete
from ..._model.factors import effect_list
from ..._model.plan import Plan
from ..._model.request import RegularRequest, VariedRequest
from ..._tables.store import Catalogue
from ...search.regular.algebra import Pair
from ...search.regular.assignment.full_factorials import OutOfTime
from ...search.runtime.jit import Clock
from ..outcome import Obstacle, Status, found_replicates
from .causes import explain_varied
from .copies import best_plan
from .designs import OWN_BLOCKS, as_designs
from .own_generators import own_layout
from .preferences import preferences_met, with_preferences
from .varied import BRIEFLY, has_enough_groups, solve_varied
from .varied_sizes import Size, best_of, first_that_works, sizes_of


def best_varied_plan(wanted: VariedRequest, center_points: int, catalogue: Catalogue, time_limit: float) -> Plan:
    request, clock = wanted.request, Clock(time_limit)
    if wanted.own_blocks:
        return _with_own_blocks(wanted, center_points, catalogue, clock)
    sizes = sizes_of(wanted)
    if all(size.replicates == 1 or size.q == size.k for size in sizes):
        return best_plan(wanted.identical, center_points, catalogue, time_limit)  # there is nothing to vary

    def refusal(sizes: Sequence[Size], obstacle: Obstacle | None) -> NoDesignExists:
        cause = explain_varied(request, sizes, obstacle, bool(wanted.replicates))
        k, q, replicates = sizes[0]
        return NoDesignExists(cause, size=CopySize(1 << k, 1 << q, None, replicates))

    with suppress(OutOfTime):  # with the block size and the replicates fixed, this holds for any number of runs
        if (
            request.q
            and wanted.replicates
            and not has_enough_groups(request, request.q, wanted.replicates, clock.share(0.25))
        ):
            raise refusal(sizes, Obstacle.TOO_FEW_GROUPS)
    first, same_total_sizes = first_that_works(
        request, sizes, catalogue, clock.share(0.4) if request.preferred else clock
    )
    # What a fraction can do, the full factorial can, so no larger size was needed for a proof.
    covered = request.k is not None or (wanted.blocks and request.q) or sizes[-1].k == request.n
    if first.status is Status.IMPOSSIBLE and covered:
        raise refusal(same_total_sizes, first.obstacle)
    if not first.parts:
        limit = f" within {time_limit:g} s" if clock.expired else ""
        cure = "Raise the time limit, allow" if clock.expired else "Allow"
        raise SearchIncomplete(
            f"Not settled: no replicates with varied blocks were found{limit}, and none were ruled out. "
            f"{cure} more runs, more replicates or larger blocks, or require less."
        )
    best, verdicts = first, dict[Pair, str]()
    if request.preferred:
        trials = clock.share(0.5)
        best, verdicts = with_preferences(
            request,
            first,
            find_any=lambda wish: best_of(wish, same_total_sizes, catalogue, trials, any_plan=True),
            find_best=lambda wish, _: best_of(wish, same_total_sizes, catalogue, clock, any_plan=False),
        )
    best = best._replace(proven=first.proven and best.proven)
    return Plan.of_parts(as_designs(request, best, verdicts), center_points)


def _with_own_blocks(wanted: VariedRequest, center_points: int, catalogue: Catalogue, clock: Clock) -> Plan:
    """Exactly the user's plan. It is proven only if the search shows that none of its size ranks higher."""
    request = wanted.request
    assert request.k is not None
    layouts = tuple(own_layout(replace(request, block_generators=generators)) for generators in wanted.own_blocks)
    if lost := request.factors.named(ranking.unmet_in_all(layouts, request.required, request.rules)):
        cause = f"With the given block generators, no replicate can estimate {effect_list(lost, 12)}."
        size = CopySize(1 << request.k, request.q and 1 << request.q, None, len(layouts))
        raise NoDesignExists(f"{cause} Choose others, or leave them out to get the best.", size=size)
    kept, verdicts = preferences_met(request, layouts)
    best = solve_varied(replace(request.requiring(kept), fraction=None), request.k, len(layouts), catalogue, clock)
    key = partial(ranking.replicates_key, required=kept, rules=request.rules)
    proven = best.proven and bool(best.parts) and key(layouts) <= key(best.parts)
    designs = as_designs(request, found_replicates(layouts, proven, OWN_BLOCKS), verdicts)
    pairs = zip(designs, wanted.own_blocks, strict=True)
    return Plan.of_parts(tuple(replace(design, _own_blocks=generators) for design, generators in pairs), center_points)


def better_by_varying(plan: Plan, catalogue: Catalogue, clock: Clock) -> Plan | None:
    """A plan of the same size that ranks higher, for replicates that are identical or were blocked by the user."""
    first = plan.parts[0]
    request = RegularRequest(plan.factors, tuple(sorted(first._kept)), k=first._k, q=first._q, rules=first._rules)
    searched = not plan.design and not first._own_blocks
    if len(plan.parts) == 1 or first.blocks == 1 or searched:
        return None
    answer = solve_varied(request, first._k, len(plan.parts), catalogue, clock, BRIEFLY)
    key = partial(ranking.replicates_key, required=request.required, rules=request.rules)
    if not answer.parts:
        return None
    now, then = key([part._layout for part in plan.parts]), key(answer.parts)
    # The advice speaks of variances and estimable interactions, so a gain in aberration alone is left unsaid.
    gains = then[2] < now[2] or then[-2:] < now[-2:]
    return Plan.of_parts(as_designs(request, answer, {})) if then < now and gains else None
