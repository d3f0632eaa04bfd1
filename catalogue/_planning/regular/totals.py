"""Sizes as people state them: totals that whole copies of a design fill."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from ..._model.request import Fraction, PlanRequest, RegularRequest, Request, VariedRequest
from ..._model.sizes import MAX_SHEET_RUNS, NotOneCopy, check_sheet_size, counted, listing
from .own_generators import blocks_of_replicates
from .powers_of_two import with_sizes
from .sizing import least_dimension


def plan_requests(request: Request) -> list[PlanRequest]:
    """The ways to fill the sizes with copies of a design, fewest runs first.

    There are several only if the runs are open. Raises NotOneCopy if no copies fill them.
    """
    one, runs, size, blocks, replicates = (
        request.one_copy,
        request.runs,
        request.block_size,
        request.blocks,
        request.replicates,
    )
    if one.rules.hard_to_change and (repeats := _repeats_in_a_whole_plot(request)) > 1:
        smaller = request.resized(runs and runs // repeats, blocks, size and size // repeats)
        return [PlanRequest(way, count * repeats, shared * repeats) for way, count, shared in plan_requests(smaller)]
    try:
        return [PlanRequest(with_sizes(one, runs, size, blocks), replicates or 1)]
    except NotOneCopy as error:
        if replicates is None:
            return _Totals(one, share_blocks=bool(request.regular)).requests(runs, size, blocks)
        raise NotOneCopy(f"{error} With replicates, sizes count one replicate; leave it out to give totals.") from None


def _repeats_in_a_whole_plot(request: Request) -> int:
    """How often a whole plot holds every combination of the factors that vary in it, if that is all that it holds."""
    runs, blocks = request.runs, request.blocks
    size = request.block_size or (runs // blocks if runs and blocks and runs % blocks == 0 else 0)
    different = 1 << len(request.factors.names) - len(request.rules.hard_to_change)
    is_free = not (request.fraction or request.block_generators or blocks == 1)
    return size // different if is_free and size and size % different == 0 == (runs or 0) % size else 1


def varied_request(request: Request) -> VariedRequest:
    """The sizes of replicates whose blocks may vary."""
    if request.block_generators:
        return _with_own_blocks(request)
    runs, block_size, blocks, ways = request.runs, request.block_size, request.blocks, plan_requests(request)
    sized, copies, per_block = ways[0]
    check_sheet_size(copies << (sized.k or least_dimension(sized)) if copies > 1 else 0)
    if per_block > 1 and sized.q not in (None, sized.k):
        if request.rules.hard_to_change:
            return VariedRequest(ways, sized, replicates=1)  # every whole plot is alike, so there is nothing to vary
        raise NotOneCopy(
            "Blocks can vary only if each holds a power of two runs. Change them, or leave out vary_blocks."
        )
    if request.replicates is not None:
        return VariedRequest(ways, sized, replicates=request.replicates)
    if per_block > 1 or (block_size is None and blocks in (None, 1)):
        return VariedRequest(ways, sized, replicates=copies)  # no block is smaller than a replicate
    if runs is None and block_size is None:
        return VariedRequest(ways, replace(sized, q=None, blocks_dimension=0), blocks=blocks)
    assert sized.q is not None
    open_size = sized if sized.fraction else replace(sized, k=None)
    if runs is None and blocks is None:
        return VariedRequest(ways, open_size)
    assert sized.k is not None
    return VariedRequest(ways, open_size, blocks=copies << sized.k - sized.q)


def _with_own_blocks(request: Request) -> VariedRequest:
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
            cure = ", or give the generators of a fraction" * (name == "runs" and not request.fraction)
            raise ValueError(f"The block generators make {name}={value}, not {stated}. Leave out {name}{cure}.")
    sized = with_sizes(replace(request.one_copy, fraction=fraction), None, size, None)
    return VariedRequest([], sized, replicates=count, own_blocks=own)


def plans_to_compare(request: Request, totals: list[int], block_sizes: list[int]) -> list[PlanRequest]:
    """Each total in each block size that it can have: by default the powers of two, and one block."""
    filler = _Totals(request.one_copy)
    plans = []
    for runs in totals or block_sizes[-1:]:
        sizes = block_sizes or sorted({runs, *(1 << power for power in range(1, runs.bit_length()))})
        # If no size fits, the last is tried all the same, for its error.
        fitting = [size for size in sizes if filler.fills(runs, size)] or sizes[-1:]
        plans += [plan_requests(request.resized(runs, None, size))[0] for size in fitting]
    return plans


class _Totals:
    """A block holds a power of two runs, or as many as several whole copies of the smallest design.

    With `share_blocks` it may also hold a block of 4 or more from each of several copies, as 12 holds three of 4.
    Another table is often better there, so that is offered only where a regular plan was asked for.
    """

    def __init__(self, request: RegularRequest, share_blocks: bool = False) -> None:
        self.request, self.share_blocks = request, share_blocks
        if request.fraction:
            self.smallest = self.largest = 1 << max(request.fraction.points).bit_length()
        else:
            self.largest = 1 << request.n
            fewest = least_dimension(request)
            self.smallest = self.largest if request.block_generators else min(1 << fewest, self.largest)

    def requests(self, runs: int | None, size: int | None, blocks: int | None) -> list[PlanRequest]:
        if size and blocks:
            if runs not in (None, size * blocks):
                raise ValueError(
                    f"{blocks} blocks of {size} make {size * blocks} runs, not {runs}. Give two of the three."
                )
            runs = size * blocks
        check_sheet_size(runs or size or 2 * (blocks or 0))
        if size and not self._suits_a_block(size):
            raise self._no_such_block(size)
        if runs is None:
            if size and not self.fills(size, size) and size.bit_count() > 1:
                raise self._no_such_block(size)
            return [self._filling(size, size)] if size else self._with_blocks(blocks or 1)
        if size and not self.fills(runs, size):
            totals = _nearest(runs, partial(self.fills, size=size))
            raise self._unfilled(f"{runs} runs in blocks of {size}", [_in_blocks(total, size) for total in totals])
        if blocks and not size:
            size = runs // blocks
            if runs % blocks or not self.fills(runs, size):
                raise self._no_such_split(runs, blocks)
        if not self.fills(runs, size or runs):
            raise self._no_such_split(runs, 1)
        if size and runs > size:
            self._check_whole_plots(runs // size)
        return [self._filling(runs, size)]

    def _check_whole_plots(self, count: int) -> None:
        if count % 2 and self.request.rules.hard_to_change:
            raise NotOneCopy(
                f"A regular split plot has an even number of whole plots, not {count}. Use {count - 1} or {count + 1}."
            )

    def _suits_a_block(self, size: int) -> bool:
        return size > 1 and (
            size.bit_count() == 1 or size % self.smallest == 0 or (self.share_blocks and size % 4 == 0)
        )

    def fills(self, runs: int, size: int) -> bool:
        return self._suits_a_block(size) and runs % size == 0 and runs % self.smallest == 0

    def _filling(self, runs: int, size: int | None) -> PlanRequest:
        """Copies of the largest design that fills the runs, since a larger design loses nothing that copies keep."""
        copy = min(_power_of_two_in(runs), self.largest)
        if size is None:
            has_own_blocks = self.request.block_generators or self.request.rules.hard_to_change
            per_block = 1 if has_own_blocks else runs // copy
            return PlanRequest(with_sizes(self.request, copy, None, None), runs // copy, per_block)
        from_each_copy = min(_power_of_two_in(size), copy)
        return PlanRequest(with_sizes(self.request, copy, from_each_copy, None), runs // copy, size // from_each_copy)

    def _with_blocks(self, blocks: int) -> list[PlanRequest]:
        self._check_whole_plots(blocks)
        requests, errors = [], []
        for power in reversed(range(_power_of_two_in(blocks).bit_length())):
            try:
                requests.append(PlanRequest(with_sizes(self.request, None, None, 1 << power), blocks >> power))
            except ValueError as error:
                errors.append(error)
        if not requests:
            raise errors[0]
        return requests

    def _no_such_block(self, size: int) -> ValueError:
        sizes = _nearest(size, self._suits_a_block)
        plans = [f"blocks of {other}" for other in sizes]
        return self._unfilled(f"blocks of {size}", [*plans, _with_centre_points(sizes[0], size, "blocks")])

    def _no_such_split(self, runs: int, blocks: int) -> ValueError:
        sizes = _nearest(runs / blocks, lambda size: self.fills(size * blocks, size))
        plans = [_in_blocks(size * blocks, size) for size in sizes]
        if sizes and runs % blocks == 0 and sizes[0] < runs // blocks:
            plans.append(_with_centre_points(sizes[0], runs // blocks, counted(blocks, "block")))
        return self._unfilled(f"{runs} runs" + f" in {blocks} blocks" * (blocks > 1), plans)

    def _unfilled(self, sizes: str, plans: list[str]) -> ValueError:
        copy = f"{self.smallest}" if self.smallest == self.largest else f"at least {self.smallest}"
        cure = f"The nearest plans are {listing(plans, 'or')}." if plans else "Use fewer blocks."
        return NotOneCopy(
            f"No regular plan is offered for {sizes}: a copy for {self.request.n} factors has {copy} runs, "
            f"and each of its blocks a power of two. {cure}"
        )


def _power_of_two_in(number: int) -> int:
    """The largest that divides it."""
    return number & -number


def _nearest(wanted: float, works: Callable[[int], bool]) -> list[int]:
    """The nearest number below that works, if any, and the nearest above."""
    below = next(filter(works, range(int(wanted), 1, -1)), None)
    above = next(filter(works, range(int(wanted) + 1, MAX_SHEET_RUNS + 1)), None)
    return [number for number in (below, above) if number]


def _in_blocks(runs: int, size: int) -> str:
    return f"{runs} runs" if runs == size else f"{runs} runs in {runs // size} blocks of {size}"


def _with_centre_points(size: int, room: int, blocks: str) -> str:
    return f"{blocks} of {size} runs and {counted(room - size, 'centre point')} (--center-points {room - size})"
