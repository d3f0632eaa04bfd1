"""Measure tables whose model does not fit as a whole, and keep the best for each number of estimable interactions."""

from dataclasses import replace
from itertools import compress

import numpy as np

from ...runtime.bits import Ints
from ..block_removal import Stratum
from ..model_matrix import columns_of
from ..optimal.judge import Judge, JudgedTable
from ..problem import TableProblem, weights
from ..table_ranking import are_tied, best_of, variance_limit
from ..terms import count_columns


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
