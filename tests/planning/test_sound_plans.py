"""Plans that are worth their runs, judged from their sheets."""

import re

import least_squares as slow
import numpy as np
import pytest
from reference_problems import reference_rows
from sound_requests import arguments_of, verdict

from blockfactorial import NoDesignExists, augment, check, experiment, options
from blockfactorial._model.soundness import allowed_efficiencies, soundness

QUICK_ROWS = ("p13", "p16", "p19", "p25", "p28", "p37", "p40")
LEAN = {"A": (1, 2), "B": (1, 2), "C": (1, 2, 3, 4)}


def rows_of(plan):
    """The summary, with each row on one line."""
    rows = re.split(r"\n  (?=\S)", str(plan).partition("\n  --explain")[0])[1:]
    return dict(re.split("  +", " ".join(re.split(r"\n +", row)), maxsplit=1) for row in rows)


def least_efficiency(plan, terms=None):
    found = slow.efficiencies(plan.run_sheet(1), terms or slow.two_factor_model(plan.factors))
    return min(found[name,] for name in plan.factors)


def test_blocks_of_five_allow_a_two_level_factor_96_percent():
    plan = experiment(2, blocks=4, block_size=5, clear=False)._plan
    assert max(allowed_efficiencies(plan).values()) == pytest.approx(0.96)
    assert soundness(plan).is_sound and not soundness(plan).is_orthogonal


def test_an_excluded_corner_allows_two_thirds():
    plan = experiment(3, runs=12, exclude="A=1 & B=1")._plan
    assert np.allclose(list(allowed_efficiencies(plan).values()), 2 / 3)
    assert soundness(plan).is_sound


@pytest.mark.parametrize("row", [row for row in reference_rows("sound.csv") if row["id"] in QUICK_ROWS], ids=QUICK_ROWS)
def test_reference_requests(row):
    assert verdict(row, experiment(**arguments_of(row))).is_met


def test_the_fewest_runs_stay_if_they_are_sound():
    plan = experiment(5, block_size=6)
    assert plan.runs == 12 and least_efficiency(plan) == pytest.approx(5 / 6)
    label, statement = next(iter(rows_of(plan).items()))
    assert label == "Least efficient" and statement.endswith("at 83%")


def test_a_given_size_puts_precision_before_interactions():
    assert least_efficiency(experiment(8, runs=24)) == pytest.approx(1)


def test_the_plan_that_was_passed_over_is_named():
    plan = experiment(LEAN)
    assert plan.runs == 16 and least_efficiency(plan) == pytest.approx(1)
    assert rows_of(plan)["Fewer runs"].startswith("--runs 12 also works, with only 67% efficiency")


def test_the_warning_comes_first_and_its_changes_work():
    plan = experiment(LEAN, runs=12)
    rows = rows_of(plan)
    assert list(rows)[:2] == ["Warning", "Sounder plan"] and "67% efficient" in rows["Warning"]
    assert least_efficiency(plan) == pytest.approx(2 / 3) and rows["Quality"].startswith("not sound")
    runs = int(re.match(r"--runs (\d+)", rows["Sounder plan"])[1])
    assert soundness(experiment(LEAN, runs=runs)._plan).is_sound
    assumed = least_efficiency(experiment(LEAN, runs=12, clear=False), [(name,) for name in LEAN])
    assert f"--no-clear gives efficiencies of at least {assumed:.0%}" in rows["Sounder plan"]


def test_a_follow_up_gets_the_warning():
    sheet = experiment(6, runs=16).run_sheet(1).assign(y=np.arange(16.0))
    assert next(iter(rows_of(augment(sheet, runs=4, require="A:B", time_limit=1)))) == "Warning"


def test_the_best_split_plot_without_a_test_is_not_praised():
    plan = experiment(4, hard_to_change="A", blocks=2, runs=16)
    assert plan.proven and rows_of(plan)["Quality"].startswith("no test for a hard-to-change factor")


def test_d_efficiency_is_beside_the_interactions_that_are_partly_lost():
    plan = experiment({"A": (1, 2), "B": (1, 2, 3, 4), "C": (1, 2)}, blocks=5, block_size=3)
    model, sheet = slow.two_factor_model("ABC"), plan.run_sheet(1)
    assert plan.estimable == ()
    assert plan.d_efficiency == pytest.approx(slow.d_efficiency(sheet, model[:3], beside=model[3:]))
    assert plan.d_efficiency < slow.d_efficiency(sheet, model[:3]) - 0.05


def test_copies_of_a_fraction_lose_a_tie_by_their_aliasing():
    table, copies = (experiment(8, runs=48, resolution=3, regular=regular) for regular in (False, None))
    columns = slow.model_matrix(table.run_sheet(1), slow.two_factor_model(table.factors))
    products = np.abs(columns.T @ columns) - 48 * np.eye(36)
    assert products[:8].max() < 1e-9 and products.max() < 48
    assert len(copies.aliased) == 28 and "0 interactions wholly aliased (now 28)" in rows_of(copies)["Less aliasing"]


def test_interactions_that_are_negligible_have_no_limit():
    factors = {name: list(range(12)) for name in "ABCDEFGHJ"}
    assert experiment(factors, runs=144, clear=False, time_limit=1).d_efficiency > 0
    with pytest.raises(ValueError, match="4,000 degrees of freedom"):
        experiment(factors)


def test_ways_out_state_their_efficiency():
    with pytest.raises(NoDesignExists, match="allow a plan that is not regular, with efficiencies down to") as refusal:
        experiment(4, runs=16, block_size=2, require="all")
    ways = refusal.value.ways_out
    plan = experiment(4, **{"runs": 16, "block_size": 2, "require": "all"} | ways.changes[0])
    assert ways.efficiencies[0] == pytest.approx(min(plan.efficiency.values()), abs=0.05)


def test_options_state_the_least_efficiency():
    assert options(LEAN, runs=[12, 16]).least_efficiency.tolist() == pytest.approx([2 / 3, 1])


def test_a_check_prefers_precision_to_a_few_interactions():
    sheet = experiment(6, runs=14, prefer="A:B, A:C").run_sheet(1)
    sheet.attrs.clear()  # or the saved plan would require its preferences
    rows = rows_of(check(sheet))
    assert "Warning" in rows and re.search(r"instead of 2, with efficiencies of at least [7-9]\d%", rows["Better plan"])


def test_a_cure_gives_its_whole_size_where_runs_counts_one_replicate():
    plan = experiment(3, runs=8, blocks=2, replicates=2, vary_blocks=True, require="A*B*C")
    each, total = re.match(r"--runs (\d+) gives .*? in (\d+) runs", rows_of(plan)["Sounder plan"]).groups()
    assert int(total) == 2 * int(each)
