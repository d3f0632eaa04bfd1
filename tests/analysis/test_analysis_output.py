"""The command analyze, the pictures and the report."""

import io
import json
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from experiments import blocked, factorial, split_plot, with_results

import blockfactorial as bf
from blockfactorial._report.analysis_pictures import PICTURES
from blockfactorial._report.figures import inline_svg, new_figure

SHEET = with_results(blocked(factorial("ABCD", E="-ABC"), "ABD"), A=6, BD=4, block_sigma=9)


@pytest.fixture
def analyze(run):
    SHEET.assign(z=SHEET.y[::-1].to_numpy(), later=None).to_csv("runs.csv", index=False)
    return lambda *flags: run("analyze", "runs.csv", *flags)


def drawn(result, kind):
    figure = new_figure()
    PICTURES[kind](result, figure)
    return figure


def test_without_a_response_each_is_analysed(analyze):
    code, printed, errors = analyze()
    assert code == 0
    assert "y: 5 factors in 16 runs, 2 blocks" in printed and "z: 5 factors" in printed
    assert "later is empty" in errors
    assert analyze("--response", "later")[0] == 2
    assert "z: 5 factors" not in analyze("--response", "Y")[1]


def test_a_warning_that_every_response_shares_is_printed_once(analyze):
    assert analyze()[1].count("Only 2 degrees of freedom") == 1


def test_json_has_the_numbers(analyze):
    record = json.loads(analyze("--response", "y", "--json")[1], parse_constant=pytest.fail)
    result = bf.analyze("runs.csv", "y")
    assert record == json.loads(result.to_json())
    pd.testing.assert_frame_equal(pd.DataFrame(record["effects"]).set_index("term"), result.effects)
    pd.testing.assert_frame_equal(pd.DataFrame(record["anova"]).set_index("source"), result.anova)
    assert [each["response"] for each in json.loads(analyze("--json")[1])] == ["y", "z"]


def test_csv_has_the_numbers_and_no_formulas(analyze):
    _, printed, errors = analyze("--response", "y", "-o", "-")
    assert "Only 2 degrees of freedom" in errors
    table = pd.read_csv(io.StringIO(printed), index_col="term")
    assert table.p.tolist() == pytest.approx(bf.analyze("runs.csv", "y").effects.p.tolist(), rel=1e-10)
    assert table.aliases["A:B"] == "'-C:E"
    assert analyze("--response", "y", "-o", "effects.csv")[0] == 0
    assert Path("effects.csv").read_text() == printed


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["-o", "runs.csv", "--force"], "the sheet itself"),
        (["--report", "old.html"], "--force"),
        (["--report", "page.pdf"], ".html"),
        (["-o", "effects.pdf"], ".csv"),
        (["-o", "-", "--json"], "cannot both"),
        (["--response", "yield"], "no column"),
    ],
)
def test_refusals_change_no_file(analyze, flags, cause):
    Path("old.html").write_text("old")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    code, _, errors = analyze(*flags)
    assert code == 2 and cause in errors
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_a_missing_extra_is_named(analyze, monkeypatch):
    monkeypatch.setitem(sys.modules, "scipy.special", None)
    code, _, errors = analyze()
    assert code == 2 and "[analysis]" in errors


def test_the_report_keeps_names_as_text(run):
    names = {"A": "<script>alert(1)</script>", "B": r"$\frac$ & co", "C": "温度", "y": "<b>y</b>"}
    SHEET.rename(columns=names).to_csv("runs.csv", index=False)
    assert run("analyze", "runs.csv", "--report", "page.html")[0] == 0
    page = Path("page.html").read_text(encoding="utf-8")
    assert "<svg" in page.partition("Diagnostics</h2>")[0] and "Half-normal plot" in page
    assert "<script" not in page and "<b>" not in page
    assert r">$\frac$ &amp; co</text>" in page and "温度" in page


def test_the_half_normal_plot_labels_active_effects_and_keeps_strata_apart():
    result = bf.analyze(with_results(split_plot(3), A=9, C=5, AD=4, block_sigma=2, by="WP"), "y")
    between, within = ([text.get_text() for text in axes.texts] for axes in drawn(result, "half-normal").axes)
    assert sorted(between + within) == sorted(result.active) and between[-1] == "A"
    assert within[-2:] == ["A:D", "C"]


def test_plotted_means_are_free_of_blocks():
    sheet = blocked(factorial("ABC"), "AB", "ABC")
    result = bf.analyze(sheet.assign(y=sheet.A + 2 * sheet.A * sheet.B + 100 * sheet.block), "y")
    assert drawn(result, "main-effects").axes[0].lines[0].get_ydata() == pytest.approx([249, 251])
    lines = drawn(result, "interactions").axes[0].lines
    assert np.array([line.get_ydata() for line in lines]) == pytest.approx(np.array([[251, 249], [247, 253]]))
    with pytest.raises(ValueError, match="no residuals"):
        result.plot("residuals")
    with pytest.raises(ValueError, match="'pareto'"):
        result.plot("pie")


def test_residuals_are_plotted_against_the_order_of_the_runs():
    result = bf.analyze(SHEET.assign(run=range(16, 0, -1)), "y")
    points = drawn(result, "residuals").axes[1].collections[0].get_offsets().data
    assert points == pytest.approx(np.column_stack([range(16, 0, -1), result.fit.resid]))


def test_threads_draw_the_same_picture():
    result = bf.analyze(SHEET, "y")
    with ThreadPoolExecutor(3) as pool:
        pictures = set(pool.map(lambda _: inline_svg(result.plot("pareto")), range(3)))
    assert pictures == {inline_svg(drawn(result, "pareto"))}


def test_goals_and_predictions_on_the_command_line(analyze):
    asked = ["--response", "y", "--goal", "max", "--predict", "A=1, B=1, C=0.5, D=-1, E=1; A=3 & B=1, C=1, D=1, E=1"]
    printed, record = analyze(*asked)[1], json.loads(analyze(*asked, "--json")[1])
    assert "Best settings for y max" in printed and "A lies outside" in printed
    with pytest.warns(UserWarning):
        expected = bf.analyze("runs.csv", "y").predict({"A": 1, "B": 1, "C": 0.5, "D": -1, "E": 1}).predicted[0]
    assert record["predictions"][0]["predicted"] == pytest.approx(expected)
    assert (record["best"][0]["A"], record["best"][0]["B"] * record["best"][0]["D"]) == (1, 1)


@pytest.mark.parametrize("goal", ["y=max, z=max", "max,max"])
def test_a_trade_off_on_the_command_line(analyze, goal):
    records = json.loads(analyze("--response", "y,z", "--goal", goal, "--json")[1])
    assert [row["goal"] for row in records[1]["best"]] == ["compromise", "best y", "best z"]


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--goal", "high"], "'max', 'min' or a target"),
        (["--goal", "max,min,3"], "Name each"),
        (["--goal", "w=max"], "no response"),
        (["--predict", "A=1"], "needs a setting for B"),
        (["--alpha", "5"], "between 0 and 1"),
        (["--transform", "cube"], "'log'"),
        (["--terms", "A + A^3"], "only power of a single factor"),
        (["--terms", "poly(A, 2)"], "Write the terms of poly"),
    ],
)
def test_bad_requests(analyze, flags, cause):
    code, _, errors = analyze(*flags)
    assert code == 2 and cause in errors


def test_a_workbook_has_every_table_and_no_formula(run):
    SHEET.rename(columns={"A": "=A1"}).to_csv("runs.csv", index=False)
    assert run("analyse", "runs.csv", "--goal", "min", "-o", "results.xlsx")[0] == 0
    pages = pd.read_excel("results.xlsx", sheet_name=None)
    assert list(pages) == ["Effects", "ANOVA", "Strata", "Findings", "Best"]
    assert pages["Effects"].p.tolist() == pytest.approx(bf.analyze("runs.csv", "y").effects.p.tolist())
    book = openpyxl.load_workbook("results.xlsx")
    assert "f" not in {cell.data_type for page in book for row in page for cell in row}


@pytest.mark.parametrize("generators", [{"E": "ABC", "F": "BCD", "G": "ACD"}, {}])
def test_the_summary_of_seven_factors_fits_a_screen(generators):
    sheet = blocked(factorial("ABCD" if generators else "ABCDEFG", **generators), "AB")
    sheet = with_results(sheet, block_sigma=9, A=9, B=8, C=7, AC=9, AD=8, E=6, F=5, G=5, CD=4)
    sheet.loc[3, "y"] = np.nan
    result = bf.analyze(sheet.rename(columns={name: f"Temperature {name}" for name in "ABCDEFG"}), "y")
    lines = result.summary().splitlines()
    assert len(lines) <= 40 < len(result.summary(full=True).splitlines())
    assert lines[1].startswith("- ")


def test_many_blocks_get_no_columns_in_the_statsmodels_fit():
    sheet = factorial("AB", 1500).assign(block=np.arange(6000) // 2)
    sheet = with_results(sheet.assign(A=sheet.A * np.tile([1, 1, 1, -1, -1, 1], 1000)), block_sigma=5, B=1)
    result = bf.analyze(sheet, "y", factors="A,B", block="block")
    assert result.fit.params.index.tolist() == ["Intercept", "A", "B", "A:B"]
    assert result.fit.df_resid == result.error_df
    assert result.fit.bse[1:].tolist() == pytest.approx(result.effects.std_error.tolist())
