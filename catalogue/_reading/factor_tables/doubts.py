"""Name what the chosen reading leaves out or takes in, where a person might have meant it otherwise.

A title or a remark that could not be a factor is passed over in silence, so a clean file gives no warning.
"""

from itertools import islice, pairwise

from ..._model.sizes import MAX_FACTORS
from ..grids import Line
from ..numerals import is_amount, is_number
from ..separators import SPACES
from .entries import Cell, Reading
from .headings import NAME_ROLES, SURE_NAME_ROLES, are_codes, heading, role_of, says
from .level_lists import split_levels

_MOST_WORDS = 4  # of a name or a level


def name_the_doubts(reading: Reading) -> None:
    if reading.header.rows:
        _doubt_the_header(reading)
        _name_spare_columns(reading)
    else:
        _doubt_the_first_factor(reading)
    _name_spare_rows(reading)
    _doubt_marked_factors(reading)


def _doubt_the_first_factor(reading: Reading) -> None:
    """Without a header, the first row may be one after all."""
    (name, levels), *others = reading.answer
    role = role_of(name)
    if not levels:
        roles = list(filter(None, map(role_of, name.split())))
        is_unsplit = len(roles) > 1 and all(" " in other for other, _ in others)
        could_head = is_unsplit or role in NAME_ROLES or (bool(role) and " " in name)
    elif any(map(is_amount, levels)) or role not in (*NAME_ROLES, "levels", "letter"):
        n_alike = sum(other == levels for _, other in others)
        could_head = are_codes(levels) and len(others) > 1 and 2 * n_alike < len(others)
    else:
        could_head = True
    if could_head:
        corner = reading.title(reading.columns["names"][0])
        reading.note(corner, f"{name[:60]!r} was taken as a factor. If it is a heading, rename it Factor.")


def _doubt_the_header(reading: Reading) -> None:
    """A header such as `Nutrients,low,high` would pass for a factor."""
    corner = reading.title(reading.columns["names"][0])
    role, codes = role_of(corner.text), [reading.title(column).text for column in reading.levels]
    is_either = says("heading or factor", corner.text)
    if codes:
        is_worded = not all(map(is_number, codes)) or (role == "levels" and role_of(codes[0]) == "low")
        is_plain = codes[0][:1].isupper() or (is_worded and role in (*NAME_ROLES, "levels") and not is_either)
        is_usual = bool(role) and (is_plain or (role == "levels" and bool(reading.turned)))
    else:
        is_usual = corner.text.endswith(":") or (role == "item" and corner.text.endswith("s") and not is_either)
    could_be_factor = len(reading.titles) == 1 + len(codes) and all(heading(text).is_bare for text in codes)
    if corner.text and could_be_factor and not is_usual and role not in SURE_NAME_ROLES:
        reading.note_heading(corner, is_known=bool(role and codes))


def _name_spare_columns(reading: Reading) -> None:
    """An unknown heading such as "Extra level" or "Alternative 3" may stand over further levels."""
    spare = max(reading.levels, default=-2) + 1
    if spare in reading.columns[""] and reading.values(spare):
        title = reading.title(spare)
        if not {"levels", "numbered"}.isdisjoint(map(role_of, title.text.split())):
            cure = "If it holds levels, head the columns Level 1, Level 2, Level 3."
            reading.note(title, f"the column {title.text!r} was left out. {cure}")


def _name_spare_rows(reading: Reading) -> None:
    """Titles, comments and footnotes that have the shape of a factor."""
    header = reading.header
    in_table = {line.number for line in (*header.rows, *header.body)}
    top = header.rows[0].number if header.rows else 0
    outside = header.above if reading.turned else [line for line in reading.grid.lines if line.number not in in_table]
    spare = (line for line in outside if _could_be_factor(reading, line, top))
    for line in islice(spare, MAX_FACTORS):
        label = Cell(line.filled[0][:60], reading.cell(line).line)
        where = "stands above the header" if line.number < top else "looks like a remark"
        reading.note(label, f"{label.text!r} {where}, and was not taken as a factor.")


def _could_be_factor(reading: Reading, line: Line, top: int) -> bool:
    """`top` is the number of the header's first line."""
    name, *levels = line.filled
    if name.endswith(":") or name.split()[0] == "#" or says("remarks", name.partition(":")[0]):
        return False
    if not reading.has_levels:  # any text could be a name, so only its place tells
        return line.number + 1 == top and len(line.filled) >= min(2, len(reading.titles))
    if levels and not reading.levels:
        levels = levels if levels[1:] else list(split_levels(levels[0]))
    if len(levels) < 2 or any(len(text.split()) > _MOST_WORDS for text in (name, *levels)):
        return False
    if are_codes(levels[:2]) and role_of(name) in NAME_ROLES:
        return False
    if any(all(map(is_amount, pair)) for pair in pairwise(levels)):
        return True
    # Words are more often a description, unless they stand close to the table.
    n_between = sum(other.number > line.number for other in reading.header.above[-MAX_FACTORS:])
    is_prose = reading.grid.separator == SPACES and len(line.cells) != len(reading.rows[0].cells)
    is_apart = line.number + n_between + 1 < top
    return not (is_apart or is_prose) and levels[0][:1].isdigit() == levels[1][:1].isdigit()


def _doubt_marked_factors(reading: Reading) -> None:
    """The # of "# layers" stands for a number. Before other levels, it may be meant to leave the row out."""
    for entry in reading.entries:
        counts = entry.name.text.startswith("# of ") or all(cell.text.isdigit() for cell in entry.levels)
        if entry.name.text.startswith("# ") and not counts:
            reading.note(entry.name, f"{entry.name.text[:60]!r} was taken as a factor. If it is a comment, remove it.")
