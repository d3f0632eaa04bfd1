"""Turn the text of an entry into levels and a centre.

One cell may hold several levels: a range such as 150-180 C, a list, or a middle and a step. `split_levels` parts
them, and `LevelReader` makes values of the parts.
"""

import re
from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise

from ..._model.factors import (
    CATEGORICAL,
    Centre,
    Level,
    Levels,
    as_typed,
    check_printable,
    measure,
    midpoint,
    scale,
    written_like,
)
from ..._model.names import check_levels
from ..._model.numerals import Certainty, is_amount, is_number, numeral, settle, style_of
from ..cells import DateText, ListText
from ..vocabulary import unit_size
from .entries import Entry, TableCell, TableReading
from .table_headings import types_in

_FROM = re.compile(r"^(?:[Ff]rom|[Bb]etween|[Vv]on|[Dd]e) ")
_TO = re.compile(r"(?<![0-9][eE])-|[–—~～〜…→]|\.\.\.?|\b(?:to|bis|à|a|and)\s")  # but not the sign of an exponent
_INVERSE = re.compile(r"(?<=[^\W\d_])-[1-3]$")  # as in min-1
_UNIT_IN_BRACKETS = re.compile(r" ?[(\[]([^-+\d()\[\]][^()\[\]]*)[)\]]$")
# The strongest first, so that "Pt/C, Pd/C" and "1,5 / 2,5" each give two levels.
_SEPARATORS = (
    *(";", r"\|", " / ", ", (?:and |or )?", "[、，]", " to ", " or ", r" vs\.? ", " and ", " & "),
    *(" [-–—] ", "/", ","),
)
_BEFORE_NUMBER = re.compile(r"/\s*(?=[-+]?\.?[0-9])")
_LONGEST = 1000

_SPREADSHEET_ERROR = re.compile(r"#(N/A|NV|REF!|BEZUG!|VALUE!|WERT!|DIV/0!|NAME\?|NUM!|NULL!|#+)")
_NO_CENTRE = re.compile(r"[-–—/x.?]+|n\.?/?a\.?|none|both", re.IGNORECASE)


def split_levels(text: str) -> Sequence[str]:
    """The levels in a cell such as 150-180 C, Pt / Pd or [10, 20, 30]. Text that is one level comes back whole."""
    levels = _split(text)
    if not isinstance(text, ListText) or not text.parts:
        return levels
    is_wrapped = all(map(is_amount, levels)) and not all(map(is_amount, text.parts))  # as 150-180 above its unit
    return levels if is_wrapped else text.parts


@lru_cache(maxsize=4096, typed=True)
def _split(text: str) -> Sequence[str]:
    bracketed = re.fullmatch(r"c?[(\[{]([^()\[\]{}]*)[)\]}]", text)
    inner = bracketed[1].strip() if bracketed else text
    if len(text) > _LONGEST or _is_one_number(inner):
        return [text]
    if len(around := re.split(r"\s*(?:±|\+/?-)\s*", inner)) == 2 and all(map(is_amount, around)):
        return _around(*around) or [text]
    parts = _separated(inner)
    if (ends := _ends_of_range(inner[:400])) and not (parts[2:] and all(map(is_amount, parts))):
        return _with_shared_unit(ends, is_range=True)
    if len(parts) == 1:
        return [text]
    return _with_shared_unit([part[1:-1] if re.fullmatch("'.*'|\".*\"", part) else part for part in parts], False)


def _is_one_number(text: str) -> bool:
    """Such as 1,000 or 1,000/min. It is no list, since no level is written 000."""
    digits = re.sub("[^0-9]+$", "", text)
    return is_number(digits) and "." not in digits and bool(re.search("[0-9][, ]0[0-9]{2}", digits))


def _ends_of_range(text: str) -> list[str]:
    """The two amounts of 150-180 C or "from 5 to 10 (g)", or none for other text."""
    text, unit = _FROM.sub("", text), ""
    if bracketed := _UNIT_IN_BRACKETS.search(text):
        text, unit = text[: bracketed.start()], bracketed[1]
    for sign in _TO.finditer(text):
        low, high = text[: sign.start()].strip(), text[sign.end() :].strip()
        if _could_end_a_range(low) and _could_end_a_range(_INVERSE.sub("", high)):
            return [low, f"{high} {unit}".strip()]
    return []


def _could_end_a_range(text: str) -> bool:
    found = numeral(text)
    starts_with_dash = text.startswith(("- ", "– "))  # which parts the ends, and is no sign
    return found is not None and not starts_with_dash and not re.search("[-~,;]", found.after)


def _around(middle_text: str, step_text: str) -> list[str]:
    middle, step = numeral(middle_text), numeral(step_text)
    assert middle and step
    is_doubtful = (middle.doubtful_mark or step.doubtful_mark) and not (middle.decimal_mark or step.decimal_mark)
    if is_doubtful or middle.unit not in ("", step.unit) or "e" in (middle.digits + step.digits).lower():
        return []
    return [f"{middle.number + sign * step.number:f}{step.after}" for sign in (-1, 1)]


def _separated(text: str) -> list[str]:
    for separator in _SEPARATORS:
        # The slash of 5 m/s is part of the unit.
        if separator == "/" and is_amount(text.split("/")[0].strip()) and is_amount(_BEFORE_NUMBER.split(text)[-1]):
            separator = _BEFORE_NUMBER.pattern
        if len(parts := [part.strip() for part in re.split(separator, text)]) > 1:
            # The last of a list may follow a word, as in "Ar, He and Ne".
            return parts[:-1] + re.split(" and | or ", parts[-1]) if separator.startswith(", ") else parts
    words = text.split()
    return words if words and all(map(is_number, words)) else [text]


def _with_shared_unit(levels: list[str], is_range: bool) -> list[str]:
    """In 150-180 C, the unit belongs to both ends. In 1, 2b it may not be a unit."""
    *first, last = levels
    found = numeral(last)
    if found and all(map(is_number, first)) and (is_range or not found.after[:1].isalpha()):
        return [*(level + found.after for level in first), last]
    return levels


def _as_level(text: str) -> Level:
    """Spreadsheets write 195 as 1.95E+02. Without the sign of its exponent, 1E5 may be a label."""
    if re.fullmatch(r"[-+]?[0-9](\.[0-9]+)?E[-+][0-9]{1,2}|[-+]?[0-9]\.[0-9]+e[-+][0-9]{2}", text):
        return as_typed(repr(float(text)).removesuffix(".0"))
    return as_typed(text)


class LevelReader:
    """Reads the entries of one table. Its other numbers often show whether 1,500 is a decimal."""

    def __init__(self, reading: TableReading) -> None:
        self.reading = reading
        cells = (cell.text for entry in reading.entries for cell in (*entry.levels, entry.centre))
        self.style = style_of(filter(None, map(numeral, cells)), reading.grid.separator)

    def read(self, entry: Entry) -> tuple[Levels, Centre]:
        """The levels, and the factor's own centre: None for midway, or CATEGORICAL where none lies between them."""
        name, cells, types = entry.name.text, entry.levels, types_in(entry.kind)
        is_unset = entry.centre.text.lower() in ("", "nan")
        has_centre = not (is_unset or _NO_CENTRE.fullmatch(entry.centre.text) or "categorical" in types)
        for cell in [*cells, entry.centre] if has_centre else cells:
            self._check(name, cell)
        for left, right in pairwise(cells) if self.reading.grid.separator == "," else ():
            joined = f"{left.text},{right.text}"
            if left.line == right.line and re.fullmatch(r"[-+]?[1-9][0-9]{0,2},0[0-9]{2}", joined):
                problem = f"{name} has the one level {joined}, or two that look like it. Write 1,000 as 1000."
                raise self.reading.error(left, problem)
        *texts, centre = self._plain([*cells, entry.centre if has_centre else TableCell("", 0)])
        self._check_percent(name, cells[0], texts)
        try:
            levels = check_levels(name, map(_as_level, texts))
        except ValueError as error:
            raise self.reading.error(cells[-1], str(error)) from None
        if len(levels) > 2:
            if has_centre and centre not in texts:
                self.reading.note(entry.centre, f"{name} has {len(levels)} levels, so its centre is not used.")
            return levels, CATEGORICAL if "categorical" in types and all(map(is_amount, texts)) else None
        if scale(levels) is None:  # a third label, as in slow, medium, fast. A code such as 0, or "A or B", is none.
            is_label = not (is_number(centre) or centre in texts or sorted(split_levels(centre)) == sorted(texts))
            return levels, entry.centre.text if has_centre and is_label else None
        if has_centre:
            return levels, self._own_centre(entry, levels, centre)
        middle = measure(midpoint(levels) or 0)
        has_no_whole_centre = "integer" in types and middle and middle.number % 1
        lacks_centre = not is_unset or types & {"categorical", "discrete"} or has_no_whole_centre
        return levels, CATEGORICAL if lacks_centre else None

    def _check_percent(self, name: str, cell: TableCell, texts: list[str]) -> None:
        """After 5%, a bare 0.1 is more likely 10% in another format than a lower level."""
        for left, right in pairwise(filter(None, map(numeral, texts))):
            if (left.unit, right.unit) == ("%", "") and 0 < right.value < min(1, left.value) < 100 * right.value:
                either = f"{right.text} could be {right.text}% or {100 * right.value:g}%"
                raise self.reading.error(cell, f"in {name}, {either}. Write all its levels in one way.")

    def _own_centre(self, entry: Entry, levels: Levels, text: str) -> Centre:
        name, cell, centre, ends = entry.name.text, entry.centre, measure(text), scale(levels)
        assert ends is not None
        lowest, highest = sorted(end.number for end in ends)
        is_comparable = centre and (not centre.unit or not ends[0].unit or centre.unit == ends[0].unit)
        if centre is None or not is_comparable or not lowest <= centre.number <= highest:
            raise self.reading.error(
                cell,
                f"the centre of {name}, {cell.text}, does not lie between {levels[0]} and {levels[1]}. "
                "Correct it, or leave it empty for the level midway.",
            )
        if centre.number in (lowest, highest):
            self.reading.note(cell, f"the centre of {name} is one of its levels, so centre points will use both.")
            return CATEGORICAL
        if 2 * centre.number == lowest + highest:
            return None
        return written_like(ends, f"{centre.number:f}")

    def _check(self, name: str, cell: TableCell) -> None:
        text = cell.text
        try:
            check_printable(f"a level of {name}", text)
        except ValueError as error:
            raise self.reading.error(cell, str(error)) from None
        if isinstance(text, DateText):
            problem = f"a level of {name} is stored as the date or time {text}. Format the cell as text."
            raise self.reading.error(cell, problem)
        if _SPREADSHEET_ERROR.fullmatch(text):
            raise self.reading.error(cell, f"a level of {name} is the spreadsheet error {text}. Correct the cell.")

    def _plain(self, cells: list[TableCell]) -> list[str]:
        """The cells with decimal points and without thousands separators. Labels such as 2,4 D stay as typed."""
        typed = {place: found for place, cell in enumerate(cells) if (found := numeral(cell.text))}
        units = sorted({found.unit for found in typed.values()} - {""})
        is_one_quantity = len(typed) >= len(cells) - 1 and all(unit_size(unit, units[0]) for unit in units)
        typed = {place: found for place, found in typed.items() if is_one_quantity or not found.after}
        settled = settle(list(typed.values()), self.style, should_rise=True)
        numerals = dict(zip(typed, settled.numerals, strict=True))
        if settled.certainty < Certainty.SURE:
            place = list(typed)[settled.example]
            cell, whole, decimal = cells[place], typed[place].as_whole(), typed[place].as_clear_decimal()
            if settled.certainty < Certainty.LIKELY:
                problem = f"{cell.text} could be {whole.text} or the decimal {decimal.text}. Write one of those."
                raise self.reading.error(cell, problem)
            ways = (whole.text, "a decimal") if numerals[place] == whole else ("a decimal", whole.text)
            self.reading.note(cell, f"{cell.text} was read as {ways[0]}, not as {ways[1]}.")
        # The sheet will hold these levels in any order, and must not read 1.500 beside 250 as thousands.
        in_any_order = settle(settled.numerals, style_of([])).numerals
        for (place, found), again in zip(list(numerals.items()), in_any_order, strict=True):
            numerals[place] = found.as_clear_decimal() if found.doubtful_mark == "." and again != found else found
        return [numerals[place].text if place in numerals else str(cell.text) for place, cell in enumerate(cells)]
