"""The supplements, and how each kind is planned, made, costed and checked. `KINDS` lists the last three.

Two kinds list fractions: every one of resolution III, and the best known of larger sizes. The third is the
shortlists: the blocked designs that could be best for a request, in ranking order. docs/proofs.md says why the
first one that serves a request is the best of all. The fourth is the arrays of strength 3, in `array_lists`.
"""

import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from itertools import combinations
from math import comb
from typing import Any, NamedTuple

import numpy as np

from ..search.regular import algebra
from ..search.regular.algebra import Layout
from ..search.regular.fractions import best_known
from ..search.regular.fractions.enumeration import Coverage, every_fraction
from ..search.regular.fractions.lists import aberration_order, clear_counts_of, ties, with_unit_vectors, word_counts_of
from ..search.regular.fractions.neighbours import ADD, LEAST_ABERRATION, best_neighbours
from ..search.regular.shortlist_growth import Designs, joined
from ..search.regular.shortlists import find_shortlists
from ..search.runtime.bits import Points
from . import parquet
from .array_lists import ArrayTable, array_faults, cost_of_arrays, make_arrays
from .parquet import SupplementTable
from .parts import ARRAYS, BEST_KNOWN, RESOLUTION_III, SHORTLIST, BuildScope, Supplement

# For each k, the most factors for which every fraction of resolution III is listed.
_LAST_OF_RESOLUTION_III = {2: 3, 3: 7, 4: 15, 5: 31, 6: 16}
# For each k, the fewest factors for which no other list is sure to hold the best fractions.
_FIRST_BEST_KNOWN = {6: 17, 7: 25, 8: 18, 9: 24, 10: 11, 11: 12, 12: 13}

# The search for best-known fractions is the same every time. It takes about as long as finding the
# neighbours of this many fractions, which an estimate then times on the machine at hand.
_NEIGHBOURHOODS = {6: 500_000, 7: 500_000, 8: 6_000_000, 9: 3_600_000, 10: 2_300_000, 11: 1_400_000, 12: 900_000}
_NEIGHBOURHOODS_FOR_FEW = 2_000
_TIMED_FRACTIONS, _TIMED_FACTORS = 200, 40
_USUAL_SHORTLIST = 18

_RECOMPUTED = 50  # fractions of a long list that `fraction_faults` recomputes in plain Python

_SHORTLIST_K = 8
_LEAST_Q = 2  # blocks of 2 leave no interaction estimable

# For each number of factors, the most pairs that a listed design loses, in blocks of 4, 8, ..., 256.
# These set the cost of a build and the reach of the proofs. No value could make a proof false.
_LIMITS = {
    15: (45, 18, 0, 0, 0, 0, 0),
    16: (50, 20, 8, 0, 0, 0, 0),
    17: (56, 26, 14, 0, 0, 0, 0),
    18: (64, 32, 26, 27, 27, 27, 27),
    19: (72, 44, 34, 36, 36, 36, 36),
    20: (83, 54, 46, 46, 46, 46, 46),
    21: (95, 66, 60, 60, 60, 60, 60),
    22: (107, 78, 73, 73, 73, 73, 73),
    23: (120, 93, 90, 90, 90, 90, 90),
    24: (133, 108, 108, 108, 108, 108, 108),
}
_ROWS, _CORE_SECONDS, _BYTES = 600, 21.0, 9_000  # of an average supplement

# Supplements of one kind and run size, by rising number of factors. They are made together.
Series = Sequence[Supplement]
_LAST_COMPLETE_DIMENSION = 6  # to 64 runs, the standard cells are complete already


def _plan_resolution_iii(k: int, max_factors: int) -> list[Supplement]:
    last = min(_LAST_OF_RESOLUTION_III.get(k, 0), max_factors)
    return [Supplement(1 << k, RESOLUTION_III, n) for n in range(k + 1, last + 1)]


def _plan_best_known(k: int, max_factors: int) -> list[Supplement]:
    last = min((1 << k) - 1, max_factors)
    return [Supplement(1 << k, BEST_KNOWN, n) for n in range(_FIRST_BEST_KNOWN.get(k, last + 1), last + 1)]


def _make_resolution_iii(series: Series, pool: Executor) -> Iterator[tuple[Supplement, SupplementTable]]:
    k, most_factors = series[-1].k, series[-1].n
    lists = pool.submit(every_fraction, k, most_factors, Coverage.RESOLUTION_III).result()
    return ((supplement, tabulate(lists[supplement.n], k)) for supplement in series)


def _make_best_known(series: Series, pool: Executor) -> Iterator[tuple[Supplement, SupplementTable]]:
    """Past a few factors, the search covers the whole run size, since fractions improve from larger ones."""
    k = series[0].k
    lists = best_known.search(k, pool.map) if series[-1].n > best_known.FEW_FACTORS else {}
    if series[0].n <= best_known.FEW_FACTORS:
        lists |= pool.submit(best_known.search_few_factors, k).result()
    return ((supplement, tabulate(lists[supplement.n], k)) for supplement in series)


def tabulate(points: Points, k: int) -> SupplementTable:
    """Put fractions in order of aberration, with their figures."""
    word_counts = word_counts_of(points, k)
    n_clear = clear_counts_of(points, k)
    order = aberration_order(word_counts, n_clear)
    return SupplementTable(
        added=points[order, k:].astype(np.uint16),
        words_3=word_counts[order, 3].astype(np.uint16),
        n_clear=n_clear[order].astype(np.uint16),
        tied=ties(word_counts[order]),
    )


def _cost_of_resolution_iii(series: Series) -> tuple[int, float, int]:
    """Rows, core seconds and bytes. These lists are so quick that the estimate makes them."""
    k, most_factors = series[-1].k, series[-1].n
    every_fraction(2, 3, Coverage.RESOLUTION_III)  # keeps compilation out of the timing
    started = time.thread_time()
    tables = [tabulate(points, k) for points in every_fraction(k, most_factors, Coverage.RESOLUTION_III).values()]
    disk = sum(len(parquet.encode(table._asdict())) for table in tables)
    return sum(len(table.added) for table in tables), time.thread_time() - started, disk


def _cost_of_best_known(series: Series) -> tuple[int, float, int]:
    """Rows, core seconds and bytes, roughly."""
    k = series[0].k
    random = np.random.default_rng(0)
    sample = np.array([random.permutation(np.arange(1, 1 << k))[:_TIMED_FACTORS] for _ in range(_TIMED_FRACTIONS)])
    best_neighbours(sample[:1], k, ADD, LEAST_ABERRATION, 1)  # keeps compilation out of the timing
    started = time.thread_time()
    best_neighbours(sample, k, ADD, LEAST_ABERRATION, 1)
    seconds_each = (time.thread_time() - started) / _TIMED_FRACTIONS
    disk = sum(parquet.FILE_OVERHEAD + _USUAL_SHORTLIST * (supplement.n - k) * k // 8 for supplement in series)
    work = _NEIGHBOURHOODS[k] if series[-1].n > best_known.FEW_FACTORS else _NEIGHBOURHOODS_FOR_FEW
    return _USUAL_SHORTLIST * len(series), seconds_each * work, disk


def fraction_faults(supplement: Supplement, table: SupplementTable) -> Iterator[str]:
    """Recompute the figures and the order of every fraction, and those of a sample once more in plain Python."""
    points = with_unit_vectors(table.added, supplement.k)
    ascending = np.sort(points, axis=1)
    in_range = ascending[:, 0].min() > 0 and ascending[:, -1].max() < supplement.runs
    if points.shape[1] != supplement.n or not in_range or (ascending[:, 1:] == ascending[:, :-1]).any():
        yield "a fraction is not one of resolution III or more of this size"
        return
    if len(np.unique(ascending, axis=0)) < len(points):
        yield "a fraction is listed twice"
    recomputed = tabulate(points, supplement.k)
    if not np.array_equal(recomputed.added, table.added):
        yield "the fractions are out of order"
    for name in ("words_3", "n_clear", "tied"):
        for line in np.flatnonzero(getattr(recomputed, name) != getattr(table, name)).tolist():
            yield f"fraction {supplement.label(line)} is not as described"
    spread_out = range(0, len(points), max(len(points) // _RECOMPUTED, _RECOMPUTED))
    for line in sorted({*spread_out, int(table.n_clear.argmax())}):
        if _plain_figures(points[line].tolist()) != (table.words_3[line], table.n_clear[line]):
            yield f"fraction {supplement.label(line)} is not as described"


def _plain_figures(points: list[int]) -> tuple[int, int]:
    """The words of length three and the clear interactions."""
    sums = Counter(a ^ b for a, b in combinations(points, 2))
    aliased_with_main_effects = sum(sums.pop(point, 0) for point in points)
    return aliased_with_main_effects // 3, list(sums.values()).count(1)


class Shortlist(NamedTuple):
    """One design a line, by block size and then in ranking order."""

    block_size: Points
    n_estimable: Points
    points: Points
    x_columns: Points

    def designs(self, q: int) -> Designs:
        """Those in blocks of 2^q."""
        lines = self.block_size == 1 << q
        n_pairs = comb(self.points.shape[1], 2)
        return Designs(self.points[lines], self.x_columns[lines], n_pairs - self.n_estimable[lines])


def plan_shortlists(k: int, max_factors: int) -> list[Supplement]:
    return [
        Supplement(1 << k, SHORTLIST, n, bounds)
        for n, bounds in _LIMITS.items()
        if k == _SHORTLIST_K and n <= max_factors
    ]


def limits_of(supplement: Supplement) -> dict[int, int]:
    """The most pairs that a design on the supplement loses, for each q."""
    return dict(enumerate(supplement.bounds, _LEAST_Q))


def make_shortlists(series: Series, pool: Executor) -> Iterator[tuple[Supplement, Shortlist]]:
    """The tables of supplements of one run size. None depends on which others are asked for."""
    supplements = {supplement.n: supplement for supplement in series}
    limits = {n: limits_of(supplement) for n, supplement in supplements.items()}
    for n, by_q in find_shortlists(series[0].k, limits, pool.map):
        sizes = np.repeat([1 << q for q in by_q], [designs.n_designs for designs in by_q.values()])
        points, columns, loss = joined(by_q.values())
        yield supplements[n], Shortlist(sizes.astype(np.uint16), comb(n, 2) - loss, points, columns)


def _cost_of_shortlists(series: Series) -> tuple[int, float, int]:
    """Roughly the rows, core seconds and bytes of these supplements."""
    return len(series) * _ROWS, len(series) * _CORE_SECONDS, len(series) * _BYTES


def shortlist_faults(supplement: Supplement, table: Shortlist) -> Iterator[str]:
    """Recompute every design and its rank in plain Python."""
    limits = {1 << q: limit for q, limit in limits_of(supplement).items()}
    units = [1 << basic for basic in range(supplement.k)]
    ranks = []
    for size, count, points, columns in zip(*(field.tolist() for field in table), strict=True):
        rank = algebra.ranking_key(Layout(points, columns))
        rows = algebra.transpose(columns[: supplement.k], supplement.k)
        checks = {
            "fraction": len(points) == supplement.n
            and points[: supplement.k] == units
            and max(points) < supplement.runs
            and algebra.is_resolution_iv(points),
            "X": 0 not in columns
            and 1 << algebra.rank(columns) == size
            and algebra.layout_from_rows(points, rows).columns == tuple(columns),
            "number of estimable interactions": -rank[0] == count
            and comb(supplement.n, 2) - count <= limits.get(size, -1),
        }
        yield from (f"a design in blocks of {size} has a wrong {name}" for name, right in checks.items() if not right)
        ranks.append((size, rank))
    if ranks != sorted(ranks):
        yield "the designs are out of order"


class _SupplementKind(NamedTuple):
    table: Any  # a NamedTuple of arrays, whose fields are the columns of the file
    make: Callable[[Series, Executor], Iterator[tuple[Supplement, Any]]]  # no table depends on the rest of the series
    cost: Callable[[Series], tuple[int, float, int]]  # rows, core seconds and bytes
    faults: Callable[[Supplement, Any], Iterator[str]]


KINDS = {
    RESOLUTION_III: _SupplementKind(SupplementTable, _make_resolution_iii, _cost_of_resolution_iii, fraction_faults),
    BEST_KNOWN: _SupplementKind(SupplementTable, _make_best_known, _cost_of_best_known, fraction_faults),
    SHORTLIST: _SupplementKind(Shortlist, make_shortlists, _cost_of_shortlists, shortlist_faults),
    ARRAYS: _SupplementKind(ArrayTable, make_arrays, cost_of_arrays, array_faults),
}


def plan_series(scope: BuildScope) -> list[Series]:
    # The supplements of larger run sizes stand in for complete cells, so a complete build needs none.
    dimensions = [k for k in scope.dimensions if k <= _LAST_COMPLETE_DIMENSION or not scope.complete]
    planners = _plan_resolution_iii, _plan_best_known, plan_shortlists
    planned = [plan(k, scope.most_factors) for k in dimensions for plan in planners]
    planned += [[Supplement(runs, ARRAYS)] for runs in scope.array_sizes]
    return [series for series in planned if series]
