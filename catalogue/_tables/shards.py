"""The units of work in a build. Each is a pure function of arrays, so it can run anywhere."""

import numpy as np

from ..search.regular.blockings.loop import count_candidates
from ..search.regular.blockings.scanner import Entries, best_blockings, merge_entries
from ..search.regular.fractions import enumeration
from ..search.regular.fractions.enumeration import Children, Coverage
from ..search.regular.fractions.lists import histograms, word_counts_of
from ..search.runtime.bits import Ints, Points
from .parquet import Templates
from .parts import EVERY, RESOLUTION_V, WITH_CLEAR, Cell

_COVERAGES = {EVERY: Coverage.RESOLUTION_IV, WITH_CLEAR: Coverage.WITH_CLEAR, RESOLUTION_V: Coverage.RESOLUTION_V}
_CANDIDATES_PER_SHARD = 50_000_000


def parents_per_shard(cell: Cell) -> int:
    return max(1, (1 << 26) >> 2 * cell.k)


def fractions_per_shard(cell: Cell) -> int:
    return max(1, _CANDIDATES_PER_SHARD // sum(count_candidates(cell.k, q) for q in cell.block_dimensions))


def extend_shard(cell: Cell, parents: Points, first_index: int) -> Children:
    return enumeration.extend(parents, first_index, cell.k, _COVERAGES[cell.coverage])


def scan_shard(cell: Cell, fractions: Points, tiers: Ints, first_index: int) -> list[Entries]:
    """For each block size of the cell, the best blocking of each profile among these fractions."""
    return [best_blockings(fractions, tiers, first_index, cell.k, q) for q in cell.block_dimensions]


def merge_scans(cell: Cell, scanned: list[list[Entries]]) -> list[Entries]:
    by_block_size = zip(*scanned, strict=True)
    return [merge_entries(batches, q) for q, batches in zip(cell.block_dimensions, by_block_size, strict=True)]


def templates_from(cell: Cell, fractions: Points, merged: list[Entries]) -> Templates:
    tables = [_tabulate(cell, q, fractions, entries) for q, entries in zip(cell.block_dimensions, merged, strict=True)]
    return Templates._make(np.concatenate(parts) for parts in zip(*tables, strict=True))


def _tabulate(cell: Cell, q: int, fractions: Points, entries: Entries) -> Templates:
    """Write out the templates of one block size. Every array has a line per template."""
    points = fractions[entries.fraction].astype(np.int64)
    columns = np.zeros(points.shape, np.int64)
    for row in range(q):
        is_high = np.bitwise_count(points & entries.rows[:, row, None]) & 1
        columns |= is_high.astype(np.int64) << row
    group_sizes = histograms(columns, max(cell.n, 1 << q))
    largest_first = np.sort(group_sizes, axis=1)[:, ::-1]

    first, second = np.triu_indices(cell.n, 1)
    sums = points[:, first] ^ points[:, second]
    shares_its_sum = np.take_along_axis(histograms(sums, cell.runs), sums, axis=1) > 1
    between_groups = columns[:, first] != columns[:, second]

    # Many templates share a fraction, so words are counted once for each.
    used, line_of_used = np.unique(entries.fraction, return_inverse=True)
    return Templates(
        block_size=np.full(len(points), 1 << q, np.uint16),
        profile=largest_first[:, : cell.n].astype(np.uint8),
        n_estimable=entries.n_estimable.astype(np.uint16),
        fraction=entries.fraction.astype(np.uint32),
        word_counts=word_counts_of(fractions[used], cell.k)[line_of_used],
        points=points.astype(np.uint16),
        x_columns=columns.astype(np.uint16),
        aliased=np.packbits(shares_its_sum & between_groups, axis=1),
    )
