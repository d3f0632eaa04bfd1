"""Goals with limits, and the share of runs that is predicted within them."""

import json
from itertools import product

import numpy as np
import pytest
from experiments import factorial
from scipy import stats

import blockfactorial as bf
from blockfactorial._cli.main import main


def length(sheet):
    return 50.02 + 0.2 * sheet["A"] + 0.1 * sheet["B"]


def moulding(seed=1):
    """Four parts of each shot are measured. C widens their spread, and B and C shorten the cycle."""
    random, sheet = np.random.default_rng(seed), factorial("ABC", 3)
    shots = length(sheet) + random.normal(0, 0.01, len(sheet))
    for part in "1234":
        sheet[f"Length {part}"] = shots + random.normal(0, 0.03 * 1.6**sheet.C)
    sheet["Cycle"] = 33 - 2 * sheet.B - sheet.C + random.normal(0, 0.2, len(sheet))
    return sheet


def plain(seed=1, noise=0.03):
    random, sheet = np.random.default_rng(seed), factorial("ABC", 2)
    return sheet.assign(
        Length=length(sheet) + random.normal(0, noise, 16), Cost=10 + 3 * sheet.A + sheet.B + random.normal(0, 0.1, 16)
    )


@pytest.mark.parametrize("limits", ["49.95..50.05", "49.95 .. 50.05", (49.95, 50.05)])
def test_two_limits_are_met_in_the_middle(limits):
    result = bf.analyze(plain(), "Length")
    best = result.best(limits).iloc[0]
    assert best.predicted == pytest.approx(50, abs=1e-3)
    scale = (best.run_high - best.predicted) / stats.t.ppf(0.975, result.error_df)
    ends = stats.t.cdf([49.95, 50.05], result.error_df, best.predicted, scale)
    assert best.runs_within == pytest.approx(ends[1] - ends[0])
    assert result.predict(best[["A", "B", "C"]]).predicted.item() == pytest.approx(best.predicted)


@pytest.mark.parametrize("transform", [None, "log", "inverse"])
@pytest.mark.parametrize(("limit", "level"), [("<50", -1), ("..50", -1), (">= 50", 1), ((50, None), 1), ("0..50", -1)])
def test_one_limit_is_kept_far_off(transform, limit, level):
    best = bf.analyze(plain(), "Length", transform=transform, alpha=0.01).best(limit).iloc[0]
    assert (level, level) == (best.A, best.B) and best.runs_within > 0.99


def test_the_share_within_comes_true():
    promised, kept = [], []
    for seed in range(25):
        best = bf.analyze(plain(seed), "Length").best("49.95..50.05").iloc[0]
        promised.append(best.runs_within)
        kept.append(np.diff(stats.norm.cdf([49.95, 50.05], length(best), 0.03))[0])
    assert np.mean(promised) == pytest.approx(np.mean(kept), abs=0.04)


def test_other_goals_choose_within_the_limits():
    sheet = plain(noise=0.005)
    result = bf.analyze(sheet, "Length", alpha=0.001)
    best = result.best({"Length": "49.95..50.05", "Cost": "min"}).iloc[0]
    grid = [{"A": a, "B": b, "C": -1} for a, b in product(np.linspace(-1, 1, 81), repeat=2)]
    is_safe = np.abs(result.predict(grid).predicted - 50) < 0.05 - 3 * result.sigma
    cheapest = bf.analyze(sheet, "Cost").predict(grid).predicted[is_safe].min()
    assert cheapest - 0.2 < best["Cost predicted"] <= cheapest and best["Length runs_within"] > 0.9


@pytest.mark.filterwarnings("ignore:The predicted Haze")
def test_limits_on_a_response_that_nothing_changes_cost_the_others_nothing():
    sheet = plain()
    sheet["Haze"] = 5 + 0.2 * (sheet.A + sheet.B) + np.repeat([-1, 1], 8)
    best = bf.analyze(sheet, "Cost", alpha=0.01).best({"Cost": "min", "Haze": ">5"}).iloc[0]
    assert (best.A, best.B) == (-1, -1)


def test_limits_out_of_reach_are_named():
    with pytest.warns(UserWarning, match="Length is not within 60 to 61"):
        best = bf.analyze(plain(), "Length").best("60..61").iloc[0]
    assert (best.A, best.B) == (1, 1) and best.runs_within < 1e-6


def test_settings_between_levels_keep_clear_of_an_excluded_corner():
    with pytest.warns(UserWarning, match="No settings are shown"):
        best = bf.analyze(plain(), "Length", alpha=0.01).best(">50.3", exclude="A=1 & B=1").iloc[0]
    assert (best.A, best.B) == (1, -1)


@pytest.mark.parametrize(
    ("goal", "words"), [("51..49", "lower one first"), ("..", "limits such"), ("<x", "limits such")]
)
def test_bad_limits(goal, words):
    with pytest.raises(ValueError, match=words):
        bf.analyze(plain(), "Length").best(goal)


def test_limits_on_the_command_line(tmp_path, capsys):
    moulding().to_csv(tmp_path / "shots.csv", index=False)
    repeats = ",".join(f"Length {part}" for part in "1234")
    command = ["analyze", str(tmp_path / "shots.csv"), "--repeats", repeats, "--alpha", "0.01"]
    command += ["--goal", "Length=49.95..50.05, log sd Length=min, Cycle<=33"]
    assert main(command) == 0
    assert "Expect Cycle below 33 in" in capsys.readouterr().out
    main([*command, "--json"])
    best = next(record for record in json.loads(capsys.readouterr().out) if "best" in record)["best"][0]
    assert best["C"] == -1 and best["Cycle predicted"] < 33
    assert best["Length readings_within"] > 0.95


def test_single_readings_vary_more_than_the_mean_of_a_run():
    result = bf.analyze(moulding(), repeats=[f"Length {part}" for part in "1234"], alpha=0.01)
    best = result.best({"Length": "49.95..50.05", "log sd Length": "max"}).iloc[0]
    truth = np.diff(stats.norm.cdf([49.95, 50.05], length(best), np.hypot(0.01, 0.03 * 1.6)))[0]
    assert best["Length readings_within"] == pytest.approx(truth, abs=0.1) and best["Length runs_within"] > truth + 0.2
