"""Predict the response at given settings, averaged over blocks.

How much of the variation a model explains, and the model as an equation.
"""

import math
from itertools import product
from typing import NamedTuple

import numpy as np

from .._model.contrasts import model_columns
from .._model.factors import Factors, quoted
from .._model.runs import Floats, Marks, Runs
from .._model.sizes import listing
from ..search.tables.model_matrix import polynomial_contrasts
from ..search.tables.terms import Term, factors_in, in_order
from .cautions import some
from .estimates import critical_t
from .fitted_runs import amounts, coded_amounts, contrasts_at, products_of
from .fitting import Fitted
from .judging import Judged
from .matrix import Kind, split_by_term
from .transforms import Transform


class Predicted(NamedTuple):
    predicted: Floats
    mean_low: Floats
    mean_high: Floats
    run_low: Floats
    run_high: Floats

    def undone(self, transform: Transform | None) -> "Predicted":
        """In the original units."""
        if transform is None:
            return self
        of_mean = transform.undo_limits(self.mean_low, self.mean_high)
        return Predicted(transform.undo(self.predicted), *of_mean, *transform.undo_limits(self.run_low, self.run_high))


def columns_at(fitted: Fitted, terms: list[Term] | tuple[Term, ...], settings: Floats) -> dict[Term, Floats]:
    """All the columns of each term. `settings` is coded, and NaN averages over a factor's levels."""
    contrasts, no_centre = contrasts_at(fitted.factors, settings), np.zeros(len(settings), bool)
    columns = model_columns(fitted.runs, terms)._replace(contrasts=contrasts, centre=no_centre)
    return split_by_term(columns.matrix(), terms, fitted.runs)


def weights_at(fitted: Fitted, settings: Floats, centre: Marks | None = None) -> Floats:
    """A row of weights on the coefficients for each row of settings. `centre` marks those that take curvature.

    Terms that only centre points set free belong to the blocks, so they stay at 0.
    """
    matrix = fitted.matrix
    rows = np.zeros((len(settings), matrix.columns.shape[1] + 1))
    rows[:, -1] = 1
    for term, columns in columns_at(fitted, fitted.model.terms, settings).items():
        rows[:, matrix.source_of[term].places] = matrix.reduced(term, columns)
    if centre is not None and (curvature := matrix.of_kind(Kind.CURVATURE)):
        rows[:, curvature[0].places.start] = centre
    return rows


def predictions(fitted: Fitted, rows: Floats, alpha: float) -> Predicted:
    estimates = fitted.estimates
    predicted, limits = rows @ estimates.coefficients, []
    for new_run in (False, True):
        variances, df = estimates.spread(rows, new_run)
        reach = critical_t(df, alpha) * np.sqrt(variances)
        limits += [predicted - reach, predicted + reach]
    return Predicted(predicted, *limits)


def centre_of(runs: Runs) -> Floats:
    """Each factor's setting in the centre points, which need not be midway. NaN where it keeps to its levels."""
    if not runs.centre.any():
        return np.full(len(runs.n_levels), np.nan)
    is_central = (np.array(runs.n_levels) == 2) & (np.abs(runs.settings[runs.centre]) < 1).all(axis=0)
    return np.where(is_central, np.median(runs.settings[runs.centre], axis=0), np.nan)


def at_centre(fitted: Fitted, settings: Floats, used: Marks) -> Marks:
    """Marks the settings that are those of the sheet's centre points. Only the `used` factors count."""
    middle = centre_of(fitted.runs)
    counts = used & ~np.isnan(middle)
    return np.asarray(np.isclose(settings, middle, atol=1e-9)[:, counts].all(axis=1) & counts.any())


def is_curved(judged: Judged) -> bool:
    fitted = judged.fitted
    return any(fitted.tests[source].p < judged.alpha for source in fitted.matrix.of_kind(Kind.CURVATURE))


def doubts(judged: Judged, settings: Floats, lost: tuple[Term, ...]) -> list[str]:
    """Reasons to distrust predictions. `settings` holds no centre points."""
    fitted = judged.fitted
    used = sorted(factors_in(fitted.model.terms))
    found = []
    if outside := [fitted.factors.names[factor] for factor in used if _is_outside(fitted, factor, settings[:, factor])]:
        found.append(f"The setting of {listing(outside)} lies outside the levels that were run.")
    two_level = [factor for factor in used if fitted.runs.n_levels[factor] == 2]
    if (np.abs(settings[:, two_level]) < 1 - 1e-9).any() and is_curved(judged):
        found.append("The response is curved, but predictions between the levels follow a straight line.")
    if np.isnan([error.noise.sigma for error in fitted.errors]).any():
        found.append("There is no estimate of error, so the prediction has no intervals.")
    return [*found, *filter(None, [_about_aliases(judged, settings), _about_lost(fitted, settings, lost)])]


def _is_outside(fitted: Fitted, factor: int, settings: Floats) -> bool:
    run = fitted.runs.settings[:, factor]
    if fitted.runs.n_levels[factor] > 2 and amounts(fitted.factors, factor) is None:
        return not np.isin(settings, run).all()
    return bool(((settings < run.min() - 1e-9) | (settings > run.max() + 1e-9)).any())


def _about_aliases(judged: Judged, settings: Floats) -> str:
    """At settings like those that were run, aliases agree, and it does not matter which of them is real."""
    fitted, model = judged.fitted, judged.fitted.model
    single = [term for term in model.terms if model.linear.df[term] == 1]
    partial = {term: model.aliases.get(term, {}) for term in single}
    others = {other for weights in model.chains.values() for other in weights}.union(model.left_out)
    columns = columns_at(fitted, [*model.terms, *others], settings)
    taken_up = {other: np.zeros((len(settings), 1)) for other in others}
    for term, weights in partial.items():
        for other in others.intersection(weights):
            taken_up[other] += weights[other] * columns[term][:, :1]
    differing = {other for other in others if not np.allclose(columns[other], taken_up[other], atol=1e-6)}
    heads = [term for term in model.terms if differing.intersection(model.chains.get(term, ()))]
    heads.sort(key=lambda term: term not in judged.active)
    notes = []
    if heads:
        pairs = [(term, min(differing.intersection(model.chains[term]), key=in_order)) for term in heads]
        named = some([f"{fitted.name(term)} and not {fitted.name(other)}" for term, other in pairs], 3)
        notes.append(f"The prediction rests on aliased terms: it credits {named}. Confirm it by a run.")
    if left_out := sorted(differing.intersection(model.left_out), key=in_order):
        named = some(list(map(fitted.name, left_out)), 3)
        notes.append(f"The prediction takes {named} as 0, which these runs cannot tell from the terms that are fitted.")
    return " ".join(notes)


def _about_lost(fitted: Fitted, settings: Floats, lost: tuple[Term, ...]) -> str:
    """Terms that are lost to blocks, and the parts of terms that an empty cell hides."""
    columns = columns_at(fitted, [*lost, *fitted.model.incomplete], settings)
    notes = []
    if needed := [fitted.name(term) for term in lost if np.abs(columns[term]).max(initial=0) > 1e-9]:
        notes.append(f"The prediction takes {some(needed, 3)}, lost to blocks, as 0.")
    unseen = [term for term in fitted.model.incomplete if not is_seen(fitted, term, settings).all()]
    if unseen:
        named = some(list(map(fitted.name, unseen)), 3)
        notes.append(f"The prediction rests on a part of {named} that these runs cannot estimate, and takes it as 0.")
    return " ".join(notes)


def is_seen(fitted: Fitted, term: Term, settings: Floats) -> Marks:
    """For an incomplete term, marks the cells that were run. None counts if it is blocks that hide a part of it."""
    run = {tuple(row) for row in fitted.runs.corners.intended()[:, term.factors].tolist()}
    has_empty_cell = len(run) < np.prod([fitted.runs.n_levels[factor] for factor in term.factors])
    return np.array([has_empty_cell and tuple(row) in run for row in settings[:, term.factors].tolist()], bool)


Equation = dict[str, float]  # the coefficient of each product; "" names the constant


class Explained(NamedTuple):
    """Blocks and whole plots count as part of the model."""

    plain: float
    adjusted: float
    predicted: float  # from leaving out each run in turn


def r_squared(fitted: Fitted) -> Explained:
    error, response = fitted.errors[-1], fitted.data.response
    if fitted.is_logistic:
        return Explained(1 - error.sum_sq / fitted.null_deviance, math.nan, math.nan)
    total = float(np.sum((response - response.mean()) ** 2))
    adjusted = 1 - error.sum_sq / error.df / (total / (len(response) - 1)) if error.df else math.nan
    slack = 1 - fitted.matrix.within.leverages()
    predicted = 1 - float(np.sum((error.residuals / slack) ** 2)) / total if slack.min() > 1e-9 else math.nan
    return Explained(1 - error.sum_sq / total, adjusted, predicted)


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
        own = {factor: variables[factor] for factor in term.factors}
        of_contrasts = [own[factor].of_contrasts[:, term.contrasts(factor, fitted.runs.n_levels)] for factor in own]
        in_products = matrix.reduced(term, products_of(of_contrasts))
        choices = product(*([(factor, place) for place in range(len(own[factor].names))] for factor in own))
        for choice, value in zip(choices, (in_products @ coefficients[source.places]).tolist(), strict=True):
            if value:
                key = tuple((factor, place) for factor, place in choice if place)
                sums[key] = sums.get(key, 0) + value
    keys = sorted(sums, key=lambda key: (len(key), [factor for factor, _ in key], key))
    found = {"*".join(variables[factor].names[place] for factor, place in key): sums[key] for key in keys}
    for source in matrix.of_kind(Kind.COVARIATE):
        values = fitted.data.covariates[source.name]
        found[quoted(source.name)] = slope = float(coefficients[source.places.start] / values.std())
        found[""] -= slope * float(values.mean())
    return found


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
