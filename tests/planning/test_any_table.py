"""Plans of any size, level count and block structure, judged from their run sheets."""

from itertools import combinations, product

import least_squares as slow
import numpy as np
import pytest

import blockfactorial as bf

MIXED = {"Supplier": ["North", "South", "West"], "Heat": (150, 180), "Time": (10, 30)}


def main_effects(plan):
    return [(name,) for name in plan.factors]


def sizes(sheet):
    return sheet.groupby("block").size().tolist()


@pytest.mark.parametrize(
    ("request_", "expected"),
    [
        ({"blocks": 4, "block_size": 6}, [6, 6, 6, 6]),
        ({"block_size": [6, 6, 5, 7]}, [6, 6, 5, 7]),
        ({"block_size": "6,5,7"}, [6, 5, 7]),
        ({"runs": 22, "blocks": 4}, [6, 6, 5, 5]),
        ({"runs": 17, "block_size": 6}, [6, 6, 5]),
        ({"block_size": 6}, [6, 6, 6]),
        ({"block_size": 6, "replicates": 2}, [6] * 6),
        ({"runs": 13}, [13]),
    ],
)
def test_sizes_and_efficiency(request_, expected):
    plan = bf.experiment(4, require="all", **request_)
    terms = slow.two_factor_model("ABCD")
    for seed in (1, 2):
        sheet = plan.run_sheet(seed)
        assert sizes(sheet) == expected
    assert plan.d_efficiency == pytest.approx(slow.d_efficiency(sheet, terms))
    assert 0.8 < plan.d_efficiency <= plan.efficiency_bound + 1e-9
    assert plan.efficiency == pytest.approx(slow.efficiencies(sheet, terms))
    assert plan.error_df == len(sheet) - slow.rank(sheet, terms, ["block"])


def test_a_table_does_what_no_regular_design_can():
    request = {"blocks": 4, "block_size": 8, "require": "all"}
    with pytest.raises(bf.NoDesignExists) as refusal:
        bf.experiment(7, **request)
    assert refusal.value.ways_out.changes[0] == {"regular": False}
    plan = bf.experiment(7, regular=False, **request)
    assert slow.d_efficiency(plan.run_sheet(1), slow.two_factor_model("ABCDEFG")) > 0.811
    assert (plan.proven, plan.parts, plan) == (False, (), bf.experiment(7, regular=False, **request))


def test_a_regular_plan_wins_a_tie():
    plan = bf.experiment(5, runs=32, blocks=2, regular=False)
    assert (plan.parts, plan.proven) == (bf.experiment(5, runs=32, blocks=2).parts, True)
    assert len(bf.experiment(3, blocks=2, block_size=12, regular=True).parts) == 3


@pytest.mark.parametrize("runs", range(12, 65, 4))
def test_screens_are_orthogonal(runs):
    plan = bf.experiment(runs - 1, runs=runs, resolution=3)
    columns = plan.run_sheet(1)[list(plan.factors)].to_numpy()
    assert (columns.T @ columns == runs * np.eye(runs - 1)).all() and not columns.sum(axis=0).any()


def test_too_few_runs_to_free_the_main_effects():
    with pytest.raises(bf.NoDesignExists, match="at least 22") as refusal:
        bf.experiment(11, runs=12)
    assert refusal.value.ways_out.changes[0] == {"resolution": 3}


def test_a_limit_is_never_a_proof():
    with pytest.raises(bf.SearchIncomplete, match="Not settled"):
        bf.experiment(9, runs=47, blocks=2, require="all", time_limit=0)
    with pytest.raises(ValueError, match="512 runs"):
        bf.experiment(9, runs=1030)
    with pytest.raises(ValueError, match="300 degrees of freedom"):
        bf.experiment(30, runs=500, require="all")


@pytest.mark.parametrize(
    ("levels", "runs"),
    [([3] * 4, 9), ([2] + [3] * 7, 18), ([4] * 5, 16), ([4, 2, 2, 2, 2], 8), ([5] * 6, 25), ([3] * 13, 27)],
)
def test_orthogonal_arrays(levels, runs):
    plan = bf.experiment({f"F{i}": range(count) for i, count in enumerate(levels)}, clear=False)
    assert (plan.runs, plan.proven) == (runs, True)
    assert slow.d_efficiency(plan.run_sheet(1), main_effects(plan)) == pytest.approx(1)


def test_three_levels_in_blocks_of_nine():
    plan = bf.experiment("A=1|2|3, B=x|y|z, C=5|6|9", blocks=3, block_size=9, require="all", clear=False)
    assert plan.proven and slow.d_efficiency(plan.run_sheet(1), slow.two_factor_model("ABC")) == pytest.approx(1)


def test_levels_are_balanced_unless_a_size_is_given():
    plan = bf.experiment(MIXED, clear=False)
    sheet = plan.run_sheet(1)
    assert [sheet[name].value_counts().tolist() for name in MIXED] == [[2, 2, 2], [3, 3], [3, 3]]
    assert "--runs 5 also works" in plan.summary() and bf.experiment(MIXED, clear=False, runs=5).runs == 5


def test_three_factor_interactions():
    plan = bf.experiment(4, blocks=3, block_size=6, require="A:B:C")
    assert ("A", "B", "C") in slow.efficiencies(plan.run_sheet(1), [*slow.two_factor_model("ABCD"), ("A", "B", "C")])
    assert bf.experiment(3, require="A*B*C").parts[0].runs == 8


@pytest.mark.parametrize("exclude", ["Heat=180 & Time=30.0", [{"Heat": 180, "Time": "30"}]])
def test_excluded_runs_never_occur(exclude):
    plan = bf.experiment(MIXED, runs=15, exclude=exclude)
    assert plan.run_sheet(1).query("Heat == 180 and Time == 30").empty
    assert plan.estimable == (("Supplier", "Heat"), ("Supplier", "Time"))
    with pytest.raises(bf.NoDesignExists, match="Heat:Time cannot be estimated"):
        bf.experiment(MIXED, exclude=exclude, require="Heat:Time")


def test_centre_points_keep_to_exclusions(tmp_path):
    factors = {"Gas": ("air", "argon"), "Tool": ("old", "new"), "Heat": (1, 2), "Time": (3, 4)}
    for gas, tool in product(*list(factors.values())[:2]):
        plan = bf.experiment(factors, runs=10, clear=False, center_points=4, exclude={"Gas": gas, "Tool": tool})
        sheet = plan.run_sheet(1)
        assert (sheet.Heat == 1.5).sum() == 4 and not ((sheet.Gas == gas) & (sheet.Tool == tool)).any()
    plan.save(tmp_path / "plan.json")
    assert bf.Experiment.load(tmp_path / "plan.json") == plan


def test_a_regular_plan_steers_round_an_excluded_run(tmp_path):
    for sign in (-1, 1):
        plan = bf.experiment(5, runs=16, exclude=dict.fromkeys("ABCDE", sign))
        assert plan.parts and abs(plan.run_sheet(1)[list("ABCDE")].sum(axis=1) - 5 * sign).min() > 0
        plan.save(tmp_path / "plan.json", force=True)
        assert bf.Experiment.load(tmp_path / "plan.json") == plan


@pytest.mark.parametrize(
    ("blocks", "held", "cell", "fixed", "random"),
    [
        ("Day=4 * Machine=6", {}, 1, ["Day", "Machine"], []),
        ("Day=4 * Machine=4", {}, 2, ["Day", "Machine"], []),
        ("Week=2 / Day=3", {}, 4, ["Day"], []),
        ("Lot=5", {"Lot": "A"}, 3, [], ["Lot"]),
        ("Rep=3 / Plot=4", {"Plot": "AB"}, 3, ["Rep"], ["Plot"]),
        ("Lot=4 / Tray=3", {"Lot": "A", "Tray": "B"}, 2, [], ["Lot", "Tray"]),
        ("Lot=4 * Tray=4", {"Lot": "A", "Tray": "B"}, 2, [], ["Lot", "Tray", "block"]),  # the cells too
    ],
)
def test_block_structures(blocks, held, cell, fixed, random, tmp_path):
    hard = "; ".join(f"{unit}: {','.join(factors)}" for unit, factors in held.items())
    plan = bf.experiment(4, blocks=blocks, block_size=cell, hard_to_change=hard, require="AC BD", clear=False)
    sheet = plan.run_sheet(3)
    terms = [*main_effects(plan), ("A", "C"), ("B", "D")]
    assert plan.d_efficiency == pytest.approx(slow.d_efficiency(sheet, terms, fixed, random)) and plan.d_efficiency
    assert set(sizes(sheet)) == {cell} and sheet.block.is_monotonic_increasing
    assert all((sheet.groupby(unit)[list(factors)].nunique() == 1).all(axis=None) for unit, factors in held.items())
    plan.save(tmp_path / "plan.json")
    assert bf.Experiment.load(tmp_path / "plan.json").run_sheet(3).equals(sheet)


def test_each_unit_is_permuted_within_the_one_above():
    plan = bf.experiment(4, blocks="Week=2 / Day=4", block_size=2)
    groupings, firsts = set(), set()
    for seed in range(60):
        sheet = plan.run_sheet(seed)
        groupings.add(
            frozenset(frozenset(rows) for unit in ("Week", "Day") for _, rows in sheet.groupby(unit).std_order)
        )
        firsts.add(sheet.std_order[0])
        assert sheet.Week.is_monotonic_increasing and sheet.Day.is_monotonic_increasing
    assert len(groupings) == 1 and len(firsts) >= 14


def test_spare_runs_are_spread_over_rows_and_columns():
    sheet = bf.experiment(3, blocks="Day=3 * Oven=3", runs=12, clear=False).run_sheet(1)
    assert set(sheet.Day.value_counts()) == set(sheet.Oven.value_counts()) == {4}


def test_the_variance_ratio_is_that_of_the_ranking():
    plan = bf.experiment(3, blocks="Lot=5", block_size=3, hard_to_change="A", variance_ratio=4, require="all")
    assert plan.d_efficiency == pytest.approx(
        slow.d_efficiency(plan.run_sheet(1), slow.two_factor_model("ABC"), [], ["Lot"], 4)
    )


def test_split_plots_that_are_plain_replication():
    sheet = bf.experiment(3, hard_to_change="A", blocks=4, block_size=8).run_sheet(1)
    assert sizes(sheet) == [8] * 4 and set(sheet.groupby("block").A.nunique()) == {1}
    assert sizes(bf.experiment(4, hard_to_change="A", runs=24, blocks=3).run_sheet(1)) == [8] * 3


def test_preferences_are_taken_in_turn():
    pairs = list(combinations("ABCD", 2))
    plan = bf.experiment(4, runs=9, blocks=2, clear=False, prefer=pairs)
    assert [verdict for _, verdict in plan._plan.preferences] == ["kept"] * 3 + ["impossible"] * 3
    assert slow.d_efficiency(plan.run_sheet(1), [*main_effects(plan), *pairs[:3]]) > 0


def test_the_largest_block_counts_centre_points():
    assert set(sizes(bf.experiment(4, max_block_size=8, center_points=2, require="all").run_sheet(1))) == {8}
    assert sizes(bf.experiment(3, max_block_size=12, center_points=2).run_sheet(1)) == [10]
    assert set(sizes(bf.experiment(4, max_block_size=7, regular=True).run_sheet(1))) == {4}


@pytest.mark.parametrize(
    ("factors", "request_", "message"),
    [
        (MIXED, {"generators": "C=AB"}, "two-level"),
        (MIXED, {"regular": True}, "more than two levels"),
        (MIXED, {"exclude": "Heat=170"}, "its levels are 150 and 180"),
        (MIXED, {"exclude": "Heet=150"}, "Did you mean 'Heat'"),
        (4, {"block_size": [6, 5], "runs": 12}, "make 11 runs"),
        (4, {"runs": 14, "criterion": "aberration"}, "ranks regular plans"),
        (4, {"regular": False, "generators": "D=ABC"}, "Generators fix a regular design"),
        (4, {"blocks": "Day * Oven"}, "how many units of Day"),
        (4, {"blocks": "A=3"}, "name of a factor"),
        (4, {"blocks": "Day=2 * Oven=3", "hard_to_change": "A"}, "within which units"),
        (4, {"blocks": "Day=2 * Oven=3", "hard_to_change": "Day: A; Oven: A"}, "which are crossed"),
        (4, {"blocks": 4, "hard_to_change": "Lot: A"}, "Lot=6"),
        (4, {"block_size": 8, "max_block_size": 8, "center_points": 1}, "more than max_block_size"),
        (4, {"vary_blocks": True, "replicates": 10**9, "block_size": 4}, "65,536"),
        (4, {"variance_ratio": -1}, "from 0"),
    ],
)
def test_bad_input(factors, request_, message):
    with pytest.raises(ValueError, match=message):
        bf.experiment(factors, **request_)


def test_a_regular_plan_may_serve_longer_terms_and_exclusions():
    assert bf.experiment(4, runs=16, require="ABC", regular=True).efficiency["A:B:C"] == 1
    assert bf.experiment(4, generators="D=ABC", exclude="A=1 & B=1 & C=1 & D=-1").parts[0].generators == ("D = ABC",)
    with pytest.raises(ValueError, match="does not serve"):
        bf.experiment(4, generators="D=ABC", exclude="A=1 & B=1 & C=1 & D=1")


def test_copies_of_a_grid_are_done_one_after_the_other():
    sheet = bf.experiment(3, blocks="Day=3 * Oven=4", replicates=2).run_sheet(1)
    assert sheet.Replicate.tolist() == [1] * 12 + [2] * 12
    assert sheet.groupby("Replicate").Day.unique().map(list).tolist() == [[1, 2, 3], [4, 5, 6]]


@pytest.mark.parametrize(("plots", "size", "clear"), [(8, 2, False), (8, 2, True), (4, 3, True)])
def test_a_table_may_estimate_interactions_between_whole_plots(plots, size, clear, tmp_path):
    required = () if clear else "all"
    plan = bf.experiment(
        4, hard_to_change="A", blocks=plots, block_size=size, require=required, clear=clear, regular=False
    )
    sheet = plan.run_sheet(1)
    assert len(plan.estimable) == 6
    assert plan.d_efficiency == pytest.approx(slow.d_efficiency(sheet, slow.two_factor_model("ABCD"), (), ["block"]))
    assert bf.check(sheet).ok and ("cannot be tested" in plan.summary()) == (plan.error_df == 0)
    if size == 2 and clear:  # a higher D would leave no error within the whole plots
        assert plan.error_df == 2 and plan.power(3, 1, whole_plot_sigma=1)["B"] > 0.8
    plan.save(tmp_path / "plan.json")
    assert bf.Experiment.load(tmp_path / "plan.json") == plan


def test_balance_gives_way_where_no_table_could_have_it():
    factors = {"A": list(range(11)), "B": list(range(7)), "C": list(range(9))}
    assert bf.experiment(factors, clear=False, time_limit=0.5).runs <= 3 * 25  # balance would take 693


@pytest.mark.parametrize(
    ("request_", "message"),
    [
        ({"block_size": 6, "center_points": 10**9}, "limit is 65,536"),
        ({"block_size": 6, "replicates": 10**9}, "limit is 65,536"),
        ({"blocks": 500, "regular": False}, "up to 512 runs, and this request needs more"),
    ],
)
def test_sizes_beyond_the_limits(request_, message):
    with pytest.raises(ValueError, match=message):
        bf.experiment(4, **request_)


def test_exclusions_that_link_many_factors():
    chain = "; ".join(f"F{number}=1 & F{number + 1}=1" for number in range(1, 16))
    with pytest.raises(bf.NoDesignExists, match="F3:F4 cannot be estimated"):
        bf.experiment(16, exclude=chain, require="F3:F4", time_limit=0)
    corner = " & ".join(f"F{number}=1" for number in range(1, 13))
    assert bf.experiment(12, exclude=corner, runs=16, resolution=3).d_efficiency == pytest.approx(1)


def test_the_easy_factors_vary_within_a_whole_plot():
    sheet = bf.experiment(3, blocks="Rep=3 / Plot=4", hard_to_change="Plot: A,B").run_sheet(1)
    assert sizes(sheet) == [2] * 12 and (sheet.groupby("block").C.nunique() == 2).all()


def test_open_whole_plots_balance_their_factor():
    sheet = bf.experiment(MIXED, hard_to_change="Supplier", runs=24).run_sheet(1)
    assert sizes(sheet) == [4] * 6 and sheet.Supplier.value_counts().tolist() == [8, 8, 8]


def test_held_factors_need_no_whole_plot_for_each_of_their_interactions():
    plan = bf.experiment(5, hard_to_change="A,B,C,D", runs=20, time_limit=1)
    assert sizes(plan.run_sheet(1)) == [2] * 10


def test_the_limit_on_runs_is_no_proof():
    with pytest.raises(ValueError, match="up to 512 runs, and this request needs more"):
        bf.experiment(24, require="all", block_size=2, regular=False)


def test_too_few_whole_plots_are_refused_without_a_search():
    with pytest.raises(bf.NoDesignExists, match="at least 3 whole plots"):
        bf.experiment(MIXED, hard_to_change="Supplier", blocks=2, time_limit=0)
