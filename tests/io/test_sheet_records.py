"""Sheets beside their saved designs."""

import shutil
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import blockfactorial as bf
from blockfactorial._arguments.sheet_arguments import read_sheet

# Without the record, each of these would get another role or the other sign.
FACTORS = {"Day": (1, 2), "Gas": ("neon", "argon"), "Grit": (140, 80), "block": ("-x", "NA"), "Done": ("yes", "no")}


def read(path, factors=None, block=None):
    return read_sheet(path, factors=factors, block=block)


@pytest.fixture(scope="module")
def design():
    return bf.design(FACTORS, runs=16, block_size=8)


@pytest.fixture
def edited(design, tmp_path):
    """Reads the design's sheet after a change to it."""

    def after(change):
        design.write_sheet(tmp_path / "s.csv", design.run_sheet(1, responses="y"), force=True)
        change(pd.read_csv(tmp_path / "s.csv", keep_default_na=False)).to_csv(tmp_path / "s.csv", index=False)
        return read(tmp_path / "s.csv")

    return after


def with_cell(frame, row, heading, value):
    frame.loc[row, heading] = value
    return frame


@pytest.mark.parametrize("name", ["s.csv", "s.tsv", "s.xlsx"])
@pytest.mark.parametrize("coded", [False, True])
def test_untouched_sheets(design, tmp_path, name, coded):
    design.write_sheet(tmp_path / name, design.run_sheet(3, coded=coded, center_points=2, responses="y"))
    sheet = read(tmp_path / name)
    assert (sheet.saved.factors.names, sheet.warnings, list(sheet.responses)) == (design.factors, (), ["y"])
    assert sheet.settings.tolist() == design.run_sheet(3, coded=True, center_points=2).iloc[:, 3:].to_numpy().tolist()
    assert sheet.factors.levels == (((-1, 1),) * 5 if coded else tuple(FACTORS.values()))


@pytest.mark.parametrize(
    ("change", "edit"),
    [
        (lambda s: s.drop([2, 9]), "runs 3 and 10 are missing"),
        (lambda s: s[s.block == 1], "runs 9, 10, 11, 12, 13, 14, 15 and 16 are missing"),
        (lambda s: pd.concat([s, s[:1].assign(run=17)]), "run 17 was added"),
        (lambda s: with_cell(s, 4, "Grit", 100), "Grit is 100 in run 5 (planned: "),
        (lambda s: with_cell(s, 4, "Day", 3 - s.Day[4]), " in run 5 (planned: "),
        (lambda s: with_cell(s, 0, "block", 2), "run 1 is now in block 2"),
        (lambda s: s.replace({"Grit": {80: 85}}), "Grit has 85 in place of 80"),
        (lambda s: s.assign(run=[2, 1, *range(3, 17)]), "runs 1 and 2 are in another order"),
        (lambda s: s.rename(columns={"Gas": "Shield"}), "Gas is now headed Shield"),
        (lambda s: s.rename(columns={"block": "Oven"}), "block is now headed Oven"),
        (lambda s: s.drop(columns="Gas"), "the factor Gas is missing"),
        (lambda s: s.drop(columns="block"), "blocks are taken from the saved design"),
        (lambda s: s.drop(columns=["run", "std_order"]).drop(3), "run 4 is missing"),
    ],
)
def test_every_edit_is_reported(edited, change, edit):
    sheet = edited(change)
    assert sheet.saved is not None
    assert edit in sheet.warnings[0]
    assert sheet.factors.levels[0] == (1, 2) and sheet.factors.levels[-1] == ("yes", "no")


def test_sorting_and_results_are_no_edits(edited):
    sheet = edited(lambda s: s.sort_values("std_order").assign(y=range(16), Notes="fine"))
    assert (sheet.warnings, sheet.factors.levels) == ((), tuple(FACTORS.values()))


def test_a_record_of_another_design_is_not_used(tmp_path):
    bf.design("A B C D E", generators="E=ABCD", runs=16).write_sheet(tmp_path / "s.csv")
    for other in (bf.design("A B C D E", generators="E=ABC", runs=16), bf.design("P Q R S T", runs=16)):
        other.run_sheet(1).to_csv(tmp_path / "s.csv", index=False)
        sheet = read(tmp_path / "s.csv")
        assert (sheet.saved, sheet.factors.names) == (None, other.factors)
        assert sheet.warnings == ("The saved design in s.csv.json is not used. It describes another experiment.",)
    (tmp_path / "s.csv.json").write_text("{")
    assert "is not used. This is not a saved design" in read(tmp_path / "s.csv").warnings[0]


def test_a_factor_that_the_record_lacks_is_kept(tmp_path):
    design = bf.design("A B C", runs=8)
    design.write_sheet(tmp_path / "s.csv", frame := design.run_sheet(1))
    frame.assign(D=frame.A * frame.B * frame.C).to_csv(tmp_path / "s.csv", index=False)
    sheet = read(tmp_path / "s.csv")
    assert (sheet.factors.names, "not in the saved design: D" in sheet.warnings[0]) == (tuple("ABCD"), True)


def test_split_plots(tmp_path):
    plan = bf.experiment("A B C D", runs=16, block_size=4, hard_to_change="B", center_points=1)
    plan.write_sheet(tmp_path / "s.csv")
    sheet = read(tmp_path / "s.csv")
    assert (sheet.hard_to_change, sheet.roles["block"].value, sheet.centre.sum()) == ((1,), "whole plot", 4)
    assert (sheet.warnings, read(tmp_path / "s.csv", block="none").hard_to_change) == ((), ())
    assert read(shutil.copy(tmp_path / "s.csv", tmp_path / "alone.csv")).hard_to_change == (1,)


def test_what_the_first_release_wrote(design, tmp_path):
    sheet = read(Path(__file__).parents[1] / "stored" / "sheet-1.csv")
    assert (sheet.saved.runs, sheet.centre.sum(), sheet.warnings) == (40, 8, ())
    design.write_sheet(tmp_path / "s.xlsx")
    book = openpyxl.load_workbook(tmp_path / "s.xlsx")
    del book["Saved design"]
    book.save(tmp_path / "s.xlsx")
    assert read(tmp_path / "s.xlsx").factors.names == ("Day", "Gas", "Grit", "block (factor)", "Done")


def test_our_own_layout_without_its_record():
    factors = {"Set": (1, 2), "WP": (5, 9), "Blocks": ("P", "Q"), "Centre": (1, 2), "Yield": (0, 1)}
    sheet = read(bf.design(factors, runs=16, block_size=8).run_sheet(1, center_points=2, responses="y"))
    assert (sheet.factors.names, sheet.centre.sum(), sheet.blocks.max()) == (tuple(factors), 4, 1)
