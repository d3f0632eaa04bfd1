"""Response surfaces, against a plain least squares and a fine grid."""

import json
import warnings
from itertools import combinations, product

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import blockfactorial as bf
from blockfactorial._cli.main import main

CENTRE, HALF = pd.Series({"Heat": 150, "Time": 30, "Acid": 2}), pd.Series({"Heat": 20, "Time": 10, "Acid": 0.5})
NAMES = list(CENTRE.index)
CUBE, STAR = list(product((-1, 1), repeat=3)), [*(1.7 * np.eye(3)), *(-1.7 * np.eye(3))]
EDGES = [point for point in product((-1, 0, 1), repeat=3) if point.count(0) == 1]
MIDDLE = [(0, 0, 0)] * 3


def peak(a, b, c):
    return 80 - 4 * (a - 0.3) ** 2 - 3 * (b + 0.2) ** 2 - 2 * (c - 0.5) ** 2 + 2 * (a - 0.3) * (b + 0.2)


def sheet_of(truth, *blocks, noise=0.1, seed=0):
    blocks = blocks or (CUBE + MIDDLE, STAR + MIDDLE)
    points = np.array([point for block in blocks for point in block], float)
    sheet = (pd.DataFrame(points, columns=NAMES) * HALF + CENTRE).round(6)
    sheet["block"] = np.repeat(np.arange(len(blocks)) + 1, list(map(len, blocks)))
    random = np.random.default_rng(seed)
    sheet["y"] = (
        truth(*points.T) + 2 * (sheet.block - sheet.block.unique().mean()) + random.normal(0, noise, len(sheet))
    )
    return sheet.iloc[random.permutation(len(sheet))].reset_index(drop=True)


def coded(table):
    return (table[NAMES].astype(float) - CENTRE) / HALF


def columns(x):
    pairs = {f"{one}:{other}": x[one] * x[other] for one, other in combinations(NAMES, 2)}
    return x.assign(**{f"{name}^2": x[name] ** 2 for name in NAMES}, **pairs)


def best(result, goal, **more):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return result.best(goal, **more)


def surface(result):
    return json.loads(result.to_json())["surface"]


@pytest.mark.parametrize(("lost", "transform"), [([], None), ([2, 7], None), ([], "log")])
def test_the_fit_is_that_of_least_squares(lost, transform):
    sheet = sheet_of(lambda a, b, c: peak(a, b, c) + 0.2 * a * b * c)
    sheet.loc[lost, "y"] = np.nan
    result, done = bf.analyze(sheet, "y", transform=transform), sheet.dropna()
    x, y = columns(coded(done)).assign(mean=1, block=done.block - 1.5), np.log(done.y) if transform else done.y
    coefficients, (residual,) = np.linalg.lstsq(x, y, rcond=None)[:2]
    df = len(x) - x.shape[1]
    errors = np.sqrt(np.diag(np.linalg.inv(x.T @ x)) * residual / df)
    terms = list(x.columns[:-2])
    assert sorted(result.effects.index) == sorted(terms)
    assert result.effects.coefficient[terms].tolist() == pytest.approx(coefficients[:-2])
    assert result.effects.std_error[terms].tolist() == pytest.approx(errors[:-2])
    square = result.effects.loc["Heat^2"]
    assert square.effect_high == pytest.approx(square.coefficient + stats.t.ppf(0.975, df) * square.std_error)
    assert result.fit.params[terms].tolist() == pytest.approx(coefficients[:-2])

    repeats = y.groupby([done[name] for name in [*NAMES, "block"]])
    pure, pure_df = ((y - repeats.transform("mean")) ** 2).sum(), len(y) - repeats.ngroups
    ratio = (residual - pure) / (df - pure_df) / (pure / pure_df)
    assert result.anova.p["Lack of fit"] == pytest.approx(stats.f.sf(ratio, df - pure_df, pure_df))

    new = pd.DataFrame({"Heat": [143, 175], "Time": [37, 28], "Acid": [1.9, 2.2]})
    expected = columns(coded(new)).assign(mean=1) @ coefficients[:-1]
    predicted = result.predict(new).predicted
    assert (np.log(predicted) if transform else predicted).tolist() == pytest.approx(expected.tolist())
    for equation, at in ((result.equation, new), (result.coded_equation, coded(new))):
        assert at.eval(equation.split("=")[1].replace("^", "**")).tolist() == pytest.approx(expected.tolist(), 1e-5)


def test_means_follow_the_curve():
    result = bf.analyze(sheet_of(peak), "y")
    heats = [116, 130, 150, 170, 184]
    expected = result.predict({"Heat": heats, "Time": 30, "Acid": 2}).predicted
    assert result.means("Heat")["mean"].to_dict() == pytest.approx(dict(zip(heats, expected, strict=True)))


def test_terms_take_squares():
    result = bf.analyze(sheet_of(peak), "y", terms="Heat + Time + I(Heat^2) + Time^2")
    assert sorted(result.effects.index) == ["Heat", "Heat^2", "Time", "Time^2"]
    assert result.anova.p["Lack of fit"] < 0.001


def test_a_peak_is_found_between_the_levels():
    result = bf.analyze(sheet_of(peak, noise=0.01), "y")
    found = result.best("max")
    assert coded(found).iloc[0].tolist() == pytest.approx([0.3, -0.2, 0.5], abs=0.005)
    assert not found.on_edge.item() and found.predicted.item() == pytest.approx(80, abs=0.02)
    assert "has a peak" in result.summary() and "inside the region" in result.summary()


@pytest.mark.parametrize(
    ("truth", "shape"),
    [
        (peak, "peak"),
        (lambda a, b, c: 200 - peak(a, b, c), "bowl"),
        (lambda a, b, c: 80 - 3 * (a - b) ** 2 - c**2, "ridge"),
        (lambda a, b, c: 80 + 3 * a**2 + b, "valley"),
        (lambda a, b, c: 80 + 3 * a * b, "saddle"),
        (lambda a, b, c: 80 + 3 * a + b, "plane"),
    ],
)
@pytest.mark.parametrize("transform", [None, "inverse"])
def test_the_shape_is_named(truth, shape, transform):
    sheet = sheet_of(lambda *x: 10_000 + truth(*x))
    assert surface(bf.analyze(sheet, "y", alpha=0.01, transform=transform))["shape"] == shape


def test_noise_seldom_bends_a_plane():
    sheets = (sheet_of(lambda a, b, c: 80 + 2 * (a + b + c), noise=1, seed=seed) for seed in range(12))
    assert [surface(bf.analyze(sheet, "y"))["shape"] for sheet in sheets].count("plane") >= 10


@pytest.mark.parametrize(
    ("blocks", "radius"), [((), 3**0.5), ((EDGES + MIDDLE,), 2**0.5)], ids=["composite", "Box-Behnken"]
)
def test_the_best_point_keeps_to_the_ball_that_was_run(blocks, radius):
    result = bf.analyze(sheet_of(lambda a, b, c: 50 + 3 * a - 3 * b + 3 * c, *blocks, noise=0.01), "y")
    found = result.best("max")
    assert coded(found).iloc[0].tolist() == pytest.approx(np.array([1, -1, 1]) * radius / 3**0.5, abs=0.02)
    assert found.on_edge.item()
    assert surface(result)["highest"]["direction"] == pytest.approx(dict(HALF * [1, -1, 1]), rel=0.03)
    with pytest.warns(UserWarning, match="farther from the centre"):
        result.predict(dict(CENTRE + HALF * (1.5 if not blocks else 1)))


def test_an_excluded_corner_is_cut_off():
    sheet = sheet_of(lambda a, b, c: 50 + 4 * a + 4 * b - a**2 - b**2, list(product((-1, 0, 1), repeat=3)), noise=0.01)
    found = best(bf.analyze(sheet, "y", quadratic=True), "max", exclude="Heat=170 & Time=40")
    assert coded(found).iloc[0, :2].tolist() == pytest.approx([0.5, 0.5], abs=0.01) and found.on_edge.item()


def test_a_target_is_met_near_the_centre():
    result = bf.analyze(sheet_of(lambda a, b, c: 50 + 3 * a + 3 * b, noise=0.01), "y", alpha=0.001)
    assert coded(best(result, 53)).iloc[0, :2].tolist() == pytest.approx([0.5, 0.5], abs=0.03)
    assert coded(best(result, "52.98..53.02")).iloc[0, :2].tolist() == pytest.approx([0.5, 0.5], abs=0.03)
    with pytest.warns(UserWarning) as caught:
        result.best(70)
    assert any("come nearest" in str(warning.message) for warning in caught)


def test_an_exact_surface_has_a_shape():
    assert surface(bf.analyze(sheet_of(peak, noise=0), "y"))["shape"] == "peak"


def test_a_category_moves_the_peak():
    one, other = sheet_of(peak), sheet_of(lambda a, b, c: peak(a, b, c) + 3 * a, seed=1)
    third = sheet_of(lambda a, b, c: peak(a, b, c) - 1, seed=2)
    sheet = pd.concat([one.assign(Gas="Ar"), other.assign(Gas="Ne"), third.assign(Gas="He")], ignore_index=True)
    found = bf.analyze(sheet, "y").best("max")
    assert found.Gas.item() == "Ne" and coded(found).Heat.item() == pytest.approx(0.3 + 9 / 22, abs=0.03)


def test_a_compromise_is_no_worse_than_any_on_a_fine_grid():
    sheet = sheet_of(peak)
    sheet["Cost"] = 20 + coded(sheet) @ [3, 1, 2] + np.random.default_rng(1).normal(0, 0.05, len(sheet))
    found = best(bf.analyze(sheet, "y"), {"y": "max", "Cost": "min"})
    grid = pd.DataFrame(product(np.linspace(-1.7, 1.7, 21), repeat=3), columns=NAMES)
    grid = grid[(grid**2).sum(axis=1) <= 3] * HALF + CENTRE
    points = pd.concat([grid, found[NAMES]], ignore_index=True)
    merits = pd.DataFrame({name: bf.analyze(sheet, name).predict(points).predicted for name in ("y", "Cost")}) * [1, -1]
    worst = ((merits - merits.min()) / (merits.max() - merits.min())).min(axis=1)
    assert found.index.tolist() == ["compromise", "best y", "best Cost"]
    assert worst[len(grid)] >= worst[: len(grid)].max() - 0.005


def test_a_hard_to_change_square_is_tested_between_whole_plots():
    random = np.random.default_rng(0)
    rows = [(plot, 150 + 20 * (plot % 3 - 1), time) for plot in range(9) for time in (20, 30, 40)]
    sheet = pd.DataFrame(rows, columns=["Oven", "Heat", "Time"])
    sheet["y"] = 50 - (sheet.Heat - 150) ** 2 / 50 + random.normal(size=9)[sheet.Oven] + random.normal(0, 0.3, 27)
    effects = bf.analyze(sheet, "y", block="Oven", quadratic=True).effects
    assert effects.df[["Heat", "Heat^2", "Time^2"]].tolist() == [6, 6, 15]
    plots = sheet.groupby("Oven").mean()
    x = np.vander((plots.Heat - 150) / 20, 3)
    coefficients, (residual,) = np.linalg.lstsq(x, plots.y, rcond=None)[:2]
    assert effects.t["Heat^2"] == pytest.approx(coefficients[0] / np.sqrt(np.linalg.inv(x.T @ x)[0, 0] * residual / 6))


def test_contours_show_the_runs_and_the_best_point(tmp_path):
    sheet = sheet_of(peak)
    result = bf.analyze(sheet, "y")
    panels, found = result.plot("contours").axes, result.best("max")
    assert (panels[0].get_xlabel(), panels[0].get_ylabel()) == ("Heat", "Time") and len(panels) == 3
    runs, star = (points.get_offsets().round(6).tolist() for points in panels[0].collections[-2:])
    assert set(map(tuple, runs)) == set(zip(sheet.Heat, sheet.Time, strict=True))
    assert star == found[["Heat", "Time"]].values.tolist()
    sheet.to_csv(tmp_path / "runs.csv", index=False)
    assert (
        main(["analyze", str(tmp_path / "runs.csv"), "--goal", "min", "--report", str(tmp_path / "report.html")]) == 0
    )
    assert "Star: best" in (tmp_path / "report.html").read_text(encoding="utf-8")
    with pytest.raises(ValueError, match="two numeric factors"):
        bf.analyze(sheet_of(peak, CUBE, CUBE), "y").plot("contours")
