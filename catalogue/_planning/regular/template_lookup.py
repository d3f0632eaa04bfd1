"""Look up stored templates: as rows that people read, with factors numbered from 1, or for a grouping of factors."""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import combinations, compress, starmap, zip_longest
from operator import xor
from typing import Any, NamedTuple

import numpy as np

from ..._model.blocked_fraction import BlockedFraction
from ..._model.catalogue_rows import Row, Sets
from ..._model.errors import NoDesignExists, NotCovered
from ..._model.factors import Factors
from ..._model.sizes import fewest_dimensions, listing
from ..._tables.parts import Cell
from ..._tables.store import Catalogue
from ...search.regular import algebra
from ...search.regular.algebra import Layout, classify_pairs, groups_of, pairs_between
from ...search.runtime.bits import from_words, members
from .causes import too_few_runs


def numbered(sets: Any) -> Sets:
    return tuple(tuple(factor + 1 for factor in factors) for factors in sets)


def rows_of(layouts: Sequence[Layout], label: str) -> list[Row]:
    """The rows for blockings of one fraction, in blocks of one size, that are not from the catalogue."""
    if not layouts:
        return []
    points, n = layouts[0].points, len(layouts[0].points)
    words = algebra.dependencies(points)
    counts = algebra.word_counts(points)[4:]
    runs, block_size = 1 << n - len(words), 1 << max(layouts[0].columns).bit_length()
    defining_words = numbered(map(members, words))
    sums = list(starmap(xor, combinations(points, 2)))
    n_pairs = Counter(sums)
    unclear = [pair for pair, total in zip(_pair_table(n).items(), sums, strict=True) if n_pairs[total] > 1]
    rows = []
    for _, columns in layouts:
        groups: dict[int, tuple[int, ...]] = {}
        for number, column in enumerate(columns, 1):
            groups[column] = (*groups.get(column, ()), number)
        grouping = tuple(sorted(groups.values(), key=len, reverse=True))
        profile = tuple(map(len, grouping))
        aliased = tuple([pair for (a, b), pair in unclear if columns[a] != columns[b]])
        figures = profile, algebra.pairs_between(profile) - len(aliased)
        rows.append(Row(runs, n, block_size, *figures, label, defining_words, grouping, aliased, counts, columns, True))
    return rows


@lru_cache
def _pair_table(n: int) -> dict[tuple[int, int], tuple[int, int]]:
    """Rows share these tuples: the whole catalogue lists millions of aliased pairs."""
    return {(a, b): (a + 1, b + 1) for a, b in combinations(range(n), 2)}


def stored_rows(
    catalogue: Catalogue, runs: int | None, n: int | None, block_size: int | None, profile: tuple[int, ...] | None
) -> list[Row]:
    """No rows means that no such design exists. A gap in coverage raises NotCovered."""
    cells = [
        cell
        for cell in sorted(catalogue.cells.values())
        if runs in (None, cell.runs)
        and n in (None, cell.n)
        and (block_size is None or block_size.bit_length() - 1 in cell.block_dimensions)
    ]
    rows = [row for cell in cells for row in _rows_of_cell(catalogue, cell, block_size, profile)]
    if rows or _is_proven_empty(cells, runs, n, block_size, profile):
        return rows
    raise not_covered(catalogue, runs, n, block_size, partly=bool(cells))


def _is_proven_empty(
    cells: Sequence[Cell], runs: int | None, n: int | None, block_size: int | None, profile: tuple[int, ...] | None
) -> bool:
    if profile and block_size and len(profile) >= block_size:
        return True
    if n is None:
        return False
    possible = [k for k in range(fewest_dimensions(n), n + 1) if runs in (None, 1 << k) and 1 << k >= (block_size or 0)]
    return {cell.k for cell in cells if cell.complete and (block_size or len(cell.block_dimensions) == cell.k)} >= {
        *possible
    }


def _rows_of_cell(
    catalogue: Catalogue, cell: Cell, block_size: int | None, profile: tuple[int, ...] | None
) -> Iterator[Row]:
    templates = catalogue.templates(cell)
    if block_size:
        templates = templates.take(templates.block_size == block_size)
    if profile:
        templates = templates.take((templates.profile == [*profile, *[0] * (cell.n - len(profile))]).all(axis=1))
    pairs, basic = list(_pair_table(cell.n).values()), numbered(map(members, range(cell.runs)))
    fields = templates._replace(aliased=np.unpackbits(templates.aliased, axis=1))
    for size, sizes, count, fraction, words, points, columns, lost in zip(*(f.tolist() for f in fields), strict=True):
        yield Row(
            runs=cell.runs,
            n_factors=cell.n,
            block_size=size,
            profile=tuple(filter(None, sizes)),
            n_estimable=count,
            fraction=cell.label(fraction),
            defining_words=tuple((*basic[points[i]], i + 1) for i in range(cell.k, cell.n)),
            grouping=numbered(algebra.groups_of(columns)),
            aliased=tuple(compress(pairs, lost)),
            word_counts=tuple(words[4:]),
            x_columns=tuple(columns),
            complete=cell.complete,
        )


def not_covered(
    catalogue: Catalogue, runs: int | None, n: int | None, block_size: int | None, partly: bool = False
) -> NotCovered:
    parts = [
        f"{n} factors" if n else "",
        f"{runs} runs" if runs else "",
        f"blocks of {block_size}" if block_size else "",
    ]
    asked = " in ".join(filter(None, parts)) or "any size"
    most = {cell.runs: cell.n for cell in sorted(catalogue.cells.values()) if catalogue.count(cell, "templates")}
    reach = listing(f"{factors} factors in {size} runs" for size, factors in most.items()) if most else "nothing"
    gap = f"No stored template matches, but {asked} is only partly covered" if partly else f"Not covered: {asked}"
    return NotCovered(
        f"{gap}, so a design may still exist. The catalogue reaches {reach}. "
        "Search directly with `design`, or `scan` a fraction of your own."
    )


Groups = Sequence[Sequence[int]]


class _Choice(NamedTuple):
    lost: int  # interactions between the user's groups that are not estimable
    line: int
    layout: Layout


def design_from_groups(
    factors: Factors, groups: Groups, k: int | None, q: int, split: bool, catalogue: Catalogue
) -> BlockedFraction:
    if k is not None:
        return _on_template(factors, groups, k, q, split, catalogue)[0]
    n = len(factors.names)
    for size in range(max(q, fewest_dimensions(n)), n):
        try:
            design, lost = _on_template(factors, groups, size, q, split, catalogue)
        except NoDesignExists:
            if len(groups) >= 1 << q:
                raise
            continue
        if not lost:
            return design
    return _on_template(factors, groups, n, q, split, catalogue)[0]


def _on_template(
    factors: Factors, groups: Groups, k: int, q: int, split: bool, catalogue: Catalogue
) -> tuple[BlockedFraction, int]:
    n, cell = len(factors.names), catalogue.cells.get((k, len(factors.names)))
    if k < fewest_dimensions(n):
        raise NoDesignExists(too_few_runs(n, k))
    if cell is None or q not in cell.block_dimensions:
        raise not_covered(catalogue, 1 << k, n, 1 << q)
    templates, graphs = catalogue.blocked(cell, q)
    groups = sorted(groups, key=len, reverse=True)
    wanted = tuple(map(len, groups))
    profiles = [tuple(filter(None, sizes)) for sizes in templates.profile.tolist()]
    lines = [line for line, sizes in enumerate(profiles) if sizes == wanted or (split and _pack(sizes, wanted))]
    if not lines:
        raise _nothing_fits(wanted, profiles, k, q, cell.complete)
    choices = []
    for line in lines:
        layout = Layout(templates.points[line].tolist(), templates.x_columns[line].tolist())
        choices.append(_placed(line, layout, from_words(graphs.estimable[line]), groups))
        if choices[-1].lost == 0:
            break
    lost, line, layout = min(choices)
    source = f"stored template on fraction {cell.label(int(templates.fraction[line]))}"
    return BlockedFraction(factors, layout, 0, (), (), cell.complete and line == lines[0], source), lost


def _placed(line: int, layout: Layout, graph: list[int], groups: Groups) -> _Choice:
    """Keep factors that the template cannot separate in one of the user's groups, where they fit."""
    sizes = tuple(map(len, groups))
    for parts in (_inseparable(graph), groups_of(layout.columns)):
        if bins := _pack(tuple(map(len, parts)), sizes):
            break
    assert bins is not None
    positions, group_of = [0] * len(graph), [0] * len(graph)
    for number, group in enumerate(groups):
        vertices = sorted(v for part, target in zip(parts, bins, strict=True) if target == number for v in part)
        for factor, vertex in zip(group, vertices, strict=True):
            positions[factor], group_of[factor] = vertex, number
    placed = layout.permuted(positions)
    kept = sum(group_of[a] != group_of[b] for a, b in classify_pairs(placed)[0])
    return _Choice(pairs_between(sizes) - kept, line, placed)


def _inseparable(graph: list[int]) -> list[tuple[int, ...]]:
    """Connected components of the interactions that are not estimable, largest first."""
    parts, rest = [], (1 << len(graph)) - 1
    while rest:
        part, grown = 0, rest & -rest
        while grown != part:
            part = grown
            for vertex in members(part):
                grown |= rest & ~graph[vertex]
        parts.append(tuple(members(part)))
        rest &= ~part
    return sorted(parts, key=len, reverse=True)


@lru_cache(1 << 16)
def _pack(parts: tuple[int, ...], room: tuple[int, ...]) -> tuple[int, ...] | None:
    """For each part, largest first, the bin it goes to, such that all bins come out full."""
    for target, space in enumerate(room):
        if space >= parts[0] and space not in room[:target]:
            if len(parts) == 1:
                return (target,)
            if rest := _pack(parts[1:], (*room[:target], space - parts[0], *room[target + 1 :])):
                return (target, *rest)
    return None


def _nothing_fits(
    wanted: tuple[int, ...], profiles: list[tuple[int, ...]], k: int, q: int, complete: bool
) -> Exception:
    def distance(profile: tuple[int, ...]) -> int:
        return sum(abs(a - b) for a, b in zip_longest(profile, wanted, fillvalue=0))

    where = f"groups of sizes {wanted} in {1 << k} runs in blocks of {1 << q}"
    nearest = f" The nearest profiles that exist are {listing(sorted(profiles, key=distance)[:4])}." if profiles else ""
    if len(wanted) >= 1 << q:
        return NoDesignExists(f"No design has {where}: such blocks allow at most {(1 << q) - 1} groups.{nearest}")
    if complete:
        return NoDesignExists(f"No design has {where}.{nearest}")
    return NotCovered(f"No stored template has {where}, but the catalogue lists only some fractions there.{nearest}")
