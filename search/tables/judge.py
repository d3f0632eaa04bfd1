"""Check tables against a problem's rules, measure them exactly, and keep the best.

The searches only propose tables. What counts are the figures taken here, in the order of `table_ranking`.
`Judge` measures a table whose whole model is estimable. `Standings` measures one whose model does not fit as
a whole, by what is estimable of it, and has a judge for the rules and the score.

A stratum of random units is *untested* if a table leaves it without a degree of freedom for error.
Only the *guarded* strata count, which have room for one. The stratum of the runs themselves needs no guard:
if it is larger than its terms, any table leaves it error.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress
from typing import NamedTuple

import numpy as np

from ..runtime.bits import Ints
from .block_removal import Stratum, indicators
from .constructions.starts import count_excluded
from .model_matrix import Floats, columns_of, model_matrix
from .problem import TableProblem, weights
from .table_ranking import TIE, TableFigures, are_tied, best_of, variance_limit
from .terms import count_columns
from .unit_cells import is_constant_within, leaders


@dataclass(frozen=True, kw_only=True)
class JudgedTable(TableFigures):
    table: Ints


class Judge:
    """Keeps the best of the tables that it is shown. The first of equals wins."""

    def __init__(self, problem: TableProblem) -> None:
        self.problem = problem
        self.weights = weights(problem)
        self.leader = leaders(problem)
        self.guarded = guarded_strata(problem)
        self.best: JudgedTable | None = None
        self.highest_score = 0.0  # of all tables, untested or not

    @property
    def has_ties(self) -> bool:
        """Whether another table of the same score might beat the best."""
        if self.best is None:
            return False
        return not are_tied(self.best.aliasing, 0) or (self.best.variance > 0 and not are_tied(self.best.score, 1))

    def meets(self, bound: float) -> bool:
        return self.best is not None and not self.best.untested and are_tied(self.best.score, bound)

    def allows(self, table: Ints) -> bool:
        """Whether the table keeps all the rules."""
        problem = self.problem
        if table.shape != self.leader.shape or table.min() < 0 or (table[problem.n_done :] >= problem.levels).any():
            return False
        if problem.done is not None and (table[: problem.n_done] != problem.done).any():
            return False
        return bool(self.keep_rules(table[None])[0])

    def keep_rules(self, tables: Ints) -> np.ndarray:
        """For a stack of tables that begin with the runs already done: which keep the other rules."""
        problem, new = self.problem, tables[:, self.problem.n_done :]
        kept = ~count_excluded(problem, new).any(axis=1)
        if problem.random_units:
            followed = tables[:, self.leader[problem.n_done :], np.arange(len(problem.levels))]
            kept &= (new == followed).all(axis=(1, 2))
        if problem.balanced:
            for factor, count in enumerate(problem.levels):
                uses = (tables[:, :, factor, None] == np.arange(count)).sum(axis=1)
                kept &= (uses * count == problem.runs).all(axis=1)
        return np.asarray(kept)

    def score(self, information: Floats) -> float:
        return self.problem.criterion.score(information / self.problem.runs)

    def consider(self, table: Ints) -> JudgedTable | None:
        """Measure a table, and keep it if it is best. None if it breaks a rule, or scores too little to matter."""
        if not self.allows(table):
            return None
        problem = self.problem
        model = model_matrix(problem.levels, problem.model_terms, table)
        weighted = self.weights @ model
        information = model.T @ weighted
        score = self.score(information)
        self.highest_score = max(self.highest_score, score)
        if score == 0 or (self.best and not self.best.untested and score < self.best.score - TIE):
            return None
        untested = sum(stratum.error_df(model) == 0 for stratum in self.guarded)
        variance, aliasing = self._ties(table, weighted, information)
        judged = JudgedTable(score, untested=untested, variance=variance, aliasing=aliasing, table=table)
        if judged.beats(self.best):
            self.best = judged
        return judged

    def _ties(self, table: Ints, weighted: Floats, information: Floats) -> tuple[float, float]:
        problem = self.problem
        if not problem.precise and not problem.others:
            return 0.0, 0.0
        inverse = np.linalg.inv(information)
        aliases = inverse @ (weighted.T @ model_matrix(problem.levels, problem.others, table))
        aliases = aliases[len(problem.model_terms) - len(problem.terms) :]  # bias of the mean does no harm
        return float(np.diag(inverse)[self._is_precise].sum()), float((aliases**2).sum())

    @cached_property
    def _is_precise(self) -> np.ndarray:
        terms, precise = self.problem.model_terms, set(map(frozenset, self.problem.precise))
        widths = [term.df(self.problem.levels) for term in terms]
        return np.repeat([frozenset(term) in precise for term in terms], widths)


class Standings:
    """Keeps, for each number of estimable interactions, the best table and the most precise one."""

    def __init__(self, problem: TableProblem) -> None:
        self.problem = problem
        self.columns = columns_of(problem.levels, problem.terms + problem.others)
        self._n_asked = count_columns(problem.levels, problem.terms)
        self.judge = Judge(problem)
        one_block = Stratum.unnamed(np.zeros(problem.runs, np.int64))
        roots, vectors = np.linalg.eigh(weights(replace(problem, units=(*problem.units, one_block))))
        self._whitening = (vectors[:, roots > 1e-10] * np.sqrt(roots[roots > 1e-10])).T
        self._best: dict[int, JudgedTable] = {}
        self._most_precise: dict[int, JudgedTable] = {}

    def rank(self, table: Ints) -> JudgedTable:
        """A column is estimable if its unit vector lies in the span of the model's rows, once blocks are removed.

        Strata without error are not counted, so the search does not steer by them.
        """
        problem, columns = self.problem, self.columns
        model = columns.of(table)
        within = self._whitening @ model
        roots, vectors = np.linalg.eigh(within @ within.T)
        kept = roots > 1e-8
        squares = (vectors[:, kept].T @ within) ** 2 / roots[kept, None]
        missing = np.add.reduceat(1 - squares.sum(axis=0), columns.starts)
        is_estimable = missing < 1e-8
        n_terms = len(problem.terms)
        estimable = tuple(compress(problem.others, is_estimable[n_terms:]))
        if not is_estimable[:n_terms].all():
            shortfall = max(round(float(missing[:n_terms].sum()), 6), 1e-6)
            return JudgedTable(0.0, shortfall, estimable, variance=np.inf, table=table)
        ranked = model[:, np.repeat(is_estimable, columns.widths)]
        if problem.has_mean:
            ranked = np.column_stack([np.ones(problem.runs), ranked])
        score = self.judge.score(ranked.T @ self.judge.weights @ ranked)
        variance = (squares[:, : self._n_asked] / roots[kept, None]).sum()
        return JudgedTable(score, estimable=estimable, variance=float(variance), table=table)

    def consider(self, table: Ints) -> JudgedTable:
        """Rank a table, and keep it if it serves and keeps the rules. The first of equals stays."""
        standing = self.rank(table)
        if standing.score > 0 and self.judge.allows(table):
            count = len(standing.estimable)
            if standing.beats(self._best.get(count)):
                self._best[count] = standing
            least = self._most_precise.setdefault(count, standing).variance
            if standing.variance < least and not are_tied(standing.variance, least):
                self._most_precise[count] = standing
        return standing

    def most_precise(self) -> list[JudgedTable]:
        """One for each number of estimable interactions, from the highest."""
        return [self._most_precise[count] for count in sorted(self._most_precise, reverse=True)]

    def most_variance(self, least_precision: float) -> float:
        return variance_limit(self._most_precise.values(), least_precision)

    def best(self, least_precision: float = 0.0) -> JudgedTable | None:
        """Of the tables that have at least this share of the precision of the most precise."""
        kept = [*self._best.values(), *self._most_precise.values()]
        return best_of(kept, self.most_variance(least_precision))


class _Guarded(NamedTuple):
    own: Floats  # indicators of its units
    outer: Floats  # the mean, and indicators of all other units that are not nested in these

    def error_df(self, model: Floats) -> int:
        """What the units add to the span of a model matrix and the outer units."""
        return _rank(model, self.outer, self.own) - _rank(model, self.outer)


def guarded_strata(problem: TableProblem) -> list[_Guarded]:
    """The strata that have terms, and room for error beside those and any that a smaller stratum cannot hold."""
    if not problem.random_units:
        return []
    single_runs = Stratum.unnamed(np.arange(problem.runs), tuple(range(len(problem.levels))))
    strata, n_columns, spare = [], [], []
    for units in [*problem.random_units, single_runs]:
        outer = list(problem.units)
        if units is not single_runs:
            outer = [other for other in outer if not is_constant_within(units.labels, other.labels)]
        terms = [term for term in problem.terms if term.is_within(units.held)]
        terms = [term for term in terms if not any(term.is_within(other.held) for other in outer)]
        stratum = _Guarded(
            indicators(units.labels),
            np.column_stack([np.ones(problem.runs), *(indicators(one.labels) for one in outer)]),
        )
        strata.append(stratum)
        n_columns.append(count_columns(problem.levels, terms))
        spare.append(stratum.error_df(np.empty((problem.runs, 0))) - n_columns[-1])
    overflow = -sum(count for count in spare if count < 0)
    return [strata[k] for k in range(len(problem.random_units)) if n_columns[k] and spare[k] > overflow]


def _rank(*parts: Floats) -> int:
    return int(np.linalg.matrix_rank(np.column_stack(parts), 1e-8))
