"""Answer a request where no list is complete: by partial lists, the best-known fractions and the direct search."""

from collections.abc import Sequence
from math import comb

from ..._model import ranking
from ..._model.request import DEFAULT_RULES
from ..._tables.parts import BEST_KNOWN, WITH_CLEAR, Cell, Supplement
from ..._tables.store import Catalogue
from ...search.regular import direct_search
from ...search.regular.algebra import Layout, graph_of
from ...search.regular.assignment.embedding import find_embedding
from ...search.regular.assignment.full_factorials import find_clique
from ...search.regular.assignment.scanning import Fractions
from ...search.regular.direct_search import lifted
from ...search.runtime.jit import FOUND, Clock
from ..walk import Status
from .conditions import lacks_resolution, most_estimable
from .problems import PER_SIZE, THOROUGH, UNSETTLED, Effort, Outcome, Problem, found, impossible
from .stored import best_in_cell, best_in_lists, best_shortlisted, lists_to_scan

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
