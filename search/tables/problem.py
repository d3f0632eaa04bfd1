"""What a table of runs is asked to do.

A *table* has a row for each run and a column for each factor, and holds level numbers from 0.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..runtime.bits import Ints
from .block_removal import Blocks, Stratum, indicators
from .criteria import D_CRITERION, Criterion
from .model_matrix import Floats
from .terms import MEAN, Amounts, Term, count_columns

MAX_LEVELS = 12
MAX_COLUMNS = 300
MAX_RUNS = 512  # a step takes time in proportion to the square of the runs


@dataclass(frozen=True, eq=False)
class TableProblem:
    levels: tuple[int, ...]  # of each factor: a count of labels, or `Amounts`
    runs: int
    terms: tuple[Term, ...]  # all must be estimable, and D is of these
    units: tuple[Stratum, ...] = ()
    variance_ratio: float = 1.0  # the variance that a random unit adds, over that of a run
    excluded: tuple[tuple[tuple[int, int], ...], ...] = ()  # no run may hold all (factor, level) pairs of one
    done: Ints | None = None  # the first rows, which are already run and never change
    others: tuple[Term, ...] = ()  # assumed negligible: ties in D go to the least aliasing with these
    balanced: bool = False  # each factor's levels must be used equally often
    precise: tuple[Term, ...] = ()  # ties in D go to the least summed variance of these
    criterion: Criterion = D_CRITERION
    mirrors: tuple[tuple[int, int], ...] = ()  # pairs of runs with each other's levels reversed; (r, r) is the centre
    replicates: Ints | None = None  # each run's, if each must hold every combination of levels equally often

    def __post_init__(self) -> None:
        for field in ("terms", "others", "precise"):  # they may be given as plain tuples
            object.__setattr__(self, field, tuple(map(Term, getattr(self, field))))

    @property
    def fixed_units(self) -> list[Stratum]:
        return [units for units in self.units if not units.held]

    @property
    def random_units(self) -> list[Stratum]:
        return [units for units in self.units if units.held]

    @property
    def has_mean(self) -> bool:
        """Whether the mean is a term, as it is where all units are random."""
        return self.criterion.needs_mean or (bool(self.random_units) and not self.fixed_units)

    @property
    def has_amounts(self) -> bool:
        """Then levels cannot be renamed, and no construction or bound that rests on all their contrasts holds."""
        return any(isinstance(count, Amounts) for count in self.levels)

    @property
    def model_terms(self) -> tuple[Term, ...]:
        """The terms that D is of."""
        return (MEAN, *self.terms) if self.has_mean else self.terms

    @property
    def n_done(self) -> int:
        return 0 if self.done is None else len(self.done)


def beyond_limits(problem: TableProblem) -> bool:
    """Whether the problem has more than MAX_RUNS runs, or its terms more than MAX_COLUMNS degrees of freedom."""
    return problem.runs > MAX_RUNS or count_columns(problem.levels, problem.terms) > MAX_COLUMNS


def block_differences(blocks: Sequence[Stratum]) -> Floats:
    """A column for each block, which sums to 0 over the runs."""
    columns = np.hstack([indicators(one.labels) for one in blocks])
    return columns - columns.mean(axis=0)


def weights(problem: TableProblem) -> Floats:
    """The matrix W for which the information of a model matrix X is X'WX.

    It is the inverse of the covariance of the runs, with the fixed blocks, or else the mean, projected out.
    Where the mean is a term beside fixed blocks, only their differences from the mean of all runs go.
    """
    if problem.has_mean and problem.fixed_units:
        inverse = Blocks(problem.random_units, problem.runs, problem.variance_ratio, keeps_mean=True).matrix()
        differences = block_differences(problem.fixed_units)
        weighted = inverse @ differences
        return inverse - weighted @ np.linalg.pinv(differences.T @ weighted, 1e-10, hermitian=True) @ weighted.T
    return Blocks(problem.units, problem.runs, problem.variance_ratio, keeps_mean=problem.has_mean).matrix()
