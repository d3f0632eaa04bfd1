"""Tables that free main effects of interactions by their very form, for the search to start from.

Besides fold-overs, and changes of one factor at a time, there are two kinds.

`with_group` gives up the interactions within one group of k two-level factors, and keeps all the others. In each
block, the group takes only one setting and its mirror image. The group's interactions are then constant in blocks,
and cost nothing more. Its main effects need k different settings, so blocks are split until there are k.
That is a plain problem for the search on D. Keep the group's first factor, and replace each of the others by its
product with the first: those products are factors held within the blocks.

`with_squares` gives each of some terms a *square*: a small factorial in its factors, with all the others fixed.
That gives the term free of every other. It is made of *steps*: runs that differ in one factor, its centre, and
must share a block. Squares with the same centre start from the same run, and so share steps.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import chain, product
from math import prod

import numpy as np

from ...runtime.bits import Ints
from ...runtime.jit import Clock
from ..block_removal import Stratum
from ..constructions.bounds import d_bound
from ..constructions.starts import resized
from ..model_matrix import Columns
from ..optimal.best_table import best_table
from ..problem import TableProblem, beyond_limits
from ..terms import Term, main_effects
from ..unit_cells import blockings_of, cell_labels, cells_of, sets_of_runs
from .exchange import mirror_partners


def half_problem(n_factors: int, n_pairs: int) -> TableProblem:
    """The problem of choosing one run of each pair of mirror images, for two-level main effects.

    The pairs make the main effects orthogonal to blocks. Take from each the run with the last factor high: that
    factor then stands where the mean does, and the determinant is that of the others without blocks.
    """
    return TableProblem((2,) * (n_factors - 1), n_pairs, main_effects(n_factors - 1))


def fold_over(problem: TableProblem, table: Ints, clock: Clock, effort: float) -> Ints | None:
    """The table with its two-level factors in pairs of mirror images, as precise as such pairs can be."""
    pairs = sets_of_runs(problem, 2)
    factors = np.flatnonzero(np.array(problem.levels) == 2)
    half = _best_half(len(factors), len(pairs), clock, effort)
    if half is None:
        return None
    table = table.copy()
    table[pairs[:, 1]] = table[pairs[:, 0]]
    table[np.ix_(pairs[:, 0], factors)] = half
    table[np.ix_(pairs[:, 1], factors)] = 1 - half
    return table


def _best_half(n_factors: int, n_pairs: int, clock: Clock, effort: float) -> Ints | None:
    if not 1 < n_factors <= n_pairs:
        return None
    found = best_table(half_problem(n_factors, n_pairs), clock, effort=effort).table
    return None if found is None else np.column_stack([found, np.ones(n_pairs, np.int64)])


def fitted(problem: TableProblem, table: Ints, start: Ints) -> list[Ints]:
    """A start of any length, block after block, made to fit in the ways that may keep what it estimates."""
    if len(start) == problem.runs:
        return [start]
    cells = cells_of(problem.runs, problem.fixed_units)[problem.n_done :]
    own_blocks = np.arange(len(start)) * len(np.unique(cells)) // len(start)
    by_blocks = table.copy()
    by_blocks[problem.n_done :] = resized(problem.levels, start, own_blocks, cells)
    return [by_blocks, _linked(problem, table, start)]


def _linked(problem: TableProblem, table: Ints, runs: Ints) -> Ints:
    """Put the first run in every block, which measures the block. The others then count as if there were no blocks."""
    cells = cells_of(problem.runs, problem.fixed_units)[problem.n_done :]
    firsts = np.unique(cells, return_index=True)[1]
    places = problem.n_done + np.delete(np.arange(len(cells)), firsts)
    table = table.copy()
    table[problem.n_done + firsts] = runs[0]
    table[places[: len(runs) - 1]] = runs[1 : len(places) + 1]
    return table


def _factorial(base: Ints, factors: Sequence[int], levels: Ints) -> Iterator[Ints]:
    """All combinations of some factors, the last changing fastest, with the others as in the base."""
    for settings in product(*(range(levels[factor]) for factor in factors)):
        run = base.copy()
        run[list(factors)] = settings
        yield run


def crossed_fold_over(problem: TableProblem, table: Ints, clock: Clock, effort: float) -> Ints | None:
    """A fold-over of the two-level factors, run at every combination of the others."""
    levels = np.array(problem.levels)
    many, two = np.flatnonzero(levels > 2), np.flatnonzero(levels == 2)
    size = prod(levels[many].tolist())
    half = _best_half(len(two), (problem.runs - problem.n_done) // (2 * size), clock, effort) if len(many) else None
    if half is None:
        return None
    bases = np.zeros((2 * len(half), len(levels)), np.int64)
    bases[0::2, two], bases[1::2, two] = half, 1 - half
    runs = np.array([run for base in bases for run in _factorial(base, many.tolist(), levels)])
    table = table.copy()
    cells = cells_of(problem.runs, problem.fixed_units)[problem.n_done :]
    table[problem.n_done + np.argsort(cells, kind="stable")[: len(runs)]] = runs
    return table


def one_at_a_time(problem: TableProblem, columns: Columns, table: Ints) -> Ints:
    """Few runs for each estimable term, and the least precision.

    Change one factor at a time from each of a few base runs, of which some mixture uses every factor's levels evenly.
    That mixture of the differences is a main effect. For two levels the bases are all low and all high, and 2 n runs
    do. From then on, a run with two factors changed gives their interaction.
    """
    levels = np.array(problem.levels)
    cuts = sorted({Fraction(level, count) for count in problem.levels for level in range(count)})
    bases = [np.array([int(cut * count) for count in problem.levels]) for cut in cuts]
    singles = [run for factor in range(len(levels)) for base in bases for run in _factorial(base, [factor], levels)]
    needed = _independent(columns, singles, 2 * problem.runs)
    rows = np.column_stack([columns.of(needed), np.ones(len(needed))])
    is_main = np.repeat([term.is_main for term in problem.terms + problem.others], columns.widths)
    estimators = np.linalg.solve(rows @ rows.T, rows[:, :-1][:, is_main])
    needed = needed[np.abs(estimators).max(axis=1, initial=0) > 1e-7]
    # The last factor has lost runs as needless. Its interactions come last, when most of them follow from the rest.
    interactions = sorted(problem.others, key=lambda term: len(levels) - 1 in term)
    interactions = [term for term in problem.terms if term.is_interaction] + interactions
    doubles = (run for term in interactions for run in _factorial(bases[0], term, levels))
    return _linked(problem, table, _independent(columns, chain(needed, doubles), problem.runs))


def _independent(columns: Columns, runs: Iterable[Ints], most: int) -> Ints:
    """Those of the runs that tell something which the ones before do not."""
    kept: list[Ints] = []
    basis = np.empty((most, 1 + len(columns)))
    for run in runs:
        row = np.append(columns.of(run[None])[0], 1)
        row -= basis[: len(kept)].T @ (basis[: len(kept)] @ row)
        if row @ row > 1e-8:
            basis[len(kept)] = row / np.sqrt(row @ row)
            kept.append(run)
        if len(kept) == most:
            break
    return np.array(kept)


def groups_that_fit(problem: TableProblem) -> list[list[int]]:
    """Growing groups with no required interaction and no held factor, from the least that leaves room for the rest."""
    required = [set(term) for term in problem.terms if term.is_interaction]
    held = {factor for units in problem.units for factor in units.held}
    two_level = [factor for factor, count in enumerate(problem.levels) if count == 2 and factor not in held]
    group: list[int] = []
    groups = []
    for factor in sorted(two_level, key=lambda factor: (sum(factor in term for term in required), -factor)):
        if all(len(term & {factor, *group}) < 2 for term in required):
            group = [*group, factor]
            if 1 < len(group) <= problem.runs // 2 and _fits(_with_products(problem, group)):
                groups.append(group)
    return groups


def _fits(problem: TableProblem) -> bool:
    return not beyond_limits(problem) and d_bound(replace(problem, units=tuple(problem.fixed_units))) > 0


def with_group(problem: TableProblem, group: list[int], clock: Clock, effort: float) -> Ints | None:
    """A table that estimates all but the group's interactions. It heeds no exclusion, and no run that is done."""
    found = best_table(_with_products(problem, group), clock, effort=effort).table
    if found is None:
        return None
    table = found.copy()
    table[:, group[1:]] = found[:, group[1:]] == found[:, group[:1]]
    return table


def _with_products(problem: TableProblem, group: list[int]) -> TableProblem:
    def rewritten(term: Term) -> Term:
        return Term.of(*term, group[0]) if set(term) & set(group[1:]) else term

    kept = [term for term in problem.terms + problem.others if len(set(term) & set(group)) < 2]
    labels = _split_blocks(problem, len(group))
    units = (*problem.units, Stratum.unnamed(labels), Stratum.unnamed(labels, tuple(group[1:])))
    return TableProblem(problem.levels, problem.runs, tuple(map(rewritten, kept)), units, problem.variance_ratio)


def _split_blocks(problem: TableProblem, fewest: int) -> Ints:
    """Labels for the most numerous of the fixed blocks, split evenly into at least so many parts."""
    labels = max(blockings_of(problem), key=np.max)
    sizes = np.bincount(labels)
    n_parts = np.ones(len(sizes), np.int64)
    while n_parts.sum() < fewest:
        n_parts[np.argmax(sizes / (n_parts + 1))] += 1
    parts = np.zeros(problem.runs, np.int64)
    for block, count in enumerate(n_parts):
        parts[labels == block] = np.arange(sizes[block]) * count // sizes[block]
    return cell_labels(np.column_stack([labels, parts]))


def with_squares(problem: TableProblem, table: Ints, terms: Sequence[Term], shared: bool) -> Ints:
    """The table as pairs of mirror images, with the squares among them.

    If `shared`, all squares start from one run, which takes the fewest runs and is the least precise.
    """
    two_level = np.array(problem.levels) == 2
    steps = _steps(problem, table[[0] * len(table)] if shared else table, terms)
    pairs, fours = sets_of_runs(problem, 2), sets_of_runs(problem, 4).reshape(-1, 2)
    table = table.copy()
    if problem.random_units:
        partners = mirror_partners(problem)
        firsts = np.flatnonzero(partners > np.arange(problem.runs))
        pairs = np.column_stack([firsts, partners[firsts]])
    elif len(fours) >= 2 * len(steps):
        pairs = np.vstack([fours, pairs[~np.isin(pairs[:, 0], fours)]])
    else:
        # The blocks are too small to hold the steps with their mirror images, so the steps go without.
        for places, step in zip(pairs, steps, strict=False):
            table[places] = step[:2]
        pairs, steps = pairs[len(steps) :], []
    for place, run in zip(pairs[:, 0], (run for step in steps for run in step), strict=False):
        table[place] = run
    table[pairs[:, 1]] = table[pairs[:, 0]] ^ two_level
    return table


def _steps(problem: TableProblem, bases: Ints, terms: Sequence[Term]) -> list[Ints]:
    levels = np.array(problem.levels)
    steps: dict[bytes, Ints] = {}
    left = list(terms)
    for base in bases:
        if not left:
            break
        centre = max(range(len(levels)), key=lambda factor: sum(factor in term for term in left))
        for term in [term for term in left if centre in term]:
            for run in _factorial(base, [factor for factor in term if factor != centre], levels):
                step = np.array(list(_factorial(run, [centre], levels)))
                steps.setdefault(step.tobytes(), step)
            left.remove(term)
    return list(steps.values())
