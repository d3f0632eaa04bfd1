"""Each kernel against its plain version in slow.py."""

import math
from itertools import combinations, permutations, product
from random import Random

import networkx as nx
import numpy as np
import pytest
import slow

from blockfactorial.search.regular import algebra, blockings, scanner
from blockfactorial.search.regular.assignment import embedding, full_factorials, groupings
from blockfactorial.search.regular.assignment.full_factorials import best_columns
from blockfactorial.search.regular.direct_search import Dice, lifted, starting_points
from blockfactorial.search.regular.fractions import enumeration
from blockfactorial.search.regular.fractions.lists import full_factorial
from blockfactorial.search.runtime import jit
from blockfactorial.search.runtime.bits import as_words, hadamard


def forever():
    return jit.Clock(math.inf)


@pytest.mark.parametrize("k", range(1, 7))
def test_hadamard_transform(k):
    values = np.random.default_rng(k).integers(-9, 9, 2**k)
    expected = [sum(int(x) * (-1) ** bin(u & v).count("1") for v, x in enumerate(values)) for u in range(2**k)]
    hadamard(values)
    assert values.tolist() == expected


@pytest.mark.parametrize(("n", "k"), [(6, 5), (9, 5), (11, 6), (12, 4)])
def test_word_counts(n, k):
    vectors = Random(n).choices(range(1, 2**k), k=n)
    assert algebra.word_counts(vectors)[1:] == slow.word_pattern(vectors)


def test_word_counts_of_64_factors_do_not_overflow():
    counts = algebra.word_counts([v for v in range(128) if v.bit_count() % 2])
    assert sum(counts) == 2**57
    assert counts[4] == 64 * 63 * 62 // 24


def test_no_two_profiles_share_a_key():
    keys = [np.zeros(int(total == 0), np.int64) for total in range(65)]
    for size in range(1, 65):
        for total in range(size, 65):
            keys[total] = np.concatenate([keys[total], keys[total - size] + scanner.GROUP_KEYS[size]])
    assert len(np.unique(keys[64])) == len(keys[64]) == 1_741_630


@pytest.mark.parametrize(("k", "q"), [(3, 1), (4, 2), (5, 2), (5, 3), (4, 4)])
@pytest.mark.parametrize("n_constant", [0, 1, 2])
def test_each_blocking_is_visited_once_and_measured(k, q, n_constant):
    added = Random(k + q).sample([v for v in range(2**k) if v.bit_count() > 1], 2)  # often of resolution III
    points = [2**j for j in range(k)] + added
    n, visited = len(points), []
    visit, graph = blockings.new_visit(n, k, q), np.empty(n, np.int64)
    visit.points[:] = points
    assert blockings.load_fraction(visit) == len(slow.estimable(points, range(n)))
    for table in blockings.prefix_chunks(k, q):
        for _ in blockings.blockings(visit, table, n_constant):
            visited.append(frozenset(slow.closure(visit.rows.tolist())))
            columns = algebra.layout_from_rows(points, visit.rows.tolist()).columns
            blockings.estimability_graph(visit, graph)
            assert graph.tolist() == algebra.graph_of(slow.estimable(points, columns), n)
            assert blockings.count_estimable(visit) == len(slow.estimable(points, columns))
            constant = [factor for factor in range(n) if columns[factor] == 0]
            assert blockings.constant_factors(visit) == sum(2**factor for factor in constant)
            among = slow.estimable(points, range(n)) & set(combinations(constant, 2))
            assert blockings.count_clear_among(visit, blockings.constant_factors(visit)) == len(among)
    assert len(visited) == len(set(visited))
    assert set(visited) == {block for block in slow.subspaces(k, q) if slow.count_constant(points, block) == n_constant}
    assert blockings.count_candidates(k, q) == len(slow.distinct_blockings([2**j for j in range(k)], k, q))


def test_large_prefix_tables_are_whole():
    table = np.concatenate(list(blockings.prefix_chunks(10, 4)))
    assert len(np.unique(table, axis=0)) == len(table) == 788_035


@pytest.mark.parametrize(
    ("n", "k", "q"), [(6, 4, 1), (7, 5, 2), (8, 5, 3), (9, 6, 2), (10, 7, 2), (6, 4, 4), (7, 5, 3)]
)
def test_scanner_agrees_with_example_9(n, k, q):
    random = Random(n * q)
    fractions = sorted((slow.random_fraction(random, n, k) for _ in range(4)), key=slow.word_pattern)
    patterns = sorted(set(map(slow.word_pattern, fractions)))
    expected = {}
    for points in fractions:
        for columns in slow.distinct_blockings(points, k, q):
            key = slow.rank_key(points, columns)
            expected[slow.profile(columns)] = min(key, expected.get(slow.profile(columns), key))
    tiers = np.array([patterns.index(slow.word_pattern(points)) for points in fractions])
    halves = [scanner.best_blockings(np.array(fractions[at : at + 2]), tiers[at : at + 2], at, k, q) for at in (0, 2)]
    found = {}
    entries = scanner.merge_entries(halves, q)
    for fraction, rows, n_estimable in zip(entries.fraction, entries.rows.tolist(), entries.n_estimable, strict=True):
        layout = algebra.layout_from_rows(fractions[fraction], rows)
        found[slow.profile(layout.columns)] = slow.rank_key(*layout)
        assert n_estimable == len(slow.estimable(*layout))
    assert found == expected
    assert list(found.values()) == sorted(found.values())


def test_scanner_serves_64_factors():
    points = [2**j for j in range(8)] + [v for v in range(256) if v.bit_count() in (3, 7)][:56]
    expected = {}
    for columns in slow.example_9(points, 8, 2):
        profile = slow.profile(columns)
        expected[profile] = max(expected.get(profile, 0), len(slow.estimable(points, columns)))
    entries = scanner.best_blockings(np.array([points]), np.zeros(1, np.int64), 0, 8, 2)
    found = [slow.profile(algebra.layout_from_rows(points, rows).columns) for rows in entries.rows.tolist()]
    assert dict(zip(found, entries.n_estimable.tolist(), strict=True)) == expected


@pytest.mark.parametrize(("n", "k", "q"), [(7, 5, 2), (9, 6, 2), (11, 6, 2), (8, 5, 3), (11, 7, 2), (7, 5, 3)])
def test_inequivalent_groupings(n, k, q):
    points, classes = slow.random_fraction(Random(n + q), n, k), []
    for columns in slow.distinct_blockings(points, k, q):
        graph = nx.Graph(list(slow.estimable(points, columns)))
        if not any(p == slow.profile(columns) and nx.is_isomorphic(graph, g) for p, g in classes):
            classes.append((slow.profile(columns), graph))
    layouts = groupings.inequivalent_groupings(points, k, q, 1)
    found = [(slow.profile(layout.columns), len(slow.estimable(*layout))) for layout in layouts]
    assert sorted(found) == sorted((profile, len(graph.edges)) for profile, graph in classes)


@pytest.mark.parametrize("q", [2, 3])
def test_sketches_change_no_grouping(q, monkeypatch):
    points = [1, 2, 4, 8, 16, 32, 64, 7, 121]  # only four factors have an aliased interaction
    with_sketches = groupings.inequivalent_groupings(points, 7, q, 1)
    for room in (0, 5):
        monkeypatch.setattr(groupings, "_MOST_SKETCHES", room)
        assert groupings.inequivalent_groupings(points, 7, q, 1) == with_sketches
    assert len({slow.profile(layout.columns) for layout in with_sketches}) < len(with_sketches)


def test_groupings_do_not_depend_on_threads():
    points = slow.random_fraction(Random(1), 14, 9)
    assert groupings.inequivalent_groupings(points, 9, 3, 1) == groupings.inequivalent_groupings(points, 9, 3, 3)


@pytest.mark.parametrize(("n", "k"), [(5, 4), (6, 4), (6, 5), (7, 5), (8, 5)])
def test_enumeration_lists_each_class_once_in_order(n, k):
    points = full_factorial(k)
    for _ in range(k, n):
        batches = [
            enumeration.extend(points[i : i + 1], i, k, enumeration.Coverage.RESOLUTION_IV) for i in range(len(points))
        ]
        points = enumeration.merge(batches, points, k).grown(points)
    listed = points.tolist()
    assert list(map(slow.word_pattern, listed)) == sorted(map(slow.word_pattern, listed))
    for fraction in slow.all_fractions(n, k):
        alike = [other for other in listed if slow.word_pattern(other) == slow.word_pattern(fraction)]
        assert sum(slow.same_fraction(fraction, other, k) for other in alike) == 1


def test_equal_hashes_alone_merge_nothing():
    parents = full_factorial(5)
    children = enumeration.extend(parents, 0, 5, enumeration.Coverage.RESOLUTION_IV)
    blind = children._replace(
        hash=0 * children.hash, n_clear=0 * children.n_clear, word_counts=0 * children.word_counts
    )
    assert len(enumeration.merge([blind, blind], parents, 5).point) == 3


def test_isomorphism_test():
    random, answers = Random(2), []
    for _ in range(12):
        first, second = (slow.random_fraction(random, 8, 5) for _ in range(2))
        answers.append(slow.same_fraction(first, second, 5))
        assert enumeration.same_fraction(first, second, 5) == answers[-1]
    assert set(answers) == {True, False}


def symmetric_pairs(random, n):
    """Graphs full of twins and repeated components, which is where symmetry breaking can go wrong."""
    kinds = random.choices(range(random.randint(2, n)), k=n)
    joined = {pair: random.random() < 0.55 for pair in product(range(n), repeat=2)}
    return [(a, b) for a, b in combinations(range(n), 2) if joined[min(kinds[a], kinds[b]), max(kinds[a], kinds[b])]]


def test_embedding_compiled_and_interpreted():
    random, answers = Random(3), []
    for _ in range(2500):
        n = random.randint(3, 8)
        pairs = random.choice([symmetric_pairs(random, n), *(slow.random_pairs(random, n, m) for m in (n // 2 + 1, n))])
        host = random.choice([symmetric_pairs(random, n), slow.random_pairs(random, n, 2 * n)])
        answers.append(slow.embeds(pairs, host, n))
        pattern, graph = embedding.make_pattern(algebra.graph_of(pairs, n)), as_words(algebra.graph_of(host, n))
        images = []
        for runner in (jit.call, lambda kernel, *arguments: kernel(*arguments)):
            work = embedding.new_work(n)
            assert runner(embedding.embed, pattern, graph, work, jit.new_control()) == int(answers[-1])
            images.append(work.image.tolist())
        if answers[-1]:
            place = embedding.complete_mapping(images[0])
            assert images[0] == images[1]
            assert sorted(place) == list(range(n))
            assert {tuple(sorted((place[a], place[b]))) for a, b in pairs} <= set(host)
    assert 0.25 < np.mean(answers) < 0.75


def test_embedding_uses_the_64th_vertex():
    star = algebra.graph_of([(0, leaf) for leaf in range(1, 64)], 64)
    status, place = embedding.find_embedding(star, algebra.graph_of([(63, v) for v in range(63)], 64), forever())
    assert (status, place[0], sorted(place)) == (jit.FOUND, 63, list(range(64)))


def test_colouring():
    random = Random(4)
    for _ in range(250):
        n = random.randint(4, 7)
        n_colours, pairs = random.randint(2, 4), random.choice([symmetric_pairs, slow.random_pairs])(random, n)
        valid = (c for c in product(range(n_colours), repeat=n) if c[0] == 0 and all(c[a] != c[b] for a, b in pairs))
        reachable = set(map(slow.profile, valid))
        least = min((sum(size**2 for size in sizes) for sizes in reachable), default=None)
        graph = algebra.graph_of(pairs, n)
        found, exact = full_factorials.best_colourings(graph, n_colours, forever(), 10**6)
        assert exact
        assert full_factorials.is_colourable(graph, n_colours, forever()) == bool(reachable)
        assert {tuple(sorted(map(int.bit_count, c), reverse=True)) for c in found} == {
            sizes for sizes in reachable if sum(size**2 for size in sizes) == least
        }
        assert all(not (group >> a & group >> b & 1) for c in found for group in c for a, b in pairs)


@pytest.mark.parametrize(
    "sizes", [(1, 1, 1, 1), (2, 1, 1, 1, 1), (3, 2, 2, 1), (2, 2, 2, 1, 1, 1), (3, 2, 2, 1, 1, 1, 1)]
)
def test_columns_have_least_aberration(sizes):
    def pattern(columns):
        return slow.word_pattern([column for column, size in zip(columns, sizes, strict=True) for _ in range(size)], 5)

    choices = ((1, 2, *rest) for rest in permutations(range(3, 8), len(sizes) - 2))
    columns, exhaustive = best_columns(sizes, 3, forever())
    assert exhaustive
    assert len(slow.closure(columns)) == 8
    assert pattern(columns) == min(pattern(choice) for choice in choices if len(slow.closure(choice)) == 8)


def test_columns_give_up_when_time_has_run_out():
    assert best_columns([1] * 64, 16, jit.Clock(0)) == ([], False)
    assert len(best_columns([1] * 20, 6, jit.Clock(0))[0]) == 20


@pytest.mark.parametrize(("n", "k"), [(9, 5), (40, 7), (17, 8), (64, 8), (22, 9), (36, 11)])
def test_starting_points_have_resolution_iv(n, k):
    starts = starting_points(n, k, Dice())
    for _ in range(8):
        points = next(starts)
        assert (len(points), max(points) < 2**k, slow.is_resolution_iv(points)) == (n, True, True)


def test_lifting_loses_nothing():
    points = slow.random_fraction(Random(5), 9, 5)
    for columns in slow.distinct_blockings(points, 5, 3)[:5]:
        larger = lifted(algebra.Layout(points, columns), 7)
        assert len(slow.closure(larger.points)) == 128
        assert slow.estimable(*larger) >= slow.estimable(points, columns)
