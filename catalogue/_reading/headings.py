"""Look up the words of headings.ini."""

import re
import unicodedata
from functools import cache, lru_cache
from importlib import resources

_LONGEST_HEADING = 100


def folded(text: str) -> str:
    """The text without letter case, accents or width variants."""
    letters = unicodedata.normalize("NFKD", text.casefold().replace("ı", "i"))
    return "".join(letter for letter in letters if not unicodedata.category(letter).startswith("M"))


def plain(text: str) -> str:
    """The text folded, and without spaces or punctuation."""
    return "".join(filter(str.isalnum, folded(text)))


@cache
def _sections() -> dict[str, dict[str, str]]:
    from configparser import ConfigParser

    parser = ConfigParser(interpolation=None)
    parser.read_string(resources.files(__package__).joinpath("headings.ini").read_text(encoding="utf-8"))
    return {name: {key: folded(text) for key, text in parser[name].items()} for name in parser.sections()}


def keys(section: str) -> list[str]:
    return list(_sections()[section])


@cache
def words(section: str, key: str) -> frozenset[str]:
    return frozenset(_sections()[section][key].split())


@cache
def pattern(section: str, key: str) -> re.Pattern[str]:
    """Matches any of the words, with * and # as wild cards."""
    escaped = (re.escape(word).replace(r"\*", ".*").replace(r"\#", "[0-9]*") for word in sorted(words(section, key)))
    return re.compile("|".join(escaped))


def _bare(heading: str) -> str:
    """A unit or a generator may follow the name: Yield (g), Block = ABC."""
    return plain(re.sub(r"(?<=\S)\s*([(\[].*[)\]]|=.+)$", "", heading[:_LONGEST_HEADING]))


@lru_cache(maxsize=4096)
def sheet_role(heading: str) -> str:
    """The key of the section [sheet] that lists the heading, or nothing."""
    if heading == "#":
        return "row name"
    whole = _bare(heading)
    stem = re.sub(f"(?<=.)({pattern('sheet words', 'number').pattern})$", "", whole)
    roles = (role for role in keys("sheet") if any(map(pattern("sheet", role).fullmatch, {whole, stem})))
    return next(roles, "")


def is_sheet_word(key: str, cell: str) -> bool:
    """Whether the section [sheet words] lists the cell under that key."""
    return bool(pattern("sheet words", key).fullmatch(_bare(cell)))


@cache
def _units() -> dict[str, tuple[str, float]]:
    """Each unit's quantity and size."""
    entries = (
        (quantity, entry.split()) for quantity, text in _sections()["units"].items() for entry in text.split(",")
    )
    return {unit: (quantity, float(size)) for quantity, (unit, size) in entries}


def unit_size(unit: str, base: str) -> float | None:
    """How many of `base` make `unit`, or None if they measure different things."""
    unit, base = (folded(text).replace("°", "").rstrip(".") for text in (unit, base))
    if unit == base:
        return 1.0
    one, other = _units().get(unit), _units().get(base)
    return one[1] / other[1] if one and other and one[0] == other[0] else None
