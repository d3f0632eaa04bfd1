"""The back end for regular plans in named groupings, such as rows and columns: choose the size of a cell."""

from dataclasses import replace

from .._model.assessment import assess
from .._model.blocked_fraction import IMPOSSIBLE, KEPT, NOT_SETTLED
from .._model.errors import NoDesignExists, SearchIncomplete
from .._model.factors import effect_list
from .._model.plan import Plan, Quality, replicated
from .._model.request import Request
from .._model.sizes import MAX_SEARCH_RUNS, MAX_SHEET_RUNS, NotOneCopy, check_sheet_size, counted, listing
from .._tables.store import Catalogue
from ..search.runtime.jit import Clock
from ..search.tables.terms import Term
from .any_tables.table_plans import add_centre_points
from .outcome import Status
from .regular.regular_strata import StrataOutcome, solve_strata


def best_structured_plan(request: Request, catalogue: Catalogue, time_limit: float) -> Plan:
    """Raises NotOneCopy unless every count is a power of two."""
    if request.block_generators:
        raise ValueError("Block generators make plain blocks. Give blocks as a number, or leave them out.")
    clock, is_smallest = Clock(time_limit), True
    for cell in (cells := _cell_sizes(request)):
        share = clock if cell == cells[-1] else clock.share(0.6)
        outcome = solve_strata(request.one_copy, request.groupings, cell, catalogue, share)
        if outcome.runs:
            plan = _with_preferences(request, cell, outcome, catalogue, clock)
            plan = replace(plan, quality=plan.quality._replace(proven=plan.quality.proven and is_smallest))
            return replicated(add_centre_points(plan, request.center_points), request.replicates or 1)
        is_smallest &= outcome.status is Status.IMPOSSIBLE
    covers_every_size = request.runs or request.block_size or cells[-1] >= 1 << len(request.factors.names)
    if is_smallest and covers_every_size:
        raise NoDesignExists(_cause(request, cells))
    raise SearchIncomplete(
        "Not settled: no regular plan for these blocks was found, and none was ruled out. Raise the time limit, "
        "allow more runs, require less, or allow any table of runs (--non-regular, regular=False)."
    )


def _cell_sizes(request: Request) -> list[int]:
    n_cells, size = request.n_cells, request.block_size
    check_sheet_size(request.runs or n_cells * (size or 1))
    if request.runs and size and request.runs != size * n_cells:
        raise NotOneCopy(f"{n_cells} cells of {size} make {size * n_cells} runs, not {request.runs}.")
    if request.block_sizes or any(count.bit_count() > 1 for count in (n_cells, size or 1, request.runs or 1)):
        raise NotOneCopy("In a regular plan, every count of units and of runs is a power of two.")
    if request.runs and request.runs < n_cells:
        raise ValueError(f"{request.runs} runs are too few for {n_cells} cells. Use more runs, or fewer units.")
    if size or request.runs:
        return [size or (request.runs or 0) // n_cells]
    sizes = (1 << power for power in range(len(request.factors.names) + 1))
    return [size for size in sizes if size * n_cells <= max(n_cells, min(MAX_SEARCH_RUNS, MAX_SHEET_RUNS))]


def _with_preferences(request: Request, cell: int, outcome: StrataOutcome, catalogue: Catalogue, clock: Clock) -> Plan:
    one, verdicts = request.one_copy, {}
    for pair in request.preferred:
        wider = one.requiring(sorted({*one.required, pair}))
        if not assess(_plan(request, outcome, tuple(map(Term, wider.required)))).missing and request.rules.clear:
            one, verdicts[Term(pair)] = wider, KEPT
            continue
        trial = solve_strata(wider, request.groupings, cell, catalogue, clock.share(0.5))
        if trial.runs:
            one, outcome, verdicts[Term(pair)] = wider, trial, KEPT
        else:
            verdicts[Term(pair)] = IMPOSSIBLE if trial.status is Status.IMPOSSIBLE else NOT_SETTLED
    outcome = outcome._replace(proven=outcome.proven and NOT_SETTLED not in verdicts.values())
    return replace(_plan(request, outcome, request.required), preferences=tuple(verdicts.items()))


def _plan(request: Request, outcome: StrataOutcome, required: tuple[Term, ...]) -> Plan:
    is_relabelled = request.fraction is not None and outcome.generators != request.fraction.points
    quality = Quality(outcome.proven, outcome.source, relabelled=is_relabelled)
    return Plan.for_request(replace(request, required=required), outcome.runs, quality=quality)


def _cause(request: Request, cells: list[int]) -> str:
    where = f"with {counted(cells[0], 'run')} in each cell" if len(cells) == 1 else "of any size"
    required = effect_list(list(map(request.factors.names_in, request.required)), 12)
    units = listing(grouping.name for grouping in request.groupings)
    asked = f"the main effects and {required}" if required else "the main effects"
    return f"No regular plan {where} keeps {asked} apart from {units} and from other effects."
