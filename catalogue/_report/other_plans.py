"""Rows of a summary on other plans, set beside the one that was chosen."""

from collections.abc import Mapping, Sequence

import numpy as np

from .._model.assessment import assess
from .._model.curved_figures import effect_errors
from .._model.errors import as_flags
from .._model.plan import Plan
from .._model.sizes import counted
from .._model.soundness import soundness
from .._planning.advice import Hint, Kind
from .summary import CURES, Fact, percent


def hint_facts(plan: Plan, hints: Sequence[Hint]) -> list[Fact]:
    """Hints with the same label share a row."""
    rows: dict[str, list[str]] = {}
    for hint in hints:
        label, statement = _hint_fact(plan, hint)
        rows.setdefault(label, []).append(statement)
    return [(label, "; ".join(statements)) for label, statements in rows.items()]


def _least_efficiency(plan: Plan) -> str:
    weakest = soundness(plan)
    if weakest.is_orthogonal:
        return "full efficiency"
    if weakest.is_sound and plan.factors.quadratic:  # its efficiencies may fall as more runs make it more precise
        return f"standard errors of at most {max(effect_errors(plan).values()):.2f} sigma"
    if weakest.is_sound:
        return f"efficiencies of at least {percent(weakest.efficiency)}"
    return f"only {percent(weakest.efficiency)} efficiency for {plan.factors.term_name(weakest.term)}"


def _hint_fact(plan: Plan, hint: Hint) -> Fact:
    flags, other, now, then = as_flags(hint.change), hint.plan, assess(plan), assess(hint.plan)
    estimable = f"{counted(len(then.estimable), 'interaction')} estimable (now {len(now.estimable)})"
    if hint.kind is Kind.SOUND_SIZE:
        size = "" if hint.change.get("runs") == other.runs else f" in {other.runs} runs"
        return CURES, f"{flags} gives {_least_efficiency(other)}{size}"
    if hint.kind is Kind.NOT_CLEAR:
        size = "" if other.runs == plan.runs else f" in {other.runs} runs"
        return CURES, f"{flags} gives {_least_efficiency(other)}{size}, if the other interactions are negligible"
    if hint.kind is Kind.PASSED_OVER:
        return "Fewer runs", f"{flags} also works, with {_least_efficiency(other)}"
    if hint.kind is Kind.LESS_ALIASING:
        aliased = f"{counted(len(then.aliased_pairs), 'interaction')} wholly aliased (now {len(now.aliased_pairs)})"
        gain = f" and {estimable}" if len(then.estimable) != len(now.estimable) else ""
        return "Less aliasing", f"{flags} gives a table with {_least_efficiency(other)}, {aliased}{gain}"
    if hint.kind is Kind.VARIED_BLOCKS:
        if len(then.estimable) <= len(now.estimable):
            return "Varied blocks", f"{flags} would lower the variances, with {estimable}"
        lowest = min(then.efficiency.values())
        return "Varied blocks", f"{flags} would make {estimable}, with efficiencies of at least {lowest:.0%}"
    if hint.kind is Kind.WHOLE_PLOT_ERROR:
        least = counted(min(then.strata_df.values()), "degree")
        return "Replicated", f"{flags} gives {least} of freedom to test the hard-to-change factors"
    if hint.kind is Kind.REGULAR:
        least = percent(min(now.assumed.efficiency.values()))
        return "Regular plan", f"{flags} is 100% efficient (now down to {least}), with {estimable}"
    if hint.kind is Kind.UNBALANCED:
        counts = (np.unique(levels, return_counts=True)[1] for levels in other.table.corners.settings.T)
        uneven = ", and levels used unequally often" if any(map(np.ptp, counts)) else ""
        return "Fewer runs", f"{flags} also works, with {_least_efficiency(other)}{uneven}"
    clear_now, clear_then = (sum(term.is_main for term in found.full.efficiency) for found in (now, then))
    gains = []
    if clear_then != clear_now:
        gains.append(f"{counted(clear_then, 'main effect')} would be clear of interactions (now {clear_now})")
    if then.estimable or not gains:
        gains.append(f"{len(then.estimable)} interactions would be estimable (now {len(now.estimable)})")
    gains.append(f"and {counted(then.error_df, 'degree')} of freedom left for error (now {now.error_df})")
    return "More runs", f"With {len(other.table.corners)} runs, {', '.join(gains)}"


def power_fact(
    power: float | None, effect: float, sigma: float, unit_sigma: float | Mapping[str, float] | None
) -> tuple[str, str]:
    if power is None:
        return "Power", "none: no runs are spare to test every effect that you asked for. Add --power 0.8 to get some"
    units = "" if unit_sigma is None or isinstance(unit_sigma, Mapping) else f" and whole plots add {unit_sigma:.3g}"
    least = min(int(100 * power), 99)
    return "Power", f"at least {least}%: the chance of finding an effect of {effect:g}, if sigma is {sigma:g}{units}"
