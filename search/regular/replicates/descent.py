"""A good plan on one fraction where the exact search is out of reach, by iterated local search.

One move drops a row of one replicate's X and puts in the best of all 2^k runs. The other rows
leave some effects confounded, each with a price, and a run frees those whose sign it changes. One
Walsh-Hadamard transform of the prices values every run at once. The other move swaps two factors.
Say the row kept of ABCD in blocks of 4 is the run ab, which leaves C, D, AB and CD confounded. The run
acd frees all of them but CD, and the run c all but D and AB, so acd wins: a main effect is dearer.

When no move helps, one replicate is blocked at random or two factors are swapped, and the descent
starts again. The result is kept unless it is worse. As in `menu`, a main effect is a pair with an
imaginary position n.
"""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from ...runtime.bits import Ints, copy, fill, hadamard, lowest, popcount
from ...runtime.control import FOUND, STOPPED, UNLIMITED, Control, exhausted, jitable
from ...runtime.jit import Clock
from ..algebra import Layout, clear_pairs, coordinates, rank, rows_of
from ..assignment.requirements import DEFAULT_AIMS, Aims
from .menu import ASKED, OTHER, PROTECTED, Costs, blocked_by, cost_of
from .placing import Attempt

_KICKS_BEFORE_RESTART = 300
_UP_TO_BLOCKS = -1


class _Problem(NamedTuple):
    points: Ints  # [position], with 0 for the imaginary one
    fixed_losses: Ints  # [a, b]: how often an effect counts as lost whatever the blocks, or _UP_TO_BLOCKS
    role: Ints  # [position]: only factors on positions with one role may swap
    kind: Ints  # [factor, factor]
    table: Ints  # [kind, t]: the cost of being lost in t replicates
    q: int
    floor: int  # a cost at which to stop


class _Plan(NamedTuple):
    rows: Ints  # the q rows of each replicate's X in turn, as runs
    factor_at: Ints  # [position]
    cost: Ints  # one number


class _DescentWork(NamedTuple):
    columns: Ints  # [replicate, position]: the columns of X
    times_lost: Ints  # [a, b] with a < b
    prices: Ints  # [point], and after the transform [run]
    dice: Ints  # one number: the state of the random generator


def search_locally(
    start: Sequence[Layout],
    graph: Sequence[int],
    q: int,
    costs: Costs,
    floor: int,
    clock: Clock,
    steps: int,
    aims: Aims = DEFAULT_AIMS,
) -> Attempt:
    """The cheapest plan met, which may not be admissible. Replicates of `start` in other blocks are ignored.

    The bias stays that of `start`.
    """
    n, replicates, held = len(graph), costs.replicates, aims.held
    fraction = start[0].points
    # Without the dimensions of the held factors, every run is one that leaves them as they are.
    held_first = coordinates([*(fraction[factor] for factor in held), *fraction])[0]
    points = tuple(point >> rank(held_first[: len(held)]) for point in held_first[len(held) :])
    problem = _problem(fraction, points, graph, q, costs, floor, aims)

    rows = np.zeros((replicates, q), np.int64)
    for replicate, part in enumerate(start):
        columns = tuple(coordinates(part.columns)[0])
        if max(columns).bit_length() == q:
            rows[replicate] = rows_of(Layout(points, columns))
    plan, kept, best = (_Plan(rows.flatten(), np.arange(n + 1), np.array([UNLIMITED])) for _ in range(3))
    prices = np.zeros(1 << max(points).bit_length(), np.int64)
    work = _DescentWork(
        np.zeros((replicates, n + 1), np.int64), np.zeros_like(problem.kind), prices, np.ones(1, np.int64)
    )
    status = clock.run(_search, problem, plan, kept, best, work, steps=steps)
    positions = np.argsort(best.factor_at[:n]).tolist()
    blockings = (blocked_by(points, runs, q).columns for runs in best.rows.reshape(-1, q).tolist())
    parts = tuple(Layout(fraction, columns).permuted(positions) for columns in blockings)
    return Attempt(parts, cost_of(parts, graph, costs, aims), status == FOUND, steps)


def _problem(
    fraction: Sequence[int], points: Sequence[int], graph: Sequence[int], q: int, costs: Costs, floor: int, aims: Aims
) -> _Problem:
    n, clear = len(graph), set(clear_pairs(fraction))
    kind = np.full((n + 1, n + 1), ASKED if q == 1 else PROTECTED, np.int64)
    kind[:n, :n] = [[ASKED if partners >> v & 1 else OTHER for v in range(n)] for partners in graph]
    role = np.array([a in aims.held for a in range(n)], np.int64)
    fixed_losses = np.full((n + 1, n + 1), _UP_TO_BLOCKS, np.int64)
    for a, b in combinations([*sorted(aims.held), n], 2):
        fixed_losses[a, b] = 0
    for a, b in set(combinations(range(n), 2)) - clear:
        if aims.clear or kind[a, b] != ASKED:
            fixed_losses[a, b] = costs.replicates
        else:  # it keeps its factors and its alias chain, and counts here as asked but not as aliased
            role[a], role[b] = 2 + a, 2 + b
            floor -= costs.not_estimable
    return _Problem(np.array([*points, 0], np.int64), fixed_losses, role, kind, costs.table, q, floor)


def _search(problem: _Problem, plan: _Plan, kept: _Plan, best: _Plan, work: _DescentWork, control: Control) -> int:
    """`plan` is the one being changed, `kept` the one that kicks start from. FOUND means the floor was met."""
    n, replicates, n_runs = len(problem.points) - 1, len(work.columns), len(work.prices)
    steps_per_row = 6 * n * n + n_runs * (lowest(n_runs) + 4)
    idle_kicks = 0
    while True:
        _load(problem, plan, work)
        before, stopped = UNLIMITED, False
        while plan.cost[0] < before and not stopped:
            before = plan.cost[0]
            if before < best.cost[0]:
                _copy_plan(plan, best)
            for move in range(replicates * problem.q):
                _replace_row(problem, plan, work, move // problem.q)
                stopped = exhausted(control, steps_per_row)
                if stopped:
                    break
            exhausted(control, _swap_factors(problem, plan, work))
            plan.cost[0] = _total(problem, plan, work)
        if plan.cost[0] < best.cost[0]:
            _copy_plan(plan, best)
        if best.cost[0] <= problem.floor:
            return FOUND
        if stopped:
            return STOPPED
        idle_kicks = 0 if plan.cost[0] < kept.cost[0] else idle_kicks + 1
        if plan.cost[0] <= kept.cost[0]:
            _copy_plan(plan, kept)
        _copy_plan(kept, plan)
        restart = idle_kicks > _KICKS_BEFORE_RESTART
        if restart:
            kept.cost[0] = UNLIMITED
        for _ in range(2 * replicates if restart else 1 + _below(work, 2)):
            _kick(problem, plan, work)


@jitable
def _below(work: _DescentWork, limit: int) -> int:
    """A pseudo-random number, the same on every machine."""
    work.dice[0] = work.dice[0] * 48271 % 2147483647
    return (work.dice[0] >> 4) % limit


@jitable
def _copy_plan(source: _Plan, target: _Plan) -> None:
    copy(source.rows, target.rows)
    copy(source.factor_at, target.factor_at)
    target.cost[0] = source.cost[0]


@jitable
def _kick(problem: _Problem, plan: _Plan, work: _DescentWork) -> None:
    n = len(problem.points) - 1
    if _below(work, 4) == 0:
        a, b = _below(work, n), _below(work, n)
        if problem.role[a] == problem.role[b]:
            plan.factor_at[a], plan.factor_at[b] = plan.factor_at[b], plan.factor_at[a]
    first = problem.q * _below(work, len(work.columns))
    for row in range(first, first + problem.q):
        plan.rows[row] = _below(work, len(work.prices))


@jitable
def _load(problem: _Problem, plan: _Plan, work: _DescentWork) -> None:
    """Work out the columns, losses and cost of a plan from its rows."""
    for a in range(len(problem.points)):
        fill(work.times_lost[a], 0)
    for replicate in range(len(work.columns)):
        _set_columns(problem, plan, work, replicate)
        _record_losses(work, replicate, 1)
    plan.cost[0] = _total(problem, plan, work)


@jitable
def _set_columns(problem: _Problem, plan: _Plan, work: _DescentWork, replicate: int) -> None:
    for a in range(len(problem.points)):
        column = 0
        for row in range(problem.q):
            column |= (popcount(problem.points[a] & plan.rows[replicate * problem.q + row]) & 1) << row
        work.columns[replicate, a] = column


@jitable
def _record_losses(work: _DescentWork, replicate: int, change: int) -> None:
    columns = work.columns[replicate]
    for a in range(len(columns)):
        for b in range(a + 1, len(columns)):
            work.times_lost[a, b] += change * (columns[a] == columns[b])


@jitable
def _cost(problem: _Problem, work: _DescentWork, a: int, b: int, kind: int) -> int:
    """The cost of the effect of two positions, if it is of this kind."""
    a, b = min(a, b), max(a, b)
    fixed = problem.fixed_losses[a, b]
    return problem.table[kind, work.times_lost[a, b] if fixed == _UP_TO_BLOCKS else fixed]


@jitable
def _total(problem: _Problem, plan: _Plan, work: _DescentWork) -> int:
    total = 0
    for a in range(len(problem.points)):
        for b in range(a):
            total += _cost(problem, work, a, b, problem.kind[plan.factor_at[a], plan.factor_at[b]])
    return total


@jitable
def _replace_row(problem: _Problem, plan: _Plan, work: _DescentWork, replicate: int) -> None:
    """Keep a random half of the replicate's principal block, and complete it with the best run."""
    rows = plan.rows[replicate * problem.q : (replicate + 1) * problem.q]
    _record_losses(work, replicate, -1)
    dropped = _below(work, problem.q)
    old_run = rows[dropped]
    for row in range(problem.q):
        rows[row] ^= old_run * _below(work, 2)
    rows[dropped] = 0
    _set_columns(problem, plan, work, replicate)

    columns, prices = work.columns[replicate], work.prices
    fill(prices, 0)
    for a in range(len(columns)):
        for b in range(a + 1, len(columns)):
            if columns[a] == columns[b] and problem.fixed_losses[a, b] == _UP_TO_BLOCKS:
                costs, lost = problem.table[problem.kind[plan.factor_at[a], plan.factor_at[b]]], work.times_lost[a, b]
                prices[problem.points[a] ^ problem.points[b]] += costs[lost + 1] - costs[lost]
    hadamard(prices)  # now, for each run: the price of what stays confounded, less that of what comes free
    best_run = old_run
    if prices[0]:
        shuffle = _below(work, len(prices))
        best_run = shuffle
        for run in range(len(prices)):
            if prices[run ^ shuffle] < prices[best_run]:
                best_run = run ^ shuffle
    rows[dropped] = best_run
    _set_columns(problem, plan, work, replicate)
    _record_losses(work, replicate, 1)


@jitable
def _swap_factors(problem: _Problem, plan: _Plan, work: _DescentWork) -> int:
    """Make every swap of two factors that lowers the cost, in one pass. Returns the steps taken."""
    n, factor_at = len(problem.points) - 1, plan.factor_at
    for a in range(n):
        for b in range(a):
            change = 0
            for other in range(n):
                kind_a = problem.kind[factor_at[a], factor_at[other]]
                kind_b = problem.kind[factor_at[b], factor_at[other]]
                if kind_a != kind_b and other != a and other != b:
                    change += _cost(problem, work, a, other, kind_b) - _cost(problem, work, a, other, kind_a)
                    change += _cost(problem, work, b, other, kind_a) - _cost(problem, work, b, other, kind_b)
            if change < 0 and problem.role[a] == problem.role[b]:
                factor_at[a], factor_at[b] = factor_at[b], factor_at[a]
    return 2 * n * n * n
