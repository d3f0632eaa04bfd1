"""Quadratic factors: their settings, their terms in words, and their columns."""

import numpy as np
import pytest

from blockfactorial._arguments.request_arguments import read_request
from blockfactorial._model.assessment import assess
from blockfactorial._model.linear import model_columns
from blockfactorial._model.names import Names
from blockfactorial._model.plan import Plan
from blockfactorial._model.runs import Runs
from blockfactorial._notation.interactions import read_terms
from blockfactorial._report.formulas import formula
from blockfactorial.search.tables.terms import Term

FACTORS = {"Temp": (150, 200), "Dose": ("10 mg", "1 mg", "4 mg"), "Gas": ("Ar", "N2")}


def plan_of(settings, **arguments):
    request = read_request(settings.shape[1], quadratic=True, **arguments)
    factors = request.factors
    return Plan.for_request(request, Runs(settings, ~settings.any(axis=1), (), factors.n_levels, factors.quadratic))


def test_settings_count_at_their_values():
    factors = read_request(FACTORS, quadratic=True).factors
    assert factors.quadratic == (0, 1) and not factors.are_two_level
    assert factors.level_of(0) == {-1: 150, 0: 175, 1: 200}
    assert list(factors.level_of(1).values()) == ["1 mg", "4 mg", "10 mg"]
    assert factors.settings(1) == pytest.approx([-1, -1 / 3, 1])


def test_a_required_square_makes_its_factor_quadratic():
    request = read_request(FACTORS, require="Temp^2, Temp:Gas", exclude="Temp=175 & Gas=Ar")
    assert (request.factors.quadratic, request.required, request.excluded) == ((0,), ((0, 2),), (((0, 0), (2, -1)),))


def test_labels_have_no_square():
    with pytest.raises(ValueError, match="Gas can have no square"):
        read_request(FACTORS, quadratic=["Gas"])


@pytest.mark.parametrize("text", ["B^2", "B²", "y ~ I(B^2)", "I(B ** 2)", "I(B*B)", "pow(B, 2)", "I(Q('B')**2)"])
def test_ways_to_write_a_square(text):
    assert read_terms(text, Names("ABI")) == ((1, 1),)


def test_the_power_of_a_sum_is_still_its_interactions():
    assert read_terms("y ~ (A+B)^2 + I(A^2) + B^2 - B^2", Names("ABC")) == ((0,), (1,), (0, 1), (0, 0))
    assert not any(term.is_square for term in read_terms("y ~ .^2", Names("ABC")))


@pytest.mark.parametrize(("text", "problem"), [("A^2:B", "a square is multiplied"), ("A^3", "only power")])
def test_higher_terms_are_refused(text, problem):
    with pytest.raises(ValueError, match=problem):
        read_terms(text, Names("AB"))


def test_a_composite_design_beyond_the_cube():
    corners = [[-1, -1], [-1, 1], [1, -1], [1, 1]]
    settings = np.array([*corners, [1.4, 0], [-1.4, 0], [0, 1.4], [0, -1.4], [0, 0], [0, 0]])
    plan = plan_of(settings)
    a, b = settings.T
    assert model_columns(plan.table, plan.terms).matrix() == pytest.approx(np.column_stack([a, b, a**2, b**2, a * b]))
    assert (assess(plan).missing, assess(plan).error_df) == ([], 4)
    assert formula(plan, "y", "r") == "y ~ A + B + I(A^2) + A:B + I(B^2)"


def test_a_screen_fits_its_squares_without_the_other_interactions():
    half = np.array([[0, 1, 1, 1], [-1, 0, -1, 1], [-1, 1, 0, -1], [-1, -1, 1, 0]])
    plan = plan_of(np.vstack([half, -half, np.zeros((1, 4), int)]))
    assert plan.terms == plan.asked and assess(plan).missing == []
    assert set(assess(plan).full.efficiency) == {Term.of(factor) for factor in range(4)}
