"""The back end for plans with squares. They are tables like any other, with their own sizes and their own search.

An open size is the first that leaves some degrees of freedom for error, replicates and centre points included.
A screen goes by the sizes of definitive screening designs, where its factors and blocks allow those.
"""

from dataclasses import replace

import numpy as np

from ..._model.assessment import assess
from ..._model.centre_points import with_centre_points
from ..._model.curved_figures import is_surface
from ..._model.plan import Plan, replicated
from ..._model.request import Request
from ..._tables.store import Catalogue
from ...search.runtime.jit import Clock
from ...search.tables.block_removal import Blocks
from ...search.tables.problem import MAX_RUNS
from ...search.tables.screens import definitive_screen, suits_definitive_screen
from ...search.tables.terms import count_columns
from ..back_end import add_centre_points
from ..walk import IMPOSSIBLE, NOT_SETTLED, SIZING, Answer, Reached, Sizes, Status
from .curved_search import curved_problem, search_curved
from .table_plans import AnyTable, frame_of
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
        if is_open(request):
            # Unblocked, the centre is run at both levels of the factors that have two.
            n_more = int(n_blocks == 1 and len(request.factors.quadratic) < n_factors)
            counts = range(max(n_factors, n_blocks), (MAX_RUNS - n_blocks - n_more) // 2 + 1)
            listed = [tuple(size + n_more for size in _in_pairs(count, n_blocks)) for count in counts if count % 2 == 0]
            return replace(sizes, listed=listed) if listed else sizes
        n_pairs, is_odd = divmod((request.runs or 0) - n_blocks, 2)
        if is_odd or n_pairs < max(n_factors, n_blocks) or _in_pairs(n_pairs, n_blocks) in sizes.listed:
            return sizes
        # Blocks of one size are kept if a definitive screen fits them. Otherwise each gets a centre run.
        (even,), paired = sizes.listed, _in_pairs(n_pairs, n_blocks)
        in_even = definitive_screen(curved_problem(frame_of(request, even)), SIZING) if min(even) == max(even) else None
        return replace(sizes, listed=[paired, even] if in_even is None else [even, paired])

    def solve(self, request: Request, size: Cells, clock: Clock) -> Answer:
        if not is_open(request):
            return super().solve(request, size, clock)
        if _most_error_df(request, size) < self.least_error_df:
            return IMPOSSIBLE
        answer = self._of_size(request, size, SIZING)
        return NOT_SETTLED if answer.plan and not self._leaves_error(answer.plan) else answer

    def worthwhile(self, reached: Reached) -> Reached:
        """The degrees of freedom for error have settled the size."""
        return reached

    def improve(self, request: Request, size: Cells, current: Answer) -> Answer:
        best = super().improve(request, size, current)
        assert best.plan is not None
        if is_open(request) and not request.vary_blocks and not self._leaves_error(best.plan):
            return current  # the better screen estimates more interactions, at the cost of its error
        if request.center_points and is_surface(best.plan) and not best.plan.held_factors and self.effort > SIZING:
            return Answer(Status.FOUND, self._around_centre_points(best.plan))
        return best

    def refusal(self, reached: Reached) -> Exception:
        """Only the count of degrees of freedom proves anything here, and the other interactions add nothing to it."""
        return AnyTable(_without_other_pairs(self.request), self.catalogue, self.clock, SIZING).refusal(reached)

    def _best(self, request: Request, cells: Cells, effort: float, known: Plan | None, replicates: object) -> Answer:
        starts = [known.table.settings] if known else []
        is_frugal = not is_open(request) or max(cells) <= 2  # a block that is one pair says nothing of the squares
        return search_curved(frame_of(request, cells), self.clock, effort, starts=starts, is_frugal=is_frugal)

    def _leaves_error(self, plan: Plan) -> bool:
        whole = replicated(add_centre_points(plan, self.request.center_points), self.request.replicates or 1)
        return assess(whole).error_df >= self.least_error_df

    def _around_centre_points(self, plan: Plan) -> Plan:
        """A surface needs fewer runs of its own near the centre, once it counts on those that will be added."""
        runs = with_centre_points(plan.table, plan.factors, self.request.center_points, plan.excluded)
        n_centre = len(runs) - plan.runs
        if len(runs) > MAX_RUNS:
            return plan
        frame = replace(plan, listed=runs.chosen(np.roll(np.arange(len(runs)), n_centre)))
        found = search_curved(frame, self.clock, self.effort, n_centre, starts=[frame.table.settings]).plan
        return replace(found, listed=found.table.chosen(slice(n_centre, None))) if found else plan


def _without_other_pairs(request: Request) -> Request:
    """What is proven of clear main effects rests on all of a factor's contrasts, and so does not hold of a slope."""
    return replace(request, rules=replace(request.rules, clear=False))


def _in_pairs(n_pairs: int, n_blocks: int) -> Cells:
    """Blocks of mirror pairs and a centre run, as even as can be."""
    each, n_spare = divmod(n_pairs, n_blocks)
    return tuple(2 * (each + (block < n_spare)) + 1 for block in range(n_blocks))


def _most_error_df(request: Request, cells: Cells) -> int:
    """Within the smallest units, if all the terms that vary there are estimated there."""
    frame, copies = frame_of(request, cells), request.replicates or 1
    strata = frame.table.strata
    free_rows = sum(cells) + len(cells) * request.center_points - Blocks(strata, sum(cells)).rank
    varying = [term for term in frame.asked if not any(term.is_within(stratum.held) for stratum in strata)]
    return copies * free_rows - count_columns(request.factors.n_levels, varying)
