"""The back end for identical copies of a regular design, and what it shares with that for varied blocks."""

from abc import abstractmethod
from collections.abc import Collection
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

from ..._model import ranking
from ..._model.blocked_fraction import KEPT, MOVED, BlockedFraction
from ..._model.errors import CopySize, NoDesignExists, SearchIncomplete
from ..._model.plan import Plan
from ..._model.request import Request
from ..._model.sizes import MAX_SEARCH_DIMENSION
from ..._tables.store import Catalogue
from ...search.regular.algebra import Pair
from ...search.runtime.bits import word_of
from ...search.runtime.jit import Clock
from ...search.tables.terms import Term
from ..back_end import BackEnd, Verdicts
from ..walk import ANY_PLAN, GLANCE, IMPOSSIBLE, Answer, Reached, Scope, Size, Sizes, Status
from .causes import explain, lost_to_own_blocks, unsettled
from .fillings import Filling
from .own_generators import own_layout, unmoved
from .problems import ANY_DESIGN, PER_SIZE, QUICK, THOROUGH, Effort, Obstacle, Outcome, RegularRequest, found
from .solver import solve

OWN_BLOCKS = "the given block generators"  # as the source of a plan
_ADVICE_SECONDS = 2


class RegularBackEnd(BackEnd[Size]):
    """For plans made of blocked fractions. The `notes` of an answer are its `Outcome`."""

    one: RegularRequest  # for one replicate

    @abstractmethod
    def any_outcome(self, one: RegularRequest, size: Size) -> Outcome:
        """The first that fits."""

    @abstractmethod
    def plan_of(self, one: RegularRequest, outcome: Outcome, verdicts: Verdicts) -> Plan:
        """Of an outcome that was found."""

    def one_for(self, request: Request) -> RegularRequest:
        return self.one if request is self.request else self.one.requiring(request.required_pairs)

    def answer(self, one: RegularRequest, outcome: Outcome) -> Answer:
        return Answer(outcome.status, self.plan_of(one, outcome, {}) if outcome.parts else None, notes=outcome)

    def widen(self, wider: Request, pair: Term, size: Size, current: Answer) -> Answer:
        one = self.one_for(wider)
        if not ranking.unmet_in_all(current.notes.parts, one.required, one.rules):
            return current
        return self.answer(one, self.any_outcome(one, size))

    def best_or(self, current: Answer, one: RegularRequest, best: Outcome) -> Answer:
        """A search for the best may run out of time before it has any."""
        return self.answer(one, best if best.parts else current.notes._replace(proven=False))

    def estimates_anyway(self, best: Answer) -> Collection[Pair]:
        return ranking.estimable_in_any(best.notes.parts, self.one.rules.hard_to_change)

    def finish(self, best: Answer, verdicts: Verdicts, proven: bool) -> Plan:
        plan, ratio = best.plan, self.request.variance_ratio
        if plan is None or verdicts or proven != plan.quality.proven:  # each part holds these too
            plan = self.plan_of(self.one, best.notes._replace(proven=proven), verdicts)
        return plan if ratio == 1 else replace(plan, variance_ratio=ratio)


class Dimensions(NamedTuple):
    k: int  # 2^k runs
    q: int  # in blocks of 2^q


class Copies(RegularBackEnd[Dimensions]):
    """Only the design is searched for. The filling says how many copies of it there are."""

    def __init__(self, request: Request, filling: Filling, catalogue: Catalogue, clock: Clock, effort: float) -> None:
        super().__init__(request, catalogue, clock, effort)
        self.filling, self.one = filling, filling.one

    def sizes(self, request: Request) -> Sizes[Dimensions]:
        """For a split plot whose whole plots are open, the fewest of those come first."""
        one = self.one
        if one.k is None:
            first = max(one.least_dimension, one.q or one.blocks_dimension + 1)
            dimensions = range(first, min(one.n, MAX_SEARCH_DIMENSION) + 1)
        else:
            dimensions = range(one.k, one.k + 1)
        if one.whole_plots_open:
            listed = [Dimensions(k, q) for k in dimensions for q in range(k - 1, 0, -1)]
        else:
            listed = [Dimensions(k, one.block_dimension(k)) for k in dimensions]
        return Sizes(listed, is_complete=one.k is not None or one.n <= MAX_SEARCH_DIMENSION)

    def solve(self, request: Request, size: Dimensions, clock: Clock) -> Answer:
        one = self.one_for(request)
        effort = self._effort(PER_SIZE if one.k is None else THOROUGH)
        if one.whole_plots_open:
            effort = replace(effort, to_find=min(effort.to_find, PER_SIZE.to_find))
        if request.preferred:  # the best is sought once it is known what to keep
            effort = replace(effort, to_improve=0, first_fit=True)
        outcome = solve(one.problem(*size), self.catalogue, clock, effort)
        if outcome.layout is None:
            return Answer(outcome.status, None, self._scope(size, outcome), outcome)
        answer = self.answer(one, outcome)
        if answer.plan and (answer.plan.parts[0].k, answer.plan.parts[0].q) != size:
            raise self.catalogue.damaged("it gave a design of the wrong size")
        return answer

    def _effort(self, in_full: Effort) -> Effort:
        if self.effort == ANY_PLAN:
            return ANY_DESIGN
        return QUICK if self.effort == GLANCE else in_full.within(self.clock.seconds)

    def _scope(self, size: Dimensions, outcome: Outcome) -> Scope:
        one, obstacle = self.one, outcome.obstacle
        if outcome.status is not Status.IMPOSSIBLE or one.whole_plots_open:
            return Scope.THIS_SIZE
        if obstacle is Obstacle.TOO_FEW_GROUPS and one.q is not None:
            return Scope.EVERY_SIZE  # blocks of a fixed size get no more groups
        if obstacle is Obstacle.TOO_FEW_WHOLE_PLOTS and one.q is None:
            return Scope.EVERY_SIZE  # their number is fixed
        if obstacle is Obstacle.WHOLE_PLOTS_TOO_LARGE:
            return Scope.FROM_HERE_ON
        # Whatever a fraction can do, the full factorial can, except hold more factors in as few whole plots.
        return Scope.EVERY_SIZE if size.k == one.n and not one.rules.hard_to_change else Scope.THIS_SIZE

    @cached_property
    def _trials(self) -> Clock:
        """For all preferences together."""
        return self.clock.share(0.7)

    def any_outcome(self, one: RegularRequest, size: Dimensions) -> Outcome:
        return solve(one.problem(*size), self.catalogue, self._trials, ANY_DESIGN)

    def improve(self, request: Request, size: Dimensions, current: Answer) -> Answer:
        if not request.preferred:
            return current
        one = self.one_for(request)
        best = solve(one.problem(*size), self.catalogue, self.clock, self._effort(PER_SIZE), current.notes.parts)
        return self.best_or(current, one, best)

    def plan_of(self, one: RegularRequest, outcome: Outcome, verdicts: Verdicts) -> Plan:
        if one.fraction and outcome.layout:
            kept = [*one.required, *((a, b) for (a, b), verdict in verdicts.items() if verdict == KEPT)]
            outcome = outcome._replace(layout=unmoved(one.fraction, outcome.layout, kept, one.rules) or outcome.layout)
        (design,) = as_designs(one, outcome, verdicts)
        return Plan.of_copies(design, self.filling.replicates, self.request.center_points, self.filling.per_block)

    def refusal(self, reached: Reached) -> NoDesignExists:
        one, cause = self.one, self._cause(reached)
        if (count := self.filling.replicates) > 1:
            cause += f" The plan has {count} identical replicates, and these sizes are those of one."
        blocks = 1 << one.blocks_dimension if one.q is None and one.blocks_dimension else None
        return NoDesignExists(cause, size=CopySize(one.k and 1 << one.k, one.q and 1 << one.q, blocks))

    def _cause(self, reached: Reached) -> str:
        obstacle = reached.answer.notes and reached.answer.notes.obstacle
        if self.one.whole_plots_open and obstacle is not Obstacle.TOO_FEW_RUNS:
            obstacle = Obstacle.NO_FRACTION  # each number of whole plots may have failed for a reason of its own
        return explain(self.one, self.one.k or reached.size.k, obstacle)

    def not_settled(self) -> SearchIncomplete:
        return SearchIncomplete(unsettled(self.one, self.clock))


class CopiesInOwnBlocks(Copies):
    """Exactly the design that the user has written down. It is `proven` if none of its size ranks higher."""

    def solve(self, request: Request, size: Dimensions, clock: Clock) -> Answer:
        one = self.one_for(request)
        layout = own_layout(one)
        if ranking.unmet(layout, one.required, one.rules):
            return IMPOSSIBLE
        return self.answer(one, found(layout, False, OWN_BLOCKS))

    def any_outcome(self, one: RegularRequest, size: Dimensions) -> Outcome:
        return Outcome(Status.IMPOSSIBLE)  # there is no other design to turn to

    def improve(self, request: Request, size: Dimensions, current: Answer) -> Answer:
        if self.effort == ANY_PLAN:
            return current
        one = self.one_for(request)
        problem = replace(one, fraction=None).problem(*size)
        best = solve(problem, self.catalogue, Clock(min(self.clock.seconds, _ADVICE_SECONDS)), QUICK)
        is_best = best.proven and best.layout and problem.key(best.layout) == problem.key(current.notes.layout)
        return self.answer(one, current.notes._replace(proven=True)) if is_best else current

    def _cause(self, reached: Reached) -> str:
        one, layout = self.one, own_layout(self.one)
        return lost_to_own_blocks(one, layout, ranking.unmet(layout, one.required, one.rules))


def as_designs(one: RegularRequest, outcome: Outcome, verdicts: Verdicts) -> tuple[BlockedFraction, ...]:
    """A design for each part of the outcome."""
    points, first_run = outcome.parts[0].points, 0
    if fraction := one.fraction:
        # Signs follow the columns, wherever the factors have gone.
        high = {point for factor, point in enumerate(fraction.points) if fraction.first_run >> factor & 1}
        first_run = word_of(factor for factor, point in enumerate(points) if point in high)
    relabelled = fraction is not None and points != fraction.points
    layouts = set(outcome.parts)
    designs = {
        layout: BlockedFraction(
            one.factors,
            layout,
            first_run,
            one.required,
            tuple(((a, b), verdict) for (a, b), verdict in verdicts.items()),
            outcome.proven,
            outcome.source + MOVED if relabelled else outcome.source,
            one.rules,
            is_part=len(layouts) > 1,
            own_blocks=one.block_generators,
            relabelled=relabelled,
        )
        for layout in layouts
    }
    return tuple(designs[layout] for layout in outcome.parts)
