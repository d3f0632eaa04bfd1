"""The kinds of supplement, and what building, estimating and verifying need to know of each."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from typing import Any, NamedTuple

from . import fraction_supplements, shortlist_supplements
from .parquet import SupplementTable
from .parts import BEST_KNOWN, RESOLUTION_III, SHORTLIST, Scope, Supplement

# Supplements of one kind and run size, by rising number of factors. They are made together.
Series = Sequence[Supplement]


class Kind(NamedTuple):
    table: Any  # a NamedTuple of arrays, whose fields are the columns of the file
    plan: Callable[[int, int], list[Supplement]]  # from k and the most factors
    make: Callable[[Series, Executor], Iterator[tuple[Supplement, Any]]]  # no table depends on the rest of the series
    cost: Callable[[Series], tuple[int, float, int]]  # rows, core seconds and bytes
    faults: Callable[[Supplement, Any], Iterator[str]]


KINDS = {
    RESOLUTION_III: Kind(
        SupplementTable,
        fraction_supplements.plan_resolution_iii,
        fraction_supplements.make_resolution_iii,
        fraction_supplements.cost_of_resolution_iii,
        fraction_supplements.faults,
    ),
    BEST_KNOWN: Kind(
        SupplementTable,
        fraction_supplements.plan_best_known,
        fraction_supplements.make_best_known,
        fraction_supplements.cost_of_best_known,
        fraction_supplements.faults,
    ),
    SHORTLIST: Kind(
        shortlist_supplements.Shortlist,
        shortlist_supplements.plan_shortlists,
        shortlist_supplements.make,
        shortlist_supplements.cost,
        shortlist_supplements.faults,
    ),
}
_LAST_COMPLETE_DIMENSION = 6  # to 64 runs, the standard cells are complete already


def plan_series(scope: Scope) -> list[Series]:
    # The supplements of larger run sizes stand in for complete cells, so a complete build needs none.
    dimensions = [k for k in scope.dimensions if k <= _LAST_COMPLETE_DIMENSION or not scope.complete]
    planned = (kind.plan(k, scope.most_factors) for k in dimensions for kind in KINDS.values())
    return [series for series in planned if series]
