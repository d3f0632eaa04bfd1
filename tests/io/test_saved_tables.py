import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import blockfactorial as bf
from blockfactorial._model.factors import CATEGORICAL, Factors
from blockfactorial._model.plan import Plan, Quality
from blockfactorial._model.request import Grouping, Rules
from blockfactorial._model.runs import Runs, unit_labels
from blockfactorial._saved.saved_plans import design_from, read_record, to_json
from blockfactorial.search.tables.terms import Term

STORED = Path(__file__).parents[1] / "stored"


def table_plan():
    strata = unit_labels([Grouping("Week", 2), Grouping("Lot", 3, (0,), (0,))], 4)
    numbers = np.array([(lot % 3, run % 2, run // 2) for lot in range(6) for run in range(4)])
    return Plan(
        Factors(("S", "Heat", "C"), (("N", "S", "W"), (150, 180), (1, 2)), (None, 160, CATEGORICAL), ("", "°C", "")),
        Runs.of_level_numbers(numbers, strata, (3, 2, 2)),
        required=(Term.of(0, 1, 2),),
        preferences=((Term.of(0, 1), "kept"),),
        rules=Rules(clear=False, hard_to_change=(0,)),
        excluded=(((0, 2), (1, 0)),),
        variance_ratio=2.0,
        quality=Quality(False, "search", 0.9, True),
    )


def test_a_table_of_runs_comes_back_whole():
    assert read_record(to_json(table_plan(), {"seed": 4})) == (table_plan(), {"seed": 4})
    with pytest.raises(ValueError, match=r"Experiment\.load"):
        design_from(to_json(table_plan()))


def test_a_regular_plan_takes_the_newer_format_only_if_it_must():
    plan = bf.experiment(4, runs=16)._plan
    with_triple = replace(plan, required=(Term.of(0, 1, 2),))
    assert [json.loads(to_json(one))["experiment"]["format_version"] for one in (plan, with_triple)] == [1, 2]
    assert read_record(to_json(with_triple))[0] == with_triple


def test_an_edited_run_is_noticed():
    with pytest.raises(ValueError, match="runs were changed"):
        read_record(to_json(table_plan()).replace('"settings": [[0, -1', '"settings": [[0, 1'))


def damaged(body, value):
    """The body with each of its values replaced in turn."""
    for key in list(body) if isinstance(body, dict) else range(min(len(body), 2)) if isinstance(body, list) else ():
        kept, body[key] = body[key], value
        yield
        body[key] = kept
        yield from damaged(kept, value)


@pytest.mark.parametrize("value", [10**400, 1e999, None, "x", [[]]], ids=lambda value: type(value).__name__)
def test_any_damage_is_bad_input(value):
    follow_up = bf.augment(bf.design({"A": (1, 2), "B": (3, 4), "C": (5, 6)}, resolution=3).run_sheet(1))._plan
    for plan in (table_plan(), follow_up, bf.experiment(3, center_points=1, replicates=2)._plan):
        body, n_refused = json.loads(to_json(plan)), 0
        for _ in damaged(body, value):
            try:
                read_record(json.dumps(body))
            except ValueError as error:
                n_refused += 1
                assert str(error).endswith(("from a copy.", "Upgrade blockfactorial.", "Design.save."))
        assert n_refused > 10


@pytest.mark.parametrize("name", ["table-2.csv", "strata-2.csv", "regular-2.csv"])
def test_stored_plans_give_their_sheets(name, tmp_path):
    plan = bf.Experiment.load(STORED / f"{name}.json")
    plan.write_sheet(tmp_path / name, plan.run_sheet(5))
    assert (tmp_path / name).read_text() == (STORED / name).read_text()
