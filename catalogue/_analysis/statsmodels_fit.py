"""The fit within blocks again, as an object of statsmodels."""

from typing import Any

import numpy as np

from .._model.errors import optional_module
from .._model.runs import Floats
from ..search.tables.block_removal import indicators
from .fitted_runs import reported_contrasts
from .fitting import Fitted
from .matrix import Kind, Source

_MOST_NUMBERS = 10_000_000  # in the columns for blocks; statsmodels holds several copies


def statsmodels_fit(fitted: Fitted, response: str, rows: Any) -> Any:
    """Blocks are contrasts that sum to zero. If they are too many, their effects are taken from the results instead."""
    import pandas as pd

    within, results = fitted.matrix.within, fitted.data.response
    terms = _terms(fitted)
    is_absorbed = len(results) * within.blocks.rank > _MOST_NUMBERS and not fitted.is_logistic
    named = {fitted.unused("Intercept"): np.ones(len(results))} | ({} if is_absorbed else _blocks(fitted)) | terms
    if not is_absorbed and within.error_df > len(results) - len(named):
        named = _independent(named)
    if is_absorbed:
        blocks = within.blocks
        named |= {name: blocks.take_out(column) + blocks.average @ column for name, column in terms.items()}
        results = blocks.take_out(results) + blocks.average @ results
    columns, values = pd.DataFrame(named, index=rows), pd.Series(results, index=rows, name=response)
    if fitted.data.trials is not None:
        glm = optional_module("statsmodels.genmod.api", "analysis", "The analysis")
        return glm.GLM(values, columns, glm.families.Binomial(), var_weights=fitted.data.trials).fit()
    module = optional_module("statsmodels.regression.linear_model", "analysis", "The analysis")
    model = module.OLS(values, columns, hasconst=True)
    if is_absorbed:
        model.df_resid = within.error_df
    return model.fit()


def _blocks(fitted: Fitted) -> dict[str, Floats]:
    runs, blocks = fitted.runs, fitted.matrix.within.blocks
    if len(blocks.sizes) == blocks.rank:
        named = [("Whole plot" if runs.random else "Block", blocks.labels)]
    else:
        named = [(stratum.name, stratum.labels) for stratum in runs.strata]
    columns: dict[str, Floats] = {}
    for name, labels in named:
        units = indicators(labels)
        columns |= {fitted.unused(f"{name} {unit + 1}"): units[:, unit] - units[:, -1] for unit in range(labels.max())}
    return columns


def _terms(fitted: Fitted) -> dict[str, Floats]:
    matrix = fitted.matrix
    columns: dict[str, Floats] = {}
    for source in matrix.sources:
        if source.stratum == len(fitted.runs.random):
            columns |= _named(fitted, source, matrix.columns[:, source.places])
    return columns


def _named(fitted: Fitted, source: Source, columns: Floats) -> dict[str, Floats]:
    """With the coefficients that the table of effects reports."""
    if source.kind is Kind.COVARIATE:
        return {fitted.unused(source.name): columns[:, 0] * fitted.data.covariates[source.name].std()}
    if source.kind is Kind.CURVATURE:
        return {fitted.unused("Curvature"): columns[:, 0]}
    if source.kind is Kind.FREED:
        own = [other for other in fitted.matrix.of_kind(Kind.FREED) if other.term == source.term]
        number = f" {own.index(source) + 1}" if len(own) > 1 else ""
        return {fitted.unused(f"{fitted.name(source.term)} at centre{number}"): columns[:, 0]}
    if source.term in fitted.model.incomplete:
        return {f"{fitted.name(source.term)}[{place + 1}]": column for place, column in enumerate(columns.T)}
    names, weights = reported_contrasts(fitted.factors, source.term)
    return dict(zip(names, (columns @ np.linalg.inv(weights)).T, strict=True))


def _independent(columns: dict[str, Floats]) -> dict[str, Floats]:
    """Without those that the columns before them span, as the units of one stratum span those of another."""
    kept: dict[str, Floats] = {}
    basis = np.zeros((len(next(iter(columns.values()))), 0))
    for name, column in columns.items():
        left = column - basis @ (basis.T @ column)
        if left @ left > 1e-9:
            kept[name] = column
            basis = np.column_stack([basis, left / np.linalg.norm(left)])
    return kept
