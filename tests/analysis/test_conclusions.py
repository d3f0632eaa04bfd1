"""Which terms `analyze` calls active, and the models, scales and settings that follow."""

import json
import re

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from experiments import blocked, column, factorial, plackett_burman, split_plot, with_centre_points, with_results
from simulated_conclusions import SCREENING, STRUCTURES, simulate

import blockfactorial as bf


def said(result):
    return " ".join(result.summary().split())


@pytest.mark.parametrize(
    ("name", "count"),
    [
        ("2^3, one effect", 100),
        ("2^4, three effects", 60),
        ("2^4, three-factor interaction", 40),
        ("2^3 twice, three-factor interaction", 40),
        ("Plackett-Burman, 7 factors, auto", 10),
    ],
)
def test_real_terms_are_found_and_inert_ones_seldom(name, count):
    found, (false,) = simulate(SCREENING[name], count)
    assert found >= SCREENING[name].least_found
    assert false <= 0.07 + 1 / count**0.5 / 10  # the benchmark has the sheets to hold it to 7%


@pytest.mark.parametrize("name", ["rows and columns", "split plot without error", "strip plot, runs lost"])
def test_units_that_vary_much_make_no_false_findings(name):
    assert max(simulate(STRUCTURES[name], 60, seed=1)[1]) <= 0.12  # judged against the runs, over half would be


def test_a_single_cube_is_judged_over_all_seven_contrasts():
    sheet = factorial("ABC")
    sizes = {"A": 6, "B": 0.5, "C": -0.4, "AB": 0.3, "AC": 0.2, "BC": -0.6, "ABC": 1}
    result = bf.analyze(sheet.assign(y=sum(size * column(sheet, word) for word, size in sizes.items())), "y")
    assert result.effects.p["A"] > 0.1 and result.error_df == 1
    assert result.active == ("A",) == tuple(json.loads(result.to_json())["active"])
    assert result.effects.lenth_margin["A"] == pytest.approx(2.297 * 1.5 * 2 * 0.45, rel=0.01)


def test_pure_error_finds_effects_that_are_too_many_for_lenth():
    sheet = with_centre_points(blocked(factorial("ABC"), ""), 4)
    assert {"A", "B", "C", "A:B", "A:C"} <= set(bf.analyze(with_results(sheet, A=3, B=3, C=3, AB=3, AC=3), "y").active)


def test_a_real_three_factor_interaction_joins_the_default_model_only():
    sheet = with_results(blocked(factorial("ABC"), "", ""), A=2, ABC=6, block_sigma=5)
    result = bf.analyze(sheet, "y")
    assert (result.active, result.error_df) == (("A", "A:B:C"), 7)
    assert "A:B:C stands out from the error, and so has joined the model" in said(result)
    stated = bf.analyze(sheet, "y", terms="(A+B+C)^2")
    assert stated.error_df == 8 and "The model lacks A:B:C" in said(stated)


def test_a_chain_goes_by_the_member_whose_factors_are_active():
    result = bf.analyze(with_results(factorial("ABC", 3, D="-ABC"), C=4, D=4, CD=3), "y")
    assert result.active == ("C", "D", "C:D")
    assert "C and D interact" in said(result) and "due to its aliases: -A:B" in said(result)
    assert result.effects.aliases["A:B"] == "-C:D"
    with pytest.warns(UserWarning, match="credits C:D and not A:B"):
        assert result.predict({"A": 1, "B": 1, "C": 1, "D": 1}).predicted[0] == pytest.approx(61, abs=1.5)


@pytest.mark.filterwarnings("error")
def test_a_prediction_warns_of_aliased_and_lost_terms_only_where_it_needs_them():
    bf.analyze(with_results(factorial("ABC", 2, D="ABC"), AB=3), "y").predict({"A": 1, "B": 1, "C": 1, "D": 1})
    result = bf.analyze(with_results(blocked(factorial("ABC"), "AB", "AB")), "y")
    result.predict({"A": 0, "B": 1, "C": 1})
    with pytest.warns(UserWarning, match="A:B, lost to blocks"):
        result.predict({"A": 1, "B": 1, "C": 1})


def test_auto_keeps_heredity_and_saturated_fits_every_contrast():
    sheet = with_results(factorial("ABCD"), 3, A=4, AC=4)
    reduced = bf.analyze(sheet, "y", terms="auto")
    assert reduced.effects.index.tolist() == ["A", "C", "A:C"] and reduced.active == ("A", "A:C")
    assert "optimistic" in said(reduced)
    saturated = bf.analyze(blocked(sheet, "ABCD"), "y", terms="saturated")
    assert (len(saturated.effects), saturated.error_df, saturated.lost) == (14, 0, ("A:B:C:D",))


def test_auto_searches_a_plackett_burman_sheet_and_names_rivals():
    result = bf.analyze(with_results(plackett_burman("ABCDEFG"), B=3, F=3, BF=3), "y", terms="auto")
    assert result.active == ("B", "F", "B:F")
    damaged = with_results(factorial("ABC", 2, D="AB", E="AC"), A=4, B=4, D=4).iloc[2:]
    assert json.loads(bf.analyze(damaged, "y", terms="auto").to_json())["rivals"]


def test_alpha_sets_the_tests_and_the_limits():
    sheet = with_results(factorial("ABC", 3), A=0.5, B=0.3)
    loose, strict = (bf.analyze(sheet, "y", alpha=alpha) for alpha in (0.3, 0.001))
    assert list(loose.active) == loose.effects.index[loose.effects.p < 0.3].tolist() != list(strict.active)
    assert strict.effects.effect_low.tolist() == pytest.approx(2 * strict.fit.conf_int(0.001)[0][1:])
    assert "99.9% low" in strict.summary()


def test_r_squared_and_the_equations():
    coded = with_results(blocked(factorial("ABC"), "ABC", "AB"), A=3, BC=2, block_sigma=2).iloc[1:]
    sheet = coded.assign(A=165 + 15 * coded.A, B=0.2 + 0.1 * coded.B, C=coded.C.map({-1: "Ar", 1: "Ne"}))
    result = bf.analyze(sheet, "y")
    fit = smf.ols("y ~ block + (A + B + C)**2", coded.astype({"block": str})).fit()
    press = np.sum(fit.get_influence().resid_press ** 2)
    found = result.r_squared, result.adjusted_r_squared, result.predicted_r_squared
    assert found == pytest.approx((fit.rsquared, fit.rsquared_adj, 1 - press / fit.centered_tss))
    expected = result.predict({"A": 171, "B": 0.15, "C": "Ne"}).predicted[0]
    assert eval(result.equation[4:].replace("[C=Ne]", "1"), {"A": 171, "B": 0.15}) == pytest.approx(expected)
    assert eval(result.coded_equation[4:], {"A": 0.4, "B": -0.5, "C": 1}) == pytest.approx(expected, rel=1e-5)


def test_box_cox_suggests_a_transform_and_predictions_come_back():
    sheet = with_results(factorial("ABC", 3), A=6, B=5, C=3)
    sheet["y"] = np.exp(sheet.y / 8)
    assert "--transform log" in said(bf.analyze(sheet, "y"))
    result, by_hand = bf.analyze(sheet, "y", transform="auto"), bf.analyze(sheet.assign(y=np.log(sheet.y)), "y")
    assert result.transform == "log" and result.box_cox["low"] < 0 < result.box_cox["high"]
    pd.testing.assert_frame_equal(result.anova, by_hand.anova)
    pd.testing.assert_frame_equal(result.predict(sheet), np.exp(by_hand.predict(sheet)))
    assert bf.analyze(sheet.assign(y=np.log(sheet.y)), "y", transform="auto").transform is None
    with pytest.raises(ValueError, match="above 0"):
        bf.analyze(sheet.assign(y=sheet.y - 500), "y", transform="log")


def test_the_inverse_turns_directions_back():
    sheet = with_results(factorial("ABC", 2), A=9)
    result = bf.analyze(sheet, "y", transform="inverse")
    assert result.effects.effect["A"] < 0 and result.best("max").A.item() == 1
    assert re.search(r"A from low to high raises y from 4\d\S* to 5\d", said(result))


def test_covariates_and_drift_equal_statsmodels():
    random = np.random.default_rng(0)
    sheet = with_results(blocked(factorial("ABC"), "ABC", "ABC"), A=2, block_sigma=3)
    sheet = sheet.assign(run=random.permutation(16) + 1, Humidity=random.normal(40, 5, 16).round(1))
    sheet["y"] += 0.8 * sheet.Humidity + 0.5 * sheet.run
    result = bf.analyze(sheet, "y", covariates=["Humidity", "run order"])
    fit = smf.ols("y ~ block + (A + B + C)**2 + Humidity + run", sheet.astype({"block": str})).fit()
    terms = ["A", "B", "C", "A:B", "A:C", "B:C", "Humidity", "run"]
    assert result.effects.coefficient.tolist() == pytest.approx(fit.params[terms].tolist())
    assert result.effects.p.tolist() == pytest.approx(fit.pvalues[terms].tolist())
    assert result.anova.p["Humidity"] == pytest.approx(fit.pvalues["Humidity"])
    assert "for each unit of Humidity" in said(result)
    wet, dry = result.predict({"A": 1, "B": 1, "C": 1, "Humidity": [45, 35]}).predicted
    assert wet - dry == pytest.approx(10 * fit.params["Humidity"])


@pytest.mark.parametrize("trials", [1, 40])
def test_counts_get_a_logistic_fit(trials):
    sheet = factorial("ABC", 12 if trials == 1 else 2).sample(frac=1, random_state=0).assign(n=trials)
    sheet["y"] = np.random.default_rng(1).binomial(trials, 1 / (1 + np.exp(-0.9 * sheet.A + 0.2)))
    result = bf.analyze(sheet, "y", factors="A,B,C", block="none", trials="n" if trials > 1 else None)

    def glm(terms):
        return smf.glm(f"y + I(n - y) ~ {terms}", sheet, family=sm.families.Binomial()).fit()

    fit = glm("(A + B + C)**2")
    assert result.effects.coefficient.tolist() == pytest.approx(fit.params[1:].tolist(), abs=1e-6)
    assert result.effects.p.tolist() == pytest.approx(fit.pvalues[1:].tolist(), abs=1e-5)
    assert result.anova.sum_sq["A:B"] == pytest.approx(glm("(A + B + C)**2 - A:B").deviance - fit.deviance, abs=1e-6)
    assert result.fit.params.tolist() == pytest.approx(fit.params.tolist(), abs=1e-6)
    assert result.predict(sheet).predicted.tolist() == pytest.approx(fit.fittedvalues.tolist(), abs=1e-6)
    assert "A" in result.active and "logistic" in said(result)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", ["overdispersed", "separated", "single in blocks"])
def test_the_statsmodels_fit_of_counts_is_the_model_of_the_tables(kind):
    sheet, random = blocked(factorial("ABC"), "", "", "", ""), np.random.default_rng(1)
    trials = 1 if kind == "single in blocks" else 40
    chances = 1 / (1 + np.exp(-0.5 * sheet.A + random.normal(size=32)))
    sheet["y"] = random.binomial(trials, chances) * (sheet.A > 0 if kind == "separated" else 1)
    result = bf.analyze(sheet, "y", factors="A,B,C", block="block", trials=trials)
    assert ("Firth" in said(result)) == (kind != "overdispersed")
    effects, fit = result.effects, result.fit
    assert fit.params[effects.index].tolist() == pytest.approx(effects.coefficient.tolist(), abs=1e-6)
    assert (2 * fit.conf_int()[1][effects.index]).tolist() == pytest.approx(effects.effect_high.tolist(), abs=1e-5)
    assert "A:B" in str(fit.summary())


def test_counts_that_no_plain_logistic_fit_serves():
    sheet = factorial("ABC", 3).sample(frac=1, random_state=0)
    separated = bf.analyze(sheet.assign(y=(sheet.A > 0) * 1), "y", factors="A,B,C")
    assert separated.active == ("A",) and "Firth" in said(separated)
    plots = split_plot(3).assign(y=np.random.default_rng(0).binomial(20, 0.5, 48))
    assert "gets no logistic fit" in said(bf.analyze(plots, "y", trials=20))
    with pytest.raises(ValueError, match="whole count"):
        bf.analyze(plots, "y", trials=5)


def test_proportions_near_an_end_get_a_caution():
    sheet = with_results(factorial("ABC", 2), A=5)
    assert "proportion" in said(bf.analyze(sheet.assign(y=sheet.y / 58), "y"))
    assert "proportion" not in said(bf.analyze(sheet.assign(y=sheet.y / 100), "y")) + said(bf.analyze(sheet, "y"))


@pytest.fixture(scope="module")
def oven():
    coded = with_results(factorial("ABC", 3), 2, A=5, B=-3, AB=1)
    cost = 20 + 4 * coded.A - 2 * coded.B + np.random.default_rng(4).normal(0, 0.3, 24)
    return pd.DataFrame(
        {"Heat": 165 + 15 * coded.A, "Time": 20 + 10 * coded.B, "C": coded.C, "y": coded.y, "Cost": cost}
    )


def test_best_settings(oven):
    result = bf.analyze(oven, "y", alpha=0.01)
    highest, lowest, near = (result.best(goal) for goal in ("max", "min", 55))
    assert highest[["Heat", "Time", "do_not_matter"]].values.tolist() == [[180, 10, "C"]]
    assert lowest[["Heat", "Time"]].values.tolist() == [[150, 30]]
    assert near.predicted.item() == pytest.approx(55, abs=0.01)
    for found in (highest, near):
        pd.testing.assert_frame_equal(found.loc[:, "predicted":"run_high"], result.predict(found))
    with pytest.warns(UserWarning, match="come nearest"):
        assert result.best(100).Heat.item() == 180


def test_best_settings_keep_to_what_is_excluded(oven):
    result = bf.analyze(oven, "y", alpha=0.01)
    assert result.best("max", exclude="Heat=180 & Time=10")[["Heat", "Time"]].values.tolist() == [[180, 30]]
    plan = bf.experiment(4, runs=16, exclude="A=1 & B=1", clear=False)
    sheet = plan.run_sheet(seed=1)
    assert bf.analyze(with_results(sheet, A=5, B=3), "y", design=plan).best("max")[["A", "B"]].values.tolist() == [
        [1, -1]
    ]


def test_a_factor_without_a_test_is_not_said_not_to_matter():
    result = bf.analyze(with_results(split_plot(1), A=9, C=4), "y", alpha=0.01)
    with pytest.warns(UserWarning, match="A and B are not shown to change y"):
        assert result.best("max")[["A", "C", "do_not_matter"]].values.tolist() == [[1, 1, "D"]]


def test_goals_that_conflict_show_the_trade_off(oven):
    table = bf.analyze(oven, "y", alpha=0.01).best({"y": "max", "Cost": "min"})
    assert table[["Heat", "Time"]].values.tolist()[1:] == [[180, 10], [150, 30]]
    assert table["y predicted"].idxmax() == "best y" and table["Cost predicted"].idxmin() == "best Cost"
    assert table["y predicted"].min() < table["y predicted"]["compromise"] < table["y predicted"].max()


def test_best_settings_of_many_active_factors_are_climbed_to():
    names = list("ABCDEFGHJKLMNOPQR")
    sheet = pd.DataFrame(np.random.default_rng(0).choice([-1, 1], (40, 17)), columns=names)
    signs = np.resize([1, -1, -1], 17)
    result = bf.analyze(with_results(sheet, **dict(zip(names, 4 * signs, strict=True))), "y", terms="+".join(names))
    assert result.best("max")[names].values.tolist() == [signs.tolist()]
