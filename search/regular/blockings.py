"""The one loop over the blockings of a fraction, and what can be asked of each.

A blocking is a subspace of the runs, and has one basis in reduced echelon form: each row's highest
bit, its *pivot*, is set in no other row. The row with the highest pivot is the *last row*, and the
other q - 1 are the *prefix*. For 8 runs in blocks of 4 there are three prefixes and seven subspaces:

    prefix      010         011         001
    last rows   100, 101    100, 101    010, 100, 110

Prefixes are listed once for all fractions, and `blockings` adds the last rows. The last row must set every basic
factor that the prefix misses, so only its other free bits are tried. For blocks of 4 in 128 runs that leaves
364 choices of the 2,667 subspaces.

A kernel loads a fraction into a `Visit`, and the loop writes each blocking's rows into it in turn. The points must
be distinct and not zero, and the first k must be the unit vectors.

>>> visit = new_visit(n=4, k=4, q=2)
>>> visit.points[:] = [1, 2, 4, 8]
>>> load_fraction(visit)  # the full factorial has six clear interactions
np.int64(6)
>>> counts = [count_estimable(visit) for table in prefix_chunks(4, 2) for _ in blockings(visit, table, 0)]
>>> len(counts), int(max(counts))
(13, 5)

Interactions are aliased when their points have the same sum. With the points 1, 2, 4, 7 each of the sums 3, 5
and 6 occurs twice, so no interaction is clear:

>>> sums = np.empty(8, np.int64)
>>> int(count_sums(np.array([1, 2, 4, 7]), sums)), sums.tolist()
(0, [0, 0, 0, 2, 0, 2, 2, 0])

Aberration is read from the *weights* of runs, their numbers of high factors, without listing any word.
"""

from collections.abc import Iterator
from functools import lru_cache
from itertools import combinations
from math import comb, prod
from typing import NamedTuple

import numpy as np

from ..runtime.bits import Ints, all_bits, as_index, fill, hadamard, lowest, popcount, word_of
from ..runtime.jit import jitable
from .algebra import span

CHUNK = 1 << 15


class Visit(NamedTuple):
    """A fraction, and the blocking of it that the loop has reached."""

    points: Ints  # for each factor; the caller writes these
    clear: Ints  # for each factor, the word of those with which it has a clear interaction
    runs: Ints  # for each run, the word of its high factors
    split: Ints  # for each run, how many clear pairs it sets to different levels
    rows: Ints  # the q rows of X, as runs
    half_block: Ints  # the runs of the principal block that all rows but the last generate
    lasts: Ints  # the loop's own list of last rows for the current prefix


class _LoopPlace(NamedTuple):
    """Where the loop is. The rows themselves are in `Visit.rows`."""

    line: int  # in the table of prefixes
    new_prefix: bool  # False if only the last row has changed


def new_visit(n: int, k: int, q: int) -> Visit:
    return Visit(
        points=np.empty(n, np.int64),
        clear=np.empty(n, np.int64),
        runs=np.empty(1 << k, np.int64),
        split=np.empty(1 << k, np.int64),
        rows=np.empty(q, np.int64),
        half_block=np.empty(1 << q - 1, np.int64),
        lasts=np.empty(2 << k - q, np.int64),
    )


@jitable
def load_fraction(visit: Visit) -> int:
    """Prepare the visit for the fraction in `visit.points`; return its number of clear interactions."""
    n_clear = find_clear(visit)
    prepare_runs(visit, n_clear)
    return n_clear


@jitable
def find_clear(visit: Visit) -> int:
    """The first half of `load_fraction`: fills `visit.clear`, which may show that the fraction is of no use."""
    sums = visit.split
    n_clear = count_sums(visit.points, sums)
    for point in visit.points:
        # At resolution III a lone interaction may be aliased with a main effect.
        n_clear -= sums[point] == 1
        sums[point] = 0
    _clear_graph(visit.points, sums, visit.clear)
    return n_clear


@jitable
def prepare_runs(visit: Visit, n_clear: int) -> None:
    """The second half of `load_fraction`, to be called once after `find_clear`."""
    list_runs(visit.points, visit.runs)
    split = visit.split
    for vector in range(len(split)):
        split[vector] = split[vector] == 1
    # The transform gives, for each run, the clear pairs at equal levels less those at different ones.
    hadamard(split)
    for run in range(len(split)):
        split[run] = (n_clear - split[run]) >> 1


@jitable
def blockings(visit: Visit, prefixes: Ints, n_constant: int) -> Iterator[_LoopPlace]:
    """Each blocking with these prefixes in which exactly `n_constant` factors are constant within blocks.

    `n_constant` is 0 but for split plots. Over all of `prefix_chunks`, no blocking comes twice.
    """
    rows = visit.rows
    last = len(rows) - 1
    for line in range(len(prefixes)):
        for row in range(last):
            rows[row] = prefixes[line, row]
        n_lasts = _list_last_rows(visit, prefixes[line, last], n_constant)
        if n_lasts:
            _span_prefix(rows, visit.half_block)
        for i in range(n_lasts):
            rows[last] = visit.lasts[i]
            yield _LoopPlace(line, i == 0)


@jitable
def _list_last_rows(visit: Visit, pivots: int, n_constant: int) -> int:
    """Fill `visit.lasts` for the prefix in `visit.rows`; return how many there are."""
    runs, rows, lasts = visit.runs, visit.rows, visit.lasts
    missed = all_bits(len(visit.points))  # factors that no row of the prefix sets
    used = 0  # basic factors that some row sets
    for row in range(len(rows) - 1):
        missed &= ~runs[rows[row]]
        used |= rows[row]
    # Unless some factor may stay constant, the last row has to set the other basic factors.
    forced = 0 if n_constant else (len(runs) - 1) & ~used
    free = (len(runs) - 1) & ~pivots & ~forced
    count = choice = 0
    while True:
        last = forced | choice
        lasts[count] = last
        # Having no bit of `pivots`, the row exceeds that word only if its own pivot is the highest.
        count += (popcount(missed & ~runs[as_index(last)]) == n_constant) & (last > pivots)
        choice = (choice - free) & free  # the next subset of the free bits
        if choice == 0:
            return count


@jitable
def count_estimable(visit: Visit) -> int:
    """The number of clear interactions whose two factors have different columns of X.

    Half the runs of the principal block split such a pair, and none splits the others.
    """
    last = visit.rows[len(visit.rows) - 1]
    total = 0
    for run in visit.half_block:
        total += visit.split[as_index(run)] + visit.split[as_index(run ^ last)]
    return total >> lowest(len(visit.half_block))


@jitable
def constant_factors(visit: Visit) -> int:
    """The word of the factors with a zero column of X: the hard-to-change factors of a split plot."""
    constant = all_bits(len(visit.points))
    for row in visit.rows:
        constant &= ~visit.runs[row]
    return constant


@jitable
def count_clear_among(visit: Visit, factors: int) -> int:
    """The number of clear interactions within a word of factors. Split plots add those of `constant_factors`."""
    total = 0
    while factors:
        factor = lowest(factors)
        factors &= factors - 1
        total += popcount(visit.clear[factor] & factors)
    return total


@jitable
def other_groups(visit: Visit, factor: int) -> int:
    """The word of the factors whose column of X differs from this one's."""
    others = 0
    for row in visit.rows:
        high = visit.runs[row]
        # All ones if the factor is high in this row, which turns `high` into the low factors.
        flip = -(high >> factor & 1)
        others |= high ^ flip
    return others & all_bits(len(visit.points))


@jitable
def estimability_graph(visit: Visit, graph: Ints) -> None:
    """Write to `graph`, for each factor, the word of its partners in the interactions that `count_estimable` counts."""
    for factor in range(len(visit.points)):
        graph[factor] = visit.clear[factor] & other_groups(visit, factor)


@jitable
def weigh_block(visit: Visit, histogram: Ints) -> None:
    """Write to `histogram` how many runs of the principal block set 0..n factors high, for `compare_aberration`."""
    block_weights(visit.runs, visit.half_block, visit.rows[len(visit.rows) - 1], histogram)


@lru_cache
def count_subspaces(k: int, q: int) -> int:
    return prod((1 << k - i) - 1 for i in range(q)) // prod((1 << i + 1) - 1 for i in range(q))


@lru_cache
def count_candidates(k: int, q: int) -> int:
    """Number of X^I visited: subspaces with no zero column, by inclusion and exclusion."""
    return sum((-1) ** zeros * comb(k, zeros) * count_subspaces(k - zeros, q) for zeros in range(k - q + 1))


def prefix_chunks(k: int, q: int) -> Iterator[Ints]:
    """Tables of at most CHUNK prefixes: each line is q - 1 rows and then the word of their pivots."""
    if count_subspaces(k - 1, q - 1) <= CHUNK:
        yield _whole_table(k, q)
    else:
        yield from _pieces(k, q)


@lru_cache(maxsize=8)
def all_blockings(k: int, q: int) -> Ints:
    """One line of q runs for each subspace, whatever it confounds. These are the prefixes of twice the runs."""
    return np.ascontiguousarray(np.concatenate(list(_pieces(k + 1, q + 1)))[:, :q])


@lru_cache(maxsize=64)
def _whole_table(k: int, q: int) -> Ints:
    return np.concatenate(list(_pieces(k, q)))


def _pieces(k: int, q: int) -> Iterator[Ints]:
    for pivots in combinations(range(k - 2, -1, -1), q - 1):
        choices = [_rows_with_pivot(pivot, pivots) for pivot in pivots]
        total = prod(map(len, choices))
        for start in range(0, total, CHUNK):
            # Each line's number, written in a mixed radix, picks one choice for every row.
            number = np.arange(start, min(start + CHUNK, total))
            table = np.full((len(number), q), word_of(pivots), np.int64)
            for row, options in enumerate(choices):
                number, digit = np.divmod(number, len(options))
                table[:, row] = options[digit]
            yield table


def _rows_with_pivot(pivot: int, pivots: tuple[int, ...]) -> Ints:
    free_bits = [1 << bit for bit in range(pivot) if bit not in pivots]
    return np.array(span(free_bits), np.int64) | 1 << pivot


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
def _clear_graph(points: Ints, sums: Ints, graph: Ints) -> None:
    """Write to `graph`, for each factor, the word of the partners with which its sum occurs once in `sums`."""
    for i in range(len(points)):
        partners = 0
        for j in range(len(points)):
            partners |= (sums[points[i] ^ points[j]] == 1) << j
        graph[i] = partners


@jitable
def _span_prefix(rows: Ints, half_block: Ints) -> None:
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
