"""The runs of a sheet as the analysis takes them: true settings, and every stratum that has an error of its own.

What a factor's levels mean: their amounts, the contrasts that are reported, and the contrasts at any setting.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations, product
from typing import NamedTuple

import numpy as np

from .._model.factors import CATEGORICAL, Factors, measure, quoted, scale
from .._model.observed import Observed, Role
from .._model.runs import Floats, Runs, Stratum, combined
from ..search.tables.model_matrix import polynomial_contrasts
from ..search.tables.terms import Term
from .fittable_terms import NothingToFit, choose_terms
from .matrix import Matrix


def runs_to_analyse(sheet: Observed, terms: Sequence[Term]) -> tuple[Runs, tuple[int, ...]]:
    """With the factors, if any, that make whole plots of what the sheet calls blocks."""
    runs = replace(sheet.plan.table, settings=_true_settings(sheet))
    if runs.random or not runs.strata:
        return _with_cells(runs), ()
    split = runs.grouped_by([stratum._replace(held=_constant_in(stratum, runs)) for stratum in runs.strata])
    if not split.random:
        return runs, ()
    split = with_results(_with_cells(_in_replicates(split, sheet)), slice(None))
    try:
        model = choose_terms(split, terms)
    except NothingToFit:
        return runs, ()
    matrix, outside = Matrix(model, {}), len(split.random)
    places = {term.factor: model.stratum_of[term] for term in model.terms if term.is_main}
    tested = tuple(factor for factor, place in places.items() if place < outside and matrix.error_df(place))
    return (split, tested) if tested else (runs, ())


def with_results(runs: Runs, done: np.ndarray | slice) -> Runs:
    """Some of the runs, without the strata that no longer group them. Outer random strata come first."""
    runs = runs.chosen(done)
    fixed = [stratum for stratum in runs.fixed if stratum.n_units > 1]
    random: list[Stratum] = []
    for stratum in runs.random:
        is_known = any(stratum.is_within(other) and other.is_within(stratum) for other in [*fixed, *random])
        if 1 < stratum.n_units < len(runs) and not is_known:
            random.append(stratum)
    depth = [sum(map(stratum.is_within, random)) for stratum in random]
    return runs.grouped_by([*fixed, *(random[place] for place in np.argsort(depth, kind="stable"))])


def _with_cells(runs: Runs) -> Runs:
    """Where strips cross, the runs in one crossing have more in common than the two strips."""
    strata = list(runs.strata)
    for one, other in combinations(runs.random, 2):
        if not one.is_within(other) and not other.is_within(one):
            held = tuple(sorted({*one.held, *other.held}))
            strata.append(Stratum(f"{one.name}:{other.name}", combined([one.labels, other.labels]), held))
    return runs.grouped_by(strata)


def _constant_in(stratum: Stratum, runs: Runs) -> tuple[int, ...]:
    """The factors that change only between its units."""
    levels, labels = runs.corners.level_numbers(), stratum.labels[~runs.centre]
    one_of_unit = np.zeros((stratum.labels.max() + 1, levels.shape[1]), levels.dtype)
    one_of_unit[labels] = levels
    is_constant = (levels == one_of_unit[labels]).all(axis=0) & (np.ptp(levels, axis=0) > 0)
    return tuple(np.flatnonzero(is_constant).tolist())


def _in_replicates(runs: Runs, sheet: Observed) -> Runs:
    """Replicates that hold several whole plots each are their blocks."""
    if runs.fixed:
        return runs
    for replicates in replicates_in(sheet):
        if all(stratum.is_within(replicates) for stratum in runs.strata):
            return runs.grouped_by([replicates, *runs.strata])
    return runs


def replicates_in(sheet: Observed) -> list[Stratum]:
    """A grouping for each column that numbers replicates."""
    return [
        Stratum(heading, np.unique([cell.strip() for cell in sheet.table[heading]], return_inverse=True)[1])
        for heading, role in sheet.roles.items()
        if role is Role.REPLICATE
    ]


def _true_settings(sheet: Observed) -> Floats:
    """Codes a centre that is not midway by its value. As 0, it would turn a straight line into curvature."""
    settings = sheet.settings.astype(np.float64)
    for factor, levels in enumerate(sheet.factors.levels):
        centre = sheet.factors.centre(factor)
        if centre is not None and (ends := scale(levels)) and (middle := measure(centre)) is not None:
            low, high = ends[0].number, ends[1].number
            is_central = sheet.centre & (settings[:, factor] == 0)
            settings[is_central, factor] = (2 * middle.number - low - high) / (high - low)
    return settings


_DEGREES = ("linear", "quadratic", "cubic", "quartic")


class Contrasts(NamedTuple):
    names: list[str]
    weights: Floats  # a row per name, on the model's columns for the term; it gives half of the effect


def amounts(factors: Factors, factor: int) -> Floats | None:
    """The levels as different numbers of one unit, or None if they are labels."""
    found = [found for level in factors.levels[factor] if (found := measure(level))]
    numbers = np.array([float(amount.number) for amount in found])
    is_declared = bool(factors.centres) and factors.centres[factor] is CATEGORICAL
    has_one_unit = len({amount.unit for amount in found if amount.number or amount.unit}) <= 1
    return numbers if len(set(numbers)) == factors.n_levels[factor] and has_one_unit and not is_declared else None


def coded_amounts(numbers: Floats) -> Floats:
    """From -1 at the least to +1 at the greatest."""
    return 2 * (numbers - numbers.min()) / np.ptp(numbers) - 1


def reported_contrasts(factors: Factors, term: Term) -> Contrasts:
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
