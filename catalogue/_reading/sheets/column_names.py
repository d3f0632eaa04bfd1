"""Name the columns of a run sheet from the lines above its runs."""

import re
from dataclasses import dataclass

from ..grids import GridLine, Header, as_heading, scored_headers
from ..vocabulary import is_sheet_word, sheet_role

_DEPTHS = range(1, 6)
_COLUMN_NUMBER = re.compile(r"C[0-9]+(-[TD])?")  # above the names in a Minitab worksheet
_UNIT = re.compile(r"[(\[].*[)\]]|.*[%°].*|\w{1,4}/\w{1,4}|-+")
_LETTERED = re.compile(r"([A-Za-z]) ?: ?(\S.*)")  # A:Temp, as Design-Expert writes it
_TELLING_ROLES = {"block", "run order", "standard order", "response"}


@dataclass
class Name:
    heading: str = ""
    letter: str = ""
    declared: str = ""


def find_header(lines: list[GridLine], first_run: int, is_spaced: bool) -> tuple[Header, GridLine]:
    """The header above the runs, and its row of names."""
    width = max(len(line.cells) for line in lines[first_run : first_run + 8])

    def judge(header: Header) -> tuple[float, tuple[Header, GridLine]] | None:
        names = max(header.rows, key=_merit)
        place = header.rows.index(names)
        # Split at its spaces, a sentence looks like a row of names. So the nearest such row is the one.
        for upper, lower in zip(header.rows, header.rows[1:], strict=False):
            if _could_name(lower) and (upper.number + 1 < lower.number or (is_spaced and _is_prose(upper, width))):
                return None
        support = sum(0.01 if _heads_columns(line, names) else -0.001 for line in header.rows[:place])
        return _merit(names) + support, (header, names)

    return scored_headers(lines, [first_run], _DEPTHS, judge)[0][1]


def _could_name(line: GridLine) -> bool:
    return _worth_as_names(line) > max(1.5, len(line.cells) / 2)


def _is_prose(line: GridLine, width: int) -> bool:
    n_small = sum(word.islower() for word in line.cells)
    return len(line.cells) != width or line.cells[-1].endswith(".") or 2 * n_small > width


def _merit(line: GridLine) -> float:
    """As the row of names. One that heads the blocks or the order of the runs beats any title."""
    return _worth_as_names(line) + len({sheet_role(cell) for cell in line.cells if not _kind(cell)} & _TELLING_ROLES)


def _worth_as_names(line: GridLine) -> float:
    total = sum(_worth(as_heading(cell)) for cell in set(line.cells))
    return total / 4 if _is_metadata(line) else total


def _worth(cell: str) -> float:
    """As a column's name: words count most, and lone letters, units and numbers less."""
    if _is_letter(cell):
        return 0.9
    if not any(map(str.isalpha, cell)):
        return 0.2 if cell else 0
    return 0.3 if _kind(cell) or _COLUMN_NUMBER.fullmatch(cell) or _is_unit(cell) else 1


def _kind(cell: str) -> str:
    """What a heading such as "Factor 1" or "Responses" says of the names below it."""
    is_whole = not cell.endswith((")", "]"))
    return next((kind for kind in ("factor", "response") if is_whole and is_sheet_word(kind, cell)), "")


def _is_unit(cell: str) -> bool:
    return bool(_UNIT.fullmatch(cell)) or (is_sheet_word("unit", cell) and not cell.endswith((")", "]")))


def _is_letter(cell: str) -> bool:
    return len(cell) == 1 and cell.isascii() and cell.isalpha()


def _is_letters(line: GridLine) -> bool:
    return [cell.upper() for cell in line.cells if _is_letter(cell)][:2] == ["A", "B"]


def _is_metadata(line: GridLine) -> bool:
    return any(cell.endswith((":", "=")) for cell in line.cells)


def _heads_columns(line: GridLine, names: GridLine) -> bool:
    """Whether a line above the names is part of the header, rather than a title."""
    if _is_metadata(line) or len(line.filled) < 2:
        return False
    fills_gaps = any(cell and not as_heading(names.cell(place)) for place, cell in enumerate(line.cells))
    is_next = line.number + 1 == names.number
    return _is_letters(line) or any(map(_kind, line.cells)) or (is_next and (fills_gaps or _is_letters(names)))


def name_columns(header: Header, main: GridLine, is_spaced: bool) -> tuple[list[Name], list[str]]:
    """A name for each column, and a warning for each row below the names that might have given them instead."""
    rows = [GridLine(row.number, list(map(as_heading, row.cells))) for row in header.rows if row is not main]
    others = [row for row in rows if (row.number > main.number and len(row.filled) > 1) or _heads_columns(row, main)]
    width = max(len(row.cells) for row in (main, *others))
    names = [Name(_heading(as_heading(main.cell(column)), others, column)) for column in range(width)]
    headings, warnings = {name.heading for name in names}, []
    for row in others:
        n_unused = sum(_worth(cell) == 1 and cell not in headings for cell in row.cells)
        if row.number > main.number and n_unused > len(row.cells) / 2:
            warnings.append(f"The columns are named from line {main.number}, and line {row.number} is left out.")
        is_letters = _is_letters(row)
        for name, cell in zip(names, row.cells, strict=False):
            name.declared = _kind(cell) if cell[-1:].isdigit() and _kind(cell) else name.declared
            name.letter = cell if is_letters and _is_letter(cell) else name.letter
    if is_spaced:
        _join_wrapped(names, [*header.above, *header.rows], main)
    if _is_letters(main):
        _prefer_long_names(names, others)
    _split_letters(names)
    return names, warnings


def _join_wrapped(names: list[Name], lines: list[GridLine], main: GridLine) -> None:
    """Aligned text wraps long names over two lines. The part in the row of names stays as a second name."""
    for line in lines:
        is_words = len(line.cells) == len(names) and all(_worth(cell) == 1 for cell in line.cells)
        if line.number + 1 == main.number and is_words and not (_is_prose(line, len(names)) or _is_metadata(line)):
            for name, part in zip(names, line.cells, strict=True):
                name.letter, name.heading = name.heading, f"{part} {name.heading}"


def _heading(own: str, others: list[GridLine], column: int) -> str:
    """From the row of names, unless that is empty here, holds a bare unit, or only says "Factors" above the names."""
    if own and not re.fullmatch(r"%|[(\[].*[)\]]", own) and (_kind(own) != "factor" or own[-1].isdigit()):
        return own
    cells = [row.cell(column) for row in others if not _COLUMN_NUMBER.fullmatch(row.cell(column))]
    return next((cell for cell in cells if _is_letter(cell) or (cell and not _is_unit(cell))), own)


def _prefer_long_names(names: list[Name], others: list[GridLine]) -> None:
    """With A, B, C in the fuller row and Temp, Time, Load in another, the letters are the second names."""
    lettered = [column for column, name in enumerate(names) if _is_letter(name.heading) and name.heading not in "yY"]
    for row in others:
        longer = [row.cell(column) for column in lettered]
        if all(_worth(heading) == 1 for heading in longer) and len(set(longer)) == len(longer):
            for column, heading in zip(lettered, longer, strict=True):
                names[column].letter, names[column].heading = names[column].heading, heading
            return


def _split_letters(names: list[Name]) -> None:
    headings = {name.heading for name in names}
    matches = ((name, _LETTERED.fullmatch(name.heading)) for name in names)
    found = [(name, match) for name, match in matches if match and match[1] not in headings]  # not A:B beside A
    letters = [match[1].upper() for _, match in found]
    if len(set(letters)) == len(letters) > 1 and "A" in letters:
        for name, match in found:
            name.letter, name.heading = match.groups()
        # Design-Expert writes hard-to-change factors in lower case, and calls their whole plots Group.
        for name in names if any(match[1].islower() for _, match in found) else ():
            name.declared = "whole plot" if name.heading == "Group" else name.declared
