"""Several levels in one cell: a range, a list, or a middle and a step."""

import re
from collections.abc import Sequence
from decimal import Decimal
from functools import lru_cache

from ..._model.factors import CURRENCY, UNIT_START
from ..cell_text import ListText
from ..numerals import is_amount, is_number, numeral

_DIGITS = r"[-+−]?(?:[0-9]+(?:[.,'’][0-9]+| [0-9]{3}\b)*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_END = rf"(?:{CURRENCY})?{_DIGITS}(?:{UNIT_START}[^-–—~,;]*?)??"
_TO = r"[-–—~～〜…→]|\.\.\.?|\b(?:to|bis|à|a|and)\s"
_INVERSE = r"(?<=[^\W\d_])-[1-3]"  # as in min-1
_RANGE = re.compile(
    rf"(?:(?:[Ff]rom|[Bb]etween|[Vv]on|[Dd]e) )?({_END})\s*(?:{_TO})\s*({_END}(?:{_INVERSE})?)"
    r"(?: ?[(\[]([^-+\d()\[\]][^()\[\]]*)[)\]])??"
)
# The strongest first, so that "Pt/C, Pd/C" and "1,5 / 2,5" each give two levels.
_SEPARATORS = (
    *(";", r"\|", " / ", ", (?:and |or )?", "[、，]", " to ", " or ", r" vs\.? ", " and ", " & "),
    *(" [-–—] ", "/", ","),
)
_ONE_NUMBER = re.compile(r"[-+]?[1-9][0-9]{0,2}([, ][0-9]{3})*[, ]0[0-9]{2}([, ][0-9]{3})*[^0-9]*")  # such as 1,000
_BEFORE_NUMBER = re.compile(r"/\s*(?=[-+]?\.?[0-9])")
_LONGEST = 1000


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
    if len(text) > _LONGEST or _ONE_NUMBER.fullmatch(inner):
        return [text]
    if len(around := re.split(r"\s*(?:±|\+/?-)\s*", inner)) == 2 and all(map(is_amount, around)):
        return _around(*around) or [text]
    parts = _separated(inner)
    if (ends := _RANGE.fullmatch(inner[:400])) and not (parts[2:] and all(map(is_amount, parts))):
        return _with_shared_unit([ends[1].strip(), f"{ends[2].strip()} {ends[3] or ''}".strip()], is_range=True)
    if len(parts) == 1:
        return [text]
    return _with_shared_unit([part[1:-1] if re.fullmatch("'.*'|\".*\"", part) else part for part in parts], False)


def _around(middle_text: str, step_text: str) -> list[str]:
    middle, step = numeral(middle_text), numeral(step_text)
    assert middle and step
    is_doubtful = (middle.doubtful_mark or step.doubtful_mark) and not (middle.decimal_mark or step.decimal_mark)
    if is_doubtful or middle.unit not in ("", step.unit) or "e" in (middle.digits + step.digits).lower():
        return []
    return [f"{Decimal(middle.digits) + sign * Decimal(step.digits):f}{step.after}" for sign in (-1, 1)]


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
