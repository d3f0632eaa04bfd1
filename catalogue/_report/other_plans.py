"""Rows of a summary on other plans, set beside the one that was chosen."""

from collections.abc import Mapping

from .._model.assessment import assess
from .._model.errors import as_flags
from .._model.plan import Plan
from .._model.sizes import counted
from .._planning.advice import Hint, Kind

_POOR_EFFICIENCY = 0.2


def hint_fact(plan: Plan, hint: Hint) -> tuple[str, str]:
    flags, other, now, then = as_flags(hint.change), hint.plan, assess(plan), assess(hint.plan)
    estimable = f"{counted(len(then.estimable), 'interaction')} estimable (now {len(now.estimable)})"
    if hint.kind is Kind.VARIED_BLOCKS:
        if len(then.estimable) <= len(now.estimable):
            return "Varied blocks", f"{flags} would lower the variances, with {estimable}"
        lowest = min(then.efficiency.values())
        return "Varied blocks", f"{flags} would make {estimable}, with efficiencies of at least {lowest:.0%}"
    if hint.kind is Kind.WHOLE_PLOT_ERROR:
        least = counted(min(then.strata_df.values()), "degree")
        return "Replicated", f"{flags} gives {least} of freedom to test the hard-to-change factors"
    if hint.kind is Kind.REGULAR:
        return "Regular plan", f"{flags} is 100% efficient (now {now.d_efficiency:.0%}), with {estimable}"
    if hint.kind is Kind.UNBALANCED:
        return "Fewer runs", f"{flags} serves too, without using each factor's levels equally often"
    clear_now, clear_then = (sum(term.is_main for term in found.full.efficiency) for found in (now, then))
    mains = f"{counted(clear_then, 'main effect')} would be clear of interactions (now {clear_now}), "
    return "More runs", (
        f"With {len(other.table.corners)} runs, {mains if clear_then != clear_now else ''}"
        f"{len(then.estimable)} interactions would be estimable (now {len(now.estimable)}), "
        f"and {counted(then.error_df, 'degree')} of freedom left for error (now {now.error_df})"
    )


def imprecision_facts(plan: Plan) -> list[tuple[str, str]]:
    """The fewest runs that serve can be a poor buy, as where exclusions rule out mirror images."""
    efficiency = assess(plan).efficiency
    worst = min(plan.asked, key=lambda term: efficiency.get(term, 1))
    if plan.follow_up or efficiency.get(worst, 1) > _POOR_EFFICIENCY:
        return []
    times = f"{1 / efficiency[worst]:.0f} times the variance that it would have in an ideal plan of this size"
    cure = "compare larger sizes with `options`"
    if plan.rules.clear:
        cure += ", or --no-clear if the other interactions are negligible"
    return [("Imprecise", f"{plan.factors.term_name(worst)} has {times}; {cure}")]


def power_fact(
    power: float | None, effect: float, sigma: float, unit_sigma: float | Mapping[str, float] | None
) -> tuple[str, str]:
    if power is None:
        return "Power", "none: no runs are spare to test every effect that you asked for. Add --power 0.8 to get some"
    units = "" if unit_sigma is None or isinstance(unit_sigma, Mapping) else f" and whole plots add {unit_sigma:.3g}"
    least = min(int(100 * power), 99)
    return "Power", f"at least {least}%: the chance of finding an effect of {effect:g}, if sigma is {sigma:g}{units}"
