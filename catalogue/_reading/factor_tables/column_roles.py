"""Give each column of a factor table its role, from its heading and from what it holds."""

import re

from ..._model.factors import MAX_LEVELS
from ..._model.numerals import is_amount, is_missing, is_number, numeral
from .entries import CURE, TableReading, are_letters
from .level_values import split_levels
from .table_headings import (
    JOINT_ROLES,
    LEVEL_ROLES,
    NAME_ROLES,
    SURE_NAME_ROLES,
    heading,
    hinted_role,
    role_of,
    says,
    types_in,
)

_MOST_WORDS = 5  # in a description that may serve as a name
_CODES = {"low": {"-1", "−1", "-"}, "centre": {"0"}, "high": {"1", "+1", "+"}}


def read_titles(reading: TableReading) -> None:
    """Of the headings stacked over a column, the one that says most."""
    header, span = reading.header, ""
    for column in range(header.width):
        stack = header.stack(column)
        # A table of responses may stand to the right, after an empty column.
        if column > 2 and not reading.titles[-1] and stack and says("response", stack[0]):
            reading.header = header._replace(body=[row._replace(cells=row.cells[:column]) for row in header.body])
            break
        span = header.rows[0].cell(column) or span
        if stack and role_of(span) in LEVEL_ROLES and role_of(stack[-1]) in ("", "letter"):
            stack.append(span)  # Low, over both Coded and Actual
        roles = [role_of(text) for text in stack]
        says_most = [(role in ("low", "centre", "high"), role in LEVEL_ROLES, bool(role)) for role in roles]
        _, _, title = max(zip(says_most, range(len(stack)), stack, strict=True), default=(0, 0, ""))
        reading.titles.append(title)
        reading.columns.setdefault(role_of(title), []).append(column)


def settle_roles(reading: TableReading) -> None:
    width = max((len(row.cells) for row in reading.rows), default=0)
    reading.columns.setdefault("", []).extend(range(len(reading.titles), width))
    if not reading.header.rows:
        _settle_by_place(reading, width)
        return
    _find_counts(reading)
    _find_headed_levels(reading)
    # Before the levels, a heading such as Level or Control setting may stand over the names.
    first, *later = sorted(column for role in JOINT_ROLES for column in reading.columns.get(role, [])) or [width]
    is_before = first < max([*reading.levels[:1], *later], default=0) and reading.column(*NAME_ROLES) is None
    if is_before and not any(is_amount(split_levels(text)[0]) for text in reading.values(first)):
        reading.set_role(first, "item")
    _find_names(reading)
    for column in reading.columns[""]:
        values = reading.values(column)
        if values and all(len(text.split()) <= 2 and types_in(text) for text in values):
            reading.set_role(column, "type")
    if not reading.levels and reading.column(*JOINT_ROLES) is None:
        _guess_levels(reading)
    if len(reading.levels) == 2:
        _find_centres(reading)


def _find_counts(reading: TableReading) -> None:
    """Tell a column "Levels" that counts them, as Minitab's does, from one that lists them."""
    has_others = sum(len(reading.columns.get(role, [])) for role in (*JOINT_ROLES, *LEVEL_ROLES)) > 1
    for column in reading.columns.get("levels", []):
        values = reading.values(column)
        if not values or not all(text in map(str, range(2, MAX_LEVELS + 1)) for text in values):
            continue
        is_last = not any(reading.titles[column + 1 :])
        following = [str(sum(map(bool, row.cells[column + 1 :]))) if is_last else "0" for row in reading.rows]
        if has_others or following == values or (set(values) == {"2"} and "1" not in following):
            reading.set_role(column, "count")
            if not has_others and set(following) != {"0"}:
                reading.set_role(column + 1, "levels")
            return


def _find_headed_levels(reading: TableReading) -> None:
    """Low and high, or levels numbered from 0 or 1. Beside -1, the numbers are codes: 0 is the centre."""
    numbers = {column: heading(reading.titles[column]).number for column in reading.columns.get("numbered", [])}
    low = reading.column("low")
    # In Level-1, Level-2 the minus signs are hyphens.
    if low is not None and numbers and all(number < 0 and column > low for column, number in numbers.items()):
        numbers = {column: -number for column, number in numbers.items()}
    is_coded = low is not None and (reading.column("high") is not None or 1 in numbers.values())
    if is_coded:
        worded = set(reading.columns)
        has_star = any(number < 0 for number in numbers.values())
        for column, number in numbers.items():
            role = {0.0: "centre", 1.0: "high"}.get(number, "axial" if has_star else "numbered")
            reading.set_role(column, "other" if number in (0, 1) and role in worded else role)
        if (axial := reading.column("axial")) is not None:
            reading.note(reading.title(axial), "only the levels -1 and +1 are used, and 0 for centre points.")
    ordered = [reading.columns.get("low", [])]
    numbered = sorted({numbers[column] for column in reading.columns.get("numbered", [])})
    series = [[column for column in numbers if numbers[column] == number] for number in numbered]
    highs = [reading.columns.get("high", [])]
    ordered += series + highs if low is None else highs + series
    levels = [_real_one(reading, columns) for columns in ordered if columns]
    reading.levels = levels if len(levels) > 1 else []


def _real_one(reading: TableReading, columns: list[int]) -> int:
    """Of several columns for one level, real levels win over codes, and Low and High over Min and Max."""
    role = role_of(reading.titles[columns[0]])

    def holds_code(column: int) -> bool:
        values = set(reading.values(column))
        is_code = values <= _CODES.get(role, _CODES["high"])
        return is_code or any(heading(text).says_coded for text in reading.header.stack(column))

    real = [column for column in columns if not holds_code(column)] or columns[:1]
    plain = [column for column in real if re.search(r"(?i)\b(low|high)\b|[-−+]1\b", reading.titles[column])]
    if len(real) > 1 and len(plain) == 1:
        title = reading.title(plain[0])
        reading.note(title, f"of several columns, {title.text!r} was taken as the {role} level.")
    elif len(real) > 1 and role != "centre":
        first, second = map(reading.title, real[:2])
        reading.fault(second, f"both {first.text!r} and {second.text!r} could hold the {role} level. Rename one.")
    return (plain or real)[0]


def _find_names(reading: TableReading) -> None:
    """The column of the factors' names, and those of the letters or symbols that they also go by."""
    joint = [column for role in JOINT_ROLES for column in reading.columns.get(role, []) if column or not reading.levels]
    first_level = min([*reading.levels, *joint], default=len(reading.titles))
    roles = {column: role for role, columns in reading.columns.items() for column in columns}
    could_name = [column for column, role in roles.items() if role in (*NAME_ROLES, "letter", "")]
    full_rows = [row for row in reading.rows if row.filled[1:]] or reading.rows  # not footnotes
    distinct = {column: list(dict.fromkeys(filter(None, (row.cell(column) for row in full_rows)))) for column in roles}
    lettered = [column for column in could_name if are_letters(distinct[column], with_gaps=True)]
    n_factors = len(distinct[lettered[0]]) if lettered else 2
    headed = [column for column in could_name if roles[column] in NAME_ROLES]
    has_names = any(distinct[column][1:] and column not in lettered for column in headed)

    def rank(column: int) -> tuple[int, int, int]:
        """The lowest wins: names that are spelled out, then whatever is headed as names, then any text."""
        role, values = roles[column], distinct[column]
        only_counts = all(text.rstrip(".").isdigit() for text in values)
        is_spelled_out = (
            len(values) >= (2 if role in SURE_NAME_ROLES else n_factors) and not only_counts and column not in lettered
        )
        is_short = not lettered or all(len(text.split()) <= _MOST_WORDS for text in values)
        may_name = role in NAME_ROLES or not (role or has_names or (headed and reading.title(column).text))
        order = NAME_ROLES.index(role) if role in NAME_ROLES else len(NAME_ROLES)
        if is_spelled_out and (role in SURE_NAME_ROLES or (may_name and is_short and column < first_level)):
            return 0, order, column
        if role in NAME_ROLES:
            return 4 if only_counts else 1, -1 if column in lettered else order, column
        return 5 if only_counts else 3, (role not in ("", "letter")) - (column in lettered), column

    name = min({*could_name, *range(min(first_level, len(roles)))}, key=rank, default=None)
    if name is None or (rank(name)[0] == 5 and reading.rows):
        reading.fault(reading.title(), f"no column holds the factors' names. {CURE}")
    for column in lettered:
        reading.set_role(column, "letter")
    reading.set_role(name or 0, "names")


def _settle_by_place(reading: TableReading, width: int) -> None:
    """Without a header: perhaps letters or numbers, the names, perhaps letters or units, then the levels."""
    columns = list(range(max(width, 1)))
    first, second, third = ([row.cell(column) for row in reading.rows] for column in range(3))
    has_room = width > 3 or (width == 2 and not reading.turned) or all(split_levels(text)[1:] for text in third)
    is_counted = first == [str(number + 1) for number in range(len(first))]
    are_names = len(set(second)) == len(second) and not any(is_amount(split_levels(text)[0]) for text in second)
    is_labelled = width > 1 and (is_counted or are_letters(first))
    if is_labelled and has_room and are_names and not (width == 2 and _are_lists(second)):
        reading.set_role(columns.pop(0), "letter")
    reading.set_role(columns.pop(0), "names")
    if len(columns) == 3 and are_letters([row.cell(columns[0]) for row in reading.rows]):
        reading.set_role(columns.pop(0), "letter")
    if len(columns) == 3 and reading.turned:
        pairs = [(row.cell(columns[0]), row.cell(columns[1])) for row in reading.rows]
        if all(is_number(level) and not is_amount(unit) for unit, level in pairs if unit.strip("-–")):
            reading.set_role(columns.pop(0), "unit")
    if len(columns) == 1:
        reading.set_role(columns[0], "levels")
    else:
        reading.levels = columns


def _are_lists(cells: list[str]) -> bool:
    return all(len(split_levels(text)) > 1 and not is_number(text) for text in cells)


def _guess_levels(reading: TableReading) -> None:
    """Under unknown headings: the only two columns that can hold levels, or none for a list of names."""
    name = reading.columns["names"][0]
    spare = [column for column in reading.columns[""] if reading.values(column)]
    spare = [column for column in spare if column > name or not "".join(reading.values(column)).isdigit()]
    others = [column for role in ("centre", "usual", "other") for column in reading.columns.get(role, [])]
    has_other_numbers = any(any(map(is_number, reading.values(column))) for column in others if column > name)
    has_one_level = reading.column("low", "high", "numbered") is not None
    if not (spare or has_other_numbers or has_one_level):
        return
    if len(spare) == 1 and _are_lists(reading.values(spare[0])):
        reading.note(reading.title(*spare), f"{reading.title(*spare).text!r} was taken as the levels.")
        reading.set_role(spare[0], "levels")
        return
    hints = {column: hinted_role(reading.title(column).text) for column in spare}
    hinted = [column for role in ("low", "high") for column in spare if hints[column] == role]
    is_hinted = [hints[column] for column in hinted] == ["low", "high"]
    pair = hinted if is_hinted else [column for column in spare if any(map(is_amount, reading.values(column)))] or spare
    if len(pair) != 2 or has_one_level or (not is_hinted and _all_fall(reading, *pair)):
        cure = "Head their columns low and high, or Level 1, Level 2, Level 3."
        reading.fault(reading.title(), f"no two headings name the levels. {cure}")
        return
    low, high = (reading.title(column).text for column in pair)
    if low or high:
        reading.note(reading.title(), f"{low!r} was taken as the low level and {high!r} as the high level.")
    reading.levels = pair


def _all_fall(reading: TableReading, first: int, second: int) -> bool:
    """Whether every number is followed by a smaller one, as a set point is by its step."""
    pairs = ((numeral(row.cell(first)), numeral(row.cell(second))) for row in reading.rows)
    falls = [left.value > right.value for left, right in pairs if left and right]
    return len(falls) > 1 and all(falls)


def _find_centres(reading: TableReading) -> None:
    """A column of centres must lie between the levels. One that stands and lies between them is such a column."""
    if headed := reading.columns.get("centre"):
        centre = _real_one(reading, headed)
        reading.columns["centre"] = [centre]
        if len(fits := _lies_between(reading, centre)) > 1 and not any(fits):
            title = reading.title(centre)
            reading.note(title, f"nothing under {title.text!r} lies between the levels, so it was ignored.")
            reading.set_role(centre, "other")
        return
    between = min(reading.levels) + 1
    is_free = between in reading.columns[""] + reading.columns.get("usual", []) and max(reading.levels) == between + 1
    if is_free and (fits := _lies_between(reading, between)) and all(fits):
        title = reading.title(between)
        reading.note(title, f"{title.text!r} was taken as the level in centre points.")
        reading.set_role(between, "centre")


def _lies_between(reading: TableReading, column: int) -> list[bool]:
    """For each numeric factor that has a cell in the column, whether that is a number between its levels."""
    fits = []
    for row in reading.rows:
        middle, low, high = (numeral(row.cell(place)) for place in (column, *reading.levels))
        if low and high and not is_missing(row.cell(column)):
            # 1.200 may be a thousand times what it seems, which is settled later.
            is_doubtful = any(found and found.doubtful_mark for found in (low, middle, high))
            lowest, highest = sorted((low.value, high.value))
            fits.append(middle is not None and (is_doubtful or lowest <= middle.value <= highest))
    return fits
