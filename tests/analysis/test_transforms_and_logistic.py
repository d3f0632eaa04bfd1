"""Transformations, Box-Cox and logistic regression, against R and closed forms."""

import shutil
import subprocess
from itertools import product

import numpy as np
import pytest
from scipy import optimize, stats

from blockfactorial._analysis.logistic import fit_logistic
from blockfactorial._analysis.matrix import Regression
from blockfactorial._analysis.transforms import TRANSFORMS, box_cox
from blockfactorial.search.tables.block_removal import Blocks

needs_r = pytest.mark.skipif(not shutil.which("Rscript"), reason="needs R")
COLUMNS = np.array(list(product([1.0], *[[-1.0, 1]] * 3)) * 3)
MODEL = Regression(COLUMNS, Blocks([], len(COLUMNS)))
SIGNAL = COLUMNS @ [6, 1.5, 1, 0.5]
NOISE = np.random.default_rng(0).normal(0, 0.15, 24)


def from_r(folder, script, **values):
    """Each line that the script shows, as numbers. `x` holds the columns."""
    given = "".join(
        f"{name} <- scan(text='{' '.join(map(str, value))}', quiet=TRUE)\n" for name, value in values.items()
    )
    np.savetxt(folder / "x.txt", COLUMNS)
    start = "x <- as.matrix(read.table('x.txt')); show <- function(...) cat(format(c(...), digits=12), '\\n')\n"
    (folder / "fit.R").write_text(start + given + script)
    printed = subprocess.run(["Rscript", "fit.R"], cwd=folder, capture_output=True, text=True, check=True).stdout
    return [np.array(line.split(), float) for line in printed.splitlines()]


@pytest.mark.parametrize("name", TRANSFORMS)
def test_a_transform_is_undone_and_refuses_what_it_cannot_take(name):
    transform, values = TRANSFORMS[name], np.array([0.2, np.nan, 0.9])
    there = transform.apply(values, "Yield")
    assert transform.undo(there) == pytest.approx(values, nan_ok=True)
    low, high = transform.undo_limits(there[:1] - 1000, there[:1] + 1000)
    assert 0 <= low < 0.2 < high
    with pytest.raises(ValueError, match="but Yield has -3"):
        transform.apply(np.array([0.5, -3]), "Yield")


@pytest.mark.parametrize("name", ["log", "sqrt", "inverse"])
def test_box_cox_suggests_the_transform_that_makes_the_model_true(name):
    assert box_cox(TRANSFORMS[name].undo(SIGNAL + NOISE), MODEL).suggested == name


def test_box_cox_suggests_nothing_without_cause():
    assert box_cox(SIGNAL + NOISE, MODEL).suggested == ""
    assert box_cox(np.sqrt(SIGNAL + NOISE), MODEL).suggested == ""
    narrow = box_cox(1e6 + SIGNAL + NOISE, MODEL)
    assert (narrow.low, narrow.high, narrow.suggested) == (-3, 3, "")
    assert [box_cox(values, MODEL) for values in (NOISE, SIGNAL, np.full(24, 3.0))] == [None] * 3


@needs_r
def test_box_cox_against_mass(tmp_path):
    response = (SIGNAL + NOISE) ** 3
    found = box_cox(response, MODEL)
    powers = [found.estimate, found.low, found.high, *found.powers]
    (theirs,) = from_r(tmp_path, "show(MASS::boxcox(y ~ x - 1, lambda=at, plotit=FALSE)$y)", y=response, at=powers)
    falls = (theirs[0] - theirs) * 20 / 24  # MASS counts the runs, and we the degrees of freedom
    assert falls.min() == 0
    assert falls[1:3] == pytest.approx([stats.chi2.isf(0.05, 1) / 2] * 2)
    assert falls[3:] == pytest.approx(found.cutoff + falls[1] - found.log_likelihoods, abs=1e-6)


@needs_r
@pytest.mark.parametrize(("most_trials", "spread"), [(1, 0), (40, 0), (40, 1)])
def test_logistic_regression_against_glm(tmp_path, most_trials, spread):
    random = np.random.default_rng(4)
    trials = random.integers(1, most_trials + 1, 24)
    successes = random.binomial(trials, stats.logistic.cdf(SIGNAL / 3 - 2 + random.normal(0, spread, 24)))
    script = f"""
        model <- function(x) glm(cbind(y, n - y) ~ x - 1, {"quasi" * spread}binomial, epsilon=1e-15)
        fit <- model(x)
        show(coef(fit), vcov(fit), fitted(fit), residuals(fit), deviance(fit))
        show(tail(unlist(anova(model(x[, 1:2]), fit, test="{"F" if spread else "Chisq"}")), 1))
    """
    figures, p = from_r(tmp_path, script, y=successes, n=trials)
    fit = fit_logistic(successes, trials, COLUMNS)
    assert (fit.separated, fit.overdispersed) == (False, bool(spread))
    ours = np.hstack([fit.coefficients, fit.covariance.ravel(), fit.fitted, fit.residuals, fit.deviance])
    assert ours == pytest.approx(figures, rel=1e-6, abs=1e-9)
    assert fit.test([2, 3]).p == pytest.approx(p[0], rel=1e-6)


def test_separated_counts_of_a_saturated_model_gain_half_a_success_and_half_a_failure():
    fit = fit_logistic(np.array([0, 7]), np.array([10, 12]), np.array([[1.0, -1], [1, 1]]))
    assert fit.separated
    assert fit.fitted == pytest.approx([0.5 / 11, 7.5 / 13])


def test_a_factor_that_decides_every_result_is_tested_by_the_penalised_likelihood():
    passed = COLUMNS[:, 1] > 0

    def plain_deviance(coefficients):
        shares = stats.logistic.cdf(COLUMNS @ coefficients)
        information = COLUMNS.T @ np.diag(shares * (1 - shares)) @ COLUMNS
        return -2 * stats.bernoulli.logpmf(passed, shares).sum() - np.log(np.linalg.det(information))

    whole = optimize.minimize(plain_deviance, np.zeros(4))
    without = optimize.minimize(lambda others: plain_deviance(np.insert(others, 1, 0)), np.zeros(3))
    fit = fit_logistic(passed, np.ones(24), COLUMNS)
    assert fit.separated
    assert fit.coefficients == pytest.approx(whole.x, abs=1e-4)
    assert fit.test([1]).chi_square == pytest.approx(without.fun - whole.fun)
    assert fit.test([2]).p > 0.9
