"""Other designs of the same size that a summary should mention. They are looked for only when it is asked for."""

from dataclasses import replace

from ..._model import ranking
from ..._model.blocked_fraction import BlockedFraction, Comparisons
from ..._model.request import ABERRATION, INTERACTIONS, Fraction, Rules
from ..._tables.store import Catalogue
from ...search.runtime.jit import Clock
from .copies import quick_design
from .own_generators import GIVEN_FRACTION
from .problems import RegularRequest

_SECONDS = 2


def comparisons(design: BlockedFraction, catalogue: Catalogue, clock: Clock) -> Comparisons:
    rules, required = design._rules, design._kept
    free = RegularRequest(design._factors, required, k=design._k, q=design._q, rules=rules)
    on_fraction = replace(free, fraction=Fraction(design._layout.points, design._first_run))

    def ranks_above(first: BlockedFraction, second: BlockedFraction, by: Rules) -> bool:
        return ranking.rank_key(first._layout, required, by) < ranking.rank_key(second._layout, required, by)

    def better(request: RegularRequest, than: BlockedFraction) -> BlockedFraction | None:
        other = quick_design(request, design._k, catalogue, min(_SECONDS, clock.remaining))
        return other if other and ranks_above(other, than, request.rules) else None

    is_full_factorial = len(design.factors) == design._k
    if design._own_blocks and not design.proven:
        blocks = better(on_fraction, design)
        return Comparisons(
            better_blocks=blocks, better_fraction=None if is_full_factorial else better(free, blocks or design)
        )
    # Without aliasing the criteria agree.
    if design._is_part or design._own_blocks or is_full_factorial:
        return Comparisons()
    other_rules = replace(rules, criterion=INTERACTIONS if rules.criterion == ABERRATION else ABERRATION)
    request = replace(on_fraction if GIVEN_FRACTION in design.source else free, rules=other_rules)
    other = quick_design(request, design._k, catalogue, min(_SECONDS, clock.remaining))
    if other is None:
        return Comparisons()
    is_trade = ranks_above(other, design, other_rules) and ranks_above(design, other, rules)
    # Split plots that tie in aberration may differ in what they estimate.
    differs = design.proven and other.proven and other.n_estimable != design.n_estimable
    return Comparisons(other_criterion=other if is_trade or differs else None)
