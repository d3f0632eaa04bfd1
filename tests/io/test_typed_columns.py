"""One decision for a whole column, and one coding of its levels."""

import io
from itertools import product

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pytest

import blockfactorial as bf
from blockfactorial._model.numerals import Style
from blockfactorial._reading.cells import cells_of
from blockfactorial._reading.coding import code_column
from blockfactorial._reading.sheets.run_tables import read_tables
from blockfactorial._reading.typed_columns import read_column
from blockfactorial._reading.vocabulary import sheet_role

POINTS = Style(decimal_marks=frozenset("."))
RUNS = [[*corner, 50 + 1.5 * place] for place, corner in enumerate(product((150, 180), (10, 30), (1, 2)))]


def column(cells, style=None):
    return read_column("y", cells.split("|"), style or Style())


@pytest.mark.parametrize(
    ("cells", "numbers", "doubt"),
    [
        ("800|1.200", [800, 1200], "1.200 is read as 1200"),
        ("800 rpm|1,200 rpm", [800, 1200], "is read as 1200"),
        ("0.5|800|1.200", [0.5, 800, 1.2], ""),
        ("1.125|2", [1.125, 2], ""),
        ("1.200|2.500.000", [1200, 2_500_000], ""),
        ("72.1%|68.4|70|71|69|66|65", [72.1, 68.4, 70, 71, 69, 66, 65], ""),
        ("72.1%|0.684|70", [72.1, 68.4, 70], "0.684 is read as 68.4%"),
        ("7210%|68.4|70", [72.1, 68.4, 70], "7210% is read as 72.1%"),
        ("0.4%|0.6|0.5%|0", [0.4, 0.6, 0.5, 0], ""),
        ("95%|120%|101", [95, 120, 101], ""),
        ("30 s|2 min|45 s", [30, 120, 45], ""),
        ("0 days 00:30:00|0 days 02:00:00", [1800, 7200], ""),
        ("1|2|3|4|5|6|12.3x", [1, 2, 3, 4, 5, 6, np.nan], ""),
    ],
)
def test_numbers_are_on_one_scale(cells, numbers, doubt):
    found = column(cells)
    np.testing.assert_allclose(found.numbers, numbers)
    assert (doubt in found.doubt if doubt else not found.doubt) and not found.is_close_call


@pytest.mark.parametrize(
    ("cells", "style"), [("800|1.200", POINTS), ("987|1.034", None), ("10%|1|12%", None), ("0.72%|68.4|70", None)]
)
def test_close_calls(cells, style):
    found = column(cells, style)
    assert found.is_close_call and "y" in found.doubt and "could be" in found.doubt


def test_the_order_that_the_source_gives():
    ordered = pd.Series(pd.Categorical(["wet", "dry", None, "damp"], ["dry", "damp", "wet"], ordered=True))
    np.testing.assert_equal(read_column("y", cells_of(ordered)).ranks, [2, 0, np.nan, 1])
    assert read_column("y", cells_of(ordered.cat.as_unordered())).ranks is None
    assert column("10:00|9:30").ranks.tolist() == column("2024-11-02|2024-05-30").ranks.tolist() == [1, 0]
    assert column("3 May 2024|30 Apr 2024").ranks.tolist() == column("02.05.24|30.04.24").ranks.tolist() == [1, 0]
    assert column("02/03/2024|03/02/2024").ranks is None and not column("3 May 2024|4 May 2024").is_numeric
    durations = read_column("y", cells_of(pd.Series(pd.to_timedelta(["10 days", "2 days"]))))
    assert durations.amounts.tolist() == [864_000, 172_800]


@pytest.mark.parametrize(
    ("cells", "levels", "centre", "settings"),
    [
        ("0.05|0.10|7.5|10 %|0.0875", ("5%", "10%"), "7.5%", [-1, 1, 0, 1, 0.5]),
        ("0.001|0.1", ("0.1%", "10%"), "5.05%", [-1, 1]),
        ("1.200|800|1.100", (800, 1200), 1000, [1, -1, 0.5]),
        ("1 h|30 min|45", ("30 min", "60 min"), "45 min", [1, -1, 0]),
        ("TRUE|false|maybe", (False, True), None, [1, -1, np.nan]),
        ("7|'=x", ("007", "=x"), None, [-1, 1]),
        ("A|a|A|A|A|A", ("a", "A"), None, [1, -1, 1, 1, 1, 1]),
        ("+|-", (-1, 1), 0, [1, -1]),
        ("1|1.5|2", (1, 2), None, [-1, np.nan, 1]),
        ("west|North|East", ("North", "South", "West"), None, [2, 0, np.nan]),
        ("10.0|1|3", (1, 5, 10), None, [2, 0, np.nan]),
    ],
)
def test_coding(cells, levels, centre, settings):
    coded = code_column(column(cells), levels, centre)
    np.testing.assert_equal(coded.settings, settings)
    assert coded.missed.tolist() == [setting not in (-1, 0, 1, 2) for setting in settings]


def test_predict_and_coded_agree():
    plan = bf.experiment({"Salt": ("5%", "10%"), "Heat": (150, 180)}, replicates=3)
    sheet = plan.run_sheet(seed=1)
    result = bf.analyze(sheet.assign(y=10 * plan.coded(sheet).Salt + np.arange(12) % 3 / 100), "y")
    through_excel = sheet.assign(Salt=sheet.Salt.map({"5%": 0.05, "10%": 0.10}))
    assert plan.coded(through_excel).equals(plan.coded(sheet))
    assert result.predict(through_excel).predicted.tolist() == pytest.approx(10 * plan.coded(sheet).Salt, abs=0.1)


def test_coded_keeps_more_levels_as_categories():
    plan = bf.experiment({"Supplier": ("West", "North", "South"), "Heat": (150, 180)}, clear=False)
    sheet = plan.run_sheet(seed=1)
    coded = plan.coded(sheet.assign(Supplier=sheet.Supplier.str.upper()))
    assert coded.Supplier.cat.categories.tolist() == ["West", "North", "South"]
    assert (coded.Supplier.tolist(), set(coded.Heat)) == (sheet.Supplier.tolist(), {-1, 1})
    with pytest.raises(ValueError, match="'East', which is none of its levels"):
        plan.coded(sheet.assign(Supplier="East"))


@pytest.mark.parametrize(
    "headings",
    [
        "StdRfolge|DlaufRfolg|ZentrPunkt|Blöcke",
        "OrdreStd|OrdEssai|PtCentr|Blocs",
        "標準順序|実行順序|中心点|ブロック",
        "표준 순서|런 순서|중앙점|블럭",
    ],
)
def test_translated_headings(headings):
    assert list(map(sheet_role, headings.split("|"))) == ["standard order", "run order", "centre mark", "block"]


def headings_and_lines(source):
    [table] = read_tables(source).tables
    return [column.heading for column in table.columns], table.lines


@pytest.mark.parametrize(
    "prose",
    [
        "These runs were made on the pilot line, in the spring.\nThe response is the yield in grams.\n",
        "Data from pilot line\n",
        "".join(
            f"Each run of day {day}, as planned, took 2 h; none failed\nSee Lee, page {day}a for more\n"
            for day in range(9)
        ),
    ],
)
@pytest.mark.parametrize("gap", [" ", "    "])
def test_prose_above_a_spaced_header(prose, gap):
    text = prose + "".join(gap.join(map(str, row)) + "\n" for row in [[*"ABCy"], *RUNS])
    first = prose.count("\n") + 2
    assert headings_and_lines(io.StringIO(text)) == ([*"ABCy"], list(range(first, first + 8)))


def test_tables_of_polars_and_pyarrow():
    frame = pd.DataFrame(RUNS, columns=[*"ABCy"])
    for table in (pa.Table.from_pandas(frame), pytest.importorskip("polars").from_pandas(frame)):
        assert headings_and_lines(table) == headings_and_lines(frame)


def test_a_faulty_worksheet_is_passed_over_only_if_it_is_unrelated():
    def book(other):
        book = openpyxl.Workbook()
        for page, rows in ((book.active, other), (book.create_sheet("Runs"), [[*"ABCy"], *RUNS])):
            for row in rows:
                page.append(row)
        book.save(saved := io.BytesIO())
        return io.BytesIO(saved.getvalue())

    found = read_tables(book([["Cost", "=1+1"]]))
    assert [table.worksheet for table in found.tables] == ["Runs"]
    copy = [[*"ABCy"], *([*run[:3], "=1+1"] for run in RUNS)]
    with pytest.raises(ValueError, match=r"cell D2 holds a formula.*--worksheet"):
        bf.check(book(copy))
    assert len(read_tables(book(copy), worksheet="Runs").tables) == 1
