"""Logistic regression of counts out of trials, with likelihood-ratio tests.

In a small factorial some terms often separate the successes from the failures, and the likeliest coefficients are
then infinite. Firth's (1993) penalty keeps them finite, and the tests then compare penalised likelihoods.
It also takes out the bias that makes effects look too large where there are few trials for each coefficient.
"""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._model.errors import optional_module
from .._model.runs import Floats, Marks
from .distributions import optimizers, special

_OVERDISPERSION_ALPHA = 0.05
_MOST_STEPS = 500
_SHORTEST_STEP, _LONGEST_STEP = 1e-7, 5.0  # in log odds
_MOST_RUNS_FOR_EXACT_STEPS = 512  # they need a matrix of runs by runs


class RatioTest(NamedTuple):
    chi_square: float  # divided by the dispersion, if the counts are overdispersed
    df: int
    p: float


@dataclass(frozen=True, eq=False)
class _Likelihood:
    successes: Floats
    trials: Floats
    columns: Floats
    is_penalised: bool

    def at(self, coefficients: Floats) -> float:
        log_odds = self.columns @ coefficients
        value = self.successes @ log_odds - self.trials @ np.logaddexp(0, log_odds)
        if self.is_penalised:
            value += np.linalg.slogdet(self.information(coefficients))[1] / 2
        return float(value)

    def weights(self, coefficients: Floats) -> Floats:
        """The variance of each count."""
        log_odds = self.columns @ coefficients
        return self.trials * special().expit(log_odds) * special().expit(-log_odds)

    def information(self, coefficients: Floats) -> Floats:
        return self.columns.T @ (self.weights(coefficients)[:, None] * self.columns)

    def maximum(self, is_free: Marks) -> Floats:
        """Newton's method, with the other coefficients held at 0. A penalty is always that of all the columns."""
        coefficients = np.zeros(len(is_free))
        value = self.at(coefficients)
        for _ in range(_MOST_STEPS):
            step = self._step(coefficients, is_free)
            length = np.abs(self.columns @ step).max()
            if length < _SHORTEST_STEP:
                return coefficients + step
            step *= min(1, _LONGEST_STEP / length)
            for share in 0.5 ** np.arange(30):
                if (tried := self.at(coefficients + share * step)) >= value - 1e-13 * abs(value):
                    break
            coefficients, value = coefficients + share * step, tried
        return coefficients

    def _step(self, coefficients: Floats, is_free: Marks) -> Floats:
        shares, weights = special().expit(self.columns @ coefficients), self.weights(coefficients)
        surplus = self.successes - self.trials * shares
        free, step = self.columns[:, is_free], np.zeros(len(is_free))
        bend = free.T @ (weights[:, None] * free)
        if self.is_penalised:
            basis = np.linalg.qr(np.sqrt(weights)[:, None] * self.columns)[0]
            surplus += (basis**2).sum(axis=1) * (0.5 - shares)
            bend = _penalised_bend(bend, free, basis, shares)
        step[is_free] = np.linalg.solve(bend, free.T @ surplus)
        return step


def _penalised_bend(plain: Floats, columns: Floats, basis: Floats, shares: Floats) -> Floats:
    """Minus the second derivatives with Firth's penalty. `basis` is orthonormal, and spans the weighted model.

    The rough ones are as if each run had as many more trials as its leverage. They always lead uphill, but take
    several times the steps, so they serve only where the exact ones would not.
    """
    leverages, spread = (basis**2).sum(axis=1), shares * (1 - shares)
    if len(columns) <= _MOST_RUNS_FOR_EXACT_STEPS:
        tilted = (1 - 2 * shares)[:, None] * columns
        own = columns.T @ ((leverages * (1 - 6 * spread))[:, None] * columns)
        exact = plain + (tilted.T @ (basis @ basis.T) ** 2 @ tilted - own) / 2
        with suppress(np.linalg.LinAlgError):
            np.linalg.cholesky(exact)
            return exact
    return plain + columns.T @ ((leverages * spread)[:, None] * columns)


@dataclass(frozen=True, eq=False)
class LogisticFit:
    coefficients: Floats  # in log odds
    covariance: Floats
    fitted: Floats  # the chance of a success in each run
    residuals: Floats  # their squares add up to the deviance
    error_df: int
    dispersion: float  # Pearson's chi-square for each degree of freedom; NaN for single trials, which cannot show it
    overdispersed: bool  # if so, the covariance and the tests allow for it
    separated: bool
    _likelihood: _Likelihood

    @property
    def is_penalised(self) -> bool:
        return self._likelihood.is_penalised

    @property
    def deviance(self) -> float:
        return float(self.residuals @ self.residuals)

    def test(self, places: Sequence[int]) -> RatioTest:
        """That the coefficients of these columns are all 0."""
        likelihood, df = self._likelihood, len(places)
        without = likelihood.maximum(~np.isin(np.arange(len(self.coefficients)), places))
        chi_square = max(2 * (likelihood.at(self.coefficients) - likelihood.at(without)), 0)
        if not self.overdispersed:
            return RatioTest(chi_square, df, float(special().chdtrc(df, chi_square)))
        chi_square /= self.dispersion
        return RatioTest(chi_square, df, float(special().fdtrc(df, self.error_df, chi_square / df)))


def fit_logistic(successes: Floats, trials: Floats, columns: Floats, is_sparse: bool = False) -> LogisticFit:
    """`columns` are independent, and span the mean. Every run has a trial or more."""
    successes, trials = np.asarray(successes, np.float64), np.asarray(trials, np.float64)
    separated = _is_separated(successes, trials, columns)
    likelihood = _Likelihood(successes, trials, columns, separated or is_sparse)
    coefficients = likelihood.maximum(np.ones(columns.shape[1], bool))
    log_odds = columns @ coefficients
    expected, failing = trials * special().expit(log_odds), trials * special().expit(-log_odds)
    deviances = 2 * (special().rel_entr(successes, expected) + special().rel_entr(trials - successes, failing))
    residuals = np.sign(successes - expected) * np.sqrt(np.maximum(deviances, 0))

    error_df, dispersion, overdispersed = len(columns) - columns.shape[1], math.nan, False
    if error_df and trials.max() > 1:
        pearson = float(((successes - expected) ** 2 / np.maximum(likelihood.weights(coefficients), 1e-300)).sum())
        dispersion = pearson / error_df
        overdispersed = bool(special().chdtrc(error_df, pearson) < _OVERDISPERSION_ALPHA)
    covariance = np.linalg.inv(likelihood.information(coefficients)) * (dispersion if overdispersed else 1)
    figures = coefficients, covariance, expected / trials, residuals
    return LogisticFit(*figures, error_df, dispersion, overdispersed, separated, likelihood)


def as_statsmodels(fit: LogisticFit, shares: Any, columns: Any) -> Any:
    """The same fit on other columns of the same span. statsmodels has no such penalty, so it is given the estimates."""
    glm = optional_module("statsmodels.genmod.api", "analysis", "The analysis")
    likelihood = fit._likelihood
    model = glm.GLM(shares, columns, glm.families.Binomial(), var_weights=likelihood.trials)
    scaling = {"scale": fit.dispersion, "use_t": True} if fit.overdispersed else {}
    if not fit.is_penalised:
        return model.fit(**scaling)
    estimates = np.linalg.lstsq(columns, likelihood.columns @ fit.coefficients, rcond=None)[0]
    return model.fit(estimates, maxiter=0, method="bfgs", max_start_irls=0, warn_convergence=False, **scaling)


def _is_separated(successes: Floats, trials: Floats, columns: Floats) -> bool:
    """Whether the log odds can move for ever towards runs that all succeed or all fail, and stay put in the others."""
    signs = (successes == trials).astype(float) - (successes == 0)
    if not signs.any():
        return False
    basis = np.linalg.qr(columns)[0]
    moves = np.where(signs, signs, 1)[:, None] * basis
    limits = optimizers().LinearConstraint(moves, 0, np.abs(signs))
    furthest = optimizers().milp(-signs @ basis, constraints=limits, bounds=optimizers().Bounds())
    return bool(furthest.fun < -0.5)  # if there is such a move, some run goes the whole way to 1
