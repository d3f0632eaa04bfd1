"""Tables for a search to start from: orthogonal ones where a construction fits, those of a near size, and random ones.

They keep the runs already done and the held factors, and mostly the other rules.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from math import prod

import numpy as np

from ...runtime.bits import Ints
from ..block_removal import Stratum
from ..complete_replicates import are_complete, complete_table
from ..problem import TableProblem
from ..terms import Term, count_columns
from ..unit_cells import UnitColumns, cell_labels, is_constant_within, unit_columns
from .codes import regular_table
from .orthogonal_arrays import orthogonal_array

_FURTHEST = 4  # runs in a block that a near size may differ by
_RELABELLINGS = 50
_MOST_REDRAWS = 30


def constructed_starts(problem: TableProblem) -> list[Ints]:
    """A few tables in the problem's order of rows, or none.

    They keep the runs that are done and hold the held factors. They may break an exclusion or be unbalanced.
    """
    if problem.done is not None and problem.n_done:
        return [] if problem.random_units else [_with_mirror_images(problem, problem.done)]
    tables = _orthogonal_tables(problem) or _near_tables(problem)
    return [relabelled(problem, table) for table in tables]


def count_excluded(problem: TableProblem, table: Ints) -> Ints:
    """How many of the exclusions each run breaks."""
    counts = np.zeros(table.shape[:-1], np.int64)
    for combination in problem.excluded:
        factors, levels = zip(*combination, strict=True)
        counts += (table[..., list(factors)] == levels).all(axis=-1)
    return counts


def resized(levels: Sequence[int], table: Ints, labels: Ints, wanted_labels: Ints) -> Ints:
    """Cut or pad each block of a table to the size wanted. Runs cut from one block fill the others first."""
    result = np.empty((len(wanted_labels), len(levels)), np.int64)
    filled = np.zeros(len(wanted_labels), bool)
    used = np.zeros(len(table), bool)
    for old, new in zip(np.unique(labels), np.unique(wanted_labels), strict=False):
        sources, places = np.flatnonzero(labels == old), np.flatnonzero(wanted_labels == new)
        count = min(len(sources), len(places))
        result[places[:count]] = table[sources[:count]]
        filled[places[:count]] = used[sources[:count]] = True
    missing = int((~filled).sum())
    result[~filled] = np.vstack([table[~used], _padding(levels, missing)])[:missing]
    return result


def _padding(levels: Sequence[int], count: int) -> Ints:
    """Runs in pairs that differ in every other factor: the best one or two to add to an orthogonal plan."""
    rows = np.repeat(np.random.default_rng(0).integers(levels, size=(count, len(levels))), 2, axis=0)
    rows[1::2, ::2] += 1
    return rows[:count] % np.array(levels)


def _with_mirror_images(problem: TableProblem, done: Ints) -> Ints:
    mirrored = np.array(problem.levels) - 1 - done
    n_new = problem.runs - len(done)
    return np.vstack([done, mirrored, _padding(problem.levels, n_new)])[: problem.runs]


def _orthogonal_tables(problem: TableProblem) -> list[Ints]:
    layout = unit_columns(problem.runs, problem.units)
    if layout is None:
        return []
    array = _by_strata(problem) if problem.random_units else _from_array(problem, layout)
    is_screening = set(problem.levels) == {2} and not problem.units and all(t.is_main for t in problem.terms)
    if is_screening and array is not None:
        return [array]  # its columns were chosen for their aberration
    return [table for table in (regular_table(problem, layout), array) if table is not None]


def _from_array(problem: TableProblem, layout: UnitColumns) -> Ints | None:
    """Take from an orthogonal array a column for each set of nested blocks, and for each set of interacting factors."""
    block_sets = _linked(range(len(layout.sizes) - 1), layout.naming)
    block_sets = [columns for columns in block_sets if any(layout.sizes[column] > 1 for column in columns)]
    factor_sets = _linked(range(len(problem.levels)), problem.terms)
    block_counts = [prod(layout.sizes[column] for column in columns) for columns in block_sets]
    factor_counts = [prod(problem.levels[factor] for factor in factors) for factors in factor_sets]
    if sum(count - 1 for count in block_counts + factor_counts) >= problem.runs:
        return None
    array = orthogonal_array(problem.runs, block_counts + factor_counts)
    if array is None:
        return None
    blocks = np.empty((problem.runs, len(block_sets)), np.int64)
    for number, columns in enumerate(block_sets):
        blocks[:, number] = cell_labels(layout.columns[:, columns])
    cells, array_cells = cell_labels(blocks), cell_labels(array[:, : len(block_sets)])
    if not np.array_equal(np.bincount(cells), np.bincount(array_cells)):
        return None  # three crossed block factors need more than strength two
    rows = np.empty(problem.runs, np.int64)
    rows[np.argsort(cells, kind="stable")] = np.argsort(array_cells, kind="stable")
    table = np.empty((problem.runs, len(problem.levels)), np.int64)
    for factors, column in zip(factor_sets, array[rows, len(block_sets) :].T, strict=True):
        table[:, factors] = np.column_stack(np.unravel_index(column, [problem.levels[f] for f in factors]))
    return table


def _linked(members: Iterable[int], links: Iterable[Sequence[int]]) -> list[list[int]]:
    """The sets of members that the links join."""
    sets = [{member} for member in members]
    for link in links:
        joined = set(link).union(*(group for group in sets if group & set(link)))
        sets = [group for group in sets if not group & joined] + [joined]
    return sorted(sorted(group) for group in sets)


def _by_strata(problem: TableProblem) -> Ints | None:
    """Plan the factors of each stratum by themselves, with its units for runs and the larger units for blocks."""
    table = np.empty((problem.runs, len(problem.levels)), np.int64)
    left = set(range(len(problem.levels)))
    strata = sorted(problem.random_units, key=lambda units: units.n_units)
    for stratum in [*strata, Stratum.unnamed(np.arange(problem.runs), tuple(left))]:
        factors = sorted(left & set(stratum.held))
        if not factors:
            continue
        left -= set(factors)
        _, first_runs, unit_of_run = np.unique(stratum.labels, return_index=True, return_inverse=True)
        larger = [u for u in problem.units if is_constant_within(u.labels, stratum.labels)]
        blocks = tuple(Stratum.unnamed(u.labels[first_runs]) for u in larger if not set(factors) & set(u.held))
        levels = tuple(problem.levels[factor] for factor in factors)
        terms, others = _renumbered(problem.terms, factors), _renumbered(problem.others, factors)
        parts = constructed_starts(TableProblem(levels, len(first_runs), terms, blocks, others=others))
        if not parts:
            return None
        table[:, factors] = parts[0][unit_of_run]
    is_held = all(is_constant_within(table[:, f], units.labels) for units in strata for f in units.held)
    return table if is_held else None


def _renumbered(terms: Sequence[Term], factors: list[int]) -> tuple[Term, ...]:
    return tuple(Term(map(factors.index, term)) for term in terms if term.is_within(factors))


def _near_tables(problem: TableProblem) -> list[Ints]:
    """The nearest orthogonal tables with smaller and with larger blocks, padded and cut."""
    if problem.random_units or len(problem.units) > 1:
        return []
    labels = problem.units[0].labels if problem.units else np.zeros(problem.runs, np.int64)
    n_blocks = len(np.unique(labels))
    size = problem.runs // n_blocks
    reach = _FURTHEST if n_blocks == 1 else 2
    needed = count_columns(problem.levels, problem.terms) + n_blocks
    tables = []
    for sizes in (range(size, size - reach, -1), range(size + 1, size + reach)):
        for near in sizes:
            near_labels = np.repeat(np.arange(n_blocks), max(near, 0))
            if len(near_labels) < needed or np.array_equal(near_labels, np.sort(labels)):
                continue
            blocks = (Stratum.unnamed(near_labels),) if n_blocks > 1 else ()
            found = _orthogonal_tables(replace(problem, runs=len(near_labels), units=blocks))
            if found:
                tables.append(resized(problem.levels, found[0], near_labels, labels))
                break
    return tables


def relabelled(problem: TableProblem, table: Ints) -> Ints:
    """Shift the levels of each factor, which keeps a table as good, so that few runs are excluded."""
    if problem.n_done or not count_excluded(problem, table).any():
        return table
    shifts = np.random.default_rng(0).integers(problem.levels, size=(_RELABELLINGS, len(problem.levels)))
    tables = [(table + shift) % np.array(problem.levels) for shift in shifts]
    return min(tables, key=lambda shifted: count_excluded(problem, shifted).sum())


def random_start(problem: TableProblem, leader: Ints, seed: int) -> Ints:
    if problem.replicates is not None:
        return complete_table(problem, seed)
    return _repaired(problem, leader, _random_numbers(seed, leader.shape) % problem.levels, seed)


def fitted_start(problem: TableProblem, leader: Ints, table: Ints) -> Ints:
    """A table of a near size, cut or padded. Rows are left out or repeated evenly, so its blocks stay in line."""
    first = problem.n_done if len(table) == problem.runs - problem.n_done else 0
    n_rows = problem.runs - first
    fitted = np.zeros(leader.shape, np.int64)
    fitted[first:] = table[np.arange(n_rows) * len(table) // n_rows] % problem.levels
    fitted = _repaired(problem, leader, fitted, 0)
    return fitted if are_complete(problem, fitted[None])[0] else complete_table(problem, 0)


def _repaired(problem: TableProblem, leader: Ints, table: Ints, seed: int) -> Ints:
    """Runs that hold an excluded combination are drawn again. What that leaves, the walk's fines mend."""
    for redraw in range(_MOST_REDRAWS):
        if problem.done is not None:
            table[: problem.n_done] = problem.done
        table[problem.n_done :] = np.take_along_axis(table, leader, axis=0)[problem.n_done :]
        faulty = count_excluded(problem, table) > 0
        faulty[: problem.n_done] = False
        if not faulty.any() or redraw == _MOST_REDRAWS - 1:
            break
        table[faulty] = (_random_numbers(seed << 8 | redraw + 1, table.shape) % problem.levels)[faulty]
    return table


def _random_numbers(seed: int, shape: tuple[int, ...]) -> Ints:
    """Numbers below 2^31. NumPy promises the same stream in every version only for a generator's raw bits."""
    return (np.random.PCG64(seed).random_raw(shape) >> 33).astype(np.int64)
