"""Audit a run sheet by its assessment, and look for a better plan of its size.

The best plan with as many runs and blocks as an audited sheet, and whether it ranks higher.
"""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._model import ranking
from .._model.assessment import Assessment, assess
from .._model.blocked_fraction import BlockedFraction
from .._model.factors import CODED, Factors, NamePair
from .._model.observed import AuditResult, Efficiencies, Observed, Role
from .._model.plan import Plan, Quality
from .._model.ranking import flaw, rank_key, shortest_word
from .._model.request import ABERRATION, RegularRequest, Rules
from .._model.sizes import MAX_SEARCH_DIMENSION
from .._tables.store import Catalogue
from ..search.regular.algebra import Layout, Pair, rank
from ..search.runtime.bits import lowest
from ..search.tables.terms import Term, count_columns
from .any_tables.table_plans import best_like
from .regular.designs import quick_design

_SECONDS = 5


class Alternative(NamedTuple):
    design: BlockedFraction
    replicates: int
    ranks_higher: bool
    proves_sheet_best: bool


def best_alternative(sheet: Plan, block_size: int | None, catalogue: Catalogue) -> Alternative | None:
    """The best regular design. None if whole copies cannot have the sheet's size, or a short search finds none."""
    names, rules, runs, found = sheet.factors.names, sheet.rules, sheet.table.corners, assess(sheet)
    required = tuple((term[0], term[1]) for term in sheet.required if len(term) == 2)
    if block_size is None or block_size < 2 or not _is_in_reach_of_designs(sheet):
        return None
    # The largest powers of two that divide them. A block of 24 holds a block of 8 three times.
    k = min(lowest(len(runs)), len(names))
    q = min(lowest(block_size), k)
    if k < 2 or q < 1 or MAX_SEARCH_DIMENSION < k < len(names):
        return None
    replicates = len(runs) >> k
    if runs.random and runs.fixed and replicates % runs.fixed[0].n_units:
        return None  # the whole plots are blocked in their turn, which no alternative would be
    if found.layouts and shortest_word(found.layouts[0].points) == 3:
        rules = replace(rules, resolution=3)
    request = RegularRequest(Factors(names, (CODED,) * len(names)), required, k=k, q=q, rules=rules)
    design = quick_design(request, k, catalogue, _SECONDS)
    if design is None:
        return None
    layout = found.layouts[0] if len(found.layouts) == 1 else None
    admissible = flaw(layout, required, rules) is None if layout else not found.missing
    higher = not admissible or _ranks_higher(design, found, layout, required, rules)
    return Alternative(design, replicates, higher, design.proven and layout is not None and not higher)


def _is_in_reach_of_designs(sheet: Plan) -> bool:
    """A `Design` has two levels, one kind of block or whole plot, and requires only pairs."""
    runs = sheet.table
    has_plain_blocks = len(runs.finest) <= 1 and len(runs.random) <= 1 and (not runs.random or runs.finest[0].is_random)
    has_pairs = all(len(term) == 2 for term in sheet.required)
    return sheet.factors.are_two_level and has_plain_blocks and has_pairs and not sheet.excluded


def _ranks_higher(
    design: BlockedFraction, found: Assessment, layout: Layout | None, required: tuple[Pair, ...], rules: Rules
) -> bool:
    if layout is None:
        # A regular design has full precision, so as many interactions are enough.
        is_efficient = min(found.efficiency.values(), default=1) > 1 - 1e-9
        return design.n_estimable >= len(found.estimable) + is_efficient
    if rank(layout.points) != design._k and rules.criterion != ABERRATION:
        # Replicates of a smaller fraction buy pure error, so less aberration alone does not beat them.
        return design.n_estimable > len(found.estimable)
    return rank_key(design._layout, required, rules) < rank_key(layout, required, rules)


def best_table(audit: AuditResult, catalogue: Catalogue) -> Plan | None:
    """The best plan in the sheet's own blocks, which may be the sheet. None if it fails, and nothing better is found.

    A search needs the compiled kernel, so it is left out where a regular design already settles the matter.
    """
    sheet, found = audit._plan, assess(audit._plan)
    if audit.ok and len(found.ranked) == len(sheet.terms) and found.d_efficiency > 1 - 1e-9:
        return replace(sheet, quality=Quality(proven=True, bound=1.0))
    n_columns = count_columns(sheet.factors.n_levels, sheet.terms)
    has_room_for_all = n_columns <= audit.runs - audit.blocks
    if audit.proven_best and (len(found.ranked) == len(sheet.terms) or not has_room_for_all):
        return sheet
    best = best_like(sheet, catalogue, _SECONDS)
    if best is None or not audit.ok or assess(best).rank_key < found.rank_key:
        return best
    return replace(sheet, quality=best.quality)


def audit(sheet: Observed, required: tuple[Term, ...], rules: Rules, catalogue: Catalogue) -> AuditResult:
    """Its warnings are those of the reading. The report words the rest, from the values."""
    factors, runs = sheet.factors, sheet.plan.table
    excluded, ratio = sheet.plan.excluded, sheet.plan.variance_ratio
    plan = Plan(factors, runs, required=required, rules=rules, excluded=excluded, variance_ratio=ratio)
    found, sizes = assess(plan), np.unique(runs.corners.blocks, return_counts=True)[1]
    block_size = int(sizes[0]) if sizes.min() == sizes.max() else None

    def pairs(terms: Iterable[Term]) -> tuple[NamePair, ...]:
        return factors.named(term for term in sorted(terms) if len(term) == 2)

    def named(terms: Iterable[Term]) -> tuple[tuple[str, ...], ...]:
        return tuple(map(factors.names_in, terms))

    alternative = best_alternative(plan, block_size, catalogue)
    better = alternative if alternative and alternative.ranks_higher else None
    return AuditResult(
        factors=factors.names,
        other_columns=tuple(name for name, role in sheet.roles.items() if role in (Role.RESPONSE, Role.NOTE)),
        runs=len(runs.corners),
        blocks=len(sizes),
        block_size=block_size,
        center_points=int(runs.centre.sum()),
        regular=bool(found.layouts),
        resolution=ranking.shortest_word(found.layouts[0].points) if found.layouts else None,
        estimable=pairs(found.efficiency),
        confounded=pairs(found.full.confounded),
        aliased=pairs(found.full.signs.keys() - found.efficiency.keys()),
        partial=pairs(found.partly_lost),
        alias_chains=tuple(map(named, found.full.chains)),
        lost_main_effects=factors.names_in(term[0] for term in found.missing if len(term) == 1),
        required=named(sorted(required)),
        missing=named(sorted(term for term in found.missing if len(term) > 1)),
        warnings=sheet.warnings,
        better=better.design if better else None,
        better_replicates=better.replicates if better else 1,
        proven_best=alternative is not None and alternative.proves_sheet_best,
        efficiency=Efficiencies(zip(named(found.efficiency), found.efficiency.values(), strict=True)),
        error_df=found.error_df,
        clear=rules.clear,
        hard_to_change=factors.names_in(plan.held_factors),
        roles={heading: _role(sheet, heading) for heading in sheet.roles},
        d_efficiency=0.0 if found.missing else found.d_efficiency,
        _plan=plan,
        _finished=_finished(sheet, plan),
        _saved=sheet.saved is not None,
        _as_planned=_is_as_planned(plan, sheet.saved),
    )


def _role(sheet: Observed, heading: str) -> str:
    return f"twin of {sheet.restated[heading]}" if heading in sheet.restated else sheet.roles[heading].value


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
