"""An analysis put together from its findings and tables, for the terminal."""

import textwrap
import unicodedata
from collections.abc import Collection, Sequence
from typing import Any

from .._analysis.prediction import Predicted
from .._analysis.results import Results
from ..search.tables.terms import Term
from . import analysis_tables as tables
from . import analysis_words as words
from .analysis_findings import MOST_DESCRIBED, Framing, findings
from .analysis_units import with_limits_in_units
from .summary import labelled

_WIDTH = 100
_MOST_ROWS = 64
_SCREEN = 40  # lines
_FEWEST_ROWS = 5
_NEAR = 2  # times the level: a p value below that is a near miss


def analysis_summary(results: Results, framing: Framing, full: bool = False, said: Collection[str] = ()) -> str:
    """`said` has the warnings that stand above, under another response."""
    warnings = [warning for warning in results.warnings if warning not in (*said, *framing.first)]
    return _full(results, framing, warnings) if full else _short(results, framing, warnings)


def _opening(results: Results, framing: Framing, warnings: list[str], full: bool, described: int) -> list[str]:
    sentences = [_wrapped(sentence, "- ") for sentence in findings(results, framing, described)]
    facts = [*words.facts(results, full), *(framing.facts if full else ())]
    return [
        "\n".join([words.headline(results), *sentences]),
        "\n".join(_wrapped(warning, "Warning: ") for warning in warnings),
        labelled("", facts).lstrip("\n"),
    ]


def _short(results: Results, framing: Framing, warnings: list[str]) -> str:
    """Fewer terms are described and tabled until it fits a screen. No warning is ever left out."""
    for described in range(MOST_DESCRIBED, 0, -1):
        opening = "\n\n".join(filter(None, _opening(results, framing, warnings, False, described)))
        room = _SCREEN - len(opening.splitlines()) - 4  # a gap, the table's header, and two lines below it
        if room >= min(_FEWEST_ROWS, len(_worth_listing(results))):
            break
    terms = _worth_listing(results)[: max(room, 0)]
    pointer = "--full (full=True) has the rest."
    if not terms:
        return f"{opening}\n{pointer}"
    table = tables.verdict_table(results, terms)
    return f"{opening}\n\n{_table(table._replace(caption=table.caption + pointer))}"


def _worth_listing(results: Results) -> list[Term]:
    """The active terms, the near misses, and those that have only their size to go by; or else the nearest miss."""
    chosen = results._chosen
    named, verdicts = {*chosen.active, *chosen.judged.overruled}, chosen.judged.verdicts
    terms = words.by_p(results)
    return [term for term in terms if term in named or not verdicts[term].p >= _NEAR * results.alpha] or terms[:1]


def _full(results: Results, framing: Framing, warnings: list[str]) -> str:
    terms, cut = tables.shown_terms(results, _MOST_ROWS)
    opening = _opening(results, framing, warnings, True, MOST_DESCRIBED)
    sections = [*opening, cut, *map(_table, tables.all_tables(results, terms).values())]
    if not cut:
        sections.append(_wrapped(words.equation_text(results, is_coded=True, is_rounded=True), "Coded: "))
        sections.append(_wrapped(words.equation_text(results, is_coded=False), "Real units: "))
    return "\n\n".join(filter(None, sections))


def settings_text(
    title: str, settings: Any, analyses: Sequence[Results], notes: Sequence[str], doubts: Sequence[str]
) -> str:
    """`settings` is a DataFrame that ends in the columns of `predict` for each analysis. Its rows become columns."""
    count = settings.shape[1] - len(Predicted._fields) * len(analyses)
    lines = [[name, *map(str, settings[name].fillna(""))] for name in settings.columns[:count]]
    figures = settings.iloc[:, count:].to_numpy(float).reshape(len(settings), len(analyses), -1)
    for place, results in enumerate(analyses):
        lines += _predicted_lines(results, Predicted(*figures[:, place].T))
    if len(settings) > 1 and settings.index.name:
        lines.insert(0, ["", *settings.index])
    table = textwrap.indent(_table(tables.TextTable(lines[0], lines[1:], {0}, set(), "", {})).rstrip(), "  ")
    return "\n".join([title, table, *map(_wrapped, notes), *(_wrapped(doubt, "Warning: ") for doubt in doubts)])


def _predicted_lines(results: Results, found: Predicted) -> list[list[str]]:
    """The spread of a few readings is shown as a standard deviation, and has no limits for one run."""
    of_mean = [with_limits_in_units(results, *row) for row in zip(*found[:3], strict=True)]
    of_run = [with_limits_in_units(results, *row) for row in zip(found.predicted, *found[3:], strict=True)]
    name = f"sd {results._spread_of}" if results._spread_of else results.response
    limits = {"": of_mean} if results._spread_of else {" of the mean": of_mean, " of one run": of_run}
    lines = [[name, *(value for value, _, _ in of_mean)]]
    for what, rows in limits.items():
        if any(low for _, low, _ in rows):
            lines.append(
                [f"  {words.confidence(results)} limits{what}", *(f"{low} to {high}" for _, low, high in rows)]
            )
    return lines


def _wrapped(text: str, lead: str = "") -> str:
    """What follows a line break is a command, which must stay whole to be copied."""
    (prose, *commands), indent = text.split("\n"), " " * len(lead)
    filled = textwrap.fill(prose, _WIDTH, initial_indent=lead, subsequent_indent=indent, break_on_hyphens=False)
    return "\n".join([filled, *(f"{indent}  {command}" for command in commands)])


def _table(table: tables.TextTable) -> str:
    widths = [max(map(_shown_width, column)) for column in zip(table.header, *table.rows, strict=True)]

    def aligned(row: list[str]) -> str:
        cells = []
        for column, (cell, width) in enumerate(zip(row, widths, strict=True)):
            padding = " " * (width - _shown_width(cell))
            cells.append(cell + padding if column in table.text_columns else padding + cell)
        return "  ".join(cells).rstrip()

    lines = [aligned(table.header)]
    for position, row in enumerate(table.rows):
        lines.append(aligned(row))
        if position in table.below:
            lines.append(_wrapped(table.below[position], "    "))
    return "\n".join([*lines, _wrapped(table.caption)])


def _shown_width(text: str) -> int:
    """In a terminal, East Asian letters take two columns and accents none."""
    n_wide = sum(unicodedata.east_asian_width(letter) in "WF" for letter in text)
    n_accents = sum(unicodedata.combining(letter) > 0 for letter in text)
    return len(text) + n_wide - n_accents
