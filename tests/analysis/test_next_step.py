"""The findings end with a command, which does what they say when it is pasted into a shell."""

import json
import shlex
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from least_squares import efficiencies, two_factor_model

import blockfactorial as bf
from blockfactorial._planning import planner

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
SHEETS = Path(__file__).parents[1] / "cases" / "sheets"


def filled(plan, formula, **sheet):
    runs = plan.run_sheet(seed=1, **sheet)
    runs.attrs = {}
    return runs.assign(y=runs.eval(formula) + np.sin(runs.run**2) / 4)


def pasted(run, *arguments):
    """The next step of an analysis, after its command has been run."""
    step = json.loads(run("analyze", *arguments, "--json")[1])["next_step"]
    assert step["command"] in map(str.strip, run("analyze", *arguments)[1].splitlines())
    program, *words = shlex.split(step["command"])
    code, output, _ = run(*words)
    assert (program, code) == ("blockfactorial", 0)
    return step, output


def test_curvature_leads_to_a_surface_that_frees_the_lost_interaction(run):
    shutil.copy(SHEETS / "curved-screen.csv", "my screen.csv")
    step, _ = pasted(run, "my screen.csv", "--response", "Yield", "--block", "block")
    assert "Temp:Time" in step["text"] and "lost to blocks" in step["text"] and "--block block" in step["command"]
    sheet = pd.read_csv("my screen-2.csv")
    new = sheet[40:]
    assert f"add {len(new)} runs" in step["text"] and len(new) < 20
    assert set(new.Stir) == {400} and new.drop(columns="Yield").notna().all(axis=None)
    assert len(new.query("Temp != 75 and Time != 60").groupby(["Temp", "Time"])) == 4
    sheet["Yield"] = sheet.Yield.fillna(75 + np.sin(sheet.run))
    sheet.to_csv("my screen-2.csv", index=False)
    assert {"Temp^2", "Time^2", "Temp:Time"} <= set(bf.analyze("my screen-2.csv", "Yield").effects.index)


@pytest.mark.parametrize(
    ("sizes", "trouble", "most"),
    [({"factors": 4, "runs": 16, "block_generators": "AB"}, "lost to blocks", 8), ({"factors": 8}, "aliased", 16)],
)
def test_an_interaction_of_active_factors_comes_free(run, sizes, trouble, most):
    plan = bf.design(**sizes)
    filled(plan, "6 * A + 4 * B + 5 * A * B").to_csv("runs.csv", index=False)
    Path("runs-2.csv").touch()
    step, _ = pasted(run, "runs.csv", "--response", "y")
    assert trouble in step["text"] and "A:B" in step["text"]
    sheet = pd.read_csv("runs-3.csv")
    assert len(sheet) <= 16 + most
    assert efficiencies(sheet, two_factor_model(plan.factors))["A", "B"] > 0.2


def test_names_that_a_shell_or_the_notation_would_take_apart(run):
    factors = {"Heat ($)": (-20, -10), "Mix, dry": ("a=b", "c d"), "Time's up": (1, 3), "pH": (6, 8)}
    sheet = bf.design(factors, runs=16).run_sheet(seed=1, center_points=4)
    heat = (sheet["Heat ($)"] + 15) / 5
    sheet.assign(y=5 * heat - 6 * heat**2 + np.sin(sheet.run**2) / 20).to_csv("-runs.csv", index=False)
    pasted(run, "./-runs.csv", "--response", "y")
    new = pd.read_csv("-runs-2.csv")[20:]
    assert -15 in set(new["Heat ($)"]) and new["Mix, dry"].nunique() == 1


def test_a_settled_analysis_points_to_its_best_settings(run):
    filled(bf.design(3), "20 + 6 * A", replicates=2).to_csv("runs.csv", index=False)
    step, output = pasted(run, "runs.csv", "--response", "y", "--terms", "A + B", "--transform", "log")
    assert '--terms "A + B"' in step["command"] and "--transform log" in step["command"]
    assert "Best settings for y max" in output and "--goal" not in output


def test_a_table_gets_a_call_in_python():
    sheet = filled(bf.design(3), "6 * A + 4 * B - 5 * A * A", center_points=4)
    command = json.loads(bf.analyze(sheet, "y").to_json())["next_step"]["command"]
    assert command == "augment(sheet, quadratic='A, B', hold='C=0')"


def test_the_planner_runs_only_for_what_is_shown_and_never_fails_the_analysis(monkeypatch):
    calls = []

    def fail(*arguments):
        calls.append(arguments)
        raise RuntimeError

    monkeypatch.setattr(planner, "attempt", fail)
    analysis = bf.analyze(filled(bf.design(8), "6 * A + 4 * B + 5 * A * B"), "y")
    assert "A:B" in analysis.active and not calls
    assert "Next:" in analysis.summary() and calls
