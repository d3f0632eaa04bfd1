"""Contours of a fitted surface, for the pairs of factors that move it most."""

from __future__ import annotations

from itertools import combinations
from typing import TYPE_CHECKING, Any

import numpy as np

from .._analysis.coefficients import amount_at, amounts
from .._analysis.goal_limits import MAX
from .._analysis.goal_search import Region, is_near_excluded
from .._analysis.goals import ResponseGoal
from .._analysis.prediction import weights_at
from .._analysis.results import Results
from .._analysis.surface_shape import surface_of
from .._model.factors import Level
from .._model.runs import Floats
from ..search.tables.terms import factors_in
from .analysis_words import number
from .figures import LITERAL, SECOND, SMALL, WEAK, shortened, start, wrapped
from .summary import with_unit

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from .._analysis.best_settings import Best

_MOST_PAIRS = 3
_POINTS = 61  # along each side
_MARGIN = 0.06  # of each range, so that runs on the edge show whole


def active_pairs(results: Results) -> list[tuple[int, int]]:
    """Of numeric factors that matter, at least one of them quadratic. Those whose terms are largest come first."""
    fitted = results._fitted
    matter = sorted(factors_in(ResponseGoal(results, MAX).deciding)) if surface_of(results) else []
    numeric = [own for own in matter if fitted.runs.n_levels[own] == 2 and amounts(fitted.factors, own) is not None]
    pairs = [pair for pair in combinations(numeric, 2) if set(pair).intersection(fitted.runs.quadratic)]

    def activity(pair: tuple[int, int]) -> float:
        terms = (term for term in fitted.model.terms if term.is_within(pair))
        return sum((term.reach * fitted.size(term)) ** 2 for term in terms)

    return sorted(pairs, key=activity, reverse=True)[:_MOST_PAIRS]


def contours(results: Results, figure: Figure, best: Best | None = None) -> None:
    """A row of slices through each best point: that of a goal if one is given, or else the surface's own."""
    surface, pairs = surface_of(results), active_pairs(results)
    assert surface is not None
    points = (
        {"best": best} if best else {"highest" if aim == MAX else "lowest": end for aim, end in surface.ends.items()}
    )
    down, across = (1, len(points)) if len(pairs) == 1 else (len(points), len(pairs))
    start(figure, 0.3 + down * (4.2, 3.6, 2.9)[across - 1])
    panels = iter(figure.subplots(down, across, squeeze=False).flat)
    for label, point in points.items():
        for pair in pairs:
            _draw_slice(results, next(panels), pair, point, label)
    figure.suptitle(f"Predicted {shortened(results.response, 60)}", fontsize=10, **LITERAL)


def _draw_slice(results: Results, axes: Any, pair: tuple[int, int], point: Best, label: str) -> None:
    fitted, row = results._fitted, point.settings[0]
    factors, region = fitted.factors, Region.of(fitted.runs, list(pair))
    grid = np.meshgrid(*np.linspace(region.low, region.high, _POINTS).T)
    rows = np.tile(row, (_POINTS**2, 1))
    rows[:, pair] = np.column_stack([side.ravel() for side in grid])
    values = _predicted(results, rows).reshape(_POINTS, _POINTS)

    def real(settings: Floats) -> list[Floats]:
        return [amount_at(factors, factor, settings[..., factor]) for factor in pair]

    x, y = real(rows.reshape(_POINTS, _POINTS, -1))
    depths = _depths(results, rows).reshape(_POINTS, _POINTS)
    filled = axes.contourf(x, y, values, 9, cmap="Blues", alpha=0.6)
    if depths.min() < 0:
        axes.contourf(x, y, depths, [depths.min() - 1, 0], colors="white", alpha=0.8)
        axes.contour(x, y, depths, [0], colors=WEAK, linewidths=0.8, linestyles="dashed")
    lines = axes.contour(x, y, values, filled.levels, colors="#33475b", linewidths=0.6, linestyles="solid")
    axes.clabel(lines, fmt=lambda value: number(value, 6), fontsize=7)
    axes.scatter(*real(np.unique(fitted.runs.settings, axis=0)), 12, "black", zorder=5)
    axes.scatter(*real(row[None]), 170, SECOND, marker="*", edgecolors="white", linewidths=0.6, zorder=6, clip_on=False)
    axes.use_sticky_edges = False
    axes.margins(_MARGIN)
    axes.set_box_aspect(1)
    axes.set_xlabel(wrapped(with_unit(factors, pair[0]), 32), **SMALL)
    axes.set_ylabel(wrapped(with_unit(factors, pair[1]), 32), **SMALL)
    axes.tick_params(labelsize=8)
    held = [f"{name} {level}" for name, level in _held(results, point, pair).items()]
    axes.set_title(f"Star: {label}\n{wrapped(', '.join(held), 30)}".strip(), **SMALL)


def _predicted(results: Results, rows: Floats) -> Floats:
    values = weights_at(results._fitted, rows) @ results._fitted.estimates.coefficients
    return results._undo.undo(values) if results._undo else values


def _depths(results: Results, rows: Floats) -> Floats:
    """Below 0 for the settings that are excluded, or outside the region that was run."""
    fitted, surface = results._fitted, surface_of(results)
    assert surface is not None
    depths = Region.of(fitted.runs, surface.factors).depth(rows) + 0.01  # the sides of the box are inside
    return np.where(is_near_excluded(rows, results._sheet.plan.excluded, fitted.factors), -np.abs(depths), depths)


def _held(results: Results, point: Best, pair: tuple[int, int]) -> dict[str, Level]:
    """The other factors that matter."""
    unnamed = {*point.free, *results._fitted.factors.names_in(pair)}
    return {name: levels[0] for name, levels in point.levels.items() if name not in unnamed}
