"""Plans of every kind that a report must serve, built by hand so that no search is needed."""

from dataclasses import replace
from itertools import product

import numpy as np

from blockfactorial._model.centre_points import with_centre_points
from blockfactorial._model.factors import Factors
from blockfactorial._model.plan import Plan, Quality
from blockfactorial._model.request import Grouping, Rules
from blockfactorial._model.runs import Runs, unit_labels
from blockfactorial.search.tables.terms import Term

NEGLIGIBLE = Rules(clear=False)
STRUCTURES = {
    "unblocked": [],
    "unequal": [Grouping("block", 4)],
    "named": [Grouping("Lot", 5)],
    "crossed": [Grouping("Day", 4), Grouping("Machine", 6)],
    "nested": [Grouping("Week", 2), Grouping("Day", 4, (0,))],
    "crossed in blocks": [Grouping("Rep", 2), Grouping("Row", 2, (0,)), Grouping("Col", 3, (0,))],
    "nested across": [Grouping("Week", 2), Grouping("Day", 2, (0,)), Grouping("Oven", 3)],
    "whole plots": [Grouping("block", 6, held=(0,))],
    "split in blocks": [Grouping("Rep", 3), Grouping("Plot", 4, (0,), (0,))],
    "split twice": [Grouping("Lot", 6, held=(0,)), Grouping("Tray", 2, (0,), (0, 1))],
    "strips": [Grouping("Lot", 6, held=(0,)), Grouping("Tray", 4, held=(1,))],
}


def factors_with(n_levels, names="ABCDEFGHIJKLM"):
    levels = [(150, 180) if count == 2 else (5, 10, 40, 50)[:count] for count in n_levels]
    return Factors(tuple(names)[: len(n_levels)], tuple(levels))


def made_plan(kind, n_levels=(2, 2, 3, 2), names="ABCD", center_points=0, required=(), **request):
    """Balanced columns in a random order, in about 48 runs."""
    random, groupings = np.random.default_rng(len(kind)), STRUCTURES[kind]
    sizes = [12, 12, 11, 13] if kind == "unequal" else 48 // int(np.prod([one.count for one in groupings]))
    strata = unit_labels(groupings, sizes) if groupings else ()
    columns = []
    for factor, count in enumerate(n_levels):
        holders = [stratum.labels for stratum in strata if factor in stratum.held]
        units = holders[0] if holders else np.arange(len(strata[0].labels) if strata else 48)
        columns.append(random.permutation(np.arange(units.max() + 1) % count)[units])
    factors = factors_with(n_levels, names)
    runs = with_centre_points(Runs.of_level_numbers(np.column_stack(columns), strata, n_levels), factors, center_points)
    plan = Plan(factors, runs, center_points=center_points, quality=Quality(False, "a search", 0.98))
    return replace(plan, required=tuple(map(Term, required)), **request)


def plan_of(numbers, strata=(), **request):
    n_levels = (np.max(numbers, axis=0) + 1).tolist()
    return Plan(factors_with(n_levels), Runs.of_level_numbers(np.array(numbers), strata, n_levels), **request)


def plackett_burman(n_factors):
    first = [1, 1, 0, 1, 1, 1, 0, 0, 0, 1, 0]
    numbers = np.array([*(np.roll(first, shift) for shift in range(11)), [0] * 11])[:, :n_factors]
    return plan_of(numbers, rules=NEGLIGIBLE, quality=Quality(True, "a Hadamard matrix", 1.0))


def latin_square():
    """Four factors of three levels in nine runs."""
    return plan_of([(a, b, (a + b) % 3, (a + 2 * b) % 3) for a, b in product(range(3), repeat=2)], rules=NEGLIGIBLE)
