"""What `Design`, `Experiment` and `Audit` say of one plan."""

import json
import pickle
from itertools import combinations

import numpy as np
import pytest

import blockfactorial as bf

SHARED = "factors levels runs blocks error_df estimable confounded aliased generators resolution preferences efficiency"
REGULAR = [
    (4, {"runs": 16, "block_size": 4}),
    (6, {"runs": 16, "block_size": 4, "prefer": "AB CD"}),
    (7, {"runs": 8, "resolution": 3}),
    (6, {"runs": 16, "require": "AB CE", "clear": False}),
    (5, {"runs": 16, "block_size": 4, "hard_to_change": "A, B"}),
    (5, {"generators": "E=-ABC", "block_size": 4}),
]


def product(sheet, names):
    return sheet[list(names)].prod(axis=1).to_numpy()


@pytest.mark.parametrize(("n", "arguments"), REGULAR)
def test_a_design_and_its_experiment_agree(n, arguments):
    design, plan = bf.design(n, **arguments), bf.experiment(n, **arguments)
    for name in SHARED.split():
        assert getattr(design, name) == getattr(plan, name), name
    assert design.to_latex() == plan.to_latex()
    assert sorted([*plan.estimable, *plan.confounded, *plan.aliased]) == list(combinations(plan.factors, 2))
    assert design != plan and plan.parts == (design,)


def varied():
    return bf.experiment(5, generators="E=-ABC", block_size=4, replicates=2, vary_blocks=True)


def folded():
    return bf.augment(bf.design(7, runs=8, resolution=3))


def crossed():
    return bf.experiment(6, runs=16, blocks="Day=2 * Machine=2")


@pytest.mark.parametrize("make", [varied, folded, crossed])
def test_generators_and_losses_are_those_of_the_whole_sheet(make):
    plan = make()
    sheet = plan.run_sheet(seed=1, coded=True)
    assert 2 ** (len(plan.factors) - len(plan.generators)) == len(sheet[list(plan.factors)].drop_duplicates())
    for generator in plan.generators:
        added, word = generator.split(" = ")
        assert set(product(sheet, added + word.lstrip("-"))) == {-1 if word.startswith("-") else 1}
    words = (word for length in range(1, 8) for word in combinations(plan.factors, length))
    assert plan.resolution == next(len(word) for word in words if len(set(product(sheet, word))) == 1)

    columns = {pair: product(sheet, pair) for pair in combinations(plan.factors, 2)}
    assert plan.aliased
    for pair in plan.aliased:
        assert sum(abs(columns[pair] @ other) == len(sheet) for other in columns.values()) > 1
    for pair in plan.confounded:
        assert all(np.ptp(columns[pair][sheet.block == block]) == 0 for block in sheet.block)
    assert len(plan.estimable) + len(plan.confounded) + len(plan.aliased) == len(columns)


def test_a_table_has_no_generators(tmp_path):
    plan = bf.experiment(4, runs=12, require="all")
    assert (plan.generators, plan.resolution, plan.confounded, plan.aliased) == (None, None, (), ())
    assert plan.preferences == {} and "4 factors in 12 runs" in plan.to_latex()
    plan.save(tmp_path / "plan.json")
    assert (tmp_path / "plan.json").read_text() == plan.to_json()
    assert json.loads(plan.to_json())["experiment"]["runs"] == 12


def test_a_design_has_power():
    assert bf.design(4, runs=16).power(2, 1).equals(bf.experiment(4, runs=16).power(2, 1))
    with pytest.raises(ValueError, match="error"):
        bf.design(5, runs=16).power(2, 1)


VIEWS = {
    "Design": lambda: bf.design(4, runs=16, block_size=4, require="AB"),
    "Experiment": lambda: bf.experiment(4, runs=16, block_size=4, require="AB"),
    "Audit": lambda: bf.check(VIEWS["Design"]().run_sheet()),
}


@pytest.mark.parametrize("kind", VIEWS)
def test_every_lookup_of_an_efficiency_takes_the_same_keys(kind):
    view = VIEWS[kind]()
    efficiency = view.efficiency
    for key in ("A", ("A",), "A:B", "B:A", ("A", "B"), ("B", "A")):
        assert key in efficiency and efficiency.get(key) == efficiency[key] == 1
    for key in (":".join(view.confounded[0]), "Z", 3):
        assert key not in efficiency and efficiency.get(key, "none") == "none"
        with pytest.raises(KeyError):
            efficiency[key]


@pytest.mark.parametrize("kind", VIEWS)
def test_a_view_is_a_value(kind):
    view = VIEWS[kind]()
    assert len({view, VIEWS[kind](), pickle.loads(pickle.dumps(view))}) == 1
    assert view not in (bf.design(4), bf.experiment(4), bf.check(bf.design(4).run_sheet()))
    with pytest.raises(AttributeError):
        view.runs = 8


def test_the_names_that_mean_something_else_in_an_audit():
    plan = bf.experiment(4, runs=8, require="AB", clear=False, center_points=2)
    audit = bf.check(plan.run_sheet(seed=1))
    assert (plan.runs, audit.runs) == (10, 8)
    assert (plan.estimable, audit.estimable) == ((), (("A", "B"),))
