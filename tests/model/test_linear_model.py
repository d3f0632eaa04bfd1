"""The linear model against ranks and pseudo-inverses of the whole model matrix."""

from itertools import product

import numpy as np
import pytest

import blockfactorial as bf
from blockfactorial._model.linear import linear_model, regular_model
from blockfactorial._model.runs import Runs
from blockfactorial.search.tables.terms import Term, model_terms


def damaged_sheet(random):
    """Copies of a fraction in random blocks, with some runs lost and some centre points."""
    k, added = random.integers(2, 5), random.integers(0, 3)
    basic = np.array(list(product([-1, 1], repeat=k)) * random.integers(1, 4))
    words = [basic[:, random.random(k) < 0.7].prod(axis=1) for _ in range(added + 2)]
    settings = np.column_stack([basic, *words[2:]])
    blocks = [words[0] * 0, words[0] + 1, 3 + words[0] + 2 * words[1], np.arange(len(basic)) % 3][random.integers(4)]
    kept = random.permutation(len(basic))[random.integers(0, 3) :]
    middles = random.choice([-1, 1], (random.choice([0, 0, 5]), k + added)) * (
        np.arange(k + added) < random.integers(2)
    )
    centre = np.arange(len(kept) + len(middles)) >= len(kept)
    return np.vstack([settings[kept], middles]), centre, np.append(blocks[kept], random.choice(blocks, len(middles)))


def matrix(settings, centre, blocks, terms):
    effects = [settings[:, term].prod(axis=1) if term else centre for term in terms]
    return np.column_stack([*effects, *(blocks == block for block in set(blocks))]).astype(float)


@pytest.mark.parametrize("seed", range(4))
def test_against_least_squares(seed):
    random = np.random.default_rng(seed)
    for _ in range(60):
        settings, centre, blocks = damaged_sheet(random)
        terms = model_terms(settings.shape[1])
        model = linear_model(Runs.in_blocks(settings, centre, blocks), terms)
        rank = np.linalg.matrix_rank(matrix(settings, centre, blocks, [*terms, ()]))
        spanning = matrix(settings, centre, blocks, model.terms)
        assert len(settings) - model.error_df == rank == np.linalg.matrix_rank(spanning) == spanning.shape[1]
        corners = matrix(settings[~centre], centre[~centre], blocks[~centre], terms)
        inverse = np.linalg.pinv(corners, 1e-10)
        expected = {
            term: 1 / (len(corners) * (inverse[index] ** 2).sum())
            for index, term in enumerate(terms)
            if abs(inverse[index] @ corners[:, index] - 1) < 1e-8
        }
        assert model.efficiency == pytest.approx(expected)


@pytest.mark.parametrize(("n", "runs", "size"), [(3, 8, 2), (6, 16, 8), (7, 32, 4), (12, 64, 64)])
def test_the_shortcut_for_regular_designs_agrees(n, runs, size):
    design = bf.design(n, runs=runs, block_size=size)
    sheet = design.run_sheet(1, replicates=2)
    terms = model_terms(n, [Term.of(1, 2)])
    listed = linear_model(
        Runs.in_blocks(sheet.to_numpy()[:, 3:], np.zeros(2 * runs, bool), sheet.block.to_numpy()), terms
    )
    assert listed == regular_model(
        design._fraction.layout, design._fraction.first_run, terms, 2 * runs, 2 * design.blocks
    )


def test_a_missed_setting_costs_precision_but_splits_no_chain():
    settings = np.array([(*run, np.prod(run)) for run in product([-1.0, 1.0], repeat=3)])
    settings[1, 3] *= 0.75
    model = linear_model(Runs(settings, np.zeros(8, bool)), model_terms(4))
    assert (list(model.efficiency), len(model.chains), model.error_df) == ([(0,), (1,), (2,), (3,)], 3, 0)
    assert 0.9 < model.efficiency[3,] < 1
