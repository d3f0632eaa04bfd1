"""Choose the terms of a screen: a sheet with squares that cannot fit and test the whole quadratic model.

In a definitive screening design every run has its mirror image. The differences within those pairs hold the slopes
and nothing else, and their sums hold the squares and interactions. So the choice has two stages, as Jones and
Nachtsheim (2017) propose: first the slopes, from what no second-order term can reach, and then the second-order terms,
of which those with active parents are far more plausible.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence

import numpy as np

from .._model.runs import Floats
from ..search.tables.terms import Term, in_order
from .fittable_terms import choose_terms
from .fitting import Fitted
from .judging import SECOND, Judged
from .lenth import FEW_DF
from .matrix import directions
from .selection import Selection, select

_USUAL_HEIRS = 6  # the squares and interactions of three factors


def is_screen(fitted: Fitted, possible: list[Term]) -> bool:
    """Whether the default model of a sheet with squares falls short of the possible terms, or cannot test them."""
    if not fitted.runs.quadratic:
        return False
    model, has_error = fitted.model, fitted.is_logistic or fitted.errors[-1].df > 0
    is_whole = set(model.offered).issuperset(possible) and not model.left_out and not model.is_partly_aliased
    return not (is_whole and has_error)


def in_two_stages(response: Floats, kept: Floats, candidates: Mapping[Term, Floats]) -> Selection:
    """The arguments are those of `select`. Slopes that are not clear of the other terms get no stage of their own.

    Where most slopes are real, the differences alone have too little noise to show it. So the slopes are also judged
    against all the rest, which can only overstate the noise, and one that was passed over may join in the second stage.
    """
    slopes = {term: columns for term, columns in candidates.items() if term.is_main}
    beside = np.hstack([kept, *(columns for term, columns in candidates.items() if not term.is_main)])
    of_slopes, basis = np.hstack(list(slopes.values())), directions(kept)[0]
    first: set[Term] = set()
    if np.abs(beside.T @ (of_slopes - basis @ (basis.T @ of_slopes))).max() < 1e-6:
        first = {*select(response, beside, slopes).terms, *select(response, kept, slopes).terms}

    others = {term: columns for term, columns in candidates.items() if term not in first}
    with_first = np.hstack([kept, *(slopes[term] for term in sorted(first))])
    second, rivals = select(response, with_first, others, credit=_credit(_heirs(first, others)))
    chosen, *as_good = (tuple(sorted({*first, *terms}, key=in_order)) for terms in (second, *rivals))
    return Selection(chosen, tuple(as_good))


def with_heirs(whole: Judged, chosen: Sequence[Term], possible: list[Term]) -> list[Term]:
    """With any term that passes its test and has all its parents among the chosen. A missed bend costs much."""
    heirs = _heirs(chosen, possible)
    return _added_in_turn(whole, chosen, heirs, whole.alpha * _credit(heirs), least_df=FEW_DF)


def _heirs(chosen: Collection[Term], possible: Iterable[Term]) -> list[Term]:
    return [term for term in possible if term.parents and set(term.parents).issubset(chosen)]


def _credit(heirs: list[Term]) -> float:
    """Many slopes have so many heirs that some would fit by chance, so each is believed less."""
    return _USUAL_HEIRS / max(len(heirs), _USUAL_HEIRS)


def slopes_and_more(whole: Judged, possible: list[Term]) -> list[Term]:
    """For whole plots and counts, whose models are not compared. The level is strict, as many terms are tried."""
    slopes = [term for term in whole.fitted.model.terms if term.is_main]
    return _added_in_turn(whole, slopes, possible, SECOND * whole.alpha, least_df=1)


def _added_in_turn(whole: Judged, start: Sequence[Term], others: list[Term], level: float, least_df: int) -> list[Term]:
    """The most significant of the others joins, for as long as one passes the level with enough error left."""
    data, terms = whole.fitted.data, list(start)

    def p_of_joining(term: Term) -> float:
        fitted = Fitted(data, choose_terms(data.runs, [*terms, term]))
        if term not in fitted.model.terms or fitted.errors[fitted.model.stratum_of[term]].df < least_df:
            return 1.0
        return float(np.nan_to_num(fitted.test(term).p, nan=1.0))

    while chances := {term: p_of_joining(term) for term in others if term not in terms}:
        best = min(chances, key=chances.__getitem__)
        if chances[best] >= level:
            break
        terms.append(best)
    return terms
