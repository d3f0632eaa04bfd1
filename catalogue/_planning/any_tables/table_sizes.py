"""The sizes that a request allows a table of runs, and the strata of each."""

from collections.abc import Iterator, Sequence
from math import lcm, prod

import numpy as np

from ..._model.request import Grouping, Request
from ..._model.runs import BLOCK, Stratum, unit_labels
from ...search.tables.clear.impossibility import fewest_runs_for_clear
from ...search.tables.problem import MAX_RUNS
from ...search.tables.terms import count_columns, model_terms

Cells = tuple[int, ...]  # the runs in each block, or in each cell of the groupings


def is_open(request: Request) -> bool:
    """Whether the number of runs is for the planner to choose."""
    return not (request.runs or request.block_sizes or (request.block_size and (request.blocks or request.groupings)))


def is_balanced(request: Request, least_runs: int) -> bool:
    """Whether every factor must use its levels equally often: with more than two, if the size is open and can."""
    if len(request.factors.names) == 1 and is_open(request) and not (request.excluded or request.factors.quadratic):
        return bool(sizes_of(request, least_runs, balanced=True))  # its levels are compared on equal terms
    if request.factors.are_two_level or not is_open(request) or request.block_size or request.excluded:
        return False
    if request.factors.quadratic:
        return False
    return _given_units_can_balance(request) and bool(sizes_of(request, least_runs, balanced=True))


def sizes_of(request: Request, least_runs: int, balanced: bool) -> list[Cells]:
    """Fewest runs first. Open sizes start at `least_runs`, and end at the limit of the search."""
    if not is_open(request):
        return _of_given_runs(request)
    step = lcm(*request.factors.n_levels) if balanced else 1
    sizes = (cells for cells in _open_sizes(request, least_runs) if sum(cells) % step == 0)
    return [cells for cells in sizes if not balanced or _units_can_balance(request, len(cells))]


def strata_of(request: Request, cells: Cells) -> tuple[Stratum, ...]:
    return unit_labels(_groupings(request, len(cells)), cells) if len(cells) > 1 else ()


def _groupings(request: Request, n_cells: int) -> tuple[Grouping, ...]:
    return request.groupings or (Grouping(BLOCK, n_cells, held=request.rules.hard_to_change),)


def _of_given_runs(request: Request) -> list[Cells]:
    size, blocks = request.block_size, request.n_cells if request.groupings else request.blocks
    runs, count = request.runs_and_blocks
    check_runs(runs)
    if request.block_sizes:
        return [request.block_sizes]
    if size and blocks and not size * (blocks - 1) < runs <= size * blocks:
        raise ValueError(f"{blocks} blocks of {size} make {size * blocks} runs, not {runs}. Give two of the three.")
    if size and size > runs:
        raise ValueError(f"A block of {size} does not fit in {runs} runs. Use smaller blocks, or more runs.")
    if not (size or blocks) and request.rules.hard_to_change:
        return [_spread(request, runs, plots) for plots in _whole_plot_counts(request, runs)]
    if runs < count or (runs == count and not request.groupings):
        raise ValueError(f"{runs} runs are too few for {count} blocks. Use more runs, or fewer blocks.")
    return [_spread(request, runs, count)]


def check_runs(runs: int) -> None:
    if runs > MAX_RUNS:
        raise too_many_runs(f"not {runs:,}")


def too_many_runs(excess: str) -> ValueError:
    return ValueError(
        f"Plans that are not regular are searched up to {MAX_RUNS:,} runs, {excess}. "
        "Use fewer runs or blocks, perhaps with replicates, or sizes that are powers of two."
    )


def _spread(request: Request, runs: int, count: int) -> Cells:
    return spread(_groupings(request, count), runs)


def spread(groupings: Sequence[Grouping], runs: int) -> Cells:
    """As evenly as can be: each spare run goes to a cell whose units have had fewest of them."""
    count = prod(grouping.count for grouping in groupings)
    each, n_spare = divmod(runs, count)
    spare = np.zeros(count, int)
    units = [stratum.labels for stratum in unit_labels(groupings, 1)]
    for _ in range(n_spare):
        taken = sum(np.bincount(labels, spare)[labels] for labels in units)
        spare[np.argmin(taken + runs * spare)] = 1
    return tuple((each + spare).tolist())


def _open_sizes(request: Request, least_runs: int) -> Iterator[Cells]:
    blocks = request.n_cells if request.groupings else request.blocks
    if size := request.block_size:
        check_runs(size)
        yield from ((size,) * count for count in range(-(-least_runs // size), MAX_RUNS // size + 1))
    elif blocks or not request.rules.hard_to_change:
        count = blocks or 1
        smallest = max(-(-least_runs // count), 1 if _may_hold_one_run(request) else 2)
        yield from ((size,) * count for size in range(smallest, MAX_RUNS // count + 1))
    else:
        _, enough = _whole_plots_needed(request)
        for runs in range(least_runs, MAX_RUNS + 1):
            yield from (
                (runs // count,) * count for count in range(enough, min(runs // 2, 4 * enough) + 1) if runs % count == 0
            )


def _may_hold_one_run(request: Request) -> bool:
    """Whether a cell may. Not if it is a plain block, nor a whole plot in which the other factors are to vary."""
    if len(request.groupings) < 2:
        return False
    *outer, inner = request.groupings
    holds_its_own = set(inner.held).difference(*(grouping.held for grouping in outer))
    return not (holds_its_own and len(inner.within) == len(outer))


def _whole_plot_counts(request: Request, runs: int) -> list[int]:
    """Those that leave a degree of freedom for whole-plot error come first; then equal plots, balance, and fewest."""
    fewest, with_error = _whole_plots_needed(request)
    counts = range(min(fewest, runs - 1), min(max(fewest, min(runs // 2, 4 * (with_error - 1))) + 1, runs))

    def drawbacks(count: int) -> tuple[bool, ...]:
        return count < with_error, runs % count > 0, not _units_can_balance(request, count)

    return sorted(counts, key=drawbacks)


def _whole_plots_needed(request: Request) -> tuple[int, int]:
    """The fewest that can serve the held factors, and the fewest that are sure to leave an error for them."""
    held, n_levels = set(request.rules.hard_to_change), request.factors.n_levels
    asked, terms = (
        [
            term
            for term in model_terms(len(n_levels), request.required, clear, request.factors.quadratic)
            if term.is_within(held)
        ]
        for clear in (False, request.rules.clear)
    )
    return fewest_runs_for_clear(n_levels, asked, terms[len(asked) :]).runs, 2 + count_columns(n_levels, terms)


def _units_can_balance(request: Request, n_cells: int) -> bool:
    """Open whole plots must come in a number that their factors' levels divide."""
    if request.groupings or request.blocks:
        return True
    return all(n_cells % request.factors.n_levels[factor] == 0 for factor in request.rules.hard_to_change)


def _given_units_can_balance(request: Request) -> bool:
    """Whether the units that were asked for let every held factor use its levels equally often."""
    count = request.n_cells if request.groupings else request.blocks
    strata = strata_of(request, (1,) * count) if count and count <= MAX_RUNS else ()
    return all(stratum.n_units % request.factors.n_levels[factor] == 0 for stratum in strata for factor in stratum.held)
