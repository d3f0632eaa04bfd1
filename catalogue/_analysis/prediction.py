"""Predict the response, averaged over blocks: at given settings, and as adjusted means with Tukey's comparisons."""

from itertools import combinations, product
from typing import NamedTuple

import numpy as np

from .._model.linear import model_columns
from .._model.runs import Floats, Marks, Runs
from .._model.sizes import listing
from ..search.tables.terms import Term, factors_in, in_order
from .cautions import some
from .coefficients import amounts, contrasts_at
from .distributions import (
    critical_t,
    p_of_f,
    p_of_range,
)
from .fitting import Fitted
from .goal_search import Region
from .judging import Judged
from .matrix import SourceKind, split_by_term
from .transforms import Transform

_JUST_OUTSIDE = 0.01  # in coded units; rounding moves a setting less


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
    if centre is not None and (curvature := matrix.of_kind(SourceKind.CURVATURE)):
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


def slope_weights(fitted: Fitted, row: Floats, factors: list[int]) -> Floats:
    """The weights of the slope in each of some factors, at one row of settings. For a quadratic, any step is exact."""
    steps = np.eye(len(row))[factors]
    return (weights_at(fitted, row + steps) - weights_at(fitted, row - steps)) / 2


def is_significant(fitted: Fitted, rows: Floats, alpha: float) -> Marks:
    """Marks the sums of coefficients that differ from 0. One without a test counts unless it is 0."""
    variances, df = fitted.estimates.spread(rows)
    margins = np.nan_to_num(critical_t(df, alpha) * np.sqrt(variances))
    return np.abs(rows @ fitted.estimates.coefficients) > np.maximum(margins, fitted.rounding)


def p_of_all(fitted: Fitted, terms: list[Term]) -> float:
    """That all of some terms are 0. It pools their own tests, which is rough where they are correlated."""
    tests = list(map(fitted.test, terms))
    df = sum(test.df for test in tests)
    return p_of_f(sum(test.f * test.df for test in tests) / df, df, min(test.error_df for test in tests))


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
    return any(fitted.tests[source].p < judged.alpha for source in fitted.matrix.of_kind(SourceKind.CURVATURE))


def doubts(judged: Judged, settings: Floats, lost: tuple[Term, ...]) -> list[str]:
    """Reasons to distrust predictions. `settings` holds no centre points."""
    fitted = judged.fitted
    used = sorted(factors_in(fitted.model.terms))
    curved = sorted(factors_in(judged.active).intersection(fitted.runs.quadratic))
    found = []
    if outside := [fitted.factors.names[factor] for factor in used if _is_outside(fitted, factor, settings[:, factor])]:
        found.append(f"The setting of {listing(outside)} lies outside the levels that were run.")
    elif curved and (Region.of(fitted.runs, curved).depth(settings) < -_JUST_OUTSIDE).any():
        found.append("The settings lie farther from the centre than any run, so the surface is extrapolated.")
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


class Means(NamedTuple):
    """An entry for each combination of the term's levels, with the last factor changing fastest."""

    mean: Floats
    std_error: Floats
    df: Floats
    mean_low: Floats
    mean_high: Floats

    def undone(self, transform: Transform | None) -> "Means":
        """In the original units, but for the standard error."""
        if transform is None:
            return self
        return Means(transform.undo(self.mean), *self[1:3], *transform.undo_limits(self.mean_low, self.mean_high))


class TukeyComparisons(NamedTuple):
    pairs: list[tuple[int, int]]  # a level's number, and that of the earlier level which is taken from it
    difference: Floats
    std_error: Floats
    df: Floats
    t: Floats
    p: Floats


def cells(fitted: Fitted, term: Term, with_middles: bool = False) -> Floats:
    """Settings for each combination of the term's levels, which average over all other factors.

    A quadratic factor is at its low and high, or `with_middles` at all its levels.
    """
    codes_of = fitted.factors.settings if with_middles else fitted.factors.codes
    codes = np.array(list(product(*map(codes_of, term.factors))), np.float64)
    settings = np.full((len(codes), len(fitted.factors.names)), np.nan)
    settings[:, term.factors] = codes
    return settings


def adjusted_means(fitted: Fitted, term: Term, alpha: float, with_middles: bool = False) -> Means:
    """All levels of the other factors count alike, and so do all blocks. NaN for a cell that is empty."""
    settings = cells(fitted, term, with_middles)
    rows = weights_at(fitted, settings)
    variances, df = fitted.estimates.spread(rows)
    known = np.where(_is_known(fitted, term, settings), 1, np.nan)
    means, errors = known * (rows @ fitted.estimates.coefficients), known * np.sqrt(variances)
    reach = critical_t(df, alpha) * errors
    return Means(means, errors, known * df, means - reach, means + reach)


def interaction_effects(fitted: Fitted, term: Term) -> Floats:
    """What the term adds in each cell to what its margins predict."""
    columns = fitted.matrix.reduced(term, columns_at(fitted, [term], cells(fitted, term))[term])
    return columns @ fitted.estimates.coefficients[fitted.matrix.source_of[term].places]


def _is_known(fitted: Fitted, term: Term, settings: Floats) -> np.ndarray:
    known = np.ones(len(settings), bool)
    for part in fitted.model.incomplete:
        if part.is_within(term.factors) and (seen := is_seen(fitted, part, settings)).any():
            known &= seen
    return known


def comparisons(fitted: Fitted, term: Term) -> TukeyComparisons:
    """Of a factor's levels or an interaction's cells. Where the standard errors differ, this is Tukey-Kramer."""
    settings = cells(fitted, term)
    levels = np.flatnonzero(_is_known(fitted, term, settings)).tolist()
    pairs = [(later, earlier) for earlier, later in combinations(levels, 2)]
    of_means = weights_at(fitted, settings)
    rows = np.array([of_means[later] - of_means[earlier] for later, earlier in pairs])
    source = fitted.matrix.source_of.get(term) if term.is_main else None
    estimates = fitted.estimates_for(source) if source else fitted.estimates
    differences, (variances, df) = rows @ estimates.coefficients, estimates.spread(rows)
    t = differences / np.sqrt(variances)
    p = np.array([p_of_range(abs(ratio), len(levels), own) for ratio, own in zip(t, df, strict=True)])
    return TukeyComparisons(pairs, differences, np.sqrt(variances), df, t, p)
