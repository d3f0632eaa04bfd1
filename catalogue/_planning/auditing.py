"""The best plan with as many runs and blocks as an audited sheet, and whether it ranks higher."""

from dataclasses import replace
from typing import NamedTuple

from .._model.assessment import Assessment, assess
from .._model.blocked_fraction import BlockedFraction
from .._model.factors import CODED, Factors
from .._model.plan import Plan, Quality
from .._model.ranking import flaw, rank_key, shortest_word
from .._model.request import ABERRATION, Request, Rules
from .._model.sizes import MAX_SEARCH_DIMENSION
from .._model.soundness import soundness
from .._tables.store import Catalogue
from ..search.regular.algebra import Layout, Pair, rank
from ..search.runtime.bits import lowest
from ..search.runtime.jit import Clock
from ..search.tables.table_ranking import FOR_MORE_INTERACTIONS, FOR_THE_WHOLE_MODEL
from ..search.tables.terms import count_columns
from . import planner
from .any_tables.curved_search import best_curved_like
from .any_tables.table_plans import best_like
from .any_tables.table_search import best_plan
from .regular.fillings import Filling

_SECONDS = 5


class Alternative(NamedTuple):
    design: BlockedFraction
    replicates: int
    ranks_higher: bool
    proves_sheet_best: bool


def best_alternative(sheet: Plan, block_size: int | None, catalogue: Catalogue) -> Alternative | None:
    """The best regular design. None if whole copies cannot have the sheet's size, or a short search finds none."""
    names, rules, runs, found = sheet.factors.names, sheet.rules, sheet.table.corners, assess(sheet)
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
    request = Request(Factors(names, (CODED,) * len(names)), sheet.required, rules=rules)
    best = planner.glance(request, Filling.single(request, 1 << k, 1 << q), catalogue, Clock(_SECONDS)).plan
    if best is None:
        return None
    design, required = best.parts[0], request.required_pairs
    layout = found.layouts[0] if len(found.layouts) == 1 else None
    admissible = flaw(layout, required, rules) is None if layout else not found.missing
    higher = not admissible or _ranks_higher(design, found, layout, required, rules)
    return Alternative(design, replicates, higher, design.proven and layout is not None and not higher)


def _is_in_reach_of_designs(sheet: Plan) -> bool:
    """A `Design` has two levels, one kind of block or whole plot, and requires only pairs."""
    runs = sheet.table
    has_plain_blocks = len(runs.finest) <= 1 and len(runs.random) <= 1 and (not runs.random or runs.finest[0].is_random)
    has_pairs = all(term.is_pair for term in sheet.required)
    return sheet.factors.are_two_level and has_plain_blocks and has_pairs and not sheet.excluded


def _ranks_higher(
    design: BlockedFraction, found: Assessment, layout: Layout | None, required: tuple[Pair, ...], rules: Rules
) -> bool:
    if layout is None:
        # A regular design has full precision, so as many interactions are enough, or fewer if the sheet's cost much.
        needed = FOR_THE_WHOLE_MODEL if len(found.ranked) == len(found.plan.terms) else FOR_MORE_INTERACTIONS
        if rules.clear and soundness(found.plan).precision < needed:
            return True
        is_efficient = min(found.efficiency.values(), default=1) > 1 - 1e-9
        return design.n_estimable >= len(found.estimable) + is_efficient
    if rank(layout.points) != design.k and rules.criterion != ABERRATION:
        # Replicates of a smaller fraction buy pure error, so less aberration alone does not beat them.
        return design.n_estimable > len(found.estimable)
    return rank_key(design.layout, required, rules) < rank_key(layout, required, rules)


def best_table(sheet: Plan, proven_best: bool, catalogue: Catalogue) -> Plan | None:
    """The best plan in the sheet's own blocks, which may be the sheet. None if it fails, and nothing better is found.

    A search needs the compiled kernel, so it is left out where a regular design already settles the matter.
    """
    if sheet.factors.quadratic:
        return best_curved_like(sheet, _SECONDS)
    found = assess(sheet)
    if not found.missing and len(found.ranked) == len(sheet.terms) and found.d_efficiency > 1 - 1e-9:
        return replace(sheet, quality=Quality(proven=True, bound=1.0))
    n_columns = count_columns(sheet.factors.n_levels, sheet.terms)
    has_room_for_all = n_columns <= sum(sheet.block_sizes) - len(sheet.block_sizes)
    if proven_best and (len(found.ranked) == len(sheet.terms) or not has_room_for_all):
        return sheet
    best = best_like(sheet, _SECONDS)
    if best is None or found.missing or best_plan([sheet, best]) is best:
        return best
    return replace(sheet, quality=best.quality)
