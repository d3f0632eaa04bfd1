"""The pictures of an analysis: of its effects and its residuals.

Each fills a figure that it is given, and touches no shared state. `PICTURES` lists them, with those of means.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._analysis.distributions import special
from .._analysis.judging import Yardstick
from .._analysis.lenth import UNTESTABLE
from .._analysis.results import Results
from .._model.runs import Floats
from ..search.tables.terms import Term
from .analysis_words import alias_text, confidence, scale_name
from .figures import LITERAL, SECOND, SMALL, STRONG, WEAK, shortened, start, tidy, wrapped
from .means_pictures import interactions, main_effects, more_aliases
from .surface_pictures import active_pairs, contours

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_LABELS, _MOST_BARS = 12, 20
_MOST_VECTOR_POINTS = 600


class _Panel(NamedTuple):
    """Effects that have different errors never share a scale."""

    title: str
    sizes: dict[Term, Floats]  # of each term's contrasts, scaled to the variance of the most precise
    thresholds: dict[Term, float]  # the root mean square size at which a term is active
    standard_error: float
    axis: str


def _panels(results: Results, fewest: int) -> list[_Panel]:
    """One for each stratum that has at least `fewest` terms."""
    random = results._fitted.runs.random
    if len(random) > 1:
        titles = [*(f"Between units of {stratum.name}" for stratum in random), "Between runs"]
    else:
        titles = ["Between whole plots", "Within whole plots"] if random else [""]
    pairs = zip(results._chosen.judged.yardsticks, titles, strict=True)
    return [_panel(results, own, title) for own, title in pairs if len(results._fitted.terms_in(own.stratum)) >= fewest]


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
    axis = f"Size of effect on {shortened(scale_name(results), 40)}"
    if is_scaled:
        axis += ", scaled to equal variance"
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
    name = whole if len(whole) <= room else ":".join(_short(names, factor, room // term.order) for factor in term)
    count = len(results._fitted.model.chains.get(term, {}))
    if not count:
        return name
    aliases = alias_text(results, term)
    return f"{name} ({aliases})" if len(name) + len(aliases) <= room else f"{name} ({more_aliases(count)})"


def half_normal(results: Results, figure: Figure, fewest: int = 1, height: float = 3.8) -> None:
    panels, active = _panels(results, fewest), results._chosen.active
    counts = [sum(map(len, panel.sizes.values())) for panel in panels]
    heights = [2.0 if count < 4 and len(panels) > 1 else height for count in counts]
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
        _label_points(results, axes, points, gap=0.16 if count < 4 else 0.23 / height)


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


def pareto(results: Results, figure: Figure, fewest: int = 1, most: int = _MOST_BARS) -> None:
    panels = _panels(results, fewest)
    heights = [0.9 + 0.21 * min(len(panel.sizes), most) for panel in panels]
    start(figure, sum(heights))
    all_axes = figure.subplots(len(panels), squeeze=False, height_ratios=heights)[:, 0]
    for axes, panel in zip(all_axes, panels, strict=True):
        sizes = {term: math.sqrt(np.mean(own**2)) for term, own in panel.sizes.items()}
        terms = sorted(sizes, key=lambda term: -sizes[term])[:most]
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


def _residuals(results: Results) -> tuple[Floats, str]:
    """A saturated model has none, so there they are those of a model with the active terms alone."""
    fitted = results._fitted
    if fitted.is_logistic:
        return fitted.errors[-1].residuals, "Deviance residual"
    if fitted.errors[-1].df:
        return fitted.errors[-1].residuals, "Residual"
    return results._lean.residuals(fitted.data.response), "Residual of active terms"


def _draw_runs(results: Results, axes: Any, across: Any, up: Floats) -> None:
    centre = results._fitted.runs.centre
    many = len(centre) > _MOST_VECTOR_POINTS
    for chosen, colour, marker in ((~centre, STRONG, "o"), (centre, SECOND, "^")):
        axes.scatter(across[chosen], up[chosen], 4 if many else 18, colour, marker=marker, rasterized=many)
    tidy(axes)


def residuals(results: Results, figure: Figure) -> None:
    start(figure, 2.9)
    _draw_residuals(results, figure.subplots(1, 2, sharey=True))


def residual_checks(results: Results, figure: Figure) -> None:
    """The plots of residuals in one low row. Those of counts need not be normal."""
    start(figure, 1.9)
    panels = figure.subplots(1, 2 if results._fitted.is_logistic else 3, sharey=True)
    _draw_residuals(results, panels[:2])
    for axes in panels[2:]:
        _draw_normal(results, axes)


def _draw_residuals(results: Results, panels: Any) -> None:
    fitted, (left_over, name) = results._fitted, _residuals(results)
    if fitted.logistic:
        fits = fitted.whole_columns() @ fitted.logistic.fit.coefficients
    else:
        fits = fitted.data.response - left_over
    order = "Row of the sheet" if results._sheet.run_numbers is None else "Run order"
    across = {f"Fitted {shortened(scale_name(results), 40)}": fits, order: results._run_numbers[results._done]}
    for axes, (label, values) in zip(panels, across.items(), strict=True):
        axes.axhline(0, color=WEAK, linewidth=1)
        _draw_runs(results, axes, values, left_over)
        axes.set_xlabel(label, fontsize=9, **LITERAL)
    panels[0].set_ylabel(name, fontsize=9)
    panels[1].locator_params(axis="x", integer=True)


def normal(results: Results, figure: Figure) -> None:
    start(figure, 2.9)
    axes = figure.subplots()
    _draw_normal(results, axes)
    axes.set_ylabel(_residuals(results)[1], fontsize=9)


def _draw_normal(results: Results, axes: Any) -> None:
    left_over = _residuals(results)[0]
    ranks = np.argsort(np.argsort(left_over))
    quantiles = special().ndtri((ranks + 0.625) / (len(ranks) + 0.25))  # Blom's positions
    ends = np.array([quantiles.min(), quantiles.max()])
    axes.plot(ends, left_over.mean() + ends * left_over.std(ddof=1), color=WEAK, linewidth=1)
    _draw_runs(results, axes, quantiles, left_over)
    axes.set_xlabel("Normal quantile", fontsize=9)


def box_cox(results: Results, figure: Figure, height: float = 2.9) -> None:
    start(figure, height)
    found, axes = results._box_cox, figure.subplots()
    assert found is not None
    top = found.log_likelihoods.max()
    axes.plot(found.powers, found.log_likelihoods - top, color=STRONG)
    axes.axhline(found.cutoff - top, color="black", linestyle="--", linewidth=1)
    axes.axvspan(found.low, found.high, color=STRONG, alpha=0.12, linewidth=0)
    names = {-2: "-2", -1: "-1\ninverse", 0: "0\nlog", 0.5: "0.5\nsqrt", 1: "1\nnone", 2: "2"}
    axes.set_xticks(list(names), list(names.values()))
    axes.set_xlim(found.powers[0], found.powers[-1])
    limits = f"best {found.estimate:.2f}, {confidence(results)} limits {found.low:.2f} to {found.high:.2f}"
    axes.set_xlabel(f"Power of {shortened(results.response, 40)}: {limits}", fontsize=9, **LITERAL)
    axes.set_ylabel("Log likelihood,\nless the greatest", fontsize=9)
    tidy(axes)


PICTURES: dict[str, Callable[[Results, Figure], None]] = {
    "contours": contours,
    "half-normal": half_normal,
    "pareto": pareto,
    "main-effects": main_effects,
    "interactions": interactions,
    "residuals": residuals,
    "normal": normal,
    "box-cox": box_cox,
}


def why_not(results: Results, kind: str) -> str:
    """Why a picture would be empty, or nothing if it can be drawn."""
    terms = results._fitted.model.terms
    if kind == "contours" and not active_pairs(results):
        return "Contours need two numeric factors that matter, and a square of one of them in the model."
    if kind == "main-effects" and not any(term.is_main for term in terms):
        return "The model has no main effects to plot."
    if kind == "interactions" and not any(term.is_pair for term in terms):
        return "The model has no two-factor interactions to plot."
    if kind in ("residuals", "normal") and results._fitted.errors[-1].noise.source == UNTESTABLE:
        return "The model fits every run exactly, so there are no residuals to plot."
    if kind == "box-cox" and results._box_cox is None:
        return "Box-Cox needs measured results that are all above 0, and two degrees of freedom for error."
    return ""
