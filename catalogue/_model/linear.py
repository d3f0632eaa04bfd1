"""The one linear model of a sheet: its strata, its terms and curvature.

The terms are offered in order of priority, and each column is kept if the strata and the columns
before it do not already span it. In a regular design that keeps the first term of each alias chain.

The column of a square is the coded setting times itself. Its efficiency is 1 where half of the runs are at the
middle, and that of a slope where none is, so no plan gives 1 to both.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import groupby
from operator import xor
from typing import Any, NamedTuple

import numpy as np

from ..search.regular.algebra import Layout
from ..search.tables.block_removal import Blocks, Products
from ..search.tables.model_matrix import Columns, columns_of, polynomial_contrasts
from ..search.tables.terms import Term, count_columns
from .runs import Floats, Marks, Runs, Stratum

CURVATURE = Term()  # it takes the place of the mean, and its column is 1 at centre points and 0 elsewhere
MAX_COLUMNS = 4_500


class SheetColumns(NamedTuple):
    """A model matrix that is not yet multiplied out, since the whole of it may take a gigabyte."""

    columns: Columns
    contrasts: Floats  # a row per run, and a column per contrast of each factor
    centre: Marks

    @property
    def terms(self) -> tuple[Term, ...]:
        """For each column, the term that it belongs to."""
        return self.columns.terms

    def matrix(self, rows: Any = slice(None)) -> Floats:
        contrasts = self.contrasts[rows]
        matrix = self.columns.multiplied(np.column_stack([np.ones(len(contrasts), contrasts.dtype), contrasts]))
        if CURVATURE in self.terms:
            matrix[:, self.terms.index(CURVATURE)] = self.centre[rows]
        return matrix

    def chosen(self, places: Sequence[int]) -> "SheetColumns":
        return self._replace(columns=self.columns.chosen(places))

    def products(self, strata: Sequence[Stratum], variance_ratio: float | None = None) -> Products:
        """Before and after the mean and the strata are taken out, as `Blocks` does it."""
        return Blocks(strata, len(self.centre), variance_ratio).products(self.matrix)


def model_columns(runs: Runs, terms: Sequence[Term], *, as_intended: bool = False) -> SheetColumns:
    """Without the mean and the strata. `as_intended` overlooks missed settings."""
    n_columns = count_columns(runs.n_levels, terms)
    if n_columns > MAX_COLUMNS:
        raise ValueError(
            f"The model would have {n_columns:,} columns, and the limit is {MAX_COLUMNS:,}. "
            "Use fewer factors, levels or terms."
        )
    settings = runs.intended() if as_intended else runs.settings
    if runs.are_two_level:
        # Sums of signs are exact in single precision, which is twice as fast.
        contrasts: Any = settings.astype(np.float32 if as_intended else np.float64)
    else:
        parts = [
            column[:, None] if count == 2 else polynomial_contrasts(count)[column.astype(np.intp)]
            for column, count in zip(settings.T, runs.n_levels, strict=True)
        ]
        contrasts = np.hstack(parts).astype(np.float64)
    return SheetColumns(columns_of(runs.n_levels, tuple(terms)), contrasts, runs.centre)


Weights = dict[Term, float]

_NEGLIGIBLE = 1e-8  # as a share of a column's sum of squares
_NEGLIGIBLE_WEIGHT = 1e-6  # of one column in another


@dataclass(frozen=True)
class LinearModel:
    """What least squares can make of a sheet. All but `df` and `error_df` ignore centre points."""

    df: dict[Term, int]  # of the terms that span the model with the strata; none is redundant
    error_df: int
    confounded: tuple[Term, ...]  # wholly taken up by the strata
    chains: tuple[tuple[Term, ...], ...]  # the others that are equal up to sign; the first names the chain
    signs: dict[Term, int]  # of each member of a chain, against its first
    partial_aliases: dict[Term, Weights]  # for a kept term, how much it takes up of each that was left out
    efficiency: Weights  # of each estimable term: 1 / (runs x variance), with the mean variance of its columns

    @property
    def terms(self) -> tuple[Term, ...]:
        return tuple(self.df)


def regular_model(layout: Layout, first_run: int, terms: Sequence[Term], runs: int, blocks: int) -> LinearModel:
    """The model of whole copies of one blocked fraction, without listing the runs, which may be 2^64."""
    confounded: list[Term] = []
    by_point: dict[int, list[Term]] = {}
    for term in terms:
        if reduce(xor, (layout.columns[factor] for factor in term)):
            by_point.setdefault(reduce(xor, (layout.points[factor] for factor in term)), []).append(term)
        else:
            confounded.append(term)

    def sign_in_first_run(factors: Iterable[int]) -> int:
        return (-1) ** sum(not first_run >> factor & 1 for factor in factors)

    chains = tuple(tuple(chain) for chain in by_point.values() if len(chain) > 1)
    return LinearModel(
        df={chain[0]: 1 for chain in by_point.values()},
        error_df=runs - blocks - len(by_point),
        confounded=tuple(confounded),
        chains=chains,
        signs={term: sign_in_first_run(chain[0] + term) for chain in chains for term in chain},
        partial_aliases={},
        efficiency={chain[0]: 1.0 for chain in by_point.values() if len(chain) == 1},
    )


def linear_model(runs: Runs, terms: Sequence[Term], negligible: Sequence[Term] = ()) -> LinearModel:
    """The model of any runs, with every stratum as fixed blocks. `negligible` terms are never kept, but may be aliases.

    A missed setting, such as 0.75, changes variances but not which terms are aliased: a slip of the
    hand is no basis for telling the members of a chain apart.
    """
    corners = runs.corners
    columns = model_columns(corners, [*terms, *negligible], as_intended=True)
    owner, n_offered = columns.terms, count_columns(runs.n_levels, terms)
    raw, within, free_rows = columns.products(corners.strata)
    varies = np.diag(within) > _NEGLIGIBLE * len(corners)
    is_single = np.array([term.df(runs.n_levels) == 1 for term in owner], bool)
    chains = _equal_columns(raw, varies & is_single) + [
        [place] for place in np.flatnonzero(varies & ~is_single).tolist()
    ]
    chain_of = {chain[0]: chain for chain in sorted(chains)}
    heads = [head for head in chain_of if head < n_offered]
    kept = [heads[position] for position in independent(within[np.ix_(heads, heads)], free_rows)]
    left_out = sorted(set(chain_of).difference(kept))
    signs = {owner[place]: int(np.sign(raw[chain[0], place])) for chain in chains if chain[1:] for place in chain}

    inverse, _ = pseudo_inverse(within[np.ix_(kept, kept)], _NEGLIGIBLE * len(corners), has_full_rank=True)
    weights = inverse @ within[np.ix_(kept, left_out)]
    if (corners.settings != corners.intended()).any():
        actual = model_columns(corners, terms).chosen(kept).products(corners.strata)
        inverse, _ = pseudo_inverse(actual.within, 1e-12 * len(corners))

    partial_aliases, efficiency = {}, {}
    for term, group in groupby(range(len(kept)), key=lambda position: owner[kept[position]]):
        own = list(group)
        if aliases := _aliases(term, weights[own], left_out, chain_of, owner, signs):
            partial_aliases[term] = aliases
        elif len(own) == term.df(runs.n_levels) and term not in signs:
            variance = len(corners) * inverse[own, own].mean()
            efficiency[term] = round(1 / float(variance) / term.reach**2, 12)

    spanning = columns.chosen(kept)
    if runs.centre.any():
        spanning, free_rows = _with_centre_points(runs, terms, kept)
    in_sheet = {owner[place] for place in np.flatnonzero(varies).tolist()}
    return LinearModel(
        df=dict(Counter(spanning.terms)),
        error_df=free_rows - len(spanning.terms),
        confounded=tuple(term for term in (*terms, *negligible) if term not in in_sheet),
        chains=tuple(tuple(owner[place] for place in chain) for chain in chain_of.values() if chain[1:]),
        signs=signs,
        partial_aliases=partial_aliases,
        efficiency=efficiency,
    )


def _aliases(
    term: Term,
    weights: Floats,
    left_out: list[int],
    chain_of: dict[int, list[int]],
    owner: Sequence[Term],
    signs: dict[Term, int],
) -> Weights:
    """The other terms that a term's columns take up. Where either has several columns, the largest weight counts."""
    largest = np.take_along_axis(weights, np.abs(weights).argmax(axis=0)[None], axis=0)[0]
    aliases: Weights = {}
    for position in np.flatnonzero(np.abs(largest) > _NEGLIGIBLE_WEIGHT).tolist():
        weight = round(float(largest[position]), 9)
        for place in chain_of[left_out[position]]:
            other = owner[place]
            if other != term and abs(weight) > abs(aliases.get(other, 0)):
                aliases[other] = weight * signs.get(other, 1)
    return aliases


def _with_centre_points(runs: Runs, terms: Sequence[Term], kept: list[int]) -> tuple[SheetColumns, int]:
    """The columns that span the whole sheet, and its free rows.

    At centre points a term lost to blocks is no longer constant, and a chain may come apart.
    """
    columns = model_columns(runs, [*terms, CURVATURE], as_intended=True)
    curvature = len(columns.terms) - 1
    offered = columns.chosen(list(dict.fromkeys([*kept, curvature, *range(curvature)])))
    products = offered.products(runs.strata)
    return offered.chosen(independent(products.within, products.free_rows)), products.free_rows


def _equal_columns(products: Floats, among: Marks) -> list[list[int]]:
    """Sort the marked columns into sets that are equal up to sign."""
    squares = np.diag(products)
    equal = (np.abs(products) == squares) & (squares[:, None] == squares) & among
    sets: dict[int, list[int]] = {}
    for index in np.flatnonzero(among).tolist():
        sets.setdefault(int(equal[index].argmax()), []).append(index)
    return list(sets.values())


def _overlapping(products: Floats, negligible: float) -> Marks:
    """Marks the columns that are not orthogonal to all others. In a regular design there are none."""
    off_diagonal = np.abs(products - np.diag(np.diag(products)))
    return np.asarray((off_diagonal > negligible).any(axis=1))


def independent(products: Floats, most: int) -> list[int]:
    """The columns that those before them do not span, by a Cholesky factorisation that skips the rest."""
    negligible = _NEGLIGIBLE * products.max(initial=1)
    overlapping = _overlapping(products, negligible)
    kept = np.flatnonzero(~overlapping & (np.diag(products) > negligible)).tolist()
    tangled = np.flatnonzero(overlapping)
    products = products[np.ix_(tangled, tangled)]
    unexplained = np.diag(products).copy()
    factor = np.zeros((min(len(tangled), most), len(tangled)))
    rank = 0
    for position, index in enumerate(tangled.tolist()):
        if unexplained[position] <= negligible or len(kept) >= most:
            continue
        explained = factor[:rank, position] @ factor[:rank, position:]
        factor[rank, position:] = (products[position, position:] - explained) / np.sqrt(unexplained[position])
        unexplained -= factor[rank] ** 2
        rank += 1
        kept.append(index)
    return sorted(kept)


def pseudo_inverse(products: Floats, negligible: float, *, has_full_rank: bool = False) -> tuple[Floats, int]:
    """With the rank. Orthogonal columns, of which a sheet may have thousands, need no factorisation.

    `has_full_rank` says that the columns are independent, which allows a quicker one for the rest.
    """
    squares = np.diag(products)
    is_tangled = _overlapping(products, 1e-4 * negligible)
    is_plain = ~is_tangled & (squares > negligible)
    inverse = np.diag(is_plain / np.where(is_plain, squares, 1))
    tangled = np.ix_(is_tangled, is_tangled)
    if has_full_rank:
        inverse[tangled] = np.linalg.inv(products[tangled])
        return inverse, len(products)
    roots, vectors = np.linalg.eigh(products[tangled])
    spanned = roots > negligible
    inverse[tangled] = (vectors[:, spanned] / roots[spanned]) @ vectors[:, spanned].T
    return inverse, int(is_plain.sum() + spanned.sum())
