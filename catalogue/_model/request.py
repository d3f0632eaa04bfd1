"""What a user asks for, after checking and with factors as numbers."""

from dataclasses import dataclass, replace
from math import prod
from typing import NamedTuple

from ..search.regular.algebra import Pair, graph_of
from ..search.tables.terms import Term
from .factors import Factors

Exclusion = tuple[tuple[int, int], ...]  # factors, each with a coded setting, that no run may hold all at once

INTERACTIONS, ABERRATION = CRITERIA = ("interactions", "aberration")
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
class RegularRequest:
    """For one copy of a regular design."""

    factors: Factors
    required: tuple[Pair, ...] = ()
    preferred: tuple[Pair, ...] = ()
    k: int | None = None  # 2^k runs; None asks for the fewest
    q: int | None = None  # blocks of 2^q; None leaves it to `blocks_dimension`
    blocks_dimension: int = 0
    fraction: Fraction | None = None
    rules: Rules = DEFAULT_RULES
    block_generators: tuple[BlockGenerator, ...] = ()  # the user's own; `k`, `q` and `fraction` are then set

    @property
    def n(self) -> int:
        return len(self.factors.names)

    @property
    def graph(self) -> list[int]:
        return graph_of(self.required, self.n)

    @property
    def whole_plots_open(self) -> bool:
        """Whether this is a split plot that takes the fewest whole plots that work."""
        return bool(self.rules.hard_to_change) and self.q is None and self.blocks_dimension == 0

    def block_dimension(self, k: int) -> int:
        return k - self.blocks_dimension if self.q is None else self.q

    def requiring(self, pairs: "tuple[Pair, ...] | list[Pair]") -> "RegularRequest":
        return replace(self, required=tuple(pairs), preferred=())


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
    def one_copy(self) -> RegularRequest:
        """What a regular design can be asked of this, without the sizes."""
        pairs = tuple((term[0], term[1]) for term in self.required if len(term) == 2)
        own = self.block_generators[0] if self.block_generators and not self.vary_blocks else ()
        return RegularRequest(
            self.factors, pairs, self.preferred, fraction=self.fraction, rules=self.rules, block_generators=own
        )

    def resized(self, runs: int | None, blocks: int | None, block_size: int | None) -> "Request":
        return replace(self, runs=runs, blocks=blocks, block_size=block_size, block_sizes=(), max_block_size=None)


class PlanRequest(NamedTuple):
    request: RegularRequest  # for one replicate
    replicates: int = 1
    per_block: int = 1  # replicates that share their blocks


class VariedRequest(NamedTuple):
    """A request for replicates that may each be blocked in their own way. Open sizes take the fewest runs."""

    identical: list[PlanRequest]  # the same request without varying
    request: RegularRequest  # for one replicate
    replicates: int | None = None
    blocks: int | None = None  # of all replicates together
    own_blocks: tuple[tuple[BlockGenerator, ...], ...] = ()  # the user's block generators for each replicate
