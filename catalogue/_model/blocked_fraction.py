"""The construction of a regular plan: copies of a fraction, each in blocks.

A factor's *point* says which basic factors it is the product of, and its *column* how it changes within a block. So
two effects are aliased if the points of their factors sum to the same, and one is lost to blocks if its columns sum
to zero. Only the regular back end, its saved form and its rows of a summary need to know that.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from ..search.regular import algebra
from ..search.regular.algebra import Layout, Pair, span, transpose
from ..search.runtime.bits import members, word_of
from . import ranking
from .factors import Factors, NamePair, word_name
from .request import DEFAULT_RULES, BlockGenerator, Rules
from .runs import Labels, Runs

KEPT, IMPOSSIBLE, NOT_SETTLED = "kept", "impossible", "not settled"
MOVED = ", with factors moved to other columns"  # ends the source of a relabelled design, which is how files record it


class InvalidDesign(ValueError):
    pass


def product_of(vectors: Sequence[int], word: int) -> int:
    """The point, or the column of X, of the effect whose factors are the bits of `word`."""
    product = 0
    for factor in members(word):
        product ^= vectors[factor]
    return product


@dataclass(frozen=True, repr=False)
class BlockedFraction:
    """A regular two-level design in blocks, which is checked against the definition when it is made."""

    factors: Factors
    layout: Layout
    first_run: int  # a bit for each factor that is high in it, which fixes the signs
    required: tuple[Pair, ...]
    preferences: tuple[tuple[Pair, str], ...]
    proven: bool
    source: str
    rules: Rules = DEFAULT_RULES
    is_part: bool = False  # of a larger plan, so it need not be admissible by itself
    own_blocks: tuple[BlockGenerator, ...] = ()  # the block generators as the user gave them
    relabelled: bool = False  # whether the factors of the user's generators were moved to other columns

    def __post_init__(self) -> None:
        """Check the design against the definition, whatever produced it."""
        rewritten, basic = algebra.coordinates(self.layout.points)
        points, columns = tuple(rewritten), tuple(algebra.coordinates(self.layout.columns)[0])
        object.__setattr__(self, "layout", Layout(points, columns))
        # Standard order starts with every basic factor low.
        basic_high = word_of(j for j, factor in enumerate(basic) if self.first_run >> factor & 1)
        if basic_high:
            shift = word_of(factor for factor, point in enumerate(points) if (point & basic_high).bit_count() % 2)
            object.__setattr__(self, "first_run", self.first_run ^ shift)
        if not len(self.names) == len(points) == len(columns):
            raise InvalidDesign("not every factor has a column")
        if not self.is_part and (flaw := ranking.flaw(self.layout, self.kept, self.rules)):
            raise InvalidDesign(flaw)
        basic_columns = [columns[factor] for factor in basic]
        added = [factor for factor in range(len(points)) if factor not in basic]
        if any(product_of(basic_columns, points[factor]) != columns[factor] for factor in added):
            raise InvalidDesign("the rows of X are not runs of the fraction")
        if self.own_blocks:
            self._check_own_blocks()

    def _check_own_blocks(self) -> None:
        products = [generator.factors for generator in self.own_blocks]
        effects, blocked = ([product_of(vectors, word) for word in products] for vectors in self.layout)
        if any(blocked) or not algebra.rank(effects) == len(effects) == self.k - self.q:
            raise InvalidDesign("its block generators do not make its blocks")

    @property
    def kept(self) -> tuple[Pair, ...]:
        """The required interactions, and the preferred ones that were kept."""
        preferred = (pair for pair, outcome in self.preferences if outcome == KEPT)
        return tuple(dict.fromkeys([*self.required, *preferred]))

    @property
    def k(self) -> int:
        """There are 2^k runs."""
        return max(self.layout.points).bit_length()

    @property
    def q(self) -> int:
        """A block has 2^q runs."""
        return max(self.layout.columns).bit_length()

    @cached_property
    def fates(self) -> ranking.Fates:
        return ranking.classify(self.layout, self.rules.hard_to_change)

    @property
    def _basic(self) -> list[int]:
        return [self.layout.points.index(1 << j) for j in range(self.k)]

    @property
    def names(self) -> tuple[str, ...]:
        """The factors' names."""
        return self.factors.names

    @property
    def runs(self) -> int:
        """The runs of one copy, without centre points."""
        return 1 << self.k

    @property
    def block_size(self) -> int:
        """The runs in each block."""
        return 1 << self.q

    @property
    def blocks(self) -> int:
        """The blocks of one copy."""
        return self.runs // self.block_size

    @property
    def estimable(self) -> tuple[NamePair, ...]:
        """Interactions clear of blocks, main effects and all other two-factor interactions.

        A clear interaction of two hard-to-change factors counts too: it is tested between whole plots.
        """
        return self.factors.named(self.fates.estimable)

    @property
    def n_estimable(self) -> int:
        """The number of estimable interactions."""
        return len(self.fates.estimable)

    @property
    def confounded(self) -> tuple[NamePair, ...]:
        """Interactions confounded with blocks: those within a group."""
        return self.factors.named(self.fates.confounded)

    @property
    def aliased(self) -> tuple[NamePair, ...]:
        """Interactions not lost to blocks, but aliased with another interaction or with a main effect."""
        return self.factors.named(self.fates.aliased)

    @property
    def grouping(self) -> tuple[tuple[str, ...], ...]:
        """Factors with equal columns of X, largest group first."""
        return tuple(map(self.factors.names_in, algebra.groups_of(self.layout.columns)))

    @property
    def generators(self) -> tuple[str, ...]:
        """The defining words as equations with signs, such as ``E = -ABCD``, for levels coded -1 and +1."""
        equations = []
        for word in algebra.dependencies(self.layout.points):
            *basic, added = self.factors.names_in(members(word))
            sign = "-" if (word & ~self.first_run).bit_count() % 2 else ""
            equations.append(f"{word_name([added], self.names)} = {sign}{word_name(basic, self.names) or 1}")
        return tuple(equations)

    @property
    def word_counts(self) -> dict[int, int]:
        """The word-length pattern: the number of defining words of each length that has any."""
        counts = algebra.word_counts(self.layout.points)
        return {length: count for length, count in enumerate(counts) if length and count}

    @property
    def resolution(self) -> int | None:
        """The length of the shortest defining word, or None for a full factorial."""
        return min(self.word_counts, default=None)

    @property
    def block_words(self) -> list[int]:
        return algebra.dependencies([self.layout.columns[factor] for factor in self._basic])

    @property
    def block_generators(self) -> tuple[tuple[str, ...], ...]:
        """Independent effects whose signs tell the blocks apart: your own, if you gave them."""
        if self.own_blocks:
            return tuple(self.factors.names_in(members(generator.factors)) for generator in self.own_blocks)
        basic = self._basic
        return tuple(self.factors.names_in(basic[j] for j in members(word)) for word in self.block_words)


class Construction(NamedTuple):
    parts: tuple[BlockedFraction, ...]  # one per replicate; they may differ in their blocks and their signs
    per_block: int = 1  # more than one if that many replicates share their blocks

    @property
    def identical(self) -> bool:
        return self.parts.count(self.parts[0]) == len(self.parts)

    @property
    def runs(self) -> int:
        return sum(part.runs for part in self.parts)

    @property
    def blocks(self) -> int:
        return sum(part.blocks for part in self.parts) // self.per_block

    def listed(self) -> Runs:
        """In Yates order, part by part, with the blocks numbered in order of first appearance."""
        settings, blocks = [], []
        blocks_before = 0
        for number, part in enumerate(self.parts, 1):
            settings.append(_yates_settings(part))
            blocks.append(_yates_blocks(part) + blocks_before)
            if number % self.per_block == 0:
                blocks_before += part.blocks
        labels, held = np.concatenate(blocks), self.parts[0].rules.hard_to_change
        return Runs.in_blocks(np.concatenate(settings), np.zeros(len(labels), bool), labels, held)


def _yates_settings(design: BlockedFraction) -> npt.NDArray[np.int8]:
    """A run's number says which basic factors it raises. A factor changes if it is made of an odd number of them."""
    changes = np.bitwise_count(np.arange(design.runs)[:, None] & design.layout.points) & 1
    first = np.array([1 if design.first_run >> factor & 1 else -1 for factor in range(changes.shape[1])], np.int8)
    return first - 2 * first * changes.view(np.int8)


def _yates_blocks(design: BlockedFraction) -> Labels:
    """Runs share a block if they agree in the signs of all block generators.

    Raising a basic factor reverses some of those signs. Each reversal that the earlier ones cannot make doubles the
    blocks, so in their basis a run's signs are the number of its block, in order of first appearance.
    """
    reversals, _ = algebra.coordinates(transpose(design.block_words, design.k))
    return np.array(span(reversals), np.intp)
