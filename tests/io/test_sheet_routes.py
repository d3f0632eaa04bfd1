"""A plan travels with its sheet, and every route reads the same."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from small_sheets import read, said

import blockfactorial as bf
from blockfactorial._model.observed import Topic

REAL = {"Heat": (150, 180), "Gas": ("neon", "argon"), "Grit": (140, 80), "Time": (10, 30)}
MIXED = {"Supplier": ["West", "North", "South"], "Dose": [1, 2, 3], "Heat": (150, 180)}
PLANS = {
    "split plot": lambda: bf.experiment(REAL, runs=16, block_size=4, hard_to_change="Gas", center_points=1),
    "not clear": lambda: bf.experiment(6, require="A:*", clear=False),
    "follow-up": lambda: bf.augment(bf.design(5, hard_to_change="A B")),
    "any size": lambda: bf.experiment(REAL, block_size=[6, 5, 7], exclude=[{"Heat": 180, "Grit": 80, "Time": 30}]),
    "levels": lambda: bf.experiment(MIXED, runs=18, blocks=3, clear=False, require="Dose:Heat"),
    "crossed": lambda: bf.experiment(REAL, blocks="Day=4 * Machine=4", clear=False),
    "nested plots": lambda: bf.experiment(REAL, blocks="Rep=2 / Plot=4", hard_to_change="Plot: Gas", variance_ratio=3),
    "strips": lambda: bf.experiment(REAL, blocks="Lot=4 * Tray=4", hard_to_change="Lot: Heat; Tray: Gas", clear=False),
}


def same_groups(first, second):
    return (pd.factorize(first)[0] == pd.factorize(second)[0]).all()


@pytest.mark.parametrize("kind", PLANS)
def test_every_route_gives_the_plan(kind, tmp_path):
    experiment = PLANS[kind]()
    frame = experiment.run_sheet(5).assign(y=lambda sheet: np.sin(sheet.run))
    for name in ("s.csv", "s.xlsx"):
        experiment.write_sheet(tmp_path / name, frame)
    frame.to_parquet(tmp_path / "s.parquet")
    frame.to_csv(tmp_path / "alone.csv", index=False)
    first, *others = [
        read(frame),
        *(read(tmp_path / name) for name in ("s.csv", "s.xlsx")),
        read(pd.read_parquet(tmp_path / "s.parquet")),
        read(pickle.loads(pickle.dumps(frame))),
        read(pd.concat([frame[:5], frame[5:]])),
        *(read(tmp_path / "alone.csv", design=design) for design in (experiment, tmp_path / "s.csv.json")),
    ]
    assert [(sheet.plan, sheet.roles, sheet.warnings) for sheet in others] == [(first.plan, first.roles, ())] * 7

    found, plan = first.plan, experiment._plan
    assert (found.factors, found.kept, found.excluded) == (plan.factors, plan.kept, plan.excluded)
    assert (found.rules.clear, found.variance_ratio) == (plan.rules.clear, plan.variance_ratio)
    planned = plan.table.chosen(frame.std_order.to_numpy() - 1)
    assert found.table.settings.tolist() == planned.settings.tolist()
    assert [(own.name, own.held) for own in found.table.strata] == [(own.name, own.held) for own in planned.strata]
    assert all(
        same_groups(*(each.labels for each in pair)) for pair in zip(found.table.strata, planned.strata, strict=True)
    )


def test_a_table_keeps_its_plan_through_sorting_and_filtering():
    frame = PLANS["split plot"]().run_sheet(1)
    assert (bf.check(frame).ok, bf.check(frame).hard_to_change) == (True, ("Gas",))
    assert {key: frame.attrs[key] for key in ("seed", "coded")} == {"seed": 1, "coded": False}
    assert json.loads(json.loads(json.dumps(frame.attrs))["blockfactorial"]["saved"])["sheet"]["seed"] == 1
    sheet = read(frame.assign(y=frame.run * 1.5).sort_values("Heat").query("run != 3"))
    assert (sheet.hard_to_change, [notice.topic for notice in sheet.notices]) == ((1,), [Topic.EDIT])


def test_a_design_serves_the_sheets_of_its_replicates():
    design = bf.design(REAL, runs=16, block_size=8, require="Heat:Gas")
    frame = design.run_sheet(2, replicates=3, center_points=2)
    bare = pd.DataFrame(frame.to_dict())
    for sheet in (frame, bare, bare.drop(columns=["run", "std_order"])):
        assert (read(sheet, design=design).plan, read(sheet, design=design).warnings) == (read(frame).plan, ())


def test_a_design_that_does_not_fit_is_refused():
    frame = bf.design(REAL, runs=16).run_sheet(1)
    with pytest.raises(ValueError, match=r"does not fit the sheet\. It describes another experiment"):
        bf.check(frame, design=bf.design(5))
    with pytest.raises(ValueError, match="Give design as a Design"):
        bf.check(frame, design=3)


def test_the_request_follows_the_factors_that_are_named():
    frame = PLANS["any size"]().run_sheet(1)
    plan = read(frame, {"Time": (10, 30), "Grit": (80, 140), "Gas": REAL["Gas"], "Heat": (150, 180)}).plan
    assert plan.excluded == (((0, 1), (1, -1), (3, 1)),)
    assert read(PLANS["not clear"]().run_sheet(1), "F A B").plan.required == ((1, 2), (0, 1))


def test_units_come_from_the_design(tmp_path):
    (tmp_path / "f.csv").write_text("Factor,Low,High,Units\nHeat,150,180,°C\nTime,10,30,min\n", encoding="utf-8")
    frame = bf.experiment(tmp_path / "f.csv", runs=4).run_sheet(1)
    assert (read(frame).factors.names, read(frame).factors.units) == (("Heat", "Time"), ("°C", "min"))


@pytest.mark.parametrize("kind", ["crossed", "nested plots", "strips"])
def test_our_named_units_are_found_without_the_design(kind):
    frame = PLANS[kind]().run_sheet(1)
    with_design, alone = (read(sheet).plan.table.strata for sheet in (frame, frame.to_csv(index=False)))
    assert [(own.name, own.held) for own in alone][:2] == [(own.name, own.held) for own in with_design][:2]


def test_edits_of_named_units():
    frame = PLANS["crossed"]().run_sheet(1)
    assert "run 1 is now in Day 3" in said(read(frame.assign(Day=[3, *frame.Day[1:]])))
    lost = read(frame.drop(columns="Day"))
    assert ("lost its Day column" in said(lost), lost.plan) == (True, read(frame).plan)


@pytest.mark.parametrize(
    ("columns", "key"), [(list(REAL), "Heat"), (["run", "block", "std_order", "Heat"], "std_order")]
)
def test_a_half_sorted_sheet_is_named(columns, key):
    design = bf.design(REAL, runs=16, block_size=8)
    frame = design.run_sheet(1)
    for heading in columns:
        frame[heading] = design.run_sheet(1).sort_values(key)[heading].to_numpy()
    assert "half sorted" in said(read(frame))
    with pytest.raises(ValueError, match="half sorted"):
        read(frame, design=design)


def test_a_rerun_alone_in_its_block_is_named():
    frame = bf.design(REAL, runs=16, block_size=8).run_sheet(1)
    longer = pd.concat([frame, frame[2:3].assign(run=17, block=3)])
    for sheet in (longer, longer.to_csv(index=False)):
        assert "Run 17 is alone in its block" in said(read(sheet))


def test_every_stage_of_a_split_plot_is_kept():
    twice = bf.augment(PLANS["follow-up"]().run_sheet(1), runs=8)
    stages = read(twice.run_sheet(1)).plan.table.strata[0]
    assert (stages.name, stages.n_units) == ("stage", 3)


def _bare(frame):
    return pd.DataFrame(frame.to_dict("list"))


def _strata(sheet):
    return [(stratum.n_units, stratum.held) for stratum in sheet.plan.table.strata]


@pytest.mark.parametrize("names", [("Lot", "Tray"), ("Oven", "Bath"), ("Load", "Batch")])
@pytest.mark.parametrize(("blocks", "size"), [("X=4 * Z=4", 2), ("X=4 / Z=2", 4), ("Rep=2 / (X=4 * Z=4)", 2)])
def test_two_groupings_that_hold_factors_show_their_structure(blocks, size, names):
    frame = bf.experiment(REAL, blocks=blocks, block_size=size, hard_to_change="X: Heat; Z: Gas").run_sheet(1)
    other = _bare(frame).drop(columns=["block", "std_order"]).rename(columns=dict(zip("XZ", names, strict=True)))
    sheet, planned = read(other), _strata(read(frame))
    assert (_strata(sheet)[: len(planned)], "taken to be grouped as" in said(sheet)) == (planned, True)
    if names[0] == "Lot":
        assert _strata(read(other[1:]))[: len(planned)] == planned


def test_own_units_are_found_with_a_cell_missing():
    frame = bf.experiment(REAL, blocks="X=4 / Z=2", block_size=4, hard_to_change="X: Heat; Z: Gas").run_sheet(1)
    assert _strata(read(_bare(frame[frame.block != 2]))) == [(4, (0,)), (7, (0, 1))]


def test_columns_that_were_sorted_with_the_results_are_named():
    frame = bf.design(6, runs=16).run_sheet(1).assign(y=lambda sheet: np.sin(sheet.run))
    frame[["E", "F", "y"]] = frame.sort_values("y")[["E", "F", "y"]].to_numpy()
    assert "half sorted: the settings of E and F" in said(read(frame))


@pytest.mark.parametrize(
    ("levels", "size"),
    [
        ({"Machine": list("PQR"), "Lot": [1, 2, 3], "Oven": [10, 20, 30]}, {}),
        ({"Day": [1, 2, 4, 8], "Load": [1, 2], "Operator": [1, 2, 3]}, {"runs": 14}),
        ({"Lot": [1, 2, 4, 8], "Load": [10, 20]}, {"center_points": 2}),
        ({"Day": list("PQR"), "Load": [10, 20]}, {"hard_to_change": "Day"}),
        ({"Oven": [10, 20, 30], "Speed": [1, 2, 3, 4, 5]}, {"runs": 20}),
        ({"Supplier": [1, 2], "Lot": list("PQRS"), "Oven": [10, 20]}, {"blocks": "Day=4 * Shelf=4"}),
    ],
)
def test_own_sheets_of_more_levels_need_no_design(levels, size):
    frame = bf.experiment(levels, clear=False, **size).run_sheet(1)
    sheet = read(_bare(frame))
    assert (_strata(sheet), sheet.centre.tolist()) == (_strata(read(frame)), read(frame).centre.tolist())
    assert sheet.factors.levels == tuple(map(tuple, levels.values()))
