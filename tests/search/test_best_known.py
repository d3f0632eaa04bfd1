"""The search for large fractions, and the shipped results beside those that FrF2 lists."""

from random import Random

import numpy as np
import pytest
import sheets
import slow

import blockfactorial as bf
from blockfactorial._planning.regular import solver
from blockfactorial._planning.regular.problems import UNSETTLED
from blockfactorial._tables import supplements
from blockfactorial._tables.parts import BEST_KNOWN
from blockfactorial._tables.store import open_catalogue
from blockfactorial.search.regular.fractions import best_known, orbits
from blockfactorial.search.regular.fractions.neighbours import ADD, DROP, LEAST_ABERRATION, best_neighbours


def plain_figures(points):
    """Words of lengths 3 to 5, and clear interactions."""
    return slow.word_pattern(points, 5)[2:], len(slow.estimable(points, points))


@pytest.mark.parametrize("step", [ADD, DROP])
@pytest.mark.parametrize("seed", range(4))
def test_neighbours_have_the_figures_that_counting_gives(step, seed):
    random = Random(seed)
    points = [1, 2, 4, 8, 16, *random.sample([vector for vector in range(32) if vector.bit_count() > 1], 4)]
    if step == ADD:
        moved = {point: [*points, point] for point in range(1, 32) if point not in points}
    else:
        moved = {point: [other for other in points if other != point] for point in points}
    expected = {point: plain_figures(rest) for point, rest in moved.items() if len(slow.closure(rest)) == 32}
    found = best_neighbours(np.array([points]), 5, step, LEAST_ABERRATION, 32)
    figures = [(tuple(key[1:4]), -key[-2]) for key in found.key.tolist()]
    assert figures == [expected[point] for point in found.point.tolist()]
    assert set(figures) == set(expected.values())
    assert figures[0][0] == min(words for words, _ in expected.values())


@pytest.mark.parametrize("order", [3, 5, 7])
def test_unions_of_orbits_are_what_they_claim(order):
    for moduli in orbits.maps_of_order(order, 6):
        symmetry = orbits.symmetry_of(moduli)
        image = symmetry.image.tolist()
        assert all(image[a ^ b] == image[a] ^ image[b] for a in range(64) for b in (1, 2, 4, 8, 16, 32))
        for vectors in orbits.sets_with_distinct_sums(symmetry, trials=20, keep=2):
            assert {image[vector] for vector in vectors} == set(vectors)
            assert not any(slow.word_pattern([vector ^ vectors[0] for vector in vectors[1:]], 4))
        for points in orbits.fractions_with_few_words(symmetry, trials=5, most_factors=14):
            assert {image[point] for point in points} == set(points)
            assert slow.is_resolution_iv(points)


@pytest.mark.parametrize(("k", "most_factors"), [(5, 31), (6, 32), (7, 24)])
def test_the_search_finds_the_best_of_the_complete_lists(k, most_factors):
    found = best_known.search(k)
    for n in range(k + 1, most_factors + 1):
        ours = supplements.tabulate(found[n], k)
        listed = bf.fractions(1 << k, n, limit=1).iloc[0]
        words = bf.design(n, generators=ours.added[0].tolist(), resolution=3).word_counts
        assert tuple(words.get(length, 0) for length in range(3, n + 1)) == listed.word_length_pattern
        if 2 * n <= 1 << k:
            assert ours.n_clear[ours.words_3 == 0].max() == bf.design(n, runs=1 << k).n_estimable


def test_design_meets_every_fraction_that_frf2_lists():
    rows, beaten = sheets.reference("large_fractions.csv"), 0
    for row in rows:
        n, runs = int(row["n_factors"]), int(row["runs"])
        theirs = [int(row[f"words_{length}"]) for length in (4, 5, 6)]
        least = bf.design(n, runs=runs, criterion="aberration", time_limit=1)
        ours = sheets.word_counts(least.run_sheet(1), least.factors)
        assert least.resolution >= 4 and ours <= theirs, row
        assert bf.design(n, runs=runs, time_limit=1).n_estimable >= int(row["n_clear"]), row
        beaten += ours < theirs
    assert len(rows) == 215
    assert beaten >= 55


@pytest.mark.parametrize(("n", "runs"), [(17, 256), (23, 512), (33, 1024), (47, 2048), (64, 4096)])
def test_the_most_factors_known_at_resolution_v(n, runs):
    found = bf.design(n, require="all")
    assert (found.runs, found.resolution) == (runs, 5)


def test_only_a_proof_gives_proven():
    half = bf.design(12, runs=2048)
    assert (half.word_counts, half.proven) == ({12: 1}, True)
    known = bf.design(40, runs=1024, criterion="aberration")
    assert not known.proven
    assert "best known" in known.source


@pytest.mark.parametrize(("limit", "searches"), [(10, 0), (11, 1)])
def test_a_longer_limit_searches_on_from_the_best_known(limit, searches, monkeypatch):
    efforts = []
    monkeypatch.setattr(solver, "search_directly", lambda _p, _c, effort, *_: efforts.append(effort) or UNSETTLED)
    assert bf.design(45, runs=1024, time_limit=limit).n_estimable >= 850
    assert len(efforts) == searches


def test_a_blocked_request_starts_from_a_known_fraction():
    found = bf.design(33, runs=1024, block_size=256, require="all")
    assert found.resolution == 5
    sheets.assert_sound(found)


@pytest.mark.parametrize(
    ("field", "change", "fault"),
    [
        ("n_clear", lambda values: values + 1, "not as described"),
        ("added", lambda values: values[::-1], "out of order"),
        ("added", lambda values: np.full_like(values, 7), "not one of resolution III"),
    ],
)
def test_faults_are_found(field, change, fault):
    catalogue = open_catalogue()
    supplement = catalogue.supplements[BEST_KNOWN, 9, 30]
    table = catalogue.supplement_table(supplement, supplements.SupplementTable)
    assert list(supplements.fraction_faults(supplement, table)) == []
    assert fault in next(
        supplements.fraction_faults(supplement, table._replace(**{field: change(getattr(table, field))}))
    )
