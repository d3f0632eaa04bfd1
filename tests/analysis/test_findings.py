"""What an analysis prints is right, and is said as a statistician would say it."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from experiments import factorial, split_plot, with_results
from simulated_findings import CHECKS, L18

import blockfactorial as bf
from blockfactorial._report.analysis_findings import without_flags
from blockfactorial._report.analysis_words import rounded

CASES = Path(__file__).parent.parent / "cases" / "sheets"


def findings(result):
    return " ".join(json.loads(result.to_json())["findings"])


@pytest.mark.parametrize(
    ("name", "count"), [("logistic, rare successes", 60), ("0 and 1, 3 blocks of 16", 25), ("auto, a lost term", 15)]
)
def test_printed_figures_hold_in_simulated_sheets(name, count):
    for figure in CHECKS[name](count):  # the benchmark has the sheets to do without a margin
        assert figure.least - 2 * figure.error <= figure.share <= figure.most + 2 * figure.error, figure


def test_an_interaction_of_a_tangled_sheet_is_found_unasked_and_the_tables_keep_their_model():
    result = bf.analyze(CASES / "screen-with-interaction.csv", "Life")
    assert result.active == ("P", "P:Q")
    assert result.effects.index.tolist() == list("PQRSTUV") and result.error_df == 4
    assert (result.sigma, result.r_squared) == pytest.approx((result.fit.scale**0.5, result.fit.rsquared))
    assert np.diff(result.means("R")["mean"]) == pytest.approx(result.effects.effect["R"])
    assert result.compare("R").difference.item() == pytest.approx(result.effects.effect["R"])
    auto, record = bf.analyze(CASES / "screen-with-interaction.csv", "Life", terms="auto"), json.loads(result.to_json())
    assert record["reduced"]["effects"] == json.loads(auto.to_json())["effects"]
    assert result.best("max")[["P", "Q"]].values.tolist() == [[1, 1]]


@pytest.mark.parametrize("terms", [None, "auto"])
def test_interactions_that_share_some_of_their_contrasts_are_rivals(terms):
    result = bf.analyze(CASES / "three-level-rival.csv", "Wear", terms=terms)
    assert re.search("P:Q in place of S:T|S:T in place of P:Q", findings(result))


def test_a_better_model_that_may_be_chance_is_named_but_not_active():
    sheet = L18 - L18.mean()
    sheet["y"] = sheet.B * (3 + 2.5 * sheet.C) + np.random.default_rng(12).normal(size=18)
    result = bf.analyze(sheet, "y", factors=list(L18), block="none")
    assert result.active == ("B",) and "A model with B:C fits better" in findings(result)


def test_both_verdicts_are_named_where_lenth_overrules_a_test():
    result = bf.analyze(CASES / "lenth-overrules.csv", "y", factors="A,B,C")
    assert re.search(r"C is in doubt: .*p = 0.013 on 4 degrees of freedom\), but not by Lenth", findings(result))
    cube = bf.analyze(with_results(factorial("ABC"), 5, A=4, ABC=0.8), "y")
    assert cube.effects.p["A"] > 0.05
    assert "A is significant by Lenth's method, though not by its own weak test (p = " in findings(cube)


def test_auto_keeps_a_real_lost_term_out_of_the_error():
    result = bf.analyze(CASES / "curved-screen.csv", "Yield", terms="auto")
    assert result.anova.p["Lost terms at centre"] < 0.001 and result.sigma == pytest.approx(1.2, abs=0.2)
    assert {"Temp", "Time", "Cat", "Solvent"} <= set(result.active)
    assert (result.effects.p[list(result.active)] < 0.05).all()


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (250.0518, 0.006, "250.052"),
        (10.7875, 0.31, "10.8"),
        (10.7875, 0.29, "10.79"),
        (12345.6, 400, "12300"),
        (-0.004, 0.5, "0.0"),
        (1.23456e-9, 4e-11, "1.23e-09"),
        (250.0518, float("nan"), "250.052"),
    ],
)
def test_figures_are_rounded_by_their_standard_error(value, error, text):
    assert rounded(value, error) == text


def test_a_tight_tolerance_keeps_its_digits(run):
    printed = run("analyze", str(CASES / "tight-tolerance.csv"), "--full", "--goal", "max")[1]
    assert "T2 (250.052) is above T1 (250.004) and T3 (249.978)" in printed
    assert re.search(r"\nT2 +250\.052 +250\.0\d\d +250\.0\d\d +a\n", printed)
    assert re.search(r"of one run +250\.\d\d\d to 250\.\d\d\d\n", printed)


def test_an_effect_without_a_test_gets_no_more_digits_than_the_others():
    result = bf.analyze(with_results(split_plot(1), A=9, C=4), "y")
    assert all(re.search(r"\nA +\d+\.\d\d?\s", result.summary(full)) for full in (False, True))


def test_a_logistic_effect_has_one_interval_and_is_said_in_odds_and_points():
    result = bf.analyze(CASES / "rare-successes.txt", "y", trials=20, terms="A+B+C")
    row = result.effects.loc["A"]
    assert [row.effect, row.effect_low, row.effect_high] == pytest.approx([4.5, 2.48, 6.52], abs=0.006)
    assert [row.odds_ratio_low, row.percentage_points] == pytest.approx([11.9, 51.3], abs=0.1)
    assert "from 1.2% to 53%, by 51 percentage points (odds ratio 90, 95% limits 12 to 680)" in findings(result)
    assert all(re.search(r"\nA +4.5 +2.5 +6.5 +90 ", result.summary(full)) for full in (False, True))


def test_spread_is_said_as_a_standard_deviation_that_is_not_too_small():
    sheet, random = factorial("AB", 400), np.random.default_rng(0)
    for reading in ("y1", "y2", "y3"):
        sheet[reading] = 50 + random.normal(size=1600) * np.where(sheet.A > 0, 6, 2)
    result = bf.analyze(sheet, "log sd y", repeats="y1,y2,y3", factors="A,B")
    said = re.search(r"the standard deviation of y from (\S+) to (\S+) \(ratio (\S+),", findings(result))
    assert list(map(float, said.groups())) == pytest.approx([2, 6, 3], rel=0.1)  # the plain antilog is 25% short
    assert result.effects.sd_ratio["A"] == pytest.approx(float(said[3]), abs=0.05)


@pytest.mark.parametrize(
    ("curve", "transform", "words"),
    [
        (lambda dose: dose / 10, None, r"y rises with Dose, by 0\.(099|10)\d* per unit"),
        (lambda dose: -np.minimum(dose, 40) / 10, None, "y falls with Dose, and levels off from 40:"),
        (lambda dose: np.maximum(dose, 40) / 10, None, "y rises with Dose, but only beyond 40:"),
        (lambda dose: dose / 5 - dose**2 / 1000, None, "y rises with Dose, ever more slowly:"),
        (lambda dose: -(((dose - 47) / 20) ** 2), None, "y peaks near Dose = 47:"),
        (lambda dose: -(((dose - 47) / 20) ** 2), "inverse", "y peaks near Dose = 47:"),
        (lambda dose: ((dose - 33) / 20) ** 2, None, "y is lowest near Dose = 33:"),
        (lambda dose: (dose % 40) / 10, None, "Dose changes y: "),
    ],
)
def test_a_numeric_factor_is_described_as_a_trend(curve, transform, words):
    sheet = pd.DataFrame({"Dose": [40, 0, 80, 20, 60] * 4})
    sheet["y"] = 50 + curve(sheet.Dose) + np.repeat([-0.1, 0.1, 0.05, -0.05], 5)
    assert re.search(words, findings(bf.analyze(sheet, "y", factors="Dose", transform=transform)))


@pytest.mark.parametrize("seed", range(4))
def test_means_share_a_letter_unless_they_differ(seed):
    random = np.random.default_rng(seed)
    sheet = pd.DataFrame({"Kind": [*"pqrstuvw" * 3, *random.choice(list("pqr"), 9)]})
    sheet["y"] = sheet.Kind.map(dict(zip("pqrstuvw", random.normal(0, 2, 8), strict=True))) + random.normal(size=33)
    result = bf.analyze(sheet, "y", factors="Kind")
    means, pairs = result.means("Kind", groups=True), result.compare("Kind")
    for pair in pairs.itertuples():
        assert set(means.group[pair.level]).isdisjoint(means.group[pair.versus]) == (pair.p < 0.05)
    assert "a" in means.group[means["mean"].idxmax()]
    assert pairs.std_error.min() < means.difference_error.iloc[0] < pairs.std_error.max()
    assert f"standard error of a difference is {pairs.std_error.min():.2g} to" in " ".join(result.summary(True).split())
    assert [row["group"] for row in json.loads(result.to_json())["means"]["Kind"]] == means.group.tolist()


@pytest.mark.parametrize(
    ("heading", "totals", "is_hinted"),
    [("Inspected", range(90, 106), True), ("Lot", [60] * 16, True), ("Cost", range(90, 106), False)],
)
def test_counts_beside_their_totals_get_a_hint(heading, totals, is_hinted):
    sheet = with_results(factorial("ABC", 2), A=3).round()
    sheet[heading] = np.random.default_rng(0).permutation(totals)
    assert (f"--trials {heading}" in " ".join(bf.analyze(sheet, "y").warnings)) == is_hinted
    assert "--trials" not in " ".join(bf.analyze(sheet, "y", trials=heading).warnings)


def test_the_summary_lists_active_terms_and_near_misses_in_order_of_p():
    result = bf.analyze(with_results(factorial("ABCD", 2), 2, A=0.6, C=2, BD=0.3), "y")
    p = result.effects.p.sort_values()
    table = result.summary().split("\nterm ")[1].splitlines()[1:-1]
    assert [line.split()[0] for line in table] == p.index[p < 0.1].tolist() != list(result.active)
    assert all(f"\n{term} " in result.summary(full=True) for term in p.index)


def test_flags_can_be_taken_out_of_a_finding():
    finding = "Heat is 2.5 too low. Try --transform log (transform='log'). Then run it.\nblockfactorial augment a.csv"
    assert without_flags(finding) == "Heat is 2.5 too low. Then run it."
