"""Sheets whose numeric settings can only mean a response surface, and those that are one only when asked."""

from itertools import combinations, product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from small_sheets import F, cube, measured, read, roles, said

import blockfactorial as bf

CASES = Path(__file__).parents[1] / "cases" / "sheets"
SQUARE = cube("AB").to_numpy()
CONFERENCE = np.array([[0, 1, 1, 1, 1, 1], *([1, *np.roll([0, 1, -1, -1, 1], step)] for step in range(5))])
GRID = pd.DataFrame(product([10, 20, 40], [1, 2, 3], ["p", "q"]), columns=["Dose", "Time", "Tool"])


def star(k, reach):
    return np.vstack([np.eye(k) * reach, np.eye(k) * -reach])


def surface(*parts, centres=1):
    k = np.shape(parts[0])[1]
    return pd.DataFrame(np.vstack([*parts, np.zeros((centres, k))]), columns=list("ABCDEF")[:k])


DESIGNS = {
    "circumscribed": surface(F, star(3, 1.68), centres=3),
    "face-centred": surface(F, star(3, 1)),
    "two factors": surface(SQUARE, star(2, 1.41), centres=5),
    "two on the faces": surface(SQUARE, star(2, 1), centres=5),
    "half a cube": surface(cube("ABCD").assign(E=lambda s: s.prod(axis=1)), star(5, 2), centres=6),
    "Box-Behnken": surface(*(SQUARE @ np.eye(3)[list(pair)] for pair in combinations(range(3), 2)), centres=3),
    "Box-Behnken of four": surface(*(SQUARE @ np.eye(4)[list(pair)] for pair in combinations(range(4), 2))),
    "definitive screening": surface(CONFERENCE, -CONFERENCE),
    "one axis": surface(F, star(3, 2)[[0, 3]]),
}


@pytest.mark.parametrize("kind", DESIGNS)
def test_settings_count_at_their_values(kind):
    coded = DESIGNS[kind]
    for frame, named in product((coded, coded * 15 + 165), (None, list(coded))):
        sheet = read(measured(frame), named)
        assert sheet.factors.quadratic == sheet.plan.table.quadratic == tuple(range(coded.shape[1]))
        np.testing.assert_allclose(sheet.settings, coded)
        assert (list(sheet.responses), "response surface" in said(sheet)) == (["Strength"], True)


@pytest.mark.parametrize("lost", [0, 9, 16])
def test_a_composite_with_a_lost_run_blocks_and_a_category(lost):
    one = DESIGNS["circumscribed"].assign(Block=[1] * 8 + [2] * 7 + [1, 2])
    frame = pd.concat([one.assign(Tool=tool) for tool in "pq"], ignore_index=True).drop(lost)
    sheet = read(measured(frame))
    assert (sheet.factors.names, sheet.factors.quadratic) == (("A", "B", "C", "Tool"), (0, 1, 2))
    assert sheet.blocks.max() == 1
    np.testing.assert_allclose(sheet.settings[:, :3], frame[["A", "B", "C"]])


def test_twins_products_and_ratings_are_no_factors_of_a_surface():
    sheet = read(CASES / "inscribed-composite.csv")
    assert (sheet.factors.names, sheet.factors.quadratic) == (("Power", "Ratio"), (0, 1))
    assert sheet.restated == {"CodedPower": "Power", "CodedRatio": "Ratio"}
    frame = DESIGNS["Box-Behnken"].assign(AB=lambda s: s.A * s.B, Taste=[1, 2, 3, 3, 2, 1, 1, 3, 2, 2, 3, 1, 2, 3, 1])
    assert [roles(read(frame))[heading] for heading in ("AB", "Taste")] == ["twin", "response"]


def test_a_grid_is_a_factorial_unless_squares_are_asked_for():
    frame = measured(GRID)
    assert (read(frame).factors.n_levels, read(frame).factors.quadratic) == ((3, 3, 2), ())
    every, one = read(frame, quadratic=True), read(frame, quadratic="Dose")
    assert (every.factors.quadratic, one.factors.quadratic, one.factors.n_levels) == ((0, 1), (0,), (2, 3, 2))
    np.testing.assert_allclose(one.settings[:, 0], (GRID.Dose - 25) / 15)
    fit = bf.analyze(frame, "Strength", terms="Dose + Dose^2")
    assert fit.sigma**2 * 15 == pytest.approx(np.polyfit(frame.Dose, frame.Strength, 2, full=True)[1][0])
    assert read(measured(DESIGNS["face-centred"]), quadratic=False).factors.n_levels == (3, 3, 3)


def test_a_square_needs_three_numbers():
    with pytest.raises(ValueError, match="Tool can have no square"):
        read(measured(GRID), quadratic="Tool")
    with pytest.raises(ValueError, match="none can have a square"):
        read(measured(F), quadratic=True)
    with pytest.raises(ValueError, match="Time is named as quadratic, but is not taken as a factor"):
        read(measured(GRID), "Dose, Tool", quadratic="Time")


def test_squares_and_fitted_values_are_no_factors():
    frame = measured(DESIGNS["circumscribed"].assign(AA=lambda s: s.A**2)).assign(Fit=lambda s: 50 + 3 * s.A + s.B**2)
    assert [roles(read(frame))[heading] for heading in ("A", "AA", "Fit")] == ["factor", "twin", "response"]


def test_our_own_surface_with_and_without_its_design():
    plan = bf.experiment({"A": (10, 20), "B": (1, 3), "C": (0, 1)}, quadratic=True, require="all", runs=16)
    frame = measured(plan.run_sheet(1))
    saved, coded, bare = map(read, (frame, plan.run_sheet(1, coded=True), pd.DataFrame(frame.to_dict())))
    assert (saved.factors, saved.warnings, bare.factors.quadratic) == (plan._plan.factors, (), (0, 1, 2))
    assert saved.settings.tolist() == coded.settings.tolist() == bare.settings.tolist()


@pytest.mark.parametrize("cell", ["about 150", "NaN", ""])
@pytest.mark.parametrize("row", [0, 6])
def test_a_slip_loses_no_run_and_no_factor(cell, row):
    frame = measured(DESIGNS["two factors"] * 15 + 165).assign(Block=[1, 2] * 6 + [1]).astype(str)
    frame.loc[row, "A"] = cell
    with pytest.raises(ValueError, match=f"A needs a number in each run, but run {row + 1} has"):
        read(frame.to_csv(index=False))
