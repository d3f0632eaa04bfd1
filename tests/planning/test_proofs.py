"""The shipped shortlists, and the proofs at 256 runs that rest on them."""

from concurrent.futures import ThreadPoolExecutor
from itertools import combinations, pairwise, product
from math import comb
from random import Random

import numpy as np
import pytest
from sheets import assert_sound

import blockfactorial as bf
from blockfactorial._tables.parts import SHORTLIST
from blockfactorial._tables.store import open_catalogue
from blockfactorial._tables.supplements import Shortlist, make_shortlists, plan_shortlists, shortlist_faults
from blockfactorial.search.regular import algebra
from blockfactorial.search.regular.algebra import Layout
from blockfactorial.search.regular.shortlists import find_shortlists


def shipped(n):
    catalogue = open_catalogue()
    supplement = catalogue.supplements[SHORTLIST, 8, n]
    return supplement, catalogue.supplement_table(supplement, Shortlist)


def design(n, block_size, pairs, **options):
    names = [f"F{number}" for number in range(n)]
    require = [(names[a], names[b]) for a, b in pairs]
    return bf.design(names, runs=256, block_size=block_size, require=require, **options), require


def star(leaves):
    return [(0, leaf) for leaf in range(1, leaves + 1)]


def ranks(designs):
    layouts = map(Layout, designs.points.tolist(), designs.columns.tolist())
    return list(map(algebra.ranking_key, layouts))


@pytest.mark.parametrize("n", range(15, 21))
@pytest.mark.parametrize("block_size", [4, 8, 16, 32])
def test_sparse_requests_are_proven(n, block_size):
    random = Random(n * block_size)
    graphs = [
        star(14),
        list(pairwise(range(15))),
        list(product(range(2), range(2, 9))),
        list(product(range(3), range(3, 7))),
        list(combinations(range(3 if block_size == 4 else 5), 2)),
        [(a, a + 1) for a in range(0, n - 1, 2)],
        random.sample(list(combinations(range(n), 2)), 5),
    ]
    for pairs in graphs:
        found, require = design(n, block_size, pairs)
        assert found.proven
    assert_sound(found, require)


@pytest.mark.parametrize(("n", "profile"), [(15, (7, 7, 1)), (16, (7, 7, 2)), (17, (7, 7, 3))])
def test_a_star_reaches_the_colouring_bound(n, profile):
    """The centre's group holds no leaf, so no design can do better than these groups with nothing aliased."""
    found, require = design(n, 4, star(14))
    assert found.proven
    assert found.n_estimable == algebra.pairs_between(profile)
    assert_sound(found, require)


def test_no_proof_is_claimed_past_the_limit():
    supplement, _ = shipped(18)
    found, require = design(18, 4, star(17), time_limit=3)
    assert comb(18, 2) - found.n_estimable > supplement.bounds[0]
    assert not found.proven
    assert_sound(found, require)


@pytest.mark.parametrize(("n", "q", "limit"), [(18, 2, 55), (20, 2, 75), (20, 3, 45), (22, 8, 62)])
def test_shipped_lists_begin_as_a_fresh_search_does(n, q, limit):
    listed = shipped(n)[1].designs(q)
    fresh = dict(find_shortlists(8, {n: {q: limit}}))[n][q]
    assert fresh.n_designs > 1
    assert ranks(listed.take(listed.loss <= limit)) == ranks(fresh)


def test_shipped_supplements_are_the_planned_ones():
    planned = plan_shortlists(8, 64)
    assert [shipped(supplement.n)[0] for supplement in planned] == planned
    assert plan_shortlists(8, 14) == plan_shortlists(7, 64) == []


@pytest.mark.parametrize(
    ("field", "change", "fault"),
    [
        ("n_estimable", lambda values: values - 1, "wrong number of estimable"),
        ("x_columns", lambda values: np.roll(values, 1, axis=1), "wrong X"),
        ("block_size", lambda values: values * 2, "wrong X"),
        ("points", lambda values: np.where(np.arange(15) == 14, 3, values), "wrong fraction"),
    ],
)
def test_faults_are_found(field, change, fault):
    supplement, table = shipped(15)
    assert list(shortlist_faults(supplement, table)) == []
    assert fault in next(shortlist_faults(supplement, table._replace(**{field: change(getattr(table, field))})))


def test_designs_out_of_order_are_found():
    supplement, table = shipped(15)
    assert list(shortlist_faults(supplement, Shortlist._make(field[::-1] for field in table))) == [
        "the designs are out of order"
    ]


def test_a_supplement_with_lower_limits_is_a_part_of_the_shipped_one():
    supplement, table = shipped(18)
    limits = (50, 24, 20, 20, 20, 20, 20)
    with ThreadPoolExecutor(1) as pool:
        [(_, fresh)] = make_shortlists([supplement._replace(bounds=limits)], pool)
    assert len(set(fresh.block_size)) > 4
    for q, limit in enumerate(limits, 2):
        listed = table.designs(q)
        assert ranks(fresh.designs(q)) == ranks(listed.take(listed.loss <= limit))
