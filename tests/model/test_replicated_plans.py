"""Copies of a plan, each in blocks of its own."""

from dataclasses import replace

import numpy as np
import pytest

import blockfactorial as bf
from blockfactorial._model.factors import Factors
from blockfactorial._model.plan import Plan, one_replicate, replicated
from blockfactorial._model.request import Grouping
from blockfactorial._model.runs import Runs, unit_labels


@pytest.mark.parametrize("arguments", [{}, {"block_size": 4, "center_points": 2}, {"blocks": 2, "hard_to_change": "A"}])
def test_listed_copies_are_those_of_the_regular_plan(arguments):
    once, thrice = (bf.experiment(3, runs=8, replicates=count, **arguments)._plan for count in (1, 3))
    assert replicated(once, 3) == thrice
    listed = replicated(replace(once, listed=once.table, construction=None), 3)
    assert listed.table == thrice.table
    assert one_replicate(listed).table.settings.tolist() == once.table.settings.tolist()


def test_copies_have_new_units_of_every_stratum():
    strata = unit_labels([Grouping("Day", 2), Grouping("Oven", 3)], 2)
    runs = Runs.of_level_numbers(np.random.default_rng(0).integers(0, [2, 3], (12, 2)), strata, [2, 3])
    plan = Plan(Factors(("A", "B"), ((1, 2), (1, 2, 3))), runs)
    copies = replicated(plan, 4)
    assert [stratum.n_units for stratum in copies.table.strata] == [4, 8, 12]
    last = copies.table.chosen(slice(36, 48))
    assert last.grouped_by(last.strata[1:]) == runs
    assert (one_replicate(copies).table, one_replicate(plan)) == (last, plan)
    with pytest.raises(ValueError, match="the limit is"):
        replicated(plan, 10**9)
