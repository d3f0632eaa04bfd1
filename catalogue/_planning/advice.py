"""Other plans that a summary should mention. They are looked for only when it is asked for.

Each is the planner's own answer to a changed request, as a way out is: the hint that `--vary-blocks` would make 10
interactions estimable comes from planning the request with `vary_blocks=True`, and counting them.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from enum import Enum
from functools import partial
from typing import NamedTuple

import numpy as np

from .._model import ranking
from .._model.assessment import assess
from .._model.blocked_fraction import BlockedFraction
from .._model.errors import Change
from .._model.plan import Plan, one_replicate, replicated
from .._model.request import ABERRATION, INTERACTIONS, Fraction, Request, Rules
from .._model.runs import BLOCK
from .._model.sizes import MAX_SEARCH_RUNS, MAX_SHEET_RUNS
from .._model.soundness import soundness
from .._tables.store import Catalogue
from ..search.runtime.jit import Clock
from .any_tables.sound_sizes import MOST_GROWTH, thinned
from .any_tables.table_plans import fewest_unbalanced_runs
from .any_tables.table_sizes import is_open
from .growing import sized_requests
from .planner import solve
from .regular.own_generators import GIVEN_FRACTION
from .regular.varied_plans import better_by_varying
from .walk import GLANCE, IN_FULL, SIZING
from .ways_out.trials import Trials, applied, in_full, with_runs

MOST_SECONDS = 5
_NEAR = 1 / 3  # of the runs


class Kind(Enum):
    SOUND_SIZE = "more runs make the plan sound"
    NOT_CLEAR = "it is more precise if the other interactions are negligible"
    PASSED_OVER = "fewer runs serve, but less well"
    LESS_ALIASING = "another table aliases less than copies of a fraction"
    VARIED_BLOCKS = "varied blocks lose less"
    WHOLE_PLOT_ERROR = "replicates give an error to the effects of held factors"
    REGULAR = "a regular plan of nearly this size is better"
    UNBALANCED = "fewer runs serve without balance"
    MORE_RUNS = "twice the runs do much more"


class Hint(NamedTuple):
    kind: Kind
    change: Change
    plan: Plan  # what the changed request gets


class Comparisons(NamedTuple):
    """Other designs of one design's size, each None unless it is better in its way."""

    other_criterion: BlockedFraction | None = None
    better_blocks: BlockedFraction | None = None  # than the user's own, on the same fraction
    better_fraction: BlockedFraction | None = None  # better than any blocking of the user's fraction


def hints(plan: Plan, request: Request | None, catalogue: Catalogue, clock: Clock) -> list[Hint]:
    """`request` is None for a plan that was loaded."""
    if plan.follow_up:
        return _cures(plan, request, catalogue, clock) if request else []
    request = request or _as_it_was_asked(plan, catalogue, clock)
    found = [*_cures(plan, request, catalogue, clock), *_passed_over(plan, request, catalogue, clock)]
    finders = (_varied_blocks, _whole_plot_error, _regular_nearby, _unbalanced, _less_aliasing)
    return found + [hint for find in finders if not clock.expired and (hint := find(plan, request, catalogue, clock))]


def more_runs(plan: Plan, request: Request, catalogue: Catalogue, clock: Clock) -> Hint | None:
    """Twice the runs, if the fewest leave little estimable or nothing for error."""
    design, n = plan.design, len(plan.factors.names)
    if design is None or len(plan.parts) > 1 or not is_open(request) or request.fraction or request.block_generators:
        return None
    error_df = assess(Plan.of_copies(design)).error_df  # without that of the centre points
    is_lean = error_df == 0 or (design.block_size > 2 and 4 * design.n_estimable < n * (n - 1))
    if not is_lean or 2 * design.runs > min(1 << n, MAX_SEARCH_RUNS) or request.regular is False:
        return None
    return _planned(Kind.MORE_RUNS, {"runs": 2 * design.runs}, request, catalogue, clock)


def comparisons(design: BlockedFraction, catalogue: Catalogue, clock: Clock) -> Comparisons:
    """What beats the user's own blocks, or else what the other criterion would give."""
    plan = Plan.of_copies(design)
    request = replace(_request_of(plan), required=plan.kept, preferred=(), replicates=1, regular=True)
    glances, rules = _trials(request, catalogue, clock, GLANCE), plan.rules

    def ranks_above(first: BlockedFraction, second: BlockedFraction, by: Rules) -> bool:
        return ranking.rank_key(first.layout, design.kept, by) < ranking.rank_key(second.layout, design.kept, by)

    def better(change: Change, than: BlockedFraction) -> BlockedFraction | None:
        other = glances.plan(change)
        return other.parts[0] if other and ranks_above(other.parts[0], than, rules) else None

    is_full_factorial = design.runs == 1 << len(design.names)
    if design.own_blocks and not design.proven:
        blocks = better({"block_generators": None}, design)
        if is_full_factorial:
            return Comparisons(better_blocks=blocks)
        fraction = better({"block_generators": None, "generators": None}, blocks or design)
        return Comparisons(better_blocks=blocks, better_fraction=fraction)
    # Without aliasing the criteria agree.
    if design.is_part or design.own_blocks or is_full_factorial:
        return Comparisons()
    found = glances.plan({"criterion": INTERACTIONS if rules.criterion == ABERRATION else ABERRATION})
    if found is None:
        return Comparisons()
    other = found.parts[0]
    is_trade = ranks_above(other, design, found.rules) and ranks_above(design, other, rules)
    # Split plots that tie in aberration may differ in what they estimate.
    differs = design.proven and other.proven and other.n_estimable != design.n_estimable
    return Comparisons(other_criterion=other if is_trade or differs else None)


def _trials(request: Request, catalogue: Catalogue, clock: Clock, effort: float = SIZING) -> Trials:
    return Trials(request, partial(solve, catalogue=catalogue), clock, effort, share=1)


def _planned(
    kind: Kind, change: Change, request: Request, catalogue: Catalogue, clock: Clock, effort: float = SIZING
) -> Hint | None:
    """With the effort `IN_FULL`, the hint's figures are the very ones that the user will get."""
    other = None if clock.expired else _trials(request, catalogue, clock, effort).plan(change)
    return Hint(kind, in_full(request, change), other) if other else None


def _cures(plan: Plan, request: Request, catalogue: Catalogue, clock: Clock) -> list[Hint]:
    """For a plan that is not sound: more runs, and taking the other interactions as negligible."""
    now = soundness(plan)
    if now.is_sound or not now.efficiency:
        return []
    assuming = None
    if plan.rules.clear:
        assuming = _planned(Kind.NOT_CLEAR, {"clear": False}, request, catalogue, clock.share(0.3), IN_FULL)
    cures = [assuming] if assuming and soundness(assuming.plan).efficiency > now.efficiency + 0.01 else []
    for change in _larger_sizes(plan, request):
        quick = _planned(Kind.SOUND_SIZE, change, request, catalogue, clock)
        if quick and soundness(quick.plan).is_sound:
            larger = _planned(Kind.SOUND_SIZE, change, request, catalogue, clock, IN_FULL) or quick
            if soundness(larger.plan).is_sound:
                return [larger, *cures]
    return cures


def _larger_sizes(plan: Plan, request: Request) -> list[Change]:
    """Up to three times the runs. For a follow-up, they count the new ones."""
    runs, n_levels = len(plan.table.corners) // (request.replicates or 1), plan.factors.n_levels
    if plan.follow_up:
        n_new = int((~plan.table.centre[plan.follow_up.n_old :]).sum())
        counts = range(n_new + 2 - n_new % 2, n_new + (MOST_GROWTH - 1) * runs + 1, 2)
        return [{"runs": count} for count in thinned(counts, int, n_levels)]
    with suppress(ValueError):  # larger tables than this are not searched
        sizes = {sized.runs_and_blocks[0] for sized in sized_requests(applied(request, with_runs(request, None)))}
        larger = sorted(size for size in sizes if runs < size <= MOST_GROWTH * runs)
        # At a given size the whole model comes first, which small blocks never make sound. At an open one it does not.
        opened = [] if is_open(request) else [None]
        return [with_runs(request, size) for size in [*thinned(larger, int, n_levels), *opened]]
    return []


def _passed_over(plan: Plan, request: Request, catalogue: Catalogue, clock: Clock) -> list[Hint]:
    changes = ({"runs": runs} for runs in reversed(plan.passed_over))
    hints = (_planned(Kind.PASSED_OVER, change, request, catalogue, clock.share(0.6), IN_FULL) for change in changes)
    return list(filter(None, hints))


def _less_aliasing(plan: Plan, request: Request, catalogue: Catalogue, clock: Clock) -> Hint | None:
    """Copies of a fraction repeat its aliasing, where another table of as many runs may spread it."""
    is_free = request.regular is None and not request.must_be_regular and not request.replicates
    if not (is_free and plan.design and plan.parts[1:] and assess(plan).aliased_pairs) or is_open(request):
        return None
    hint = _planned(Kind.LESS_ALIASING, {"regular": False}, request, catalogue, clock.share(0.5), IN_FULL)
    if hint and soundness(hint.plan).is_sound:
        return hint if len(assess(hint.plan).aliased_pairs) < len(assess(plan).aliased_pairs) else None
    return None


def _as_it_was_asked(plan: Plan, catalogue: Catalogue, clock: Clock) -> Request:
    """The request as far as the plan tells it, with the sizes that it has."""
    request = _request_of(plan)
    if max(plan.factors.n_levels) == 2 or plan.factors.quadratic or plan.table.strata[1:] or clock.expired:
        return request
    # Only an open size is raised to balance the levels. It was open, as far as one can tell, if that gives this size.
    other = _trials(request, catalogue, clock.share(0.5)).plan({"runs": None})
    return replace(request, runs=None) if other and other.runs == plan.runs else request


def _request_of(plan: Plan) -> Request:
    """One that has the plan's sizes and all that it was asked for, its fraction and block generators included."""
    if plan.parts and plan.per_block == 1:
        copies, runs, blocks = len(plan.parts), plan.parts[0].runs, plan.parts[0].blocks
    else:
        one = plan if plan.parts else one_replicate(plan)
        copies, runs, blocks = plan.runs // one.runs, len(one.table.corners), one.blocks
    own = tuple(part.own_blocks for part in plan.parts if part.own_blocks)
    is_fraction_given = bool(plan.parts) and bool(own or GIVEN_FRACTION in plan.parts[0].source)
    return Request(
        plan.factors,
        required=plan.required,
        preferred=tuple((a, b) for (a, b), _ in plan.preferences),
        rules=plan.rules,
        fraction=Fraction(plan.parts[0].layout.points, plan.parts[0].first_run) if is_fraction_given else None,
        block_generators=own[:1] if plan.design else own,
        runs=runs,
        blocks=blocks,
        replicates=copies if copies > 1 else None,
        center_points=plan.center_points,
        vary_blocks=bool(plan.parts) and not plan.design,
        regular=False if plan.parts and plan.quality.bound is not None else None,  # a search of tables chose it
        excluded=plan.excluded,
        variance_ratio=plan.variance_ratio,
    )


def _varied_blocks(plan: Plan, request: Request, catalogue: Catalogue, clock: Clock) -> Hint | None:
    if len(plan.parts) < 2 or plan.per_block > 1 or request.regular is False or plan.excluded:
        return None
    if not better_by_varying(plan, catalogue, clock.share(0.4)):
        return None
    change: Change = {"vary_blocks": True}
    if request.block_generators:
        part = plan.parts[0]
        change |= {"block_generators": None, "runs": part.runs, "blocks": part.blocks, "replicates": len(plan.parts)}
    elif is_open(request) and not (request.fraction and request.replicates):
        change["runs"] = plan.parts[0].runs * (1 if request.replicates else len(plan.parts))
    hint = _planned(Kind.VARIED_BLOCKS, change, request, catalogue, clock)
    return hint if hint and hint.plan.runs == plan.runs and hint.plan != plan else None


def _whole_plot_error(plan: Plan, request: Request, catalogue: Catalogue, clock: Clock) -> Hint | None:
    if not plan.held_factors or all(assess(plan).strata_df.values()) or 2 * plan.runs > MAX_SHEET_RUNS:
        return None
    change = {"replicates": 2 * (request.replicates or 1)}
    if request.vary_blocks or plan.parts[1:]:
        hint = _planned(Kind.WHOLE_PLOT_ERROR, change, request, catalogue, clock)
    else:  # with replicates, the sizes count one of them, so the planner would only repeat this plan
        hint = Hint(Kind.WHOLE_PLOT_ERROR, change, replicated(plan, 2))
    return hint if hint and all(assess(hint.plan).strata_df.values()) else None


def _regular_nearby(plan: Plan, request: Request, catalogue: Catalogue, clock: Clock) -> Hint | None:
    """The nearest that is orthogonal and estimates as much. Only the catalogue's complete lists are asked."""
    found, n = assess(plan), len(plan.factors.names)
    if plan.parts or request.groupings or request.replicates or plan.held_factors or found.d_efficiency > 0.99:
        return None
    if not plan.factors.are_two_level or plan.excluded or any(one.name != BLOCK for one in plan.table.strata):
        return None
    for runs, size in _regular_sizes(plan):
        largest_copy = runs & -runs  # the largest power of two that divides the runs
        cell = catalogue.cells.get((min(largest_copy.bit_length() - 1, n), n))
        if not (cell and cell.complete):
            continue
        change: Change = {"runs": runs}
        if plan.blocks > 1 or request.block_size:
            change |= {"blocks": runs // size, "block_size": size}
        if request.regular is False:
            change["regular"] = True
        hint = _planned(Kind.REGULAR, change, replace(request, regular=True), catalogue, clock.share(0.1))
        if (
            hint
            and not assess(hint.plan).missing
            and (not plan.rules.clear or len(assess(hint.plan).estimable) >= len(found.estimable))
        ):
            return hint
    return None


def _regular_sizes(plan: Plan) -> Iterator[tuple[int, int]]:
    """Runs and block size, the nearest first."""
    corners = plan.table.corners
    runs, largest = len(corners), int(np.bincount(corners.blocks).max())
    totals = [total for total in range(8, 2 * runs, 8) if abs(total - runs) <= _NEAR * runs]
    for total in sorted(totals, key=lambda total: abs(total - runs))[:3]:
        sizes = dict.fromkeys((1 << largest.bit_length() - 1, 1 << (largest - 1).bit_length()))
        near = [size for size in sizes if size <= (1 + _NEAR) * largest and total % size == 0]
        yield from ((total, size) for size in (near if plan.blocks > 1 else [total]))


def _unbalanced(plan: Plan, request: Request, catalogue: Catalogue, clock: Clock) -> Hint | None:
    if request.factors.are_two_level or request.max_block_size or plan.passed_over:
        return None
    runs = fewest_unbalanced_runs(request, catalogue, clock.share(0.5))
    if runs is None or runs * (request.replicates or 1) >= len(plan.table.corners):
        return None
    return _planned(Kind.UNBALANCED, {"runs": runs}, request, catalogue, clock, IN_FULL)
