"""Tell the factors' rows from the others under a header. A row that is left out is named."""

from ..grids import Line
from ..numerals import is_amount, is_missing, is_number, numeral
from .entries import Cell, Reading
from .headings import GROUP_WORDS, NAME_ROLES, SURE_NAME_ROLES, heading, role_of, says


def find_rows(reading: Reading) -> None:
    """The rows down to the next table, without sums, titles of sections, or those that the table sets aside."""
    body = [row for row in reading.header.body if row.filled and not reading.header.is_repeated_by(row)]
    for place, row in enumerate(body):
        label = Cell(row.filled[0][:60], reading.cell(row).line)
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


def _next_table(rows: list[Line], place: int) -> str:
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


def _is_heading(reading: Reading, row: Line, label: Cell) -> bool:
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


def _is_sum(reading: Reading, last: Line) -> bool:
    """Whether it adds up the low levels, as the last row of a table of ingredients does."""
    low = reading.column("low")
    if low is None or len(reading.rows) < 2:
        return False
    total, parts = numeral(last.cell(low)), filter(None, map(numeral, reading.values(low)))
    return abs(total.value - sum(part.value for part in parts)) < 1e-9 if total else is_missing(last.cell(low))
