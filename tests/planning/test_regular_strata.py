"""Regular plans with several groupings, judged from their runs and against brute force."""

import random
from itertools import combinations

import numpy as np
import pytest
import slow_strata as slow

from blockfactorial._model.factors import Factors
from blockfactorial._model.request import Fraction, Grouping, Rules
from blockfactorial._planning.regular.problems import RegularRequest
from blockfactorial._planning.regular.structured import solve_strata
from blockfactorial._planning.walk import Status
from blockfactorial._tables.store import open_catalogue
from blockfactorial.search.runtime.jit import Clock

# For each grouping, those that it is nested in.
SHAPES = {
    "A": [()],
    "A*B": [(), ()],
    "A/B": [(), (0,)],
    "A/B/C": [(), (0,), (0, 1)],
    "A*B*C": [(), (), ()],
    "A/(B*C)": [(), (0,), (0,)],
    "(A*B)/C": [(), (), (0, 1)],
    "(A/B)*C": [(), (0,), ()],
    "(A*B)/(C*D)": [(), (), (0, 1), (0, 1)],
    "(A/B)*(C/D)": [(), (0,), (), (2,)],
}


def structure(shape, counts, **held):
    """As (count, within, held) for each grouping; `held` has the factors of a grouping under its letter."""
    own = [held.get(letter, ()) for letter in "ABCD"]
    return [
        (count, within, tuple(sorted({a for other in (g, *within) for a in own[other]})))
        for g, (count, within) in enumerate(zip(counts, SHAPES[shape], strict=True))
    ]


def solved(n, groupings, runs_per_cell, required=(), resolution=4, clear=True, criterion="interactions", **more):
    """The outcome, and the figures of its runs."""
    factors = Factors(tuple(f"F{a}" for a in range(n)), ((-1, 1),) * n)
    rules = Rules(resolution, clear, criterion)
    request = RegularRequest(factors, tuple(required), fraction=more.get("fraction"), rules=rules)
    named = [Grouping("ABCD"[g], *grouping) for g, grouping in enumerate(groupings)]
    outcome = solve_strata(request, named, runs_per_cell, open_catalogue(), Clock(more.get("seconds", 100)))
    if outcome.runs is None:
        return outcome, None
    labels = [stratum.labels for stratum in outcome.runs.strata]
    assert np.array_equal(labels, slow.labels_of(groupings, runs_per_cell))
    key = slow.key_of_runs(outcome.runs.settings, labels, groupings, required, resolution, clear, criterion)
    assert key is not None
    return outcome, key


def random_request(dice):
    shape = dice.choice(list(SHAPES))
    size = dice.choice([3, 4, 4, 4, 5, 5])
    bits = [1] * len(SHAPES[shape]) + [0]
    for _ in range(size - sum(bits)):
        bits[dice.choice([-1, dice.randrange(len(bits))])] += 1
    n = dice.randint(3, 4 if size == 5 else 6)
    held = {}
    for factor in dice.sample(range(n), dice.choice([0, 0, 1, 2, 3])):
        held.setdefault(dice.choice("ABCD"[: len(bits) - 1]), []).append(factor)
    required = sorted(
        dice.sample(list(combinations(range(min(n, 4 if n < 6 else 3)), 2)), dice.choice([0, 0, 1, 2, 3]))
    )
    rules = dice.choice([3, 3, 4, 4, 5]), dice.random() < 0.5, dice.choice(["interactions", "aberration"])
    return n, structure(shape, [1 << bit for bit in bits[:-1]], **held), 1 << bits[-1], required, *rules


@pytest.mark.parametrize("seed", range(4))
def test_small_requests_against_brute_force(seed):
    dice, statuses = random.Random(seed), set()
    for _ in range(30):
        request = random_request(dice)
        outcome, key = solved(*request)
        assert key == slow.best_key(*request) and outcome.proven, request
        statuses.add(outcome.status)
    assert statuses == {Status.FOUND, Status.IMPOSSIBLE}


@pytest.mark.parametrize(
    ("n", "groupings", "runs_per_cell"),
    [
        (3, structure("A*B", (4, 4)), 1),  # two copies of the full factorial
        (3, structure("A/B", (2, 4), B=(0, 1)), 2),  # whole plots within replicates
        (5, structure("A*B", (4, 8)), 1),
        (5, structure("A/B", (2, 4)), 4),
        (5, structure("A/(B*C)", (2, 4, 4), B=(0, 1), C=(2, 3)), 1),  # a strip plot
        (5, structure("A/B", (4, 2), A=(0, 1), B=(2,)), 4),  # a split-split plot
        (5, structure("A", (8,), A=(0, 1, 2, 3)), 4),  # too few whole plots for the full factorial
    ],
)
def test_usual_structures_against_brute_force(n, groupings, runs_per_cell):
    outcome, key = solved(n, groupings, runs_per_cell)
    assert outcome.status is Status.FOUND and outcome.proven
    assert key == slow.best_key(n, groupings, runs_per_cell, (), 4, True, "interactions")


def test_replicate_blocks_each_hold_the_full_factorial():
    runs = solved(3, structure("A/B", (2, 4), B=(0, 1)), 2)[0].runs
    assert [len(np.unique(runs.settings[runs.strata[0].labels == unit], axis=0)) for unit in (0, 1)] == [8, 8]


def test_a_given_fraction_keeps_its_signs_and_moves_factors_only_to_gain():
    fraction = Fraction((1, 2, 4, 8, 16, 7), 0b100000)  # F = -ABC, with E in no word
    groupings = structure("A*B", (4, 4))
    kept, _ = solved(6, groupings, 4, [(0, 4)], fraction=fraction)
    assert kept.generators == fraction.points and kept.proven
    assert set(kept.runs.settings[:, [0, 1, 2, 5]].prod(axis=1)) == {-1}
    moved, _ = solved(6, groupings, 2, [(0, 1)], fraction=fraction)
    assert sorted(moved.generators) == sorted(fraction.points) and "factors moved" in moved.source
    assert solved(6, groupings, 1, fraction=fraction)[0].status is Status.IMPOSSIBLE


def test_no_time_and_no_list_are_not_proofs():
    assert solved(7, structure("A*B", (8, 8)), 1, seconds=0)[0].status is Status.NOT_SETTLED
    assert solved(14, structure("A*B", (128, 128)), 1)[0].status is Status.NOT_SETTLED
