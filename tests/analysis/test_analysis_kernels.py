"""The parts of the analysis that need no sheet, against plain versions."""

from itertools import product

import numpy as np
import pytest
from scipy import stats

from blockfactorial._analysis.distributions import critical_range, p_of_range
from blockfactorial._analysis.fittable_terms import choose_terms
from blockfactorial._analysis.matrix import Regression
from blockfactorial._model.runs import Runs
from blockfactorial.search.tables.block_removal import Blocks, Stratum
from blockfactorial.search.tables.terms import model_terms


def plackett_burman(n_factors):
    first = [1, 1, -1, 1, 1, 1, -1, -1, -1, 1, -1]
    return np.array([*(np.roll(first, shift) for shift in range(11)), [-1] * 11])[:, :n_factors]


def default_model(settings):
    count = settings.shape[1]
    runs = Runs(np.array(settings, float), np.zeros(len(settings), bool))
    return choose_terms(runs, model_terms(count), model_terms(count, clear=False))


@pytest.mark.parametrize("seed", range(12))
def test_taking_out_blocks_equals_a_column_per_unit(seed):
    random = np.random.default_rng(seed)
    columns, response = random.choice([-1.0, 1.0], (40, 6)), random.normal(size=40)
    groupings = [random.permutation(np.arange(40) % count) for count in (4, 3, 5)[: seed % 4]]
    blocks = Blocks([Stratum(str(place), labels) for place, labels in enumerate(groupings)], 40)
    regression = Regression(columns, blocks)

    # With contrasts that sum to zero, the constant is the level of the average block.
    units = [(labels == unit) * 1.0 - (labels == 0) for labels in groupings for unit in range(1, labels.max() + 1)]
    matrix = np.column_stack([columns, np.ones(40), *units])
    coefficients = np.linalg.lstsq(matrix, response)[0]
    assert regression.coefficients(response) == pytest.approx(coefficients[:6])
    assert blocks.average @ (response - columns @ coefficients[:6]) == pytest.approx(coefficients[6])
    assert regression.residuals(response) == pytest.approx(response - matrix @ coefficients)
    assert regression.leverages() == pytest.approx(np.diag(matrix @ np.linalg.pinv(matrix)))
    assert regression.error_df == 40 - np.linalg.matrix_rank(matrix)


@pytest.mark.parametrize(("n_means", "df"), [(2, 1), (3, 2), (4, 7.5), (12, 3), (12, 200)])
def test_the_studentised_range_is_scipys(n_means, df):
    for t in (0.3, 2.5, 9):
        expected = stats.studentized_range.sf(t * 2**0.5, n_means, df)
        assert p_of_range(t, n_means, df) == pytest.approx(expected, abs=1e-8)
    assert stats.studentized_range.sf(critical_range(n_means, df, 0.05) * 2**0.5, n_means, df) == pytest.approx(0.05)


@pytest.mark.parametrize("n_factors", [5, 7, 11])
@pytest.mark.parametrize("lost", [0, 1])
def test_plackett_burman_gets_main_effects_alone(n_factors, lost):
    model = default_model(plackett_burman(n_factors)[lost:])
    assert {len(term) for term in model.terms} == {1}
    assert model.linear.error_df == max(11 - lost - n_factors, 0)


def test_a_damaged_regular_fraction_keeps_all_it_can():
    base = np.array(list(product((-1, 1), repeat=4)))
    assert len(default_model(np.column_stack([base, base.prod(axis=1)])[1:]).left_out) == 1
    folded = np.column_stack([base, *(base.prod(axis=1) * base[:, factor] for factor in range(4))])
    folded[0, 7] *= -1
    assert len(default_model(folded).terms) == 15


def test_alias_weights_of_plackett_burman_are_thirds():
    settings = plackett_burman(7)
    model = default_model(settings)
    for (factor,), aliases in model.aliases.items():
        expected = {pair: settings[:, [factor, *pair]].prod(axis=1).mean() for pair in model.left_out}
        assert aliases == pytest.approx({pair: weight for pair, weight in expected.items() if factor not in pair})
    assert len(model.aliases) == 7
