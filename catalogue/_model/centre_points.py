"""Add centre points to every block. Stored sheets depend on these rules, so they must never change."""

from collections.abc import Collection, Sequence
from itertools import islice, product
from typing import Any

import numpy as np
import numpy.typing as npt

from .exclusions import is_excluded
from .factors import Factors
from .request import Exclusion
from .runs import Runs
from .sizes import listing

_MOST_TRIES = 100_000


def spread_factors(factors: Factors, held: Collection[int]) -> list[int]:
    """Factors that have no middle, so that centre points take their levels in turn."""
    return [factor for factor in range(len(factors.names)) if factor not in held and factors.centre(factor) is None]


def check_centre(factors: Factors, held: Collection[int]) -> None:
    spread = spread_factors(factors, held)
    if len(spread) + len(held) < len(factors.names):
        return
    if not spread:
        raise ValueError("Centre points need a factor that is not hard to change. Leave them out.")
    name, levels = factors.names[spread[0]], factors.levels[spread[0]]
    raise ValueError(
        f"Centre points need a factor with two numeric levels that can change within a block, but {name} has "
        f"{listing(levels)}, and no other factor will do. Give one two numbers, or leave out centre points."
    )


def with_centre_points(corners: Runs, factors: Factors, count: int, excluded: Sequence[Exclusion] = ()) -> Runs:
    """The corners, and then `count` centre points for each block in turn."""
    if not count:
        return corners
    check_centre(factors, corners.held)
    first_runs = np.unique(corners.blocks, return_index=True)[1].repeat(count)
    middles = np.array([factors.middle(factor) for factor in range(len(factors.names))])
    is_whole = not middles.any() and (corners.settings.dtype.kind == "i" or not corners.quadratic)
    settings: npt.NDArray[Any] = np.tile(middles, (len(first_runs), 1)).astype(np.int8 if is_whole else np.float64)
    spread, held = spread_factors(factors, corners.held), list(corners.held)
    two_level = [factor for factor in spread if corners.n_levels[factor] == 2]
    settings[:, two_level] = _even_spread(len(settings), len(two_level))
    for shift, factor in enumerate(factor for factor in spread if factor not in two_level):
        turns = np.arange(len(settings))
        settings[:, factor] = (turns + shift * (turns // corners.n_levels[factor])) % corners.n_levels[factor]
    settings[:, held] = corners.settings[first_runs][:, held]
    for row in np.flatnonzero(is_excluded(settings, excluded)):
        settings[row] = _nearest_allowed(settings[row], spread, factors, excluded)

    rows = np.concatenate([np.arange(len(corners)), first_runs])
    strata = tuple(stratum._replace(labels=stratum.labels[rows]) for stratum in corners.strata)
    is_centre = np.arange(len(rows)) >= len(corners)
    return Runs(np.concatenate([corners.settings, settings]), is_centre, strata, corners.n_levels, corners.quadratic)


def _nearest_allowed(
    row: npt.NDArray[np.int8], spread: list[int], factors: Factors, excluded: Sequence[Exclusion]
) -> npt.NDArray[np.int8]:
    named = {factor for exclusion in excluded for factor, _ in exclusion}
    free = [factor for factor in spread if factor in named]
    choices = np.array(list(islice(product(*map(factors.codes, free)), _MOST_TRIES)), row.dtype)
    candidates = np.tile(row, (len(choices), 1))
    candidates[:, free] = choices
    allowed = candidates[~is_excluded(candidates, excluded)]
    if not len(allowed):
        raise ValueError("The centre points are among the runs that are excluded. Leave them out, or exclude less.")
    return allowed[(allowed != row).sum(axis=1).argmin()]


def _even_spread(n_runs: int, n_factors: int) -> npt.NDArray[np.int8]:
    """Levels for text factors at centre points.

    They are Yates columns that hold the first basic factor: A, AB, AC, ..., then ABC and so on. Every
    two runs thus balance each factor, and the factors are orthogonal as far as the runs allow.
    """
    odd = range(1, 1 << max(1, (n_runs - 1).bit_length()), 2)
    columns = sorted(odd, key=int.bit_count)
    parities = [[(run & columns[i % len(columns)]).bit_count() % 2 for i in range(n_factors)] for run in range(n_runs)]
    return 2 * np.array(parities, np.int8) - 1
