"""Roles, levels and layouts of run sheets, one kind at a time."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from small_sheets import ABC, RESULTS, F, cube, measured, read, roles, said, two

CASES = Path(__file__).parents[1] / "cases" / "sheets"
FIVE = "Temp Time Press Cat Speed"
ROWS = F.assign(y=RESULTS).to_csv(index=False, header=False)
NUMBERED_ROWS = F.assign(y=RESULTS).set_axis(range(1, 9)).to_csv(header=False)


@pytest.mark.parametrize(
    ("name", "factors", "corners", "centres", "blocks", "warning"),
    [
        ("blocks-within-replicates.csv", "A B C", 16, 0, 4, "numbered within rep"),
        ("factor-named-std.csv", "pH Flow Temp Std", 8, 0, 1, "'A' for Std"),
        ("mixed-case.csv", "A B C D", 8, 0, 1, None),
        ("centre-of-one-factor.csv", "Temp Tool Paper", 8, 8, 2, "Temp at 160"),
        ("signs-and-zeros.csv", "A B C", 8, 2, 2, None),
        ("centre-with-units.csv", "Temp Time P", 8, 4, 2, None),
        ("real-and-coded.csv", "Length_cm Width_cm Clips", 8, 0, 1, "No block column"),
        ("whole-plots.csv", "Oven B C", 8, 0, 2, None),
        ("random-block.csv", "X1 X2 X3", 8, 0, 2, None),
        ("day-column.csv", FIVE, 16, 0, 4, "Day is taken as the blocks"),
        ("done-column.csv", FIVE, 16, 0, 4, "'A' for Cat"),
        ("three-header-rows.csv", "Temp Time Speed Load", 16, 0, 2, None),
        ("treatment-labels.csv", "A B C", 8, 0, 2, "read from the labels in Treatment"),
        ("two-result-columns.csv", "A B C", 8, 0, 2, "is named Result (2)"),
        ("spaces.txt", "A B C", 8, 0, 2, None),
        ("escape-code.csv", FIVE, 16, 0, 4, "'A' for Cat"),
        ("main-effect-in-blocks.csv", "A B C", 8, 0, 2, None),
        ("one-run-lost.csv", "A B C D E", 31, 0, 2, None),
        ("plackett-burman.csv", "A B C D E F", 12, 0, 1, "No block column"),
        ("botched-setting.csv", "A B C Temp", 8, 0, 1, "475 in run 2 (coded 0.75)"),
        ("comment-lines.csv", "A B C D", 16, 0, 2, None),
        ("failed-run.csv", "A B C", 8, 0, 2, "Run 5 has no results."),
        ("half-done.csv", "A B C D", 16, 0, 2, "Block 2 has no results."),
    ],
)
def test_cases(name, factors, corners, centres, blocks, warning):
    sheet = read(CASES / name)
    assert sheet.factors.names == tuple(factors.split())
    assert ((~sheet.centre).sum(), sheet.centre.sum(), sheet.blocks.max() + 1) == (corners, centres, blocks)
    assert warning in said(sheet) if warning else sheet.warnings == ()


def test_details_of_the_cases():
    assert read(CASES / "botched-setting.csv").settings[1].tolist() == [1, -1, -1, 0.75]
    assert read(CASES / "whole-plots.csv").hard_to_change == (0,)
    assert read(CASES / "three-header-rows.csv").other_names == {"A": 0, "B": 1, "C": 2, "D": 3}
    assert read(CASES / "real-and-coded.csv").restated == {"A": "Length_cm", "B": "Width_cm", "C": "Clips"}
    assert len(read(CASES / "failed-run.csv").responses) == 8
    assert (read(CASES / "treatment-labels.csv").settings == F.to_numpy()).all()
    with pytest.raises(ValueError, match=r"D looks like a factor.*run 2 has '-0.98' and run 7 has '0.98'.*--factors"):
        read(CASES / "two-slips.csv")
    assert read(CASES / "two-slips.csv", "A,B,C,D").settings[[1, 6], 3].tolist() == [-0.98, 0.98]


@pytest.mark.parametrize(
    "text",
    [
        "Trial of 2 May\nOperator:,Ann,Date:,2 May,Site:,North\nA,B,C,y\n" + ROWS,
        "A,B,C,y\n°C,min,kg,%\n" + ROWS,
        "Run,Factors,,,y\n,A,B,C,\n" + NUMBERED_ROWS,
        "C1,C2,C3,C4,C5\nStdOrder,A,B,C,y\n" + NUMBERED_ROWS,
        "#,A,B,C,y\n" + NUMBERED_ROWS,
        "# A B C y\n" + ROWS.replace(",", " "),
        '"A" "B" "C" "y"\n' + NUMBERED_ROWS.replace(",", " "),
        "A\tB\tC\ty\n" + NUMBERED_ROWS.replace(",", "\t"),
        "A B C y\n" + ROWS.replace(",", "   ").replace(".", ","),
        "|A|B|C|y|\n|---|---|---|---|\n" + "".join(f"|{row.replace(',', '|')}|\n" for row in ROWS.split()),
        "A,B,C,y\n" + ROWS + "Mean,,,51.35\nEffect,0.1,7.2,-4.7\nAll went well\n",
        "A,B,C,y\n" + ROWS.replace("60.3\n", "60.3\n\n# lunch\nA,B,C,y\n"),
    ],
)
def test_layouts(text):
    sheet = read(text)
    assert sheet.factors.names == ("A", "B", "C")
    assert (sheet.settings == F.to_numpy()).all()
    assert {name: values.tolist() for name, values in sheet.responses.items()} == {"y": RESULTS}


@pytest.mark.parametrize("header", [",A,B,C,\nRun,Heat,Time,Load,y\n", ",Heat,Time,Load,\nRun,A,B,C,y\n"])
def test_letters_beside_names(header):
    sheet = read(header + NUMBERED_ROWS, "C,Heat")
    assert (sheet.factors.names, sheet.other_names) == (("Load", "Heat"), {"A": 1, "C": 0})


def test_block_labels_written_once():
    titled = "A,B,C,y\nBlock 1\n" + ROWS.replace("60.3\n", "60.3\nBlock 2\n")
    merged = F.assign(Block=[1, "", "", "", 2, "", "", ""])
    for sheet in (titled, merged):
        assert read(sheet).blocks.tolist() == [0] * 4 + [1] * 4


@pytest.mark.parametrize(
    ("low", "high"),
    [
        *[(9, 10), (-20, -5), ("-", "+"), ("−1", "+1"), ("Low", "High"), ("L", "H"), ("no", "yes"), (False, True)],
        *[("slow", "fast"), ("None", "Pt"), ("Unsalted", "Salted"), ("9 °C", "10°C"), ("30 s", "2 min")],
        *[("9,5", "10,5"), ("800", "1,200"), ("9%", "10%"), ("Lot 9", "Lot 10"), ("a", "A"), ("007", "010")],
        *[("(-1)", "(+1)"), ("140 (−)", "80 (+)"), ("-1 (wet)", "+1 (dry)")],
    ],
)
def test_low_and_high(low, high):
    for frame in (F, F[::-1]):
        sheet = read(measured(frame.assign(B=two(frame.B, low, high))).to_csv(index=False))
        assert (sheet.settings == frame.to_numpy()).all()


def test_low_levels_from_twins_standard_order_and_the_caller():
    real = F.assign(Grit=two(F.A, 140, 80), Gas=two(F.B, "neon", "argon"), Heat=two(F.C, 1, 5))
    sheet = read(real)
    assert sheet.factors.levels == ((140, 80), ("neon", "argon"), (1, 5))
    assert "The low level of Grit is 140, since A codes it so." in sheet.warnings
    alone = real[["Heat", "Gas"]]
    assert read(alone).factors.levels[1] == ("argon", "neon")
    assert read(alone.assign(StdOrder=range(8))[::-1]).factors.levels[1] == ("neon", "argon")
    assert (read(alone, {"Heat": (5, 1), "Gas": ("NEON", "argon")}).settings == np.c_[-F.C, F.B]).all()


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1,5", "2,25", "1.200", "NA"], [1.5, 2.25, 1200, np.nan]),
        (["1,200.5", "980", "1,300", "*"], [1200.5, 980, 1300, np.nan]),
        (["1 200", "980", "−3e2", "broke"], [1200, 980, -300, np.nan]),
        (["12.5%", "13 %", "14", "-"], [12.5, 13, 14, np.nan]),
        (["1.234", "2.345", "3.456", "#DIV/0!"], [1.234, 2.345, 3.456, np.nan]),
    ],
)
def test_results_as_typed(cells, values):
    sheet = read(cube("AB").assign(y=cells))
    np.testing.assert_array_equal(sheet.responses["y"], values)
    assert "Run 4 has no results." in sheet.warnings


@pytest.mark.parametrize(
    ("heading", "cells", "role"),
    [
        ("Batch", two(ABC, 1, 2), "block"),
        ("Set", two(ABC, "I", "II"), "block"),
        ("Date", two(ABC, "2024-05-02", "2024-05-03"), "block"),
        ("Batch", ABC, "factor"),
        ("Day", two(ABC, 3, 7), "factor"),
        ("Rep", two(ABC, 1, 2), "factor"),
        ("Std", two(ABC, 1, 2), "factor"),
        ("Run", two(ABC, "short", "long"), "factor"),
        ("Y", ABC, "factor"),
        ("Status", two(ABC, "wet", "dry"), "factor"),
        ("AB", F.A * F.B, "twin"),
        ("A*B*C", ABC, "twin"),
        ("A coded", two(F.A, 0, 1), "twin"),
        ("Std", [0.5, 0.7, 0.2, 0.9, 1.1, 0.3, 0.8, 0.6], "response"),
        ("Flaws", [0, 0, 0, 1, 0, 0, 0, 1], "response"),
        ("Room", [21] * 8, "note"),
    ],
)
def test_the_values_decide_a_role(heading, cells, role):
    assert roles(read(measured(F.assign(**{heading: cells}))))[heading] == role


@pytest.mark.parametrize(
    ("cells", "role"), [([0, 1, 0, 1, 2, 0, 1, 3], "response"), (list("yyyynnnn"), "note"), (["x", ""] * 4, "note")]
)
def test_last_columns_that_are_no_factors(cells, role):
    for frame in (F, measured(F)):
        assert roles(read(frame.assign(Weighed=cells)))["Weighed"] == role


@pytest.mark.parametrize(
    ("frame", "message", "settled_by"),
    [
        (F.assign(Lot=two(ABC, "P", "Q")), "Lot could be a factor or the blocks", {"block": "Lot"}),
        (F.assign(Lot=two(ABC, "P", "Q")), "Lot could be a factor or the blocks", {"factors": "A B C Lot"}),
        (F.assign(Block=ABC, Blocks=F.A * F.B), "Block and Blocks could each be", {"block": "Block,Blocks"}),
        (F.assign(Heat=two(F.A, 150, 180)), "A changes in step with Heat", {"factors": "Heat,B,C"}),
        (F.assign(D=165 + 15 * ABC + np.arange(8) / 10), "D looks like a factor whose", {"factors": "A,B,C,D"}),
    ],
)
def test_doubts_are_refused_until_settled(frame, message, settled_by):
    with pytest.raises(ValueError, match=f"{message}.*--(block|factors)"):
        read(measured(frame))
    assert list(read(measured(frame), **settled_by).responses) == ["Strength"]


@pytest.mark.parametrize(
    ("sheet", "message"),
    [
        (ROWS, "line 1: the sheet starts with numbers"),
        ("A,B,C,y\n" + ROWS.replace(".", ","), "line 2: this row has 5 cells, but the header has 4"),
        ("A,B,C,y\n" + ROWS + "1\n", "line 10: this row is too short"),
        (F.assign(C=["lwo", *two(F.C, "low", "high")[1:]]), "C looks like a factor.*run 1 has 'lwo'"),
        (F.assign(A=[None, *F.A[1:]]), "A looks like a factor.*run 1 has an empty cell"),
        (F.assign(Block=[1, 2, 2, None, 2, 1, 1, 2]), "Block has an empty cell, in run 4"),
        (pd.concat([F, F[:3] * 0]).assign(C=[*F.C, 0, 0, 40]), "C has the levels -1 and 1, but run 11 has '40'"),
        (F[["A"]].assign(y=RESULTS), r"1 column with two levels \(A\)"),
    ],
)
def test_refusals(sheet, message):
    with pytest.raises(ValueError, match=message):
        read(sheet)


def test_replicates_and_blocks():
    twice = pd.concat([F.assign(Rep=1, Block=two(ABC, 1, 2)), F.assign(Rep=2, Block=two(F.A * F.B, 1, 2))])
    counts = [read(twice, block=block).blocks.max() + 1 for block in (None, "Rep,Block", ["rep"], "Block", "none", [])]
    assert counts == [4, 4, 2, 2, 1, 1]
    assert read(twice).block_names[2] == "Rep 2, Block 1"
    alone = read(twice.drop(columns="Block"))
    assert (alone.blocks.max(), roles(alone)["Rep"], "--block Rep" in said(alone)) == (0, "replicate", True)
    together = pd.concat([F.assign(Rep=number, Block=(number + 1) // 2) for number in (1, 2, 3, 4)])
    assert read(together).blocks.max() == 1
    assert read(twice.rename(columns={"Rep": "Day"})[["Day", "Block", *"ABC"]]).blocks.max() == 3


@pytest.mark.parametrize("heading", ["WP", "Whole Plots", "main_plot", "Group"])
def test_whole_plots_within_blocks(heading):
    frame = pd.concat([F.assign(Block=number, **{heading: two(F.A, 1, 2) + 2 * number}) for number in (1, 2)])
    sheet = read(measured(frame))
    assert (sheet.hard_to_change, sheet.blocks.max(), sheet.plan.table.fixed[0].labels.tolist()) == (
        (0,),
        3,
        [0] * 8 + [1] * 8,
    )


def test_centre_points():
    centres = pd.DataFrame({"A": [0, 0], "B": 0, "C": [-1, 1]})
    frame = pd.concat([F, centres])
    real = frame.assign(A=frame.A.map({-1: 45, 0: 62, 1: 80}), B=frame.B.map({-1: "lo", 0: "mid", 1: "hi"}))
    sheet = read(measured(real))
    assert (sheet.settings == frame.to_numpy()).all()
    assert (sheet.centre.sum(), sheet.factors.centres) == (2, (62, "mid", None))
    assert "A at 62, which is not midway" in said(sheet)


def test_named_responses():
    frame = F.assign(Works=two(ABC, 0, 1), Same=3, Later=None, Colour=list("rgbrgbrg"))
    assert "Works" in read(frame).factors.names
    sheet = read(frame, responses=["works", "Same", "Later"])
    assert (sheet.factors.names, sheet.named_responses) == (("A", "B", "C"), ("Works", "Same", "Later"))
    assert (set(sheet.responses["Same"]), np.isnan(sheet.responses["Later"]).all()) == ({3}, True)
    for options, message in [
        ({"responses": "Colour"}, "Colour holds text"),
        ({"responses": "Wroks"}, "no column 'Wroks'. Did you mean 'Works'"),
        ({"responses": "A", "factors": "A B"}, "both as a response and as a factor"),
    ]:
        with pytest.raises(ValueError, match=message):
            read(frame, **options)


def test_runs_are_named_by_their_order_column():
    sheet = read(F.assign(RunOrder=range(8, 0, -1), y=[None, *RESULTS[1:]], z=[None, None, *RESULTS[2:]]))
    assert sheet.run_numbers.tolist() == [8, 7, 6, 5, 4, 3, 2, 1]
    assert sheet.warnings[1:] == ("Run 8 has no results.", "There is no result for z in run 7.")


def test_the_run_sheet_among_other_worksheets():
    with pd.ExcelWriter(book := io.BytesIO(), engine="openpyxl") as writer:
        pd.DataFrame({"Notes": list("abcdef")}).to_excel(writer, sheet_name="About", index=False)
        measured(F).to_excel(writer, sheet_name="Data", index=False, startrow=3, startcol=2)
    book.seek(0)
    sheet = read(book)
    assert (list(sheet.table), "sheet 'Data'" in sheet.warnings[-1]) == (["A", "B", "C", "Strength"], True)


def test_the_row_limit():
    for rows in (65_537, 300_000):
        with pytest.raises(ValueError, match=r"limit of 65,536"):
            read("A,B\n" + "1,1\n1,2\n2,1\n2,2\n" * (rows // 4) + "1,1\n")


def test_whole_plots_as_design_expert_writes_them():
    sheet = read(F.assign(Group=two(F.A, 1, 2)).rename(columns={"A": "a:Oven", "B": "B:Time", "C": "C:Mix"}))
    assert (sheet.factors.names, sheet.hard_to_change) == (("Oven", "Time", "Mix"), (0,))


def test_cells_that_could_hide_a_run_or_a_block():
    assert len(read("run,A,B,C,y\n-,-,-,-,-\n" + NUMBERED_ROWS.replace("1,", "#REF!,", 1)).centre) == 8
    assert read(F.assign(Blocks=two(ABC, "1.1", "1.10"))).blocks.max() == 1
    assert "Dose has 4 levels" in said(read(measured(F.assign(Dose=[1, 4, 9, 16, 1, 4, 9, 4]))))


def test_row_names_before_trials_that_repeat():
    frame = measured(pd.concat([F, F])).assign(Trial=[*range(1, 9)] * 2)[["Trial", *"ABC", "Strength"]]
    text = frame.set_axis(range(1, 17)).to_csv(sep="\t").removeprefix("\t")
    assert read(text).responses["Strength"].tolist() == frame.Strength.tolist()


def test_a_header_of_numbers_is_told_from_a_first_run_that_counts_up():
    assert read(",0,1,2,y\n" + NUMBERED_ROWS).factors.names == ("0", "1", "2")
    frame = F.assign(A=two(F.A, 1, 5), B=two(F.B, 2, 5), C=two(F.C, 3, 5), y=RESULTS)
    assert read(frame.to_csv(index=False)).responses["y"].tolist() == RESULTS


LEGEND = "Factor,Name,Low,High\nA,Heat,10,20\nB,Time,1,2\nC,Load,3,5\n"


@pytest.mark.parametrize(
    "text",
    [
        "Run,A,B,C,y\nLow (-),-1,-1,-1\nHigh (+),1,1,1\n" + NUMBERED_ROWS,
        LEGEND + "\nRun,A,B,C,y\n" + NUMBERED_ROWS,
        "Run,A,B,C,y\n" + NUMBERED_ROWS + "\n" + LEGEND,
        "Run,A,B,C,y\nlow,10,1,3\nhigh,20,2,5\n" + NUMBERED_ROWS,
        "Run,A,B,C,y\n" + NUMBERED_ROWS + "Sum +,201,203,199\nSum -,190,188,192\nAvg +,0.5,0.7,0.1\nRank,3,2,4\n",
    ],
)
def test_legends_and_sums_around_the_runs(text):
    sheet = read(text)
    assert (sheet.settings == F.to_numpy()).all()
    assert {name: values.tolist() for name, values in sheet.responses.items()} == {"y": RESULTS}


def test_a_last_run_with_a_name_is_no_legend():
    sheet = read("Run,A,B,C,y\n" + NUMBERED_ROWS + "CP,0,0.0,0,50\nagain,1,1,1,46\n")
    assert (len(sheet.centre), sheet.centre.sum()) == (10, 1)
    assert read(F.replace({-1: "low", 1: "high"}).to_csv(index=False) + "mid,mid,mid\n" * 2).centre.sum() == 2


def test_a_spaced_table_below_a_long_description():
    description = "".join(f"{'Some more words on the trial ' * count}\n" for count in range(1, 12))
    sheet = read(f"{description}\n A  B  C  y\n-----------\n" + ROWS.replace(",", "  ") + "\n\n")
    assert (sheet.factors.names, sheet.responses["y"].tolist()) == (("A", "B", "C"), RESULTS)


def test_centre_points_with_the_code_beside_the_level():
    frame = pd.concat([F, F[:2] * 0])
    sheet = read(frame.replace({-1: "150 (-1)", 0: "165 (0)", 1: "180 (+1)"}))
    assert (sheet.settings.tolist(), sheet.centre.sum()) == (frame.to_numpy().tolist(), 2)


def test_headings_that_span_the_coded_and_the_real_columns():
    frame = pd.concat([F, 20 + 5 * F], axis=1).assign(y=RESULTS)
    sheet = read("Coded,,,Actual values,,,y\nx1,x2,x3,Heat,Time,Load,%\n" + frame.to_csv(index=False, header=False))
    assert (sheet.restated, list(sheet.responses)) == ({"x1": "Heat", "x2": "Time", "x3": "Load"}, ["y"])
