"""The kernel of the search for tables, against plain determinants and inverses."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from plain_tables import efficiency, keep_rules, labels_of, mains, pairs, term_columns, weight_matrix

from blockfactorial.search.runtime import jit
from blockfactorial.search.runtime.interpreting import exactly
from blockfactorial.search.tables.block_removal import Stratum
from blockfactorial.search.tables.constructions.starts import random_start
from blockfactorial.search.tables.criteria import I_CRITERION
from blockfactorial.search.tables.judge import Judge
from blockfactorial.search.tables.optimal import updates, walk_state
from blockfactorial.search.tables.optimal.tabu_walk import Gait, walk
from blockfactorial.search.tables.optimal.walk_state import RIDGE, RUNS, SIZE
from blockfactorial.search.tables.problem import TableProblem, weights
from blockfactorial.search.tables.terms import Amounts
from blockfactorial.search.tables.unit_cells import leaders

RUN = np.arange(12)
PROBLEMS = {
    "unequal": TableProblem((2, 2, 2), 12, (*mains(3), (0, 1), (0, 1, 2)), (Stratum.unnamed(labels_of([5, 3, 4])),)),
    "crossed": TableProblem((2, 3), 12, (*mains(2), (0, 1)), (Stratum.unnamed(RUN // 4), Stratum.unnamed(RUN % 4))),
    "strip": TableProblem(
        (3, 2, 2), 12, (*mains(3), (1, 2)), (Stratum.unnamed(RUN // 3, (0,)), Stratum.unnamed(RUN % 3, (1,))), 2.5
    ),
    "plots in blocks": TableProblem((2, 4), 12, mains(2), (Stratum.unnamed(RUN // 6), Stratum.unnamed(RUN // 2, (0,)))),
    "saturated": TableProblem((2,) * 5, 12, mains(5) + pairs(5)[:6]),
}


def plain_log_det(problem, table):
    model = np.hstack([term_columns(problem.levels, term, table) for term in problem.model_terms])
    return np.linalg.slogdet(model.T @ weight_matrix(problem) @ model + RIDGE * np.eye(model.shape[1]))[1]


def arrays_of(problem, table=None):
    leader = leaders(problem)
    model, rules = walk_state.model_of(problem), walk_state.rules_of(problem, leader)
    table = random_start(problem, leader, 1) if table is None else table
    opening = problem.criterion.opening_matrix(weights(problem), np.full(model.coding.shape[2], RIDGE))
    return (model, rules, walk_state.new_state(model, rules, opening, table))


def enter_runs(model, state):
    rise = sum(updates.follow_table(model, state, run) for run in range(len(state.table)))
    return rise + model.coding.shape[2] * np.log(RIDGE)


def all_ratios(problem, model, rules, state):
    """Each move's table, and its ratio as the kernel reads it."""
    for factor, shift, first, end in model.options:
        updates.ratios_of_option(state, model.columns, first, end)
        moves = [([run], state.work[0, run]) for run in range(problem.runs)]
        for cell in rules.cells[rules.cells[:, 0] == factor]:
            moves.append(
                (cell[RUNS : RUNS + cell[SIZE]], updates.ratio_of_cell(state, cell, model.columns, first, end))
            )
        for runs, ratio in moves:
            table = state.table.copy()
            table[runs, factor] = (table[runs, factor] + shift) % problem.levels[factor]
            yield table, ratio
    updates.note_diagonals(state)
    for earlier, run in combinations(range(problem.runs), 2):
        table = state.table.copy()
        table[[run, earlier]] = table[[earlier, run]]
        yield table, updates.ratio_of_swap(state, run, earlier)


@pytest.mark.parametrize("name", PROBLEMS)
@pytest.mark.parametrize("steps", [None, 20_000])
def test_the_ratio_of_every_move_is_that_of_plain_determinants(name, steps):
    """From a random table, and still after a long walk: rounding errors do not build up."""
    problem = PROBLEMS[name]
    model, rules, state = arrays_of(problem)
    if steps:
        gait = Gait(steps, 1, 3, 0.5, 1.0, 0.7, 0.2, np.inf)
        jit.call(walk, model, rules, gait, state, state.table.copy(), jit.new_control())
        enter_runs(model, state)  # the last move is in the table alone
    else:
        assert enter_runs(model, state) == pytest.approx(plain_log_det(problem, state.table))
    now = plain_log_det(problem, state.table)
    for table, ratio in all_ratios(problem, model, rules, state):
        assert ratio == pytest.approx(np.exp(plain_log_det(problem, table) - now), rel=1e-6, abs=1e-7)


EVEN, UNEVEN = Amounts((-1, 0, 1)), Amounts((-1, -0.4, 0, 1))
SURFACE = (*mains(3), (0, 0), (1, 1), (0, 1), (0, 2))
SURFACES = {
    "blocks": TableProblem((EVEN, UNEVEN, 2), 12, SURFACE, (Stratum.unnamed(labels_of([7, 5])),)),
    "plots": TableProblem((EVEN, UNEVEN, 2), 12, SURFACE, (Stratum.unnamed(RUN // 3, (0,)),), 2.5),
}


def plain_trace(problem, table):
    """With the blocks as columns, the covariance of the runs written out, and no Woodbury."""
    a, b = (np.array(problem.levels[factor].values)[table[:, factor]] for factor in (0, 1))
    c, (units,) = 2 * table[:, 2] - 1, problem.units
    squares = [5**0.5 * (3 * x**2 - 1) / 2 for x in (a, b)]
    model = np.column_stack([np.ones(12), 3**0.5 * a, 3**0.5 * b, c, *squares, 3 * a * b, 3**0.5 * a * c])
    covariance = np.eye(12) + problem.variance_ratio * np.equal.outer(units.labels, units.labels) * bool(units.held)
    if not units.held:
        model = np.column_stack([model, units.labels - units.labels.mean()])
    ridge = np.diag([RIDGE] * 8 + [0] * (model.shape[1] - 8))
    return np.diag(np.linalg.inv(model.T @ np.linalg.solve(covariance, model) + ridge))[:8].sum()


@pytest.mark.parametrize("name", SURFACES)
@pytest.mark.parametrize("steps", [0, 20_000])
def test_the_ratio_of_every_move_in_a_surface_is_that_of_plain_inverses(name, steps):
    problem = replace(SURFACES[name], criterion=I_CRITERION)
    model, rules, state = arrays_of(problem)
    if steps:
        gait = Gait(steps, 1, 3, 0.5, 1.0, 0.7, 0.2, np.inf)
        jit.call(walk, model, rules, gait, state, state.table.copy(), jit.new_control())
    enter_runs(model, state)
    now = plain_trace(problem, state.table)
    assert state.trace[0] == pytest.approx(now)
    for table, ratio in all_ratios(problem, model, rules, state):
        assert ratio == pytest.approx(now / plain_trace(problem, table), rel=1e-5, abs=1e-6)


def test_mirror_images_stay_so_in_a_walk():
    plots = (Stratum.unnamed(RUN // 3, (0,)),)
    problem = TableProblem((EVEN, EVEN, 2), 12, SURFACE[:5], plots, mirrors=tuple((run, 11 - run) for run in range(6)))
    start = walk_state.mirrored_start(problem, leaders(problem), random_start(problem, leaders(problem), 1))
    model, rules, state = arrays_of(problem, start)
    jit.call(walk, model, rules, Gait(50, 1, 3, 0.5, 1.0, 0.7, 0.2, np.inf), state, start.copy(), jit.new_control())
    assert (state.table != start).any() and (state.table + state.table[::-1] == [2, 2, 1]).all()
    assert Judge(problem).allows(state.table)


@pytest.mark.parametrize("name", PROBLEMS)
def test_the_judge_s_score_is_the_plain_efficiency(name):
    problem = PROBLEMS[name]
    tables = np.array([random_start(problem, leaders(problem), seed) for seed in range(40)])
    expected = efficiency(problem, tables)
    assert keep_rules(problem, tables).all()
    assert expected.max() > 0
    judged = [Judge(problem).consider(table) for table in tables]
    assert [one.score if one else 0 for one in judged] == pytest.approx(expected)


def test_the_rise_in_broken_rules_is_that_of_counting_again():
    problem = replace(PROBLEMS["crossed"], excluded=(((0, 1), (1, 2)), ((1, 0),)), balanced=True)
    table = np.random.default_rng(3).integers(problem.levels, size=(12, 2))

    def plain_count(table):
        excess = [max(0, (table[:, f] == level).sum() - 12 // n) for f, n in enumerate((2, 3)) for level in range(n)]
        return sum(excess) + sum((a, b) == (1, 2) or b == 0 for a, b in table)

    model, rules, state = arrays_of(problem, table)
    assert exactly(walk_state.count_broken)(model.levels, rules, state) == plain_count(table) > 0
    for run, (factor, shift, _, _) in ((run, option) for run in range(12) for option in model.options):
        changed = table.copy()
        old = table[run, factor]
        changed[run, factor] = new = (old + shift) % problem.levels[factor]
        rise = exactly(walk_state.rise_in_exclusions)(rules.excluded, state.misses, run, factor, new)
        rise += walk_state.rise_in_excess(state.counts[factor, old], state.counts[factor, new], 1)
        assert rise == plain_count(changed) - plain_count(table)


def test_a_walk_is_the_same_interpreted():
    problem = replace(PROBLEMS["strip"], excluded=(((0, 1), (2, 1)),))
    ends = []
    for run in (jit.call, lambda kernel, *arguments: exactly(kernel)(*arguments)):
        model, rules, state = arrays_of(problem)
        run(walk, model, rules, Gait(8, 5, 3, 0.5, 1.0, 0.5, 0.3, np.inf), state, state.table.copy(), jit.new_control())
        ends.append(state.table.tolist())
    assert ends[0] == ends[1] != arrays_of(problem)[2].table.tolist()
