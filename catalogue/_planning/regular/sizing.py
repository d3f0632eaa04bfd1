"""Find the fewest runs that serve a request, and for a split plot the fewest whole plots."""

from dataclasses import replace

from ..._model.request import RegularRequest
from ..._model.sizes import MAX_SEARCH_DIMENSION, fewest_dimensions
from ..._tables.store import Catalogue
from ...search.runtime.jit import Clock
from ..outcome import PER_SIZE, UNSETTLED, Effort, Obstacle, Outcome, Problem, Status, impossible
from .solver import solve


def problem_of(request: RegularRequest, k: int) -> Problem:
    points = request.fraction.points if request.fraction else None
    return Problem(request.graph, k, request.block_dimension(k), points, request.rules)


def least_dimension(request: RegularRequest) -> int:
    """Below 2^k runs for this k, there are too few for the main effects alone."""
    return request.n.bit_length() if request.rules.resolution == 3 else fewest_dimensions(request.n)


def solve_size(
    request: RegularRequest, k: int, catalogue: Catalogue, clock: Clock, effort: Effort
) -> tuple[Outcome, bool]:
    """The outcome in 2^k runs, and whether fewer whole plots, where their number is open, are proven impossible."""
    if not request.whole_plots_open:
        return solve(problem_of(request, k), catalogue, clock, effort), True
    effort = replace(effort, to_find=min(effort.to_find, PER_SIZE.to_find))
    settled = True
    for q in range(k - 1, 0, -1):
        outcome = solve(problem_of(replace(request, q=q), k), catalogue, clock, effort)
        if outcome.layout or outcome.obstacle is Obstacle.TOO_FEW_RUNS:
            return outcome, settled
        settled &= outcome.status is Status.IMPOSSIBLE
    return impossible() if settled else UNSETTLED, settled


def smallest_size(
    request: RegularRequest, catalogue: Catalogue, clock: Clock, effort: Effort, least: int = 0
) -> tuple[int, Outcome, bool]:
    """The dimension reached, its outcome, and whether every smaller size is proven impossible.

    The outcome is impossible only if every size that the request allows is.
    """
    if request.k is not None:
        return request.k, *solve_size(request, request.k, catalogue, clock, effort)
    first = max(least, least_dimension(request), request.q or request.blocks_dimension + 1)
    k, outcome, settled = first, UNSETTLED, True
    for k in range(first, min(request.n, MAX_SEARCH_DIMENSION) + 1):
        outcome, fewest_plots = solve_size(request, k, catalogue, clock, effort)
        if outcome.layout:
            return k, outcome, settled and fewest_plots
        if _holds_for_more_runs(outcome.obstacle, request):
            # Whole plots that have outgrown their factors say nothing about smaller sizes.
            is_proof = settled or outcome.obstacle is not Obstacle.WHOLE_PLOTS_TOO_LARGE
            return k, outcome if is_proof else UNSETTLED, is_proof
        settled &= outcome.status is Status.IMPOSSIBLE
    # Whatever a fraction can do, the full factorial can, except hold more factors in as few whole plots.
    exhausted = k == request.n and outcome.status is Status.IMPOSSIBLE and (settled or not request.rules.hard_to_change)
    return k, outcome if exhausted else UNSETTLED, settled


def _holds_for_more_runs(obstacle: Obstacle | None, request: RegularRequest) -> bool:
    if obstacle is Obstacle.TOO_FEW_GROUPS:
        return request.q is not None  # blocks of a fixed size get no more groups
    if obstacle is Obstacle.TOO_FEW_WHOLE_PLOTS:
        return request.q is None  # their number is fixed
    return obstacle is Obstacle.WHOLE_PLOTS_TOO_LARGE
