"""The model's coefficients in the user's own terms: as named contrasts, as an equation, and for statsmodels.

The fit takes a factor's levels as equally spaced. Here they get their amounts, if they are numbers.
"""

from itertools import product
from typing import Any, NamedTuple

import numpy as np

from .._model.errors import optional_module
from .._model.factors import Factors, measures, quoted
from .._model.linear import independent
from .._model.runs import Floats
from ..search.tables.block_removal import indicators
from ..search.tables.model_matrix import polynomial_contrasts
from ..search.tables.terms import Term
from .fitting import Fitted
from .logistic import as_statsmodels
from .matrix import Source, SourceKind

_DEGREES = ("linear", "quadratic", "cubic", "quartic")
_MOST_NUMBERS = 10_000_000  # in the columns for blocks; statsmodels holds several copies


class Contrasts(NamedTuple):
    names: list[str]
    weights: Floats  # a row per name, on the model's columns for the term; it gives half of the effect


def amounts(factors: Factors, factor: int) -> Floats | None:
    """The levels as different numbers of one unit, or None if they are labels."""
    if not factors.is_numeric(factor):
        return None
    return np.array([float(amount.number) for amount in measures(factors.levels[factor])])


def coded_amounts(numbers: Floats) -> Floats:
    """From -1 at the least to +1 at the greatest."""
    return 2 * (numbers - numbers.min()) / np.ptp(numbers) - 1


def amount_at(factors: Factors, factor: int, settings: Floats) -> Floats:
    """Coded settings of a numeric factor in its own units."""
    numbers = amounts(factors, factor)
    assert numbers is not None
    if len(numbers) > 2:
        return np.interp(settings, factors.codes(factor), numbers)
    return numbers[0] + (settings + 1) / 2 * (numbers[1] - numbers[0])


def reported_contrasts(factors: Factors, term: Term) -> Contrasts:
    if term.is_square:
        return Contrasts([factors.term_name(term)], np.ones((1, 1)))
    parts = [_of_factor(factors, factor) for factor in term.factors]
    names = [":".join(names) for names in product(*(part.names for part in parts))]
    return Contrasts(names, products_of([part.weights for part in parts]))


def products_of(parts: list[Floats]) -> Floats:
    """From a matrix for each factor of a term to one for the term. The last factor changes fastest."""
    whole = np.ones((1, 1))
    for part in parts:
        whole = np.asarray(np.kron(whole, part), np.float64)
    return whole


def _of_factor(factors: Factors, factor: int) -> Contrasts:
    """Polynomials for numbers, each spanning 2 as the contrast of two levels does; otherwise less the first level."""
    name, levels = quoted(factors.names[factor]), factors.levels[factor]
    count = len(levels)
    if count == 2:
        return Contrasts([name], np.ones((1, 1)))
    if (numbers := amounts(factors, factor)) is None:
        of_means = (np.eye(count)[1:] - np.eye(count)[0]) / 2
        return Contrasts([f"{name}[{level}]" for level in levels[1:]], of_means @ polynomial_contrasts(count))
    basis, triangle = np.linalg.qr(np.polynomial.legendre.legvander(coded_amounts(numbers), count - 1))
    polynomials = (basis * np.sign(np.diag(triangle)))[:, 1:]
    of_means = (polynomials * np.ptp(polynomials, axis=0) / 2).T
    degrees = [*_DEGREES, *(f"degree {degree}" for degree in range(len(_DEGREES) + 1, count))][: count - 1]
    return Contrasts([f"{name}[{degree}]" for degree in degrees], of_means @ polynomial_contrasts(count))


def contrasts_at(factors: Factors, settings: Floats) -> Floats:
    """A column per contrast of each factor. A setting of NaN averages over the factor's levels."""
    parts = [_at(factors, factor, np.nan_to_num(column)) for factor, column in enumerate(settings.T)]
    return np.hstack([part * ~np.isnan(column)[:, None] for part, column in zip(parts, settings.T, strict=True)])


def _at(factors: Factors, factor: int, settings: Floats) -> Floats:
    """Between more than two levels, the response follows the polynomial through their means."""
    count = factors.n_levels[factor]
    if count == 2:
        return settings[:, None]
    numbers = amounts(factors, factor)
    if numbers is None or (settings == settings.round().clip(0, count - 1)).all():
        return polynomial_contrasts(count)[settings.astype(np.intp)]
    coded = coded_amounts(numbers)
    below = np.floor(settings).clip(0, count - 2).astype(np.intp)
    positions = coded[below] + (settings - below) * (coded[below + 1] - coded[below])
    powers = np.polynomial.legendre.legvander
    return powers(positions, count - 1) @ np.linalg.solve(powers(coded, count - 1), polynomial_contrasts(count))


Equation = dict[str, float]  # the coefficient of each product; "" names the constant


class _Variables(NamedTuple):
    """What a factor is written as. The first name is empty, and stands for the constant 1."""

    names: list[str]
    of_contrasts: Floats  # a row per name, and a column per contrast of the model


def equation(fitted: Fitted, is_coded: bool) -> Equation:
    """For the average block. It gives the predictions, but for the curvature at the centre."""
    matrix, coefficients = fitted.matrix, fitted.estimates.coefficients
    variables = [_variables(fitted.factors, factor, is_coded) for factor in range(len(fitted.factors.names))]
    # A product is keyed by its variables, each as a factor and a place among that factor's names.
    sums: dict[tuple[tuple[int, int], ...], float] = {(): float(coefficients[-1])}
    for term, source in matrix.source_of.items():
        in_products = matrix.reduced(term, products_of([variables[factor].of_contrasts for factor in term]))
        choices = product(*([(factor, place) for place in range(len(variables[factor].names))] for factor in term))
        for choice, value in zip(choices, (in_products @ coefficients[source.places]).tolist(), strict=True):
            if value:
                key = tuple((factor, place) for factor, place in choice if place)
                sums[key] = sums.get(key, 0) + value
    keys = sorted(sums, key=lambda key: (len(key), [factor for factor, _ in key], key))
    found = {_product_name([variables[factor].names[place] for factor, place in key]): sums[key] for key in keys}
    for source in matrix.of_kind(SourceKind.COVARIATE):
        values = fitted.data.covariates[source.name]
        found[quoted(source.name)] = slope = float(coefficients[source.places.start] / values.std())
        found[""] -= slope * float(values.mean())
    return found


def _product_name(names: list[str]) -> str:
    return f"{names[0]}^2" if len(names) == 2 and names[0] == names[1] else "*".join(names)


def _variables(factors: Factors, factor: int, is_coded: bool) -> _Variables:
    """Powers for numbers. For labels, a variable that is 1 at each level but the first, or -1 and +1 if coded."""
    name, levels = quoted(factors.names[factor]), factors.levels[factor]
    count, numbers = len(levels), amounts(factors, factor)
    if is_coded and count == 2:
        return _Variables(["", name], np.array([[0.0], [1.0]]))
    if numbers is None:
        names = ["", *(f"[{name}={level}]" for level in levels[1:])]
        at_levels = np.column_stack([np.ones(count), np.eye(count)[:, 1:]])
    else:
        names = ["", name, *(f"{name}^{power}" for power in range(2, count))]
        at_levels = np.vander(coded_amounts(numbers) if is_coded else numbers, increasing=True)
    sizes = np.abs(at_levels).max(axis=0)
    weights = np.linalg.solve(at_levels / sizes, polynomial_contrasts(count))
    return _Variables(names, np.where(np.abs(weights) > 1e-13, weights, 0) / sizes[:, None])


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
    if fitted.logistic:
        return as_statsmodels(fitted.logistic.fit, values, columns)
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
    if source.kind is SourceKind.COVARIATE:
        return {fitted.unused(source.name): columns[:, 0] * fitted.data.covariates[source.name].std()}
    if source.kind is SourceKind.CURVATURE:
        return {fitted.unused("Curvature"): columns[:, 0]}
    if source.kind is SourceKind.FREED:
        own = [other for other in fitted.matrix.of_kind(SourceKind.FREED) if other.term == source.term]
        number = f" {own.index(source) + 1}" if len(own) > 1 else ""
        return {fitted.unused(f"{fitted.name(source.term)} at centre{number}"): columns[:, 0]}
    if source.term in fitted.model.incomplete:
        return {f"{fitted.name(source.term)}[{place + 1}]": column for place, column in enumerate(columns.T)}
    names, weights = reported_contrasts(fitted.factors, source.term)
    return dict(zip(names, (columns @ np.linalg.inv(weights)).T, strict=True))


def _independent(columns: dict[str, Floats]) -> dict[str, Floats]:
    """Without those that the columns before them span, as the units of one stratum span those of another."""
    names, matrix = list(columns), np.column_stack(list(columns.values()))
    matrix /= np.linalg.norm(matrix, axis=0).clip(1e-300)  # a covariate may be of any size
    return {names[place]: columns[names[place]] for place in independent(matrix.T @ matrix, len(matrix))}
