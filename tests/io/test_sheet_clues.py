"""Sheets in which one column's role hangs on a single clue: without the clue, each would be read otherwise."""

import pandas as pd
import pytest
from small_sheets import ABC, F, measured, read, roles, said, two

TWICE = pd.concat([F, F], ignore_index=True)
SIGNS = TWICE.A * TWICE.B * TWICE.C
COPY = pd.Series([1] * 8 + [2] * 8)
BLOCKS = 2 * COPY - (SIGNS < 0)


def coded(low, high):
    return TWICE.replace({-1: low, 1: high})


def blocked(frame):
    return pd.concat([BLOCKS.rename("Block"), frame], axis=1)


def test_a_column_coded_as_the_factors_is_one_even_after_the_results():
    sheet = read(measured(coded(1, 2)).assign(D=two(SIGNS, 1, 2)))
    assert (roles(sheet)["D"], "D is taken as a factor" in said(sheet)) == ("factor", False)


def test_signs_with_a_missed_setting_are_a_factor_even_after_the_results():
    assert roles(read(measured(TWICE).assign(D=[-0.8, *SIGNS[1:]])))["D"] == "factor"


def test_a_sample_coded_as_the_factors_counts_no_repeats():
    assert roles(read(measured(pd.concat([COPY.rename("Sample"), coded(1, 2)], axis=1))))["Sample"] == "factor"


def test_a_count_of_mostly_0_and_1_is_no_factor_with_slips():
    flaws = [0, 1, 0, 2, 0, 1, 4, 0, 1, 1, 1, 4, 1, 1, 1, 1]
    assert roles(read(measured(coded(0, 1).assign(Zeta=flaws))))["Zeta"] == "response"


def test_a_lot_among_the_factors_is_one():
    frame = measured(TWICE)
    frame.insert(1, "Lot", two(SIGNS, "Kent", "Fife"))
    assert roles(read(frame))["Lot"] == "factor"


def test_passes_after_a_yield_of_0_and_1_are_no_factor_in_silence():
    frame = F.replace({-1: 0}).assign(Yield=[0, 1, 1, 1, 0, 0, 1, 1], Zeta=[1, 1, 1, 1, 0, 1, 0, 0])
    with pytest.raises(ValueError, match="Zeta could be a factor, or a response or note"):
        read(frame)


def test_a_declared_factor_is_one_although_it_makes_even_groups():
    assert roles(read(measured(TWICE.assign(**{"block (factor)": BLOCKS}))))["block (factor)"] == "factor"


def test_a_coded_day_that_halves_the_runs_is_their_blocks_or_is_asked_about():
    frame = measured(F.assign(Day=ABC))
    assert roles(read(frame, "A, B, C"))["Day"] == "block"
    with pytest.raises(ValueError, match="Day could be a factor or the blocks"):
        read(frame)


def test_a_last_column_that_changes_only_between_blocks_is_no_factor():
    sheet = read(measured(blocked(TWICE)).assign(Zeta=two(SIGNS, 150, 180)))
    assert (sheet.factors.names, "Zeta has two values but is not taken" in said(sheet)) == (("A", "B", "C"), True)


def test_the_operator_of_each_block_is_no_factor():
    assert roles(read(measured(blocked(TWICE.assign(Operator=two(SIGNS, "Ann", "Bo"))))))["Operator"] == "note"


def test_groups_that_hold_a_named_factor_are_its_whole_plots():
    plots = 4 * COPY + TWICE.A + (TWICE.B * TWICE.C > 0) - 2
    sheet = read(measured(TWICE.assign(Zeta=plots)), "A, B, C")
    assert (sheet.hard_to_change, "Zeta is taken as the whole plots" in said(sheet)) == ((0,), True)


def test_an_id_that_holds_whole_replicates_numbers_them():
    frame = pd.concat([F.assign(id=golfer)[["id", *"ABC"]] for golfer in (1, 2, 3, 4)])
    assert roles(read(measured(frame)))["id"] == "replicate"


def test_a_count_within_each_block_is_no_factor():
    frame = measured(blocked(TWICE))
    frame.insert(2, "Zeta", [1, 1, 3, 2, 4, 4, 3, 2, 2, 3, 4, 1, 2, 4, 3, 1])
    assert read(frame).factors.names == ("A", "B", "C")
