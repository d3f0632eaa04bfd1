"""No table may pass the bound, and it is met where theory says that it can be."""

from dataclasses import replace
from itertools import product
from math import exp

import numpy as np
import pytest
from plain_tables import efficiency, every_table, labels_of, mains, pairs, term_columns
from reference_problems import any_size_problem, reference_rows, strata_problem, tiny_problem

from blockfactorial.search.tables.block_removal import Stratum
from blockfactorial.search.tables.constructions.bounds import d_bound
from blockfactorial.search.tables.constructions.losses import (
    least_squared_products,
    least_squared_sum,
    most_log_determinant,
)
from blockfactorial.search.tables.constructions.starts import constructed_starts
from blockfactorial.search.tables.problem import TableProblem


def test_no_efficiency_that_was_reached_passes_the_bound():
    reached = [(any_size_problem(row), row["best_known"]) for row in reference_rows("any_size.csv")]
    reached += [(strata_problem(row), row["pyoptex"]) for row in reference_rows("strata.csv")]
    shares = [float(best) / (d_bound(problem) + 1e-6) for problem, best in reached]
    assert max(shares) <= 1
    assert np.median(shares) > 0.96


def test_no_table_of_a_tiny_problem_passes_the_bound():
    n_met = 0
    for seed in range(500):
        problem = tiny_problem(seed)
        tables = every_table(problem)
        best, bound = efficiency(problem, tables).max() if len(tables) else 0, d_bound(problem)
        assert best <= bound + 1e-10, problem
        n_met += 0 < best < 0.999 and best > bound - 1e-9
    assert n_met > 40


@pytest.mark.parametrize("levels", [(2,), (3,), (5,), (2, 2), (2, 3), (2, 4), (2, 5), (3, 3), (2, 2, 3)])
def test_least_squared_sum_against_every_block(levels):
    term = tuple(range(len(levels)))
    for size in range(1, 6):
        blocks = every_table(TableProblem(levels, size, ()))
        least = (term_columns(levels, term, blocks).sum(axis=1) ** 2).sum(axis=1).min()
        assert least_squared_sum(levels, size) <= least + 1e-9
        assert levels == (3, 3) or least_squared_sum(levels, size) == pytest.approx(least)


@pytest.mark.parametrize(("n_columns", "length"), list(product(range(2, 6), range(1, 7))))
def test_least_squared_products_against_every_table(n_columns, length):
    signs = 2 * every_table(TableProblem((2,) * (n_columns - 1), length, ())).astype(int) - 1
    signs = np.concatenate([np.ones((len(signs), length, 1), int), signs], axis=2)
    squares = ((signs.swapaxes(1, 2) @ signs) ** 2).sum(axis=(1, 2))
    assert least_squared_products(n_columns, length) == (squares.min() - n_columns * length**2) // 2


def test_the_known_greatest_determinants():
    """OEIS A003432, for matrices of 0 and 1 of one order less."""
    known = [1, 1, 2, 3, 5, 9, 32, 56, 144, 320, 1458, 3645, 9477, 25515, 131072, 327680, 1114112, 3411968]
    met = set()
    for order, determinant in enumerate(known, 1):
        bound = exp(most_log_determinant(order + 1, order + 1) / 2) / 2**order
        assert determinant <= bound * (1 + 1e-9)
        met |= {order + 1} if determinant == pytest.approx(bound) else set()
    assert met == {2, 3, 4, 5, 6, 8, 10, 12, 13, 14, 16, 18}


@pytest.mark.parametrize(("n_factors", "runs"), [(7, 9), (11, 13), (10, 14), (9, 22), (5, 11), (9, 19)])
def test_an_orthogonal_plan_with_runs_added_or_cut_meets_the_bound(n_factors, runs):
    problem = TableProblem((2,) * n_factors, runs, mains(n_factors))
    best = max(efficiency(problem, table) for table in constructed_starts(problem))
    assert best == pytest.approx(d_bound(problem))
    assert best < 1


def test_blocks_of_odd_size():
    problem = TableProblem((2,) * 4, 24, mains(4), (Stratum.unnamed(labels_of([6, 6, 5, 7])),))
    assert d_bound(problem) == pytest.approx(1 - (1 / 5 + 1 / 7) / 24)


def test_a_bound_of_zero_proves_that_no_table_serves():
    whole = TableProblem((2, 2, 2), 8, mains(3) + pairs(3))
    assert d_bound(whole) == 1
    assert d_bound(replace(whole, units=(Stratum.unnamed(labels_of([3, 3, 2])),))) == 0
    assert d_bound(replace(whole, excluded=(((0, 1), (1, 1)),))) == 0
    assert d_bound(replace(whole, done=np.zeros((3, 3), int))) == 0
