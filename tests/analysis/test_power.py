"""Power, against tables and against counting what a plain t test finds in simulated results."""

from dataclasses import replace
from itertools import combinations, product

import numpy as np
import pytest
from scipy import stats

import blockfactorial as bf
from blockfactorial._analysis.power import least_power, power, replicates_for
from blockfactorial._model.factors import Factors
from blockfactorial._model.plan import Plan, replicated
from blockfactorial._model.request import Grouping, Rules
from blockfactorial._model.runs import Runs, unit_labels


def plain_t_test(matrix, responses, column):
    """The share of the responses, one to a column, in which a coefficient is significant at 5%."""
    inverse = np.linalg.pinv(matrix)
    df = len(matrix) - np.linalg.matrix_rank(matrix)
    variances = ((responses - matrix @ inverse @ responses) ** 2).sum(axis=0) / df
    t = inverse[column] @ responses / np.sqrt(variances * (inverse[column] ** 2).sum())
    return np.mean(np.abs(t) > stats.t.isf(0.025, df))


def model_matrix(sheet, names, first):
    """The column of the term `first`, then the rest of the default model."""
    terms = [first, *names, *(f"{a}:{b}" for a in names for b in names if a < b)]
    columns = [sheet[term.split(":")].prod(axis=1) for term in dict.fromkeys(terms)]
    blocks = [sheet.block == block for block in sheet.block.unique()]
    return np.column_stack([*columns, (sheet[list(names)] == 0).any(axis=1), *blocks]).astype(float)


@pytest.mark.parametrize(
    "arguments",
    [
        {"factors": 3, "replicates": 2},
        {"factors": 4, "runs": 16, "block_size": 4, "center_points": 2},
        {"factors": 6, "runs": 16, "blocks": 2, "require": ""},
        {"factors": {"A": (1, 2), "B": ("x", "y"), "C": ("u", "v")}, "center_points": 4},
        {"factors": 3, "runs": 8, "block_size": 2, "replicates": 3, "vary_blocks": True},
    ],
)
def test_power_is_the_share_of_simulations_that_find_the_effect(arguments):
    plan = bf.experiment(**arguments)
    sheet = plan.run_sheet(seed=1, coded=True)
    powers = plan.power(effect=3, sigma=2)
    assert powers.index.tolist() == [*plan.factors, *map(":".join, plan.estimable)]
    noise = np.random.default_rng(0).normal(0, 2, (len(sheet), 20_000))
    for term, chance in powers.items():
        matrix = model_matrix(sheet, plan.factors, term)
        assert plain_t_test(matrix, 1.5 * matrix[:, :1] + noise, 0) == pytest.approx(chance, abs=0.012)


def test_power_of_a_split_plot():
    plan = bf.experiment(3, runs=8, blocks=2, hard_to_change="A", replicates=4)
    sheet = plan.run_sheet(seed=1)
    random = np.random.default_rng(1)
    responses = (
        sheet[["A"]].to_numpy() + random.normal(size=(32, 20_000)) + random.normal(size=(9, 20_000))[sheet.block]
    )
    plots = np.array([sheet.block == block for block in range(1, 9)]) / 4
    found = plain_t_test(plots @ np.column_stack([sheet.A, np.ones(32)]), plots @ responses, 0)
    assert plan.power(2, 1, whole_plot_sigma=1)["A"] == pytest.approx(found, abs=0.012)
    with pytest.warns(UserWarning, match="whole_plot_sigma"):
        powers = plan.power(2, 1)
    assert powers.index[powers.isna()].tolist() == ["A"]
    assert plan.replicates_for(2, 1, whole_plot_sigma=1) > 4


def test_the_ends_of_the_scale():
    plan = bf.experiment(3, replicates=40)
    assert plan.power(0, 1, alpha=0.01).tolist() == pytest.approx([0.01] * 6)
    assert plan.power(-1e9, 1).tolist() == [1] * 6


@pytest.mark.parametrize("effect", [0.3, 1, 2.5, 40])
@pytest.mark.parametrize("arguments", [{}, {"block_size": 4, "center_points": 1}])
def test_replicates_for_is_the_fewest(effect, arguments):
    count = bf.experiment(3, replicates=2, **arguments).replicates_for(effect, 1, power=0.9)
    assert bf.experiment(3, replicates=count, **arguments).power(effect, 1).min() >= 0.9
    if count > 1:
        assert bf.experiment(3, replicates=count - 1, **arguments).power(effect, 1).min() < 0.9


def test_a_plan_without_error_has_no_power_but_can_be_replicated():
    plan = bf.experiment(5, runs=16)
    with pytest.raises(ValueError, match="no degrees of freedom"):
        plan.power(100, 1)
    assert plan.replicates_for(100, 1) == 2


def test_aliased_main_effects_are_named():
    with pytest.warns(UserWarning, match="A = B:C"):
        powers = bf.experiment(3, runs=4, resolution=3, replicates=3).power(2, 1)
    assert powers.index.tolist() == ["A", "B", "C"]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"effect": "2"}, "effect must be a number"),
        ({"sigma": 0}, "more than 0"),
        ({"sigma": np.nan}, "sigma must be a number"),
        ({"alpha": 5}, "between 0 and 1"),
        ({"power": 80}, "between 0 and 1"),
        ({"whole_plot_sigma": 1}, "no whole plots"),
        ({"effect": 1e-4}, "No sheet of up to"),
    ],
)
def test_bad_questions(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        bf.experiment(3).replicates_for(**{"effect": 2, "sigma": 1} | arguments)


def listed_plan(numbers, groupings=(), cell_size=1, clear=True):
    n_levels = (numbers.max(axis=0) + 1).tolist()
    factors = Factors(tuple("ABCD"[: len(n_levels)]), tuple(tuple(range(count)) for count in n_levels))
    strata = unit_labels(groupings, cell_size) if groupings else ()
    return Plan(factors, Runs.of_level_numbers(numbers, strata, n_levels), rules=Rules(clear=clear))


def factorial(*counts):
    return np.array(list(product(*map(range, counts))))


def f_power(noncentrality, df, error_df):
    return stats.ncf.sf(stats.f.isf(0.05, df, error_df), df, error_df, noncentrality)


def test_more_levels_in_an_unbalanced_plan_take_the_pair_that_is_compared_worst():
    numbers = factorial(2, 3, 4)[np.r_[:24, :17, 3, 3]]
    powers = power(listed_plan(numbers), 3, 2, 0.05, None)
    marks = {name: np.eye(column.max() + 1)[column] for name, column in zip("ABC", numbers.T, strict=True)}
    pairs = {name: [one - other for one, other in combinations(own.T, 2)] for name, own in marks.items()}
    patterns = pairs | {f"{a}:{b}": [x * y for x in pairs[a] for y in pairs[b]] for a, b in combinations("ABC", 2)}
    for term, own in patterns.items():
        others = np.transpose([np.ones(43), *(one for name in patterns if name != term for one in patterns[name])])
        left = 1.5 * (np.transpose(own) - others @ np.linalg.pinv(others, 1e-9) @ np.transpose(own))
        expected = f_power((left**2).sum(axis=0).min() / 4, np.linalg.matrix_rank(own), 43 - 18)
        assert powers[term] == pytest.approx(expected)
    assert power(listed_plan(numbers), 0, 1, 0.05, None).tolist() == pytest.approx([0.05] * 6)
    assert power(listed_plan(numbers), 1e9, 1, 0.05, None).tolist() == pytest.approx([1] * 6)


REPLICATES = Grouping("Rep", 3)
LOTS = Grouping("Lot", 3, (0,), (0,))
SPLIT_TWICE = listed_plan(factorial(3, 3, 2, 2)[:, 1:], [REPLICATES, LOTS, Grouping("Tray", 2, (0, 1), (0, 1))], 2)
STRIPS = listed_plan(factorial(3, 3, 2)[:, 1:], [REPLICATES, LOTS, Grouping("Tray", 2, (0,), (1,))])


def test_each_term_is_judged_by_the_mean_square_of_its_own_stratum():
    powers = power(SPLIT_TWICE, 2, 1, 0.05, {"Lot": 0.5, "Tray": 1})
    assert powers[["A", "B", "A:B", "C"]].tolist() == pytest.approx(
        [f_power(24 / 4, 2, 4), f_power(36 / 3, 1, 6), f_power(24 / 3, 2, 6), f_power(36, 1, 14)]
    )
    powers = power(STRIPS, 2, 1, 0.05, 1)
    assert powers.tolist() == pytest.approx([f_power(12 / 3, 2, 4), f_power(18 / 4, 1, 2), f_power(12, 2, 4)])


def test_a_stratum_without_a_sigma_costs_only_its_own_terms():
    with pytest.warns(UserWarning, match="power for A depends"):
        powers = power(SPLIT_TWICE, 2, 1, 0.05, {"Tray": 1})
    assert powers.drop("A").tolist() == pytest.approx(power(SPLIT_TWICE, 2, 1, 0.05, 1).drop("A").tolist())
    assert least_power(SPLIT_TWICE, 2, 1, 0.05, {"Tray": 1}) == pytest.approx(powers["B"])
    with pytest.raises(ValueError, match="Name 'Lot' or 'Tray'"):
        power(SPLIT_TWICE, 2, 1, 0.05, {"Rep": 1})


@pytest.mark.parametrize("arguments", [{"block_size": 4, "center_points": 1}, {"blocks": 4, "hard_to_change": "A,B"}])
def test_a_regular_plan_has_the_same_power_when_it_is_listed(arguments):
    plan = bf.experiment(4, runs=16, replicates=2, **arguments)._plan
    listed, plot_sigma = replace(plan, listed=plan.table, construction=None), 2 if plan.held_factors else None
    assert power(listed, 1, 1, 0.05, plot_sigma).to_dict() == pytest.approx(
        power(plan, 1, 1, 0.05, plot_sigma).to_dict()
    )
    for effect in (3, 0.3):
        question = effect, 1, 0.8, 0.05, plot_sigma
        assert replicates_for(listed, *question) == replicates_for(plan, *question)


@pytest.mark.parametrize("effect", [0.4, 3])
def test_the_fewest_replicates_of_a_plan_that_is_not_orthogonal(effect):
    numbers = np.column_stack([np.repeat([0, 1, 0, 1], 3), np.tile([0, 1, 1, 0], 3), [0, 1, 2] * 4])
    plan = listed_plan(numbers, [Grouping("Lot", 4, held=(0,))], 3, clear=False)
    count = replicates_for(plan, effect, 1, 0.9, 0.05, 1)
    fewer, enough = (least_power(replicated(plan, copies), effect, 1, 0.05, 1) for copies in (count - 1, count))
    assert fewer < 0.9 <= enough


def test_least_power_is_none_without_a_test():
    assert least_power(bf.experiment(5, runs=16)._plan, 2, 1, 0.05, None) is None
    plan = listed_plan(factorial(2, 3, 2), [Grouping("Lot", 2, held=(0,))], 6)
    assert least_power(plan, 2, 1, 0.05, 1) is None
    with pytest.warns(UserWarning, match="No degrees of freedom test the whole-plot"):
        assert power(plan, 2, 1, 0.05, 1).isna().tolist() == [True] + [False] * 5
