"""Settle a request of one size. This module and `beyond` decide what counts as a proof.

The ranking begins with words of length three and then bias, so the strict form of a request is tried
first: any design of resolution IV beats all of resolution III, and among those any with the required
interactions clear beats all without. Each form goes to the complete list for its size, if there is one.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial, reduce
from operator import xor

from ..._model.request import DEFAULT_RULES, INTERACTIONS
from ..._tables.parts import RESOLUTION_III
from ..._tables.store import Catalogue
from ...search.regular import algebra
from ...search.regular.algebra import Layout
from ...search.regular.assignment.full_factorials import OutOfTime, best_colourings, best_columns
from ...search.runtime.jit import UNLIMITED, Clock
from ..walk import Status
from .conditions import find_obstacle
from .incomplete_lists import search_directly, without_complete_list
from .own_generators import block_fraction
from .problems import PER_SIZE, QUICK, UNSETTLED, Effort, Outcome, Problem, found, impossible
from .stored import best_in_cell, best_on_supplement

_COLOURING_NODES = 100_000
_STEPS_BEFORE_HELP = 400_000_000  # a scan that takes longer first gets a good design to beat
_SHARE_OF_STRICT_FORM = 0.6


def solve(
    problem: Problem, catalogue: Catalogue, clock: Clock, effort: Effort, seeds: Sequence[Layout] = ()
) -> Outcome:
    """`seeds` are designs known to meet the request, which the direct search may start from."""
    problem = _simplified(problem, effort.first_fit)
    try:
        if obstacle := find_obstacle(problem, catalogue, clock):
            return impossible(obstacle)
        if problem.n == problem.k:
            return _full_factorial(problem, catalogue, clock, effort.first_fit)
        if problem.points:
            return block_fraction(problem, clock, effort, seeds)
        strict = _strict_form(problem)
        if strict is None:
            return _among_fractions(problem, catalogue, clock, effort, seeds)
        brief = replace(effort, to_find=min(effort.to_find, PER_SIZE.to_find))
        strict_seeds = [seed for seed in seeds if strict.key(seed)]
        first = solve(strict, catalogue, clock.share(_SHARE_OF_STRICT_FORM), brief, strict_seeds)
        if first.layout:
            return first
        second = _among_fractions(problem, catalogue, clock, effort, seeds)
        # The lists of resolution III leave out the strict form, so they prove nothing unless that is settled.
        if problem.rules.resolution == 3 and first.status is Status.NOT_SETTLED:
            return problem.better(first, second)
        return second
    except OutOfTime:
        return UNSETTLED


def _simplified(problem: Problem, first_fit: bool) -> Problem:
    """The same problem without the rules that cannot matter."""
    rules = problem.rules
    if rules == DEFAULT_RULES:
        return problem
    if problem.n_required == 0 or rules.resolution > 4:
        rules = replace(rules, clear=True)
    if first_fit:
        rules = replace(rules, criterion=INTERACTIONS)
    return replace(problem, rules=rules)


def _strict_form(problem: Problem) -> Problem | None:
    if problem.rules.resolution == 3:
        return problem.with_rules(resolution=4)
    return None if problem.rules.clear else problem.with_rules(clear=True)


def _among_fractions(
    problem: Problem, catalogue: Catalogue, clock: Clock, effort: Effort, seeds: Sequence[Layout]
) -> Outcome:
    k, n = problem.k, problem.n
    if problem.rules.resolution == 3:
        if supplement := catalogue.supplements.get((RESOLUTION_III, k, n)):
            scan = partial(best_on_supplement, problem, catalogue, supplement, clock, effort.first_fit)
            return _scan_with_help(scan, problem, clock, effort, seeds)
    elif (cell := catalogue.cells.get((k, n))) and cell.complete:
        if problem.rules == DEFAULT_RULES:
            return best_in_cell(problem, catalogue, cell, clock, effort.first_fit)
        scan = partial(best_in_cell, problem, catalogue, cell, clock, effort.first_fit)
        return _scan_with_help(scan, problem, clock, effort, seeds)
    elif n == k + 1 and not cell and (half := _half_fraction(problem, catalogue, clock)):
        return half
    return without_complete_list(problem, catalogue, clock, effort, seeds)


def _scan_with_help(
    scan: Callable[[int, Outcome], Outcome], problem: Problem, clock: Clock, effort: Effort, seeds: Sequence[Layout]
) -> Outcome:
    """Scan a complete list, given its steps and a design to beat.

    Where that is slow, a design from the direct search narrows the scan, and is the answer if time runs out.
    """
    first = scan(_STEPS_BEFORE_HELP, UNSETTLED)
    if first.proven or (first.layout and effort.first_fit) or clock.expired:
        return first
    brief = replace(effort, to_find=QUICK.to_find, to_improve=min(effort.to_improve, 2 * QUICK.to_improve))
    known = [*seeds, *filter(None, [first.layout])]
    best = problem.better(first, search_directly(problem, clock.share(0.5), brief, known))
    return best if best.layout and effort.first_fit else scan(UNLIMITED, best)


def _half_fraction(problem: Problem, catalogue: Catalogue, clock: Clock) -> Outcome | None:
    """No half fraction beats the one whose word has every factor, and no blocking beats the full factorial's best.

    So the two together are best, if that blocking confounds the word.
    """
    n, k = problem.n, problem.k
    if n < 5:
        return None
    points = (*(1 << factor for factor in range(k)), (1 << k) - 1)
    if problem.q == k:
        return found(Layout(points, points), True, "half fraction")
    full = _full_factorial(replace(problem, k=n), catalogue, clock.share(0.3), False)
    if full.layout and full.proven and reduce(xor, full.layout.columns) == 0:
        return found(Layout(points, full.layout.columns), True, "half fraction")
    return None


def _full_factorial(problem: Problem, catalogue: Catalogue, clock: Clock, first_fit: bool) -> Outcome:
    """Nothing is aliased, so the criteria agree. Hard-to-change factors leave the best blocking of the others."""
    graph = problem.varying_graph
    varying = Problem(graph, len(graph), problem.q)
    cell = catalogue.cells.get((varying.k, varying.n))
    if cell and problem.q in cell.block_dimensions:
        outcome = best_in_cell(varying, catalogue, cell, clock, first_fit)
    else:
        outcome = block_full_factorial(varying, clock, first_fit)
    if not (problem.n_held and outcome.layout):
        return outcome
    column_of = dict(zip(problem.varying, outcome.layout.columns, strict=True))
    columns = tuple(column_of.get(factor, 0) for factor in range(problem.n))
    return found(Layout(tuple(1 << factor for factor in range(problem.n)), columns), outcome.proven, "full factorial")


def block_full_factorial(problem: Problem, clock: Clock, first_fit: bool = False) -> Outcome:
    """Colour the requirements graph, then choose columns of X for the colours."""
    n, source = problem.n, "colouring of the requirements graph"
    points = tuple(1 << factor for factor in range(n))
    if problem.q == n:
        return found(Layout(points, points), True, "full factorial")
    colourings, proven = best_colourings(problem.graph, problem.n_groups, clock, 0 if first_fit else _COLOURING_NODES)
    layouts = []
    for colouring in colourings:
        groups = sorted(filter(None, colouring), key=int.bit_count, reverse=True)
        while len(groups) < problem.n_groups:  # only a search cut short leaves a colour unused
            split = groups[0] & -groups[0]
            groups = sorted([groups[0] ^ split, split, *groups[1:]], key=int.bit_count, reverse=True)
        chosen, exhaustive = best_columns([group.bit_count() for group in groups], problem.q, clock)
        proven &= exhaustive
        if not chosen:
            break
        columns = [next(c for c, group in zip(chosen, groups, strict=True) if group & point) for point in points]
        layouts.append(Layout(points, tuple(columns)))
    return found(min(layouts, key=algebra.ranking_key), proven, source) if layouts else UNSETTLED
