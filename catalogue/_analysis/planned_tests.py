"""The F test that each term of a plan will get, and how far an effect would shift it.

An effect of 1 sets two levels of a factor 1 apart, with the others midway. In an interaction it does so for two
levels of each factor: the cells that these make are at +1/2 and -1/2 like a chessboard, and all others at 0.
Where the plan is not balanced, the levels are those that it compares worst.
"""

import math
from collections.abc import Mapping, Sequence
from functools import lru_cache
from itertools import combinations
from typing import NamedTuple

import numpy as np

from .._model.assessment import assess
from .._model.contrasts import CURVATURE, SheetColumns, model_columns
from .._model.linear import independent
from .._model.plan import Plan
from .._model.runs import Floats, Labels, Runs, combined
from ..search.tables.block_removal import indicators
from ..search.tables.model_matrix import polynomial_contrasts
from ..search.tables.terms import Term, in_order
from .reml import MixedModel, Precision

# A variance that is not given is taken to be so many times a run's that nothing is learnt between its units.
_UNKNOWN = 1e9


class PlannedTest(NamedTuple):
    noncentrality: float  # for an effect of 1, and runs with a variance of 1
    df: int
    error_df: float  # 0 if there is no test


Tests = dict[Term, PlannedTest | None]  # None where it depends on a variance that is not given


class _Model(NamedTuple):
    columns: SheetColumns  # independent beside the strata
    information: Floats
    error_df: int
    estimates: dict[Term, Floats]  # for each term that is fitted whole, its weights on the columns' coefficients


def planned_tests(plan: Plan, ratios: Mapping[str, float]) -> Tests:
    """For main effects and estimable interactions. `ratios` are the random strata's variances, over a run's."""
    runs = plan.table
    if not runs.random:
        tests = _beside_blocks(runs, plan.terms, 1)
    elif plan.listed is None:
        tests = _in_regular_split_plot(plan, ratios.get(runs.random[0].name))
    else:
        tests = _with_random_units(runs, plan.terms, ratios)
    estimable = assess(plan).assumed.efficiency
    return {term: tests[term] for term in sorted(tests, key=in_order) if term.is_main or term in estimable}


def _beside_blocks(runs: Runs, terms: Sequence[Term], variance: float) -> Tests:
    """With every stratum as fixed blocks."""
    model = _model(runs, terms)
    covariance = variance * np.linalg.inv(model.information)
    return {
        term: _test(term, runs, weights @ covariance @ weights.T, model.error_df)
        for term, weights in model.estimates.items()
    }


def _in_regular_split_plot(plan: Plan, ratio: float | None) -> Tests:
    """The terms of held factors are tested on the whole plots' means, and the others within whole plots."""
    runs = plan.table
    plots = runs.chosen(np.unique(runs.blocks, return_index=True)[1]).grouped_by(())
    variance_of_mean = (ratio or 0) + plan.blocks / plan.runs
    between = _beside_blocks(plots, _constant_in_blocks(runs.corners, plan.terms), variance_of_mean)
    held = {term: None if ratio is None else test for term, test in between.items() if term.is_within(runs.held)}
    return _beside_blocks(runs, plan.terms, 1) | held


def _constant_in_blocks(runs: Runs, terms: Sequence[Term]) -> list[Term]:
    left = np.diag(model_columns(runs, terms, as_intended=True).products(runs.strata).within)
    return [term for term, squares in zip(terms, left, strict=True) if squares < 0.5]


def _with_random_units(runs: Runs, terms: Sequence[Term], ratios: Mapping[str, float]) -> Tests:
    """As REML would test them if it found the true variances. In a balanced plan that is exact."""
    model = _model(runs.grouped_by(runs.fixed), terms)
    blocks = _block_columns(runs)
    cells = _cells_of_crossed_units(runs)
    mixed = MixedModel(np.hstack([blocks, model.columns.matrix()]), [*(units.labels for units in runs.random), *cells])
    variances = [*(ratios.get(units.name, _UNKNOWN) for units in runs.random), *[0] * len(cells), 1]
    precision = Precision(mixed, np.array(variances, np.float64))
    tests: Tests = {}
    for term, own in model.estimates.items():
        weights = np.pad(own, ((0, 0), (blocks.shape[1], 0)))
        error_df = precision.reference(weights)[0]
        covariance = weights @ (precision.covariance if math.isnan(error_df) else precision.adjusted_covariance)
        test = _test(term, runs, covariance @ weights.T, 0 if math.isnan(error_df) else error_df)
        is_unknown = _UNKNOWN in variances and test.noncentrality < _UNKNOWN**-0.5
        tests[term] = None if is_unknown else test
    return tests


def _block_columns(runs: Runs) -> Floats:
    """Independent columns that span the mean and the fixed strata."""
    columns = np.column_stack([np.ones(len(runs)), *(indicators(stratum.labels) for stratum in runs.fixed)])
    return columns[:, independent(columns.T @ columns, len(runs))]


def _cells_of_crossed_units(runs: Runs) -> list[Labels]:
    """The analysis takes the cells of a strip plot as a stratum too, if they hold several runs."""
    known = [stratum.n_units for stratum in runs.strata]
    cells = [combined([one.labels, other.labels]) for one, other in combinations(runs.random, 2)]
    return [labels for labels in cells if labels.max() + 1 not in (*known, len(runs))]


def _model(runs: Runs, terms: Sequence[Term]) -> _Model:
    """Centre points may set more columns free. The first term of an alias chain still stands for the whole chain."""
    columns = model_columns(runs, [*terms, CURVATURE], as_intended=True)
    at_corners = columns._replace(contrasts=columns.contrasts[~runs.centre], centre=runs.corners.centre)
    corners = at_corners.products(runs.corners.strata)
    kept = spanning = independent(corners.within, corners.free_rows)
    whole = corners
    weights: np.ndarray = np.eye(len(kept))
    if runs.centre.any():
        whole, curvature = columns.products(runs.strata), len(columns.terms) - 1
        offered = list(dict.fromkeys([*kept, curvature, *range(curvature)]))
        spanning = [offered[place] for place in independent(whole.within[np.ix_(offered, offered)], whole.free_rows)]
        weights = np.linalg.solve(corners.within[np.ix_(kept, kept)], corners.within[np.ix_(kept, spanning)])

    rows: dict[Term, list[int]] = {}
    for row, place in enumerate(kept):
        rows.setdefault(columns.terms[place], []).append(row)
    estimates = {term: weights[own] for term, own in rows.items() if len(own) == term.df(runs.n_levels)}
    information = whole.within[np.ix_(spanning, spanning)]
    return _Model(columns.chosen(spanning), information, whole.free_rows - len(spanning), estimates)


def _test(term: Term, runs: Runs, covariance: Floats, error_df: float) -> PlannedTest:
    """`covariance` is that of the term's coefficients."""
    contrasts = {factor: term.contrasts(factor, runs.n_levels) for factor in term.factors}
    # Each factor in turn gives up its two axes of contrasts for one of pairs of levels, which goes last.
    shifts = np.linalg.inv(covariance).reshape([len(own) for own in contrasts.values()] * 2)
    for done, (factor, own) in enumerate(contrasts.items()):
        of_pairs = _pair_products(runs.n_levels[factor])[np.ix_(own, own)]
        shifts = np.tensordot(shifts, of_pairs, ((0, len(contrasts) - done), (0, 1)))
    return PlannedTest(float(shifts.min()) / 4, len(covariance), error_df)


@lru_cache
def _pair_products(n_levels: int) -> Floats:
    """The products of the contrasts' coefficients if one level is at +1 and one at -1, for each such pair."""
    pairs = np.array([one - other for one, other in combinations(polynomial_contrasts(n_levels), 2)]) / n_levels
    return np.einsum("pa,pb->abp", pairs, pairs)
