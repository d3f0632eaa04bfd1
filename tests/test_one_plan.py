"""Every way to ask about one plan gives the same answer: what a plan promises is what its analysis does."""

import re
from itertools import combinations
from math import prod
from random import Random

import numpy as np
import pandas as pd
import patsy
import pytest
from scipy import stats

import blockfactorial as bf


def random_request(seed):
    """A request that can be met: regular for an even seed, and any table of runs for an odd one."""
    random = Random(seed)
    n_factors = random.choice([4, 5])
    require = random.sample(list(combinations("ABCDE"[:n_factors], 2)), 2)
    if seed % 2:
        runs, block_size = random.choice([(24, 6), (20, 10), (21, 7)])
    else:
        runs, block_size = 32, random.choice([4, 8, 16])
    return {"factors": n_factors + (seed % 2 == 0), "require": require, "runs": runs, "block_size": block_size}


@pytest.mark.parametrize("seed", range(8))
def test_all_entries_agree(seed, tmp_path):
    request = random_request(seed)
    plan = bf.experiment(**request)
    sheet = plan.run_sheet(seed=seed)

    plan.save(tmp_path / "plan.json")
    loaded = bf.Experiment.load(tmp_path / "plan.json")
    assert loaded.run_sheet(seed=seed).equals(sheet)
    assert (loaded.estimable, loaded.error_df, loaded.proven) == (plan.estimable, plan.error_df, plan.proven)
    assert loaded.power(2, 1).equals(plan.power(2, 1))

    if plan.parts:
        design = bf.design(**request)
        assert design.run_sheet(seed=seed).equals(sheet)
        assert (design.estimable, design.error_df) == (plan.estimable, plan.error_df)

    [option] = bf.options(**request, replicates=1).to_dict("records")
    assert (option["n_estimable"], option["error_df"]) == (len(plan.estimable), plan.error_df)

    audit = bf.check(sheet)
    assert audit.ok
    assert (set(audit.estimable), audit.error_df) == (set(plan.estimable), plan.error_df)
    assert audit.d_efficiency == pytest.approx(plan.d_efficiency)

    analysis = bf.analyze(sheet.assign(y=np.random.default_rng(seed).normal(size=len(sheet))), "y")
    assert analysis.error_df == plan.error_df
    variance = (analysis.effects.std_error["A"] / analysis.sigma) ** 2
    assert 1 / (plan.runs * variance) == pytest.approx(plan.efficiency["A"])
    assert plan.power(2, 1)["A"] == pytest.approx(power_of_t_test(1 / np.sqrt(variance), analysis.error_df), abs=1e-6)


def power_of_t_test(shift, error_df):
    return stats.ncf.sf(stats.f.isf(0.05, 1, error_df), 1, error_df, shift**2)


# Blocks, the factors that they hold, and the number of cells.
STRUCTURES = [
    (None, (), 1),
    (3, (), 3),
    (4, (), 4),
    (6, "A", 6),
    ("Day=3 * Machine=2", (), 6),
    ("Rep=2 / Blk=3", (), 6),
    ("Rep=2 / Plot=4", "Plot: A", 8),
    ("Week=4 / Day=3", "Week: A", 12),
    ("Lot=4 / Tray=2", "Lot: A; Tray: B", 8),
    ("Day=4 * Machine=3", "Day: A", 12),
    ("Day=4 * Machine=3", "Day: A; Machine: B", 12),
    ("Day=4 * Machine=4", "Day: A; Machine: B", 16),
    ("Day=3 * Oven=3", "Day*Oven: A", 9),
    ("Day=4 * Oven=3", "Day: A; Day*Oven: B", 12),
    ("(Day=3 * Oven=2) / Tray=2", "Day*Oven: A", 12),
]


def any_request(seed):
    """Each structure in turn, with any other arguments, and runs enough for the whole model."""
    random = Random(seed)
    blocks, held, n_cells = STRUCTURES[seed % len(STRUCTURES)]
    n_levels = [2, 2, 2, *random.choice([[], [], [2], [3]])]
    factors = {name: (1, 3, 7)[:count] for name, count in zip("ABCD", n_levels, strict=False)}
    n_columns = sum(prod(count - 1 for count in some) for order in (1, 2) for some in combinations(n_levels, order))
    size = max(-(-(n_columns + 3) // n_cells) + 1, random.choice([2, 3, 4]))
    request = {"factors": factors, "blocks": blocks, "block_size": size, "hard_to_change": held}
    if blocks is None:
        request |= {"runs": size, "block_size": None}
    options = {
        "require": random.choice(["A:C", "B:C", "A:B:C"]),
        "prefer": "A:B",
        "center_points": random.choice([1, 2]),
        "replicates": 2,
        "clear": False,
        "variance_ratio": 4,
        "vary_blocks": isinstance(blocks, int),
    }
    request |= {name: value for name, value in options.items() if random.random() < 0.3}
    if "require" not in request and random.random() < 0.2:
        request["exclude"] = "B=1 & C=1"
    return request | {"regular": False if "require" in request or "exclude" in request else None}


def analysed(plan, seed=1):
    sheet = plan.run_sheet(seed=seed)
    sheet["y"] = np.random.default_rng(seed).normal(size=len(sheet))
    return sheet, bf.analyze(sheet, "y", alpha=1e-6)  # so that no interaction joins the model by chance


def assert_promises_are_kept(plan):
    sheet, analysis = analysed(plan)
    columns = np.asarray(patsy.dmatrix(plan.formula().split("~")[1], plan.run_sheet(seed=1, coded=True)))
    assert len(columns) - np.linalg.matrix_rank(columns) == plan.error_df == analysis.error_df

    audit = bf.check(sheet)
    assert audit.ok
    assert audit.error_df == plan.error_df
    assert audit.d_efficiency == pytest.approx(plan.d_efficiency)
    assert audit.efficiency == pytest.approx(plan.efficiency)

    random = analysis.strata[analysis.strata.kind == "random"]
    assert plan.formula(language="lme4").count("(1 | ") == len(random)
    summary = " ".join(plan.summary().split())
    promised = [int(count) for count in re.findall(r"(\d+) degrees? of freedom to test", summary)]
    assert promised == [df for df, terms in zip(random.df, random.terms, strict=True) if df and terms]

    powers = plan.power(2, 1, whole_plot_sigma=1 if len(random) else None)
    assert set(plan.factors) <= set(powers.index) <= set(analysis.anova.index)
    assert powers.notna().tolist() == analysis.anova.p[powers.index].notna().tolist()
    return sheet, analysis


@pytest.mark.filterwarnings("ignore:No degrees of freedom test", "ignore:The new block has")
@pytest.mark.parametrize("seed", range(2 * len(STRUCTURES)))
def test_a_plan_promises_what_its_analysis_does(seed):
    plan = bf.experiment(**any_request(seed), time_limit=0.2)
    sheet, analysis = assert_promises_are_kept(plan)
    if seed % 4 == 0:
        _, later = assert_promises_are_kept(bf.augment(sheet, runs=6, time_limit=0.2))
        assert (later.strata.kind == "random").sum() == (analysis.strata.kind == "random").sum()


@pytest.mark.filterwarnings("ignore:No degrees of freedom test")
@pytest.mark.parametrize("machines", [3, 4])
def test_the_cells_of_strips_are_a_stratum(machines):
    plan = bf.experiment(5, blocks=f"Day=4 * Machine={machines}", block_size=2, hard_to_change="Day: A; Machine: B")
    _, analysis = assert_promises_are_kept(plan)
    assert "(1 | Day:Machine)" in plan.formula(language="lme4")
    assert {"C", "D", "E"} <= set(analysis.strata.terms["Residual"].split(", "))
    assert plan.error_df > 0


def test_terms_that_only_centre_points_tell_apart_stay_in_the_model():
    factors = {"A": (1, 3), "B": (1, 3), "C": (1, 3), "G": (1, 2, 3)}
    plan = bf.experiment(factors, blocks=4, block_size=4, center_points=2, time_limit=1)
    sheet, plain = assert_promises_are_kept(plan)
    for first, second in combinations("ABC", 2):
        moved = sheet.assign(y=sheet.y + 50 * (sheet[first] - 2) * (sheet[second] - 2))
        assert bf.analyze(moved, "y").effects.effect["A"] == pytest.approx(plain.effects.effect["A"])


@pytest.mark.parametrize(("days", "error_df"), [(3, 3), (4, 7)])
def test_a_random_unit_of_one_run_is_that_run(days, error_df):
    plan = bf.experiment(3, blocks=f"Week=4 / Day={days}", block_size=1, hard_to_change="Week: A")
    assert_promises_are_kept(plan)
    assert plan.error_df == error_df
    assert plan.formula(language="lme4") == "y ~ A + B + C + A:B + A:C + B:C + (1 | Week)"
    with_days = plan.power(2, 1, whole_plot_sigma={"Week": 1, "Day": 1})
    assert with_days.to_dict() == pytest.approx(plan.power(2, 2**0.5, whole_plot_sigma=1).to_dict())


def test_the_summary_gives_the_error_of_the_smaller_model_too():
    plan = bf.experiment({"A": (1, 2, 3), "B": (1, 2, 3, 4)}, runs=12)
    assert plan.error_df == 0
    assert "6 in the analysis, which takes A:B to be negligible" in " ".join(plan.summary().split())
    assert plan.formula() == "y ~ C(A) + C(B) + C(A):C(B)"


def test_a_factor_that_cells_hold_by_chance_is_a_doubt_and_no_stratum():
    plan = bf.experiment(3, blocks="Day=4 * Oven=4", block_size=2)
    sheet, analysis = analysed(plan)
    assert (sheet.groupby("block").A.nunique() == 1).all()
    assert bf.analyze(pd.DataFrame(sheet.to_dict()), "y").strata.equals(analysis.strata)
    of_cell = np.random.default_rng(4).normal(0, 5, 17)[sheet.block]
    shifted = pd.DataFrame(sheet.assign(y=sheet.y + of_cell + sheet.C).to_dict())
    assert 'otherwise: --block "(Day * Oven) / A"' in bf.analyze(shifted, "y").warnings[0]
    assert "C" in bf.analyze(shifted, "y", block="(Day * Oven) / A").active


@pytest.mark.parametrize(
    ("blocks", "random"), [("Day=4 * Oven=3", "Day:Oven"), ("Rep=2 / (Day=2 * Oven=3) / Tray=2", "Day:Oven")]
)
def test_a_factor_held_in_each_cell(blocks, random, tmp_path):
    plan = bf.experiment("Temp, B, C", blocks=blocks, block_size=2, hard_to_change="Day*Oven: Temp", time_limit=1)
    sheet, analysis = assert_promises_are_kept(plan)
    assert (sheet.groupby(["Day", "Oven"]).Temp.nunique() == 1).all()
    assert (sheet.groupby("Day").Temp.nunique() == 2).all()
    assert f"(1 | {random})" in plan.formula(language="lme4")
    assert "Temp, set once for each Day*Oven" in plan.summary()
    assert analysis.strata[analysis.strata.kind == "random"].terms.iloc[0].startswith("Temp")
    without_design = pd.DataFrame(sheet.to_dict())
    assert bf.analyze(without_design, "y").strata.equals(analysis.strata)
    foreign = bf.analyze(without_design[["Day", "Oven", *plan.factors, "y"]], "y", block="(Day * Oven) / Temp")
    assert foreign.strata.terms["Temp"].startswith("Temp")
    plan.save(tmp_path / "plan.json")
    assert bf.Experiment.load(tmp_path / "plan.json").run_sheet(seed=1).equals(plan.run_sheet(seed=1))
