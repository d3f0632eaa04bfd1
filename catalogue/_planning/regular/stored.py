"""The best design among stored fractions. Whether those are all that could win is for the caller to say.

A shortlist proves a design best without a list of every fraction. Every design that loses no more pairs than its
limit is on it, or is covered by one there that ranks no lower and serves the same requests. All other designs rank
behind the whole shortlist.
"""

from bisect import bisect_left
from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np

from ..._model import ranking
from ..._model.request import DEFAULT_RULES, INTERACTIONS
from ..._tables.parts import SHORTLIST, Cell, Supplement
from ..._tables.store import Catalogue
from ..._tables.supplements import Shortlist
from ...search.regular.algebra import Layout
from ...search.regular.assignment.embedding import find_embedding
from ...search.regular.assignment.scanning import Fit, Fractions, Walk, fit_fractions, walk_templates
from ...search.regular.shortlist_growth import Designs, lost_graphs
from ...search.runtime.bits import Ints
from ...search.runtime.jit import FOUND, STOPPED, UNLIMITED, Clock
from .problems import UNSETTLED, Outcome, Problem, found, impossible

_STEPS_IN_LARGE_CELLS = 1_500_000_000
_LARGEST_SCANNED_IN_FULL = 8  # 2^k runs


def best_in_cell(
    problem: Problem,
    catalogue: Catalogue,
    cell: Cell,
    clock: Clock,
    first_fit: bool,
    steps: int = UNLIMITED,
    to_beat: Outcome = UNSETTLED,
) -> Outcome:
    """The answer among the fractions that the cell lists, which may not be all there are."""
    if problem.q in cell.block_dimensions:
        if problem.rules == DEFAULT_RULES:
            return _by_templates(problem, catalogue, cell, clock, first_fit, steps)
        usual = problem.with_rules(criterion=INTERACTIONS)
        if usual.rules == DEFAULT_RULES and not to_beat.layout:
            # The criterion has no say in whether a design exists, and the templates tell that soonest.
            to_beat = _by_templates(usual, catalogue, cell, clock, True, steps)
            if not to_beat.layout:
                return to_beat
    if cell.k > _LARGEST_SCANNED_IN_FULL:
        steps = min(steps, _STEPS_IN_LARGE_CELLS)
    lists = lists_to_scan(catalogue, cell, problem.rules.resolution, problem.by_aberration)
    return best_in_lists(problem, lists, _described(cell), clock, first_fit, steps, to_beat)


def _described(cell: Cell | Supplement) -> Callable[[int], str]:
    return lambda line: f"scan of the stored fractions, which chose {cell.label(line)}"


def best_on_supplement(
    problem: Problem,
    catalogue: Catalogue,
    supplement: Supplement,
    clock: Clock,
    first_fit: bool,
    steps: int,
    to_beat: Outcome,
) -> Outcome:
    """The answer among the supplement's fractions of resolution III."""
    lists = lists_to_scan(catalogue, supplement, 3, problem.by_aberration)
    return best_in_lists(problem, lists, _described(supplement), clock, first_fit, steps, to_beat)


def _by_templates(
    problem: Problem, catalogue: Catalogue, cell: Cell, clock: Clock, first_fit: bool, steps: int
) -> Outcome:
    """Under the default rules a template is the answer, or tells which fractions have to be scanned."""
    templates, graphs = catalogue.blocked(cell, problem.q)
    if problem.n_required or not len(graphs.estimable):
        walk = walk_templates(problem.graph, graphs, clock)
    else:
        walk = Walk(FOUND, 0, list(range(problem.n)), -1)
    if walk.status == STOPPED:
        return UNSETTLED
    template_fit, source = None, ""
    if walk.status == FOUND:
        line = walk.template
        layout = Layout(templates.points[line].tolist(), templates.x_columns[line].tolist())
        layout, fraction = layout.permuted(walk.mapping), int(templates.fraction[line])
        source = f"stored template on fraction {cell.label(fraction)}"
        if walk.first_open < 0 or first_fit:
            return found(layout, walk.first_open < 0, source)
        tier = int(catalogue.tiers(cell)[fraction])
        template_fit = Fit(layout, int(templates.n_estimable[line]), tier, fraction)
    elif walk.first_open < 0:
        return impossible()
    fit, finished = fit_fractions(
        problem.graph,
        catalogue.fractions(cell),
        cell.k,
        problem.q,
        clock,
        ceiling=int(templates.n_estimable[walk.first_open]),
        to_beat=template_fit,
        first_fit=first_fit,
        steps=steps,
    )
    if fit is None:
        return impossible() if finished else UNSETTLED
    if fit is not template_fit:
        source = _described(cell)(fit.fraction)
    return found(fit.layout, finished and not first_fit, source)


def best_in_lists(
    problem: Problem,
    lists: Sequence[Fractions],
    source_of: Callable[[int], str],
    clock: Clock,
    first_fit: bool = False,
    steps: int = UNLIMITED,
    to_beat: Outcome = UNSETTLED,
) -> Outcome:
    """The best design of the first list that has any, or `to_beat` if that is no worse.

    The lists come from `lists_to_scan`. `source_of` describes a design from its fraction's line.
    """
    rival, rival_words_3 = None, UNLIMITED
    if layout := to_beat.layout:
        rival = Fit(layout, problem.n_estimable(layout), bias=ranking.bias(layout.points, problem.required))
        rival_words_3 = ranking.words_of_three(layout.points)
    settled = True
    for fractions in lists:
        words_3 = ranking.words_of_three(fractions.points[0].tolist()) if rival else 0
        if words_3 > rival_words_3:
            break
        if problem.rules.clear and fractions.n_clear.max() < problem.n_required:
            continue
        fit, finished = fit_fractions(
            problem.graph,
            fractions,
            problem.k,
            problem.q,
            clock,
            ceiling=problem.most_unconfounded,
            aims=problem.aims,
            to_beat=rival if words_3 == rival_words_3 else None,
            first_fit=first_fit,
            steps=steps,
        )
        settled &= finished
        if fit is not None and fit is not rival:
            return found(fit.layout, settled and not first_fit, source_of(fit.fraction))
        if not finished:
            break
    if rival:
        return to_beat._replace(proven=settled and not first_fit)
    return impossible() if settled else UNSETTLED


@lru_cache(32)
def lists_to_scan(
    catalogue: Catalogue, source: Cell | Supplement, resolution: int, by_aberration: bool
) -> list[Fractions]:
    """The stored fractions in the order of scanning, a list for each number of words of length three.

    They have at least the resolution given. For resolution III they have exactly that, since any
    design of resolution IV ranks higher and is looked for first.
    """
    if isinstance(source, Cell) and resolution == 4 and not by_aberration:
        return [catalogue.fractions(source)] if catalogue.count(source, "fractions") else []
    ranked = catalogue.ranked(source)
    if resolution == 3:
        counts = np.unique(ranked.words_3[ranked.words_3 > 0])
        parts = [np.flatnonzero(ranked.words_3 == count) for count in counts]
    else:
        parts = [np.arange(count_with_resolution(catalogue, source, resolution))]

    def in_order(lines: Ints) -> Fractions:
        if not by_aberration:
            lines = lines[np.argsort(-ranked.n_clear[lines], kind="stable")]
        lines = lines.astype(np.int64)
        return Fractions(ranked.points[lines], ranked.n_clear[lines], ranked.tier[lines], lines)

    return [in_order(lines) for lines in parts if len(lines)]


@lru_cache(1024)
def count_with_resolution(catalogue: Catalogue, source: Cell | Supplement, resolution: int) -> int:
    """How many of the stored fractions have at least this resolution. In order of aberration, they come first."""
    if isinstance(source, Cell) and resolution > 4:
        # This spares reading the points of the long lists, which have no such fraction.
        all_clear = source.n * (source.n - 1) // 2
        if not (catalogue.fraction_list(source).n_clear[:1] == all_clear).any():
            return 0
    points = catalogue.ranked(source).points

    def falls_short(line: int) -> bool:
        return not ranking.has_resolution(points[line].tolist(), resolution)

    return bisect_left(range(len(points)), True, key=falls_short)


_SHARE_OF_TIME = 0.5  # the direct search needs the rest if no shortlisted design serves
_DESIGNS_AT_ONCE = 32  # the first few serve most requests


def best_shortlisted(problem: Problem, catalogue: Catalogue, clock: Clock) -> Outcome | None:
    """The proven best design under the default rules, on any fraction. None settles nothing."""
    supplement = catalogue.supplements.get((SHORTLIST, problem.k, problem.n))
    if supplement is None:
        return None
    designs = catalogue.supplement_table(supplement, Shortlist).designs(problem.q)
    layout = first_to_serve(problem.graph, designs, problem.k, clock.share(_SHARE_OF_TIME))
    return found(layout, True, "stored list of the designs that lose fewest interactions") if layout else None


def first_to_serve(graph: list[int], designs: Designs, k: int, clock: Clock) -> Layout | None:
    """The first design with room for the required interactions, with the factors placed on it.

    None if there is none, or if time ran out before those ahead of it were ruled out.
    """
    n = len(graph)
    other_factors = (1 << n) - 1 - (1 << np.arange(n, dtype=np.int64))
    for batch in designs.batches(_DESIGNS_AT_ONCE):
        for line, estimable in enumerate(other_factors & ~lost_graphs(batch, k)):
            status, mapping = find_embedding(graph, estimable.tolist(), clock)
            if status == STOPPED:
                return None
            if status == FOUND:
                return Layout(batch.points[line].tolist(), batch.columns[line].tolist()).permuted(mapping)
    return None
