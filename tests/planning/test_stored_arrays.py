"""Requests that a stored array of strength 3 answers, judged from their run sheets."""

import csv
import subprocess
import sys
from pathlib import Path

import pytest
from least_squares import efficiencies, two_factor_model

import blockfactorial as bf

TESTS = Path(__file__).parents[1]
PUBLISHED = list(csv.DictReader((TESTS / "reference/arrays.csv").open()))


def factors_of(levels):
    return {f"F{number}": tuple(range(count)) for number, count in enumerate(levels, 1)}


def least_efficiency(plan, levels, required=(), blocks=("block",)):
    """Of the main effects and the required interactions, beside all the other two-factor interactions."""
    names = list(factors_of(levels))
    found = efficiencies(plan.run_sheet(seed=1), two_factor_model(names), blocks)
    return min(found.get(term, 0) for term in [*((name,) for name in names), *required])


def whole_model_may_fit(levels, runs):
    df = sum(levels) - len(levels)
    return 1 + df + (df**2 - sum((count - 1) ** 2 for count in levels)) // 2 <= runs


@pytest.fixture
def no_search(monkeypatch):
    monkeypatch.setattr("blockfactorial._planning.any_tables.table_plans.search", lambda *_, **__: pytest.fail())


def test_published_sizes_need_no_search_with_or_without_a_column(no_search):
    n_tried = 0
    for row in PUBLISHED:
        runs, levels = int(row["runs"]), list(map(int, row["levels"].split()))
        for some in (levels[::-1], levels[:-1]):
            if not whole_model_may_fit(some, runs):
                assert least_efficiency(bf.experiment(factors_of(some), runs=runs), some) == pytest.approx(1), row
                n_tried += 1
    assert n_tried == 32


@pytest.mark.parametrize(
    ("levels", "arguments", "runs"),
    [
        ([3] * 10, {"blocks": 9, "block_size": 9}, 81),
        ([4] * 6, {"runs": 64, "blocks": 4}, 64),
        ([3, 3, *[2] * 12], {"runs": 72, "blocks": 6}, 72),
        ([3, *[2] * 11], {"runs": 72}, 72),
        ([4, 3, *[2] * 11], {"runs": 96}, 96),
        ([3] * 10, {"runs": 162}, 162),
        ([6, *[2] * 7], {}, 48),
        ([3] * 10, {}, 81),
        ([3] * 4, {}, 27),
        ([3, *[2] * 11], {}, 72),
        ([6, *[2] * 7], {"runs": 48, "replicates": 2}, 96),
    ],
)
def test_blocks_splits_copies_and_open_sizes(no_search, levels, arguments, runs):
    plan = bf.experiment(factors_of(levels), **arguments)
    assert (plan.runs, least_efficiency(plan, levels)) == (runs, pytest.approx(1))


def test_crossed_blocks(no_search):
    plan = bf.experiment(factors_of([3] * 8), blocks="Day=3 * Oven=3", block_size=9)
    assert least_efficiency(plan, [3] * 8, blocks=("Day", "Oven")) == pytest.approx(1)


@pytest.mark.parametrize(
    ("levels", "runs", "required"),
    [([4, 4, *[2] * 7], 64, [("F5", "F8")]), ([3, *[2] * 8], 48, [("F1", "F4"), ("F1", "F7")])],
)
def test_required_interactions_get_clear_columns(no_search, levels, runs, required):
    plan = bf.experiment(factors_of(levels), runs=runs, require=required)
    assert least_efficiency(plan, levels, required) == pytest.approx(1)


def test_the_ranking_may_prefer_every_interaction():
    levels = [4, 3, 2, 2, 2, 2]
    assert not bf.arrays(48, levels).empty
    assert len(bf.experiment(factors_of(levels), runs=48).estimable) == 15


@pytest.mark.parametrize("time_limit", [None, 1e-9])
def test_an_open_size_walks_on_to_an_array(time_limit):
    levels = [5, *[2] * 12]
    plan = bf.experiment(factors_of(levels), time_limit=time_limit)
    assert (plan.runs, least_efficiency(plan, levels)) == (80, pytest.approx(1))


def test_proven_only_where_nothing_could_be_better(no_search):
    factors = factors_of([6, *[2] * 7])
    assert not bf.experiment(factors, runs=48).proven
    assert bf.experiment(factors, runs=48, clear=False).proven
    assert bf.experiment(factors_of([3] * 5), runs=81).proven


def test_a_missing_array_proves_nothing():
    levels = [5, *[2] * 6]
    plan = bf.experiment(factors_of(levels), runs=40, catalogue=TESTS / "stored/catalogue-2")
    assert least_efficiency(plan, levels) > 0
    assert not plan.proven


def test_a_saved_plan_gives_the_same_sheet(tmp_path):
    plan = bf.experiment(factors_of([6, *[2] * 7]), runs=48, blocks=4)
    plan.save(tmp_path / "plan.json")
    assert bf.Experiment.load(tmp_path / "plan.json").run_sheet(seed=3).equals(plan.run_sheet(seed=3))


def test_a_check_offers_the_array_as_a_better_plan(no_search):
    factors = factors_of([6, *[2] * 7])
    sheet = bf.experiment(factors, runs=48).run_sheet(seed=1)
    sheet["F8"] = sheet["F8"].sample(frac=1, random_state=0).to_numpy()
    assert "Better plan" in str(bf.check(sheet, factors=list(factors)))


def test_a_look_up_loads_no_compiler():
    program = (
        "import sys, blockfactorial as bf\n"
        f"bf.experiment({factors_of([6, *[2] * 7])}, runs=48).summary()\n"
        f"bf.experiment({factors_of([3] * 10)}, blocks=9, block_size=9).summary()\n"
        "sys.exit('numba' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", program], check=False).returncode == 0


def test_a_plan_that_is_looked_up_names_the_smaller_one_that_it_passed_over():
    plan = bf.experiment(factors_of([3] * 4))
    assert "--runs 24 also works, with only" in " ".join(plan.summary().split())
