"""What makes one information matrix better than another.

A criterion *scores* the information per run: 1 if it is the identity, as in an orthogonal plan, 0 if it is
singular, and the higher the better. Two factors whose columns have a correlation of 0.6 get a D of 0.8:

>>> round(D_CRITERION.score(np.array([[1, 0.6], [0.6, 1]])), 6)
0.8

A search climbs on the *merit*, which rises with the score but is taken with a small ridge on the information,
so that it still has a slope while some terms are not estimable. For D it is the determinant, and for the
variance of a prediction, one over the trace of the inverse.

The judge, the bounds and the searches ask `TableProblem.criterion` for all of this. The one part of a criterion
that stands elsewhere is the compiled formula for a move, in `optimal/updates.py`.
"""

from abc import ABC, abstractmethod
from math import log

import numpy as np

from .model_matrix import Floats

_SINGULAR = 1e-9  # an eigenvalue below this is 0


class Criterion(ABC):
    needs_mean = False  # whether the mean of the response is among the terms, even beside fixed blocks

    @abstractmethod
    def score(self, information: Floats) -> float:
        """Of the information per run."""

    @abstractmethod
    def rough_scores(self, informations: Floats) -> Floats:
        """Of a stack of matrices at once. Rounding may leave a singular one a little above 0."""

    @abstractmethod
    def bound(self, most_d: float) -> float:
        """The highest score of any table whose D-efficiency is at most this, which `bounds.d_bound` proves."""

    @abstractmethod
    def opening_matrix(self, weights: Floats, ridge: Floats) -> Floats:
        """The stack of matrices from which the kernel reads its moves, before any run has entered the model.

        The information is X'WX, with these weights for W, and `ridge` has a number for each column of X.
        """

    @abstractmethod
    def log_merit_at(self, score: float, runs: int, n_columns: int, ridge: float) -> float:
        """A log merit that every table with this score reaches, above that of the ridge alone."""


class Determinant(Criterion):
    """D-efficiency: the geometric mean of the eigenvalues. It is the same for all orthonormal contrasts."""

    def score(self, information: Floats) -> float:
        roots = np.linalg.eigvalsh(information)
        if len(roots) == 0:
            return 1.0
        return 0.0 if roots.min() < _SINGULAR else float(np.exp(np.log(roots).mean()))

    def rough_scores(self, informations: Floats) -> Floats:
        signs, log_determinants = np.linalg.slogdet(informations)
        return np.where(signs > 0, np.exp(log_determinants / max(informations.shape[1], 1)), 0.0)

    def bound(self, most_d: float) -> float:
        return most_d

    def opening_matrix(self, weights: Floats, ridge: Floats) -> Floats:
        """That of `optimal/updates.py`, where X is 0: W in its first corner, and -V in its last."""
        runs, n_columns = len(weights), len(ridge)
        size = -(-(2 * runs + n_columns) // 4) * 4  # loops take four numbers at a time
        matrix = np.zeros((size, size))
        matrix[:runs, :runs] = weights
        columns = 2 * runs + np.arange(n_columns)
        matrix[columns, columns] = -1 / ridge
        return matrix[None]

    def log_merit_at(self, score: float, runs: int, n_columns: int, ridge: float) -> float:
        """By Minkowski's inequality, the ridge adds least where all eigenvalues are equal."""
        return n_columns * log(1 + runs * score / ridge)


class PredictionVariance(Criterion):
    """The I criterion. In columns that are orthonormal over the region, it is the trace of the inverse information.

    So the score is the harmonic mean of the eigenvalues.
    """

    needs_mean = True

    def score(self, information: Floats) -> float:
        return float(self.rough_scores(information[None])[0])

    def rough_scores(self, informations: Floats) -> Floats:
        roots = np.linalg.eigvalsh(informations)
        harmonic_means = 1 / (1 / roots.clip(_SINGULAR)).mean(axis=1)
        return np.where(roots[:, 0] < _SINGULAR, 0.0, harmonic_means)

    def bound(self, most_d: float) -> float:
        """A harmonic mean is at most the geometric one."""
        return most_d

    def opening_matrix(self, weights: Floats, ridge: Floats) -> Floats:
        """That for D, and its derivative by the ridge."""
        (matrix,) = D_CRITERION.opening_matrix(weights, ridge)
        derivative, columns = np.zeros_like(matrix), 2 * len(weights) + np.arange(len(ridge))
        derivative[columns, columns] = 1 / ridge**2
        return np.stack([matrix, derivative])

    def log_merit_at(self, score: float, runs: int, n_columns: int, ridge: float) -> float:
        """The ridge only lowers the trace."""
        return log(runs * score / ridge)


D_CRITERION, I_CRITERION = Determinant(), PredictionVariance()
