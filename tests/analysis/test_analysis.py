"""What `analyze` fits, says and refuses."""

import numpy as np
import pandas as pd
import pytest
from experiments import blocked, factorial, plackett_burman, results, split_plot, with_centre_points, with_results
from scipy import stats

import blockfactorial as bf
from blockfactorial._cli.analyze_command import analyse_each
from blockfactorial._public.analysis_requests import predict
from blockfactorial._writing.analysis_numbers import effects_frame


def said(result):
    return " ".join(result.summary(full=True).split())


def simulated(sheet, count, seed, **model):
    """The analyses of `count` responses, from one reading of the sheet."""
    random = np.random.default_rng(seed)
    responses = pd.DataFrame({f"y{number}": results(sheet, random, **model) for number in range(count)})
    analyses = analyse_each(pd.concat([sheet, responses], axis=1))
    assert len(analyses) == count
    return analyses


def share_significant(analyses, terms):
    return np.mean([effects_frame(analysis).p[terms] < 0.05 for analysis in analyses])


def test_inactive_effects_are_significant_one_time_in_twenty():
    """Beside large blocks, an active alias chain, and an active interaction that centre points set free."""
    sheet = with_centre_points(blocked(factorial("ABCD", E="ABC", F="BCD"), "AB", "AB"), 2)
    analyses = simulated(sheet, 100, 1, block_sigma=30, A=9, BE=9, AB=9, CE=4)
    inactive = effects_frame(analyses[0]).index.drop(["A", "A:C"])
    assert 0.035 < share_significant(analyses, inactive) < 0.065
    assert np.mean([analysis.sigma**2 for analysis in analyses]) == pytest.approx(1, abs=0.08)


def test_both_strata_of_an_unbalanced_split_plot_keep_their_level():
    sheet = split_plot(3).drop(index=[0, 21, 40]).reset_index(drop=True)
    analyses = simulated(sheet, 120, 2, block_sigma=5, by="WP", C=9, AD=9)
    assert 0.025 < share_significant(analyses, ["A", "B", "A:B"]) < 0.075
    assert 0.03 < share_significant(analyses, ["D", "A:C", "B:C", "B:D", "C:D"]) < 0.07
    limits = pd.concat([predict(analysis, {"A": 1, "B": 1, "C": 1, "D": -1}, 0.05)[0] for analysis in analyses])
    assert 0.91 < ((limits.mean_low < 50) & (limits.mean_high > 50)).mean() < 0.99


def test_an_alias_chain_is_one_row_with_signs():
    result = bf.analyze(with_results(factorial("ABCD", 2, E="ABC", F="-BCD"), AE=2, DF=5), "y")
    assert result.effects.aliases["A:E"] == "B:C, -D:F"
    assert "B:C" not in result.effects.index
    assert result.effects.effect["A:E"] == pytest.approx(-6, abs=1)
    assert "due to its aliases: B:C, -D:F" in said(result)


def test_main_effects_at_resolution_three_name_their_aliases():
    result = bf.analyze(with_results(factorial("ABC", D="AB", E="AC", F="BC", G="ABC"), A=20), "y")
    assert result.effects.index.tolist() == list("ABCDEFG")
    assert result.effects.aliases["A"] == "B:D, C:E, F:G"
    assert "due to its aliases: B:D, C:E, F:G" in said(result)
    assert bf.analyze(with_results(factorial("ABC", D="AB")), "y", terms="A+B+C+D").effects.aliases["D"] == "A:B"


def test_terms_lost_to_blocks_are_listed_apart_even_beside_centre_points():
    sheet = with_results(with_centre_points(blocked(factorial("ABCD"), "AB ACD"), 2), AB=50, block_sigma=9)
    result = bf.analyze(sheet, "y")
    assert (result.lost, result.error_df) == (("A:B",), 9)
    assert "A:B" not in result.effects.index
    assert result.sigma < 2
    assert result.anova.sum_sq[:"Residual"].sum() == pytest.approx(result.anova.sum_sq["Total"])


def test_centre_points_on_text_factors_leave_a_chain_whole():
    corners = factorial("ABC", 2, D="ABC")
    centre = factorial("CD", 2).assign(A=0, B=0)
    sheet = with_results(pd.concat([corners, centre], ignore_index=True), CD=10)
    result = bf.analyze(sheet.replace({"C": {-1: "new", 1: "old"}, "D": {-1: "no", 1: "yes"}}), "y")
    assert abs(result.effects.effect["A:B"]) == pytest.approx(20, abs=1.5)
    assert result.effects.aliases["A:B"].lstrip("-") == "C:D"
    assert result.sigma < 2


def test_centre_points_in_a_block_of_their_own():
    sheet = pd.concat([factorial("ABC").assign(block=1), pd.DataFrame([{"A": 0, "B": 0, "C": 0, "block": 2}] * 4)])
    result = bf.analyze(with_results(sheet.reset_index(drop=True)), "y")
    assert "Curvature" not in result.anova.index
    assert "curvature cannot be tested" in said(result)


def test_a_centre_that_is_not_midway_makes_no_curvature():
    sheet = with_centre_points(blocked(factorial("AB", 2), ""), 4)
    sheet = sheet.assign(A=sheet.A.map({-1: 150, 0: 160, 1: 180}), B=sheet.B.map({-1: 10, 0: 20, 1: 30}))
    result = bf.analyze(sheet.assign(y=5 * sheet.A + np.random.default_rng(0).normal(size=12)), "y")
    assert result.anova.p["Curvature"] > 0.01
    assert result.predict({"A": 160, "B": 20}).predicted[0] == pytest.approx(result.fit.fittedvalues[11])


def test_lenths_method_without_error():
    sheet = with_results(factorial("ABCD", E="ABCD"), A=5, BC=3)
    result = bf.analyze(sheet, "y")
    effects = result.effects
    sizes = effects.effect.abs()
    pse = 1.5 * sizes[sizes < 3.75 * sizes.median()].median()
    assert result.error_df == 0 and "Lenth's method" in said(result)
    assert effects.std_error.tolist() == pytest.approx([pse / 2] * 15)
    assert effects.p.tolist() == pytest.approx(2 * stats.t.sf(sizes / pse, 5))
    # Ye and Hamada (2000), for 15 contrasts.
    assert effects.loc["A", ["lenth_margin", "lenth_simultaneous_margin"]].tolist() == pytest.approx(
        [2.156 * pse, 4.23 * pse], rel=1e-2
    )


def test_few_degrees_of_freedom_get_a_warning_and_lenths_margins():
    few, many = (bf.analyze(with_results(factorial("ABC", copies), A=9), "y") for copies in (1, 2))
    assert "Only 1 degree of freedom" in said(few) and "> SME" in said(few)
    assert set(few.effects.tested_against) == {"residual"}
    assert "Lenth" not in said(many) and many.effects.lenth_margin.isna().all()


@pytest.mark.parametrize("copies", [1, 3])
def test_results_without_noise_are_not_tested(copies):
    sheet = factorial("ABCD", copies, E="ABCD")
    result = bf.analyze(sheet.assign(y=1e6 + 0.1 * sheet.A + 0.3 * sheet.B), "y")
    assert result.effects.effect.tolist() == pytest.approx([0.2, 0.6] + [0] * 13)
    assert result.effects.p.isna().all() and result.anova.p.isna().all()


@pytest.mark.parametrize(("scale", "offset"), [(1e-12, 0), (1e12, 0), (1, 1e9)])
def test_the_unit_of_the_response_changes_no_test(scale, offset):
    sheet = with_results(blocked(factorial("ABCD"), "ABCD"), A=1, block_sigma=3)
    plain, moved = (bf.analyze(frame, "y") for frame in (sheet, sheet.assign(y=sheet.y * scale + offset)))
    assert moved.anova.p.tolist() == pytest.approx(plain.anova.p.tolist(), rel=1e-4, nan_ok=True)


def test_runs_without_a_result_are_named_with_their_cost():
    sheet = with_results(factorial("ABCD")).assign(run=range(16, 0, -1))
    sheet.loc[2, "y"] = np.nan
    result = bf.analyze(sheet, "y")
    assert result.missing_runs == (14,)
    assert "Run 14 has no result" in said(result) and said(result).count("no result") == 1
    assert "4 degrees of freedom instead of 5; standard errors are up to 10% larger" in said(result)
    assert "type III" in said(result) and "unbalanced" in said(result)


def test_an_unfinished_block_leaves_a_half_fraction():
    sheet = with_results(blocked(factorial("ABCD"), "ABCD"))
    result = bf.analyze(sheet.assign(y=sheet.y.where(sheet.block == 1)), "y")
    assert result.effects.aliases["A:B"] == "-C:D"
    assert "B:C, B:D and C:D can no longer be told" in said(result)


def test_a_saturated_fraction_that_lost_a_run_says_what_it_left_out():
    sheet = with_results(factorial("ABCD", E="ABCD"), D=3, E=3, DE=3).iloc[1:]
    result = bf.analyze(sheet, "y")
    (left_out,) = {aliases.lstrip("-") for aliases in result.effects.aliases}
    assert said(result).count(left_out) == 1 and f"{left_out} is left out and taken as 0" in said(result)
    assert {"D", "E", "D:E"} <= set(result.active)

    def by_factors(result):
        return {frozenset(term.split(":")): effect for term, effect in result.effects.effect.items()}

    for order in ("EDCBA", "DAEBC"):
        other = bf.analyze(sheet[[*order, "y"]], "y")
        assert by_factors(other) == pytest.approx(by_factors(result)) and len(other.active) == len(result.active)


def test_plackett_burman():
    sheet = with_results(plackett_burman("ABCDEFG"), A=4)
    result = bf.analyze(sheet, "y")
    assert result.effects.effect.tolist() == pytest.approx([(sheet[name] * sheet.y).sum() / 6 for name in "ABCDEFG"])
    assert "7 main effects and no interactions" in said(result)
    assert result.effects.aliases["A"].count("0.33 ") == 15
    assert bf.analyze(sheet, "y", terms="F + G + F:G").effects.index.tolist() == ["F", "G", "F:G"]


def test_the_saved_design_names_chains_and_sets_the_model(tmp_path):
    plan = bf.experiment(6, runs=16, require="F:*", clear=False)
    plan.write_sheet(tmp_path / "runs.csv", plan.run_sheet(seed=1))
    with_results(pd.read_csv(tmp_path / "runs.csv")).to_csv(tmp_path / "runs.csv", index=False)
    result = bf.analyze(tmp_path / "runs.csv", "y")
    assert result.effects.index.tolist() == [*"ABCDEF", "A:F", "B:F", "C:F", "D:F", "E:F"]
    assert result.error_df == plan.error_df == 4
    assert result.effects.aliases[6:].any()


def test_terms():
    sheet = with_results(blocked(factorial("ABCD"), "ABC", "ABC"))
    assert bf.analyze(sheet, "y", terms="AB").effects.index.tolist() == [*"ABCD", "A:B"]
    result = bf.analyze(sheet, "y", terms="y ~ block + A*B*C + A:B:D")
    assert result.lost == ("A:B:C",) and result.effects.index[-1] == "A:B:D"
    with pytest.raises(ValueError, match="no terms"):
        bf.analyze(sheet, "y", terms="y ~ 1")
    with pytest.raises(ValueError, match="not a factor"):
        bf.analyze(sheet, "y", terms="A + Z")


def test_a_whole_plot_factor_without_whole_plot_error_is_untestable():
    result = bf.analyze(with_results(split_plot(1), A=50), "y")
    rows = result.effects.loc[["A", "B", "A:B"]]
    assert rows.effect["A"] == pytest.approx(100, abs=2)
    assert rows[["std_error", "t", "p", "effect_low", "lenth_margin"]].isna().all(axis=None)
    assert set(rows.tested_against) == {"untestable"}
    assert (result.whole_plot_df, result.error_df) == (0, 5)
    assert result.anova.p[["A", "B", "A:B"]].isna().all()


def test_a_factor_that_is_constant_within_blocks_never_meets_the_error_within_them():
    sheet = with_results(split_plot(2), block_sigma=4, by="WP")
    declared, inferred = (bf.analyze(frame, "y") for frame in (sheet, sheet.rename(columns={"WP": "block"})))
    pd.testing.assert_frame_equal(declared.effects, inferred.effects)
    assert "taken as the whole plots" in said(inferred)
    assert bf.analyze(with_results(blocked(factorial("ABC"), "A")), "y").lost == ("A",)


def test_whole_plots_of_centre_points_test_curvature_between_plots():
    centre = pd.DataFrame({"A": 0, "B": 0, "C": 0, "D": 0, "WP": np.repeat([9, 10], 4)})
    sheet = with_results(pd.concat([split_plot(2), centre], ignore_index=True), block_sigma=3, by="WP")
    result = bf.analyze(sheet, "y")
    assert (result.whole_plot_df, result.error_df) == (5, 23)
    gap = sheet.y[sheet.A == 0].mean() - sheet.y[sheet.A != 0].mean()
    assert result.anova.F["Curvature"] == pytest.approx(
        gap**2 / (1 / 8 + 1 / 32) / result.anova.mean_sq["Whole-plot error"]
    )


def test_a_wild_result_is_pointed_out():
    sheet = with_results(factorial("ABC", 3))
    assert not [warning for warning in bf.analyze(sheet, "y").warnings if "far from" in warning]
    sheet.loc[6, "y"] += 30
    assert "run 7 lies far" in said(bf.analyze(sheet, "y"))


def test_factors_named_like_rows_of_the_anova():
    sheet = with_results(factorial("ABC", 2)).rename(columns={"A": "Total", "B": "Residual", "C": "Intercept"})
    result = bf.analyze(sheet, "y", factors=["Total", "Residual", "Intercept"])
    assert result.anova.df[["Total", "(Total)", "Residual", "(Residual)"]].tolist() == [1, 15, 1, 9]
    assert result.fit.params.index.is_unique


@pytest.mark.parametrize(
    ("values", "cause"),
    [(["good", "bad", "fair", "poor"] * 2, "text|number"), ([7] * 8, "constant"), ([None] * 8, "empty")],
)
def test_unusable_responses(values, cause):
    with pytest.raises(ValueError, match=cause):
        bf.analyze(factorial("ABC").assign(y=values), "y")


def test_decimal_commas_and_na(tmp_path):
    sheet = with_results(factorial("ABC", 2)).round(2)
    sheet.loc[4, "y"] = np.nan
    sheet.to_csv(tmp_path / "runs.csv", sep=";", decimal=",", na_rep="NA", index=False)
    pd.testing.assert_frame_equal(bf.analyze(tmp_path / "runs.csv", "y").effects, bf.analyze(sheet, "y").effects)


@pytest.fixture(scope="module")
def real_levels():
    centre = pd.DataFrame({"A": 0, "B": 0, "C": [-1, 1] * 2})
    coded = with_results(pd.concat([factorial("ABC", 2), centre], ignore_index=True), A=3, C=2, AB=1)
    coded.loc[coded.A == 0, "y"] += 20
    levels = {"Heat": coded.A.map({-1: "150 C", 0: "165 C", 1: "180 C"}), "Time": 20 + 10 * coded.B}
    return coded, bf.analyze(pd.DataFrame({**levels, "Gas": coded.C.map({-1: "Ar", 1: "Ne"}), "y": coded.y}), "y")


def test_prediction_at_real_settings(real_levels):
    _, result = real_levels
    settings = {"Heat": ["180 C", 150, 165], "Time": [10, 30, 20], "Gas": ["Ne", "ar", "Ne"]}
    assert result.predict(settings).predicted.tolist() == pytest.approx(result.fit.fittedvalues[[5, 2, 17]].tolist())
    wide, narrow = (result.predict(settings, alpha).run_high for alpha in (0.01, 0.2))
    assert (wide > narrow).all()


@pytest.mark.parametrize(("heat", "doubt"), [(200, "outside the levels"), (160, "curved")])
def test_doubtful_predictions_warn(real_levels, heat, doubt):
    with pytest.warns(UserWarning, match=doubt):
        real_levels[1].predict({"Heat": heat, "Time": 10, "Gas": "Ar"})


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"Heat": 150, "Time": 10}, "needs a setting for Gas"),
        ({"Heat": 150, "Time": 10, "Gas": "He"}, "one of its levels"),
        ({"Heat": "150 F", "Time": 10, "Gas": "Ar"}, "a number like its levels"),
        ({"Heat": np.nan, "Time": 10, "Gas": "Ar"}, "a number like its levels"),
        ({"Heet": 150, "Time": 10, "Gas": "Ar"}, "Did you mean 'Heat'"),
        ([150, 10, "Ar"], "dict"),
    ],
)
def test_bad_settings(real_levels, settings, cause):
    with pytest.raises(ValueError, match=cause):
        real_levels[1].predict(settings)
