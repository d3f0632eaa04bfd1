"""A typed column. Its decimal mark, unit, scale and order are each decided once, for all its cells.

Spellings such as 1, +1 and 1.0, or No and no, are then one value.
"""

import math
import re
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property, partial
from statistics import median
from typing import Any

import numpy as np

from .._model.factors import MAX_LEVELS, Level, as_typed
from .._model.numerals import Certainty, NumberText, Numeral, Style, is_missing, numeral, plain_signs, settle
from .._model.runs import Floats, Labels, Marks
from .cells import DurationText, RankedText, unescaped
from .vocabulary import is_sheet_word, is_word, unit_size

_SIGNS = {"+": 1.0, "-": -1.0, "(+)": 1.0, "(-)": -1.0}
_CLOCK = re.compile(r"(?:(-?[0-9]{1,6}) days?,? \+?)?([0-9]{1,6}):([0-5][0-9])(?::([0-5][0-9](?:\.[0-9]{1,9})?))?")
_MINUTES = re.compile(r"([0-9]{1,4}):([0-5][0-9](?:[.,][0-9]{1,9})?)")
_FRACTION = re.compile(r'(?:([0-9]{1,3})[ -])?([0-9]{1,3})/([1-9][0-9]{0,3}) ?(?:[^\W\d_]+\.?|")?')  # 1/8th, 1 1/2 in
_ANSWERS = ("no yes", "n y", "false true", "fail pass", "failed passed", "falsch wahr", "faux vrai", "nein ja")
_SPAN = r"([0-9]+(?:\.[0-9]+)?) ?([^\W\d_]+)\.?"
_SPANS = re.compile(rf"{_SPAN}(?:,? ?{_SPAN})+")  # 1 h 30 min
_ISO_SPANS = re.compile(r"P([0-9]+D)?T([0-9.]+[HMS])+")
_DATE = re.compile(
    r"[0-9]{4}([-/.])[0-9]{1,2}\1[0-9]{1,2}|[0-9]{1,2}([-/.])[0-9]{1,2}\2[0-9]{2,4}"
    r"|[0-9]{1,2}\.?[- ][^\W\d_]{3,9}\.?[- ][0-9]{2,4}\b|[^\W\d_]{3,9}\.? [0-9]{1,2}, [0-9]{4}"
)
_DATE_ORDERS = ("%Y %m %d", *(f"{day} {year}" for day in ("%d %m", "%m %d", "%d %b", "%b %d") for year in ("%Y", "%y")))
_FEW = 3  # distinct cells: the levels of a factor and its centre
_CLEARLY = 3  # times nearer to the rest of the column
_LONGEST_DURATION = 50  # characters
_NO_STYLE = Style()


@dataclass(eq=False)
class Column:
    heading: str
    cells: list[str]
    codes: Labels  # for each run, an index into `labels` and `amounts`, in order of first appearance
    labels: list[str]  # each distinct value in its commonest spelling
    amounts: Floats  # each distinct value as a number, or NaN
    numbers: Floats  # for each run, unrounded
    unit: str = ""  # of the numbers
    numerals: dict[str, Numeral] = field(default_factory=dict)  # how each cell that holds a number was read
    doubt: str = ""  # a sentence on what was assumed in reading the numbers
    is_close_call: bool = False  # another reading is as likely, and changes their order or their scale
    position: int = 0
    letter: str = ""  # a second name from the header, as in A:Temp
    declared: str = ""  # "factor", "response" or "whole plot", where the header says so

    @cached_property
    def is_gap(self) -> Marks:
        """For each distinct value, whether it is empty or a mark such as NA."""
        pairs = zip(self.labels, self.amounts.tolist(), strict=True)
        marks = np.array([math.isnan(number) and is_missing(label) for label, number in pairs], bool)
        if marks.all() or np.isfinite(self.amounts).any():
            return marks
        # Among words, one such as None that is about as common as the others is a level too.
        counts = np.bincount(self.codes)
        return marks & ((2 * counts < counts.max()) | np.array([not label.isalpha() for label in self.labels]))

    @cached_property
    def is_numeric(self) -> bool:
        return not np.isnan(self.amounts).any()

    @cached_property
    def is_dates(self) -> bool:
        filled = [label for label in self.labels if label]
        return bool(filled) and all(map(_DATE.match, filled))

    @cached_property
    def ranks(self) -> Floats | None:
        """For each distinct value, its place in the order of a Categorical, or of dates or times. NaN if empty."""
        filled = [label for label in self.labels if label]
        keys: list[Callable[[str], Any]] = [_category_rank, _seconds]
        if any(map(_FRACTION.fullmatch, filled)):
            keys.append(_fraction)
        keys += [partial(_date, order=order) for order in _DATE_ORDERS if self.is_dates]
        orders = [order for key in keys if (order := _sorted_by(filled, key))]
        # Whether 02/03 comes before 03/02 depends on the country.
        if not orders or (not isinstance(filled[0], RankedText) and any(order != orders[0] for order in orders)):
            return None
        places = {label: place for place, label in enumerate(orders[0])}
        return np.array([places.get(label, np.nan) for label in self.labels])

    def level(self, code: int) -> Level:
        """A value as typed, but with a decimal point and without thousands separators."""
        label = self.labels[code]
        found = self.numerals.get(label)
        return str(label) if found is None or _duration(label) is not None else as_typed(found.text.removeprefix("+"))


def read_column(
    heading: str, cells: Sequence[str], style: Style = _NO_STYLE, as_text: bool = False, levels: Collection[str] = ()
) -> Column:
    """`style` is that of the whole table. `as_text` keeps labels such as 1.1 and 1.10 apart.

    `levels` are known to be different ones, and any other spelling of one of them is a slip.
    """
    counts = Counter(cells)
    numbers = _Numbers(heading, [] if as_text else list(counts), style)
    values = numbers.values
    # Rounding makes one value of 0.3 and 0.30000000000000004.
    keys = {cell: float(f"{values[cell]:.12g}") if cell in values else spelling(cell) for cell in counts}
    shared = Counter(map(spelling, levels))
    if levels:
        keys |= {cell: cell for cell in counts if shared[spelling(cell)] > 1}
    elif not values and _differ_in_case(counts):
        keys = {cell: cell for cell in counts}
    spellings: dict[float | str, list[str]] = {}
    for cell, key in keys.items():
        spellings.setdefault(key, []).append(cell)
    code_of = {cell: code for code, same in enumerate(spellings.values()) for cell in same}
    codes = np.fromiter(map(code_of.__getitem__, cells), np.intp, len(cells))
    amounts = np.array([key if isinstance(key, float) else np.nan for key in spellings])
    return Column(
        heading=heading,
        cells=list(cells),
        codes=codes,
        labels=[unescaped(max(same, key=counts.__getitem__)) for same in spellings.values()],
        amounts=amounts,
        numbers=amounts[codes] if len(amounts) <= _FEW else np.array([values.get(cell, np.nan) for cell in cells]),
        unit=numbers.unit,
        numerals={unescaped(cell): found for cell, found in numbers.numerals.items()},
        doubt=numbers.doubt,
        is_close_call=numbers.is_close_call,
    )


def _differ_in_case(counts: Counter[str]) -> bool:
    """Whether labels such as AA, Aa and aa are levels: they are then used more evenly apart than together."""
    together: Counter[str] = Counter()
    for cell, count in counts.items():
        together[spelling(cell)] += count
    if len(together) == len(counts) or len(counts) > MAX_LEVELS:
        return False
    apart, folded = (max(own.values()) / min(own.values()) for own in (counts, together))
    if len(together) == 1:
        return apart <= 1.5 or max(counts.values()) - min(counts.values()) <= 2
    # A slip is a word with a capital more or less. In AA, aa, BB and bb, balance cannot tell.
    are_symbols = all(len(cell) <= 2 and not is_word("low", cell) and not is_word("high", cell) for cell in counts)
    return apart <= 1.5 and (apart < folded or are_symbols) and min(counts.values()) > 1


def as_results(column: Column) -> tuple[list[str], str] | None:
    """The cells as numbers, if they are answers such as yes and no, or times on a clock. With how they are read."""
    filled = {spelling(label) for label, is_gap in zip(column.labels, column.is_gap, strict=True) if not is_gap}
    for no, yes in map(str.split, _ANSWERS if filled else ()):
        if filled <= {no, yes}:
            return [
                {no: "0", yes: "1"}.get(spelling(cell), cell) for cell in column.cells
            ], f"1 for {yes} and 0 for {no}"
    seconds = {cell: _in_minutes(cell) if _MINUTES.fullmatch(cell) else _seconds(cell) for cell in set(column.cells)}
    if 2 * sum(value is not None for value in seconds.values()) <= len(filled):
        return None
    form = "minutes:seconds" if any(map(_MINUTES.fullmatch, filled)) else "hours:minutes:seconds"
    cells = [cell if seconds[cell] is None else NumberText(f"{seconds[cell]:.12g}") for cell in column.cells]
    return cells, f"{form}, and given in seconds"


def spelling(cell: str) -> str:
    """What is left of a label when case and spacing do not matter."""
    return "".join(plain_signs(unescaped(cell)).casefold().split())


def amount_in(cell: str) -> Numeral | None:
    """The numeral in a cell, with a duration as a number of seconds."""
    if (seconds := _duration(cell)) is not None:
        return Numeral("", f"{seconds:.15g}", " s")
    found = numeral(unescaped(cell))
    return None if found and found.after and _DATE.match(cell) else found  # 2 May 2024 is not 2 of a unit


class _Numbers:
    """The numbers among a column's distinct cells, in one unit and on one scale."""

    def __init__(self, heading: str, cells: list[str], style: Style) -> None:
        self.heading, self.doubt, self.is_close_call = heading, "", False
        self.numerals = {cell: found for cell in cells if (found := amount_in(cell))}
        if len(cells) <= _FEW and _are_labels(list(self.numerals.values())):
            self.numerals = {}
        self.unit, sizes = _common_unit(list(self.numerals.values()))
        self.numerals = {cell: found for cell, found in self.numerals.items() if found.unit in sizes}
        self._settle_marks(style)
        if self.unit == "%":
            self._settle_percent()
        self.values = {cell: found.value * sizes.get(found.unit, 1) for cell, found in self.numerals.items()}
        signs = {cell: _SIGNS[sign] for cell in cells[:20] if (sign := plain_signs(unescaped(cell))) in _SIGNS}
        if 1.0 in signs.values():  # without a plus sign in the column, a dash marks an empty cell
            self.values |= signs

    def _settle_marks(self, style: Style) -> None:
        cells, typed = list(self.numerals), list(self.numerals.values())
        settled = settle(typed, style)
        self.numerals = dict(zip(cells, settled.numerals, strict=True))
        if settled.certainty is Certainty.SURE:
            return
        cell, found = cells[settled.example], typed[settled.example]
        self.is_close_call = settled.certainty is Certainty.CONTRADICTED
        if self.is_close_call:
            either = f"{found.as_whole().text} or the decimal {found.as_clear_decimal().text}"
            self.doubt = f"In {self.heading}, {cell} could be {either}. Write one of those."
        else:
            taken = f"{cell} is read as {self.numerals[cell].value:g}"
            self.doubt = f"In {self.heading}, {taken}. If that is wrong, write it without a separator."

    def _settle_percent(self) -> None:
        """Beside 72.1%, both 68.4 and 0.684 mean 68.4%. And 7210% beside 68.4 is 72.1 in the format of a percentage."""
        marked, bare = (
            {cell: abs(found.value) for cell, found in self.numerals.items() if found.unit == unit and found.value}
            for unit in ("%", "")
        )
        if not marked or not bare:
            return
        if median(marked.values()) > 100 and median(bare.values()) > 1:
            odd, usual, factor = marked, bare, 0.01
        elif max(marked.values()) <= 1 < min(bare.values()):
            odd, usual, factor = marked, bare, 100
        else:
            odd, usual, factor = {cell: size for cell, size in bare.items() if size <= 2}, marked, 100
        low, high = min(usual.values()), max(usual.values())
        # Each cell is judged by itself, since a column may hold bare numbers of both kinds.
        for cell, size in odd.items():
            as_it_is, rescaled = (max(low / value, value / high, 1) for value in (size, size * factor))
            if as_it_is == 1 or rescaled > _CLEARLY * as_it_is:
                continue
            number = f"{self.numerals[cell].value * factor:.13g}"
            mixes = f"{self.heading} mixes percentages and plain numbers, and {cell}"
            if as_it_is > _CLEARLY * rescaled and (odd is not marked or factor < 1):
                self.numerals[cell] = Numeral("", number, "%")
                self.doubt = self.doubt or f"{mixes} is read as {number}%."
            else:
                self.is_close_call = True
                self.doubt = f"{mixes} could be {cell.rstrip('% ')}% or {number}%. Write all of them in one way."


def _are_labels(numerals: list[Numeral]) -> bool:
    """Whether a few values are codes such as 007, or differ only in what follows the number, as 5 and 5A do."""
    if any(found.is_code and found.digits.isdigit() and not found.unit for found in numerals):
        return True
    if len(numerals) != 2 or numerals[0].digits != numerals[1].digits:
        return False
    first, second = (found.unit for found in numerals)
    return first != second and unit_size(first, second) in (None, 1)


def _common_unit(numerals: list[Numeral]) -> tuple[str, dict[str, float]]:
    """The column's unit, and the size in it of each unit that counts. A cell in any other unit is a label."""
    counts = Counter(found.unit for found in numerals if found.unit)
    if not counts:
        return "", {"": 1.0}
    unit = counts.most_common(1)[0][0]
    sizes = {other: size for other in counts if (size := unit_size(other, unit))}
    n_in_unit = sum(counts[other] for other in sizes)
    # Letters that only a few of many cells carry are more likely a slip, as in 12.3x.
    is_known = unit in ("%", "°C", "°F") or is_sheet_word("unit", unit)
    is_slip = len(numerals) > 6 and 2 * counts.total() < len(numerals) and not is_known
    if is_slip or (len(sizes) < len(counts) and 2 * n_in_unit <= len(numerals)):
        return "", {"": 1.0}
    return unit, sizes | {"": 1.0}


def _duration(cell: str) -> float | None:
    """In seconds, where it is more than one number and its unit."""
    if ":" in cell:  # 9:30 may be a time of day, so it needs its days or its type to count
        return _seconds(cell) if isinstance(cell, DurationText) or "day" in cell else None
    if len(cell) > _LONGEST_DURATION or not (_SPANS.fullmatch(cell) or _ISO_SPANS.fullmatch(cell)):
        return None
    spans = re.findall(_SPAN, cell.replace("T", "") if cell[0] == "P" else cell)
    sizes = [unit_size("min" if unit in "mM" else unit, "s") or math.nan for _, unit in spans]
    seconds = sum(float(number) * size for (number, _), size in zip(spans, sizes, strict=True))
    return None if math.isnan(seconds) else seconds


def _seconds(cell: str) -> float | None:
    clock = _CLOCK.fullmatch(cell)
    if clock is None:
        return None
    days, hours, minutes, seconds = map(float, clock.groups("0"))
    return ((days * 24 + hours) * 60 + minutes) * 60 + seconds


def _in_minutes(cell: str) -> float:
    minutes, seconds = cell.replace(",", ".").split(":")
    return 60 * int(minutes) + float(seconds)


def _fraction(cell: str) -> float | None:
    found = _FRACTION.fullmatch(cell)
    if found is None:
        return whole.value if (whole := numeral(cell)) and whole.digits.isdigit() and not whole.doubtful_mark else None
    return int(found[1] or 0) + int(found[2]) / int(found[3])


def _category_rank(cell: str) -> int | None:
    return cell.rank if isinstance(cell, RankedText) else None


def _date(cell: str, order: str) -> tuple[datetime, float] | None:
    """The day, and the time that may follow it."""
    day = _DATE.match(cell)
    assert day is not None
    parts = [part[:3] if part.isalpha() else part for part in re.findall(r"\w+", day[0])]
    try:
        return datetime.strptime(" ".join(parts), order), _seconds(cell[day.end() :].strip(" T")) or 0
    except ValueError:
        return None


def _sorted_by(labels: list[str], key: Callable[[str], Any]) -> list[str]:
    """Nothing, unless every label has a key."""
    return [] if any(key(label) is None for label in labels) else sorted(labels, key=key)
