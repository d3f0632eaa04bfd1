"""Rank tables exactly, outside the kernel: error in every stratum first, then D, then the ties.

Which strata of random units can keep a degree of freedom for error, and whether a table leaves them one.

The stratum of the runs themselves needs no guard: if it is larger than its terms, any table leaves it error.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...runtime.bits import Ints
from ..constructions.codes import is_constant_within
from ..constructions.starts import count_excluded
from ..problem import Floats, TableProblem, Units, d_of_information, indicators, model_matrix, weights
from ..terms import Term, count_columns
from .walk_state import leaders


class Stratum(NamedTuple):
    own: Floats  # indicators of its units
    outer: Floats  # the mean, and indicators of all other units that are not nested in these

    def error_df(self, model: Floats) -> int:
        """What the units add to the span of a model matrix and the outer units."""
        return _rank(model, self.outer, self.own) - _rank(model, self.outer)


def guarded_strata(problem: TableProblem) -> list[Stratum]:
    """The strata that have terms, and room for error beside those and any that a smaller stratum cannot hold."""
    if not problem.random_units:
        return []
    single_runs = Units(np.arange(problem.runs), tuple(range(len(problem.levels))))
    strata, n_columns, spare = [], [], []
    for units in [*problem.random_units, single_runs]:
        outer = list(problem.units)
        if units is not single_runs:
            outer = [other for other in outer if not is_constant_within(units.labels, other.labels)]
        terms = [term for term in problem.terms if _holds(units, term) and not any(_holds(o, term) for o in outer)]
        stratum = Stratum(indicators(units), np.column_stack([np.ones(problem.runs), *map(indicators, outer)]))
        strata.append(stratum)
        n_columns.append(count_columns(problem.levels, terms))
        spare.append(stratum.error_df(np.empty((problem.runs, 0))) - n_columns[-1])
    overflow = -sum(count for count in spare if count < 0)
    return [strata[k] for k in range(len(problem.random_units)) if n_columns[k] and spare[k] > overflow]


def _holds(units: Units, term: Term) -> bool:
    return set(term) <= set(units.held)


def _rank(*parts: Floats) -> int:
    return int(np.linalg.matrix_rank(np.column_stack(parts), 1e-8))


_TIE = 1e-9  # figures as close as this are equal, whatever the rounding


class Ranked(NamedTuple):
    table: Ints
    starved: int  # strata left without a degree of freedom for error, though the size allows one
    d: float
    variance: float  # summed over the precise terms
    aliasing: float  # the sum of squares of the alias matrix of the other terms

    @property
    def key(self) -> tuple[float, ...]:
        return self.starved, -self.d, self.variance, self.aliasing

    def beats(self, other: "Ranked | None", with_ties: bool = True) -> bool:
        if other is None:
            return True
        depth = 4 if with_ties else 2
        for mine, theirs in zip(self.key[:depth], other.key[:depth], strict=True):
            if not are_tied(mine, theirs):
                return mine < theirs
        return False


def are_tied(one: float, other: float) -> bool:
    return abs(one - other) <= _TIE * max(1.0, abs(one))


class Judge:
    """Keeps the best of the tables that it is shown. The first of equals wins."""

    def __init__(self, problem: TableProblem) -> None:
        self.problem = problem
        self.weights = weights(problem)
        self.leader = leaders(problem)
        self.guarded = guarded_strata(problem)
        self.best: Ranked | None = None
        self.highest_d = 0.0  # of all tables, starved or not

    @property
    def has_ties(self) -> bool:
        """Whether another table of the same D might beat the best."""
        if self.best is None:
            return False
        return not are_tied(self.best.aliasing, 0) or (self.best.variance > 0 and not are_tied(self.best.d, 1))

    def meets(self, bound: float) -> bool:
        return self.best is not None and not self.best.starved and are_tied(self.best.d, bound)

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

    def consider(self, table: Ints) -> Ranked | None:
        """Rank a table. None if it breaks a rule, if a term is not estimable, or if its D is too low to matter."""
        if not self.allows(table):
            return None
        problem = self.problem
        model = model_matrix(problem.levels, problem.model_terms, table)
        weighted = self.weights @ model
        information = model.T @ weighted
        d = d_of_information(information / problem.runs)
        self.highest_d = max(self.highest_d, d)
        if d == 0 or (self.best and not self.best.starved and d < self.best.d - _TIE):
            return None
        starved = sum(stratum.error_df(model) == 0 for stratum in self.guarded)
        ranked = Ranked(table, starved, d, *self._ties(table, weighted, information))
        if ranked.beats(self.best):
            self.best = ranked
        return ranked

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
        widths = [count_columns(self.problem.levels, [term]) for term in terms]
        return np.repeat([frozenset(term) in precise for term in terms], widths)
