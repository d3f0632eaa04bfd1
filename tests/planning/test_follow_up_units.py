"""The blocks and units in which new runs are done: old machines, and the same block."""

import numpy as np
import pandas as pd
import pytest
from least_squares import efficiencies, two_factor_model

import blockfactorial as bf
from blockfactorial._cli.main import main

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture(autouse=True)
def _in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def filled(plan, seed=1):
    sheet = plan.run_sheet(seed=seed)
    sheet["y"] = np.random.default_rng(1).normal(50, 5, len(sheet)).round(2)
    return sheet


def followed_up(plan, route, **wishes):
    """The follow-up, and its sheet with all results, which is also written to new.csv."""
    old = filled(plan)
    plan.write_sheet("old.csv", old)
    more = bf.augment(plan if route == "plan" else "old.csv", **wishes)
    sheet = filled(more)
    pd.testing.assert_frame_equal(sheet[: len(old)], old, check_dtype=False)
    more.write_sheet("new.csv", sheet)
    assert bf.Experiment.load("new.csv.json") == more
    return more, sheet


@pytest.mark.parametrize("route", ["plan", "sheet"])
@pytest.mark.parametrize("same_block", [False, True])
def test_new_whole_plots_use_the_old_machines(route, same_block):
    plan = bf.experiment(3, blocks="Day=4 * Machine=3", block_size=1, hard_to_change="Day: A", clear=False)
    more, sheet = followed_up(plan, route, runs=6, same_block=same_block)
    assert sorted(zip(sheet.Day[12:], sheet.Machine[12:], strict=True)) == [(d, m) for d in (5, 6) for m in (1, 2, 3)]
    analysis = bf.analyze("new.csv", "y", terms="A + B + C")
    assert ("stage" in analysis.strata.index) is not same_block
    assert analysis.error_df == more.error_df


@pytest.mark.parametrize("seed", range(4))
def test_the_sheet_of_any_seed_puts_each_new_run_on_the_machine_that_was_planned(seed):
    plan = bf.experiment(4, blocks="Day=3 * Machine=3", block_size=1, clear=False)
    more = bf.augment(plan, runs=3, require="AB")
    checked = bf.check(pd.DataFrame(more.run_sheet(seed=seed).to_dict()), block="Day * Machine", design=more)
    assert checked.d_efficiency == pytest.approx(more.d_efficiency)


@pytest.mark.parametrize("route", ["plan", "sheet"])
@pytest.mark.parametrize("runs", [None, 1, 4])
def test_the_same_block_leaves_an_experiment_without_blocks(route, runs):
    more, sheet = followed_up(bf.design(4, runs=8), route, runs=runs, require="AB", clear=False, same_block=True)
    assert set(sheet.block) == {1} and len(sheet) == 8 + (runs or 8)
    assert more.blocks == bf.check("new.csv").blocks == 1
    assert "block" not in more.formula() and "the same block" in more.summary()
    assert bf.analyze("new.csv", "y", terms="A + B + C + D + A:B").error_df == len(sheet) - 6


def test_one_run_in_the_same_block_parts_two_interactions():
    sheet = bf.design(4, runs=8).run_sheet(seed=1)
    more = bf.augment(sheet, runs=1, require="AB CD", clear=False, same_block=True).run_sheet(seed=1)
    terms = [*two_factor_model("ABCD")[:4], ("A", "B"), ("C", "D")]
    assert set(efficiencies(more, terms)) == set(terms)
    with pytest.raises(bf.NoDesignExists, match="lack 2 degrees of freedom, and 1 add at most 1"):
        bf.augment(sheet, runs=1, require="AB CD AC BD", clear=False, same_block=True)


def test_the_same_block_is_the_last_one():
    old = filled(bf.design(4, runs=16, block_size=8)).drop(columns="block").assign(Day=["Mon"] * 8 + ["Tue"] * 8)
    old.to_csv("old.csv", index=False)
    assert main(["augment", "old.csv", "--runs", "3", "--same-block", "--block", "Day", "-o", "new.csv"]) == 0
    new = pd.read_csv("new.csv")[16:]
    assert set(new.Day) == {"Tue"} and set(new.block) == {2}
    assert bf.check("new.csv").blocks == 2


@pytest.mark.parametrize("runs", [None, 8])
def test_whole_plots_are_new_in_the_same_block_but_no_stage_is_fitted(runs):
    plan = bf.experiment(4, runs=16, block_size=4, hard_to_change="A")
    more, sheet = followed_up(plan, "sheet", runs=runs, same_block=True)
    assert sheet.groupby("block").size().tolist() == [4] * (len(sheet) // 4)
    assert bf.analyze("new.csv", "y", terms="A + B + C + D").whole_plot_df == len(sheet) // 4 - 2
    assert "rank(run)" not in more.formula(language="lme4")


def test_new_whole_plots_are_as_many_as_the_held_factor_needs():
    plan = bf.experiment(3, blocks=4, block_size=4, hard_to_change="A")
    new = bf.augment(plan, runs=6, clear=False).run_sheet(seed=1)[16:]
    assert set(new.A) == {-1, 1}
    new = bf.augment(bf.experiment(3, blocks=2, block_size=4, hard_to_change="A"), runs=4).run_sheet(seed=1)[8:]
    assert new.groupby("block").A.first().sort_values().tolist() == [-1, 1]
