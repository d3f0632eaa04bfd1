"""A few runs added to any sheet, judged from the new sheet's numbers."""

import warnings
from contextlib import suppress
from itertools import combinations_with_replacement, product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from least_squares import d_efficiency, efficiencies, two_factor_model

import blockfactorial as bf
from blockfactorial._cli.main import main

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
STORED = Path(__file__).parents[1] / "stored"


@pytest.fixture(autouse=True)
def _in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def done(plan, lost=()):
    """The plan's sheet with results, as from another program."""
    sheet = plan.run_sheet(seed=1)
    sheet["y"] = np.random.default_rng(1).normal(50, 5, len(sheet)).round(2)
    sheet.loc[list(lost), "y"] = np.nan
    sheet.attrs = {}
    return sheet


def informative(plan, old):
    """The old rows that have a result, and the new rows. Checks that the old ones are as they were."""
    sheet = plan.run_sheet(seed=2)
    assert len(sheet) == plan.runs
    pd.testing.assert_frame_equal(sheet[old.columns][: len(old)], old.reset_index(drop=True), check_dtype=False)
    assert not set(sheet.block[len(old) :]) & set(sheet.block[: len(old)])
    return sheet[sheet.y.notna() | (sheet.index >= len(old))]


def asked(names, required=""):
    return [*((name,) for name in names), *map(tuple, required.split())]


def every_addition(old, names, count):
    old = old[old.y.notna()][["block", *names]]
    points = list(product(*(sorted(set(old[name])) for name in names)))
    for rows in combinations_with_replacement(points, count):
        yield pd.concat([old, pd.DataFrame(rows, columns=list(names)).assign(block=99)], ignore_index=True)


@pytest.mark.parametrize(
    ("plan", "lost", "count", "required"),
    [
        (lambda: bf.design(3, runs=4, resolution=3), (), 3, "AB"),
        (lambda: bf.design(3, block_size=4), (), 2, "ABC"),
        (lambda: bf.design(3), (0, 3, 4), 3, "AB AC"),
        (lambda: bf.experiment({"A": (1, 2, 3), "B": (1, 2)}, runs=6), (2,), 3, "AB"),
    ],
)
def test_against_every_set_of_new_runs(plan, lost, count, required):
    plan = plan()
    old, terms = done(plan, lost), asked(plan.factors, required)
    require = [tuple(term) for term in required.split()]
    more = bf.augment(old, runs=count, require=require, clear=False, factors=plan.factors)
    best = max(d_efficiency(sheet, terms) for sheet in every_addition(old, plan.factors, count))
    assert best > 0
    assert d_efficiency(informative(more, old), terms) == pytest.approx(best) == more.d_efficiency


@pytest.mark.parametrize(
    ("rows", "required"), [([0, 1, 2, 4, 7], "AB"), ([0, 1, 2, 3, 7], ""), ([0, 1, 2, 4, 6, 7], "BC")]
)
def test_no_fewer_runs_serve_than_the_fewest_that_are_accepted(rows, required):
    old = done(bf.design(3)).sort_values("std_order").iloc[rows]
    wanted = set(asked("ABC", required))
    for count in range(2, 6):
        with suppress(bf.NoDesignExists):
            more = bf.augment(old, runs=count, require=required, factors="A,B,C", clear=True)
            break
        fewer = every_addition(old, "ABC", count)
        assert not any(wanted <= set(efficiencies(sheet, two_factor_model("ABC"))) for sheet in fewer)
    assert wanted <= set(efficiencies(informative(more, old), two_factor_model("ABC")))


def test_a_plackett_burman_design_gets_its_mirror_image():
    screen = bf.experiment(11, runs=12, resolution=3)
    old = done(screen)
    sheet = informative(bf.augment(old, design=screen), old)
    assert len(sheet) == 24
    assert set(asked(screen.factors)) <= set(efficiencies(sheet, two_factor_model(screen.factors)))


def test_clear_gives_way_only_by_default_and_says_so():
    old = done(bf.design(7, runs=8, resolution=3))
    with pytest.warns(UserWarning, match="taken as negligible"):
        more = bf.augment(old, runs=4, require="AB CG")
    assert d_efficiency(informative(more, old), asked("ABCDEFG", "AB CG EF")) > 0  # E:F was their alias
    with pytest.raises(bf.NoDesignExists, match="too few"):
        bf.augment(old, runs=4, require="AB CG", clear=True)


@pytest.mark.parametrize(
    "request_",
    [
        {"runs": 2, "require": "AB AC AD"},
        {"runs": 1, "require": "AB"},
        {"runs": 3, "require": "AB", "clear": True},
        {"require": "all"},
        {"runs": 4, "require": "A:B:C", "exclude": "A=1; B=1; C=1; D=1; E=1", "clear": True},
    ],
)
def test_every_way_out_works(request_):
    old = done(bf.design(5, runs=8, resolution=3))
    with pytest.raises(bf.NoDesignExists) as refusal:
        bf.augment(old, **request_)
    assert refusal.value.ways_out.changes
    for change in refusal.value.ways_out.changes:
        assert bf.augment(old, **(request_ | change)).runs > 8


def test_a_refused_fold_over_offers_runs_and_no_idle_assumption():
    with pytest.raises(bf.NoDesignExists) as refusal:
        bf.augment(bf.design(5, runs=8, resolution=3), require="all")
    assert [list(change) for change in refusal.value.ways_out.changes] == [["require"], ["runs"]]


def test_a_run_alone_is_refused():
    with pytest.raises(ValueError, match="at least 2 runs"):
        bf.augment(bf.design(3), runs=1)


def test_a_row_without_a_result_counts_as_a_missing_row():
    old = done(bf.design(4, runs=16), lost=(0, 1, 2, 3, 4, 5))
    kept, dropped = (bf.augment(sheet, runs=4, require="all") for sheet in (old, old.dropna()))
    assert (kept.runs, dropped.runs) == (20, 14)
    assert kept.d_efficiency == pytest.approx(dropped.d_efficiency)
    assert kept.d_efficiency == pytest.approx(d_efficiency(informative(kept, old), two_factor_model("ABCD")))
    assert kept.error_df == 2
    assert "rows 17 to 20" in kept.summary() and "rows 1, 2, 3, 4, 5, 6" in kept.summary()


def test_exclusions_bind_the_new_runs_only():
    old = done(bf.design(4, runs=8))
    for runs in (None, 6):
        more = bf.augment(old, runs=runs, require="AB", exclude="A=1 & B=1", clear=False)
        sheet = informative(more, old)
        assert not ((sheet.A == 1) & (sheet.B == 1))[8:].any()
        assert d_efficiency(sheet, asked("ABCD", "AB")) > 0


def test_the_saved_request_holds():
    plan = bf.experiment(4, runs=8, require="AC AD", clear=False, exclude="A=1 & B=1")
    old = done(plan, lost=(1, 2, 3))
    plan.write_sheet("old.csv", old)
    for sheet in (informative(more, old) for more in (bf.augment("old.csv"), bf.augment(old, design=plan))):
        assert min(efficiencies(sheet, asked("ABCD", "AC AD")).values()) > 0.5  # the exclusion allows A and B 2/3
        assert not ((sheet.A == 1) & (sheet.B == 1)).any()


def test_a_fold_over_keeps_to_the_saved_interactions():
    design = bf.design(6, runs=16, require="AB AC", clear=False)
    design.write_sheet("old.csv", done(design))
    given_again = bf.augment(done(design), require="AB AC").run_sheet(seed=1)
    pd.testing.assert_frame_equal(bf.augment("old.csv").run_sheet(seed=1), given_again)


def test_new_runs_are_in_new_whole_plots():
    plan = bf.experiment({"A": ("x", "y", "z"), "B": (1, 2), "C": (1, 2)}, hard_to_change="A", blocks=6, block_size=2)
    old = done(plan)
    sheet = informative(bf.augment(old, runs=6, design=plan), old)
    new = sheet[12:].groupby("block")
    assert new.A.nunique().tolist() == [1, 1, 1] and new.size().tolist() == [2, 2, 2]


STRUCTURES = [
    ({"blocks": "Day=3 * Machine=4", "block_size": 1}, "Day * Machine", {"Day": (1, 0), "Machine": (0, 4)}),
    ({"blocks": "Week=2 / Day=2", "block_size": 3}, "Week / Day", {"Week": (1, 0), "Day": (1, 0)}),
    (
        {"blocks": "Rep=2 / Plot=3", "block_size": 2, "hard_to_change": "Plot: A"},
        "Rep / Plot",
        {"Rep": (1, 0), "Plot": (2, 0)},
    ),
    (
        {"blocks": "Lot=4 * Tray=4", "block_size": 1, "hard_to_change": "Lot: A; Tray: B"},
        "Lot * Tray",
        {"Lot": (2, 0), "Tray": (2, 0)},
    ),
]


@pytest.mark.parametrize("route", ["plan", "saved", "named"])
@pytest.mark.parametrize(("sizes", "block", "units"), STRUCTURES)
def test_block_structures(sizes, block, units, route):
    plan = bf.experiment(3, clear=False, **sizes)
    old = done(plan)
    plan.write_sheet("old.csv", old)
    if route == "plan":
        more, old = bf.augment(plan, runs=4), plan.run_sheet(seed=2)
    elif route == "saved":
        more = bf.augment("old.csv", runs=4)
    else:
        more = bf.augment(old := old.drop(columns="block"), runs=4, block=block)
    sheet = more.run_sheet(seed=2)
    pd.testing.assert_frame_equal(sheet[old.columns][: len(old)], old, check_dtype=False)
    new = sheet[len(old) :]
    assert {name: (len({*new[name]} - {*old[name]}), len({*new[name]} & {*old[name]})) for name in units} == units
    for name, factor in {"Plot": "A", "Lot": "A", "Tray": "B"}.items():
        assert name not in units or sheet.groupby(name)[factor].nunique().max() == 1
    more.write_sheet("new.csv", sheet.assign(y=np.sin(sheet.run) + sheet.C))
    assert bf.Experiment.load("new.csv.json") == more
    with warnings.catch_warnings():
        warnings.filterwarnings("error", ".*saved design.*|Changed since.*")
        assert bf.augment("new.csv", runs=4).runs == len(old) + 8


def test_a_factor_names_its_own_units():
    old = pd.DataFrame(product((1, 2, 3), "uvw", (0, 1, 2, 3)), columns=["Rep", "Variety", "N"])
    old["y"] = np.sin(1.3 * np.arange(36)).round(2)
    more = bf.augment(old, runs=8, block="Rep / Variety", factors="Variety,N")
    sheet = more.run_sheet(seed=1)
    assert sheet[36:].groupby(["Rep", "Variety"]).size().tolist() == [4, 4] and set(sheet.Rep[36:]) == {4}
    assert more.formula(language="lme4").endswith("(1 | Rep:Variety)")
    sheet.loc[36:, "y"] = np.cos(np.arange(8))
    named = bf.analyze(
        pd.DataFrame(sheet.drop(columns="block").to_dict()), "y", block="Rep / Variety", factors="Variety,N"
    )
    pd.testing.assert_frame_equal(bf.analyze(sheet, "y").anova, named.anova)


@pytest.mark.parametrize("route", ["plan", "old.csv", "old.csv.json"])
@pytest.mark.parametrize("sizes", [{"blocks": "Lot=2"}, {"blocks": "Rep=2 / Plot=2", "hard_to_change": "Plot: A"}])
def test_a_regular_plan_in_named_units_gets_a_fold_over(sizes, route):
    plan = bf.experiment(6, runs=16, **sizes)
    old = plan.run_sheet(seed=1)
    plan.write_sheet("old.csv", old)
    sheet = bf.augment(plan if route == "plan" else route).run_sheet(seed=1)
    assert sheet[:16].equals(old) and len(sheet.drop_duplicates(list(plan.factors))) == 32
    for name in {"Lot", "Plot"}.intersection(old.columns):
        assert sheet[name].nunique() == 2 * old[name].nunique()
    if "Plot" in old:
        assert sheet.groupby("Plot").A.nunique().max() == 1 and set(sheet.Rep[16:]) == {3}


def test_everything_works_on_the_result(capsys):
    plan = bf.experiment({"Heat": (150, 180), "Gas": ("Ar", "Ne", "He"), "Time": (10, 30)}, runs=12, center_points=1)
    plan.write_sheet("old.csv", done(plan, lost=(2,)))
    command = "augment old.csv --runs 4 --require Heat:Time --seed 3 -o new.csv --report new.html"
    assert main(command.split()) == 0
    assert "rows 14 to 17, in 1 new block" in capsys.readouterr().out
    more, sheet = bf.Experiment.load("new.csv.json"), pd.read_csv("new.csv")
    pd.testing.assert_frame_equal(more.run_sheet(seed=3), sheet, check_dtype=False)
    assert 0 < more.power(effect=2, sigma=1)["Heat"] < 1
    assert main(["augment", "old.csv", "--runs", "4", "-o", "new.tex"]) == 0
    sheet.loc[13:, "y"] = [48.2, 51.7, 55.0, 44.9]
    sheet.to_csv("new.csv", index=False)
    assert bf.check("new.csv").ok
    assert not any("Changed" in text or "not used" in text for text in bf.analyze("new.csv", "y").warnings)


def test_the_old_rows_of_a_saved_plan_follow_its_seed():
    plan = bf.experiment(4, block_size=[5, 4, 3], clear=False)
    old = plan.run_sheet(seed=7)
    plan.write_sheet("old.csv", old)
    more = bf.augment("old.csv.json", runs=3)
    sheet = more.run_sheet(seed=1)
    assert sheet[:12].equals(old)
    assert more.d_efficiency == pytest.approx(d_efficiency(sheet, asked("ABCD")))


@pytest.mark.parametrize("ending", ["csv", "xlsx"])
@pytest.mark.parametrize("runs", [None, 3])
def test_repeated_measurements_keep_their_rows(runs, ending):
    once = done(bf.design(4, runs=8)).drop(columns=["run", "block", "std_order"])
    old = once.loc[once.index.repeat(3)].reset_index(drop=True).assign(Reading=[1, 2, 3] * 8)
    old["y"] += np.tile([0.25, 0, -0.5], 8)
    old.to_csv("old.csv", index=False) if ending == "csv" else old.to_excel("old.xlsx", index=False)
    more = bf.augment(f"old.{ending}", runs=runs, clear=False)
    more.write_sheet(f"new.{ending}")
    sheet, n_new = pd.read_csv("new.csv") if ending == "csv" else pd.read_excel("new.xlsx"), runs or 8
    pd.testing.assert_frame_equal(sheet[old.columns][:24], old)
    assert sheet.Reading[24:].tolist() == [1, 2, 3] * n_new and sheet.y[24:].isna().all()
    assert f"rows 25 to {24 + 3 * n_new}, 3 for each run" in more.summary()
    assert bf.check(f"new.{ending}").runs == more.runs == 8 + n_new
    assert bf.Experiment.load("new.csv.json" if ending == "csv" else "new.xlsx") == more


def test_a_column_left_empty_is_not_taken_for_blocks_afterwards():
    old = done(bf.design(3, runs=8))
    old = pd.concat([old, old.assign(y=old.y + 1.5)]).drop(columns=["run", "std_order"])
    bf.augment(old.assign(Machine=2 + old.A + (old.B > 0)), runs=4, clear=False).write_sheet("new.csv")
    assert bf.check("new.csv").blocks == 2


def test_stored_added_runs_give_their_sheet():
    plan = bf.Experiment.load(STORED / "added-runs-1.csv.json")
    plan.write_sheet("again.csv", plan.run_sheet(seed=2))
    assert Path("again.csv").read_bytes() == (STORED / "added-runs-1.csv").read_bytes()
