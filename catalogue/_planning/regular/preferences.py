"""Take preferred interactions in turn: each is kept if a plan can have it beside those kept before."""

from collections.abc import Callable, Sequence

from ..._model import ranking
from ..._model.blocked_fraction import IMPOSSIBLE, KEPT, NOT_SETTLED
from ..._model.request import RegularRequest
from ...search.regular.algebra import Layout, Pair
from ..outcome import Outcome, Status


def with_preferences(
    request: RegularRequest,
    current: Outcome,
    find_any: Callable[[RegularRequest], Outcome],
    find_best: Callable[[RegularRequest, Outcome], Outcome],
) -> tuple[Outcome, dict[Pair, str]]:
    """The best plan of the size of `current`, and each verdict. `find_best` gets a plan that meets its request."""
    rules = request.rules
    kept, verdicts = list(request.required), {}
    estimable = ranking.estimable_in_any(current.parts, rules.hard_to_change)
    for pair in request.preferred:
        wanted = list(dict.fromkeys([*kept, pair]))
        if pair not in estimable and (rules.clear or ranking.unmet_in_all(current.parts, wanted, rules)):
            trial = find_any(request.requiring(wanted))
            if not trial.parts:
                verdicts[pair] = IMPOSSIBLE if trial.status is Status.IMPOSSIBLE else NOT_SETTLED
                continue
            current, estimable = trial, ranking.estimable_in_any(trial.parts, rules.hard_to_change)
        kept, verdicts[pair] = wanted, KEPT
    best = find_best(request.requiring(kept), current)
    if not best.parts:
        best = current._replace(proven=False)
    for pair in ranking.estimable_in_any(best.parts, rules.hard_to_change):
        if verdicts.get(pair) == NOT_SETTLED:
            verdicts[pair] = KEPT
    return best._replace(proven=best.proven and NOT_SETTLED not in verdicts.values()), verdicts


def preferences_met(request: RegularRequest, parts: Sequence[Layout]) -> tuple[list[Pair], dict[Pair, str]]:
    """For a plan that is fixed, the required and preferred interactions that it keeps, and each verdict."""
    kept, verdicts = list(request.required), {}
    for pair in request.preferred:
        verdicts[pair] = IMPOSSIBLE if ranking.unmet_in_all(parts, [*kept, pair], request.rules) else KEPT
        if verdicts[pair] == KEPT and pair not in kept:
            kept.append(pair)
    return kept, verdicts
