"""The letters A, B, C or X1, X2, X3 that tables put beside the factors' names."""

import re
import string
import unicodedata

from .entries import Cell, Entry

_LETTER = r"[A-Za-z]_?[0-9₀-₉]{0,2}"
_BEFORE = re.compile(rf"\(?(?P<letter>{_LETTER})(?: ?[:=] ?|[.)] | [-–] )(?P<name>\S.*)")
_AFTER = re.compile(rf"(?P<name>.*\S) ?[(\[](?P<letter>{_LETTER})[)\]]")
_MAX_SYMBOL_LENGTH = 30


def are_letters(texts: list[str], with_gaps: bool = False) -> bool:
    """Whether the texts run A, B, C (with or without I), or X1, X2, X3. "Factor A" counts as A."""
    letters = [re.sub("(?i)^factor ", "", text) for text in texts]
    if len(letters) < 2 or not all(re.fullmatch(_LETTER, letter) for letter in letters):
        return False
    plain = [unicodedata.normalize("NFKC", letter).upper().replace("_", "") for letter in letters]
    with_i = string.ascii_uppercase * 2
    numbered = [f"{plain[0][0]}{number}" for number in range(1, len(plain) + 1)]
    if plain in (list(with_i[: len(plain)]), list(with_i.replace("I", "")[: len(plain)]), numbered):
        return True
    rises = plain == sorted(set(plain), key=lambda letter: (len(letter), letter))
    return with_gaps and rises and plain[0] in ("A", numbered[0])


def separate_letters(entries: list[Entry]) -> None:
    """Where every name is written as in "A: Heat" or "Heat (A)", make the letters other names."""
    for pattern in (_BEFORE, _AFTER):
        matches = [match for entry in entries if (match := pattern.fullmatch(entry.name.text[:300]))]
        are_distinct = len({match["name"] for match in matches}) == len(entries)
        if are_distinct and are_letters([match["letter"] for match in matches]):
            for entry, match in zip(entries, matches, strict=True):
                entry.other_names += [match["letter"], entry.name.text]
                entry.name = Cell(match["name"], entry.name.line)
            return


def other_names_of(entries: list[Entry]) -> dict[str, str]:
    """Each other name that belongs to one factor alone, with that factor's name."""
    owners: dict[str, set[str]] = {}
    for entry in entries:
        for other in entry.other_names:
            is_short = len(other) <= _MAX_SYMBOL_LENGTH or entry.name.text in other
            if is_short and any(map(str.isalpha, other)) and other != entry.name.text:
                owners.setdefault(unicodedata.normalize("NFKC", other), set()).add(entry.name.text)
    return {other: min(names) for other, names in owners.items() if len(names) == 1}
