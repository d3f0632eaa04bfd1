"""Plans that are worth their runs, judged from their sheets."""

import numpy as np
import pytest

from blockfactorial import experiment
from blockfactorial._model.soundness import allowed_efficiencies, soundness


def test_blocks_of_five_allow_a_two_level_factor_96_percent():
    plan = experiment(2, blocks=4, block_size=5, clear=False)._plan
    assert max(allowed_efficiencies(plan).values()) == pytest.approx(0.96)
    assert soundness(plan).is_sound and not soundness(plan).is_orthogonal


def test_an_excluded_corner_allows_two_thirds():
    plan = experiment(3, runs=12, exclude="A=1 & B=1")._plan
    assert np.allclose(list(allowed_efficiencies(plan).values()), 2 / 3)
    assert soundness(plan).is_sound


def test_a_saturated_table_is_not_sound():
    found = soundness(experiment({"A": (1, 2), "B": (1, 2), "C": (1, 2, 3, 4)}, runs=12)._plan)
    assert found.efficiency < 0.7 and not found.is_sound
