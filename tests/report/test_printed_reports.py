"""What the reports hold and leave out: the decision before the diagnostics, and plates as grids of treatments."""

import html
import re
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from made_plans import plan_of

import blockfactorial as bf
from blockfactorial._model.request import Grouping
from blockfactorial._model.run_sheet import make_sheet
from blockfactorial._model.runs import unit_labels
from blockfactorial._report.plan_report import report
from blockfactorial._report.plan_summary import plan_summary

LEVELS = {"Heat": (150, 180), "Time": (20, 40), "Dose": (1, 3)}


@pytest.fixture(scope="module")
def sheet():
    plan = bf.experiment(LEVELS, replicates=2, blocks=1, center_points=4)
    runs = plan.run_sheet(seed=1)
    x, noise = plan.coded(runs), np.random.default_rng(3).normal(0, 0.5, (2, len(runs)))
    return runs.assign(Yield=60 + 4 * x.Heat + 2 * x.Time + noise[0], Cost=30 + 3 * x.Heat - 2 * x.Dose + noise[1])


def words(markup):
    return " ".join(html.unescape(re.sub(r"<svg.*?</svg>|<[^>]*>", " ", markup, flags=re.DOTALL)).split())


def parts(path):
    """The decision, the diagnostics, and the commands."""
    decision, _, rest = Path(path).read_text(encoding="utf-8").partition("<body")[2].partition("<h2>Diagnostics")
    return decision, *rest.partition("<pre>")[::2]


def test_the_decision_comes_first_with_the_settings_that_best_gives(run, sheet):
    sheet.to_csv("runs.csv", index=False)
    asked = ("--goal", "Yield=max, Cost=min", "--predict", "Heat=170, Time=25, Dose=2", "--report", "r.html")
    assert run("analyze", "runs.csv", *asked)[0] == 0
    decision, diagnostics, _ = parts("r.html")
    headings = [heading.split()[0] for heading in re.findall("<h2>(.*?)</h2>", decision)]
    assert headings == ["Findings", "Recommended", "Predicted", "Predicted", "Next", "The"]
    assert decision.count("<svg") == 1 and "--" not in words(decision + diagnostics)
    best = bf.analyze("runs.csv", "Yield").best({"Yield": "max", "Cost": "min"}).iloc[0]
    cells = re.findall("<td[^>]*>([^<]*)", re.search('class="chosen".*?</tr>', decision, re.DOTALL)[0])
    expected = best[["Heat", "Time", "Dose", "Yield predicted", "Cost predicted"]].tolist()
    assert list(map(float, cells)) == pytest.approx(expected, abs=0.06)


def test_without_a_goal_both_ends_are_given_and_the_command_comes_last(sheet, tmp_path):
    result = bf.analyze(sheet, "Yield")
    result.write_report(tmp_path / "r.html")
    decision, diagnostics, commands = parts(tmp_path / "r.html")
    assert re.search(r"Highest Yield 180 40 6[56].* Lowest Yield 150 20 5[34]", words(decision))
    assert "best(" in commands and "best(" not in decision
    assert "(not active)" not in decision + diagnostics and "Box-Cox plot" not in diagnostics
    result.write_report(tmp_path / "goal.html", goal={"Yield": "max", "Cost": "<33"})
    assert "Recommended settings (goal: Yield max, Cost below 33)" in words(parts(tmp_path / "goal.html")[0])


def test_a_single_bar_and_the_means_of_noise_are_left_out(tmp_path):
    runs = pd.DataFrame({"Tool": list("XYZ") * 4, "y": [1, 2, 3, 3, 1, 2, 2, 3, 1, 2, 2.2, 2.1]})
    bf.analyze(runs, "y").write_report(tmp_path / "r.html")
    decision, diagnostics, _ = parts(tmp_path / "r.html")
    assert "<svg" not in decision and "<table" not in decision
    assert re.findall("<figure><h4>(.*?)</h4>", diagnostics) == ["Residuals"]


def test_plotted_means_have_their_limits_and_the_centre_points(sheet):
    result = bf.analyze(sheet, "Yield")
    drawn = result.plot("main-effects").axes[0].collections
    bars, of_centre = (own.get_segments() for own in drawn if own.get_gid() == "limits")
    limits = result.means("Heat")[["mean_low", "mean_high"]].to_numpy()
    assert np.array(bars)[:, :, 1] == pytest.approx(limits)
    (centre,) = (own.get_offsets()[0].tolist() for own in drawn if own.get_gid() == "centre")
    assert centre == pytest.approx([0, sheet.Yield[sheet.Heat == 165].mean()])
    assert of_centre[0][:, 1].mean() == pytest.approx(centre[1])


def plates(groupings, per_cell, levels):
    units = unit_labels(groupings, per_cell)
    treatments = list(product(*map(range, levels)))
    count = per_cell * np.prod([grouping.count for grouping in groupings])
    return plan_of([treatments[(run + run // 7) % len(treatments)] for run in range(count)], units)


def drawn_runs(page):
    """Each run's number, with the row and column in which it is drawn, and its text."""
    found = {}
    for table in re.findall('<table class="grid">.*?</table>', page, re.DOTALL):
        columns = re.findall(r"<th>Col (\d+)", table)
        for row, cells in re.findall(r"<tr><th>Row (\d+)</th>(.*?)</tr>", table, re.DOTALL):
            for column, cell in zip(columns, re.findall("<td>(.*?)</td>", cells, re.DOTALL), strict=True):
                for run, text in re.findall(r"<small>(\d+)</small>(.*?)</div>", cell):
                    found[int(run)] = int(row), int(column), words(text)
    return found


@pytest.mark.parametrize("n_columns", [6, 30])
def test_each_run_is_drawn_in_its_cell_with_its_treatment(n_columns):
    plan = plates([Grouping("Row", 4), Grouping("Col", n_columns)], 1, (4, 3, 3, 3, 3) if n_columns > 6 else (4, 3))
    sheet = make_sheet(plan, 2)
    page, runs = report(plan, sheet), pd.DataFrame(sheet.columns).set_index("run")
    key = {number: levels.replace(",", "") for number, levels in re.findall(r"<li>(T\d+): (.*?)</li>", page)}
    assert bool(key) == (n_columns > 6) and "share" not in page
    drawn = {run: (row, column, key.get(text, text)) for run, (row, column, text) in drawn_runs(page).items()}
    texts = runs[list(plan.factors.names)].astype(str).agg(" ".join, axis=1)
    assert drawn == {run: (runs.Row[run], runs.Col[run], texts[run]) for run in runs.index}


def test_two_runs_in_a_cell_are_announced():
    plan = plates([Grouping("Day", 3), Grouping("Row", 4, (0,)), Grouping("Col", 6, (0,))], 2, (4, 3))
    for text in (plan_summary(plan), report(plan, make_sheet(plan, 1))):
        assert "2 runs share each cell: there are 144 runs for 72 cells" in text


def test_an_axis_shows_whole_values_however_close_they_are(sheet):
    figure = bf.analyze(sheet.assign(Yield=250 + sheet.Yield / 1000), "Yield").plot("main-effects")
    figure.draw_without_rendering()
    assert all(float(label.get_text()) > 250 for label in figure.axes[0].get_yticklabels())


def test_a_surface_names_no_end_that_the_goal_does_not_want(run):
    plan = bf.experiment({"Heat": (150, 180), "Time": (20, 40)}, quadratic=True, require="all")
    runs = plan.run_sheet(seed=1)
    runs["Cost"] = 0.1 * runs.Heat + 0.2 * runs.Time + np.random.default_rng(1).normal(0, 0.1, len(runs))
    runs.to_csv("runs.csv", index=False)
    lowest, limited = (run("analyze", "runs.csv", "--goal", goal)[1] for goal in ("min", "Cost<22"))
    assert "Cost is lowest" in lowest and "Cost is highest" not in lowest
    assert "move the ranges" not in limited.partition("Best settings")[0]


def test_exclusions_without_a_goal_are_refused_and_not_ignored(sheet, tmp_path):
    with pytest.raises(ValueError, match="Give a goal"):
        bf.analyze(sheet, "Yield").write_report(tmp_path / "r.html", exclude="Heat=180 & Time=40")
    assert not (tmp_path / "r.html").exists()
