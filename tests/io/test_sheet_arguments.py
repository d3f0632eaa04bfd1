"""Each decision of the reader has an argument, and a reading is printed as the arguments that give it."""

import json
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from small_sheets import RESULTS, F, measured, read, said, two

import blockfactorial as bf
from blockfactorial._model.observed import as_flags

CASES = Path(__file__).parents[1] / "cases" / "sheets"
TABLE = F.assign(y=RESULTS).to_csv(index=False)


def test_levels_in_the_notation_of_design():
    sheet = read(CASES / "level-order.csv", "Lamp=L+|L-, Drill")
    assert (sheet.factors.names, sheet.factors.levels[0], sheet.settings[0, 0]) == (("Lamp", "Drill"), ("L+", "L-"), 1)
    with pytest.raises(ValueError, match=r"Lamp has no level L\*. It holds L- and L\+"):
        read(CASES / "level-order.csv", "Lamp=L-|L*, Drill")


def test_cells_beside_another_table():
    with pytest.raises(ValueError, match=r"line \d+: this row is too short.*--cells"):
        read(CASES / "table-beside-runs.xlsx")
    sheet = read(CASES / "table-beside-runs.xlsx", cells="a1:$D$9")
    assert (list(sheet.roles), sheet.responses["Yield"][[0, -1]].tolist()) == (
        ["Heat", "Time", "Stir", "Yield"],
        [110.7, 120.5],
    )


def test_lines_between_other_tables():
    text = "p;q\n" + "1;2\n3;4\n" * 10 + TABLE + "1,1,1,99\n"
    assert read(text, cells="22:30").responses["y"].tolist() == RESULTS
    assert read(text, cells="B22:D").factors.names == ("B", "C")
    for wrong in ("9:2", "D1:A9", "runs", 5):
        with pytest.raises(ValueError, match="Give a range such as A1:D9"):
            read(text, cells=wrong)


def test_names_that_are_wrapped():
    path = CASES / "three-line-header.txt"
    assert read(path).factors.names == ("Number of Loops", "Winding Spacing", "Wire Size")
    assert read(path, responses="Resistance").named_responses == ("Coil Resistance",)
    for cells, names in (("4:15", ("X1", "X2", "X3")), ("6:15", ("of Loops", "Spacing", "Size"))):
        assert read(path, cells=cells).factors.names == names


def test_all_faulty_lines_are_listed_and_dates_are_none():
    with pytest.raises(ValueError, match=r"line 10: .*holds for lines 11 and 12.*--cells"):
        read(TABLE + "1\n-1\n1\n")
    sheet = read(CASES / "date-lines.csv")
    assert (sheet.factors.names, len(sheet.centre), "Left out" in said(sheet)) == (("Drink", "Music"), 18, True)


def test_stacked_replicates():
    fit = bf.analyze(CASES / "replicates-in-columns.csv", stack="y1,y2,y3,y4,y5")
    assert (fit.response, set(fit.active), fit.error_df) == ("y", {"Gap", "Load", "Feed", "Gap:Load"}, 33)
    frame = pd.read_csv(CASES / "replicates-in-columns.csv").assign(Run=range(1, 9), Mean=RESULTS)
    sheet = read(frame, stack=["y1", "y2"], responses="Gloss")
    assert {name: own.tolist() for name, own in sheet.responses.items()} == {"Gloss": [*frame.y1, *frame.y2]}
    for options, message in [
        ({"stack": "y1"}, "two columns or more"),
        ({"stack": "y1,y2", "responses": "Mean"}, "has a column Mean already"),
        ({"stack": "y1,y2", "responses": ["p", "q"]}, "one response"),
    ]:
        with pytest.raises(ValueError, match=message):
            read(frame, **options)


@pytest.mark.parametrize("factors", [None, "Alloy", "Alloy,Temp"])
def test_a_factor_across_columns(factors):
    path = CASES / "factor-across-columns.csv"
    fit = bf.analyze(path, "Life", stack="Temp=T10,T40,T70", factors=factors)
    cells = pd.read_csv(path).drop(columns="run").groupby("Alloy")
    assert (fit.error_df, fit.sigma) == (27, pytest.approx(np.sqrt(cells.var().to_numpy().mean())))


def test_every_command_takes_them(run):
    Path("s.csv").write_text("Trial,7\n" + F.assign(y1=RESULTS, y2=RESULTS[::-1]).to_csv(index=False))
    flags = ("s.csv", "--cells", "2:10", "--stack", "y1,y2", "--factors", "A=1|-1, B, C")
    assert json.loads(run("check", *flags, "--json")[1])["runs"] == 16
    assert "--cells 2:10 --factors A,B,C --block none --stack y1,y2" in run("analyze", *flags[:5], "--full")[1]
    assert run("augment", *flags, "-o", "more.csv")[0] == 0
    assert pd.read_csv("more.csv").y.count() == 16


@pytest.mark.parametrize("path", sorted(CASES.glob("*.csv")), ids=lambda path: path.stem)
def test_the_printed_flags_give_the_same_reading(path):
    try:
        sheet = read(path)
    except ValueError as error:
        assert "--factors" in str(error)
        return
    words = shlex.split(as_flags(sheet.arguments))
    again = read(path, **{flag[2:]: value for flag, value in zip(words[::2], words[1::2], strict=True)})
    assert (again.factors, again.arguments, again.hard_to_change) == (
        sheet.factors,
        sheet.arguments,
        sheet.hard_to_change,
    )
    for part in ("settings", "centre", "blocks"):
        np.testing.assert_array_equal(getattr(again, part), getattr(sheet, part))


def test_the_flags_keep_a_decision_against_repeats():
    assert "--repeats none" in str(bf.check(CASES / "repeated-readings.csv", repeats="none"))


def test_flags_with_awkward_names():
    frame = measured(F.assign(A=two(F.A, "a,b", "$5|6")).rename(columns={"B": "Heat, top", "C": "Stir rate"}))
    sheet = read(frame)
    assert read(frame, shlex.split(as_flags(sheet.arguments))[1]).plan == sheet.plan
