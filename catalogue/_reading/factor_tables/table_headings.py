"""Tell what a heading of a factor table says about its column.

A heading is split into words and codes, so that "Low level (-1)", "lowLevel" and "低水平" all come to the role "low".
Text with a word that is not in headings.ini has no role: "Time (min)" is a factor, not a heading.
"""

import re
from functools import cache, lru_cache
from typing import NamedTuple

from ..._model.factors import MAX_LEVELS
from ..vocabulary import folded, keys, pattern, plain, words

SURE_NAME_ROLES = ("name", "factor")
NAME_ROLES = (*SURE_NAME_ROLES, "item", "description")  # the surest first
LEVEL_ROLES = ("low", "centre", "high", "numbered")  # of a column that holds one level
JOINT_ROLES = ("levels", "range")  # of a column that holds them all
GROUP_WORDS = ("factors", "parameters", "variables")  # as in "Welding parameters"; a safety factor is a factor

_TYPES = ("categorical", "numeric", "discrete", "integer")
_MAX_LENGTH = 80
_BRACKETED = re.compile(r"[(\[].*?[)\]]")
_PIECE = re.compile(r"[-+]? ?(?:[0-9]+(?:\.[0-9]+)?|α|alpha)|[^\W\d_]+|[-+]")
_SIGNS = {"-": "low", "-1": "low", "+": "high", "+1": "high"}
_ORDINALS = {"third": "3", "3rd": "3", "fourth": "4", "4th": "4", "fifth": "5", "5th": "5"}
_LEVEL_LETTERS = ("a b c d e f g h", "i ii iii iv v vi vii viii")
_COMBINED = {
    frozenset({"low", "high"}): "range",
    frozenset({"low", "centre", "high"}): "range",
    frozenset({"count", "factor"}): "other",
    frozenset({"count", "range"}): "count",
    frozenset({"unit", "factor"}): "unit",
}


class Heading(NamedTuple):
    role: str = ""  # a key of [factor table] in headings.ini, or "levels", or "numbered"
    number: float = 0  # of a numbered level
    is_bare: bool = False  # a lone word or number that could be a level too, such as low or -1
    says_coded: bool = False


class _Vocabulary(NamedTuple):
    roles: dict[str, str]
    known: frozenset[str]
    unspaced: re.Pattern[str]  # Chinese, Japanese and Korean put no spaces between words


@cache
def _vocabulary() -> _Vocabulary:
    roles = {word: role for role in keys("factor table") for word in words("factor table", role)}
    known = frozenset(roles).union(*(words("factor words", key) for key in ("level", "coded", "qualifier")))
    unspaced = sorted((word for word in known if min(word) >= "\u1100"), key=lambda word: (-len(word), word))
    return _Vocabulary(roles, known, re.compile("|".join(unspaced)))


@lru_cache(maxsize=4096)
def says(key: str, cell: str) -> bool:
    """Whether [factor words] lists the cell under that key. A remark in brackets may follow."""
    bare = plain(re.sub(r" \(.*", "", cell)) if any(map(str.isalpha, cell)) else cell
    return bool(pattern("factor words", key).fullmatch(bare))


@lru_cache(maxsize=4096)
def heading(text: str) -> Heading:
    if len(text) > _MAX_LENGTH:
        return Heading()
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text)
    text = folded(re.sub("[−–]", "-", text))
    text = re.sub(r"(?<=[^\W\d_])-(?=[^\W\d_]{2})", " ", text)  # a hyphen, not a sign
    text = re.sub(r"^([-+]?[0-9]),([0-9]+)$", r"\1.\2", text)  # a code with a decimal comma
    text = re.sub(r"^l ?\[?([0-9]+)\]?$", r"level \1", text)  # L1, and Design-Expert's L[1]
    text = re.sub("|".join(_ORDINALS), lambda ordinal: f"level {_ORDINALS[ordinal[0]]}", text)
    parts = {_meaning(_pieces(part)).role for part in re.split(r"[/\\&]| and ", text)}
    if parts in ({"factor", "levels"}, {"factor", "unit"}):  # the corner of a table, as in "Factor / Level"
        return Heading("factor")
    outside, inside = _pieces(_BRACKETED.sub(" ", text)), _pieces(" ".join(_BRACKETED.findall(text)))
    outer, inner = _meaning(outside), _meaning(inside)
    # Brackets mostly hold a unit, but they settle "Level 1 (+)", "Setting (low)" and "Nominal (0)".
    is_vague = not outside or outer.role == "levels" or (outer.role == "usual" and inside == ["0"])
    if (is_vague and inner.role) or (outer.role == "numbered" and inner.role in ("low", "centre", "high")):
        outer = inner
    says_coded = not words("factor words", "coded").isdisjoint(outside + inside)
    return outer._replace(is_bare=len(outside + inside) == 1, says_coded=says_coded)


@lru_cache(maxsize=4096)
def role_of(text: str) -> str:
    return heading(text).role


def are_codes(levels: list[str]) -> bool:
    """Whether two levels could head their columns, as -1 and 1, 1 and 2, or low and high could."""
    found = [heading(text) for text in levels]
    is_pair = [code.role for code in found] == ["low", "high"]
    return is_pair or [code.number for code in found if code.role] in ([-1, 1], [0, 1], [1, 2])


def hinted_role(text: str) -> str:
    """Low or high, where one part of a heading says so beside unknown words, as in "Low dose" or "New (+)"."""
    parts = [*_BRACKETED.findall(text[:_MAX_LENGTH]), *_BRACKETED.sub(" ", text[:_MAX_LENGTH]).split()]
    roles = {heading(part).role for part in parts} & {"low", "high"}
    return roles.pop() if len(roles) == 1 else ""


def _pieces(text: str) -> list[str]:
    spaced = text if text.isascii() else _vocabulary().unspaced.sub(r" \g<0> ", text)
    pieces = [re.sub(r"\.0+$", "", piece.replace(" ", "")) for piece in _PIECE.findall(spaced)]
    for letters in map(str.split, _LEVEL_LETTERS):  # Option B, Level II
        if pieces[1:] and pieces[-1] in letters and pieces[-2] in words("factor words", "level"):
            pieces[-1] = str(letters.index(pieces[-1]) + 1)
    return pieces


def _meaning(pieces: list[str]) -> Heading:
    said = [piece for piece in pieces if piece[0].isalpha() and piece not in ("α", "alpha")]
    codes = [piece for piece in pieces if piece not in said]
    if not _vocabulary().known.issuperset(said):
        return Heading("item" if said[-1] in GROUP_WORDS and not codes else "")
    says_level = not words("factor words", "level").isdisjoint(said)
    roles = {_vocabulary().roles.get(word, "") for word in set(said) - words("factor words", "qualifier")} - {""}
    if roles and (role := _role(roles, says_level)) != "levels":
        # "Low -1" is a heading, but "10 min" and "Factor 1" are not.
        most = {"low": 1, "centre": 1, "high": 1, "range": 2, "other": len(codes)}.get(role, 0)
        return Heading(role if len(codes) <= most and set(codes) <= {*_SIGNS, *"012"} else "")
    if len(codes) == 1 and (says_level or not said):
        return _coded_level(codes[0], says_level)
    if codes:
        return Heading("range" if [_SIGNS.get(code) for code in codes] == ["low", "high"] else "")
    return Heading("levels" if says_level else "letter" if words("factor words", "coded").intersection(said) else "")


def _role(roles: set[str], says_level: bool) -> str:
    """Of several words. In "factor type" and "factor levels", the word factor adds nothing."""
    rest = roles - {"factor", "item"} if says_level or len(roles) > 1 else roles
    if rest < roles and rest & {"centre", "include"} and not says_level:
        return "item"  # "Medium components", "Active ingredient"
    if rest == {"count"} and not says_level:
        return "other"  # "Factor no."
    if len(rest) > 1:
        return _COMBINED.get(frozenset(rest), "")
    return min(rest, default="levels" if says_level else "factor")


def _coded_level(code: str, says_level: bool) -> Heading:
    if code in _SIGNS:
        return Heading(_SIGNS[code], -1 if code[0] == "-" else 1)
    number = float(re.sub("α|alpha", "1.5", code))  # any distance will do for an axial level
    is_code = says_level or abs(number) < 3 or (number.is_integer() and abs(number) <= MAX_LEVELS)
    return Heading("numbered", number) if is_code else Heading()


def types_in(text: str) -> set[str]:
    """What a cell such as "Discrete numeric" says of its factor."""
    said = re.findall(r"(?:non-)?\w+", folded(text))
    return {kind for kind in _TYPES if any(map(pattern("factor words", kind).fullmatch, said))}
