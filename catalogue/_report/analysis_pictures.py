"""The pictures of an analysis. Each fills a figure that it is given, and touches no shared state."""

from __future__ import annotations

import math
from collections.abc import Callable
from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np

from .._analysis.fitted_runs import amounts, coded_amounts
from .._analysis.lenth import UNTESTABLE
from .._analysis.libraries import special
from .._analysis.means import adjusted_means
from .._analysis.results import Results
from .._model.runs import Floats
from ..search.tables.terms import Term
from .analysis_words import alias_text, by_size, confidence, scale_name
from .effect_pictures import half_normal, pareto
from .figures import LITERAL, SECOND, SMALL, STRONG, WEAK, shortened, start, tidy, wrapped
from .summary import with_unit

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_FACTORS, _MOST_INTERACTIONS = 20, 6
_MOST_VECTOR_POINTS = 600
_COLOURS = (SECOND, STRONG, "#009E73", "#CC79A7", "#E69F00", "#000000")
_STYLES = ("o--", "s-", "^-.", "D:", "v-")


def _means(results: Results, term: Term) -> Floats:
    """The model's means, with other factors and blocks averaged out. Raw means would carry block differences."""
    return adjusted_means(results._fitted, term, results.alpha).undone(results._undo).mean


def _grid(figure: Figure, count: int, most_across: int, height: float, results: Results) -> list[Any]:
    down = math.ceil(count / most_across)
    across = max(math.ceil(count / down), 2)
    start(figure, 0.2 + down * height)
    panels = list(figure.subplots(down, across, sharey=True, squeeze=False).flat)
    for unused in panels[count:]:
        unused.set_axis_off()
    figure.supylabel(wrapped(f"Mean of {results.response}", 24 * down), fontsize=9, **LITERAL)
    return panels[:count]


def _positions(results: Results, factor: int) -> Floats:
    """From -1 to +1. Numbers keep their spacing."""
    factors = results._fitted.factors
    numbers = amounts(factors, factor) if factors.n_levels[factor] > 2 else None
    return np.linspace(-1, 1, factors.n_levels[factor]) if numbers is None else coded_amounts(numbers)


def _draw_means(results: Results, axes: Any, factor: int, means: Floats, style: str, colour: str) -> None:
    positions = _positions(results, factor)
    order = np.argsort(positions)
    axes.plot(positions[order], means[order], style, color=colour, markersize=4)


def _level_axis(results: Results, axes: Any, factor: int, width: int) -> None:
    levels = list(map(str, results._fitted.factors.levels[factor]))
    is_crowded = len(levels) > 2 and len(levels) * (max(map(len, levels)) + 1) > 0.8 * width
    labels = [shortened(level, 12) if is_crowded else wrapped(level, width // 2) for level in levels]
    axes.set_xticks(_positions(results, factor), labels, rotation=90 * is_crowded, **LITERAL)
    axes.set_xlim(*np.array([-1, 1]) * (1 + 0.7 / (len(levels) - 1)))
    tidy(axes)


def _alias_line(results: Results, term: Term, width: int) -> str:
    count = len(results._fitted.model.chains.get(term, {}))
    aliases = alias_text(results, term)
    if not count:
        return ""
    return f"\n({aliases})" if len(aliases) <= width else f"\n(+{count} alias{'es' * (count > 1)})"


def main_effects(results: Results, figure: Figure) -> None:
    terms = sorted([term for term in by_size(results) if len(term) == 1][:_MOST_FACTORS])
    for axes, term in zip(_grid(figure, len(terms), 4, 2.1, results), terms, strict=True):
        colour = STRONG if term in results._chosen.active else WEAK
        _draw_means(results, axes, term[0], _means(results, term), "o-", colour)
        title = wrapped(with_unit(results._fitted.factors, term[0]), 24, 3)
        axes.set_title(title + _alias_line(results, term, 24), **SMALL)
        _level_axis(results, axes, term[0], 22)


def interactions(results: Results, figure: Figure) -> None:
    factors = results._fitted.factors
    terms = [term for term in by_size(results) if len(term) == 2][:_MOST_INTERACTIONS]
    for axes, term in zip(_grid(figure, len(terms), 3, 2.9, results), terms, strict=True):
        across, lines = sorted(term, key=lambda factor: -factors.n_levels[factor])
        all_means = _means(results, Term((lines, across))).reshape(factors.n_levels[lines], -1)
        for means, style, colour in zip(all_means, cycle(_STYLES), cycle(_COLOURS)):
            _draw_means(results, axes, across, means, style, colour)
        levels = [shortened(str(level), 24) for level in factors.levels[lines]]
        legend = axes.legend(
            axes.lines,
            levels,
            title=wrapped(with_unit(factors, lines), 32),
            loc="lower center",
            bbox_to_anchor=(0.5, 1),
            ncols=min(max(30 // (max(map(len, levels)) + 7), 1), len(levels)),
            frameon=False,
            columnspacing=1,
        )
        for text in (legend.get_title(), *legend.get_texts()):
            text.set(**SMALL, multialignment="center")
        verdict = "\n(not active)" * (term not in results._chosen.active)
        title = wrapped(with_unit(factors, across), 32)
        axes.set_xlabel(title + _alias_line(results, term, 32) + verdict, **SMALL)
        _level_axis(results, axes, across, 28)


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
    fitted, (left_over, name) = results._fitted, _residuals(results)
    if fitted.logistic:
        fits = fitted.whole_columns() @ fitted.logistic.fit.coefficients
    else:
        fits = fitted.data.response - left_over
    order = "Row of the sheet" if results._sheet.run_numbers is None else "Run order"
    across = {f"Fitted {shortened(scale_name(results), 40)}": fits, order: results._run_numbers[results._done]}
    panels = figure.subplots(1, 2, sharey=True)
    for axes, (label, values) in zip(panels, across.items(), strict=True):
        axes.axhline(0, color=WEAK, linewidth=1)
        _draw_runs(results, axes, values, left_over)
        axes.set_xlabel(label, fontsize=9, **LITERAL)
    panels[0].set_ylabel(name, fontsize=9)
    panels[1].locator_params(axis="x", integer=True)


def normal(results: Results, figure: Figure) -> None:
    start(figure, 2.9)
    left_over, name = _residuals(results)
    ranks = np.argsort(np.argsort(left_over))
    quantiles = special().ndtri((ranks + 0.625) / (len(ranks) + 0.25))  # Blom's positions
    axes, ends = figure.subplots(), np.array([quantiles.min(), quantiles.max()])
    axes.plot(ends, left_over.mean() + ends * left_over.std(ddof=1), color=WEAK, linewidth=1)
    _draw_runs(results, axes, quantiles, left_over)
    axes.set_xlabel("Normal quantile", fontsize=9)
    axes.set_ylabel(name, fontsize=9)


def box_cox(results: Results, figure: Figure) -> None:
    start(figure, 2.9)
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
    axes.set_ylabel("Log likelihood, less the greatest", fontsize=9)
    tidy(axes)


PICTURES: dict[str, Callable[[Results, Figure], None]] = {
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
    orders = {len(term) for term in results._fitted.model.terms}
    if kind == "main-effects" and 1 not in orders:
        return "The model has no main effects to plot."
    if kind == "interactions" and 2 not in orders:
        return "The model has no two-factor interactions to plot."
    if kind in ("residuals", "normal") and results._fitted.errors[-1].noise.source == UNTESTABLE:
        return "The model fits every run exactly, so there are no residuals to plot."
    if kind == "box-cox" and results._box_cox is None:
        return "Box-Cox needs measured results that are all above 0, and two degrees of freedom for error."
    return ""
