"""Settle a request for replicates with varied blocks, at one size. This module decides what counts as a proof.

As for one copy, the strict form of the rules is tried first. Fractions are taken best first, until a bound
rules out the rest. Each gets a short exact search. Where that does not finish, a local search finds a good
plan, and the work that is left goes to finishing the exact searches.
"""

from collections.abc import Iterator
from dataclasses import replace
from math import comb
from typing import NamedTuple

import numpy as np

from ..._model.ranking import has_resolution
from ..._tables.store import Catalogue
from ...search.regular.assignment.full_factorials import OutOfTime, is_colourable
from ...search.regular.assignment.scanning import Fractions
from ...search.regular.replicates.best_replicates import Figures, Points, ReplicatesSearch
from ...search.runtime.jit import Clock
from ..walk import Status
from .fraction_lists import known_fractions
from .problems import (
    ANY_DESIGN,
    PER_SIZE,
    QUICK,
    UNSETTLED,
    Effort,
    Obstacle,
    Outcome,
    Problem,
    RegularRequest,
    found_replicates,
    impossible,
)
from .solver import solve

# Work is counted in steps of about a nanosecond, so that results repeat unless time runs out.
THOROUGHLY, BRIEFLY = 4_000_000_000, 200_000_000
_UNTIL_FOUND = Effort(2, 0.2)
_IN_EVERY_REPLICATE = (Obstacle.TOO_FEW_WHOLE_PLOTS, Obstacle.WHOLE_PLOTS_TOO_LARGE)


class Replication(NamedTuple):
    """Replicates of 2^k runs in blocks of 2^q."""

    k: int
    q: int
    replicates: int

    @property
    def total(self) -> int:
        return self.replicates << self.k


def n_groups(q: int, replicates: int) -> int:
    """How many factors can differ from each other in their columns of X, over all replicates."""
    # In blocks of 2 a column may be zero, though not in every replicate.
    return (1 << replicates) - 1 if q == 1 else ((1 << q) - 1) ** replicates


def has_enough_groups(request: RegularRequest, q: int, replicates: int, clock: Clock) -> bool:
    """Whether the factors of each required interaction can be in different groups somewhere. May raise OutOfTime."""
    graph = Problem(request.graph, request.n, q, rules=request.rules).varying_graph
    return is_colourable(graph, min(len(graph), n_groups(q, replicates)), clock)


def solve_varied(
    request: RegularRequest,
    k: int,
    replicates: int,
    catalogue: Catalogue,
    clock: Clock,
    work: int = THOROUGHLY,
    any_plan: bool = False,
) -> Outcome:
    """The best `replicates` copies of 2^k runs, or with `any_plan` the first that meet the request."""
    if k < request.least_dimension:
        return impossible(Obstacle.TOO_FEW_RUNS)
    rules = request.rules
    if rules.resolution == 3:
        stricter = replace(rules, resolution=4)
    else:
        stricter = replace(rules, clear=True) if request.required else rules
    strict = impossible()
    if stricter != rules and replicates > 1 and request.block_dimension(k) < k:
        strict = solve_varied(
            replace(request, rules=stricter), k, replicates, catalogue, clock.share(0.6), work, any_plan
        )
        if strict.parts:
            return strict
    try:
        outcome = _VariedSearch(request, k, replicates, catalogue, clock, work, any_plan).run()
    except OutOfTime:
        return UNSETTLED
    if strict.status is Status.IMPOSSIBLE:
        return outcome
    return outcome._replace(proven=False) if outcome.parts else UNSETTLED


class _VariedSearch:
    def __init__(
        self,
        request: RegularRequest,
        k: int,
        replicates: int,
        catalogue: Catalogue,
        clock: Clock,
        work: int,
        any_plan: bool,
    ) -> None:
        if not request.required:
            request = replace(request, rules=replace(request.rules, clear=True))
        self.request, self.problem, self.replicates = request, request.problem(k), replicates
        self.catalogue, self.clock, self.work, self.any_plan = catalogue, clock, work, any_plan

    def run(self) -> Outcome:
        request, problem, replicates = self.request, self.problem, self.replicates
        if single := self._without_varying():
            return single._replace(replicates=single.parts * replicates)
        if not has_enough_groups(request, problem.q, replicates, self.clock):
            return impossible(Obstacle.TOO_FEW_GROUPS)
        unblocked = self._single(replace(problem.with_rules(hard_to_change=()), q=problem.k), _UNTIL_FOUND)
        if unblocked.status is Status.IMPOSSIBLE:
            return unblocked if unblocked.obstacle is Obstacle.TOO_FEW_RUNS else impossible(Obstacle.ALIASING)
        blocked = self._single(problem)
        if blocked.obstacle in _IN_EVERY_REPLICATE:
            return blocked
        search = ReplicatesSearch(problem.graph, problem.k, problem.q, replicates, problem.aims, self.clock, self.work)
        search.any_plan, search.given = self.any_plan, problem.points
        search.least_asked_lost = 0 if has_enough_groups(request, problem.q, 1, self.clock) else 1
        if blocked.layout and has_resolution(blocked.layout.points, request.rules.resolution):
            search.offer((blocked.layout,) * replicates)
        for points in self._fractions(search, [blocked, unblocked]):
            if has_resolution(points, request.rules.resolution):
                search.try_fraction(points)
        search.finish()

        if not search.parts:
            return impossible() if search.settled else UNSETTLED
        ideal = Figures((1, 0, 0, 0), comb(problem.n, 2))
        at_floor = not search.could_improve(ideal) and search.costs.even_is_cheapest
        proven = (search.settled and search.costs.exact) or at_floor
        source = "exhaustive search of varied blocks" if proven else "search of varied blocks"
        return found_replicates(search.parts, proven, source)

    def _without_varying(self) -> Outcome | None:
        """The outcome for one replicate, where that settles the request."""
        problem = self.problem
        nothing_to_vary = self.replicates == 1 or problem.q == problem.k
        # With nothing required, blocks of 2 are best spent on main effects alone, which takes one blocking.
        mains_alone = problem.q == 1 and not problem.n_required and problem.rules.resolution > 3
        if not nothing_to_vary and (not mains_alone or problem.by_aberration):
            return None
        effort = ANY_DESIGN if self.any_plan else PER_SIZE if self.work >= THOROUGHLY else QUICK
        single = solve(problem, self.catalogue, self.clock, effort)
        return single if single.layout or nothing_to_vary else None

    def _single(self, problem: Problem, effort: Effort = QUICK) -> Outcome:
        """A design for one replicate, to start from."""
        return solve(problem, self.catalogue, self.clock.share(0.3), ANY_DESIGN if self.any_plan else effort)

    def _fractions(self, search: ReplicatesSearch, seeds: list[Outcome]) -> Iterator[Points]:
        """The fractions that might beat the best plan."""
        problem = self.problem
        if problem.points:
            yield problem.points
            return
        lists, gaps = known_fractions(problem.k, problem.n, problem.rules.resolution, self.catalogue, False)
        search.unseen += [Figures(gap.word_counts, gap.most_clear) for gap in gaps]
        # Where only fractions without a clear interaction are missing, a plan in hand is as good as those.
        if gaps and (problem.by_aberration or not (search.parts and lists) or any(gap.most_clear for gap in gaps)):
            # A fraction that is best unblocked may have no blocking that keeps its main effects.
            seeds = seeds if search.parts else [*seeds, self._single(replace(problem, graph=[0] * problem.n))]
            yield from dict.fromkeys(seed.layout.points for seed in seeds if seed.layout)
        for fractions in lists:
            yield from self._promising(search, fractions)

    def _promising(self, search: ReplicatesSearch, fractions: Fractions) -> Iterator[Points]:
        """Those of a list that could win, in sets with equally many clear interactions, the best set first."""
        counts, first_lines = np.unique(fractions.n_clear, return_index=True)
        for n_clear in (counts[np.argsort(first_lines)] if self.problem.by_aberration else counts[::-1]).tolist():
            for line in np.flatnonzero(fractions.n_clear == n_clear):  # in order of aberration
                points = tuple(fractions.points[line].tolist())
                figures = Figures.of(points)
                if not search.could_replace(figures):
                    break
                if search.should_stop():
                    search.unseen.append(figures)
                    break
                yield points
