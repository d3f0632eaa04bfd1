"""How a plan's runs are arranged, in plain words. Lists are cut after `most` items.

Several strata also get a picture: a grid where they cross, and boxes within boxes where they nest.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._model.assessment import assess
from .._model.factors import Factors
from .._model.follow_up import STAGE
from .._model.plan import Plan
from .._model.run_sheet import unit_columns
from .._model.runs import BLOCK, Labels, Stratum, combined
from .._model.sizes import counted, listing
from ..search.tables.block_removal import indicators
from .regular_facts import replicates, reversal
from .summary import Fact, cut, tallied, with_unit

_WIDTH, _MOST_LINES = 76, 5


def factor_list(factors: Factors, numbered: bool = False) -> str:
    def described(factor: int) -> str:
        name, n_levels = with_unit(factors, factor), len(factors.levels[factor])
        if factor in factors.quadratic and (levels := factors.level_of(factor)) != {-1: -1, 0: 0, 1: 1}:
            name += f" at {'|'.join(map(str, levels.values()))}"
        elif n_levels > 2:
            name += f" ({n_levels} levels)"
        return f"{name} (F{factor + 1})" if numbered else name

    return ", ".join(map(described, range(len(factors.names))))


def arrangement_facts(plan: Plan, most: int | None) -> list[Fact]:
    return [
        ("Replicates", replicates(plan)),
        ("Centre points", _centre_points(plan)),
        ("Excluded", _excluded(plan, most)),
        ("Hard to change", hard_to_change(plan)),
        *(_follow_up_facts(plan, most) if plan.follow_up else ()),
    ]


def has_replicates(plan: Plan, copies: int) -> bool:
    """Whether runs that occur so often each fall into complete sets, none of which cuts a block."""
    runs = plan.table.corners
    if len(runs.strata) > 1:
        return any(runs.are_complete_in(stratum.labels) for stratum in runs.strata)
    if not runs.strata or assess(plan).layouts or runs.are_complete_in(runs.blocks):
        return True
    ends = np.cumsum(np.bincount(runs.blocks))
    for size in (len(runs) // count for count in range(2, copies + 1) if copies % count == 0):
        if runs.are_complete_in((ends[runs.blocks] - 1) // size):
            return True
    return False


def one_factor_kind(plan: Plan) -> tuple[str, str]:
    """What a plan for a single factor is called, and what that means."""
    runs = plan.table.corners
    if not runs.strata:
        return "completely randomised", ""
    n_levels, finest = runs.n_levels[0], runs.finest
    is_complete = all(runs.are_complete_in(stratum.labels) for stratum in finest)
    if len(finest) > 1:
        if is_complete and len(finest) == 2 and len(runs) == plan.blocks == n_levels**2:
            return "Latin square", "Latin square: each level once in every row and column"
        return "crossed blocks", ""
    if is_complete:
        return "randomised complete blocks", "complete: every level equally often in each block"
    uses = indicators(finest[0].labels).T @ indicators(runs.level_numbers()[:, 0])  # [block, level]
    meetings = (uses.T @ uses)[np.triu_indices(uses.shape[1], 1)]
    if uses.max() == 1 and not np.ptp(meetings) and not np.ptp(uses.sum(axis=1)):
        return "balanced incomplete blocks", "balanced: every two levels share equally many blocks"
    return "randomised blocks" if uses.all() else "incomplete blocks", ""


def held_in_units(plan: Plan) -> dict[str, str]:
    """For each stratum in whose units factors are set, their names. Those set in an outer one are left out."""
    held, seen = {}, set[int]()
    for stratum in plan.strata:
        if own := [factor for factor in stratum.held if factor not in seen]:
            held[unit_name(plan, stratum.name)] = listing(plan.factors.names_in(own))
        seen.update(own)
    return held


def hard_to_change(plan: Plan) -> str:
    held = held_in_units(plan)
    if list(held) == [BLOCK]:
        return f"{held[BLOCK]}, set once for each whole plot; the sheet's blocks are the whole plots"
    return "; ".join(f"{names}, set once for each {unit}" for unit, names in held.items())


def _centre_points(plan: Plan) -> str:
    if not plan.center_points:
        return ""
    names, total = plan.factors.names, plan.center_points * plan.blocks
    unit = "cell" if named_strata(plan) else "block"
    statements = [f"{plan.center_points} in each {unit}, {total:,} in all" if plan.blocks > 1 else f"{total:,}"]
    # A number with letters after it may be a code, such as the steel 304L, so the user must see what it became.
    centres = map(plan.factors.centre, range(len(names)))
    in_units = [(factor, centre) for factor, centre in enumerate(centres) if isinstance(centre, str)]
    in_units = [pair for pair in in_units if pair[0] not in plan.factors.quadratic]  # their levels are listed above
    if stated := [f"{names[factor]} at {centre}" for factor, centre in in_units if factor not in plan.held_factors]:
        statements.append(f"with {listing(stated)}")
    if spread := plan.spread_factors:
        counts = {len(plan.factors.levels[factor]) for factor in spread}
        is_even = not plan.excluded and all(total % count == 0 for count in counts)
        levels = "two levels" if counts == {2} else "levels"
        statements.append(
            f"spread {'evenly' if is_even else 'as evenly as can be'} over the {levels} of "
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
    return f"no {'new run' if plan.follow_up else 'run'} has {cut(combinations, most, '; ')}" if combinations else ""


def _follow_up_facts(plan: Plan, most: int | None) -> list[Fact]:
    assert plan.follow_up is not None
    n_old, old = plan.follow_up.n_old, plan.first_stage
    readings, first = plan.follow_up.readings, plan.follow_up.old_rows + 1
    each = len(readings.usual_rows) if readings else 1
    last = first + (plan.runs - n_old) * each - 1
    rows = f"row {first:,}" if last == first else f"rows {first:,} to {last:,}"
    if each > 1:
        rows += f", {each} for each run"
    lost = [str((readings.runs.index(run) if readings else run) + 1) for run in plan.follow_up.lost]
    lost_rows = f"{'rows' if len(lost) > 1 else 'row'} {cut(lost, most)}"
    n_centre = int(plan.table.centre[n_old:].sum())
    centres = f", with {counted(n_centre, 'centre point')}" if n_centre else ""
    unit = "new cell" if len(plan.table.finest) > 1 else "new block"
    place = counted(len(np.unique(plan.table.blocks[n_old:])), unit)
    if plan.table.blocks[n_old] in plan.table.blocks[:n_old]:
        place = "the same block as finished ones"
    freed = [term for term in assess(plan).efficiency if term not in assess(old).efficiency]
    return [
        ("New runs", f"{rows}, in {place}{centres}"),
        ("Held", ", ".join(f"{name} at {cell}" for name, cell in plan.follow_up.held_cells)),
        ("New units", _new_units(plan)),
        ("Without result", f"{lost_rows}: kept, but not counted" if lost else ""),
        ("Reversed", reversal(plan)),
        ("Come free", tallied(plan.factors, freed, most) if freed else ""),
    ]


def _new_units(plan: Plan) -> str:
    """Of a block structure, in which some units may be old ones."""
    assert plan.follow_up is not None
    units, n_old = [], plan.follow_up.n_old
    for name, labels, _ in unit_columns(plan):
        used = np.unique(labels[n_old:])
        units.append(f"{name}: {len(used)} {'of the old ones' if used[0] in labels[:n_old] else 'new'}")
    return "; ".join(units)


class Crossing(NamedTuple):
    columns: list[str]
    rows: list[tuple[str, list[Area]]]


class Area(NamedTuple):
    """Some runs, and how they are divided further: into named boxes, by a grid, or not at all."""

    runs: list[int]  # their rows, from 0
    boxes: Sequence[tuple[str, Area]] = ()
    grid: Crossing | None = None


def named_strata(plan: Plan) -> list[Stratum]:
    """The strata, if there is more to them than plain blocks or whole plots."""
    strata = plan.strata
    is_plain = len(strata) < 2 or all(stratum.name in (BLOCK, STAGE) for stratum in strata)
    return [] if is_plain else [stratum for stratum in strata if not plan.table.crossed_in(stratum)]


def unit_name(plan: Plan, name: str) -> str:
    """What to call a stratum of the model: its own name, or "Day*Oven" for the cells of those."""
    for stratum in plan.modelled.strata if named_strata(plan) else ():
        if stratum.name == name and (crossed := plan.modelled.crossed_in(stratum)):
            return "*".join(unit_name(plan, other.name) for other in crossed)
    return name


def notation(strata: Sequence[Stratum], outer: Sequence[Stratum] = ()) -> str:
    """As the user would ask for them, such as "Rep=2 / (Row=3 * Column=4)"."""
    if len(strata) == 1:
        parents = combined([np.zeros_like(strata[0].labels), *(stratum.labels for stratum in outer)])
        counts = np.bincount(parents[np.unique(strata[0].labels, return_index=True)[1]])
        fewest, most = counts.min(), counts.max()
        return f"{strata[0].name}={fewest}" if fewest == most else f"{strata[0].name}={fewest} to {most}"

    def bracketed(some: Sequence[Stratum], above: Sequence[Stratum], nests: bool) -> str:
        text = notation(some, above)
        return f"({text})" if len(some) > 1 and bool(_n_outer(some)) != nests else text

    if n_outer := _n_outer(strata):
        above, below = strata[:n_outer], strata[n_outer:]
        return f"{bracketed(above, outer, True)} / {bracketed(below, [*outer, *above], True)}"
    rows, columns = _crossed(strata)
    return f"{bracketed(rows, outer, False)} * {bracketed(columns, outer, False)}"


def _n_outer(strata: Sequence[Stratum]) -> int:
    """The fewest leading strata that hold all the others within their cells, or 0 if none do."""
    for count in range(1, len(strata)):
        if all(inner.is_within(outer) for outer in strata[:count] for inner in strata[count:]):
            return count
    return 0


def _crossed(strata: Sequence[Stratum]) -> tuple[list[Stratum], list[Stratum]]:
    """The first stratum with those within it, and the rest."""
    rows = [stratum for stratum in strata if stratum.is_within(strata[0])]
    return rows, [stratum for stratum in strata if not stratum.is_within(strata[0])]


def area_of(strata: Sequence[Stratum], runs: Labels | None = None) -> Area:
    runs = np.arange(len(strata[0].labels)) if runs is None else runs
    if not strata or not len(runs):
        return Area(runs.tolist())
    n_outer = _n_outer(strata) or len(strata)
    outer, inner = strata[:n_outer], strata[n_outer:]
    if n_outer == 1:
        return Area(runs.tolist(), [(name, area_of(inner, some)) for name, some in _units(outer, runs)])
    rows, columns = (_units(side, runs) for side in _crossed(outer))
    cells = [(name, [area_of(inner, np.intersect1d(row, column)) for _, column in columns]) for name, row in rows]
    return Area(runs.tolist(), grid=Crossing([name for name, _ in columns], cells))


def _units(strata: Sequence[Stratum], runs: Labels) -> list[tuple[str, Labels]]:
    """The name and the runs of each combination of units that occurs."""
    cells = combined([stratum.labels[runs] for stratum in strata])
    members = [runs[cells == cell] for cell in np.unique(cells)]
    return [(", ".join(f"{name} {labels[some[0]] + 1}" for name, labels, _ in strata), some) for some in members]


def layout_facts(plan: Plan) -> list[Fact]:
    """A row with a drawing, for a terminal."""
    strata = named_strata(plan)
    if not strata:
        return []
    area = area_of(strata)
    return [("Layout", "\n".join([shared_cells(area) or "each cell shows its number of runs", *_drawn(area)]))]


def shared_cells(area: Area) -> str:
    """A cell of rows and columns is often a well or a plot, with room for only one run."""
    counts = _runs_in_grid_cells(area)
    if max(counts, default=0) < 2:
        return ""
    each = (
        f"{max(counts)} runs share each cell"
        if min(counts) == max(counts)
        else f"up to {max(counts)} runs share a cell"
    )
    return f"{each}: there are {sum(counts):,} runs for {len(counts):,} cells"


def _runs_in_grid_cells(area: Area) -> list[int]:
    """Of those cells that are not divided further."""
    cells = [cell for _, row in area.grid.rows for cell in row] if area.grid else []
    inner = [*cells, *(inside for _, inside in area.boxes)]
    whole = [len(cell.runs) for cell in cells if cell.runs and not (cell.boxes or cell.grid)]
    return whole + [count for inside in inner for count in _runs_in_grid_cells(inside)]


def _drawn(area: Area) -> list[str]:
    """Lines of text, with the number of runs in each cell. A large layout shows its first units."""
    if not area.boxes:
        return _lines(area, _WIDTH)
    lines: list[str] = []
    indent = max(len(name) for name, _ in area.boxes)
    for place, (name, inside) in enumerate(area.boxes):
        box = _boxed(name.ljust(indent), inside, _WIDTH)
        room = _MOST_LINES if place + 1 < len(area.boxes) else _MOST_LINES + 1  # the last needs no dots below it
        if lines and len(lines) + len(box) > room:
            return [*lines, f"... to {area.boxes[-1][0]}"]
        lines += box
    return lines


def _boxed(name: str, inside: Area, width: int) -> list[str]:
    lines = _lines(inside, width - len(name) - 5)
    if not inside.boxes and not inside.grid:
        return [f"{name} {lines[0]}"]
    longest = max(map(len, lines))
    return [f"{name if row == 0 else ' ' * len(name)} [ {line.ljust(longest)} ]" for row, line in enumerate(lines)]


def _lines(area: Area, width: int) -> list[str]:
    if area.boxes:
        return _side_by_side([_boxed(name, inside, width - 5) for name, inside in area.boxes[:width]], width)
    if not area.grid:
        return [f"[{len(area.runs) or ' '}]"]
    headings, rows = area.grid
    shown = rows if len(rows) <= _MOST_LINES else rows[: _MOST_LINES - 1]
    # The heading "Machine 1" is followed by bare numbers, so that more columns fit.
    stem = headings[0].rpartition(" ")[0] + " "
    if not all(heading.removeprefix(stem).isdigit() for heading in headings):
        stem = ""
    columns = [[stem.strip(), *(name for name, _ in shown)]]
    for place, heading in enumerate(headings[:width]):
        cells = [_lines(row[place], width // 2)[0] for _, row in shown]
        columns.append([" " + heading.removeprefix(stem), *cells])
    lines = _side_by_side(columns, width)
    return [*lines, f"... to {rows[-1][0]}"] if len(shown) < len(rows) else lines


def _side_by_side(blocks: list[list[str]], width: int) -> list[str]:
    lines = [""] * max(map(len, blocks))
    for place, block in enumerate(blocks):
        longest = max(map(len, block))
        room_for_dots = 5 if place + 1 < len(blocks) else 0
        if place and len(lines[0]) + longest + room_for_dots > width:
            return [line + "..." for line in lines]
        padded = [*block, *[""] * (len(lines) - len(block))]
        lines = [f"{line}{part.ljust(longest)}  " for line, part in zip(lines, padded, strict=True)]
    return [line.rstrip() for line in lines]
