"""The back end for follow-ups: the best second half of a regular fraction, or else a few runs of any kind."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._model.assessment import assess
from ..._model.blocked_fraction import BlockedFraction
from ..._model.errors import NoDesignExists, SearchIncomplete, WaysOut
from ..._model.exclusions import is_excluded
from ..._model.factors import Factors, effect_list
from ..._model.follow_up import REPLICATE, UNIT, Finished, FollowUp, OldColumn
from ..._model.plan import Plan, Quality
from ..._model.request import ABERRATION, Rules
from ..._model.runs import BLOCK, Runs
from ..._model.sizes import check_sheet_size
from ..._tables.store import Catalogue
from ...search.regular.algebra import Layout, Pair, coordinates, rank, regular_layout, regular_layouts
from ...search.regular.replicates.best_fold_over import best_follow_up
from ...search.regular.replicates.second_half import FirstHalf
from ...search.runtime.bits import members, word_of
from ...search.runtime.jit import Clock
from ...search.tables.terms import in_order
from . import FollowUpRequest
from .added_runs import best_added_runs
from .new_settings import with_new_centres
from .new_units import without_one_stage


class _Half(NamedTuple):
    """Finished runs that are whole replicates of one regular fraction, in regular blocks of one size."""

    factors: Factors
    replicates: tuple[Layout, ...]
    first_run: int  # the high factors of any one run
    block_size: int  # without centre points
    hard_to_change: tuple[int, ...]
    finished: Finished | None
    center_points: int = 0


def best_follow_up_plan(request: FollowUpRequest, catalogue: Catalogue, time_limit: float, effort: float) -> Plan:
    done = request.done
    request = replace(
        request,
        required=tuple(sorted({*done.required, *request.required}, key=in_order)),
        excluded=tuple(dict.fromkeys([*done.excluded, *request.excluded])),
    )
    half = _regular_half(done, request.finished) if _may_fold_over(request) else None
    if half and (plan := _fold_over_that_serves(half, request, time_limit)):
        if half.finished and not request.finished:
            plan = _as_listed(plan, done)
        assert plan.follow_up is not None
        plan = replace(plan, follow_up=plan.follow_up._replace(held_cells=request.held_cells))
        if request.sets_centres:
            plan = with_new_centres(plan, request)
        return _in_one_block(plan) if request.same_block else plan
    if request.rules.criterion == ABERRATION:
        raise ValueError(
            "criterion='aberration' ranks fold-overs by their defining words, and other runs have none. Leave it out."
        )
    return best_added_runs(_in_the_order_of_its_rows(request), catalogue, time_limit, effort)


def _may_fold_over(request: FollowUpRequest) -> bool:
    if request.runs is not None or request.regular is not None or request.hold or request.factors.quadratic:
        return False
    # The second half of runs in blocks takes as many new ones.
    return not (request.same_block and any(stratum.n_units > 1 for stratum in request.done.table.fixed))


def _in_one_block(plan: Plan) -> Plan:
    """A fold-over without the difference between its halves. Whole plots stay."""
    assert plan.follow_up is not None
    runs = plan.table
    strata = [stratum._replace(labels=np.zeros(len(runs), np.intp)) for stratum in runs.fixed]
    runs = without_one_stage(runs.grouped_by([*strata, *runs.random]))
    follow_up = plan.follow_up._replace(traces_units=True)
    return replace(
        plan, listed=runs, construction=None, follow_up=follow_up, quality=Quality(source=plan.quality.source)
    )


def _in_the_order_of_its_rows(request: FollowUpRequest) -> FollowUpRequest:
    """A plan lists its runs in standard order, but the rows that were saved with its seed are in the order of doing."""
    done, finished = request.done, request.finished
    if finished is None or np.array_equal(done.table.settings, finished.settings):
        return request
    order = next(column.cells for column in finished.columns if column.heading == "std_order")
    return replace(request, done=replace(done, listed=done.table.chosen(np.array(order) - 1), construction=None))


def _regular_half(done: Plan, finished: Finished | None) -> _Half | None:
    finished = finished and _for_a_fold_over(finished, done)
    if done.parts and done.listed is None:
        check_sheet_size(2 * done.runs)
        first, layouts = done.parts[0], tuple(part.layout for part in done.parts)
        size = first.block_size * done.per_block
        return _Half(done.factors, layouts, first.first_run, size, done.held_factors, finished, done.center_points)

    runs, corners = done.table, done.table.corners
    is_split_plot = [stratum.is_random for stratum in runs.strata] == [False, True] and len(runs.finest) == 1
    if not done.factors.are_two_level or (runs.strata[1:] and not is_split_plot) or not corners.settings.all():
        return None
    high, blocks = corners.settings > 0, runs.blocks[~runs.centre]
    sizes = np.bincount(blocks, minlength=runs.blocks.max() + 1)
    if not 2 <= sizes.min() == sizes.max() or regular_layout(high, np.zeros_like(blocks)) is None:
        return None
    replicates = _replicates(high, blocks) if regular_layouts(high, blocks) else ()
    if not replicates:
        return None
    check_sheet_size(2 * len(runs))
    first_run = word_of(np.flatnonzero(high[0]).tolist())
    return _Half(done.factors, replicates, first_run, int(sizes[0]), runs.held, finished or _bare_rows(runs))


def _for_a_fold_over(finished: Finished, done: Plan) -> Finished:
    """A fold-over counts on every row, and knows no strata but blocks and the replicates that hold them."""
    outer = [stratum.name for stratum in done.listed.strata[:-1]] if done.listed else []
    columns = (
        column._replace(continuation=REPLICATE if column.heading in outer else BLOCK)
        if column.continuation == UNIT
        else column
        for column in finished.columns
    )
    return finished._replace(columns=tuple(columns), lost=())


def _bare_rows(runs: Runs) -> Finished:
    """As much of a listed plan's rows as a fold-over needs."""
    outer = tuple(OldColumn(name, tuple(labels.tolist()), REPLICATE) for name, labels, _ in runs.strata[:-1])
    return Finished(outer, tuple(map(tuple, runs.settings.tolist())), tuple(runs.centre), tuple(runs.blocks.tolist()))


def _as_listed(plan: Plan, done: Plan) -> Plan:
    """The old rows are those of the listed plan's own sheet, which no regular parts would give."""
    names = [stratum.name for stratum in done.table.strata] or [BLOCK]
    strata = plan.table.strata
    names = [stratum.name for stratum in strata[: -len(names)]] + names
    runs = plan.table.grouped_by([stratum._replace(name=name) for stratum, name in zip(strata, names, strict=True)])
    return replace(plan, listed=runs, construction=None, follow_up=FollowUp(done.runs))


def _fold_over_that_serves(half: _Half, request: FollowUpRequest, time_limit: float) -> Plan | None:
    """Fold-overs are ranked for pairs that must be clear. One serves a wider request only if it happens to."""
    pairs, clear = request.required_pairs, request.rules.clear
    is_plain = clear and pairs == request.required and not request.excluded
    try:
        plan = _best_fold_over(half, pairs, request.rules.criterion, time_limit)
    except (NoDesignExists, SearchIncomplete):
        if is_plain:
            raise
        plan = _best_fold_over(half, (), request.rules.criterion, time_limit)
    else:
        clear = clear or request.clear_if_possible  # the saved design's assumption is no longer needed
    plan = replace(
        plan,
        required=request.required,
        rules=replace(plan.rules, clear=clear),
        excluded=request.excluded,
        variance_ratio=request.variance_ratio,
    )
    assert plan.follow_up is not None
    if is_plain:
        return plan
    is_allowed = not is_excluded(plan.table.settings[plan.follow_up.n_old :], request.excluded).any()
    return plan if is_allowed and not set(request.required).intersection(assess(plan).missing) else None


def _replicates(high: np.ndarray, blocks: np.ndarray) -> tuple[Layout, ...]:
    """The layout of each copy of the fraction. There are none unless the blocks of each kind make up whole copies."""
    rows_by_blocking: dict[frozenset[bytes], list[int]] = {}
    order = np.argsort(blocks, kind="stable")
    for rows in order.reshape(len(np.unique(blocks)), -1):
        principal = frozenset(run.tobytes() for run in high[rows] ^ high[rows[0]])
        rows_by_blocking.setdefault(principal, []).extend(rows.tolist())
    n_different, replicates = len(np.unique(high, axis=0)), []
    for members_of_blocking in rows_by_blocking.values():
        layout = regular_layout(high[members_of_blocking], blocks[members_of_blocking])
        if layout is None or 1 << rank(layout.points) != n_different:
            return ()  # different fractions in different blocks, as after some follow-ups
        if not any(layout.columns):
            return ()  # each block repeats a single run
        rewritten = Layout(*(tuple(coordinates(vectors)[0]) for vectors in layout))
        replicates += [rewritten] * (len(members_of_blocking) // n_different)
    return tuple(replicates)


def _best_fold_over(done: _Half, required: tuple[Pair, ...], criterion: str, time_limit: float) -> Plan:
    points = done.replicates[0].points
    # A new block holds as many different runs as fit evenly. A whole plot has room for no more than before.
    q = min(rank(points), (done.block_size & -done.block_size).bit_length() - 1)
    if done.hard_to_change:
        q = rank(done.replicates[0].columns)
    first = FirstHalf(done.replicates, q, required, done.hard_to_change, criterion == ABERRATION)
    best = best_follow_up(first, Clock(time_limit))
    if best.layout is None:
        names = effect_list(done.factors.named(required), 12)
        if not best.proven:
            raise SearchIncomplete(
                f"Not settled: no second half was found that frees {names}, but not every blocking could be tried. "
                f"One exists without {effect_list(done.factors.named(best.give_up), 12)}."
            )
        freed = f"all of {names}" if len(required) > 1 else names
        cause = f"No second half, however it is folded and blocked, frees {freed}."
        # Its search has found the fewest to give up as it failed, which trials of changed requests would only repeat.
        raise NoDesignExists(cause, WaysOut(give_up=done.factors.named(best.give_up), proven=best.fewest_given_up))

    rules = Rules(resolution=3, criterion=criterion, hard_to_change=done.hard_to_change)
    source = "every fold-over in every blocking" if best.proven else "local search of fold-overs and blockings"
    new = BlockedFraction(
        done.factors, best.layout, done.first_run ^ best.fold, required, (), best.proven, source, rules, True
    )
    old = {
        layout: replace(new, layout=layout, first_run=done.first_run, source="the finished runs")
        for layout in set(done.replicates)
    }
    parts = (*map(old.__getitem__, done.replicates), *[new] * len(done.replicates))
    center_points = 0 if done.finished else done.center_points
    n_corners = len(done.replicates) << rank(points)
    n_old = len(done.finished.blocks) if done.finished else n_corners + n_corners // done.block_size * center_points
    stages = FollowUp(n_old, done.finished, tuple(members(best.fold)))
    return Plan.of_parts(parts, center_points, done.block_size >> q, stages)
