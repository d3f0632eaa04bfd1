"""Follow-ups with squares, held factors and centre points, and how many runs they take."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from least_squares import efficiencies

import blockfactorial as bf
from blockfactorial._cli.main import main

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
STORED = Path(__file__).parents[1] / "stored"
FACTORS = {"Temp": (60, 90), "Time": (30, 90), "Stir": (200, 600), "Gas": ("Ar", "Ne")}


@pytest.fixture(autouse=True)
def _in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def measured(sheet):
    """With a peak at Temp 80 and Time 50, and a shift between the blocks."""
    temp, time = (sheet.Temp - 80) / 15, (sheet.Time - 50) / 30
    noise = np.sin(7 * sheet.run) / 50
    return sheet.assign(y=(70 - 4 * temp**2 - 3 * time**2 + 2 * temp * time + 5 * sheet.block + noise).round(3))


def screen():
    sheet = measured(bf.design(FACTORS, runs=8).run_sheet(seed=1, center_points=4))
    sheet.attrs = {}
    return sheet


def read_back(more):
    more.write_sheet("new.csv", measured(more.run_sheet(seed=2)))
    assert bf.Experiment.load("new.csv.json") == more
    analysis = bf.analyze("new.csv", "y")
    assert not [text for text in analysis.warnings if "missed" in text or "saved" in text]
    return analysis


@pytest.mark.parametrize("stir", [200, 400, 250])
@pytest.mark.parametrize("sizes", [{"runs": 8}, {"center_points": 2}])
def test_from_a_screen_to_the_peak(stir, sizes):
    hold = {"Stir": stir, "Gas": "Ar"}
    more = bf.augment(screen(), quadratic=["Temp", "Time"], require="Temp:Time", hold=hold, **sizes)
    new = more.run_sheet(seed=2)[12:]
    assert {name: set(new[name]) for name in hold} == {"Stir": {stir}, "Gas": {"Ar"}}
    assert set(new.Temp) == {60, 75, 90} and set(new.block) == {2}
    assert len(new) == 8 if "runs" in sizes else ((new.Temp == 75) & (new.Time == 60)).sum() >= 2
    analysis = read_back(more)
    assert {"Temp^2", "Time^2", "Temp:Time"} <= set(analysis.active) and analysis.error_df == more.error_df >= 5
    assert analysis.best("max")[["Temp", "Time"]].values[0] == pytest.approx([80, 50], abs=0.3)


def test_the_command_line_gives_the_same_runs():
    screen().to_csv("old.csv", index=False)
    flags = ["--quadratic", "Temp,Time", "--hold", "Stir=200, Gas=Ar", "--runs", "6", "--center-points", "1"]
    assert main(["augment", "old.csv", *flags, "-o", "new.csv"]) == 0
    wishes = {"quadratic": ["Temp", "Time"], "hold": {"Stir": 200, "Gas": "Ar"}, "runs": 6, "center_points": 1}
    assert bf.Experiment.load("new.csv.json") == bf.augment("old.csv", **wishes)


@pytest.mark.parametrize("stir", [600, 400, 250])
def test_hold_without_squares(stir):
    more = bf.augment(screen(), hold={"Stir": stir, "Gas": "Ne"}, require="Temp:Time", runs=4, center_points=1)
    new = more.run_sheet(seed=2)[12:]
    assert set(new.Stir) == {stir} and set(new.Gas) == {"Ne"}
    assert sorted(zip(new.Temp, new.Time, strict=True)) == [(60, 30), (60, 90), (75, 60), (90, 30), (90, 90)]
    assert read_back(more).effects.effect["Temp:Time"] == pytest.approx(4, abs=0.1)


def test_a_factor_of_three_levels_gets_its_square_by_value():
    plan = bf.experiment({"Temp": (60, 70, 90), "Time": (30, 90), "Gas": ("Ar", "Ne", "He")}, runs=18)
    more = bf.augment(plan, quadratic=True, hold="Gas=He", runs=6)
    assert more.run_sheet(seed=2)[:18].equals(plan.run_sheet(seed=2))
    assert read_back(more).best("max")[["Temp", "Time"]].values[0] == pytest.approx([80, 50], abs=0.3)


def test_no_new_run_has_an_empty_setting():
    old = screen()
    old.insert(3, "Temp coded", (old.Temp - 75) // 15)
    with pytest.warns(UserWarning, match="Gas at Ar"):
        more = bf.augment(old, factors="Temp,Time", hold="Stir=300", quadratic=True, runs=6)
    new = more.run_sheet(seed=1)[12:]
    assert new.drop(columns="y").notna().all(axis=None) and set(new.Stir) == {300}
    assert ((new.Temp - 75) / 15 == new["Temp coded"]).all()


@pytest.mark.parametrize(("before", "count"), [(0, 2), (4, 1), (4, 0)])
def test_the_centre_points_of_a_fold_over(before, count):
    old = bf.design(FACTORS, runs=8).run_sheet(seed=1, center_points=before)
    more = bf.augment(old, center_points=count)
    new = more.run_sheet(seed=2)[len(old) :]
    assert (len(new), (new.Temp == 75).sum()) == (8 + count, count)
    read_back(more)


@pytest.mark.parametrize(
    ("wishes", "problem"),
    [
        ({"hold": {"Stir": 900}}, "outside the range that was run, 200 to 600.*within that range"),
        ({"hold": "Gas=He"}, "Give Ar or Ne"),
        ({"hold": "Stirr=200"}, "Did you mean 'Stir'"),
        ({"hold": "Temp=60", "quadratic": "Temp"}, "Temp would be held"),
        ({"hold": "Temp=60, Time=30, Stir=200, Gas=Ar"}, "every factor held"),
        ({"hold": "Gas=Ar", "exclude": "Gas=Ar"}, "are excluded"),
        ({"hold": ["Stir"]}, "Give hold as in"),
        ({"quadratic": "Gas"}, "Gas can have no square"),
    ],
)
def test_bad_settings(wishes, problem):
    with pytest.raises(ValueError, match=problem):
        bf.augment(screen(), **wishes)


def test_what_no_runs_can_estimate():
    with pytest.raises(bf.NoDesignExists, match="too few"):
        bf.augment(screen(), quadratic="Temp, Time, Stir", runs=2)
    with pytest.raises(bf.NoDesignExists, match="With A and B held, no number of new runs can estimate A:B"):
        bf.augment(bf.design(4, runs=16, block_generators="AB"), hold="A=1, B=1", require="AB")


def test_an_open_size_is_the_fewest_sound_runs():
    old = bf.design(4, runs=8).run_sheet(seed=1).query("std_order != 1")
    terms = [*zip("ABCD"), ("A", "B"), ("C", "D")]

    def least(**size):
        sheet = bf.augment(old, require="AB CD", clear=False, **size).run_sheet(seed=1)
        return len(sheet) - len(old), min(efficiencies(sheet, terms).values())

    count, efficiency = least()
    assert efficiency > 0.75 and least(runs=2)[1] < 0.65
    assert least(runs=count - 1)[1] < 0.8


def test_stored_runs_with_a_hold_give_their_sheet():
    plan = bf.Experiment.load(STORED / "added-runs-3.csv.json")
    plan.write_sheet("again.csv", plan.run_sheet(seed=2))
    assert pd.read_csv("again.csv").equals(pd.read_csv(STORED / "added-runs-3.csv"))


def test_a_surface_keeps_the_clear_interactions_of_a_held_factor_and_its_unit():
    sheet = bf.design(FACTORS | {"Stir": ("200 rpm", "600 rpm")}, runs=16).run_sheet(seed=1, center_points=4)
    more = bf.augment(measured(sheet), quadratic="Temp, Time", hold="Stir=250, Gas=Ar", runs=4)
    assert set(more.run_sheet(seed=1).Stir[20:]) == {"250 rpm"}
    assert "Temp:Gas" in read_back(more).effects.index
