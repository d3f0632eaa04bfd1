"""Formulas for more levels and several strata, fitted by other programs."""

import shutil
import subprocess

import formulaic
import numpy as np
import pytest
import statsmodels.formula.api as smf
from made_plans import NEGLIGIBLE, STRUCTURES, latin_square, made_plan

import blockfactorial as bf
from blockfactorial._model.assessment import assess

AWKWARD = ["C", "I", "Stir (rate", "class"]
PLANS = {
    **{kind: made_plan(kind) for kind in STRUCTURES},
    "held of three levels": made_plan("split in blocks", (3, 2, 4, 2)),
    "awkward names": made_plan("crossed", names=AWKWARD, center_points=1),
    "whole triple": made_plan("named", required=((0, 1, 2),)),
    "triple without its margins": made_plan("nested", (2, 3, 3, 2), AWKWARD, rules=NEGLIGIBLE, required=((0, 1, 2),)),
    "too few runs": made_plan("unequal", (4, 4, 4, 4)),
    "saturated": latin_square(),
}


def with_results(plan):
    sheet = plan.coded(plan.run_sheet(1))
    return sheet.assign(y=np.random.default_rng(1).normal(size=len(sheet)) + sheet.block % 3)


@pytest.mark.parametrize("kind", PLANS)
def test_python_formulas_leave_the_error_of_the_plan(kind):
    plan = bf.Experiment(PLANS[kind])
    model = smf.ols(plan.formula(), with_results(plan))
    assert len(model.exog) - np.linalg.matrix_rank(model.exog) == plan.error_df


@pytest.mark.parametrize("kind", ["awkward names", "triple without its margins", "strips"])
def test_formulaic_reads_them_too(kind):
    plan = bf.Experiment(PLANS[kind])
    columns = formulaic.model_matrix(plan.formula(), with_results(plan)).rhs.to_numpy(float)
    assert len(columns) - np.linalg.matrix_rank(columns) == plan.error_df


def printed_by_r(folder, plans, language, statement):
    lines = []
    for number, plan in enumerate(plans):
        with_results(plan).to_csv(folder / f"{number}.csv", index=False)
        lines.append(f'model <- {plan.formula(language=language)}; runs <- read.csv("{number}.csv", check.names=FALSE)')
        lines.append(f'cat({statement}, "\\n")')
    (folder / "fit.R").write_text("\n".join(lines))
    done = subprocess.run(["Rscript", "fit.R"], cwd=folder, capture_output=True, text=True)
    if "no package called" in done.stderr:
        pytest.skip("needs lme4")
    assert done.returncode == 0, done.stderr
    return [list(map(int, line.split())) for line in done.stdout.splitlines()]


@pytest.mark.skipif(not shutil.which("Rscript"), reason="needs R")
def test_r_formulas_leave_the_error_of_the_plan(tmp_path):
    plans = list(map(bf.Experiment, PLANS.values()))
    assert printed_by_r(tmp_path, plans, "r", "lm(model, runs)$df.residual") == [[plan.error_df] for plan in plans]


@pytest.mark.skipif(not shutil.which("Rscript"), reason="needs R")
def test_lme4_gets_every_term_and_a_variance_for_each_random_stratum(tmp_path):
    split = bf.design(5, hard_to_change="A B")
    plans = [
        *(bf.Experiment(plan) for plan in PLANS.values() if plan.held_factors),
        bf.experiment(5, hard_to_change="A B", replicates=2),
        bf.augment(split),
    ]
    statement = "{fit <- lme4::lmer(model, runs); c(length(lme4::fixef(fit)), sort(lme4::ngrps(fit)))}"
    for plan, (n_fixed, *n_units) in zip(plans, printed_by_r(tmp_path, plans, "lme4", statement), strict=True):
        found = assess(plan._plan)
        assert n_fixed == plan.runs - plan.error_df - sum(found.strata_df.values())
        assert n_units == sorted(stratum.n_units for stratum in plan._plan.modelled.random)


def test_formulas_as_written():
    plan = bf.Experiment(made_plan("split in blocks", (2, 3), ["Heat", "Tool"]))
    assert plan.formula() == "y ~ C(Plot) + C(Tool) + Heat:C(Tool)"
    assert plan.formula(language="lme4") == "y ~ factor(Rep) + Heat + factor(Tool) + Heat:factor(Tool) + (1 | Plot)"
    blocked = bf.design(3, block_size=4)
    assert blocked.formula(language="lme4") == blocked.formula(language="r")
    with pytest.raises(ValueError, match="must differ from the sheet's other columns"):
        plan.formula("Plot")
