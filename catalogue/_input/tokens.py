"""Split interaction text into tokens, in every way that the factors' names allow.

Names may hold spaces and punctuation, so the split is not always unique. All splits of a
phrase are kept, and the parser refuses the phrase if they differ in meaning.
"""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from .names import Names, UnknownName

MAX_TEXT_LENGTH = 100_000
MAX_NESTING = 20
_MAX_SPLITS = 200

TIMES = ":*×·"
_SEPARATORS = ",;\n"
_PUNCTUATION = TIMES + _SEPARATORS + "+()[]{}^²"
_QUOTES = {'"': '"', "'": "'", "`": "`", "“": "”", "‘": "’"}
_SYMBOL = re.compile(r"(?P<power>(?:\^|\*\*)\s*[0-9]{1,3}|²)|(?P<open>[(\[{])|(?P<close>[)\]}])|(?P<plus>\+)")
_KEYWORD = re.compile(r"(?P<times>x|by)|(?P<all>all|\.)", re.IGNORECASE)
_SPACE = re.compile(r"[^\S\n]*")


class Token(NamedTuple):
    kind: str  # names, times, plus, comma, open, close, power, all or star
    value: Any = None


class _Split(NamedTuple):
    token: Token
    before: "_Split | None"
    depth: int


def phrases(text: str, names: Names) -> Iterator[tuple[str, list[list[Token]]]]:
    """Each stretch of text between top-level separators, with its possible token lists."""
    start = furthest = _skip_space(text, 0)
    frontier: dict[int, list[_Split | None]] = {start: [None]}
    while frontier:
        position = furthest = min(frontier)
        splits = frontier.pop(position)
        at_top = all(split is None or split.depth == 0 for split in splits)
        if position == len(text) or (not frontier and at_top and text[position] in _SEPARATORS):
            yield text[start:position].strip(), [_as_list(split) for split in splits]
            if position == len(text):
                return
            start = _skip_space(text, position + 1)
            frontier = {start: [None]}
            continue
        for token, end in _tokens_at(text, position, names):
            extended = frontier.setdefault(_skip_space(text, end), [])
            for split in splits:
                depth = (split.depth if split else 0) + (token.kind == "open") - (token.kind == "close")
                if depth > MAX_NESTING:
                    raise ValueError(f"Brackets are nested more than {MAX_NESTING} deep. Write the terms out.")
                extended.append(_Split(token, split, depth))
            if len(extended) > _MAX_SPLITS:
                raise ValueError("The text can be split into names in too many ways. Put commas between terms.")
    raise unknown_at(text, furthest, names)


def _skip_space(text: str, position: int) -> int:
    match = _SPACE.match(text, position)
    return match.end() if match else position


def _as_list(split: _Split | None) -> list[Token]:
    tokens = []
    while split:
        tokens.append(split.token)
        split = split.before
    return tokens[::-1]


def _is_boundary(text: str, position: int) -> bool:
    return position == len(text) or text[position].isspace() or text[position] in _PUNCTUATION


def _tokens_at(text: str, start: int, names: Names) -> list[tuple[Token, int]]:
    character = text[start]
    words = [(Token("names", factors), end) for factors, end in words_at(text, start, names)]
    # Names run together, as in AB, are a whole term, and so never stand beside an operator.
    if any(len(token.value) == 1 for token, _ in words):
        operator_before = text[max(0, start - 9) : start].rstrip().endswith(tuple(TIMES))
        words = [
            (token, end)
            for token, end in words
            if len(token.value) == 1 or not (operator_before or text[end : end + 9].lstrip().startswith(tuple(TIMES)))
        ]
    if symbol := _SYMBOL.match(text, start):
        power = int(re.sub("[^0-9]", "", symbol.group()) or 2)
        return [*words, (Token(str(symbol.lastgroup), power), symbol.end())]
    if character in TIMES + _SEPARATORS:
        return [*words, (Token("star" if character == "*" else "times" if character in TIMES else "comma"), start + 1)]
    if (keyword := _KEYWORD.match(text, start)) and _is_boundary(text, keyword.end()):
        # In lower case, x and all are keywords even where a factor is called X or the letters spell factors.
        word = keyword.group()
        if not words or (word.islower() and word not in names.exact):
            return [*words, (Token(str(keyword.lastgroup)), keyword.end())]
    return words


def words_at(text: str, start: int, names: Names) -> list[tuple[tuple[int, ...], int]]:
    """Each way to read one name, or several run together, from `start` to the end of a word."""
    if (closing := _QUOTES.get(text[start])) and not names.at(text, start):
        end = text.find(closing, start + 1)
        if end < 0:
            raise ValueError(f"The quote in {text[start : start + 30]!r} is not closed.")
        return [((names.index(text[start + 1 : end]),), end + 1)]
    readings: list[tuple[tuple[int, ...], int]] = []
    pending: list[tuple[tuple[int, ...], int]] = [((), start)]
    for _ in range(10 * _MAX_SPLITS):
        if not pending:
            return readings
        factors, position = pending.pop()
        for factor, end in names.at(text, position):
            (readings if _is_boundary(text, end) else pending).append(((*factors, factor), end))
    raise ValueError(f"{text[start : start + 30]!r} can be split into names in too many ways. Put : between names.")


def unknown_at(text: str, start: int, names: Names) -> UnknownName:
    pieces = re.split(f"[{re.escape(_PUNCTUATION)}]", text[start : start + 300])[0].split() or [text[start]]
    word = pieces[0]
    if all(len(name) == 1 for name in names.names) and len(word) > 1 and word.isalpha():
        letter = next(letter for letter in word if not names.at(letter, 0))
        return UnknownName(f"In {word[:60]!r}, {names.unknown(letter)}")
    if "-" in word and all(part in names.exact for part in word.split("-")):
        return UnknownName(f"{word!r} is not a factor. For an interaction, write {word.replace('-', ':')}.")
    return names.unknown(*(" ".join(pieces[: count + 1]) for count in range(min(len(pieces), 4))))
