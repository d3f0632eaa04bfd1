"""A linear model with random units: generalised least squares, and Kenward and Roger's (1997) tests.

The estimates are those of ordinary least squares, less the part of their error that the residuals betray.

Satterthwaite's simpler test will not do. When a few whole plots happen to agree, it takes their variance
to be known as 0 and tests against the runs' error, which calls too many inert terms significant.

The variances are estimated by restricted maximum likelihood (REML). What least squares leaves of the response is
split in two. The part that differences between units can reach is written as a few `contrasts`, whose covariance is
a weighted sum of known matrices. The rest varies as runs do, and only its sum of squares matters. So no matrix
here has more rows than there are units.

Variances are always listed stratum by stratum, with that of single runs last.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._model.runs import Floats, Labels, Marks, renumbered
from .distributions import optimizers, special

_STARTS = (1.0, 0.01, 100.0)  # ratios of a unit's variance to a run's; a small sheet may have several optima
_MANY_CONTRASTS = 100  # with more, one start is enough
_MOST_STEPS = 200
# The least variance of a run, as a share of all that is left. At 0 the likelihood may have no maximum. Without
# degrees of freedom of its own, a smaller one would drown the other variances in rounding.
_LEAST_SHARE, _LEAST_SHARE_WITHOUT_DF = 1e-9, 1e-5


@dataclass(frozen=True, eq=False)
class ErrorSpace:
    patterns: Sequence[Floats]  # the covariance of the contrasts that a variance of 1 in each stratum would give
    inner_df: int  # of the rest

    def covariance(self, variances: Floats) -> Floats:
        return np.tensordot(variances, self.patterns, 1)

    def uncertainty(self, variances: Floats) -> Floats:
        """The covariance of the estimated variances: the inverse of Fisher's expected information."""
        inverse, free = np.linalg.inv(self.covariance(variances)), np.ix_(self.free, self.free)
        information = self._information([inverse @ pattern for pattern in self.patterns], variances)[free]
        units = np.sqrt(np.diag(information))
        half = np.linalg.inv(_root(information / np.outer(units, units))) / units[:, None]
        uncertainty = np.zeros((len(variances),) * 2)
        uncertainty[free] = half @ half.T
        return uncertainty

    @cached_property
    def free(self) -> Marks:
        """Variances that can stand for all, since the patterns of the others are sums of theirs."""
        free = np.zeros(len(self.patterns), bool)
        for place in range(len(free)):
            free[place] = True
            free[place] = np.linalg.eigvalsh(self._overlaps[np.ix_(free, free)])[0] > 1e-9
        return free

    def determines(self, weights: Floats) -> bool:
        """Whether the results can tell what this weighted sum of the variances is."""
        scaled = weights / self._sizes
        unreached = scaled - self._overlaps @ np.linalg.lstsq(self._overlaps, scaled, rcond=1e-10)[0]
        return bool(np.abs(unreached).max() <= 1e-7 * np.abs(scaled).max())

    def estimate(self, contrasts: Floats, inner_sum: float) -> Floats:
        """The likeliest variances of 0 or more. Those that are not `free` are left at their least."""
        scale = float(contrasts @ contrasts + inner_sum) / (len(contrasts) + self.inner_df)
        contrasts, inner_sum = contrasts / np.sqrt(scale), max(inner_sum / scale, _LEAST_SHARE * self.inner_df)
        ratios = _STARTS if len(contrasts) <= _MANY_CONTRASTS else _STARTS[:1]
        starts = [np.append(np.full(len(self.patterns) - 1, ratio), 1) / (1 + ratio) for ratio in ratios]
        optima = [self._descend(np.where(self.free, start, self._least), contrasts, inner_sum) for start in starts]
        best = min(optima, key=lambda variances: self._deviance(variances, contrasts, inner_sum))
        return scale * best

    def _descend(self, variances: Floats, contrasts: Floats, inner_sum: float) -> Floats:
        """Newton's method within the bounds, with each step halved until it gains."""
        deviance = self._deviance(variances, contrasts, inner_sum)
        for _ in range(_MOST_STEPS):
            target = self._newton_target(variances, contrasts, inner_sum)
            for share in 0.5 ** np.arange(40):
                tried = (1 - share) * variances + share * target
                gain = deviance - self._deviance(tried, contrasts, inner_sum)
                if gain > -1e-11:
                    break
            else:
                break
            variances, deviance = tried, deviance - gain
            if gain < 1e-11:
                break
        return variances

    def _newton_target(self, variances: Floats, contrasts: Floats, inner_sum: float) -> Floats:
        """Where a quadratic that imitates the likelihood is highest, among variances of 0 or more."""
        inverse = np.linalg.inv(self.covariance(variances))
        weighted = inverse @ contrasts
        relative = [inverse @ pattern for pattern in self.patterns]
        spread = np.array([pattern @ weighted for pattern in self.patterns])
        slopes = (spread @ weighted - [np.trace(one) for one in relative]) / 2
        expected = self._information(relative, variances)
        observed = spread @ inverse @ spread.T - expected
        if self.inner_df:
            slopes[-1] += (inner_sum / variances[-1] - self.inner_df) / variances[-1] / 2
            observed[-1, -1] += inner_sum / variances[-1] ** 3

        moving = self.free & ((variances > self._least) | (slopes > 0))
        if not moving.any():
            return variances
        units = np.sqrt(np.diag(expected)[moving])  # variances may differ by many powers of ten
        expected, observed = (one[np.ix_(moving, moving)] / np.outer(units, units) for one in (expected, observed))
        # Far from the optimum the observed curvature misleads, and the expected one is safe.
        is_near = np.linalg.eigvalsh(observed - expected / 10)[0] > 0 > np.linalg.eigvalsh(observed - 3 * expected)[-1]
        root = _root(observed if is_near else expected)
        aim = root @ ((variances - self._least)[moving] * units) + np.linalg.solve(root.T, slopes[moving] / units)
        target = self._least.copy()
        target[moving] += optimizers().nnls(root, aim)[0] / units
        return target

    def _deviance(self, variances: Floats, contrasts: Floats, inner_sum: float) -> float:
        """Minus twice the log likelihood, but for a constant."""
        covariance = self.covariance(variances)
        deviance = np.linalg.slogdet(covariance)[1] + contrasts @ np.linalg.solve(covariance, contrasts)
        if self.inner_df:
            deviance += self.inner_df * np.log(variances[-1]) + inner_sum / variances[-1]
        return float(deviance)

    def _information(self, relative: Sequence[Floats], variances: Floats) -> Floats:
        information = np.array([[(one * other.T).sum() for other in relative] for one in relative]) / 2
        if self.inner_df:
            information[-1, -1] += self.inner_df / variances[-1] ** 2 / 2
        return information

    @cached_property
    def _least(self) -> Floats:
        return np.append(np.zeros(len(self.patterns) - 1), _LEAST_SHARE if self.inner_df else _LEAST_SHARE_WITHOUT_DF)

    @cached_property
    def _products(self) -> Floats:
        return self._information(self.patterns, np.ones(len(self.patterns)))

    @cached_property
    def _sizes(self) -> Floats:
        sizes = np.sqrt(np.diag(self._products))
        return np.where(sizes > 1e-8, sizes, 1)

    @cached_property
    def _overlaps(self) -> Floats:
        """The cosines between the patterns. A stratum without degrees of freedom has a row of zeros."""
        return self._products / np.outer(self._sizes, self._sizes)


def _root(curvature: Floats) -> Floats:
    """R such that R'R is this matrix, which has a diagonal near 1 and is positive definite but for rounding."""
    roots, vectors = np.linalg.eigh(curvature)
    return (vectors * np.sqrt(np.maximum(roots, 1e-13))).T


class FTest(NamedTuple):
    f: float
    df: int
    error_df: float
    p: float


class MixedModel:
    """All that follows from the columns and the units, before there is a response."""

    def __init__(self, columns: Floats, random: Sequence[Labels]) -> None:
        labels = [renumbered(units) for units in random]
        counts = [int(units.max()) + 1 for units in labels]
        starts = np.cumsum([0, *counts])
        self.columns = columns
        self.stratum_of = np.repeat(np.arange(len(counts)), counts)  # of each unit; all strata are numbered through
        self.units = [units + start for units, start in zip(labels, starts, strict=False)]
        self.basis, triangle = np.linalg.qr(columns)
        self.from_basis = np.linalg.inv(triangle)

        shared_runs = np.zeros((starts[-1], starts[-1]))
        for one in self.units:
            for other in self.units:
                np.add.at(shared_runs, (one, other), 1)
        explained = self.totals(self.basis)
        roots, vectors = np.linalg.eigh(shared_runs - explained @ explained.T)
        is_left = roots > 1e-9 * shared_runs.max(initial=1)
        self.to_contrasts = (vectors[:, is_left] / np.sqrt(roots[is_left])).T  # from the units' totals of residuals
        # What an effect of 1 in each unit adds to the error contrasts, and to the ordinary estimates.
        self.in_contrasts = (vectors[:, is_left] * np.sqrt(roots[is_left])).T
        self.in_estimates = self.from_basis @ explained.T

        n_contrasts = int(is_left.sum())
        patterns = [part @ part.T for part in self.by_stratum(self.in_contrasts)]
        self.errors = ErrorSpace([*patterns, np.eye(n_contrasts)], len(columns) - columns.shape[1] - n_contrasts)

    def totals(self, values: Floats) -> Floats:
        """A row per unit, from a row per run."""
        totals = np.zeros((len(self.stratum_of), *values.shape[1:]))
        for units in self.units:
            np.add.at(totals, units, values)
        return totals

    def by_stratum(self, matrix: Floats) -> list[Floats]:
        """Splits a matrix that has a column per unit."""
        return [matrix[:, self.stratum_of == place] for place in range(len(self.units))]


class Precision:
    """How well the coefficients are estimated at given variances, listed with that of single runs last."""

    def __init__(self, model: MixedModel, variances: Floats) -> None:
        self.model, self.variances = model, variances
        self.inverse = np.linalg.inv(model.errors.covariance(variances))
        shared = (model.in_estimates * variances[model.stratum_of]) @ model.in_contrasts.T
        self.correction = shared @ self.inverse  # takes the error contrasts to the error that they betray
        self._in_estimates = model.by_stratum(model.in_estimates - self.correction @ model.in_contrasts)
        from_runs = model.from_basis @ model.from_basis.T + self.correction @ self.correction.T
        # What a variance of 1 in each stratum adds to the covariance, which is also its derivative.
        self._parts = np.array([*(part @ part.T for part in self._in_estimates), from_runs])
        self.covariance: Floats = np.tensordot(variances, self._parts, 1)

    @cached_property
    def adjusted_covariance(self) -> Floats:
        """Larger, since the weights rest on variances that are themselves estimated."""
        pairs = zip(self._in_estimates, self.model.by_stratum(self.model.in_contrasts), strict=True)
        shared = np.array([*(estimates @ contrasts.T for estimates, contrasts in pairs), -self.correction])
        mixed = np.tensordot(self._uncertainty, shared, 1)
        return self.covariance + 2 * (shared @ self.inverse @ mixed.transpose(0, 2, 1)).sum(axis=0)

    def reference(self, contrasts: Floats) -> tuple[float, float]:
        """The denominator's degrees of freedom for a test of these rows, and the factor by which to scale its F.

        Both are NaN if the test needs a variance that the results cannot tell.
        """
        parts = contrasts @ self._parts @ contrasts.T
        if not self.model.errors.determines(np.trace(parts, axis1=1, axis2=2)):
            return math.nan, math.nan
        shares = np.linalg.solve(np.tensordot(self.variances, parts, 1), parts)
        traces = np.trace(shares, axis1=1, axis2=2)
        a1 = traces @ self._uncertainty @ traces
        a2 = np.einsum("ij,iab,jba->", self._uncertainty, shares, shares)
        return _matched_f(float(a1), float(a2), len(contrasts))

    @cached_property
    def _uncertainty(self) -> Floats:
        return self.model.errors.uncertainty(self.variances)


def _matched_f(a1: float, a2: float, df: int) -> tuple[float, float]:
    """The scaled F distribution with the mean and variance of the statistic, in Kenward and Roger's notation."""
    plain_df = 2 * df / a2  # exact where all the contrasts lie in one stratum
    if math.isclose(a1, df * a2, rel_tol=1e-7) or plain_df <= 2 + 1e-6:  # with 2 or fewer, F has no mean to match
        return plain_df, 1.0
    b = (a1 + 6 * a2) / (2 * df)
    g = ((df + 1) * a1 - (df + 4) * a2) / ((df + 2) * a2)
    c1, c2, c3 = (top / (3 * df + 2 * (1 - g)) for top in (g, df - g, df + 2 - g))
    mean = 1 / (1 - a2 / df)
    rho = (1 + c1 * b) / (df * mean**2 * (1 - c2 * b) ** 2 * (1 - c3 * b))
    error_df = 4 + (df + 2) / (df * rho - 1)
    if error_df <= 2:
        return plain_df, 1.0
    return error_df, error_df / (mean * (error_df - 2))


@dataclass(frozen=True, eq=False)
class MixedFit:
    coefficients: Floats
    residuals: Floats  # after the predicted effects of the units
    variances: Floats  # of each stratum, and last of single runs; NaN if the results cannot tell
    precision: Precision | None  # None if the columns fit exactly

    @property
    def components(self) -> Floats:
        return self.variances[:-1]

    @property
    def residual_variance(self) -> float:
        return float(self.variances[-1])

    @property
    def identifiable(self) -> tuple[bool, ...]:
        return tuple(np.isfinite(self.variances).tolist())

    @property
    def covariance(self) -> Floats:
        """Of the coefficients, as the tests take it. It means nothing for a contrast that has no test."""
        if self.precision is None:
            return np.full((len(self.coefficients),) * 2, np.nan)
        return self.precision.adjusted_covariance

    def test(self, contrasts: Floats) -> FTest:
        """That a weighted sum of the coefficients is 0, or that several are: one to a row."""
        contrasts = np.atleast_2d(contrasts)
        df = len(contrasts)
        error_df, scale = self.precision.reference(contrasts) if self.precision else (math.nan, math.nan)
        if math.isnan(error_df):
            return FTest(math.nan, df, math.nan, math.nan)
        values = contrasts @ self.coefficients
        f = scale * float(values @ np.linalg.solve(contrasts @ self.covariance @ contrasts.T, values)) / df
        return FTest(f, df, error_df, float(special().fdtrc(df, error_df, f)))


def fit_mixed(response: Floats, columns: Floats, random: Sequence[Labels]) -> MixedFit:
    """`columns` are independent, and span the mean and any fixed blocks. `random` has each stratum's unit labels."""
    model = MixedModel(columns, random)
    in_basis = model.basis.T @ response
    ordinary, left = model.from_basis @ in_basis, response - model.basis @ in_basis
    if np.abs(left).max() <= 1e-13 * np.abs(response).max():
        return MixedFit(ordinary, np.zeros(len(response)), np.full(len(random) + 1, np.nan), None)

    contrasts = model.to_contrasts @ model.totals(left)
    variances = model.errors.estimate(contrasts, float(left @ left - contrasts @ contrasts))
    precision = Precision(model, variances)
    coefficients = ordinary - precision.correction @ contrasts
    unit_effects = variances[model.stratum_of] * (model.in_contrasts.T @ precision.inverse @ contrasts)
    residuals = response - columns @ coefficients - sum(unit_effects[units] for units in model.units)
    is_known = [model.errors.determines(weights) for weights in np.eye(len(variances))]
    return MixedFit(coefficients, residuals, np.where(is_known, variances, np.nan), precision)
