"""Numbers as people type them: with signs, decimal commas, thousands separators and units.

This is the one grammar of numbers, for the cells of files and for levels that are given as text.
A cell alone cannot show whether 1.200 is more than a thousand. `numeral` marks such a cell as doubtful, and `settle`
decides once for all the numbers that belong together: a column of a sheet, or the levels of a factor.
"""

import math
import re
from collections.abc import Iterable, Sequence
from decimal import Decimal
from enum import IntEnum
from functools import lru_cache
from statistics import median
from typing import NamedTuple

_FULL_WIDTH = {chr(code + 0xFEE0): chr(code) for code in range(33, 127) if chr(code) != ","}  # that comma parts a list
_PLAIN = str.maketrans(dict.fromkeys("−–—‐‑", "-") | _FULL_WIDTH)
# A unit follows its number, and a currency may precede it. "Lot 1" and "5-HT" are labels.
_CURRENCY = r"[$€£¥]\s?"
_UNIT_START = r"\s*(?:/\s?[^\W\d_]|[^\W\d_]|[%‰°℃℉$€£¥\"'″′])"
_NUMERAL = re.compile(
    rf"""(?P<currency>{_CURRENCY})? (?:(?P<sign>[-+])\ ?)?
    (?P<whole> [1-9][0-9]{{0,2}} (?P<thousands>[.,'’\ ]) (?:[0-9]{{2,3}}(?P=thousands))* [0-9]{{3}} | [0-9]* )
    (?: (?!(?P=thousands)) (?P<point>[.,]) (?P<decimals>[0-9]+) | (?P<bare_point>\.) )?
    (?<=[0-9.]) (?P<exponent>[eE][-+]?[0-9]+)? (?P<unit>{_UNIT_START}.*)?""",
    re.VERBOSE,
)
_MISSING = re.compile(r"|n\.?/?[ad]\.?|nan|null|none|nil|missing|<na>|[-*.?]+|#.*[!?]|#n/a|#nv", re.IGNORECASE)
_LONGEST = 200
_JUMP = 20  # numbers that belong together seldom differ by a larger factor


class NumberText(str):
    """A cell that the spreadsheet or DataFrame holds as a number, so that its point is surely decimal."""


class Numeral(NamedTuple):
    """A number with the text round it, and the marks that it was typed with."""

    before: str
    digits: str  # with a decimal point and no thousands separators; a doubtful mark is taken as decimal
    after: str
    decimal_mark: str = ""
    thousands_mark: str = ""
    doubtful_mark: str = ""

    @property
    def value(self) -> float:
        return float(self.digits) + 0.0  # which makes 0 of -0

    @property
    def number(self) -> Decimal:
        """The value without rounding."""
        return Decimal(self.digits)

    @property
    def unit(self) -> str:
        return "".join((self.before + self.after).split())

    @property
    def text(self) -> str:
        return self.before + self.digits + self.after

    @property
    def is_code(self) -> bool:
        """Whether leading zeros suggest a label, such as 007."""
        return self.digits[0] == "0" and self.digits[1:2].isdigit()

    def as_whole(self) -> "Numeral":
        """The other reading of a doubtful numeral."""
        return Numeral(self.before, self.digits.replace(".", ""), self.after) if self.doubtful_mark else self

    def as_clear_decimal(self) -> "Numeral":
        """A doubtful numeral with other than three places, so that it cannot pass for thousands."""
        digits = self.digits.rstrip("0").rstrip(".") if self.digits.endswith("0") else f"{self.digits}0"
        return Numeral(self.before, digits, self.after)


def plain_signs(cell: str) -> str:
    return cell if cell.isascii() else cell.translate(_PLAIN)


@lru_cache(maxsize=1 << 14, typed=True)
def numeral(cell: str) -> Numeral | None:
    """The number in a cell such as 150, -1,5 or 1 200 rpm. None for a label, such as Lot 1 or 1.2.3."""
    match = _NUMERAL.fullmatch(plain_signs(cell)) if len(cell) <= _LONGEST else None
    if match is None:
        return None
    currency, sign, whole, thousands, point, decimals, bare_point, exponent, unit = match.groups("")
    if not (whole or decimals):
        return None
    if thousands in (".", ",") and whole.count(thousands) == 1 and not point:
        digits = sign + whole.replace(",", ".") + exponent
        marks = (thousands, "", "") if exponent else ("", "", thousands)
    else:
        digits = sign + whole.replace(thousands, "") + ("." if point else bare_point) + decimals + exponent
        marks = (point, thousands, "")
    if isinstance(cell, NumberText) and "," not in cell:
        marks = ("", "", "")  # a stored number is never in doubt, and says nothing of how others were typed
    return Numeral(currency, digits, unit, *marks) if math.isfinite(float(digits)) else None


def is_amount(cell: str) -> bool:
    """Whether the cell is a number, with or without a unit."""
    return numeral(cell) is not None


def is_number(cell: str) -> bool:
    """Whether the cell is a number and nothing else."""
    found = numeral(cell)
    return found is not None and not (found.before or found.after)


def is_missing(cell: str) -> bool:
    """Whether the cell is empty, a mark such as NA, or a spreadsheet's error."""
    return cell not in ("Na", "Nd") and bool(_MISSING.fullmatch(plain_signs(cell)))  # those are elements


class Style(NamedTuple):
    """How numbers are typed, as far as the unmistakable ones show."""

    decimal_marks: frozenset[str] = frozenset()
    thousands_marks: frozenset[str] = frozenset()
    separator: str = ""  # between the cells of the file


def style_of(numerals: Iterable[Numeral], separator: str = "") -> Style:
    marks = {(found.decimal_mark, found.thousands_mark) for found in numerals}
    decimal, thousands = (frozenset(pair[side] for pair in marks) - {""} for side in (0, 1))
    return Style(decimal, thousands, separator)


class Certainty(IntEnum):
    CONTRADICTED = 0  # the evidence points both ways, and the order of the numbers hangs on it
    OPEN = 1  # there is too little evidence
    LIKELY = 2
    SURE = 3


class Settled(NamedTuple):
    numerals: list[Numeral]
    certainty: Certainty = Certainty.SURE
    example: int = 0  # the place of a numeral that was in doubt


def settle(numerals: Sequence[Numeral], table: Style, should_rise: bool = False) -> Settled:
    """Read the doubtful ones among numerals that belong together. `should_rise` says that they run from low to high."""
    settled = Settled(list(numerals))
    for mark in sorted({found.doubtful_mark for found in numerals} - {""}):
        places = [place for place, found in enumerate(numerals) if found.doubtful_mark == mark]
        doubtful = [numerals[place] for place in places]
        beside = numerals[: places[0]] if should_rise else numerals
        sizes = [abs(found.value) for found in beside if found.value and not found.doubtful_mark]
        jumps = bool(sizes) and median(sizes) > _JUMP * min(abs(found.value) for found in doubtful)
        is_round = all(found.digits.endswith("0") for found in doubtful)
        is_whole, certainty = _weigh(mark, style_of(numerals), table, jumps, is_round)
        for place in places if is_whole else ():
            settled.numerals[place] = numerals[place].as_whole()
        if certainty < settled.certainty:
            settled = Settled(settled.numerals, certainty, places[0])
    return settled


def _weigh(mark: str, own: Style, table: Style, jumps: bool, is_round: bool) -> tuple[bool, Certainty]:
    """Whether the mark separates thousands, by the strongest evidence that there is.

    `jumps`: as decimals, the numbers would lie far below those beside them, as 1.200 does below 800.
    `is_round`: they all end in a zero, as decimals seldom do.
    """
    if mark in own.decimal_marks:
        return False, Certainty.SURE
    if mark in own.thousands_marks or mark in table.thousands_marks - table.decimal_marks:
        return True, Certainty.SURE
    if mark in table.decimal_marks and not own.decimal_marks:
        if jumps:
            return is_round, Certainty.CONTRADICTED if is_round else Certainty.LIKELY
        return False, Certainty.SURE
    # Commas separate the cells where the point is decimal, and semicolons where the comma is.
    suits_separator = (mark, table.separator) in ((",", ","), (".", ";"))
    has_other_decimals = bool(table.decimal_marks)
    if jumps or own.decimal_marks:
        is_supported = is_round or mark == "," or suits_separator or has_other_decimals
        return True, Certainty.LIKELY if is_supported else Certainty.CONTRADICTED
    if mark == "," and suits_separator and (is_round or has_other_decimals):
        return True, Certainty.LIKELY
    if has_other_decimals or mark == "," or (suits_separator and is_round):
        return has_other_decimals, Certainty.OPEN
    return False, Certainty.LIKELY if is_round or suits_separator else Certainty.SURE
