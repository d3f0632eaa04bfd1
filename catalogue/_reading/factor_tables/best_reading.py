"""List every way to read a factor table, score each, and take the best if it has a clear lead.

A reading is a view of the grid and a header in it, or none. It gains from headings that are known, and loses by
whatever is odd in the factors that it gives. Notes name what the winner leaves out or takes in, where a person might
have meant it otherwise. A title or remark that could not be a factor gets none, so a clean file gives no warning.
"""

import re
from functools import partial
from itertools import islice, pairwise

from ..._model.numerals import is_amount, is_number, numeral
from ..._model.sizes import MAX_FACTORS
from ..grids import Grid, GridLine, Header, scored_headers
from ..separators import GAPS, SPACES
from .column_roles import read_titles, settle_roles
from .entries import CURE, TableCell, TableReading
from .factor_rows import find_entries, find_rows
from .level_values import split_levels
from .table_headings import JOINT_ROLES, LEVEL_ROLES, NAME_ROLES, SURE_NAME_ROLES, are_codes, heading, role_of, says
from .views import View, is_title, views_of

_MOST_WORDS = 4  # of a name or a level

_DEPTHS = range(4)
_MOST_STARTS = 12
_CLEAR_LEAD = 1
_TOO_FEW = "the table ends before it has listed two factors. Add the others."
# "Machining parameter" and "Factors to study" head a list of names. A safety factor or a growth factor is a factor.
_LIKE_A_HEADING = re.compile(r".* (parameter|variable)|(factor|parameter|variable)(s .*| list)|.*:", re.IGNORECASE)
_UNSPLIT = re.compile(r"\s\S+\s+[-+]?[0-9]|\S {3}")


def name_the_doubts(reading: TableReading) -> None:
    if reading.header.rows:
        _doubt_the_header(reading)
        _name_spare_columns(reading)
    else:
        _doubt_the_first_factor(reading)
    _name_spare_rows(reading)
    _doubt_marked_factors(reading)


def _doubt_the_first_factor(reading: TableReading) -> None:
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


def _doubt_the_header(reading: TableReading) -> None:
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


def _name_spare_columns(reading: TableReading) -> None:
    """An unknown heading such as "Extra level" or "Alternative 3" may stand over further levels."""
    spare = max(reading.levels, default=-2) + 1
    if spare in reading.columns[""] and reading.values(spare):
        title = reading.title(spare)
        if not {"levels", "numbered"}.isdisjoint(map(role_of, title.text.split())):
            cure = "If it holds levels, head the columns Level 1, Level 2, Level 3."
            reading.note(title, f"the column {title.text!r} was left out. {cure}")


def _name_spare_rows(reading: TableReading) -> None:
    """Titles, comments and footnotes that have the shape of a factor."""
    header = reading.header
    in_table = {line.number for line in (*header.rows, *header.body)}
    top = header.rows[0].number if header.rows else 0
    outside = header.above if reading.turned else [line for line in reading.grid.lines if line.number not in in_table]
    spare = (line for line in outside if _could_be_factor(reading, line, top))
    for line in islice(spare, MAX_FACTORS):
        label = TableCell(line.filled[0][:60], reading.cell(line).line)
        where = "stands above the header" if line.number < top else "looks like a remark"
        reading.note(label, f"{label.text!r} {where}, and was not taken as a factor.")


def _could_be_factor(reading: TableReading, line: GridLine, top: int) -> bool:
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


def _doubt_marked_factors(reading: TableReading) -> None:
    """The # of "# layers" stands for a number. Before other levels, it may be meant to leave the row out."""
    for entry in reading.entries:
        counts = entry.name.text.startswith("# of ") or all(cell.text.isdigit() for cell in entry.levels)
        if entry.name.text.startswith("# ") and not counts:
            reading.note(entry.name, f"{entry.name.text[:60]!r} was taken as a factor. If it is a comment, remove it.")


def best_reading(grid: Grid) -> TableReading:
    scored = [
        candidate
        for view in views_of(grid)
        for candidate in scored_headers(view.lines, _body_starts(view), _DEPTHS, partial(_judge, view))
    ]
    if not scored:
        raise grid.error(grid.lines[-1].number, _TOO_FEW)
    top, best = max(scored, key=lambda candidate: (candidate[0], not candidate[1].faults))
    rivals = [other for score, other in scored if top - score < _CLEAR_LEAD and other.answer != best.answer]
    rivals = [rival for rival in rivals if not rival.faults]
    if _has_unknown_header(best) or (not best.faults and (rivals or _starts_with_words(best))):
        raise _close_call([best, *rivals])
    if best.faults:
        raise best.faults[0]
    name_the_doubts(best)
    return best


def _body_starts(view: View) -> list[int]:
    """At the top, below any titles, and below each of the first lines that hold a known heading."""
    lines = view.lines
    n_titles = next((place for place, line in enumerate(lines) if not is_title(line, view.width)), 0)
    headed = [place + 1 for place, line in enumerate(lines) if _could_head(line) and any(map(role_of, line.cells))]
    return sorted({0, n_titles, n_titles + 1, *headed[:_MOST_STARTS]})


def _could_head(line: GridLine) -> bool:
    """Whether its numbers could be the codes of levels, among which there is always a 1."""
    codes = [heading(text) for text in line.cells if is_amount(split_levels(text)[0])]
    numbers = {abs(code.number) for code in codes if code.role in LEVEL_ROLES}
    return all(code.role for code in codes) and (1 in numbers or numbers <= {0})


def _judge(view: View, header: Header) -> tuple[float, TableReading] | None:
    if not _is_possible(view, header):
        return None
    reading = TableReading(view.grid, header, view.turned)
    read_titles(reading)
    heads_levels, is_unknown = _heads_levels(reading), _has_unknown_header(reading)
    if (view.turned and reading.titles[1:] and not heads_levels) or (view.grid.is_frame and is_unknown):
        return None
    find_rows(reading)
    settle_roles(reading)
    find_entries(reading)
    # Names of several words can be split at their spaces too.
    has_numbers = any(levels[1:] and all(map(is_number, levels)) for _, levels in reading.answer)
    is_row_of_names = view.grid.separator == GAPS and len(view.turned) == 1
    if view.grid.is_spaced and not (heads_levels or has_numbers or is_row_of_names):
        return None
    if is_unknown and not reading.has_levels:
        return None
    _find_gaps(reading)
    return _evidence(reading) - _oddness(reading) - _cost_of_skipping(reading), reading


def _heads_levels(reading: TableReading) -> bool:
    roles = list(map(role_of, reading.titles))
    has_joint = not set(roles).isdisjoint(JOINT_ROLES) and not set(roles).isdisjoint(NAME_ROLES)
    return sum(role in LEVEL_ROLES for role in roles) > 1 or has_joint or not set(roles[1:]).isdisjoint(JOINT_ROLES)


def _is_possible(view: View, header: Header) -> bool:
    if view.grid.n_header_rows and not view.turned and (header.above or not header.rows):
        return False
    if not header.rows:
        return bool(header.body) and all(is_title(line, view.width) and not view.turned for line in header.above)
    if not header.body and (view.turned or not all(map(role_of, header.rows[-1].filled))):
        return False
    if view.width == 1:  # Under a title, only the plainest words head a list: "Parameter" may be one factor of several.
        text = header.rows[0].cells[0]
        is_plain = role_of(text) == "name" or text.lower().rstrip("s:") == "factor"
        return len(header.rows) == 1 and (is_plain or not header.above)
    return all(map(_could_head, header.rows)) and all(_goes_on(header, row) for row in range(1, len(header.rows)))


def _goes_on(header: Header, place: int) -> bool:
    """Whether a row may go on with the header: it names no factor, and says more only of the levels."""
    upper, lower = Header([], header.rows[:place], []), header.rows[place]
    stacks = [upper.stack(column) for column in range(len(lower.cells))]
    has_levels = sum(role_of(text) in LEVEL_ROLES for text in upper.rows[-1].cells) > 1
    if has_levels and lower.cells[0] and not stacks[0]:
        return False
    for column, (text, stack) in enumerate(zip(lower.cells, stacks, strict=True)):
        if not text or not stack or text in stack:
            continue
        is_under_levels = role_of(stack[-1]) in (*LEVEL_ROLES, *JOINT_ROLES)
        is_known = role_of(text) in LEVEL_ROLES if column == 0 else role_of(text) or role_of(f"{text} level")
        if not is_known or (not is_under_levels and (column == 0 or role_of(stack[-1]) in SURE_NAME_ROLES)):
            return False
    return True


def _find_gaps(reading: TableReading) -> None:
    entries = reading.entries
    is_plainly_headed = reading.has_levels and any(role_of(title) in SURE_NAME_ROLES for title in reading.titles)
    if len(entries) < (1 if is_plainly_headed else 2):  # a lone factor is likelier a table that was misread
        reading.fault(TableCell("", reading.grid.lines[-1].number), _TOO_FEW)
    names = [entry.name.text.lower() for entry in entries]
    if not reading.header.rows and (names[:2] in (["low", "high"], ["min", "max"]) or any(map(is_number, names))):
        reading.fault(reading.title(), f"no column holds the factors' names. {CURE}")
    unsplit = [entry.name for entry in entries if _UNSPLIT.search(entry.name.text[:300])]
    if unsplit and not reading.has_levels and (unsplit[-1] is entries[-1].name or 2 * len(unsplit) >= len(entries)):
        reading.fault(unsplit[-1], "the row is one cell. Separate cells with commas, semicolons or tabs.")
    aligned = [entry.name for entry in entries if "   " in entry.name.text]
    if aligned and reading.grid.separator in ("", "|"):
        reading.fault(aligned[0], "spaces seem to separate cells here. Separate all with commas, semicolons or tabs.")
    for entry in entries:
        gap = next((cell for cell in entry.levels if not cell.text), entry.name)
        if not entry.name.text:
            reading.fault(entry.name, "a factor has levels but no name. Name it.")
        elif len(entry.levels) == 1 or not gap.text:
            cure = "Give a low and a high level, or remove it if it is no factor."
            if reading.grid.is_frame:
                cure += " pandas reads None and NA as missing unless keep_default_na=False."
            reading.fault(gap, f"{entry.name.text[:60]} lacks a level. {cure}")


def _evidence(reading: TableReading) -> float:
    """For a reading: a heading for the names, headings for the levels, or else letters or lists in their places."""
    titles, roles = reading.titles, list(map(role_of, reading.titles))
    is_listed = not reading.levels and all(entry.levels[1:] for entry in reading.entries)
    if not titles:
        return 1.5 * (is_listed or reading.column("letter") is not None)
    if _has_unknown_header(reading):
        return 0
    if not set(roles).isdisjoint(SURE_NAME_ROLES):
        evidence = 8.0 if {"low", "high"} <= set(map(str.lower, titles)) else 5.0
    elif len(titles) == 1:
        others = [entry.name.text for entry in reading.entries]
        evidence = 2 if _may_head_names(titles[0]) and not any(map(_may_head_names, others)) else -2
    else:
        has_corner = not titles[0] or (roles[0] == "levels" and bool(reading.levels))
        is_named = not set(roles).isdisjoint((*NAME_ROLES, "letter"))
        # Over a column per factor, the first name is seldom followed by anything but its levels.
        evidence = 3.5 if has_corner or is_named else -1.5 if reading.turned else 0
    evidence += sum(max(map(_worth, reading.header.stack(column)), default=0) for column in reading.levels)
    if _heads_levels(reading):
        has_others = not set(roles[1:]) <= {"", *NAME_ROLES, *LEVEL_ROLES, *JOINT_ROLES}
        n_unknown = sum(bool(title) and not role for title, role in zip(titles[1:], roles[1:], strict=True))
        evidence += 1.5 * is_listed + 1.5 * has_others - 0.5 * min(n_unknown, 4 if reading.levels else 8)
    return evidence + 0.1 * len(reading.header.rows)


def _worth(title: str) -> float:
    """A lone low or -1 heads a column about as often as it is a level, and a lone 1 or 2 is more often a level."""
    found = heading(title)
    if found.role not in LEVEL_ROLES:
        return 1.5 * (found.role in JOINT_ROLES)
    if not found.is_bare:
        return 2
    if is_amount(title.strip("()")):
        return 1 if found.number < 0 else -min(found.number, 1)
    return 1 if title.lower().startswith(("min", "max", "мин", "макс")) else 0


def _may_head_names(text: str) -> bool:
    is_item = role_of(text) == "item" and text.lower() not in ("input", "label")
    return is_item or bool(_LIKE_A_HEADING.fullmatch(text))


def _oddness(reading: TableReading) -> float:
    """Against a reading. Each kind counts only so far, since a faulty table must still be told by its header."""
    name, answer = reading.columns["names"][0], reading.answer
    names, levels = [name for name, _ in answer], [levels for _, levels in answer]
    are_counted = names == [str(number + 1) for number in range(len(names))]
    amounts = [[found.value for found in map(numeral, texts) if found] for texts in levels]
    codes = [reading.title(column).text for column in reading.levels]
    is_unknown_corner = bool(reading.title(name).text) and not role_of(reading.title(name).text)
    is_coded = len(reading.header.rows) == 1 and are_codes(codes) and all(map(is_number, codes)) and is_unknown_corner
    odd = {
        "a fault": 2 * bool(reading.faults),
        "a single factor": 1.5 * (len(names) < 2),
        "names that look like levels": min(3 if are_counted else 6, sum(map(_oddness_as_name, names))),
        "names that head the levels": 4 * ({"low", "high"} <= set(map(role_of, names))),
        "a heading among the units": 3 * any(role_of(entry.unit) == "unit" for entry in reading.entries),
        "a number beside a label": min(2, sum(0 < len(a) < len(b) for a, b in zip(amounts, levels, strict=True))),
        "levels that fall": min(1, sum(values[0] > values[1] for values in amounts if values[1:]) / 2),
        "spaces as separators": 1.5 * reading.grid.is_spaced,
        "names after the levels": 2 * (not role_of(reading.title(name).text) and name > min(reading.levels or [name])),
        "a spare column of unknown use": 1 * (_has_unknown_header(reading) and len(reading.titles) > 3),
        "codes that other factors have too": 1.5 * (is_coded and any(map(are_codes, levels))),
    }
    return sum(odd.values())


def _oddness_as_name(name: str) -> float:
    holds_levels = sum(map(is_number, name.split()[:9])) > 1 or all(map(is_amount, split_levels(name)))
    if not name or is_number(name):
        return 3
    heads_a_level = role_of(name) in ("low", "high", "numbered") and not heading(name).is_bare
    heads_others = role_of(name) in (*JOINT_ROLES, "count", "unit", "other") and name.endswith("s")
    return 1.5 if is_amount(name) or heads_a_level or heads_others else 3 * holds_levels


def _cost_of_skipping(reading: TableReading) -> float:
    """Titles above the header cost nothing. A row that could be a factor does, and one with numbers is refused."""
    if not reading.header.rows:
        return 0
    cost = 0.0
    used = [reading.columns["names"][0], *(reading.levels[:2] or reading.columns.get("levels", [])[:1])]
    for row in reading.header.above:
        label, *levels = (reading.cell(row, column) for column in used)
        is_title = len(row.filled) < min(2, len(reading.titles)) or row.filled[0].endswith(":")
        is_next = row.number + 1 == reading.header.rows[0].number
        heads_levels = len(levels) > 1 and all(role_of(cell.text) in LEVEL_ROLES for cell in levels)
        if heads_levels or (is_next and not is_title and not set(map(role_of, row.cells)).isdisjoint(JOINT_ROLES)):
            cost += 4  # it is as good a header, or the top of this one
        if is_title or not all(map(row.cell, used)):
            continue
        if len(levels) > 1 and all(is_number(cell.text) for cell in levels) and not role_of(label.text):
            reading.fault(label, f"{label.text[:60]} looks like a factor above the header. Move it below.")
            cost += 6
        elif levels or is_next:
            cost += 5 if levels and all(is_amount(cell.text) for cell in levels) else 1.5
    return min(cost, 6)


def _has_unknown_header(reading: TableReading) -> bool:
    """Such a reading is never taken. It is listed so that its header does not pass for a factor."""
    has_names = any(role_of(title) in SURE_NAME_ROLES for title in reading.titles)
    return len(reading.titles) > 1 and not has_names and not _heads_levels(reading)


def _starts_with_words(reading: TableReading) -> bool:
    """Whether a table without a header has a first row that any header could be."""
    first = [cell.text for cell in reading.entries[0].levels]
    return not (reading.header.rows or reading.turned) and bool(reading.levels) and not any(map(is_amount, first))


def _close_call(readings: list[TableReading]) -> ValueError:
    best = readings[0]
    first = min(reading.title().line for reading in readings)
    if len({bool(reading.turned) for reading in readings}) > 1:
        return best.grid.error(first, f"this could be a row per factor or a column per factor. {CURE}")
    row = next((reading.header.rows[0] for reading in readings if reading.header.rows), None) or best.header.body[0]
    return best.grid.error(first, f"{', '.join(row.cells[:4])[:120]!r} could be a header or a factor. {CURE}")
