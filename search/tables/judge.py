"""Check tables against a problem's rules, measure them exactly, and keep the best.

The searches only propose tables. What counts are the figures taken here, in the order of `table_ranking`.

A stratum of random units is *untested* if a table leaves it without a degree of freedom for error.
Only the *guarded* strata count, which have room for one. The stratum of the runs themselves needs no guard:
if it is larger than its terms, any table leaves it error.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress
from math import inf
from typing import NamedTuple

import numpy as np

from ..runtime.bits import Ints
from .block_removal import Stratum, indicators
from .complete_replicates import are_complete
from .constructions.starts import count_excluded
from .model_matrix import Columns, Floats, columns_of, model_matrix
from .problem import TableProblem, weights
from .table_ranking import FOR_MORE_INTERACTIONS, TIE, TableFigures, are_tied, best_of
from .terms import Term, count_columns
from .unit_cells import count_repeats, is_constant_within, leaders


@dataclass(frozen=True, kw_only=True)
class JudgedTable(TableFigures):
    table: Ints
    worst: float = 0.0  # the largest of the variances that `variance` sums


class Judge:
    """Keeps the best of the tables that it is shown. The first of equals wins.

    The problem's `others` are negligible, unless the terms must be `clear` of them. Then which table is best depends
    on the most precise one, which may be yet to come. So the judge keeps all the `finalists` that could still win.
    """

    def __init__(self, problem: TableProblem, clear: bool = False) -> None:
        self.problem, self.clear = problem, clear
        self.weights = weights(problem)
        self.leader = leaders(problem)
        self.guarded = guarded_strata(problem)
        self.best: JudgedTable | None = None
        self.highest_score = 0.0  # of all tables, untested or not
        self.finalists: list[JudgedTable] = []

    @property
    def has_ties(self) -> bool:
        """Whether another table of the same score might beat the best."""
        if self.best is None:
            return False
        if self.best.repeats:
            return True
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
        if problem.replicates is not None:
            kept &= are_complete(problem, tables)
        if problem.balanced:
            for factor, count in enumerate(problem.levels):
                uses = (tables[:, :, factor, None] == np.arange(count)).sum(axis=1)
                kept &= (uses * count == problem.runs).all(axis=1)
        return np.asarray(kept)

    def score(self, information: Floats) -> float:
        return self.problem.criterion.score(information / self.problem.runs)

    def consider(self, table: Ints) -> JudgedTable | None:
        """Measure a table, and keep it if it may win. None if it breaks a rule, or scores too little to matter."""
        if not self.allows(table):
            return None
        judged = self.beside_others(table) if self.clear else self._without_others(table)
        if judged and not judged.shortfall:
            self.keep(judged)
        return judged

    def keep(self, judged: JudgedTable) -> None:
        """Of a table that serves and keeps the rules."""
        if any(_outdoes(kept, judged) for kept in self.finalists):
            return
        self.finalists = [*(kept for kept in self.finalists if not _outdoes(judged, kept)), judged]
        self.best = best_of(self.finalists)

    @property
    def least_variance(self) -> float:
        return min((kept.variance for kept in self.finalists), default=inf)

    def _without_others(self, table: Ints) -> JudgedTable | None:
        problem = self.problem
        model = model_matrix(problem.levels, problem.model_terms, table)
        weighted = self.weights @ model
        information = model.T @ weighted
        score = self.score(information)
        self.highest_score = max(self.highest_score, score)
        if score == 0 or (self.best and not self.best.untested and score < self.best.score - TIE):
            return None
        untested = sum(stratum.error_df(model) == 0 for stratum in self.guarded)
        judged = JudgedTable(score, untested=untested, repeats=self._repeats(table), table=table)
        if not problem.precise and not problem.others:
            return judged
        inverse, others = np.linalg.inv(information), model_matrix(problem.levels, problem.others, table)
        aliases = inverse @ (weighted.T @ others)
        aliases = aliases[len(problem.model_terms) - len(problem.terms) :]  # bias of the mean does no harm
        variance = float(np.diag(inverse) @ self._shares_of_precise)
        return replace(judged, variance=variance, aliasing=float((aliases**2).sum()), overlap=overlap(others))

    def beside_others(self, table: Ints) -> JudgedTable:
        """A column is estimable if its unit vector lies in the span of the model's rows, once blocks are removed."""
        problem, columns, n_terms = self.problem, self.columns, len(self.problem.terms)
        model = columns.of(table)
        within = self._whitening @ model
        roots, vectors = np.linalg.eigh(within @ within.T)
        is_spanned = roots > 1e-8
        estimators = vectors[:, is_spanned].T @ within / roots[is_spanned, None]
        missing = np.add.reduceat(1 - roots[is_spanned] @ estimators**2, columns.starts)
        is_estimable = missing < 1e-8
        estimable = tuple(compress(problem.others, is_estimable[n_terms:]))
        if not is_estimable[:n_terms].all():
            shortfall = max(round(float(missing[:n_terms].sum()), 6), 1e-6)
            return JudgedTable(0.0, shortfall, estimable, variance=inf, table=table)
        variances = np.add.reduceat((estimators**2).sum(axis=0), columns.starts)[:n_terms] * self.shares
        is_whole = bool(is_estimable.all())
        judged = JudgedTable(
            0.0, 0.0, estimable, is_whole, variance=float(variances.sum()), worst=variances.max(initial=0), table=table
        )
        if not is_whole and FOR_MORE_INTERACTIONS * judged.variance > self.least_variance:
            return judged  # its other figures do not count, and take time
        ranked = estimators[:, np.repeat(is_estimable, columns.widths)]
        information = np.linalg.inv(ranked.T @ ranked)
        if problem.has_mean:  # the whitening has made the terms orthogonal to it
            information = np.pad(information, (0, 1))
            information[-1, -1] = self.weights.sum()
        untested = sum(stratum.error_df(model) == 0 for stratum in self.guarded)
        if problem.random_units:
            untested += _rank(model, *(indicators(units.labels) for units in problem.units)) == problem.runs
        others = model[:, count_columns(problem.levels, problem.terms) :]
        judged = replace(judged, score=self.score(information), untested=untested)
        return replace(judged, overlap=overlap(others), repeats=self._repeats(table))

    def _repeats(self, table: Ints) -> int:
        problem = self.problem
        return 0 if problem.has_amounts else count_repeats(problem.levels, table, problem.units, problem.n_done)

    @cached_property
    def columns(self) -> Columns:
        return columns_of(self.problem.levels, self.problem.terms + self.problem.others)

    @cached_property
    def shares(self) -> Floats:
        """For each term, the weight in `variance` of each of its columns."""
        return np.array([self._share(term) for term in self.problem.terms])

    @cached_property
    def _shares_of_precise(self) -> Floats:
        """For each column of the model."""
        terms, precise = self.problem.model_terms, set(map(frozenset, self.problem.precise))
        shares = [self._share(term) if frozenset(term) in precise else 0.0 for term in terms]
        return np.repeat(shares, [term.df(self.problem.levels) for term in terms])

    def _share(self, term: Term) -> float:
        """Every term counts alike: whatever its degrees of freedom, and whatever its units add to an ideal plan's."""
        problem = self.problem
        unit_sizes = [problem.runs / units.n_units for units in problem.random_units if term.is_within(units.held)]
        return 1 / (term.df(problem.levels) * (1 + problem.variance_ratio * sum(unit_sizes)))

    @cached_property
    def _whitening(self) -> Floats:
        """A square root of the weights, with the mean taken out too."""
        problem = self.problem
        one_block = Stratum.unnamed(np.zeros(problem.runs, np.int64))
        roots, vectors = np.linalg.eigh(weights(replace(problem, units=(*problem.units, one_block))))
        return np.asarray((vectors[:, roots > 1e-10] * np.sqrt(roots[roots > 1e-10])).T)


def overlap(columns: Floats) -> float:
    """The sum of squares of all the columns' products, per run. It is least where they are orthogonal."""
    products = columns @ columns.T if len(columns) < columns.shape[1] else columns.T @ columns  # the sums are equal
    return round(float(((products / len(columns)) ** 2).sum()), 6)


def _outdoes(one: JudgedTable, other: JudgedTable) -> bool:
    """Whether the other can no longer win, whatever tables are still to come."""
    if not one.worst:  # nothing is measured beside other interactions, so the ranking is the same for ever
        return not other.beats(one)
    is_as_precise = one.variance <= other.variance * (1 + TIE) and one.worst <= other.worst * (1 + TIE)
    if not other.is_whole and one.variance < FOR_MORE_INTERACTIONS * other.variance:
        return is_as_precise
    return is_as_precise and not other.beats(one)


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
