"""An audit in plain words: the statements on any plan, then what is amiss in the sheet and what would be better."""

from dataclasses import replace

import numpy as np

from .._model.assessment import Fate, assess
from .._model.blocked_fraction import BlockedFraction
from .._model.factors import effect_list
from .._model.observed import Observed
from .._model.plan import Plan
from .._model.sizes import counted, listing
from .._model.soundness import soundness
from .._planning.auditing import Alternative
from ..search.regular.algebra import smallest_regular_size
from .curved_facts import curved_estimable, curved_gain, curved_prices
from .effect_facts import (
    assumption,
    correlation,
    d_efficiency,
    drawback,
    efficiencies,
    error_facts,
    leading_facts,
    loss_facts,
    main_effect_chains,
    with_aliases,
)
from .plan_summary import listed_kind, size_in_words
from .regular_facts import kind_in_words
from .run_facts import factor_list, layout_facts
from .summary import MOST_LISTED, Fact, labelled, percent, stated, tallied, term_list

_MOST_NAMED = 8
_MOST_LOST = 12
_LOOK_AGAIN = "Unless that is intended, look for a missing or altered run, or for columns that were sorted apart."


def audit_summary(sheet: Observed, rival: Alternative | None, best: Plan | None) -> str:
    """`rival` is the best regular design of the sheet's size, and `best` the best plan in its own blocks, if known."""
    plan, found = sheet.plan, assess(sheet.plan)
    lost = sorted(term for term in found.missing if not term.is_main)
    missing = (
        f"NOT estimable: {effect_list([term.parts(plan.factors.names) for term in lost])}" if lost else "all estimable"
    )
    other_columns = [f"{name} ({role})" for name, role in sheet.roles_in_words.items() if role != "factor"]
    rows = [
        *leading_facts(plan),
        ("Factors", factor_list(plan.factors)),
        *layout_facts(plan),
        ("Hard to change", ", ".join(plan.factors.names_in(plan.held_factors))),
        ("Other columns", ", ".join(other_columns)),
        sheet.as_fact,
        ("Saved design", "found with the sheet, and compared with it" if sheet.saved else ""),
        *_effect_facts(plan),
        ("Required", missing if plan.required else ""),
        *error_facts(plan),
        *(("Warning", warning) for warning in audit_warnings(sheet)),
        ("Quality", _quality(plan, rival, best)),
        ("Better plan", _better_table(plan, rival, best)),
    ]
    return labelled(_headline(plan), stated(rows))


def _effect_facts(plan: Plan) -> list[Fact]:
    found, assumed = assess(plan), ("Assumed", "" if plan.fits_other_pairs else assumption(plan, MOST_LISTED))
    if plan.factors.quadratic:
        return [("Estimable", curved_estimable(plan, MOST_LISTED)), assumed, *curved_prices(plan)]
    has_price = _least_efficiency(plan) < 1
    interactions = tallied(plan.factors, [term for term in found.efficiency if not term.is_main], MOST_LISTED)
    return [
        assumed,
        ("Main effects", _main_effects(plan)),
        ("Estimable", interactions if len(plan.factors.names) > 1 else ""),
        ("D-efficiency", d_efficiency(plan) if has_price and not found.missing else ""),
        ("Efficiency", efficiencies(plan, _MOST_NAMED) if has_price else ""),
        ("Correlation", correlation(plan) if has_price and found.worst_correlation else ""),
        *loss_facts(plan, MOST_LISTED),
    ]


def _headline(plan: Plan) -> str:
    runs, fraction = sum(plan.block_sizes), assess(plan).fraction
    size = size_in_words(plan, runs, len(plan.block_sizes), str(plan.block_size or "unequal size"))
    if plan.runs > runs:
        size += f", plus {counted(plan.runs - runs, 'centre point')}"
    if not plan.factors.are_two_level:
        return f"{size} ({listed_kind(plan)[0]})"
    return f"{size} ({kind_in_words(fraction.resolution) if fraction else 'irregular'})"


def _least_efficiency(plan: Plan) -> float:
    return min(assess(plan).efficiency.values(), default=1)


def _main_effects(plan: Plan) -> str:
    """A main effect that is estimable only by assumption is never called so without its aliases."""
    found, n = assess(plan), len(plan.factors.names)
    n_lost = sum(term.is_main for term in found.missing)
    if n_lost == n and not found.chains and found.main_effects_are_orthogonal:
        return "free of each other, and partly aliased with interactions"
    count = f"{n - n_lost} of {n} estimable"
    if chains := main_effect_chains(plan):
        return (
            f"{count}{';' if plan.rules.clear else ', but'} aliased: {with_aliases(plan.factors, chains, MOST_LISTED)}"
        )
    is_biased = not plan.rules.clear and any(term.is_main for term in found.biases)
    return f"{count}, but partly aliased with interactions" if is_biased else count


def _quality(plan: Plan, rival: Alternative | None, best: Plan | None) -> str:
    found = assess(plan)
    if rival and rival.ranks_higher:
        return _better_design(plan, rival.design, rival.replicates)
    if flaw := drawback(plan):
        return flaw if best and _gain(plan, best) else f"{flaw}, though no better plan of this size was found"
    if rival and rival.proves_sheet_best:
        claim = "proven best for its size"
        if len(found.ranked) < len(plan.terms):
            claim += " among regular plans"
        if len(np.unique(plan.table.corners.settings, axis=0)) < len(plan.table.corners):
            claim += ": no plan of identical replicates estimates more"
        return claim
    if best is None:
        return "no better plan of this size was found"
    if _gain(plan, best):
        return ""
    is_proven = best.quality.proven and assess(best).d_efficiency <= found.d_efficiency + 1e-9
    return "proven best in D-efficiency for its block sizes" if is_proven else "no better plan of this size was found"


def _gain(plan: Plan, best: Plan) -> str:
    """What the best table in the same blocks has that the sheet lacks, if that is enough to show."""
    if plan.factors.quadratic:
        return curved_gain(plan, best)
    now, then = assess(plan), assess(best)
    n_now, n_then = (sum(not term.is_main for term in found.ranked) for found in (now, then))
    before, after = soundness(plan), soundness(best)
    least = f"efficiencies of at least {percent(after.efficiency)} for the terms asked for"
    if now.missing:
        return f"estimates all main effects and {counted(n_then, 'interaction')}, with {least}"
    least += f" (now {percent(before.efficiency)})"
    if n_then != n_now:
        return f"estimates {counted(n_then, 'interaction')} instead of {n_now}, with {least}"
    if then.d_efficiency > now.d_efficiency + 0.001:
        return f"has a D-efficiency of {then.d_efficiency:.1%} instead of {now.d_efficiency:.1%}, and {least}"
    return f"has {least}" if after.precision > before.precision + 0.01 else ""


def _better_table(plan: Plan, rival: Alternative | None, best: Plan | None) -> str:
    if best is None or not (gain := _gain(plan, best)):
        return ""
    if (
        rival
        and rival.ranks_higher
        and (not plan.rules.clear or rival.design.n_estimable >= len(assess(best).estimable))
    ):
        return ""  # the regular design does as much, at full efficiency
    blocks = " in the same blocks" if len(plan.block_sizes) > 1 else ""
    return f"another table of {sum(plan.block_sizes):,} runs{blocks} {gain}"


def _better_design(plan: Plan, better: BlockedFraction, replicates: int) -> str:
    found, blocks = assess(plan), len(plan.block_sizes)
    n_estimable = sum(term.is_pair for term in found.efficiency)
    size = f"{sum(plan.block_sizes)} runs"
    if blocks > 1:
        size += f" in blocks of {plan.block_size}"
    if replicates > 1:
        design = ", ".join(better.generators[:_MOST_NAMED]) or "the full factorial"
        whole = ", with whole replicates in each block" if better.blocks == 1 < blocks else ""
        if better.blocks > 1 and better.block_size != plan.block_size:
            whole = f", which share their blocks of {better.block_size}"
        size += f" ({replicates} replicates of {design}{whole})"
    if found.missing and better.resolution != 3:
        required = ", the required interactions" if plan.required else ""
        gain = f"all main effects{required} and {better.n_estimable} interactions in all"
    elif better.n_estimable > n_estimable:
        gain = f"{better.n_estimable} interactions instead of {n_estimable}"
    elif _least_efficiency(plan) < 1 and better.n_estimable < n_estimable:
        gain = f"the terms asked for at full efficiency, and {better.n_estimable} interactions instead of {n_estimable}"
    elif _least_efficiency(plan) < 1:
        gain = "as many interactions, at full efficiency"
    elif better.n_estimable == n_estimable and better.resolution != 3 and plan.rules.clear:
        gain = "as many interactions, with less aberration"
    else:
        gain = "its effects with less aliasing or confounding"
    return f"a better design exists in {size}: it estimates {gain}"


def audit_warnings(sheet: Observed) -> tuple[str, ...]:
    """Those of the reading, and then those on the runs."""
    plan = sheet.plan
    warnings = [*sheet.warnings, *_lost_main_effects(plan)]
    if finished := _finished(sheet, plan):
        warnings.append(_so_far(plan, finished))
    # A sheet that was planned so, or has more levels, was never meant to be a regular fraction.
    if not assess(plan).fraction and plan.factors.are_two_level and not _is_as_planned(plan, sheet.saved):
        warnings.append(_irregularity(plan))
    return tuple(warnings)


def _finished(sheet: Observed, plan: Plan) -> Plan | None:
    """The runs that have results, if only some have."""
    has_result = np.zeros(plan.runs, bool)
    for results in sheet.responses.values():
        has_result |= np.isfinite(results)
    if has_result.all() or not (has_result & ~plan.table.centre).any():
        return None
    return replace(plan, listed=plan.table.chosen(has_result))


def _is_as_planned(plan: Plan, saved: Plan | None) -> bool:
    """Whether the blocks hold the runs of the saved plan's, in any order."""

    def content(some: Plan) -> list[list[list[int]]]:
        runs = some.table.corners
        numbers = runs.level_numbers()
        return sorted(sorted(numbers[runs.blocks == block].tolist()) for block in np.unique(runs.blocks))

    return saved is not None and not saved.parts and content(plan) == content(saved)


def _lost_main_effects(plan: Plan) -> list[str]:
    found, model = assess(plan), assess(plan).assumed
    by_fate: dict[Fate, list[str]] = {}
    for term in found.missing:
        if term.is_main:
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
    if plan.rules.clear and not any(term.is_main for term in assess(assuming).missing):
        warnings[-1] += " If the interactions that you do not require are negligible, add --no-clear (clear=False)."
    return warnings


def _so_far(whole: Plan, finished: Plan) -> str:
    """What the runs that have results can estimate."""
    efficiency = assess(finished).assumed.efficiency
    n_mains = sum(term.is_main for term in efficiency)
    lost = [
        term for term in assess(whole).efficiency if term in assess(whole).assumed.efficiency and term not in efficiency
    ]
    cost = f"Without the others, these are lost: {term_list(whole.factors, lost, _MOST_LOST)}."
    return (
        f"The {counted(finished.runs, 'run')} with results can estimate {n_mains} of {len(whole.factors.names)} "
        f"main effects and {counted(len(efficiency) - n_mains, 'interaction')}. {cost if lost else 'Nothing is lost.'}"
    )


def _irregularity(plan: Plan) -> str:
    if assess(plan).main_effects_are_orthogonal:
        return "The sheet is irregular, but balanced for main effects, as a Plackett-Burman design is."
    cause = "its runs are not a regular fraction in regular blocks" if plan.block_size else "its blocks differ in size"
    return f"The sheet is irregular: {cause}. {_shortfall(plan) or _LOOK_AGAIN}"


def _shortfall(plan: Plan) -> str:
    """Where a few runs are missing, the cost against the whole design. Efficiency counts only the runs there are."""
    high = plan.table.corners.settings > 0
    runs, whole = len(high), smallest_regular_size(high)
    # An altered or repeated run makes one treatment too frequent, and then most of a further copy seems to be missing.
    is_short = 0 < 8 * (whole - runs) <= whole and 2 * (whole - runs) <= len(np.unique(high, axis=0))
    if not is_short or not assess(plan).efficiency:
        return ""
    precision = _least_efficiency(plan) * runs / whole
    return (
        f"It is {counted(whole - runs, 'run')} short of a regular design of {whole}, "
        f"and its estimates have {precision:.0%} or more of that design's precision."
    )
