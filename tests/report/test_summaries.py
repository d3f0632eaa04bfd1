"""The one summary, plot, report and LaTeX form, for plans of every kind."""

import re
import warnings
from dataclasses import replace
from itertools import product
from random import Random

import matplotlib
import numpy as np
import pandas as pd
import pytest
from made_plans import NEGLIGIBLE, STRUCTURES, latin_square, made_plan, plackett_burman, plan_of
from matplotlib import font_manager

import blockfactorial as bf
from blockfactorial._model.blocked_fraction import BlockedFraction
from blockfactorial._model.factors import Factors
from blockfactorial._model.follow_up import FollowUp
from blockfactorial._model.plan import Plan, Quality, replicated
from blockfactorial._model.request import Grouping
from blockfactorial._model.run_sheet import make_sheet
from blockfactorial._model.runs import Runs, unit_labels
from blockfactorial._report import fonts
from blockfactorial._report.latex import plan_latex
from blockfactorial._report.plan_pictures import PowerCurve, plan_plot
from blockfactorial._report.plan_report import notebook_view, report
from blockfactorial._report.plan_summary import plan_facts, plan_headline, plan_summary, workbook_facts
from blockfactorial.search.regular.algebra import Layout

matplotlib.use("Agg")

HALF = [(a, b, c, (a + b + c) % 2) for a, b, c in product(range(2), repeat=3)]


def flat(text):
    return " ".join(str(text).split())


def column(sheet, term):
    return (-1 if term[0] == "-" else 1) * sheet[term.lstrip("-").split(":")].prod(axis=1)


@pytest.mark.parametrize(
    "arguments",
    [
        {"factors": 7, "resolution": 3},
        {"factors": 6, "generators": "E=-ABC, F=BCD", "block_size": 8},
        {"factors": 6, "generators": "E=-ABC, F=-BCD", "require": "AB AC", "clear": False},
        {"factors": 4, "generators": "D=-ABC", "hard_to_change": "A D"},
    ],
)
def test_every_printed_chain_holds_in_the_sheet(arguments, tmp_path):
    design = bf.design(**arguments)
    sheet = design.run_sheet(1)
    design.write_report(tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    for text in (design.summary(), page, design.to_latex().replace("{}", ""), bf.check(sheet)):
        chains = re.findall(r"\b[A-G](?::[A-G])?(?: = -?[A-G]:[A-G])+", flat(text))
        assert any("-" in chain for chain in chains)
        for chain in chains:
            first, *others = chain.split(" = ")
            assert all(column(sheet, first).equals(column(sheet, other)) for other in others), chain


def test_relabelled_factors_are_announced_with_the_generators_of_the_sheet(tmp_path):
    moved = bf.design(6, generators="F=ABC", block_size=4, require="AB CF")
    moved.save(tmp_path / "d.json")
    assert moved.generators != ("F = ABC",)
    for design in (moved, bf.Design.load(tmp_path / "d.json")):
        assert re.search(f"relabelled to meet the request.* Generators {moved.generators[0]} ", flat(design))
    assert "relabelled" not in str(bf.design(6, generators="F=ABC", runs=32))


def test_without_clear_the_terms_asked_for_come_first():
    text = flat(bf.design(6, block_size=4, require="AB AC", clear=False))
    assert "Estimable all 6 main effects, and the 2 interactions asked for Required all kept: A:B, A:C" in text
    assert "0 of" not in text


def test_a_first_summary_fits_a_terminal_and_explains_its_words(run):
    random = Random(1)
    names = ["Temperature", "Pressure", "Catalyst", "Stir rate", "Time", "pH", "Supplier", "Dose", "Speed", "Age"]
    for n in range(3, 11):
        size = random.choice([4, 8])
        code, printed, _ = run("design", "--factors", ",".join(names[:n]), "--block-size", size, "--seed", 1)
        assert code == 0 and len(printed.splitlines()) <= 25, printed
        printed = run("design", "--factors", ",".join(names[:n]), "--block-size", size, "--explain")[1]
        rows, _, key = flat(printed).lower().partition(" key: ")
        for word in ("alias", "resolution", "generator", "degrees of freedom", "estimable", "group", "aberration"):
            assert word not in rows or re.search(f"{word}[^;]*: ", key), word


def test_the_price_of_a_table_against_plain_least_squares():
    plan = made_plan("unequal", (2, 2, 2, 2), rules=NEGLIGIBLE, required=((0, 1),))
    sheet, terms = pd.DataFrame(make_sheet(plan, 1, coded=True).columns), ["A", "B", "C", "D", "A:B"]

    def within_blocks(names):
        columns = pd.DataFrame({name: column(sheet, name) for name in names})
        return (columns - columns.groupby(sheet.block).transform("mean")).to_numpy()

    covariance = np.linalg.inv(within_blocks(terms).T @ within_blocks(terms))
    facts = dict(plan_facts(plan, most=None))
    d_efficiency = np.linalg.det(48 * covariance) ** (-1 / 5)
    assert facts["D-efficiency"] == f"{d_efficiency:.1%} overall; no plan for this request can pass 98.0%"
    stated = {
        term: int(value)
        for value, some in re.findall(r"(\d+)% for ([^;]*)", facts["Efficiency"])
        for term in some.split(", ")
    }
    assert stated == {term: round(100 / 48 / covariance[place, place]) for place, term in enumerate(terms)}
    correlations = np.triu(abs(covariance) / np.sqrt(np.outer(*[np.diag(covariance)] * 2)), 1)
    first, second = np.unravel_index(correlations.argmax(), correlations.shape)
    assert facts["Correlation"] == (
        f"at worst {correlations.max():.2g}, between the estimates of {terms[first]} and {terms[second]}"
    )
    taken_up = re.findall(r"([A-D:]+) takes up (\S+) ([A-D:]+)", facts["Assumed"])
    assert len(taken_up) == 5
    for term, weight, other in taken_up:
        weights = covariance @ within_blocks(terms).T @ within_blocks([other])
        assert float(weight) == pytest.approx(weights[terms.index(term), 0], abs=0.006)


def test_a_search_that_was_cut_short_says_so():
    plan = made_plan("named")
    assert "time limit" not in plan_summary(plan)
    assert "the time limit cut the search short" in flat(plan_summary(replace(plan, quality=Quality(cut_short=True))))


@pytest.mark.parametrize(
    ("plan", "headline"),
    [
        (made_plan("unequal"), "4 factors in 48 runs, 4 blocks of 12, 12, 11 and 13 (non-regular plan)"),
        (made_plan("crossed in blocks"), "4 factors in 48 runs, Rep=2 / (Row=2 * Col=3), 12 cells of 4 ("),
        (made_plan("nested across"), "4 factors in 48 runs, (Week=2 / Day=2) * Oven=3, 12 cells of 4 ("),
        (replicated(made_plan("crossed"), 2), "4 factors in 96 runs, Replicate=2 / (Day=4 * Machine=6), 48 cells"),
        (plackett_burman(11), "11 factors in 12 runs, not blocked (orthogonal plan)"),
        (latin_square(), "4 factors in 9 runs, not blocked (orthogonal plan)"),
        (plan_of(HALF * 2), "4 factors in 16 runs, not blocked (2 replicates of a resolution IV fraction)"),
        (plan_of(list(product(range(3), range(2)))), "2 factors in 6 runs, not blocked (full factorial)"),
    ],
)
def test_headlines(plan, headline):
    assert plan_headline(plan).startswith(headline)


def test_a_few_added_runs():
    added = [(0, 0, 0, 1), (1, 0, 1, 1), (1, 0, 0, 0), (0, 1, 0, 0)]
    plan = plan_of(HALF + added, unit_labels([Grouping("block", 2)], [8, 4]), follow_up=FollowUp(8))
    text = flat(plan_summary(plan))
    assert "2 blocks of 8 and 4 (8 finished runs and 4 new)" in text and "rows 9 to 12, in 1 new block" in text
    assert "Reversed" not in text


def test_layouts_are_drawn():
    assert "Week 2 [ Day 5 [6]  Day 6 [6]  Day 7 [6]  Day 8 [6] ]" in plan_summary(made_plan("nested"))
    assert "Machine 1 2 3 4 5 6 Day 1 [2] [2] [2] [2] [2] [2] Day 2 [2]" in flat(plan_summary(made_plan("crossed")))
    wide = unit_labels([Grouping("Day", 30), Grouping("Machine", 40)], 1)
    text = plan_summary(plan_of(np.random.default_rng(1).integers(0, 2, (1200, 2)), wide))
    assert "... to Day 30" in text and max(map(len, text.splitlines())) <= 100


def test_the_grid_of_the_report_holds_the_runs_of_the_sheet():
    plan = made_plan("crossed")
    sheet = make_sheet(plan, 3)
    row = re.search("<tr><th>Day 2</th>(.*?)</tr>", report(plan, sheet), re.DOTALL)[1]
    runs = pd.DataFrame(sheet.columns).query("Day == 2").groupby("Machine").run.agg(list).tolist()
    assert [
        list(map(int, re.findall(r"<small>(\d+)", cell))) for cell in re.findall("<td>(.*?)</td>", row, re.DOTALL)
    ] == runs


def test_a_stratum_with_terms_and_no_error_gets_a_warning():
    lots = unit_labels([Grouping("Lot", 2, held=(0,)), Grouping("Tray", 4, (0,), (0, 1))], 2)
    text = flat(plan_summary(plan_of([(a, b % 2, c) for a, b, c in product(range(2), range(4), range(2))], lots)))
    assert "Warning Lot has no degrees of freedom for error, so the effects of A cannot be tested" in text
    assert "Tray: 4 degrees of freedom to test the effects of B" in text


def test_an_interaction_that_exclusions_leave_undefined_has_a_row_of_its_own():
    allowed = [run for run in product(range(2), repeat=3) if run[:2] != (1, 1)]
    facts = dict(plan_facts(plan_of(allowed, excluded=(((0, 1), (1, 1)),))))
    assert facts["Not defined"].startswith("A:B, which") and "Partly lost" not in facts


def test_units_levels_and_exclusions_are_stated():
    plan = made_plan("named", names=["Heat", "Time", "Dose", "Lid"], excluded=(((0, 1), (2, 2)),))
    plan = replace(plan, factors=plan.factors._replace(units=("°C", "", "mg", "")))
    facts = dict(workbook_facts(plan))
    assert facts["Factors"] == "Heat (°C), Time, Dose (mg) (3 levels), Lid"
    assert facts["Excluded"] == "no run has Heat at 180 with Dose at 40"
    assert "Heat (°C)" in [text.get_text() for text in plan_plot(plan).axes[0].texts]


@pytest.mark.parametrize("kind", ["unblocked", "crossed in blocks", "split twice"])
def test_names_stay_text_in_every_form(kind):
    plan = made_plan(kind, names=["<i>", r"$\x$", "a_b", "50%"], rules=NEGLIGIBLE, required=((0, 1), (0, 1, 3)))
    strata = [stratum._replace(name=f"<u>&{stratum.name}") for stratum in plan.table.strata]
    plan = replace(plan, listed=plan.table.grouped_by(strata))
    page = report(plan, make_sheet(plan, 1), power=PowerCurve([(48, 0.9, "<i>$"), (24, 0.4, "half")], 2, 1))
    assert page.count("<svg") == 2 and "an effect of 2, where sigma is 1" in page
    assert not re.search("<[iu]>", page + notebook_view(plan))
    assert not re.search(r"<|a_b|[^\\]%", plan_latex(plan, document=True))
    assert len(STRUCTURES[kind]) < 2 or "&lt;u&gt;&amp;" in page.partition("<h2>Layout")[2].partition("<h2>")[0]


def test_a_plan_with_more_interactions_than_can_be_fitted_is_still_described():
    random = np.random.default_rng(1)
    numbers = np.column_stack([random.permutation(np.arange(144) % 12) for _ in range(10)])
    factors = Factors(tuple("ABCDEFGHIJ"), (tuple(range(12)),) * 10)
    text = flat(plan_summary(Plan(factors, Runs.of_level_numbers(numbers, (), [12] * 10), rules=NEGLIGIBLE)))
    assert "Estimable all 10 main effects" in text and "Left for error 33 degrees" in text


def test_a_design_too_large_to_list_is_still_described():
    factors = Factors(tuple(f"F{number}" for number in range(64)), ((-1, 1),) * 64)
    layout = Layout(tuple(1 << factor for factor in range(64)), tuple(range(1, 65)))
    plan = Plan.of_copies(BlockedFraction(factors, layout, 0, (), (), False, "a test"))
    assert f"{2**64:,} runs" in plan_summary(plan) and "2016 of 2016" in plan_latex(plan, document=False)


def test_japanese_names_get_a_font_that_has_them():
    if fonts._fonts_for(frozenset("温度"), font_manager.findfont("DejaVu Sans"))[1]:
        pytest.skip("needs a Japanese font")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        plan_plot(made_plan("named", names=["温度", "圧力", "じかん", "D"])).canvas.draw()


def test_a_missing_font_is_named(monkeypatch):
    monkeypatch.setattr(fonts, "_installed", list)
    with pytest.warns(UserWarning, match="No installed font has 媒 触.*Noto Sans CJK"):
        bf.design(["触媒", "B", "C"]).plot()
