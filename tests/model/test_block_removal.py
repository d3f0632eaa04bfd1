"""The one removal of blocks, against the textbook formula with a column for each unit."""

import numpy as np
import pytest

from blockfactorial.search.tables.block_removal import Blocks, Stratum


def plain_weights(strata, n_runs, ratio, keeps_mean):
    covariance, fixed = np.eye(n_runs), [np.full((n_runs, 1), 0.0 if keeps_mean else 1.0)]
    for _, labels, held in strata:
        if held and ratio is not None:
            covariance += ratio * (labels[:, None] == labels)
        else:
            fixed.append(labels[:, None] == np.unique(labels))
    inverse, blocks = np.linalg.inv(covariance), np.hstack(fixed)
    return inverse - inverse @ blocks @ np.linalg.pinv(blocks.T @ inverse @ blocks, 1e-10) @ blocks.T @ inverse


@pytest.mark.parametrize("keeps_mean", [False, True])
@pytest.mark.parametrize("ratio", [None, 0.0, 0.3, 100.0])
def test_every_form_of_it_agrees_with_the_formula(ratio, keeps_mean):
    random = np.random.default_rng(1)
    for _ in range(30):
        groupings = [random.integers(random.integers(2, 9), size=24) for _ in range(random.integers(3))]
        if groupings and random.integers(2):
            groupings.append(groupings[0] // 2)  # an outer one
        strata = [Stratum.unnamed(labels, (0,) if random.integers(2) else ()) for labels in groupings]
        blocks = Blocks(strata, 24, ratio, keeps_mean=keeps_mean)
        weights, columns = plain_weights(strata, 24, ratio, keeps_mean), random.normal(size=(24, 3))
        products = blocks.products(columns.__getitem__)
        assert np.allclose(blocks.matrix(), weights)
        assert np.allclose(blocks.take_out(columns), weights @ columns)
        assert np.allclose(products.within, columns.T @ weights @ columns)
        if ratio is None and not keeps_mean:
            assert products.free_rows == round(np.trace(weights))


def test_a_long_sheet_in_crossed_blocks_is_summed_in_pieces():
    random = np.random.default_rng(2)
    blocks = Blocks([Stratum.unnamed(random.integers(count, size=9000)) for count in (2500, 7)], 9000)
    columns = random.normal(size=(9000, 3))
    left = blocks.take_out(columns)
    assert np.allclose(blocks.products(columns.__getitem__).within, left.T @ left)
