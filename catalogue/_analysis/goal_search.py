"""Search the settings that may be recommended: the levels that were run and, for some factors, all between them.

Combinations of levels are listed, or climbed through if they are too many. Between the levels the search is
differential evolution (Storn and Price 1997): each of a crowd of settings is challenged by the sum of one other
and a part of the difference between two more. Such steps shrink as the crowd gathers, and line up with a ridge or a
limit, so the score needs no slope. The seed is fixed.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, product

import numpy as np

from .._model.factors import Factors
from .._model.request import Exclusion
from .._model.runs import Floats, Marks, Runs

Score = Callable[[Floats], Floats]  # of rows of coded settings; more is better

_MOST_LISTED = 1 << 15  # combinations; with more, the search climbs from the best run
_SCATTERED = 2_000  # settings, of which the best start the crowds
_MOST_CROWDS, _CROWD = 6, 48
_MOST_ROUNDS, _GATHERED, _TIED = 300, 1e-5, 1e-13
_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class Region:
    """Where some numeric factors may lie: in their ranges, and no farther from the centre than the farthest run.

    That is the whole box if a corner was run. For a composite or a Box-Behnken design it is about a ball.
    """

    factors: list[int]
    low: Floats  # an entry for each of them, coded
    high: Floats
    is_quadratic: Marks  # only these count in a distance
    radius: float

    @classmethod
    def of(cls, runs: Runs, factors: list[int]) -> "Region":
        settings = runs.corners.intended()[:, factors].astype(np.float64)
        is_quadratic = np.isin(factors, runs.quadratic)
        radius = float(np.linalg.norm(settings[:, is_quadratic], axis=1).max())
        return cls(factors, settings.min(axis=0), settings.max(axis=0), is_quadratic, radius)

    def pulled_in(self, points: Floats) -> Floats:
        """Points that lie outside come to the edge."""
        points = points.clip(self.low, self.high)
        distances = np.linalg.norm(points[..., self.is_quadratic], axis=-1, keepdims=True)
        is_far = (distances > self.radius + _ROUNDING) & self.is_quadratic
        return np.where(is_far, points * self.radius / distances.clip(_ROUNDING), points)

    def distances(self, rows: Floats) -> Floats:
        """Of rows of settings from the centre."""
        return np.linalg.norm(rows[:, self.factors][:, self.is_quadratic], axis=1)

    def depth(self, rows: Floats) -> Floats:
        """How far inside the edge the quadratic factors of each row lie. Below 0 outside."""
        points = rows[:, self.factors]
        in_box = np.minimum(points - self.low, self.high - points)[:, self.is_quadratic].min(axis=1, initial=math.inf)
        return np.minimum(in_box, self.radius - self.distances(rows))


def is_near_excluded(rows: Floats, excluded: Sequence[Exclusion], factors: Factors) -> Marks:
    """Marks the settings that are less than one step of levels, summed over its factors, from an exclusion.

    At the levels, that is the exclusion itself. Between them it cuts a corner off, from neighbour to neighbour.
    """
    marks = np.zeros(len(rows), bool)
    for exclusion in excluded:
        steps = sum(np.abs(rows[:, factor] - code) / _step(factors, factor, code) for factor, code in exclusion)
        marks |= steps < 1 - _ROUNDING
    return marks


def _step(factors: Factors, factor: int, code: float) -> float:
    return min(abs(code - other) for other in factors.settings(factor) if other != code)


class SettingsSearch:
    """Factors that do not matter stay at their first level, or at the centre if they are quadratic."""

    def __init__(
        self, factors: Factors, runs: Runs, matter: set[int], excluded: Sequence[Exclusion], movable: list[int]
    ) -> None:
        self.factors, self.excluded, self.region = factors, excluded, Region.of(runs, movable)
        self.varied = sorted(matter.union(factor for exclusion in excluded for factor, _ in exclusion))
        self.is_whole = math.prod(len(self._codes(factor)) for factor in self.varied) <= _MOST_LISTED
        first = np.array([self._codes(factor)[0] for factor in range(len(factors.names))], np.float64)
        codes = list(product(*map(self._codes, self.varied))) if self.is_whole else runs.intended()[:, self.varied]
        rows = np.tile(first, (len(codes), 1))
        rows[:, self.varied] = codes
        self.rows = self.allowed(self._pulled_in(rows))
        if not len(self.rows):
            raise ValueError("Every combination of the factors is excluded, so none can be best. Exclude less.")

    def allowed(self, rows: Floats) -> Floats:
        return rows[~is_near_excluded(rows, self.excluded, self.factors)]

    def best(self, score: Score) -> Floats:
        row = self.rows[score(self.rows).argmax()]
        while not self.is_whole:
            near = self.allowed(self._pulled_in(np.array([row, *self._neighbours(row)])))
            if (place := score(near).argmax()) == 0:
                break
            row = near[place]
        if not self.region.factors:
            return row
        rows = np.array([row, self._evolved(score, self._crowds(score, row))])
        return rows[score(rows).argmax()]

    def _codes(self, factor: int) -> Sequence[int]:
        return (0, -1, 1) if factor in self.factors.quadratic else self.factors.codes(factor)

    def _neighbours(self, row: Floats) -> list[Floats]:
        """With one or two factors changed."""
        found = []
        for pair in combinations(self.varied, 2):
            for codes in product(*map(self._codes, pair)):
                found.append(row.copy())
                found[-1][list(pair)] = codes
        return found

    def _pulled_in(self, rows: Floats) -> Floats:
        rows[..., self.region.factors] = self.region.pulled_in(rows[..., self.region.factors])
        return rows

    @cached_property
    def _scattered(self) -> Floats:
        random, region = np.random.default_rng(0), self.region
        rows = self.rows[random.integers(len(self.rows), size=_SCATTERED)]
        rows[:, region.factors] = random.uniform(region.low, region.high, (_SCATTERED, len(region.factors)))
        return self.allowed(self._pulled_in(rows))

    def _crowds(self, score: Score, best_listed: Floats) -> Floats:
        """[crowd, member, factor]. Each of the most promising combinations of the other factors gets a crowd."""
        rows = np.vstack([best_listed, self._scattered])
        rows = rows[np.argsort(-score(rows), kind="stable")]
        at_levels = np.delete(rows, self.region.factors, axis=1)
        _, firsts, kinds = np.unique(at_levels, axis=0, return_index=True, return_inverse=True)
        crowds = []
        for first in np.sort(firsts)[:_MOST_CROWDS]:
            own = rows[kinds.ravel() == kinds.ravel()[first]]
            crowd = np.tile(rows[first], (_CROWD, 1))
            crowd[:, self.region.factors] = np.vstack([own, rows])[:_CROWD, self.region.factors]
            crowds.append(crowd)
        return np.array(crowds)

    def _evolved(self, score: Score, crowds: Floats) -> Floats:
        def scores(crowds: Floats) -> Floats:
            rows = crowds.reshape(-1, crowds.shape[-1])
            is_barred = is_near_excluded(rows, self.excluded, self.factors)
            return np.where(is_barred, -np.inf, score(rows)).reshape(crowds.shape[:2])

        random, merits = np.random.default_rng(0), scores(crowds)
        for _ in range(_MOST_ROUNDS):
            # Each step starts from a member of the better half.
            ranks = random.integers(_CROWD // 2, size=_CROWD)
            starts = np.take_along_axis(crowds, np.argsort(-merits, kind="stable")[:, ranks, None], axis=1)
            differences = crowds[:, random.permutation(_CROWD)] - crowds[:, random.permutation(_CROWD)]
            challengers = self._pulled_in(starts + random.uniform(0.4, 1, (_CROWD, 1)) * differences)
            found = scores(challengers)
            wins = found > merits
            crowds[wins], merits[wins] = challengers[wins], found[wins]
            are_tied = merits.min(axis=1) >= merits.max(axis=1) - _TIED * np.abs(merits).min(axis=1)
            if (are_tied | (np.ptp(crowds, axis=1).max(axis=1) < _GATHERED)).all():
                break
        return crowds.reshape(-1, crowds.shape[-1])[merits.argmax()]
