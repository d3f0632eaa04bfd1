"""What the words of levels say about their order. headings.ini lists them."""

import re

from ..headings import plain, words
from ..numerals import plain_signs

_CODES = {"-1": -1.0, "-": -1.0, "0": 0.0, "+1": 1.0, "+": 1.0, "1": 1.0}


def is_word(kind: str, label: str) -> bool:
    return plain(label) in words("sheet words", kind)


def rises(first: str, second: str) -> bool | None:
    """Whether the words put `first` below `second`, as in "low heat" and "high heat"; None if they do not say."""
    for absent, present, upwards in ((first, second, True), (second, first, False)):
        if plain(absent) in (prefix + plain(present) for prefix in ("no", "non", "not", "un")):
            return upwards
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
