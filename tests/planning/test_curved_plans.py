"""Response surfaces and screens with squares, judged from their run sheets."""

import json
from pathlib import Path

import numpy as np
import pytest
from plain_surfaces import bias_of_slopes, model_of, prediction_variance, rank_beside_blocks, surface_requests

from blockfactorial import Experiment, NoDesignExists, augment, check, experiment, options
from blockfactorial._cli.main import main
from blockfactorial._model.soundness import is_sound

REQUESTS = {request.id: request for request in surface_requests()}
REAL = {"Temp": (150, 200), "Time": ("10 min", "30 min"), "Dose": (1, 4, 10), "Gas": ("Ar", "N2")}


def coded(plan):
    sheet = plan.run_sheet(seed=1, coded=True)
    return sheet[list(plan.factors)].to_numpy(float), sheet.block.to_numpy()


@pytest.mark.parametrize("name", ["q07", "q10", "q25", "q28", "q46"])
def test_surfaces_reach_the_best_known_prediction_variance(name):
    request = REQUESTS[name]
    plan = experiment(**request.arguments)
    assert plan.prediction_variance == pytest.approx(request.variance_of(plan.run_sheet(seed=1)))
    assert plan.prediction_variance < 1.001 * request.best_known and is_sound(plan._plan)


def test_each_criterion_wins_by_its_own_figure():
    by_variance = experiment(2, quadratic=True, require="all", runs=12)
    by_d = experiment(2, quadratic=True, require="all", runs=12, criterion="determinant")
    models = [model_of(coded(plan)[0]) for plan in (by_variance, by_d)]
    assert by_variance.prediction_variance < by_d.prediction_variance
    assert np.linalg.det(models[0].T @ models[0]) < np.linalg.det(models[1].T @ models[1])
    with pytest.raises(ValueError, match="for plans with squares"):
        experiment(3, criterion="determinant")


@pytest.mark.parametrize(
    ("arguments", "runs"), [({}, 11), ({"block_size": 4}, 16), ({"center_points": 3}, 11), ({"replicates": 2}, 12)]
)
def test_an_open_surface_takes_the_fewest_runs_that_leave_5_degrees_of_freedom(arguments, runs):
    plan = experiment(2, quadratic=True, require="all", **arguments)
    assert plan.runs == runs and plan.error_df >= 5


def test_real_levels_on_the_sheet_and_back(tmp_path):
    plan = experiment(REAL, quadratic=True, require="all", runs=18, center_points=1, exclude="Temp=200 & Dose=10")
    sheet = plan.run_sheet(seed=2)
    assert plan.levels == {**REAL, "Temp": (150, 175, 200), "Time": ("10 min", "20 min", "30 min")}
    assert all(set(sheet[name]) == set(levels) for name, levels in plan.levels.items())
    assert not ((sheet.Temp == 200) & (sheet.Dose == 10)).any()
    assert plan.coded(sheet).Dose.tolist() == pytest.approx(((sheet.Dose - 5.5) / 4.5).tolist())
    assert plan.prediction_variance == pytest.approx(
        prediction_variance(plan.coded(sheet), ["Temp", "Time", "Dose"], ["Gas"])
    )
    plan.write_sheet(tmp_path / "runs.csv", sheet)
    loaded = Experiment.load(tmp_path / "runs.csv.json")
    assert loaded == plan and loaded.run_sheet(seed=2).equals(sheet)
    assert json.loads(plan.to_json())["experiment"]["format_version"] == 3
    summary = plan.summary()
    assert "(response surface)" in summary and "Temp at 150|175|200" in summary and "resolution" not in summary


@pytest.mark.parametrize(("n", "blocks"), [(n, blocks) for n in range(4, 21) for blocks in (1, 2 + n % 3)])
def test_definitive_screens(n, blocks):
    order = n + n % 2
    plan = experiment(n, quadratic=True, runs=2 * order + blocks, blocks=blocks)
    x, labels = coded(plan)
    assert (x.T @ x == 2 * (order - 1) * np.eye(n)).all() and bias_of_slopes(x, labels) < 1e-9
    assert np.bincount(labels[~x.any(axis=1)])[1:].tolist() == [1] * blocks
    assert rank_beside_blocks(np.hstack([x, x**2]), labels) == 2 * n
    assert "definitive screening design" in repr(plan) and is_sound(plan._plan)


@pytest.mark.parametrize(("n", "runs"), [(5, 13), (6, 17)])
def test_an_open_screen_leaves_degrees_of_freedom(n, runs):
    plan = experiment(n, quadratic=True)
    assert (plan.runs, plan.error_df, plan.prediction_variance) == (runs, runs - 1 - 2 * n, np.inf)


def test_centre_points_count_towards_the_squares():
    screen = experiment(6, quadratic=True, runs=12, center_points=1)
    assert screen.runs == 13 and "definitive" in repr(screen)
    surface = experiment(2, quadratic=True, require="all", runs=5, center_points=2)
    assert np.linalg.matrix_rank(model_of(coded(surface)[0])) == 6


def test_two_level_factors_and_required_terms_join_a_screen():
    plan = experiment(6, quadratic="A B C", require="D^2, A:B, C:F")
    x, labels = coded(plan)
    assert [len(set(column)) for column in x.T] == [3, 3, 3, 3, 2, 2] and plan.error_df >= 2
    assert bias_of_slopes(x, labels) < 1e-9
    assert rank_beside_blocks(np.column_stack([x, x[:, :4] ** 2, x[:, 0] * x[:, 1], x[:, 2] * x[:, 5]]), labels) == 12


@pytest.mark.parametrize("arguments", [{"runs": 11}, {"exclude": "A=1 & B=1"}, {"hard_to_change": "A"}])
def test_screens_that_no_conference_matrix_fits(arguments):
    plan = experiment(5, quadratic=True, **arguments)
    x, labels = coded(plan)
    no_blocks = np.zeros(len(x))
    assert bias_of_slopes(x, no_blocks) < 1e-9 and rank_beside_blocks(np.hstack([x, x**2]), no_blocks) == 10
    assert "exclude" not in arguments or not (x[:, :2] == 1).all(axis=1).any()
    if "hard_to_change" in arguments:
        assert all(len(set(x[labels == plot, 0])) == 1 for plot in set(labels))
        assert "to test the effects of A and A^2" in plan.summary()


def test_the_power_of_a_square_is_that_of_simulation():
    plan = experiment(2, quadratic=True, require="all", runs=14)
    x, _ = coded(plan)
    model = np.column_stack([np.ones(14), x, x**2, x.prod(axis=1)])
    y = 1.5 * x[:, :1] ** 2 + np.random.default_rng(1).normal(size=(14, 20_000))
    coefficients, squares = np.linalg.lstsq(model, y, rcond=None)[:2]
    t = coefficients[3] / np.sqrt(np.linalg.inv(model.T @ model)[3, 3] * squares / 8)
    assert plan.power(1.5, 1)["A^2"] == pytest.approx((np.abs(t) > 2.306).mean(), abs=0.015)


def test_power_chooses_the_size():
    plan = experiment(2, quadratic=True, require="all", power=0.9, effect=2, sigma=1)
    assert plan.runs > 11 and plan.power(2, 1).min() >= 0.9


def test_options_give_the_prediction_variance():
    table = options(2, quadratic=True, require="all", runs=[5, 9, 12])
    assert table.status.tolist() == ["impossible", "found", "found"]
    assert table.prediction_variance[1] > table.prediction_variance[2]


def test_a_check_names_a_better_surface():
    by_d = experiment(2, quadratic=True, require="all", runs=12, criterion="determinant").run_sheet(seed=1)
    by_d.attrs.clear()
    assert "has a prediction variance of 0.303" in " ".join(str(check(by_d, quadratic=True)).split())


def test_a_check_takes_required_squares():
    sheet = experiment(2, center_points=3).run_sheet(seed=1)
    assert "Not estimable" in str(check(sheet, require="A^2, B^2"))
    assert "Not estimable" not in str(check(sheet, require="A^2"))


def test_a_large_screen_points_to_a_surface():
    assert "--require all" in experiment(3, quadratic=True, runs=17).summary()
    assert "--require all" not in experiment(6, quadratic=True, runs=17).summary()


def test_a_stored_surface_gives_its_sheet(tmp_path):
    stored = Path(__file__).parents[1] / "stored"
    plan = Experiment.load(stored / "surface-3.csv.json")
    plan.write_sheet(tmp_path / "again.csv", plan.run_sheet(seed=3, responses="Yield"))
    assert (tmp_path / "again.csv").read_bytes() == (stored / "surface-3.csv").read_bytes()
    assert plan.levels["Dose"] == (1, 4, 10) and plan.blocks == 2


def test_too_few_runs_for_the_squares():
    with pytest.raises(NoDesignExists, match="the main effects and the squares need 12") as refusal:
        experiment(6, quadratic=True, runs=12)
    assert experiment(6, quadratic=True, **refusal.value.ways_out.changes[0]).runs > 12


@pytest.mark.parametrize(("flag", "kind"), [([], "A, B, C, D"), (["A,B"], "A^2, B^2")])
def test_the_command_line(flag, kind, capsys):
    assert main(["design", "--factors", "4", "--quadratic", *flag]) == 0
    out = capsys.readouterr().out
    assert kind in out and ("D^2" in out) == (not flag)


@pytest.mark.parametrize(
    ("factors", "arguments"),
    [(7, {"runs": 15}), (5, {"exclude": {"A": 1, "B": 1}}), ({"A": (0, 2), "B": (0, 2), "C": (1, 2, 5)}, {})],
)
def test_a_searched_screen_has_orthogonal_slopes(factors, arguments):
    plan = experiment(factors, quadratic=True, **arguments)
    settings, _ = coded(plan)
    assert np.allclose(np.corrcoef(settings.T), np.eye(len(plan.factors)))
    assert is_sound(plan._plan)


def test_an_open_screen_grows_until_it_is_sound():
    plan = experiment({"A": (5, 15), "B": (5, 15)}, require="A^2", exclude={"A": 15, "B": 15}, replicates=2)
    assert is_sound(plan._plan) and "not sound" not in plan.summary()


def test_a_single_factor_may_require_all():
    assert experiment({"Dose": (0, 10)}, quadratic=True, require="all").runs == 8
    assert experiment({"Feed": ("a", "b", "c")}, require="all", blocks=2, block_size=3).runs == 6


def test_the_way_out_for_a_screen_is_the_nearest_sound_size():
    with pytest.raises(NoDesignExists) as refusal:
        experiment(6, quadratic=True, runs=12)
    assert {"runs": 13} in refusal.value.ways_out.changes


@pytest.mark.filterwarnings("ignore:The interactions that are not required")
def test_a_follow_up_gives_each_new_square_its_own_runs():
    first = experiment({"Temp": (60, 90), "Time": (30, 90), "Gas": ("Ar", "Ne")}, center_points=4)
    both = augment(first, quadratic="Temp")
    assert both.runs >= first.runs + 4
    assert "only a curve in Time, and terms" in " ".join(both.summary().split())
    smaller = " ".join(augment(first, quadratic=True, clear=False, runs=10).summary().split())
    assert "leaves out 3 interactions" in smaller and "whole quadratic model" not in smaller
