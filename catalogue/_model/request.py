"""What a user asks for, after checking and with factors as numbers."""

from dataclasses import dataclass, replace
from math import prod
from typing import NamedTuple

from ..search.regular.algebra import Pair
from ..search.tables.terms import Term
from .factors import Factors

Exclusion = tuple[tuple[int, float], ...]  # factors, each with a coded setting, that no run may hold all at once

INTERACTIONS, ABERRATION = CRITERIA = ("interactions", "aberration")
DETERMINANT = "determinant"  # the other criterion of plans with squares
NUMERALS = ("", "I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX", "X", "XI", "XII")


def numeral(resolution: int) -> str:
    return NUMERALS[resolution] if resolution < len(NUMERALS) else str(resolution)


class Fraction(NamedTuple):
    points: tuple[int, ...]
    first_run: int  # the high factors of any one run, which fixes the signs


class BlockGenerator(NamedTuple):
    factors: int  # a bit for each factor of the product
    negative: bool  # a sign renames the blocks, but changes none


class Grouping(NamedTuple):
    """One of the named units of a block structure, such as the days of "Week=2 / Day=4"."""

    name: str
    count: int  # type: ignore[assignment]  # in each unit above it; 0 where the text names a sheet's columns
    within: tuple[int, ...] = ()  # the positions of all the groupings that it is nested in, which come before it
    held: tuple[int, ...] = ()  # the factors that are constant in each unit, those of the units above it too


@dataclass(frozen=True)
class Rules:
    """What makes a design admissible, and which ranks first."""

    resolution: int = 4  # the least that is accepted
    clear: bool = True  # False declares the interactions that are not required negligible
    criterion: str = INTERACTIONS
    hard_to_change: tuple[int, ...] = ()  # the factors that are constant within blocks, in order
    between_units: bool = False  # any term may be estimated from the differences between random units, as in REML


DEFAULT_RULES = Rules()


@dataclass(frozen=True)
class Request:
    """For a whole experiment, with its sizes as the user gave them. None leaves a size open."""

    factors: Factors
    required: tuple[Term, ...] = ()
    preferred: tuple[Pair, ...] = ()
    rules: Rules = DEFAULT_RULES
    fraction: Fraction | None = None
    block_generators: tuple[tuple[BlockGenerator, ...], ...] = ()  # one set, or with `vary_blocks` each replicate's
    runs: int | None = None
    blocks: int | None = None
    block_size: int | None = None  # with groupings, of a cell
    block_sizes: tuple[int, ...] = ()  # of each block, if they differ
    has_size_list: bool = False  # `block_size` and `blocks` were given as a list of equal sizes
    groupings: tuple[Grouping, ...] = ()  # in place of `blocks`
    replicates: int | None = None  # if given, the other sizes count one replicate
    center_points: int = 0
    max_block_size: int | None = None  # centre points included
    vary_blocks: bool = False
    regular: bool | None = None  # True for regular plans only, False for any table, None for regular where it can be
    excluded: tuple[Exclusion, ...] = ()
    variance_ratio: float = 1.0

    @property
    def n_cells(self) -> int:
        return prod(grouping.count for grouping in self.groupings)

    @property
    def runs_and_blocks(self) -> tuple[int, int]:
        """Of a request whose size is fixed."""
        blocks = self.n_cells if self.groupings else self.blocks or len(self.block_sizes)
        runs = self.runs or sum(self.block_sizes) or (self.block_size or 0) * blocks
        return runs, blocks or -(-runs // (self.block_size or runs))

    @property
    def required_pairs(self) -> tuple[Pair, ...]:
        """The required two-factor interactions, which are all that a regular design is chosen for."""
        return tuple((term[0], term[1]) for term in self.required if term.is_pair)

    @property
    def must_be_regular(self) -> bool:
        return bool(self.regular or self.fraction or self.block_generators)

    def resized(self, runs: int | None, blocks: int | None, block_size: int | None) -> "Request":
        return replace(self, runs=runs, blocks=blocks, block_size=block_size, block_sizes=(), max_block_size=None)
