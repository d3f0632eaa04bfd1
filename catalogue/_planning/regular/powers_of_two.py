"""The sizes of one copy of a regular design, as powers of two."""

from dataclasses import replace
from typing import Any

from ..._model.request import BlockGenerator, Fraction, RegularRequest
from ..._model.sizes import (
    MAX_SEARCH_DIMENSION,
    MAX_SEARCH_RUNS,
    MAX_SHEET_RUNS,
    NotOneCopy,
    check_block_fits,
    exponent,
)
from .own_generators import check_main_effects, independent_blocks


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
    return RegularRequest(
        request.factors, request.required, request.preferred, k, q, blocks_dimension, request.fraction, request.rules
    )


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
