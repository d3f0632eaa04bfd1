"""Which runs of a table make a replicate that must hold every combination of levels equally often."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..._model.plan import Plan
from ..._model.request import Request
from ..._model.runs import Labels, combined
from ...search.tables.complete_replicates import are_complete, can_be_complete
from .table_search import problem_of


def complete_replicates(request: Request, frame: Plan, copies: int) -> Labels | None:
    """Each run's replicate, for the smallest that have room. The frame has so many `copies` with varied blocks."""
    if frame.blocks == 1 or not (request.vary_blocks or request.groupings) or request.factors.quadratic:
        return None
    problem = problem_of(frame)
    fitting = (
        labels for labels in _ways(request, frame, copies) if can_be_complete(replace(problem, replicates=labels))
    )
    return next(fitting, None)


def _ways(request: Request, frame: Plan, copies: int) -> Iterator[Labels]:
    runs = np.arange(frame.runs)
    if request.vary_blocks and request.replicates:
        yield runs * copies // frame.runs
    elif request.vary_blocks:  # the sizes are totals, so any number of whole blocks may make a replicate
        ends = np.cumsum(frame.block_sizes).tolist()
        sizes = (size for size in ends[:-1] if frame.runs % size == 0 and set(range(size, frame.runs, size)) <= {*ends})
        yield from (runs // size for size in sizes)
    strata, outer = frame.table.strata, []
    for grouping in request.groupings:
        if around := [strata[place] for place in grouping.within if not strata[place].is_random]:
            outer += [combined([stratum.labels for stratum in around]), *(stratum.labels for stratum in around)]
    yield from sorted(outer, key=lambda labels: -labels.max())


def holds_replicates(plan: Plan, frame: Plan, replicates: Labels | None) -> bool:
    table = plan.table.level_numbers()[plan.table.blocks.argsort(kind="stable")]
    return replicates is None or bool(are_complete(replace(problem_of(frame), replicates=replicates), table[None])[0])
