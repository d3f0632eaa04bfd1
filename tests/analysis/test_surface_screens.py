"""Choosing the terms of sheets with squares."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from experiments import definitive_screen, factorial, with_results
from simulated_conclusions import SCREENING, simulate

import blockfactorial as bf

TRUTH = {"A": 4, "C": -4, "E": 4, "AC": 4, "EE": -8}
REAL = {"A", "C", "E", "A:C", "E^2"}


@pytest.mark.parametrize("prime", [5, 7])
def test_a_screen_is_reduced_unasked(prime):
    sheet = with_results(definitive_screen("ABCDEF", prime), **TRUTH)
    result = bf.analyze(sheet, "y", alpha=0.01)
    assert set(result.active) == set(result.effects.index) == REAL
    assert result.effects.equals(bf.analyze(sheet, "y", terms="auto", alpha=0.01).effects)
    assert "chosen from the results" in result.summary()
    best = result.best("max").iloc[0]
    assert (best.B, best.do_not_matter) == (0, "B, D, F")
    assert pytest.approx(0.25, abs=0.1) == best.E


def test_real_terms_of_a_screen_are_found_and_inert_ones_seldom():
    found, (false,) = simulate(SCREENING["definitive screen, 17 runs"], 20)
    assert found >= 0.9 and false < 0.07


def test_a_screen_that_lost_a_run():
    sheet = with_results(definitive_screen("ABCDEF", 7), **TRUTH)
    sheet.loc[3, "y"] = np.nan
    assert set(bf.analyze(sheet, "y", alpha=0.01).active) == REAL


def test_a_square_keeps_its_slope():
    sheet = with_results(definitive_screen("ABCDEF", 7), A=4, BB=10)
    result = bf.analyze(sheet, "y", alpha=0.01)
    assert set(result.active) == {"A", "B^2"} and set(result.effects.index) == {"A", "B", "B^2"}


def test_every_slope_may_be_real():
    found, (false,) = simulate(SCREENING["definitive screen, 13 runs, six slopes"], 15)
    assert found >= 0.9 and false < 0.07


def test_counts_in_a_screen():
    sheet = definitive_screen("ABCDEF", 7)
    odds = np.exp(sheet.A + sheet.C + sheet.A * sheet.C - 0.5)
    sheet["y"] = np.random.default_rng(0).binomial(100, odds / (1 + odds))
    assert set(bf.analyze(sheet, "y", trials=100, alpha=0.01).active) == {"A", "C", "A:C"}


def test_an_interaction_is_found_where_only_the_squares_are_tangled():
    """A factorial, and then a star in A and B with C and D held at their centre."""
    star = pd.DataFrame([(0, 0), (0, 1), (0, -1), (1, 0), (-1, 0)] * 2, columns=["A", "B"])
    sheet = with_results(pd.concat([factorial("ABCD"), star], ignore_index=True).fillna(0), A=3, B=3, AB=3, AA=-6)
    assert set(bf.analyze(sheet, "y", quadratic=True, alpha=0.01).active) == {"A", "B", "A:B", "A^2"}


def test_a_plan_that_took_an_interaction_as_negligible_still_finds_it():
    plan = bf.augment(bf.design(4), quadratic=["A", "B"], hold="C=0, D=0", runs=8, clear=False)
    sheet = with_results(plan.run_sheet(seed=1), A=3, C=3, AC=3, AA=-6)
    assert set(bf.analyze(sheet, "y", design=plan, alpha=0.01).active) == {"A", "C", "A:C", "A^2"}


def test_a_whole_surface_is_reduced_only_when_asked():
    sheet = with_results(pd.DataFrame(product((-1, 0, 1), repeat=3), columns=list("ABC")), seed=1, AB=3, CC=4)
    assert len(bf.analyze(sheet, "y", quadratic=True).effects) == 9
    reduced = bf.analyze(sheet, "y", quadratic=True, terms="auto", alpha=0.01)
    assert set(reduced.effects.index) == {"A", "B", "C", "A:B", "C^2"}
