"""The model matrix: from each factor's contrasts to the columns of some terms.

A factor of L levels has L - 1 contrasts, which are orthogonal over its levels and have a mean square of 1. Each
column of a term is a product of contrasts, as `Term.columns` says. So in a full factorial all are orthonormal.

    >>> model_matrix([2, 2], [Term.of(0), Term.of(0, 1)], np.array([[0, 0], [0, 1], [1, 1]]))
    array([[-1.,  1.],
           [-1., -1.],
           [ 1.,  1.]])

For two levels the contrast is -1 and +1. For more there is a choice, which changes neither D nor any test. The
searches take `zero_free_contrasts`, and figures that are shown for single columns take `polynomial_contrasts`.

In a search, a quadratic factor has Legendre's first two polynomials, which are orthonormal over the range from -1
to +1. So the mean variance of a prediction is the sum of the variances of the coefficients.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from itertools import accumulate

import numpy as np
from numpy.typing import NDArray

from ..runtime.bits import Ints
from .terms import Amounts, Term

Floats = NDArray[np.float64]

CONSTANT = 0  # the number of a contrast that is always 1. Those of the factors follow it, factor by factor


@cache
def polynomial_contrasts(n_levels: int) -> Floats:
    """A row per level and a column per contrast: linear, quadratic and so on."""
    powers = np.polynomial.legendre.legvander(np.linspace(-1, 1, n_levels), n_levels - 1)
    basis = np.linalg.qr(powers)[0][:, 1:]
    return basis * np.sign(basis[-1]) * np.sqrt(n_levels)


@cache
def zero_free_contrasts(n_levels: int) -> Floats:
    """A row per level and a column per contrast. None holds a 0, so a change of level only rescales a run's row."""
    root = np.sqrt(n_levels)
    basis = np.full((n_levels, n_levels - 1), -1.0)
    basis[1:] = 1 if n_levels == 2 else 1 / (root - 1) - root * np.eye(n_levels - 1)
    basis.setflags(write=False)
    return basis


def slope_and_square(values: Floats) -> Floats:
    """Legendre's polynomials of degrees 1 and 2, as two columns."""
    return np.column_stack([np.sqrt(3) * values, np.sqrt(5) * (3 * values**2 - 1) / 2])


def _contrasts_in_search(count: int) -> Floats:
    if not isinstance(count, Amounts):
        return zero_free_contrasts(count)
    values = np.array(count.values, np.float64)
    return slope_and_square(values) if count.is_quadratic else values[:, None]


def _n_contrasts(levels: Sequence[int]) -> list[int]:
    return [_contrasts_in_search(count).shape[1] for count in levels]


@dataclass(frozen=True, eq=False)
class Columns:
    """How to write out a model's columns for any runs. `columns_of` makes one."""

    levels: tuple[int, ...]
    terms: tuple[Term, ...]  # for each column, the term that it belongs to
    products: Ints  # [place, column]: the numbers of the contrasts that it multiplies, filled up with CONSTANT

    def __len__(self) -> int:
        return len(self.terms)

    def chosen(self, places: Sequence[int]) -> Columns:
        return Columns(self.levels, tuple(self.terms[place] for place in places), self.products[:, list(places)])

    @cached_property
    def starts(self) -> Ints:
        """The first column of each term."""
        is_first = [term != before for before, term in zip((None, *self.terms), self.terms, strict=False)]
        return np.flatnonzero(is_first)

    @cached_property
    def widths(self) -> Ints:
        """The number of columns of each term."""
        return np.diff(self.starts, append=len(self))

    @cached_property
    def factor_of_contrast(self) -> Ints:
        """CONSTANT is the same at every level, so it may count as one of factor 0."""
        return np.array([0, *np.repeat(range(len(self.levels)), _n_contrasts(self.levels))])

    @cached_property
    def values(self) -> Floats:
        """[contrast, level], as the searches take them. Beyond a factor's levels they are 1."""
        contrasts = [contrast for count in self.levels for contrast in _contrasts_in_search(count).T]
        values = np.ones((len(self.factor_of_contrast), max(map(len, contrasts))))
        for number, contrast in enumerate(contrasts, CONSTANT + 1):
            values[number, : len(contrast)] = contrast
        return values

    def of(self, table: Ints) -> Floats:
        """The model matrix of a table of level numbers, in the contrasts of the searches."""
        numbers = np.arange(len(self.values))
        return self.multiplied(self.values[numbers, table[:, self.factor_of_contrast]])

    def multiplied(self, contrasts: Floats) -> Floats:
        """The model matrix in any coding, from a row per run and a column per contrast, with CONSTANT first."""
        columns = contrasts.take(self.products[0], axis=1)
        for numbers in self.products[1:]:
            columns *= contrasts.take(numbers, axis=1)
        return columns


@lru_cache(32)
def columns_of(levels: tuple[int, ...], terms: tuple[Term, ...]) -> Columns:
    firsts = list(accumulate(_n_contrasts(levels), initial=CONSTANT + 1))  # each factor's first contrast
    owners, products = [], []
    for term in terms:
        for column in term.columns(levels):
            owners.append(term)
            products.append([firsts[factor] + contrast for factor, contrast in column])
    longest = max([1, *map(len, products)])
    filled = [numbers + [CONSTANT] * (longest - len(numbers)) for numbers in products]
    return Columns(levels, tuple(owners), np.array(filled, np.int64).reshape(-1, longest).T)


def model_matrix(levels: Sequence[int], terms: Sequence[Term], table: Ints) -> Floats:
    """The columns of the terms side by side, for a table of level numbers."""
    return columns_of(tuple(levels), tuple(terms)).of(table)
