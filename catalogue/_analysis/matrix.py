"""The columns of a model, sorted into the sources of an analysis of variance, and the regressions on them."""

from collections.abc import Iterable, Mapping, Sequence
from enum import Enum, auto
from functools import cached_property
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from .._model.linear import MAX_COLUMNS, model_columns, pseudo_inverse
from .._model.runs import Floats, Runs, Stratum
from ..search.tables.block_removal import Blocks, block_means
from ..search.tables.terms import MEAN, Term
from .fittable_terms import Model, assessed, n_columns

NEGLIGIBLE = 1e-9  # a mean square, for columns whose entries are about 1


def directions(columns: Floats) -> tuple[Floats, Floats]:
    """An orthonormal basis of the columns, and the orthonormal mixtures of them that give it, up to scale."""
    left, sizes, right = np.linalg.svd(columns, full_matrices=False)
    spanned = sizes**2 > NEGLIGIBLE * len(columns)
    return left[:, spanned], right[spanned].T


class Regression:
    """Columns beside blocks, ready for any response. The blocks may span some of the columns."""

    def __init__(self, columns: Floats, blocks: Blocks) -> None:
        self.blocks = blocks
        self.columns = blocks.take_out(columns)
        products = self.columns.T @ self.columns
        # The covariances of the coefficients, for an error variance of 1.
        self.unscaled, rank = pseudo_inverse(products, NEGLIGIBLE * len(columns))
        self.is_estimable = np.abs((self.unscaled * products).sum(axis=1) - 1) < 1e-6
        self.error_df = len(columns) - blocks.rank - rank

    def coefficients(self, values: Floats) -> Floats:
        return self.unscaled @ (self.columns.T @ self.blocks.take_out(values))

    def residuals(self, values: Floats) -> Floats:
        left = self.blocks.take_out(values)
        return left - self.columns @ (self.unscaled @ (self.columns.T @ left))

    def leverages(self) -> Floats:
        return self.blocks.leverages() + ((self.columns @ self.unscaled) * self.columns).sum(axis=1)


class SourceKind(Enum):
    TERM = auto()
    CURVATURE = auto()
    FREED = auto()  # what centre points add to a term that is otherwise lost to blocks, or equal to another
    COVARIATE = auto()


class Source(NamedTuple):
    kind: SourceKind
    places: range  # of its columns
    stratum: int  # a place among the random strata; the place after the last stands for single runs
    term: Term = MEAN
    name: str = ""  # of a covariate


def term_blocks(runs: Runs, terms: Sequence[Term], *, as_intended: bool = False) -> dict[Term, Floats]:
    """All the columns of each term."""
    return split_by_term(model_columns(runs, terms, as_intended=as_intended).matrix(), terms, runs)


def split_by_term(columns: np.ndarray, terms: Sequence[Term], runs: Runs) -> dict[Term, Floats]:
    matrix = np.asarray(columns, np.float64)
    ends = accumulate(term.df(runs.n_levels) for term in terms)
    return {term: matrix[:, end - term.df(runs.n_levels) : end] for term, end in zip(terms, ends, strict=True)}


class Matrix:
    """Independent columns: those of the terms, then those that centre points add, then standardised covariates."""

    def __init__(self, model: Model, covariates: Mapping[str, Floats]) -> None:
        self.model, self.runs, self.covariates = model, model.runs, covariates
        self.sources: list[Source] = []
        self._parts = [np.zeros((len(self.runs), 0))]
        self._blocks: dict[frozenset[int], Blocks] = {}
        self._regressions: dict[frozenset[int], Regression] = {}
        self.mixtures = _estimable_parts(model)
        for term, columns in term_blocks(self.runs, model.terms).items():
            stratum = model.stratum_of[term]
            if stratum < len(self.runs.random) and self.runs.centre.any():
                # A term of whole plots holds for their centre points too. What differs there is freed below.
                of_units = _corner_means(columns, self.runs)
                columns = np.where(self.runs.centre[:, None], of_units, columns)
            self._add(SourceKind.TERM, self.reduced(term, columns), stratum, term)
        if self.runs.centre.any():
            self._add_centre_points()
        for name, values in covariates.items():
            if np.ptp(values) > 0:
                self._add_if_new(SourceKind.COVARIATE, (values - values.mean()) / values.std(), name=name)
        self.columns = np.hstack(self._parts)
        del self._parts

    def reduced(self, term: Term, full: Floats) -> Floats:
        """From weights on all of a term's columns to weights on those that are fitted."""
        return full @ self.mixtures[term] if term in self.mixtures else full

    @cached_property
    def source_of(self) -> dict[Term, Source]:
        return {source.term: source for source in self.of_kind(SourceKind.TERM)}

    def of_kind(self, kind: SourceKind) -> list[Source]:
        return [source for source in self.sources if source.kind is kind]

    def blocks(self, strata: Iterable[Stratum]) -> Blocks:
        strata = list(strata)
        key = self._key(strata)
        if key not in self._blocks:
            self._blocks[key] = Blocks(strata, len(self.runs))
        return self._blocks[key]

    def beside(self, strata: Sequence[Stratum]) -> Regression:
        """The regression with these strata as fixed blocks."""
        key = self._key(strata)
        if key not in self._regressions:
            self._regressions[key] = Regression(self.columns, self.blocks(strata))
        return self._regressions[key]

    @property
    def within(self) -> Regression:
        """Within the smallest units."""
        return self.beside(self.runs.strata)

    @property
    def plain(self) -> Regression:
        """Ordinary least squares, which overlooks the random strata."""
        return self.beside(self.runs.fixed)

    def error_part(self, stratum: int, values: Floats) -> Floats:
        """What the model leaves of the values in one stratum. That is Henderson's third method."""
        if stratum == len(self.runs.random):
            return self.within.residuals(values)
        without, beside = self._without_and_beside(stratum)
        return without.residuals(values) - beside.residuals(values)

    def error_df(self, stratum: int) -> int:
        if stratum == len(self.runs.random):
            return self.within.error_df
        without, beside = self._without_and_beside(stratum)
        return without.error_df - beside.error_df

    def stratum_taking_up(self, columns: Floats) -> int:
        """The first random stratum between whose units alone the columns vary."""
        for place in range(len(self.runs.random)):
            left = self.blocks([*self.runs.fixed, *self.runs.random[: place + 1]]).take_out(columns)
            if np.mean(left**2) <= NEGLIGIBLE:
                return place
        return len(self.runs.random)

    def _without_and_beside(self, place: int) -> tuple[Regression, Regression]:
        random = self.runs.random
        own = random[place]
        across = [other for other in random[place + 1 :] if not other.is_within(own)]
        outside = [*self.runs.fixed, *random[:place], *across]
        return self.beside(outside), self.beside([*outside, own])

    def _key(self, strata: Sequence[Stratum]) -> frozenset[int]:
        return frozenset(place for place, own in enumerate(self.runs.strata) if any(own is other for other in strata))

    def _add(self, kind: SourceKind, columns: Floats, stratum: int, term: Term = MEAN, name: str = "") -> None:
        start = self.sources[-1].places.stop if self.sources else 0
        self.sources.append(Source(kind, range(start, start + columns.shape[1]), stratum, term, name))
        self._parts.append(columns)

    def _add_if_new(self, kind: SourceKind, column: Floats, term: Term = MEAN, name: str = "") -> None:
        so_far = Regression(np.hstack(self._parts), self.blocks(self.runs.fixed))
        if np.mean(so_far.residuals(column) ** 2) > NEGLIGIBLE:
            self._add(kind, column[:, None], self.stratum_taking_up(column), term, name)

    def _add_centre_points(self) -> None:
        runs = self.runs
        centre = runs.centre.astype(np.float64)
        self._add_if_new(SourceKind.CURVATURE, centre)
        if runs.random:
            # Whole units of centre points show curvature a second time, against another error.
            self._add_if_new(
                SourceKind.CURVATURE, (block_means(centre, runs.blocks) == 1)[runs.blocks].astype(np.float64)
            )
        for grouped in (runs, runs.grouped_by(runs.fixed)) if runs.random else (runs,):
            for term, columns in _freed_columns(grouped, self.model).items():
                for column in columns.T:
                    self._add_if_new(SourceKind.FREED, column, term)


def _estimable_parts(model: Model) -> dict[Term, Floats]:
    """For each incomplete term, the mixtures of its columns that add to the terms before it.

    The rest is taken as 0: an empty cell has no interaction of its own. That gives type III tests as SAS
    defines them, which do not depend on the order of the levels.
    """
    if not model.incomplete:
        return {}
    corners = model.runs.corners
    blocks = Blocks(corners.fixed, len(corners))
    mixtures, before = {}, [np.zeros((len(corners), 0))]
    for term, columns in term_blocks(corners, model.linear.terms, as_intended=True).items():
        if term in model.incomplete:
            mixtures[term] = directions(Regression(np.hstack(before), blocks).residuals(columns))[1]
        before.append(columns)
    return mixtures


def _freed_columns(runs: Runs, model: Model) -> dict[Term, Floats]:
    """The columns of terms that centre points set free, cut down to what the blocks and other terms do not say.

    That part lies in the centre points alone. The model spans the same space, but the first term of a
    chain goes on measuring the whole chain.
    """
    left_out = set(model.left_out)
    terms = [term for term in model.offered if term not in left_out]
    fitted = assessed(runs.corners, terms).df
    if left_out and n_columns(model.offered, runs) < MAX_COLUMNS:
        # Terms that the other runs cannot tell from the rest would bias those by way of the centre points.
        with_left_out = [*terms, *model.left_out]
        terms = with_left_out if assessed(runs.corners, with_left_out).df == fitted else terms
    freed = [term for term, df in assessed(runs, terms).df.items() if term and df > fitted.get(term, 0)]
    if not freed:
        return {}
    is_corner = ~runs.centre
    known = np.hstack([np.zeros((len(runs), 0)), *term_blocks(runs, list(fitted), as_intended=True).values()])
    in_corners = Regression(known[is_corner], Blocks(runs.corners.strata, len(runs.corners)))
    found = {}
    for term, columns in term_blocks(runs, freed, as_intended=True).items():
        left = columns - known @ in_corners.coefficients(columns[is_corner])
        found[term] = left - _corner_means(left, runs)
    return found


def _corner_means(values: Floats, runs: Runs) -> Floats:
    """For each run, the mean of its block without the centre points, unless the block holds nothing else."""
    has_corners = np.bincount(runs.blocks, ~runs.centre) > 0
    counted = ~runs.centre | ~has_corners[runs.blocks]
    return block_means(values[counted], runs.blocks[counted])[runs.blocks]
