"""The goal for one response: which factors decide it, and how well some settings meet it."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._model.runs import Floats
from ..search.tables.terms import Term, factors_in, with_margins
from .cautions import is_or_are, named
from .goal_limits import MAX, Aim, Limits, log_share
from .goal_search import Score
from .judging import Judged
from .lenth import FEW_DF
from .modelling import unlikeliness
from .prediction import at_centre, centre_of, columns_at, is_curved, p_of_all, weights_at
from .results import Results

_SUGGESTIVE = 0.2  # a p value, from a weak test
_RIVAL_SHARE = 1e-6  # of an effect: enough to break a tie
_LEAST_NOISE = 1e-3  # of the range of the results, where there is no estimate of error
_CURVED = (
    "The response is curved, so better settings may lie between those that were run. "
    "The centre points do not show which factors bend it."
)


class ResponseGoal(NamedTuple):
    results: Results
    aim: Aim

    @property
    def unsure(self) -> list[Term]:
        return _unsure(self.results._chosen.judged, self.results._chosen.active)

    @property
    def dropped(self) -> list[Term]:
        """Unsure main effects that reducing the model took out: few whole plots easily miss a real one."""
        whole, terms = self.results._chosen.reduced_from, self.results._fitted.model.terms
        if whole is None or not whole.fitted.runs.random:
            return []
        return [term for term in _unsure(whole, whole.active) if term not in terms]

    @property
    def deciding(self) -> list[Term]:
        return [*self.results._chosen.active, *self.unsure]

    @property
    def rivals(self) -> list[tuple[Term, Term, float]]:
        """Each active term of one column, with an alias that is as likely to be the real one, and its sign."""
        active, model = self.results._chosen.active, self.results._fitted.model
        return [
            (term, alias, sign)
            for term in active
            for alias, sign in model.chains.get(term, {}).items()
            if unlikeliness(alias, active) <= unlikeliness(term, active)
            and all(model.runs.n_levels[factor] == 2 for factor in factors_in([term, alias]))
        ]

    @property
    def suspects(self) -> set[int]:
        """Factors that may matter though no deciding term has them: by curvature, or by a term that is not fitted."""
        results = self.results
        unfitted = [*(term for term in results._lost if term.is_main), *results._chosen.wanting, *self.dropped]
        found = factors_in(unfitted)
        if self.is_curved:
            found.update(np.flatnonzero(~np.isnan(centre_of(results._fitted.runs))).tolist())
        return found

    @property
    def is_curved(self) -> bool:
        return is_curved(self.results._chosen.judged)

    @property
    def is_target(self) -> bool:
        return isinstance(self.aim, float)

    def averaged(self, settings: Floats) -> Floats:
        """With NaN, which takes the average or the centre, for the factors that are in no deciding term."""
        return np.where(np.isin(np.arange(settings.shape[1]), list(factors_in(self.deciding))), settings, np.nan)

    def merit(self, values: Floats) -> Floats:
        """For a goal other than limits."""
        assert not isinstance(self.aim, Limits)
        if isinstance(self.aim, str):
            return values if self.aim == MAX else -values
        return -np.abs(values - self.aim)

    def by_active_terms(self, settings: Floats) -> Floats:
        """The merit of what the deciding terms and their margins predict. The other terms would add only noise.

        A surface keeps all its terms in the deciding factors: a slight bend or twist still moves the peak.
        """
        fitted, transform = self.results._fitted, self.results._undo
        if fitted.runs.quadratic:
            values = (
                self.weights(settings if self.is_target else self.averaged(settings)) @ fitted.estimates.coefficients
            )
            return self.merit(transform.undo(values).clip(max=1e300) if transform else values)
        coefficients, matrix = fitted.estimates.coefficients, fitted.matrix
        terms = with_margins(self.deciding).intersection(matrix.source_of)
        values = np.full(len(settings), coefficients[-1])
        for term, columns in columns_at(fitted, sorted(terms), settings).items():
            values += matrix.reduced(term, columns) @ coefficients[matrix.source_of[term].places]
        for term, alias, sign in self.rivals:
            gap = sign * settings[:, alias].prod(axis=1) - settings[:, term].prod(axis=1)
            values += _RIVAL_SHARE * gap * coefficients[matrix.source_of[term].places.start]
        return self.merit(transform.undo(values).clip(max=1e300) if transform else values)

    def predicted(self, settings: Floats) -> Floats:
        return self.results._predicted(settings, np.ones(settings.shape[1], bool), self.results.alpha).predicted

    def weights(self, settings: Floats) -> Floats:
        fitted = self.results._fitted
        return weights_at(fitted, settings, at_centre(fitted, settings, np.ones(settings.shape[1], bool)))

    def log_share_within(self) -> Score:
        """For limits. They hold for the prediction that is shown, so every term counts, unless all are noise."""
        assert isinstance(self.aim, Limits)
        if not self.deciding:
            return lambda settings: np.zeros(len(settings))
        fitted, limits = self.results._fitted, self.aim.on_scale(self.results._undo)
        of_mean = np.zeros((1, len(fitted.estimates.coefficients)))
        of_mean[0, -1] = 1
        sigma = math.sqrt(fitted.estimates.spread(of_mean, new_run=not fitted.is_logistic)[0][0])
        if not sigma > 0:
            sigma = _LEAST_NOISE * float(np.ptp(fitted.data.response))
        return lambda settings: log_share(limits, self.weights(settings) @ fitted.estimates.coefficients, sigma)

    @property
    def doubts(self) -> list[str]:
        notes = [_about_unsure(self) if self.unsure else "", _about_dropped(self) if self.dropped else ""]
        return list(filter(None, [*notes, _CURVED if self.is_curved else ""]))


def _unsure(judged: Judged, active: Sequence[Term]) -> list[Term]:
    """Main effects that are not shown to matter, but not shown not to matter either."""
    fitted = judged.fitted
    smallest = min(map(fitted.size, active), default=math.inf)
    in_active = factors_in(active)

    def is_unsure(term: Term) -> bool:
        p, stratum = judged.verdicts[term].p, fitted.model.stratum_of[term]
        is_weak, is_between = fitted.errors[stratum].df <= FEW_DF, stratum < len(fitted.runs.random)
        if is_weak and (not active or term in judged.disputed or (is_between and p < _SUGGESTIVE)):
            return True
        # On a surface a factor's influence is spread over many terms, each of which may fail its test.
        own = [other for other in fitted.model.terms if term.factor in other]
        if term.factor in fitted.runs.quadratic and p_of_all(fitted, own) < _SUGGESTIVE:
            return True
        return math.isnan(p) or fitted.size(term) >= smallest

    return [term for term in fitted.model.terms if term.is_main and term.factor not in in_active and is_unsure(term)]


def _about_unsure(goal: ResponseGoal) -> str:
    terms = goal.unsure
    return (
        f"{named(goal.results._fitted, terms)} {is_or_are(terms)} not shown to change {goal.results.response}, but "
        "may well do so: the test is weak or missing. The settings follow the estimates."
    )


def _about_dropped(goal: ResponseGoal) -> str:
    return (
        f"The reduced model lacks {named(goal.results._fitted, goal.dropped)}, which may well change "
        f"{goal.results.response}: the test is weak. To follow the estimates, leave out --terms (terms=)."
    )
