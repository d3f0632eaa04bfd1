"""What a reader must know before trusting an analysis."""

from collections.abc import Iterable, Sequence
from itertools import product

import numpy as np

from .._model.runs import Labels, Stratum
from .._model.sizes import counted, listing
from ..search.tables.block_removal import Blocks
from ..search.tables.terms import Term, in_order
from .distributions import p_of_f
from .estimates import ByLikelihood
from .fittable_terms import Model
from .fitting import MOST_UNITS_FOR_REML, Fitted
from .judging import Judged, Yardstick
from .lenth import ALPHA, FEW_DF, LENTH, RESIDUAL, UNTESTABLE
from .matrix import Matrix, Regression, SourceKind
from .modelling import Chosen

_MOST_NAMED = 12


def some(items: Sequence[object], most: int = _MOST_NAMED) -> str:
    return listing(items if len(items) <= most else [*items[:most], f"{len(items) - most:,} more"])


def degrees(count: int) -> str:
    return f"{counted(count, 'degree')} of freedom"


def named(fitted: Fitted, terms: Iterable[Term], most: int = _MOST_NAMED) -> str:
    return some([fitted.name(term) for term in sorted(terms, key=in_order)], most)


def is_or_are(items: Sequence[object]) -> str:
    return "is" if len(items) == 1 else "are"


def error_name(fitted: Fitted, stratum: int) -> str:
    random = fitted.runs.random
    if stratum == len(random):
        return "error within whole plots" if len(random) == 1 else "error"
    return "whole-plot error" if len(random) == 1 else f"{random[stratum].name} error"


def about_blocks_as_plots(factors: Sequence[str]) -> str:
    return (
        f"{listing(factors)} {is_or_are(factors)} constant within every block, so the blocks are taken as the whole "
        "plots of a split plot. The whole-plot tests hold only if those settings were given to the blocks at random."
    )


def about_replicates(fitted: Fitted, heading: str, labels: Labels) -> list[str]:
    """Replicates that are not fitted, and differ by more than chance at a level that seldom raises a false alarm."""
    error = fitted.errors[-1]
    if fitted.is_logistic or not error.sum_sq:
        return []
    blocks = Blocks([*fitted.runs.strata, Stratum(heading, labels)], len(labels))
    beside = Regression(fitted.matrix.columns, blocks)
    gained, left = error.df - beside.error_df, float(np.sum(beside.residuals(fitted.data.response) ** 2))
    if gained < 1 or beside.error_df < 1:
        return []
    ratio = max(error.sum_sq - left, 0) / gained / max(left / beside.error_df, 1e-12 * error.sum_sq)
    if p_of_f(ratio, gained, beside.error_df) >= ALPHA / 5:
        return []
    return [
        f"The replicates in {heading} clearly differ. They make up {1 - left / error.sum_sq:.0%} of the error, which "
        "may hide real effects. Take them as blocks with --block (block=)."
    ]


def about_missing_runs(missing: Sequence[int], numbered: bool, fitted: Fitted, whole: Model) -> str:
    """`whole` is the model that the sheet would fit with every result."""
    one = len(missing) == 1
    runs = f"{'Run' if one else 'Runs'} {some(missing, 40)}{'' if numbered else ' (counting rows)'}"
    now, before = Matrix(fitted.model, {}) if fitted.data.covariates else fitted.matrix, Matrix(whole, {})
    costs, count = [], len(fitted.runs.random)
    for stratum in reversed(range(count + 1)) if count == len(whole.runs.random) else ():
        if (lost := before.error_df(stratum) - now.error_df(stratum)) > 0:
            df, label = fitted.errors[stratum].df, "error" if stratum == count else error_name(fitted, stratum)
            costs.append(f"{label} has {degrees(df)} instead of {df + lost}")
    if gone := set(whole.terms).difference(fitted.model.terms):
        costs.append(f"{named(fitted, gone)} can no longer be told from blocks or other terms")
    if (growth := _growth_of_standard_errors(now, before)) >= 0.005:
        costs.append(f"standard errors are up to {growth:.0%} larger")
    cost = f" As a result, {'; '.join(costs)}." if costs else " That costs the estimates nothing."
    lack = "no result, or no value of a covariate," if fitted.data.covariates else "no result"
    return f"{runs} {'has' if one else 'have'} {lack} and {is_or_are(missing)} left out.{cost}"


def _growth_of_standard_errors(now: Matrix, before: Matrix) -> float:
    def variance(matrix: Matrix, term: Term) -> float:
        places = matrix.source_of[term].places
        regression = matrix.within if matrix.within.is_estimable[places].all() else matrix.plain
        return float(regression.unscaled[places, places].mean())

    ratios = (variance(now, term) / variance(before, term) for term in now.source_of if term in before.source_of)
    return float(np.sqrt(max(ratios, default=1))) - 1


def about_fit(chosen: Chosen, run_numbers: Labels) -> list[str]:
    fitted = chosen.judged.fitted
    notes = (
        _about_selection(chosen),
        "" if chosen.reduced_from else _about_left_out(fitted),
        _about_incomplete(fitted),
        _about_lost_factors(fitted),
        _about_aliased_factors(fitted),
        _about_curvature(fitted),
        _about_covariates(fitted),
        *map(_about_error, reversed(chosen.judged.yardsticks)),
        _about_disputed(chosen.reduced_from or chosen.judged),
        _about_reml(chosen.judged),
        _about_outlier(fitted, run_numbers),
    )
    return [note for note in notes if note]


def _about_selection(chosen: Chosen) -> str:
    if wanting := chosen.wanting:
        return (
            f"The model lacks {named(chosen.judged.fitted, wanting, 6)}, which {is_or_are(wanting)} too large to be "
            "noise. That inflates the error, and may hide other effects. Add to --terms (terms=)."
        )
    if not chosen.reduced_from:
        return ""
    whole = chosen.reduced_from.fitted.model
    tangled = " Terms that were left out may bias them." if whole.is_partly_aliased or whole.left_out else ""
    return f"The terms were chosen from these same results, so their p values and limits are optimistic.{tangled}"


def _about_left_out(fitted: Fitted) -> str:
    """Partial aliasing is named here, once. The table of effects has its weights."""
    model = fitted.model
    if left_out := model.left_out:
        return (
            f"These runs cannot fit and test the whole model, so {named(fitted, left_out, 6)} {is_or_are(left_out)} "
            "left out and taken as 0. One that is real would bias the effects, or inflate the error."
        )
    partial = [
        (abs(weight), other)
        for term, weights in model.aliases.items()
        for other, weight in weights.items()
        if other not in model.chains.get(term, ())
    ]
    if not partial:
        return ""
    return (
        f"The effects are partly aliased with {named(fitted, {other for _, other in partial}, 4)}, which the model "
        f"takes as 0: an effect takes up at most {max(partial)[0]:.2g} of any one."
    )


def _about_incomplete(fitted: Fitted) -> str:
    notes = []
    for term in fitted.model.incomplete[:3]:
        kept, full = fitted.model.linear.df[term], term.df(fitted.runs.n_levels)
        run = {tuple(row) for row in fitted.runs.corners.level_numbers()[:, term.factors].tolist()}
        every_cell = product(*(range(fitted.runs.n_levels[factor]) for factor in term.factors))
        empty = [cell for cell in every_cell if cell not in run]
        cells = some([cell_name(fitted, term, cell) for cell in empty], 3) if empty else ""
        cause = f"there is no result for {cells}" if empty else "blocks or other interactions take the rest"
        notes.append(f"{fitted.name(term)} is only partly estimable, with {kept} of its {degrees(full)}: {cause}.")
    if rest := fitted.model.incomplete[3:]:
        notes.append(f"So {is_or_are(rest)} {named(fitted, rest)}.")
    return " ".join([*notes, "Tests and means take the missing part as 0."]) if notes else ""


def cell_name(fitted: Fitted, term: Term, cell: Iterable[int]) -> str:
    names, levels = fitted.factors.names, fitted.factors.levels
    settings = zip(term.factors, cell, strict=True)
    return " & ".join(f"{names[factor]}={levels[factor][level]}" for factor, level in settings)


def _about_lost_factors(fitted: Fitted) -> str:
    lost = [term for term in fitted.model.lost if term.is_main]
    if not lost:
        return ""
    where = "within every block" if fitted.runs.strata else "in the runs that have a result"
    return f"{named(fitted, lost)} {is_or_are(lost)} constant {where}, and so untestable."


def _about_aliased_factors(fitted: Fitted) -> str:
    aliased = [term for term in fitted.model.chains if term.is_main]
    if not aliased:
        return ""
    return (
        f"The main effect{'s' if len(aliased) > 1 else ''} of {named(fitted, aliased)} {is_or_are(aliased)} aliased: "
        "each figure is the sum of the term and its aliases."
    )


def _about_curvature(fitted: Fitted) -> str:
    if not fitted.runs.centre.any() or fitted.matrix.of_kind(SourceKind.CURVATURE):
        return ""
    return "The centre points lie in blocks of their own, so curvature cannot be tested."


def _about_covariates(fitted: Fitted) -> str:
    kept = {source.name for source in fitted.matrix.of_kind(SourceKind.COVARIATE)}
    if not (dropped := [name for name in fitted.data.covariates if name not in kept]):
        return ""
    covariates = "covariates" if len(dropped) > 1 else "covariate"
    return (
        f"The {covariates} {listing(dropped)} {is_or_are(dropped)} left out: the blocks and "
        "the terms leave nothing of it to fit. Fit fewer terms with --terms (terms=)."
    )


def _about_error(yardstick: Yardstick) -> str:
    fitted, stratum = yardstick.fitted, yardstick.stratum
    if estimates := fitted.logistic:
        return _about_logistic(estimates)
    terms, (_, df, noise), error = fitted.terms_in(stratum), fitted.errors[stratum], error_name(fitted, stratum)
    if noise.source == LENTH:
        places = [place for term in terms for place in fitted.matrix.source_of[term].places]
        are_correlated = np.abs(np.triu(fitted.matrix.plain.unscaled[np.ix_(places, places)], 1)).max() > 1e-9
        rough = " The estimates are correlated, so its p-values are rough." if are_correlated else ""
        return (
            f"No degrees of freedom are left for {error}, so the tests use Lenth's method, which takes the smaller "
            f"effects to be noise. That holds only if most terms have no effect.{rough}"
        )
    if yardstick.lenth_leads and yardstick.lenth:
        return (
            f"Only {degrees(df)} {'is' if df == 1 else 'are'} left for {error}, so the findings use Lenth's method "
            f"over all {yardstick.lenth.n_contrasts} contrasts. That holds only if most of them have no effect."
        )
    if stratum < len(fitted.runs.random):
        return _about_units(fitted, stratum, terms)
    if noise.source == UNTESTABLE and df:
        return f"The model fits the results exactly, which leaves no {error} to test against. Check the results."
    if noise.source == UNTESTABLE:
        return (
            f"No degrees of freedom are left for {error}, and Lenth's method needs three effects or more, most of "
            "them other than 0, so those effects are untestable. Replicate, or fit fewer terms with --terms (terms=)."
        )
    weak = f"Only {degrees(df)} {'is' if df == 1 else 'are'} left for {error}, so the tests are weak."
    return weak if df <= FEW_DF else ""


def _about_disputed(judged: Judged) -> str:
    if not (terms := judged.disputed):
        return ""
    return (
        f"Lenth's method may be blind here: the small error alone would call {named(judged.fitted, terms, 6)} "
        "significant. Either many effects are real, or the error is small by chance. A second replicate would tell."
    )


def _about_units(fitted: Fitted, stratum: int, terms: list[Term]) -> str:
    _, df, noise = fitted.errors[stratum]
    if not terms or (df > FEW_DF and noise.source != UNTESTABLE):
        return ""
    if noise.source != UNTESTABLE:
        return f"The {error_name(fitted, stratum)} has only {degrees(df)}, so it tests {named(fitted, terms)} weakly."
    random = fitted.runs.random
    units = "whole plots" if len(random) == 1 else f"units of {random[stratum].name}"
    cause = f"the model fits the {units} exactly" if df else "no degrees of freedom are left for their error"
    return (
        f"{named(fitted, terms)} {is_or_are(terms)} constant within {units} and untestable: {cause}. "
        f"To get a test, repeat the {units}."
    )


def _about_logistic(estimates: ByLikelihood) -> str:
    fit, notes = estimates.fit, []
    if fit.separated:
        notes.append(
            "At some settings the model can predict every success or failure, so the plain estimates are infinite. "
            "Firth's penalty keeps them finite; trust the findings more than the sizes and their limits."
        )
    if fit.overdispersed:
        notes.append(f"The counts vary {fit.dispersion:.2g} times as much as chance explains. The tests allow for it.")
        if fit.error_df <= FEW_DF:
            notes.append(f"On {degrees(fit.error_df)} they are weak: try --terms auto (terms='auto').")
    return " ".join(notes)


def _about_reml(judged: Judged) -> str:
    fitted = judged.fitted
    between = [term for term in fitted.model.terms if fitted.model.stratum_of[term] < len(fitted.runs.random)]
    if fitted.reml:
        weak = [term for term in fitted.model.terms if fitted.test(term).error_df < 1 - 1e-6]
        return (
            f"REML leaves {named(fitted, weak)} hardly testable, with less than one degree of freedom." if weak else ""
        )
    if all(np.isnan(judged.verdicts[term].p) for term in between) or fitted.is_balanced:
        return ""
    are_many = sum(stratum.n_units for stratum in fitted.runs.random) > MOST_UNITS_FOR_REML
    cause = f"more than {MOST_UNITS_FOR_REML:,} of them" if are_many else "a stratum without error"
    return f"The units differ in their runs, and REML cannot serve {cause}, so the tests between them are approximate."


def _about_outlier(fitted: Fitted, run_numbers: Labels) -> str:
    """Bonferroni's test of the largest studentised residual, at a level that seldom raises a false alarm."""
    error = fitted.errors[-1]
    if error.noise.source != RESIDUAL or error.df <= FEW_DF:
        return ""
    # The sum of squares that goes when each run is left out.
    drops = error.residuals**2 / np.maximum(1 - fitted.matrix.within.leverages(), 1e-9)
    worst = drops.max()
    ratio = worst / max((error.sum_sq - worst) / (error.df - 1), 1e-12 * worst)
    if len(drops) * p_of_f(ratio, 1, error.df - 1) >= ALPHA / 5:
        return ""
    suspects = run_numbers[drops > worst * (1 - 1e-9)].tolist()
    return f"The result of run {listing(suspects, 'or')} lies far from what the others predict. Check it."
