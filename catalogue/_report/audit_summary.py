"""An audit in plain words: the statements on any plan, then what is amiss in the sheet and what would be better."""

from dataclasses import replace

import numpy as np

from .._model.assessment import Fate, assess
from .._model.blocked_fraction import BlockedFraction
from .._model.factors import effect_list
from .._model.observed import AuditResult
from .._model.plan import Plan
from .._model.sizes import counted, listing
from ..search.regular.algebra import smallest_regular_size
from .effect_facts import (
    assumption,
    correlation,
    d_efficiency,
    efficiencies,
    error_facts,
    loss_facts,
    main_effect_chains,
    with_aliases,
)
from .layout import layout_facts
from .plan_summary import kind_in_words, listed_kind, size_in_words
from .run_facts import factor_list
from .summary import MOST_LISTED, labelled, stated, tallied, term_list

_MOST_NAMED = 8
_MOST_LOST = 12
_LOOK_AGAIN = "Unless that is intended, look for a missing or altered run, or for columns that were sorted apart."


def audit_summary(audit: AuditResult, best: Plan | None) -> str:
    """`best` is the best plan in the sheet's own blocks, if one is known."""
    plan, found = audit._plan, assess(audit._plan)
    size = size_in_words(plan, audit.runs, audit.blocks, str(audit.block_size or "unequal size"))
    centre = f", plus {counted(audit.center_points, 'centre point')}" if audit.center_points else ""
    kind = kind_in_words(audit.resolution) if audit.regular else "irregular"
    if not plan.factors.are_two_level:
        kind = listed_kind(plan)[0]
    missing = f"NOT estimable: {effect_list(audit.missing)}" if audit.missing else "all estimable"
    has_price = min(audit.efficiency.values(), default=1) < 1
    rows = [
        ("Factors", factor_list(plan.factors)),
        *layout_facts(plan),
        ("Hard to change", ", ".join(audit.hard_to_change)),
        ("Other columns", ", ".join(f"{name} ({role})" for name, role in audit.roles.items() if role != "factor")),
        ("Saved design", "found with the sheet, and compared with it" if audit._saved else ""),
        ("Assumed", "" if audit.clear else assumption(plan, MOST_LISTED)),
        ("Main effects", _main_effects(audit)),
        ("Estimable", tallied(plan.factors, [term for term in found.efficiency if len(term) > 1], MOST_LISTED)),
        ("D-efficiency", d_efficiency(plan) if has_price and audit.ok else ""),
        ("Efficiency", efficiencies(plan, _MOST_NAMED) if has_price else ""),
        ("Correlation", correlation(plan) if has_price and found.worst_correlation else ""),
        *loss_facts(plan, MOST_LISTED),
        ("Required", missing if audit.required else ""),
        *error_facts(plan),
        *(("Warning", warning) for warning in audit.warnings),
        ("Quality", _quality(audit, best)),
        ("Better plan", _better_table(audit, best)),
    ]
    return labelled(f"{size}{centre} ({kind})", stated(rows))


def _main_effects(audit: AuditResult) -> str:
    """A main effect that is estimable only by assumption is never called so without its aliases."""
    plan, found, n = audit._plan, assess(audit._plan), len(audit.factors)
    if len(audit.lost_main_effects) == n and not found.chains and found.main_effects_are_orthogonal:
        return "free of each other, and partly aliased with interactions"
    count = f"{n - len(audit.lost_main_effects)} of {n} estimable"
    if chains := main_effect_chains(plan):
        return f"{count}{';' if audit.clear else ', but'} aliased: {with_aliases(plan.factors, chains, MOST_LISTED)}"
    is_biased = not audit.clear and any(len(term) == 1 for term in found.biases)
    return f"{count}, but partly aliased with interactions" if is_biased else count


def _quality(audit: AuditResult, best: Plan | None) -> str:
    if audit.better:
        return _better_design(audit, audit.better)
    if audit.proven_best:
        plan = audit._plan
        scope = " among regular plans" * (len(assess(plan).ranked) < len(plan.terms))
        repeats = len(np.unique(plan.table.corners.settings, axis=0)) < audit.runs
        return f"proven best for its size{scope}" + ": no plan of identical replicates estimates more" * repeats
    if best is None:
        return "no better plan of this size was found"
    if _gain(audit, best):
        return ""
    is_proven = best.quality.proven and assess(best).d_efficiency <= audit.d_efficiency + 1e-9
    return "proven best in D-efficiency for its block sizes" if is_proven else "no better plan of this size was found"


def _gain(audit: AuditResult, best: Plan) -> str:
    """What the best table in the same blocks has that the sheet lacks, if that is enough to show."""
    now, then = assess(audit._plan), assess(best)
    n_now, n_then = (sum(len(term) > 1 for term in found.ranked) for found in (now, then))
    precision = f"a D-efficiency of {then.d_efficiency:.1%}"
    if not audit.ok:
        return f"estimates all main effects and {counted(n_then, 'interaction')}, with {precision}"
    if n_then > n_now:
        return f"estimates {counted(n_then, 'interaction')} instead of {n_now}, with {precision}"
    return f"has {precision} instead of {now.d_efficiency:.1%}" if then.d_efficiency > now.d_efficiency + 0.001 else ""


def _better_table(audit: AuditResult, best: Plan | None) -> str:
    if best is None or not (gain := _gain(audit, best)):
        return ""
    if audit.better and (not audit.clear or audit.better.n_estimable >= len(assess(best).estimable)):
        return ""  # the regular design does as much, at full efficiency
    return f"another table of {audit.runs:,} runs{' in the same blocks' * (audit.blocks > 1)} {gain}"


def _better_design(audit: AuditResult, better: BlockedFraction) -> str:
    size = f"{audit.runs} runs" + f" in blocks of {audit.block_size}" * (audit.blocks > 1)
    if audit.better_replicates > 1:
        design = ", ".join(better.generators[:_MOST_NAMED]) or "the full factorial"
        whole = ", with whole replicates in each block" if better.blocks == 1 < audit.blocks else ""
        if better.blocks > 1 and better.block_size != audit.block_size:
            whole = f", which share their blocks of {better.block_size}"
        size += f" ({audit.better_replicates} replicates of {design}{whole})"
    if not audit.ok and better.resolution != 3:
        required = ", the required interactions" if audit.required else ""
        gain = f"all main effects{required} and {better.n_estimable} interactions in all"
    elif better.n_estimable > len(audit.estimable):
        gain = f"{better.n_estimable} interactions instead of {len(audit.estimable)}"
    elif min(audit.efficiency.values(), default=1) < 1:
        gain = "as many interactions, at full efficiency"
    elif better.n_estimable == len(audit.estimable) and better.resolution != 3 and audit.clear:
        gain = "as many interactions, with less aberration"
    else:
        gain = "its effects with less aliasing or confounding"
    return f"a better design exists in {size}: it estimates {gain}"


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
    cost = f"Without the others, these are lost: {term_list(whole.factors, lost, _MOST_LOST)}."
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
