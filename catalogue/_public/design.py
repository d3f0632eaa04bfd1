"""`design` and `from_grouping`: one copy of a regular design."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from .._arguments.factor_arguments import read_grouping
from .._arguments.request_arguments import read_request, read_time_limit
from .._model.factors import Level
from .._model.files import FilePath
from .._model.sizes import exponent
from .._planning import planner
from .._planning.regular.fillings import read_sizes
from .._planning.regular.template_lookup import design_from_groups
from .._tables.store import open_catalogue
from .design_class import Design, as_design
from .planned import DEFAULT_TIME_LIMIT, Origin

FactorsLike = int | str | os.PathLike[str] | Iterable[str] | Mapping[str, Sequence[Level]]


def design(
    factors: FactorsLike,
    *,
    block_size: int | None = None,
    blocks: int | None = None,
    runs: int | None = None,
    require: Any = (),
    prefer: Any = (),
    generators: Any = None,
    resolution: int | None = None,
    clear: bool = True,
    criterion: str = "interactions",
    hard_to_change: str | Iterable[str] = (),
    block_generators: Any = None,
    time_limit: float | None = DEFAULT_TIME_LIMIT,
    catalogue: FilePath | None = None,
) -> Design:
    """The best regular design that estimates all main effects and the required interactions.

    By default, best means most estimable interactions, then least aberration of the fraction, then of
    the blocking. For other sizes, more levels, replicates and centre points, use `experiment`.

    Parameters
    ----------
    factors : int, names, mapping or path
        A count, a list of names, a mapping of name to (low, high), or a factor file.
    block_size, blocks : int, optional
        Runs per block, or the number of blocks; powers of two. With neither, there is one block.
    runs : int, optional
        A power of two. The default is the fewest that meet `require`.
    require : text, pairs of names, or a graph with ``edges``
        Interactions that must be estimable, such as ``"A:B, C:(D+E)"``.
    prefer : text or pairs of names
        More interactions, in order of priority. Each is kept if it can be had, at that size, with
        those before it; see `Design.preferences`.
    generators : text or list, optional
        Fixes the fraction, as in ``"E=ABC, F=-ABD"``, or by its label from `fractions`, as in ``"7-2.1"``.
        Factors change columns only if that gains something.
    resolution : int, optional
        The least that is accepted. At 3, main effects may be aliased with interactions. The default is 4, but
        `generators` of resolution III are then served, with a warning.
    clear : bool
        If False, the other interactions are taken as negligible, so required ones may be aliased with them.
    criterion : "interactions" or "aberration"
        Rank by most estimable interactions, or by least aberration.
    hard_to_change : names
        Factors to hold constant within blocks, which are then the whole plots of a split plot.
    block_generators : text or list, optional
        Fixes the blocks, as in ``"ABC, ACD"``, of a full factorial or of the fraction in `generators`.
    time_limit : float or None
        Seconds of search. Compilation is not counted. Beyond the catalogue, a longer limit buys a longer
        search for a better design; None makes the usual search, and never cuts it short.
    catalogue : path, optional
        A folder made by `build`, to use in place of the shipped tables.

    Raises
    ------
    NoDesignExists
        If it is proven that there is none.
    SearchIncomplete
        If none was found, and none was ruled out.
    ValueError
        If the arguments make no sense.

    Examples
    --------
    >>> found = design(7, block_size=4, require="AB AC BC BD BE CD CF CG EF EG")
    >>> found.runs, found.n_estimable, found.proven
    (32, 11, True)
    """
    request = read_request(
        factors,
        runs=runs,
        block_size=block_size,
        blocks=blocks,
        require=require,
        prefer=prefer,
        generators=generators,
        resolution=resolution,
        clear=clear,
        criterion=criterion,
        hard_to_change=hard_to_change,
        block_generators=block_generators,
        catalogue=catalogue,
    )
    tables, seconds = open_catalogue(catalogue), read_time_limit(time_limit)
    return Design(planner.plan_one_copy(request, tables, seconds), Origin(time_limit=seconds))


def from_grouping(
    grouping: str | Iterable[Iterable[str]],
    *,
    block_size: int,
    runs: int | None = None,
    factors: FactorsLike | None = None,
    split: bool = True,
    catalogue: FilePath | None = None,
) -> Design:
    """Map groups of factors onto a stored template, so that interactions between groups are not confounded.

    Parameters
    ----------
    grouping : lists of names, or text such as ``"B D G | A E | C F"``
        Each factor stands in one group.
    block_size : int
        Runs per block; a power of two.
    runs : int, optional
        The default is the fewest in which no interaction between the groups is aliased.
    factors : optional
        As for `design`; gives the order of the factors and their levels.
    split : bool
        Where the blocks allow more groups than were given, also consider templates that split
        them. The choice loses fewest interactions between the given groups, and then ranks first.
    catalogue : path, optional
        As for `design`.

    Raises
    ------
    NoDesignExists, SearchIncomplete
        If no template fits; the message lists the nearest profiles.

    Examples
    --------
    >>> found = from_grouping([["B", "D", "G"], ["A", "E"], ["C", "F"]], runs=64, block_size=4)
    >>> found.n_estimable, found.aliased
    (16, ())
    """
    named, groups = read_grouping(grouping, factors)
    k, _, _ = read_sizes(len(named.names), runs, block_size, None)
    q = exponent("block_size", block_size)
    return as_design(design_from_groups(named, groups, k, q, split, open_catalogue(catalogue)))
