"""The one ranking of tables of one size, for the searches and for the planner that compares what they find.

A table's *precision* is 1 over the mean variance of the terms asked for. Beside the most precise table found:

1. One that estimates the whole model, with two thirds of that precision, comes first. Of those, the highest score.
2. Then one within 3% of that precision. Of those, the most estimable interactions.
3. All others rank by their precision.

So an interaction that nobody asked for may cost a little, and not much:

>>> precise = TableFigures(score=1.0, is_whole=False, variance=1.0)
>>> richer = TableFigures(score=0.9, estimable=(Term.of(0, 1),), is_whole=False, variance=1.02)
>>> dearer = TableFigures(score=0.9, estimable=(Term.of(0, 1),), is_whole=False, variance=1.1)
>>> best_of([precise, richer]) is richer, best_of([precise, dearer]) is precise
(True, True)

Where the other interactions are negligible, every table is whole and its `variance` is left at 0. Then the score
decides, and aliasing settles a tie:

>>> TableFigures(score=0.9, aliasing=1.0).beats(TableFigures(score=0.9 + 1e-12, aliasing=2.0))
True
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cmp_to_key
from math import inf
from typing import Any, TypeVar

from .terms import Term

TIE = 1e-9  # figures as close as this are equal, whatever the rounding

# Shares of the best precision found.
FOR_THE_WHOLE_MODEL = 2 / 3
FOR_MORE_INTERACTIONS = 0.97


@dataclass(frozen=True)
class TableFigures:
    score: float  # by the criterion, of the terms asked for and the estimable others
    shortfall: float = 0.0  # how much of the terms asked for is not estimable, in degrees of freedom
    estimable: tuple[Term, ...] = ()  # of the other interactions
    is_whole: bool = True  # whether that is all of those that are not negligible
    untested: int = 0  # strata left without a degree of freedom for error
    variance: float = 0.0  # summed over the terms asked for, each with the mean of its columns
    aliasing: float = 0.0  # the sum of squares of the alias matrix of the negligible interactions
    overlap: float = 0.0  # the sum of the squared correlations among the other interactions
    repeats: int = 0  # runs that needlessly repeat another in their block
    is_wanted: bool = True  # whether it passes the planner's own test, such as that it is sound

    def key(self, least_variance: float = inf, with_ties: bool = True) -> Any:
        """For sorting and comparing: the less, the better. `least_variance` is that of the most precise table found."""
        order, ties = self._order(least_variance * (1 + TIE))
        return _Key(order + ties if with_ties else order)

    def beats(self, other: "TableFigures | None", with_ties: bool = True) -> bool:
        """If both are precise enough to count."""
        return other is None or self.key(with_ties=with_ties) < other.key(with_ties=with_ties)

    def _order(self, least_variance: float) -> tuple[list[float], list[float]]:
        """The figures as they count, and then those that only settle a tie."""
        if self.shortfall:
            return [4, self.shortfall], []
        if self.is_whole and FOR_THE_WHOLE_MODEL * self.variance <= least_variance:
            spends_too_much = bool(self.estimable) and not self.is_wanted  # on interactions that nobody asked for
            return [1, self.untested, spends_too_much, -self.score], [
                self.variance,
                self.aliasing,
                self.overlap,
                self.repeats,
            ]
        if FOR_MORE_INTERACTIONS * self.variance <= least_variance:
            order: list[float] = [2, not self.is_wanted, -len(self.estimable), self.untested, self.variance]
            return order, [self.overlap, self.repeats]
        return [3, self.variance], []


_Figures = TypeVar("_Figures", bound=TableFigures)


def best_of(tables: Iterable[_Figures], insists: bool = False) -> _Figures | None:
    """The first of equals wins. If it `insists`, only the wanted tables count, unless there are none."""
    listed = list(tables)
    if insists:
        listed = [table for table in listed if table.is_wanted] or listed
    least_variance = min((table.variance for table in listed), default=inf)
    return min(listed, key=lambda table: table.key(least_variance), default=None)


def are_tied(one: float, other: float) -> bool:
    return one == other or abs(one - other) <= TIE * max(1.0, min(abs(one), abs(other)))


def _compare(mine: Sequence[float], theirs: Sequence[float]) -> int:
    for one, other in zip(mine, theirs, strict=True):
        if not are_tied(one, other):
            return -1 if one < other else 1
    return 0


_Key = cmp_to_key(_compare)
