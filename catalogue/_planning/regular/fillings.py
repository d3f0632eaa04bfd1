"""From sizes as people state them to those of one copy of a regular design, which are powers of two.

Without `replicates` the sizes are totals, which whole copies fill: 24 runs of 3 factors are three copies of 8.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from ..._model.request import BlockGenerator, Fraction, Request
from ..._model.sizes import (
    MAX_SEARCH_DIMENSION,
    MAX_SEARCH_RUNS,
    MAX_SHEET_RUNS,
    NotOneCopy,
    check_block_fits,
    check_sheet_size,
    counted,
    exponent,
    listing,
)
from .own_generators import check_main_effects, independent_blocks
from .problems import RegularRequest


class Filling(NamedTuple):
    """One way to fill the sizes with identical copies."""

    one: RegularRequest
    replicates: int = 1
    per_block: int = 1  # replicates that share their blocks

    @classmethod
    def single(cls, request: Request, runs: int, block_size: int) -> "Filling":
        """One copy, of sizes that are known to be powers of two."""
        return cls(replace(RegularRequest.of(request), k=runs.bit_length() - 1, q=block_size.bit_length() - 1))

    @property
    def runs_and_block_size(self) -> tuple[int, int]:
        """Of all copies together, where both are fixed."""
        assert self.one.k is not None and self.one.q is not None
        return self.replicates << self.one.k, self.per_block << self.one.q


def as_one_copy(request: Request) -> Filling:
    """Raises NotOneCopy for sizes that only replicates could fill."""
    return Filling(with_sizes(RegularRequest.of(request), request.runs, request.block_size, request.blocks))


def check_one_copy_each(n: int, run_sizes: list[int], block_sizes: list[int]) -> None:
    """Raises NotOneCopy unless one copy can have each of the sizes, which are in rising order."""
    for runs in run_sizes:
        read_sizes(n, runs, 2, None)
    if block_sizes:
        read_sizes(n, max(run_sizes, default=None), block_sizes[0], None)
    for size in block_sizes:
        exponent("size", size)


def with_sizes(request: RegularRequest, runs: Any, block_size: Any, blocks: Any) -> RegularRequest:
    """Raises NotOneCopy for sizes that only replicates could fill."""
    if request.block_generators:
        return _with_own_blocks(request, list(request.block_generators), runs, block_size, blocks)
    return _with_sizes(request, runs, block_size, blocks)


def _with_sizes(request: RegularRequest, runs: Any, block_size: Any, blocks: Any) -> RegularRequest:
    if request.fraction:
        size = 1 << max(request.fraction.points).bit_length()
        if runs is not None and 1 << exponent("runs", runs) != size:
            error = NotOneCopy if runs > size else ValueError
            raise error(f"The generators give {size} runs, not {runs}. Leave out runs, or change them.")
        runs = size
    k, q, blocks_dimension = read_sizes(request.n, runs, block_size, blocks)
    if request.rules.hard_to_change:
        if block_size is None and blocks is None:
            q = None  # the fewest whole plots that work
        elif blocks is not None and blocks_dimension == 0:
            raise ValueError(
                "Hard-to-change factors cannot vary in one whole plot. Ask for more blocks, or leave their number open."
            )
    return RegularRequest(request.factors, request.required, k, q, blocks_dimension, request.fraction, request.rules)


def _with_own_blocks(
    request: RegularRequest, generators: list[BlockGenerator], runs: Any, block_size: Any, blocks: Any
) -> RegularRequest:
    """Block generators fix every size, so those that are given as well must agree."""
    if request.fraction is None:
        if runs is not None and exponent("runs", runs) < request.n:
            raise ValueError(
                f"Block generators need the fraction that they block. Give its generators for {runs} runs, "
                f"or leave out runs for the full factorial of {1 << request.n:,}."
            )
        request = replace(request, fraction=Fraction(tuple(1 << factor for factor in range(request.n)), 0))
    assert request.fraction is not None
    points, names = request.fraction.points, request.factors.names
    stated = _with_sizes(request, runs, block_size, blocks)
    assert stated.k is not None
    n_blocks = None if block_size is None and blocks is None else 1 << stated.k - stated.block_dimension(stated.k)
    own = independent_blocks(generators, points, names, n_blocks)
    check_main_effects(own, points, names, request.rules.hard_to_change)
    if n_blocks not in (None, 1 << len(own)):
        raise ValueError(
            f"The block generators make {1 << len(own)} blocks of {1 << stated.k - len(own)}, not {n_blocks}. "
            "Leave out blocks and block_size, or change the generators."
        )
    return replace(_with_sizes(request, runs, None, 1 << len(own)), block_generators=own)


def read_sizes(n: int, runs: Any, block_size: Any, blocks: Any) -> tuple[int | None, int | None, int]:
    """The exponents of the runs and the block size where they are fixed, and of the number of blocks."""
    k = None if runs is None else exponent("runs", runs)
    q = None if block_size is None else exponent("block_size", block_size)
    b = 0 if blocks is None else exponent("blocks", blocks, 1)
    if q is not None and k is not None:
        check_block_fits(k, q)
    if q is not None and blocks is not None:
        if k is not None and k != q + b:
            raise ValueError(
                f"{blocks} blocks of {block_size} make {1 << q + b} runs, not {runs}. "
                f"For {runs} runs use block_size={block_size} with blocks={1 << k - q}, or give only one of the two."
            )
        k = q + b
    if k is not None and k > n:
        raise NotOneCopy(f"{n} factors have only {1 << n} different runs, not {1 << k}.")
    most = k or n
    if q is not None and q > most:
        raise NotOneCopy(f"{n} factors have only {1 << n} different runs. Use blocks of {1 << n} or fewer.")
    if b >= most:
        error = NotOneCopy if runs is None else ValueError
        raise error(f"{1 << most} runs make at most {1 << most - 1} blocks, of two runs each, not {blocks}.")
    if k is not None and MAX_SEARCH_DIMENSION < k < n:
        raise ValueError(
            f"Fractions are searched up to {MAX_SEARCH_RUNS:,} runs, not {1 << k:,}. "
            f"Use {MAX_SEARCH_RUNS:,} runs or fewer, or the full factorial of 2**{n}."
        )
    if k is None and max(q or 0, b + 1) > MAX_SEARCH_DIMENSION:
        raise ValueError(
            f"Such blocks need more than the {MAX_SEARCH_RUNS:,} runs that are searched. "
            f"Use fewer or smaller blocks, or ask for the full factorial of 2**{n} runs."
        )
    if q is None and k is not None:
        q = k - b
    if q is not None and MAX_SHEET_RUNS < 1 << q < 1 << n:
        raise ValueError(f"Blocks hold at most {MAX_SHEET_RUNS:,} runs, not {1 << q:,}. Use more, smaller blocks.")
    return k, q, b


def fillings_of(request: Request) -> list[Filling]:
    """The ways to fill the sizes with copies of a design, fewest runs first.

    There are several only if the runs are open. Raises NotOneCopy if no copies fill them.
    """
    one, runs, size, blocks, replicates = (
        RegularRequest.of(request),
        request.runs,
        request.block_size,
        request.blocks,
        request.replicates,
    )
    if one.rules.hard_to_change and (repeats := _repeats_in_a_whole_plot(request)) > 1:
        smaller = request.resized(runs and runs // repeats, blocks, size and size // repeats)
        return [Filling(way, count * repeats, shared * repeats) for way, count, shared in fillings_of(smaller)]
    try:
        return [Filling(with_sizes(one, runs, size, blocks), replicates or 1)]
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


def fillings_of_totals(request: Request, totals: list[int], block_sizes: list[int]) -> list[Filling]:
    """Each total in each block size that it can have: by default the powers of two, and one block."""
    filler = _Totals(RegularRequest.of(request))
    plans = []
    for runs in totals or block_sizes[-1:]:
        sizes = block_sizes or sorted({runs, *(1 << power for power in range(1, runs.bit_length()))})
        # If no size fits, the last is tried all the same, for its error.
        fitting = [size for size in sizes if filler.fills(runs, size)] or sizes[-1:]
        plans += [fillings_of(request.resized(runs, None, size))[0] for size in fitting]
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
            fewest = request.least_dimension
            self.smallest = self.largest if request.block_generators else min(1 << fewest, self.largest)

    def requests(self, runs: int | None, size: int | None, blocks: int | None) -> list[Filling]:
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

    def _filling(self, runs: int, size: int | None) -> Filling:
        """Copies of the largest design that fills the runs, since a larger design loses nothing that copies keep."""
        copy = min(_power_of_two_in(runs), self.largest)
        if size is None:
            has_own_blocks = self.request.block_generators or self.request.rules.hard_to_change
            per_block = 1 if has_own_blocks else runs // copy
            return Filling(with_sizes(self.request, copy, None, None), runs // copy, per_block)
        from_each_copy = min(_power_of_two_in(size), copy)
        return Filling(with_sizes(self.request, copy, from_each_copy, None), runs // copy, size // from_each_copy)

    def _with_blocks(self, blocks: int) -> list[Filling]:
        self._check_whole_plots(blocks)
        requests, errors = [], []
        for power in reversed(range(_power_of_two_in(blocks).bit_length())):
            try:
                requests.append(Filling(with_sizes(self.request, None, None, 1 << power), blocks >> power))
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
        return self._unfilled(f"{runs} runs in {blocks} blocks" if blocks > 1 else f"{runs} runs", plans)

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
