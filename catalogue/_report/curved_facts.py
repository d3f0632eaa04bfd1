"""Plans with squares in plain words.

No plan is fully efficient for both a slope and its square, so standard errors stand in place of efficiencies.
"""

from math import comb, isfinite, sqrt

import numpy as np

from .._model.assessment import assess
from .._model.curved_figures import effect_errors, is_definitive_screen, is_surface, prediction_variance
from .._model.plan import Plan
from .._model.request import DETERMINANT
from .._model.sizes import counted, listing
from ..search.tables.terms import Term, count_columns, main_effects, squares
from .summary import Fact, term_list


def curved_kind(plan: Plan) -> tuple[str, str]:
    """What a headline says in brackets, and what that means."""
    if is_definitive_screen(plan) and not is_surface(plan):
        return "definitive screening design", "screening: finding the few factors that matter"
    if isfinite(prediction_variance(plan)):
        return "response surface", "response surface: a curved model, to find the best settings"
    return "screen with squares", "screening: finding the few factors that matter"


def curved_estimable(plan: Plan, most: int | None) -> str:
    """The terms that are clear of all others in the quadratic model."""
    clear, factors = assess(plan).full.efficiency, plan.factors
    mains, own_squares, n = main_effects(len(factors.names)), squares(factors.quadratic), len(factors.names)
    if all(term in clear for term in plan.all_terms):
        n_fitted, n_left_out = sum(term.is_pair for term in plan.terms), len(plan.all_terms) - len(plan.terms)
        counts = {"main effect": n, "square": len(own_squares), "two-factor interaction": n_fitted}
        model = listing(counted(count, kind) for kind, count in counts.items() if count)
        if n_left_out:
            return f"{model}; the model leaves out {counted(n_left_out, 'interaction')} that the runs could fit too"
        return f"the whole quadratic model: {model}"

    def share(terms: tuple[Term, ...], kind: str) -> str:
        found = [term for term in terms if term in clear]
        if len(found) == len(terms):
            every = "both" if len(terms) == 2 else f"all {len(terms)}"
            return f"{every} {kind}s" if terms[1:] else term_list(factors, terms, most)
        return f"{len(found)} of {len(terms)} {kind}s ({term_list(factors, found, most)})" if found else ""

    n_pairs = len(assess(plan).estimable)
    pairs = f"{n_pairs} of {comb(n, 2)} two-factor interactions" if n_pairs else ""
    parts = list(filter(None, [share(mains, "main effect"), share(own_squares, "square"), pairs]))
    assumed = [term for term in plan.asked if term in assess(plan).assumed.efficiency and term not in clear]
    statements = [f"{', '.join(parts)}, clear of all other squares and two-factor interactions"] if parts else []
    if assumed:
        statements.append(f"under the assumption below, {'also ' if parts else ''}{term_list(factors, assumed, most)}")
    return "; ".join(statements) or "nothing"


def curved_prices(plan: Plan) -> list[Fact]:
    if assess(plan).missing:
        return [("Not estimable", term_list(plan.factors, assess(plan).missing, None))]
    rows = [("Standard errors", _standard_errors(plan))]
    if isfinite(variance := prediction_variance(plan)):
        ratio = f", at a variance ratio of {plan.variance_ratio:g} (whole plots to runs)" if plan.table.random else ""
        statement = (
            f"{variance:.3g} of a run's variance, on average over the ranges{ratio}: "
            f"a prediction has a standard error of about {sqrt(variance):.2g} sigma"
        )
        rows.insert(0, ("Prediction", statement))
    if _has_room_for_a_surface(plan):
        if isfinite(variance):
            rows.append(("Ranked as", "a screen, by its slopes; --require all chooses the runs that predict best"))
        else:
            rows.append(("Larger model", "there are runs enough for a response surface; --require all plans for one"))
    if plan.rules.criterion == DETERMINANT:
        rows.append(("Ranked by", "the determinant, which favours the estimates over the predictions"))
    return rows


def _has_room_for_a_surface(plan: Plan) -> bool:
    """Of a screen that was searched for. It spends further runs on its slopes, and predicts little better for them."""
    if is_surface(plan) or plan.follow_up or not plan.quality.source:
        return False
    return plan.runs - plan.blocks > count_columns(plan.factors.n_levels, plan.all_terms)


def _standard_errors(plan: Plan) -> str:
    errors = effect_errors(plan)
    kinds = {
        "main effects (low to high)": [error for term, error in errors.items() if term.is_main],
        "squares (ends against middle)": [error for term, error in errors.items() if term.is_square],
        "interactions": [error for term, error in errors.items() if term.is_interaction],
    }
    spans = {
        kind: dict.fromkeys(f"{end:.2f}" for end in np.percentile(own, [0, 100])) for kind, own in kinds.items() if own
    }
    return "in sigmas: " + "; ".join(f"{' to '.join(span)} for {kind}" for kind, span in spans.items())


def curved_gain(plan: Plan, best: Plan) -> str:
    """What the best table in the same blocks has that the sheet lacks, if that is enough to show."""
    now, then = assess(plan), assess(best)
    if now.missing:
        return "estimates all main effects, squares and required interactions"
    variance, least = prediction_variance(plan), prediction_variance(best)
    if isfinite(variance):
        return f"has a prediction variance of {least:.3g} instead of {variance:.3g}" if least < 0.99 * variance else ""
    n_now, n_then = (sum(term.is_main for term in found.full.efficiency) for found in (now, then))
    if n_then != n_now:
        return f"keeps {counted(n_then, 'main effect')} clear instead of {n_now}" if n_then > n_now else ""
    error, least = (max(error for term, error in effect_errors(one).items() if term.is_main) for one in (plan, best))
    return (
        f"has standard errors of main effects up to {least:.2f} sigma instead of {error:.2f}"
        if least < 0.99 * error
        else ""
    )
