"""Least squares beside blocks."""

import numpy as np

from .._model.linear import pseudo_inverse
from .._model.runs import Floats
from ..search.tables.block_removal import Blocks

NEGLIGIBLE = 1e-9  # a mean square, for columns whose entries are about 1


def directions(columns: Floats) -> tuple[Floats, Floats]:
    """An orthonormal basis of the columns, and the orthonormal mixtures of them that give it, up to scale."""
    left, sizes, right = np.linalg.svd(columns, full_matrices=False)
    spanned = sizes**2 > NEGLIGIBLE * len(columns)
    return left[:, spanned], right[spanned].T


class Regression:
    """Columns beside blocks, ready for any response. The blocks may span some of the columns."""

    def __init__(self, columns: Floats, blocks: Blocks) -> None:
        self.blocks = blocks
        self.columns = blocks.take_out(columns)
        products = self.columns.T @ self.columns
        # The covariances of the coefficients, for an error variance of 1.
        self.unscaled, rank = pseudo_inverse(products, NEGLIGIBLE * len(columns))
        self.is_estimable = np.abs((self.unscaled * products).sum(axis=1) - 1) < 1e-6
        self.error_df = len(columns) - blocks.rank - rank

    def coefficients(self, values: Floats) -> Floats:
        return self.unscaled @ (self.columns.T @ self.blocks.take_out(values))

    def residuals(self, values: Floats) -> Floats:
        left = self.blocks.take_out(values)
        return left - self.columns @ (self.unscaled @ (self.columns.T @ left))

    def leverages(self) -> Floats:
        return self.blocks.leverages() + ((self.columns @ self.unscaled) * self.columns).sum(axis=1)
