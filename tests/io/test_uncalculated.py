"""A formula without a value is refused where its cell is used, and nowhere else."""

import io
import re
import zipfile
from itertools import product
from pathlib import Path

import openpyxl
import pytest

import blockfactorial as bf

SHEETS = Path(__file__).parents[1] / "cases" / "sheets"
YIELDS = [45, 71, 48, 65, 68, 60, 80, 96]


def saved(book, stored=b"<v>0</v>", asks_for_calculation=True):
    book.calculation.fullCalcOnLoad = asks_for_calculation
    book.save(content := io.BytesIO())
    with zipfile.ZipFile(content) as source, zipfile.ZipFile(result := io.BytesIO(), "w") as target:
        for name in source.namelist():
            target.writestr(name, re.sub(rb"</f>(<v ?/>|<v></v>)", b"</f>" + stored, source.read(name)))
    return io.BytesIO(result.getvalue())


def runs(**cells):
    book = openpyxl.Workbook()
    book.active.append(["A", "B", "C", "Yield"])
    for levels, result in zip(product((-1, 1), repeat=3), YIELDS, strict=True):
        book.active.append([*levels, result])
    for address, value in cells.items():
        book.active[address] = value
    return book


@pytest.mark.parametrize(("name", "response"), [("formula-is-zero", "Yield"), ("average-below", "Yield")])
def test_formulas_that_do_not_stand_in_the_way(name, response):
    analysis = bf.analyze(SHEETS / f"{name}.xlsx", response)
    assert not analysis.missing_runs and not any("calculated" in warning for warning in analysis.warnings)


@pytest.mark.parametrize("formula", ["=A2+1", "=SUM(A2:C2)+3", "=($A$2-B2)/2"])
def test_a_stored_zero_that_is_right(formula):
    analysis = bf.analyze(saved(runs(D2=formula)), "Yield")
    assert analysis.fit.model.endog.tolist() == [0, *YIELDS[1:]]


@pytest.mark.parametrize("cell", ["D1", "D4", "B3"])
@pytest.mark.parametrize(("stored", "asks"), [(b"<v>0</v>", True), (b"", True), (b"<v>0</v>", False)])
def test_a_cell_that_is_used_is_refused(cell, stored, asks):
    with pytest.raises(ValueError, match=f"cell {cell} holds a formula.*recalculate"):
        bf.analyze(saved(runs(**{cell: "=AVERAGE(D8:D9)/88"}), stored, asks), "Yield")


def test_a_zero_that_cannot_be_checked_is_trusted_only_in_a_calculated_workbook():
    assert not bf.analyze(saved(runs(D2="=LOG(1)"), asks_for_calculation=False), "Yield").missing_runs
    with pytest.raises(ValueError, match="cell D2"):
        bf.analyze(saved(runs(D2="=LOG(1)")), "Yield")


def test_another_column_is_left_out_with_a_warning():
    book = runs(E1="Gain", **{f"E{row}": f"=LOG(D{row})" for row in range(2, 10)})
    assert any("Gain is left out" in warning for warning in bf.analyze(saved(book), "Yield").warnings)
    assert bf.check(saved(book)).runs == 8
    with pytest.raises(ValueError, match="cell E2"):
        bf.analyze(saved(book), "Gain")
    with pytest.raises(ValueError, match="cell E2"):
        bf.analyze(saved(book), "Yield", factors="A,B,C,Gain")


def test_a_factor_file_needs_only_its_names_and_levels():
    book = openpyxl.Workbook()
    for row in [["Factor", "Low", "High", "Step"], ["Heat", 150, 180, "=C2-B2"], ["Time", 10, 30, "=C3-B3"]]:
        book.active.append(row)
    assert bf.read_factors(saved(book)) == {"Heat": (150, 180), "Time": (10, 30)}
    book.active["C3"] = "=B3*3"
    with pytest.raises(ValueError, match=r"not been calculated.*C3"):
        bf.read_factors(saved(book))
