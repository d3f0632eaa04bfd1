"""Columns that number or label the runs, and could pass for factors, blocks or responses."""

import pandas as pd
import pytest
from small_sheets import ABC, F, measured, read, roles, said, two


def test_replicates_within_complete_blocks_do_not_divide_them():
    frame = pd.concat([F.assign(Block=block, Rep=copy) for block in (1, 2, 3) for copy in (1, 2)])
    sheet = read(measured(frame))
    assert (sheet.blocks.max() + 1, "--block Block,Rep" in said(sheet)) == (3, True)
    assert read(measured(frame[["Rep", "Block", *"ABC"]])).blocks.max() + 1 == 6


@pytest.mark.parametrize(
    ("heading", "cells", "place", "role"),
    [
        ("Recipe", [f"T{number}" for number in range(8)] * 2, 3, "twin"),
        ("Recipe", [*range(1, 9)] * 2, 3, "twin"),
        ("ord", [3, 1, 4, 8, 5, 2, 6, 7] * 2, 3, "order"),
        ("plots", [*range(101, 109), *range(201, 209)], 0, "order"),
        ("SP", [*range(1, 9), 2, 3, 4, 5, 6, 7, 8, 1], 0, "note"),
    ],
)
def test_labels_of_runs_are_neither_blocks_nor_responses(heading, cells, place, role):
    frame = measured(pd.concat([F, F]))
    frame.insert(place, heading, cells)
    sheet = read(frame.assign(Block=[1] * 8 + [2] * 8) if role == "note" else frame)
    assert (roles(sheet)[heading], list(sheet.responses)) == (role, ["Strength"])


@pytest.mark.parametrize(
    ("heading", "cells", "role", "warning"),
    [
        ("Trial", [1] * 8 + [2] * 8, "order", "Trial is taken to count the repeats"),
        ("Replicat", [1] * 8 + [2] * 8, "replicate", "--block Replicat"),
        ("n", [1] * 8 + [2] * 8, "factor", "If its 1 and 2 only count repeats"),
        (
            "Operator",
            ["Ann", "Ann", "Bo"] * 5 + ["Ann"],
            "note",
            "Operator has two values but is not taken as a factor",
        ),
        ("Subplot", [1, 2] * 6 + [2, 1] * 2, "note", "as it is not balanced against the factors"),
        ("Block = ABC", [*ABC, *ABC], "block", ""),
    ],
)
def test_two_valued_bookkeeping_is_never_a_factor_in_silence(heading, cells, role, warning):
    for place in (0, 3):
        frame = measured(pd.concat([F, F]))
        frame.insert(place, heading, cells)
        sheet = read(frame)
        assert (roles(sheet)[heading], warning in said(sheet)) == (role, True)


def test_units_that_confound_another_effect_in_each_replicate_are_blocks():
    words = (ABC, F.A * F.B, F.A * F.C)
    frame = pd.concat([F.assign(Rep=copy + 1, Litter=two(word, 1, 2)) for copy, word in enumerate(words)])
    sheet = read(measured(frame[["Rep", "Litter", *"ABC"]]))
    assert (sheet.factors.names, sheet.blocks.max() + 1) == (("A", "B", "C"), 6)
    assert "Litter" in read(measured(frame.assign(Litter=[*two(ABC, 1, 2)] * 3))).factors.names


@pytest.mark.parametrize("copies", [2, 3])
def test_whole_plots_numbered_within_a_factor_are_refused(copies):
    frame = measured(pd.concat([F.assign(WP=copy + 1) for copy in range(copies)]))
    with pytest.raises(ValueError, match=r"give each whole plot a number of its own.*--block WP.*--factors"):
        read(frame)
    assert read(frame, block="WP").blocks.max() + 1 == copies
    assert read(frame.assign(WP=2 * frame.WP + (frame.A > 0))).hard_to_change == (0,)


def test_twins_by_their_headings():
    numbered = F.set_axis(["X1", "X2", "X3"], axis=1).assign(X12=F.A * F.B, X123=ABC)
    assert read(numbered).restated == {"X12": "X1:X2", "X123": "X1:X2:X3"}
    assert read(numbered.assign(X10=F.A * F.C)).restated == {}
    assert read(F.assign(A=two(F.A, 10, 40), ALevel=two(F.A, 1, 3))).restated == {"ALevel": "A"}


@pytest.mark.parametrize(
    "ratings",
    [
        {"Taste": [1, 3, 5, 3, 2, 1, 3, 1], "Look": [4, 1, 4, 2, 3, 2, 4, 3]},
        {"Taste": [4, 4, 3, 2, 2, 3, 2, 2], "Look": [5, 3, 4, 3, 5, 4, 4, 5]},
        {"pH": [7.0, 7.1, 7.0, 6.9, 6.9, 7.1, 6.9, 6.9], "Look": [3, 2, 3, 4, 2, 3, 4, 4]},
    ],
)
def test_ratings_are_neither_factors_nor_marks_of_centre_points(ratings):
    sheet = read(F.assign(**ratings))
    assert (sheet.factors.names, list(sheet.responses), sheet.centre.sum()) == (("A", "B", "C"), list(ratings), 0)


def test_small_whole_levels_are_no_ratings():
    centred = pd.concat([F, F[:2] * 0]) + 2
    assert read(centred[2:]).centre.sum() == 2
    assert read(centred.assign(Taste=[1, 3, 5, 3, 2, 1, 3, 1, 2, 2])).centre.sum() == 2
    with pytest.raises(ValueError, match="D looks like a factor with levels 10 and 20"):
        read(measured(F.assign(D=[10, 20, 19, 10, 20, 10, 12, 20])))


@pytest.mark.parametrize("cells", [[10, 10, 20, 20, 10, 10, 19, 19], ["lo", "lo", "hi", "hi", "lo", "lo", "H", "H"]])
def test_the_same_slip_twice_in_eight_runs_drops_no_factor(cells):
    with pytest.raises(ValueError, match=r"B looks like a factor.*run 7 has"):
        read(measured(F.assign(B=cells)))


def test_numbered_halves_beside_signs_may_be_blocks():
    fold_over = pd.concat([F.assign(D=F.A * F.B, Half=1), (-F).assign(D=-F.A * F.B, Half=2)])
    assert "If it holds the blocks, give --block Half" in said(read(measured(fold_over)))


def test_advice_quotes_headings_for_the_shell():
    frame = measured(F.assign(**{"Lot #": two(ABC, "P", "Q"), "Oven run": two(F.A * F.B, 1, 2)}))
    with pytest.raises(ValueError, match='give --block "Lot #" '):
        read(frame.drop(columns="Oven run"))
    assert read(frame, block="Lot #,Oven run").blocks.max() + 1 == 4


def _crossed(**columns):
    return measured(pd.MultiIndex.from_product(columns.values(), names=list(columns)).to_frame(index=False))


@pytest.mark.parametrize(
    ("columns", "blocks"),
    [
        ({"Supplier": list("PQR"), "Tool": list("STUV")}, None),
        ({"Dose": [0.5, 1, 1.5, 2]}, None),
        ({"Operator": list("PQR"), "Tool": list("STU")}, "Operator"),
        ({"Dose": [10, 20, 30], "Supplier": list("PQR")}, None),
        ({"Grower": range(1, 15)}, "Grower"),
    ],
)
def test_evenly_crossed_columns_are_factors_unless_they_can_only_be_blocks(columns, blocks):
    frame = _crossed(A=[-1, 1], B=[-1, 1], **columns)
    sheet = read(frame)
    assert (set(sheet.factors.names), sheet.centre.sum()) == ({"A", "B", *columns} - {blocks}, 0)
    assert [stratum.name for stratum in sheet.plan.table.strata] == ([blocks] if blocks else [])
    if blocks == "Grower":
        return
    named = read(frame, factors=["A", "B", *columns])
    assert (named.factors.n_levels, named.centre.sum()) == ((2, 2, *map(len, columns.values())), 0)


def test_labels_that_lost_a_run_are_no_factor_in_silence():
    assert "give --block Tray" in said(read(_crossed(Tray=list("PQR"), A=[-1, 1], B=[-1, 1], C=[-1, 1])[1:]))


def test_what_follows_a_result_of_zeros_and_ones_is_no_factor():
    frame = pd.concat([F, F])[1:].assign(Yield=[0, 0, 1] * 5, Strength=[0, 0, 1, 1, 0] * 3)
    assert read(frame).factors.names == ("A", "B", "C")


def test_an_operator_that_whole_plots_hold_is_a_factor():
    frame = pd.concat([F, F]).assign(WP=[*two(F.A, 1, 2), *two(F.A, 3, 4)])
    sheet = read(measured(frame.assign(A=two(frame.A, "Ann", "Bo")).rename(columns={"A": "Operator"})))
    assert (sheet.factors.names, sheet.hard_to_change) == (("Operator", "B", "C"), (0,))


def test_a_batch_between_the_factors_and_the_blocks_is_a_close_call():
    frame = _crossed(A=[1, 2], B=[1, 2], C=[1, 2], Batch=[1, 2], Blocks=["P", "Q"])
    with pytest.raises(ValueError, match="Batch could be a factor or the blocks"):
        read(frame)


def test_a_reading_that_is_nearly_even_is_no_factor_in_silence():
    frame = _crossed(Blocks=[1], Ambient=[20, 21, 23], A=[-1, 1], B=[-1, 1])[1:]
    assert "If it is a response or a note, give --factors A,B " in said(read(frame))


def test_labels_of_some_factors_may_be_blocks():
    assert "combinations of B and C. If it holds the blocks" in said(read(measured(F.assign(Who=list("ppqqrrss")))))
