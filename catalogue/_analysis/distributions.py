"""Tail areas of t, F and the studentised range. They need scipy, which is an extra and slow to load."""

import math
from typing import Any

import numpy as np

from .._model.errors import optional_module
from .._model.runs import Floats

_GRID = np.linspace(-8, 8, 161)  # of a standard normal variable
_CHANCES = np.exp(-(_GRID**2) / 2) / np.exp(-(_GRID**2) / 2).sum()


def distributions() -> Any:
    return optional_module("scipy.stats", "analysis", "The analysis")


def special() -> Any:
    return optional_module("scipy.special", "analysis", "The analysis")


def optimizers() -> Any:
    return optional_module("scipy.optimize", "analysis", "The analysis")


def critical_t(df: Floats | float, alpha: float) -> Floats:
    """Two-sided."""
    return -special().stdtrit(df, alpha / 2)


def p_of_t(t: Floats | float, df: Floats | float) -> Floats:
    return 2 * special().stdtr(df, -np.abs(t))


def p_of_f(f: float, df: float, error_df: float) -> float:
    return float(special().chdtrc(df, f * df) if math.isinf(error_df) else special().fdtrc(df, error_df, f))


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
