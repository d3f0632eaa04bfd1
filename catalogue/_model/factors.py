"""Factor names and levels."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from decimal import Decimal
from enum import Enum
from typing import NamedTuple

Level = int | float | str
Levels = tuple[Level, ...]  # low and high, or up to MAX_LEVELS in the user's order
NamePair = tuple[str, str]
CODED: Levels = (-1, 1)
MAX_NAME_LENGTH = 200
MAX_LEVELS = 12

# Codes with leading zeros, such as 007, are labels rather than quantities.
_NUMBER = re.compile(r"[-+]?((0|[1-9][0-9]{0,99})(\.[0-9]{0,99})?|\.[0-9]{1,99})([eE][-+]?[0-9]{1,2})?")


# A unit follows its number, and a currency may precede it. "Lot 1" and "5-HT" are labels.
# Saved designs get their centre points from this form of a level, so it must never change.
CURRENCY = r"[$€£¥]\s?"
UNIT_START = r"\s*(?:[^\W\d_]|[%‰°℃℉$€£¥\"'″′])"
_MEASURE = re.compile(rf"({CURRENCY})?([-+]?[0-9.]+(?:[eE][-+]?[0-9]+)?)({UNIT_START}.*)?")


class _CentreKind(Enum):
    CATEGORICAL = "categorical"


CATEGORICAL = _CentreKind.CATEGORICAL  # in place of a centre: the levels are labels, even if they are numbers
Centre = Level | _CentreKind | None


class Measure(NamedTuple):
    """A level such as "150 C". `before` and `after` are the text round the number, with its spaces."""

    number: Decimal
    before: str = ""
    after: str = ""

    @property
    def unit(self) -> str:
        return "".join((self.before + self.after).split())


class Factors(NamedTuple):
    names: tuple[str, ...]
    levels: tuple[Levels, ...]
    centres: tuple[Centre, ...] = ()  # the user's own centre levels, None for midway; empty if all are None
    units: tuple[str, ...] = ()  # of measurement, where the levels are bare numbers; empty if none has one

    @property
    def n_levels(self) -> tuple[int, ...]:
        return tuple(map(len, self.levels))

    @property
    def are_two_level(self) -> bool:
        return max(self.n_levels) == 2

    def codes(self, factor: int) -> Sequence[int]:
        """The coded setting of each of the factor's levels."""
        count = len(self.levels[factor])
        return (-1, 1) if count == 2 else range(count)

    def level_of(self, factor: int) -> dict[int, Level | None]:
        """The real level for each coded setting, the centre's included."""
        return {0: self.centre(factor), **dict(zip(self.codes(factor), self.levels[factor], strict=True))}

    def unit(self, factor: int) -> str:
        return self.units[factor] if self.units else ""

    def names_in(self, term: Iterable[int]) -> tuple[str, ...]:
        return tuple(self.names[factor] for factor in term)

    def centre(self, factor: int) -> Level | None:
        """The factor's level in centre points, or None if its levels are labels or more than two."""
        given = self.centres[factor] if self.centres else None
        if isinstance(given, _CentreKind) or len(self.levels[factor]) > 2:
            return None
        return midpoint(self.levels[factor]) if given is None else given

    def named(self, pairs: Iterable[Sequence[int]]) -> tuple[NamePair, ...]:
        names = self.names
        return tuple((names[a], names[b]) for a, b in pairs)


def quantity(level: Level) -> Decimal | None:
    """The number that a level stands for, or None for a label."""
    if isinstance(level, str):
        return Decimal(level) if _NUMBER.fullmatch(level) else None
    return None if isinstance(level, bool) or not math.isfinite(level) else Decimal(repr(level))


def measure(level: Level) -> Measure | None:
    """The number and unit of a level such as 150, "150 C" or "5%", or None for a label."""
    if (number := quantity(level)) is not None:
        return Measure(number)
    match = _MEASURE.fullmatch(level.strip()) if isinstance(level, str) else None
    if match is None or (number := quantity(match[2])) is None:
        return None
    return Measure(number, match[1] or "", match[3] or "")


def scale(levels: Levels) -> tuple[Measure, Measure] | None:
    """Both levels as measures, if they are different amounts of one unit. A bare 0 goes with any unit."""
    low, high = map(measure, levels)
    if low is None or high is None or low.number == high.number:
        return None
    if low.unit == high.unit:
        return low, high
    if low == Measure(Decimal(0)):
        return high._replace(number=low.number), high
    return (low, low._replace(number=high.number)) if high == Measure(Decimal(0)) else None


def midpoint(levels: Levels) -> Level | None:
    """The level midway between two, written as they are, or None between labels."""
    if (ends := scale(levels)) is None:
        return None
    low, high = ends
    middle = ((low.number + high.number) / 2).normalize()
    if low.unit:
        return f"{low.before}{middle:f}{low.after}"
    if middle == int(middle) or any(isinstance(level, str) for level in levels):
        return as_typed(f"{middle:f}")
    return float(middle)


def as_typed(text: str) -> Level:
    """A number if it would print back as the same text, and otherwise the text."""
    if quantity(text) is not None:
        for number in (int, float):
            try:
                if repr(value := number(text)) == text and abs(value) < 1e15:
                    return value
            except ValueError:
                continue
    return text


def check_printable(what: str, text: str) -> None:
    if len(text) > MAX_NAME_LENGTH:
        raise ValueError(f"{what} {text[:30]!r}... is longer than {MAX_NAME_LENGTH} characters. Shorten it.")
    if not text.isprintable() and any(unicodedata.category(character) in ("Cc", "Cs") for character in text):
        raise ValueError(f"{what} {text!r} holds a line break or another control character. Remove it.")


def quoted(name: str) -> str:
    """The name as it can be typed in an interaction."""
    if not re.search(r"[:*×+,;=^\"]", name):
        return name
    return f"`{name}`" if '"' in name else f'"{name}"'


def effect_name(names: Iterable[str]) -> str:
    return ":".join(map(quoted, names))


def word_name(word: Iterable[str], all_names: Sequence[str]) -> str:
    """ABC where every factor is a single letter, and otherwise a:b:c."""
    return "".join(word) if all(len(name) == 1 and name.isalpha() for name in all_names) else effect_name(word)


def effect_list(effects: Sequence[Iterable[str]], most: int | None = None) -> str:
    shown = ", ".join(map(effect_name, effects[:most]))
    return shown if most is None or len(effects) <= most else f"{shown} and {len(effects) - most} more"
