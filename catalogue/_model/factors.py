"""Factor names and levels."""

import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from decimal import Decimal
from enum import Enum
from typing import Any, NamedTuple

from ..search.tables.terms import Term
from .numerals import Certainty, Numeral, Style, numeral, settle

Level = int | float | str
Levels = tuple[Level, ...]  # low and high, or up to MAX_LEVELS in the user's order
NamePair = tuple[str, str]
ReadLevels = Callable[[Levels], list[Numeral]]  # as `measures` does
CODED: Levels = (-1, 1)
MAX_NAME_LENGTH = 200
MAX_LEVELS = 12
# Codes with leading zeros, such as 007, are labels rather than quantities. So are 1e100 and numbers as long.
_LIKE_A_LABEL = re.compile(r"^[-+]?0[0-9]|[eE][-+]?[0-9]{3}|[0-9]{101}")


class _CentreKind(Enum):
    CATEGORICAL = "categorical"


CATEGORICAL = _CentreKind.CATEGORICAL  # in place of a centre: the levels are labels, even if they are numbers
Centre = Level | _CentreKind | None


class Factors(NamedTuple):
    """A quadratic factor has its low and high as `levels`, and so one contrast. `level_of` has all its settings."""

    names: tuple[str, ...]
    levels: tuple[Levels, ...]
    centres: tuple[Centre, ...] = ()  # the user's own centre levels, None for midway; empty if all are None
    units: tuple[str, ...] = ()  # of measurement, where the levels are bare numbers; empty if none has one
    quadratic: tuple[int, ...] = ()  # the factors that have a slope and a square, in order
    further: tuple[Levels, ...] = ()  # for each factor, the other levels at which it is run if it is quadratic

    @property
    def n_levels(self) -> tuple[int, ...]:
        return tuple(map(len, self.levels))

    @property
    def are_two_level(self) -> bool:
        return max(self.n_levels) == 2 and not self.quadratic

    def codes(self, factor: int) -> Sequence[int]:
        """The coded setting of each of the factor's levels."""
        return level_codes(self.levels[factor])

    def level_of(self, factor: int) -> dict[Any, Level | None]:
        """The real level for each coded setting, the centre's included. Those of a quadratic one rise."""
        if factor in self.quadratic:
            return _by_coded_value((*self.levels[factor], *self.further[factor]))
        return {0: self.centre(factor), **dict(zip(self.codes(factor), self.levels[factor], strict=True))}

    def levels_run(self, factor: int) -> Levels:
        """Its `levels`, or all those of a quadratic factor from low to high."""
        if factor not in self.quadratic:
            return self.levels[factor]
        return tuple(level for level in self.level_of(factor).values() if level is not None)

    def settings(self, factor: int) -> Sequence[float]:
        """The coded settings among which a plan chooses. They are its `codes`, unless the factor is quadratic."""
        return tuple(self.level_of(factor)) if factor in self.quadratic else self.codes(factor)

    def middle(self, factor: int) -> float:
        """The coded setting in centre points. Of the levels listed for a quadratic factor, none may be just midway."""
        return min(self.settings(factor), key=abs) if factor in self.quadratic else 0

    def is_numeric(self, factor: int) -> bool:
        """Whether its levels are different amounts of one unit, and were not declared to be labels."""
        found = measures(self.levels[factor])
        is_declared = bool(self.centres) and self.centres[factor] is CATEGORICAL
        has_one_unit = len({amount.unit for amount in found if amount.number or amount.unit}) <= 1
        return len({amount.number for amount in found}) == len(self.levels[factor]) and has_one_unit and not is_declared

    def with_squares(self, quadratic: Iterable[int]) -> "Factors":
        """These factors become quadratic too. Two levels gain a middle; of more, the outer ones become low and high."""
        added = sorted(set(quadratic).difference(self.quadratic))
        if not added:
            return self
        levels, further = list(self.levels), list(self.further or [()] * len(self.names))
        for factor in added:
            if not self.is_numeric(factor):
                raise ValueError(
                    f"{self.names[factor]} can have no square: its levels ({', '.join(map(str, levels[factor]))}) "
                    "are labels, not amounts of one unit. Give it numbers, or square only the other factors."
                )
            if (middle := self.centre(factor)) is not None:
                further[factor] = (middle,)
            else:
                numbers = dict(zip(levels[factor], (each.number for each in measures(levels[factor])), strict=True))
                low, *between, high = sorted(numbers, key=numbers.__getitem__)
                levels[factor], further[factor] = (low, high), tuple(between)
        every = tuple(sorted([*self.quadratic, *added]))
        return self._replace(levels=tuple(levels), quadratic=every, further=tuple(further))

    def unit(self, factor: int) -> str:
        return self.units[factor] if self.units else ""

    def names_in(self, factors: Iterable[int]) -> tuple[str, ...]:
        return tuple(self.names[factor] for factor in factors)

    def term_name(self, term: Term) -> str:
        """As it can be typed."""
        return term.name({factor: quoted(self.names[factor]) for factor in term.factors})

    def centre(self, factor: int) -> Level | None:
        """The factor's level in centre points, or None if its levels are labels or more than two."""
        # Whatever middle a quadratic factor is run at counts at its value, so its 0 is always midway.
        given = self.centres[factor] if self.centres and factor not in self.quadratic else None
        if isinstance(given, _CentreKind) or len(self.levels[factor]) > 2:
            return None
        return midpoint(self.levels[factor]) if given is None else given

    def named(self, pairs: Iterable[Sequence[int]]) -> tuple[NamePair, ...]:
        names = self.names
        return tuple((names[a], names[b]) for a, b in pairs)


def level_codes(levels: Sequence[Level]) -> Sequence[int]:
    """Two levels are -1 and +1. More are numbered from 0."""
    return (-1, 1) if len(levels) == 2 else range(len(levels))


def _by_coded_value(levels: Levels) -> dict[Any, Level | None]:
    """Numeric levels, of which the first is -1 and the second +1."""
    numbers = [each.number for each in measures(levels)]
    middle, half = (numbers[0] + numbers[1]) / 2, (numbers[1] - numbers[0]) / 2
    coded = [round(float((number - middle) / half), 12) for number in numbers]
    return {
        int(value) if value.is_integer() else value: level for value, level in sorted(zip(coded, levels, strict=True))
    }


def stated_centres(centres: Sequence[Centre]) -> tuple[Centre, ...]:
    """As `Factors.centres` holds them: empty if all are midway."""
    return tuple(centres) if any(centre is not None for centre in centres) else ()


def measure(level: Level) -> Numeral | None:
    """The number and unit of a level such as 150, "1,5 bar" or "5%", or None for a label."""
    if not isinstance(level, str):
        return None if isinstance(level, bool) or not math.isfinite(level) else Numeral("", repr(level), "")
    text = level.strip()
    found = numeral(text)
    if found is None or _LIKE_A_LABEL.search(found.digits):
        return None
    return found._replace(after=text[len(text) - len(found.after) :])  # the unit keeps its own dashes


def quantity(level: Level) -> Decimal | None:
    """The number that a level stands for if it is written as programs write one, with no unit. Otherwise None."""
    found = measure(level)
    return None if found is None or (isinstance(level, str) and level != found.digits) else found.number


def measures(levels: Levels) -> list[Numeral]:
    """Those of all the levels, or none if one is a label or leaves a doubt, as "1,500" does beside "2,500"."""
    found = list(filter(None, map(measure, levels)))
    if len(found) < len(levels):
        return []
    if not any(each.thousands_mark or "," in (each.decimal_mark, each.doubtful_mark) for each in found):
        return found  # where nothing speaks against it, a point is decimal, as it is in Python
    settled = settle(found, Style())
    return settled.numerals if settled.certainty >= Certainty.LIKELY else []


def scale(levels: Levels, read: ReadLevels = measures) -> tuple[Numeral, Numeral] | None:
    """Both levels as numerals, if they are different amounts of one unit. A bare 0 goes with any unit."""
    if not (ends := read(levels)):
        return None
    low, high = ends
    if low.number == high.number:
        return None
    if low.unit == high.unit:
        return low, high
    if low.number == 0 and not low.unit:
        return high._replace(digits=low.digits), high
    if high.number == 0 and not high.unit:
        return low, low._replace(digits=high.digits)
    return None


def midpoint(levels: Levels, read: ReadLevels = measures) -> Level | None:
    """The level midway between two, written as they are, or None between labels."""
    if (ends := scale(levels, read)) is None:
        return None
    low, high = ends
    middle = ((low.number + high.number) / 2).normalize()
    if low.unit or middle == int(middle) or any(isinstance(level, str) for level in levels):
        return written_like(ends, f"{middle:f}")
    return float(middle)


def written_like(ends: tuple[Numeral, Numeral], digits: str) -> Level:
    """A number as a level, with the unit and the decimal mark of these two."""
    low, high = ends
    if "," in (low.decimal_mark, high.decimal_mark):
        digits = digits.replace(".", ",")
    return low.before + digits + low.after if low.unit else as_typed(digits)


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
    parts = list(map(quoted, names))
    return f"{parts[0]}^2" if len(parts) == 2 and parts[0] == parts[1] else ":".join(parts)


def word_name(word: Iterable[str], all_names: Sequence[str]) -> str:
    """ABC where every factor is a single letter, and otherwise a:b:c."""
    return "".join(word) if all(len(name) == 1 and name.isalpha() for name in all_names) else effect_name(word)


def effect_list(effects: Sequence[Iterable[str]], most: int | None = None) -> str:
    shown = ", ".join(map(effect_name, effects[:most]))
    return shown if most is None or len(effects) <= most else f"{shown} and {len(effects) - most} more"
