"""Requests: against reference answers and brute force."""

import pickle
from functools import lru_cache
from itertools import combinations
from random import Random

import networkx as nx
import pytest
import sheets
import slow
from sheets import assert_sound

import blockfactorial as bf
from blockfactorial._planning.regular import solver
from blockfactorial._planning.regular.problems import Problem
from blockfactorial._planning.ways_out import explaining
from blockfactorial.search.regular import algebra
from blockfactorial.search.regular.direct_search import search_directly
from blockfactorial.search.runtime import jit

LETTERS = "ABCDEFGHJKLMNOPQRSTUVWXYZ"


def named(pairs, names=LETTERS):
    return [(names[a], names[b]) for a, b in pairs]


def attempt(*arguments, **options):
    try:
        return bf.design(*arguments, **options)
    except bf.NoDesignExists:
        return None


def path(n):
    return [(f"F{i}", f"F{i + 1}") for i in range(1, n)]


@pytest.mark.parametrize(("row", "request_"), list(sheets.reference_requests()), ids=lambda value: value.get("id", ""))
def test_reference_request(row, request_):
    design = attempt(**request_)
    if row["n_estimable"] == "none":
        assert design is None
    else:
        sheet = assert_sound(design, request_["require"])
        assert (design.n_estimable, design.proven, design.runs) == (int(row["n_estimable"]), True, request_["runs"])
        assert sheets.word_counts(sheet, design.factors) == list(map(int, row["words_4_5_6"].split()))
    if row["fewest_runs"].isdigit():
        assert bf.design(**request_ | {"runs": None}).runs == int(row["fewest_runs"])
    else:
        assert attempt(**request_ | {"runs": min(128, 2 ** len(request_["factors"]))}) is None


@lru_cache
def every_design(n, k, q):
    """Ranking keys and estimable sets of all designs, best first."""
    fractions = {}
    for points in slow.all_fractions(n, k):
        fractions.setdefault(slow.word_pattern(points), points)  # at these sizes the pattern fixes the class
    layouts = [(points, columns) for points in fractions.values() for columns in slow.distinct_blockings(points, k, q)]
    return sorted({(slow.rank_key(*layout), slow.estimable(*layout)) for layout in layouts}, key=lambda d: d[0])


def brute_force(n, k, q, pairs):
    return next((key for key, host in every_design(n, k, q) if slow.embeds(pairs, host, n)), None)


@pytest.mark.parametrize(
    ("n", "k", "q"),
    [(5, 4, 2), (5, 4, 3), (5, 5, 2), (6, 5, 2), (6, 5, 3), (7, 5, 2), (7, 5, 3), (8, 5, 2), (7, 6, 2), (8, 6, 2)],
)
def test_against_brute_force(n, k, q):
    random = Random(n * k * q)
    for _ in range(15):
        pairs = slow.random_pairs(random, n, 2 * n)
        design = attempt(n, runs=2**k, block_size=2**q, require=named(pairs))
        assert (design and slow.rank_key(*design._fraction.layout)) == brute_force(n, k, q, pairs)
        if design:
            assert_sound(design, named(pairs))


def test_interpreted_and_compiled_kernels_give_the_same_designs(monkeypatch):
    random = Random(11)
    requests = [(n, named(slow.random_pairs(random, n, n + 3))) for n in random.choices(range(9, 14), k=60)]
    monkeypatch.setattr(jit, "_INTERPRETED_STEPS", 0)
    compiled = [attempt(n, runs=64, block_size=4, require=pairs) for n, pairs in requests]
    monkeypatch.setattr(jit, "_INTERPRETED_STEPS", 10**9)
    monkeypatch.setattr(jit, "MACHINE_CODE", {})
    assert [attempt(n, runs=64, block_size=4, require=pairs) for n, pairs in requests] == compiled
    assert not jit.MACHINE_CODE
    assert any(design and "scan" in design.source for design in compiled)


def test_renaming_and_reordering_change_no_count():
    random = Random(6)
    for _ in range(40):
        n, size = random.randint(9, 16), random.choice([4, 8, 16])
        pairs, names = slow.random_pairs(random, n, n + 4), random.sample([f"x {i}" for i in range(n)], n)
        designs = [
            attempt(f, runs=128, block_size=size, require=named(pairs, m))
            for f, m in ((n, LETTERS), (sorted(names), names))
        ]
        first, second = (d and (d.n_estimable, d.word_counts, d.proven) for d in designs)
        assert first == second


@pytest.mark.parametrize(
    ("n", "size", "shortest"), [(5, 16, 5), (6, 16, 4), (7, 16, 4), (8, 16, 4), (12, 64, 4), (13, 2**12, 13)]
)
def test_large_blocks_confound_long_words(n, size, shortest):
    design = bf.design(n, runs=2**n, block_size=size)
    words = slow.closure(sum(1 << design.factors.index(name) for name in word) for word in design.block_generators)
    assert (min(word.bit_count() for word in words - {0}), len(words), design.proven) == (shortest, design.blocks, True)


def test_colouring_agrees_with_the_tables():
    random = Random(7)
    for _ in range(60):
        n, q = random.randint(6, 8), random.randint(2, 5)
        pairs = slow.random_pairs(random, n, 12)
        design = attempt(n, runs=2**n, block_size=2**q, require=named(pairs))
        layout = solver.block_full_factorial(Problem(algebra.graph_of(pairs, n), n, q), jit.Clock(60)).layout
        assert (design and slow.rank_key(*design._fraction.layout)) == (layout and slow.rank_key(*layout))


def test_large_full_factorial():
    design = bf.design(30, runs=2**30, block_size=4, require="A:*")
    assert (design.profile, design.proven, design.X.shape) == ((15, 14, 1), True, (2, 30))


def test_block_arguments_and_graphs():
    assert (bf.design(5).runs, bf.design(5).blocks) == (16, 1)
    assert bf.design(6, blocks=4, block_size=8).runs == 32
    assert bf.design(6, blocks=2, require="all").block_size == 16
    assert bf.design(5, require=nx.Graph([("B", "A"), ("A", "C")])).required == (("A", "B"), ("A", "C"))


def test_preferences_are_taken_in_order():
    random = Random(8)
    for _ in range(15):
        wishes, kept = random.sample(list(combinations(range(7), 2)), 14), []
        for pair in wishes:
            kept += [pair] * bool(brute_force(7, 5, 2, [*kept, pair]))
        design = bf.design(7, runs=32, block_size=4, require=named(wishes[:1]), prefer=named(wishes[1:]))
        assert_sound(design, named(kept))
        assert list(design.preferences.values()) == ["kept" if pair in kept else "impossible" for pair in wishes[1:]]
        assert (slow.rank_key(*design._fraction.layout), design.proven) == (brute_force(7, 5, 2, kept), True)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (
            {"factors": 7, "block_size": 4, "require": "AB AC AD AE AG BF CD CG DG EF"},
            "A, C, D and G all interact with each other, which needs four groups; blocks of 4 have three",
        ),
        ({"factors": 7, "block_size": 4, "require": "A:(B+C+D+E+F) BC CD DE EF BF"}, "among A, B, C, D, E and F need"),
        ({"factors": 8, "runs": 32, "require": "(A+B+C):(D+E+F)"}, "no 32-run fraction keeps these clear"),
        ({"factors": 9, "runs": 16}, "9 factors need at least 32 runs"),
        ({"factors": 34, "runs": 128, "require": "AB"}, "no 128-run fraction"),
        ({"factors": 18, "runs": 256, "require": "all"}, "no 256-run fraction"),
        ({"factors": 5, "generators": "E=ABCD", "block_size": 2}, "confounding a main effect"),
    ],
)
def test_causes(options, cause):
    with pytest.raises(bf.NoDesignExists) as refusal:
        bf.design(**options)
    assert cause in refusal.value.cause


def test_ways_out_work_and_are_smallest():
    random, refusals = Random(9), 0
    while refusals < 12:
        pairs = named(slow.random_pairs(random, 7, 13))
        request = {"factors": 7, "runs": 32, "block_size": 4, "require": pairs}
        try:
            bf.design(**request)
        except bf.NoDesignExists as error:
            refusals, ways = refusals + 1, error.ways_out
            assert ways.proven
            for name, sizes in (("runs", (64, 128)), ("block_size", (8, 16, 32))):
                assert getattr(ways, name) == next((size for size in sizes if attempt(**request | {name: size})), None)
            assert attempt(**request | {"require": set(pairs) - set(ways.give_up)})
            assert not any(
                attempt(**request | {"require": kept})
                for kept in combinations(pairs, len(pairs) - len(ways.give_up) + 1)
            )
            assert ":".join(ways.give_up[0]) in str(pickle.loads(pickle.dumps(error)))


def test_ways_out_wait_until_asked_for(monkeypatch):
    calls = []
    search = explaining._ways_out
    monkeypatch.setattr(explaining, "_ways_out", lambda *arguments: calls.append(1) or search(*arguments))
    with pytest.raises(bf.NoDesignExists) as refusal:
        bf.design(9, runs=16)
    assert calls == []
    assert "use 32 runs" in str(refusal.value)


def test_ways_out_when_two_things_must_change():
    with pytest.raises(bf.NoDesignExists) as refusal:
        bf.design(9, runs=16, block_size=2, require="AB")
    assert refusal.value.ways_out == bf.WaysOut(runs_and_block_size=(32, 4))


def test_options_agree_with_design():
    table = bf.options(8, require="(A+B):(C+D+E)")
    assert set(table.runs) == {16, 32, 64, 128}
    for row in table.itertuples():
        design = attempt(8, runs=row.runs, block_size=row.block_size, require="(A+B):(C+D+E)")
        assert row.status == ("found" if design else "impossible")
        assert not design or design.n_estimable == row.n_estimable


def test_a_time_limit_is_never_a_proof():
    for limit, request in [
        (0, {"factors": 12, "runs": 64, "require": "AB CD"}),
        (0.2, {"factors": 60, "runs": 256, "require": path(60)}),
    ]:
        with pytest.raises(bf.SearchIncomplete, match="none was ruled out"):
            bf.design(**request, time_limit=limit)


@pytest.mark.parametrize(
    "options",
    [
        {"factors": 26, "runs": 256, "block_size": 8, "require": "A:* B:*"},
        {"factors": 27, "runs": 256, "block_size": 4, "require": path(17)},
        {"factors": 40, "runs": 128, "block_size": 8},
        {"factors": 64, "runs": 256, "block_size": 4, "require": "F64:*"},
        {"factors": 30, "runs": 1024, "require": "all"},
    ],
)
def test_beyond_the_catalogue(options):
    design = bf.design(**options, time_limit=None)
    assert_sound(design)
    assert (design.runs, design.proven) == (options["runs"], False)
    assert design.source.startswith(("direct search", "best known fraction"))


def test_direct_search_repeats():
    first, second = (bf.design(19, runs=1024, block_size=8, time_limit=None) for _ in range(2))
    assert first == second


@pytest.mark.parametrize(("n", "k", "q"), [(7, 5, 2), (7, 5, 3), (8, 6, 2)])
def test_direct_search_against_brute_force(n, k, q):
    random = Random(n + q)
    for _ in range(6):
        pairs = slow.random_pairs(random, n, 2 * n)
        efforts = {"effort_to_find": 0.03, "effort_to_improve": 0.03}
        problem = Problem(algebra.graph_of(pairs, n), k, q)
        layout = search_directly(problem.graph, k, q, jit.Clock(60), problem.key, ceiling=99, **efforts)
        assert (layout and slow.rank_key(*layout)) == brute_force(n, k, q, pairs)
        assert not layout or slow.estimable(*layout) >= set(pairs)


def test_resolution_v_lists_prove_only_what_they_can():
    for n, runs, size in [(15, 256, 4), (17, 256, 256), (16, 512, 8), (14, 256, 8), (18, 512, 16)]:
        design = bf.design(n, runs=runs, block_size=size, require="AB CD")
        assert_sound(design)
        assert (design.proven, design.n_estimable) == (True, bf.phi_max(n, size))
    # Resolution IV beats the only resolution V fraction here.
    design = bf.design(17, runs=256, block_size=4)
    assert (design.n_estimable, design.resolution, design.proven) == (96, 4, True)
    assert bf.templates(256, 17, 4).n_estimable.max() == 95


def test_fixed_fraction():
    design = bf.design(7, generators="F=ABC, G=-ABDE", block_size=4, require="AD")
    sheet = assert_sound(design)
    assert (design.generators, design.n_estimable, design.proven) == (("F = ABC", "G = -ABDE"), 12, True)
    assert (sheet.F == sheet.A * sheet.B * sheet.C).all()
    assert (sheet.G == -sheet.A * sheet.B * sheet.D * sheet.E).all()
    moved = bf.design(7, generators="F=ABC, G=ABDE", block_size=4, require="A:*")
    assert_sound(moved)
    assert (moved.word_counts, "moved" in moved.source) == ({4: 1, 5: 2}, True)


def test_fixed_fraction_against_brute_force():
    random = Random(10)
    for _ in range(15):
        points, pairs = slow.random_fraction(random, 8, 6), slow.random_pairs(random, 8, 10)
        ranked = sorted(
            slow.distinct_blockings(points, 6, 2), key=lambda columns: -len(slow.estimable(points, columns))
        )
        best = next((len(host) for c in ranked if slow.embeds(pairs, host := slow.estimable(points, c), 8)), None)
        design = attempt(8, generators=points[6:], block_size=4, require=named(pairs))
        assert (design and design.n_estimable) == best


def test_fixed_fraction_too_large_to_scan():
    design = bf.design(14, generators="N=ABC, O=-DEFGHJ", block_size=32, require="AB", prefer="CD")
    assert_sound(design, [("C", "D")])
    assert (design.word_counts, design.proven) == ({4: 1, 7: 1, 11: 1}, False)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"block_size": 6}, "power of two, not 6; the nearest are 4 and 8"),
        ({"block_size": 32, "runs": 16}, "blocks of 16 or fewer"),
        ({"block_size": 1}, "at least 2"),
        ({"block_size": "four"}, "whole number"),
        ({"runs": 128}, "only 64 different runs"),
        ({"runs": 32, "blocks": 4, "block_size": 4}, "blocks=8"),
        ({"blocks": 64}, "at most 32 blocks"),
        ({"require": [("A", "A")]}, "with itself"),
        ({"require": [("A", "Z")]}, "'Z' is not a factor"),
        ({"require": [("A", "B", "C")]}, "three-factor"),
        ({"factors": 65}, "1 to 64 factors"),
        ({"factors": ["a", "b", "a"]}, "'a' is listed twice"),
        ({"factors": {"a": (1, 1.0), "b": (1, 2)}}, "Both levels"),
        ({"factors": {"a": (1, 2, 3), "b": (1, 2)}}, "more than two levels. Use `experiment`"),
        ({"factors": 20, "runs": 8192}, "4,096"),
        ({"factors": 40, "blocks": 4096}, "fewer or smaller blocks"),
        ({"time_limit": -1}, "seconds"),
        ({"generators": "F=ABCDE", "runs": 16}, "give 32 runs"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(ValueError, match=message):
        bf.design(**{"factors": 6} | options)
