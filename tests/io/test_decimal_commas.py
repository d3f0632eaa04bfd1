"""Levels with a decimal comma have a centre from any source, and designs saved without one keep their sheets."""

import io
import json
from pathlib import Path

import pandas as pd
import pytest

import blockfactorial as bf

FACTORS = {"Pressure": ("1,5 bar", "2,5 bar"), "Dose": ("0,5", "1"), "Heat": (150, 180)}
FILE = "factor;low;high\nPressure;1,5 bar;2,5 bar\nDose;0,5;1\nHeat;150;180"
STORED = Path(__file__).parents[1] / "stored"


def centre_of(factors):
    sheet = bf.experiment(factors, center_points=2).run_sheet(seed=1)
    return sheet.loc[sheet.Heat == 165, list(FACTORS)].drop_duplicates().to_numpy().tolist()


def test_a_dict_gives_the_centre_that_a_file_does():
    assert centre_of(bf.read_factors(io.StringIO(FILE))) == [["2 bar", 0.75, 165]]
    assert centre_of(FACTORS) == [["2 bar", "0,75", 165]]


@pytest.mark.parametrize("sizes", [{}, {"runs": 10}])
def test_the_centre_is_saved_and_read_back(sizes, tmp_path):
    plan = bf.experiment(FACTORS, center_points=2, **sizes)
    plan.save(tmp_path / "plan.json")
    assert json.loads((tmp_path / "plan.json").read_text())["centres"] == ["2 bar", "0,75", None]
    assert bf.Experiment.load(tmp_path / "plan.json") == plan
    sheet = plan.run_sheet(seed=1)
    for given in (sheet, io.StringIO(sheet.to_csv(index=False))):
        assert bf.check(given).center_points == 2


def test_a_design_that_was_saved_without_such_a_centre_keeps_its_sheet(tmp_path):
    stored = pd.read_csv(STORED / "commas-1.csv", dtype=str)
    assert set(stored.Pressure) == {"1,5 bar", "2,5 bar"}
    plan = bf.Experiment.load(STORED / "commas-1.csv.json")
    plan.save(tmp_path / "again.json")
    for each in (plan, bf.Experiment.load(tmp_path / "again.json")):
        assert each.run_sheet(seed=1).astype(str).to_numpy().tolist() == stored.to_numpy().tolist()
    assert bf.check(STORED / "commas-1.csv").center_points == 2
