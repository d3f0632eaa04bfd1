"""The model matrix of a sheet's runs, which may have centre points and missed settings."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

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
    if max(runs.n_levels) == 2:
        # Sums of signs are exact in single precision, which is twice as fast.
        contrasts: Any = settings.astype(np.float32 if as_intended else np.float64)
    else:
        parts = [
            column[:, None] if count == 2 else polynomial_contrasts(count)[column.astype(np.intp)]
            for column, count in zip(settings.T, runs.n_levels, strict=True)
        ]
        contrasts = np.hstack(parts).astype(np.float64)
    return SheetColumns(columns_of(runs.n_levels, tuple(terms)), contrasts, runs.centre)
