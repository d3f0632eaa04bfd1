"""The back end for plans with squares. They are tables like any other, with their own sizes and their own search.

An open size is the first that leaves some degrees of freedom for error, replicates and centre points included.
A screen goes by the sizes of definitive screening designs, where its factors and blocks allow those.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from ..._model.assessment import assess
from ..._model.centre_points import with_centre_points
from ..._model.curved_figures import is_surface
from ..._model.plan import Plan, replicated
from ..._model.request import Request
from ..._model.soundness import is_sound
from ..._tables.store import Catalogue
from ...search.runtime.jit import Clock
from ...search.tables.block_removal import Blocks
from ...search.tables.problem import MAX_RUNS
from ...search.tables.screens import definitive_screen, suits_definitive_screen
from ...search.tables.terms import count_columns
from ..back_end import add_centre_points
from ..walk import IMPOSSIBLE, NOT_SETTLED, SIZING, Answer, Reached, Sizes, walk
from .curved_search import curved_problem, search_curved
from .sound_sizes import MOST_GROWTH
from .table_plans import SIZES_ONE_BY_ONE, AnyTable, frame_of
from .table_sizes import Cells, is_open

_ERROR_DF_OF_A_SURFACE, _ERROR_DF_OF_A_SCREEN = 5, 2


class CurvedTable(AnyTable):
    def __init__(self, request: Request, catalogue: Catalogue, clock: Clock, effort: float) -> None:
        super().__init__(request, catalogue, clock, effort)
        self.request = replace(self.request, rules=replace(self.request.rules, criterion=request.rules.criterion))
        frame = frame_of(self.request, (1,))
        self.least_error_df = _ERROR_DF_OF_A_SURFACE if is_surface(frame) else _ERROR_DF_OF_A_SCREEN
        has_plain_blocks = not (
            request.groupings or request.block_size or request.block_sizes or request.rules.hard_to_change
        )
        is_screen = frame.rules.clear and not is_surface(frame)
        self.goes_by_pairs = is_screen and has_plain_blocks and suits_definitive_screen(curved_problem(frame))

    def sizes(self, request: Request) -> Sizes[Cells]:
        sizes = super().sizes(_without_other_pairs(request))
        if not self.goes_by_pairs:
            return sizes
        n_factors, n_blocks = len(request.factors.names), request.blocks or 1
        n_centre = 0 if request.center_points else 1  # of its own, in each block
        if is_open(request):
            if n_blocks == 1 and len(request.factors.quadratic) < n_factors:
                n_centre *= 2  # at both levels of the factors that have two
            counts = range(max(n_factors, n_blocks), (MAX_RUNS - n_blocks * n_centre) // 2 + 1)
            listed = [_in_pairs(count, n_blocks, n_centre) for count in counts if count % 2 == 0]
            return replace(sizes, listed=listed) if listed else sizes
        n_pairs, is_odd = divmod((request.runs or 0) - n_blocks * n_centre, 2)
        if is_odd or n_pairs < max(n_factors, n_blocks) or _in_pairs(n_pairs, n_blocks, n_centre) in sizes.listed:
            return sizes
        # Blocks of one size are kept if a definitive screen fits them. Otherwise each gets a centre run.
        (even,), paired = sizes.listed, _in_pairs(n_pairs, n_blocks, n_centre)
        problem = curved_problem(frame_of(request, even))
        is_kept = min(even) == max(even) and n_centre and definitive_screen(problem, SIZING) is not None
        return replace(sizes, listed=[even, paired] if is_kept else [paired, even])

    def solve(self, request: Request, size: Cells, clock: Clock) -> Answer:
        if not is_open(request):
            return super().solve(request, size, clock)
        if _most_error_df(request, size) < self.least_error_df:
            return IMPOSSIBLE
        answer = self._of_size(request, size, SIZING)
        return NOT_SETTLED if answer.plan and not self._leaves_error(answer.plan) else answer

    def worthwhile(self, reached: Reached) -> Reached:
        """The first size that leaves error. A screen may have bought its clear slopes dearly, and then it grows."""
        request, plan = self.request, reached.answer.plan
        if not is_open(request) or plan is None or is_surface(plan) or self._is_sound(plan):
            return reached
        listed = self.sizes(request).listed
        larger = [size for size in listed if sum(reached.size) < sum(size) <= MOST_GROWTH * sum(reached.size)]
        found = walk(
            Sizes(larger, one_by_one=SIZES_ONE_BY_ONE),
            partial(self.solve, request),
            self.clock,
            lambda _, answer: answer.plan is not None and self._is_sound(answer.plan),
        )
        return reached._replace(answer=found.answer, size=found.size) if found.answer.plan else reached

    def improve(self, request: Request, size: Cells, current: Answer) -> Answer:
        best = super().improve(request, size, current)
        assert best.plan is not None and current.plan is not None
        if not is_open(request) or request.vary_blocks:
            return best
        # The better screen may estimate more interactions, at the cost of its error or its squares.
        loses_soundness = not is_surface(best.plan) and self._is_sound(current.plan) and not self._is_sound(best.plan)
        return best if self._leaves_error(best.plan) and not loses_soundness else current

    def refusal(self, reached: Reached) -> Exception:
        """Only the count of degrees of freedom proves anything here, and the other interactions add nothing to it."""
        return AnyTable(_without_other_pairs(self.request), self.catalogue, self.clock, SIZING).refusal(reached)

    def _best(self, request: Request, cells: Cells, effort: float, known: Plan | None, replicates: object) -> Answer:
        """The search counts on the centre points, but the plan is without them until it is finished."""
        frame, n_centre = _with_centre_points_first(request, cells)
        starts = [np.vstack([frame.table.settings[:n_centre], known.table.settings])] if known else []
        is_frugal = not is_open(request) or max(cells) <= 2  # a block that is one pair says nothing of the squares
        found = search_curved(frame, self.clock, effort, n_centre, starts=starts, is_frugal=is_frugal)
        if found.plan:
            return found._replace(plan=replace(found.plan, listed=found.plan.table.chosen(slice(n_centre, None))))
        may_serve_with_them = request.center_points and not n_centre and not is_open(request)
        return NOT_SETTLED if may_serve_with_them else found

    def _leaves_error(self, plan: Plan) -> bool:
        return assess(self._as_run(plan)).error_df >= self.least_error_df

    def _is_sound(self, plan: Plan) -> bool:
        return is_sound(self._as_run(plan))

    def _as_run(self, plan: Plan) -> Plan:
        return replicated(add_centre_points(plan, self.request.center_points), self.request.replicates or 1)


def _with_centre_points_first(request: Request, cells: Cells) -> tuple[Plan, int]:
    """A frame that begins with them as runs already done, and their number. In whole plots they cannot be known yet."""
    frame = frame_of(request, cells)
    n_centre = len(cells) * request.center_points
    if not n_centre or frame.held_factors or frame.runs + n_centre > MAX_RUNS:
        return frame, 0
    runs = with_centre_points(frame.table, frame.factors, request.center_points, frame.excluded)
    return replace(frame, listed=runs.chosen(np.roll(np.arange(len(runs)), n_centre))), n_centre


def _without_other_pairs(request: Request) -> Request:
    """What is proven of clear main effects rests on all of a factor's contrasts, and so does not hold of a slope."""
    return replace(request, rules=replace(request.rules, clear=False))


def _in_pairs(n_pairs: int, n_blocks: int, n_centre: int) -> Cells:
    """Blocks of mirror pairs and centre runs, as even as can be."""
    each, n_spare = divmod(n_pairs, n_blocks)
    return tuple(2 * (each + (block < n_spare)) + n_centre for block in range(n_blocks))


def _most_error_df(request: Request, cells: Cells) -> int:
    """Within the smallest units, if all the terms that vary there are estimated there."""
    frame, copies = frame_of(request, cells), request.replicates or 1
    strata = frame.table.strata
    free_rows = sum(cells) + len(cells) * request.center_points - Blocks(strata, sum(cells)).rank
    varying = [term for term in frame.asked if not any(term.is_within(stratum.held) for stratum in strata)]
    return copies * free_rows - count_columns(request.factors.n_levels, varying)
