"""How a plan's runs are made and arranged, in plain words. Lists are cut after `most` items."""

from dataclasses import replace

import numpy as np

from .._model.assessment import assess
from .._model.blocked_fraction import BlockedFraction
from .._model.factors import Factors, word_name
from .._model.plan import Plan
from .._model.run_sheet import unit_columns
from .._model.runs import BLOCK
from .._model.sizes import counted, listing
from .layout import named_strata
from .summary import Fact, cut, tallied, with_unit

_LONGEST_GENERATORS = 320
_RELABELLED = (
    "the factors were relabelled to meet the request: with factors moved to other columns, "
    "the sheet has the generators below and not yours"
)


def factor_list(factors: Factors, numbered: bool = False) -> str:
    def described(factor: int) -> str:
        n_levels = len(factors.levels[factor])
        return with_unit(factors, factor) + f" ({n_levels} levels)" * (n_levels > 2) + f" (F{factor + 1})" * numbered

    return ", ".join(map(described, range(len(factors.names))))


def arrangement_facts(plan: Plan, most: int | None) -> list[Fact]:
    return [
        ("Replicates", _replicates(plan)),
        ("Centre points", _centre_points(plan)),
        ("Excluded", _excluded(plan, most)),
        ("Hard to change", hard_to_change(plan)),
        *(_follow_up_facts(plan, most) if plan.follow_up else ()),
    ]


def held_in_units(plan: Plan) -> dict[str, str]:
    """For each stratum in whose units factors are set, their names. Those set in an outer one are left out."""
    if plan.listed is None:
        return {BLOCK: listing(plan.factors.names_in(plan.held_factors))} if plan.held_factors else {}
    held, seen = {}, set[int]()
    for stratum in plan.listed.random:
        if own := [factor for factor in stratum.held if factor not in seen]:
            held[stratum.name] = listing(plan.factors.names_in(own))
        seen.update(own)
    return held


def hard_to_change(plan: Plan) -> str:
    held = held_in_units(plan)
    if list(held) == [BLOCK]:
        return f"{held[BLOCK]}, set once for each whole plot; the sheet's blocks are the whole plots"
    return "; ".join(f"{names}, set once for each {unit}" for unit, names in held.items())


def _replicates(plan: Plan) -> str:
    if plan.follow_up:
        return f"{len(plan.parts) // 2} of {plan.parts[0].runs:,} runs in each half" if len(plan.parts) > 2 else ""
    if len(plan.parts) <= 1:
        return ""
    if plan.blocks == 1:
        placing = "randomised together"
    elif plan.per_block > 1 and plan.parts[0].blocks > 1:
        placing = f"with {plan.parts[0].block_size:,} runs from each of {plan.per_block} in every block"
    elif plan.per_block > 1:
        placing = f"{plan.per_block} in each block"
    elif plan.parts[0].blocks == 1:
        placing = "each a block of its own"
    else:
        placing = f"each in {plan.parts[0].blocks:,} blocks of its own"
    return f"{len(plan.parts)} of {plan.parts[0].runs:,} runs, {placing}"


def _centre_points(plan: Plan) -> str:
    if not plan.center_points:
        return ""
    names, total = plan.factors.names, plan.center_points * plan.blocks
    unit = "cell" if named_strata(plan) else "block"
    statements = [f"{plan.center_points} in each {unit}, {total:,} in all" if plan.blocks > 1 else f"{total:,}"]
    # A number with letters after it may be a code, such as the steel 304L, so the user must see what it became.
    centres = map(plan.factors.centre, range(len(names)))
    in_units = [(factor, centre) for factor, centre in enumerate(centres) if isinstance(centre, str)]
    if stated := [f"{names[factor]} at {centre}" for factor, centre in in_units if factor not in plan.held_factors]:
        statements.append(f"with {listing(stated)}")
    if spread := plan.spread_factors:
        counts = {len(plan.factors.levels[factor]) for factor in spread}
        is_even = not plan.excluded and all(total % count == 0 for count in counts)
        statements.append(
            f"spread {'evenly' if is_even else 'as evenly as can be'} over the {'two ' * (counts == {2})}levels of "
            f"{listing(plan.factors.names_in(spread))}, which {'have' if spread[1:] else 'has'} no middle"
        )
    if plan.held_factors:
        statements.append(f"with {listing(plan.factors.names_in(plan.held_factors))} as in the rest of the whole plot")
    return "; ".join(statements)


def _excluded(plan: Plan, most: int | None) -> str:
    names, level_of = plan.factors.names, plan.factors.level_of
    combinations = [
        " with ".join(f"{names[factor]} at {level_of(factor)[setting]}" for factor, setting in exclusion)
        for exclusion in plan.excluded
    ]
    return f"no {'new ' * bool(plan.follow_up)}run has {cut(combinations, most, '; ')}" if combinations else ""


def _follow_up_facts(plan: Plan, most: int | None) -> list[Fact]:
    assert plan.follow_up is not None
    n_old, old = plan.follow_up.n_old, plan.first_stage
    readings, first = plan.follow_up.readings, plan.follow_up.old_rows + 1
    each = len(readings.usual_rows) if readings else 1
    last = first + (plan.runs - n_old) * each - 1
    rows = f"row {first:,}" if last == first else f"rows {first:,} to {last:,}" + f", {each} for each run" * (each > 1)
    lost = [str((readings.runs.index(run) if readings else run) + 1) for run in plan.follow_up.lost]
    n_centre = int(plan.table.centre[n_old:].sum())
    centres = f", with {counted(n_centre, 'centre point')} as before" * bool(n_centre and plan.follow_up.finished)
    unit = "new cell" if len(plan.table.finest) > 1 else "new block"
    freed = [term for term in assess(plan).efficiency if term not in assess(old).efficiency]
    return [
        ("New runs", f"{rows}, in {counted(len(np.unique(plan.table.blocks[n_old:])), unit)}{centres}"),
        ("New units", _new_units(plan)),
        ("Without result", f"row{'s' * (len(lost) > 1)} {cut(lost, most)}: kept, but not counted" if lost else ""),
        ("Reversed", _reversal(plan, plan.follow_up.reversed_factors) if plan.parts else ""),
        ("Come free", tallied(plan.factors, freed, most)),
    ]


def _new_units(plan: Plan) -> str:
    """Of a block structure, in which some units may be old ones."""
    assert plan.follow_up is not None
    units, n_old = [], plan.follow_up.n_old
    for name, labels, _ in unit_columns(plan):
        used = np.unique(labels[n_old:])
        units.append(f"{name}: {len(used)} {'of the old ones' if used[0] in labels[:n_old] else 'new'}")
    return "; ".join(units)


def _reversal(plan: Plan, factors: tuple[int, ...]) -> str:
    if factors:
        return "all factors: " * (len(factors) == len(plan.factors.names)) + listing(plan.factors.names_in(factors))
    is_reblocked = any(part._layout != plan.parts[-1]._layout for part in plan.parts)
    return "no factor: the new runs repeat the old" + ", in other blocks" * is_reblocked


def generator_facts(plan: Plan, most: int | None) -> tuple[list[Fact], bool]:
    """The rows, and whether they call the factors F1, F2 and so on, because their names would make them too long."""
    fraction = None if plan.parts else assess(plan).fraction
    parts = (fraction,) if fraction else plan.parts
    if not parts:
        return [], False
    names = plan.factors.names
    length = len(", ".join(parts[0].generators)) + len(_block_words(parts[0], None))
    numbered = most is not None and length > _LONGEST_GENERATORS and max(map(len, names)) > 3
    if numbered:
        factors = plan.factors._replace(names=tuple(f"F{number + 1}" for number in range(len(names))))
        parts = tuple(replace(part, _factors=factors) for part in parts)

    # Where the factors were moved, the user needs every equation that now holds.
    generators = cut(parts[0].generators, None if plan.quality.relabelled else most)
    blocks = _block_words(parts[0], most)
    if plan.follow_up and plan.parts:
        generators = generators and f"old: {generators}; new: {cut(parts[-1].generators, most)}"
        old_blocks = " | ".join(dict.fromkeys(_block_words(part, most) for part in parts[: len(parts) // 2]))
        blocks = old_blocks and f"old: {old_blocks}; new: {_block_words(parts[-1], most) or 'none'}"
    elif plan.parts and not plan.design:
        numbers: dict[str, list[int]] = {}
        for number, part in enumerate(parts, 1):
            numbers.setdefault(_block_words(part, most), []).append(number)
        each = [f"replicate{'s' * (len(some) > 1)} {listing(some)}: {words}" for words, some in numbers.items()]
        blocks = cut(each, most, "; ")
    groups = plan.design.grouping if plan.design and plan.design.confounded else ()
    return [
        ("Relabelled", _RELABELLED * plan.quality.relabelled),
        ("Generators", generators),
        ("Block generators", blocks),
        ("Groups", " ".join(f"({', '.join(group)})" for group in groups)),
    ], numbered


def _block_words(design: BlockedFraction, most: int | None) -> str:
    words = [word_name(word, design.factors) for word in design.block_generators]
    for place, generator in enumerate(design._own_blocks):
        words[place] = "-" * generator.negative + words[place]
    return cut(words, most)
