"""`augment` adds rows to the user's workbook, and keeps all else in it."""

import io
import re
import shutil
import zipfile
from itertools import product
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from openpyxl.chart import LineChart, Reference
from openpyxl.comments import Comment
from openpyxl.worksheet.datavalidation import DataValidation
from openpyxl.worksheet.table import Table

import blockfactorial as bf
from blockfactorial._cli.main import main

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
LAB = Path(__file__).parents[1] / "cases" / "sheets" / "lab-workbook.xlsx"


@pytest.fixture(autouse=True)
def _in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def looks(cell):
    return cell.value, cell.number_format, cell.fill.fgColor.rgb, cell.font.b, cell.comment and cell.comment.text


def assert_kept(old, new, titles=None):
    old, new = openpyxl.load_workbook(old), openpyxl.load_workbook(new)
    for title in titles or old.sheetnames:
        for cell in (cell for row in old[title] for cell in row):
            assert looks(new[title][cell.coordinate]) == looks(cell)


def columns(page, header=1):
    return {cells[0].value: cells[1:] for cells in page.iter_cols(min_row=header)}


def half_fraction(page):
    page.append(["Heat", "Salt", "Stir", "Gas", "Yield"])
    for run, (heat, salt, stir) in enumerate(product((150, 180), (0.05, 0.1), (1, 2))):
        gas = "=Ar" if (heat == 150) ^ (salt == 0.05) ^ (stir == 1) else "Ne"
        page.append([heat, salt, stir, gas, 0.5 + run * run / 200])
        page.cell(page.max_row, 4).data_type = "s"
        page.cell(page.max_row, 2).number_format = "0%"
        page.cell(page.max_row, 5).number_format = "0.0%"


@pytest.mark.parametrize("route", ["command", "path", "open file"])
@pytest.mark.parametrize("runs", [None, 4])
def test_the_lab_workbook(route, runs):
    if route == "command":
        assert main(["augment", str(LAB), "-o", "new.xlsx", *["--runs", "4"] * bool(runs)]) == 0
    else:
        bf.augment(LAB if route == "path" else io.BytesIO(LAB.read_bytes()), runs=runs).write_sheet("new.xlsx")
    assert_kept(LAB, "new.xlsx")
    new = columns(openpyxl.load_workbook("new.xlsx").active)
    assert len(new["Heat"]) == bf.Experiment.load("new.xlsx").runs == 8 + (runs or 8)
    assert {cell.value for heading in ("Sample ID", "Yield", "Date") for cell in new[heading][8:]} == {None}
    assert {cell.number_format for cell in new["Date"]} == {new["Date"][0].number_format}
    assert {cell.fill.fill_type for cell in new["Yield"][8:]} == {None}
    assert [cell.value for cell in new["block"]] == [1] * 8 + [2] * (runs or 8)
    assert not [text for text in bf.check("new.xlsx").warnings if "saved" in text]


def test_the_workbook_holds_the_runs_of_the_sheet():
    more = bf.augment(LAB, runs=4)
    sheet = more.run_sheet(seed=1, responses="Purity")
    sheet.loc[8:, "Yield"] = [61.5, 58, 70.25, 66]
    sheet.loc[0, "Yield"] = 57.5
    more.write_sheet("new.xlsx", sheet)
    new = columns(openpyxl.load_workbook("new.xlsx").active)
    for heading in ("run", "block", "std_order", "Heat", "Time", "Stir", "Gas", "Yield"):
        assert [cell.value for cell in new[heading]] == pytest.approx(sheet[heading].tolist())
    assert "Purity" in new


def test_percentages_text_tables_and_validations_go_on():
    book = openpyxl.Workbook()
    half_fraction(book.active)
    book.active.add_table(Table(displayName="Runs", ref="A1:E9"))
    book.active.add_data_validation(DataValidation(type="decimal", sqref="E2:E9"))
    book.save("old.xlsx")
    bf.augment("old.xlsx").write_sheet("new.xlsx")
    assert_kept("old.xlsx", "new.xlsx")
    page = openpyxl.load_workbook("new.xlsx").active
    new = columns(page)
    assert {(cell.value, cell.number_format) for cell in new["Salt"][8:]} == {(0.05, "0%"), (0.1, "0%")}
    assert {(cell.value, cell.data_type) for cell in new["Gas"][8:]} == {("=Ar", "s"), ("Ne", "s")}
    assert {cell.number_format for cell in new["Yield"]} == {"0.0%"}
    assert (page.tables["Runs"].ref, page.tables["Runs"].column_names) == ("A1:H17", list(new))
    assert str(page.data_validations.dataValidation[0].sqref) == "E2:E17"


def calculated(book, path):
    """As Excel saves it: each formula has a value."""
    book.calculation.fullCalcOnLoad = False
    book.save(content := io.BytesIO())
    with zipfile.ZipFile(content) as source, zipfile.ZipFile(path, "w") as target:
        for name in source.namelist():
            target.writestr(name, re.sub(rb"</f><v ?/>|</f><v></v>", b"</f><v>0.625</v>", source.read(name)))


def test_what_stands_below_the_runs_moves_down():
    book = openpyxl.Workbook()
    page, other = book.active, book.create_sheet("Other")
    page.title = "Trial's runs"
    page.append(["Trial 7"])
    half_fraction(page)
    page["E3"] = "=5/8"
    page["A12"], page["E12"] = "Mean", '=AVERAGE(E3:E10)+LOG10(1)*E$13*LEN("E12")*Other!A12'
    page["A12"].comment = Comment("of all", "me")
    other["A1"], other["A2"] = "='Trial''s runs'!E12", "=A12"
    chart = LineChart()
    chart.add_data(Reference(page, min_col=5, min_row=12, max_row=12))
    other.add_chart(chart)
    calculated(book, "old.xlsx")
    with pytest.warns(UserWarning, match="moved down by 8 rows"):
        bf.augment("old.xlsx").write_sheet("new.xlsx")
    page, other = openpyxl.load_workbook("new.xlsx").worksheets[:2]
    assert (page["A20"].value, page["A20"].comment.text) == ("Mean", "of all")
    assert page["E20"].value == '=AVERAGE(E3:E10)+LOG10(1)*E$21*LEN("E12")*Other!A12'
    assert (other["A1"].value, other["A2"].value) == ("='Trial''s runs'!E20", "=A12")
    assert b"$E$20" in zipfile.ZipFile("new.xlsx").read("xl/charts/chart1.xml")
    assert openpyxl.load_workbook("new.xlsx", data_only=True).active["E3"].value == 0.625
    assert bf.check("new.xlsx").runs == 16


def test_our_own_workbook_keeps_notes_and_gets_the_new_design():
    plan = bf.experiment(4, runs=8)
    plan.write_sheet("old.xlsx", plan.run_sheet(seed=1).assign(y=[5.1, 7.3, 6.2, 9.9, 4.4, 8.5, 3.6, 7.7]))
    book = openpyxl.load_workbook("old.xlsx")
    book["Design"].append(["Note", "oven 2"])
    book.save("old.xlsx")
    assert main(["augment", "old.xlsx", "--seed", "5", "-o", "new.xlsx"]) == 0
    assert_kept("old.xlsx", "new.xlsx", ["Runs"])
    about = list(openpyxl.load_workbook("new.xlsx")["Design"].values)
    assert about[1] == ("seed", "5") and about[-1] == ("Note", "oven 2")
    assert bf.Experiment.load("new.xlsx") == bf.augment("old.xlsx")


def test_what_cannot_be_kept_is_said():
    shutil.copy(LAB, "old.xlsx")
    more = bf.augment("old.xlsx")
    with pytest.warns(UserWarning, match="cannot hold the other worksheets"):
        more.write_sheet("new.csv")
    with pytest.warns(UserWarning, match="rows were moved"):
        more.write_sheet("new.xlsx", more.run_sheet().iloc[::-1])
    assert bf.check("new.xlsx").runs == 16


def test_levels_in_merged_cells_go_on():
    book = openpyxl.Workbook()
    half_fraction(book.active)
    book.active.merge_cells("A2:A5")
    book.active.merge_cells("A6:A9")
    book.save("old.xlsx")
    bf.augment("old.xlsx").write_sheet("new.xlsx")
    page = openpyxl.load_workbook("new.xlsx").active
    assert sorted(cell.value for cell in columns(page)["Heat"][8:]) == [150] * 4 + [180] * 4
    assert len(page.merged_cells.ranges) == 2


def assert_reads_back(more, seed=1):
    more.write_sheet("new.xlsx", sheet := more.run_sheet(seed=seed))
    again = pd.read_excel("new.xlsx")[: len(sheet)]
    plain = sheet.columns.difference(["Salt", "Yield"])  # which may be percentages
    pd.testing.assert_frame_equal(again[plain], sheet[plain], check_dtype=False)
    assert again.Yield[8:].isna().all()
    return openpyxl.load_workbook("new.xlsx").worksheets[0]


def test_an_empty_merged_box_moves_down():
    page = assert_reads_back(bf.augment(LAB.with_name("notes-box.xlsx")))
    assert list(map(str, page.merged_cells.ranges)) == ["A19:E22"]


def test_new_columns_are_not_put_under_a_merged_box():
    book = openpyxl.Workbook()
    half_fraction(book.active)
    book.active.merge_cells("G2:H6")
    book.save("old.xlsx")
    page = assert_reads_back(bf.augment("old.xlsx"))
    assert [cell.value for cell in page[1][8:]] == ["run", "block", "std_order"]


def test_values_that_would_not_read_back_give_a_plain_workbook():
    book = openpyxl.Workbook()
    half_fraction(book.active)
    book.active.merge_cells("A6:A12")  # the last level runs on below the table
    book.save("old.xlsx")
    with pytest.warns(UserWarning, match="not in the new workbook"):
        assert not assert_reads_back(bf.augment("old.xlsx")).merged_cells.ranges


def test_the_print_area_and_the_filter_take_in_the_new_rows_and_columns():
    page = assert_reads_back(bf.augment(LAB.with_name("print-area.xlsx")))
    assert page.auto_filter.ref == "A1:H17"
    assert zipfile.ZipFile("new.xlsx").read("xl/workbook.xml").count(b"Runs!$A$1:$H$17") == 2


def test_line_breaks_in_attributes_are_kept():
    book = openpyxl.Workbook()
    half_fraction(book.active)
    book.active.add_data_validation(DataValidation(type="decimal", sqref="E2:E9", prompt="Dry it.\nWeigh\tit."))
    book.save("old.xlsx")
    page = assert_reads_back(bf.augment("old.xlsx"))
    assert page.data_validations.dataValidation[0].prompt == "Dry it.\nWeigh\tit."
