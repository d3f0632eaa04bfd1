"""Search for a design without a catalogue. It can find designs, but never proves that none exists.

The search is a series of annealing runs, each with a length, temperature and prices drawn by lot.
The first runs start from the designs and fractions that the caller knows. Later ones start from the
best design so far, from a known fraction again, or from a structured start.

Effort is counted in table cells, not seconds, so that results repeat. More effort only lengthens the
same series, so it never gives a worse design.

The structured starts are fractions that local moves would rarely reach. Each kind is a large set of points with
no word of length three, from which a start takes as many as it needs. The vectors of odd weight are the
simplest, since a sum of two of them has even weight:

>>> sorted(next(starting_points(4, 3, Dice())))
[1, 2, 4, 7]

The others have little aberration, no word of length four, or two sides with all pairs between them clear.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from itertools import count, cycle, repeat
from typing import Any, NamedTuple, TypeVar

from ..runtime.jit import Clock
from .algebra import Layout, coordinates, rows_of
from .assignment.requirements import DEFAULT_AIMS, Aims
from .direct_annealing import INTERACTION, Annealer, Result, Schedule
from .direct_moves import Prices

Item = TypeVar("Item")

_CELLS_PER_UNIT = 4_000_000_000  # one unit of effort is about a second
_PATIENCE_AT_CEILING = 0.15  # the share of the effort that is spent once only word counts can improve

Judge = Callable[[Layout], Any]  # a key that is smaller for better designs, or None for one that is not admissible


class Dice:
    """A generator whose sequence does not depend on the version of Python or NumPy."""

    def __init__(self) -> None:
        self._state = 1

    def below(self, limit: int) -> int:
        self._state = (self._state * 6364136223846793005 + 1442695040888963407) % (1 << 64)
        return (self._state >> 24) % limit

    def choice(self, items: Sequence[Item]) -> Item:
        return items[self.below(len(items))]

    def sample(self, items: Sequence[int], size: int) -> list[int]:
        pool = list(items)
        return [pool.pop(self.below(len(pool))) for _ in range(size)]


def starting_points(n: int, k: int, dice: Dice, resolution: int = 4) -> Iterator[list[int]]:
    """An endless supply of point sets, with the points in most clear pairs first.

    They have resolution IV unless `resolution` is 3. For a higher one, they are only a start.
    """
    odd = [vector for vector in range(1 << k) if vector.bit_count() % 2]
    if resolution == 3:
        yield from _with_short_words(n, k, odd, dice)
    splits = [j for j in range(1, k // 2 + 1) if n <= sum(map(len, _two_sides(k, j)))]
    pools = [pool for pool in (_sidon_points(k), _doubled_pentagon(k), odd) if n <= len(pool)]
    for pool, j in zip(cycle(pools), cycle(splits[::-1] or [0])):
        yield dice.sample(pool, n)
        if j:
            few, many = _two_sides(k, j)
            most = min(len(few), n // 2)
            size = max(n - len(many), most - dice.choice([0, 0, dice.below(most)]))
            rest = many[: n - size] if dice.below(2) else dice.sample(many, n - size)
            yield few[:size] + rest


def _with_short_words(n: int, k: int, odd: list[int], dice: Dice) -> Iterator[list[int]]:
    """Any points, and in turn those that need fewest words of length three: as many odd ones as there are."""
    even = [vector for vector in range(1, 1 << k) if vector.bit_count() % 2 == 0]
    n_odd = min(n, len(odd))
    while True:
        yield dice.sample(even, n - n_odd) + dice.sample(odd, n_odd)
        yield dice.sample(range(1, 1 << k), n)


def lifted(layout: Layout, k: int) -> Layout:
    """The design in 2^k runs that folding over one factor at a time makes; it loses no interaction."""
    points, basis = coordinates(layout.points)
    dependent = [factor for factor in range(len(points)) if factor not in basis]
    for bit, factor in zip(range(len(basis), k), dependent, strict=False):
        points[factor] |= 1 << bit
    return Layout(tuple(coordinates(points)[0]), layout.columns)


def _two_sides(k: int, j: int) -> tuple[list[int], list[int]]:
    """Two sets of points between which every pair is clear."""
    if j == 1:
        return [1, 2], [3 | rest << 2 for rest in range(1, 1 << k - 2)]
    return [x | 1 << j for x in range(2, 1 << j)], [1 | y << j for y in range(2, 1 << k - j)]


def _doubled_pentagon(k: int) -> list[int]:
    """The 16-run fraction of five factors, doubled. Its subsets have little aberration."""
    return [point | rest << 4 for rest in range(1 << k - 4) for point in (1, 2, 4, 8, 15)] if k >= 4 else []


@lru_cache
def _sidon_points(k: int) -> list[int]:
    """A large resolution V fraction: a set with distinct pair sums, shifted to contain zero."""
    half = (k + 1) // 2
    sidon = _unit_circle(half) + ([0] if half % 2 == 0 else [])
    if k % 2:
        # The set has one dimension too many, so keep its largest part that is constant in some run.
        sections = (
            [v for v in sidon if (v & run).bit_count() % 2 == side] for run in range(1, 2 << k) for side in (0, 1)
        )
        sidon = max((section for section in sections if len(section) < len(sidon)), key=len)
    return coordinates([v ^ sidon[0] for v in sidon[1:]])[0]


def _unit_circle(half: int) -> list[int]:
    """The elements of GF(4^half) whose order divides 2^half + 1."""
    size = 1 << 2 * half
    # Try each modulus until x generates the whole field.
    for modulus in count(size + 1, 2):
        powers = [1]
        while (power := min(2 * powers[-1], 2 * powers[-1] ^ modulus)) != 1:
            powers.append(power)
        if len(powers) == size - 1:
            break
    return powers[:: (1 << half) - 1]


class _Start(NamedTuple):
    points: list[int]
    rows: list[int]  # those left out are chosen greedily
    moves_points: bool


def search_directly(
    graph: list[int],
    k: int,
    q: int,
    clock: Clock,
    judge: Judge,
    *,
    aims: Aims = DEFAULT_AIMS,
    seeds: Sequence[Layout] = (),
    fractions: Sequence[Sequence[int]] = (),
    fixed_points: list[int] | None = None,
    ceiling: int,
    effort_to_find: float,
    effort_to_improve: float,
) -> Layout | None:
    """The best design met. It is at least as good as every admissible seed.

    `fractions` are good ones to start from, best first. No design estimates more than `ceiling` interactions.
    """
    dice, annealer = Dice(), Annealer(graph, k, q, aims)
    may_move = not fixed_points
    pending = [_from_seed(seed, may_move) for seed in reversed(seeds)]
    fresh = _fresh_starts(graph, k, aims, fractions, fixed_points, dice)
    best: Result | None = None
    best_key = None
    spent, limit = 0.0, effort_to_find
    while spent < limit or pending:
        if pending:
            start = pending.pop(0)
        elif best and dice.below(2):
            start = _Start(best.points, best.rows, may_move)
        else:
            start = next(fresh)
        sweep_cost, closing_cost = _costs(graph, k, q, aims, start.moves_points)
        sweeps = min(dice.choice([0, 10, 40, 150, 500]), _CELLS_PER_UNIT // 8 // sweep_cost)
        schedule = Schedule(sweeps, _drawn_prices(aims, dice), dice.below(1 << 30), start.moves_points)
        result, finished = annealer.run(start.points, start.rows, schedule, clock)
        spent += (sweeps * sweep_cost + closing_cost) / _CELLS_PER_UNIT
        # The exact key is dear, so the leading figures go first.
        key = judge(result.layout) if result and (best is None or result.figures <= best.figures) else None
        if result and key is not None and (best is None or key < best_key):
            if best is None:
                limit = spent + effort_to_improve
            if result.figures[:3] == (0, 0, -ceiling) and ceiling > 0 and not aims.aberration:
                limit = min(limit, spent + _PATIENCE_AT_CEILING * effort_to_improve)
            best, best_key = result, key
        if not finished:
            break
    return best.layout if best else None


def _from_seed(seed: Layout, may_move: bool) -> _Start:
    if may_move:
        seed = seed._replace(points=tuple(coordinates(seed.points)[0]))
    return _Start(list(seed.points), rows_of(seed), may_move)


def _fresh_starts(
    graph: list[int],
    k: int,
    aims: Aims,
    fractions: Sequence[Sequence[int]],
    fixed_points: list[int] | None,
    dice: Dice,
) -> Iterator[_Start]:
    """An endless supply. Known fractions take turns with structured ones."""
    if fixed_points:
        yield from repeat(_Start(fixed_points, [], False))
    structured = _placed(graph, starting_points(len(graph), k, dice, aims.resolution))
    # Noise would undo a good fraction at once, so at first only its blocking and its factors change.
    known = (_Start(list(points), [], False) for points in cycle(fractions))
    for points in structured:
        if fractions:
            yield next(known)
            yield next(known)
            yield _Start(list(dice.choice(fractions)), [], bool(dice.below(2)))
        yield _Start(points, [], True)


def _placed(graph: list[int], starts: Iterator[list[int]]) -> Iterator[list[int]]:
    """Give the first points of each start to the factors with most partners."""
    order = sorted(range(len(graph)), key=lambda factor: -graph[factor].bit_count())
    for points in starts:
        yield [point for _, point in sorted(zip(order, points, strict=True))]


def _drawn_prices(aims: Aims, dice: Dice) -> Prices:
    """No one setting suits every request, so each run draws its own."""
    temperature = dice.choice([20, 60, 120, 200, 320, 500])
    required = INTERACTION * dice.choice([3, 8, 30])
    word_4 = dice.choice([1, 1, 8, 40])
    interaction, blocked = INTERACTION, 0
    if aims.aberration:
        interaction, word_4, blocked = 0, INTERACTION // dice.choice([1, 3, 10]), dice.choice([8, 30, 100])
    bias = required if aims.clear else required // dice.choice([3, 8])
    word_3 = INTERACTION * dice.choice([2, 6, 20]) if aims.resolution == 3 else 0
    return Prices(interaction, required, bias, word_3, word_4, blocked, temperature)


def _costs(graph: list[int], k: int, q: int, aims: Aims, moves_points: bool) -> tuple[int, int]:
    """The cells of work in one sweep, and in the rest of a run."""
    n = len(graph)
    n_moved = n if moves_points else 0
    n_ends = sum(partners.bit_count() for partners in graph)
    per_vector = n_moved * (n + 12) + 2 * q * (k + q)
    if aims.resolution > 4:
        per_vector += n_moved * n
    sweep = (per_vector << k) + 4 * n**3 + 24 * n * n_ends + 3000
    # The closing sweeps break ties, which takes several transforms per move.
    closing = 12 * sweep + (60 * (k + 4) * (n_moved + q) << k) + 500_000
    return sweep, closing
