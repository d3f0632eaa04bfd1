"""The analyses of a sheet as a page to print: first the decision, and then the diagnostics behind it."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from itertools import zip_longest
from typing import TYPE_CHECKING, Any, NamedTuple

from .._analysis.best_settings import Best
from .._analysis.cautions import some
from .._analysis.results import Results
from .._model.sizes import listing
from ..search.tables.terms import Term
from . import analysis_tables as tables
from . import analysis_words as words
from .analysis_findings import MOST_DESCRIBED, Framing, findings, without_flags
from .analysis_pictures import box_cox, half_normal, pareto, residual_checks, why_not
from .figures import DRAWING, inline_svg, new_figure
from .means_pictures import ACROSS, means_of, shows_centre, telling_terms
from .settings_report import SettingsTable, extremes_table, recommended_table
from .summary import render
from .surface_pictures import active_pairs, contours

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_ROWS = 128
_MOST_BARS = 10
_FEWEST_BARS, _FEWEST_POINTS = 3, 6  # with fewer, a picture of effects says no more than their table

Drawn = list[tuple[Results, Term]]


class _Picture(NamedTuple):
    title: str
    caption: str
    svg: str


def analysis_report(
    analyses: Sequence[Results],
    framings: Sequence[Framing],
    recommended: Sequence[Best] = (),
    predicted: Sequence[SettingsTable] = (),
) -> str:
    """`recommended` answers the goals, if there are any, and `predicted` the settings that were asked about."""
    framed = list(zip(analyses, framings, strict=True))
    settings = recommended_table(recommended) if recommended else extremes_table(analyses)
    on_surface = next((pair for pair in framed if active_pairs(pair[0])), None)
    drawn = [] if on_surface else _leading_terms(analyses)
    warnings = {results.response: _prose(results.warnings) for results in analyses}
    shared = [own for own in warnings[analyses[0].response] if all(own in each for each in warnings.values())]
    described = max(1, MOST_DESCRIBED // len(analyses))
    leading = {results.response: _findings(results, framing, described) for results, framing in framed}
    return render(
        "analysis.html",
        title=f"Analysis of {some([results.response for results in analyses], 4)}",
        size=words.headline(analyses[0]).removeprefix(f"{analyses[0].response}: "),
        findings=leading,
        warnings={name: [warning for warning in own if warning not in shared] for name, own in warnings.items()},
        shared_warnings=shared,
        settings=settings and settings._replace(doubts=_prose(settings.doubts)),
        steps=_next_steps(framed),
        picture=_contours(*on_surface) if on_surface else _means(drawn),
        predicted=[table._replace(doubts=_prose(table.doubts)) for table in predicted],
        sections=[_section(*pair, leading[pair[0].response], drawn, pair is on_surface) for pair in framed],
        commands=list(dict.fromkeys(line for own in framings for step in own.last for line in step.split("\n")[1:])),
    )


def _prose(statements: Iterable[str]) -> list[str]:
    """Without flags. But a statement that cannot do without them is too important to lose."""
    return [without_flags(statement) or statement for statement in statements]


def _findings(results: Results, framing: Framing, described: int = MOST_DESCRIBED) -> list[str]:
    """Without the next step, which has a heading of its own."""
    return _prose(findings(results, framing._replace(last=()), described))


def _next_steps(framed: Sequence[tuple[Results, Framing]]) -> list[str]:
    """A step is said once, with the responses that call for it unless all do."""
    asking: dict[str, list[str]] = {}
    for results, framing in framed:
        for step in _prose(framing.last):
            before, _, action = step.partition("Next: ")
            asking.setdefault(before + action[:1].upper() + action[1:], []).append(results.response)
    return [step if len(names) == len(framed) else f"For {listing(names)}: {step}" for step, names in asking.items()]


def _leading_terms(analyses: Sequence[Results]) -> Drawn:
    """As many as fill a row. The responses take turns to add their clearest term."""
    each = [[(place, term) for term in telling_terms(results)] for place, results in enumerate(analyses)]
    in_turn = [pair for turn in zip_longest(*each) for pair in turn if pair][:ACROSS]
    return [(analyses[place], term) for place, term in sorted(in_turn, key=lambda pair: pair[0])]


def _picture(title: str, caption: str, draw: Callable[[Figure], None]) -> _Picture:
    with DRAWING:
        figure = new_figure()
        draw(figure)
        return _Picture(title, caption, inline_svg(figure))


def _contours(results: Results, framing: Framing) -> _Picture:
    caption = "Each is a slice through the star. Dots are the runs. Beyond a dashed line is excluded, or was not run."
    return _picture("Contours", caption, partial(contours, results, best=framing.best))


def _means(drawn: Drawn, title: str = "The clearest effects") -> _Picture | None:
    if not drawn:
        return None
    caption = f"Means with their {words.confidence(drawn[0][0])} limits; blocks and other factors are averaged out."
    if any(shows_centre(results) for results, _ in drawn):
        caption += " A triangle is the mean of the centre points."
    return _picture(title, caption, partial(means_of, drawn))


def _section(
    results: Results, framing: Framing, said: list[str], drawn: Drawn, has_shown_contours: bool
) -> dict[str, Any]:
    """The diagnostics of one response, without the sentences and pictures that the first page has."""
    terms, cut = tables.shown_terms(results, _MOST_ROWS)
    shown = [term for own, term in drawn if own is results]
    others = [(results, term) for term in telling_terms(results) if term not in shown][: 2 * ACROSS]
    pictures = [
        _contours(results, framing) if active_pairs(results) and not has_shown_contours else None,
        _means(others, "Further active effects" if shown else "Active effects"),
        _sizes(results),
        _residuals(results),
        _box_cox(results),
    ]
    units = {} if cut else {"In coded units": True, "In real units": False}
    return {
        "headline": words.headline(results),
        "findings": [sentence for sentence in _findings(results, framing) if sentence not in said],
        "facts": words.facts(results, full=True),
        "pictures": list(filter(None, pictures)),
        "cut": cut,
        "marks": tables.marks_explained(results),
        "tables": tables.all_tables(results, terms),
        "equations": [
            (label, words.equation_text(results, is_coded, is_rounded=True)) for label, is_coded in units.items()
        ],
    }


def _sizes(results: Results) -> _Picture | None:
    """A half-normal plot where the effects must be judged by each other, and otherwise a Pareto chart."""
    yardsticks = results._chosen.judged.yardsticks
    most = max(len(results._fitted.terms_in(yardstick.stratum)) for yardstick in yardsticks)
    if most >= _FEWEST_POINTS and any(yardstick.lenth and yardstick.lenth_leads for yardstick in yardsticks):
        caption = "Effects that are only noise lie near a line through the origin. Filled points are active."
        return _picture("Half-normal plot", caption, partial(half_normal, results, fewest=_FEWEST_BARS, height=2.5))
    if most < _FEWEST_BARS:
        return None
    caption = "Blue bars are active. The dashed line marks the size that is significant."
    bars = max(_MOST_BARS, min(len(results._chosen.active) + 2, 2 * _MOST_BARS))
    return _picture("Pareto chart", caption, partial(pareto, results, fewest=_FEWEST_BARS, most=bars))


def _residuals(results: Results) -> _Picture | None:
    if why_not(results, "residuals"):
        return None
    caption = "Look for a funnel, a curve, a drift or a stray point."
    if results._fitted.runs.centre.any():
        caption += " Triangles are centre points."
    return _picture("Residuals", caption, partial(residual_checks, results))


def _box_cox(results: Results) -> _Picture | None:
    """Only where it calls for a transform."""
    found = results._box_cox
    if found is None or results._spread_of or found.low <= 1 <= found.high:
        return None
    return _picture("Box-Cox plot", "Powers in the shaded range suit the model.", partial(box_cox, results, height=2))
