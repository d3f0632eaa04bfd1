"""Adjusted means, and Tukey's comparisons of them."""

from itertools import combinations, product
from typing import NamedTuple

import numpy as np

from .._model.runs import Floats
from ..search.tables.terms import Term
from .estimates import critical_t
from .fitting import Fitted
from .libraries import optimizers, special
from .prediction import columns_at, is_seen, weights_at
from .transforms import Transform

_GRID = np.linspace(-8, 8, 161)  # of a standard normal variable
_CHANCES = np.exp(-(_GRID**2) / 2) / np.exp(-(_GRID**2) / 2).sum()


class Means(NamedTuple):
    """An entry for each combination of the term's levels, with the last factor changing fastest."""

    mean: Floats
    std_error: Floats
    df: Floats
    mean_low: Floats
    mean_high: Floats

    def undone(self, transform: Transform | None) -> "Means":
        """In the original units, but for the standard error."""
        if transform is None:
            return self
        return Means(transform.undo(self.mean), *self[1:3], *transform.undo_limits(self.mean_low, self.mean_high))


class TukeyComparisons(NamedTuple):
    pairs: list[tuple[int, int]]  # a level's number, and that of the earlier level which is taken from it
    difference: Floats
    std_error: Floats
    df: Floats
    t: Floats
    p: Floats


def cells(fitted: Fitted, term: Term) -> Floats:
    """Settings for each combination of the term's levels, which average over all other factors."""
    codes = np.array(list(product(*map(fitted.factors.codes, term.factors))), np.float64)
    settings = np.full((len(codes), len(fitted.factors.names)), np.nan)
    settings[:, term.factors] = codes
    return settings


def adjusted_means(fitted: Fitted, term: Term, alpha: float) -> Means:
    """All levels of the other factors count alike, and so do all blocks. NaN for a cell that is empty."""
    settings = cells(fitted, term)
    rows = weights_at(fitted, settings)
    variances, df = fitted.estimates.spread(rows)
    known = np.where(_is_known(fitted, term, settings), 1, np.nan)
    means, errors = known * (rows @ fitted.estimates.coefficients), known * np.sqrt(variances)
    reach = critical_t(df, alpha) * errors
    return Means(means, errors, known * df, means - reach, means + reach)


def interaction_effects(fitted: Fitted, term: Term) -> Floats:
    """What the term adds in each cell to what its margins predict."""
    columns = fitted.matrix.reduced(term, columns_at(fitted, [term], cells(fitted, term))[term])
    return columns @ fitted.estimates.coefficients[fitted.matrix.source_of[term].places]


def _is_known(fitted: Fitted, term: Term, settings: Floats) -> np.ndarray:
    known = np.ones(len(settings), bool)
    for part in fitted.model.incomplete:
        if part.is_within(term.factors) and (seen := is_seen(fitted, part, settings)).any():
            known &= seen
    return known


def comparisons(fitted: Fitted, factor: int) -> TukeyComparisons:
    """Where the standard errors differ, this is the Tukey-Kramer method."""
    settings = cells(fitted, Term.of(factor))
    levels = np.flatnonzero(_is_known(fitted, Term.of(factor), settings)).tolist()
    pairs = [(later, earlier) for earlier, later in combinations(levels, 2)]
    of_means = weights_at(fitted, settings)
    rows = np.array([of_means[later] - of_means[earlier] for later, earlier in pairs])
    estimates = fitted.estimates_for(fitted.matrix.source_of[Term.of(factor)])
    differences, (variances, df) = rows @ estimates.coefficients, estimates.spread(rows)
    t = differences / np.sqrt(variances)
    p = np.array([p_of_range(abs(ratio), len(levels), own) for ratio, own in zip(t, df, strict=True)])
    return TukeyComparisons(pairs, differences, np.sqrt(variances), df, t, p)


def p_of_range(t: float, n_means: int, df: float) -> float:
    """The chance that some two of equal means differ by t standard errors of a difference.

    scipy has this distribution, but takes a second for the pairs of a dozen levels.
    """
    sigmas = np.ones(1) if np.isinf(df) else np.sqrt(2 * _gamma_quantiles(df / 2) / df)
    below = special().ndtr(_GRID)
    within = below - special().ndtr(_GRID - np.sqrt(2) * t * sigmas[:, None])
    beyond = n_means * (below ** (n_means - 1) - within ** (n_means - 1)) @ _CHANCES
    return float(np.minimum(beyond[0] if np.isinf(df) else beyond @ _CHANCES, 1))


def _gamma_quantiles(shape: float) -> Floats:
    tails = special().ndtr(-np.abs(_GRID))
    return np.where(_GRID < 0, special().gammaincinv(shape, tails), special().gammainccinv(shape, tails))


def critical_range(n_means: int, df: float, alpha: float) -> float:
    """The t that `p_of_range` takes to alpha. It lies between those of one test and of Bonferroni's."""
    if np.isnan(df):
        return np.nan
    low, high = 0.99 * critical_t(df, alpha), 1.01 * critical_t(df, alpha / n_means**2)
    return float(optimizers().brentq(lambda t: p_of_range(t, n_means, df) - alpha, low, high, xtol=1e-10))
