"""Look a request with more than two levels up among the stored arrays of strength 3.

An array gives the terms asked for all the precision there is, unless blocks or required interactions spoil it. If it
does, it settles the request, except where a table might estimate the whole model, which the ranking prefers. Otherwise
it is a start for the search, and a rival of what that finds. That no array is stored proves nothing.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from itertools import combinations, islice
from math import prod
from typing import NamedTuple

import numpy as np

from ..._model.plan import Plan, Quality
from ..._model.runs import Runs
from ..._tables.store import Catalogue
from ...search.runtime.bits import Ints
from ...search.tables.block_removal import Blocks, Labels, Stratum
from ...search.tables.model_matrix import model_matrix
from ...search.tables.strength3.array_blocks import cells_by_sums, order_by_swaps
from ...search.tables.strength3.array_choice import choose_columns, repeated
from ...search.tables.strength3.array_rules import Levels, hosts, may_exist
from ...search.tables.terms import Term, count_columns
from ...search.tables.unit_cells import cell_labels

SOURCE = "stored array of strength 3"

_COLUMNS_COMPARED = 36  # factors times arrays, which keeps a look-up to a few milliseconds


class StoredPlan(NamedTuple):
    plan: Plan
    is_orthogonal: bool = False  # whether the terms asked for are fully efficient, and clear of all others
    settles: bool = False  # whether no search is worth its time


def has_array(catalogue: Catalogue, levels: Levels, runs: int) -> bool:
    """A full factorial does not count, since the constructions of the search give it at once."""
    return max(levels) > 2 and runs % prod(levels) > 0 and next(_holding(catalogue, levels, runs), None) is not None


@lru_cache(16)
def stored_plan(frame: Plan, catalogue: Catalogue) -> StoredPlan | None:
    """The frame with the settings of a stored array, if one has its factors and divides its runs."""
    levels = frame.factors.n_levels
    if frame.factors.quadratic or frame.excluded or not has_array(catalogue, levels, frame.runs):
        return None
    arrays = _holding(catalogue, levels, frame.runs)
    promising = list(islice(arrays, max(1, _COLUMNS_COMPARED // len(levels))))
    found = _fitted(frame, promising)
    if found and found.is_orthogonal:
        return found
    # A search would follow, so there is time to try the others.
    others = (_fitted(frame, [array]) for array in arrays)
    return next((other for other in others if other and other.is_orthogonal), found)


def _holding(catalogue: Catalogue, levels: Levels, runs: int) -> Iterator[Ints]:
    """The arrays with these factors, of the largest size that has any and divides the runs. The least aliased first."""
    for size in reversed(catalogue.array_sizes):
        if runs % size == 0 and may_exist(size, levels):
            stored = catalogue.arrays(size)
            # The words of a random choice of an array's columns are in proportion to this.
            density = stored.words_4 / (stored.levels.clip(1) - 1.0).sum(axis=1) ** 4
            is_any = False
            for line in np.argsort(density, kind="stable").tolist():
                if hosts(stored.levels_at(line), levels):
                    is_any = True
                    yield stored.array(line)
            if is_any:
                return


def _fitted(frame: Plan, arrays: list[Ints]) -> StoredPlan | None:
    """With the best columns of these arrays. None if they cannot hold the hard-to-change factors."""
    levels, strata = frame.factors.n_levels, frame.table.strata
    pairs = sorted({pair for term in frame.kept for pair in combinations(term.factors, 2)})
    chosen, spare = choose_columns(arrays, levels, pairs)
    n_copies = frame.runs // len(chosen)
    table = repeated(chosen, n_copies)
    if strata:
        copy = np.arange(frame.runs) // len(chosen)
        order = _order_for_strata(frame, table, np.column_stack([copy, np.tile(spare, (n_copies, 1))]))
        if order is None:
            return None
        table = table[order]
    return _judged(replace(frame, listed=Runs.of_level_numbers(table, strata, levels)), table)


def _order_for_strata(frame: Plan, table: Ints, spare: Ints) -> Ints | None:
    """The table's runs, unit after unit, with the terms asked for as nearly balanced in each as can be found."""
    runs = frame.table
    held, sizes = list(runs.held), np.bincount(runs.blocks)
    model = model_matrix(runs.n_levels, [term for term in frame.asked if not term.is_within(held)], table)
    cells = cell_labels(table[:, held])
    n_parts, left_over = divmod(len(sizes), int(cells.max()) + 1)
    if sizes.min() == sizes.max() and not left_over:
        cells = cells_by_sums(np.hstack([spare, np.delete(table, held, axis=1)]), model, cells, n_parts)
    order = _placed(cells, runs.blocks)
    if held:
        return order if all(_holds(stratum, table[order]) for stratum in runs.strata) else None
    return order[order_by_swaps(model[order], [stratum.labels for stratum in runs.strata])]


def _placed(cells: Labels, blocks: Labels) -> Ints:
    """The order that fills the blocks in turn with the cells in turn."""
    order = np.empty(len(cells), np.int64)
    order[np.argsort(blocks, kind="stable")] = np.argsort(cells, kind="stable")
    return order


def _holds(stratum: Stratum, table: Ints) -> bool:
    return cell_labels(np.column_stack([stratum.labels, table[:, stratum.held]])).max() + 1 == stratum.n_units


def _judged(plan: Plan, table: Ints) -> StoredPlan:
    """A whole assessment would take longer than the look-up. The strength keeps main effects clear of the rest."""
    runs, every_term = plan.table, plan.all_terms
    blocks = Blocks(runs.strata, len(runs))

    def are_orthogonal(first_terms: list[Term], terms: list[Term]) -> bool:
        within = blocks.take_out(model_matrix(runs.n_levels, first_terms, table))
        products = within.T @ model_matrix(runs.n_levels, terms, table) / len(runs)
        return np.allclose(products, np.eye(*products.shape))

    if runs.random or not are_orthogonal(plan.asked, every_term if plan.kept else plan.asked):
        return StoredPlan(replace(plan, quality=Quality(source=SOURCE)))
    may_fit_whole = plan.rules.clear and count_columns(runs.n_levels, every_term) <= len(runs) - blocks.rank
    is_best = are_orthogonal(every_term, every_term) if may_fit_whole else not plan.rules.clear
    return StoredPlan(replace(plan, quality=Quality(is_best, SOURCE, 1.0)), True, is_best or not may_fit_whole)
