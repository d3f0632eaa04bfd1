"""The supplements of shortlists: the blocked designs that could be best for a request, in ranking order.

docs/proofs.md says why the first one that serves a request is the best of all.
"""

from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from math import comb
from typing import NamedTuple

import numpy as np

from ..search.regular import algebra
from ..search.regular.algebra import Layout
from ..search.regular.shortlists.batches import Designs, joined
from ..search.regular.shortlists.contenders import find_shortlists
from ..search.runtime.bits import Points
from .parts import SHORTLIST, Supplement

_K = 8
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
    return [Supplement(k, SHORTLIST, n, bounds) for n, bounds in _LIMITS.items() if k == _K and n <= max_factors]


def limits_of(supplement: Supplement) -> dict[int, int]:
    """The most pairs that a design on the supplement loses, for each q."""
    return dict(enumerate(supplement.bounds, _LEAST_Q))


def make(series: Sequence[Supplement], pool: Executor) -> Iterator[tuple[Supplement, Shortlist]]:
    """The tables of supplements of one run size. None depends on which others are asked for."""
    supplements = {supplement.n: supplement for supplement in series}
    limits = {n: limits_of(supplement) for n, supplement in supplements.items()}
    for n, by_q in find_shortlists(series[0].k, limits, pool.map):
        sizes = np.repeat([1 << q for q in by_q], [designs.n_designs for designs in by_q.values()])
        points, columns, loss = joined(by_q.values())
        yield supplements[n], Shortlist(sizes.astype(np.uint16), comb(n, 2) - loss, points, columns)


def cost(series: Sequence[Supplement]) -> tuple[int, float, int]:
    """Roughly the rows, core seconds and bytes of these supplements."""
    return len(series) * _ROWS, len(series) * _CORE_SECONDS, len(series) * _BYTES


def faults(supplement: Supplement, table: Shortlist) -> Iterator[str]:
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
