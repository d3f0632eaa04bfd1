"""What the catalogue offers a search of any table: the best regular plan of its size, and starts of a near size."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from typing import Any

from ..._model.blocked_fraction import BlockedFraction
from ..._model.exclusions import is_excluded
from ..._model.plan import Plan
from ..._model.request import Request
from ..._model.runs import Runs
from ..._tables.store import Catalogue
from ...search.regular.algebra import span
from ...search.runtime.bits import Ints
from ...search.runtime.jit import MACHINE_CODE, STEPS_LEFT, STOPPED, Clock, new_control
from ..back_end import smallest
from ..walk import GLANCE
from .copies import Copies
from .fillings import fillings_of
from .problems import QUICK, RegularRequest
from .solver import solve
from .structured import best_in_strata

_SECONDS = 2.0
_STEPS_FOR_A_START = 20_000
_MOST_SIGN_CHANGES = 256


def regular_runs(request: Request, cells: Sequence[int], catalogue: Catalogue, clock: Clock) -> Plan | None:
    """The best regular plan with these blocks that avoids the excluded runs, if a short search finds one."""
    if not request.factors.are_two_level or len(request.factors.names) == 1 or min(cells) < max(cells):
        return None
    request, seconds = _for_catalogue(request), min(_SECONDS, clock.remaining / 3)
    if request.groupings:
        if sum(cells).bit_count() > 1:
            return None
        runs = best_in_strata(RegularRequest.of(request), request.groupings, cells[0], catalogue, Clock(seconds)).runs
        return avoiding(Plan(request.factors, runs), request) if runs else None
    with suppress(ValueError):  # the size is not a regular one
        sized = request.resized(sum(cells), len(cells), None)
        if plan := smallest(Copies(sized, fillings_of(sized)[0], catalogue, Clock(seconds), GLANCE)).answer.plan:
            return avoiding(plan, request)
    return None


def _for_catalogue(request: Request) -> Request:
    """Any table may alias main effects with interactions that are negligible, and with no others."""
    rules = replace(request.rules, resolution=4 if request.rules.clear else 3, between_units=False)
    return replace(
        request, rules=rules, regular=True, replicates=None, vary_blocks=False, preferred=(), center_points=0
    )


def avoiding(plan: Plan, request: Request) -> Plan | None:
    """The plan, with the signs of some factors reversed if that steers it round the excluded runs."""
    named = sorted({factor for exclusion in request.excluded for factor, _ in exclusion})
    for reversal in islice(span([1 << factor for factor in named[:8]]), _MOST_SIGN_CHANGES):
        signs = [-1 if reversal >> factor & 1 else 1 for factor in range(len(plan.factors.names))]
        settings = (plan.table.settings * signs).astype(plan.table.settings.dtype)
        if is_excluded(settings, request.excluded).any():
            continue
        if not plan.parts:
            return replace(plan, listed=Runs(settings, plan.table.centre, plan.table.strata))
        reversed_parts = {part: replace(part, first_run=part.first_run ^ reversal) for part in set(plan.parts)}
        return Plan.of_parts([reversed_parts[part] for part in plan.parts], 0, plan.per_block)
    return None


def near_starts(request: Request, cells: Sequence[int], catalogue: Catalogue) -> list[Ints]:
    """The catalogue's designs of the next smaller and larger size, block after block, for the search to cut or pad."""
    one = RegularRequest.of(_for_catalogue(request))
    if not request.factors.are_two_level or request.groupings or one.rules.hard_to_change:
        return []
    below, n_block_bits = sum(cells).bit_length() - 1, (len(cells) - 1).bit_length()
    starts = []
    for k in dict.fromkeys((min(below, one.n), min(below + 1, one.n))):
        cell = catalogue.cells.get((k, one.n))
        if k < one.least_dimension or k <= n_block_bits or not (cell and cell.complete):
            continue
        sized = replace(one, k=k, q=k - n_block_bits, rules=replace(one.rules, resolution=4, clear=True))
        if layout := solve(sized.problem(k), catalogue, _Allowance(), QUICK).layout:
            runs = Plan.of_copies(BlockedFraction(one.factors, layout, 0, (), (), False, "")).table
            starts.append(runs.level_numbers()[runs.blocks.argsort(kind="stable")])
    return starts


class _Allowance(Clock):
    """A few steps in place of a deadline. A start is not worth compiling for, and must not depend on the time."""

    def __init__(self) -> None:
        super().__init__(float("inf"))
        self.steps = _STEPS_FOR_A_START

    @property
    def expired(self) -> bool:
        return self.steps <= 0

    def share(self, part: float) -> Clock:
        return self

    def run(self, kernel: Callable[..., int], *args: Any, steps: int = 0, small: bool = False) -> int:
        if self.expired or not small:
            self.steps = 0
            return STOPPED
        control = new_control(self.steps)
        status = MACHINE_CODE.get(kernel, kernel)(*args, control)
        self.steps = 0 if status == STOPPED else int(control[STEPS_LEFT])
        return status
