"""The assessment against plain least squares, and its algebra against its own listed runs."""

from dataclasses import replace
from random import Random

import least_squares as slow
import numpy as np
import pandas as pd
import pytest

import blockfactorial as bf
from blockfactorial._model.assessment import assess
from blockfactorial._model.factors import Factors
from blockfactorial._model.plan import Plan
from blockfactorial._model.request import Grouping, Rules
from blockfactorial._model.run_sheet import make_sheet
from blockfactorial._model.runs import Runs, unit_labels

STRUCTURES = {
    "blocks": [Grouping("Day", 4)],
    "crossed": [Grouping("Day", 3), Grouping("Oven", 4)],
    "crossed in blocks": [Grouping("Rep", 2), Grouping("Row", 2, (0,)), Grouping("Col", 3, (0,))],
    "split": [Grouping("Lot", 8, held=(0,))],
    "split in blocks": [Grouping("Rep", 2), Grouping("Lot", 5, (0,), (0,))],
    "split twice": [Grouping("Lot", 6, held=(0,)), Grouping("Tray", 2, (0,), (0, 1))],
    "strips": [Grouping("Lot", 5, held=(0,)), Grouping("Tray", 4, held=(1,))],
}


def random_plan(random, groupings):
    while True:
        n_levels = random.choice([2, 2, 3], 4).tolist()
        strata = unit_labels(groupings, random.integers(2, 5, np.prod([one.count for one in groupings])))
        numbers = random.integers(0, n_levels, (len(strata[0].labels), 4))
        for stratum in reversed(strata):
            for factor in stratum.held:
                numbers[:, factor] = random.integers(0, n_levels[factor], stratum.n_units)[stratum.labels]
        if [len(set(column)) for column in numbers.T] == n_levels:
            factors = Factors(tuple("ABCD"), tuple(tuple(range(count)) for count in n_levels))
            return Plan(factors, Runs.of_level_numbers(numbers, strata, n_levels), variance_ratio=2.5)


@pytest.mark.parametrize("kind", STRUCTURES)
def test_any_table_against_least_squares(kind):
    random = np.random.default_rng(len(kind))
    every, units = ([one.name for one in STRUCTURES[kind] if one.held or not only] for only in (False, True))
    blocks = [name for name in every if name not in units]
    if kind == "strips":  # their cells are random units too
        every, units = [*every, "Lot:Tray"], [*units, "Lot:Tray"]
    inside = {"Lot": ["Tray"] if kind == "split twice" else ["Lot:Tray"], "Tray": ["Lot:Tray"]}
    for _ in range(8):
        plan = random_plan(random, STRUCTURES[kind])
        sheet, found, terms = pd.DataFrame(make_sheet(plan, 1).columns), assess(plan), slow.two_factor_model("ABCD")
        sheet["Lot:Tray"] = sheet.block
        assert found.error_df == len(sheet) - slow.rank(sheet, terms, every)
        efficiency = {plan.factors.names_in(term): value for term, value in found.efficiency.items()}
        within = slow.efficiencies(sheet, terms, every)
        assert {term: efficiency[term] for term in within} == pytest.approx(within)
        assert set(efficiency) <= set(slow.efficiencies(sheet, terms, blocks))
        ranked = list(map(plan.factors.names_in, found.ranked))
        beside = [] if found.missing else [term for term in terms if term not in ranked]
        assert found.d_efficiency == pytest.approx(slow.d_efficiency(sheet, ranked, blocks, units, 2.5, beside))
        for name in units:
            outer = [other for other in every if other != name and other not in inside.get(name, ())]
            assert found.strata_df[name] == slow.rank(sheet, terms, [*outer, name]) - slow.rank(sheet, terms, outer)


def test_the_algebra_agrees_with_the_listed_runs():
    random, n_found = Random(1), 0
    for _ in range(80):
        n = random.randint(3, 7)
        try:
            plan = bf.experiment(
                n,
                runs=2 ** random.randint(3, min(n, 5)),
                block_size=random.choice([2, 4, 8]),
                replicates=random.randint(1, 2),
                require=random.choice(["", "AB", "AC BC"]),
                resolution=random.choice([3, 4]),
                clear=random.random() < 0.5,
                hard_to_change=random.choice([(), (), "A", "A,B"]),
            )._plan
        except bf.NoDesignExists:
            continue
        n_found += 1
        fast, listed = assess(plan), assess(replace(plan, listed=plan.table, construction=None))
        for figure in ("model", "full", "assumed", "strata_df", "stratum_of", "estimable", "alias_sets", "efficiency"):
            assert getattr(fast, figure) == getattr(listed, figure), figure
        assert fast.d_efficiency == pytest.approx(listed.d_efficiency)
        assert plan.held_factors or fast.biases == listed.biases
    assert n_found > 30


def test_biases_of_a_plackett_burman_design():
    first = np.array([1, 1, -1, 1, 1, 1, -1, -1, -1, 1, -1])
    settings = np.array([*(np.roll(first, shift) for shift in range(11)), -np.ones(11, int)])[:, :5]
    plan = Plan(Factors(tuple("ABCDE"), ((-1, 1),) * 5), Runs(settings, np.zeros(12, bool)), rules=Rules(clear=False))
    found = assess(plan)
    assert (found.d_efficiency, found.error_df, found.worst_correlation, found.missing) == (1, 6, None, [])
    assert found.biases[0,] == pytest.approx(
        {(a, b): (settings[:, 0] * settings[:, a] * settings[:, b]).mean() for b in range(5) for a in range(1, b)}
    )
