"""What a table of runs is asked to do, and how well a given table does it.

A *table* has a row for each run and a column for each factor, and holds level numbers from 0.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..runtime.bits import Ints
from .criteria import D_CRITERION, Criterion
from .terms import MEAN, Term, count_columns

Floats = NDArray[np.float64]

MAX_LEVELS = 12
MAX_COLUMNS = 300
MAX_RUNS = 512  # a step takes time in proportion to the square of the runs


class Units(NamedTuple):
    """One way in which the runs are grouped.

    Without held factors the units are fixed, additive blocks. With them they are random, and each
    adds `variance_ratio` times the variance of a run.
    """

    labels: Ints  # one for each run, from 0
    held: tuple[int, ...] = ()  # the factors constant in each unit, those of enclosing units included


@dataclass(frozen=True, eq=False)
class TableProblem:
    levels: tuple[int, ...]  # of each factor
    runs: int
    terms: tuple[Term, ...]  # all must be estimable, and D is of these
    units: tuple[Units, ...] = ()
    variance_ratio: float = 1.0
    excluded: tuple[tuple[tuple[int, int], ...], ...] = ()  # no run may hold all (factor, level) pairs of one
    done: Ints | None = None  # the first rows, which are already run and never change
    others: tuple[Term, ...] = ()  # assumed negligible: ties in D go to the least aliasing with these
    balanced: bool = False  # each factor's levels must be used equally often
    precise: tuple[Term, ...] = ()  # ties in D go to the least summed variance of these
    criterion: Criterion = D_CRITERION

    def __post_init__(self) -> None:
        for field in ("terms", "others", "precise"):  # they may be given as plain tuples
            object.__setattr__(self, field, tuple(map(Term, getattr(self, field))))

    @property
    def fixed_units(self) -> list[Units]:
        return [units for units in self.units if not units.held]

    @property
    def random_units(self) -> list[Units]:
        return [units for units in self.units if units.held]

    @property
    def model_terms(self) -> tuple[Term, ...]:
        """The terms that D is of. The mean, (), is one of them where all units are random."""
        with_mean = self.random_units and not self.fixed_units
        return (MEAN, *self.terms) if with_mean else self.terms

    @property
    def n_done(self) -> int:
        return 0 if self.done is None else len(self.done)


def beyond_limits(problem: TableProblem) -> bool:
    """Whether the problem has more than MAX_RUNS runs, or its terms more than MAX_COLUMNS degrees of freedom."""
    return problem.runs > MAX_RUNS or count_columns(problem.levels, problem.terms) > MAX_COLUMNS


@cache
def contrasts(n_levels: int) -> Floats:
    """Orthogonal contrasts with mean square 1, a row for each level: -1 and +1 for two levels.

    D is the same for all such contrasts. These hold no zero, so a change of level only rescales a run's entries.
    """
    root = np.sqrt(n_levels)
    basis = np.full((n_levels, n_levels - 1), -1.0)
    basis[1:] = 1 if n_levels == 2 else 1 / (root - 1) - root * np.eye(n_levels - 1)
    basis.setflags(write=False)
    return basis


def model_matrix(levels: Sequence[int], terms: Sequence[Term], table: Ints) -> Floats:
    """The contrasts of the terms, side by side. In a full factorial they are orthonormal."""
    runs = len(table)
    coded = [contrasts(count)[table[:, factor]] for factor, count in enumerate(levels)]
    parts = [np.empty((runs, 0))]
    for term in terms:
        part = coded[term[0]] if term else np.ones((runs, 1))
        for factor in term[1:]:
            part = (part[:, :, None] * coded[factor][:, None, :]).reshape(runs, -1)
        parts.append(part)
    return np.concatenate(parts, axis=1)


def indicators(units: Units) -> Floats:
    """A column of 0 and 1 for each unit."""
    return np.equal.outer(units.labels, np.unique(units.labels)).astype(float)


def weights(problem: TableProblem) -> Floats:
    """The matrix W for which the information of a model matrix X is X'WX.

    It is the inverse of the covariance of the runs, with the fixed blocks, or else the mean, projected out.
    """
    inverse = np.eye(problem.runs)
    if problem.random_units:
        shared = sum(np.equal.outer(units.labels, units.labels).astype(float) for units in problem.random_units)
        inverse = np.linalg.inv(inverse + problem.variance_ratio * shared)
        if not problem.fixed_units:
            return inverse
    blocks = np.column_stack([np.ones(problem.runs), *map(indicators, problem.fixed_units)])
    weighted = inverse @ blocks
    return inverse - weighted @ np.linalg.pinv(blocks.T @ weighted, 1e-10, hermitian=True) @ weighted.T
