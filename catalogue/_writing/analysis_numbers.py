"""The numbers of an analysis, for other programs: DataFrames, JSON, CSV and a workbook."""

from __future__ import annotations

import io
import math
from collections.abc import Mapping, Sequence
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np

from .._analysis.coefficients import equation
from .._analysis.distributions import critical_range
from .._analysis.level_means import letter_groups, tabled_means
from .._analysis.prediction import adjusted_means, comparisons
from .._analysis.result_rows import (
    Effect,
    StratumRow,
    anova_lines,
    effect_rows,
    has_several_errors,
    r_squared,
    stratum_rows,
)
from .._analysis.results import Results
from .._model.errors import optional_module
from ..search.tables.terms import Term
from .sheet_files import check_for_xlsx, delimited_rows

if TYPE_CHECKING:
    import pandas as pd

Rows = list[dict[str, Any]]


def effects_frame(results: Results) -> pd.DataFrame:
    tabled = results._chosen.tabled
    rows = results._effects if tabled is results._fitted else effect_rows(tabled, results._stated._chosen.judged)
    return _of_effects(results, rows)


def _of_effects(results: Results, rows: list[Effect]) -> pd.DataFrame:
    import pandas as pd

    table = pd.DataFrame([row[1:] for row in rows], columns=Effect._fields[1:]).set_index("term")
    if results._fitted.is_logistic or results._spread_of:
        name = "odds_ratio" if results._fitted.is_logistic else "sd_ratio"
        are_main = np.array([row.source.term.is_main for row in rows])
        for end in ("", "_low", "_high"):
            table[name + end] = np.exp(table["effect" + end].where(are_main).clip(upper=700))
    if results._fitted.is_logistic:
        table["percentage_points"] = [_points(results, row.source.term) for row in rows]
    return table


def _points(results: Results, term: Term) -> float:
    """The change in the chance, for a factor of two levels."""
    if not term.is_main or results._fitted.runs.n_levels[term.factor] > 2:
        return math.nan
    low, high = adjusted_means(results._fitted, term, results.alpha).undone(results._undo).mean
    return 100 * float(high - low)


def anova_frame(results: Results) -> pd.DataFrame:
    import pandas as pd

    tabled = results._chosen.tabled
    lines = results._lines if tabled is results._fitted else anova_lines(tabled)
    rows = [(line.label, line.df, line.sum_sq, line.mean_sq, line.f, line.p, line.error_df) for line in lines]
    table = pd.DataFrame(rows, columns=["source", "df", "sum_sq", "mean_sq", "F", "p", "error_df"]).set_index("source")
    return table if has_several_errors(tabled) else table.drop(columns="error_df")


def strata_frame(results: Results) -> pd.DataFrame:
    import pandas as pd

    stated = results._stated
    return pd.DataFrame(stratum_rows(stated._fitted, stated._lines), columns=StratumRow._fields).set_index("stratum")


def means_frame(results: Results, term: Term, alpha: float, groups: bool = False) -> pd.DataFrame:
    import pandas as pd

    factors = results._fitted.factors
    levels = [[factors.level_of(factor)[code] for code in factors.settings(factor)] for factor in term.factors]
    names = factors.names_in(term.factors)
    index: pd.Index
    if term.is_interaction:
        index = pd.MultiIndex.from_tuples(product(*levels), names=names)
    else:
        index = pd.Index(*levels, name=names[0])
    means = adjusted_means(results._fitted, term, alpha, with_middles=True).undone(results._undo)
    table = pd.DataFrame(means._asdict(), index)
    if groups:
        if set(term.factors) & set(results._fitted.runs.quadratic):
            raise ValueError("A quadratic factor follows a curve, and its means have no groups. Leave out groups=.")
        found = comparisons(results._fitted, term)
        table["group"] = letter_groups(means.mean, found, alpha)
        table["difference_error"] = math.sqrt(np.mean(found.std_error**2))
    return table


def _means_record(results: Results, term: Term) -> Rows:
    """The levels go under a key of their own, since a factor may have the name of a column."""
    table = means_frame(results, term, results.alpha, groups=True)
    cells = product(*(results._fitted.factors.levels[factor] for factor in term.factors))
    return [{"levels": list(cell), **row} for cell, row in zip(cells, rows_of(table, with_index=False), strict=True)]


def comparisons_frame(results: Results, factor: int, alpha: float) -> pd.DataFrame:
    import pandas as pd

    found, levels = comparisons(results._fitted, Term.of(factor)), results._fitted.factors.levels[factor]
    count = len({level for pair in found.pairs for level in pair})
    dfs, places = np.unique(found.df.round(9), return_inverse=True)
    reach = np.array([critical_range(count, df, alpha) for df in dfs])[places] * found.std_error
    columns = {
        "level": [levels[later] for later, _ in found.pairs],
        "versus": [levels[earlier] for _, earlier in found.pairs],
        **dict(zip(found._fields[1:], found[1:], strict=True)),
        "difference_low": found.difference - reach,
        "difference_high": found.difference + reach,
    }
    names = [f"{levels[later]} - {levels[earlier]}" for later, earlier in found.pairs]
    return pd.DataFrame(columns, pd.Index(names, name=results._fitted.factors.names[factor]))


def box_cox_record(results: Results) -> dict[str, Any] | None:
    found = results._box_cox
    return found and {
        "power": found.estimate,
        "low": found.low,
        "high": found.high,
        "suggested": found.suggested or None,
    }


def as_record(results: Results, findings: Sequence[str], model: str) -> dict[str, Any]:
    """For JSON, which has null where a number is missing."""
    fitted, explained = results._fitted, r_squared(results._stated._fitted)
    return {
        "response": results.response,
        "factors": dict(zip(fitted.factors.names, map(list, fitted.factors.levels), strict=True)),
        "model": model,
        "error_df": results.error_df,
        "whole_plot_df": results.whole_plot_df,
        "sigma": _plain(results.sigma),
        "effects": rows_of(effects_frame(results)),
        "lost": list(results.lost),
        "anova": rows_of(anova_frame(results)),
        "missing_runs": list(results.missing_runs),
        "warnings": list(results.warnings),
        "active": list(results.active),
        "findings": list(findings),
        "alpha": results.alpha,
        "transform": results.transform,
        "logistic": fitted.is_logistic,
        "box_cox": box_cox_record(results),
        "strata": rows_of(strata_frame(results)),
        "r_squared": _plain(explained.plain),
        "adjusted_r_squared": _plain(explained.adjusted),
        "predicted_r_squared": _plain(explained.predicted),
        "coded_equation": _named_constant(equation(fitted, is_coded=True)),
        "equation": _named_constant(equation(fitted, is_coded=False)),
        "rivals": [list(map(fitted.name, rival)) for rival in results._chosen.rivals],
        "means": {fitted.name(term): _means_record(results, term) for term in tabled_means(results)},
        "reduced": _reduced_record(results) if results._is_reduced_unasked else None,
    }


def _reduced_record(results: Results) -> dict[str, Any]:
    """The model of the findings, where it is not that of the tables."""
    error = results._fitted.errors[-1]
    return {
        "error_df": error.df,
        "sigma": _plain(error.noise.sigma),
        "r_squared": _plain(r_squared(results._fitted).plain),
        "effects": rows_of(_of_effects(results, results._effects)),
    }


def _named_constant(coefficients: dict[str, float]) -> Rows:
    return [{"term": name or "1", "coefficient": _plain(value)} for name, value in coefficients.items()]


def effects_text(analyses: Sequence[Results], delimiter: str) -> str:
    """One table for all the responses."""
    return delimited_rows(_as_grid(_stacked(analyses, effects_frame)), delimiter)


def workbook(analyses: Sequence[Results], more: Mapping[str, Rows]) -> bytes:
    """A worksheet for each table, with the effects first. No text becomes a formula."""
    openpyxl = optional_module("openpyxl", "xlsx", "Writing xlsx files")
    frames = {"Effects": effects_frame, "ANOVA": anova_frame, "Strata": strata_frame}
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in ({title: _stacked(analyses, frame) for title, frame in frames.items()} | dict(more)).items():
        page, grid = book.create_sheet(title), _as_grid(rows)
        page.freeze_panes = "A2"
        for place, values in enumerate(zip(*grid, strict=True), 1):
            check_for_xlsx({values[0]: list(values[1:])})
            longest = max(len(value) if isinstance(value, str) else 10 for value in values)
            page.column_dimensions[openpyxl.utils.get_column_letter(place)].width = min(longest + 3, 100)
            for line, value in enumerate(values, 1):
                cell = page.cell(line, place, value)
                cell.data_type = "s" if isinstance(value, str) else cell.data_type
            page.cell(1, place).font = openpyxl.styles.Font(bold=True)
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def _stacked(analyses: Sequence[Results], frame: Any) -> Rows:
    return [{"response": results.response, **row} for results in analyses for row in rows_of(frame(results))]


def _as_grid(rows: Rows) -> list[tuple[Any, ...]]:
    headings = tuple(dict.fromkeys(heading for row in rows for heading in row))
    return [headings, *(tuple(map(row.get, headings)) for row in rows)]


def rows_of(table: pd.DataFrame, with_index: bool = True) -> Rows:
    records = (table.reset_index() if with_index else table).to_dict("records")
    return [{str(key): _plain(value) for key, value in row.items()} for row in records]


def _plain(value: Any) -> Any:
    return None if isinstance(value, float) and not math.isfinite(value) else value
