"""The columns of a model's terms, and their sums of products once the strata are taken out.

A factor of L levels has L - 1 contrasts, which are orthonormal over its levels: -1 and +1 for two. A term
has a column for each way to pick one contrast of each of its factors.
"""

from collections.abc import Sequence
from functools import lru_cache
from itertools import accumulate, product
from math import prod
from typing import Any, NamedTuple

import numpy as np
import numpy.typing as npt

from ..search.tables.terms import Term, count_columns
from .runs import Floats, Marks, Runs, Stratum, renumbered

CURVATURE = Term()  # its column is 1 at centre points, and 0 elsewhere
MAX_COLUMNS = 4_500

_ROWS_AT_ONCE = 2048


@lru_cache
def contrast_basis(n_levels: int) -> Floats:
    """A row per level and a column per contrast: linear, quadratic and so on, each with a mean square of 1."""
    powers = np.polynomial.legendre.legvander(np.linspace(-1, 1, n_levels), n_levels - 1)
    basis = np.linalg.qr(powers)[0][:, 1:]
    return basis * np.sign(basis[-1]) * np.sqrt(n_levels)


def width(term: Term, n_levels: Sequence[int]) -> int:
    """The term's degrees of freedom in a full factorial."""
    return prod(n_levels[factor] - 1 for factor in term)


def term_columns(settings: npt.NDArray[np.floating], centre: Marks, terms: Sequence[Term]) -> npt.NDArray[np.floating]:
    """A row per run and a column per term, where each factor is one column of `settings`."""
    n_factors = settings.shape[1]
    # Two more columns let every term be a product of equally many: the centre mark, and ones.
    padded = np.column_stack([settings, centre, np.ones_like(centre)]).astype(settings.dtype)
    columns = np.ones((len(settings), len(terms)), settings.dtype)
    parts = [term or (n_factors,) for term in terms]
    for position in range(max(map(len, parts), default=0)):
        columns *= padded[:, [term[position] if position < len(term) else -1 for term in parts]]
    return columns


class Columns(NamedTuple):
    """A model matrix that is not yet multiplied out, since the whole of it may take a gigabyte."""

    contrasts: npt.NDArray[np.floating]  # a row per run, and a column per contrast of each factor
    centre: Marks
    products: list[Term]  # for each column of the model, the contrasts that it multiplies
    terms: list[Term]  # and the term that it belongs to

    def matrix(self, rows: Any = slice(None)) -> npt.NDArray[np.floating]:
        return term_columns(self.contrasts[rows], self.centre[rows], self.products)

    def chosen(self, places: Sequence[int]) -> "Columns":
        products, terms = ([values[place] for place in places] for values in (self.products, self.terms))
        return self._replace(products=products, terms=terms)


def model_columns(runs: Runs, terms: Sequence[Term], *, as_intended: bool = False) -> Columns:
    """Without the mean and the strata. `as_intended` overlooks missed settings."""
    settings = runs.intended() if as_intended else runs.settings
    n_columns = count_columns(runs.n_levels, terms)
    if n_columns > MAX_COLUMNS:
        raise ValueError(
            f"The model would have {n_columns:,} columns, and the limit is {MAX_COLUMNS:,}. "
            "Use fewer factors, levels or terms."
        )
    if max(runs.n_levels) == 2:
        # Sums of signs are exact in single precision, which is twice as fast.
        return Columns(settings.astype(np.float32 if as_intended else np.float64), runs.centre, [*terms], [*terms])
    parts = [
        column[:, None] if count == 2 else contrast_basis(count)[column.astype(np.intp)]
        for column, count in zip(settings.T, runs.n_levels, strict=True)
    ]
    starts = [0, *accumulate(count - 1 for count in runs.n_levels)]
    of_terms = [
        list(map(Term, product(*(range(starts[factor], starts[factor + 1]) for factor in term)))) for term in terms
    ]
    products = [column for columns in of_terms for column in columns]
    owners = [term for term, columns in zip(terms, of_terms, strict=True) for _ in columns]
    return Columns(np.hstack(parts).astype(np.float64), runs.centre, products, owners)


class Products(NamedTuple):
    raw: Floats  # sums of products of the columns
    within: Floats  # the same after taking out the mean and the strata
    free_rows: int  # the rows, less the degrees of freedom of the mean and the strata


def cross_products(columns: Columns, strata: Sequence[Stratum], variance_ratio: float | None = None) -> Products:
    """Takes every stratum as fixed. Given `variance_ratio`, a random one only weighs its units' means down.

    The stratum with most units goes by its totals. The others join the model as columns, and are then swept out.
    """
    n_rows, n_columns = len(columns.centre), len(columns.products)
    mean = Stratum("", np.zeros(n_rows, np.intp))
    (first, first_ridge), *others = _to_take_out([*strata, mean], variance_ratio)
    labels, sizes = renumbered(first.labels), np.unique(first.labels, return_counts=True)[1]
    other_labels = [renumbered(stratum.labels) for stratum, _ in others]
    ridges = [ridge for stratum, ridge in others for _ in range(stratum.n_units)]

    order, size = np.argsort(labels, kind="stable"), n_columns + len(ridges)
    raw, totals = np.zeros((size, size)), np.zeros((len(sizes), size), columns.contrasts.dtype)
    for start in range(0, n_rows, _ROWS_AT_ONCE):
        rows = order[start : start + _ROWS_AT_ONCE]
        piece = columns.matrix(rows)
        if others:
            piece = np.hstack([piece, *(units[rows, None] == np.arange(units.max() + 1) for units in other_labels)])
        raw += piece.T @ piece
        present, begins = np.unique(labels[rows], return_index=True)
        totals[present] += np.add.reduceat(piece, begins)
    within = raw.copy()
    for start in range(0, len(sizes), _ROWS_AT_ONCE):
        piece = totals[start : start + _ROWS_AT_ONCE].astype(np.float64)
        within -= piece.T @ (piece / (sizes[start : start + _ROWS_AT_ONCE, None] + first_ridge))
    if not others:
        return Products(raw, within, n_rows - len(sizes))

    model, units = slice(n_columns), slice(n_columns, None)
    roots, vectors = np.linalg.eigh(within[units, units] + np.diag(ridges))
    spanned = roots > 1e-9
    shared = within[model, units] @ vectors[:, spanned]
    swept = within[model, model] - (shared / roots[spanned]) @ shared.T
    return Products(raw[model, model], swept, n_rows - len(sizes) - int(spanned.sum()))


def _to_take_out(strata: Sequence[Stratum], variance_ratio: float | None) -> list[tuple[Stratum, float]]:
    """Most units first, each with what to add to its units' sizes. Fixed strata that others imply are left out."""
    taken: list[tuple[Stratum, float]] = []
    for stratum in sorted(strata, key=lambda stratum: -stratum.n_units):
        if stratum.is_random and variance_ratio == 0:
            continue
        if not any(ridge == 0 and finer.is_within(stratum) for finer, ridge in taken):
            taken.append((stratum, 1 / variance_ratio if stratum.is_random and variance_ratio else 0))
    return taken
