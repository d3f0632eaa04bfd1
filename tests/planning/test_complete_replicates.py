"""A replicate holds every combination, and a block repeats no run without need. Judged from the sheets."""

from itertools import combinations, combinations_with_replacement, product
from math import prod

import numpy as np
import pytest

import blockfactorial as bf


def factors_of(*n_levels):
    return {name: tuple(range(1, count + 1)) for name, count in zip("ABCDE", n_levels, strict=False)}


@pytest.mark.parametrize(
    ("n_levels", "blocks", "size", "more"),
    [
        ((3, 4, 2), "Rep=3 / Blk=4", 6, {}),
        ((3, 3), "Rep=2 / Blk=3", 3, {"clear": False}),
        ((3, 2), "Site=2 / Rep=2 / Blk=3", 4, {}),
        ((3, 2, 2), "Rep=2 / (Row=3 * Col=4)", 1, {}),
        ((3, 4, 2), "Rep=3 / Plot=6", 4, {"hard_to_change": "Plot: A"}),
        ((2, 2, 2, 2), "Rep=2 / (Row=4 * Col=4)", 1, {}),  # a regular plan
    ],
)
def test_an_outer_grouping_with_room_is_complete(n_levels, blocks, size, more):
    plan = bf.experiment(factors_of(*n_levels), blocks=blocks, block_size=size, time_limit=0.5, **more)
    sheet = plan.run_sheet(seed=1)
    counts = sheet.value_counts(["Rep", *plan.factors])
    assert len(counts) == sheet.Rep.nunique() * prod(n_levels)
    assert counts.nunique() == 1
    assert "replicates of a full factorial" in repr(plan)


def test_a_replicate_holds_every_run_that_is_not_excluded():
    plan = bf.experiment(factors_of(3, 3, 2), blocks="Rep=2 / Blk=4", block_size=4, exclude="A=1 & B=1", time_limit=0.5)
    assert len(plan.run_sheet(seed=1).value_counts(["Rep", *plan.factors])) == 2 * 16


@pytest.mark.parametrize("sizes", [{"blocks": 4, "replicates": 3}, {"blocks": 12}])
def test_varied_replicates_are_complete(sizes):
    plan = bf.experiment(factors_of(3, 4, 2), block_size=6, vary_blocks=True, time_limit=0.5, **sizes)
    sheet = plan.run_sheet(seed=1)
    assert len(sheet.assign(Rep=(sheet.std_order - 1) // 24).value_counts(["Rep", *plan.factors])) == 72
    assert "3 replicates of a full factorial" in repr(plan)


@pytest.mark.parametrize("blocks", [3, "Week=3 / Day=2"])
def test_other_repeats_are_not_called_replicates(blocks):
    plan = bf.experiment(factors_of(3, 3), blocks=blocks, runs=18, clear=False)
    assert "(each run of a full factorial twice)" in repr(plan)


def test_partial_confounding_serves_a_term_that_no_one_replicate_can():
    asked = {"runs": 8, "replicates": 2, "vary_blocks": True}
    plan = bf.experiment(3, blocks=2, require="A*B*C", **asked)
    assert sorted(plan.efficiency.values()) == pytest.approx([0.5, 0.5, 1, 1, 1, 1, 1])
    with pytest.raises(bf.NoDesignExists, match="of their 8 degrees of freedom the blocks take 4"):
        bf.experiment(3, blocks=2, require="A*B*C", **asked | {"runs": 4}, time_limit=0.5)


def test_no_run_is_repeated_in_a_block_where_as_good_a_table_repeats_none():
    plan = bf.experiment(4, blocks=2, block_size=12, clear=False, regular=False)
    assert plan.d_efficiency == pytest.approx(1)
    assert not plan.run_sheet(seed=1).duplicated(["block", *plan.factors]).any()


def test_the_fewest_repeats_of_all_orthogonal_tables():
    points = np.array(list(product([-1, 1], repeat=3)))
    balanced = [rows for rows in combinations_with_replacement(range(8), 6) if not points[list(rows)].sum(0).any()]
    orthogonal = [
        (one, other)
        for one, other in combinations(balanced, 2)
        if (points[[*one, *other]].T @ points[[*one, *other]] == 12 * np.eye(3)).all()
    ]
    fewest = min(12 - len(set(one)) - len(set(other)) for one, other in orthogonal)
    plan = bf.experiment(3, blocks=2, block_size=6, clear=False)
    assert plan.d_efficiency == pytest.approx(1)
    assert plan.run_sheet(seed=1).duplicated(["block", *plan.factors]).sum() == fewest


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"blocks": "Rep=2 / Blk=4", "block_size": 1}, "Each Blk holds one run"),
        ({"blocks": "Rep=2 / Blk=3", "block_size": 1}, "Each Blk holds one run"),
        (
            {"blocks": "Day=2 * Oven=2", "hard_to_change": "Day*Oven: A, B"},
            "Beside Day and Oven, the 4 whole plots have 1",
        ),
    ],
)
def test_a_structure_that_cannot_serve_is_refused_for_its_cause(arguments, cause):
    with pytest.raises(bf.NoDesignExists, match=cause) as refusal:
        bf.experiment(3, **arguments, time_limit=2)
    change = refusal.value.ways_out.changes[0]
    assert bf.experiment(3, **arguments | change, time_limit=0.5).runs > 0
