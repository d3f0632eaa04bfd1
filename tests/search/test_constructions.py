"""Each construction is checked against its definition, from the table's numbers."""

from itertools import combinations

import numpy as np
import pytest
from plain_tables import efficiency, keep_rules, labels_of, mains, pairs, term_columns

from blockfactorial.search.tables.block_removal import Stratum
from blockfactorial.search.tables.constructions.bounds import d_bound
from blockfactorial.search.tables.constructions.fields import field
from blockfactorial.search.tables.constructions.hadamard import hadamard_matrices
from blockfactorial.search.tables.constructions.starts import constructed_starts
from blockfactorial.search.tables.problem import TableProblem


def best_start(levels, runs, required=(), units=(), **rules):
    others = tuple(pair for pair in pairs(len(levels)) if pair not in required)
    problem = TableProblem(tuple(levels), runs, mains(len(levels)) + tuple(required), units, others=others, **rules)
    return problem, max(constructed_starts(problem), key=lambda table: round(float(efficiency(problem, table)), 9))


def words(table, length):
    signs = 2 * table - 1
    return sum(signs[:, columns].prod(axis=1).mean() ** 2 for columns in combinations(range(table.shape[1]), length))


@pytest.mark.parametrize("order", [2, 3, 4, 8, 9, 25, 27])
def test_fields(order):
    plus, minus, times = field(order)
    a, b, c = np.indices((order,) * 3)
    assert (times[a, plus[b, c]] == plus[times[a, b], times[a, c]]).all()
    assert (times[a, times[b, c]] == times[times[a, b], c]).all()
    assert (plus[minus[a, b], b] == a).all()
    assert (np.sort(times[1:]) == np.arange(order)).all()


@pytest.mark.parametrize("order", range(4, 89, 4))
def test_hadamard_matrices(order):
    assert hadamard_matrices(order)
    for matrix in hadamard_matrices(order):
        assert (abs(matrix) == 1).all()
        assert (matrix.T @ matrix == order * np.eye(order)).all()


USUAL_ARRAYS = """
4 2^3; 12 2^11; 52 2^51; 9 3^4; 18 2 3^7; 16 4^5; 8 4 2^4; 25 5^6; 27 3^13; 18 6 3^6; 12 3 2^4; 12 6 2^2; 16 4^3 2^6;
16 4 2^12; 16 8 2^8; 20 5 2^8; 20 10 2^2; 24 4 2^20; 24 3 2^16; 24 6 4 2^11; 24 3 4 2^13; 24 12 2^12; 27 9 3^9;
32 2 4^9; 32 8 4^8; 32 8 4^2 2^18; 32 4^5 2^16; 36 2^11 3^12; 36 2^3 3^13; 36 6^3; 36 4 3^13; 36 12 3^12; 40 4 2^36;
40 5 2^28; 48 4^13; 48 12 4^12; 49 7^8; 50 2 5^11; 50 10 5^10; 54 2 3^25; 64 4^21; 64 8^9; 72 2^23 3^12; 81 3^40;
81 9^10; 28 7 2^10; 98 2 7^15; 100 10^3; 121 11^12; 30 2 3 5; 45 5 3^4; 60 5 3 2^4; 144 6^2 4 3^2 2
"""


@pytest.mark.parametrize("name", [name.strip() for name in USUAL_ARRAYS.split(";")])
def test_usual_orthogonal_arrays_whole_and_in_part(name):
    runs, *powers = name.split()
    levels = [int(power.split("^")[0]) for power in powers for _ in range(int(f"{power}^1".split("^")[1]))]
    random = np.random.default_rng(0)
    for count in (len(levels), random.integers(2, len(levels) + 1)):
        chosen = random.permutation(levels)[:count].tolist()
        problem, table = best_start(chosen, int(runs))
        assert efficiency(problem, table) == pytest.approx(1)


@pytest.mark.parametrize(
    ("levels", "n_blocks", "size", "required"),
    [
        ([3] * 3, 3, 9, pairs(3)),
        ([3] * 5, 1, 81, pairs(5)),
        ([3] * 6, 1, 27, [(0, 1), (0, 2)]),
        ([4, 4, 4], 4, 16, pairs(3)),
        ([2] * 8, 4, 16, pairs(8)),
        ([2, 2, 2, 3], 2, 12, pairs(4)),
        ([2] * 5, 1, 16, [(0, 1, 2), (0, 1)]),
        ([2] * 4, 3, 4, ()),
        ([2] * 8, 5, 4, ()),
        ([2] * 10, 2, 6, ()),
        ([2] * 20, 4, 6, ()),
        ([2] * 12, 12, 2, ()),
        ([2] * 12, 1, 24, [(3, 7)]),
        ([3] * 6, 6, 3, ()),
    ],
)
def test_orthogonal_blocks_and_interactions_in_any_order_of_rows(levels, n_blocks, size, required):
    labels = np.random.default_rng(0).permutation(labels_of([size] * n_blocks))
    problem, table = best_start(levels, n_blocks * size, required, (Stratum.unnamed(labels),))
    assert efficiency(problem, table) == pytest.approx(1)


@pytest.mark.parametrize("levels", [[3], [4, 4, 4], [5, 5], [6], [10], [12]])
def test_latin_squares(levels):
    side = levels[0]
    rows, columns = np.divmod(np.arange(side**2), side)
    problem, table = best_start(levels, side**2, units=(Stratum.unnamed(rows), Stratum.unnamed(columns)))
    assert efficiency(problem, table) == pytest.approx(1)


RUN = np.arange(48)


@pytest.mark.parametrize(
    ("levels", "required", "units"),
    [
        ([2] * 8, (), (Stratum.unnamed(RUN // 4, tuple(range(6))),)),
        ([3, 2, 2], pairs(3), (Stratum.unnamed(RUN // 24), Stratum.unnamed(RUN // 4, (0,)))),
        ([2, 3, 2, 2], [(0, 2), (2, 3)], (Stratum.unnamed(RUN // 12, (0,)), Stratum.unnamed(RUN // 4, (0, 1)))),
        ([2, 2, 3], pairs(3), (Stratum.unnamed(RUN // 6, (0, 1)), Stratum.unnamed(RUN % 6, (2,)))),
    ],
)
def test_held_factors_follow_their_units_and_meet_the_bound(levels, required, units):
    problem, table = best_start(levels, 48, required, units)
    assert keep_rules(problem, table)
    assert efficiency(problem, table) == pytest.approx(d_bound(problem))


# Runs, factors, and the least words of length 3 and 4. Those of 16, 32 and 64 runs are of the regular fractions of
# Chen, Sun and Wu (1993); those of 16 and 20 are the least in OApackage's list of all orthogonal arrays.
LEAST_ABERRATION = [
    *[(16, 6, 0, 3), (16, 9, 4, 14), (16, 11, 12, 26), (16, 13, 22, 55)],
    *[(20, 5, 0.4, 0.2), (20, 8, 2.24, 4.72), (20, 10, 4.8, 18), (20, 11, 8.2, 22.8), (20, 14, 20.96, 59.24)],
    *[(32, 7, 0, 1), (32, 10, 0, 10), (32, 13, 0, 55), (32, 19, 24, 164), (64, 12, 0, 6), (64, 17, 0, 59)],
]


@pytest.mark.parametrize(("runs", "n_factors", "of_three", "of_four"), LEAST_ABERRATION)
def test_least_generalised_aberration(runs, n_factors, of_three, of_four):
    _, table = best_start([2] * n_factors, runs)
    assert [words(table, length) for length in (1, 2, 3, 4)] == pytest.approx([0, 0, of_three, of_four])


def test_interactions_are_kept_off_main_effects_where_there_is_room():
    levels = [3] * 4
    _, table = best_start(levels, 27)
    main = np.hstack([term_columns(levels, term, table) for term in mains(4)])
    assert all(abs(main.T @ term_columns(levels, pair, table)).max() < 1e-9 for pair in pairs(4))


def test_a_fraction_is_chosen_that_avoids_an_excluded_run():
    for level in (0, 1):
        problem, table = best_start([2] * 3, 4, excluded=(((0, 1), (1, 1), (2, level)),))
        assert keep_rules(problem, table)


def test_starts_are_whole_tables_for_any_problem():
    random = np.random.default_rng(1)
    n_tables = 0
    for _ in range(150):
        levels = tuple(random.choice([2, 2, 2, 3, 4, 6], size=random.integers(1, 6)).tolist())
        sizes = random.integers(1, 9) + random.integers(2, size=random.integers(1, 7)) * random.integers(2)
        labels = labels_of(sizes)
        inner = np.arange(len(labels)) // 2
        units = [
            (),
            (Stratum.unnamed(labels),),
            (Stratum.unnamed(labels, (0,)),),
            (Stratum.unnamed(labels), Stratum.unnamed(inner, (0,))),
        ][random.integers(4)]
        done = random.integers(levels, size=(len(labels) // 2, len(levels))) if random.random() < 0.2 else None
        problem = TableProblem(levels, len(labels), mains(len(levels)) + pairs(len(levels))[:1], units, done=done)
        for table in constructed_starts(problem):
            assert table.shape == (problem.runs, len(levels))
            assert (table >= 0).all() and (table < levels).all() and keep_rules(problem, table)
            n_tables += 1
    assert n_tables > 40
