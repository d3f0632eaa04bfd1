"""Plans for a single factor, against the textbook's properties and analysis."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from statsmodels.stats.anova import anova_lm

import blockfactorial as bf
from blockfactorial._cli.main import main

# The levels, the arguments, the runs, the degrees of freedom for error, and the name of the plan.
PLANS = [
    (5, {}, 10, 5, "completely randomised"),
    (2, {"blocks": 6}, 12, 5, "randomised complete blocks"),
    (5, {"blocks": 4}, 20, 12, "randomised complete blocks"),
    (4, {"blocks": "Row=4 * Col=4"}, 16, 6, "Latin square"),
    (7, {"block_size": 3}, 21, 8, "balanced incomplete blocks"),
    (9, {"blocks": "Rep=4 / Blk=3"}, 36, 16, "balanced incomplete blocks"),
    (7, {"blocks": "Row=3 * Col=7"}, 21, 6, "crossed blocks"),
    (6, {"block_size": 4}, 12, 4, "incomplete blocks"),
]


def plan_for(n_levels, **arguments):
    return bf.experiment({"Variety": tuple("abcdefghijkl"[:n_levels])}, **arguments)


@pytest.mark.parametrize(("n_levels", "arguments", "runs", "error_df", "kind"), PLANS)
def test_from_the_plan_to_its_analysis(n_levels, arguments, runs, error_df, kind, tmp_path):
    plan = plan_for(n_levels, **arguments)
    assert (plan.runs, plan.error_df) == (runs, error_df)
    assert repr(plan).endswith(f"({kind})>")
    assert "interaction" not in plan.summary()

    sheet = plan.run_sheet(seed=1)
    assert sheet.Variety.value_counts().tolist() == [runs // n_levels] * n_levels
    sheet["y"] = np.random.default_rng(1).normal(size=runs)
    plan.write_sheet(tmp_path / "runs.csv", sheet)
    assert bf.Experiment.load(tmp_path / "runs.csv.json") == plan

    audit, analysis = bf.check(tmp_path / "runs.csv"), bf.analyze(tmp_path / "runs.csv", "y")
    assert (audit.ok, audit.error_df, analysis.error_df) == (True, error_df, error_df)
    assert "interaction" not in analysis.summary()
    textbook = anova_lm(smf.ols(plan.formula(), plan.coded(sheet)).fit(), typ=2)
    assert analysis.anova.p["Variety"] == pytest.approx(textbook["PR(>F)"].iloc[-2])
    assert 0.05 < plan.power(2, 1)["Variety"] < 1


@pytest.mark.parametrize(("n_levels", "size", "blocks", "meetings"), [(6, 3, 10, 2), (8, 4, 14, 3), (11, 5, 11, 2)])
def test_every_two_levels_meet_equally_often(n_levels, size, blocks, meetings):
    plan = plan_for(n_levels, block_size=size, blocks=blocks)
    pairs = [
        pair for _, own in plan.run_sheet(seed=1).groupby("block") for pair in combinations(sorted(own.Variety), 2)
    ]
    assert pd.Series(pairs).value_counts().tolist() == [meetings] * (n_levels * (n_levels - 1) // 2)
    assert plan.efficiency["Variety"] == pytest.approx(meetings * n_levels**2 / (plan.runs * size))


def test_the_commands_with_a_factor_file(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "factors.csv").write_text("Factor,Level 1,Level 2,Level 3\nVariety,a,b,c\n")
    assert not main(
        ["design", "--factors", "factors.csv", "--blocks", "Row=3 * Col=3", "-o", "runs.csv", "--report", "plan.html"]
    )
    sheet = pd.read_csv("runs.csv")
    assert len(sheet.value_counts(["Row", "Variety"])) == len(sheet.value_counts(["Col", "Variety"])) == 9
    sheet.assign(y=10 * (sheet.Variety == "b") + np.sin(sheet.run) / 10).to_csv("runs.csv", index=False)
    assert not main(["check", "runs.csv"])
    assert not main(["analyze", "runs.csv"])
    assert capsys.readouterr().out.count("Latin square") >= 2
    assert "Latin square" in (tmp_path / "plan.html").read_text(encoding="utf-8")


def test_a_fraction_takes_two_factors():
    with pytest.raises(ValueError, match="cannot have a single factor"):
        bf.design(1)
