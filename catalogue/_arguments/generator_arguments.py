"""The user's own block generators: one set, or one for each replicate.

A stored fraction's label, such as 7-2.1, in place of its generators.
"""

import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from .._model.files import FilePath
from .._model.names import Names
from .._model.request import BlockGenerator, Fraction
from .._notation.generators import read_block_words
from .._planning.regular.fraction_lists import fraction_of_label, is_label
from .._tables.store import open_catalogue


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
