"""What the means at several levels show: groups that cannot be told apart, and the course of a numeric factor."""

import math
from enum import Enum, auto
from itertools import combinations
from string import ascii_letters
from typing import NamedTuple

import numpy as np

from .._model.runs import Floats
from ..search.tables.terms import Term
from .coefficients import amounts
from .distributions import critical_t
from .prediction import TukeyComparisons, adjusted_means
from .result_rows import terms_of
from .results import Results

Pairs = set[frozenset[int]]

_MOST_CELLS = 36


def _pairs(found: TukeyComparisons, are_taken: np.ndarray) -> Pairs:
    return {frozenset(pair) for pair, is_taken in zip(found.pairs, are_taken, strict=True) if is_taken}


def tabled_means(results: Results) -> list[Term]:
    """The main effects and the active pairs that have a factor of more than two levels, if their cells are few."""
    fitted = results._fitted
    terms = [term for term in fitted.model.terms if term.is_main or (term.is_pair and term in results._chosen.active)]
    terms = [term for term in terms if set(term.factors).isdisjoint(fitted.runs.quadratic)]
    counts = {term: [fitted.runs.n_levels[factor] for factor in term.factors] for term in terms}
    return [term for term, own in counts.items() if max(own) > 2 and (term.is_main or math.prod(own) <= _MOST_CELLS)]


def differing(found: TukeyComparisons, alpha: float) -> Pairs:
    """By Tukey's test."""
    return _pairs(found, found.p < alpha)


def letter_groups(means: Floats, found: TukeyComparisons, alpha: float) -> list[str]:
    """Two means share a letter unless they differ (Piepho 2004). The highest has an a, and one without a test none."""
    tested = [pair for pair, p in zip(found.pairs, found.p, strict=True) if not math.isnan(p)]
    groups = {frozenset(level for pair in tested for level in pair)}
    for pair in differing(found, alpha):
        whole = {group for group in groups if not pair <= group}
        parts = {group - {level} for group in groups - whole for level in pair}
        groups = whole | {part for part in parts if not any(part < other for other in whole | parts)}
    rank = np.argsort(np.argsort(-means, kind="stable"))
    ordered = sorted(groups, key=lambda group: sorted(rank[level] for level in group))
    letters = (
        ascii_letters if len(ordered) <= len(ascii_letters) else [f"{place + 1} " for place in range(len(ordered))]
    )
    return [
        "".join(letters[place] for place, group in enumerate(ordered) if level in group).strip()
        for level in range(len(means))
    ]


class Course(Enum):
    STRAIGHT = auto()
    SLOWING = auto()
    STEEPENING = auto()
    UNEVEN = auto()
    PARTLY_LEVEL = auto()
    TURNING = auto()


class Trend(NamedTuple):
    course: Course
    rises: bool  # at first, if it turns
    levels: list[int]  # from the least amount to the greatest
    start: int = 0  # the place among those up to which it is level
    end: int = -1  # and that from which it is level, or at which it turns
    turn: float = math.nan  # the amount at which it turns
    turn_error: float = math.nan


def trend(results: Results, factor: int, found: TukeyComparisons) -> Trend | None:
    """In the original units. None for labels, and for means that go up and down or show no direction."""
    fitted, alpha, term = results._fitted, results.alpha, Term.of(factor)
    numbers = amounts(fitted.factors, factor)
    means = adjusted_means(fitted, term, alpha).mean
    if numbers is None or np.isnan([*means, *found.p]).any():
        return None
    levels = np.argsort(numbers).tolist()
    turned = -1 if results.transform == "inverse" else 1
    at, heights = numbers[levels], turned * means[levels]
    last = len(levels) - 1

    def by_place(pairs: Pairs) -> Pairs:
        return {frozenset(map(levels.index, pair)) for pair in pairs}

    # A single test shows that the means move. Only Tukey's can deny that they keep their direction.
    apart = by_place(_pairs(found, np.abs(found.t) > critical_t(found.df, alpha)))
    clearly_apart = by_place(differing(found, alpha))

    def keeps_to(sign: int, first: int, final: int) -> bool:
        pairs = combinations(range(first, final + 1), 2)
        return not any(sign * (heights[b] - heights[a]) < 0 and {a, b} in clearly_apart for a, b in pairs)

    def is_level(first: int, final: int) -> bool:
        slope, mean_slope = (abs(heights[b] - heights[a]) / (at[b] - at[a]) for a, b in ((first, final), (0, last)))
        moves = any(first <= min(pair) and max(pair) <= final for pair in apart)
        return bool(slope < mean_slope / (4 if moves else 2))

    linear, quadratic, *higher = terms_of(results._effects)[term]
    is_wavy = any(row.p < alpha / 5 for row in higher)
    for sign in (1, -1):
        top = int(np.argmax(sign * heights))
        if {0, top} in apart and {top, last} in apart:
            if not (keeps_to(sign, 0, top) and keeps_to(-sign, top, last)):
                return None
            near = slice(top - 1, top + 2) if is_wavy else slice(None)
            turn = _turn(at[near], heights[near], float(found.std_error.mean()) / math.sqrt(2))
            return Trend(Course.TURNING, sign > 0, levels, 0, top, *turn)

    sign = 1 if turned * linear.effect > 0 else -1
    if not linear.p < alpha or not keeps_to(sign, 0, last):
        return None
    if not (quadratic.p < alpha or is_wavy):
        return Trend(Course.STRAIGHT, sign > 0, levels)
    end = next((place for place in range(1, last) if is_level(place, last)), last)
    start = next((place for place in range(end - 1, 0, -1) if is_level(0, place)), 0)
    if start > 0 or end < last:
        return Trend(Course.PARTLY_LEVEL, sign > 0, levels, start, end)
    if is_wavy or results._undo:  # a bend on another scale may be none in the original units
        return Trend(Course.UNEVEN, sign > 0, levels)
    return Trend(Course.STEEPENING if sign * quadratic.effect > 0 else Course.SLOWING, sign > 0, levels)


def _turn(at: Floats, heights: Floats, error: float) -> tuple[float, float]:
    """The vertex of the parabola through the means, and roughly its standard error if each of them has this one."""
    middle, reach = (at[0] + at[-1]) / 2, (at[-1] - at[0]) / 2
    weights = np.linalg.pinv(np.vander((at - middle) / reach, 3))
    bend, slope, _ = weights @ heights
    if abs(slope) >= 2 * abs(bend):
        return math.nan, math.nan
    vertex = -slope / bend / 2
    moves = (weights[1] + 2 * vertex * weights[0]) / bend / 2
    return float(middle + reach * vertex), float(reach * error * np.linalg.norm(moves))
