"""`options` with a number of blocks or a structure lists what `experiment` gives at each size."""

import json

import pytest

import blockfactorial as bf


@pytest.mark.parametrize(
    ("n", "wishes", "runs"),
    [
        (5, {"blocks": 4}, [16, 32, 64, 128]),
        (3, {"blocks": 6}, [24, 48]),
        (6, {"blocks": 8, "require": "all"}, [16, 32, 64, 128]),
        (4, {"blocks": 4, "hard_to_change": "A"}, [8, 16, 32, 64]),
        (4, {"blocks": "Day=2 * Machine=2", "require": "AB"}, [8, 16, 32, 64]),
        (3, {"blocks": "Week=2 / Day=2", "hard_to_change": "Day: A", "replicates": 2}, [8, 16, 32]),
    ],
)
def test_each_row_is_the_plan_of_that_size(n, wishes, runs):
    table = bf.options(n, **wishes)
    assert table.runs.tolist() == runs
    for row in table.itertuples():
        assert row.runs == row.blocks * row.block_size
        if row.status == "impossible":
            with pytest.raises(bf.NoDesignExists):
                bf.experiment(n, runs=row.runs, **wishes)
        else:
            plan = bf.experiment(n, runs=row.runs, **wishes)
            assert (row.n_estimable, row.proven) == (len(plan.estimable), plan.proven)


def test_a_structure_that_is_not_regular_lists_tables():
    table = bf.options(3, blocks="Day=3 * Machine=2", block_size=[2, 3])
    assert table[["runs", "blocks", "status", "regular"]].to_numpy().tolist() == [
        [12, 6, "found", False],
        [18, 6, "found", False],
    ]
    with pytest.raises(ValueError, match="power of two"):
        bf.options(3, blocks="Day=3 * Machine=2", regular=True)


def test_sizes_that_do_not_fit_the_blocks():
    assert bf.options(4, blocks=8, runs=[8, 16]).runs.tolist() == [16]
    assert bf.options(4, blocks=2, runs=[8, 16], block_size=[4, 16]).runs.tolist() == [8]
    with pytest.raises(ValueError, match="2 blocks of 4 make 8 runs, not 16"):
        bf.options(4, blocks=2, runs=16, block_size=4)


@pytest.mark.parametrize("blocks", ["4", "Day=2 * Machine=2"])
def test_the_flag(run, blocks):
    code, printed, _ = run("options", "--factors", 5, "--blocks", blocks, "--runs", 32, "--json")
    [row] = json.loads(printed)
    assert (code, row["blocks"], row["block_size"], row["n_estimable"]) == (0, 4, 8, 10)
