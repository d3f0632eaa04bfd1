"""Ways out that involve replicates with varied blocks. Every suggestion is verified by finding a plan."""

from collections.abc import Sequence
from dataclasses import replace

from ..._model import ranking
from ..._model.errors import WaysOut
from ..._model.request import RegularRequest, VariedRequest
from ..._tables.store import Catalogue
from ...search.regular.algebra import Pair
from ...search.runtime.jit import Clock
from ..outcome import ANY_DESIGN, Status
from .giving_up import fewest_to_give_up
from .sizing import problem_of
from .solver import solve
from .varied_sizes import Size, first_that_works, sizes_of

MOST_SECONDS = 5


def varied_way_out(request: RegularRequest, catalogue: Catalogue, clock: Clock) -> tuple[int, int] | None:
    """The number and size of the replicates that serve a refused design in the fewest runs, if varying does it."""
    if not request.required or (request.k is None and request.q is None) or request.whole_plots_open:
        return None
    q = request.block_dimension(request.k or 0)
    if q == request.k:
        return None
    request = replace(request, k=request.k if request.fraction else None, q=q, preferred=())
    sizes = [size for size in sizes_of(VariedRequest([], request)) if size.replicates > 1]
    parts = first_that_works(request, sizes, catalogue, clock, any_plan=True).answer.parts
    if not parts:
        return None
    k = max(parts[0].points).bit_length()
    # Where one replicate of this size works, it is the runs that help, and not the varying.
    return None if solve(problem_of(request, k), catalogue, clock, ANY_DESIGN).layout else (len(parts), 1 << k)


def ways_out_of_varied(wanted: VariedRequest, size: Size, catalogue: Catalogue, time_limit: float) -> WaysOut:
    """For replicates with varied blocks that are impossible at this size. Sizes count as the request counts them."""
    clock = Clock(min(time_limit, MOST_SECONDS))
    request = replace(wanted.request, preferred=())
    wanted, settled = wanted._replace(request=request), []

    def smallest(request: RegularRequest, sizes: Sequence[Size]) -> Size | None:
        if not sizes:
            return None
        answer = first_that_works(request, sizes, catalogue, clock.share(0.3), any_plan=True).answer
        settled.append(answer.status is not Status.NOT_SETTLED)
        if not answer.parts:
            return None
        points, columns = answer.parts[0]
        return Size(max(points).bit_length(), max(columns).bit_length(), len(answer.parts))

    open_runs = replace(request, k=request.k if request.fraction else None, q=size.q)
    any_number = sizes_of(VariedRequest([], open_runs))
    same_runs = [other for other in any_number if other.k == size.k and wanted.replicates]
    more_replicates = smallest(request, same_runs) or smallest(open_runs, any_number)

    more_runs = None
    if wanted.replicates and request.k is not None and not request.fraction:
        larger = replace(request, k=None)
        more_runs = smallest(larger, [other for other in sizes_of(wanted._replace(request=larger)) if other.k > size.k])

    if more_replicates and (more_replicates == more_runs or more_replicates.replicates == 1):
        more_replicates, more_runs = None, more_runs or (None if wanted.replicates else more_replicates)

    other_blocks = None
    # Whole plots may have to shrink instead, and then the largest that work are the nearest.
    other_plots = [q for q in range(size.k - 1, 0, -1) if q != size.q and not request.whole_plots_open]
    for q in other_plots if request.rules.hard_to_change else range(size.q + 1, size.k + 1):
        blocks = wanted.blocks and max(1, size.total >> q)
        resized = wanted._replace(request=replace(request, q=q), blocks=blocks)
        if other_blocks := smallest(resized.request, sizes_of(resized)):
            break

    give_up, fewest = _to_give_up(wanted, catalogue, clock)
    return WaysOut(
        runs=1 << more_runs.k if more_runs else None,
        block_size=1 << other_blocks.q if other_blocks else None,
        varied_replicates=(more_replicates.replicates, 1 << more_replicates.k) if more_replicates else None,
        give_up=request.factors.named(give_up) or None,
        proven=fewest and all(settled),
    )


def _to_give_up(wanted: VariedRequest, catalogue: Catalogue, clock: Clock) -> tuple[list[Pair], bool]:
    request, sizes = wanted.request, sizes_of(wanted)

    def status(kept: frozenset[Pair]) -> Status:
        return first_that_works(request.requiring(sorted(kept)), sizes, catalogue, clock, any_plan=True).answer.status

    if not request.required:
        return [], True
    without_any = first_that_works(request.requiring(()), sizes, catalogue, clock, any_plan=True).answer
    if not without_any.parts:
        return [], without_any.status is Status.IMPOSSIBLE
    lost = ranking.unmet_in_all(without_any.parts, request.required, request.rules)
    return fewest_to_give_up(frozenset(request.required), frozenset(lost), 0, status, clock)
