"""Requests under any rules: against reference answers and brute force."""

from itertools import combinations
from random import Random

import pytest
import ranks
import sheets
import slow

import blockfactorial as bf
from blockfactorial._model.request import Rules
from blockfactorial._planning.regular import solver
from blockfactorial._planning.regular.problems import Effort, Problem
from blockfactorial.search.regular import algebra
from blockfactorial.search.runtime import jit

LETTERS = "ABCDEFGHJKLMNOPQRSTUVWXYZ"


def attempt(n, required=(), hard=(), **options):
    names = [f"F{number + 1}" for number in range(n)]
    wishes = {"require": [(names[a], names[b]) for a, b in required], "hard_to_change": [names[f] for f in hard]}
    try:
        return bf.design(names, **wishes, time_limit=None, **options)
    except bf.NoDesignExists:
        return None


def random_rules(random, n):
    return {
        "resolution": random.choice([3, 3, 3, 4, 4, 5]),
        "clear": random.random() < 0.35,
        "criterion": random.choice(["interactions", "aberration"]),
        "hard": tuple(sorted(random.sample(range(n), random.choice([0, 0, 0, 1, 2, 3])))),
    }


def key_of(design, required, rules):
    if design is None:
        return None
    figures = ranks.of_design(design)
    assert figures.n_estimable == design.n_estimable
    key = figures.key(required, **rules)
    assert key is not None
    return key


@pytest.mark.parametrize("row", sheets.reference("ranked.csv"), ids=lambda row: row["id"])
def test_reference_row(row):
    required = [tuple(sorted(int(name[1:]) - 1 for name in pair.split(":"))) for pair in row["require"].split()]
    rules = {
        "resolution": int(row["resolution"]),
        "clear": row["clear"] == "True",
        "criterion": row["criterion"],
        "hard": [int(name[1:]) - 1 for name in row["hard_to_change"].split()],
    }
    design = attempt(int(row["n_factors"]), required, runs=int(row["runs"]), block_size=int(row["block_size"]), **rules)
    assert (design is not None) == (row["exists"] == "True")
    if design:
        figures = ranks.of_design(design)
        assert figures.key(required, **rules) and design.proven
        assert (design.runs, design.block_size) == (int(row["runs"]), int(row["block_size"]))
        found = {"bias": figures.bias(required), "n_estimable": figures.n_estimable}
        found |= {f"words_{j}": figures.words[j] for j in range(3, 7)}
        found |= {f"blocked_{j}": figures.blocked[j] for j in (2, 3)}
        assert all(found[name] == int(row[name]) for name in found if row[name])


SMALL = [(4, 3, 1), (4, 3, 2), (5, 3, 2), (5, 3, 3), (4, 4, 2), (5, 4, 1), (5, 4, 2), (5, 4, 3), (6, 4, 3), (6, 4, 4)]


@pytest.mark.parametrize(("n", "k", "q"), SMALL)
def test_against_brute_force(n, k, q):
    random = Random(100 * n + 10 * k + q)
    for _ in range(30):
        required, rules = slow.random_pairs(random, n, 2**k - n), random_rules(random, n)
        design = attempt(n, required, runs=2**k, block_size=2**q, **rules)
        assert key_of(design, required, rules) == ranks.best_key(n, k, q, required, **rules), (required, rules)
        assert design is None or design.proven


def test_open_sizes_take_the_fewest_runs_and_then_the_fewest_whole_plots():
    random = Random(1)
    for _ in range(25):
        required, rules = slow.random_pairs(random, 6, 6), random_rules(random, 6)
        sizes = [(2**k, 2**q) for k in range(3, 7) for q in (range(k - 1, 0, -1) if rules["hard"] else [k])]
        first = next(filter(None, (attempt(6, required, runs=runs, block_size=size, **rules) for runs, size in sizes)))
        assert attempt(6, required, **rules) == first


def test_a_given_fraction_against_brute_force():
    random = Random(2)
    for _ in range(40):
        generators = random.choice(["F5=F1F2F3F4", "F5=-F1F2F3", "F5=F1F2"])
        required, rules = slow.random_pairs(random, 5, 5), random_rules(random, 5) | {"resolution": 3}
        words = ranks.of_design(attempt(5, generators=generators, resolution=3)).words
        keys = (design.key(required, **rules) for design in ranks.every_design(5, 4, 2) if design.words == words)
        design = attempt(5, required, generators=generators, block_size=4, **rules)
        assert key_of(design, required, rules) == min(filter(None, keys), default=None)


def test_preferences_follow_the_rules():
    random = Random(3)
    for _ in range(12):
        wishes, kept, rules = random.sample(list(combinations(range(5), 2)), 8), [], random_rules(random, 5)
        if not ranks.best_key(5, 4, 2, [], **rules):
            continue
        for pair in wishes:
            kept += [pair] * bool(ranks.best_key(5, 4, 2, [*kept, pair], **rules))
        design = attempt(5, runs=16, block_size=4, prefer=[(f"F{a + 1}", f"F{b + 1}") for a, b in wishes], **rules)
        assert list(design.preferences.values()) == ["kept" if pair in kept else "impossible" for pair in wishes]
        assert key_of(design, kept, rules) == ranks.best_key(5, 4, 2, kept, **rules)


def test_the_direct_search_meets_the_scan_and_never_beats_it():
    """Two searches that share no pruning, at sizes past brute force."""
    random, n_met, n_designs = Random(4), 0, 0
    while n_designs < 30:
        n, q = random.randint(7, 12), random.randint(2, 4)
        required, rules = slow.random_pairs(random, n, 8), random_rules(random, n)
        problem = Problem(algebra.graph_of(required, n), 5, q, None, Rules(*rules.values()))
        design = attempt(n, required, runs=32, block_size=2**q, **rules)
        layout = solver.search_directly(problem, jit.Clock(600), Effort(0.02, 0.04), []).layout
        if layout:
            assert design is not None and problem.key(design._fraction.layout) <= problem.key(layout)
            n_met += problem.key(design._fraction.layout) == problem.key(layout)
        n_designs += design is not None
    assert n_met >= 27


def test_a_slow_scan_gets_help_and_the_same_answer(monkeypatch):
    request = {"runs": 64, "block_size": 8, "resolution": 3, "clear": False}
    required, rules = [(0, 1), (2, 3), (4, 5), (6, 7), (0, 2), (8, 9), (1, 9)], {"resolution": 3, "clear": False}
    usual = attempt(14, required, **request)
    monkeypatch.setattr(solver, "_STEPS_BEFORE_HELP", 10)
    helped = attempt(14, required, **request)
    assert (key_of(helped, required, rules), helped.proven) == (key_of(usual, required, rules), True)


@pytest.mark.parametrize(
    ("n", "runs", "resolution", "exists"),
    [(8, 64, 5, True), (9, 64, 5, False), (12, 256, 6, True), (13, 256, 6, False), (25, 1024, 6, False)],
)
def test_high_resolutions(n, runs, resolution, exists):
    design = attempt(n, runs=runs, resolution=resolution)
    assert (design is not None and design.resolution >= resolution) == exists


@pytest.mark.parametrize(("n", "block_size"), [(12, 2048), (13, 4096), (12, 4)])
def test_the_half_fraction_is_proven(n, block_size):
    design = bf.design(n, runs=2 ** (n - 1), block_size=block_size)
    assert (design.word_counts, design.proven, design.n_estimable) == ({n: 1}, True, bf.phi_max(n, block_size))
