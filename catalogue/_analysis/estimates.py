"""Coefficients with their errors: by strata, by REML, or from a logistic fit.

All three answer the same two questions. The coefficients are those of the model's columns, and last the
level of the average block, so a mean or a prediction is a weighted sum of them.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from .._model.runs import Floats
from .distributions import p_of_f
from .lenth import Noise
from .logistic import LogisticFit
from .reml import FTest, MixedFit


class Estimates(Protocol):
    @property
    def coefficients(self) -> Floats: ...

    def spread(self, rows: Floats, new_run: bool = False) -> tuple[Floats, Floats]:
        """The variance of each row's sum of the coefficients, and its degrees of freedom. NaN if unknown.

        `new_run` adds the variance of one run in new units.
        """

    def test(self, places: range) -> FTest:
        """That these coefficients are all 0."""


@dataclass(frozen=True, eq=False)
class ByStrata:
    """Least squares, where each stratum adds its mean square times a known matrix to the covariance.

    A sum that lies in one stratum has an exact test. Satterthwaite's rule serves one that spans several.
    """

    coefficients: Floats
    parts: Sequence[Floats]
    noises: Sequence[Noise]
    in_new_run: Floats  # the weight of each stratum's mean square in the variance of one run

    def spread(self, rows: Floats, new_run: bool = False) -> tuple[Floats, Floats]:
        weights = np.array([((rows @ part) * rows).sum(axis=1) for part in self.parts])
        shares = self._shares(weights + new_run * self.in_new_run[:, None])
        # Crossed strata take their mean square within away, which may overdraw a small variance.
        shares = np.where(shares.sum(axis=0) > 0, shares, np.maximum(shares, 0))
        return shares.sum(axis=0), self._df(shares)

    def test(self, places: range) -> FTest:
        own = slice(places.start, places.stop)
        parts = np.array([part[own, own] for part in self.parts])
        sizes = np.trace(parts, axis1=1, axis2=2)
        shares = self._shares(sizes[:, None])
        if not shares.sum() > 0:
            return FTest(math.nan, len(places), math.nan, math.nan)
        covariance = np.tensordot(shares[:, 0] / np.where(sizes == 0, 1, sizes), parts, 1)
        values = self.coefficients[own]
        f, error_df = float(values @ np.linalg.solve(covariance, values)) / len(places), float(self._df(shares)[0])
        return FTest(f, len(places), error_df, p_of_f(f, len(places), error_df))

    def _shares(self, weights: Floats) -> Floats:
        """A row per stratum. An unknown mean square does no harm where it has no weight."""
        matters = np.abs(weights) > 1e-9 * np.abs(weights).sum(axis=0)
        return np.where(matters, weights * np.array([[noise.sigma**2] for noise in self.noises]), 0)

    def _df(self, shares: Floats) -> Floats:
        dfs = np.array([[noise.df] for noise in self.noises], float)
        with np.errstate(invalid="ignore"):
            fractions = shares / shares.sum(axis=0)
            combined = 1 / np.where(shares == 0, 0, fractions**2 / dfs).sum(axis=0).clip(1e-300)
        return np.where(np.count_nonzero(shares, axis=0) == 1, np.where(shares == 0, 0, dfs).sum(axis=0), combined)


@dataclass(frozen=True, eq=False)
class ByReml:
    fit: MixedFit  # its columns for fixed blocks come after the level
    coefficients: Floats
    run_df: float  # of the variance that a new run adds

    def spread(self, rows: Floats, new_run: bool = False) -> tuple[Floats, Floats]:
        rows = self._padded(rows)
        df = np.array([self.fit.test(row).error_df if row.any() else math.nan for row in rows])
        variances = np.where(np.isnan(df), np.nan, ((rows @ self.fit.covariance) * rows).sum(axis=1))
        if not new_run:
            return variances, df
        added = self.fit.variances.sum()
        return variances + added, (variances + added) ** 2 / (variances**2 / df + added**2 / self.run_df)

    def test(self, places: range) -> FTest:
        return self.fit.test(np.eye(len(self.fit.coefficients))[places])

    def _padded(self, rows: Floats) -> Floats:
        return np.pad(rows, ((0, 0), (0, len(self.fit.coefficients) - rows.shape[1])))


@dataclass(frozen=True, eq=False)
class ByLikelihood:
    """On the scale of log odds. Limits are Wald's, and tests are by the likelihood ratio."""

    fit: LogisticFit  # its columns for blocks come after the level
    coefficients: Floats

    @property
    def error_df(self) -> float:
        return self.fit.error_df if self.fit.overdispersed else math.inf

    def spread(self, rows: Floats, new_run: bool = False) -> tuple[Floats, Floats]:
        count = rows.shape[1]
        variances = ((rows @ self.fit.covariance[:count, :count]) * rows).sum(axis=1)
        return variances + (math.nan if new_run else 0), np.full(len(rows), self.error_df)

    def test(self, places: range) -> FTest:
        test = self.fit.test(places)
        return FTest(test.chi_square / test.df, test.df, self.error_df, test.p)
