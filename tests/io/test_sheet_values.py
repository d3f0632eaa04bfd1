"""Levels keep their identity, and results may be written as people write them."""

import io
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from small_sheets import RESULTS, F, measured, read, roles, said, two

import blockfactorial as bf

CASES = Path(__file__).parents[1] / "cases" / "sheets"


def grid(levels):
    return measured(pd.DataFrame([*product(levels, ["low", "high"])] * 2, columns=["Gene", "Feed"]))


@pytest.mark.parametrize("levels", ["AA Aa aa", "AA Aa BB", "AA aa BB bb", "Co CO Ni", "Na K Li", "None Pt Pd"])
def test_levels_that_differ_in_case_or_look_missing(levels):
    levels = levels.split()
    for frame in (grid(levels), grid(levels)[1:]):
        sheet = read(frame)
        assert (sheet.factors.names, sorted(sheet.factors.levels[0])) == (("Gene", "Feed"), sorted(levels))
        assert [sheet.factors.levels[0][int(number)] for number in sheet.settings[:, 0]] == frame.Gene.tolist()


def test_the_design_says_which_spellings_are_levels():
    frame = bf.experiment({"Gene": ["AA", "Aa", "BB"], "Feed": ["low", "high"]}, runs=12).run_sheet(1)
    uneven = frame.drop(frame.index[frame.Gene == "Aa"][:3])
    assert read(uneven).factors.levels[0] == ("AA", "Aa", "BB")
    assert read(pd.DataFrame(uneven.to_dict()), "Gene=AA|Aa|BB, Feed").factors.levels[0] == ("AA", "Aa", "BB")
    assert set(bf.augment(measured(frame), runs=6).run_sheet(1).Gene) == {"AA", "Aa", "BB"}
    slipped = frame.assign(Feed=[*frame.Feed[:6], *frame.Feed[6:].str.title()])
    assert (read(slipped).plan, read(slipped).warnings) == (read(frame).plan, ())


def test_a_level_na_beside_a_number():
    sheet = read(measured(F.assign(C=two(F.C, "K", "Na"))).assign(D=two(F.A * F.B * F.C, "0", "Na")))
    assert (sheet.factors.names, "empty" in said(sheet)) == (("A", "B", "C", "D"), False)


def test_signs_and_fractions_order_levels():
    assert read(CASES / "level-order.csv").factors.levels == (("L-", "L+"), ("1/16th", "1/8th"))
    assert read(measured(F.assign(A=two(F.A, "3/4 in", "1 1/2 in")))).factors.levels[0] == ("3/4 in", "1 1/2 in")


@pytest.mark.parametrize(
    ("name", "response", "first"),
    [
        ("per-minute.csv", "Pulse", [72, 78]),
        ("minutes-and-seconds.csv", "Boil", [503.59, 515.11]),
        ("durations.xlsx", "Yield", [45, 100]),
        ("true-false.xlsx", "Yield", [0, 1]),
        ("replicate-na.csv", "Hours", [4.44, 4.52]),
    ],
)
def test_results_as_people_write_them(name, response, first):
    for named in ((), response):
        assert read(CASES / name, responses=named).responses[response][:2].tolist() == first


def test_answers_and_times_beside_numbers_are_results_only_by_name():
    frame = measured(F).assign(
        Grew=["yes", "no", "no", "", "Yes", "yes", "yes", "yes"], At=[f"9:1{n}" for n in range(8)]
    )
    assert (roles(read(frame))["Grew"], roles(read(frame))["At"]) == ("note", "note")
    np.testing.assert_equal(read(frame, responses="Grew").responses["Grew"], [1, 0, 0, np.nan, 1, 1, 1, 1])


@pytest.mark.parametrize("kinds", ["float32", "Float32", "float32[pyarrow]", "float32 category", "Sparse[float32]"])
def test_single_precision_is_no_edit(kinds):
    frame = bf.experiment({"Dose": (0.1, 0.7), "Time": (1, 2), "Heat": (3, 4)}, runs=8).run_sheet(1).assign(y=RESULTS)
    for kind in kinds.split():
        frame = frame.astype({"Dose": kind})
    assert (read(frame).warnings, read(frame).factors.levels[0]) == ((), (0.1, 0.7))


@pytest.mark.parametrize("units", ["", ",h,min\n", "(-),(min),(min)\n", ",-,-\n", "Unit,°C,°C\n", ",l,l\n"])
@pytest.mark.parametrize("header", ["Factor,Low,High\n", "Factor,Level 1,Level 2\n"])
def test_factor_files_with_exponents_and_a_row_of_units(header, units):
    factors = bf.read_factors(io.StringIO(f"{header}{units}Heat,1.50E+02,1.95E+02\nDose,1.0E-03,3\n"))
    assert repr(dict(factors)) == "{'Heat': (150, 195), 'Dose': (0.001, 3)}"
