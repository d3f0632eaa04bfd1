"""The back end for regular plans in named groupings, such as rows and columns. A size is the runs in each cell.

Every count is a power of two. `solve_strata` settles one size, and decides what is a proof.

A plan is a fraction, repeated if the runs allow, with a subspace of contrasts for each grouping. Each innermost
grouping is first solved alone, as plain blocks or whole plots. That refutes most requests that cannot be met,
and for a nested plan it settles all but the outer blocks. Then the fractions are taken best first, until none
that is left could win even if its strata took nothing.
"""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import replace
from math import comb
from typing import NamedTuple

import numpy as np

from ..._model.assessment import assess
from ..._model.blocked_fraction import MOVED, product_of
from ..._model.errors import NoDesignExists, SearchIncomplete
from ..._model.factors import effect_list
from ..._model.plan import Plan, Quality
from ..._model.ranking import has_resolution
from ..._model.request import ABERRATION, Grouping, Request
from ..._model.runs import Runs, unit_labels
from ..._model.sizes import MAX_SEARCH_DIMENSION, MAX_SEARCH_RUNS, NotOneCopy, check_sheet_size, counted, listing
from ..._tables.store import Catalogue
from ...search.regular.algebra import Layout, dependencies, word_counts
from ...search.regular.assignment.full_factorials import OutOfTime
from ...search.regular.assignment.requirements import Aims
from ...search.regular.assignment.scanning import Fractions
from ...search.regular.best_strata import StrataSearch, Stratified
from ...search.regular.strata_subspaces import Structure
from ...search.runtime.jit import Clock
from ...search.tables.terms import Term
from ..back_end import BackEnd
from ..walk import Answer, Reached, Sizes, Status
from .causes import blocks_of_one_run
from .conditions import most_estimable
from .fraction_lists import Gap, known_fractions
from .problems import ANY_DESIGN, PER_SIZE, QUICK, Outcome, Problem, RegularRequest
from .solver import solve

_STEPS_WITHOUT_PROOF = 20_000_000  # about two seconds, where the lists are too short for a proof anyway

Points = tuple[int, ...]


class StrataOutcome(NamedTuple):
    status: Status
    runs: Runs | None = None  # cell by cell, as `unit_labels` lists them
    proven: bool = False  # that no regular plan of this size ranks higher, or that none exists
    source: str = ""
    generators: Points = ()  # the fraction, as a point for each factor; the runs may hold several copies of it


_IMPOSSIBLE, _UNSETTLED = StrataOutcome(Status.IMPOSSIBLE, proven=True), StrataOutcome(Status.NOT_SETTLED)


def solve_strata(
    request: RegularRequest, groupings: Sequence[Grouping], runs_per_cell: int, catalogue: Catalogue, clock: Clock
) -> StrataOutcome:
    """The groupings say which factors are held. The request's sizes, preferences and `hard_to_change` are not read."""
    counts = [*(grouping.count for grouping in groupings), runs_per_cell]
    if any(count.bit_count() != 1 for count in counts):
        raise ValueError(f"A regular plan needs powers of two, not {counts}.")
    *own, cell = (count.bit_length() - 1 for count in counts)
    within, held = tuple(each.within for each in groupings), tuple(each.held for each in groupings)
    structure = Structure(tuple(own), within, held, cell)
    planner = _StrataPlanner(request, structure, catalogue, clock)
    try:
        settled = planner.run()
    except OutOfTime:
        settled = False
    if (best := planner.search.best) is None:
        return _IMPOSSIBLE if settled else _UNSETTLED
    settings = _settings(request, structure, best)
    runs = Runs(settings, np.zeros(len(settings), bool), unit_labels(groupings, runs_per_cell))
    source = "exhaustive search of strata" if settled else "search of strata"
    if request.fraction:
        source += " on the given fraction"
        if best.points != request.fraction.points:
            source += MOVED
    return StrataOutcome(Status.FOUND, runs, settled, source, best.points)


def best_in_strata(
    request: RegularRequest, groupings: Sequence[Grouping], runs_per_cell: int, catalogue: Catalogue, clock: Clock
) -> StrataOutcome:
    """Where the first grouping has room for complete replicates, they win unless they lose more interactions."""
    if _has_cell_grouping(groupings):
        return _UNSETTLED
    outcome = _as_modelled(request, groupings, runs_per_cell, catalogue, clock)
    runs, (first, *inner) = outcome.runs, groupings
    if runs is None or first.held or not inner or any(0 not in grouping.within for grouping in inner):
        return outcome
    if len(runs) // first.count < 1 << request.n or request.fraction or _has_complete_replicates(runs):
        return outcome
    alone = [grouping._replace(within=tuple(outer - 1 for outer in grouping.within[1:])) for grouping in inner]
    one = best_in_strata(request, alone, runs_per_cell, catalogue, clock)
    if one.runs is None:
        return outcome
    copies = replace(runs, settings=np.tile(one.runs.settings, (first.count, 1)))
    if _drawbacks(request, copies) <= _drawbacks(request, runs) and _has_complete_replicates(copies):
        return one._replace(runs=copies, proven=one.proven and outcome.proven)
    return outcome


def _has_complete_replicates(runs: Runs) -> bool:
    is_full = len(np.unique(runs.settings, axis=0)) == 1 << len(runs.n_levels)
    return is_full and runs.are_complete_in(runs.strata[0].labels)


def _as_modelled(
    request: RegularRequest, groupings: Sequence[Grouping], runs_per_cell: int, catalogue: Catalogue, clock: Clock
) -> StrataOutcome:
    """As `solve_strata`, but for the strata that `Runs.modelled` makes of the groupings."""

    def solved(modelled: Sequence[Grouping], size: int) -> StrataOutcome:
        outcome = solve_strata(request, modelled, size, catalogue, clock)
        return outcome._replace(runs=outcome.runs and outcome.runs.grouped_by(unit_labels(groupings, runs_per_cell)))

    if runs_per_cell == 1 and _ends_in_plots(groupings):
        return solved(groupings[:-1], groupings[-1].count)
    outcome, cells = solved(groupings, runs_per_cell), _cells_of_strips(groupings, runs_per_cell)
    if outcome.runs is None or cells is None:
        return outcome
    # That search overlooks the cells, and may leave a main effect to their error. The next one does not.
    before = _drawbacks(request, outcome.runs)
    if not before.n_between:
        return outcome
    within_cells = solved([*groupings, cells], runs_per_cell)
    if within_cells.runs is None or _drawbacks(request, within_cells.runs).n_lost > before.n_lost:
        return outcome
    return within_cells._replace(proven=outcome.proven and within_cells.proven)


def _cells_of_strips(groupings: Sequence[Grouping], runs_per_cell: int) -> Grouping | None:
    """The cells of the random groupings, if those cross and a cell has several runs."""
    random = [place for place, grouping in enumerate(groupings) if grouping.held]
    around = {outer for place in random for outer in groupings[place].within}
    within = tuple(sorted(around.union(random)))
    if len(set(random) - around) < 2 or (runs_per_cell == 1 and len(within) == len(groupings)):
        return None
    return Grouping("", 1, within, tuple(sorted({factor for place in random for factor in groupings[place].held})))


class _Drawbacks(NamedTuple):
    n_lost: int  # two-factor interactions
    n_between: int  # terms asked for that are tested between units which do not hold them


def _drawbacks(request: RegularRequest, runs: Runs) -> _Drawbacks:
    plan = Plan(request.factors, runs, required=tuple(map(Term, request.required)), rules=request.rules)
    found = assess(plan)
    n_between = sum(term in found.stratum_of and not term.is_within(runs.held) for term in plan.asked)
    return _Drawbacks(comb(request.n, 2) - len(found.estimable), n_between)


def _has_cell_grouping(groupings: Sequence[Grouping]) -> bool:
    return any(grouping.count == 1 for grouping in groupings)


def _ends_in_plots(groupings: Sequence[Grouping]) -> bool:
    """Whether the last grouping is random, and nested in all the others."""
    return bool(groupings[-1].held) and 0 < len(groupings[-1].within) == len(groupings) - 1


def _settings(request: RegularRequest, structure: Structure, best: Stratified) -> np.ndarray:
    first = np.full(request.n, -1, np.int8)
    if request.fraction:
        given, first_run = request.fraction  # signs follow the columns, wherever the factors have gone
        first[[first_run >> given.index(point) & 1 == 1 for point in best.points]] = 1
    key = np.array(structure.design_key(best.points, best.subspaces))
    changes = np.bitwise_count(np.arange(1 << structure.run_dimension)[:, None] & key) & 1
    return np.where(changes, -first, first)


class _StrataPlanner:
    def __init__(self, request: RegularRequest, structure: Structure, catalogue: Catalogue, clock: Clock) -> None:
        self.request, self.structure, self.catalogue, self.clock = request, structure, catalogue, clock
        rules = request.rules
        aims = Aims(rules.resolution, rules.clear, rules.criterion == ABERRATION)
        self.search = StrataSearch(request.graph, structure, aims, clock)
        self.given = request.fraction.points if request.fraction else None
        self.k = max(self.given).bit_length() if self.given else min(request.n, structure.run_dimension)
        self.ceiling = comb(request.n, 2)  # no plan has more interactions that escape the strata

    def run(self) -> bool:
        """Search, and say whether nothing can beat what was found. May raise OutOfTime."""
        if self._is_hopeless():
            return True
        if self.k > MAX_SEARCH_DIMENSION:
            return False
        if (alone := self._each_alone()) is None:
            return True
        if not self.given and self._lists(self.k)[1]:
            self.search.steps_left = _STEPS_WITHOUT_PROOF
        if self.given:  # the user's own placing goes first, so that factors move only if that gains something
            self.search.try_fraction(self.given, pinned=True)
        problem, outcome = alone.get(self.structure.innermost[0], (None, None))
        if problem and outcome and outcome.layout and not self.structure.shared:  # those would be chosen before it
            self.search.try_fraction(outcome.layout.points, pinned=True, confounded=_confounded(outcome.layout))
            if len(self.structure.innermost) == 1 and outcome.proven and self._matches(problem, outcome.layout):
                return self._improve_outer_blocks(outcome.layout.points)
        if self.given:
            self.search.try_fraction(self.given)
            return True
        settled = self._try_listed()
        for _, outcome in () if settled else alone.values():
            if outcome.layout:
                self.search.try_fraction(outcome.layout.points)
        return settled

    def _is_hopeless(self) -> bool:
        structure, n = self.structure, self.request.n
        if self.given and not has_resolution(self.given, self.request.rules.resolution):
            return True
        single_runs = [each for each in structure.innermost if structure.dimension(each) == structure.run_dimension]
        return self.k > structure.run_dimension or any(len(structure.held[each]) < n for each in single_runs)

    def _problem_alone(self, grouping: int) -> Problem | None:
        """One grouping without the others. A fraction with as many different runs as can be is never worse there."""
        held, dimension = self.structure.held[grouping], self.structure.dimension(grouping)
        k, q = self.k, self.structure.run_dimension - dimension
        if not self.given:
            q = min(q, self.request.n - len(held))
            k = min(k, dimension + q)
        elif held and k < self.structure.run_dimension:
            return None
        rules = replace(self.request.rules, hard_to_change=tuple(sorted(held)))
        return Problem(self.request.graph, k, min(q, k), self.given, rules) if q else None

    def _each_alone(self) -> dict[int, tuple[Problem, Outcome]] | None:
        """What each innermost grouping allows without the others, or None if that rules out every plan."""
        innermost, n_pairs = self.structure.innermost, self.ceiling
        problems = {each: problem for each in innermost if (problem := self._problem_alone(each))}
        effort = PER_SIZE if len(innermost) == 1 else QUICK if self._lists(self.k)[1] else ANY_DESIGN
        alone, losses = {}, [0]
        for grouping, problem in problems.items():
            outcome = solve(problem, self.catalogue, self.clock.share(0.6 / len(problems)), effort)
            if outcome.status is Status.IMPOSSIBLE:
                return None
            alone[grouping] = problem, outcome
            losses.append(n_pairs - most_estimable(problem, self.clock))
        # Groupings that share no contrast lose different interactions.
        self.ceiling -= max(losses) if self.structure.shared else sum(losses)
        return alone if self.ceiling >= self.search.n_required else None

    def _matches(self, problem: Problem, layout: Layout) -> bool:
        """Whether the best plan so far is as good as the layout, which knows nothing of the outer groupings."""
        costs = self.search.costs
        if self.search.best is None or costs.by_aberration:
            return self.search.best is not None
        n_lost = self.search.cost % costs.bias // costs.lost_interaction
        return n_lost == comb(problem.n, 2) - problem.n_estimable(layout)

    def _improve_outer_blocks(self, points: Points) -> bool:
        """Only plans that tie on the inner blocks can win, and their fractions have the same numbers of words."""
        k, counts = max(points).bit_length(), word_counts(points)
        if self.search.cost % self.search.costs.innermost_unit == 0:
            return True
        self.search.try_fraction(points)
        if self.given or self.request.n <= k + 1:
            return True
        lists, gaps = self._lists(k)
        for fractions in lists:
            first = bisect_left(fractions.points, counts, key=lambda other: word_counts(other.tolist()))
            for line in range(first, len(fractions.points)):
                other = tuple(fractions.points[line].tolist())
                if word_counts(other) != counts:
                    break
                if self._floor(counts, int(fractions.n_clear[line])) < self.search.cost:
                    self.search.try_fraction(other)
        return all(self._cannot_win(gap) or not any(counts[3 : gap.word_length + 1]) for gap in gaps)

    def _lists(self, k: int) -> tuple[list[Fractions], list[Gap]]:
        return known_fractions(k, self.request.n, self.request.rules.resolution, self.catalogue)

    def _floor(self, counts: Sequence[int], n_clear: int) -> int:
        """A cost that no plan beats on a fraction with these figures."""
        costs, n_missing = self.search.costs, max(0, self.search.n_required - n_clear)
        if n_missing and self.request.rules.clear:
            return costs.beyond_all
        return costs.of_fraction(counts, min(n_clear, self.ceiling)) + n_missing * costs.bias

    def _cannot_win(self, gap: Gap) -> bool:
        return self._floor(gap.word_counts, gap.most_clear) >= self.search.cost

    def _try_listed(self) -> bool:
        """Go through the fractions of every size that fits the runs. True if no others could win."""
        gaps = []
        for k in range(self.k, self.request.n.bit_length() - 1, -1):
            lists, gaps_of_size = self._lists(k)
            gaps += gaps_of_size
            for fractions in lists:
                for points in self._promising(fractions):
                    self.search.try_fraction(points)
        return all(map(self._cannot_win, gaps))

    def _promising(self, fractions: Fractions) -> Iterator[Points]:
        """The fractions of one list in order of their floors, as long as those beat the best plan."""
        merit = np.minimum(
            fractions.n_clear, self.search.n_required if self.search.costs.by_aberration else self.ceiling
        )
        for line in np.argsort(-merit, kind="stable"):
            points = tuple(fractions.points[line].tolist())
            if self._floor(word_counts(points), int(fractions.n_clear[line])) >= self.search.cost:
                return
            yield points


def _confounded(layout: Layout) -> list[int]:
    """Contrasts that span those which are constant within the layout's blocks."""
    return [product_of(layout.points, word) for word in dependencies(layout.columns)]


class Structured(BackEnd[int]):
    def sizes(self, request: Request) -> Sizes[int]:
        """Raises NotOneCopy unless every count is a power of two."""
        if request.block_generators:
            raise ValueError("Block generators make plain blocks. Give blocks as a number, or leave them out.")
        n, n_cells, size = len(request.factors.names), request.n_cells, request.block_size
        check_sheet_size(request.runs or n_cells * (size or 1))
        if request.runs and size and request.runs != size * n_cells:
            raise NotOneCopy(f"{n_cells} cells of {size} make {size * n_cells} runs, not {request.runs}.")
        if request.block_sizes or any(count.bit_count() > 1 for count in (n_cells, size or 1, request.runs or 1)):
            raise NotOneCopy("In a regular plan, every count of units and of runs is a power of two.")
        if _has_cell_grouping(request.groupings):
            raise NotOneCopy("No regular plan is offered for a factor that is held in each cell. Leave out regular.")
        if request.runs and request.runs < n_cells:
            raise ValueError(f"{request.runs} runs are too few for {n_cells} cells. Use more runs, or fewer units.")
        if size or request.runs:
            return Sizes([size or (request.runs or 0) // n_cells])
        cells = [1 << power for power in range(n + 1) if n_cells << power <= max(n_cells, MAX_SEARCH_RUNS)]
        if _ends_in_plots(request.groupings):  # the other factors are to vary within them
            cells = cells[1:] or cells
        return Sizes(cells, is_complete=cells[-1] == 1 << n, share=0.6)

    def solve(self, request: Request, size: int, clock: Clock) -> Answer:
        outcome = best_in_strata(RegularRequest.of(request), request.groupings, size, self.catalogue, clock)
        if outcome.runs is None:
            return Answer(outcome.status)
        is_relabelled = request.fraction is not None and outcome.generators != request.fraction.points
        quality = Quality(outcome.proven, outcome.source, relabelled=is_relabelled)
        return Answer(outcome.status, Plan.for_request(request, outcome.runs, quality=quality))

    def widen(self, wider: Request, pair: Term, size: int, current: Answer) -> Answer:
        assert current.plan is not None
        if wider.rules.clear and not assess(replace(current.plan, required=wider.required)).missing:
            return current
        return self.solve(wider, size, self.clock.share(0.5))

    def refusal(self, reached: Reached) -> NoDesignExists:
        request = self.request
        if len(reached.tried) == 1 and (cause := blocks_of_one_run(unit_labels(request.groupings, reached.size))):
            return NoDesignExists(cause, any_table=True)
        where = f"with {counted(reached.size, 'run')} in each cell" if len(reached.tried) == 1 else "of any size"
        required = effect_list(list(map(request.factors.names_in, request.required)), 12)
        units = listing(grouping.name for grouping in request.groupings)
        asked = f"the main effects and {required}" if required else "the main effects"
        return NoDesignExists(f"No regular plan {where} keeps {asked} apart from {units} and from other effects.")

    def not_settled(self) -> SearchIncomplete:
        return SearchIncomplete(
            "Not settled: no regular plan for these blocks was found, and none was ruled out. Raise the time limit, "
            "allow more runs, require less, or allow any table of runs (--non-regular, regular=False)."
        )
