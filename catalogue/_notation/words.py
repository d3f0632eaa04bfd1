"""Words, the signed products of factors that generators are made of: from text, and on to the fraction they define.

Words that are too short or contradict each other are refused.
"""

import re
from collections.abc import Sequence
from typing import NamedTuple

from .._model.factors import effect_name, word_name
from .._model.names import Names, normalised
from .._model.request import Fraction
from .._model.sizes import MAX_SEARCH_DIMENSION, MAX_SEARCH_RUNS
from ..search.regular import algebra
from ..search.runtime.bits import members, word_of
from .tokens import TIMES, unknown_at, words_at

_GAP = re.compile(r"[\s,;|]*")
_EQUALS = re.compile(r"\s*=\s*")
_SIGN = re.compile(r"[-+]?\s*")
_JOIN = re.compile(rf"\s*[{re.escape(TIMES)}]\s*")
_IDENTITY = re.compile(r"I(?=\s*=)")
_COLUMN = re.compile(r"[-+]?[A-Za-z]+")

_ROMAN = {4: "IV", 5: "V", 6: "VI", 7: "VII", 8: "VIII"}


class Word(NamedTuple):
    """A product of factors, with its sign."""

    factors: int  # bit i is set if factor i is in the product
    negative: bool


def product_of(factors: Sequence[int], names: Names) -> int:
    """The bits of factors that were written out one by one."""
    seen = set()
    for factor in factors:
        if factor in seen:
            raise ValueError(f"{names.names[factor]} stands twice in one generator. Name each factor once.")
        seen.add(factor)
    return word_of(factors)


def written(word: int, names: Names) -> str:
    return word_name((names.names[factor] for factor in members(word)), names.names)


def _with_hyphens(text: str) -> str:
    return normalised(text).replace("−", "-").replace("–", "-")


def read_chains(text: str, names: Names) -> list[list[Word]]:
    """The text as chains of words joined by equals signs. A leading I is read as the empty word."""
    return _ChainReader(_with_hyphens(text), names).chains()


class _ChainReader:
    def __init__(self, text: str, names: Names) -> None:
        self.text = text
        self.names = names
        self.position = 0
        # Names end at punctuation, which for generators includes these two.
        self.bounded = text.replace("=", ",").replace("|", ",")

    def chains(self) -> list[list[Word]]:
        chains = []
        self._skip(_GAP)
        while self.position < len(self.text):
            chain = [Word(0, False) if self._skip(_IDENTITY) else self._word()]
            while self._skip(_EQUALS):
                chain.append(self._word())
            chains.append(chain)
            self._skip(_GAP)
        return chains

    def _skip(self, pattern: re.Pattern[str]) -> str:
        """Move past the pattern, if it stands here, and give its text."""
        match = pattern.match(self.text, self.position)
        if match is None:
            return ""
        self.position = match.end()
        return match.group()

    def _word(self) -> Word:
        negative = "-" in self._skip(_SIGN)
        factors = self._factors()
        while self._skip(_JOIN):
            factors += self._factors()
        return Word(product_of(factors, self.names), negative)

    def _factors(self) -> list[int]:
        """One name, or several run together. The reading that reaches furthest is taken."""
        if self.position == len(self.text):
            raise ValueError(f"{self.text[-40:]!r} ends where a factor should follow. Write generators as in E=ABC.")
        readings = words_at(self.bounded, self.position, self.names)
        if not readings:
            raise unknown_at(self.bounded, self.position, self.names)
        end = max(end for _, end in readings)
        longest = sorted((factors for factors, stop in readings if stop == end), key=len)
        if len(longest) > 1 and len(longest[0]) > 1:
            first, second = (effect_name(self.names.names[factor] for factor in way) for way in longest[:2])
            raise ValueError(
                f"{self.text[self.position : end]!r} can be read as {first} or as {second}. Write one of those."
            )
        self.position = end
        return list(longest[0])


def fracfact_columns(text: str) -> list[str]:
    """The words of a string for `fracfact` in pyDOE or MATLAB, such as "a b c -abc"; none for other text.

    Such a string has a word for every factor, and the basic factors are single letters. No other
    form of generators has those, since a defining word of one letter would fix its factor.
    """
    joined = _JOIN.sub("", " ".join(_with_hyphens(text).split()).replace("- ", "-"))  # as in a*b*c and - abc
    columns = re.sub("[,;]", " ", joined).split()
    if not all(map(_COLUMN.fullmatch, columns)):
        return []
    letters = [column.lstrip("+-") for column in columns if len(column.lstrip("+-")) == 1]
    return columns if len(letters) > 1 and set(letters) != {"x"} else []


def words_of_columns(columns: list[str], n_factors: int) -> list[Word]:
    """The defining words of a `fracfact` string. Its letters are its own: column i belongs to factor i."""
    shown = " ".join(columns)[:80]
    if len(columns) != n_factors:
        raise ValueError(
            f"{shown!r} has {len(columns)} words, but there are {n_factors} factors. In the style of pyDOE and "
            "MATLAB, give one word for each factor; or else write generators as in E=ABC."
        )
    spellings = [column.lstrip("+-") for column in columns]
    basic = {spelling for spelling in spellings if len(spelling) == 1}
    # pyDOE ignores letter case. MATLAB goes on to capitals after z, and those differ from small letters.
    if len({letter.lower() for letter in basic}) == len(basic):
        spellings = [spelling.lower() for spelling in spellings]
        basic = {letter.lower() for letter in basic}
    letters = sorted(basic)
    points = []
    for spelling in spellings:
        if stray := sorted(set(spelling) - basic):
            raise ValueError(
                f"In {shown!r}, {stray[0]} is in {spelling[:60]} but is no word of its own. Add or correct it."
            )
        if len(set(spelling)) < len(spelling):
            raise ValueError(f"In {shown!r}, a letter stands twice in {spelling[:60]}. Name each letter once.")
        points.append(word_of(map(letters.index, spelling)))
    negated = word_of(factor for factor, column in enumerate(columns) if column.startswith("-"))
    return [Word(word, (word & negated).bit_count() % 2 == 1) for word in algebra.dependencies(points)]


class LowResolution(ValueError):
    """A defining word is shorter than the resolution asked for. `cause` says so without the cure."""

    cause = ""


def fraction_of(words: list[Word], names: Names, resolution: int = 4) -> Fraction:
    """The fraction in which each word's product has its sign, with levels coded -1 and +1."""
    n = len(names.names)
    # Each word is an equation in the factors' levels. Its right-hand side goes in the lowest bit.
    equations = algebra.echelon(word.factors << 1 | _odd_number_high(word) for word in words)
    if 0 in equations:
        raise ValueError("The signs of the generators contradict each other. Keep only independent generators.")
    points = algebra.points_from_words([equation >> 1 for equation in equations.values()], n)
    if words and max(points).bit_length() > MAX_SEARCH_DIMENSION:
        raise ValueError(
            f"The fraction has {1 << max(points).bit_length():,} runs, and at most {MAX_SEARCH_RUNS:,} can be "
            "searched. Add generators."
        )
    if words:
        _check_resolution(points, names, resolution)
    # A solution is a run. With the basic factors low, each equation settles its last factor.
    solution = 1
    for last, equation in sorted(equations.items()):
        solution |= (equation & solution).bit_count() % 2 << last
    return Fraction(tuple(points), solution >> 1)


def _odd_number_high(word: Word) -> int:
    """1 if an odd number of the word's factors is high in every run, and otherwise 0."""
    return (word.factors.bit_count() + word.negative) % 2


def _check_resolution(points: list[int], names: Names, resolution: int) -> None:
    if resolution <= 4 and algebra.is_resolution_iv(points):
        return
    word = _shortest_word(points)
    length = word.bit_count()
    if length >= resolution or not word:
        return
    found = f"The generators give the defining word {written(word, names)}"
    if length < 3:
        harm = "holds a factor constant" if length == 1 else "makes two main effects the same"
        raise ValueError(f"{found}, which {harm}. Every defining word needs at least {resolution} factors.")
    harm = ", which aliases main effects with interactions" if length == 3 else ""
    numeral = _ROMAN.get(resolution, resolution)
    cause = f"{found}{harm}. At resolution {numeral}, every defining word needs at least {resolution} factors."
    error = LowResolution(
        f"{cause} Change the generators, or accept them with --resolution {length} (resolution={length})."
    )
    error.cause = cause
    raise error


def _shortest_word(points: list[int]) -> int:
    """A defining word with the fewest factors, or 0 for a full factorial."""
    # For each column of the design, the shortest product of the factors so far that gives it.
    products = {0: 0}
    words = []
    for factor, point in enumerate(points):
        if point in products:
            words.append(products[point] | 1 << factor)
        for column, product in list(products.items()):
            known = products.get(column ^ point)
            if known is None or product.bit_count() + 1 < known.bit_count():
                products[column ^ point] = product | 1 << factor
    return min(words, key=int.bit_count, default=0)
