"""The tables of an analysis as text, for the summary and the report."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from .._analysis.lenth import RESIDUAL, WHOLE_PLOT
from .._analysis.matrix import SourceKind
from .._analysis.prediction import adjusted_means
from .._analysis.result_rows import RESIDUAL_ROW, Effect, has_several_errors, stratum_rows, terms_of
from .._analysis.results import Results
from ..search.tables.terms import Term
from .analysis_words import alias_text, by_size, confidence, level_name, level_of_tests, number, scale_name

_OF_A_SQUARE = "That of a square is low plus high, less twice the middle."
_ROOM_FOR_NAMES = 44  # letters in a row of the table of effects


class TextTable(NamedTuple):
    header: list[str]
    rows: list[list[str]]
    text_columns: set[int]  # the others hold numbers
    marked: set[int]  # the rows that are active or significant
    caption: str
    below: dict[int, str]  # by row, text that is too long for a column


def _table(
    items: Sequence[Any],
    columns: dict[str, Callable[[Any], str]],
    texts: Sequence[str],
    caption: str,
    is_marked: Callable[[Any], bool] = lambda _: False,
) -> TextTable:
    rows = [[cell(item) for cell in columns.values()] for item in items]
    text_columns = {place for place, heading in enumerate(columns) if place == 0 or heading in texts}
    marked = {place for place, item in enumerate(items) if is_marked(item)}
    return TextTable(list(columns), rows, text_columns, marked, caption, {})


def _ratio(value: float) -> str:
    return f"{round(value, 2) + 0:.2f}" if abs(value) < 1e6 else number(value, 3)


def _p_value(p: float) -> str:
    return "" if math.isnan(p) else "<0.0001" if p < 0.0001 else f"{p:.4f}"


def shown_terms(results: Results, most: int) -> tuple[list[Term], str]:
    """The terms for the tables, and a sentence if those are not all."""
    terms = results._fitted.model.terms
    if len(terms) <= most:
        return list(terms), ""
    chosen = set(by_size(results)[:most])
    cut = f"The tables show {most} of {len(terms):,} terms, the active and the largest. CSV and JSON have all."
    return [term for term in terms if term in chosen], cut


def verdict_table(results: Results, terms: list[Term]) -> TextTable:
    """A line per term, with the figures by which it was judged."""
    verdicts, rows, active = results._chosen.judged.verdicts, terms_of(results._effects), results._chosen.active
    fitted = results._fitted

    def effect(term: Term, side: int) -> str:
        if len(rows[term]) > 1:
            return ""
        return number(rows[term][0].effect + (side and 2 * side * verdicts[term].margin))

    columns: dict[str, Callable[[Term], str]] = {"term": fitted.name}
    if any(len(rows[term]) > 1 for term in terms):
        columns["df"] = lambda term: str(fitted.model.linear.df[term])
    caption = ""
    if any(len(rows[term]) == 1 for term in terms):
        columns["effect"] = lambda term: effect(term, 0)
        columns[f"{confidence(results)} low"] = lambda term: effect(term, -1)
        columns[f"{confidence(results)} high"] = lambda term: effect(term, 1)
        caption = "An effect is the mean at the high level less that at the low. "
        if any(term.is_square for term in terms):
            caption += f"{_OF_A_SQUARE} "
    columns["p"] = lambda term: _p_value(verdicts[term].p)
    columns["active"] = lambda term: "*" if term in active else ""
    if any(term in fitted.model.chains for term in terms):
        columns["aliases"] = lambda term: alias_text(results, term, 2)
    return _table(terms, columns, ["active", "aliases"], caption, active.__contains__)


def effects_table(results: Results, terms: list[Term]) -> TextTable:
    fitted, active, shown = results._fitted, results._chosen.active, set(terms)
    rows = [row for row in results._effects if row.source.term in shown]

    def is_marked(row: Effect) -> bool:
        """A term of several contrasts may owe its place to only one of them."""
        return row.source.term in active and (len(row.source.places) == 1 or row.p < results.alpha)

    columns: dict[str, Callable[[Effect], str]] = {
        "term": lambda row: row.term,
        "effect": lambda row: number(row.effect),
        f"{confidence(results)} low": lambda row: number(row.effect_low),
        f"{confidence(results)} high": lambda row: number(row.effect_high),
        "t": lambda row: _ratio(row.t),
        "p": lambda row: _p_value(row.p),
        "active": lambda row: "*" if is_marked(row) else "",
    }
    caption = f"An effect is the mean of {scale_name(results)} at the high level less its mean at the low level."
    if fitted.runs.quadratic:
        caption += f" {_OF_A_SQUARE}"
    if max(fitted.runs.n_levels) > 2:
        caption += " With more levels it is a level less the first, or the span of a trend."
        caption += " Of an active term, only the significant contrasts are marked."
    if with_margins := [row for row in rows if not math.isnan(row.lenth_margin)]:
        columns["Lenth"] = _beyond_margins
        single = _range([row.lenth_margin for row in with_margins])
        simultaneous = _range([row.lenth_simultaneous_margin for row in with_margins])
        caption += (
            f" Lenth's {confidence(results)} margins over all contrasts: ME {single} for one effect, and SME "
            f"{simultaneous} for all at once. They count for the findings, which may so differ from p."
        )
    if fitted.runs.random:
        labels = {RESIDUAL: "within plots", WHOLE_PLOT: "whole plots"} if len(fitted.runs.random) == 1 else {}
        columns["error"] = lambda row: labels.get(row.tested_against, row.tested_against)
    aliases = {place: text for place, row in enumerate(rows) if (text := alias_text(results, row.source.term))}
    are_long = max(map(len, aliases.values()), default=0) + max(len(row.term) for row in rows) > _ROOM_FOR_NAMES
    if aliases and not are_long:
        columns["aliases"] = lambda row: alias_text(results, row.source.term)
    table = _table(rows, columns, ["active", "Lenth", "error", "aliases"], caption, is_marked)
    return table._replace(below={place: f"aliases: {text}" for place, text in aliases.items()}) if are_long else table


def _beyond_margins(row: Effect) -> str:
    size = abs(row.effect)
    return "> SME" if size > row.lenth_simultaneous_margin else "> ME" if size > row.lenth_margin else ""


def _range(values: list[float]) -> str:
    return " to ".join(dict.fromkeys(number(value, 3) for value in (min(values), max(values))))


def anova_table(results: Results, terms: list[Term]) -> TextTable:
    """With a row for each of `terms`, and for every source that is no term."""
    fitted, shown = results._fitted, set(terms)

    def term_of(line: Any) -> Term:
        return line.source.term if line.source and line.source.kind is SourceKind.TERM else Term()

    lines = [line for line in results._lines if not term_of(line) or term_of(line) in shown]
    columns: dict[str, Callable[[Any], str]] = {
        "source": lambda line: line.label,
        "df": lambda line: str(line.df),
        "deviance" if fitted.is_logistic else "sum of squares": lambda line: number(line.sum_sq, 5),
        "per df" if fitted.is_logistic else "mean square": lambda line: number(line.mean_sq, 5),
        "F": lambda line: _ratio(line.f),
        "p": lambda line: _p_value(line.p),
    }
    if has_several_errors(fitted):
        columns["error df"] = lambda line: number(line.error_df, 3)
    caption = "Sums of squares are adjusted (type III): each source is fitted after all the others."
    if fitted.is_logistic:
        caption = "Each source is tested by the ratio of the likelihoods with it and without it."
    elif not _adds_up(results):
        caption += " The sheet is unbalanced, so they do not add up to the total."

    def is_marked(line: Any) -> bool:
        return term_of(line) in results._chosen.active if term_of(line) else line.p < results.alpha

    return _table(lines, columns, [], caption, is_marked)


def _adds_up(results: Results) -> bool:
    lines = results._lines
    last = [line.label for line in lines].index(results._fitted.unused(RESIDUAL_ROW))
    return math.isclose(sum(line.sum_sq for line in lines[: last + 1]), lines[-1].sum_sq, rel_tol=1e-8)


def _strata_table(results: Results) -> TextTable:
    columns: dict[str, Callable[[Any], str]] = {
        "stratum": lambda row: row.stratum,
        "units": lambda row: f"{row.units:,}",
        "df": lambda row: str(row.df),
        "variance": lambda row: number(row.variance),
    }
    caption = "The variance is what one unit of the stratum adds to a result."
    return _table(stratum_rows(results._fitted, results._lines), columns, [], caption)


def _means_table(results: Results, factor: int) -> TextTable:
    factors = results._fitted.factors
    means = adjusted_means(results._fitted, Term.of(factor), results.alpha).undone(results._undo)
    columns: dict[str, Callable[[int], str]] = {
        factors.names[factor]: lambda level: level_name(factors, factor, level),
        "adjusted mean": lambda level: number(means.mean[level]),
        f"{confidence(results)} low": lambda level: number(means.mean_low[level]),
        f"{confidence(results)} high": lambda level: number(means.mean_high[level]),
    }
    return _table(range(factors.n_levels[factor]), columns, [], "Blocks and the other factors are averaged out.")


def all_tables(results: Results, terms: list[Term]) -> dict[str, TextTable]:
    """By heading."""
    fitted = results._fitted
    tables = {"Effects": effects_table(results, terms), "Analysis of variance": anova_table(results, terms)}
    if fitted.runs.random:
        tables["Strata"] = _strata_table(results)
    for factor, name in enumerate(fitted.factors.names):
        if fitted.factors.n_levels[factor] > 2 and Term.of(factor) in terms:
            tables[f"Means by {name}"] = _means_table(results, factor)
    return tables


def marks_explained(results: Results) -> str:
    return f"Bold rows are active, or significant at {level_of_tests(results)}."
