"""What is asked of one copy of a regular design, the problem that it is at one size, and what comes of that."""

import math
from dataclasses import dataclass, replace
from enum import Enum
from functools import cached_property
from typing import Any, NamedTuple

from ..._model import ranking
from ..._model.factors import Factors
from ..._model.request import ABERRATION, DEFAULT_RULES, BlockGenerator, Fraction, Request, Rules
from ..._model.sizes import fewest_dimensions
from ...search.regular.algebra import Layout, Pair, graph_of, most_pairs_between
from ...search.regular.assignment.requirements import Aims
from ...search.runtime.bits import members
from ..walk import Status


class Obstacle(Enum):
    TOO_FEW_RUNS = "too few runs"  # for the resolution, whatever else is asked
    TOO_FEW_GROUPS = "too few groups"
    TOO_FEW_WHOLE_PLOTS = "too few whole plots"
    WHOLE_PLOTS_TOO_LARGE = "whole plots too large"
    NO_FRACTION = "no fraction"
    ALIASING = "aliasing"  # no fraction would do even without blocks


class Outcome(NamedTuple):
    status: Status
    layout: Layout | None = None
    proven: bool = False  # that no design of this size ranks higher
    source: str = ""
    obstacle: Obstacle | None = None
    replicates: tuple[Layout, ...] = ()  # where the blocks may vary, one for each replicate; `layout` is the first

    @property
    def parts(self) -> tuple[Layout, ...]:
        return self.replicates or ((self.layout,) if self.layout else ())


UNSETTLED = Outcome(Status.NOT_SETTLED)


def found(layout: Layout, proven: bool, source: str) -> Outcome:
    return Outcome(Status.FOUND, layout, proven, source)


def found_replicates(parts: tuple[Layout, ...], proven: bool, source: str) -> Outcome:
    return Outcome(Status.FOUND, parts[0], proven, source, replicates=parts)


def impossible(obstacle: Obstacle = Obstacle.NO_FRACTION) -> Outcome:
    return Outcome(Status.IMPOSSIBLE, proven=True, obstacle=obstacle)


_USUAL_SECONDS, _MOST_SECONDS = 10, 10_000


@dataclass(frozen=True)
class Effort:
    """How hard to search beyond the catalogue, in units of about a second of work."""

    to_find: float
    to_improve: float
    first_fit: bool = False  # any design will do

    def within(self, time_limit: float) -> "Effort":
        """The effort that a time limit buys: in proportion up to the usual limit, and with its root beyond."""
        if time_limit in (_USUAL_SECONDS, math.inf):
            return self
        ratio = min(time_limit, _MOST_SECONDS) / _USUAL_SECONDS
        return replace(self, to_improve=self.to_improve * min(ratio, math.sqrt(ratio)))


THOROUGH = Effort(600, 2.5)
PER_SIZE = Effort(1, 2.5)
QUICK = Effort(0.2, 0.2)
ANY_DESIGN = Effort(0.3, 0, first_fit=True)


@dataclass(frozen=True)
class Problem:
    graph: list[int]  # for each factor, the word of those with which its interaction is required
    k: int
    q: int
    points: tuple[int, ...] | None = None  # a fraction that the user has fixed
    rules: Rules = DEFAULT_RULES

    @property
    def n(self) -> int:
        return len(self.graph)

    @property
    def n_required(self) -> int:
        return sum(map(int.bit_count, self.graph)) // 2

    @cached_property
    def required(self) -> list[Pair]:
        return [(a, b) for a, partners in enumerate(self.graph) for b in members(partners) if a < b]

    @property
    def n_held(self) -> int:
        return len(self.rules.hard_to_change)

    @property
    def varying(self) -> list[int]:
        """The factors that change within blocks."""
        return [factor for factor in range(self.n) if factor not in self.rules.hard_to_change]

    @property
    def varying_graph(self) -> list[int]:
        """The requirements among `varying`, renumbered from 0. Only these can be lost to blocks."""
        if not self.n_held:
            return self.graph
        varying = self.varying
        return [sum((self.graph[a] >> b & 1) << number for number, b in enumerate(varying)) for a in varying]

    @property
    def n_groups(self) -> int:
        return min((1 << self.q) - 1, self.n - self.n_held)

    @property
    def most_unconfounded(self) -> int:
        """The most interactions that escape the blocks, which is when the groups are as equal as can be."""
        n_varying = self.n - self.n_held
        return math.comb(self.n, 2) - math.comb(n_varying, 2) + most_pairs_between(n_varying, self.n_groups)

    @property
    def by_aberration(self) -> bool:
        return self.rules.criterion == ABERRATION

    @property
    def aims(self) -> Aims:
        return Aims(self.rules.resolution, self.rules.clear, self.by_aberration, self.rules.hard_to_change)

    def with_rules(self, **changes: Any) -> "Problem":
        return replace(self, rules=replace(self.rules, **changes))

    def n_estimable(self, layout: Layout) -> int:
        return len(ranking.classify(layout, self.rules.hard_to_change).estimable)

    def key(self, layout: Layout) -> tuple[int, ...] | None:
        """Smaller is better; None if the design is not admissible."""
        if ranking.flaw(layout, self.required, self.rules):
            return None
        return ranking.rank_key(layout, self.required, self.rules)

    def better(self, first: Outcome, second: Outcome) -> Outcome:
        """Of two searches that prove nothing, the design that ranks higher, or the first of equals."""
        designs = [outcome for outcome in (first, second) if outcome.layout]
        if len(designs) == 2:
            designs.sort(key=lambda outcome: (outcome.layout and self.key(outcome.layout)) or ())
        return designs[0]._replace(proven=False) if designs else UNSETTLED


@dataclass(frozen=True)
class RegularRequest:
    """For one copy of a regular design."""

    factors: Factors
    required: tuple[Pair, ...] = ()
    k: int | None = None  # 2^k runs; None asks for the fewest
    q: int | None = None  # blocks of 2^q; None leaves it to `blocks_dimension`
    blocks_dimension: int = 0
    fraction: Fraction | None = None
    rules: Rules = DEFAULT_RULES
    block_generators: tuple[BlockGenerator, ...] = ()  # the user's own; `k`, `q` and `fraction` are then set

    @classmethod
    def of(cls, request: Request) -> "RegularRequest":
        """What a regular design can be asked of the request, without the sizes."""
        own = request.block_generators[0] if request.block_generators and not request.vary_blocks else ()
        return cls(
            request.factors,
            request.required_pairs,
            fraction=request.fraction,
            rules=request.rules,
            block_generators=own,
        )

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

    @property
    def least_dimension(self) -> int:
        """Below 2^k runs for this k, there are too few for the main effects alone."""
        return fewest_dimensions(self.n, self.rules.resolution)

    def problem(self, k: int, q: int | None = None) -> Problem:
        """In 2^k runs, and in the request's own blocks unless `q` is given."""
        points = self.fraction.points if self.fraction else None
        return Problem(self.graph, k, self.block_dimension(k) if q is None else q, points, self.rules)

    def block_dimension(self, k: int) -> int:
        return k - self.blocks_dimension if self.q is None else self.q

    def requiring(self, pairs: "tuple[Pair, ...] | list[Pair]") -> "RegularRequest":
        return replace(self, required=tuple(pairs))
