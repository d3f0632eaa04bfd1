"""Reduce a model to its active terms. Where the terms are tangled, that takes a comparison of whole models."""

import math
from collections.abc import Sequence

import numpy as np

from .._model.linear import MAX_COLUMNS
from .._model.runs import Floats
from ..search.tables.block_removal import indicators
from ..search.tables.terms import Term, in_order, with_margins
from .fittable_terms import choose_terms, n_columns
from .fitting import Fitted
from .judging import Judged
from .matrix import SourceKind, term_blocks
from .modelling import Chosen
from .selection import Selection, select
from .surface_screens import in_two_stages, is_screen, slopes_and_more, with_heirs

_FEEBLE = 0.3  # a p value that dropping other terms will hardly make significant
_SLIGHT_CORRELATION = 0.15  # a lost run gives less


def reduced(whole: Chosen, possible: list[Term]) -> Chosen:
    """Keep the active terms and the terms that they contain."""
    judged, fitted = whole.judged, whole.judged.fitted
    if is_screen(fitted, possible):
        return _screened(whole, possible)
    if _is_irregular(fitted) and _can_be_compared(fitted) and not fitted.runs.quadratic:
        kept, rivals = _selection(fitted, possible)
        return _keeping(whole, kept)._replace(rivals=rivals)
    kept = _eliminated(judged) if _is_irregular(fitted) or fitted.is_logistic else whole.active
    untested = [term for term, verdict in judged.verdicts.items() if math.isnan(verdict.p)]
    return _keeping(whole, kept, untested)  # nothing shows that a term without a test is inert


def _screened(whole: Chosen, possible: list[Term]) -> Chosen:
    judged, fitted = whole.judged, whole.judged.fitted
    if not _can_be_compared(fitted):
        return _keeping(whole, slopes_and_more(judged, possible))
    kept, rivals = in_two_stages(fitted.data.response, _in_every_model(fitted), term_blocks(fitted.runs, possible))
    return _keeping(whole, with_heirs(judged, kept, possible))._replace(rivals=rivals)


def compared(whole: Chosen, possible: list[Term]) -> Chosen:
    """For the default analysis: a reduced model leads only if it clearly finds what a tangled one hides."""
    fitted = whole.judged.fitted
    may_hide = fitted.model.is_partly_aliased or fitted.model.left_out or is_screen(fitted, possible)
    if not may_hide or not _can_be_compared(fitted):
        return whole
    kept, rivals = _selection(fitted, possible, to_beat=whole.active)
    if with_margins(whole.active).issuperset(kept):
        return whole._replace(rivals=rivals)
    found = _keeping(whole, kept)
    if set(whole.active).issuperset(found.active):
        return whole
    return found._replace(tabled=whole.tabled, rivals=rivals)


def _keeping(whole: Chosen, kept: Sequence[Term], untested: Sequence[Term] = ()) -> Chosen:
    """A reduced model's own error is too small, so it may overrule the choice of a term but never adds one."""
    while True:
        judged = _refitted(whole.judged, [*(kept or _main_effects(whole.judged.fitted)), *untested])
        terms, alpha = judged.fitted.model.terms, judged.alpha
        active = tuple(term for term in judged.active if term in kept and not judged.fitted.test(term).p >= alpha)
        contained = {part for term in terms for part in term.margins}
        failed = [term for term in terms if term in kept and term not in active and term not in contained]
        failed = [term for term in failed if not math.isnan(judged.verdicts[term].p)]
        if not failed:
            joined = tuple(term for term in whole.joined if term in active)
            return Chosen(judged, judged.fitted, active, joined, reduced_from=whole.judged)
        weakest = max(failed, key=lambda term: judged.verdicts[term].p)
        kept = [term for term in kept if term != weakest]


def _main_effects(fitted: Fitted) -> list[Term]:
    return [term for term in fitted.model.terms if term.is_main] or list(fitted.model.terms)


def _refitted(whole: Judged, needed: Sequence[Term]) -> Judged:
    """What centre points show of lost and aliased terms stays fitted. If it were real, it would inflate the error."""
    fitted, model = whole.fitted, whole.fitted.model
    terms = sorted(with_margins(needed), key=in_order)
    hidden = set(model.lost).union(*(model.chains.get(term, ()) for term in terms)).difference(terms)
    if any(source.term in hidden for source in fitted.matrix.of_kind(SourceKind.FREED)):
        terms += sorted(hidden, key=in_order)
    return Judged(Fitted(fitted.data, choose_terms(fitted.runs, terms)), whole.alpha)


def _is_irregular(fitted: Fitted) -> bool:
    """Whether the fitted terms are partly aliased with others, or clearly correlated with each other."""
    matrix = fitted.matrix
    if fitted.model.is_partly_aliased or fitted.model.left_out:
        return True
    columns = matrix.plain.columns[:, : matrix.of_kind(SourceKind.TERM)[-1].places.stop]
    columns = columns / np.linalg.norm(columns, axis=0)
    return bool(np.abs(np.triu(columns.T @ columns, 1)).max() > _SLIGHT_CORRELATION)


def _can_be_compared(fitted: Fitted) -> bool:
    return not fitted.runs.random and not fitted.is_logistic


def _selection(fitted: Fitted, possible: list[Term], to_beat: Sequence[Term] | None = None) -> Selection:
    terms = list(dict.fromkeys([*possible, *fitted.model.terms]))
    candidates = term_blocks(fitted.runs, terms if n_columns(terms, fitted.runs) <= MAX_COLUMNS else fitted.model.terms)
    return select(fitted.data.response, _in_every_model(fitted), candidates, to_beat)


def _in_every_model(fitted: Fitted) -> Floats:
    matrix = fitted.matrix
    places = [place for source in matrix.sources if source.kind is not SourceKind.TERM for place in source.places]
    blocks = (indicators(stratum.labels) for stratum in fitted.runs.fixed)
    return np.column_stack([np.ones(len(fitted.runs)), *blocks, matrix.columns[:, places]])


def _eliminated(judged: Judged) -> tuple[Term, ...]:
    """The active terms, once the others that no term contains are dropped: the weakest half or more at a time."""
    while True:
        terms = judged.fitted.model.terms
        contained = {part for term in terms for part in term.margins}
        weak = [term for term in terms if term not in contained and judged.verdicts[term].p >= judged.alpha]
        weak.sort(key=lambda term: -judged.verdicts[term].p)
        n_feeble = sum(judged.verdicts[term].p > _FEEBLE for term in weak)
        dropped = weak[: max((len(weak) + 1) // 2, n_feeble)]
        if not dropped or len(dropped) == len(terms):
            return judged.active
        judged = _refitted(judged, [term for term in terms if term not in dropped])
