"""Estimate the cost of a build by doing a small sample of it.

Nearly every fraction has exactly one parent, so the children of a sample of one cell, scaled
up, estimate the size of the next cell. Time and disk scale in the same way. Each kind of supplement
has an estimate of its own.
"""

import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np

from ..search.regular.fractions import enumeration
from ..search.regular.fractions.lists import full_factorial
from ..search.runtime.bits import Points
from . import parquet
from .build import extend_shard, fractions_per_shard, scan_shard, templates_from
from .parts import RESOLUTION_V, Cell
from .supplements import KINDS, Series

Result = TypeVar("Result")

_PARENTS = 1500
_SHARD_SHARE = 40  # scan about this fraction of a shard per cell
_BYTES_PER_FRACTION = 4


class Cost(NamedTuple):
    """Of a cell, or of a series of supplements."""

    runs: int
    factors: range
    coverage: str
    rows: int
    core_seconds: float
    disk_bytes: int
    memory_bytes: int = 0  # to sort a cell


def estimate_cells(cells: list[Cell]) -> Iterator[Cost]:
    _warm_up()
    sample, count = full_factorial(2), 1.0  # some fractions of the cell in hand, and how many it has in all
    for cell in cells:
        seconds = 0.0
        if cell.n == cell.k:
            sample, count = full_factorial(cell.k), 1.0
        elif len(sample):
            sample, count, seconds = _grow(cell, sample, count)
        disk = 2 * parquet.FILE_OVERHEAD + count * _BYTES_PER_FRACTION
        if len(sample):
            seconds_each, template_bytes = _scan(cell, sample)
            seconds += seconds_each * count
            disk += template_bytes
        # Sorting a cell holds about four copies of every fraction's word counts.
        memory = count * 32 * (cell.n + 6)
        yield Cost(
            cell.runs, range(cell.n, cell.n + 1), cell.coverage, round(count), seconds, round(disk), round(memory)
        )


def estimate_series(series: Series) -> Cost:
    first, last = series[0], series[-1]
    return Cost(first.runs, range(first.n, last.n + 1), first.kind, *KINDS[first.kind].cost(series))


def _grow(cell: Cell, sample: Points, count: float) -> tuple[Points, float, float]:
    """From those of the cell before: a sample of this cell, its size, and the seconds to list it."""
    # Of a list of every fraction, only the first few have resolution V children, and a sample would miss them.
    take_all = cell.coverage == RESOLUTION_V and len(sample) == count
    parents = sample if take_all else _spread(sample, _PARENTS)
    children, seconds = _timed(partial(extend_shard, cell, parents, 0))
    grown = enumeration.merge([children], parents, cell.k).grown(parents)
    scale = count / len(parents)
    return grown, len(grown) * scale, seconds * scale


def _scan(cell: Cell, sample: Points) -> tuple[float, int]:
    """The seconds to scan one fraction, and the bytes of the templates."""
    few = _spread(sample, fractions_per_shard(cell) // _SHARD_SHARE + 2)
    tiers = np.arange(len(few), dtype=np.int64)
    entries, seconds = _timed(partial(scan_shard, cell, few, tiers, 0))
    templates = templates_from(cell, few, entries)
    return seconds / len(few), len(parquet.encode(templates._asdict()))


def _spread(points: Points, most: int) -> Points:
    """Evenly spaced in the order of aberration."""
    if len(points) <= most:
        return points
    middles = (np.arange(most) + 0.5) * len(points) / most
    return points[middles.astype(int)]


def _timed(work: Callable[[], Result]) -> tuple[Result, float]:
    started = time.thread_time()
    return work(), time.thread_time() - started


def _warm_up() -> None:
    """Keep compilation out of the timings."""
    cell, points = Cell(3, 3, RESOLUTION_V, (2,)), full_factorial(3)
    extend_shard(cell, points, 0)
    scan_shard(cell, points, np.zeros(1, np.int64), 0)
