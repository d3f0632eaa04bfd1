"""Look up the words of headings.ini: the roles of headings, the sizes of units, and the order of levels."""

import re
import unicodedata
from functools import cache, lru_cache
from importlib import resources

from .._model.numerals import plain_signs

_LONGEST_HEADING = 100

_CODES = {"-1": -1.0, "-": -1.0, "0": 0.0, "+1": 1.0, "+": 1.0, "1": 1.0}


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


def is_word(kind: str, label: str) -> bool:
    return plain(label) in words("sheet words", kind)


def rises(first: str, second: str) -> bool | None:
    """Whether the words put `first` below `second`, as in "low heat" and "high heat"; None if they do not say."""
    for absent, present, upwards in ((first, second, True), (second, first, False)):
        if plain(absent) in (prefix + plain(present) for prefix in ("no", "non", "not", "un")):
            return upwards
    if plain_signs(first + second) in (f"{first[:-1]}-{first[:-1]}+", f"{first[:-1]}+{first[:-1]}-"):  # L- and L+
        return second.endswith("+")
    one, other = ({plain(word) for word in re.findall(r"[^\W\d_]+", label)} for label in (first, second))
    one, other = one - other, other - one
    absence, low, high = (words("sheet words", kind) for kind in ("absence", "low", "high"))

    def is_below(lower: set[str], upper: set[str]) -> bool:
        return bool(lower & absence or (lower & low and upper & high))

    up, down = is_below(one, other), is_below(other, one)
    return up if up != down else None


def coded_by_words(labels: list[str]) -> list[float]:
    """The codes of labels such as 150 (-1) and 180 (+1), or low, mid and high; none for any others."""
    if len(labels) > 3:
        return []
    parts = [re.fullmatch(r"(.*?) ?\((.*)\)", plain_signs(label)) for label in labels]
    for side in (2, 1):
        codes = [_CODES[part[side]] for part in parts if part and part[side] in _CODES]
        if len(set(codes)) == len(labels) and {-1, 1} <= set(codes):
            return codes
    ends = [label for label in labels if not is_word("middle", label)]
    upwards = rises(*ends) if len(labels) == 3 and len(ends) == 2 else None
    if upwards is None:
        return []
    code_of = dict(zip(ends, (-1.0, 1.0) if upwards else (1.0, -1.0), strict=True))
    return [code_of.get(label, 0.0) for label in labels]


def alphabetical(label: str) -> list[tuple[int, int, str]]:
    """A sort key that ignores case and puts Lot 9 before Lot 10."""
    parts = re.findall(r"([0-9]{1,18})|([^0-9]+)", label.casefold())
    return [(0, int(digits), "") if digits else (1, 0, text) for digits, text in parts]
