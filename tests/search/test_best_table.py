"""The search for the best table: against every table of tiny problems, and against the peers' figures."""

import _thread
import signal
import subprocess
import sys
import threading
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from plain_tables import efficiency, every_table, keep_rules, labels_of, mains, pairs, term_columns, weight_matrix
from reference_problems import any_size_problem, reference_rows, strata_problem, tiny_problem

from blockfactorial.search.runtime.jit import Clock
from blockfactorial.search.tables.block_removal import Stratum
from blockfactorial.search.tables.optimal import best_table as best
from blockfactorial.search.tables.optimal import series
from blockfactorial.search.tables.optimal.best_table import best_table
from blockfactorial.search.tables.problem import MAX_COLUMNS, MAX_RUNS, TableProblem, beyond_limits

VIGNETTE = TableProblem((2,) * 7, 32, mains(7) + pairs(7), (Stratum.unnamed(labels_of([8] * 4)),))
SMALL = TableProblem(
    (2, 3, 2, 2), 17, (*mains(4), (0, 1)), (Stratum.unnamed(labels_of([6, 6, 5])),), others=pairs(4)[1:]
)


def search(problem, **arguments):
    """Whatever is found keeps the rules, and has the D that is claimed."""
    found = best_table(problem, Clock(600), **arguments)
    assert not found.cut_short
    if found.table is not None:
        assert keep_rules(problem, found.table)
        assert found.bound + 1e-9 >= found.score == pytest.approx(efficiency(problem, found.table))
        assert found.proven == (found.score > found.bound - 1e-9)
    return found


@pytest.fixture
def walks_alone(monkeypatch):
    monkeypatch.setattr(best, "_try_all", lambda judge, effort: False)
    monkeypatch.setattr(best, "constructed_starts", lambda problem: [])


@pytest.fixture(scope="module")
def tiny_problems():
    problems = [tiny_problem(seed) for seed in range(100, 160)]
    problems += [replace(p, balanced=True) for p in problems if not any(p.runs % count for count in p.levels)]
    return [(p, efficiency(p, tables).max() if len(tables := every_table(p)) else 0) for p in problems]


def test_walks_reach_the_best_of_all_tables(tiny_problems, walks_alone):
    for problem, highest in tiny_problems:
        found = search(problem, effort=0.2)
        assert found.score == pytest.approx(highest), problem
        assert not found.exhaustive


def test_trying_all_tables_proves_the_best_or_that_there_is_none(tiny_problems, monkeypatch):
    monkeypatch.setattr(best, "score_bound", lambda problem: 2.0)
    monkeypatch.setattr(best, "constructed_starts", lambda problem: [])
    results = [(search(problem, effort=3), highest) for problem, highest in tiny_problems]
    for found, highest in results:
        assert found.proven
        assert found.score == pytest.approx(highest)
    assert {found.table is None for found, _ in results if found.exhaustive} == {True, False}


@pytest.mark.parametrize("row", reference_rows("any_size.csv")[::6], ids=lambda row: row["id"])
def test_reference_requests(row):
    d = search(any_size_problem(row), effort=0.3).score
    assert d >= max(float(row[peer] or 0) for peer in ("AlgDesign", "blocksdesign")) - 0.0005
    assert d >= 0.99 * float(row["best_known"])


def error_df(problem, table, units, outer):
    model = np.hstack([term_columns(problem.levels, term, table) for term in [(), *problem.terms]])
    model = np.hstack([model, *(np.equal.outer(other.labels, other.labels) for other in outer)])
    with_units = np.hstack([model, np.equal.outer(units.labels, units.labels)])
    return np.linalg.matrix_rank(with_units) - np.linalg.matrix_rank(model)


@pytest.mark.parametrize("row", reference_rows("strata.csv"), ids=lambda row: row["id"])
def test_reference_strata(row):
    problem = strata_problem(row)
    found = search(problem)
    assert found.score >= float(row["pyoptex"]) - 0.0005
    for k, units in enumerate(problem.units):
        outer = problem.units[:k] + (problem.units[k + 1 :] if "*" in row["blocks"] else ())
        assert error_df(problem, found.table, units, outer) >= 1


def test_a_stratum_keeps_its_error_at_some_cost_in_d(monkeypatch):
    run = np.arange(18)
    lots, trays = Stratum.unnamed(run // 6, (0,)), Stratum.unnamed(run // 2, (0, 1, 2))
    terms = (*mains(6), *pairs(6)[:6], (2, 5), (3, 5), (4, 5))
    problem = TableProblem((2,) * 6, 18, terms, (lots, trays), variance_ratio=0.1)
    kept = search(problem, effort=0.3)
    monkeypatch.setattr("blockfactorial.search.tables.judge.guarded_strata", lambda problem: [])
    greedy = search(problem, effort=0.3)
    assert [error_df(problem, found.table, trays, [lots]) for found in (kept, greedy)] == [1, 0]
    assert 0.99 * greedy.score < kept.score < greedy.score


def test_all_interactions_of_seven_factors_in_four_blocks_of_eight():
    assert search(VIGNETTE).score >= 0.811


def test_the_number_of_threads_and_the_last_digits_change_nothing(monkeypatch):
    tables = []
    for n_threads, ratio in [(1, 1.0), (2, 1.0), (7, 1.0), (2, 1 + 1e-14)]:
        monkeypatch.setattr(series, "available_cores", lambda n=n_threads: n)
        problem = replace(SMALL, units=(Stratum.unnamed(labels_of([3, 3, 3, 4, 4]), (0,)),), variance_ratio=ratio)
        tables.append(search(problem, effort=0.5).table.tolist())
    assert tables == [tables[0]] * 4


def test_a_start_that_fits_is_never_lost_and_wins_a_tie():
    good = search(VIGNETTE, effort=0.5)
    mirrored = 1 - good.table
    found = search(VIGNETTE, starts=[mirrored[:20], mirrored, good.table], effort=0.01)
    assert found.table.tolist() == mirrored.tolist()


def test_starts_of_other_sizes_and_starts_that_break_rules_are_repaired():
    problem = replace(SMALL, excluded=(((0, 1), (2, 1)),), done=np.ones((2, 4), np.int64))
    full = np.array(list(product(*map(range, problem.levels))))
    assert search(problem, starts=[full, full[:8], full[:17], full[:15], full[:0]], effort=0.1).score > 0


def aliasing(problem, tables):
    model, others = (
        np.concatenate([term_columns(problem.levels, term, tables) for term in terms], axis=-1)
        for terms in (problem.terms, problem.others)
    )
    weighted = model.swapaxes(-1, -2) @ weight_matrix(problem)
    return (np.linalg.solve(weighted @ model, weighted @ others) ** 2).sum(axis=(-1, -2))


@pytest.mark.parametrize(
    ("sizes", "by_walks"), [([6], True), ([7], True), ([4, 4], True), ([6], False), ([4, 3], False)]
)
def test_ties_go_to_the_least_aliasing(sizes, by_walks, request):
    if by_walks:
        request.getfixturevalue("walks_alone")
    problem = TableProblem((2,) * 3, sum(sizes), mains(3), (Stratum.unnamed(labels_of(sizes)),), others=pairs(3))
    tables = every_table(problem)
    ds = efficiency(problem, tables)
    of_the_best = aliasing(problem, tables[ds > ds.max() - 1e-9])
    assert aliasing(problem, search(problem).table) == pytest.approx(of_the_best.min())


def test_walks_find_a_fold_over_among_the_orthogonal_tables(walks_alone):
    problem = TableProblem((2,) * 7, 24, mains(7), others=pairs(7))
    found = search(problem)
    assert (found.score, aliasing(problem, found.table)) == pytest.approx((1, 0))


@pytest.mark.parametrize("term", [(0, 1), (1, 4), (2, 3)])
def test_ties_go_to_the_least_variance_of_the_precise_terms(term):
    terms = mains(5) + pairs(5)
    problem = TableProblem((2,) * 5, 24, terms, (Stratum.unnamed(labels_of([6] * 4)),), precise=(term,))
    model = np.hstack(
        [term_columns(problem.levels, term, table) for table in [search(problem).table] for term in terms]
    )
    variances = np.diag(np.linalg.inv(model.T @ weight_matrix(problem) @ model))
    assert variances[terms.index(term)] == pytest.approx(variances[5:].min())
    assert variances[5:].max() > 1.01 * variances[5:].min()


def test_what_is_not_found_is_impossible_only_by_proof():
    run = np.arange(12)
    too_few_plots = TableProblem((4, 2), 12, mains(2), (Stratum.unnamed(run // 4, (0,)),))
    odd_plots = TableProblem((2, 2), 12, mains(2), (Stratum.unnamed(run // 4, (0,)),), balanced=True)
    for problem in (replace(VIGNETTE, units=(Stratum.unnamed(labels_of([4] * 8)),)), too_few_plots, odd_plots):
        assert search(problem)[:4] == (None, 0, 0, True)
    found = best_table(VIGNETTE, Clock(0))
    assert (found.proven, found.cut_short) == (False, True)


def test_the_clock_and_ctrl_c_stop_a_long_search():
    search(SMALL, effort=0.05)  # compiles
    found = best_table(VIGNETTE, Clock(0.3), effort=1000)
    assert found.cut_short
    assert not found.proven
    original, before = signal.signal(signal.SIGINT, signal.default_int_handler), set(threading.enumerate())
    try:
        with pytest.raises(KeyboardInterrupt):
            best_table(VIGNETTE, Clock(60), effort=1000, progress=lambda _share: _thread.interrupt_main())
    finally:
        signal.signal(signal.SIGINT, original)
    assert set(threading.enumerate()) <= before


def test_progress_rises_to_one_in_the_calling_thread():
    heard = []
    search(SMALL, effort=0.3, progress=lambda share: heard.append((share, threading.current_thread())))
    shares, callers = zip(*heard, strict=True)
    assert 0 < shares[0] < 0.5
    assert list(shares) == sorted(shares)
    assert (shares[-1], set(callers)) == (1, {threading.current_thread()})


def test_many_factors_are_searched_without_listing_their_runs():
    problem = TableProblem(
        (2,) * 50, 70, mains(50) + pairs(50)[:5], (Stratum.unnamed(labels_of([10] * 7)),), others=pairs(50)[5:]
    )
    assert search(problem, effort=0.05).score > 0.7


def test_the_limits():
    assert not beyond_limits(TableProblem((2,) * MAX_COLUMNS, MAX_RUNS, mains(MAX_COLUMNS)))
    for problem in (TableProblem((2,), MAX_RUNS + 1, mains(1)), TableProblem((12,) * 3, 500, mains(3) + pairs(3))):
        assert beyond_limits(problem)
        with pytest.raises(ValueError, match=f"at most {MAX_RUNS} runs"):
            search(problem)


WITHOUT_NUMBA = """
import sys
from itertools import combinations
from blockfactorial.search.runtime.jit import Clock
from blockfactorial.search.tables.optimal.best_table import TableProblem, best_table
for count, n, runs in [(2, 11, 12), (2, 7, 12), (2, 3, 6), (3, 4, 9)]:
    mains, pairs = (tuple(combinations(range(n), size)) for size in (1, 2))
    problem = TableProblem((count,) * n, runs, mains, others=pairs)
    assert best_table(problem, Clock(60)).proven
assert "numba" not in sys.modules
"""


def test_constructions_and_tiny_problems_do_not_load_numba():
    subprocess.run([sys.executable, "-c", WITHOUT_NUMBA], check=True)
