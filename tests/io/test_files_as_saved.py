"""Factor tables and sheets with the habits of people, spreadsheets and other programs."""

import io
import itertools
import warnings
from decimal import Decimal

import numpy as np
import openpyxl
import pandas as pd
import pytest

import blockfactorial as bf
from blockfactorial._reading.sheets.run_tables import read_tables
from blockfactorial._reading.typed_columns import read_column

MIXED = {"Supplier": ("North", "South", "West"), "Heat": (150, 180)}
TWO = {"Heat": (150, 180), "Gas": ("Ar", "He")}
RUNS = [["A", "B", "C", "y"], *([*run, 10 + n] for n, run in enumerate(itertools.product((1, 5), repeat=3)))]


@pytest.fixture(autouse=True)
def no_unexpected_warnings():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        yield


def read(text):
    return bf.read_factors(io.StringIO(text.replace(" // ", "\n")))


def workbook(rows, *merged):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for cells in merged:
        book.active.merge_cells(cells)
    return book


def saved(book):
    file = io.BytesIO()
    book.save(file)
    return io.BytesIO(file.getvalue())


@pytest.mark.parametrize(
    "text",
    [
        "Supplier,Heat // North,150 // South,180 // West,",
        'factor,levels // Supplier,"North\nSouth\nWest" // Heat,"150\n180"',
        'factor,levels // Supplier,"North,\nSouth, West" // Heat,"150 -\n180"',
        "factor,level1,level2,level3 // Supplier,North,South,West // Heat,150,180,NA",
        "因子,第1水準,第2水準,第3水準 // Supplier,North,South,West // Heat,150,180",
    ],
)
def test_more_levels(text):
    assert read(text) == MIXED


def test_levels_down_the_columns_are_not_confused_with_a_list_of_names():
    assert read("Heat,Gas // 150,Ar // 165,He // 180,Ne") == {"Heat": (150, 165, 180), "Gas": ("Ar", "He", "Ne")}
    for text in ("No.,Knob // 1,Time // 2,Heat // 3,Flow", "Knob,Old,New // Heat,1,2 // Time,10,30 // Flow,50,70"):
        with pytest.raises(ValueError):
            read(text)


def test_a_level_keeps_the_separators_within_it():
    frame = pd.DataFrame({"factor": ["Gas", "Heat"], "levels": [["air, dry", "air, wet"], [150, 180]]})
    assert bf.read_factors(frame)["Gas"] == ("air, dry", "air, wet")
    factors = read('factor,levels // Flow,1/2/3 ml/min // Metal,"Pt/C\nPd/C"')
    assert factors == {"Flow": ("1 ml/min", "2 ml/min", "3 ml/min"), "Metal": ("Pt/C", "Pd/C")}
    assert read('factor,levels // Heat,"150-180\nC" // Gas,Ar/He')["Heat"] == ("150 C", "180 C")


def test_names_in_one_row_between_gaps():
    assert list(read("Variable    Heat    Mean size")) == ["Heat", "Mean size"]


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("factor,low,high // Heat,150,180 // * Lid,open,shut // Gas,Ar,He", "Lid"),
        ("factor,low,high // Heat,150,180 // Source: water,tap,well // Gas,Ar,He", "water"),
        ("Time,10 s,30 s //  // factor,low,high // Heat,150,180 // Gas,Ar,He", "Time"),
        ("factor,low,high,extra level // Heat,150,180 // Gas,Ar,He,Ne", "'extra level' was left out"),
        ("factor,L1,L2,L3 // Heat,150,180 // Gas,Ar,He,NA", "NA was taken as an empty cell"),
        ("Lid,Factor,Heat,Gas // open,Low,150,Ar // shut,High,180,He", "Lid"),
        ("Lid,open,shut // Mix,by hand,no // factor,low,high // Heat,150,180 // Gas,Ar,He", "Lid|Mix"),
        ("Nutrients,low,high // Heat,150,180 // Gas,Ar,He", "Nutrients"),
    ],
)
def test_what_could_be_a_factor_or_a_level_is_named(text, named):
    with pytest.warns(UserWarning, match=named):
        assert read(text) == TWO


@pytest.mark.parametrize(
    "top",
    [
        "Ingredient,low,high",
        "Created by,Ann,2024-05-01 // Budget: 16-32 runs // Table 2,Factors and levels // factor,low,high",
        "Control setting,low,high",
        "Date:,3 May // Owner,Ann // # by Ann, Bo, Cy // factor,low,high",
        "Study of the drying of granules, first stage // factor,low,high",
    ],
)
def test_clean_files_give_no_warning(top):
    assert read(f"{top} // Heat,150,180 // Gas,Ar,He //  // * estimated // Source: the handbook") == TWO


def test_a_row_behind_a_hash_is_named_unless_it_counts():
    assert "# layers" in read("factor,low,high // Heat,150,180 // # layers,2,4")
    with pytest.warns(UserWarning, match="'# Gas' was taken as a factor"):
        read("factor,low,high // Heat,150,180 // # Gas,Ar,He")


def test_a_heading_in_a_list_of_names_is_named():
    with pytest.warns(UserWarning, match="'Control setting' was taken as a factor"):
        assert list(read("Control setting // Salt // Sugar")) == ["Control setting", "Salt", "Sugar"]
    with pytest.warns(UserWarning, match="Nutrients"):
        read("Nutrients // Light // Water")
    assert list(read("Parameter,Units // Nutrients, // Light,")) == ["Nutrients", "Light"]


def test_a_factor_like_a_header_below_the_first_row():
    assert list(read("Flow;2 ml;8 ml // Nutrients;low;high // Gas;Ar;He // Heat;5;12"))[:2] == ["Flow", "Nutrients"]


def test_an_empty_cell_is_found_beside_a_name_that_overflows_its_column():
    text = "Factor  Min    Mid    Max    Cost // Heating  150    165    180    7 // Gas     Ar            He     9"
    assert read(text) == {"Heating": (150, 180), "Gas": ("Ar", "He")}


def test_spaces_that_do_not_line_up_are_named():
    with pytest.warns(UserWarning, match="Gas was given the levels He and 784"):
        read("Factor Unit Low High Cost // Heat C 150 180 457 // Time s 1 2 5 // Gas Ar He 784")


def test_merged_cells_count_once_in_a_factor_table():
    rows = [["Factor", "Level 1", "Level 2", "Level 3"], ["Supplier", *MIXED["Supplier"]], ["Heat", 150, 180]]
    with pytest.warns(UserWarning, match="Heat has a level in more than one column"):
        assert bf.read_factors(saved(workbook(rows, "C3:D3"))) == MIXED
    rows = [["Factor", "Low", "High", "Notes"], ["Heat", 150, 180, "a"], [None, None, None, "b"], ["Gas", "Ar", "He"]]
    with pytest.warns(UserWarning, match="Heat fills more than one row"):
        assert bf.read_factors(saved(workbook(rows, "A2:A3", "B2:B3", "C2:C3"))) == TWO


def test_levels_on_two_scales_of_percent_are_refused():
    with pytest.raises(ValueError, match=r"0.1 could be 0.1% or 10%"):
        read("factor,low,high // Heat,150,180 // Salt,5%,0.1")


@pytest.mark.parametrize(
    ("short", "long", "ratio"),
    [
        ("45min", "1h 30min", 2),
        ("45m30s", "1h31m", 2),
        ("PT45M", "PT1H30M", 2),
        ("30 Min.", "2 Std.", 4),
        ("6 months", "1 year", 2),
        ("30分", "2時間", 4),
        ("-1 days +23:00:00", "0 days 02:00:00", -2),
    ],
)
def test_durations_are_numbers(short, long, ratio):
    first, second = read_column("Time", [short, long] * 4).amounts
    assert second / first == pytest.approx(ratio)


def test_a_stored_decimal_is_never_in_doubt():
    frame = pd.DataFrame(RUNS[1:], columns=RUNS[0]).assign(y=[Decimal(f"{n}.200") for n in range(1, 9)])
    column = read_tables(frame).tables[0].columns[-1]
    assert column.numbers[0] == 1.2 and not column.doubt


def test_an_uncalculated_summary_is_no_copy_of_the_sheet():
    book = workbook(RUNS)
    summary = book.create_sheet("Summary")
    summary.append(["A", "B", "C", "Mean"])
    summary.append([1, 1, 1, "=Sheet!D2"])
    assert [table.worksheet for table in read_tables(saved(book)).tables] == ["Sheet"]


def test_predict_and_coded_agree_at_a_centre_that_is_not_midway():
    smf = pytest.importorskip("statsmodels.formula.api")
    plan = bf.experiment(read("factor,low,centre,high // Heat,150,160,180 // Salt,5%,6%,10%"), center_points=3)
    sheet = plan.run_sheet(seed=1)
    sheet["y"] = sheet.Heat + np.random.default_rng(0).normal(size=len(sheet))
    coded = plan.coded(sheet)
    assert set(coded.Heat) == {-1, 0, 1}
    fitted = smf.ols(plan.formula("y"), coded).fit().fittedvalues
    assert bf.analyze(sheet, "y").predict(sheet).predicted.tolist() == pytest.approx(fitted.tolist())
