"""The shape of a fitted surface, and where in the region that was run it is highest and lowest.

About any point a quadratic is  y + g'x + x'Bx.  The eigenvectors of B are its axes, and each eigenvalue says how it
bends along one of them (Box and Draper's canonical analysis). An axis counts as straight unless its eigenvalue is
significant, and at least a tenth of the largest. All do, unless the second-order terms are significant together.
"""

from enum import Enum
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .._model.runs import Floats
from ..search.tables.terms import factors_in
from .best_settings import Best, best_settings
from .goal_limits import MAX, MIN
from .goals import ResponseGoal
from .prediction import is_significant, p_of_all, slope_weights
from .results import Results

_SLIGHT = 0.1  # of the largest eigenvalue


class Shape(Enum):
    PEAK = "peak"
    BOWL = "bowl"
    RIDGE = "ridge"
    VALLEY = "valley"
    SADDLE = "saddle"
    PLANE = "plane"


class Surface(NamedTuple):
    factors: list[int]  # the quadratic ones that matter
    shape: Shape | None  # in the original units; None if the model has terms above the second order in them
    eigenvalues: Floats  # falling, for coded settings, on the scale of the analysis
    ends: dict[str, Best]  # the highest or the lowest point, or both, by MAX and MIN


@lru_cache(8)
def surface_of(results: Results) -> Surface | None:
    """None unless a quadratic factor is in an active term, or the model fits exactly."""
    fitted = results._fitted
    is_exact = fitted.errors[-1].df > 0 and fitted.errors[-1].sum_sq == 0
    if factors_in(fitted.model.terms if is_exact else results._chosen.active).isdisjoint(fitted.runs.quadratic):
        return None
    factors = sorted(factors_in(ResponseGoal(results, MAX).deciding).intersection(fitted.runs.quadratic))
    shape, eigenvalues = None, np.zeros(0)
    if not any(term.order > 2 and sum(factor in factors for factor in term) > 1 for term in fitted.model.terms):
        shape, eigenvalues = _canonical(results, factors)
    ends = {}
    for aim in (MIN, MAX) if shape in (Shape.BOWL, Shape.VALLEY) else (MAX, MIN):
        ends[aim] = best = best_settings([ResponseGoal(results, aim)], results._sheet.plan.excluded)
        if len(best.onward or ()) < len(factors) and shape not in (Shape.SADDLE, Shape.PLANE, None):
            break  # the runs have reached the top or the bottom in some factor, so that is likely what they were for
    return Surface(factors, shape, eigenvalues, ends)


def _canonical(results: Results, factors: list[int]) -> tuple[Shape, Floats]:
    fitted = results._fitted
    middle = np.full(len(fitted.factors.names), np.nan)
    middle[factors] = 0
    moved = np.tile(middle, (len(factors), 1))
    moved[:, factors] = np.eye(len(factors))
    # [factor, factor, coefficient]: each entry of B is a weighted sum of the coefficients.
    at_middle = slope_weights(fitted, middle, factors)
    weights = np.array([slope_weights(fitted, row, factors) - at_middle for row in moved]) / 2
    eigenvalues, axes = np.linalg.eigh(weights @ fitted.estimates.coefficients)
    bends = is_significant(fitted, np.einsum("ia,ijc,ja->ac", axes, weights, axes), results.alpha)
    bends &= np.abs(eigenvalues) > _SLIGHT * np.abs(eigenvalues).max()
    second_order = [term for term in fitted.model.terms if term.order == 2 and term.is_within(factors)]
    if not second_order or p_of_all(fitted, second_order) >= results.alpha:
        bends[:] = False  # the axes were picked to bend most, so one often passes its own test by chance
    elif not bends.any():
        bends = np.abs(eigenvalues) > max(np.abs(eigenvalues).max() / 2, fitted.rounding)
    signs = np.sign(eigenvalues[bends]) * (-1 if results.transform == "inverse" else 1)
    return _shape(set(signs.tolist()), bool(bends.all())), eigenvalues[::-1]


def _shape(signs: set[float], bends_every_way: bool) -> Shape:
    if len(signs) != 1:
        return Shape.SADDLE if signs else Shape.PLANE
    if signs == {-1}:
        return Shape.PEAK if bends_every_way else Shape.RIDGE
    return Shape.BOWL if bends_every_way else Shape.VALLEY
