"""The parts of a catalogue, and which cells a build makes.

A *cell* holds the fractions of one run size and number of factors, and their templates. A *supplement*
holds one further table of one size, such as a list of fractions without templates, or of arrays of strength 3.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from .._model.sizes import MAX_FACTORS, MAX_SEARCH_DIMENSION, listing, whole_number
from ..search.tables.strength3.maximal_arrays import RUN_SIZES

EVERY = "resolution IV+"
WITH_CLEAR = "resolution IV+ with a clear interaction"
RESOLUTION_V = "resolution V+"

RESOLUTION_III = "resolution III+"
BEST_KNOWN = "best known"
SHORTLIST = "contenders"
ARRAYS = "arrays"

# For each kind of supplement, how the names of its files begin.
SUPPLEMENT_KINDS = {RESOLUTION_III: "resolution3", BEST_KNOWN: "best", SHORTLIST: "contenders", ARRAYS: "arrays"}

# The other lists begin the full order of aberration, so their ranks are overall ranks and need no letter.
LABEL_LETTERS = {WITH_CLEAR: "c", BEST_KNOWN: "b"}

# For each k, the coverages in turn and the most factors in each. The last resolution V cell is
# there to come out empty, which proves that no larger fraction of that kind exists.
_STANDARD = {
    **{k: [(EVERY, 1 << k - 1)] for k in range(2, 7)},
    7: [(EVERY, 24), (WITH_CLEAR, 33)],
    8: [(EVERY, 14), (RESOLUTION_V, 18)],
    9: [(RESOLUTION_V, 24)],
}
_DIMENSIONS = range(2, MAX_SEARCH_DIMENSION + 1)


@dataclass(frozen=True, order=True)
class Cell:
    k: int
    n: int
    coverage: str
    block_dimensions: tuple[int, ...]

    @property
    def runs(self) -> int:
        return 1 << self.k

    @property
    def complete(self) -> bool:
        """Whether every fraction of resolution IV or more is listed."""
        return self.coverage == EVERY or self.n == self.k

    def label(self, index: int) -> str:
        return _label(self.k, self.n, self.coverage, index)

    def file(self, kind: str) -> str:
        return f"{kind}-{self.runs:03}-{self.n:02}.parquet"

    def __str__(self) -> str:
        return f"{self.n} factors in {self.runs} runs"


class Supplement(NamedTuple):
    runs: int
    kind: str
    n: int = 0  # a list of arrays has any number of factors
    bounds: tuple[int, ...] = ()  # what delimits the list, for the kinds that need it

    @property
    def k(self) -> int:
        """Of a list of fractions."""
        return self.runs.bit_length() - 1

    @property
    def file(self) -> str:
        size = f"{self.runs:03}-{self.n:02}" if self.n else f"{self.runs:03}"
        return f"{SUPPLEMENT_KINDS[self.kind]}-{size}.parquet"

    def label(self, index: int) -> str:
        return _label(self.k, self.n, self.kind, index)

    def __str__(self) -> str:
        return f"{self.n} factors in {self.runs} runs ({self.kind})" if self.n else f"the arrays of {self.runs} runs"


class BuildScope(NamedTuple):
    """The range that a build was asked for."""

    dimensions: list[int]  # k of each run size of fractions
    most_factors: int
    complete: bool  # every fraction and block size, even past the standard range
    array_sizes: list[int]


def scope_of(
    runs: Iterable[int] | int | None = None, max_factors: int | None = None, complete: bool = False
) -> BuildScope:
    """Check the arguments of `build`."""
    sizes = [] if runs is None else list(runs) if isinstance(runs, Iterable) else [runs]
    if complete and not (sizes and max_factors):
        raise ValueError("A complete build grows without bound. Give the runs and the most factors as well.")
    of_fractions = [1 << k for k in (_STANDARD if complete else _DIMENSIONS)]
    allowed = of_fractions if complete else [*of_fractions, *RUN_SIZES]
    chosen = sorted({whole_number("runs", size) for size in sizes} or {*allowed})
    if unknown := [size for size in chosen if size not in allowed]:
        what = "A complete catalogue" if complete else "A catalogue"
        choices = listing(of_fractions, "or")
        if not complete:
            choices += (
                f", or for arrays alone {listing([size for size in RUN_SIZES if size not in of_fractions], 'or')}"
            )
        raise ValueError(f"{what} cannot be built for {unknown[0]} runs. Choose from {choices}.")
    dimensions = [size.bit_length() - 1 for size in chosen if size in of_fractions]
    most = MAX_FACTORS if max_factors is None else min(whole_number("max_factors", max_factors, 2), MAX_FACTORS)
    # A list of arrays is made whole or not at all, and its widest may have half as many factors as runs.
    array_sizes = [size for size in chosen if size in RUN_SIZES and size // 2 <= most]
    if not dimensions and not array_sizes:
        raise ValueError(f"The arrays of {chosen[0]} runs have up to {chosen[0] // 2} factors. Raise the most factors.")
    if dimensions:
        # Past the cells, the full factorial is not stored.
        fewest = dimensions[0] if dimensions[0] in _STANDARD else dimensions[0] + 1
        if most < fewest:
            raise ValueError(f"{1 << dimensions[0]} runs take at least {fewest} factors. Raise the most factors.")
    return BuildScope(dimensions, most, complete, array_sizes)


def plan_cells(scope: BuildScope) -> list[Cell]:
    cells = []
    for k in scope.dimensions:
        blocks = (2, 3) if k == 9 and not scope.complete else tuple(range(1, k + 1))
        coverages = [(EVERY, 1 << k - 1)] if scope.complete else _STANDARD.get(k, [])
        first = k
        for coverage, last in coverages:
            cells += [Cell(k, n, coverage, blocks) for n in range(first, min(last, scope.most_factors) + 1)]
            first = last + 1
    return cells


def cut_short(cells: list[Cell], max_factors: int) -> list[Cell]:
    """The last cell of each run size that ends below both `max_factors` and what the runs can hold."""
    last = {cell.k: cell for cell in cells}
    return [cell for cell in last.values() if cell.n < min(max_factors, cell.runs // 2, MAX_FACTORS)]


def _label(k: int, n: int, kind: str, index: int) -> str:
    return f"{n}-{n - k}.{LABEL_LETTERS.get(kind, '')}{index + 1}"
