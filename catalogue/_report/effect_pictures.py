"""The half-normal plot and the Pareto chart. Each fills a figure that it is given, and touches no shared state."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._analysis.judging import Yardstick
from .._analysis.libraries import special
from .._analysis.results import Results
from .._model.runs import Floats
from ..search.tables.terms import Term
from .analysis_words import alias_text, scale_name
from .figures import LITERAL, SMALL, STRONG, WEAK, shortened, start, tidy, wrapped

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_LABELS, _MOST_BARS = 12, 20


class _Panel(NamedTuple):
    """Effects that have different errors never share a scale."""

    title: str
    sizes: dict[Term, Floats]  # of each term's contrasts, scaled to the variance of the most precise
    thresholds: dict[Term, float]  # the root mean square size at which a term is active
    standard_error: float
    axis: str


def _panels(results: Results) -> list[_Panel]:
    random = results._fitted.runs.random
    titles = [*(f"Between units of {stratum.name}" for stratum in random), "Between runs" * bool(random)]
    titles = ["Between whole plots", "Within whole plots"] if len(random) == 1 else titles
    pairs = zip(results._chosen.judged.yardsticks, titles, strict=True)
    return [_panel(results, own, title) for own, title in pairs if results._fitted.terms_in(own.stratum)]


def _panel(results: Results, yardstick: Yardstick, title: str) -> _Panel:
    """Where Lenth's method leads, the interactions that the model leaves out are drawn too, as it counts them."""
    fitted, judged = results._fitted, results._chosen.judged
    terms = fitted.terms_in(yardstick.stratum)
    if yardstick.lenth and yardstick.lenth_leads:
        contrasts, sigma = yardstick.contrasts, yardstick.lenth.standard_error
    else:
        contrasts = {term: fitted.standardised(fitted.matrix.source_of[term]) for term in terms}
        sigma = fitted.errors[yardstick.stratum].noise.sigma
    scales = [found.scale for found in contrasts.values()]
    unit, thresholds = 2 * min(scales), {}
    for term in terms:
        values, scale = contrasts[term]
        test = fitted.test(term)
        if len(values) == 1:
            thresholds[term] = unit * judged.verdicts[term].margin / scale
        elif test.f > 0:
            critical = special().fdtri(test.df, min(test.error_df, 1e9), 1 - results.alpha)
            thresholds[term] = unit * math.sqrt(np.mean(values**2) * critical / test.f)
    is_scaled = not np.allclose(scales, scales[0], rtol=1e-6, atol=0)
    axis = f"Size of effect on {shortened(scale_name(results), 40)}{', scaled to equal variance' * is_scaled}"
    sizes = {term: unit * np.abs(found.values) for term, found in contrasts.items()}
    return _Panel(title, sizes, thresholds, unit * sigma, axis)


def _short(names: tuple[str, ...], factor: int, room: int) -> str:
    """A factor's name, with its number if cutting makes it look like another's."""
    cut = [shortened(name, room) for name in names]
    return cut[factor] if cut.count(cut[factor]) == 1 else f"#{factor + 1} {shortened(names[factor], max(room - 4, 3))}"


def term_label(results: Results, term: Term, room: int) -> str:
    """A term's name in about `room` letters, with its aliases, or their number where they do not fit."""
    names = results._fitted.factors.names
    whole = results._fitted.name(term)
    name = whole if len(whole) <= room else ":".join(_short(names, factor, room // len(term)) for factor in term)
    count = len(results._fitted.model.chains.get(term, {}))
    if not count:
        return name
    aliases = alias_text(results, term)
    return f"{name} ({aliases})" if len(name) + len(aliases) <= room else f"{name} (+{count} alias{'es' * (count > 1)})"


def half_normal(results: Results, figure: Figure) -> None:
    panels, active = _panels(results), results._chosen.active
    counts = [sum(map(len, panel.sizes.values())) for panel in panels]
    heights = [2.0 if count < 4 and len(panels) > 1 else 3.8 for count in counts]
    start(figure, sum(heights))
    all_axes = figure.subplots(len(panels), squeeze=False, height_ratios=heights)[:, 0]
    for axes, panel, count in zip(all_axes, panels, counts, strict=True):
        ranked = sorted(((size, term) for term, sizes in panel.sizes.items() for size in sizes), key=lambda p: p[0])
        values, terms = np.array([size for size, _ in ranked]), [term for _, term in ranked]
        quantiles = special().ndtri(0.5 + (np.arange(count) + 0.5) / count / 2)
        strong = np.array([term in active for term in terms])
        axes.scatter(quantiles[~strong], values[~strong], 22, facecolors="none", edgecolors="#555555")
        axes.scatter(quantiles[strong], values[strong], 26, STRONG, zorder=3)
        right, top = 1.06 * quantiles[-1], 1.08 * values[-1] or 1
        if not math.isnan(panel.standard_error):
            axes.plot([0, right], [0, right * panel.standard_error], color=WEAK, linewidth=1)
        axes.set(xlim=(0, right), ylim=(-0.03 * top, top))
        axes.set_xlabel("Half-normal quantile", fontsize=9)
        axes.set_ylabel(wrapped(panel.axis, 28 if count < 4 else 48, 3), **SMALL)
        axes.set_title(panel.title, fontsize=10, loc="left", **LITERAL)
        tidy(axes)
        largest = {term: place for place, term in enumerate(terms)}
        # Without a test, the largest effects are all that a reader has to go by.
        places = [largest[term] for term in largest if term in active] if panel.standard_error > 0 else largest.values()
        points = [(quantiles[place], values[place], terms[place]) for place in sorted(places)[-_MOST_LABELS:]]
        _label_points(results, axes, points, gap=0.16 if count < 4 else 0.06)


def _label_points(results: Results, axes: Any, points: list[tuple[float, float, Term]], gap: float) -> None:
    """In a column beside the plot, `gap` of its height apart or more, each joined to its point. Lowest point first."""
    bottom, top = axes.get_ylim()
    heights: list[float] = []
    for _, size, _ in points:
        heights.append(max((size - bottom) / (top - bottom), heights[-1] + gap if heights else 0))
    for below_top, position in enumerate(reversed(range(len(heights)))):
        heights[position] = min(heights[position], 1 - below_top * gap)
    for (quantile, size, term), height in zip(points, heights, strict=True):
        leader = {"arrowstyle": "-", "color": "#c4c4c4", "linewidth": 0.6, "shrinkB": 4, "relpos": (0, 0.5)}
        axes.annotate(
            term_label(results, term, 40),
            (quantile, size),
            (1.04, height),
            textcoords="axes fraction",
            va="center",
            arrowprops=leader,
            **SMALL,
        )


def pareto(results: Results, figure: Figure) -> None:
    panels = _panels(results)
    heights = [0.9 + 0.21 * min(len(panel.sizes), _MOST_BARS) for panel in panels]
    start(figure, sum(heights))
    all_axes = figure.subplots(len(panels), squeeze=False, height_ratios=heights)[:, 0]
    for axes, panel in zip(all_axes, panels, strict=True):
        sizes = {term: math.sqrt(np.mean(own**2)) for term, own in panel.sizes.items()}
        terms = sorted(sizes, key=lambda term: -sizes[term])[:_MOST_BARS]
        colours = [STRONG if term in results._chosen.active else WEAK for term in terms]
        axes.barh(range(len(terms)), [sizes[term] for term in terms], color=colours)
        axes.set_yticks(range(len(terms)), [term_label(results, term, 44) for term in terms], **LITERAL)
        axes.set_ylim(len(terms) - 0.4, -0.6)
        _draw_thresholds(axes, np.array([panel.thresholds.get(term, math.nan) for term in terms]))
        shown = f"The {len(terms)} largest of {len(sizes):,}" if len(terms) < len(sizes) else ""
        axes.set_title(". ".join(filter(None, (panel.title, shown))), fontsize=10, loc="left", **LITERAL)
        axes.set_xlabel(panel.axis, fontsize=9, **LITERAL)
        tidy(axes)


def _draw_thresholds(axes: Any, thresholds: Floats) -> None:
    """One line, or a mark on each bar where the terms differ in their degrees of freedom."""
    places = np.flatnonzero(~np.isnan(thresholds))
    if len(places) and np.allclose(thresholds[places], thresholds[places[0]], rtol=1e-3, atol=0):
        axes.axvline(thresholds[places[0]], color="black", linestyle="--", linewidth=1)
    elif len(places):
        axes.vlines(thresholds[places], places - 0.5, places + 0.5, color="black", linestyle="--", linewidth=1)
