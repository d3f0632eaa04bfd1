"""Several strata as a picture: a grid where they cross, and boxes within boxes where they nest."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._model.follow_up import STAGE
from .._model.plan import Plan
from .._model.runs import BLOCK, Labels, Stratum, combined
from .summary import Fact

_WIDTH, _MOST_LINES = 76, 5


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
    strata = plan.listed.strata if plan.listed is not None else ()
    is_plain = len(strata) < 2 or all(stratum.name in (BLOCK, STAGE) for stratum in strata)
    return [] if is_plain else list(strata)


def notation(strata: Sequence[Stratum], outer: Sequence[Stratum] = ()) -> str:
    """As the user would ask for them, such as "Rep=2 / (Row=3 * Column=4)"."""
    if len(strata) == 1:
        parents = combined([np.zeros_like(strata[0].labels), *(stratum.labels for stratum in outer)])
        counts = np.bincount(parents[np.unique(strata[0].labels, return_index=True)[1]])
        return f"{strata[0].name}={counts.min()}" + f" to {counts.max()}" * int(counts.min() != counts.max())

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
    return [("Layout", "\n".join(["each cell shows its number of runs", *_drawn(area_of(strata))]))] if strata else []


def _drawn(area: Area) -> list[str]:
    """Lines of text, with the number of runs in each cell. A large layout shows its first units."""
    if not area.boxes:
        return _lines(area, _WIDTH)
    lines: list[str] = []
    indent = max(len(name) for name, _ in area.boxes)
    for place, (name, inside) in enumerate(area.boxes):
        box = _boxed(name.ljust(indent), inside, _WIDTH)
        if lines and len(lines) + len(box) + (place + 1 < len(area.boxes)) > _MOST_LINES + 1:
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
    is_one_stratum = all(heading.removeprefix(stem).isdigit() for heading in headings)
    columns = [[stem.strip() * is_one_stratum, *(name for name, _ in shown)]]
    for place, heading in enumerate(headings[:width]):
        cells = [_lines(row[place], width // 2)[0] for _, row in shown]
        columns.append([" " + heading.removeprefix(stem * is_one_stratum), *cells])
    return _side_by_side(columns, width) + [f"... to {rows[-1][0]}"] * (len(shown) < len(rows))


def _side_by_side(blocks: list[list[str]], width: int) -> list[str]:
    lines = [""] * max(map(len, blocks))
    for place, block in enumerate(blocks):
        longest = max(map(len, block))
        if place and len(lines[0]) + longest + 5 * (place + 1 < len(blocks)) > width:
            return [line + "..." for line in lines]
        padded = [*block, *[""] * (len(lines) - len(block))]
        lines = [f"{line}{part.ljust(longest)}  " for line, part in zip(lines, padded, strict=True)]
    return [line.rstrip() for line in lines]
