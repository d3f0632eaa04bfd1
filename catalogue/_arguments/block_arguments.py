"""The arguments that say how runs are chosen and grouped.

They are the sizes and structures of blocks, the hard-to-change factors, the user's own block generators, and a stored
fraction's label, such as 7-2.1, in place of generators.
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from itertools import islice
from math import prod
from typing import Any

import numpy as np

from .._model.factors import Factors, check_printable
from .._model.files import FilePath
from .._model.follow_up import STAGE
from .._model.names import Names, masked, partition_outside_quotes, split_names, split_outside_quotes, unquoted
from .._model.request import BlockGenerator, Fraction, Grouping
from .._model.run_sheet import BOOKKEEPING, HELD_CELLS
from .._model.sizes import MAX_SHEET_RUNS, listing, whole_number
from .._notation.generators import read_block_words
from .._notation.structures import read_structure
from .._planning.regular.fraction_lists import fraction_of_label, is_label
from .._tables.store import open_catalogue

Unit = frozenset[int]  # the places of the groupings that it lies in, its own included


def read_sizes(
    runs: int | None, blocks: int | None, block_size: Any, groupings: tuple[Grouping, ...]
) -> dict[str, Any]:
    """The request's fields of size. `block_size` is one size, or the size of each block."""
    given = {"runs": runs, "blocks": blocks}
    if block_size is None:
        return given
    if isinstance(block_size, str) and re.fullmatch(r"\s*[0-9]{1,9}(\s*,\s*[0-9]{1,9})+\s*", block_size):
        block_size = list(map(int, block_size.split(",")))
    if isinstance(block_size, int | str | Mapping | set) or not isinstance(block_size, Iterable):
        return given | {"block_size": whole_number("block_size", block_size, 1 if groupings else 2)}
    sizes = tuple(whole_number("Each block size", size) for size in islice(block_size, MAX_SHEET_RUNS))
    if max(sizes, default=0) < 2:
        raise ValueError(f"Give block_size as a number, or as a list such as [6, 6, 5, 7], not {list(sizes[:9])}.")
    n_blocks = prod(grouping.count for grouping in groupings) if groupings else blocks
    for name, stated, made in (("runs", runs, sum(sizes)), ("blocks", n_blocks, len(sizes))):
        if stated not in (None, made):
            raise ValueError(f"The block sizes make {made} {name}, not {stated}. Leave out {name}, or change them.")
    if min(sizes) < max(sizes):
        return given | {"block_sizes": sizes}
    return given | {"block_size": sizes[0], "blocks": None if groupings else len(sizes), "has_size_list": True}


def read_groupings(blocks: Any, factors: Factors) -> tuple[Grouping, ...]:
    """Those of a block structure, or none if `blocks` is a count."""
    if not isinstance(blocks, str) or re.fullmatch(r"\s*[-+]?[0-9.]+\s*", blocks):
        return ()
    groupings = read_structure(blocks)
    taken = {name.casefold() for name in (*BOOKKEEPING, STAGE, ".", *factors.names)}
    for name, count, *_ in groupings:
        check_printable("The grouping", name)
        if not count and re.search(r"^[0-9,\s]+$|:\s*[0-9]+$", name):
            raise ValueError(
                f'In {blocks[:80]!r}, each grouping needs a name, = and one count, as in "Row=3 * Col=4". '
                "For plain blocks give one number, and for blocks of different sizes a list as block_size."
            )
        if count < 2:
            raise ValueError(f'Say how many units of {name} there are, 2 or more, as in "{name}=4".')
        if name.casefold() in taken:
            raise ValueError(
                f"{name!r} is the name of a factor, or one that the sheet needs. Call the grouping otherwise."
            )
    return groupings


def with_held_factors(
    groupings: tuple[Grouping, ...], hard_to_change: Any, names: Names
) -> tuple[tuple[Grouping, ...], tuple[int, ...]]:
    """The groupings, each with the factors that it holds, and all the hard-to-change factors."""
    if hard_to_change is None or (isinstance(hard_to_change, tuple) and not hard_to_change):
        return groupings, ()
    entries = [(_unit(unit, groupings), factors) for unit, factors in _entries(hard_to_change, names) if factors]
    groupings, units = _with_cells(groupings, [unit for unit, _ in entries], names.names)
    own: dict[int, set[int]] = {}
    for unit, factors in entries:
        own.setdefault(units.index(unit), set()).update(factors)
    held = tuple(sorted(set().union(*own.values())))
    inherited = [
        set().union(*(own.get(outer, ()) for outer in (*grouping.within, place)))
        for place, grouping in enumerate(groupings)
    ]
    if any(len(factors) == len(names.names) for factors in inherited or [set(held)]):
        raise ValueError(
            "Every factor is hard to change, so nothing would vary within a whole plot. "
            "Leave the easiest factor out of hard_to_change."
        )
    _check_one_unit_each(own, groupings, names)
    pairs = zip(groupings, inherited, strict=True)
    return tuple(grouping._replace(held=tuple(sorted(factors))) for grouping, factors in pairs), held


def _entries(hard_to_change: Any, names: Names) -> list[tuple[str | None, list[int]]]:
    """Each list of factors, with the name of its unit if it has one."""
    if isinstance(hard_to_change, Mapping) and all(
        isinstance(one, str | list | tuple) for one in hard_to_change.values()
    ):
        return [
            (unquoted(str(unit)), [factor for _, factors in _entries(listed, names) for factor in factors])
            for unit, listed in hard_to_change.items()
        ]
    given = [hard_to_change] if isinstance(hard_to_change, str) else hard_to_change
    if not isinstance(given, Iterable):
        raise ValueError(f"Give hard_to_change as factor names, such as ['A', 'B'], not {hard_to_change!r}.")
    entries: list[tuple[str | None, list[int]]] = []
    for item in given:
        if not isinstance(item, str) or ":" not in masked(item) or names.find(item) is not None:
            entries.append((None, _factors_named(item, names)))
        elif all(names.find(name) is not None for name in split_names(item)):
            entries.append((None, _factors_named(item, names)))  # the colon is part of a name
        else:
            for part in filter(None, split_outside_quotes(item, "[;\n]")):
                unit, has_unit, listed = partition_outside_quotes(part, ":")
                if ":" in masked(listed) and any(names.find(name) is None for name in split_names(listed)):
                    crossed, _, listed = partition_outside_quotes(listed, ":")  # a cell as R writes it, "Day:Oven"
                    unit = f"{unit}*{crossed}"
                if has_unit:
                    entries.append((unquoted(unit), _factors_named(listed, names)))
                else:
                    entries.append((None, _factors_named(part, names)))
    return entries


def _factors_named(item: Any, names: Names) -> list[int]:
    """One name, or several in one text."""
    if not isinstance(item, str) or names.find(item) is not None:
        return [names.index(item)]
    return [names.index(name) for name in split_names(item)]


def _unit(named: str | None, groupings: tuple[Grouping, ...]) -> Unit:
    """Of one grouping, or of a cell such as "Day*Oven"."""
    known = {grouping.name.casefold() for grouping in groupings}
    if named is None or named.casefold() in known or not known:
        places = [_place(named, groupings)]
    else:
        parts = read_structure(named, lambda name: name.casefold() in known)
        places = [_place(part.name, groupings) for part in parts]
    return frozenset(places).union(*(groupings[place].within for place in places if groupings))


def _with_cells(
    groupings: tuple[Grouping, ...], named: list[Unit], taken: Iterable[str]
) -> tuple[tuple[Grouping, ...], list[Unit]]:
    """The groupings with one more for each named cell, and the unit of each.

    A cell is nested in the groupings that cross there, and is the only unit in each crossing.
    """
    if not groupings:
        return groupings, [frozenset({0})]
    of_unit = {frozenset({*grouping.within, place}): grouping for place, grouping in enumerate(groupings)}
    for unit in sorted(set(named).difference(of_unit), key=sorted):
        crossed = sorted(unit.difference(*(groupings[place].within for place in unit)))
        # Under this heading, a sheet shows that its cells hold a factor even if its saved design is lost.
        is_free = all(own.casefold() != HELD_CELLS for own in (*taken, *(own.name for own in of_unit.values())))
        name = HELD_CELLS if is_free else ":".join(groupings[place].name for place in crossed)
        of_unit[unit] = Grouping(name, 1)
    units = sorted(of_unit, key=lambda unit: (max(unit), len(unit), sorted(unit)))
    nested = (
        of_unit[unit]._replace(within=tuple(place for place, outer in enumerate(units) if outer < unit))
        for unit in units
    )
    return tuple(nested), units


def _place(unit: str | None, groupings: tuple[Grouping, ...]) -> int:
    """Of the unit among the groupings. Plain blocks count as the first."""
    known = [grouping.name for grouping in groupings]
    if unit is None and len(known) > 1:
        raise ValueError(f'Say within which units the factors are constant, as in hard_to_change="{known[-1]}: A, B".')
    if unit is None:
        return 0
    if not known:
        example = " * ".join(f"{name.strip()}=6" for name in unit.split("*"))
        raise ValueError(f'hard_to_change names the unit {unit!r}. Say how many there are, as in blocks="{example}".')
    if unit.casefold() not in map(str.casefold, known):
        raise ValueError(
            f"hard_to_change names the unit {unit!r}, but the blocks are {listing(known)}. Use one of those."
        )
    return [name.casefold() for name in known].index(unit.casefold())


def _check_one_unit_each(own: dict[int, set[int]], groupings: tuple[Grouping, ...], names: Names) -> None:
    """A factor that is constant in both rows and columns could never change."""
    for first, second in ((first, second) for first in own for second in own if first < second):
        if first not in groupings[second].within and (both := own[first] & own[second]):
            raise ValueError(
                f"{names.names[min(both)]} cannot be constant within both {groupings[first].name} and "
                f"{groupings[second].name}, which are crossed. Name it for one of them, or for their cells, as in "
                f'"{groupings[first].name}*{groupings[second].name}: {names.names[min(both)]}".'
            )


def asks_to_vary(vary_blocks: Any, namings: Sequence[Names], block_generators: Any) -> bool:
    """Block generators such as [["ABC"], ["AB"]] can only be meant per replicate, so they ask for it too."""
    if vary_blocks is None:
        return False
    if not isinstance(vary_blocks, bool | np.bool_):
        raise ValueError(f"vary_blocks must be True or False, not {vary_blocks!r}.")
    is_nested = _is_list(block_generators) and all(map(_is_list, block_generators))
    if vary_blocks or not is_nested:
        return bool(vary_blocks)
    items = [item for entry in block_generators for item in entry]
    is_word = (isinstance(item, str) and all(names.find(item) is None for names in namings) for item in items)
    return len(block_generators) > 1 and (any(map(_is_list, items)) or all(is_word))


def _is_list(given: Any) -> bool:
    return isinstance(given, list | tuple)


def read_block_generators(
    given: Any, vary_blocks: bool, names: Names, fraction: Fraction | None
) -> tuple[tuple[BlockGenerator, ...], ...]:
    if given is None:
        return ()
    sets = []
    for number, entry in enumerate(_per_replicate(given) if vary_blocks else [given], 1):
        try:
            sets.append(tuple(BlockGenerator(*word) for word in read_block_words(entry, names, fraction)))
        except ValueError as error:
            if number == 1:
                raise
            raise type(error)(f"Replicate {number}: {error}") from None
    return tuple(sets) if vary_blocks or sets[0] else ()


def _per_replicate(block_generators: Any) -> list[Any]:
    if isinstance(block_generators, str):
        return [entry for entry in re.split(r"[|;\n]", block_generators) if entry.strip()]
    return list(block_generators) if isinstance(block_generators, Iterable) else [block_generators]


def without_label(generators: Any, n_factors: int, folder: FilePath | None) -> Any:
    """The Yates columns of the fraction if `generators` is a label, and otherwise `generators` as they are."""
    label = generators[0] if isinstance(generators, list | tuple) and len(generators) == 1 else generators
    if not is_label(label):
        return generators
    points = fraction_of_label(open_catalogue(folder), label)
    if len(points) != n_factors:
        raise ValueError(
            f"The fraction {label.strip()} has {len(points)} factors, not {n_factors}. "
            f"Choose one that begins {n_factors}-."
        )
    return [point for point in points if point.bit_count() > 1]
