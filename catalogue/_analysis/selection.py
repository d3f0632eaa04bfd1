"""Choose the terms of a model by their posterior probability, in the manner of Box and Meyer (1993).

A set of active terms is scored by how likely it makes the results, under Zellner's prior on the effects, and by
how plausible it is: few main effects, and interactions mostly of active factors (Chipman 1996). Whole models are
compared, so an interaction is found even where it makes an inert main effect look real.
"""

from collections.abc import Mapping, Sequence
from math import lgamma, log
from typing import NamedTuple

import numpy as np

from .._model.runs import Floats
from ..search.tables.terms import Term, in_order
from .distributions import p_of_f, special

Places = frozenset[int]  # of some candidates

# Main effects are judged as if so many active and inert ones had been seen before.
_SEEN_ACTIVE, _SEEN_INERT = 4, 12
# The prior odds that an interaction is active if all its parents are, and their factor for each that is not.
_INTERACTION_ODDS, _PER_INERT_PARENT = 0.3, 0.08
# An active contrast's variance is g times that of noise. All these values are averaged, the small ones weighing most.
_G = 2 * 4.0 ** np.arange(1, 21)
_G_WEIGHTS = _G**-0.5 / (_G**-0.5).sum()

_BEAM = 12  # models of each size that are extended
_WORK = 1_000_000  # the beam narrows where it would hold more numbers
# After so many sizes without a better model, only one is extended, and then none. Many equal effects hide each other
# until most of them are fitted.
_PATIENCE, _LONG_PATIENCE = 4, 30
_NEVER_DROPPED = 0.01  # the p value against the error that all candidates leave, if that has 2 df or more
_RIVAL_ODDS, _MOST_RIVALS = 1 / 5, 5
_TOLD_APART = 0.05  # the p value of what a term adds beside another that might stand in for it
# The more candidates, the better the best model of pure noise looks. The odds that it needs to beat a known model,
# and to be named as its rival, are their number over these. The first are raised to a power, which was set by
# simulation to keep false main effects under 7%.
_PER_ODDS_TO_BEAT, _PER_ODDS_TO_RIVAL = 8, 32
_STEEPNESS = 1.4
_ODDS_PER_MAIN_EFFECT = 2  # that the model adds: noise wins mostly by models of many
_NEGLIGIBLE = 1e-8  # as a share of a column's sum of squares


class Selection(NamedTuple):
    terms: tuple[Term, ...]  # with the parents of each interaction
    rivals: tuple[tuple[Term, ...], ...]  # about as probable, with aliases in place of some terms; the best first


def select(
    response: Floats,
    kept: Floats,
    candidates: Mapping[Term, Floats],
    to_beat: Sequence[Term] | None = None,
    credit: float = 1.0,
) -> Selection:
    """`kept` has the columns of every model, such as the mean. The model chosen leaves some error to test against.

    The terms `to_beat` are chosen, unless a model is clearly more probable than they are, or any part of them.
    `credit` multiplies the prior odds of every term but the main effects.
    """
    terms = sorted(candidates, key=in_order)
    basis = _basis(kept)
    left = response - basis @ (basis.T @ response)
    if not terms or np.abs(left).max() <= 1e-13 * np.abs(response).max():
        return Selection((), ())
    search = _ModelSearch(left, basis, {term: candidates[term].reshape(len(left), -1) for term in terms})
    search.prior.alone += log(credit) * ~search.prior.is_main
    search.grow()
    best = search.completed(search.polish())
    doubted = []
    if to_beat is not None:
        known = frozenset(map(terms.index, to_beat))
        if not search.can_be_tested(known):
            return Selection(tuple(to_beat), ())
        lead = search.lead(best, known)
        count = np.sum(1 / np.maximum(search.widths, 1))  # a term of several columns seldom fits by chance
        n_new = sum(terms[place].is_main for place in best - known)
        if lead <= _STEEPNESS * log(max(count / _PER_ODDS_TO_BEAT, 1)) + n_new * log(_ODDS_PER_MAIN_EFFECT):
            doubted = [best] if lead > log(max(count / _PER_ODDS_TO_RIVAL, 1)) else []
            best = known
    models = [best, *doubted, *search.rivals(best)]
    chosen, *rivals = (tuple(terms[place] for place in sorted(search.with_parents(model))) for model in models)
    return Selection(chosen, tuple(rival for rival in dict.fromkeys(rivals) if rival != chosen)[:_MOST_RIVALS])


def _basis(columns: Floats) -> Floats:
    """Orthonormal columns that span the same space."""
    sizes = np.linalg.norm(columns, axis=0)
    vectors, roots, _ = np.linalg.svd(columns / np.where(sizes > 0, sizes, 1), full_matrices=False)
    return vectors[:, roots > 1e-10]


class _ModelSearch:
    def __init__(self, response: Floats, kept: Floats, candidates: Mapping[Term, Floats]) -> None:
        self.free_rows = len(response) - kept.shape[1]
        parts = [_own_columns(columns, kept) for columns in candidates.values()]
        data = np.column_stack([*parts, response / np.linalg.norm(response)])
        # The response comes last. A triangle with the same sums of products stands for many rows.
        self.data: Floats = np.asarray(np.linalg.qr(data, mode="r")) if len(data) > data.shape[1] else data
        self.widths = np.array([part.shape[1] for part in parts])
        self.columns_of = np.split(np.arange(self.widths.sum()), np.cumsum(self.widths)[:-1])
        self.by_width = [
            (places, np.array([self.columns_of[place] for place in places]))
            for places in (np.flatnonzero(self.widths == width) for width in set(self.widths.tolist()) - {0})
        ]
        self.prior = _Prior(candidates, self.widths, response)
        self.scores: dict[Places, float] = {}  # log posterior probabilities, but for a constant

    def grow(self) -> None:
        """Add one term at a time to each of the best few models of each size."""
        beam: list[Places] = [frozenset()]
        n_kept, best, waited = int(np.clip(_WORK // self.data.size, 1, _BEAM)), -np.inf, 0
        while beam and waited < _LONG_PATIENCE:
            larger = {model for smaller in beam for model in self._extend(smaller)}
            beam = sorted(larger, key=self._rank)[: n_kept if waited < _PATIENCE else 1]
            top = self.scores[beam[0]] if beam else -np.inf
            best, waited = (top, 0) if top > best else (best, waited + 1)

    def polish(self) -> Places:
        """The best model, once no term of it is better dropped or swapped."""
        tried = set()
        while (best := next(filter(self.can_be_tested, sorted(self.scores, key=self._rank)))) not in tried:
            tried.add(best)
            for place in best:
                self._extend(best - {place})
        return best

    def completed(self, model: Places) -> Places:
        """With every other term that is plainly significant. Where nearly all are, the prior is too sceptical."""
        whole = _basis(self.data[:, :-1])
        error_df = self.free_rows - whole.shape[1]
        if error_df < 2:
            return model
        variance = max(1 - ((self.data[:, -1] @ whole) ** 2).sum(), 1e-12) / error_df
        least = variance * self.widths * special().fdtri(np.maximum(self.widths, 1), error_df, 1 - _NEVER_DROPPED)
        while True:
            self._extend(model)
            explained = self._explained(self._left_by(model))
            places = np.flatnonzero(explained > least)
            # Of aliases, the more plausible one is taken.
            merits = explained[places] / variance / 2 + self.prior.log_odds(model)[1][places]
            larger = (model | {int(place)} for place in places[np.argsort(-merits, kind="stable")])
            if (found := next(filter(self.can_be_tested, larger), None)) is None:
                return model
            model = found

    def lead(self, model: Places, known: Places) -> float:
        """The log odds of a model against the best part of a known one."""
        for part in (known, *(known - {place} for place in known)):
            self._extend(part)
        return self.scores[model] - max(score for part, score in self.scores.items() if part <= known)

    def rivals(self, best: Places) -> list[Places]:
        """Models that give the credit for the same pattern to other terms. One more weak term makes no rival."""
        for place in best:
            self._extend(best - {place})
        least = self.scores[best] + log(_RIVAL_ODDS)
        close = sorted((model for model, score in self.scores.items() if score >= least), key=self._rank)
        models = [*close[:200], *(model for place in sorted(best) for model in self._with_stand_ins(best, place))]
        return [model for model in models if self._is_swap(best, model) and self.can_be_tested(model)]

    def _with_stand_ins(self, model: Places, place: int) -> list[Places]:
        """Models with another term in place of an interaction of several columns, which then adds nothing significant.

        Such terms share only some of their columns, so no alias chain names them, and the prior would hide them.
        """
        if self.widths[place] < 2 or self.prior.is_main[place]:
            return []
        rest = model - {place}
        explained = self._explained(self._left_by(rest))
        others = [int(other) for other in np.argsort(-explained)[:_BEAM] if explained[other] > explained[place] / 2]
        swapped = [rest | {other} for other in others if other != place]
        return [other for other in swapped if self._p_of_adding(self.with_parents(other), place) > _TOLD_APART]

    def _p_of_adding(self, model: Places, place: int) -> float:
        """NaN if no error is left to tell."""
        smaller, larger = _basis(self._columns(model)), _basis(self._columns(self.with_parents(model | {place})))
        df, error_df = larger.shape[1] - smaller.shape[1], self.free_rows - larger.shape[1]
        if df == 0:
            return 1.0
        before, after = (max(1 - ((self.data[:, -1] @ basis) ** 2).sum(), 1e-12) for basis in (smaller, larger))
        return p_of_f(max(before - after, 0) / df / after * error_df, df, error_df) if error_df > 0 else np.nan

    def with_parents(self, model: Places) -> Places:
        return model.union(*(self.prior.parents[place] for place in model))

    def _rank(self, model: Places) -> tuple[float, list[int]]:
        return -round(self.scores[model], 8), sorted(model)

    def _columns(self, model: Places) -> Floats:
        return self.data[:, [column for place in sorted(model) for column in self.columns_of[place]]]

    def can_be_tested(self, model: Places) -> bool:
        columns = self._columns(self.with_parents(model))
        return columns.shape[1] < self.free_rows and _basis(columns).shape[1] == columns.shape[1]

    def _is_swap(self, best: Places, other: Places) -> bool:
        """Whether each term that only one of them has is tangled with a term that only the other has."""
        dropped, added = best - other, other - best
        if not dropped or not added:
            return False
        shared = _basis(self._columns(best & other))

        def are_tangled(one: int, others: Places) -> bool:
            own, theirs = self._columns(frozenset([one])), self._columns(others)
            return bool(np.abs(own.T @ (theirs - shared @ (shared.T @ theirs))).max() > 0.1)

        return all(are_tangled(one, added) for one in dropped) and all(are_tangled(one, dropped) for one in added)

    def _extend(self, model: Places) -> list[Places]:
        """Score a model and the best of those with one more term, and return these."""
        left = self._left_by(model)
        unexplained, size = left[:, -1] @ left[:, -1], self.widths[list(model)].sum()
        prior, gains = self.prior.log_odds(model)
        self.scores[model] = prior + float(self._log_evidence(np.array([unexplained]), np.array([size]))[0])

        explained = self._explained(left)
        places = np.flatnonzero(np.isfinite(explained) & (size + self.widths < self.free_rows))
        scores = prior + gains[places] + self._log_evidence(unexplained - explained[places], size + self.widths[places])
        best = np.argsort(-scores.round(8), kind="stable")[:_BEAM]
        larger = {model | {int(places[position])}: float(scores[position]) for position in best}
        self.scores |= larger
        return list(larger)

    def _left_by(self, model: Places) -> Floats:
        basis = np.linalg.qr(self._columns(model))[0]
        return self.data - basis @ (basis.T @ self.data)

    def _explained(self, left: Floats) -> Floats:
        """The sum of squares that each candidate would add; NaN if the model spans any part of it."""
        explained, with_response = np.full(len(self.widths), np.nan), left[:, -1] @ left
        for places, columns in self.by_width:
            own = left[:, columns]
            roots, vectors = np.linalg.eigh(np.einsum("rta,rtb->tab", own, own))
            along = np.einsum("ta,tab->tb", with_response[columns], vectors)
            explained[places] = (along**2 / np.where(roots > _NEGLIGIBLE, roots, np.nan)).sum(axis=1)
        return explained

    def _log_evidence(self, unexplained: Floats, sizes: np.ndarray) -> Floats:
        """The Bayes factor of each model against that of no terms, from the share of the variation that it leaves."""
        misfit = np.log1p(np.maximum(unexplained, 1e-12)[:, None] * _G)
        logs = ((self.free_rows - sizes)[:, None] * np.log1p(_G) - self.free_rows * misfit) / 2
        largest = logs.max(axis=1)
        return largest + np.log(np.exp(logs - largest[:, None]) @ _G_WEIGHTS)


def _own_columns(columns: Floats, kept: Floats) -> Floats:
    """An orthonormal basis of what a term adds to the kept columns."""
    whole = _basis(columns)
    vectors, roots, _ = np.linalg.svd(whole - kept @ (kept.T @ whole), full_matrices=False)
    return vectors[:, roots**2 > _NEGLIGIBLE]


class _Prior:
    """About a quarter of main effects are active. An interaction's odds depend on its parents."""

    def __init__(self, candidates: Mapping[Term, Floats], widths: np.ndarray, response: Floats) -> None:
        # A parent that is lost to blocks can be neither active nor fitted.
        place_of = {term: place for place, term in enumerate(candidates) if widths[place]}
        self.parents = [[place_of[part] for part in term.margins if part in place_of] for term in candidates]
        self.is_main = np.array([term.order <= 1 for term in candidates]) & (widths > 0)
        self.is_parent = np.zeros((len(candidates),) * 2, bool)
        for place, parents in enumerate(self.parents):
            self.is_parent[place, parents] = True
        # Between aliases that are otherwise equal, the one with larger parents wins, whatever the factors are called.
        sizes = np.array([np.linalg.norm(response @ _basis(columns)) for columns in candidates.values()])
        nudges = 1e-3 * (self.is_parent @ sizes) / np.linalg.norm(response)
        orders = np.array([max(term.order - 1, 0) for term in candidates])
        self.alone = orders * log(_INTERACTION_ODDS) + self.is_parent.sum(axis=1) * log(_PER_INERT_PARENT) + nudges

    def log_odds(self, model: Places) -> tuple[float, Floats]:
        """Of a model, and what each other candidate would add to that."""
        places = list(model)
        n_parents, n_children = self.is_parent[:, places].sum(axis=1), self.is_parent[places].sum(axis=0)
        n_mains = int(self.is_main[places].sum())
        n_active, n_inert = _SEEN_ACTIVE + n_mains, _SEEN_INERT + int(self.is_main.sum()) - n_mains
        of_mains = lgamma(n_active) + lgamma(n_inert)
        own = of_mains + (self.alone - n_parents * log(_PER_INERT_PARENT))[places].sum()
        of_one_more = self.is_main * log(n_active / (n_inert - 1))
        return float(own), self.alone + of_one_more - (n_parents + n_children) * log(_PER_INERT_PARENT)
