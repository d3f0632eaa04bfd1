"""Tables whose terms are estimable beside all two-factor interactions, judged by plain least squares."""

from dataclasses import replace
from itertools import combinations, compress, product

import numpy as np
import pytest
from plain_tables import (
    are_free,
    efficiency,
    every_table,
    has_mean,
    keep_rules,
    labels_of,
    mains,
    pairs,
    term_columns,
    weight_matrix,
)

from blockfactorial.search.runtime.jit import Clock
from blockfactorial.search.tables.block_removal import Stratum
from blockfactorial.search.tables.clear import annealing, exchange
from blockfactorial.search.tables.clear.best_clear_table import Wish, best_clear_table
from blockfactorial.search.tables.clear.impossibility import (
    Reason,
    barred_by_exclusions,
    fewest_runs_for_clear,
    most_estimable,
    unmet_need,
)
from blockfactorial.search.tables.clear.seeds import groups_that_fit, with_group
from blockfactorial.search.tables.judge import Judge
from blockfactorial.search.tables.problem import TableProblem


def problem_of(levels, sizes, required=(), **rules):
    levels = (2,) * levels if isinstance(levels, int) else levels
    others = tuple(pair for pair in pairs(len(levels)) if pair not in required)
    rules.setdefault("units", (Stratum.unnamed(labels_of(sizes)),))
    return TableProblem(levels, sum(sizes), mains(len(levels)) + tuple(required), others=others, **rules)


def search(problem, effort=0.1, **options):
    return best_clear_table(problem, Clock(100), effort=effort, **options)


def covariance(problem, table):
    """Per run, of the columns of the mean and all terms; and for each column, the place of its term."""
    terms = [(), *problem.terms, *problem.others]
    parts = [term_columns(problem.levels, term, table) for term in terms]
    model = np.concatenate(parts, axis=-1)
    inverse = np.linalg.pinv(
        model.swapaxes(-1, -2) @ weight_matrix(problem) @ model / problem.runs, 1e-10, hermitian=True
    )
    return inverse, np.repeat(np.arange(len(terms)) - 1, [part.shape[-1] for part in parts])


def judged(problem, table):
    """The number of other interactions that are estimable, and D beside the rest; None if the table does not serve."""
    free = are_free(problem, table)
    if not free[: len(problem.terms)].all():
        return None
    inverse, places = covariance(problem, table)
    counts = (places >= 0) & free[places]
    logs = -np.log(np.linalg.eigvalsh(inverse[np.ix_(counts, counts)]))
    if has_mean(problem):
        logs = [*logs, np.log(weight_matrix(problem).sum() / problem.runs)]
    return free.sum() - len(problem.terms), round(float(np.exp(np.mean(logs))), 9)


def precision(problem, tables):
    inverse, places = covariance(problem, tables)
    variances = np.diagonal(inverse, axis1=-1, axis2=-2)
    return 1 / np.mean([variances[..., places == place].mean(axis=-1) for place in range(len(problem.terms))], axis=0)


RUN = np.arange(24)
FRACTION = np.array([(*run, sum(run[:3]) % 2, sum(run[1:]) % 2) for run in product((0, 1), repeat=4)])
SERVED = {
    "even blocks": problem_of(7, [6] * 4),
    "one required": problem_of(5, [4] * 3, [(0, 1)]),
    "all of one factor": problem_of(8, [10] * 3, pairs(8)[:7]),
    "blocks of two": problem_of(10, [2] * 16, [(0, 1), (2, 3), (4, 5)]),
    "three factors": problem_of(6, [10, 10], [(0, 1, 2)]),
    "odd blocks": problem_of(9, [5, 5, 5, 5, 3]),
    "three levels": problem_of((3, 2, 2, 2, 2, 2), [24]),
    "only three levels": problem_of((3,) * 5, [35]),
    "balanced": problem_of((3, 2, 2, 2, 2, 2), [30], balanced=True),
    "crossed": problem_of(7, [24], units=(Stratum.unnamed(RUN // 8), Stratum.unnamed(RUN % 2))),
    "split plot": problem_of(7, [24], units=(Stratum.unnamed(RUN // 4, (0, 1)),)),
    "plots in blocks": problem_of(
        8, [24], units=(Stratum.unnamed(RUN // 12), Stratum.unnamed(RUN // 2, (0, 1, 2, 3, 4)))
    ),
    "strip plot": problem_of(7, [24], units=(Stratum.unnamed(RUN // 4, (0, 1)), Stratum.unnamed(RUN % 4, (2,)))),
    "excluded": problem_of(7, [10, 10], excluded=(((0, 1), (1, 1), (2, 1)),)),
    "done": problem_of(6, [14, 4], done=FRACTION[2:]),
    "follow-up": problem_of(6, [16, 4], [(0, 1)], done=FRACTION),
    "whole model": problem_of(4, [6, 6]),
}


@pytest.mark.parametrize("name", SERVED)
def test_the_table_serves_and_its_figures_are_true(name):
    problem = SERVED[name]
    found = search(problem)
    assert keep_rules(problem, found.table)
    count, d = judged(problem, found.table)
    assert d == pytest.approx(found.score)
    assert found.score <= found.bound + 1e-9
    assert count <= most_estimable(problem)


@pytest.mark.parametrize(("n_factors", "determinant"), [(5, 48), (6, 160), (10, 73728), (12, 12**6)])
def test_two_runs_a_factor_fold_over_the_greatest_determinant(n_factors, determinant):
    found = search(problem_of(n_factors, [2 * n_factors]), effort=1)
    assert found.score == pytest.approx(determinant ** (2 / n_factors) / n_factors)
    assert found.proven


TINY = [
    problem_of(3, [5]),
    problem_of(3, [6]),
    problem_of(3, [3, 3]),
    problem_of(3, [4, 2]),
    problem_of(3, [4, 3]),
    problem_of(3, [3, 2, 2]),
    problem_of(3, [6], [(0, 1)]),
    problem_of(3, [4, 3], [(0, 1)]),
    problem_of((3, 2), [5]),
    problem_of((3, 2, 2), [8]),
    problem_of(4, [8], done=np.array([[0, 0, 0, 0], [1, 1, 0, 0], [1, 0, 1, 0], [1, 0, 0, 1]])),
    problem_of(4, [6, 4], done=FRACTION[:12:2, [0, 1, 2, 4]]),
]


@pytest.mark.parametrize("problem", TINY)
def test_against_every_table(problem):
    tables = every_table(problem)
    tables = tables[efficiency(problem, tables) > 0]
    tables = tables[are_free(problem, tables)[:, : len(problem.terms)].all(axis=1)] if len(tables) else tables
    found = search(problem)
    if len(tables) == 0:
        assert found.table is None
        return
    counts, precisions = are_free(problem, tables).sum(axis=1) - len(problem.terms), precision(problem, tables)
    is_whole = (counts == len(problem.others)) & (precisions > 2 / 3 * precisions.max() - 1e-9)
    is_near = precisions > 0.97 * precisions.max()
    count, d = judged(problem, found.table)
    assert unmet_need(problem) is None
    assert counts.max() <= most_estimable(problem)
    if is_whole.any():
        best = efficiency(problem, tables[is_whole], problem.terms + problem.others).max()
        assert (count, d) == pytest.approx((len(problem.others), best))
    else:
        best = max(zip(counts[is_near], precisions[is_near], strict=True))
        assert (count, precision(problem, found.table)) == pytest.approx(best)


def test_the_judge_against_least_squares():
    problem, random = problem_of(4, [6, 5]), np.random.default_rng(0)
    n_served = 0
    for _ in range(100):
        half = random.integers(2, size=(6, 4))
        table = np.column_stack([half, 1 - half]).reshape(12, 4)[:11]
        figures, plain = Judge(problem, clear=True).beside_others(table), judged(problem, table)
        assert (figures.shortfall > 0) == (plain is None)
        if plain:
            assert (len(figures.estimable), figures.score) == pytest.approx(plain)
            assert figures.variance == pytest.approx(4 / 11 / precision(problem, table))
            n_served += 1
    assert 20 < n_served < 100


def test_strata_without_error_are_counted():
    """One half fraction is saturated, both between its whole plots and within them. Two copies are not."""
    half = np.array([(*run, sum(run) % 2) for run in product((0, 1), repeat=3)])
    plots = problem_of(4, [8], units=(Stratum.unnamed(np.arange(8) // 2, (0,)),))
    assert Judge(plots, clear=True).beside_others(half[[0, 3, 1, 2, 4, 7, 5, 6]]).untested == 2
    twice = problem_of(4, [16], units=(Stratum.unnamed(np.arange(16) // 4, (0,)),))
    assert Judge(twice, clear=True).beside_others(np.vstack([half, half])).untested == 0


@pytest.mark.parametrize("name", ["one required", "only three levels", "crossed", "plots in blocks", "follow-up"])
def test_the_cost_of_annealing_against_a_plain_inverse(name):
    problem, ridge = SERVED[name], 0.5
    judge = Judge(problem, clear=True)
    annealer, start = annealing.Annealer(judge), search(problem, effort=0.01).table
    table = annealer.annealed(start, annealing.Schedule(10.0, 5.0, steps=200), Clock(100))
    assert (table != start).any() and keep_rules(problem, table)

    parts = [term_columns(problem.levels, term, table) for term in problem.terms + problem.others]
    model, weights = np.hstack(parts), weight_matrix(problem)
    if has_mean(problem):
        weights -= np.outer(weights.sum(axis=0), weights.sum(axis=0)) / weights.sum()
    variances = np.diag(np.linalg.inv(model.T @ weights @ model + ridge * np.eye(model.shape[1])))
    of_terms = [part.sum() for part in np.split(variances, np.cumsum([part.shape[1] for part in parts]))]
    cost = annealing.log_cost(annealer._setting, annealer._scratch, 0, ridge, 1.0)
    assert np.exp(cost) == pytest.approx(judge.shares @ of_terms[: len(problem.terms)], rel=1e-3)


@pytest.mark.parametrize("name", ["balanced", "excluded", "strip plot"])
def test_annealing_mends_the_rules_that_its_start_breaks(name):
    problem = SERVED[name]
    start = np.ones((problem.runs, len(problem.levels)), np.int64)
    schedule = annealing.Schedule(10.0, 0.1, steps=2000)
    table = annealing.Annealer(Judge(problem, clear=True)).annealed(start, schedule, Clock(100))
    assert keep_rules(problem, table) and efficiency(problem, table) > 0


def test_the_update_of_doubts_against_a_plain_inverse():
    rows, new_rows = np.random.default_rng(0).choice([-1.0, 1.0], size=(2, 6, 9))
    rows[1], new_rows[0] = rows[0], rows[2]
    for doubts, new in zip(exchange._doubts(rows, new_rows), new_rows, strict=True):
        information = rows.T @ rows + np.outer(new, new) + exchange._RIDGE * np.eye(9)
        assert doubts == pytest.approx(exchange._RIDGE * np.diag(np.linalg.inv(information)), rel=1e-5)


@pytest.mark.parametrize(("problem", "size"), [(problem_of(8, [6] * 6), 4), (problem_of(6, [20], [(4, 5)]), 4)])
def test_only_the_interactions_within_a_group_are_given_up(problem, size):
    group = groups_that_fit(problem)[0]
    free = are_free(problem, with_group(problem, group, Clock(100), 0.1))
    assert len(group) == size
    assert set(compress(problem.terms + problem.others, ~free)) == set(combinations(sorted(group), 2))


def test_fewest_runs():
    def need(levels, required=(), n_blocks=1):
        problem = problem_of(levels, [1], required)
        return fewest_runs_for_clear(problem.levels, problem.terms, problem.others, n_blocks)[:2]

    assert need(11) == (22, Reason.INTERACTIONS_OF_A_FACTOR)
    assert need(5, [(0, 1)]) == (11, Reason.INTERACTIONS_OF_A_FACTOR)
    assert need((3, 3, 2, 2, 2)) == (3 * (3 + 2 * 2 - 1), Reason.INTERACTIONS_OF_A_FACTOR)
    assert need(4, pairs(4), n_blocks=3) == (13, Reason.DEGREES_OF_FREEDOM)
    assert unmet_need(problem_of(6, [3] * 4)).reason is Reason.MIRROR_IMAGES
    three_plots = unmet_need(problem_of(7, [24], units=(Stratum.unnamed(RUN // 8, (0, 1)),)))
    assert (three_plots.runs, three_plots.units) == (4, 0)


def test_impossible_needs_a_proof():
    assert search(problem_of(11, [12]))[:4] == (None, 0, 0, True)
    unsettled = search(problem_of((3, 2, 2, 2, 2), [5] * 3))
    assert unsettled.table is None
    assert not unsettled.proven


def test_an_excluded_corner_ties_two_main_effects_to_their_interaction():
    problem = problem_of(4, [16], excluded=(((0, 1), (2, 1)),))
    assert barred_by_exclusions(problem) == [(0,), (2,), (0, 2)]
    assert search(problem)[:4] == (None, 0, 0, True)
    without = replace(problem, others=tuple(pair for pair in problem.others if pair != (0, 2)))
    assert barred_by_exclusions(without) == []
    assert keep_rules(without, search(without).table)


def test_interactions_that_cost_too_much_are_given_up():
    problem = problem_of(10, [24])
    assert precision(problem, search(problem).table) == pytest.approx(1)


def test_the_whole_model_gives_way_only_to_a_wish_that_insists():
    problem = problem_of(6, [24])

    def is_precise(table):
        return precision(problem, table) > 0.999

    assert judged(problem, search(problem, wish=Wish(is_precise)).table)[0] == 15
    assert is_precise(search(problem, wish=Wish(is_precise, insists=True)).table)


def test_a_start_of_another_size_is_padded_and_never_made_worse():
    runs = np.array(list(product((0, 1), repeat=5)))
    generated = [runs[:, word].sum(axis=1) % 2 for word in ([0, 1, 2], [0, 1, 3], [0, 2, 3], [1, 2, 3, 4])]
    start = np.column_stack([runs, *generated])[np.argsort(runs[:, :2].sum(axis=1) % 2, kind="stable")]
    n_clear = judged(problem_of(9, [16, 16]), start)[0]
    problem = problem_of(9, [17, 17])
    assert n_clear == 15
    assert precision(problem, search(problem, starts=[start], effort=0.001).table) >= 32 / 34 - 1e-9


def test_the_same_table_every_time_with_progress_to_the_end():
    problem, shares = problem_of(7, [6] * 4), []
    assert (search(problem, progress=shares.append).table == search(problem).table).all()
    assert shares == sorted(shares)
    assert shares[-1] == 1


def test_a_clock_that_has_run_out_cuts_the_search_short():
    found = best_clear_table(problem_of(7, [6] * 4, [(0, 1)]), Clock(0))
    assert found.cut_short
    assert not found.proven
