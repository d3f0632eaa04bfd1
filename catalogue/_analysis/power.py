"""The chance that the analysis of a plan finds an effect, from the noncentral t and F distributions."""

from __future__ import annotations

import math
import warnings
from bisect import bisect_left
from collections.abc import Callable, Mapping
from functools import cache
from itertools import cycle, islice
from numbers import Real
from typing import TYPE_CHECKING, Any, NamedTuple

from .._model.assessment import assess
from .._model.contrasts import MAX_COLUMNS
from .._model.factors import effect_name
from .._model.plan import Plan, one_replicate, replicated
from .._model.sizes import MAX_SHEET_RUNS, listing
from ..search.tables.terms import Term, count_columns, model_terms
from .cautions import some
from .lenth import read_share
from .libraries import distributions
from .planned_tests import PlannedTest, Tests, planned_tests

if TYPE_CHECKING:
    import pandas as pd

UnitSigmas = float | Mapping[str, float] | None  # one for all random strata, or one for each by its name

_LARGEST_SHIFT = 1e5  # in standard errors; scipy gives NaN far beyond it
_MOST_RUNS_LISTED = 512  # of the replicates of a plan that is not regular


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
    names = pd.Index([_name(plan, term) for term in tests], name="term")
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
    names = assess(plan).random_names
    if not names:
        raise ValueError(
            "The plan has no hard-to-change factors, so it has no whole plots. Leave out whole_plot_sigma."
        )
    if not isinstance(given, Mapping):
        return dict.fromkeys(names, float(given))
    if unknown := [name for name in given if name not in names]:
        raise ValueError(
            f"whole_plot_sigma names {unknown[0]!r}, which is no unit that holds a hard-to-change factor. "
            f"Name {listing(map(repr, names), 'or')}, or give one number for all."
        )
    return {name: float(value) for name, value in given.items()}


def _check_number(name: str, value: Any) -> None:
    if not isinstance(value, Real) or isinstance(value, bool) or not math.isfinite(value):
        raise ValueError(f"{name} must be a number in the units of the response, not {value!r}.")


def _name(plan: Plan, term: Term) -> str:
    return effect_name(plan.factors.names_in(term))


def _named(plan: Plan, terms: list[Term]) -> str:
    return some([_name(plan, term) for term in terms])


def _warn(plan: Plan, tests: Tests) -> None:
    n_columns = count_columns(plan.factors.n_levels, model_terms(len(plan.factors.names), plan.kept))
    model = assess(plan).full if n_columns <= MAX_COLUMNS else assess(plan).assumed
    if chains := [chain for chain in model.chains if chain[0].is_main]:
        named = "; ".join(" = ".join(_name(plan, term) for term in chain) for chain in chains)
        warnings.warn(f"The power of an aliased main effect is that of its whole chain: {named}.", stacklevel=4)
    if unknown := [term for term, test in tests.items() if test is None]:
        factors = [term for term in unknown if term.is_main]
        are_implied = all(Term.of(factor) in factors for term in unknown for factor in term.factors)
        names = assess(plan).random_names
        cure = "Give whole_plot_sigma" + (f" for {listing(names)}." if names[1:] else ".")
        warnings.warn(
            f"The power for {_named(plan, factors if are_implied else unknown)} depends on how much whole plots "
            f"vary, so it is left out. {cure}",
            stacklevel=4,
        )
