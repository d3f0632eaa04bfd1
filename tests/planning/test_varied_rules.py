"""Varied blocks under every rule, judged from their run sheets and against brute force."""

import random
from itertools import combinations

import numpy as np
import pytest
import slow_replicates as slow
from sheets import contrast

import blockfactorial as bf
from blockfactorial.search.regular.replicates import best_replicates

NAMES = "ABCDEFGHIJKL"
USUAL = {"resolution": 4, "clear": True, "criterion": "interactions", "hard_to_change": ()}


def planned(n, required, rules, vary_blocks=True, **sizes):
    named = {"hard_to_change": [NAMES[factor] for factor in rules["hard_to_change"]] or None}
    require = [(NAMES[a], NAMES[b]) for a, b in required]
    try:
        return bf.experiment(
            list(NAMES[:n]), require=require, vary_blocks=vary_blocks, time_limit=100, **sizes, **rules | named
        )
    except bf.NoDesignExists:
        return None


def key_of(plan, required, rules):
    if plan is None:
        return None
    sheet = plan.run_sheet(seed=1)
    signs = np.column_stack([contrast(sheet, name) for name in plan.factors])
    efficiency = slow.efficiencies(signs, sheet["block"].to_numpy(), rules["hard_to_change"])
    for effect, share in plan.efficiency.items():
        assert share == pytest.approx(efficiency[tuple(map(NAMES.index, effect))])
    key = slow.rules_key(np.unique(signs, axis=0), efficiency, required, **rules)
    assert key is not None
    return key


def random_request(dice):
    n, k = dice.choice([(3, 3), (4, 3), (4, 4), (5, 3), (5, 4), (5, 4), (6, 4), (6, 4)])
    q = dice.randint(1, k - 1)
    required = sorted(dice.sample(list(combinations(range(min(n, 5)), 2)), dice.randint(0, min(n, 4))))
    rules = {
        "resolution": dice.choice([3, 3, 4]),
        "clear": dice.random() < 0.4,
        "criterion": dice.choice(["interactions", "aberration"]),
        "hard_to_change": tuple(sorted(dice.sample(range(n), dice.choice([0, 0, 1, 2])))),
    }
    return n, k, q, dice.choice([2, 3]) if n < 5 else 2, required, rules


@pytest.mark.parametrize("seed", range(2))
def test_any_rules_against_brute_force(seed):
    dice, keys = random.Random(seed), []
    for _ in range(25):
        request = n, k, q, replicates, required, rules = random_request(dice)
        sizes = {"runs": 1 << k, "block_size": 1 << q, "replicates": replicates}
        plan = planned(n, required, rules, **sizes)
        key = key_of(plan, required, rules)
        assert key == slow.best_under_rules(slow.fractions_of(n, k), q, replicates, required, **rules), request
        assert plan is None or plan.proven
        if identical := planned(n, required, rules, vary_blocks=False, **sizes):
            assert key <= key_of(identical, required, rules)
        keys.append(key)
    assert None in keys and any(key and key[0] for key in keys) and any(key and key[1] for key in keys)


@pytest.mark.parametrize(
    ("n", "runs", "required", "changes"),
    [
        (6, 32, [(0, 1), (2, 3), (2, 4)], {"hard_to_change": (0, 1)}),
        (7, 16, [(0, 1), (0, 2), (1, 2), (3, 4)], {"clear": False}),
        (7, 16, [(0, 1), (1, 2)], {"resolution": 3, "hard_to_change": (0,), "criterion": "aberration"}),
    ],
)
def test_the_local_search_keeps_to_the_rules(monkeypatch, n, runs, required, changes):
    rules, sizes = USUAL | changes, {"runs": runs, "block_size": 4, "replicates": 2}
    exact = planned(n, required, rules, **sizes)
    monkeypatch.setattr(best_replicates, "_LARGEST_MENU", 0)
    monkeypatch.setattr(best_replicates, "_LOCAL", 1_000_000)
    monkeypatch.setattr(best_replicates.ReplicatesSearch, "finish", lambda self: None)
    assert exact.proven and key_of(planned(n, required, rules, **sizes), required, rules) == key_of(
        exact, required, rules
    )


def test_a_split_plot_takes_the_fewest_whole_plots_and_holds_its_factors():
    plan = bf.experiment(5, hard_to_change="A", block_size=4, require="all", vary_blocks=True)
    assert (len(plan.parts), plan.runs, len(plan.estimable)) == (2, 32, 10)
    assert set(plan.run_sheet(seed=1).groupby("block")["A"].nunique()) == {1}
    open_plots = bf.experiment(4, hard_to_change="A,B", runs=16, replicates=2, vary_blocks=True)
    assert open_plots.blocks == 8 and open_plots.proven


def test_own_blocks_follow_the_rules():
    own = {"hard_to_change": "A", "vary_blocks": True}
    plan = bf.experiment(4, block_generators=["A, BC", "A, BD"], require="BC", **own)
    assert plan.efficiency["B:C"] == pytest.approx(0.5) and plan.efficiency["A"] == 1 and not plan.proven
    with pytest.raises(ValueError, match="Replicate 2: A is hard to change"):
        bf.experiment(3, block_generators=["A, BC", "B, AC"], **own)


def test_preferences_may_be_aliased_if_the_rest_is_negligible():
    plan = bf.experiment(4, runs=8, block_size=4, replicates=2, prefer="AB CD AC AD", clear=False, vary_blocks=True)
    assert list(plan.parts[0].preferences.values()) == ["kept", "impossible", "kept", "kept"]


def test_a_plan_under_other_rules_reopens_whole(tmp_path):
    rules = {"resolution": 3, "clear": False, "criterion": "aberration", "hard_to_change": "A"}
    plan = bf.experiment(9, runs=16, block_size=4, replicates=2, require="BC BD CD", vary_blocks=True, **rules)
    plan.save(tmp_path / "plan.json")
    assert bf.Experiment.load(tmp_path / "plan.json") == plan and "resolution III" in plan.summary()


def test_whole_plots_that_cannot_work_are_named_and_the_way_out_does():
    asked = {"hard_to_change": "A,B", "runs": 16, "replicates": 2, "vary_blocks": True}
    with pytest.raises(bf.NoDesignExists, match="2 whole plots cannot hold") as refusal:
        bf.experiment(5, block_size=8, **asked)
    assert bf.experiment(5, block_size=refusal.value.ways_out.block_size, **asked).blocks == 8
