"""Check tables against a problem's rules, measure them exactly, and keep the best.

The kernel only proposes tables. What counts are the figures taken here, in the order of `table_ranking`.

One of them is the number of strata of random units that a table leaves without a degree of freedom for error.
Only the *guarded* strata count, which have room for one. The stratum of the runs themselves needs no guard:
if it is larger than its terms, any table leaves it error.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...runtime.bits import Ints
from ..block_removal import Stratum, indicators
from ..constructions.codes import is_constant_within
from ..constructions.starts import count_excluded
from ..model_matrix import Floats, model_matrix
from ..problem import TableProblem, weights
from ..table_ranking import TIE, TableFigures, are_tied
from ..terms import Term, count_columns
from .walk_state import leaders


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
        if table.shape != self.leader.shape or table.min() < 0 or (table >= problem.levels).any():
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
