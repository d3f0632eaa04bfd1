"""What a plan can estimate, and at what price, in plain words. Lists are cut after `most` items."""

from collections.abc import Sequence
from math import ceil, comb

from .._analysis.fittable_terms import assessed, smaller_model
from .._model.assessment import assess
from .._model.blocked_fraction import KEPT
from .._model.curved_figures import is_surface
from .._model.factors import Factors
from .._model.linear import Weights
from .._model.plan import Plan
from .._model.runs import BLOCK
from .._model.sizes import counted, listing
from .._model.soundness import soundness
from ..search.tables.terms import Term, in_order, main_effects
from .curved_facts import curved_estimable, curved_prices
from .run_facts import named_strata, unit_name
from .summary import Fact, cut, percent, tallied, term_list

_MOST_POOLED = 4
_ALIASES_PER_ITEM = 5  # enough for all of 15 factors in 16 runs, in a list of the usual length


def leading_facts(plan: Plan) -> list[Fact]:
    """The least efficient term that was asked for, as a warning if the plan is not sound."""
    weakest = soundness(plan)
    if weakest.is_orthogonal or not weakest.efficiency:  # other rows say what is not estimable
        return []
    name, efficiency = plan.factors.term_name(weakest.term), percent(weakest.efficiency)
    if weakest.is_sound:
        return [] if plan.factors.quadratic else [("Least efficient", f"{name}, at {efficiency}")]
    times = f"{1 / weakest.efficiency:.1f} times the variance of an ideal plan"
    return [("Warning", f"not sound: {name} is only {efficiency} efficient, with {times}")]


def drawback(plan: Plan) -> str:
    """What must be said of a plan before it is called the best of its size, if anything."""
    weakest = soundness(plan)
    if weakest.efficiency and not weakest.is_sound:
        return "not sound"
    if plan.held_factors and not all(assess(plan).strata_df.values()):
        return "no test for a hard-to-change factor"
    return ""


def estimable_facts(plan: Plan, most: int | None) -> list[Fact]:
    """A main effect is never called estimable without its aliases, or the assumption that lifts them."""
    if plan.factors.quadratic:
        return [("Estimable", curved_estimable(plan, most))]
    found, factors, n = assess(plan), plan.factors, len(plan.factors.names)
    lost_mains = [term for term in found.missing if term.is_main]
    mains = f"all {n} main effects"
    if lost_mains:
        clear = [term for term in main_effects(n) if term not in lost_mains]
        mains = f"{len(clear)} of {n} main effects"
        if clear:
            mains += f" ({term_list(factors, clear, None)})"
    if n == 1 and not lost_mains:
        estimable = f"the main effect of {factors.names[0]}"
    elif plan.rules.clear and lost_mains and _are_only_aliased(plan, lost_mains):
        estimable = f"all {n} main effects, if their aliases are negligible"
        if len(lost_mains) < n or found.estimable:
            estimable += f"; in any case, {mains} and {len(found.estimable)} of {comb(n, 2)} two-factor interactions"
    elif plan.rules.clear:
        estimable = f"{mains}, and {len(found.estimable)} of {comb(n, 2)} two-factor interactions"
    elif not plan.kept:
        estimable = mains
    else:
        n_kept = sum(term in found.efficiency for term in plan.kept)
        share = "the" if n_kept == len(plan.kept) else f"{n_kept} of the"
        estimable = f"{mains}, and {share} {counted(len(plan.kept), 'interaction')} asked for"

    blocked = [term for term in lost_mains if term in found.full.confounded]
    mixed = [term for term in lost_mains if term in found.partly_lost]
    losses = {"to blocks": blocked, "to a mixture of other effects": mixed}
    aliased = with_aliases(factors, main_effect_chains(plan), most) if plan.rules.clear else ""
    return [
        ("Estimable", estimable),
        (
            "Main effects lost",
            "; ".join(f"{to}: {term_list(factors, lost, None)}" for to, lost in losses.items() if lost),
        ),
        (
            "Aliased main effects",
            aliased and f"each can be read only if the interactions equal to it are negligible; {aliased}",
        ),
    ]


def _are_only_aliased(plan: Plan, mains: Sequence[Term]) -> bool:
    """Whether each of these main effects heads a chain that holds no other, as at resolution III."""
    heads = [next(iter(chain)) for chain in main_effect_chains(plan) if sum(term.is_main for term in chain) == 1]
    return set(mains) <= set(heads)


def request_facts(plan: Plan, most: int | None) -> list[Fact]:
    factors, lost = plan.factors, [term for term in plan.required if term in assess(plan).missing]
    required = f"all kept: {term_list(factors, plan.required, most)}" if plan.required else ""
    if lost:
        required = f"{'lost in this part' if plan.design else 'NOT estimable'}: {term_list(factors, lost, most)}"
    elif is_surface(plan) and all(term.is_pair for term in plan.required):
        required = ""  # the whole model is named above
    verdicts: dict[str, list[Term]] = {}
    for term, verdict in plan.preferences:
        verdicts.setdefault(verdict if verdict == KEPT else f"not kept ({verdict} with those before)", []).append(term)
    preferred = [("Preferred", f"{words}: {term_list(factors, terms, most)}") for words, terms in verdicts.items()]
    barred = term_list(factors, plan.barred, most) if plan.rules.clear else ""
    undefined = barred and f"{barred}, which would need the excluded combinations; taken to be negligible"
    return [
        ("Required", required),
        *preferred,
        ("Not defined", undefined),
        ("Bias" if _leaves_out_no_pair(plan) else "Assumed", assumption(plan, most)),
    ]


def _leaves_out_no_pair(plan: Plan) -> bool:
    return plan.fits_other_pairs or is_surface(plan)


def _is_run_between(plan: Plan, factor: int) -> bool:
    return bool((abs(plan.table.settings[:, factor]) != 1).any())


def assumption(plan: Plan, most: int | None) -> str:
    """What is taken to be negligible, and what it would bias if it were not."""
    if len(plan.terms) == len(plan.factors.names) == 1:
        return ""
    if plan.fits_other_pairs and (plan.construction or assess(plan).missing or assess(plan).layouts):
        return ""
    if plan.factors.quadratic and _leaves_out_no_pair(plan):
        # The square of a factor with two levels shows only where it was run between them, as at a centre point.
        straight = [own for own, count in enumerate(plan.factors.n_levels) if count == 2]
        between = [own for own in straight if own not in plan.factors.quadratic and _is_run_between(plan, own)]
        curves = f"a curve in {listing(plan.factors.names_in(between), 'or')}, and " if between else ""
        return f"only {curves}terms of the third order or higher could bias an estimable term"
    if plan.fits_other_pairs:
        other = "other " if any(term.order > 2 for term in plan.kept) else ""
        undefined = "those, and " if plan.barred else ""
        return f"only {undefined}{other}interactions of three or more factors could bias an estimable term"
    negligible = f"{'the other' if plan.kept else 'all'} interactions are negligible"
    biases = dict(sorted(assess(plan).biases.items(), key=lambda item: in_order(item[0])))
    if not biases:
        return f"{negligible}; even if a two-factor one is not, it biases no term asked for"
    if plan.factors.quadratic and not any(term.is_main for term in biases):
        mixed = "squares and the interactions asked for" if plan.kept else "squares"
        return f"{negligible}; if not, they bias the {mixed}, but no main effect"
    if all(abs(weight) == 1 for weights in biases.values() for weight in weights.values()) and _are_equal(plan, biases):
        chains = [{term: 1.0} | weights for term, weights in biases.items()]
        return f"{negligible}; if not, they bias the terms that they equal: {with_aliases(plan.factors, chains, most)}"
    worst_first = sorted(biases, key=lambda term: -_largest(biases[term]))
    room = None if most is None else 2
    sums = [bias_sum(plan.factors, term, biases[term], room) for term in worst_first]
    largest = percent(_largest(biases[worst_first[0]]))
    shown = cut(sums, most and ceil(most / 6), "; ")
    return f"{negligible}; if not, each can bias a term by up to {largest} of its own size: {shown}"


def _are_equal(plan: Plan, biases: dict[Term, Weights]) -> bool:
    chain_of = {term: chain for chain in assess(plan).chains for term in chain}
    return all(set(weights) <= set(chain_of.get(term, ())) for term, weights in biases.items())


def _largest(weights: Weights) -> float:
    return round(max(map(abs, weights.values())), 6)


def bias_sum(factors: Factors, term: Term, weights: Weights, most: int | None) -> str:
    """Such as "A takes up 0.33 B:C - 0.33 B:D", with the largest weights first.

    Where a term has several contrasts, the weight is the largest of several, and its sign means nothing.
    """
    parts = []
    for other in sorted(weights, key=lambda other: -round(abs(weights[other]), 6)):
        is_signed = all(len(factors.levels[factor]) == 2 for factor in (*term, *other))
        sign = "-" if weights[other] < 0 and is_signed else "+"
        parts.append(f"{sign} {abs(weights[other]):.2g} {factors.term_name(other)}")
    total = cut(parts, most, " ")
    total = total.removeprefix("+ ") if total.startswith("+") else "-" + total.removeprefix("- ")
    return f"{factors.term_name(term)} takes up {total}"


def loss_facts(plan: Plan, most: int | None) -> list[Fact]:
    found = assess(plan)
    confounded = sorted(term for term in found.full.confounded if not term.is_main)
    mixed = sorted(term for term in found.partly_lost if not term.is_main and term not in plan.barred)
    return [
        ("Lost to blocks", tallied(plan.factors, confounded, most)),
        ("Lost to aliasing", _lost_to_aliasing(plan, most)),
        ("Partly lost", tallied(plan.factors, mixed, most) if mixed else ""),
    ]


def _lost_to_aliasing(plan: Plan, most: int | None) -> str:
    """Interactions that equal a main effect, or a term that is kept by assumption, are listed with it and not here."""
    found = assess(plan)

    def n_lost(chains: Sequence[Weights]) -> int:
        return sum(not term.is_main and term not in found.efficiency for chain in chains for term in chain)

    if not n_lost(found.chains):
        return "none"
    others = [
        chain for chain in found.chains if all(not term.is_main and term not in found.efficiency for term in chain)
    ]
    parts, n_listed = [], 0
    if n_above := n_lost(found.chains) - n_lost(others):
        partners = "main effects" if plan.rules.clear else "the terms asked for"
        parts.append(f"{n_above if others else 'all'} with {partners}, as above")
    for place, chain in enumerate(others):
        if most is not None and n_listed >= most:
            parts.append(f"and {counted(len(others) - place, 'more set')}")
            break
        parts.append(equation(plan.factors, chain, most and max(most, 3)))
        n_listed += len(chain)
    return f"{n_lost(found.chains)}: {'; '.join(parts)}"


def main_effect_chains(plan: Plan) -> list[Weights]:
    return [chain for chain in assess(plan).chains if next(iter(chain)).is_main]


def equation(factors: Factors, chain: Weights, most: int | None = None) -> str:
    """Such as "A = -B:D = C:E"."""
    members = [f"{'-' if sign < 0 else ''}{factors.term_name(term)}" for term, sign in chain.items()]
    rest = len(members) - len(members[:most])
    shown = " = ".join(members[:most])
    return f"{shown} and {rest} more" if rest else shown


def with_aliases(factors: Factors, chains: Sequence[Weights], most: int | None) -> str:
    """Long chains are cut, but none is left out."""
    room = None if most is None or not chains else 1 + max(1, _ALIASES_PER_ITEM * most // len(chains))
    return "; ".join(equation(factors, chain, room) for chain in chains)


def price_facts(plan: Plan, most: int | None) -> list[Fact]:
    """What it costs that the terms are not all orthogonal to each other and to blocks."""
    if plan.design:
        return []
    if plan.factors.quadratic:
        return curved_prices(plan)
    each = ("Efficiency", efficiencies(plan, most))
    if assess(plan).missing or (plan.construction and plan.quality.bound is None):
        return [each]
    if not assess(plan).worst_correlation and min(assess(plan).assumed.efficiency.values()) > 1 - 1e-9:
        full = "all the efficiency that its units allow" if plan.modelled.random else "full efficiency"
        return [("D-efficiency", f"{d_efficiency(plan)}; every term has {full}, and no correlation")]
    return [("D-efficiency", d_efficiency(plan)), each, ("Correlation", correlation(plan))]


def d_efficiency(plan: Plan) -> str:
    value, bound = assess(plan).d_efficiency, plan.quality.bound
    text = f"{value:.1%} overall"
    if plan.modelled.random:
        text += f", at a variance ratio of {plan.variance_ratio:g} (whole plots to runs)"
    if bound is None:
        return text
    if value >= bound - 1e-9:
        return f"{text}; the most that is possible"
    return f"{text}; no plan for this request can pass {ceil(1000 * bound - 1e-6) / 1000:.1%}"


def correlation(plan: Plan) -> str:
    if len(plan.terms) == 1:
        return ""
    if worst := assess(plan).worst_correlation:
        size, *terms = worst
        return (
            f"at worst {size:.2g}, between the estimates of {listing(plan.factors.term_name(term) for term in terms)}"
        )
    return "none between the estimates"


def efficiencies(plan: Plan, most: int | None) -> str:
    """The terms of the model by efficiency, lowest first."""
    by_value: dict[str, list[Term]] = {}
    for term, efficiency in sorted(assess(plan).assumed.efficiency.items(), key=lambda item: item[1]):
        by_value.setdefault(percent(efficiency), []).append(term)
    if len(by_value) <= 1:
        return "".join(f"{value} for every estimable effect" for value in by_value)
    values, statements, n_listed = list(by_value), [], 0
    for place, (value, terms) in enumerate(by_value.items()):
        names = [plan.factors.term_name(term) for term in sorted(terms, key=in_order)]
        if sum(term.is_main for term in terms) == len(plan.factors.names):
            names[: len(plan.factors.names)] = ["the main effects"]
        is_last = value == values[-1]
        if most is not None and place and (n_listed >= 2 * most or (is_last and len(names) > most)):
            statements.append(f"{value if is_last else f'{value} to {values[-1]}'} for all the others")
            break
        statements.append(f"{value} for {cut(names, most)}")
        n_listed += len(names[:most])
    return "; ".join(statements)


def error_facts(plan: Plan) -> list[Fact]:
    """The degrees of freedom that test the terms of each stratum."""
    found = assess(plan)
    left = f"{counted(found.error_df, 'degree')} of freedom"
    if found.strata_df:
        left += " within whole plots"
    if smaller := smaller_model(plan):
        pooled = term_list(plan.factors, [term for term in smaller.left_out if term in plan.terms], _MOST_POOLED)
        count = assessed(smaller.runs, smaller.linear.terms).error_df
        left += f" with all two-factor interactions; {count} in the analysis, which takes {pooled} to be negligible"
    rows = [("Left for error", left)]
    if not (found.error_df or smaller) and (named_strata(plan) or plan.rules.between_units):
        rows.append(("Warning", "the runs have no degrees of freedom for error, so their effects cannot be tested"))
    for name, df in found.strata_df.items():
        terms = sorted((term for term in plan.terms if found.stratum_of.get(term) == name), key=in_order)
        tested = [term for term in terms if not term.is_interaction] or terms
        if not tested:
            continue
        effects = f"the effects of {listing(plan.factors.term_name(term) for term in tested)}"
        unit = unit_name(plan, name)
        if df:
            where = "" if unit == BLOCK else f"{unit}: "
            rows.append(("Whole-plot error", f"{where}{counted(df, 'degree')} of freedom to test {effects}"))
        elif unit == BLOCK:
            rows.append(("Whole-plot error", f"no degrees of freedom, so {effects} cannot be tested"))
        else:
            rows.append(("Warning", f"{unit} has no degrees of freedom for error, so {effects} cannot be tested"))
    return rows
