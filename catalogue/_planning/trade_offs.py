"""What each run size and block size can do for one request. Each option is the planner's answer for its size."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import product
from math import lcm
from typing import NamedTuple

from .._model.errors import NoDesignExists, SearchIncomplete
from .._model.plan import Plan, replicated
from .._model.request import Request
from .._model.sizes import MAX_SEARCH_DIMENSION, NotOneCopy, fewest_dimensions
from .._tables.store import Catalogue
from ..search.runtime.jit import Clock
from . import planner
from .growing import sized_requests
from .regular.fillings import Filling, check_one_copy_each, fillings_of_totals
from .walk import COMPARING, GLANCE, NOT_SETTLED, Answer, Sizes, Status, walk

_OPEN: list[int | None] = [None]
_ALWAYS_UP_TO = 128  # runs
_TABLES_PER_BLOCK_SIZE = 6


class Option(NamedTuple):
    """The sizes count one replicate if the user gave their number, and are totals otherwise."""

    runs: int
    block_size: int  # the largest
    blocks: int
    status: Status
    proven: bool
    replicates: int
    total_runs: int  # of the sheet
    regular: bool
    plan: Plan | None


class Survey(NamedTuple):
    """A request that has no sizes but its blocks, and the sizes to list for it. An empty list leaves that one open."""

    request: Request
    run_sizes: list[int]
    block_sizes: list[int]
    copies: list[int]
    catalogue: Catalogue
    clock: Clock

    def regular_options(self) -> tuple[list[Option], bool]:
        """Also whether their sizes may be totals of several copies. Raises NotOneCopy if a size is not regular."""
        request, n = self.request, len(self.request.factors.names)
        if reason := planner.not_regular(request):
            raise NotOneCopy(f"A regular plan cannot have {reason}.")
        if self._n_blocks:
            options = self._regular_in_given_blocks()
            return options, any(option.replicates > 1 for option in options)
        try:
            check_one_copy_each(n, self.run_sizes, self.block_sizes)
        except NotOneCopy:
            if self.copies:
                raise
            fillings = fillings_of_totals(request, self.run_sizes, self.block_sizes)
            return [option for filling in fillings for option in self._filled(filling)], True
        if self.run_sizes:
            return [option for runs in self.run_sizes for option in self._of_one_copy(runs)], False
        first = max(fewest_dimensions(n, request.rules.resolution), min(self.block_sizes, default=1).bit_length() - 1)
        run_sizes = [1 << k for k in range(first, min(n, MAX_SEARCH_DIMENSION) + 1)]
        return self._until_found(run_sizes, self._of_one_copy), False

    def regular_among(self) -> list[Option]:
        """The regular options of those sizes that have some."""
        found = []
        for runs, size in product(self.run_sizes or _OPEN, self.block_sizes or _OPEN):
            single = self._replace(run_sizes=[runs] if runs else [], block_sizes=[size] if size else [])
            with suppress(ValueError):
                found += single.regular_options()[0]
        return found

    def table_options(self) -> list[Option]:
        """The best table of each size. Where the runs are open, the smallest few that may serve."""
        request = replace(self.request, regular=False)
        if self._n_blocks:
            sized = self._stated_in_given_blocks(request) or _smallest_few(request)
        else:
            sized = []
            for size in self.block_sizes or _OPEN:
                if self.run_sizes:
                    sized += [request.resized(runs, None, size) for runs in self.run_sizes if runs >= (size or 0)]
                else:
                    sized += _smallest_few(request.resized(None, None, size))
        sized = [replace(one, replicates=count) for one in sized for count in self.copies or _OPEN]
        return [
            self._planned(one, self.clock.remaining / min(len(sized) - place, 3), COMPARING)
            for place, one in enumerate(sized)
        ]

    @property
    def _n_blocks(self) -> int | None:
        return self.request.n_cells if self.request.groupings else self.request.blocks

    def _until_found(self, run_sizes: Sequence[int], options_of: Callable[[int], list[Option]]) -> list[Option]:
        """To 128 runs, at least two sizes, and on until some plan is found."""
        options: list[Option] = []

        def so_far(runs: int, clock: Clock) -> Answer:
            options.extend(options_of(runs))
            return next((Answer(Status.FOUND, option.plan) for option in options if option.plan), NOT_SETTLED)

        def is_enough(runs: int, answer: Answer) -> bool:
            return answer.plan is not None and runs >= _ALWAYS_UP_TO and runs > run_sizes[0]

        walk(Sizes(run_sizes), so_far, self.clock, is_enough)
        return options

    def _of_one_copy(self, runs: int) -> list[Option]:
        largest = runs // 2 if self.request.rules.hard_to_change else runs  # a split plot has two whole plots or more
        sizes = self.block_sizes or [1 << q for q in range(1, largest.bit_length())]
        fillings = (Filling.single(self.request, runs, size) for size in sizes if size <= runs)
        return [option for filling in fillings for option in self._filled(filling)]

    def _filled(self, filling: Filling) -> list[Option]:
        """An option for each number of copies, from one search."""
        status, plan, *_ = planner.glance(self.request, filling, self.catalogue, self.clock.share(0.5))
        (runs, size), proven = filling.runs_and_block_size, _is_proven(status, plan)
        total = runs + runs // size * self.request.center_points
        options = []
        for count in self.copies or [1]:
            whole, n_parts = plan and replicated(plan, count), count * filling.replicates
            options.append(Option(runs, size, runs // size, status, proven, n_parts, count * total, True, whole))
        return options

    def _stated_in_given_blocks(self, request: Request) -> list[Request]:
        """With the number of blocks, either size fixes the other. So those that are both given must agree."""
        n_blocks = self._n_blocks or 1
        if not self.block_sizes:
            fewest = n_blocks if request.groupings else 2 * n_blocks
            # If none fills the blocks, the last is tried all the same, for its error.
            run_sizes = [runs for runs in self.run_sizes if runs >= fewest] or self.run_sizes[-1:]
            return [request.resized(runs, request.blocks, None) for runs in run_sizes]
        sizes = [size for size in self.block_sizes if not self.run_sizes or n_blocks * size in self.run_sizes]
        if not sizes:
            runs, size = self.run_sizes[0], self.block_sizes[0]
            raise ValueError(
                f"{n_blocks} blocks of {size} make {n_blocks * size} runs, not {runs}. Give two of the three."
            )
        return [request.resized(None, request.blocks, size) for size in sizes]

    def _regular_in_given_blocks(self) -> list[Option]:
        request, n_blocks = replace(self.request, regular=True), self._n_blocks or 1

        def options_of(sized: Request) -> list[Option]:
            with_copies = (replace(sized, replicates=count) for count in self.copies or _OPEN)
            return [self._planned(one, self.clock.remaining / 2, GLANCE) for one in with_copies]

        if stated := self._stated_in_given_blocks(request):
            return [option for sized in stated for option in options_of(sized)]
        # The blocks of one copy are a power of two, so an odd factor of their number counts copies.
        n, in_a_copy = len(request.factors.names), n_blocks & -n_blocks
        smallest_block = 1 if len(request.groupings) > 1 else 2
        first = max(fewest_dimensions(n, request.rules.resolution), (in_a_copy * smallest_block).bit_length() - 1)
        last = max(first, min(n + in_a_copy.bit_length() - 1, MAX_SEARCH_DIMENSION))  # every run in each block
        run_sizes = [n_blocks // in_a_copy << k for k in range(first, last + 1)]
        return self._until_found(run_sizes, lambda runs: options_of(request.resized(runs, request.blocks, None)))

    def _planned(self, request: Request, seconds: float, effort: float) -> Option:
        (runs, blocks), copies = request.runs_and_blocks, request.replicates or 1
        plan, status = None, Status.FOUND
        try:
            plan = planner.solve(request, self.catalogue, seconds, effort)
            blocks = plan.blocks // copies
        except NoDesignExists:
            status = Status.IMPOSSIBLE
        except SearchIncomplete:
            status = Status.NOT_SETTLED
        total, n_parts = copies * (runs + blocks * request.center_points), len(plan.parts) if plan else 0
        replicates = max(copies, n_parts) if request.regular else copies
        is_regular = bool(request.regular or n_parts)
        size = -(-runs // blocks)
        return Option(runs, size, blocks, status, _is_proven(status, plan), replicates, total, is_regular, plan)


def _is_proven(status: Status, plan: Plan | None) -> bool:
    return plan.quality.proven if plan else status is Status.IMPOSSIBLE


def _smallest_few(request: Request) -> list[Request]:
    """Unblocked two-level plans are best in multiples of 4, so only those are listed."""
    is_blocked = request.block_size or request.groupings or (request.blocks or 1) > 1
    step = 1 if is_blocked else lcm(*request.factors.n_levels, 4 if request.factors.are_two_level else 1)
    by_runs: dict[int, Request] = {}
    for sized in sized_requests(request):
        if sized.runs_and_blocks[0] % step == 0 or not request.factors.are_two_level:
            by_runs.setdefault(sized.runs_and_blocks[0], sized)
    return list(by_runs.values())[:_TABLES_PER_BLOCK_SIZE]
