"""Fit one model to one response, each term in its own stratum.

Where the strata are balanced, ordinary least squares is best, and the tests are those of the classical
analysis of variance. Elsewhere the variances come from REML.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._model.factors import Factors
from .._model.runs import Floats, Runs
from ..search.tables.block_removal import block_means, block_totals
from ..search.tables.terms import Term
from .estimates import ByLikelihood, ByReml, ByStrata, Estimates
from .fittable_terms import Model
from .lenth import (
    BINOMIAL,
    FEWEST_BETWEEN_UNITS,
    FEWEST_CONTRASTS,
    LENTH,
    RESIDUAL,
    UNKNOWN,
    WHOLE_PLOT,
    Error,
    Noise,
    pseudo_standard_error,
)
from .logistic import fit_logistic
from .matrix import NEGLIGIBLE, Matrix, Regression, Source, SourceKind, term_blocks
from .reml import FTest, fit_mixed

MOST_UNITS_FOR_REML = 1_000  # its work grows with their cube
_TRIALS_PER_COEFFICIENT = 10  # with fewer, a plain logistic fit calls 7% or more of inert terms active


class Data(NamedTuple):
    """The runs that have a result."""

    factors: Factors
    runs: Runs
    response: Floats  # on the scale of the analysis; shares, if there are trials
    covariates: Mapping[str, Floats]
    trials: Floats | None = None  # asks for a logistic fit


class Standardised(NamedTuple):
    """A term's estimates, made independent and scaled to vary as the mean square of their stratum says."""

    values: Floats
    scale: float  # what one unit of them is in the term's coefficient


@dataclass(frozen=True, eq=False)
class Fitted:
    data: Data
    model: Model

    @property
    def factors(self) -> Factors:
        return self.data.factors

    @property
    def runs(self) -> Runs:
        return self.data.runs

    @cached_property
    def matrix(self) -> Matrix:
        return Matrix(self.model, self.data.covariates)

    def name(self, term: Term) -> str:
        return self.factors.term_name(term)

    def unused(self, label: str) -> str:
        """A label for a row of a table, which no factor has taken."""
        while label in self.factors.names:
            label = f"({label})"
        return label

    def terms_in(self, stratum: int) -> list[Term]:
        return [term for term in self.model.terms if self.model.stratum_of[term] == stratum]

    @property
    def is_logistic(self) -> bool:
        return self.data.trials is not None

    @cached_property
    def errors(self) -> list[Error]:
        """Of each random stratum, and last of single runs."""
        if estimates := self.logistic:
            sigma = math.sqrt(estimates.fit.dispersion) if estimates.fit.overdispersed else 1.0
            return [Error(estimates.fit.residuals, estimates.fit.error_df, Noise(BINOMIAL, sigma, estimates.error_df))]
        return [self._error(stratum) for stratum in range(len(self.runs.random) + 1)]

    @property
    def estimates(self) -> Estimates:
        """For means and predictions."""
        return self.logistic or self.reml or self._ordinary

    def estimates_for(self, source: Source) -> Estimates:
        if self._is_judged_within(source):
            return self._within
        return self._ordinary if self.errors[source.stratum].df == 0 and self.reml else self.estimates

    @cached_property
    def tests(self) -> dict[Source, FTest]:
        return {source: self.estimates_for(source).test(source.places) for source in self.matrix.sources}

    def test(self, term: Term) -> FTest:
        return self.tests[self.matrix.source_of[term]]

    def is_by_reml(self, source: Source) -> bool:
        return self.estimates_for(source) is self.reml

    def standardised(self, source: Source) -> Standardised:
        if self.logistic:
            coefficients = self.logistic.coefficients
            unscaled = self.logistic.fit.covariance / self.errors[-1].noise.sigma ** 2
        elif self._lies_within(source):
            coefficients, unscaled = self._within_coefficients, self.matrix.within.unscaled
        else:
            coefficients, unscaled = self._plain_coefficients, self.matrix.plain.unscaled
        own = slice(source.places.start, source.places.stop)
        roots, vectors = np.linalg.eigh(unscaled[own, own])
        return Standardised(vectors @ (coefficients[own] @ vectors / np.sqrt(roots)), math.sqrt(roots.mean()))

    def size(self, term: Term) -> float:
        """Of its coefficient, or the root of the sum of squares of several. Rounding decides no tie."""
        values, scale = self.standardised(self.matrix.source_of[term])
        return float(f"{scale * math.hypot(*values):.9g}")

    @cached_property
    def rounding(self) -> float:
        """Coefficients and residuals that are no larger are the arithmetic's own."""
        response = self.data.response
        return 1e-14 * float(np.abs(response).max()) + 1e-12 * float(np.ptp(response))

    @cached_property
    def is_balanced(self) -> bool:
        """Whether the units of each random stratum are equally large, and averaging over them keeps to the model."""
        random, plain = self.runs.random, self.matrix.plain
        if any(np.ptp(np.bincount(stratum.labels)) for stratum in random):
            return False
        # What holds for one arbitrary vector holds for all.
        probe = np.sin(np.arange(1.0, len(self.runs) + 1) ** 2)
        in_model = probe - plain.residuals(probe)
        left = [plain.residuals(_averaged(in_model, stratum.labels)) for stratum in random]
        for place, (_, one, _) in enumerate(random):
            for _, other, _ in random[:place]:
                left.append(_averaged(_averaged(probe, one), other) - _averaged(_averaged(probe, other), one))
        return all(np.abs(values).max() < 1e-8 for values in left)

    @cached_property
    def reml(self) -> ByReml | None:
        """None where least squares is exact, or where there is no variance between units or runs to estimate."""
        random = self.runs.random
        if not random or self.is_balanced or sum(stratum.n_units for stratum in random) > MOST_UNITS_FOR_REML:
            return None
        *between, within = self.errors
        if within.noise.source != RESIDUAL or not any(error.sum_sq for error in between):
            return None
        level = self.data.response.mean()
        fit = fit_mixed(self.data.response - level, self.whole_columns(), [stratum.labels for stratum in random])
        count = self.matrix.columns.shape[1]
        coefficients = np.append(fit.coefficients[:count], fit.coefficients[count] + level)
        return ByReml(fit, coefficients, self._df_of_one_run(fit.variances))

    @cached_property
    def in_mean_squares(self) -> Floats:
        """A row per stratum: how much of each stratum's variance its mean square holds, if the units are alike."""
        random = self.runs.random
        shares = np.ones((len(random) + 1,) * 2)
        for inner, stratum in enumerate(random):
            is_inside = [*map(stratum.is_within, random), False]
            shares[:, inner] = np.array(is_inside) * len(self.runs) / stratum.n_units
        return shares

    def whole_columns(self) -> Floats:
        """The model's columns, the mean, and the differences between fixed blocks."""
        return np.column_stack([self.matrix.columns, np.ones(len(self.runs)), self.matrix.plain.blocks.contrasts()])

    @cached_property
    def null_deviance(self) -> float:
        """Of a logistic fit without any term."""
        shares, trials = self.data.response, self.data.trials
        assert trials is not None
        return fit_logistic(np.round(shares * trials), trials, np.ones((len(trials), 1))).deviance

    def _df_of_one_run(self, variances: Floats) -> float:
        weights = np.linalg.inv(self.in_mean_squares).sum(axis=0)
        shares = weights * (self.in_mean_squares @ variances)
        return float(shares.sum() ** 2 / (shares**2 / [max(error.df, 1) for error in self.errors]).sum())

    def _error(self, stratum: int) -> Error:
        df, residuals = self.matrix.error_df(stratum), self.matrix.error_part(stratum, self._centred)
        if df == 0 or np.abs(residuals).max() <= self.rounding:
            return Error(np.zeros(len(residuals)), df, UNKNOWN if df else self._lenth_noise(stratum))
        random = self.runs.random
        source = RESIDUAL if stratum == len(random) else WHOLE_PLOT if len(random) == 1 else random[stratum].name
        return Error(residuals, df, Noise(source, math.sqrt(residuals @ residuals / df), df))

    def _lenth_noise(self, stratum: int) -> Noise:
        """As Lenth (1989) has it, with a third of a degree of freedom for each contrast."""
        sources = map(self.matrix.source_of.__getitem__, self.terms_in(stratum))
        contrasts = np.concatenate([np.zeros(0), *(self.standardised(source).values for source in sources)])
        if len(contrasts) < (FEWEST_CONTRASTS if stratum == len(self.runs.random) else FEWEST_BETWEEN_UNITS):
            return UNKNOWN
        sigma = pseudo_standard_error(contrasts)
        return Noise(LENTH, sigma, len(contrasts) / 3) if sigma > 0 else UNKNOWN

    @cached_property
    def _centred(self) -> Floats:
        return self.data.response - self.data.response.mean()

    def _coefficients(self, regression: Regression) -> Floats:
        coefficients = regression.coefficients(self._centred)
        coefficients = np.where(np.abs(coefficients) > self.rounding, coefficients, 0.0)
        level = regression.blocks.average @ (self.data.response - self.matrix.columns @ coefficients)
        return np.append(coefficients, level)

    @cached_property
    def _plain_coefficients(self) -> Floats:
        return self._coefficients(self.matrix.plain)

    @cached_property
    def _within_coefficients(self) -> Floats:
        return self._coefficients(self.matrix.within)

    @cached_property
    def _ordinary(self) -> ByStrata:
        plain, random = self.matrix.plain, self.runs.random
        average = plain.blocks.average
        to_estimates = np.column_stack([plain.unscaled, -plain.unscaled @ (average @ self.matrix.columns)])
        # What a variance of 1 between the units of each stratum, and between runs, adds to the covariance.
        added = []
        for stratum in random:
            totals = block_totals(plain.columns, stratum.labels) @ to_estimates
            totals[:, -1] += block_totals(average, stratum.labels)
            added.append(totals.T @ totals)
        of_runs = np.vstack([to_estimates, -(average @ self.matrix.columns) @ to_estimates])
        of_runs[-1, -1] += average @ average
        to_variances = np.linalg.inv(self.in_mean_squares)
        parts = np.tensordot(to_variances.T, [*added, of_runs], 1)
        noises = [error.noise for error in self.errors]
        return ByStrata(self._plain_coefficients, list(parts), noises, to_variances.sum(axis=0))

    @cached_property
    def _within(self) -> ByStrata:
        """With the units as fixed blocks. It serves only the terms that vary within them."""
        unscaled = np.pad(self.matrix.within.unscaled, (0, 1))
        return ByStrata(self._within_coefficients, [unscaled], [self.errors[-1].noise], np.ones(1))

    @cached_property
    def logistic(self) -> ByLikelihood | None:
        if (trials := self.data.trials) is None:
            return None
        columns = self.whole_columns()
        are_single_in_blocks = trials.max() == 1 and bool(self.runs.fixed)
        is_sparse = are_single_in_blocks or trials.sum() < _TRIALS_PER_COEFFICIENT * columns.shape[1]
        fit = fit_logistic(np.round(self.data.response * trials), trials, columns, is_sparse)
        return ByLikelihood(fit, fit.coefficients[: self.matrix.columns.shape[1] + 1])

    def _lies_within(self, source: Source) -> bool:
        return source.stratum == len(self.runs.random) and bool(self.matrix.within.is_estimable[source.places].all())

    def _is_judged_within(self, source: Source) -> bool:
        if not self.runs.random or self.is_balanced or not self._lies_within(source):
            return False
        return self.reml is None or self._only_lost_runs

    @cached_property
    def _only_lost_runs(self) -> bool:
        """Whether this is a two-level split plot whose complete whole plots are balanced, and that lacks few runs.

        The differences between its whole plots say next to nothing about the terms within them, so REML would
        give up exact tests for no gain.
        """
        corners = self.runs.corners
        if len(corners.random) > 1 or not corners.are_two_level:
            return False
        plots = corners.random[0].labels
        sizes = np.bincount(plots)
        inner = [source.term for source in self.matrix.of_kind(SourceKind.TERM) if source.stratum == 1]
        columns = term_blocks(corners, inner, as_intended=True).values()
        are_balanced = (np.abs(block_means(own, plots)[sizes == sizes.max()]).max() < NEGLIGIBLE for own in columns)
        return sizes.mean() >= 0.75 * sizes.max() and all(are_balanced)


def _averaged(values: Floats, labels: np.ndarray) -> Floats:
    return block_means(values, labels)[labels]
