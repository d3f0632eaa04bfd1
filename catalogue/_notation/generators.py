"""Read generators and block generators: equations, words, Yates column numbers, or the strings of `fracfact`."""

import numbers
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from .._model.names import Names, UnknownName, namings
from .._model.request import Fraction
from .._model.sizes import MAX_FACTORS
from ..search.regular import algebra
from ..search.runtime.bits import members, word_of
from .tokens import MAX_TEXT_LENGTH
from .words import (
    LowResolution,
    Word,
    fracfact_columns,
    fraction_of,
    product_of,
    read_chains,
    words_of_columns,
    written,
)

__all__ = ["Word", "read_block_words", "read_fraction", "read_own_fraction"]

_COLUMN_NUMBERS = re.compile(r"\s*[-+]?[0-9]{1,20}(?:[\s,;]+[-+]?[0-9]{1,20})*[\s,;]*")
_FACTOR_NUMBERS = re.compile(r"[0-9\s]*\|[0-9\s|]*")
_BLOCK_LABEL = re.compile(r"(?<![^\s,;])(?:(?:blocks?|blk)[ _]?[0-9]{0,2}|b_?[0-9]{1,2}) *=", re.IGNORECASE)
# As pasted from code: x = pyDOE.fracfact('a b ab'), c("ABC", "ABD") or [7, 11].
_PASTED = re.compile(r"(?:(?:\w+ ?= ?)?(?:\w+\.)?fracfact|c)?[(\[{]{1,2}([-+\w\s,;='\"]*)[)\]}]{1,2};?")

Item = str | list[Any]  # text, or the names or numbers of the factors in one word


def read_fraction(generators: Any, names: Names, default_names: bool = False, resolution: int = 4) -> Fraction:
    """The fraction that the generators define, refused if it has a word shorter than `resolution`.

    `default_names` says that the user gave only a count of factors, so that another naming may be tried.
    """
    items = _items(generators, "'E=ABC, F=ABD'")
    if columns := _column_numbers(items):
        words = _from_columns(columns, names)
    elif not _are_texts(items):
        words = [word for item in items for word in _defining_words([item], names, default_names)]
    elif strings := fracfact_columns(_joined(items)):
        words = words_of_columns(strings, len(names.names))
    else:
        chains = read_chains(_joined(items), names)
        if all(len(chain) == 1 for chain in chains):
            words = _from_bare_words([chain[0] for chain in chains], names)
        else:
            words = _from_equations(chains, names, default_names)
    return fraction_of(words, names, resolution)


def read_block_words(block_generators: Any, names: Names, fraction: Fraction | None = None) -> list[Word]:
    """The user's block generators, as typed: they may be dependent, or confound a main effect.

    Yates columns count in the basic factors of `fraction`, or without one in all the factors.
    """
    items = _items(block_generators, "'ABC, ABD'")
    if columns := _column_numbers(items):
        basic = algebra.coordinates(fraction.points)[1] if fraction else range(len(names.names))
        _check_columns(columns, len(basic))
        return [Word(word_of(basic[bit] for bit in members(abs(column))), column < 0) for column in columns]
    words = []
    for item in items:
        words += _block_words(item, names) if isinstance(item, str) else [_listed_word(item, names)]
    return words


def _block_words(text: str, names: Names) -> list[Word]:
    # In B1=ABC, B1 only labels the generator, unless it is a factor.
    unlabelled = _BLOCK_LABEL.sub(lambda label: "" if names.find(label[0][:-1]) is None else label[0], text)
    chains = read_chains(unlabelled, names)
    if any(len(chain) > 1 for chain in chains):
        raise ValueError(f"{text[:60]!r} holds an equation. Write block generators as words alone, as in 'ABC, ABD'.")
    return [chain[0] for chain in chains]


def _items(generators: Any, example: str) -> list[Item]:
    """The argument as a list in which whole numbers are text too."""
    is_list = isinstance(generators, Iterable) and not isinstance(generators, str | bytes)
    given = list(generators) if is_list else [generators]
    are_numbers = all(isinstance(item, str | numbers.Integral) and not isinstance(item, bool) for item in given)
    if not are_numbers and not all(isinstance(item, Iterable) and not isinstance(item, bytes) for item in given):
        raise ValueError(f"{generators!r} is not a list of generators. Write them as in {example}.")
    items: list[Item] = [str(item) if isinstance(item, str | numbers.Integral) else list(item) for item in given]
    if sum(map(len, items)) > MAX_TEXT_LENGTH:
        raise ValueError(f"The generators run to more than {MAX_TEXT_LENGTH:,} characters. Give independent ones only.")
    if not isinstance(generators, str):
        return items
    if _FACTOR_NUMBERS.fullmatch(generators):
        return [[int(number[:20]) for number in word.split()] for word in generators.split("|") if word.strip()]
    pasted = _PASTED.fullmatch(generators.strip())
    return [re.sub("['\"]", "", pasted[1])] if pasted else items


def _are_texts(items: list[Item]) -> bool:
    return all(isinstance(item, str) for item in items)


def _joined(items: list[Item]) -> str:
    return ", ".join(map(str, items))


def _column_numbers(items: list[Item]) -> list[int]:
    """The Yates column numbers, if that is what the items are."""
    text = _joined(items).replace("−", "-")
    if not _are_texts(items) or not _COLUMN_NUMBERS.fullmatch(text):
        return []
    return [int(number) for number in re.findall("[-+]?[0-9]+", text)]


def _from_columns(columns: list[int], names: Names) -> list[Word]:
    """Each column defines the next added factor. Bit i of its number stands for basic factor i."""
    k = len(names.names) - len(columns)
    if k < 1:
        raise ValueError(f"{len(columns)} generators are too many for {len(names.names)} factors.")
    _check_columns(columns, k)
    return _defining_added_factors([Word(abs(column), column < 0) for column in columns], k)


def _check_columns(columns: list[int], k: int) -> None:
    for column in columns:
        if not 0 < abs(column) < 1 << k:
            raise ValueError(
                f"{column} is not a Yates column of {1 << k} runs, which are 1 to {(1 << k) - 1} (7 is ABC). "
                "To name factors instead, write a word such as ABCE."
            )


def _defining_added_factors(products: list[Word], k: int) -> list[Word]:
    """The defining words that set the factors after the first k equal to the products, in turn."""
    return [Word(product.factors | 1 << factor, product.negative) for factor, product in enumerate(products, k)]


def _listed_word(listed: list[Any], names: Names) -> Word:
    """The word of factors given by name, or by their numbers from 1."""
    if not listed:
        raise ValueError("A generator is empty. Name its factors, as in ['A', 'B', 'C'].")
    factors = []
    for member in listed:
        is_number = isinstance(member, numbers.Integral) and 1 <= int(member) <= len(names.names)
        factors.append(int(member) - 1 if is_number else names.index(member))
    return Word(product_of(factors, names), False)


def _from_equations(chains: list[list[Word]], names: Names, default_names: bool) -> list[Word]:
    """The defining words of chains such as E=ABC and I=ABCE=ABDF. A chain of one word is a defining word."""
    defines_factors = any(len(chain) > 1 and chain[0].factors for chain in chains)
    words = []
    for first, *rest in chains:
        if not rest:
            words.append(first)
        elif first.factors == 0 and len(rest) == 1:
            first = _meaning_of_i(rest[0], names, default_names, defines_factors)
        for word in rest:
            if first.factors & word.factors and first.factors.bit_count() == 1:
                raise ValueError(f"{written(first.factors, names)} stands on both sides of one generator.")
            words.append(Word(first.factors ^ word.factors, first.negative != word.negative))
    return words


def _meaning_of_i(word: Word, names: Names, default_names: bool, defines_factors: bool) -> Word:
    """The left side of I=word: the identity, or a factor called I where other chains define factors."""
    letter_i = 1 << names.exact["I"] if "I" in names.exact else 0
    if word.factors & letter_i:
        return Word(0, False)
    if defines_factors and default_names and not letter_i and len(names.names) > 8:
        raise UnknownName("I is defined like a factor, but the factors skip I. Use J for the ninth.")
    if letter_i and not defines_factors:
        text = written(word.factors, names)
        raise ValueError(
            f"I={text} can be read as a definition of the factor I, or as the defining word {text}. "
            f"Write {text}=I for the first, or I={text}={text} for the second."
        )
    return Word(letter_i, False)


def _from_bare_words(words: list[Word], names: Names) -> list[Word]:
    """Words in the basic factors alone define the added factors in turn; otherwise they are defining words."""
    n = len(names.names)
    k = n - len(words)
    if k < 1 or any(word.factors >> k for word in words):
        return words
    if words and algebra.is_resolution_iv(algebra.points_from_words([word.factors for word in words], n)):
        text = written(words[0].factors, names)
        raise ValueError(
            f"{text} can be read as the generator {names.names[k]}={text}, or as the defining word "
            f"I={text}. Write one of those."
        )
    return _defining_added_factors(words, k)


def _defining_words(items: list[Item], names: Names, default_names: bool) -> list[Word]:
    """The items, with every bare word taken as a defining word."""
    texts: list[Item] = [item for item in items if isinstance(item, str)]
    listed = [_listed_word(item, names) for item in items if not isinstance(item, str)]
    return _from_equations(read_chains(_joined(texts), names), names, default_names) + listed


def read_own_fraction(defining_words: Any, n_factors: int | None) -> Fraction:
    """A fraction of resolution IV or more whose factors are not listed: they run up to the last one mentioned."""
    try:
        return _own_fraction(defining_words, n_factors)
    except LowResolution as error:
        raise ValueError(f"{error.cause} Change the generators.") from None


def _own_fraction(defining_words: Any, n_factors: int | None) -> Fraction:
    if isinstance(defining_words, Iterator):
        defining_words = list(defining_words)
    if words := _plain_words(defining_words, n_factors or MAX_FACTORS):
        n = n_factors or max(word.factors for word in words).bit_length()
        return fraction_of(words, Names(namings(n)[0]))
    items = _items(defining_words, "'ABCE, ABDF'")
    is_typed = isinstance(defining_words, str) or (
        isinstance(defining_words, Iterable) and not any(isinstance(item, numbers.Integral) for item in defining_words)
    )
    if is_typed:
        items = _as_factor_numbers(items) or items
    if columns := _column_numbers(items):
        n_basic = max(map(abs, columns)).bit_length()
        n = n_factors or min(n_basic + len(columns), MAX_FACTORS)
        return read_fraction(columns, Names(namings(n)[0]))
    if _are_texts(items) and (strings := fracfact_columns(_joined(items))):
        n = n_factors or min(len(strings), MAX_FACTORS)
        return read_fraction(strings, Names(namings(n)[0]))
    errors = []
    for scheme in _schemes(n_factors):
        try:
            words = _defining_words(items, Names(scheme), default_names=True)
        except UnknownName as error:
            errors.append(error)
            continue
        n = n_factors or max((word.factors.bit_length() for word in words), default=0)
        if n == 0:
            raise ValueError("No defining word was given. For a full factorial, give n_factors too.")
        return fraction_of(words, Names(scheme[:n]))
    cause = str(errors[0]).partition(" The factors")[0]
    raise ValueError(f"{cause} Write words as ABCE, F1F2F3F5 or [1, 2, 3, 5].")


def _plain_words(given: Any, most_factors: int) -> list[Word]:
    """A shortcut for what programs pass: lists of factor numbers. Empty if the argument is anything else."""
    if type(given) not in (list, tuple) or len(given) > most_factors:
        return []
    words = []
    for listed in given:
        if type(listed) not in (list, tuple) or set(map(type, listed)) != {int}:
            return []
        if min(listed) < 1 or max(listed) > most_factors or len(set(listed)) < len(listed):
            return []
        words.append(Word(word_of(listed) >> 1, False))
    return words


def _as_factor_numbers(items: list[Item]) -> list[Item]:
    """Words typed as "1 2 3 5" or "1235", which would otherwise pass for Yates columns."""
    if not all(isinstance(item, str) and _COLUMN_NUMBERS.fullmatch(item) for item in items):
        return []
    parts = [part.split() for part in re.split("[,;]", _joined(items)) if part.strip()]
    # A generator's column has at least three bits, so a list with a smaller number holds factor numbers.
    if all(len(part) > 3 and any(int(number).bit_count() < 3 for number in part) for part in parts):
        return [list(map(int, part)) for part in parts]
    words = [word for part in parts for word in part]
    are_digits_in_order = all(len(word) > 3 and re.fullmatch("1?2?3?4?5?6?7?8?9?", word) for word in words)
    return [list(map(int, word)) for word in words] if are_digits_in_order else []


def _schemes(n_factors: int | None) -> Sequence[tuple[str, ...]]:
    """The namings to try. Without a count: letters that skip I, all letters, and F1, F2 and so on."""
    return namings(n_factors) if n_factors else [*namings(50)[:2], namings(MAX_FACTORS)[0]]
