"""Every way to ask about one plan gives the same answer."""

from itertools import combinations
from random import Random

import numpy as np
import pytest
from scipy import stats

import blockfactorial as bf


def random_request(seed):
    """A request that can be met: regular for an even seed, and any table of runs for an odd one."""
    random = Random(seed)
    n_factors = random.choice([4, 5])
    require = random.sample(list(combinations("ABCDE"[:n_factors], 2)), 2)
    if seed % 2:
        runs, block_size = random.choice([(24, 6), (20, 10), (21, 7)])
    else:
        runs, block_size = 32, random.choice([4, 8, 16])
    return {"factors": n_factors + (seed % 2 == 0), "require": require, "runs": runs, "block_size": block_size}


@pytest.mark.parametrize("seed", range(8))
def test_all_entries_agree(seed, tmp_path):
    request = random_request(seed)
    plan = bf.experiment(**request)
    sheet = plan.run_sheet(seed=seed)

    plan.save(tmp_path / "plan.json")
    loaded = bf.Experiment.load(tmp_path / "plan.json")
    assert loaded.run_sheet(seed=seed).equals(sheet)
    assert (loaded.estimable, loaded.error_df, loaded.proven) == (plan.estimable, plan.error_df, plan.proven)
    assert loaded.power(2, 1).equals(plan.power(2, 1))

    if plan.parts:
        design = bf.design(**request)
        assert design.run_sheet(seed=seed).equals(sheet)
        assert (design.estimable, design.error_df) == (plan.estimable, plan.error_df)

    [option] = bf.options(**request, replicates=1).to_dict("records")
    assert (option["n_estimable"], option["error_df"]) == (len(plan.estimable), plan.error_df)

    audit = bf.check(sheet)
    assert audit.ok
    assert (set(audit.estimable), audit.error_df) == (set(plan.estimable), plan.error_df)
    assert audit.d_efficiency == pytest.approx(plan.d_efficiency)

    analysis = bf.analyze(sheet.assign(y=np.random.default_rng(seed).normal(size=len(sheet))), "y")
    assert analysis.error_df == plan.error_df
    variance = (analysis.effects.std_error["A"] / analysis.sigma) ** 2
    assert 1 / (plan.runs * variance) == pytest.approx(plan.efficiency["A"])
    assert plan.power(2, 1)["A"] == pytest.approx(power_of_t_test(1 / np.sqrt(variance), analysis.error_df), abs=1e-6)


def power_of_t_test(shift, error_df):
    return stats.ncf.sf(stats.f.isf(0.05, 1, error_df), 1, error_df, shift**2)
