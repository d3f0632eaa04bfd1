"""Strata, and how to take their differences out of columns. Plans, searches, power and the analysis all do it here.

Taking each block's mean out of the response and of every column gives the same coefficients as a column per
block, and keeps a sheet of a thousand blocks as quick as one of two:

    >>> days = Stratum("Day", np.array([0, 0, 1, 1]))
    >>> Blocks([days], 4).take_out(np.array([1.0, 3.0, 10.0, 20.0]))
    array([-1.,  1., -5.,  5.])

Of a random unit only a part of the mean goes: its total is divided by its size plus a *ridge*, which is the
variance of a run over that of a unit. Either way, taking out is a matrix W, and a model matrix X has the
information X'WX.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from math import inf
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .model_matrix import Floats

Labels = NDArray[np.intp]

_ROWS_AT_ONCE = 2048
_SPANNED = 1e-9  # a smaller sum of squares is rounding


class Stratum(NamedTuple):
    """One way of grouping the runs into units, such as days. Nesting and crossing follow from the labels.

    Units that hold no factor are blocks, with fixed effects. Units that hold some are random.
    """

    name: str
    labels: Labels  # each run's unit, numbered from 0 over the whole sheet
    held: tuple[int, ...] = ()  # the factors that are constant in each unit on purpose, those of outer units too

    @classmethod
    def unnamed(cls, labels: Labels, held: tuple[int, ...] = ()) -> Stratum:
        return cls("", labels, held)

    @property
    def is_random(self) -> bool:
        return bool(self.held)

    @property
    def n_units(self) -> int:
        return len(np.unique(self.labels))

    def is_within(self, other: Stratum) -> bool:
        """Whether each unit lies inside one unit of the other."""
        return int(combined([self.labels, other.labels]).max(initial=-1)) + 1 == self.n_units


def renumbered(labels: NDArray[Any]) -> Labels:
    """Labels from 0 without gaps, in the same order."""
    return np.unique(labels, return_inverse=True)[1]


def combined(labels: Sequence[Labels]) -> Labels:
    """A label for each combination that occurs."""
    cells = labels[0]
    for more in labels[1:]:
        cells = renumbered(cells * (int(more.max(initial=0)) + 1) + more)
    return cells


def indicators(labels: Labels) -> Floats:
    """A column of 0 and 1 for each unit."""
    return np.equal.outer(labels, np.unique(labels)).astype(np.float64)


def block_totals(values: Floats, labels: Labels) -> Floats:
    """A row per unit. `values` has a row per run, and may have columns."""
    sizes = np.bincount(labels)
    return np.add.reduceat(values[np.argsort(labels, kind="stable")], np.cumsum(sizes) - sizes)


def block_means(values: Floats, labels: Labels) -> Floats:
    return (block_totals(values, labels).T / np.bincount(labels)).T


class Products(NamedTuple):
    raw: Floats  # X'X
    within: Floats  # X'WX
    free_rows: int  # the runs, less the degrees of freedom of the mean and the strata


class Blocks:
    """The mean and some strata, ready to be taken out of any columns.

    All strata count as fixed, unless `variance_ratio` says how much a random unit varies beside a run. The stratum
    with most units goes by its totals. What the *others* add to it is then spanned by a few columns.
    """

    def __init__(
        self, strata: Sequence[Stratum], n_runs: int, variance_ratio: float | None = None, *, keeps_mean: bool = False
    ) -> None:
        """`keeps_mean` leaves in the columns as much of the mean as the strata do, so that it can be a term."""
        ridged = [(stratum, _ridge(stratum, variance_ratio)) for stratum in strata]
        mean = Stratum.unnamed(np.zeros(n_runs, np.intp)), inf if keeps_mean else 0.0
        (first, ridge), *others = _needed([*ridged, mean])
        self.labels = renumbered(first.labels)
        self.sizes = np.bincount(self.labels)
        self._divisors = self.sizes + ridge
        self._others = [renumbered(stratum.labels) for stratum, _ in others]
        self._of_others = self._of_first = np.zeros((0, 0))
        if others:
            self._span_others([ridge for stratum, ridge in others for _ in range(stratum.n_units)])
        self.rank = len(self.sizes) + self._of_others.shape[1]

    def take_out(self, values: Floats) -> Floats:
        """W times the values, which have a row per run."""
        left = values - (block_totals(values, self.labels).T / self._divisors).T[self.labels]
        return left - self._basis @ (self._basis.T @ values) if self._others else left

    def matrix(self) -> Floats:
        """W itself, with a row and a column per run."""
        weights = np.eye(len(self.labels)) - np.equal.outer(self.labels, self.labels) / self._divisors[self.labels]
        return weights - self._basis @ self._basis.T

    def products(self, rows_of: Callable[[Labels], Floats]) -> Products:
        """The sums of products of a model matrix that is asked for piece by piece: the whole may take a gigabyte."""
        order, groupings = np.argsort(self.labels, kind="stable"), [self.labels, *self._others]
        no_rows = rows_of(order[:0])
        n_columns = no_rows.shape[1]
        raw = np.zeros((n_columns, n_columns))
        totals = [np.zeros((labels.max(initial=-1) + 1, n_columns), no_rows.dtype) for labels in groupings]
        for start in range(0, len(order), _ROWS_AT_ONCE):
            rows = order[start : start + _ROWS_AT_ONCE]
            piece = rows_of(rows)
            raw += piece.T @ piece
            for labels, own in zip(groupings, totals, strict=True):
                present, places = np.unique(labels[rows], return_inverse=True)
                own[present] += block_totals(piece, places)
        within = raw.copy()
        for start in range(0, len(self.sizes), _ROWS_AT_ONCE):
            units = slice(start, start + _ROWS_AT_ONCE)
            piece = totals[0][units].astype(np.float64)
            within -= piece.T @ (piece / self._divisors[units, None])
        if self._others:
            in_basis = self._of_others.T @ np.vstack(totals[1:]) - self._of_first.T @ totals[0]
            within -= in_basis.T @ in_basis
        return Products(raw, within, len(order) - self.rank)

    # The next three are for fixed strata.

    @cached_property
    def average(self) -> Floats:
        """The weight of each run in the level of the average block, in which all units count alike."""
        weights = 1 / (len(self.sizes) * self.sizes[self.labels])
        if not self._basis.size:
            return weights
        crossed = np.hstack([units - 1 / units.shape[1] for units in map(indicators, self._others)])
        return weights - self._basis @ np.linalg.lstsq(crossed.T @ self._basis, crossed.T @ weights)[0]

    def contrasts(self) -> Floats:
        """Independent columns for the differences between blocks, which are all 0 in the average block."""
        columns = np.hstack([indicators(self.labels)[:, 1:], self._basis * np.sqrt(len(self.labels))])
        return columns - self.average @ columns

    def leverages(self) -> Floats:
        return 1 / self.sizes[self.labels] + (self._basis**2).sum(axis=1)

    def _span_others(self, ridges: list[float]) -> None:
        """Find `_basis` as effects of units, from counts of runs alone."""
        with_first = np.hstack([_shared_runs(self.labels, labels) for labels in self._others])
        among_others = np.block([[_shared_runs(one, other) for other in self._others] for one in self._others])
        in_first = with_first / self._divisors[:, None]
        roots, vectors = np.linalg.eigh(among_others - with_first.T @ in_first + np.diag(ridges))
        spanned = roots > _SPANNED
        self._of_others = vectors[:, spanned] / np.sqrt(roots[spanned])
        self._of_first = in_first @ self._of_others

    @cached_property
    def _basis(self) -> Floats:
        """A row per run: what the other strata add to the first. For fixed strata its columns are orthonormal."""
        if not self._others:
            return np.zeros((len(self.labels), 0))
        basis, start = -self._of_first[self.labels], 0
        for labels in self._others:
            basis += self._of_others[start + labels]
            start += labels.max() + 1
        return basis


def _ridge(stratum: Stratum, variance_ratio: float | None) -> float:
    """With 0 all of a unit's mean goes, and with infinity none."""
    if variance_ratio is None or not stratum.is_random:
        return 0.0
    return 1 / variance_ratio if variance_ratio else inf


def _needed(ridged: list[tuple[Stratum, float]]) -> list[tuple[Stratum, float]]:
    """Most units first, without the strata that take out nothing, or only what a finer fixed one does."""
    needed: list[tuple[Stratum, float]] = []
    for stratum, ridge in sorted(ridged, key=lambda pair: -pair[0].n_units):
        if ridge < inf and not any(own == 0 and finer.is_within(stratum) for finer, own in needed):
            needed.append((stratum, ridge))
    return needed or ridged[-1:]


def _shared_runs(one: Labels, other: Labels) -> Floats:
    """[unit of the one, unit of the other]: how many runs lie in both."""
    counts = np.zeros((one.max() + 1, other.max() + 1))
    np.add.at(counts, (one, other), 1)
    return counts
