"""Tell the factors' rows from the others under a header, and find the cells of each factor's levels.

Levels stand in columns of their own, together under one heading, or in a row for each. A row that is left out is
named in a note.
"""

import re
from itertools import groupby, pairwise

from ..._model.numerals import is_amount, is_missing, is_number, numeral
from ..._model.sizes import listing
from ..grids import GridLine
from ..vocabulary import is_sheet_word
from .entries import Entry, TableCell, TableReading
from .level_values import split_levels
from .table_headings import (
    GROUP_WORDS,
    JOINT_ROLES,
    LEVEL_ROLES,
    NAME_ROLES,
    SURE_NAME_ROLES,
    heading,
    role_of,
    says,
    types_in,
)

_NO_LEVEL = ("", "-", "–", "—")
_PADDING = re.compile(r"NA|#?N/A|n/a|n\.a\.|NaN|nan|NULL|<NA>")  # but None is a usual level
_SPLIT_NUMBER = "as if a comma had split a number in two. Write 1,000 as 1000 and 1,5 as 1.5."
_JUMP = 20


def find_rows(reading: TableReading) -> None:
    """The rows down to the next table, without sums, titles of sections, or those that the table sets aside."""
    body = [row for row in reading.header.body if row.filled and not reading.header.is_repeated_by(row)]
    for place, row in enumerate(body):
        label = TableCell(row.filled[0][:60], reading.cell(row).line)
        if reading.header.rows and (content := _next_table(body, place)):
            reading.note(label, f"the rows from {label.text!r} on were taken as {content}, not as factors.")
            return
        if _is_heading(reading, row, label):
            continue
        if says("response", reading.cell(row, reading.column("type")).text):
            reading.note(label, f"{label.text} is marked as a response, and left out.")
        elif says("no", reading.cell(row, reading.column("include")).text):
            reading.note(label, f"{label.text} is marked as not used, and left out.")
        elif row is body[-1] and says("total", label.text) and _is_sum(reading, row):
            reading.note(label, f"the row {label.text} was taken as a sum, not as a factor.")
        elif not (reading.turned and place and says("remarks", row.cells[0])):
            reading.rows.append(row)


def _next_table(rows: list[GridLine], place: int) -> str:
    """What the table holds that this row heads, or nothing if it heads none."""
    label, *rest = rows[place].filled
    if place < 2 or any(map(is_amount, rows[place].filled)):
        return ""
    roles = {role_of(text) for text in rest}
    follows_a_gap = rows[place].number > rows[place - 1].number + 1
    # Output may be a factor, with the levels low and high.
    if says("response", label) and (follows_a_gap or " " in label or (label.lower() != "output" and "" not in roles)):
        return "responses"
    if follows_a_gap and roles & {"unit", "levels"} and label.lower().split()[-1] not in GROUP_WORDS:
        return "another table"
    starts_numbering = [is_number(row.cells[0]) for row in rows[: place + 2]] == [False] * (place + 1) + [True]
    repeats_names = len({row.cells[0] for row in rows[:place]} & set(rest)) > 1
    return "runs" if starts_numbering and (follows_a_gap or repeats_names) else ""


def _is_heading(reading: TableReading, row: GridLine, label: TableCell) -> bool:
    """Whether the row heads a section, or says again what the header does. Unless that is plain, a note names it."""
    found, rest = heading(label.text), row.filled[1:]
    roles = [role_of(text) for text in rest]
    are_codes = not any(map(str.isalpha, "".join(rest)))
    heads_levels = len(rest) > 1 and all(roles) and ("low" in roles or (are_codes and rest[:2] == ["1", "2"]))
    is_first = not reading.rows and bool(reading.header.rows)
    last_word = label.text.lower().split()[-1]
    if not rest:
        heads_names = found.role in NAME_ROLES and not says("heading or factor", label.text)
        is_heading, is_plain = heads_names and len(reading.titles) > 1, False
    elif heads_levels and are_codes and found.role and (found.says_coded or label.text[0] == "("):
        is_heading, is_plain = label.text.lower() != "code", is_first  # which is French for coded, but for an accent
    elif last_word in GROUP_WORDS and row.cells[1:] == reading.titles[1:]:
        is_heading, is_plain = True, len(rest) > 2 or reading.titles[0].lower().endswith(last_word)
    elif heads_levels and found.role in SURE_NAME_ROLES and (is_first or not are_codes):
        is_heading, is_plain = True, not are_codes and "low" not in map(str.lower, rest)  # a translation
        if not is_first:
            reading.fault(label, "this looks like a second header. Put all factors under one.")
    else:
        return False
    if is_heading and not is_plain:
        reading.note_heading(label, is_known=bool(rest) and found.role in SURE_NAME_ROLES)
    return is_heading


def _is_sum(reading: TableReading, last: GridLine) -> bool:
    """Whether it adds up the low levels, as the last row of a table of ingredients does."""
    low = reading.column("low")
    if low is None or len(reading.rows) < 2:
        return False
    total, parts = numeral(last.cell(low)), filter(None, map(numeral, reading.values(low)))
    return abs(total.value - sum(part.value for part in parts)) < 1e-9 if total else is_missing(last.cell(low))


def find_entries(reading: TableReading) -> None:
    name, joint = reading.columns["names"][0], _joint_column(reading)
    used = [name, *reading.levels, *([] if joint is None else [joint])]
    for row in [row for row in reading.rows if not any(map(row.cell, used))]:
        reading.note(reading.cell(row), f"{row.filled[0][:60]!r} was taken as a remark, not as a factor.")
        reading.rows.remove(row)
    for above, row in list(pairwise(reading.rows)) if reading.grid.worksheet and used[1:] else ():
        if all(row.cell(column) == above.cell(column) for column in used):  # as merged cells make it
            reading.note(reading.cell(row), f"{row.cell(name)[:60]} fills more than one row, and counts once.")
            reading.rows.remove(row)
    names = [row.cell(name) for row in reading.rows]
    if joint is not None and not reading.levels and 2 * len(set(names) - {""}) <= len(names):
        _read_row_per_level(reading, joint)
        return
    for row in reading.rows:
        entry = _add_entry(reading, row)
        if reading.levels and (joint is None or any(map(row.cell, reading.levels))):
            _read_own_columns(reading, row, entry)
        elif joint is not None:
            _read_joint_column(reading, row, entry, joint)
        _check_count(reading, row, entry)
        if reading.grid.is_spaced:
            _check_spacing(reading, row, entry)


def _add_entry(reading: TableReading, row: GridLine) -> Entry:
    name, centre, unit = (reading.cell(row, reading.column(role)) for role in ("names", "centre", "unit"))
    other_names = list(map(row.cell, reading.columns.get("letter", [])))
    reading.entries.append(Entry(name, [], centre, _kind(reading, row), unit.text, other_names))
    return reading.entries[-1]


def _check_count(reading: TableReading, row: GridLine, entry: Entry) -> None:
    count, n_levels = reading.cell(row, reading.column("count")), len(entry.levels) or 2
    if count.text.isdigit() and count.text not in (str(n_levels), str(n_levels + bool(entry.centre.text))):
        problem = f"has {count.text[:9]} levels, but the table lists {len(entry.levels)}. Correct one or the other."
        reading.fault(count, f"{entry.name.text[:60]} {problem}")


def _check_width(reading: TableReading, row: GridLine, name: TableCell) -> None:
    if reading.grid.separator and not reading.turned and 0 < len(reading.titles) < len(row.cells):
        reading.fault(name, "this row has more cells than the header. Quote any that holds the separator.")


def _check_spacing(reading: TableReading, row: GridLine, entry: Entry) -> None:
    """Between spaces, a cell of two words pushes the levels to the right, and an empty one lets them slip left."""
    n_amounts = sum(is_amount(cell.text) for cell in entry.levels)
    if 0 < n_amounts < len(entry.levels):
        _check_width(reading, row, entry.name)
    if reading.turned or not (reading.titles and reading.levels) or len(row.cells) == len(reading.titles):
        return
    are_amounts = n_amounts == len(entry.levels)
    if len(row.cells) > len(reading.titles):
        is_safe = are_amounts and not any(map(is_number, row.cells[max(reading.levels) + 1 :]))
    else:
        lacks_unit = bool(entry.unit) and (is_number(entry.unit) or not are_amounts)
        are_apart = max(reading.levels) - min(reading.levels) >= len(reading.levels)
        is_safe = "" in row.cells or not (lacks_unit or are_apart)
    if not is_safe and all(cell.text for cell in entry.levels):
        levels = listing(cell.text[:60] for cell in entry.levels)
        taken = f"{entry.name.text[:60]} was given the levels {levels}, but its cells do not line up with the header."
        reading.note(entry.name, f"{taken} If that is wrong, separate the cells with commas or tabs.")


def _kind(reading: TableReading, row: GridLine) -> str:
    """What the row says about its factor's type."""
    answers = (reading.cell(row, reading.column(role)).text for role in ("is categorical", "is numeric"))
    if any(map(says, ("yes", "no"), answers)):
        return "categorical"
    said = []
    for column in reading.columns.get("type", []):
        # Beside "numeric", "factor" is R's word for categorical. Beside "response", it says nothing.
        is_label = row.cell(column).lower() == "factor" and "numeric" in types_in(" ".join(reading.values(column)))
        said.append("categorical" if is_label else row.cell(column))
    return " ".join(said)


def _read_own_columns(reading: TableReading, row: GridLine, entry: Entry) -> None:
    cells = [reading.cell(row, column) for column in reading.levels]
    entry.levels = _without_padding(reading, entry.name.text[:60], cells) if len(cells) > 2 else cells
    units = [row.cell(column + 1) for column in reading.levels if column + 1 in reading.columns.get("unit", [])]
    if len(units) == len(entry.levels) and len(set(units)) > 1 and all(units):  # 30 s and 2 min
        pairs = zip(entry.levels, units, strict=True)
        entry.levels = [TableCell(f"{text} {unit}" if is_number(text) else text, line) for (text, line), unit in pairs]
    if reading.header.rows:
        _check_alignment(reading, row, entry.name)
    elif len(entry.levels) > 2 and not _lists_levels_downwards(reading):
        cure = "Give two, or add a header with the columns factor, Level 1, Level 2, Level 3."
        reading.fault(entry.levels[2], f"{entry.name.text[:60]} has {len(entry.levels)} levels but no header. {cure}")


def _lists_levels_downwards(reading: TableReading) -> bool:
    """Whether the table can only have a column per factor: numbers run in order, and not beside a list of names."""
    columns = [list(filter(None, map(row.cell, reading.levels))) for row in reading.rows] if reading.turned else []
    numbers = [[found.value for found in map(numeral, column) if found] for column in columns]
    if not any(numbers) or not (numbers[0] or len(set(map(len, columns))) > 1):
        return False
    counts_rows = numbers[0] == list(range(1, len(reading.levels) + 1))
    if counts_rows or any(role_of(row.cells[0]) in NAME_ROLES for row in reading.rows):
        return False
    is_pure = all(len(values) in (0, len(column)) for values, column in zip(numbers, columns, strict=True))
    return is_pure and all(map(_is_in_order, numbers))


def _is_in_order(numbers: list[float]) -> bool:
    return numbers in (sorted(numbers), sorted(numbers, reverse=True))


def _without_padding(reading: TableReading, name: str, cells: list[TableCell]) -> list[TableCell]:
    """A factor with fewer levels than there are columns leaves cells empty, marks them, or merges or repeats one."""
    levels = cells[:2] + [cell for cell in cells[2:] if cell.text not in _NO_LEVEL]
    levels = [cell for cell in levels if cell.text] if len(levels) > 2 else levels
    while len(levels) > 2 and _PADDING.fullmatch(levels[-1].text):
        mark = levels.pop()
        if not is_amount(levels[0].text):
            reading.note(mark, f"{mark.text} was taken as an empty cell. If it is a level of {name}, list it first.")
    distinct = [next(same) for _, same in groupby(levels, key=lambda cell: cell.text)]
    if 1 < len(distinct) < len(levels) and reading.grid.worksheet:
        reading.note(levels[0], f"{name} has a level in more than one column, which counts once.")
        return distinct
    return levels


def _check_alignment(reading: TableReading, row: GridLine, name: TableCell) -> None:
    """Refuse a row whose cells have slipped to the right, as an unquoted 1,000 makes them."""
    last = max(*reading.levels, reading.column("centre") or 0)
    surplus, after = list(filter(None, row.cells[max(len(reading.titles), last + 1) :])), row.cell(last + 1)
    if reading.grid.separator == "," and row.cell(last)[-1:].isdigit() and after.isdigit():
        holds_numbers = 2 * sum(map(is_number, reading.values(last + 1))) > len(reading.rows)
        is_under_units = last + 1 == reading.column("unit") and after != "1"
        if surplus or is_under_units or (len(after) == 3 and not holds_numbers) or re.fullmatch("0[0-9]{2}", after):
            reading.fault(name, f"{name.text[:60]} has more cells than it should, {_SPLIT_NUMBER}")
    if any(map(is_number, surplus)) or (surplus and last + 1 == len(reading.titles)):
        cure = "Quote any level that holds the separator, and give every column a heading."
        reading.fault(name, f"{name.text[:60]} has more cells than the header. {cure}")


def _joint_column(reading: TableReading) -> int | None:
    """Of the columns headed as the levels, the one that looks most like them, rather than their codes or numbers."""

    def promise(column: int) -> tuple[bool, bool, int, int, int]:
        values = reading.values(column)
        is_first = reading.title(column).text not in reading.titles[:column]  # a heading may span the levels
        is_real = any(role_of(text) not in (*LEVEL_ROLES, "range") for text in values)
        return is_first, is_real, sum(len(split_levels(text)) > 1 for text in values), len(set(values)), column

    return max((column for role in JOINT_ROLES for column in reading.columns.get(role, [])), key=promise, default=None)


def _read_joint_column(reading: TableReading, row: GridLine, entry: Entry, first: int) -> None:
    """Levels under one heading: in one cell, such as 150-180, or running on into the cells to its right."""
    name, title = entry.name.text[:60], reading.title(first).text
    cells = _cells_under(reading, row, entry, first)
    texts = [cell.text for cell in cells]
    if reading.grid.separator == "," and not reading.turned and _has_cut_number(row.cells[first:], texts):
        reading.fault(entry.name, f"the levels of {name} look {_SPLIT_NUMBER} Quote a list that is not in order.")
    if reading.grid.is_spaced and split_levels(" ".join(texts))[1:]:
        cells = [TableCell(" ".join(texts), cells[0].line)]
    if _starts_with_list(reading, cells, first):
        entry.levels, rest = [TableCell(part, cells[0].line) for part in split_levels(cells[0].text)], cells[1:]
    else:
        are_amounts = len(texts) > 1 and all(map(is_amount, texts[:2]))  # then text is a unit or a remark
        rest = [cell for cell in cells[2:] if cell.text in _NO_LEVEL or (are_amounts and not is_amount(cell.text))]
        entry.levels = cells[:2] + [cell for cell in cells[2:] if cell not in rest]
    for cell in rest:
        if is_sheet_word("unit", cell.text) or cell.text in ("C", "°C", "%"):
            entry.unit = cell.text
        elif cell.text not in _NO_LEVEL:
            reading.note(cell, f"{cell.text[:60]!r} was taken as a remark, not as a level of {name}.")
    # A heading such as "High/Low" or "Low, centre, high" says in which order they stand.
    said = [role for part in re.split(r"[/(),]|(?<=\w)-(?=\w)", title) if (role := role_of(part)) in LEVEL_ROLES]
    if "centre" in said[1:2] and len(entry.levels) == 3:
        entry.centre = entry.levels.pop(1)
    if said[:1] == ["high"] and said[-1] == "low":
        entry.levels.reverse()


def _cells_under(reading: TableReading, row: GridLine, entry: Entry, first: int) -> list[TableCell]:
    """Up to the next heading, or one further if the rows show that the header has forgotten the second level."""
    titles = reading.titles
    later = [column for column in range(first + 1, len(titles)) if titles[column] not in ("", titles[first])]
    end = later[0] if later else len(row.cells)
    unlisted = [other for other in reading.rows if not split_levels(other.cell(first))[1:]] if later else []
    overflow = max(len(other.cells) - len(titles) for other in unlisted) if row in unlisted else 0
    if overflow > 1:
        problem = f"has more cells than the header, {_SPLIT_NUMBER} Quote a list of levels."
        reading.fault(entry.name, f"{entry.name.text[:60]} {problem}")
    if overflow == 1:
        end += 1
        if (unit := reading.column("unit")) in later:
            entry.unit = row.cell(unit + 1)
    return [reading.cell(row, column) for column in range(first, end) if row.cell(column)] or [reading.cell(row, first)]


def _starts_with_list(reading: TableReading, cells: list[TableCell], first: int) -> bool:
    """Whether the first cell holds all the levels. In `Pt/C,Pd/C` and `10-20,20-30` it holds only one."""
    parts = split_levels(cells[0].text)
    if len(parts) == 1 or len(cells) == 1:
        return len(parts) > 1
    if all(map(is_amount, parts)) and not any(map(str.isdigit, cells[1].text)):
        return True
    others_do = any(len(row.cells) == first + 1 and split_levels(row.cell(first))[1:] for row in reading.rows)
    return others_do and len(split_levels(cells[1].text)) == 1


def _has_cut_number(cells: list[str], levels: list[str]) -> bool:
    """As in 500,1,000 or 800-1,200. Three numbers or more that are not quoted must also be in order."""
    numbers = [found.value for found in map(numeral, levels) if found and not found.unit]
    if len(numbers) > 2 and not _is_in_order(numbers):
        return True
    for left, right in pairwise(cells):
        if re.search(r"(?<![\w.])[1-9][0-9]{0,2}$", left) and re.match(r"[0-9]{3}(?![0-9])", right):
            ends = [found.value for found in map(numeral, split_levels(left)) if found]
            is_long = len(split_levels(right)) == 2 or (len(numbers) > 2 and _JUMP * ends[-1] < int(right[:3]))
            if right[0] == "0" or ends != sorted(ends) or (left.isdigit() and is_long):
                return True
    return False


def _read_row_per_level(reading: TableReading, joint: int) -> None:
    """The name is repeated, or stands in the first row alone."""
    groups: dict[str, list[GridLine]] = {}
    name = ""
    for row in reading.rows:
        name = row.cell(reading.columns["names"][0]) or name
        groups.setdefault(name, []).append(row)
        _check_width(reading, row, reading.cell(row))
    for rows in groups.values():
        entry = _add_entry(reading, rows[0])
        marked = [(_mark(reading, row, joint), reading.cell(row, joint)) for row in rows]
        marked.sort(key=lambda level: {"low": -1, "high": 1}.get(level[0], 0))
        if len(marked) == 3 and [mark for mark, _ in marked[:2]] == ["low", "centre"]:
            _, entry.centre = marked.pop(1)
        entry.levels = [cell for _, cell in marked]
        _check_count(reading, rows[0], entry)


def _mark(reading: TableReading, row: GridLine, joint: int) -> str:
    """Which level a row gives, if a cell beside it says low, high, -1 or the like."""
    apart = (joint, reading.column("names"))
    beside = [text for column, text in enumerate(row.cells) if column not in apart and text.lower() != "min"]  # minutes
    roles = ("centre" if text == "0" else role_of(text) for text in beside)
    return next((role for role in roles if role in ("low", "centre", "high")), "")
