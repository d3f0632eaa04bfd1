"""Settle a request for one copy of one size. This module decides what counts as a proof.

The ranking begins with words of length three and then bias, so the strict form of a request is tried
first: any design of resolution IV beats all of resolution III, and among those any with the required
interactions clear beats all without. Each form goes to the complete list for its size, if there is one,
and otherwise to the partial lists, the best-known fractions and the direct search.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial, reduce
from math import comb
from operator import xor

import numpy as np

from ..._model import ranking
from ..._model.request import DEFAULT_RULES, INTERACTIONS
from ..._tables.parts import BEST_KNOWN, RESOLUTION_III, WITH_CLEAR, Cell, Supplement
from ..._tables.store import Catalogue
from ...search.regular import algebra, direct_search
from ...search.regular.algebra import Layout, graph_of
from ...search.regular.assignment.embedding import find_embedding
from ...search.regular.assignment.full_factorials import OutOfTime, best_colourings, best_columns, find_clique
from ...search.regular.assignment.scanning import Fractions, fit_fractions
from ...search.regular.blockings import count_candidates, count_subspaces
from ...search.regular.direct_search import lifted
from ...search.runtime.jit import FOUND, NONE, UNLIMITED, Clock
from ..walk import Status
from .conditions import find_obstacle, lacks_resolution, most_estimable
from .own_generators import GIVEN_FRACTION
from .problems import PER_SIZE, QUICK, THOROUGH, UNSETTLED, Effort, Outcome, Problem, found, impossible
from .stored import best_in_cell, best_in_lists, best_on_supplement, best_shortlisted, lists_to_scan

_SEED_STEPS = 150_000_000
_LARGEST_SCANNED = 7  # 2^k runs; beyond, a best-known fraction has too many blockings to try them all
_MOST_STARTS = 48


def without_complete_list(
    problem: Problem, catalogue: Catalogue, clock: Clock, effort: Effort, seeds: Sequence[Layout]
) -> Outcome:
    if problem.rules == DEFAULT_RULES and (proven := best_shortlisted(problem, catalogue, clock)):
        return proven
    cell = _useful_cell(problem, catalogue)
    listed = best_in_cell(problem, catalogue, cell, clock, effort.first_fit) if cell else UNSETTLED
    if listed.layout and effort.first_fit:
        return listed._replace(proven=False)
    if cell and _rest_cannot_win(problem, cell, listed, clock):
        return listed
    no_resolution_v = listed.status is Status.IMPOSSIBLE or lacks_resolution(problem.k, problem.n, 5, catalogue)
    if no_resolution_v and _needs_resolution_v(problem, clock):
        return impossible()

    supplement = catalogue.supplements.get((BEST_KNOWN, problem.k, problem.n))
    source = supplement or cell
    lists = lists_to_scan(catalogue, source, problem.rules.resolution, problem.by_aberration) if source else []
    best = listed
    if supplement and lists:
        known, is_first = _on_known_fractions(problem, supplement, lists, clock, effort)
        best = problem.better(listed, known)
        # The supplement took far longer to make than the usual effort allows, so only a greater one may improve on it.
        if best.layout and (effort.first_fit or (is_first and effort.to_improve <= THOROUGH.to_improve)):
            return best
        # A brief search will not find more clear interactions than the long one that made the supplement.
        most_clear = max(fractions.n_clear.max() for fractions in lists)
        if problem.rules.clear and most_clear < problem.n_required and effort.to_find <= PER_SIZE.to_find:
            return best
    seeds = [*seeds, *_lifted_seeds(problem, catalogue, clock), *filter(None, [best.layout])]
    return problem.better(best, search_directly(problem, clock, effort, seeds, _starts(problem, lists)))


def _useful_cell(problem: Problem, catalogue: Catalogue) -> Cell | None:
    """The partial list of this size, unless it was made for another kind of request."""
    cell = catalogue.cells.get((problem.k, problem.n))
    # Without `clear`, the strict form of the request has been through the cell.
    if cell is None or problem.rules.resolution == 3 or not problem.rules.clear:
        return None
    return None if cell.coverage == WITH_CLEAR and problem.by_aberration and not problem.n_required else cell


def _rest_cannot_win(problem: Problem, cell: Cell, listed: Outcome, clock: Clock) -> bool:
    """Whether the answer from a partial list holds against the fractions that it leaves out."""
    n_estimable = problem.n_estimable(listed.layout) if listed.layout else 0
    if cell.coverage == WITH_CLEAR:
        # Those left out have no clear interaction at all.
        return bool(problem.n_required or n_estimable)
    # Those left out have a word of length four.
    if problem.rules.resolution > 4 or problem.by_aberration:
        return listed.proven and (listed.layout is not None or problem.rules.resolution > 4)
    # Such a word costs six interactions, and loses ties.
    return bool(listed.layout) and n_estimable >= min(most_estimable(problem, clock), comb(problem.n, 2) - 6)


def _needs_resolution_v(problem: Problem, clock: Clock) -> bool:
    """A word of length three or four aliases all of its pairs, so none of them can be required to be clear."""
    if not problem.rules.clear or not problem.n_required:
        return False
    everyone = (1 << problem.n) - 1
    unrequired = [everyone & ~partners & ~(1 << factor) for factor, partners in enumerate(problem.graph)]
    return not find_clique(unrequired, min(problem.rules.resolution, 4), everyone, clock)


def _on_known_fractions(
    problem: Problem, supplement: Supplement, lists: Sequence[Fractions], clock: Clock, effort: Effort
) -> tuple[Outcome, bool]:
    """A design on a best-known fraction, and whether only a better fraction than all of those could beat it."""

    def source_of(line: int) -> str:
        return f"best known fraction {supplement.label(line)}"

    if problem.q == problem.k and problem.rules.clear:
        candidates = (pair for fractions in lists for pair in zip(fractions.points, fractions.line, strict=True))
        for position, (points, line) in enumerate(candidates):
            if layout := _unblocked(problem, tuple(points.tolist()), clock):
                return found(layout, False, source_of(int(line))), position == 0
    elif problem.k <= _LARGEST_SCANNED:
        outcome = best_in_lists(problem, lists, source_of, clock.share(0.5), effort.first_fit, _SEED_STEPS)
        return outcome, False
    return UNSETTLED, False


def _unblocked(problem: Problem, points: tuple[int, ...], clock: Clock) -> Layout | None:
    """The fraction with factors placed so that the required interactions are clear, if a way is found."""
    layout = Layout(points, points)
    clear = ranking.classify(layout).estimable
    if set(problem.required).issubset(clear):
        return layout
    if len(clear) < problem.n_required:
        return None
    status, mapping = find_embedding(problem.graph, graph_of(clear, problem.n), clock.share(0.02))
    return layout.permuted(mapping) if status == FOUND else None


def _starts(problem: Problem, lists: Sequence[Fractions]) -> list[list[int]]:
    """The first fractions that have enough clear interactions."""
    needed = problem.n_required if problem.rules.clear else 0
    enough = (fractions.points[fractions.n_clear >= needed][:_MOST_STARTS] for fractions in lists)
    return [points for part in enough for points in part.tolist()][:_MOST_STARTS]


def _lifted_seeds(problem: Problem, catalogue: Catalogue, clock: Clock) -> list[Layout]:
    """Stored designs with fewer runs, enlarged."""
    if problem.n_held:
        return []
    seeds = []
    for k in range(min(7, problem.k - 1), problem.k):
        if cell := catalogue.cells.get((k, problem.n)):
            smaller = Problem(problem.graph, k, min(problem.q, max(cell.block_dimensions)))
            if layout := best_in_cell(smaller, catalogue, cell, clock, True, _SEED_STEPS).layout:
                seeds.append(lifted(layout, problem.k))
    return seeds


def search_directly(
    problem: Problem,
    clock: Clock,
    effort: Effort,
    seeds: Sequence[Layout],
    fractions: Sequence[Sequence[int]] = (),
) -> Outcome:
    """Anneal from known designs and fractions. A fraction that the problem fixes stays as it is."""
    ceiling = most_estimable(problem, clock)
    if problem.points:
        ceiling = min(ceiling, len(ranking.classify(Layout(problem.points, problem.points)).estimable))
    layout = direct_search.search_directly(
        problem.graph,
        problem.k,
        problem.q,
        clock,
        problem.key,
        aims=problem.aims,
        seeds=seeds,
        fractions=fractions,
        fixed_points=list(problem.points) if problem.points else None,
        ceiling=ceiling,
        effort_to_find=effort.to_find,
        effort_to_improve=effort.to_improve,
    )
    return found(layout, False, "direct search") if layout else UNSETTLED


_LARGEST_EXACT_SCAN = 2_000_000_000  # blockings times block size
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


def block_fraction(problem: Problem, clock: Clock, effort: Effort, seeds: Sequence[Layout]) -> Outcome:
    """The best blocking of the user's fraction, and the best placing of factors on its columns."""
    n, k, q, points = problem.n, problem.k, problem.q, problem.points
    assert points is not None
    clear = ranking.classify(Layout(points, points)).estimable
    n_blockings = count_subspaces(k, q) if problem.n_held else count_candidates(k, q)
    if n_blockings << q > _LARGEST_EXACT_SCAN:
        if problem.rules.clear:
            status, mapping = find_embedding(problem.graph, algebra.graph_of(clear, n), clock)
            if status != FOUND:
                return impossible() if status == NONE else UNSETTLED
            problem = replace(problem, points=tuple(points[column] for column in mapping))
        return search_directly(problem, clock, effort, seeds)._replace(source=f"direct search on {GIVEN_FRACTION}")
    reordered, order = algebra.basis_first(points)
    zero = np.zeros(1, np.int64)
    fraction = Fractions(np.array([reordered], np.uint16), n_clear=zero + len(clear), tier=zero, line=zero)
    scan = partial(fit_fractions, problem.graph, fraction, k, q, aims=problem.aims, first_fit=effort.first_fit)
    # The user's own placing goes first, so that factors move only if that gains something.
    as_given, _ = scan(clock.share(0.5), pinned=[order.index(factor) for factor in range(n)])
    fit, finished = scan(clock, to_beat=as_given)
    if fit is None:
        return impossible() if finished else UNSETTLED
    return found(fit.layout, finished and not effort.first_fit, f"scan of {GIVEN_FRACTION}")
