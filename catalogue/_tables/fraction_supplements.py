"""The supplements that list fractions: every one of resolution III, and the best known of larger sizes."""

import time
from collections import Counter
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from itertools import combinations

import numpy as np

from ..search.regular.fractions import best_known
from ..search.regular.fractions import lists as figures
from ..search.regular.fractions.enumeration import Coverage, every_fraction
from ..search.regular.fractions.lists import with_unit_vectors
from ..search.regular.fractions.neighbours import ADD, LEAST_ABERRATION, best_neighbours
from ..search.runtime.bits import Points
from . import parquet
from .parquet import SupplementTable
from .parts import BEST_KNOWN, RESOLUTION_III, Supplement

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

_RECOMPUTED = 50  # fractions of a long list that `faults` recomputes in plain Python


def plan_resolution_iii(k: int, max_factors: int) -> list[Supplement]:
    last = min(_LAST_OF_RESOLUTION_III.get(k, 0), max_factors)
    return [Supplement(k, RESOLUTION_III, n) for n in range(k + 1, last + 1)]


def plan_best_known(k: int, max_factors: int) -> list[Supplement]:
    last = min((1 << k) - 1, max_factors)
    return [Supplement(k, BEST_KNOWN, n) for n in range(_FIRST_BEST_KNOWN.get(k, last + 1), last + 1)]


def make_resolution_iii(series: Sequence[Supplement], pool: Executor) -> Iterator[tuple[Supplement, SupplementTable]]:
    k, most_factors = series[-1].k, series[-1].n
    lists = pool.submit(every_fraction, k, most_factors, Coverage.RESOLUTION_III).result()
    return ((supplement, tabulate(lists[supplement.n], k)) for supplement in series)


def make_best_known(series: Sequence[Supplement], pool: Executor) -> Iterator[tuple[Supplement, SupplementTable]]:
    """Past a few factors, the search covers the whole run size, since fractions improve from larger ones."""
    k = series[0].k
    lists = best_known.search(k, pool.map) if series[-1].n > best_known.FEW_FACTORS else {}
    if series[0].n <= best_known.FEW_FACTORS:
        lists |= pool.submit(best_known.search_few_factors, k).result()
    return ((supplement, tabulate(lists[supplement.n], k)) for supplement in series)


def tabulate(points: Points, k: int) -> SupplementTable:
    """Put fractions in order of aberration, with their figures."""
    word_counts = figures.word_counts_of(points, k)
    n_clear = figures.clear_counts_of(points, k)
    order = figures.aberration_order(word_counts, n_clear)
    return SupplementTable(
        added=points[order, k:].astype(np.uint16),
        words_3=word_counts[order, 3].astype(np.uint16),
        n_clear=n_clear[order].astype(np.uint16),
        tied=figures.ties(word_counts[order]),
    )


def cost_of_resolution_iii(series: Sequence[Supplement]) -> tuple[int, float, int]:
    """Rows, core seconds and bytes. These lists are so quick that the estimate makes them."""
    k, most_factors = series[-1].k, series[-1].n
    every_fraction(2, 3, Coverage.RESOLUTION_III)  # keeps compilation out of the timing
    started = time.thread_time()
    tables = [tabulate(points, k) for points in every_fraction(k, most_factors, Coverage.RESOLUTION_III).values()]
    disk = sum(len(parquet.encode(table._asdict())) for table in tables)
    return sum(len(table.added) for table in tables), time.thread_time() - started, disk


def cost_of_best_known(series: Sequence[Supplement]) -> tuple[int, float, int]:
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


def faults(supplement: Supplement, table: SupplementTable) -> Iterator[str]:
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
