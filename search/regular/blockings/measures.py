"""Counts on a fraction or a principal block, for any kernel.

Two-factor interactions are aliased when their points have the same sum. In the half fraction with
points 1, 2, 4, 7 each of the sums 3, 5 and 6 occurs twice, so no interaction is clear:

>>> import numpy as np
>>> sums = np.empty(8, np.int64)
>>> int(count_sums(np.array([1, 2, 4, 7]), sums)), sums.tolist()
(0, [0, 0, 0, 2, 0, 2, 2, 0])

Aberration is read from the *weights* of runs, their numbers of high factors, without listing any word.
"""

from ...runtime.bits import Ints, fill, lowest, popcount
from ...runtime.jit import jitable


@jitable
def list_runs(points: Ints, runs: Ints) -> None:
    """Write to `runs`, for each of the 2^k runs, the word of its high factors."""
    runs[0] = 0
    for bit in range(lowest(len(runs))):
        high = 0
        for factor in range(len(points)):
            high |= (points[factor] >> bit & 1) << factor
        for run in range(1 << bit):
            runs[(1 << bit) + run] = runs[run] ^ high


@jitable
def count_sums(points: Ints, sums: Ints) -> int:
    """Write to `sums` how many pairs of points add up to each vector; return how many sums occur once."""
    fill(sums, 0)
    for i in range(len(points)):
        for j in range(i):
            sums[points[i] ^ points[j]] += 1
    n_clear = 0
    for count in sums:
        n_clear += count == 1
    return n_clear


@jitable
def clear_graph(points: Ints, sums: Ints, graph: Ints) -> None:
    """Write to `graph`, for each factor, the word of the partners with which its sum occurs once in `sums`."""
    for i in range(len(points)):
        partners = 0
        for j in range(len(points)):
            partners |= (sums[points[i] ^ points[j]] == 1) << j
        graph[i] = partners


@jitable
def span_prefix(rows: Ints, half_block: Ints) -> None:
    """Write to `half_block` the runs that all rows but the last generate."""
    half_block[0] = 0
    for i in range(len(rows) - 1):
        for j in range(1 << i):
            half_block[(1 << i) + j] = half_block[j] ^ rows[i]


@jitable
def block_weights(runs: Ints, half_block: Ints, last: int, histogram: Ints) -> None:
    """Write to `histogram` how many runs of the principal block have each weight; `runs` is from `list_runs`."""
    fill(histogram, 0)
    for run in half_block:
        histogram[popcount(runs[run])] += 1
        histogram[popcount(runs[run ^ last])] += 1


@jitable
def compare_aberration(weights: Ints, other: Ints, scratch: Ints) -> int:
    """Negative if the runs with histogram `weights` have less aberration than `other`, 0 if equal.

    By Pless' identities the first word count to differ has the sign of the first binomial moment
    to differ. Repeated running sums give the moments, and that difference stays below 2^53.
    `scratch` is overwritten, and must be at least as long as `weights`.
    """
    differs = 0
    for weight in range(len(weights)):
        scratch[weight] = weights[weight] - other[weight]
        differs |= scratch[weight]
    if differs:
        for top in range(len(weights) - 1, -1, -1):
            for weight in range(top):
                scratch[weight + 1] += scratch[weight]
            if scratch[top]:
                return scratch[top]
    return 0
