"""Analyse one response of a sheet, at its true settings and with every stratum that has an error of its own."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._model.factors import measure, scale
from .._model.observed import Observed, Role, Topic
from .._model.runs import Floats, Labels, Marks, Runs, Stratum
from ..search.tables.terms import Term, with_margins
from . import cautions
from .counts import about_counts_as_shares, about_proportions, about_totals
from .distributions import special
from .fittable_terms import NothingToFit, choose_terms
from .fitting import Data, Fitted
from .lenth import ALPHA, FEW_DF
from .matrix import Matrix, Regression, SourceKind
from .modelling import Chosen, NamedModel, choose_model, stated_terms
from .prediction import Predicted, at_centre, predictions, weights_at
from .reduction import compared, reduced
from .result_rows import AnovaLine, Effect, anova_lines, effect_rows
from .surface_screens import is_screen
from .transforms import (
    AUTO,
    TRANSFORMS,
    BoxCox,
    Transform,
    UnusableResponse,
    box_cox,
    check_response,
    shares_of,
    transformed,
    usable_runs,
)


class Wanted(NamedTuple):
    """What the caller asks of every response."""

    terms: Sequence[Term] | NamedModel | None = None
    alpha: float = ALPHA
    transform: str = ""


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Results:
    """The public class documents the members without an underscore."""

    response: str
    transform: str | None
    _sheet: Observed
    _wanted: Wanted
    _chosen: Chosen
    _done: Marks  # of the sheet's runs, those that are analysed
    _planned: Runs  # all of the sheet's
    _values: Floats  # in the original units
    _notes: tuple[str, ...]  # on how the sheet and the response were taken

    @property
    def alpha(self) -> float:
        return self._wanted.alpha

    @property
    def active(self) -> tuple[str, ...]:
        return tuple(map(self._fitted.name, self._chosen.active))

    @property
    def error_df(self) -> int:
        return self._chosen.tabled.errors[-1].df

    @property
    def whole_plot_df(self) -> int | None:
        return self._chosen.tabled.errors[0].df if self._fitted.runs.random else None

    @property
    def sigma(self) -> float:
        return self._chosen.tabled.errors[-1].noise.sigma

    @property
    def lost(self) -> tuple[str, ...]:
        return tuple(map(self._fitted.name, self._lost))

    @property
    def missing_runs(self) -> tuple[int, ...]:
        return tuple(sorted(self._run_numbers[~self._done].tolist()))

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        # The reader names runs without results for all responses at once. An analysis names its own, with their cost.
        notes = [*self._sheet.warnings_except(Topic.MISSING_RESULTS), *self._notes]
        if self.missing_runs:
            fitted = self._chosen.tabled
            terms = fitted.model.offered
            whole = choose_terms(self._planned, terms, None if self._wanted.terms else self._sheet.plan.asked)
            is_numbered = self._sheet.run_numbers is not None
            notes.append(cautions.about_missing_runs(self.missing_runs, is_numbered, fitted, whole))
        for replicates in replicates_in(self._sheet):
            notes += cautions.about_replicates(self._fitted, replicates.name, replicates.labels[self._done])
        return (*notes, *cautions.about_fit(self._chosen, self._run_numbers[self._done]))

    @property
    def _fitted(self) -> Fitted:
        return self._chosen.judged.fitted

    @property
    def _is_reduced_unasked(self) -> bool:
        return self._chosen.reduced_from is not None and self._wanted.terms is None

    @cached_property
    def _stated(self) -> "Results":
        """With the model of the tables, where the findings come from a reduced one unasked."""
        if not self._is_reduced_unasked or (whole := self._chosen.reduced_from) is None:
            return self
        return replace(self, _chosen=Chosen(whole, self._chosen.tabled, active=()))

    @property
    def _lost(self) -> tuple[Term, ...]:
        return (self._chosen.reduced_from or self._chosen.judged).fitted.model.lost

    @property
    def _run_numbers(self) -> Labels:
        """Of all the sheet's runs. Where it gives none, they count its rows."""
        return np.arange(1, len(self._done) + 1) if self._sheet.run_numbers is None else self._sheet.run_numbers

    @property
    def _undo(self) -> Transform | None:
        """Takes the scale of the analysis to the original units."""
        return TRANSFORMS.get("logit" if self._fitted.is_logistic else self.transform or "")

    @property
    def _spread_of(self) -> str:
        """The measurement whose log standard deviation this response is, if any."""
        repeats = {} if self.transform else self._sheet.repeats
        return next((name for name, found in repeats.items() if found.spread == self.response), "")

    @property
    def _is_on_log_scale(self) -> bool:
        """Whether an effect is the log of a ratio."""
        return self._fitted.is_logistic or self.transform == "log" or bool(self._spread_of)

    def _as_deviations(self, logs: Floats) -> Floats:
        """From mean logs of a few readings' standard deviation, which fall short: by a quarter with three readings."""
        halves = (self._sheet.repeats[self._spread_of].counts[self._done] - 1) / 2
        return np.exp(logs - np.mean(special().digamma(halves) - np.log(halves)) / 2)

    @cached_property
    def _effects(self) -> list[Effect]:
        return effect_rows(self._fitted, self._chosen.judged)

    @cached_property
    def _lines(self) -> list[AnovaLine]:
        return anova_lines(self._fitted)

    @cached_property
    def _lean(self) -> Regression:
        """Within the smallest units, with only the active terms and their margins."""
        matrix = self._fitted.matrix
        kept = with_margins(self._chosen.active)
        sources = (source for source in matrix.sources if source.kind is not SourceKind.TERM or source.term in kept)
        places = [place for source in sources for place in source.places]
        return Regression(matrix.columns[:, places], matrix.within.blocks)

    @cached_property
    def _box_cox(self) -> BoxCox | None:
        """Always of the results as they were measured. A model with little error gives way to its active terms."""
        if self._fitted.is_logistic:
            return None
        within = self._fitted.matrix.within
        return box_cox(self._values, within if within.error_df > FEW_DF else self._lean, self.alpha)

    def _predicted(
        self, settings: Floats, given: Marks, alpha: float, covariates: Mapping[str, Floats] | None = None
    ) -> Predicted:
        """A covariate that is not given is at its mean."""
        fitted = self._fitted
        rows = weights_at(fitted, settings, at_centre(fitted, settings, given))
        for source in fitted.matrix.of_kind(SourceKind.COVARIATE):
            if covariates and source.name in covariates:
                measured = fitted.data.covariates[source.name]
                rows[:, source.places.start] = (covariates[source.name] - measured.mean()) / measured.std()
        return predictions(fitted, rows, alpha).undone(self._undo)


def analyse(sheet: Observed, response: str, wanted: Wanted) -> Results:
    if wanted.transform != AUTO:
        return _analyse(sheet, response, wanted, wanted.transform)
    plain = _analyse(sheet, response, wanted, "")
    suggested = plain._box_cox.suggested if plain._box_cox else ""
    return _analyse(sheet, response, wanted, suggested) if suggested else plain


def _analyse(sheet: Observed, response: str, wanted: Wanted, transform: str) -> Results:
    done = usable_runs(sheet, response)
    values, trials = sheet.responses[response][done], None if sheet.trials is None else sheet.trials[done]
    if trials is not None:
        values = shares_of(response, values, trials)
    check_response(response, values, sheet.centre[done])
    if trials is None and not transform and np.isin(values, (0, 1)).all():
        trials = np.ones(len(values))

    plan = sheet.plan
    offered = stated_terms(len(plan.factors.names), wanted.terms) if isinstance(wanted.terms, Sequence) else plan.terms
    planned, held = runs_to_analyse(sheet, offered)
    runs = with_results(planned, done)
    if held and runs.quadratic:
        plan = replace(plan, listed=planned)  # as whole plots, the blocks leave room for more of its terms
    notes = [cautions.about_blocks_as_plots(plan.factors.names_in(held))] if held else []
    if trials is not None and (runs.random or transform):
        notes.append(about_counts_as_shares(response, is_by_choice=bool(transform)))
        trials = None
    elif trials is None and not transform:
        notes += about_totals(sheet, response, done) or about_proportions(response, values)

    covariates = {name: measured[done] for name, measured in sheet.covariates.items()}
    data = Data(plan.factors, runs, transformed(response, values, transform), covariates, trials)
    as_planned = sheet.saved is not None and not sheet.saved.construction and len(runs) == sheet.saved.runs
    try:
        chosen = choose_model(data, wanted.terms, plan, as_planned, wanted.alpha)
    except NothingToFit as error:
        example = plan.factors.term_name(error.args[0])
        raise UnusableResponse(
            f"No term of the model, such as {example}, changes within a block among the runs with a result for "
            f"{response}. Check the block column (--block), or choose other terms."
        ) from None
    leaves_terms_open = plan.rules.clear and len(plan.asked) < len(plan.all_terms)
    if wanted.terms is None and leaves_terms_open and is_screen(chosen.judged.fitted, plan.all_terms):
        wanted = wanted._replace(terms=NamedModel.AUTO)  # no stated model of a screen is safe from the other terms
    if wanted.terms is NamedModel.AUTO:
        chosen = reduced(chosen, plan.all_terms)
    elif wanted.terms is None:
        chosen = compared(chosen, plan.all_terms)
    return Results(
        response=response,
        transform=transform or None,
        _sheet=sheet,
        _wanted=wanted,
        _chosen=chosen,
        _done=done,
        _planned=with_results(planned, slice(None)),
        _values=values,
        _notes=tuple(notes),
    )


def runs_to_analyse(sheet: Observed, terms: Sequence[Term]) -> tuple[Runs, tuple[int, ...]]:
    """With the factors, if any, that make whole plots of what the sheet calls blocks."""
    runs = replace(sheet.plan.table, settings=_true_settings(sheet))
    if runs.random or not runs.strata:
        return runs.modelled, ()
    split = runs.grouped_by([stratum._replace(held=_constant_in(stratum, runs)) for stratum in runs.strata])
    if not split.random:
        return runs, ()
    split = with_results(_in_replicates(split, sheet).modelled, slice(None))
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


def _constant_in(stratum: Stratum, runs: Runs) -> tuple[int, ...]:
    """The factors that change only between its units."""
    levels, labels = runs.corners.intended(), stratum.labels[~runs.centre]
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
