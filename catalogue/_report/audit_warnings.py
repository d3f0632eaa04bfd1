"""What is amiss in an audited sheet, in whole sentences."""

from dataclasses import replace

import numpy as np

from .._model.assessment import Fate, assess
from .._model.audit import AuditResult
from .._model.plan import Plan
from .._model.sizes import counted, listing
from ..search.gf2.algebra import smallest_regular_size
from .summary import term_list

_MOST_LISTED = 12
_LOOK_AGAIN = "Unless that is intended, look for a missing or altered run, or for columns that were sorted apart."


def audit_warnings(audit: AuditResult) -> list[str]:
    warnings = _lost_main_effects(audit._plan)
    if audit._finished:
        warnings.append(_so_far(audit._plan, audit._finished))
    # A sheet that was planned so, or has more levels, was never meant to be a regular fraction.
    if not audit.regular and not audit._as_planned and audit._plan.factors.are_two_level:
        warnings.append(_irregularity(audit))
    return warnings


def _lost_main_effects(plan: Plan) -> list[str]:
    found, model = assess(plan), assess(plan).assumed
    by_fate: dict[Fate, list[str]] = {}
    for term in found.missing:
        if len(term) == 1:
            fate = Fate.CONFOUNDED if term in model.confounded else Fate.PARTLY_LOST
            by_fate.setdefault(Fate.ALIASED if term in model.signs else fate, []).extend(plan.factors.names_in(term))
    if not by_fate:
        return []
    are_separable = len(found.main_effects_alone) == len(plan.factors.names)
    warnings = []
    for fate, names in by_fate.items():
        subject, verb, others = ("effects", "are", "each other") if names[1:] else ("effect", "is", "the others")
        if fate is Fate.CONFOUNDED:
            words = "confounded with blocks"
        elif fate is Fate.ALIASED:
            words = "aliased with another effect"
        elif are_separable:
            apart = "free of" if found.main_effects_are_orthogonal else "separable from"
            words = f"{apart} {others} and partly aliased with interactions"
        else:
            words = "partly confounded with blocks or other effects"
        warnings.append(f"The main {subject} of {listing(names)} {verb} {words}.")
    assuming = replace(plan, rules=replace(plan.rules, clear=False))
    if plan.rules.clear and all(len(term) > 1 for term in assess(assuming).missing):
        warnings[-1] += " If the interactions that you do not require are negligible, add --no-clear (clear=False)."
    return warnings


def _so_far(whole: Plan, finished: Plan) -> str:
    """What the runs that have results can estimate."""
    efficiency = assess(finished).assumed.efficiency
    n_mains = sum(len(term) == 1 for term in efficiency)
    lost = [
        term for term in assess(whole).efficiency if term in assess(whole).assumed.efficiency and term not in efficiency
    ]
    cost = f"Without the others, these are lost: {term_list(whole.factors, lost, _MOST_LISTED)}."
    return (
        f"The {counted(finished.runs, 'run')} with results can estimate {n_mains} of {len(whole.factors.names)} "
        f"main effects and {counted(len(efficiency) - n_mains, 'interaction')}. {cost if lost else 'Nothing is lost.'}"
    )


def _irregularity(audit: AuditResult) -> str:
    if assess(audit._plan).main_effects_are_orthogonal:
        return "The sheet is irregular, but balanced for main effects, as a Plackett-Burman design is."
    cause = "its runs are not a regular fraction in regular blocks" if audit.block_size else "its blocks differ in size"
    return f"The sheet is irregular: {cause}. {_shortfall(audit) or _LOOK_AGAIN}"


def _shortfall(audit: AuditResult) -> str:
    """Where a few runs are missing, the cost against the whole design. Efficiency counts only the runs there are."""
    high = audit._plan.table.corners.settings > 0
    runs, whole = len(high), smallest_regular_size(high)
    # An altered or repeated run makes one treatment too frequent, and then most of a further copy seems to be missing.
    if not audit.efficiency or not 0 < 8 * (whole - runs) <= whole or 2 * (whole - runs) > len(np.unique(high, axis=0)):
        return ""
    precision = min(audit.efficiency.values()) * runs / whole
    return (
        f"It is {counted(whole - runs, 'run')} short of a regular design of {whole}, "
        f"and its estimates have {precision:.0%} or more of that design's precision."
    )
