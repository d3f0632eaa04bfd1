"""The model's means as pictures, with their confidence limits and the centre points.

Other factors and blocks are averaged out, since raw means would carry the differences between blocks.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np

from .._analysis.coefficients import amounts, coded_amounts
from .._analysis.matrix import SourceKind
from .._analysis.prediction import adjusted_means, centre_of, predictions, weights_at
from .._analysis.results import Results
from .._model.runs import Floats
from ..search.tables.terms import Term
from .analysis_units import in_units
from .analysis_words import alias_text, by_p, by_size
from .figures import LITERAL, SECOND, SMALL, STRONG, WEAK, shortened, start, tidy, wrapped
from .summary import with_unit

if TYPE_CHECKING:
    from matplotlib.figure import Figure

ACROSS = 4  # panels in a row
_MOST_FACTORS, _MOST_INTERACTIONS = 20, 6
_POINTS = 61  # along a curve
_APART = 0.05  # the lines of an interaction, so that their bars do not hide each other
_SLIGHT = 1 / 3  # of a main effect, for an interaction
_COLOURS = (SECOND, STRONG, "#009E73", "#CC79A7", "#E69F00", "#000000")
_STYLES = ("o--", "s-", "v-.", "D:", "P-")


def main_effects(results: Results, figure: Figure) -> None:
    terms = sorted([term for term in by_size(results) if term.is_main][:_MOST_FACTORS])
    _draw_terms(figure, [(results, term) for term in terms], ACROSS, 2.1)


def interactions(results: Results, figure: Figure) -> None:
    terms = [term for term in by_size(results) if term.is_pair][:_MOST_INTERACTIONS]
    _draw_terms(figure, [(results, term) for term in terms], 3, 2.9)


def telling_terms(results: Results) -> list[Term]:
    """The active terms that can be drawn, clearest first. An interaction stands for a main effect that it alters."""
    active = by_p(results)[: len(results._chosen.active)]
    pairs = [term for term in active if term.is_pair]
    size, found = results._fitted.size, []
    for term in active:
        holders = [pair for pair in pairs if term.is_main and term.factor in pair.factors]
        holders = [pair for pair in holders if size(pair) > _SLIGHT * size(term)]
        if term.is_square and Term.of(term.factor) in results._fitted.model.terms:
            found.append(Term.of(term.factor))
        elif term.is_main or term.is_pair:
            found.append(holders[0] if holders else term)
    return list(dict.fromkeys(found))


def means_of(terms: Sequence[tuple[Results, Term]], figure: Figure) -> None:
    """A panel for each main effect or interaction, which may be of different responses."""
    _draw_terms(figure, terms, ACROSS, 2.4 if any(term.is_pair for _, term in terms) else 2.0)


def _draw_terms(figure: Figure, terms: Sequence[tuple[Results, Term]], most_across: int, height: float) -> None:
    """The panels of one response share a scale."""
    down = math.ceil(len(terms) / most_across)
    across = max(math.ceil(len(terms) / down), 2)
    start(figure, 0.2 + down * height)
    first_of: dict[str, Any] = {}
    for place, (results, term) in enumerate(terms):
        axes = figure.add_subplot(down, across, place + 1, sharey=first_of.get(results.response))
        if first_of.setdefault(results.response, axes) is axes or place % across == 0:
            axes.set_ylabel(wrapped(_axis_name(results), 28), **SMALL)
        else:
            axes.tick_params(labelleft=False)
        draw = _draw_main_effect if term.is_main else _draw_interaction
        draw(results, axes, term, 88 // across)


def _axis_name(results: Results) -> str:
    if results._fitted.is_logistic:
        return f"Chance of {results.response} (%)"
    return f"Standard deviation of {results._spread_of}" if results._spread_of else f"Mean of {results.response}"


def _draw_main_effect(results: Results, axes: Any, term: Term, width: int) -> None:
    factor = term.factor
    colour = STRONG if any(own.is_within([factor]) for own in results._chosen.active) else WEAK
    if factor in results._fitted.runs.quadratic:
        _draw_curve(results, axes, factor, colour)
    else:
        _draw_means(axes, _positions(results, factor), _means(results, term), "o-", colour)
    _draw_centre(results, axes, factor)
    title = wrapped(with_unit(results._fitted.factors, factor), width + 2, 3)
    axes.set_xlabel(title + _alias_line(results, term, width + 2), **SMALL)
    _level_axis(results, axes, factor, width)


def _draw_interaction(results: Results, axes: Any, term: Term, width: int) -> None:
    factors = results._fitted.factors
    across, lines = sorted(term, key=lambda factor: -factors.n_levels[factor])
    count = factors.n_levels[lines]
    all_means = _means(results, Term((lines, across))).reshape(3, count, -1)
    for level, style, colour in zip(range(count), cycle(_STYLES), cycle(_COLOURS)):
        shift = _APART * (2 * level / (count - 1) - 1)
        _draw_means(axes, _positions(results, across) + shift, all_means[:, level], style, colour)
    _draw_centre(results, axes, across)
    levels = [shortened(str(level), width - 4) for level in factors.levels[lines]]
    legend = axes.legend(
        axes.lines,
        levels,
        title=wrapped(with_unit(factors, lines), width + 2),
        loc="lower center",
        bbox_to_anchor=(0.5, 1),
        ncols=min(max((width + 2) // (max(map(len, levels)) + 6), 1), len(levels)),
        frameon=False,
        columnspacing=1,
        borderpad=0,
        fontsize=8,
    )
    for text in (legend.get_title(), *legend.get_texts()):
        text.set(**SMALL, multialignment="center")
    verdict = "" if term in results._chosen.active else "\n(not active)"
    title = wrapped(with_unit(factors, across), width + 2)
    axes.set_xlabel(title + _alias_line(results, term, width + 2) + verdict, **SMALL)
    _level_axis(results, axes, across, width)


def _means(results: Results, term: Term) -> Floats:
    """Three rows: the means, and their lower and upper limits."""
    found = adjusted_means(results._fitted, term, results.alpha).undone(results._undo)
    return in_units(results, np.array([found.mean, found.mean_low, found.mean_high]))


def _means_at(results: Results, settings: Floats, is_centre: bool = False) -> Floats:
    """The same for rows of coded settings, in which a factor that is averaged out is NaN."""
    weights = weights_at(results._fitted, settings, np.full(len(settings), is_centre))
    found = predictions(results._fitted, weights, results.alpha).undone(results._undo)
    return in_units(results, np.array([found.predicted, found.mean_low, found.mean_high]))


def _draw_means(axes: Any, positions: Floats, means: Floats, style: str, colour: str) -> None:
    order = np.argsort(positions)
    axes.plot(positions[order], means[0, order], style, color=colour, markersize=4)
    _draw_limits(axes, positions, means, colour)


def _draw_limits(axes: Any, positions: Any, means: Floats, colour: str) -> None:
    axes.vlines(positions, means[1], means[2], color=colour, linewidth=1, gid="limits")
    axes.scatter(np.tile(positions, 2), means[1:].ravel(), 24, colour, marker="_", linewidths=1)


def _draw_curve(results: Results, axes: Any, factor: int, colour: str) -> None:
    """With limits at the ends and the middle."""
    settings = np.full((_POINTS, len(results._fitted.factors.names)), np.nan)
    settings[:, factor] = np.linspace(-1, 1, _POINTS)
    means, marked = _means_at(results, settings), [0, _POINTS // 2, -1]
    axes.plot(settings[:, factor], means[0], "o-", color=colour, markersize=4, markevery=marked)
    _draw_limits(axes, settings[marked, factor], means[:, marked], colour)


def shows_centre(results: Results) -> bool:
    """On a surface the centre is a point of the curve, and no thing apart."""
    return bool(results._fitted.matrix.of_kind(SourceKind.CURVATURE))


def _draw_centre(results: Results, axes: Any, factor: int) -> None:
    centre = centre_of(results._fitted.runs)
    if shows_centre(results) and not np.isnan(centre[factor]):
        mean = _means_at(results, centre[None], is_centre=True)
        axes.scatter(centre[[factor]], mean[0], 30, "black", marker="^", zorder=3, gid="centre")
        _draw_limits(axes, centre[[factor]], mean, "black")


def _positions(results: Results, factor: int) -> Floats:
    """From -1 to +1. Numbers keep their spacing."""
    factors = results._fitted.factors
    numbers = amounts(factors, factor) if factors.n_levels[factor] > 2 else None
    return np.linspace(-1, 1, factors.n_levels[factor]) if numbers is None else coded_amounts(numbers)


def _level_axis(results: Results, axes: Any, factor: int, width: int) -> None:
    levels = list(map(str, results._fitted.factors.levels[factor]))
    is_crowded = len(levels) > 2 and len(levels) * (max(map(len, levels)) + 1) > 0.8 * width
    labels = [shortened(level, 12) if is_crowded else wrapped(level, width // 2) for level in levels]
    axes.set_xticks(_positions(results, factor), labels, rotation=90 if is_crowded else 0, **LITERAL)
    axes.set_xlim(*np.array([-1, 1]) * (1 + 0.7 / (len(levels) - 1)))
    tidy(axes)


def _alias_line(results: Results, term: Term, width: int) -> str:
    count = len(results._fitted.model.chains.get(term, {}))
    aliases = alias_text(results, term)
    if not count:
        return ""
    return f"\n({aliases})" if len(aliases) <= width else f"\n({more_aliases(count)})"


def more_aliases(count: int) -> str:
    return "+1 alias" if count == 1 else f"+{count} aliases"
