"""Split interaction text into tokens, in every way that the factors' names allow.

Names may hold spaces and punctuation, so the split is not always unique: with the factors a, b
and a:b, the text a:b is one token or three. All splits of a phrase are kept, and the parser
refuses the phrase if they differ in meaning.
"""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from .._model.names import QUOTED, QUOTES, Names, UnknownName

MAX_TEXT_LENGTH = 100_000
MAX_NESTING = 20
_MAX_SPLITS = 200
_MAX_RESPONSE = 400

TIMES = ":*×·"
_SEPARATORS = ",;\n"
_FUNCTIONS = ("log", "log2", "log10", "ln", "exp", "sqrt")
_PUNCTUATION = TIMES + _SEPARATORS + "+()[]{}^²"
_FORMULA_PUNCTUATION = _PUNCTUATION + "-−/%"

# Each group is named after the kind of token that it matches.
_SYMBOL = re.compile(
    r"""(?P<power>(?:\^|\*\*)\s*[0-9]{1,3}|²) | (?P<open>[(\[{]) | (?P<close>[)\]}]) | (?P<plus>\+) | (?P<minus>[-−])
    | (?P<star>\*) | (?P<times>[:×·]|%in%) | (?P<slash>/) | (?P<comma>[,;\n])""",
    re.VERBOSE,
)
_KEYWORD = re.compile(r"(?P<times>x|by)|(?P<all>all|\.)|(?P<intercept>[01])", re.IGNORECASE)
# Functions of R and patsy that only say how a column is coded or spelled. C(A+B) is none: C may be a factor.
_WRAPPER = re.compile(r"(?:factor|as\.factor|as\.numeric|C(?!\([\w ]{0,200}\+)|Q)\(")
# Error strata and random effects, as in Error(Rep/Block) and (1|Block).
_STRATUM = re.compile(r"Error\((?:[^()]|\([^()]{0,200}\)){0,400}\)|\( *1 *\|[^()]{0,400}\)")
# A square as formulas write it: I(A^2), I(A**2), I(A*A) and pow(A, 2). The name may stand in Q().
_NAME = r"\s*(?P<in_q>Q\()?(?P<name>[^~\n]{1,200}?)(?(in_q)\))\s*"
_SQUARES = re.compile(rf"I\({_NAME}(?:(?:\^|\*\*)\s*2|²|\*\s*(?P=name))\s*\)"), re.compile(rf"pow\({_NAME},\s*2\s*\)")
_FORMULA_INITIALS = "faCQEIp(" + "".join(QUOTES)  # of the patterns above, and of a name in quotes
_RESPONSE = re.compile(r"(?:[^~,;\n()]|\([^~\n()]{0,200}\)){0,200}~")
_SPACE = re.compile(r"[^\S\n]*")

NamesFound = tuple[tuple[int, ...], int]  # factors, and where their text ends


class Token(NamedTuple):
    """A unit of notation. `value` holds the factors of `names`, that of a `square`, or the exponent of a `power`."""

    kind: str  # names, square, block, or the name of a group in _SYMBOL or _KEYWORD
    value: Any = None


class Phrase(NamedTuple):
    """A stretch of text between top-level separators."""

    text: str
    splits: list[list[Token]]
    has_response: bool  # it began as in `y ~`, which is left out of the splits


class _TokenChain(NamedTuple):
    """The last token of a split so far. Splits share their beginnings."""

    token: Token
    before: "_TokenChain | None"
    depth: int  # of brackets


def phrases(text: str, names: Names, blocks: Names) -> Iterator[Phrase]:
    """Each phrase with its possible token lists. `blocks` holds the names that a formula may use for blocks."""
    start = 0
    while start <= len(text):
        start = _skip_space(text, start)
        body = _after_response(text, start, names)
        splits, end = _splits(text, _skip_space(text, body), names, blocks, body > start)
        yield Phrase(text[start:end].strip(), splits, body > start)
        start = end + 1


def _after_response(text: str, start: int, names: Names) -> int:
    """Where the terms begin: after `y ~`, or at `start` if no response stands there."""
    match = _RESPONSE.match(text, start) if text.find("~", start, start + _MAX_RESPONSE) >= 0 else None
    if match is None:
        return start
    tilde = match.end() - 1
    if any(end > tilde for position in range(start, tilde + 1) for _, end in names.at(text, position)):
        return start  # the tilde is part of a factor's name
    response = text[start:tilde].strip()
    is_factor = response not in ("y", "Y") and names.find(response) is not None
    if is_factor or any(_is_interaction(word, names) for word in response.split()[:-1]):
        raise ValueError(
            f"In {text[start : tilde + 20]!r}, factors stand where the response belongs. "
            "Write a formula as in y ~ A + B + A:B, or an interaction as in A:B."
        )
    return match.end()


def _is_interaction(word: str, names: Names) -> bool:
    parts = word.split(":") if ":" in word else list(word)
    return len(parts) == 2 and all(part in names.exact for part in parts)


def _splits(text: str, start: int, names: Names, blocks: Names, in_formula: bool) -> tuple[list[list[Token]], int]:
    """Every split of the phrase that begins at `start`, and where the phrase ends."""
    frontier: dict[int, list[_TokenChain | None]] = {start: [None]}  # the splits that reach each position
    position = start
    while frontier:
        position = min(frontier)
        splits = frontier.pop(position)
        at_top = all(split is None or split.depth == 0 for split in splits)
        if position == len(text) or (not frontier and at_top and text[position] in _SEPARATORS):
            return [_as_list(split) for split in splits], position
        for token, end in _tokens_at(text, position, names, blocks, in_formula):
            extended = frontier.setdefault(_skip_space(text, end), [])
            extended += [_extend(split, token) for split in splits]
            if len(extended) > _MAX_SPLITS:
                raise ValueError("The text can be split into names in too many ways. Put commas between terms.")
    raise unknown_at(text, position, names)


def _extend(split: _TokenChain | None, token: Token) -> _TokenChain:
    depth = split.depth if split else 0
    depth += (token.kind == "open") - (token.kind == "close")
    if depth > MAX_NESTING:
        raise ValueError(f"Brackets are nested more than {MAX_NESTING} deep. Write the terms out.")
    return _TokenChain(token, split, depth)


def _skip_space(text: str, position: int) -> int:
    match = _SPACE.match(text, position)
    return match.end() if match else position


def _as_list(split: _TokenChain | None) -> list[Token]:
    tokens = []
    while split:
        tokens.append(split.token)
        split = split.before
    return tokens[::-1]


def _is_boundary(text: str, position: int, punctuation: str = _FORMULA_PUNCTUATION) -> bool:
    return position == len(text) or text[position].isspace() or text[position] in punctuation


def _tokens_at(text: str, start: int, names: Names, blocks: Names, in_formula: bool) -> list[tuple[Token, int]]:
    """Each token that could stand at `start`, and where it ends."""
    if special := _formula_token_at(text, start, names, blocks, in_formula):
        return [special]
    words = [(Token("names", factors), end) for factors, end in _terms_at(text, start, names)]
    if symbol := _SYMBOL.match(text, start):
        exponent = int(re.sub("[^0-9]", "", symbol.group()) or 2) if symbol.lastgroup == "power" else None
        return [*words, (Token(str(symbol.lastgroup), exponent), symbol.end())]
    keyword = _KEYWORD.match(text, start)
    if keyword and _is_boundary(text, keyword.end()):
        # In lower case, x and all are keywords even where a factor is called X or the letters spell factors.
        word = keyword.group()
        if not words or (word.islower() and word not in names.exact):
            return [*words, (Token(str(keyword.lastgroup)), keyword.end())]
    return words


def _formula_token_at(text: str, start: int, names: Names, blocks: Names, in_formula: bool) -> tuple[Token, int] | None:
    """A term for the blocks, a square, or the opening of a function, unless a factor's name covers it."""
    if text[start] not in _FORMULA_INITIALS and not blocks.at(text, start):
        return None
    candidates = [(Token("block"), end) for _, end in blocks.at(text, start) if _is_boundary(text, end)]
    quoted = QUOTED.match(text, start)
    if quoted and names.find(quoted[0]) is None and blocks.find(quoted[0]) is not None:
        candidates.append((Token("block"), quoted.end()))
    if stratum := _STRATUM.match(text, start):
        candidates.append((Token("block"), stratum.end()))
    for pattern in _SQUARES:
        if (square := pattern.match(text, start)) and (factor := names.find(square["name"])) is not None:
            candidates.append((Token("square", factor), square.end()))
    wrapper = _WRAPPER.match(text, start)
    if wrapper and (in_formula or names.find(wrapper.group()[:-1]) is None):
        candidates.append((Token("open"), wrapper.end()))
    if not candidates:
        return None
    token, end = max(candidates, key=lambda candidate: candidate[1])
    return None if any(stop >= end for _, stop in names.at(text, start)) else (token, end)


def _terms_at(text: str, start: int, names: Names) -> list[NamesFound]:
    """As `words_at`, but beside an operator one whole name wins over names run together, as in AB."""
    readings = words_at(text, start, names, _FORMULA_PUNCTUATION)
    single = [reading for reading in readings if len(reading[0]) == 1]
    if not single:
        return readings
    if text[max(0, start - 9) : start].rstrip().endswith(tuple(TIMES)):
        return single
    return [
        (factors, end)
        for factors, end in readings
        if len(factors) == 1 or not text[end : end + 9].lstrip().startswith(tuple(TIMES))
    ]


def words_at(text: str, start: int, names: Names, punctuation: str = _PUNCTUATION) -> list[NamesFound]:
    """Each way to read one name, or several run together, from `start` to a space or to `punctuation`."""
    closing = QUOTES.get(text[start])
    if closing and not names.at(text, start):
        end = text.find(closing, start + 1)
        if end < 0:
            raise ValueError(f"The quote in {text[start : start + 30]!r} is not closed.")
        return [((names.index(text[start + 1 : end]),), end + 1)]
    readings: list[NamesFound] = []
    pending: list[NamesFound] = [((), start)]
    for _ in range(10 * _MAX_SPLITS):
        if not pending:
            return _without_spelled_names(readings) if names.other_names else readings
        factors, position = pending.pop()
        for factor, end in names.at(text, position):
            reached = readings if _is_boundary(text, end, punctuation) else pending
            reached.append(((*factors, factor), end))
    raise ValueError(f"{text[start : start + 30]!r} can be split into names in too many ways. Put : between names.")


def _without_spelled_names(readings: list[NamesFound]) -> list[NamesFound]:
    """Where factors also go by letters, the name Fe is that factor, and not F with E."""
    name_ends = {end for factors, end in readings if len(factors) == 1}
    return [(factors, end) for factors, end in readings if len(factors) == 1 or end not in name_ends]


def unknown_at(text: str, start: int, names: Names) -> UnknownName:
    """The error for text at `start` that names no factor."""
    pieces = re.split(f"[{re.escape(_PUNCTUATION)}]", text[start : start + 300])[0].split() or [text[start]]
    word = pieces[0]
    if word.casefold() in _FUNCTIONS and text[start + len(word) :].startswith("("):
        return UnknownName(f"A term takes no function such as {word}(). Give the factor's levels on that scale.")
    if all(len(name) == 1 for name in names.names) and len(word) > 1 and word.isalpha():
        letter = next((letter for letter in word if not names.at(letter, 0)), word)
        return UnknownName(f"In {word[:60]!r}, {names.unknown(letter)}")
    if "-" in word and all(part in names.exact for part in word.split("-")):
        return UnknownName(f"{word!r} is not a factor. For an interaction, write {word.replace('-', ':')}.")
    spellings = [" ".join(pieces[: count + 1]) for count in range(min(len(pieces), 4))]
    return names.unknown(*spellings)
