"""ErrorSplit the error of a stratum into the interactions that the model leaves out, and what remains."""

from collections.abc import Callable, Iterator
from math import comb
from typing import NamedTuple

import numpy as np

from .._model.contrasts import MAX_COLUMNS
from .._model.runs import Floats, Runs
from ..search.tables.block_removal import Blocks, indicators
from ..search.tables.terms import Term, interactions
from .fittable_terms import n_columns
from .fitting import Fitted, Standardised
from .least_squares import NEGLIGIBLE, directions
from .matrix import split_by_term, term_blocks

_MOST_NUMBERS = 4_000_000  # in the columns of the interactions of one order
_MOST_PER_DF = 2  # with more candidates, as in a Plackett-Burman sheet, some would fit by chance


class Omitted(NamedTuple):
    """An interaction outside the model."""

    chain: tuple[Term, ...]  # it, and those of its order that equal it up to sign
    contrasts: Standardised


class ErrorSplit(NamedTuple):
    omitted: list[Omitted]
    rest_df: int
    rest_sum: float
    is_pure: bool  # whether the rest comes from repeated runs alone, so that no interaction can be in it


def split_error(fitted: Fitted, stratum: int) -> ErrorSplit:
    """Lowest order first, and within an order the largest first, so that the order of the columns does not matter."""
    error, runs = fitted.errors[stratum], fitted.runs
    omitted: list[Omitted] = []
    basis = np.zeros((len(runs), 0))
    floor = _least_rest(fitted, stratum)
    for terms in _by_order(fitted):
        if basis.shape[1] >= error.df - floor:
            break
        candidates = _candidates(fitted, stratum, terms, basis)
        if n_columns([chain[0] for chain in candidates], runs) > _MOST_PER_DF * (error.df - basis.shape[1]):
            break
        sizes = {chain: np.mean((error.residuals @ directions(own)[0]) ** 2) for chain, own in candidates.items()}
        for chain in sorted(candidates, key=lambda chain: -float(f"{sizes[chain]:.9g}")):
            left = _beside(basis, candidates[chain])
            own = directions(left)[0]
            if own.shape[1]:
                scale = float(np.sqrt(own.shape[1] / np.sum(left**2)))
                omitted.append(Omitted(chain, Standardised(error.residuals @ own, scale)))
                basis = np.hstack([basis, own])
    rest = _beside(basis, error.residuals)
    rest_df = error.df - basis.shape[1]
    rest_sum = float(rest @ rest) if np.abs(rest).max() > fitted.rounding else 0.0
    return ErrorSplit(omitted, rest_df, rest_sum, 0 < rest_df <= floor)


def _least_rest(fitted: Fitted, stratum: int) -> int:
    """The degrees of freedom of the error that no interaction of any order can take up."""
    runs, matrix = fitted.runs, fitted.matrix
    cells = np.unique(runs.intended(), axis=0, return_inverse=True)[1].ravel()
    n_cells = int(cells.max()) + 1
    if n_cells == len(runs):
        return 0
    if n_cells * len(runs) > _MOST_NUMBERS:
        return max(fitted.errors[stratum].df - n_cells, 0)
    of_cells = matrix.error_part(stratum, indicators(cells))
    reached = np.linalg.eigvalsh(of_cells.T @ of_cells) > NEGLIGIBLE * len(runs)
    return fitted.errors[stratum].df - int(reached.sum())


def _by_order(fitted: Fitted) -> Iterator[list[Term]]:
    """The terms that are not fitted, as far as they are few enough to look at."""
    runs, count = fitted.runs, len(fitted.factors.names)
    most = min(MAX_COLUMNS, _MOST_NUMBERS // len(runs))
    for order in range(1, count + 1):
        if comb(count, order) > most:
            return
        terms = [term for term in interactions(count, order) if term not in fitted.model.linear.df]
        if n_columns(terms, runs) > most:
            return
        if terms:
            yield terms


def _candidates(fitted: Fitted, stratum: int, terms: list[Term], basis: Floats) -> dict[tuple[Term, ...], Floats]:
    """What each chain of equal terms adds in the stratum, beside the model and the lower orders."""
    chains = _new_chains(fitted, stratum, terms)
    if not chains:
        return {}
    blocks = term_blocks(fitted.runs, [chain[0] for chain in chains])
    parts = _each(fitted.runs, blocks, lambda columns: _beside(basis, fitted.matrix.error_part(stratum, columns)))
    return {chain: parts[chain[0]] for chain in chains if np.mean(parts[chain[0]] ** 2) > NEGLIGIBLE}


def _new_chains(fitted: Fitted, stratum: int, terms: list[Term]) -> list[tuple[Term, ...]]:
    """Those that lie in the stratum. A missed setting or a centre point tells no term from the model or the blocks."""
    corners = fitted.runs.corners
    blocks = term_blocks(corners, terms, as_intended=True)
    chains: dict[bytes, list[Term]] = {}
    for term, columns in blocks.items():
        chains.setdefault(_up_to_sign(columns), []).append(term)
    for columns in term_blocks(corners, fitted.model.terms, as_intended=True).values():
        chains.pop(_up_to_sign(columns), None)
    heads = {chain[0]: blocks[chain[0]] for chain in chains.values()}

    def varying(count: int) -> set[Term]:
        """The heads that vary within the units of the first `count` random strata."""
        left = _each(corners, heads, Blocks([*corners.fixed, *corners.random[:count]], len(corners)).take_out)
        return {term for term, columns in left.items() if np.mean(columns**2) > NEGLIGIBLE}

    own = varying(stratum) - (varying(stratum + 1) if stratum < len(corners.random) else set())
    return [tuple(chain) for chain in chains.values() if chain[0] in own]


def _up_to_sign(columns: Floats) -> bytes:
    return (columns * np.sign(columns[0, 0]) + 0).tobytes()  # adding 0 turns -0.0 into 0.0


def _beside(basis: Floats, columns: Floats) -> Floats:
    return columns - basis @ (basis.T @ columns)


def _each(runs: Runs, blocks: dict[Term, Floats], change: Callable[[Floats], Floats]) -> dict[Term, Floats]:
    """Changes the columns of all the terms at once."""
    if not blocks:
        return {}
    return split_by_term(change(np.hstack(list(blocks.values()))), list(blocks), runs)
