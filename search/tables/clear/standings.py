"""Rank tables exactly: most estimable interactions, then D of the estimable terms, then variance of those asked for."""

from dataclasses import replace
from itertools import compress, product
from typing import NamedTuple

import numpy as np

from ...runtime.bits import Ints
from ..optimal.table_ranking import Judge
from ..problem import Floats, TableProblem, Units, contrasts, d_of_information, weights
from ..terms import Term, count_columns

_DIGITS = 9  # figures that agree so far are tied


class Standing(NamedTuple):
    table: Ints
    shortfall: float  # how much of the terms asked for is not estimable, in degrees of freedom; 0 if it serves
    estimable: tuple[Term, ...]  # of the other interactions
    d: float  # of the terms asked for and the estimable others
    variance: float  # summed over the terms asked for, beside all the others

    @property
    def key(self) -> tuple[float, int, float, float]:
        """Lower is better."""
        return round(self.shortfall, 6), -len(self.estimable), -round(self.d, _DIGITS), round(self.variance, _DIGITS)


class Columns:
    """Writes out the model's columns for many runs at once: those of the terms asked for, then of the others."""

    def __init__(self, problem: TableProblem) -> None:
        terms = problem.terms + problem.others
        self.widths = np.array([count_columns(problem.levels, [term]) for term in terms])
        self.starts = np.cumsum(self.widths) - self.widths
        self.n_asked = count_columns(problem.levels, problem.terms)
        # A column is a product of contrasts. Contrast 0 is a constant, which fills up the shorter products.
        owned = [(factor, contrast) for factor, count in enumerate(problem.levels) for contrast in contrasts(count).T]
        self.factor_of_contrast = np.array([0] + [factor for factor, _ in owned])
        self._values = np.ones((len(owned) + 1, max(problem.levels)))
        own: list[list[int]] = [[] for _ in problem.levels]
        for number, (factor, contrast) in enumerate(owned, 1):
            self._values[number, : len(contrast)] = contrast
            own[factor].append(number)
        longest = max(map(len, terms))
        choices = [[own[factor] for factor in term] + [[0]] * (longest - len(term)) for term in terms]
        self.products = np.array([column for choice in choices for column in product(*choice)]).T

    def of(self, runs: Ints) -> Floats:
        values = self._values[np.arange(len(self._values)), runs[:, self.factor_of_contrast]]
        columns = values[:, self.products[0]]
        for contrast in self.products[1:]:
            columns *= values[:, contrast]
        return columns


class Standings:
    """Keeps, for each number of estimable interactions, the best table and the most precise one."""

    def __init__(self, problem: TableProblem) -> None:
        self.problem = problem
        self.columns = Columns(problem)
        self.judge = Judge(problem)
        one_block = Units(np.zeros(problem.runs, np.int64))
        roots, vectors = np.linalg.eigh(weights(replace(problem, units=(*problem.units, one_block))))
        self._whitening = (vectors[:, roots > 1e-10] * np.sqrt(roots[roots > 1e-10])).T
        self._best: dict[int, Standing] = {}
        self._most_precise: dict[int, Standing] = {}

    def rank(self, table: Ints) -> Standing:
        """A column is estimable if its unit vector lies in the span of the model's rows, once blocks are removed."""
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
            return Standing(table, max(float(missing[:n_terms].sum()), 1e-6), estimable, 0.0, np.inf)
        ranked = model[:, np.repeat(is_estimable, columns.widths)]
        if len(problem.model_terms) > n_terms:
            ranked = np.column_stack([np.ones(problem.runs), ranked])
        d = d_of_information(ranked.T @ self.judge.weights @ ranked / problem.runs)
        variance = (squares[:, : columns.n_asked] / roots[kept, None]).sum()
        return Standing(table, 0.0, estimable, d, float(variance))

    def consider(self, table: Ints) -> Standing:
        """Rank a table, and keep it if it serves and keeps the rules. The first of equals stays."""
        standing = self.rank(table)
        if standing.d > 0 and self.judge.allows(table):
            count = len(standing.estimable)
            self._best[count] = min(self._best.get(count, standing), standing, key=lambda kept: kept.key)
            precise = self._most_precise.get(count, standing)
            self._most_precise[count] = min(precise, standing, key=lambda kept: round(kept.variance, _DIGITS))
        return standing

    def most_precise(self) -> list[Standing]:
        """One for each number of estimable interactions, from the highest."""
        return [self._most_precise[count] for count in sorted(self._most_precise, reverse=True)]

    def most_variance(self, least_precision: float) -> float:
        least = min((standing.variance for standing in self._most_precise.values()), default=np.inf)
        return least / least_precision * (1 + 1e-9) if least_precision else np.inf

    def best(self, least_precision: float = 0.0) -> Standing | None:
        """Of the tables that have at least this share of the precision of the most precise."""
        limit = self.most_variance(least_precision)
        kept = [*self._best.values(), *self._most_precise.values()]
        return min((one for one in kept if one.variance <= limit), key=lambda one: one.key, default=None)
