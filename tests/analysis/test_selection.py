"""The choice of terms, in simulations and against trying every model."""

from itertools import combinations, product
from math import lgamma, log

import numpy as np
import pytest

from blockfactorial._analysis.selection import select
from blockfactorial.search.tables.terms import Term, model_terms

ROW = [1, 1, -1, 1, 1, 1, -1, -1, -1, 1, -1]
PLACKETT_BURMAN = np.array([*(np.roll(ROW, shift) for shift in range(11)), [-1] * 11], float)
FACTORIAL = np.array(list(product([-1.0, 1], repeat=4)))
PAIR = ((0,), (1,), (0, 1))


def candidates_of(settings):
    terms = model_terms(settings.shape[1])
    return {term: settings[:, term].prod(axis=1, keepdims=True) for term in terms}


def chosen(response, settings):
    return select(response, np.ones((len(response), 1)), candidates_of(settings))


def noise(count, seed=0):
    return np.random.default_rng(seed).normal(size=count)


@pytest.mark.parametrize("n_factors", [5, 7, 11])
def test_an_interaction_is_found_in_a_plackett_burman_design(n_factors):
    random, n_found, n_inert = np.random.default_rng(n_factors), 0, 0
    for _ in range(15):
        settings = PLACKETT_BURMAN[:, random.permutation(11)[:n_factors]]
        a, b = settings.T[:2]
        terms = set(chosen(2 * (a - b + a * b) + random.normal(size=12), settings).terms)
        n_found += terms >= set(PAIR)
        n_inert += len(terms.difference(PAIR))
    assert n_found >= 13
    assert n_inert <= 0.07 * 15 * (len(candidates_of(settings)) - 3)


def plain_score(model, response, candidates):
    columns = np.column_stack([np.ones(12), *(candidates[term] for term in model)])
    share = ((response - columns @ np.linalg.lstsq(columns, response, rcond=None)[0]) ** 2).sum() / (
        12 * response.var()
    )
    sizes = [2 * 4.0**power for power in range(1, 21)]
    evidence = sum(g**-0.5 * (1 + g) ** ((11 - len(model)) / 2) * (1 + g * share) ** -5.5 for g in sizes)
    mains = sum(len(term) == 1 for term in model)
    odds = [0.3 * 0.08 ** sum((factor,) not in model for factor in term) for term in model if len(term) == 2]
    return log(evidence) + lgamma(4 + mains) + lgamma(12 + 4 - mains) + sum(map(log, odds))


@pytest.mark.parametrize("seed", range(4))
def test_the_search_finds_the_best_of_all_models(seed):
    candidates = candidates_of(PLACKETT_BURMAN[:, :4])
    response = np.hstack(list(candidates.values())) @ (noise(10, seed) ** 3) + noise(12, seed + 9)
    models = [model for size in range(11) for model in combinations(candidates, size)]
    best = max(models, key=lambda model: plain_score(model, response, candidates))
    parents = {(factor,) for term in best for factor in term}
    assert set(chosen(response, PLACKETT_BURMAN[:, :4]).terms) == parents.union(best)


def test_an_alias_of_active_factors_wins_in_any_column_order():
    a, b, c = FACTORIAL.T[:3]
    settings, response = np.column_stack([FACTORIAL, a * b * c]), 4 * a + 4 * b + 3 * a * b + noise(16) / 2
    assert chosen(response, settings) == (PAIR, ())
    assert chosen(response, settings[:, ::-1]).terms == ((3,), (4,), (3, 4))


def test_an_alias_that_is_as_plausible_is_a_rival():
    a, b, c = FACTORIAL.T[:3]
    response = 5 * a + 5 * b + 3 * c + 3 * a * b * c + 3 * a * b + noise(16) / 2
    found, mains = chosen(response, np.column_stack([FACTORIAL, a * b * c])), ((0,), (1,), (2,), (4,))
    assert found == ((*mains, (0, 1)), ((*mains, (2, 4)),))


def test_parents_join_an_interaction_and_exact_results_add_nothing():
    assert chosen(7 + FACTORIAL[:, 0] * FACTORIAL[:, 1], FACTORIAL).terms == PAIR
    assert chosen(np.full(16, 7.0), FACTORIAL).terms == ()


def test_many_equal_effects_do_not_hide_each_other():
    candidates = candidates_of(FACTORIAL)
    assert chosen(2 * sum(candidates.values())[:, 0] + noise(16), FACTORIAL).terms == tuple(candidates)


def test_terms_of_several_columns_beside_blocks():
    block, a, b, c = np.indices((2, 3, 3, 2)).reshape(4, -1)
    parts = [np.eye(3)[a][:, 1:] - 1 / 3, np.eye(3)[b][:, 1:] - 1 / 3, c[:, None] - 0.5, block[:, None] - 0.5]
    candidates = {Term.of(factor): part for factor, part in enumerate(parts)}
    for one, other in combinations(range(3), 2):
        candidates[Term.of(one, other)] = (parts[one][:, :, None] * parts[other][:, None]).reshape(36, -1)
    response = 20 * block + 4 * (a == 1) + 6 * (a == 2) * c + noise(36, 1)
    kept = np.column_stack([np.ones(36), block, 1 - block])
    assert select(response, kept, candidates).terms == ((0,), (2,), (0, 2))
