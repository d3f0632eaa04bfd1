"""Combinations that cannot be run, and the terms that they leave without a meaning."""

from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import product
from math import prod

import numpy as np
import numpy.typing as npt

from ..search.tables.terms import MEAN, Term
from .factors import Factors
from .linear import model_columns
from .request import Exclusion
from .runs import Floats, Marks, Runs

_MOST_COMBINATIONS = 5_000


def is_excluded(settings: npt.NDArray[np.number], excluded: Sequence[Exclusion]) -> Marks:
    """Marks the rows that cannot be run."""
    marks = np.zeros(len(settings), bool)
    for exclusion in excluded:
        factors, values = zip(*exclusion, strict=True)
        marks |= (settings[:, factors] == values).all(axis=1)
    return marks


@lru_cache(16)
def barred_terms(terms: tuple[Term, ...], excluded: tuple[Exclusion, ...], factors: Factors) -> list[Term]:
    """The terms that all allowed runs together cannot estimate beside the shorter ones and those before them.

    Without the corner at which A and B are both high, three corners are left for the mean, A and B, so A:B is
    barred. Factors that no exclusion links combine freely, so each linked set is looked at alone.
    """
    barred: list[Term] = []
    n_levels = [len(factors.settings(factor)) for factor in range(len(factors.names))]
    most_factors = max((len(term.factors) for term in terms), default=0)
    for linked in _sets_to_list(excluded, n_levels):
        own = [exclusion for exclusion in excluded if linked.issuperset(factor for factor, _ in exclusion)]
        # A sum of these terms that is not zero everywhere differs from zero on at least this share of all runs.
        least_share = 1 / prod(sorted(n_levels[factor] for factor in linked)[-most_factors:])
        if sum(1 / prod(n_levels[factor] for factor, _ in exclusion) for exclusion in own) > 0.999 * least_share:
            barred += _barred_among(
                sorted(terms, key=lambda term: term.order), linked, _allowed_runs(linked, own, factors)
            )
    return list(dict.fromkeys(barred))


def _barred_among(terms: list[Term], linked: set[int], allowed: Runs) -> Iterator[Term]:
    mean = np.full((len(allowed), 1), max(len(allowed), 1) ** -0.5)
    bases: dict[Term, Floats] = {MEAN: mean}  # orthonormal, by the part of a term outside the set
    for term in terms:
        inside = Term(factor for factor in term if factor in linked)
        outside = Term(factor for factor in term if factor not in linked)
        columns = model_columns(allowed, [inside]).matrix() if inside else mean
        basis = bases.get(outside, columns[:, :0])
        new, sizes, _ = np.linalg.svd(columns - basis @ (basis.T @ columns), full_matrices=False)
        if (sizes > 1e-6).sum() < columns.shape[1]:
            yield term
        else:
            bases[outside] = np.hstack([basis, new])


def _sets_to_list(excluded: Sequence[Exclusion], n_levels: Sequence[int]) -> list[set[int]]:
    """Where linked factors have too many combinations, those of each exclusion are looked at instead."""

    def is_small(factors: Iterable[int]) -> bool:
        return prod(n_levels[factor] for factor in factors) <= _MOST_COMBINATIONS

    named = dict.fromkeys(tuple(factor for factor, _ in exclusion) for exclusion in excluded)
    sets: list[set[int]] = []
    for linked in _linked_factors(excluded):
        sets += [linked] if is_small(linked) else [set(own) for own in named if own[0] in linked and is_small(own)]
    return sets


def _linked_factors(excluded: Sequence[Exclusion]) -> list[set[int]]:
    sets: list[set[int]] = []
    for exclusion in excluded:
        named = {factor for factor, _ in exclusion}
        sets = [other for other in sets if not other & named] + [
            named.union(*(other for other in sets if other & named))
        ]
    return sets


def _allowed_runs(linked: set[int], excluded: Sequence[Exclusion], factors: Factors) -> Runs:
    """Every allowed combination of the linked factors, with the others at their first level."""
    choices = (factors.settings(factor)[: None if factor in linked else 1] for factor in range(len(factors.names)))
    settings = np.array(list(product(*choices)))
    every = Runs(settings, np.zeros(len(settings), bool), (), factors.n_levels, factors.quadratic)
    return every.chosen(~is_excluded(every.settings, excluded))
