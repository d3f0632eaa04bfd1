"""The families of designs that lose few pairs: against plain slow versions, and against the complete lists."""

from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from itertools import combinations, pairwise
from math import comb
from random import Random

import numpy as np
import pytest
import slow

import blockfactorial as bf
from blockfactorial._planning.regular.stored import first_to_serve
from blockfactorial._tables.store import open_catalogue
from blockfactorial.search.regular import algebra, shortlist_growth, shortlists
from blockfactorial.search.regular.shortlist_growth import Designs, joined, lost_graphs, ranking_order
from blockfactorial.search.regular.shortlists import sift
from blockfactorial.search.runtime.jit import Clock


def lost_pairs(points, columns):
    return set(combinations(range(len(points)), 2)) - slow.estimable(points, columns)


def shares(points, columns):
    counts = Counter(factor for pair in lost_pairs(points, columns) for factor in pair)
    return [counts[factor] for factor in range(len(points))]


def as_designs(layouts):
    points, columns = zip(*layouts, strict=True)
    loss = [len(lost_pairs(*layout)) for layout in layouts]
    return Designs(*(np.array(values, np.uint16) for values in (points, columns, loss)))


def layouts_of(batch):
    return list(zip(batch.points.tolist(), batch.columns.tolist(), strict=True))


def random_layout(random, n, k, q):
    """The columns come first, so that every blocking can be drawn."""
    while True:
        basic = [random.randrange(1, 2**q) for _ in range(k)]
        column = [slow.total(basic[j] for j in range(k) if vector >> j & 1) for vector in range(2**k)]
        points = [2**j for j in range(k)]
        for vector in random.sample(range(2**k), 2**k):
            if len(points) < n and column[vector] and all(vector != a and vector ^ a not in points for a in points):
                points.append(vector)
        if len(points) == n and len(set(column)) == 2**q:
            return points, [column[point] for point in points]


def fingerprint(points, columns):
    """Equal for isomorphic designs, and seldom otherwise."""
    groups = Counter(columns)
    factors = sorted(zip(shares(points, columns), (groups[column] for column in columns), strict=True))
    return algebra.word_counts(points), algebra.word_counts(columns), tuple(factors)


def grown(k, q, n, limit):
    return dict(shortlists.grown(k, q, {n: limit}))[n]


@pytest.mark.parametrize(("n", "k", "q"), [(7, 5, 2), (9, 6, 3), (10, 8, 5)])
def test_lost_pairs_and_ranking(n, k, q):
    random = Random(n)
    layouts = [random_layout(random, n, k, q) for _ in range(25)]
    batch = as_designs(layouts)
    assert lost_graphs(batch, k).tolist() == [algebra.graph_of(lost_pairs(*layout), n) for layout in layouts]
    ranked = sorted(layouts, key=lambda layout: (slow.rank_key(*layout), layout))
    assert layouts_of(batch.take(ranking_order(batch, k, q))) == ranked


@pytest.mark.parametrize(("n", "k", "q", "limit"), [(6, 5, 2, 6), (7, 5, 3, 9), (8, 6, 2, 28), (6, 4, 2, 3)])
def test_blockings_of_a_fraction(n, k, q, limit):
    points = random_layout(Random(n), n, k, q)[0]
    every = [(points, columns) for columns in slow.distinct_blockings(points, k, q)]
    wanted = [layout for layout in every if len(lost_pairs(*layout)) <= limit]
    found = shortlist_growth.blocked(np.array(points, np.uint16), k, q, limit)
    assert Counter(slow.estimable(*layout) for layout in layouts_of(found)) == Counter(
        slow.estimable(*layout) for layout in wanted
    )
    assert found.loss.tolist() == [len(lost_pairs(*layout)) for layout in layouts_of(found)]


@pytest.mark.parametrize(("n", "k", "q"), [(7, 5, 2), (7, 6, 2), (8, 5, 2)])
def test_sieve(n, k, q):
    random = Random(q)
    layouts = [random_layout(random, n, k, q) for _ in range(40)]
    wanted = []
    for layout in sorted(layouts, key=lambda layout: (slow.rank_key(*layout), layout)):
        if not any(slow.embeds(list(lost_pairs(*better)), lost_pairs(*layout), n) for better in wanted):
            wanted.append(layout)
    assert 1 < len(wanted) < len(layouts)
    assert layouts_of(sift(as_designs(layouts), k, q)) == wanted


@pytest.mark.parametrize(("k", "q", "sizes"), [(5, 2, (6, 9)), (6, 2, (7, 12)), (8, 2, (9, 18)), (8, 8, (9, 20))])
def test_allowances_keep_every_ancestor(k, q, sizes):
    """Take designs apart by the book, with the tightest limit that still asks for them."""
    random = Random(k + q)
    for _ in range(15):
        points, columns = random_layout(random, random.randint(*sizes), k, q)
        allowed = shortlists.allowances(k, {len(points): len(lost_pairs(points, columns))})
        while len(points) > k:
            share = shares(points, columns)
            in_words = [i for i in range(len(points)) if len(slow.closure(points[:i] + points[i + 1 :])) == 2**k]
            worst = max(in_words, key=share.__getitem__)
            assert sum(share) // 2 <= allowed[len(points)][share[worst]]
            del points[worst], columns[worst]


def test_allowances_are_as_in_the_example():
    assert shortlists.allowances(8, {20: 40})[18][5] == 30
    assert shortlists.allowances(8, {20: 39})[18][5] == 29


@pytest.mark.parametrize(("n", "k"), [(6, 4), (6, 5), (7, 5), (8, 5)])
def test_growth_finds_what_brute_force_does(n, k):
    """At these sizes many factors lie in no word, which is the exception in the bound."""
    blocked = [(points, x) for points in slow.all_fractions(n, k) for x in slow.distinct_blockings(points, k, 2)]
    by_loss = {(len(lost_pairs(*layout)), fingerprint(*layout)) for layout in blocked}
    for limit in {loss for loss, _ in by_loss}:
        found = grown(k, 2, n, limit)
        wanted = {entry for entry in by_loss if entry[0] <= limit}
        assert {(len(lost_pairs(*layout)), fingerprint(*layout)) for layout in layouts_of(found)} == wanted
        assert found.loss.tolist() == [len(lost_pairs(*layout)) for layout in layouts_of(found)]


def complete_list(k, n):
    catalogue = open_catalogue()
    cell = catalogue.cells[k, n]
    assert cell.complete
    return catalogue.points(cell), comb(n, 2) - catalogue.fraction_list(cell).n_clear.astype(int)


@pytest.mark.parametrize(("k", "n"), [(6, 9), (6, 12), (6, 16), (7, 11), (7, 14), (7, 17), (8, 13)])
def test_fractions_are_those_of_the_complete_list(k, n):
    points, loss = complete_list(k, n)
    for limit in np.unique(loss)[[0, 1, 3]].tolist():
        found = Counter(map(algebra.word_counts, grown(k, k, n, limit).points.tolist()))
        assert found == Counter(map(algebra.word_counts, points[loss <= limit].tolist()))


@pytest.mark.parametrize(("k", "n", "limit"), [(6, 10, 24), (6, 13, 62), (7, 12, 23), (7, 15, 56), (7, 17, 86)])
def test_blocks_of_four_are_those_of_the_complete_list(k, n, limit):
    points, loss = complete_list(k, n)
    every = joined(shortlist_growth.blocked(fraction, k, 2, limit) for fraction in points[loss <= limit])
    wanted = {fingerprint(*layout) for layout in layouts_of(every)}
    assert len(wanted) > 5
    assert {fingerprint(*layout) for layout in layouts_of(grown(k, 2, n, limit))} == wanted


def random_pairs(random, n):
    factors = random.sample(range(n), random.randint(3, n))
    split = random.randint(1, 2)
    return random.choice(
        [
            slow.random_pairs(random, n, 2 * n),
            list(pairwise(factors)),
            list(combinations(factors[: random.randint(3, 7)], 2)),
            [(a, b) for a in factors[:split] for b in factors[split:]],
        ]
    )


@pytest.mark.parametrize(
    ("k", "n", "limits"),
    [
        (6, 9, {2: 18, 3: 12, 4: 12}),
        (6, 12, {2: 44, 3: 39, 4: 36, 6: 36}),
        (7, 12, {2: 27, 3: 13, 4: 9}),
        (7, 15, {2: 54, 3: 45, 5: 42, 7: 48}),
        (8, 12, {2: 24, 3: 7}),
    ],
)
def test_first_contender_is_the_best_of_the_complete_list(k, n, limits):
    random, names, served = Random(n), [f"F{number}" for number in range(n)], Counter()
    listed = dict(shortlists.find_shortlists(k, {n: limits}))[n]
    for _ in range(60):
        q, pairs = random.choice(list(limits)), random_pairs(random, n)
        layout = first_to_serve(algebra.graph_of(pairs, n), listed[q], k, Clock(60))
        served[layout is not None] += 1
        try:
            require = [(names[a], names[b]) for a, b in pairs]
            best = bf.design(names, runs=2**k, block_size=2**q, require=require, time_limit=60)
        except bf.NoDesignExists:
            assert layout is None
            continue
        assert best.proven
        assert (layout is None) == (comb(n, 2) - best.n_estimable > limits[q])
        if layout:
            assert algebra.ranking_key(layout) == algebra.ranking_key(best._fraction.layout)
            assert {tuple(sorted(pair)) for pair in pairs} <= slow.estimable(*layout)
    assert served[True] >= 10 and served[False]


def test_shards_and_other_limits_change_nothing(monkeypatch):
    limits = {12: {2: 25, 3: 13, 7: 12}}
    whole = dict(shortlists.find_shortlists(7, limits))[12]
    monkeypatch.setattr(shortlists, "_DESIGNS_PER_SHARD", 37)
    monkeypatch.setattr(shortlists, "_FRACTIONS_PER_SHARD", 3)
    with ThreadPoolExecutor(2) as pool:
        sharded = dict(shortlists.find_shortlists(7, {**limits, 14: {2: 40, 7: 30}}, pool.map))[12]
    assert all(batch.n_designs for batch in whole.values())
    assert {q: layouts_of(batch) for q, batch in sharded.items()} == {q: layouts_of(b) for q, b in whole.items()}


def test_no_proof_once_time_has_run_out():
    listed = dict(shortlists.find_shortlists(6, {8: {3: 6}}))[8][3]
    graph = algebra.graph_of([(0, 1)], 8)
    assert first_to_serve(graph, listed, 6, Clock(60))
    assert first_to_serve(graph, listed, 6, Clock(0)) is None
