"""Whether a plan is worth its runs: each term asked for has 0.8 of the efficiency that its blocks allow.

A two-level factor cannot be balanced in blocks of 5, which allow it 96%. So there it needs 77%, and without blocks 80%.
"""

from dataclasses import replace
from functools import lru_cache
from math import prod
from typing import NamedTuple

import numpy as np

from ..search.tables.block_removal import Blocks, Stratum
from ..search.tables.constructions.bounds import d_bound
from ..search.tables.problem import TableProblem
from ..search.tables.terms import Term
from .assessment import assess
from .curved_figures import is_surface
from .exclusions import is_excluded
from .linear import linear_model, model_columns
from .plan import Plan
from .runs import Runs

SOUND_SHARE = 0.8
_RUNS_WORTH = 4
_LEAST_IN_A_FOLLOW_UP = 0.25
_ROUNDING = 1e-9
_MOST_COMBINATIONS = 2048


class Soundness(NamedTuple):
    term: Term  # the least efficient of those asked for
    efficiency: float  # its own; 0 if it is not estimable
    share: float  # the least, over the terms asked for, of their efficiency over what the blocks allow them
    precision: float  # the harmonic mean of their efficiencies

    @property
    def is_sound(self) -> bool:
        return self.share >= SOUND_SHARE - _ROUNDING

    @property
    def is_orthogonal(self) -> bool:
        return self.efficiency > 1 - _ROUNDING


@lru_cache(64)
def soundness(plan: Plan) -> Soundness:
    """What a regular fraction aliases is a matter of its resolution, which the user chose, and does not count here."""
    if plan.design:
        return Soundness(plan.asked[0], 1.0, 1.0, 1.0)
    found = assess(plan).assumed.efficiency
    efficiency = {term: found.get(term, 1.0 if plan.construction else 0.0) for term in plan.asked}
    weakest = min(efficiency, key=lambda term: round(efficiency[term], 9))
    if efficiency[weakest] == 0:
        return Soundness(weakest, 0.0, 0.0, 0.0)
    precision = len(efficiency) / sum(1 / value for value in efficiency.values())
    if efficiency[weakest] > 1 - _ROUNDING:
        return Soundness(weakest, 1.0, 1.0, 1.0)
    allowed = _allowed_in_a_follow_up(plan) if plan.follow_up else allowed_efficiencies(plan)
    share = min(value / max(allowed.get(term, 0), value) for term, value in efficiency.items())
    return Soundness(weakest, efficiency[weakest], share, precision)


def is_sound(plan: Plan) -> bool:
    return soundness(plan).is_sound


def is_orthogonal(plan: Plan) -> bool:
    return soundness(plan).is_orthogonal


def allowed_efficiencies(plan: Plan) -> dict[Term, float]:
    """For each term asked for, the bound on D in the strata within which it varies, less what exclusions cost.

    That is the bound for the term alone, or for it with its fellows if that is lower: a block of 2 can balance
    any of A, B and A:B, but not all three.

    With squares no plan is efficient for every term, and the best surfaces and screens give some under 20%. There
    each term should have the precision of four orthogonal runs, at which an effect has the standard error of a run.
    A screen puts its slopes first, and half of that will do for its squares.
    """
    runs = plan.modelled.corners
    if plan.factors.quadratic:
        is_screen = not (is_surface(plan) or plan.follow_up)
        worth = {term: _RUNS_WORTH / 2 if term.is_square and is_screen else _RUNS_WORTH for term in plan.asked}
        return {term: min(1.0, count / len(runs)) for term, count in worth.items()}
    by_strata: dict[tuple[int, ...], list[Term]] = {}
    for term in plan.asked:
        places = tuple(place for place, stratum in enumerate(runs.strata) if not term.is_within(stratum.held))
        by_strata.setdefault(places, []).append(term)
    allowed = {}
    for places, terms in by_strata.items():
        blocks = tuple(Stratum.unnamed(runs.strata[place].labels) for place in places)
        together = TableProblem(runs.n_levels, len(runs), tuple(terms), blocks)
        # Terms that do not fit within whole plots are estimated between them, and the bound of 0 says nothing.
        for_all = d_bound(together) or 1.0
        for term in terms:
            alone = d_bound(replace(together, terms=(term,))) or 1.0
            allowed[term] = min(alone, for_all) * _left_by_exclusions(plan, term)
    return allowed


def _allowed_in_a_follow_up(plan: Plan) -> dict[Term, float]:
    """The finished blocks cannot be undone, so a term that they take up is known from the new runs alone.

    Two of those would then pass for sound. So a term needs 25% in any case, which is twice the ideal standard error.
    In a surface that is 25% of the finished runs, less the third that the middle level takes from each slope.
    Held factors are of no concern.
    """
    assert plan.follow_up is not None
    allowed, least = allowed_efficiencies(plan), _LEAST_IN_A_FOLLOW_UP / SOUND_SHARE
    terms = [term for term in plan.asked if set(term).isdisjoint(plan.resting_factors)]
    if quadratic := plan.factors.quadratic:
        n_slopes = {term: 0 if term.is_square else sum(factor in quadratic for factor in term) for term in terms}
        least *= plan.follow_up.n_old / plan.runs
        return {term: max(allowed[term], least * (2 / 3) ** n_slopes[term]) for term in terms}
    old, n_runs = plan.first_stage.table.corners, len(plan.table.corners)
    columns = model_columns(old, terms)
    within = Blocks(old.fixed, len(old)).take_out(columns.matrix())
    finished = np.add.reduceat((within**2).sum(axis=0), columns.columns.starts) / columns.columns.widths
    reach = (finished + n_runs - len(old)) / n_runs
    return {term: min(allowed[term], max(float(most), least)) for term, most in zip(terms, reach, strict=True)}


def _left_by_exclusions(plan: Plan, term: Term) -> float:
    """The term's efficiency if every combination that is allowed were run once."""
    n_levels = plan.factors.n_levels
    factors = sorted({*term, *(factor for exclusion in plan.never_run for factor, _ in exclusion)})
    shape = [n_levels[factor] for factor in factors]
    if not plan.never_run or prod(shape) > _MOST_COMBINATIONS:
        return 1.0
    numbers = np.zeros((prod(shape), len(n_levels)), np.int64)
    numbers[:, factors] = np.indices(shape).reshape(len(shape), -1).T
    every = Runs.of_level_numbers(numbers, (), n_levels)
    allowed = every.chosen(~is_excluded(every.settings, plan.never_run))
    inside = [other for other in plan.terms if other.is_within(factors)]
    return min(linear_model(allowed, inside).efficiency.get(term, 1.0), 1.0)
