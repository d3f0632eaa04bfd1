"""The back end for replicates with varied blocks, and what varying would gain for another plan."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial
from itertools import groupby
from typing import NamedTuple

from ..._model import ranking
from ..._model.errors import CopySize, NoDesignExists, SearchIncomplete
from ..._model.factors import effect_list
from ..._model.plan import Plan
from ..._model.request import BlockGenerator, Fraction, Request
from ..._model.sizes import (
    MAX_SEARCH_DIMENSION,
    MAX_SEARCH_RUNS,
    MAX_SHEET_RUNS,
    NotOneCopy,
    check_sheet_size,
)
from ..._tables.store import Catalogue
from ...search.regular.algebra import Layout
from ...search.regular.assignment.full_factorials import OutOfTime
from ...search.runtime.jit import Clock
from ..back_end import Verdicts
from ..walk import ANY_PLAN, GLANCE, IMPOSSIBLE, Answer, Reached, Sizes, Status
from .causes import explain_varied
from .copies import OWN_BLOCKS, RegularBackEnd, as_designs
from .fillings import Filling, fillings_of, with_sizes
from .own_generators import blocks_of_replicates, own_layout
from .problems import UNSETTLED, Obstacle, Outcome, RegularRequest, found_replicates
from .varied import BRIEFLY, THOROUGHLY, Replication, has_enough_groups, solve_varied

Rivals = Sequence[Replication]  # with the same runs in all, so that the best plan of any of them wins


class VariedFilling(NamedTuple):
    """For replicates that may each be blocked in their own way. Open sizes take the fewest runs."""

    identical: list[Filling]  # the same request without varying
    one: RegularRequest
    replicates: int | None = None
    blocks: int | None = None  # of all replicates together
    own_blocks: tuple[tuple[BlockGenerator, ...], ...] = ()  # the user's block generators for each replicate


def varied_filling(request: Request) -> VariedFilling:
    """The sizes of replicates whose blocks may vary."""
    if request.block_generators:
        return _varied_in_own_blocks(request)
    runs, block_size, blocks, ways = request.runs, request.block_size, request.blocks, fillings_of(request)
    sized, copies, per_block = ways[0]
    check_sheet_size(copies << (sized.k or sized.least_dimension) if copies > 1 else 0)
    if per_block > 1 and sized.q not in (None, sized.k):
        if request.rules.hard_to_change:
            return VariedFilling(ways, sized, replicates=1)  # every whole plot is alike, so there is nothing to vary
        raise NotOneCopy(
            "Blocks can vary only if each holds a power of two runs. Change them, or leave out vary_blocks."
        )
    if request.replicates is not None:
        return VariedFilling(ways, sized, replicates=request.replicates)
    if per_block > 1 or (block_size is None and blocks in (None, 1)):
        return VariedFilling(ways, sized, replicates=copies)  # no block is smaller than a replicate
    if runs is None and block_size is None:
        return VariedFilling(ways, replace(sized, q=None, blocks_dimension=0), blocks=blocks)
    assert sized.q is not None
    open_size = sized if sized.fraction else replace(sized, k=None)
    if runs is None and blocks is None:
        return VariedFilling(ways, open_size)
    assert sized.k is not None
    return VariedFilling(ways, open_size, blocks=copies << sized.k - sized.q)


def _varied_in_own_blocks(request: Request) -> VariedFilling:
    """The generators fix every size, so those that are given as well must agree."""
    replicates, count = request.replicates, len(request.block_generators)
    if replicates not in (None, count):
        raise ValueError(
            f"There are {replicates} replicates, but block generators for {count}. Give each replicate its own, "
            'as in ["AB, CD", "AC, BD"] or "AB, CD | AC, BD"; or leave out vary_blocks to block them all alike.'
        )
    fraction = request.fraction or Fraction(tuple(1 << factor for factor in range(len(request.factors.names))), 0)
    k, own = max(fraction.points).bit_length(), blocks_of_replicates(request, fraction)
    check_sheet_size(count << k)
    counted_copies, size = 1 if replicates else count, 1 << k - len(own[0])
    made = {"runs": counted_copies << k, "block_size": size, "blocks": counted_copies << len(own[0])}
    for name, value in made.items():
        if (stated := getattr(request, name)) not in (None, value):
            cure = ", or give the generators of a fraction" if name == "runs" and not request.fraction else ""
            raise ValueError(f"The block generators make {name}={value}, not {stated}. Leave out {name}{cure}.")
    sized = with_sizes(replace(RegularRequest.of(request), fraction=fraction), None, size, None)
    return VariedFilling([], sized, replicates=count, own_blocks=own)


def replications(wanted: VariedFilling) -> list[Replication]:
    """All that the request allows: fewest runs in all first, and then the largest replicates and blocks."""
    one = wanted.one
    largest = one.n if one.n <= 16 else MAX_SEARCH_DIMENSION
    if one.k is not None:
        dimensions = [one.k]
    else:
        smallest = min(one.least_dimension, one.n)
        dimensions = [k for k in range(smallest, largest + 1) if k <= MAX_SEARCH_DIMENSION or k == one.n]
    sizes = []
    for k in dimensions:
        is_open = one.whole_plots_open or (wanted.blocks and one.q is None)
        largest_block = k - 1 if one.rules.hard_to_change else k
        for q in range(1, largest_block + 1) if is_open else [one.block_dimension(k)]:
            if not 1 <= q <= k:
                continue
            if wanted.blocks:
                counts = [] if wanted.blocks % (1 << k - q) else [wanted.blocks >> k - q]
            else:
                # A replicate that frees something new adds to the span of the principal blocks, so more cannot help.
                counts = [wanted.replicates] if wanted.replicates else list(range(1, k - q + 2))
            sizes += [Replication(k, q, count) for count in counts]
    return sorted(sizes, key=lambda size: (size.total, -size.k, -size.q))


def _copy_size(size: Replication) -> CopySize:
    return CopySize(1 << size.k, 1 << size.q, None, size.replicates)


def has_blocks_to_vary(wanted: VariedFilling) -> bool:
    return any(size.replicates > 1 and size.q < size.k for size in replications(wanted))


class Varied(RegularBackEnd[Rivals]):
    def __init__(self, request: Request, wanted: VariedFilling, catalogue: Catalogue, clock: Clock, effort: float):
        super().__init__(request, catalogue, clock, effort)
        self.wanted, self.one = wanted, wanted.one

    def sizes(self, request: Request) -> Sizes[Rivals]:
        one, wanted, sizes = self.one, self.wanted, replications(self.wanted)
        if one.q and wanted.replicates:  # with these two fixed, what follows holds for any number of runs
            with suppress(OutOfTime):
                if not has_enough_groups(one, one.q, wanted.replicates, self.clock.share(0.25)):
                    raise self._refusal(sizes, Obstacle.TOO_FEW_GROUPS)
        # What a fraction can do, the full factorial can, so no larger size is needed for a proof.
        is_complete = one.k is not None or bool(wanted.blocks and one.q) or sizes[-1].k == one.n
        # As in one copy, a split plot whose whole plots are left open takes the fewest that work.
        fewest_plots = one.whole_plots_open and len({size.total >> size.q for size in sizes}) > 1
        if fewest_plots:
            sizes.sort(key=lambda size: (size.total, -size.q))
        fitting = [size for size in sizes if size.total <= MAX_SHEET_RUNS]
        rivals = [list(same) for _, same in groupby(fitting, key=lambda size: (size.total, fewest_plots and size.q))]
        return Sizes(rivals, is_complete and fitting == sizes, share=0.5)

    def solve(self, request: Request, size: Rivals, clock: Clock) -> Answer:
        one = self.one_for(request)
        clock = clock.share(0.4) if request.preferred else clock
        return self.answer(one, self._best_of(one, size, clock, self.effort))

    @cached_property
    def _trials(self) -> Clock:
        """For all preferences together."""
        return self.clock.share(0.5)

    def any_outcome(self, one: RegularRequest, size: Rivals) -> Outcome:
        return self._best_of(one, size, self._trials, ANY_PLAN)

    def improve(self, request: Request, size: Rivals, current: Answer) -> Answer:
        if not request.preferred:
            return current
        one = self.one_for(request)
        return self.best_or(current, one, self._best_of(one, size, self.clock, self.effort))

    def _best_of(self, one: RegularRequest, rivals: Rivals, clock: Clock, effort: float) -> Outcome:
        """A tie goes to the first."""
        outcomes: list[Outcome] = []
        any_plan = effort == ANY_PLAN
        for place, (k, q, replicates) in enumerate(rivals):
            have_plan = any(outcome.parts for outcome in outcomes)
            work = BRIEFLY if effort <= GLANCE else THOROUGHLY // 4 if have_plan else THOROUGHLY
            share = clock if place == len(rivals) - 1 else clock.share(0.7)
            outcomes.append(solve_varied(replace(one, k=k, q=q), k, replicates, self.catalogue, share, work, any_plan))
            if any_plan and outcomes[-1].parts:
                return outcomes[-1]
        settled = all(outcome.proven or outcome.status is Status.IMPOSSIBLE for outcome in outcomes)
        plans = [outcome for outcome in outcomes if outcome.parts]
        if not plans:
            return outcomes[0] if settled else UNSETTLED
        if len(plans) > 1:
            plans.sort(key=lambda plan: ranking.replicates_key(plan.parts, one.required, one.rules))
        # Fractions too large to search are no rivals, so they may hide a better plan.
        none_skipped = one.k is not None or min(rivals[0].total, 1 << one.n - 1) <= MAX_SEARCH_RUNS
        return plans[0]._replace(proven=settled and none_skipped)

    def plan_of(self, one: RegularRequest, outcome: Outcome, verdicts: Verdicts) -> Plan:
        return Plan.of_parts(as_designs(one, outcome, verdicts), self.request.center_points)

    def refusal(self, reached: Reached) -> NoDesignExists:
        return self._refusal(reached.size, reached.answer.notes.obstacle)

    def _refusal(self, sizes: Sequence[Replication], obstacle: Obstacle | None) -> NoDesignExists:
        cause = explain_varied(self.one, sizes, obstacle, bool(self.wanted.replicates))
        return NoDesignExists(cause, size=_copy_size(sizes[0]))

    def not_settled(self) -> SearchIncomplete:
        limit = f" within {self.clock.seconds:g} s" if self.clock.expired else ""
        cure = "Raise the time limit, allow" if self.clock.expired else "Allow"
        return SearchIncomplete(
            f"Not settled: no replicates with varied blocks were found{limit}, and none were ruled out. "
            f"{cure} more runs, more replicates or larger blocks, or require less."
        )


class VariedInOwnBlocks(Varied):
    """Exactly the user's plan. It is proven only if the search shows that none of its size ranks higher."""

    @cached_property
    def _layouts(self) -> tuple[Layout, ...]:
        return tuple(own_layout(replace(self.one, block_generators=own)) for own in self.wanted.own_blocks)

    def sizes(self, request: Request) -> Sizes[Rivals]:
        return Sizes([replications(self.wanted)])

    def solve(self, request: Request, size: Rivals, clock: Clock) -> Answer:
        one = self.one_for(request)
        if ranking.unmet_in_all(self._layouts, one.required, one.rules):
            return IMPOSSIBLE
        return self.answer(one, found_replicates(self._layouts, False, OWN_BLOCKS))

    def any_outcome(self, one: RegularRequest, size: Rivals) -> Outcome:
        return Outcome(Status.IMPOSSIBLE)  # there is no other plan to turn to

    def improve(self, request: Request, size: Rivals, current: Answer) -> Answer:
        if self.effort == ANY_PLAN:
            return current
        one = self.one_for(request)
        best = self._best_of(replace(one, fraction=None), size, self.clock, self.effort)
        key = partial(ranking.replicates_key, required=one.required, rules=one.rules)
        is_best = best.proven and best.parts and key(self._layouts) <= key(best.parts)
        return self.answer(one, current.notes._replace(proven=True)) if is_best else current

    def plan_of(self, one: RegularRequest, outcome: Outcome, verdicts: Verdicts) -> Plan:
        pairs = zip(as_designs(one, outcome, verdicts), self.wanted.own_blocks, strict=True)
        return Plan.of_parts([replace(design, own_blocks=own) for design, own in pairs], self.request.center_points)

    def refusal(self, reached: Reached) -> NoDesignExists:
        one = self.one
        lost = one.factors.named(ranking.unmet_in_all(self._layouts, one.required, one.rules))
        return NoDesignExists(
            f"With the given block generators, no replicate can estimate {effect_list(lost, 12)}. "
            "Choose others, or leave them out to get the best.",
            size=_copy_size(reached.size[0]),
        )


def better_by_varying(plan: Plan, catalogue: Catalogue, clock: Clock) -> Plan | None:
    """A plan of the same size that ranks higher, for replicates that are identical or were blocked by the user."""
    first = plan.parts[0]
    one = RegularRequest(plan.factors, tuple(sorted(first.kept)), k=first.k, q=first.q, rules=first.rules)
    searched = not plan.design and not first.own_blocks
    if len(plan.parts) == 1 or first.blocks == 1 or searched:
        return None
    answer = solve_varied(one, first.k, len(plan.parts), catalogue, clock, BRIEFLY)
    key = partial(ranking.replicates_key, required=one.required, rules=one.rules)
    if not answer.parts:
        return None
    now, then = key([part.layout for part in plan.parts]), key(answer.parts)
    # The advice speaks of variances and estimable interactions, so a gain in aberration alone is left unsaid.
    gains = then[2] < now[2] or then[-2:] < now[-2:]
    return Plan.of_parts(as_designs(one, answer, {})) if then < now and gains else None
