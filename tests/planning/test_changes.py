"""Every way out works, every hint is true, and power picks a size."""

import pickle
import re
import shlex
from random import Random

import pytest

import blockfactorial as bf
from blockfactorial._arguments.request_arguments import read_request
from blockfactorial._planning.planner import solve
from blockfactorial._planning.walk import SIZING
from blockfactorial._tables.store import open_catalogue


def random_request(random):
    n = random.randint(3, 6)
    names = "ABCDEF"[:n]
    factors = {name: (1, 2, 3) if random.random() < 0.06 else (1, 2) for name in names}
    choices = {
        "runs": (0.6, [4, 6, 8, 8, 12, 16, 16, 24]),
        "blocks": (0.4, [2, 2, 3, 4, 4, 6, "Day=2 * Oven=2", "Day=2 / Oven=3", "Day=4"]),
        "block_size": (0.4, [2, 2, 3, 4, 4, 8, [3, 4], [4, 4]]),
        "replicates": (0.15, [1, 2]),
        "center_points": (0.1, [1]),
        "vary_blocks": (0.15, [True]),
        "regular": (0.2, [True, False]),
        "require": (0.7, ["all", "all", "A:*", "AB AC BC", "ABC"]),
        "prefer": (0.1, ["BC"]),
        "exclude": (0.08, ["A=1 & B=2"]),
        "resolution": (0.2, [3, 5]),
        "clear": (0.4, [False]),
        "criterion": (0.1, ["aberration"]),
        "hard_to_change": (0.25, ["A", "A,B", "Day: A,B"]),
        "generators": (0.08, [f"{names[-1]}={names[:-1][:3]}"]),
        "block_generators": (0.08, ["AB", "AB, AC"]),
    }
    return factors, {
        key: random.choice(values) for key, (chance, values) in choices.items() if random.random() < chance
    }


def test_every_change_works():
    random, keys, n_refused = Random(1), set(), 0
    for _ in range(130):
        factors, request = random_request(random)
        try:
            bf.experiment(factors, time_limit=0.02, **request)
            continue
        except (ValueError, bf.SearchIncomplete):
            continue
        except bf.NoDesignExists:
            n_refused += 1
        with pytest.raises(bf.NoDesignExists) as refusal:
            bf.experiment(factors, **request)
        assert refusal.value.ways_out.changes, request
        for change in refusal.value.ways_out.changes:
            # The full search would only improve this plan.
            assert solve(read_request(factors, **(request | change)), open_catalogue(), 10, SIZING), (request, change)
            keys.update(change)
    assert n_refused > 12 and keys >= {"runs", "blocks", "block_size", "regular", "require", "resolution"}


def test_the_message_prints_each_change_in_full(run):
    request = {"--factors": "5", "--hard-to-change": "A,B,C", "--blocks": "4", "--runs": "16", "--require": "AD"}
    code, _, errors = run("design", *(word for pair in request.items() for word in pair))
    ways = re.findall(r"^  - .*\((.*)\)$", errors, re.MULTILINE)
    assert code == 3 and "No regular design exists" in errors and len(ways) > 1
    for way in ways:
        added, _, dropped = way.partition("without ")
        words = shlex.split(added.rstrip(", "))
        kept = [word for pair in request.items() if pair[0] not in [*words, *dropped.split()] for word in pair]
        assert run("design", *kept, *words)[0] == 0, way


def test_a_refusal_of_design_has_changes_too():
    with pytest.raises(bf.NoDesignExists) as refusal:
        bf.design(5, hard_to_change="A,B,C", blocks=4, runs=16)
    ways = pickle.loads(pickle.dumps(refusal.value)).ways_out
    assert (ways.runs, ways.block_size) == (32, 2)
    assert ways.changes[:2] == [{"runs": 32, "blocks": None}, {"block_size": 2, "blocks": 8}]


def test_a_refusal_of_design_says_which_changes_need_experiment():
    request = {"runs": 16, "block_size": 4, "require": "all"}
    with pytest.raises(bf.NoDesignExists) as refusal:
        bf.design(5, **request)
    lines = [line for line in str(pickle.loads(pickle.dumps(refusal.value))).splitlines() if line.startswith("  - ")]
    needs_experiment = ["with `experiment` in place of `design`" in line for line in lines]
    assert set(needs_experiment) == {True, False}
    for change, is_needed in zip(refusal.value.ways_out.changes, needs_experiment, strict=True):
        if is_needed:
            with pytest.raises(TypeError):
                bf.design(5, **request | change)
        assert (bf.experiment if is_needed else bf.design)(5, **request | change).runs


def test_a_table_of_fewer_runs_comes_before_twice_the_runs():
    request = {"runs": 16, "block_size": 4, "require": "AB AC BC CD"}
    with pytest.raises(bf.NoDesignExists, match="use 20 runs, and allow a plan that is not regular") as refusal:
        bf.experiment(6, **request)
    ways = refusal.value.ways_out
    assert ways.changes[:2] == [{"runs": 20, "regular": False}, {"runs": 32}] and ways.runs == 32
    assert bf.experiment(6, **request | ways.changes[0]).d_efficiency > 0.9


def test_the_hint_of_more_runs_is_what_they_give(run):
    request = {"block_size": 4, "require": "AB AC", "clear": False, "prefer": "CD EF BC"}
    printed = run(
        "design", "--factors", 6, "--block-size", 4, "--require", "AB AC", "--no-clear", "--prefer", "CD EF BC"
    )[1]
    runs, count, df = map(
        int, re.search(r"With (\d+) runs, (\d+) .*?and (\d+) deg", " ".join(printed.split())).groups()
    )
    larger = bf.experiment(6, runs=runs, **request)
    assert (count, df) == (len(larger.estimable), larger.error_df) and df == 13


def test_a_better_regular_plan_nearby_is_named():
    summary = " ".join(bf.experiment(4, runs=18, require="all").summary().split())
    assert "--runs 16 is 100% efficient" in summary


@pytest.mark.parametrize(
    ("factors", "request_", "row"),
    [
        (5, {"generators": "E=ABC", "block_size": 4, "replicates": 2}, "with 4 interactions estimable (now 4)"),
        ({"A": (1, 2, 3), "B": (1, 2), "C": (1, 2)}, {"clear": False}, "--runs 5 also works"),
        (3, {"runs": 6, "replicates": 2, "clear": False}, "12 runs"),
        (4, {"hard_to_change": "A", "runs": 16, "blocks": 2}, "--replicates 2 gives"),
    ],
)
def test_a_loaded_plan_has_the_summary_of_the_fresh_one(factors, request_, row, tmp_path):
    fresh = bf.experiment(factors, **request_)
    fresh.save(tmp_path / "plan.json")
    assert row in " ".join(fresh.summary().split())
    assert bf.Experiment.load(tmp_path / "plan.json").summary() == fresh.summary()


def test_a_summary_keeps_to_the_time_limit():
    plan = bf.experiment(4, runs=16, block_size=4, replicates=2)
    assert "--vary-blocks" in plan.summary()
    plan._origin = plan._origin._replace(time_limit=0)
    assert "--vary-blocks" not in plan.summary()


@pytest.mark.parametrize("sizes", [{}, {"block_size": 6}, {"block_size": 4, "regular": True}])
def test_power_takes_the_smallest_plan_that_has_it(sizes):
    plan = bf.experiment(3, require="all", effect=1.5, sigma=1, power=0.9, **sizes)
    assert plan.power(1.5, 1).min() >= 0.9 and "the chance of finding an effect of 1.5" in plan.summary()
    step = 8 if sizes.get("regular") else sizes.get("block_size", 1)
    assert bf.experiment(3, require="all", runs=plan.runs - step, **sizes).power(1.5, 1).min() < 0.9


def test_ways_out_leave_the_runs_to_power():
    request = {"require": "all", "block_size": 4, "replicates": 2, "power": 0.8, "effect": 3, "sigma": 1}
    with pytest.raises(bf.NoDesignExists) as refusal:
        bf.experiment(4, **request)
    changes = pickle.loads(pickle.dumps(refusal.value)).ways_out.changes
    assert {"replicates": 2, "vary_blocks": True} in changes
    for change in changes:
        assert "the chance of finding" in bf.experiment(4, **request | change).summary(), change


def test_power_beyond_the_largest_table_takes_replicates():
    plan = bf.experiment(3, effect=0.15, sigma=1, power=0.9)
    assert plan.runs > 1024 and plan.power(0.15, 1).min() >= 0.9


def test_options_list_every_kind_of_plan():
    table = bf.options(4, require="all", block_size=4, effect=2, sigma=1)
    found = table[table.status == "found"]
    assert table.status[table.regular].tolist() == ["impossible"] * 2 and found.runs.tolist()[:2] == [16, 20]
    plan = bf.experiment(4, require="all", block_size=4, runs=20)
    row = found[found.runs == 20].iloc[0]
    assert (row.d_efficiency, row.power) == pytest.approx((plan.d_efficiency, plan.power(2, 1).min()), abs=0.03)
    assert bf.options(4, block_size=4).columns.tolist() == [
        "runs",
        "block_size",
        "blocks",
        "status",
        "n_estimable",
        "proven",
    ]


def test_too_few_whole_plots_for_any_table():
    with pytest.raises(bf.NoDesignExists, match="at least 4 whole plots") as refusal:
        bf.experiment(4, runs=15, blocks=3, hard_to_change="A,B")
    assert {"blocks": 5} in refusal.value.ways_out.changes


@pytest.mark.parametrize(
    ("factors", "request_", "expected"),
    [
        (4, {"block_size": [6]}, {"runs": 12, "blocks": None, "block_size": 6}),
        (5, {"block_size": [8, 8], "require": "all"}, {"runs": 32, "blocks": None, "block_size": 8}),
        (4, {"blocks": "Lot=2 * Tray=4", "hard_to_change": "Lot: A,B; Tray: C"}, {"blocks": "Lot=4 * Tray=4"}),
        (
            4,
            {"blocks": 'Rep=2 / ("In/Out"=2 * Tray=2)', "hard_to_change": "In/Out: A,B,C"},
            {"blocks": 'Rep=2 / ("In/Out"=4 * Tray=2)'},
        ),
    ],
)
def test_ways_out_of_listed_sizes_and_of_structures(factors, request_, expected):
    with pytest.raises(bf.NoDesignExists) as refusal:
        bf.experiment(factors, **request_)
    assert expected in refusal.value.ways_out.changes
    assert bf.experiment(factors, **(request_ | expected)).runs


def test_power_tries_small_whole_plots_and_replicates():
    split = bf.experiment(4, hard_to_change="A", power=0.8, effect=3, sigma=1)
    assert min(split.efficiency[name] for name in "ABCD") > 0.7  # 22 runs have the power too, at 54%
    assert split.runs <= 27 and split.power(3, 1, whole_plot_sigma=1)[list("ABCD")].min() >= 0.8
    copies = bf.experiment(4, power=0.9, effect=2, sigma=1)
    assert (copies.runs, len(copies.parts)) == (16, 2) and copies.power(2, 1).min() >= 0.9


def test_a_size_that_power_chose_gets_no_hint_of_another():
    assert "--runs" not in bf.experiment(4, require="all", power=0.9, effect=2, sigma=1).summary()


def test_options_promise_no_more_interactions_than_there_are(run):
    printed = run("options", "--factors", 4, "--require", "all", "--runs", 18, "--block-size", 6)[1]
    assert "found" in printed and "at least" not in printed
