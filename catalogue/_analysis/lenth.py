"""Lenth's method: judge contrasts against the smaller ones among them, which are taken to be noise.

Lenth (1989) compared each ratio with a t distribution, which is too cautious. Here the ratios are compared
with those of simulated contrasts that are all noise, as Ye and Hamada (2000) propose.

Where a stratum has no residuals, its `Noise` comes from this method.
"""

import math
from functools import lru_cache
from numbers import Real
from typing import NamedTuple

import numpy as np

from .._model.runs import Floats
from .distributions import special

FEWEST_CONTRASTS = 3

_SIMULATED_CONTRASTS = 1_500_000
_FEWEST_EXPERIMENTS = 1_000
_FEWEST_BEYOND = 20  # simulated ratios, for their share to be trusted


class _Tail(NamedTuple):
    """The chance that noise gives a larger ratio. Past the last ratio it falls as that of a t distribution does."""

    ratios: Floats  # rising from 0
    chances: Floats  # falling from 1
    df: float

    def chance(self, ratios: Floats) -> Floats:
        simulated = np.interp(ratios, self.ratios, self.chances)
        return np.where(ratios > self.ratios[-1], self._scale() * special().stdtr(self.df, -ratios), simulated)

    def ratio(self, chance: float) -> float:
        if chance < self.chances[-1]:
            return -float(special().stdtrit(self.df, chance / self._scale()))
        return float(np.interp(chance, self.chances[::-1], self.ratios[::-1]))

    def _scale(self) -> float:
        return float(self.chances[-1] / special().stdtr(self.df, -self.ratios[-1]))


class Lenth(NamedTuple):
    """A `simultaneous` figure is for the chance that any of the contrasts errs, and not just a given one."""

    standard_error: float  # of one contrast
    n_contrasts: int
    pure_df: int = 0

    def critical(self, alpha: float, simultaneous: bool = False) -> float:
        return _tails(self.n_contrasts, self.pure_df)[simultaneous].ratio(alpha)

    def margin(self, alpha: float, simultaneous: bool = False) -> float:
        return self.critical(alpha, simultaneous) * self.standard_error

    def p_values(self, contrasts: Floats, simultaneous: bool = False) -> Floats:
        return _tails(self.n_contrasts, self.pure_df)[simultaneous].chance(np.abs(contrasts) / self.standard_error)


def lenth(contrasts: Floats, pure_variance: float = 0.0, pure_df: int = 0) -> Lenth | None:
    """For contrasts of equal variance. `pure_variance` is what repeated runs say that this variance is.

    None if there are too few contrasts, or most of them are 0.
    """
    if len(contrasts) < FEWEST_CONTRASTS:
        return None
    error = _standard_errors(np.sort(np.abs(contrasts))[None], np.array([pure_variance]), pure_df)[0]
    return Lenth(float(error), len(contrasts), pure_df) if error > 0 else None


def pseudo_standard_error(contrasts: Floats) -> float:
    """1.5 times the median size, taken again without the contrasts that the first estimate shows to be large."""
    return float(_standard_errors(np.sort(np.abs(contrasts))[None], np.zeros(1), 0)[0])


def _standard_errors(sizes: Floats, pure_variances: Floats, pure_df: int) -> Floats:
    """For each row of sorted sizes. Both steps pool with pure error, as in Edwards and Mee (2008)."""
    rows, count = np.arange(len(sizes)), sizes.shape[1]
    pure_share = pure_df / (pure_df + count / 3)

    def from_smallest(taken: np.ndarray) -> Floats:
        medians = (sizes[rows, (taken - 1) // 2] + sizes[rows, taken // 2]) / 2
        if not pure_df:
            return 1.5 * medians
        return np.sqrt((1 - pure_share) * (1.5 * medians) ** 2 + pure_share * pure_variances)

    first = from_smallest(np.full(len(sizes), count))
    is_small = sizes < 2.5 * first[:, None] * (1 - 1e-12)  # rounding must not decide a tie
    return from_smallest(np.maximum(is_small.sum(axis=1), 1))


@lru_cache(64)
def _tails(count: int, pure_df: int) -> tuple[_Tail, _Tail]:
    """Of one ratio, and of the largest."""
    n_experiments = max(_SIMULATED_CONTRASTS // max(count, 7), _FEWEST_EXPERIMENTS)
    # numpy keeps a bit generator's raw stream the same for ever, but not the distributions that it draws from it.
    bits = np.random.PCG64(1989).random_raw((n_experiments, count))
    uniform = ((bits >> np.uint64(12)) + 0.5) / 2**52
    sizes = np.sort(-special().ndtri(uniform / 2), axis=1)
    ratios = sizes / _standard_errors(sizes, _pure_variances(n_experiments, pure_df), pure_df)[:, None]
    df = count / 3 + pure_df
    return _tail(ratios.ravel(), df), _tail(ratios[:, -1], df)


def _pure_variances(n_experiments: int, df: int) -> Floats:
    """Evenly spaced quantiles serve as a sample, since the contrasts that they meet are random."""
    if not df:
        return np.zeros(n_experiments)
    n_quantiles = min(n_experiments, 10_000)
    quantiles = special().chdtri(df, (np.arange(n_quantiles) + 0.5) / n_quantiles) / df
    return np.resize(quantiles, n_experiments)


def _tail(ratios: Floats, df: float) -> _Tail:
    beyond = np.unique(np.geomspace(_FEWEST_BEYOND, len(ratios) - 1, 1000).round().astype(np.intp))[::-1]
    # A median's own ratio is always 2/3, so ratios repeat.
    distinct, places = np.unique(np.sort(ratios)[-beyond].round(9), return_index=True)
    return _Tail(np.append(0, distinct), np.append(1, beyond[places] / len(ratios)), df)


ALPHA = 0.05
FEW_DF = 4  # with no more, the critical t is over 2.7, and the error is known only within a factor of five
FEWEST_BETWEEN_UNITS = 7  # contrasts, for Lenth's method in a random stratum
RESIDUAL, WHOLE_PLOT, LENTH, UNTESTABLE, BINOMIAL = "residual", "whole plot", "Lenth", "untestable", "binomial"


class Noise(NamedTuple):
    source: str  # one of the words above, or the name of a stratum
    sigma: float  # the root of the stratum's mean square
    df: float


UNKNOWN = Noise(UNTESTABLE, math.nan, math.nan)


class Error(NamedTuple):
    """What the model leaves of the response in one stratum."""

    residuals: Floats
    df: int
    noise: Noise

    @property
    def sum_sq(self) -> float:
        return float(self.residuals @ self.residuals)


def read_share(name: str, value: float) -> float:
    if not isinstance(value, Real) or not 0 < value < 1:
        raise ValueError(f"{name} must be a number between 0 and 1, not {value!r}.")
    return float(value)
