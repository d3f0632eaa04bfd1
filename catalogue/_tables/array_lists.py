"""The lists of arrays of strength 3, one for each run size: their file, and how they are made, costed and checked."""

import time
from collections import Counter
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from itertools import combinations
from math import prod
from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from ..search.runtime.bits import Ints
from ..search.tables.strength3.array_rules import Levels, levels_of, word_counts
from ..search.tables.strength3.maximal_arrays import maximal_arrays, open_heads, search_head
from . import parquet
from .parts import Supplement

_TIMED_SHARE = 0.02  # of the search of one head
_BYTES_PER_RUN = 15


class ArrayTable(NamedTuple):
    """One array a line, most levels first. Each is padded with columns of zeros to the widest."""

    levels: npt.NDArray[np.uint8]
    words_4: npt.NDArray[np.float64]
    entries: npt.NDArray[np.uint8]  # level numbers from 0, column after column

    def levels_at(self, line: int) -> Levels:
        return tuple(filter(None, self.levels[line].tolist()))

    def array(self, line: int) -> Ints:
        columns = self.entries[line].reshape(self.levels.shape[1], -1)
        return columns[self.levels[line] > 0].T.astype(np.int64)


def make_arrays(series: Sequence[Supplement], pool: Executor) -> Iterator[tuple[Supplement, ArrayTable]]:
    for supplement in series:
        arrays = maximal_arrays(supplement.runs, pool.map)
        levels = np.zeros((len(arrays), max(array.shape[1] for array in arrays)), np.uint8)
        columns = np.zeros((*levels.shape, supplement.runs), np.uint8)
        for line, array in enumerate(arrays):
            levels[line, : array.shape[1]] = levels_of(array)
            columns[line, : array.shape[1]] = array.T
        words = np.array([word_counts(array)[-1] for array in arrays])
        yield supplement, ArrayTable(levels, words, columns.reshape(len(arrays), -1))


def cost_of_arrays(series: Sequence[Supplement]) -> tuple[int, float, int]:
    """Rows, core seconds and bytes, roughly. It times a part of the search of one head."""
    runs = series[0].runs
    heads, seconds = open_heads(runs), 0.0
    if heads:
        search_head(runs, heads[0], _TIMED_SHARE / 10)  # keeps compilation out of the timing
        started = time.thread_time()
        search_head(runs, heads[0], _TIMED_SHARE)
        seconds = (time.thread_time() - started) / _TIMED_SHARE * len(heads)
    unsearched = maximal_arrays(runs, map_heads=lambda search, heads: [])
    return len(unsearched) + len(heads), seconds, parquet.FILE_OVERHEAD + _BYTES_PER_RUN * runs


def array_faults(supplement: Supplement, table: ArrayTable) -> Iterator[str]:
    """Count the combinations of levels in every three columns, in plain Python, and recompute the words."""
    for line in range(len(table.levels)):
        array, levels = table.array(line), table.levels_at(line)
        if len(array) != supplement.runs or len(levels) < 3 or levels_of(array) != levels:
            yield f"array {line + 1} has other runs or levels than it says"
        elif not _has_strength_3(array.T.tolist(), levels):
            yield f"array {line + 1} does not have strength 3"
        elif word_counts(array)[-1] != table.words_4[line]:
            yield f"array {line + 1} has another number of words than it says"


def _has_strength_3(columns: list[list[int]], levels: Levels) -> bool:
    for three in combinations(range(len(levels)), 3):
        counts = Counter(zip(*(columns[column] for column in three), strict=True))
        if len(counts) != prod(levels[column] for column in three) or len(set(counts.values())) > 1:
            return False
    return True
