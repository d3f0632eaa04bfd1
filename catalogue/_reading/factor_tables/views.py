"""The ways to see a grid as rows of factors: split at a separator or at spaces, and upright or turned."""

import re
from collections.abc import Iterator
from itertools import islice
from statistics import mode
from typing import NamedTuple

from ..._model.factors import MAX_LEVELS
from ..._model.numerals import is_amount, is_number
from ..._model.sizes import MAX_FACTORS
from ..grids import Grid, GridLine, as_heading, other_splits, without_empty_end
from ..vocabulary import is_sheet_word
from .level_values import split_levels
from .table_headings import LEVEL_ROLES, NAME_ROLES, SURE_NAME_ROLES, heading, role_of

_MAX_ROWS = (MAX_LEVELS + 1) * MAX_FACTORS
_MAX_CELLS = 300 * MAX_FACTORS
_FOOTNOTE = re.compile(r"(notes?|source|nb) ?:|[*†]", re.IGNORECASE)


class View(NamedTuple):
    grid: Grid
    lines: list[GridLine]
    turned: list[int]  # where the lines are the grid's columns, the line of each of their cells
    width: int


def views_of(grid: Grid) -> Iterator[View]:
    # Where spaces are the likeliest separator, they may still stand only within names and levels.
    unspaced = (split for split in other_splits(grid) if not split.is_spaced) if grid.is_spaced else ()
    for split in (*islice(unspaced, 1), grid):
        lines = _content(split)
        lines = _with_words_joined(lines) if split.is_spaced else _with_names_apart(lines) or lines
        if not lines:
            continue
        width = max(len(line.cells) for line in lines)
        yield View(split, lines, [], width)
        while len(lines) > 2 and is_title(lines[0], width):
            lines = lines[1:]
        columns = (without_empty_end([line.cell(column) for line in lines]) for column in range(width))
        turned = [GridLine(number, cells) for number, cells in enumerate(filter(None, columns))]
        yield View(split, turned, [line.number for line in lines], len(lines))


def is_title(line: GridLine, width: int) -> bool:
    is_sparse = width > 1 and (len(line.filled) <= max(1, (width - 1) // 2) or line.cells[0].endswith(":"))
    return is_sparse and role_of(line.cells[0]) not in ("centre", "type")


def _content(grid: Grid) -> list[GridLine]:
    """The lines without comments, footnotes or an empty margin."""
    lines: list[GridLine] = []
    width = 0
    has_colons = 2 * sum(": " in line.cells[0] for line in grid.lines) > len(grid.lines)
    for line in grid.lines:
        line = GridLine(line.number, without_empty_end(list(map(_as_typed, line.cells)))) if grid.is_frame else line
        if lines and _is_row_of_units(line, lines[-1]):
            continue
        if line.cells and not _is_aside(line, lines[-1] if lines else None, has_colons):
            lines.append(line)
            width = max(width, len(line.cells))
        if max(len(lines), width) > _MAX_ROWS or len(lines) * width > _MAX_CELLS:
            if grid.is_spaced:
                return []
            what = "rows" if len(lines) > _MAX_ROWS else "columns" if width > _MAX_ROWS else "cells"
            raise grid.error(line.number, f"far more {what} than the {MAX_FACTORS} factors allowed can fill.")
    margin = min((line.cells.index(line.filled[0]) for line in lines), default=0)
    return [GridLine(line.number, line.cells[margin:]) for line in lines]


def _is_row_of_units(line: GridLine, header: GridLine) -> bool:
    """Under headings such as Low and High. As a heading itself, the min of minutes would mark the low level."""
    n_levels = sum(role_of(title) in LEVEL_ROLES for title in header.cells)
    has_no_name = not line.cell(0).strip("-–") or line.cell(0).startswith(("(", "[")) or role_of(line.cell(0)) == "unit"
    units = [cell.strip("()[] ") for cell in line.cells[1:]]
    are_units = all(unit in ("", "-", "%") or unit.startswith("°") or is_sheet_word("unit", unit) for unit in units)
    return n_levels > 1 and any(units) and has_no_name and are_units


def _as_typed(cell: str) -> str:
    """Undo pandas' label for an empty heading, and its 150.0 in a column that also holds 1.5."""
    return cell[:-2] if re.fullmatch(r"-?[0-9]+\.0", cell) else as_heading(cell) and cell


def _is_aside(line: GridLine, previous: GridLine | None, has_colons: bool) -> bool:
    """`has_colons` says that the factors are written as in "Source: tap, well"."""
    first, *rest = line.filled
    if " ".join(line.filled).lower().startswith(("# of ", "source:") if has_colons else "# of "):
        return False
    if not rest:
        return first.startswith("#") or bool(_FOOTNOTE.match(first))
    # A comment may hold separators, but then it does not have the shape of a factor.
    has_levels = sum(is_amount(cell) or bool(role_of(cell)) for cell in rest) > 1
    is_marked = first.startswith("# ") or (first == "#" and not any(map(role_of, rest)))  # or it heads row numbers
    is_comment = is_marked and (previous is None or len(line.cells) != len(previous.cells))
    is_footnote = _FOOTNOTE.match(first) and re.search(r"[:*†]( |$)", first)
    return bool(is_comment or is_footnote) and not has_levels


def _with_names_apart(lines: list[GridLine]) -> list[GridLine] | None:
    """Lines such as `Heat: 150, 180` or `Heat = [150, 180]` as rows under a header, if all are such."""
    table: list[GridLine] = []
    for number, (first, *rest) in lines:
        match = re.fullmatch(r"([^:=]{1,200}?) ?[:=] ?([^:=]+)", first)
        if match is None and not table and (not rest or first.endswith(":")):
            continue  # a title
        if match is None:
            return None
        levels = [match[2], *rest]
        if re.match(r"c?[(\[{]", match[2]) and levels[-1].endswith((")", "]", "}")):
            levels = [", ".join(levels)]
        # In `A: Heat,150,180` the colon follows a letter, not a name.
        if not (rest or split_levels(levels[0])[1:]) or (levels[2:] and is_amount(rest[0]) > is_amount(match[2])):
            return None
        table.append(GridLine(number, [match[1], *levels]))
    return [GridLine(0, ["factor", "levels"]), *table] if 2 * len(table) > len(lines) else None


def _with_words_joined(lines: list[GridLine]) -> list[GridLine]:
    """Undo what splitting at spaces did to headings such as "Low level (-1)", and to names of several words."""
    width = mode(len(line.cells) for line in lines) if lines else 0
    numeric = [line for line in lines if sum(map(is_number, line.cells)) > 1]
    n_words = {line.number: list(map(is_number, line.cells)).index(True) for line in numeric}
    levels_follow_names = min(n_words.values(), default=0) == 1
    joined = []
    for number, cells in lines:
        heads_names = role_of(cells[0]) in NAME_ROLES or role_of(" ".join(cells[:2])) in NAME_ROLES
        heads_names = heads_names or (number not in n_words and {"low", "high"} <= set(map(role_of, cells)))
        is_factor = role_of(cells[0]) not in SURE_NAME_ROLES and number in n_words and len(cells) <= width + 1
        if heads_names and not is_factor:
            headings = _whole_headings(cells)
            cells = headings if len(cells) > width and len(headings) >= width else cells
        elif levels_follow_names and number in n_words:
            cells = [" ".join(cells[: n_words[number]]), *cells[n_words[number] :]]
        joined.append(GridLine(number, cells))
    return joined


def _whole_headings(words: list[str]) -> list[str]:
    headings = words[:1]
    for word in words[1:]:
        last, role = heading(headings[-1]), role_of(f"{headings[-1]} {word}")
        if word.startswith("(") or (
            last.is_bare and role and (role in (last.role, "name") or last.role in ("levels", ""))
        ):
            headings[-1] += f" {word}"
        else:
            headings.append(word)
    return headings
