"""Find the best design for a request: among stored templates, or by trying the blockings of a list of fractions.

A template is the best design with one profile of group sizes. The templates are tried in ranking
order, and the first whose estimability graph holds the request is the answer, unless an earlier
profile is still *open*. Say a template with the groups ABC, DE and FG fails. If the request does not
even fit the pairs between those groups, no design with that profile can serve. If it does, the
failure came from aliasing, and another fraction with the same profile might alias other pairs.
Then a scan of the fractions has to settle the matter.

A design ranks first by the bias of its required interactions, which depends on where the factors go,
and then by figures that do not: estimable interactions and word counts. Those figures are cheap and
placing the factors is dear, so each blocking is first set against the best design so far. If its
figures are better it needs a placement with no more bias, and otherwise one with less.

Say the best design has bias 2 and 15 estimable interactions. A fraction with 12 clear interactions
can win only with a bias of 1 or 0. If it cannot do that even without blocks, none of its blockings
is looked at. Once the best bias is 0, the order of the list tells when nothing further can win.

All fractions of one list must have equally many words of length three.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ...runtime.bits import Ints, Points, copy, fill, popcount
from ...runtime.jit import FOUND, NONE, STOPPED, UNLIMITED, Clock, Control, exhausted, jitable
from ..algebra import Layout, coordinates, layout_from_rows
from ..blockings import (
    Visit,
    blockings,
    constant_factors,
    count_clear_among,
    count_estimable,
    estimability_graph,
    find_clear,
    list_runs,
    new_visit,
    prefix_chunks,
    prepare_runs,
    weigh_block,
)
from .embedding import Work, complete_mapping, embed, new_work
from .least_bias import ANY_BIAS, Placing, load_blocks, load_chains, new_placing, place
from .requirements import DEFAULT_AIMS, Aims, Pattern, make_pattern

_AHEAD = -1  # of `first_difference`: better before any other figure counts


class Fractions(NamedTuple):
    """A list to scan: in order of aberration if that is the criterion, and otherwise most clear interactions first."""

    points: Points  # a line for each fraction, with the unit vectors first
    n_clear: Ints
    tier: Ints  # rises with aberration, and is equal for equal word counts
    line: Ints  # the fraction's place in its stored list


class Fit(NamedTuple):
    layout: Layout
    n_estimable: int
    tier: int = UNLIMITED  # among the fractions scanned, if it is one of them
    fraction: int = -1  # its `line`
    bias: int = 0


class _Goal(NamedTuple):
    n_required: int  # how many clear interactions a bias of 0 needs
    n_held: int
    ceiling: int  # no admissible design has more estimable interactions
    aberration: bool
    first_fit: bool
    enough: int  # a bias that need not be improved on


class _Best(NamedTuple):
    """The best design so far. Single numbers are arrays of one, so that the kernel can write them."""

    exists: Ints
    bias: Ints  # while there is no design, the most that is allowed
    n_estimable: Ints
    tier: Ints
    position: Ints  # in the list, or -1 if the scan has found nothing better than it was given
    rows: Ints  # of X, as runs
    image: Ints  # each factor's column, or -1 if it does not matter
    weights: Ints  # how many runs have 0..n factors high
    block_weights: Ints  # the same in the principal block


class _Scan(NamedTuple):
    fractions: Fractions
    goal: _Goal
    best: _Best
    visit: Visit
    weights: Ints  # as in `_Best`, for the fraction and the blocking being tried
    block_weights: Ints
    scratch: Ints


class _Embedding(NamedTuple):
    pattern: Pattern
    host: Ints  # the estimability graph being tried
    work: Work


def fit_fractions(
    graph: Sequence[int],
    fractions: Fractions,
    k: int,
    q: int,
    clock: Clock,
    *,
    ceiling: int = UNLIMITED,
    aims: Aims = DEFAULT_AIMS,
    pinned: Sequence[int] = (),
    to_beat: Fit | None = None,
    first_fit: bool = False,
    steps: int = UNLIMITED,
) -> tuple[Fit | None, bool]:
    """The best fit, which is `to_beat` itself if none is better, and whether the scan finished.

    No admissible design may have more than `ceiling` estimable interactions. `pinned` fixes every factor's column.
    """
    n = len(graph)
    n_required = sum(map(int.bit_count, graph)) // 2
    goal = _Goal(n_required, len(aims.held), ceiling, aims.aberration, first_fit, ANY_BIAS if first_fit else 0)
    best = _best_so_far(n, q, to_beat, 0 if aims.clear else ANY_BIAS)
    scan = _Scan(fractions, goal, best, new_visit(n, k, q), *np.zeros((3, n + 1), np.int64))
    kernel: Any
    if aims.clear and not aims.held:
        kernel, placer = _scan_by_embedding, _Embedding(make_pattern(graph, pinned), np.zeros(n, np.int64), new_work(n))
    else:
        kernel, placer = _scan_by_placing, new_placing(graph, aims.held, k, pinned)  # type: ignore[assignment]
    # By aberration, few fractions are opened, so the scan may be short at any size.
    small = n < 63 and (k <= 6 or q == k or (aims.aberration and k <= 8))
    status = NONE
    for prefixes in prefix_chunks(k, q):
        status = clock.run(kernel, scan, prefixes, placer, steps=steps, small=small)
        if status != NONE:
            break
    position = int(best.position[0])
    if position < 0:
        return to_beat, status != STOPPED
    layout = layout_from_rows(fractions.points[position].tolist(), best.rows.tolist())
    layout = layout.permuted(_completed(best.image.tolist(), layout.columns, aims.held))
    line = int(fractions.line[position])
    return Fit(layout, int(best.n_estimable[0]), int(best.tier[0]), line, int(best.bias[0])), status != STOPPED


def _best_so_far(n: int, q: int, fit: Fit | None, most_bias: int) -> _Best:
    def number(value: int) -> Ints:
        return np.array([value], np.int64)

    def weights(vectors: Sequence[int]) -> Ints:
        rewritten, basis = coordinates(vectors)
        is_high = np.bitwise_count(np.arange(1 << len(basis))[:, None] & np.array(rewritten)) & 1
        return np.bincount(is_high.sum(axis=1, dtype=np.int64), minlength=n + 1).astype(np.int64)

    return _Best(
        exists=number(fit is not None),
        bias=number(fit.bias if fit else most_bias),
        n_estimable=number(fit.n_estimable if fit else -1),
        tier=number(fit.tier if fit else UNLIMITED),
        position=number(-1),
        rows=np.zeros(q, np.int64),
        image=np.zeros(n, np.int64),
        weights=weights(fit.layout.points) if fit else np.zeros(n + 1, np.int64),
        block_weights=weights(fit.layout.columns) if fit else np.zeros(n + 1, np.int64),
    )


def _completed(image: list[int], columns: Sequence[int], held: Sequence[int]) -> list[int]:
    """Give the factors marked -1 the columns that are left: those that are zero in X go to held factors."""
    spare = sorted(set(range(len(image))).difference(image))
    constant = (column for column in spare if columns[column] == 0)
    varying = (column for column in spare if columns[column] != 0)
    return [
        column if column >= 0 else next(constant if factor in held else varying) for factor, column in enumerate(image)
    ]


# numba drops the branches for an argument that is None, so a request compiles only the way that it needs.
def _scan_by_embedding(scan: _Scan, prefixes: Ints, embedding: _Embedding, control: Control) -> int:
    return _scan_list(scan, prefixes, embedding, None, control)


def _scan_by_placing(scan: _Scan, prefixes: Ints, placing: Placing, control: Control) -> int:
    return _scan_list(scan, prefixes, None, placing, control)


@jitable
def _scan_list(
    scan: _Scan, prefixes: Ints, embedding: _Embedding | None, placing: Placing | None, control: Control
) -> int:
    """Improve `scan.best`. Returns NONE at the end of the list, and FOUND only for a first fit."""
    fractions, goal, best, visit = scan.fractions, scan.goal, scan.best, scan.visit
    n = len(visit.points)
    for position in range(len(fractions.points)):
        n_clear = fractions.n_clear[position]
        may_lead = True  # whether the figures of some blocking might be the best so far
        if not goal.aberration:
            if best.bias[0] == 0 and n_clear < max(best.n_estimable[0], goal.n_required):
                break
            needed = best.n_estimable[0] + (fractions.tier[position] > best.tier[0])
            may_lead = min(n_clear, goal.ceiling) >= needed
        if best.bias[0] == 0 and (n_clear < goal.n_required or not may_lead):
            continue
        if exhausted(control, n * n + len(visit.runs)):
            return STOPPED
        for factor in range(n):
            visit.points[factor] = fractions.points[position, factor]
        if goal.aberration and 0 < _weigh_fraction(scan) <= 4:
            if best.bias[0] == 0:
                break
            may_lead = False
        # Before any blocking is tried, the request has to fit the fraction alone.
        find_clear(visit)
        least_bias = 0
        if embedding is not None:
            status = embed(embedding.pattern, visit.clear, embedding.work, control)
        if placing is not None:
            list_runs(visit.points, visit.runs)
            load_chains(placing.chains, visit.points)
            status = place(placing, visit, goal.enough, best.bias[0] - (not may_lead), control)
            least_bias = placing.bias[0]
        if status == FOUND:
            prepare_runs(visit, n_clear)
            status = _scan_blockings(scan, position, least_bias, prefixes, embedding, placing, control)
        if status != NONE:
            return status
    return NONE


@jitable
def _weigh_fraction(scan: _Scan) -> int:
    """Fill `scan.weights`, and compare the fraction with the best one as `first_difference` does."""
    list_runs(scan.visit.points, scan.visit.runs)
    fill(scan.weights, 0)
    for run in scan.visit.runs:
        scan.weights[popcount(run)] += 1
    return first_difference(scan.weights, scan.best.weights, scan.scratch) if scan.best.exists[0] else _AHEAD


@jitable
def _scan_blockings(
    scan: _Scan,
    position: int,
    least_bias: int,
    prefixes: Ints,
    embedding: _Embedding | None,
    placing: Placing | None,
    control: Control,
) -> int:
    """Try the blockings of the loaded fraction, which allows no less than `least_bias`."""
    goal, best, visit = scan.goal, scan.best, scan.visit
    if exhausted(control, 16 * len(prefixes)):
        return STOPPED
    lead = _weigh_fraction(scan)
    for _ in blockings(visit, prefixes, goal.n_held):
        if exhausted(control, 2 * len(visit.half_block)):
            return STOPPED
        n_estimable = count_estimable(visit)
        if goal.n_held:
            n_estimable += count_clear_among(visit, constant_factors(visit))
        if n_estimable > goal.ceiling or (best.bias[0] == 0 and n_estimable < goal.n_required):
            continue
        gain = 0 if goal.aberration else n_estimable - best.n_estimable[0]
        leads = gain > 0 or (gain == 0 and _has_less_aberration(scan, lead, control))
        most_bias = best.bias[0] - (not leads)
        if most_bias < least_bias:
            continue
        if embedding is not None:
            estimability_graph(visit, embedding.host)
            status = embed(embedding.pattern, embedding.host, embedding.work, control)
            if status == FOUND:
                copy(embedding.work.image, best.image)
        if placing is not None:
            load_blocks(placing.chains, visit)
            status = place(placing, visit, max(least_bias, goal.enough), most_bias, control)
            if status == FOUND:
                copy(placing.image, best.image)
                best.bias[0] = placing.bias[0]
        if status == FOUND:
            _record(scan, position, n_estimable)
            lead = 0
        if status == STOPPED or (status == FOUND and goal.first_fit):
            return status
    return NONE


@jitable
def _has_less_aberration(scan: _Scan, lead: int, control: Control) -> bool:
    """Whether the blocking beats the best design by word counts. `lead` is how their fractions compare."""
    if lead != 0 and (abs(lead) <= 4 or not scan.goal.aberration):
        return lead < 0
    exhausted(control, len(scan.weights))
    weigh_block(scan.visit, scan.block_weights)
    block_lead = first_difference(scan.block_weights, scan.best.block_weights, scan.scratch)
    # Bj, the count of j-factor interactions confounded with blocks, comes straight after A(2j).
    if lead != 0 and (block_lead == 0 or abs(lead) <= 2 * abs(block_lead)):
        return lead < 0
    return block_lead < 0


@jitable
def _record(scan: _Scan, position: int, n_estimable: int) -> None:
    best = scan.best
    best.exists[0] = 1
    best.n_estimable[0] = n_estimable
    best.tier[0] = scan.fractions.tier[position]
    best.position[0] = position
    copy(scan.visit.rows, best.rows)
    copy(scan.weights, best.weights)
    weigh_block(scan.visit, best.block_weights)


@jitable
def first_difference(weights: Ints, other: Ints, scratch: Ints) -> int:
    """The shortest length at which two sets of runs differ in their word counts, or 0 if none does.

    It is negative if the runs with the histogram `weights` have fewer such words than `other`. By
    Pless' identities that is where their binomial moments first differ, and running sums give those.
    """
    n = len(weights) - 1
    for weight in range(n + 1):
        scratch[weight] = weights[weight] - other[weight]
    for length in range(n + 1):
        for weight in range(n - length):
            scratch[weight + 1] += scratch[weight]
        if scratch[n - length]:
            return length if scratch[n - length] > 0 else -length
    return 0


class TemplateGraphs(NamedTuple):
    """The templates of one cell in ranking order. A line holds, for each factor, the word of its partners."""

    estimable: Ints
    between_groups: Ints  # estimable or aliased


class Walk(NamedTuple):
    status: int
    template: int
    mapping: list[int]  # each factor's column in the template
    first_open: int  # the first template that failed without settling its profile, or -1


class _Progress(NamedTuple):
    """Arrays of one number each, so that a stopped kernel can go on where it was."""

    template: Ints
    first_open: Ints


def walk_templates(graph: Sequence[int], graphs: TemplateGraphs, clock: Clock) -> Walk:
    """Find the first template that holds the requirements graph."""
    n = len(graph)
    work = new_work(n)
    progress = _Progress(template=np.zeros(1, np.int64), first_open=np.full(1, -1, np.int64))
    status = clock.run(_walk, make_pattern(graph), graphs, progress, work, small=n < 63)
    mapping = complete_mapping(work.image.tolist()) if status == FOUND else []
    return Walk(status, int(progress.template[0]), mapping, int(progress.first_open[0]))


def _walk(pattern: Pattern, graphs: TemplateGraphs, progress: _Progress, work: Work, control: Control) -> int:
    for template in range(progress.template[0], len(graphs.estimable)):
        progress.template[0] = template
        estimable, between = graphs.estimable[template], graphs.between_groups[template]
        status = embed(pattern, estimable, work, control)
        if status != NONE:
            return status
        aliased = 0
        for factor in range(len(estimable)):
            aliased |= estimable[factor] ^ between[factor]
        if aliased and progress.first_open[0] < 0:
            status = embed(pattern, between, work, control)
            if status == STOPPED:
                return STOPPED
            if status == FOUND:
                progress.first_open[0] = template
    return NONE
