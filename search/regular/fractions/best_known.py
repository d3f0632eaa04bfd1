"""The best fractions that we can find in one run size, for every number of factors to 64.

Good fractions fall into families, and one beam soon fills with a single family even where another
wins a few factors later. So each kind of seed first gets a narrow beam of its own, a *lineage*. The
lineages then meet in a wide beam for least aberration, whose results seed a beam for most clear
interactions. That one gets stuck more easily, so the direct search anneals its leaders in between.
A shortlist of each size is kept. Nothing here is a proof.

In 32 runs, the shortlist of 9 factors starts with least aberration, and also holds the fraction of
resolution IV that has the most clear interactions, 15:

>>> shortlist = search(5)[9]
>>> lists.word_counts_of(shortlist, 5)[:2, 3:6].tolist(), lists.clear_counts_of(shortlist, 5)[:2].tolist()
([[0, 6, 8], [0, 7, 7]], [8, 15])
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ...runtime.bits import Ints, Points
from ...runtime.jit import Clock
from ..algebra import Layout, basis_first, is_resolution_iv, ranking_key
from ..direct_search import search_directly
from . import lists
from .beam import (
    ORDERS,
    Beam,
    Map,
    Seeds,
    crowded_fractions,
    doubled,
    folded,
    symmetric_resolution_iv,
    symmetric_resolution_v,
    symmetric_resolution_vi,
    two_group_fractions,
)
from .lists import full_factorial
from .neighbours import ADD, LEAST_ABERRATION, MOST_CLEAR, FractionOrder

MOST_FACTORS = 64
FEW_FACTORS = 16

# To 128 runs, the limit of 64 factors is at or past the end of resolution IV, so resolution III matters.
# There are also few enough fractions that the search needs no symmetry.
_LAST_SMALL_DIMENSION = 7
_RESOLUTION_III_TRADES = (FractionOrder(0, 1), FractionOrder(4, 1), FractionOrder(16, 1))

_WIDTHS = {7: 300, 8: 3000, 9: 3000, 10: 3000, 11: 2000, 12: 1500}
_SMALLEST_WIDTH, _LINEAGE_WIDTH, _HALF_SIZE_WIDTH = 40, 24, 100
_FEW_FACTORS_WIDTH = 200
_ROUNDS = 5  # of a sweep down and a sweep up; later ones find little, and cost little
_SEEDS_PER_SIZE = 8
_ANNEALING_EFFORTS = (0.5, 1.5)  # for each size, in two rounds
_FINALISTS = 40  # of each beam and size, to be ranked by their whole word-length pattern
_SHORTLIST_PART = 10


def search(k: int, spread: Map = map) -> dict[int, Points]:
    """The shortlist for each number of factors past k. The result does not depend on `spread`."""
    width = _WIDTHS.get(k, _SMALLEST_WIDTH)
    by_aberration = Beam(k, _top_level(k), LEAST_ABERRATION, width, spread)
    by_aberration.offer(full_factorial(k).tolist())
    by_aberration.sweep(ADD)
    for lineage in spread(partial(_grow_lineage, k), _seed_makers(k)):
        by_aberration.absorb(lineage)
    by_aberration.settle(_ROUNDS)
    beams = [by_aberration]
    for criterion in (MOST_CLEAR, *(_RESOLUTION_III_TRADES if k <= _LAST_SMALL_DIMENSION else ())):
        beam = Beam(k, _top_level(k), criterion, max(width // 8, _LINEAGE_WIDTH), spread)
        beam.offer(by_aberration.leaders(_SEEDS_PER_SIZE) + two_group_fractions(k, _top_level(k)))
        beam.settle(_ROUNDS)
        if k > _LAST_SMALL_DIMENSION:
            _anneal_leaders(beam)
        beams.append(beam)
    sizes = range(k + 1, min(MOST_FACTORS, (1 << k) - 1) + 1)
    return {n: _shortlist(np.concatenate([beam.best(n, _FINALISTS) for beam in beams]), k) for n in sizes}


def search_few_factors(k: int) -> dict[int, Points]:
    """The shortlists to 16 factors, for 1,024 runs or more. All have resolution V, and a narrow beam finds them."""
    beam = Beam(k, FEW_FACTORS + 2, LEAST_ABERRATION, _FEW_FACTORS_WIDTH)
    beam.offer(full_factorial(k).tolist())
    beam.settle(2)
    return {n: _shortlist(beam.best(n, _FINALISTS), k) for n in range(k + 1, FEW_FACTORS + 1)}


def _top_level(k: int) -> int:
    """Beams run past 64 factors, since dropping points from a larger fraction is often best."""
    return 80 if k == 8 else min(72, (1 << k) - 1)  # 256 runs have a doubled fraction of 80 factors


def _seed_makers(k: int) -> list[Callable[[], Seeds]]:
    """One per lineage."""
    makers: list[Callable[[], Seeds]] = [partial(list, [points]) for points in crowded_fractions(k)]
    if k >= _LAST_SMALL_DIMENSION:
        makers.append(partial(_doubled_from_half_size, k))
    if k > _LAST_SMALL_DIMENSION:
        makers.append(partial(_folded_from_half_size, k))
        for order in ORDERS:
            makers.append(partial(symmetric_resolution_iv, k, order, _top_level(k)))
            makers.append(partial(symmetric_resolution_v, k, order))
            makers.append(partial(symmetric_resolution_vi, k, order))
    return makers


def _grow_lineage(k: int, make_seeds: Callable[[], Seeds]) -> Beam:
    beam = Beam(k, _top_level(k), LEAST_ABERRATION, _LINEAGE_WIDTH)
    beam.offer(make_seeds())
    beam.settle(2)
    return beam


def _anneal_leaders(beam: Beam) -> None:
    """Improve a beam for most clear interactions, at the sizes where some are aliased."""
    for effort in _ANNEALING_EFFORTS:
        leaders = [beam.best(n, 1) for n in range(beam.k + 1, MOST_FACTORS + 1)]
        aliased = [best[0].tolist() for best in leaders if lists.word_counts_of(best, beam.k)[0, 4]]
        beam.offer(beam.spread(partial(_annealed, beam.k, effort), aliased))
        beam.settle(_ROUNDS)


def _annealed(k: int, effort: float, points: list[int]) -> list[int]:
    def judge(layout: Layout) -> Any:
        return ranking_key(layout) if is_resolution_iv(layout.points) else None

    n, start = len(points), tuple(basis_first(points)[0])
    anneal = partial(search_directly, [0] * n, k, k, Clock(math.inf), judge, seeds=[Layout(start, start)])
    best = anneal(ceiling=math.comb(n, 2), effort_to_find=effort, effort_to_improve=effort)
    return list(best.points) if best else points


def _doubled_from_half_size(k: int) -> Seeds:
    return [doubled(points, k) for points in _half_size_leaders(k)]


def _folded_from_half_size(k: int) -> Seeds:
    return [folded([0, *points], k) for points in _half_size_leaders(k)]


def _half_size_leaders(k: int) -> Seeds:
    """Good fractions of half the runs, from a short search."""
    beam = Beam(k - 1, min(_top_level(k), 1 << k - 2), LEAST_ABERRATION, _HALF_SIZE_WIDTH)
    beam.offer(full_factorial(k - 1).tolist() + crowded_fractions(k - 1))
    beam.settle(3)
    return beam.leaders(_SEEDS_PER_SIZE)


def _shortlist(finalists: Ints, k: int) -> Points:
    """The least aberration, the most clear interactions, and the trades between them; in order of aberration."""
    word_counts = lists.word_counts_of(finalists, k)
    n_clear = lists.clear_counts_of(finalists, k)
    order = lists.aberration_order(word_counts, n_clear)
    order = order[~lists.ties(np.column_stack([word_counts, n_clear])[order])]
    words_3, n_clear = word_counts[order, 3], n_clear[order]

    places = np.arange(len(order))
    fewest_words_3 = places[words_3 == words_3[0]]
    most_clear = fewest_words_3[np.argsort(-n_clear[fewest_words_3], kind="stable")]
    # A trade has more clear interactions than every fraction with less aberration.
    trades = places[1:][n_clear[1:] > np.maximum.accumulate(n_clear)[:-1]]
    parts = [
        fewest_words_3[:_SHORTLIST_PART],
        most_clear[:_SHORTLIST_PART],
        _thinned(trades[words_3[trades] == words_3[0]]),
        _thinned(trades[words_3[trades] > words_3[0]]),
    ]
    kept = order[np.unique(np.concatenate(parts))]
    return np.array([basis_first(points)[0] for points in finalists[kept].tolist()], np.uint16)


def _thinned(places: Ints) -> Ints:
    """An even spread that includes both ends."""
    if len(places) <= _SHORTLIST_PART:
        return places
    return places[np.arange(_SHORTLIST_PART) * (len(places) - 1) // (_SHORTLIST_PART - 1)]
