"""What no table can do, when its terms must be estimable beside the other two-factor interactions.

Margolin's argument. Take a factor f of s levels. Suppose that on the runs at one level of f, some sum of a constant
and the other factors' main effects is zero. Multiply it by the indicator of that level: a sum of main effects and
interactions with f is then zero on every run, and some main effect in it is not estimable. So the mean, all main
effects and all interactions with f are independent columns, s (1 + the others' degrees of freedom) in all: 2 n for
n two-level factors, as Webb found too. Every further estimable term is independent of them, and needs runs of its own.
"""

from collections.abc import Sequence
from dataclasses import replace
from enum import Enum
from math import prod
from typing import NamedTuple

import numpy as np

from ..constructions.bounds import allowed_points, block_rank
from ..judge import Judge
from ..problem import TableProblem
from ..terms import Term, count_columns
from ..unit_cells import blockings_of

_MOST_LISTED = 512


class Reason(Enum):
    DEGREES_OF_FREEDOM = "the terms and the blocks each need a run for every degree of freedom"
    INTERACTIONS_OF_A_FACTOR = "at each level of one factor, the runs must estimate all other main effects"
    MIRROR_IMAGES = "with two runs a factor, a table is pairs of mirror images, and a block cannot split a pair"


class Need(NamedTuple):
    runs: int
    reason: Reason
    factor: int | None = None  # the one whose interactions force it
    units: int | None = None  # if given, `runs` counts these of the problem's units, for the factors that they hold


def fewest_runs_for_clear(
    levels: Sequence[int], terms: Sequence[Term], others: Sequence[Term], n_blocks: int = 1
) -> Need:
    """No table of fewer runs estimates the terms beside the others. One of so many need not exist.

    For crossed blocks, `n_blocks` is their degrees of freedom plus one.
    """
    n_asked = count_columns(levels, terms)
    needs = [Need(n_blocks + n_asked, Reason.DEGREES_OF_FREEDOM)]
    further: dict[int, list[Term]] = {term.factor: [] for term in sorted(terms) if term.is_main}
    for term in set(others).difference(terms):
        if term.is_pair and further.keys() >= set(term):
            for factor in term:
                further[factor].append(term)
    for factor, crossed in further.items():
        needs.append(Need(1 + n_asked + count_columns(levels, crossed), Reason.INTERACTIONS_OF_A_FACTOR, factor))
    return max(needs, key=lambda need: need.runs)


def unmet_need(problem: TableProblem) -> Need | None:
    """Why the problem's runs and blocks are too few for any table, if that can be proven."""
    need = fewest_runs_for_clear(problem.levels, problem.terms, problem.others, block_rank(problem))
    if need.runs > problem.runs:
        return need
    for number, units in enumerate(problem.units):
        # The runs of one unit are all the same run, as far as its held factors go.
        terms, others = ([t for t in part if t.is_within(units.held)] for part in (problem.terms, problem.others))
        need = fewest_runs_for_clear(problem.levels, terms, others)
        if need.runs > units.n_units and not problem.n_done:
            return need._replace(units=number)
    sizes = [np.bincount(labels) for labels in blockings_of(problem)[1:]]
    if must_be_fold_over(problem) and any((counts % 2).any() for counts in sizes):
        return Need(problem.runs + 1, Reason.MIRROR_IMAGES)
    return None


def must_be_fold_over(problem: TableProblem) -> bool:
    """Whether n two-level factors have 2 n runs. Then any table that serves is n pairs of mirror images.

    Let O be the span of the main effects, and E that of the mean and the two-factor interactions. They meet only in
    zero, O has n dimensions, and E holds f O for each factor f. So E = f O, and f g E = E for all f and g: E is closed
    under products, and is the functions that are constant on each of n classes of runs, the runs that are equal or
    mirror images. A class with no mirror image would lie in both O and E. So each class is one pair. The blocks must
    not reach into O either, and so lie in E: they are made of whole pairs.
    """
    count = len(problem.levels)
    n_main = sum(term.is_main for term in problem.terms)
    n_pairs = len({frozenset(term) for term in problem.terms + problem.others if term.is_pair})
    is_complete = n_main == count and n_pairs == count * (count - 1) // 2
    return set(problem.levels) == {2} and problem.runs == 2 * count and is_complete


def most_estimable(problem: TableProblem) -> int:
    """An upper bound on how many of the other interactions are estimable in a table that serves.

    They need degrees of freedom of their own. Beyond Margolin's count for a factor f, there are only so many spare
    runs for those without f. Summed over all f, that counts each interaction n - 2 times.
    """
    widths = sorted(term.df(problem.levels) for term in problem.others)
    asked = count_columns(problem.levels, problem.terms)
    room = problem.runs - block_rank(problem) - asked
    count = len(problem.levels)
    if count > 2 and sum(term.is_main for term in problem.terms) == count and all(t.is_pair for t in problem.others):
        with_factor = [[term for term in problem.others if factor in term] for factor in range(count)]
        spare = [problem.runs - 1 - asked - count_columns(problem.levels, terms) for terms in with_factor]
        room = min(room, sum(spare) // (count - 2))
    return int((np.cumsum(widths) <= room).sum())


def barred_by_exclusions(problem: TableProblem) -> list[Term]:
    """Terms and others that all the allowed runs together cannot estimate beside the rest, and so no table can.

    Only the factors that the exclusions name are looked at, and none if they have too many combinations to list.
    """
    factors = sorted({factor for combination in problem.excluded for factor, _ in combination})
    if not factors or prod(problem.levels[factor] for factor in factors) > _MOST_LISTED:
        return []
    inside = tuple(term for term in problem.terms + problem.others if term.is_within(factors))
    points = allowed_points(problem, factors)
    if len(points) < 2:
        return list(inside)
    listed = replace(problem, runs=len(points), terms=(), others=inside, units=(), done=None)
    estimable = Judge(listed, clear=True).beside_others(points).estimable
    return [term for term in inside if term not in estimable]
