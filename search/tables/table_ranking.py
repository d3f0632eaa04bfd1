"""The one ranking of tables of one size, for the searches and for the planner that compares what they find.

`TableFigures` are all that the ranking reads, and `_order` lists them as they count. So one more estimable
interaction outweighs any score, and aliasing only settles a tie:

>>> richer = TableFigures(score=0.7, estimable=(Term.of(0, 1),))
>>> richer.beats(TableFigures(score=0.9))
True
>>> TableFigures(score=0.9, aliasing=1.0).beats(TableFigures(score=0.9 + 1e-12, aliasing=2.0))
True

Whoever measures a table leaves at 0 the figures that do not count for the request. Where the other interactions
are negligible, those are `estimable` and mostly `variance`. Where they are not, it is `aliasing`.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cmp_to_key
from math import inf
from typing import Any, TypeVar

from .terms import Term

TIE = 1e-9  # figures as close as this are equal, whatever the rounding


@dataclass(frozen=True)
class TableFigures:
    score: float  # by the criterion, of the terms asked for and the estimable others
    shortfall: float = 0.0  # how much of the terms asked for is not estimable, in degrees of freedom
    estimable: tuple[Term, ...] = ()  # of the other interactions
    untested: int = 0  # strata left without a degree of freedom for error
    variance: float = 0.0  # summed over the terms asked for
    aliasing: float = 0.0  # the sum of squares of the alias matrix of the negligible interactions

    def key(self, most_variance: float = inf, with_ties: bool = True) -> Any:
        """For sorting and comparing: the less, the better.

        While the variance is above `most_variance`, it counts before the score. Without `with_ties`, all that
        comes after the score is left out.
        """
        return _Key(self._order(most_variance, with_ties))

    def beats(self, other: "TableFigures | None", with_ties: bool = True) -> bool:
        return other is None or self.key(with_ties=with_ties) < other.key(with_ties=with_ties)

    def _order(self, most_variance: float, with_ties: bool) -> list[float]:
        excess = max(self.variance, most_variance)
        order = [self.shortfall, -len(self.estimable), excess, self.untested, -self.score]
        if with_ties:
            order += [self.variance, self.aliasing]
        return order


_Figures = TypeVar("_Figures", bound=TableFigures)


def variance_limit(tables: Iterable[TableFigures], least_precision: float) -> float:
    """The most variance of a table that has this share of the precision of the most precise of these."""
    least = min((table.variance for table in tables), default=inf)
    return least / least_precision * (1 + TIE) if least_precision else inf


def best_of(tables: Iterable[_Figures], most_variance: float = inf) -> _Figures | None:
    """The best within the limit. The first of equals wins."""
    precise_enough = [table for table in tables if table.variance <= most_variance]
    return min(precise_enough, key=TableFigures.key, default=None)


def are_tied(one: float, other: float) -> bool:
    return one == other or abs(one - other) <= TIE * max(1.0, min(abs(one), abs(other)))


def _compare(mine: Sequence[float], theirs: Sequence[float]) -> int:
    for one, other in zip(mine, theirs, strict=True):
        if not are_tied(one, other):
            return -1 if one < other else 1
    return 0


_Key = cmp_to_key(_compare)
