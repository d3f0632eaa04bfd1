"""What the blockings of one fraction lose: for all of them at once, and in the form that the exact search reads.

A run is numbered by the levels of the basic factors, and a blocking is q runs that generate its
principal block. An effect is a point, the sum of its factors' points. It is free of blocks if it
has an odd number of bits in common with at least one of the q runs. In three factors, the runs
011 and 110 leave every point free but 111, so they confound ABC.

The *menu* tracks only effects that a plan could estimate: the clear interactions, the aliased ones if they
may be required, and in blocks of 2 the main effects. A main effect is written as a pair with an imaginary
position n whose column of X is always zero, so every effect is a pair. It is lost when its two columns
are equal, unless all its factors are hard to change.

Blockings that lose the same effects are listed once. The 2^3 in blocks of 4 has four entries, which
lose nothing, BC, AC and AB.
"""

from collections import Counter
from collections.abc import Sequence
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
import numpy.typing as npt

from ...runtime.bits import Ints, word_of
from ..algebra import (
    Layout,
    clear_pairs,
    coordinates,
    dependencies,
    graph_of,
    layout_from_rows,
    transpose,
    word_counts_from_weights,
)
from ..assignment.requirements import DEFAULT_AIMS, Aims
from ..blockings import all_blockings
from ..fractions.lists import histograms

Flags = npt.NDArray[np.bool_]
Sets = npt.NDArray[np.uint64]  # a line holds one set, 64 members to a word

_CELLS_AT_ONCE = 1 << 22

MOST_FACTORS = 62  # with the imaginary position, sets of positions must fit in a positive word
_RUNS_COMPARED = 1 << 20


def packed(flags: Flags) -> Sets:
    """Each line of flags as a set. Sets sort as their lines do, by the first flag that differs."""
    n_words = flags.shape[-1] // 64 + 1
    padded = np.zeros((*flags.shape[:-1], 64 * n_words), bool)
    padded[..., : flags.shape[-1]] = flags
    return np.packbits(padded, axis=-1).view(">u8").astype(np.uint64)


def unpacked(sets: Sets, size: int) -> Flags:
    return np.unpackbits(sets.astype(">u8").view(np.uint8), axis=-1, count=size).view(bool)


def changed_by_runs(effects: Sequence[int] | Ints, k: int) -> Sets:
    """For each run, the set of effects whose sign differs from that in run 0."""
    points = np.asarray(effects, np.int64)
    by_basic_factor = packed((points >> np.arange(k)[:, None]) & 1 == 1)
    changed = np.zeros((1, by_basic_factor.shape[1]), np.uint64)
    for line in by_basic_factor:
        changed = np.concatenate([changed, changed ^ line])
    return changed


def free_of_blocks(changed: Sets, blockings: Ints) -> Sets:
    """For each blocking, the set of effects that vary within its blocks."""
    free = changed[blockings[:, 0]]
    for row in range(1, blockings.shape[1]):
        free |= changed[blockings[:, row]]
    return free


def confounded_counts(points: Sequence[int], blockings: Ints) -> Ints:
    """For each blocking, how many effects of 0 to n factors are constant within its blocks."""
    n, k = len(points), max(points).bit_length()
    n_high = np.bitwise_count(changed_by_runs(points, k)).sum(axis=1, dtype=np.int64)
    blocks = np.zeros((len(blockings), 1), np.int64)
    for row in blockings.T:
        blocks = np.hstack([blocks, blocks ^ row[:, None]])
    return word_counts_from_weights(histograms(n_high[blocks], n + 1), blockings.shape[1])


def least_lines(keys: npt.NDArray[Any]) -> Ints:
    """The numbers of the lines that tie for the least, compared from their first entry on."""
    lines = np.arange(len(keys))
    for column in keys.T:
        if len(lines) <= 1:
            break
        values = column[lines]
        lines = lines[values == values.min()]
    return lines


def distinct_lines(lines: npt.NDArray[Any]) -> tuple[npt.NDArray[Any], Ints]:
    """The different lines in order, and which of them each line is. Faster than `np.unique` along an axis."""
    order = np.lexsort(lines.T[::-1]) if lines.shape[1] else np.arange(len(lines))
    is_new = np.ones(len(lines), bool)
    is_new[1:] = (lines[order[1:]] != lines[order[:-1]]).any(axis=1)
    numbers = np.empty(len(lines), np.int64)
    numbers[order] = np.cumsum(is_new) - 1
    return lines[order[is_new]], numbers


def in_pieces(lines: npt.NDArray[Any], cells_per_line: int) -> list[npt.NDArray[Any]]:
    """The lines in pieces that are small enough to work on at once."""
    step = max(1, _CELLS_AT_ONCE // cells_per_line)
    return [lines[start : start + step] for start in range(0, len(lines), step)]


def blocked_by(points: Sequence[int], runs: Sequence[int], q: int) -> Layout:
    """The layout whose principal block holds the runs, enlarged to 2^q runs if they span fewer."""
    spare = [1 << bit for bit in range(max(points).bit_length())]
    candidates = [*runs, *spare]
    independent = coordinates(candidates)[1]
    return layout_from_rows(points, [candidates[position] for position in independent[:q]])


class Losses(NamedTuple):
    """Entries are sorted by the first effect in which they differ: the one that keeps it comes first."""

    effect_of: Ints  # [a, b]: the number of the effect of two positions, or -1 if it is not tracked
    usable: Ints  # [a]: the positions whose interaction with a is tracked
    twins: Ints  # [a]: the positions that can swap with a, being held alike and in the same defining words
    chain: Ints  # [effect]: a number that aliased effects share, below the number of effects
    bias: Ints  # [effect]: how many other interactions are aliased with it
    starts: Ints  # entry e loses effects[starts[e]:starts[e + 1]]
    effects: Ints
    lost_with: Ints  # [e, a]: the positions whose effect with a is lost by entry e


class Menu:
    """The admissible blockings of a fraction in blocks of 2^q, by what they lose."""

    def __init__(self, points: Sequence[int], q: int, aims: Aims = DEFAULT_AIMS) -> None:
        """The hard-to-change factors of `aims` stand on the positions with their own numbers."""
        n, k = len(points), max(points).bit_length()
        self.points, self.held = tuple(points), word_of(aims.held)
        extended = [*points, 0]
        chain_sizes = Counter(points[a] ^ points[b] for a, b in combinations(range(n), 2))
        usable = clear = clear_pairs(points)
        if not aims.clear:
            usable = [(a, b) for a, b in combinations(range(n), 2) if points[a] ^ points[b] not in points]
        pairs = sorted([*usable, *((a, n) for a in range(n) if q == 1)])
        contrasts = [extended[a] ^ extended[b] for a, b in pairs]
        self.n_clear, self.n_effects = len(clear), len(pairs)

        blockings = all_blockings(k, q)
        if q > 1 or aims.held:
            free_factors = free_of_blocks(changed_by_runs(points, k), blockings)[:, 0]
            varying = packed(np.array([a not in aims.held for a in range(n)]))[0]
            blockings = blockings[free_factors == varying if q > 1 else free_factors & ~varying == 0]
        at_risk = packed(np.array([not {*pair} <= {*aims.held, n} for pair in pairs], bool))
        lost = ~free_of_blocks(changed_by_runs(contrasts, k), blockings) & at_risk
        lost, self._entry_of = distinct_lines(lost)
        self._blockings, self.size = blockings, len(lost)

        entries, effects = np.nonzero(unpacked(lost, len(pairs)))
        first, second = np.array(pairs, np.int64).reshape(-1, 2).T
        effect_of = np.full((n + 1, n + 1), -1, np.int64)
        effect_of[first, second] = effect_of[second, first] = np.arange(len(pairs))
        lost_with = np.zeros((self.size, n + 1), np.int64)
        np.add.at(lost_with, (entries, first[effects]), 1 << second[effects])
        np.add.at(lost_with, (entries, second[effects]), 1 << first[effects])
        self.losses = Losses(
            effect_of=effect_of,
            usable=np.array(graph_of(usable, n), np.int64),
            twins=np.array(_twins(points, aims.held), np.int64),
            chain=np.unique(np.array(contrasts, np.int64), return_inverse=True)[1].astype(np.int64),
            bias=np.array([chain_sizes[points[a] ^ points[b]] - 1 if b < n else 0 for a, b in pairs], np.int64),
            starts=np.searchsorted(entries, np.arange(self.size + 1)),
            effects=np.ascontiguousarray(effects),
            lost_with=lost_with,
        )

    def layout(self, entry: int) -> Layout:
        """Of the blockings that share an entry, the one that confounds the fewest short interactions."""
        alike = self._blockings[self._entry_of == entry]
        alike = alike[: max(1, _RUNS_COMPARED >> alike.shape[1])]
        best = least_lines(confounded_counts(self.points, alike))[0] if len(alike) > 1 else 0
        return layout_from_rows(self.points, alike[best].tolist())


def _twins(points: Sequence[int], held: Sequence[int]) -> list[int]:
    words_of = transpose(dependencies(points), len(points))
    roles = [(words, position in held) for position, words in enumerate(words_of)]
    return [word_of(b for b, other in enumerate(roles) if other == role) for role in roles]
