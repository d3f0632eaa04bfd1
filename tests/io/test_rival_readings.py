"""Structure comes from the values, and a doubt about it is voiced only where it changes the findings."""

import pickle
import shlex
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from small_sheets import F, cube

import blockfactorial as bf
from blockfactorial._public import rival_readings

CASES = Path(__file__).parents[1] / "cases" / "sheets"
DEPENDS = "The findings depend on the reading."


def doubt(analysis):
    return next((warning for warning in analysis.warnings if warning.startswith(DEPENDS)), "")


def otherwise(analysis):
    words = shlex.split(doubt(analysis).partition("otherwise:")[2])
    return {flag[2:]: value for flag, value in zip(words[::2], words[1::2], strict=True)}


@pytest.mark.parametrize(
    ("name", "response", "arguments", "active", "error_df"),
    [
        ("middle-level", "Peel", {}, "Resin Resin:Cure", 12),
        ("plural-heading", "Score", {"block": "Operators"}, "Glare Lens", 15),
        ("contrast-columns", "Gloss", {}, "P Q", 18),
        ("subplot-factor-as-block", "Shade", {}, "Dry Dye", 25),
        ("complete-blocks-left-out", "Crop", {}, "Seed Feed", 104),
        ("full-grid-extra-centres", "Growth", {}, "Salt Stir", 8),
    ],
)
def test_cases_without_doubt(name, response, arguments, active, error_df):
    analysis = bf.analyze(CASES / f"{name}.csv", response, **arguments)
    assert (analysis.active, analysis.error_df, doubt(analysis)) == (tuple(active.split()), error_df, "")


@pytest.mark.parametrize("block", [None, "Glaze / Tile", "Grp"])
def test_nested_units(block):
    analysis = bf.analyze(CASES / "nested-units.csv", "Hardness", block=block)
    assert (analysis.anova.p["Glaze"], analysis.error_df) == (pytest.approx(0.38, abs=0.005), 24)


@pytest.mark.parametrize("arguments", [{}, {"block": "Tile"}, {"factors": "Glaze,Tile,Spot"}])
def test_nested_units_without_their_labels_give_no_false_finding_in_silence(arguments):
    frame = pd.read_csv(CASES / "nested-units.csv").drop(columns="Grp")
    analysis = bf.analyze(frame, "Hardness", **arguments)
    assert "Glaze is not active" in doubt(analysis)
    assert "Glaze" not in bf.analyze(frame, "Hardness", **otherwise(analysis)).active


@pytest.mark.parametrize("heading", ["CouponID", "Rep", "Day", None])
def test_duplicates_under_any_heading(heading):
    frame = pd.read_csv(CASES / "duplicates-as-blocks.csv")
    frame = frame.rename(columns={"CouponID": heading}) if heading else frame.drop(columns="CouponID")
    analysis = bf.analyze(frame, "Depth")
    assert (str(analysis).splitlines()[1].startswith(f"- {DEPENDS}"), str(analysis).count(DEPENDS)) == (True, 1)
    assert otherwise(analysis)["repeats"] == (heading or "all")
    assert bf.analyze(frame, "Depth", **otherwise(analysis)).active == ("Heat",)


def test_whole_plots_that_no_column_shows():
    frame = pd.DataFrame(product(range(1, 7), "pqr", [0, 20, 40, 60]), columns=["Block", "Seed", "Feed"])
    random = np.random.default_rng(3)
    frame["y"] = frame.Feed / 10 + random.normal(0, 2, 18).repeat(4) + random.normal(0, 0.5, 72)
    analysis = bf.analyze(frame, "y")
    assert ("Seed" in analysis.active, otherwise(analysis)) == (True, {"block": "Block / Seed"})
    assert bf.analyze(frame, "y", block="Block / Seed").active == ("Feed",)


def test_true_replicates_seldom_raise_a_doubt():
    random, frame = np.random.default_rng(1), pd.concat([cube("ABCD").assign(Block=block) for block in (1, 2, 3)])
    signal = 3 * frame.A + 2 * frame.B + frame.A * frame.B + frame.A * frame.C
    analyses = [bf.analyze(frame.assign(y=signal + random.normal(size=48)), "y") for _ in range(40)]
    assert sum(map(bool, map(doubt, analyses))) <= 2


def test_rivals_that_agree_are_not_mentioned_and_a_plain_sheet_is_fitted_once(monkeypatch):
    frame = pd.concat([F.assign(Rep=1), F.assign(Rep=2)])
    frame["y"] = 10 * frame.A + np.random.default_rng(2).normal(size=16)
    assert "--block Rep" in " ".join(bf.check(frame).warnings)
    assert bf.analyze(frame, "y").warnings == ()
    shifted = bf.analyze(frame.assign(y=frame.y + 60 * frame.Rep), "y")
    assert otherwise(pickle.loads(pickle.dumps(shifted))) == {"block": "Rep"}
    monkeypatch.setattr(rival_readings, "_refitted", None)
    assert bf.analyze(frame, "y", block="Rep").active[0] == "A"


def test_columns_that_look_alike_are_mentioned_once_under_their_own_response(run):
    path = CASES / "mean-beside-replicates.csv"
    assert "y1" not in " ".join(bf.analyze(path, "Mean").warnings)
    assert otherwise(bf.analyze(path, "y")) == {"stack": "y1,y2,y3,y4,y5"}
    assert run("analyze", str(path))[1].count("--stack y1") == 1
    out = " ".join(run("analyze", str(CASES / "factor-across-columns.csv"))[1].split())
    assert (out.count("--repeats T10,T40,T70"), out.count('--stack "Name=T10,T40,T70"')) == (1, 1)


def test_settings_between_the_levels_count_at_their_values():
    analysis = bf.analyze(CASES / "in-between-settings.csv", "Grip", terms="Wax+Oil+Salt+Clay+Wax:Oil+Wax:Clay")
    assert len(analysis.effects) == 6
    assert (analysis.effects.effect["Oil"], analysis.effects.p["Clay"]) == pytest.approx((2.33, 0.61), abs=0.005)


@pytest.mark.parametrize("labels", [["R1", "R2", "R3"], [1, 2, 3]])
def test_replicates_of_a_field_trial_are_its_blocks(labels):
    frame = pd.DataFrame(product(labels, "pqr", [0, 20]), columns=["Rep", "Seed", "Feed"])
    assert bf.check(frame).blocks == 3
    assert bf.check(frame.assign(RunOrder=np.random.default_rng(1).permutation(18) + 1)).blocks == 1
