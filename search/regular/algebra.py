"""Linear algebra over GF(2) and word counts, on Python integers of any size.

It also tells from its runs alone whether a sheet is a regular fraction in regular blocks. A run is then the word of
its high factors. Runs are regular if their differences from any one of them fill a linear space evenly: (1), ab, ac
and bc are, and no three of them are. Each block must be regular in the same way.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import combinations, starmap
from math import comb
from operator import xor
from typing import Any, NamedTuple

import numpy as np
import numpy.typing as npt

from ..runtime.bits import members, word_of

Pair = tuple[int, int]

Runs = npt.NDArray[np.bool_]  # a row per run, true where a factor is high
Blocks = npt.NDArray[np.intp]


class Layout(NamedTuple):
    """A blocked fraction: for each factor, its point and its column of X."""

    points: tuple[int, ...]
    columns: tuple[int, ...]

    def permuted(self, positions: Sequence[int]) -> "Layout":
        """The layout that puts factor i where factor `positions[i]` was."""
        return Layout(tuple(self.points[i] for i in positions), tuple(self.columns[i] for i in positions))


def coordinates(vectors: Iterable[int]) -> tuple[list[int], list[int]]:
    """Rewrite vectors in the basis of the first independent ones; also give those ones' positions."""
    reduced: list[Pair] = []
    rewritten: list[int] = []
    basis: list[int] = []
    for position, vector in enumerate(vectors):
        combination = 0
        for pivot, recipe in reduced:
            if vector ^ pivot < vector:
                vector ^= pivot
                combination ^= recipe
        if vector:
            unit = 1 << len(basis)
            reduced.append((vector, combination | unit))
            basis.append(position)
            combination = unit
        rewritten.append(combination)
    return rewritten, basis


def basis_first(points: Sequence[int]) -> tuple[list[int], list[int]]:
    """The fraction reordered to begin with the unit vectors, as kernels need it, and each one's old position."""
    rewritten, basis = coordinates(points)
    order = basis + [position for position in range(len(points)) if position not in basis]
    return [rewritten[position] for position in order], order


def rank(vectors: Iterable[int]) -> int:
    return len(coordinates(vectors)[1])


def dependencies(vectors: Sequence[int]) -> list[int]:
    """A basis of the sets of vectors that sum to zero: one word per dependent vector, its top bit."""
    return _dependencies(*coordinates(vectors))


def _dependencies(rewritten: list[int], basis: list[int]) -> list[int]:
    if basis == list(range(len(basis))):  # as in stored fractions
        return [1 << position | rewritten[position] for position in range(len(basis), len(rewritten))]
    return [
        1 << position | sum(1 << basis[j] for j in members(combination))
        for position, combination in enumerate(rewritten)
        if position not in basis
    ]


def transpose(vectors: Sequence[int], width: int) -> list[int]:
    """For each of the first `width` bits, the word of the vectors that have it."""
    return [word_of([i for i, vector in enumerate(vectors) if vector >> j & 1]) for j in range(width)]


def span(vectors: Iterable[int]) -> list[int]:
    """Every sum of the vectors, in Yates order."""
    sums = [0]
    for vector in vectors:
        sums += [total ^ vector for total in sums]
    return sums


def span_of(vectors: Sequence[int]) -> set[int]:
    """The same as a set, for vectors that need not be independent."""
    return set(span(vectors[position] for position in coordinates(vectors)[1]))


def echelon(words: Iterable[int]) -> dict[int, int]:
    """Words with the same span and different highest bits, each filed under the position of that bit."""
    by_top: dict[int, int] = {}
    for word in words:
        while word and (top := word.bit_length() - 1) in by_top:
            word ^= by_top[top]
        if word:
            by_top[top] = word
    return by_top


def points_from_words(words: Sequence[int], n_factors: int) -> list[int]:
    """The fraction that the words define, with its first independent factors as unit vectors."""
    definitions = echelon(words)
    points: list[int] = []
    unit = 1
    for factor in range(n_factors):
        if factor in definitions:
            point = 0
            for earlier in members(definitions[factor] ^ 1 << factor):
                point ^= points[earlier]
        else:
            point, unit = unit, 2 * unit
        points.append(point)
    return points


def layout_from_rows(points: Sequence[int], rows: Sequence[int]) -> Layout:
    columns = [sum(((point & row).bit_count() & 1) << i for i, row in enumerate(rows)) for point in points]
    return Layout(tuple(points), tuple(columns))


def rows_of(layout: Layout) -> list[int]:
    """The rows of X as runs, for a layout whose points include the unit vectors."""
    k, q = max(layout.points).bit_length(), max(layout.columns).bit_length()
    return transpose([layout.columns[layout.points.index(1 << j)] for j in range(k)], q)


def groups_of(columns: Sequence[int]) -> list[tuple[int, ...]]:
    """Factors with equal columns, largest group first."""
    groups: dict[int, list[int]] = {}
    for factor, column in enumerate(columns):
        groups.setdefault(column, []).append(factor)
    return sorted(map(tuple, groups.values()), key=len, reverse=True)


def classify_pairs(layout: Layout) -> tuple[list[Pair], list[Pair], list[Pair]]:
    """Interactions that are estimable, confounded with blocks, and aliased but not confounded."""
    points, columns = layout
    pairs = list(combinations(range(len(points)), 2))
    sums = [points[a] ^ points[b] for a, b in pairs]
    counts = Counter(sums)
    estimable, confounded, aliased = [], [], []
    for pair, total in zip(pairs, sums, strict=True):
        if columns[pair[0]] == columns[pair[1]]:
            confounded.append(pair)
        elif counts[total] > 1:
            aliased.append(pair)
        else:
            estimable.append(pair)
    return estimable, confounded, aliased


def clear_pairs(points: Sequence[int]) -> list[Pair]:
    """The interactions that are aliased with no other, and with no main effect."""
    unaliased = classify_pairs(Layout(tuple(points), tuple(points)))[0]
    return [(a, b) for a, b in unaliased if points[a] ^ points[b] not in points]


def is_resolution_iv(points: Sequence[int]) -> bool:
    distinct = set(points)
    if len(distinct) < len(points) or 0 in distinct:
        return False
    return distinct.isdisjoint(starmap(xor, combinations(points, 2)))


def graph_of(pairs: Iterable[Pair], n_factors: int) -> list[int]:
    graph = [0] * n_factors
    for a, b in pairs:
        graph[a] |= 1 << b
        graph[b] |= 1 << a
    return graph


@lru_cache
def _krawtchouk(n: int, kind: type) -> npt.NDArray[Any]:
    """Row w holds the coefficients of (1 - x)^w (1 + x)^(n - w)."""
    rows = [[comb(n, j) for j in range(n + 1)]]
    for _ in range(n):
        row = [1]
        for j in range(1, n + 1):
            row.append(rows[-1][j] - rows[-1][j - 1] - row[-1])
        rows.append(row)
    return np.array(rows, dtype=kind)


def word_counts_from_weights(histograms: npt.NDArray[Any], dimension: int) -> npt.NDArray[np.int64]:
    """MacWilliams' identities: numbers of words of length 0..n from numbers of runs of weight 0..n."""
    n = histograms.shape[-1] - 1
    kind = np.int64 if n + dimension <= 62 else object
    return ((histograms.astype(kind) @ _krawtchouk(n, kind)) >> dimension).astype(np.int64)


def word_counts(vectors: Sequence[int]) -> tuple[int, ...]:
    """How many sets of 0..n of the vectors sum to zero. Lists the runs or the words, whichever are fewer."""
    n = len(vectors)
    rewritten, basis = coordinates(vectors)
    by_words = n - len(basis) <= len(basis)
    listed = span(_dependencies(rewritten, basis) if by_words else transpose(rewritten, len(basis)))
    histogram = np.bincount([word.bit_count() for word in listed], minlength=n + 1)
    return tuple((histogram if by_words else word_counts_from_weights(histogram, len(basis))).tolist())


def ranking_key(layout: Layout) -> tuple[int, tuple[int, ...], tuple[int, ...]]:
    """Smaller is better: estimable interactions, then aberration of the fraction, then of the blocking."""
    return -len(classify_pairs(layout)[0]), word_counts(layout.points), word_counts(layout.columns)


def pairs_between(profile: Iterable[int]) -> int:
    """Number of pairs of factors in different groups."""
    n_before = n_pairs = 0
    for size in profile:
        n_pairs += size * n_before
        n_before += size
    return n_pairs


def most_pairs_between(n_factors: int, n_groups: int) -> int:
    size, larger = divmod(n_factors, n_groups)
    return comb(n_factors, 2) - size * larger - n_groups * comb(size, 2)


def regular_layout(high: Runs, blocks: Blocks) -> Layout | None:
    """The fraction and blocking, if the runs are a regular fraction, equally replicated and blocked one way."""
    layouts = regular_layouts(high, blocks)
    return layouts[0] if len(layouts) == 1 else None


def regular_layouts(high: Runs, blocks: Blocks) -> list[Layout]:
    """The whole fraction with each of the ways in which it is blocked, or none if the sheet is irregular.

    There are several where replicates, or the halves of a fold-over, confound different effects.
    """
    runs = _as_words(high)
    by_block: dict[int, list[int]] = {}
    for block, run in zip(blocks.tolist(), runs, strict=True):
        by_block.setdefault(block, []).append(run)
    if len(set(map(len, by_block.values()))) > 1 or not all(map(_is_regular, [runs, *by_block.values()])):
        return []
    by_blocking: dict[frozenset[int], list[int]] = {}
    for block in by_block.values():
        by_blocking.setdefault(frozenset(run ^ block[0] for run in block), []).extend(block)
    if len(by_blocking) > 1 and not all(map(_is_regular, by_blocking.values())):
        return []
    n_factors = high.shape[1]
    points = tuple(transpose(_basis(runs), n_factors))
    return [Layout(points, tuple(transpose(_basis(sorted(principal)), n_factors))) for principal in by_blocking]


def smallest_regular_size(high: Runs) -> int:
    """The runs of the smallest regular fraction, equally replicated, that holds all of these."""
    runs = _as_words(high)
    return max(Counter(runs).values()) << len(_basis(runs))


def _as_words(high: Runs) -> list[int]:
    return [int.from_bytes(row.tobytes(), "little") for row in np.packbits(high, axis=1, bitorder="little")]


def _basis(runs: list[int]) -> list[int]:
    """Independent differences from the first run."""
    differences = list(dict.fromkeys(run ^ runs[0] for run in runs))
    return [differences[position] for position in coordinates(differences)[1]]


def _is_regular(runs: list[int]) -> bool:
    counts = Counter(runs)
    return len(counts) == 1 << len(_basis(runs)) and len(set(counts.values())) == 1
