"""The tables of an analysis as text, for the summary and the report."""

import math
from collections.abc import Callable, Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from .._analysis.lenth import RESIDUAL, WHOLE_PLOT
from .._analysis.level_means import letter_groups, tabled_means
from .._analysis.matrix import SourceKind
from .._analysis.prediction import adjusted_means, comparisons
from .._analysis.result_rows import RESIDUAL_ROW, Effect, has_several_errors, stratum_rows, terms_of
from .._analysis.results import Results
from .._model.sizes import listing
from ..search.tables.terms import Term
from .analysis_units import from_scale, mean_texts, ratio_name, ratio_text
from .analysis_words import (
    alias_text,
    by_size,
    confidence,
    effect_error,
    level_name,
    level_of_tests,
    number,
    rounded,
    scale_name,
)

_OF_A_SQUARE = "That of a square is the mean of low and high, less the middle."
_MOST_STATED = 64  # terms of the default model, beside a reduced one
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
        reach = 2 * term.reach * verdicts[term].margin
        return rounded(rows[term][0].effect + (side and side * reach), effect_error(results, term))

    columns: dict[str, Callable[[Term], str]] = {"term": fitted.name}
    if any(len(rows[term]) > 1 for term in terms):
        columns["df"] = lambda term: str(fitted.model.linear.df[term])
    caption = ""
    if any(len(rows[term]) == 1 for term in terms):
        columns["effect"] = lambda term: effect(term, 0)
        columns[f"{confidence(results)} low"] = lambda term: effect(term, -1)
        columns[f"{confidence(results)} high"] = lambda term: effect(term, 1)
        of = f" of {scale_name(results)}" if results._undo or results._spread_of else ""
        caption = f"An effect is the mean{of} at the high level less that at the low. "
        if results._is_on_log_scale:
            columns[ratio_name(results)] = lambda term: _as_ratio(rows[term][0]) if len(rows[term]) == 1 else ""
        if any(term.is_square for term in terms):
            caption += f"{_OF_A_SQUARE} "
    if any(own.lenth and fitted.errors[own.stratum].df for own in results._chosen.judged.yardsticks):
        caption += "With so little error, p and the limits join each term's own test with Lenth's method. "
    columns["p"] = lambda term: _p_value(verdicts[term].p)
    columns["active"] = lambda term: "*" if term in active else ""
    if any(term in fitted.model.chains for term in terms):
        columns["aliases"] = lambda term: alias_text(results, term, 2)
    return _table(terms, columns, ["active", "aliases"], caption, active.__contains__)


def _as_ratio(row: Effect) -> str:
    """An interaction's effect is no ratio that a reader would know."""
    return ratio_text(row.effect, 2 * row.std_error) if row.source.term.is_main and row.std_error > 0 else ""


def effects_table(results: Results, terms: list[Term]) -> TextTable:
    fitted, active, shown = results._fitted, results._chosen.active, set(terms)
    rows = [row for row in results._effects if row.source.term in shown]

    def error_of(row: Effect) -> float:
        return effect_error(results, row.source.term) if math.isnan(row.std_error) else 2 * row.std_error

    def p_of(row: Effect) -> float:
        """Where a logistic term is one contrast, the likelihood ratio decides, and Wald's test would only confuse."""
        return fitted.tests[row.source].p if fitted.is_logistic and len(row.source.places) == 1 else row.p

    def is_marked(row: Effect) -> bool:
        """A term of several contrasts may owe its place to only one of them."""
        return row.source.term in active and (len(row.source.places) == 1 or row.p < results.alpha)

    columns: dict[str, Callable[[Effect], str]] = {
        "term": lambda row: row.term,
        "effect": lambda row: rounded(row.effect, error_of(row)),
        f"{confidence(results)} low": lambda row: rounded(row.effect_low, 2 * row.std_error),
        f"{confidence(results)} high": lambda row: rounded(row.effect_high, 2 * row.std_error),
        **({ratio_name(results): _as_ratio} if results._is_on_log_scale else {}),
        **({} if fitted.is_logistic else {"t": lambda row: _ratio(row.t)}),
        "p": lambda row: _p_value(p_of(row)),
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
    return " to ".join(dict.fromkeys(number(value, 2) for value in (min(values), max(values))))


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
        "variance": lambda row: number(row.variance, 3),
    }
    caption = "The variance is what one unit of the stratum adds to a result."
    return _table(stratum_rows(results._fitted, results._lines), columns, [], caption)


def _means_table(results: Results, term: Term) -> TextTable:
    fitted, alpha = results._fitted, results.alpha
    factors, means, found = fitted.factors, adjusted_means(fitted, term, alpha), comparisons(fitted, term)
    cells = list(product(*(range(factors.n_levels[factor]) for factor in term.factors)))
    error = float(np.fmin.reduce(found.std_error))
    low, high = (mean_texts(results, means, error, field) for field in ("mean_low", "mean_high"))
    if results.transform == "inverse":
        low, high = high, low
    columns = [
        *([level_name(factors, factor, cell[place]) for cell in cells] for place, factor in enumerate(term.factors)),
        mean_texts(results, means, error),
        low,
        high,
        letter_groups(from_scale(results, means.mean), found, alpha),
    ]
    mean = "standard deviation" if results._spread_of else "chance" if fitted.is_logistic else "adjusted mean"
    limits = f"{confidence(results)} low", f"{confidence(results)} high"
    header = [*factors.names_in(term.factors), mean, *limits, "group"]
    caption = "Blocks and the other factors are averaged out."
    if errors := found.std_error[~np.isnan(found.std_error)].tolist():
        scale = f", in {scale_name(results)}," if results._undo or results._spread_of else ""
        caption += (
            f" The standard error of a difference{scale} is {_range(errors)}. Means that share a letter do not "
            f"differ by Tukey's test at {level_of_tests(results)}."
        )
    text_columns = {*range(term.order), len(header) - 1}
    return TextTable(header, list(map(list, zip(*columns, strict=True))), text_columns, set(), caption, {})


def all_tables(results: Results, terms: list[Term]) -> dict[str, TextTable]:
    """By heading."""
    fitted = results._fitted
    tables = {"Effects": effects_table(results, terms), "Analysis of variance": anova_table(results, terms)}
    if fitted.runs.random:
        tables["Strata"] = _strata_table(results)
    for term in tabled_means(results):
        if term in terms:
            tables[f"Means by {listing(fitted.factors.names_in(term.factors))}"] = _means_table(results, term)
    if results._is_reduced_unasked:
        stated = results._stated
        table = effects_table(stated, shown_terms(stated, _MOST_STATED)[0])
        caption = "These are of the default model, in which the terms that it lacks may bias them or inflate the error."
        tables["Effects in the default model"] = table._replace(caption=caption)
    return tables


def marks_explained(results: Results) -> str:
    return f"Bold rows are active, or significant at {level_of_tests(results)}."
