"""Factors of more levels, and several groupings of the runs."""

from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from small_sheets import ABC, F, measured, read, roles, said, two

CASES = Path(__file__).parents[1] / "cases" / "sheets"


def crossing(**levels):
    return pd.DataFrame(product(*levels.values()), columns=list(levels))


def strata(sheet):
    return [(own.name, own.n_units, sheet.factors.names_in(own.held)) for own in sheet.plan.table.strata]


FIELD = measured(crossing(Rep=[1, 2, 3], Variety=["Oat", "Rye", "Flax"], Nitrogen=[60, 0], Spray=["no", "yes"]))
SQUARE = measured(
    crossing(Row=range(1, 5), Col=range(1, 5)).assign(Tool=lambda s: "T" + ((s.Row + s.Col) % 4).astype(str))
)


@pytest.mark.parametrize("lost", [[], [4]])
@pytest.mark.parametrize(
    "levels",
    [
        {"Supplier": ["North", "South", "West"], "Heat": [150, 180]},
        {"Heat": [150, 165, 180], "Time": [10, 20, 30]},
        {"A": [-1, 0, 1], "B": [-1, 0, 1], "C": [-1, 0, 1]},
        {"A": [1, 2, 3], "B": [1, 2, 3], "C": [1, 2], "D": [1, 2]},
        {"Tool": [f"T{number}" for number in range(1, 13)], "Feed": [0.5, 1, 2, 4]},
        {"Stir": ["low", "medium", "high"], "Salt": ["a", "b", "c", "d"]},
    ],
)
def test_crossed_columns_of_more_levels_are_factors(levels, lost):
    frame = measured(pd.concat([crossing(**levels)] * 2, ignore_index=True)).drop(lost).sample(frac=1, random_state=1)
    for named in (None, list(levels)):
        sheet = read(frame, named)
        assert sheet.factors.levels == tuple(map(tuple, levels.values()))
        assert (sheet.centre.sum(), sheet.blocks.max(), list(sheet.responses)) == (0, 0, ["Strength"])
        numbers = sheet.plan.table.level_numbers()
        assert [[own[number] for own, number in zip(levels.values(), row, strict=True)] for row in numbers] == frame[
            list(levels)
        ].to_numpy().tolist()


def test_orthogonal_arrays():
    nine = crossing(A=range(3), B=range(3)).assign(C=lambda s: (s.A + s.B) % 3, D=lambda s: (s.A + 2 * s.B) % 3)
    assert read(measured(nine)).factors.n_levels == read(measured((nine + 1) % 3)).factors.n_levels == (3,) * 4
    eight = read(measured(F.assign(Who=list("pqrssrqp"))))
    assert (eight.factors.n_levels, "--block Who" in said(eight)) == ((2, 2, 2, 4), True)


def test_three_even_levels_are_centre_points_only_if_something_says_so():
    frame = measured(crossing(X=[150, 165, 180], Tool=["a", "b"], Paper=["p", "q"]))
    assert read(frame).factors.n_levels == read(frame, "X,Tool,Paper").factors.n_levels == (3, 2, 2)
    assert read(frame, "X=150|180, Tool, Paper").centre.sum() == 4
    assert read(frame.assign(CenterPt=(frame.X != 165) * 1)).centre.sum() == 4


def test_the_source_gives_the_order_of_levels():
    grades = pd.Categorical(two(F.A, "rough", "fine"), ["rough", "fine"], ordered=True)
    waits = pd.to_timedelta(two(F.B, "90min", "10h"))
    sheet = read(measured(F.assign(A=grades, B=waits))[::-1])
    assert (sheet.settings.tolist(), sheet.warnings[1:]) == (F[::-1].to_numpy().tolist(), ())
    sizes = crossing(Size=["S", "M", "XL", "L"], Heat=[1, 5]).astype(
        {"Size": pd.CategoricalDtype(["S", "M", "L", "XL"], True)}
    )
    assert read(measured(sizes)).factors.levels[0] == ("S", "M", "L", "XL")


@pytest.mark.parametrize("named", [None, "Variety,Nitrogen,Spray"])
@pytest.mark.parametrize(
    ("block", "inner"),
    [
        ("Rep / Variety", [("Variety", 9, ("Variety",))]),
        ("rep/variety/nitrogen/spray", [("Variety", 9, ("Variety",)), ("Nitrogen", 18, ("Variety", "Nitrogen"))]),
        (
            "Rep / (Variety * Nitrogen)",
            [
                ("Variety", 9, ("Variety",)),
                ("Nitrogen", 6, ("Nitrogen",)),
                ("Variety:Nitrogen", 18, ("Variety", "Nitrogen")),
            ],
        ),
    ],
)
def test_a_factor_names_its_own_units(block, inner, named):
    sheet = read(FIELD, named, block)
    assert (sheet.factors.names, strata(sheet)) == (("Variety", "Nitrogen", "Spray"), [("Rep", 3, ()), *inner])


def test_factors_that_are_constant_in_named_units_are_held():
    frame = FIELD.assign(Tank=pd.factorize(FIELD.Variety + FIELD.Nitrogen.astype(str))[0] + 1)
    sheet = read(frame, block="Rep / Tank")
    assert strata(sheet) == [("Rep", 3, ()), ("Tank", 18, ("Variety", "Nitrogen"))]
    assert (roles(sheet)["Rep"], roles(sheet)["Tank"]) == ("block", "whole plot")


def test_commas_and_headings_with_operators():
    frame = SQUARE.rename(columns={"Row": "Day/Night", "Col": "A*B"})
    assert strata(read(frame, "Tool", "Day/Night")) == [("Day/Night", 4, ())]
    assert strata(read(frame, "Tool", "Day/Night * A*B")) == [("Day/Night", 4, ()), ("A*B", 4, ())]
    assert strata(read(frame, "Tool", "Day/Night,A*B")) == [("Day/Night,A*B", 16, ())]
    for block, message in [
        ("Row * Clo", "no column 'Clo'"),
        ("Row /", "a name is missing"),
        ("Row,Tool / Col", "comma"),
    ]:
        with pytest.raises(ValueError, match=message):
            read(SQUARE, block=block)


@pytest.mark.parametrize("headings", [("Row", "Col"), ("Day", "Machine"), ("Block", "Operator")])
@pytest.mark.parametrize("lost", [[], [5]])
def test_two_groupings_without_an_argument(headings, lost):
    renaming = dict(zip(("Row", "Col"), headings, strict=True))
    for frame, names in ((SQUARE, "Tool"), (pd.read_csv(CASES / "rows-and-columns.csv"), "Heat Time Stir")):
        sheet = read(frame.rename(columns=renaming).drop(lost))
        assert (sheet.factors.names, strata(sheet)) == (tuple(names.split()), [(name, 4, ()) for name in headings])
        assert '"{} * {}"'.format(*headings) in said(sheet)


def test_two_groupings_that_may_be_nested_are_refused():
    with pytest.raises(ValueError, match=r'--block "Week \* Day".*--block Week,Day'):
        read(SQUARE.rename(columns={"Row": "Week", "Col": "Day"}))


def test_strips_are_found_from_their_rows_and_columns():
    frame = FIELD.assign(Row=pd.factorize(FIELD.Variety)[0] + 1, Col=(FIELD.Nitrogen > 0) + 1)
    assert [(name, held) for name, _, held in strata(read(frame))[:3]] == [
        ("Rep", ()),
        ("Col", ("Nitrogen",)),
        ("Row", ("Variety",)),
    ]


def test_a_column_that_groups_the_runs_is_never_their_order():
    frame = measured(pd.concat([F.assign(Run=two(ABC, 1, 2) + 2 * copy) for copy in range(2)]))
    assert strata(read(frame)) == [("Run", 4, ())]
    assert strata(read(frame.rename(columns={"Run": "Row"}))) == [("Row", 4, ())]


def test_a_column_headed_blocks_is_the_blocks():
    sheet = read(CASES / "one-block.csv")
    assert (strata(sheet), sheet.restated) == ([], {"Machine": "Heat and Time"})
    crossed = read(measured(crossing(Blocks=[1], Machine=[1, 2, 3], Heat=[1, 5], Time=[2, 4])))
    assert (crossed.factors.n_levels, strata(crossed)) == ((3, 2, 2), [])


@pytest.mark.parametrize(("cell", "shown"), [("Suoth", "'Suoth'"), (None, "an empty cell")])
def test_a_slip_drops_no_factor_of_more_levels(cell, shown):
    frame = measured(crossing(Supplier=["North", "South", "East", "West"], Heat=[1, 5, 9], Stir=["no", "yes"]))
    frame.loc[7, "Supplier"] = cell
    for named in (None, "Supplier,Heat,Stir"):
        with pytest.raises(ValueError, match=f"Supplier.*North, South, East and West, but run 8 has {shown}"):
            read(frame, named)


@pytest.mark.parametrize("seed", range(30))
def test_named_factors_of_more_levels_survive_lost_runs(seed):
    levels = {"A": [10, 20, 30], "B": [10, 20, 30, 40][: 3 + seed % 2], "C": ["p", "q", "r"][: 2 + seed % 3 // 2]}
    frame = measured(pd.concat([crossing(**levels)] * 2)).sample(frac=0.8, random_state=seed)
    sheet = read(frame, "A,B,C")
    assert (sheet.factors.levels, sheet.centre.sum()) == (tuple(map(tuple, levels.values())), 0)


def test_the_map_of_a_field_is_no_structure_beside_its_blocks():
    frame = pd.concat([F.sample(8, random_state=block).assign(Block=block) for block in (1, 2, 3)])
    sheet = read(measured(frame.assign(Row=[1, 2, 3, 4] * 6, Col=np.arange(24) // 4 + 1)))
    assert (strata(sheet), "Row groups the runs but is left out" in said(sheet)) == ([("Block", 3, ())], True)


@pytest.mark.parametrize("names", [("WP", "SubPlot"), ("Lot", "Tray")])
def test_subplots_may_be_numbered_afresh_in_each_whole_plot(names):
    random = np.random.default_rng(1)
    rows = [
        (rep + 1, plot + 1, part + 1, heat, gas, time)
        for rep in range(4)
        for plot, heat in enumerate(random.permutation(list("pqr")))
        for part, gas in enumerate(random.permutation(list("abcd")))
        for time in (10, 30)
    ]
    sheet = read(measured(pd.DataFrame(rows, columns=["Rep", *names, "Heat", "Gas", "Time"])))
    assert strata(sheet) == [("Rep", 4, ()), (names[0], 12, ("Heat",)), (names[1], 48, ("Heat", "Gas"))]


def test_a_factor_that_tells_another_within_blocks_stays_one():
    frame = crossing(Supplier=[1, 2, 3, 4], A=[-1, 1], B=[-1, 1])
    sheet = read(measured(frame.assign(Block=(frame.Supplier + (frame.A > 0)) % 2 + 1)))
    assert sheet.factors.names == ("Supplier", "A", "B")


def test_unevenly_used_levels_before_the_results_are_factors():
    diets = measured(pd.DataFrame({"Diet": list("A" * 4 + "B" * 6 + "C" * 6 + "D" * 8)}))
    trial = crossing(Drug=[1, 2, 3, 4], Disease=[1, 2, 3], copy=range(6)).drop(columns="copy")
    assert read(diets).factors.n_levels == (4,)
    assert read(measured(trial.sample(52, random_state=2))).factors.n_levels == (4, 3)


def test_units_that_each_had_one_treatment_are_the_runs():
    frame = crossing(Feed=list("pqr"), copy=range(12)).assign(Pot=np.arange(36) // 3 + 1).drop(columns="copy")
    assert (len(read(measured(frame)).centre), roles(read(measured(frame)))["Pot"]) == (12, "repeat")


def test_a_single_factor_of_two_levels_in_pairs():
    sheet = read(measured(crossing(Boy=range(1, 21), Sole=["new", "old"])))
    assert (sheet.factors.names, strata(sheet)) == (("Sole",), [("Boy", 20, ())])


@pytest.mark.parametrize("heading", ["Coupon", "Nr2"])
@pytest.mark.parametrize("is_last", [False, True])
def test_numbered_units_that_hold_a_factor_are_its_whole_plots(heading, is_last):
    runs = crossing(**{heading: range(1, 13)}, Flow=[1.5, 3.5], Gap=[150, 180])
    runs["Salt"] = np.array(["oak", "elm", "ash"])[runs[heading] % 3]
    sheet = read(measured(runs[["Flow", "Gap", "Salt", heading]] if is_last else runs))
    assert sheet.factors.names == ("Flow", "Gap", "Salt")
    assert strata(sheet) == [(heading, 12, ("Salt",))]
