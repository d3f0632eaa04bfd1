"""The searches for varied blocks and for follow-ups, against brute force."""

import random
from itertools import combinations

import numpy as np
import pytest
import slow_replicates as slow

from blockfactorial.search.regular.algebra import Layout, graph_of, layout_from_rows
from blockfactorial.search.regular.blockings import all_blockings
from blockfactorial.search.regular.replicates import best_fold_over
from blockfactorial.search.regular.replicates.descent import search_locally
from blockfactorial.search.regular.replicates.menu import Menu, cost_of, least_cost, make_costs
from blockfactorial.search.regular.replicates.placing import search_exactly
from blockfactorial.search.regular.replicates.second_half import FirstHalf
from blockfactorial.search.runtime.jit import UNLIMITED, Clock

VARIED = [
    ((1, 2, 4), 1, 4),
    ((1, 2, 4, 8), 1, 3),
    ((1, 2, 4, 8), 2, 4),
    ((1, 2, 4, 8, 15), 1, 3),
    ((1, 2, 4, 8, 15), 2, 3),
    ((1, 2, 4, 8, 7), 1, 2),
    ((1, 2, 4, 8, 7), 2, 3),
    ((1, 2, 4, 8, 16, 7), 2, 2),
]


def some_pairs(dice, n, share):
    return [pair for pair in combinations(range(n), 2) if dice.random() < share]


def runs_and_blocks(layout, first_block=0):
    """The runs of a layout, with two in one block if they agree on every effect whose column of X is zero."""
    signs, n = slow.runs_of(layout.points), len(layout.points)
    rows = [
        [1 - 2 * (column >> row & 1) for column in layout.columns] for row in range(max(layout.columns).bit_length())
    ]
    principal = np.ones((1, n), int)
    for row in rows:
        principal = np.vstack([principal, principal * row])
    cosets = [min(map(tuple, (principal * run).tolist())) for run in signs]
    return signs, first_block + np.array([cosets.index(coset) for coset in cosets])


def measured(parts, required):
    signs, blocks = zip(*(runs_and_blocks(part, 1000 * number) for number, part in enumerate(parts)), strict=True)
    return slow.figures(slow.variances(np.vstack(signs), np.concatenate(blocks)), len(parts[0].points), required)


@pytest.mark.parametrize(("points", "q", "replicates"), VARIED)
def test_exact_and_local_searches_match_brute_force(points, q, replicates):
    n, dice = len(points), random.Random(len(points) + q)
    for share in (0, 0.2, 0.3, 0.5, 0.8, 1):
        required = some_pairs(dice, n, share)
        graph, costs = graph_of(required, n), make_costs(n, len(required), q, replicates)
        best, menu = slow.best_varied([points], q, replicates, required), Menu(points, q)
        exact = search_exactly(menu, graph, costs, costs.forbidden, Clock(100), UNLIMITED)
        assert exact.finished
        assert (measured(exact.parts, required) if exact.parts else None) == best
        if best:
            assert exact.cost == cost_of(exact.parts, graph, costs)
            assert exact.cost >= least_cost(n, q, menu.n_clear, len(required), 0, costs)
            local = search_locally([Layout(points, points)], graph, q, costs, exact.cost, Clock(100), 50_000_000)
            assert measured(local.parts, required) == best


def test_every_subspace_is_listed_once():
    for k, q in [(3, 1), (4, 2), (4, 4), (5, 3)]:
        points = [1 << bit for bit in range(k)]
        listed = [tuple(runs_and_blocks(layout_from_rows(points, rows))[1]) for rows in all_blockings(k, q).tolist()]
        assert sorted(listed) == [tuple(blocks) for blocks in slow.partitions(k, q)]


def judged(old_signs, old_blocks, new_signs, new_blocks, required, words):
    """The ranking of a follow-up by interactions, or None if it is not admissible; and the required that it frees."""
    n, block_size = old_signs.shape[1], (old_blocks == old_blocks[0]).sum()
    if block_size > 2 and not slow.within_blocks(new_signs, new_blocks).any(axis=0)[:n].all():
        return None, -1
    variance = slow.variances(np.vstack([old_signs, new_signs]), np.concatenate([old_blocks, new_blocks + 1000]))
    freed = sum(pair in variance for pair in required)
    if freed < len(required):
        return None, freed
    pairs = [effect for effect in variance if len(effect) == 2]
    asked = [*(effect for effect in variance if len(effect) == 1 and words[2] == 0), *required]
    asked_sum, pair_sum = (round(sum(map(variance.get, effects)), 9) for effects in (asked, pairs))
    return (*words[:3], asked_sum, -len(pairs), pair_sum, *words[3:]), freed


def random_first_half(dice):
    while True:
        k = dice.choice([2, 3, 3, 4, 4])
        others = [point for point in range(1, 1 << k) if point.bit_count() > 1]
        points = (*(1 << bit for bit in range(k)), *dice.sample(others, dice.randint(0, min(len(others), 7 - k))))
        q = dice.randint(1, k)
        layout = layout_from_rows(points, dice.choice(all_blockings(k, q).tolist()))
        if 0 not in layout.columns:
            required = some_pairs(dice, len(points), dice.choice([0, 0.1, 0.3, 0.6]))
            return FirstHalf((layout,), q, tuple(required))


@pytest.mark.parametrize("seed", range(40))
def test_follow_up_matches_brute_force_over_every_fold_and_blocking(seed):
    first = random_first_half(random.Random(seed))
    old = runs_and_blocks(first.replicates[0])
    verdicts = []
    for folded, blockings in slow.second_halves(old[0], first.q):
        words = [*slow.word_counts(np.vstack([old[0], folded])), 0]
        verdicts += [judged(*old, folded, blocks, first.required, words) for blocks in blockings]
    best = min((key for key, _ in verdicts if key), default=None)

    found = best_fold_over.best_follow_up(first, Clock(100))
    assert found.proven
    if best is None:
        assert found.layout is None and found.fewest_given_up
        assert len(first.required) - len(found.give_up) == max(freed for _, freed in verdicts)
        rest = tuple(pair for pair in first.required if pair not in found.give_up)
        assert best_fold_over.best_follow_up(first._replace(required=rest), Clock(100)).layout
    else:
        signs, blocks = runs_and_blocks(found.layout)
        folded = signs * [1 - 2 * (found.fold >> factor & 1) for factor in range(signs.shape[1])]
        words = [*slow.word_counts(np.vstack([old[0], folded])), 0]
        assert judged(*old, folded, blocks, first.required, words)[0] == best


def test_follow_up_beyond_the_lists_reaches_the_best_but_does_not_claim_it(monkeypatch):
    points = (1, 2, 4, 8, 16, 7, 11, 19, 29, 30)
    first = FirstHalf((layout_from_rows(points, [31, 3, 12]),), 3)
    exact = best_fold_over.best_follow_up(first, Clock(100))
    monkeypatch.setattr(best_fold_over, "_MOST_BLOCKINGS", 0)
    monkeypatch.setattr(best_fold_over, "_MOST_FOLD_CELLS", 1)
    monkeypatch.setattr(best_fold_over, "_FOLD_CELLS_AT_ONCE", 400)
    local = best_fold_over.best_follow_up(first, Clock(100))

    def n_estimable(found):
        old, (signs, blocks) = runs_and_blocks(first.replicates[0]), runs_and_blocks(found.layout, 1000)
        folded = signs * [1 - 2 * (found.fold >> factor & 1) for factor in range(len(points))]
        return len(slow.variances(np.vstack([old[0], folded]), np.concatenate([old[1], blocks])))

    assert exact.proven and not local.proven
    assert n_estimable(local) == n_estimable(exact)
