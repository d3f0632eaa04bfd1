"""Files, open files and DataFrames as rows of text."""

import datetime
import io
import zipfile
from random import Random

import numpy as np
import openpyxl
import pandas as pd
import pytest

import blockfactorial as bf
from blockfactorial._reading.grids import read_grids
from blockfactorial._reading.workbooks import saved_record

LIMIT = 1_000_000


def cells(grid):
    return [line.cells for line in grid.lines]


def text_grid(text, **options):
    return read_grids(io.StringIO(text), LIMIT, **options)[0]


def workbook(rows, formats=(), replace=(), merged=(), hidden=()):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for address, style in dict(formats).items():
        book.active[address].number_format = style
    for cells in merged:
        book.active.merge_cells(cells)
    for row in hidden:
        book.active.row_dimensions[row].hidden = True
    book.save(saved := io.BytesIO())
    with zipfile.ZipFile(saved) as old, zipfile.ZipFile(edited := io.BytesIO(), "w") as new:
        for member in old.namelist():
            content = old.read(member).replace(b"<v></v>", b"<v />").replace(b"<v/>", b"<v />")
            for before, after in dict(replace).items():
                content = content.replace(before, after)
            new.writestr(member, content)
    return io.BytesIO(edited.getvalue())


@pytest.mark.parametrize(
    ("text", "rows"),
    [
        ("A B y\n-1 1 2,5\n1 -1 3,5\n", [["A", "B", "y"], ["-1", "1", "2,5"], ["1", "-1", "3,5"]]),
        ("name  low\nOven heat  150 C\nTime  10\n", [["name", "low"], ["Oven heat", "150 C"], ["Time", "10"]]),
        ('"a b" "c"\n"x y" 1\n', [["a b", "c"], ["x y", "1"]]),
        ("A  B  C\n1 -1  1\n1  1 -1\n", [["A", "B", "C"], ["1", "-1", "1"], ["1", "1", "-1"]]),
        ("Temperature\tB\n150\t\t1\n", [["Temperature", "B"], ["150", "1"]]),
    ],
)
def test_columns_aligned_by_spaces(text, rows):
    assert cells(text_grid(text)) == rows


@pytest.mark.parametrize("text", ["a, b, c\n1, 2, 3\n", "a\nb\nc\n", "Oven heat\t150 C\t180 C\nMix time\t1 h\t2 h\n"])
def test_separators_come_before_spaces(text):
    assert not text_grid(text).is_spaced


def test_open_files():
    assert cells(text_grid("é,b\n1,2\n", encoding="cp1251")) == [["é", "b"], ["1", "2"]]
    assert cells(read_grids(io.BytesIO("é;b\n1;2\n".encode("utf-16")), LIMIT)[0]) == [["é", "b"], ["1", "2"]]
    with pytest.raises(ValueError, match="mode 'rb'"):
        read_grids(io.TextIOWrapper(workbook([["a"]]), "utf-8"), LIMIT)


def test_frames():
    frame = pd.DataFrame({"low": [1, None], "high": ["x", "y"]}, index=["Heat", "Time"])
    assert cells(read_grids(frame, LIMIT)[0]) == [["", "low", "high"], ["Heat", "1.0", "x"], ["Time", "", "y"]]
    assert cells(read_grids(frame.reset_index(drop=True), LIMIT)[0])[0] == ["low", "high"]


def test_control_characters_are_removed():
    assert cells(text_grid("\x1b[31mTemp\x1b[0m,a\x07b\u202e,\x1b]0;title\x07c\x1b\n")) == [["Temp", "ab", "c"]]


def test_percent_cells_are_read_as_shown():
    formats = {"A1": "0%", "B1": "0\\%", "C1": '0.0" %"', "D1": "0.0%;[Red]-0.0%", "E1": '0" C"'}
    grid = read_grids(workbook([[0.05, 5, 5, 0.05, 5]], formats), LIMIT)[0]
    assert cells(grid) == [["5%", "5%", "5%", "5%", "5"]]


@pytest.mark.parametrize("stored", [b"<v />", b"", b"<v>0</v>"])
def test_formulas_that_were_never_calculated(stored):
    assert cells(read_grids(workbook([[1, "=A1+1"]], replace={b"<v />": stored}), LIMIT)[0]) == [["1", "uncalculated"]]


def test_calculated_formulas():
    saved = {b"<v />": b"<v>0</v>", b'fullCalcOnLoad="1"': b""}
    assert cells(read_grids(workbook([[1, "=A1-1"]], replace=saved), LIMIT)[0]) == [["1", "0"]]
    empty_text = {b'<c r="B1"': b'<c r="B1" t="str"', b'fullCalcOnLoad="1"': b""}
    assert cells(read_grids(workbook([[1, '=""']], replace=empty_text), LIMIT)[0]) == [["1"]]


def test_row_limit():
    assert len(read_grids(workbook([["a", "b"], *[[1, "x"]] * 10]), LIMIT, max_rows=10)[0].lines) == 11
    assert len(text_grid('1,"two\nlines"\n,\n' * 300, max_rows=300).lines) == 300
    for source in (workbook([["a", "b"], *[[1, "x"]] * 11]), io.StringIO("1,2\n" * 300)):
        with pytest.raises(ValueError, match="more rows than the limit of 10 runs"):
            read_grids(source, LIMIT, max_rows=10)


def sheet_cells(*arguments, **options):
    return cells(read_grids(workbook(*arguments, **options), LIMIT)[0])


def test_empty_cells_in_columns_that_line_up():
    text = "Heat    Note     y\n150     late     5\n180              6\n150     redone   7\n"
    assert cells(text_grid(text))[2] == ["180", "", "6"]


def test_a_merged_value_holds_for_all_its_cells():
    rows = [["Title"], ["A", "B", "C", None, "y"], ["low", None, 1, None, 5], [None, None, 2, None, 6]]
    filled = [["Title"], ["A", "B", "C", "", "y"], ["low", "low", "1", "", "5"], ["low", "low", "2", "", "6"]]
    assert sheet_cells(rows, merged=["A1:E1", "A3:B4", "C2:D2", "C3:D3", "C4:D4"]) == filled


def test_hidden_rows_are_read_and_named():
    rows = [["factor", "low", "high"], ["T", 1, 2], ["P", 3, 4], ["Q", 5, 6]]
    with pytest.warns(UserWarning, match="Hidden rows .* lines 2 and 4"):
        assert list(bf.read_factors(workbook(rows, hidden=[2, 4, 9]))) == ["T", "P", "Q"]


def test_escaped_line_ends_are_no_part_of_a_cell():
    assert sheet_cells([["low_x000D_", "Oven_x000D_\nheat"]]) == [["low", "Oven heat"]]
    assert cells(text_grid("low_x000D_,a_x0041_\n")) == [["low", "a_x0041_"]]


def test_strict_workbooks():
    strict = {
        b"schemas.openxmlformats.org/spreadsheetml/2006": b"purl.oclc.org/ooxml/spreadsheetml",
        b"schemas.openxmlformats.org/officeDocument/2006": b"purl.oclc.org/ooxml/officeDocument",
        b't="n"><v>77<': b't="d"><v>2024-05-02T00:00:00<',
    }
    assert sheet_cells([["a", 1.5, 77, True]], replace=strict) == [["a", "1.5", "2024-05-02 00:00:00", "TRUE"]]


def test_dates_and_times_are_those_of_openpyxl():
    values = [datetime.datetime(2024, 5, 2, 9, 30), datetime.time(9, 30), datetime.timedelta(hours=26, seconds=5)]
    stored = next(openpyxl.load_workbook(workbook([values])).active.values)
    assert sheet_cells([values]) == [list(map(str, stored))]
    formats = {"A1": '0.0 "days"', "B1": "[Red]0.00", "C1": "0.0E+00", "D1": "000", "E1": "[$€-de-DE] #,##0"}
    assert sheet_cells([[7] * 5], formats) == [["7", "7", "7", "007", "7"]]


def test_the_saved_design_in_our_workbook(tmp_path):
    bf.experiment(3).write_sheet(tmp_path / "runs.xlsx")
    assert '"experiment"' in saved_record((tmp_path / "runs.xlsx").read_bytes(), "runs.xlsx")
    assert saved_record(workbook([["a"]]).read(), "other.xlsx") == ""


@pytest.mark.parametrize("width", [5_001, 60_000])
def test_column_limit(width):
    texts = (io.StringIO((mark.join("1" * width) + "\n") * 2) for mark in ",\t ")
    for source in (*texts, pd.DataFrame(np.ones((1, width))), workbook([[None] * 5_000 + [1]])):
        with pytest.raises(ValueError, match="more columns than the limit of 5,000"):
            read_grids(source, 50 * LIMIT)
    assert cells(text_grid("a,b" + "," * width)) == [["a", "b"]]


def test_a_damaged_workbook_is_read_or_refused():
    rows = [["A", "y"], ["low", 0.5], [None, datetime.date(2024, 5, 2)]]
    pieces = [b'r="A2"', b'r="2"', b't="s"', b't="n"', b's="1"', b"<v>0.5</v>", b"A2:A3", b"<sheets>", b"rId1", b"xl/"]
    scraps = [b"", b'r="ZZZZZ9"', b'r="-1"', b't="d"', b't="s"', b"<v>nan</v>", b"<v>1e308</v>", b"A1:XFD1048576", b"<"]
    random, n_read = Random(1), 0
    for _ in range(80):
        damage = {random.choice(pieces): random.choice(scraps)}
        try:
            n_read += bool(sheet_cells(rows, {"B2": "0%"}, replace=damage, merged=["A2:A3"]))
        except ValueError as error:
            assert str(error).startswith("the open file") and str(error).endswith(".")
    assert 10 < n_read < 70
