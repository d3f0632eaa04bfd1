"""Check names and levels, and find names in text.

Every argument finds names in the same way. Quotes or backticks round a name keep its signs from being read as
separators, so `"Heat, top", Time` lists two names. A parser looks for its separators in the `masked` text.
"""

import difflib
import math
import numbers
import re
import string
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from functools import cached_property, lru_cache
from itertools import combinations, islice
from typing import Any

from .factors import MAX_LEVELS, MAX_NAME_LENGTH, Level, Levels, check_printable, quantity
from .sizes import counted, listing

FILE_ENDING = re.compile(r".*\.(csv|tsv|txt|xlsx?|xlsm|ods)", re.IGNORECASE)
QUOTES = {'"': '"', "'": "'", "`": "`", "“": "”", "‘": "’"}  # each opening one with its closing one
QUOTED = re.compile("|".join(f"{opening}[^{closing}]{{1,2000}}{closing}" for opening, closing in QUOTES.items()))
# A quote that touches a word, as in 5" or Ann's, is part of that word.
_QUOTED_APART = re.compile(rf"(?<!\w)(?:{QUOTED.pattern})(?!\w)")


class UnknownName(ValueError):
    """Text names no factor. Where only a count of factors was given, another naming scheme may fit."""


@lru_cache
def namings(n: int) -> tuple[tuple[str, ...], ...]:
    """Default names, then the other schemes that a request may be written in."""
    with_i = string.ascii_uppercase + string.ascii_lowercase
    without_i = with_i.replace("I", "").replace("i", "")
    letters = [tuple(scheme[:n]) for scheme in (without_i, with_i) if n <= len(scheme)]
    numbered = tuple(f"F{number}" for number in range(1, n + 1))
    return (*letters, numbered) if n <= len(without_i) else (numbered, *letters)


def masked(text: str) -> str:
    """The text with a null character in place of each that is in quotes, or is such a quote."""
    return _QUOTED_APART.sub(lambda quoted: "\0" * len(quoted[0]), text)


def unquoted(text: str) -> str:
    text = text.strip()
    return text[1:-1].strip() if QUOTED.fullmatch(text) else text


def split_outside_quotes(text: str, separator: str) -> list[str]:
    """The stripped parts between the matches of a pattern. They keep their quotes."""
    parts, start = [], 0
    for match in re.finditer(separator, masked(text)):
        parts.append(text[start : match.start()].strip())
        start = match.end()
    return [*parts, text[start:].strip()]


def partition_outside_quotes(text: str, sign: str) -> tuple[str, str, str]:
    """As `str.partition`, with the parts stripped."""
    before, found, _ = masked(text).partition(sign)
    return text[: len(before)].strip(), found, text[len(before) + len(found) :].strip()


def split_names(text: str) -> list[str]:
    """Names separated by commas, semicolons or lines, or failing those by spaces."""
    # Between two names in quotes, a space is always enough.
    separator = r"[,;\n]|(?<=\0)\s+(?=\0)" if re.search(r"[,;\n]", masked(text)) else r"\s"
    return list(filter(None, map(unquoted, split_outside_quotes(text, separator))))


def check_levels(name: str, levels: Any) -> Levels:
    """The levels as plain Python values, refused unless there are 2 to MAX_LEVELS that all differ."""
    if isinstance(levels, str | bytes | Mapping | set | frozenset) or not isinstance(levels, Iterable):
        raise ValueError(f"Give the levels of {name} as a pair (low, high) or a list, not {levels!r}.")
    values = tuple(checked_level(name, level) for level in islice(levels, MAX_LEVELS + 1))
    if not 2 <= len(values) <= MAX_LEVELS:
        count = f"more than {MAX_LEVELS} levels" if values[2:] else counted(len(values), "level")
        raise ValueError(f"{name} has {count}. Give 2 to {MAX_LEVELS}.")
    for first, second in combinations(values, 2):
        are_one_number = quantity(first) is not None and quantity(first) == quantity(second)
        if first == second or str(first) == str(second) or are_one_number:
            if values[2:]:
                raise ValueError(f"{name} has the level {first} twice. Give each level once.")
            raise ValueError(f"Both levels of {name} are {first}. Give two different levels.")
    return values


def checked_level(name: str, level: Any) -> Level:
    if hasattr(level, "item"):  # a NumPy scalar
        level = level.item()
    if isinstance(level, str) and level.strip():
        check_printable(f"The level of {name}", level)
        return str(level)
    if isinstance(level, int):
        return level
    if isinstance(level, numbers.Real | Decimal) and math.isfinite(level):
        return float(level)
    raise ValueError(f"A level of {name} is {level!r}. Give a finite number or text, such as 'None' in quotes.")


def normalised(text: str) -> str:
    """The text with each accented letter as one character, however it was typed."""
    return unicodedata.normalize("NFC", text)


class Names:
    """Finds factors by name: exactly, or else ignoring case and spacing where that is unambiguous.

    `other_names` maps further spellings, such as the letter beside a factor's name, to that name
    or to the factor's position. If one of them is another factor's own name, none is used, since
    a word such as AC could then mix the two schemes.
    """

    def __init__(self, names: Sequence[str], other_names: Mapping[str, str | int] | None = None) -> None:
        self.names = names
        own = {name: factor for factor, name in enumerate(names)}
        self.other_names = _usable(other_names, own) if other_names else {}
        self.exact = own | self.other_names

    @cached_property
    def _loose(self) -> dict[str, int]:
        """The spellings that name one factor, whatever their case and spacing."""
        found: dict[str, set[int]] = {}
        for name, factor in self.exact.items():
            found.setdefault(_loosely(name), set()).add(factor)
        return {key: min(factors) for key, factors in found.items() if len(factors) == 1}

    @cached_property
    def _by_initial(self) -> dict[str, list[str]]:
        """The spellings, filed under their first letter."""
        filed: dict[str, list[str]] = {}
        for name in self.exact:
            filed.setdefault(normalised(name).lstrip()[:1].casefold(), []).append(name)
        return filed

    def find(self, text: str) -> int | None:
        """The factor that the whole text names, in quotes or not, if any."""
        factor = self._find(text)
        return self._find(unquoted(text)) if factor is None else factor

    def _find(self, text: str) -> int | None:
        factor = self.exact.get(text)
        return self._loose.get(_loosely(text)) if factor is None else factor

    def at(self, text: str, start: int) -> list[tuple[int, int]]:
        """Each factor whose name stands at `start`, and where it ends."""
        found: list[tuple[int, int]] = []
        for name in self._by_initial.get(text[start : start + 1].casefold(), []):
            if match := _pattern(name, _loosely(name) in self._loose).match(text, start):
                found.append((self.exact[name], match.end()))
        return found

    def index(self, name: Any) -> int:
        """The position of the factor with this name."""
        factor = self.find(str(name))
        if factor is None:
            raise self.unknown(unquoted(str(name)))
        return factor

    def unknown(self, *spellings: str) -> UnknownName:
        """The error for text that names no factor; `spellings` are the extents that it might have."""
        matches = ((_likeness(text, name), text, name) for text in spellings for name in self.names)
        likeness, spelling, nearest = max(matches)
        if likeness >= 0.6 and len(nearest) > 1:
            return UnknownName(f"{spelling[:60]!r} is not a factor. Did you mean {nearest!r}?")
        return UnknownName(f"{spellings[0][:60]!r} is not a factor. The factors are {listing(self.names)}.")


def _likeness(text: str, name: str) -> float:
    return difflib.SequenceMatcher(None, _loosely(text[:MAX_NAME_LENGTH]), _loosely(name)).ratio()


def _usable(other_names: Mapping[str, str | int], own: Mapping[str, int]) -> dict[str, int]:
    """The other names that add a spelling, each with its factor; none if one is another factor's name."""
    taken = {_loosely(name): factor for name, factor in own.items()}
    usable = {}
    for other, target in other_names.items():
        factor = own.get(target) if isinstance(target, str) else target
        if factor is None or not other.strip():
            continue
        if _loosely(other) not in taken:
            usable[other] = factor
        elif taken[_loosely(other)] != factor:
            return {}
    return usable


@lru_cache(maxsize=1024)
def _pattern(name: str, any_case: bool) -> re.Pattern[str]:
    """Matches the name with any spacing between its words."""
    words = map(re.escape, normalised(name).split())
    return re.compile(r"[^\S\n]+".join(words), re.IGNORECASE if any_case else 0)


@lru_cache(maxsize=1024)
def _loosely(name: str) -> str:
    return " ".join(normalised(name).casefold().split())
