"""The F test that each term of a plan will get, and the chance that it finds an effect.

An effect of 1 sets two levels of a factor 1 apart, with the others midway. In an interaction it does so for two
levels of each factor: the cells that these make are at +1/2 and -1/2 like a chessboard, and all others at 0.
Where the plan is not balanced, the levels are those that it compares worst. The chance then follows from the
noncentral t and F distributions.
"""

from __future__ import annotations

import math
import warnings
from bisect import bisect_left
from collections.abc import Callable, Mapping, Sequence
from functools import cache, lru_cache
from itertools import combinations, cycle, islice
from numbers import Real
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._model.assessment import assess
from .._model.linear import CURVATURE, MAX_COLUMNS, independent, model_columns
from .._model.plan import Plan, one_replicate, replicated
from .._model.runs import Floats, Runs
from .._model.sizes import MAX_SHEET_RUNS, listing
from ..search.tables.block_removal import indicators
from ..search.tables.model_matrix import polynomial_contrasts
from ..search.tables.terms import Term, count_columns, in_order, model_terms
from .cautions import some
from .distributions import distributions
from .fittable_terms import choose_terms
from .lenth import read_share
from .matrix import Matrix
from .reml import MixedModel, Precision

if TYPE_CHECKING:
    import pandas as pd

UnitSigmas = float | Mapping[str, float] | None  # one for all random strata, or one for each by its name

_LARGEST_SHIFT = 1e5  # in standard errors; scipy gives NaN far beyond it
_MOST_RUNS_LISTED = 512  # of the replicates of a plan that is not regular
# A variance that is not given is taken to be so many times a run's that nothing is learnt between its units.
_UNKNOWN = 1e9


class PlannedTest(NamedTuple):
    noncentrality: float  # for an effect of 1, and runs with a variance of 1
    df: int
    error_df: float  # 0 if there is no test


Tests = dict[Term, PlannedTest | None]  # None where it depends on a variance that is not given


class _Model(NamedTuple):
    information: Floats
    error_df: int
    estimates: dict[Term, Floats]  # for each term that is fitted whole, its weights on the columns' coefficients


def planned_tests(plan: Plan, ratios: Mapping[str, float]) -> Tests:
    """For main effects and estimable interactions. `ratios` are the random strata's variances, over a run's."""
    runs = plan.modelled
    # Units of one run each add their variance to that of the runs.
    of_runs = 1 + sum(ratios.get(stratum.name, 0) for stratum in plan.table.random if stratum.n_units == len(runs))
    if not runs.random:
        tests = _beside_blocks(runs, plan.terms, of_runs)
    elif plan.listed is None:
        tests = _in_regular_split_plot(plan, ratios.get(runs.random[0].name))
    else:
        # The cells of a grid hold no factor of their own, so they add nothing unless the user says so.
        known = {stratum.name: 0.0 for stratum in runs.random} | {stratum.name: _UNKNOWN for stratum in plan.strata}
        known |= ratios
        tests = _with_random_units(runs, plan.terms, [*(known[stratum.name] for stratum in runs.random), of_runs])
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


def _with_random_units(runs: Runs, terms: Sequence[Term], variances: list[float]) -> Tests:
    """As REML would test them if it found the true variances, that of runs last. In a balanced plan that is exact."""
    model = choose_terms(runs, terms)
    matrix = Matrix(model, {})
    columns = np.hstack([matrix.columns, _block_columns(runs)])
    mixed = MixedModel(columns, [units.labels for units in runs.random])
    precision = Precision(mixed, np.array(variances, np.float64))
    tests: Tests = {}
    for term in set(model.terms).difference(model.incomplete):
        weights = np.eye(columns.shape[1])[matrix.source_of[term].places]
        own_df = matrix.error_df(model.stratum_of[term])
        error_df = precision.reference(weights)[0] if own_df else math.nan
        if not matrix.within.error_df and not math.isclose(error_df, own_df, rel_tol=1e-6):
            error_df = math.nan  # REML needs an error of the runs, so only the exact tests are left
        covariance = weights @ (precision.covariance if math.isnan(error_df) else precision.adjusted_covariance)
        test = _test(term, runs, covariance @ weights.T, 0 if math.isnan(error_df) else error_df)
        is_unknown = _UNKNOWN in variances and test.noncentrality < _UNKNOWN**-0.5
        tests[term] = None if is_unknown else test
    return tests


def _block_columns(runs: Runs) -> Floats:
    """Independent columns that span the mean and the fixed strata."""
    columns = np.column_stack([np.ones(len(runs)), *(indicators(stratum.labels) for stratum in runs.fixed)])
    return columns[:, independent(columns.T @ columns, len(runs))]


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
    return _Model(information, whole.free_rows - len(spanning), estimates)


def _test(term: Term, runs: Runs, covariance: Floats, error_df: float) -> PlannedTest:
    """`covariance` is that of the term's coefficients."""
    contrasts = {factor: term.contrasts(factor, runs.n_levels) for factor in term.factors}
    # Each factor in turn gives up its two axes of contrasts for one of pairs of levels, which goes last.
    shifts = np.linalg.inv(covariance).reshape([len(own) for own in contrasts.values()] * 2)
    for done, (factor, own) in enumerate(contrasts.items()):
        of_pairs = _pair_products(runs.n_levels[factor])[np.ix_(own, own)]
        shifts = np.tensordot(shifts, of_pairs, ((0, len(contrasts) - done), (0, 1)))
    return PlannedTest(float(shifts.min()) / (2 * term.reach) ** 2, len(covariance), error_df)


@lru_cache
def _pair_products(n_levels: int) -> Floats:
    """The products of the contrasts' coefficients if one level is at +1 and one at -1, for each such pair."""
    pairs = np.array([one - other for one, other in combinations(polynomial_contrasts(n_levels), 2)]) / n_levels
    return np.einsum("pa,pb->abp", pairs, pairs)


class _Question(NamedTuple):
    effect: float  # in standard deviations of a run
    alpha: float
    ratios: dict[str, float]  # the variances of the random strata that are given, over a run's


def power(plan: Plan, effect: float, sigma: float, alpha: float, whole_plot_sigma: UnitSigmas) -> pd.Series:
    """For main effects and estimable interactions; NaN where there is no test, or it depends on what is not given."""
    import pandas as pd

    question = _read_question(plan, effect, sigma, alpha, whole_plot_sigma)
    tests = planned_tests(plan, question.ratios)
    if assess(plan).error_df == 0 and not any(test.error_df for test in tests.values() if test):
        raise ValueError(
            "The plan leaves no degrees of freedom for error, so it has no t test whose power could be given. "
            "Add replicates or centre points; replicates_for says how many replicates are needed."
        )
    _warn(plan, tests)
    if untested := [term for term, test in tests.items() if test and not test.error_df]:
        are_held = all(term.is_within(plan.held_factors) for term in untested)
        which = "the whole-plot effects" if are_held and len(assess(plan).random_names) == 1 else _named(plan, untested)
        warnings.warn(f"No degrees of freedom test {which}. Add replicates.", stacklevel=3)
    names = pd.Index([plan.factors.term_name(term) for term in tests], name="term")
    return pd.Series([_power(test, question) for test in tests.values()], names, name="power")


def least_power(plan: Plan, effect: float, sigma: float, alpha: float, whole_plot_sigma: UnitSigmas) -> float | None:
    """Of the terms asked for, but those whose stratum's sigma is not given. None if one of them has no test."""
    question = _read_question(plan, effect, sigma, alpha, whole_plot_sigma)
    tests = planned_tests(plan, question.ratios)
    if not set(plan.asked) <= set(tests):
        return None
    powers = [_power(test, question) for test in {tests[term] for term in plan.asked} if test]
    return None if any(map(math.isnan, powers)) else min(powers, default=None)


def most_power(runs: int, error_df: int, effect: float, sigma: float, alpha: float) -> float:
    """No plan of so many runs gives a term more: that of a two-level factor in an orthogonal plan."""
    if error_df < 1:
        return 0.0
    stats, shift = distributions(), min(runs * (effect / 2 / sigma) ** 2, 1e4)
    return float(stats.ncf.sf(stats.f.isf(alpha, 1, error_df), 1, error_df, max(shift, 1e-12)))


def check_signal(effect: Any, sigma: Any) -> None:
    _check_number("effect", effect)
    _check_number("sigma", sigma)
    if sigma <= 0:
        raise ValueError(f"sigma is the standard deviation of one run, so it must be more than 0, not {sigma}.")


def replicates_for(
    plan: Plan, effect: float, sigma: float, power: float, alpha: float, whole_plot_sigma: UnitSigmas
) -> int:
    """More runs never lower the power, so the count is doubled until it is enough and then bisected."""
    question = _read_question(plan, effect, sigma, alpha, whole_plot_sigma)
    wanted = read_share("power", power)
    own_tests = planned_tests(plan, question.ratios)
    terms = [term for term, test in own_tests.items() if test]
    tests_of, runs = (_regular_replicates if plan.listed is None else _listed_replicates)(plan, question.ratios)

    def is_enough(count: int) -> bool:
        tests = tests_of(count)
        return all(_power(test, question) >= wanted for test in {tests.get(term) for term in terms})

    most = MAX_SHEET_RUNS // runs
    too_few, enough = 0, 1
    while not is_enough(enough):
        if enough >= most:
            raise ValueError(
                f"No sheet of up to {MAX_SHEET_RUNS:,} runs finds an effect of {effect:g} with power {wanted:g}. "
                "Look for a larger effect, or reduce the noise."
            )
        too_few, enough = enough, min(2 * enough, most)
    _warn(plan, own_tests)
    return bisect_left(range(enough), True, too_few + 1, key=is_enough)


def _regular_replicates(plan: Plan, ratios: dict[str, float]) -> tuple[Callable[[int], Tests], int]:
    """The tests for a count of replicates, and the most runs in one. Parts that differ are repeated in turn."""

    def tests_of(count: int) -> Tests:
        return planned_tests(Plan.of_parts(tuple(islice(cycle(plan.parts), count)), plan.center_points), ratios)

    return tests_of, max(part.runs + part.blocks * plan.center_points for part in plan.parts)


def _listed_replicates(plan: Plan, ratios: dict[str, float]) -> tuple[Callable[[int], Tests], int]:
    """The same. Each further copy adds as much information and error as the last, so many need not be listed."""
    single = one_replicate(plan)
    most_listed = max(_MOST_RUNS_LISTED // single.runs, 2)

    @cache
    def tests_of(count: int) -> Tests:
        if count <= most_listed:
            return planned_tests(replicated(single, count), ratios)
        before, last = tests_of(most_listed - 1), tests_of(most_listed)
        return {term: _continued(before.get(term), test, count - most_listed) for term, test in last.items()}

    return tests_of, single.runs


def _continued(before: PlannedTest | None, last: PlannedTest | None, steps: int) -> PlannedTest | None:
    if before is None or last is None:
        return None
    noncentrality = last.noncentrality + steps * (last.noncentrality - before.noncentrality)
    return PlannedTest(noncentrality, last.df, last.error_df + steps * (last.error_df - before.error_df))


def _power(test: PlannedTest | None, question: _Question) -> float:
    if test is None or not test.error_df:
        return math.nan
    stats, error_df = distributions(), test.error_df
    shift = min(question.effect * math.sqrt(test.noncentrality), _LARGEST_SHIFT)
    if test.df == 1:
        critical = stats.t.isf(question.alpha / 2, error_df)
        right_side, wrong_side = stats.nct.sf(critical, error_df, [shift, -shift]).tolist()
        return min(right_side + (0 if math.isnan(wrong_side) else wrong_side), 1)  # scipy gives NaN far out
    if shift < 1e-6:  # scipy's noncentral F is wrong at 0
        return question.alpha
    critical = stats.f.isf(question.alpha, test.df, error_df)
    return float(stats.ncf.sf(critical, test.df, error_df, min(shift**2, _LARGEST_SHIFT * 1000)))


def _read_question(plan: Plan, effect: Any, sigma: Any, alpha: Any, whole_plot_sigma: Any) -> _Question:
    check_signal(effect, sigma)
    ratios = {name: (value / sigma) ** 2 for name, value in _read_unit_sigmas(plan, whole_plot_sigma).items()}
    return _Question(float(abs(effect) / sigma), read_share("alpha", alpha), ratios)


def _read_unit_sigmas(plan: Plan, given: Any) -> dict[str, float]:
    if given is None:
        return {}
    for value in given.values() if isinstance(given, Mapping) else [given]:
        _check_number("whole_plot_sigma", value)
        if value < 0:
            raise ValueError(f"whole_plot_sigma is a standard deviation, so it must be 0 or more, not {value}.")
    named = (stratum.name for stratum in plan.strata if stratum.is_random)
    names = list(dict.fromkeys([*named, *assess(plan).random_names]))
    if not names:
        raise ValueError(
            "The plan has no hard-to-change factors, so it has no whole plots. Leave out whole_plot_sigma."
        )
    if not isinstance(given, Mapping):
        return dict.fromkeys(_holding_units(plan), float(given))
    if unknown := [name for name in given if name not in names]:
        raise ValueError(
            f"whole_plot_sigma names {unknown[0]!r}, which is no unit that holds a hard-to-change factor. "
            f"Name {listing(map(repr, names), 'or')}, or give one number for all."
        )
    return {name: float(value) for name, value in given.items()}


def _holding_units(plan: Plan) -> list[str]:
    """The random strata of the model that the user has named."""
    return [stratum.name for stratum in plan.strata if stratum.name in assess(plan).random_names]


def _check_number(name: str, value: Any) -> None:
    if not isinstance(value, Real) or isinstance(value, bool) or not math.isfinite(value):
        raise ValueError(f"{name} must be a number in the units of the response, not {value!r}.")


def _named(plan: Plan, terms: list[Term]) -> str:
    return some([plan.factors.term_name(term) for term in terms])


def _warn(plan: Plan, tests: Tests) -> None:
    n_columns = count_columns(plan.factors.n_levels, model_terms(len(plan.factors.names), plan.kept))
    model = assess(plan).full if n_columns <= MAX_COLUMNS else assess(plan).assumed
    if chains := [chain for chain in model.chains if chain[0].is_main]:
        named = "; ".join(" = ".join(plan.factors.term_name(term) for term in chain) for chain in chains)
        warnings.warn(f"The power of an aliased main effect is that of its whole chain: {named}.", stacklevel=4)
    if unknown := [term for term, test in tests.items() if test is None]:
        factors = [term for term in unknown if term.is_main]
        are_implied = all(Term.of(factor) in factors for term in unknown for factor in term.factors)
        names = _holding_units(plan)
        cure = "Give whole_plot_sigma" + (f" for {listing(names)}." if names[1:] else ".")
        warnings.warn(
            f"The power for {_named(plan, factors if are_implied else unknown)} depends on how much whole plots "
            f"vary, so it is left out. {cure}",
            stacklevel=4,
        )
