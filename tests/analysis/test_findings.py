"""What an analysis prints is right, and is said as a statistician would say it."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from experiments import factorial, with_results

import blockfactorial as bf

CASES = Path(__file__).parent.parent / "cases" / "sheets"


def findings(result):
    return " ".join(json.loads(result.to_json())["findings"])


def test_an_interaction_of_a_tangled_sheet_is_found_unasked_and_the_tables_keep_their_model():
    result = bf.analyze(CASES / "screen-with-interaction.csv", "Life")
    assert result.active == ("P", "P:Q")
    assert result.effects.index.tolist() == list("PQRSTUV") and result.error_df == 4
    assert (result.sigma, result.r_squared) == pytest.approx((result.fit.scale**0.5, result.fit.rsquared))
    assert np.diff(result.means("R")["mean"]) == pytest.approx(result.effects.effect["R"])
    assert result.compare("R").difference.item() == pytest.approx(result.effects.effect["R"])
    auto, record = bf.analyze(CASES / "screen-with-interaction.csv", "Life", terms="auto"), json.loads(result.to_json())
    assert record["reduced"]["effects"] == json.loads(auto.to_json())["effects"]
    assert result.best("max")[["P", "Q"]].values.tolist() == [[1, 1]]


@pytest.mark.parametrize("terms", [None, "auto"])
def test_interactions_that_share_some_of_their_contrasts_are_rivals(terms):
    result = bf.analyze(CASES / "three-level-rival.csv", "Wear", terms=terms)
    assert re.search("P:Q in place of S:T|S:T in place of P:Q", findings(result))


def test_both_verdicts_are_named_where_lenth_overrules_a_test():
    result = bf.analyze(CASES / "lenth-overrules.csv", "y", factors="A,B,C")
    assert re.search(r"C is in doubt: .*p = 0.013 on 4 degrees of freedom\), but not by Lenth", findings(result))
    cube = bf.analyze(with_results(factorial("ABC"), 5, A=4, ABC=0.8), "y")
    assert cube.effects.p["A"] > 0.05
    assert "A is significant by Lenth's method, though not by its own weak test (p = " in findings(cube)


def test_auto_keeps_a_real_lost_term_out_of_the_error():
    result = bf.analyze(CASES / "curved-screen.csv", "Yield", terms="auto")
    assert result.anova.p["Lost terms at centre"] < 0.001 and result.sigma == pytest.approx(1.2, abs=0.2)
    assert {"Temp", "Time", "Cat", "Solvent"} <= set(result.active)
    assert (result.effects.p[list(result.active)] < 0.05).all()
