"""Decide which terms are active, from all that the sheet can show.

With enough degrees of freedom for error, that is each term's own test. With few, Lenth's method over all the
contrasts of the stratum leads, unless repeated runs give pure error. Whichever of the two does not lead can
still show that a term is active, at a fifth of the level: Lenth's method is blind where most effects are real,
and a test on one degree of freedom nearly always.

To get all the contrasts of a stratum, its error is split into the interactions that the model leaves out, and the rest.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from math import comb
from typing import NamedTuple

import numpy as np

from .._model.linear import MAX_COLUMNS
from .._model.runs import Floats, Runs
from ..search.tables.block_removal import Blocks, indicators
from ..search.tables.terms import Term, interactions
from .distributions import critical_t, p_of_f, special
from .fittable_terms import n_columns
from .fitting import Fitted, Standardised
from .lenth import FEW_DF, FEWEST_BETWEEN_UNITS, LENTH, Lenth, lenth
from .matrix import NEGLIGIBLE, directions, split_by_term, term_blocks

SECOND = 1 / 5  # the share of the level for a second way to be called active
_FEWEST_TO_LEAD = 6  # contrasts, for Lenth's method to be better than a test on a few degrees of freedom
_ENOUGH_PURE_DF = 2
_USUAL_SHARE = 1 / 4  # of the contrasts that a model leaves out; with more, each joins less readily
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
        # The candidates are already free of the lower orders, so only the directions of their own are taken out.
        added, count = np.empty((len(runs), sum(own.shape[1] for own in candidates.values())), order="F"), 0
        for chain in sorted(candidates, key=lambda chain: -float(f"{sizes[chain]:.9g}")):
            left = _beside(added[:, :count], candidates[chain])
            own = directions(left)[0]
            if own.shape[1]:
                scale = float(np.sqrt(own.shape[1] / np.sum(left**2)))
                omitted.append(Omitted(chain, Standardised(error.residuals @ own, scale)))
                added[:, count : count + own.shape[1]] = own
                count += own.shape[1]
        basis = np.hstack([basis, added[:, :count]])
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


class TermVerdict(NamedTuple):
    p: float  # active if below the level; NaN if there is no test
    margin: float  # what the coefficient of a single contrast must pass, and the half-width of its limits


@dataclass(frozen=True, eq=False)
class Yardstick:
    """The noise of one stratum."""

    fitted: Fitted
    stratum: int

    @cached_property
    def split(self) -> ErrorSplit:
        error = self.fitted.errors[self.stratum]
        is_exact = self.stratum == len(self.fitted.runs.random) or self.fitted.is_balanced
        # On a surface the error is lack of fit, which no few interactions stand for.
        if not error.sum_sq or not is_exact or self.fitted.is_logistic or self.fitted.runs.quadratic:
            return ErrorSplit([], error.df, error.sum_sq, is_pure=False)
        return split_error(self.fitted, self.stratum)

    @cached_property
    def contrasts(self) -> dict[Term, Standardised]:
        """Of the model's terms, and then of the interactions that it leaves in the error."""
        sources = map(self.fitted.matrix.source_of.__getitem__, self.fitted.terms_in(self.stratum))
        own = {source.term: self.fitted.standardised(source) for source in sources}
        return own | {omitted.chain[0]: omitted.contrasts for omitted in self.split.omitted}

    @cached_property
    def over_all_contrasts(self) -> Lenth | None:
        _, rest_df, rest_sum, is_pure = self.split
        values = np.concatenate([np.zeros(0), *(found.values for found in self.contrasts.values())])
        values = np.where(np.abs(values) > self.fitted.rounding * math.sqrt(len(self.fitted.runs)), values, 0)
        if not is_pure:
            values = np.append(values, _typical_contrasts(rest_df, rest_sum))
        if self.stratum < len(self.fitted.runs.random) and len(values) < FEWEST_BETWEEN_UNITS:
            return None
        return lenth(values, rest_sum / rest_df, rest_df) if is_pure else lenth(values)

    @cached_property
    def lenth(self) -> Lenth | None:
        """Only where the error is too small to be trusted alone."""
        fitted, error = self.fitted, self.fitted.errors[self.stratum]
        sources = map(fitted.matrix.source_of.__getitem__, fitted.terms_in(self.stratum))
        if error.df > FEW_DF or fitted.is_logistic or any(map(fitted.is_by_reml, sources)):
            return None
        if fitted.runs.quadratic and error.df:
            return None  # the terms of a surface are correlated, and most of them are real
        return self.over_all_contrasts if error.sum_sq or not error.df else None

    @property
    def lenth_leads(self) -> bool:
        if self.lenth is None or self.lenth.pure_df >= _ENOUGH_PURE_DF:
            return False
        if self.fitted.errors[self.stratum].df == 0:
            return True
        # Several contrasts of one real term count against it together.
        are_single = all(len(found.values) == 1 for found in self.contrasts.values())
        return are_single and self.lenth.n_contrasts >= _FEWEST_TO_LEAD

    def verdict(self, term: Term, alpha: float) -> TermVerdict:
        fitted, source = self.fitted, self.fitted.matrix.source_of[term]
        own_share, lenth_share = (SECOND, 1.0) if self.lenth_leads else (1.0, SECOND)
        found = []
        test = fitted.tests[source]
        if not math.isnan(test.p) and fitted.errors[self.stratum].noise.source != LENTH:
            estimates = fitted.estimates_for(source)
            variance, df = estimates.spread(np.eye(1, len(estimates.coefficients), source.places.start))
            margin = critical_t(df, alpha * own_share) * np.sqrt(variance)
            found.append(TermVerdict(test.p / own_share, float(margin[0])))
        if self.lenth:
            values, scale = self.contrasts[term]
            found.append(
                TermVerdict(_p(self.lenth, values) / lenth_share, self.lenth.margin(alpha * lenth_share) * scale)
            )
        if not found:
            return TermVerdict(math.nan, math.nan)
        return TermVerdict(min(1.0, *(p for p, _ in found)), float(np.fmin.reduce([margin for _, margin in found])))

    def real_omitted(self, alpha: float) -> list[Omitted]:
        """The interactions in the error that stand out against pure error, or else by Lenth's simultaneous margin."""
        return [found for found in self.split.omitted if self._chance_of(found.contrasts.values) < alpha]

    def _chance_of(self, values: Floats) -> float:
        """Kept cautious: an interaction that joins by chance shrinks the error, and makes other terms look real."""
        omitted, rest_df, rest_sum, _ = self.split
        chances = [1.0]
        if rest_sum:
            p = p_of_f(float(np.mean(values**2)) / (rest_sum / rest_df), len(values), rest_df)
            chances.append(p * len(omitted) / SECOND)
        if rest_df <= FEW_DF and (noise := self.over_all_contrasts):
            share = len(omitted) / noise.n_contrasts
            chances.append(_p(noise, values, simultaneous=True) * max(1, share / _USUAL_SHARE))
        return min(chances)


@dataclass(frozen=True, eq=False)
class Judged:
    """A fit with its verdicts."""

    fitted: Fitted
    alpha: float

    @cached_property
    def yardsticks(self) -> list[Yardstick]:
        return [Yardstick(self.fitted, stratum) for stratum in range(len(self.fitted.errors))]

    @cached_property
    def verdicts(self) -> dict[Term, TermVerdict]:
        model = self.fitted.model
        return {term: self.yardsticks[model.stratum_of[term]].verdict(term, self.alpha) for term in model.terms}

    @cached_property
    def active(self) -> tuple[Term, ...]:
        return tuple(term for term, verdict in self.verdicts.items() if verdict.p < self.alpha)

    @cached_property
    def overruled(self) -> tuple[Term, ...]:
        """Terms whose own test, on the few degrees of freedom that there are, gives the other verdict."""
        fitted = self.fitted
        doubled = [own for own in self.yardsticks if own.lenth and fitted.errors[own.stratum].df]
        terms = (term for own in doubled for term in fitted.terms_in(own.stratum))
        return tuple(term for term in terms if (fitted.test(term).p < self.alpha) != (term in self.active))

    @cached_property
    def disputed(self) -> tuple[Term, ...]:
        """Terms that pass their own test but not Lenth's, where so many do that his noise may be made of effects."""
        found: list[Term] = []
        for yardstick in self.yardsticks:
            terms = self.fitted.terms_in(yardstick.stratum)
            passing = [term for term in terms if self.fitted.test(term).p < self.alpha]
            if yardstick.lenth_leads and self.fitted.errors[yardstick.stratum].df and 2 * len(passing) >= len(terms):
                found += [term for term in passing if term not in self.active]
        return tuple(found)

    @cached_property
    def real_omitted(self) -> list[tuple[Term, ...]]:
        """The chains of interactions that the model lacks, and that are real."""
        return [found.chain for yardstick in self.yardsticks for found in yardstick.real_omitted(self.alpha)]


def _p(noise: Lenth, values: Floats, simultaneous: bool = False) -> float:
    """A term of several contrasts gets Lenth's own, cautious, degrees of freedom."""
    if len(values) == 1:
        return float(noise.p_values(values, simultaneous)[0])
    ratio = float(np.mean(values**2)) / noise.standard_error**2
    p = p_of_f(ratio, len(values), noise.n_contrasts / 3 + noise.pure_df)
    return p * noise.n_contrasts / len(values) if simultaneous else p


def _typical_contrasts(count: int, sum_sq: float) -> Floats:
    """Stand in for contrasts that belong to no term. Any real ones would depend on an arbitrary choice."""
    sizes = special().ndtri(0.5 + (np.arange(count) + 0.5) / count / 2)
    return sizes * math.sqrt(sum_sq / np.sum(sizes**2)) if count else sizes
