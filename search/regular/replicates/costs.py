"""The ranking of replicates with varied blocks, as one whole number to minimise.

A clear effect that blocks take in t of r replicates has a variance proportional to 1/(r - t).
Its cost is the rise over 1/r. With three replicates, in sixths, that is 0, 1 and 4 for t = 0, 1, 2.
Weights then put the three criteria in order:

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
from typing import NamedTuple

import numpy as np

from ...runtime.bits import Ints
from ..algebra import Layout, Pair, clear_pairs, most_pairs_between
from ..assignment.requirements import DEFAULT_AIMS, Aims

# Kinds of effect. A main effect is ASKED in blocks of 2, and PROTECTED from all loss in larger blocks.
# An aliased interaction is IGNORED unless it is required: it costs the same whatever the blocks do.
OTHER, ASKED, PROTECTED, IGNORED = range(4)

_LARGEST_TOTAL = 1 << 60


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
