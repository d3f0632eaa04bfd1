"""The arguments that name factors: with their levels, in groups, or in combinations that cannot be run."""

import re
from collections.abc import Iterable, Mapping
from itertools import product
from math import prod
from typing import Any

import numpy as np

from .._model.factors import CODED, Factors, check_printable
from .._model.names import (
    FILE_ENDING,
    Names,
    UnknownName,
    check_levels,
    masked,
    namings,
    normalised,
    split_names,
    split_outside_quotes,
)
from .._model.request import Exclusion
from .._model.sizes import check_factor_count, listing, whole_number
from .._notation.settings import read_combinations, read_factor_list
from .._notation.tokens import MAX_TEXT_LENGTH, unknown_at, words_at
from .._reading.coding import code_column
from .._reading.factor_file import centres_of, letters_of, read_factors, units_of
from .._reading.grids import is_source
from .._reading.typed_columns import read_column
from ..search.tables.terms import Term

_MOST_EXCLUSIONS = 1_000


def loaded(factors: Any) -> Any:
    """The table of a file or DataFrame, and any other argument as it is. An open file can be read only once."""
    if FILE_ENDING.fullmatch(factors) if isinstance(factors, str) else is_source(factors):
        return read_factors(factors)
    if hasattr(factors, "iloc") and not all(isinstance(value, str) for value in factors):
        return factors.to_dict()  # a Series of each name's levels
    return factors


def named_choices(factors: Any) -> list[tuple[Factors, Names]]:
    """`_factor_choices`, each with the names that find its factors, a file's letters among them."""
    factors = loaded(factors)
    letters = dict(letters_of(factors))
    return [(choice, Names(choice.names, letters)) for choice in _factor_choices(factors)]


def _factor_choices(factors: Any) -> list[Factors]:
    """The factors as given, or for a count, one candidate per naming scheme. A file must be `loaded` first."""
    if isinstance(factors, str):
        is_count = re.fullmatch(r"\s*[-+]?[0-9]{1,9}\s*", factors)
        if listed := read_factor_list(factors):
            factors = {name: levels or CODED for name, levels in listed.items()}
        else:
            factors = int(factors) if is_count else split_names(factors)
    if not isinstance(factors, Iterable):
        n = whole_number("The number of factors", factors)
        check_factor_count(n, least=1)
        return [Factors(names, (CODED,) * n) for names in namings(n)]
    if isinstance(factors, set | frozenset):
        factors = sorted(factors, key=str)
    names = _checked_names(factors)
    if not isinstance(factors, Mapping):
        return [Factors(names, (CODED,) * len(names))]
    levels = tuple(map(check_levels, names, factors.values()))
    return [Factors(names, levels, centres_of(factors), units_of(factors))]


def _checked_names(given: Iterable[Any]) -> tuple[str, ...]:
    names = tuple(map(_name, given))
    check_factor_count(len(names), least=1)
    if len(set(names)) < len(names):
        repeated = next(name for name in names if names.count(name) > 1)
        raise ValueError(f"The factor {repeated!r} is listed twice. Give each factor a name of its own.")
    return names


def _name(name: Any) -> str:
    if not isinstance(name, str) or not name.strip():
        raise ValueError(f"A factor's name must be text that is not empty, not {name!r}.")
    check_printable("The name", name)
    return str(name)


def read_grouping(grouping: Any, factors: Any = None) -> tuple[Factors, list[list[int]]]:
    """The factors, and the groups as lists of their numbers."""
    texts = _group_texts(grouping) if isinstance(grouping, str) else grouping
    texts = list(texts) if isinstance(texts, Iterable) else [texts]
    if not all(isinstance(group, Iterable) for group in texts):
        raise ValueError(f"Give the grouping as lists of names, such as [['A', 'B'], ['C']], not {grouping!r}.")
    groups = [group if isinstance(group, str) else list(group) for group in texts]
    errors = []
    for choice, names in named_choices(_names_in(groups) if factors is None else factors):
        if not choice.are_two_level:
            raise ValueError("The stored templates are for two-level factors. For more levels, use `experiment`.")
        try:
            numbered = [_read_group(group, names) for group in groups]
        except UnknownName as error:
            errors.append(error)
            continue
        listed = [factor for group in numbered for factor in group]
        for verb, test in (("more than once", lambda count: count > 1), ("in no group", lambda count: count == 0)):
            if wrong := [name for factor, name in enumerate(choice.names) if test(listed.count(factor))]:
                raise ValueError(f"The grouping has {listing(wrong)} {verb}. Put each factor in exactly one group.")
        return choice, [group for group in numbered if group]
    raise ValueError(str(errors[0]))


def _group_texts(text: str) -> list[str]:
    if len(text) > MAX_TEXT_LENGTH:
        raise ValueError(f"The grouping runs to more than {MAX_TEXT_LENGTH:,} characters. Name each factor once.")
    text = normalised(text).strip()
    for separator in "|;\n":
        if separator in masked(text):
            return split_outside_quotes(text, re.escape(separator))
    bracketed = re.findall(r"[(\[{]([^()\[\]{}]+)[)\]}]", text)
    if bracketed and text[0] in "([{":
        return bracketed
    separator = next((sign for sign in "/," if sign in masked(text)), r"\s+")
    return split_outside_quotes(text, separator) if text else []


def _names_in(groups: list[Any]) -> list[Any]:
    """Names in order of appearance, or in their natural order if they are letters or numbered."""
    parts = [split_names(group) if isinstance(group, str) else group for group in groups]
    if all(isinstance(group, str) and re.fullmatch(r"\s*[A-Z]*\s*", group) for group in groups):
        parts = [list(group.strip()) for group in groups]
    names = list(dict.fromkeys(str(name) for part in parts for name in part))
    if all(re.fullmatch(r"[A-Za-z]|[A-Za-z]?[0-9]+", name) for name in names):
        names.sort(key=lambda name: (name.rstrip("0123456789"), len(name), name))
    return names


def _read_group(group: str | list[Any], names: Names) -> list[int]:
    if not isinstance(group, str):
        return [names.index(name) for name in group]
    factors: list[int] = []
    position = 0
    while match := re.compile(r"[^\s,+]").search(group, position):
        readings = words_at(group, match.start(), names)
        if not readings and match.group() not in "()[]{}":
            raise unknown_at(group, match.start(), names)
        word, position = max(readings, key=lambda reading: (reading[1], -len(reading[0])), default=((), match.end()))
        factors += word
    return factors


def read_quadratic(quadratic: Any, factors: Factors, names: Names, terms: Iterable[Term] = ()) -> Factors:
    """The factors, with a square for each that is named, or is squared in the terms. True names all numeric ones."""
    if quadratic is None or isinstance(quadratic, bool | np.bool_):
        chosen = [factor for factor in range(len(factors.names)) if quadratic and factors.is_numeric(factor)]
        if quadratic and not chosen:
            raise ValueError("quadratic needs a factor with numeric levels, such as (150, 200), but all have labels.")
    elif isinstance(quadratic, str):
        is_one_name = names.find(quadratic) is not None
        chosen = [names.index(quadratic)] if is_one_name else _read_group(quadratic, names)
    elif isinstance(quadratic, Iterable):
        chosen = [names.index(name) for name in quadratic]
    else:
        raise ValueError(f"quadratic must be True, or the names of some factors, not {quadratic!r}.")
    return factors.with_squares([*chosen, *(term.factor for term in terms if term.is_square)])


def read_exclusions(exclude: Any, factors: Factors, names: Names) -> tuple[Exclusion, ...]:
    """From text, a mapping of factors to a level or a list of levels, or several of either."""
    if exclude is None:
        return ()
    items = [exclude] if isinstance(exclude, str | Mapping) or not isinstance(exclude, Iterable) else exclude
    found: list[Exclusion] = []
    for item in items:
        if not isinstance(item, str | Mapping) or item == {}:
            raise ValueError(f'Give exclude as in "Heat=180 & Time=30" or [{{"Heat": 180, "Time": 30}}], not {item!r}.')
        for combination in read_combinations(item, names) if isinstance(item, str) else [item]:
            codes = {
                names.index(name): _codes(factors, names.index(name), given) for name, given in combination.items()
            }
            if len(found) + prod(map(len, codes.values())) > _MOST_EXCLUSIONS:
                raise ValueError(
                    f"More than {_MOST_EXCLUSIONS:,} combinations are excluded. Name fewer factors in each."
                )
            found += [tuple(sorted(zip(codes, chosen, strict=True))) for chosen in product(*codes.values())]
    return tuple(dict.fromkeys(found))


def _codes(factors: Factors, factor: int, given: Any) -> list[float]:
    """Levels are compared by value, as in a sheet, so 180.0 is 180 and 0.1 is 10%."""
    name, levels = factors.names[factor], factors.levels[factor]
    cells = [str(level) for level in (given if isinstance(given, list | tuple | set) else [given])]
    exact = {str(level): code for code, level in factors.level_of(factor).items() if level is not None}
    codes = []
    for cell in cells:
        if factor in factors.quadratic:
            codes.append(_quadratic_setting(factors, factor, cell))
            continue
        coded = code_column(read_column(name, [cell]), levels, factors.centre(factor))
        if cell not in exact and (coded.missed[0] or coded.settings[0] not in exact.values()):
            raise ValueError(f"exclude gives {name} the level {cell[:60]!r}, but its levels are {listing(levels)}.")
        codes.append(exact[cell] if cell in exact else int(coded.settings[0]))
    return codes


def _quadratic_setting(factors: Factors, factor: int, cell: str) -> float:
    name, settings, levels = factors.names[factor], factors.settings(factor), factors.levels_run(factor)
    coded = code_column(read_column(name, [cell]), levels, None)
    if coded.missed[0] or coded.settings[0] not in range(len(levels)):
        raise ValueError(f"exclude gives {name} the level {cell[:60]!r}, but its levels are {listing(levels)}.")
    return settings[int(coded.settings[0])]
