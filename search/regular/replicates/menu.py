"""What the blockings of one fraction lose, and what those losses cost a plan of several replicates.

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

Plans rank by their cost, one whole number. A clear effect that blocks take in t of r replicates has a variance
proportional to 1/(r - t). Its cost is the rise over 1/r. With three replicates, in sixths, that is 0, 1 and 4 for
t = 0, 1, 2. Weights then put the three criteria in order:

1. The costs of *asked* effects, which are main effects and required interactions, are multiplied
   until the least of them outweighs all the others together.
2. Any other interaction that cannot be estimated costs more than all the other variances together.
3. The remaining variances count as they are.

Each further loss of an effect costs more than the one before. Every bound rests on that.
"""

from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from itertools import accumulate, combinations
from math import comb, isqrt, lcm
from typing import Any, NamedTuple

import numpy as np
import numpy.typing as npt

from ...runtime.bits import Ints, word_of
from ..algebra import (
    Layout,
    Pair,
    clear_pairs,
    coordinates,
    dependencies,
    graph_of,
    layout_from_rows,
    most_pairs_between,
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

# Kinds of effect. A main effect is ASKED in blocks of 2, and PROTECTED from all loss in larger blocks.
# An aliased interaction is IGNORED unless it is required: it costs the same whatever the blocks do.
OTHER, ASKED, PROTECTED, IGNORED = range(4)

_LARGEST_TOTAL = 1 << 60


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


class Costs(NamedTuple):
    table: Ints  # [kind, t]: the cost of an effect lost in t replicates. The last column is padding.
    forbidden: int  # a plan is admissible if it costs less than this
    exact: bool  # False if so many replicates made it necessary to round the variances
    asked_unit: int  # the asked effects cost a multiple of this, and all the others together less

    @property
    def replicates(self) -> int:
        return self.table.shape[1] - 2

    @property
    def not_estimable(self) -> int:
        return int(self.table[OTHER, -1])

    @property
    def even_is_cheapest(self) -> bool:
        """Whether an even spread of losses costs strictly less than any other, even after rounding."""
        return bool((np.diff(self.table[OTHER, :-1], 2) > 0).all())


def make_costs(n: int, n_required: int, q: int, replicates: int) -> Costs:
    n_pairs = comb(n, 2)
    n_asked = n_required + (n if q == 1 else 0)
    worst_count = n_required + n * replicates
    finest = isqrt(_LARGEST_TOTAL // (worst_count * (n_asked + 1) * (n_pairs + 1) ** 2)) // 2
    common_denominator = lcm(*range(1, min(replicates, 50) + 1))
    scale = min(common_denominator, finest)

    rises = [max(1, scale // (free * (free - 1))) for free in range(replicates, 1, -1)]
    variances = [0, *accumulate(rises)]
    not_estimable = (n_pairs + 1) * (variances[-1] + 1)
    weight = n_pairs * not_estimable + 1
    forbidden = (n_asked + 1) * weight * (variances[-1] + 1)
    table = [
        [*variances, not_estimable, not_estimable],
        [*(weight * variance for variance in variances), forbidden, forbidden],
        [forbidden * lost for lost in range(replicates + 2)],
        [0] * (replicates + 2),
    ]
    return Costs(np.array(table, np.int64), forbidden, scale == common_denominator, weight)


def times_free(
    parts: Sequence[Layout], pairs: Iterable[Pair], held: Collection[int] = ()
) -> dict[tuple[int, ...], int]:
    """In how many replicates each main effect, and each of the interactions, is free of blocks.

    An effect of `held` factors alone is tested between whole plots, so every replicate counts.
    """
    copies = Counter(part.columns for part in parts).items()
    times: dict[tuple[int, ...], int] = {}
    for a in range(len(parts[0].points)):
        times[a,] = sum(count for columns, count in copies if columns[a] or a in held)
    for a, b in pairs:
        times[a, b] = sum(count for columns, count in copies if columns[a] != columns[b] or (a in held and b in held))
    return times


def cost_of(parts: Sequence[Layout], graph: Sequence[int], costs: Costs, aims: Aims = DEFAULT_AIMS) -> int:
    """The cost of replicates of one fraction, given the requirements graph."""
    n, table, clear = len(graph), costs.table.tolist(), clear_pairs(parts[0].points)
    required = {(a, b) for a, b in combinations(range(n), 2) if graph[a] >> b & 1}
    if aims.clear and not required.issubset(clear):
        return costs.forbidden
    main_kind = ASKED if max(parts[0].columns) == 1 else PROTECTED
    total = (comb(n, 2) - len(clear)) * costs.not_estimable
    for effect, times in times_free(parts, {*clear, *required}, aims.held).items():
        kind = main_kind if len(effect) == 1 else ASKED if effect in required else OTHER
        total += table[kind][len(parts) - times]
    return total


def least_cost(
    n: int, q: int, n_clear: int, n_required: int, least_asked_lost: int, costs: Costs, aims: Aims = DEFAULT_AIMS
) -> int:
    """A cost that no plan can beat whose fraction has at most `n_clear` clear interactions.

    Each replicate loses at least the pairs within groups of equal sizes, and `least_asked_lost` asked
    effects. At best, aliased pairs take their full share of the losses, and the rest are spread evenly.
    """
    if n_clear < n_required and aims.clear:
        return costs.forbidden
    n_aliased = comb(n, 2) - n_clear
    n_other = n_clear - (n_required if aims.clear else max(0, n_required - n_aliased))
    n_asked = n_required + (n if q == 1 else 0)
    clear_lost = n_clear - _most_free(n, q, len(aims.held))
    asked_lost = max(least_asked_lost, clear_lost - n_other)
    other_lost = max(0, clear_lost - asked_lost)

    def spread(kind: int, lost_per_replicate: int, n_effects: int) -> int:
        each, extra = divmod(lost_per_replicate * costs.replicates, max(1, n_effects))
        return (n_effects - extra) * int(costs.table[kind, each]) + extra * int(costs.table[kind, each + 1])

    return n_aliased * costs.not_estimable + spread(ASKED, asked_lost, n_asked) + spread(OTHER, other_lost, n_other)


def _most_free(n: int, q: int, n_held: int) -> int:
    """The most interactions that the blocks of one replicate can leave."""
    n_varying = n - n_held
    if q == 1:  # the factors that are confounded with blocks form a second group, beside the held ones
        changing = min(n_varying, n // 2)
        return comb(n_held, 2) + changing * (n - changing)
    return comb(n, 2) - comb(n_varying, 2) + most_pairs_between(n_varying, min(n_varying, (1 << q) - 1))
