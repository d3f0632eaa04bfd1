"""Find what to change in an impossible request. Every suggestion is verified by finding a design."""

from dataclasses import replace

from ..._model import ranking
from ..._model.blocked_fraction import BlockedFraction
from ..._model.errors import WaysOut
from ..._model.request import INTERACTIONS, RegularRequest
from ..._tables.store import Catalogue
from ...search.regular.algebra import rank
from ...search.runtime.jit import Clock
from ..outcome import ANY_DESIGN, QUICK, Status
from .giving_up import GivingUp
from .own_generators import own_layout, unmoved
from .sizing import smallest_size
from .varied_ways_out import MOST_SECONDS, varied_way_out


def find_ways_out(request: RegularRequest, catalogue: Catalogue, time_limit: float) -> WaysOut:
    clock = Clock(min(time_limit, MOST_SECONDS))
    if request.block_generators:
        return _for_own_blocks(request, catalogue, clock)
    # The criterion has no say in whether a design exists.
    request = replace(request, preferred=(), rules=replace(request.rules, criterion=INTERACTIONS))
    runs, fewest = _more_runs(request, catalogue, clock.share(0.35))
    other_blocks = _other_whole_plots if request.rules.hard_to_change else _larger_blocks
    sizes, nearest = other_blocks(request, catalogue, clock.share(0.35))
    block_size, both = (sizes[1] if sizes else None), None
    if request.k is None and request.rules.hard_to_change:
        block_size, both = None, sizes
    elif not (runs or sizes or request.fraction or request.k is None):
        q = request.block_dimension(request.k)
        both, _ = other_blocks(replace(request, k=None, q=q), catalogue, clock.share(0.4))
    ways = _lesser_rules(request, catalogue, clock.share(0.3))
    varied = varied_way_out(request, catalogue, clock.share(0.3))
    give_up, least = GivingUp(request, catalogue, clock).search()
    return replace(
        ways,
        runs=runs,
        block_size=block_size,
        runs_and_block_size=both,
        give_up=request.factors.named(give_up) or None,
        varied_replicates=varied,
        proven=fewest and nearest and least,
    )


def _for_own_blocks(request: RegularRequest, catalogue: Catalogue, clock: Clock) -> WaysOut:
    assert request.fraction is not None
    layout, rules = own_layout(request), request.rules
    _, best, _ = smallest_size(request, catalogue, clock, QUICK)
    other = best.layout and unmoved(request.fraction, best.layout, request.required, rules)
    return WaysOut(
        give_up=request.factors.named(ranking.unmet(layout, request.required, rules)),
        no_clear=not ranking.unmet(layout, request.required, replace(rules, clear=False)),
        block_generators=other
        and BlockedFraction(request.factors, other, 0, (), (), False, "", rules).block_generators,
    )


def _lesser_rules(request: RegularRequest, catalogue: Catalogue, clock: Clock) -> WaysOut:
    """What works at the same size if the user asks less of it."""
    rules = request.rules

    def works(resolution: int, clear: bool) -> bool:
        lesser = replace(request, rules=replace(rules, resolution=resolution, clear=clear))
        return smallest_size(lesser, catalogue, clock.share(0.5), ANY_DESIGN)[1].layout is not None

    lower = () if request.fraction else range(min(rules.resolution - 1, request.n), 2, -1)
    may_drop_clear = rules.clear and bool(request.required)
    resolution = next((least for least in lower if works(least, rules.clear)), None)
    no_clear = may_drop_clear and works(rules.resolution, False)
    if resolution or no_clear or not may_drop_clear:
        return WaysOut(resolution=resolution, no_clear=no_clear)
    return WaysOut(resolution_and_no_clear=next((least for least in lower if works(least, False)), None))


def _more_runs(request: RegularRequest, catalogue: Catalogue, clock: Clock) -> tuple[int | None, bool]:
    if request.k is None or request.fraction or request.k == request.n:
        return None, True
    k, outcome, settled = smallest_size(replace(request, k=None), catalogue, clock, ANY_DESIGN, request.k + 1)
    return (1 << k, settled) if outcome.layout else (None, outcome.status is Status.IMPOSSIBLE)


def _larger_blocks(request: RegularRequest, catalogue: Catalogue, clock: Clock) -> tuple[tuple[int, int] | None, bool]:
    """Runs and block size of the smallest blocks that work. Merging blocks loses nothing, so smaller never help."""
    top, settled = request.k or request.n, True
    for q in range(request.block_dimension(top) + 1, top + 1):
        k, outcome, _ = smallest_size(replace(request, q=q), catalogue, clock, ANY_DESIGN)
        if outcome.layout:
            return (1 << k, 1 << q), settled
        settled &= outcome.status is Status.IMPOSSIBLE
    return None, settled


def _other_whole_plots(
    request: RegularRequest, catalogue: Catalogue, clock: Clock
) -> tuple[tuple[int, int] | None, bool]:
    """Runs and block size of the fewest whole plots that work."""
    opened = replace(request, q=None, blocks_dimension=0)
    if opened == request:
        return None, True
    k, outcome, settled = smallest_size(opened, catalogue, clock, ANY_DESIGN)
    if outcome.layout is None:
        return None, outcome.status is Status.IMPOSSIBLE
    return (1 << k, 1 << rank(outcome.layout.columns)), settled
