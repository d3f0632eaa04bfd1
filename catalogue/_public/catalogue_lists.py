"""What the catalogue holds, as DataFrames: templates, fractions and arrays, and the groupings of any fraction."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import TYPE_CHECKING, Any

from .._model.catalogue_rows import ArrayRow, FractionRow, Row
from .._model.factors import word_name
from .._model.files import FilePath
from .._model.names import namings
from .._model.sizes import (
    MAX_FACTORS,
    MAX_SEARCH_DIMENSION,
    MAX_SEARCH_RUNS,
    check_block_fits,
    check_factor_count,
    exponent,
    listing,
    whole_number,
)
from .._notation.generators import read_own_fraction
from .._planning.regular.fraction_lists import Listed, list_fractions
from .._planning.regular.template_lookup import rows_of, stored_rows
from .._reading.saved_files import read_rows
from .._report.catalogue_reports import format_rows
from .._tables.store import open_catalogue
from .._writing.frames import template_frame
from .._writing.replacing import write_file
from ..search.regular.algebra import basis_first
from ..search.regular.assignment import groupings
from ..search.regular.blockings import count_candidates
from ..search.runtime.bits import members
from ..search.runtime.jit import available_cores
from ..search.tables.strength3.array_rules import hosts

if TYPE_CHECKING:
    import pandas as pd

_LONGEST_SCAN = 600  # seconds on one core
DEFAULT_LIMIT = 10


def templates(
    runs: int | None = None,
    n_factors: int | None = None,
    block_size: int | None = None,
    profile: Iterable[int] | None = None,
    *,
    catalogue: FilePath | None = None,
) -> pd.DataFrame:
    """The stored templates that match, best first within each size. Factors are numbered from 1.

    Parameters
    ----------
    runs, block_size : int, optional
        Powers of two. The default is every size.
    n_factors : int, optional
        The default is every number of factors.
    profile : group sizes, optional
        Such as ``(3, 2, 2)``, in any order.
    catalogue : path, optional
        A folder made by `build`. The default is the shipped catalogue.

    Returns
    -------
    DataFrame
        Columns `runs`, `n_factors`, `block_size`, `profile`, `n_estimable`, `fraction`,
        `defining_words`, `grouping`, `aliased`, `word_counts` (of lengths 4 to n), `x_columns`,
        and `complete` (whether every fraction of that size was scanned). It is empty only if no
        such design exists.

    Raises
    ------
    SearchIncomplete
        If nothing matches and the catalogue does not cover the question completely.

    Examples
    --------
    >>> templates(64, 7, 4).profile.tolist()[:4]
    [(3, 2, 2), (3, 3, 1), (4, 2, 1), (4, 3)]
    """
    return template_frame(template_rows(runs, n_factors, block_size, profile, catalogue))


def template_rows(runs: Any, n_factors: Any, block_size: Any, profile: Any, catalogue: FilePath | None) -> list[Row]:
    k, q = (None if x is None else exponent(name, x) for name, x in (("runs", runs), ("block_size", block_size)))
    if k and q:
        check_block_fits(k, q)
    n, sizes = None if n_factors is None else whole_number("n_factors", n_factors, 2), None
    if profile is not None:
        if isinstance(profile, str) or not isinstance(profile, Iterable):
            raise ValueError(f"Give the profile as group sizes, such as (3, 2, 2), not {profile!r}.")
        sizes = tuple(sorted(filter(None, (whole_number("A group size", size, 0) for size in profile)), reverse=True))
        if n not in (None, sum(sizes)):
            raise ValueError(f"The profile {sizes} has {sum(sizes)} factors, not {n}. Leave out n_factors.")
        check_factor_count(n := sum(sizes))
    return stored_rows(open_catalogue(catalogue), k and 1 << k, n, q and 1 << q, sizes)


def scan(defining_words: Any, *, block_size: int, n_factors: int | None = None) -> pd.DataFrame:
    """Every inequivalent grouping of a fraction, best first, with the columns of `templates`.

    Two groupings are equivalent if they have the same profile and isomorphic estimability graphs.

    Parameters
    ----------
    defining_words : text or list
        As in ``"ABCF, ABDEG"``, ``"F=ABC, G=ABDE"`` or ``[[1, 2, 3, 6], [1, 2, 4, 5, 7]]``.
    block_size : int
        Runs per block; a power of two.
    n_factors : int, optional
        Needed if the last factor is in no word.

    Raises
    ------
    ValueError
        Past 4,096 runs, or if the scan would take more than about ten minutes of one core.

    Examples
    --------
    >>> scan("ABCDEFG", block_size=4).profile.tolist()
    [(3, 3, 1), (5, 1, 1)]
    """
    if n_factors is not None:
        check_factor_count(n_factors := whole_number("n_factors", n_factors))
    points, order = basis_first(read_own_fraction(defining_words, n_factors).points)
    k, q = max(points).bit_length(), exponent("block_size", block_size)
    check_block_fits(k, q)
    if k > MAX_SEARCH_DIMENSION:
        raise ValueError(f"A scan reaches {MAX_SEARCH_RUNS:,} runs, not {1 << k:,}. Use `design` for a full factorial.")
    cure = "For the best blocking alone, use `design` with `generators`."
    if (seconds := groupings.estimated_seconds(points, k, q)) > _LONGEST_SCAN:
        quick = [1 << size for size in range(1, k + 1) if groupings.estimated_seconds(points, k, size) <= _LONGEST_SCAN]
        raise ValueError(
            f"{1 << k:,} runs have {count_candidates(k, q):,} blockings of size {1 << q}, which would take about "
            f"{seconds / 3600:.1f} hours of one core. Blocks of {listing(quick, 'or')} can be scanned. {cure}"
        )
    try:
        layouts = groupings.inequivalent_groupings(points, k, q, available_cores())
    except groupings.TooManyGroupings:
        raise ValueError(
            f"The fraction has more than {groupings.MAX_GROUPINGS:,} inequivalent groupings. {cure}"
        ) from None
    n = len(points)
    if order != list(range(n)):
        positions = [order.index(factor) for factor in range(n)]
        layouts = [layout.permuted(positions) for layout in layouts]
    return template_frame(rows_of(layouts, f"{n}-{n - k}"))


def export_templates(
    table: pd.DataFrame,
    path: FilePath | None = None,
    *,
    format: str = "csv",
    document: bool = False,
    force: bool = False,
) -> str:
    """Rows of templates as text.

    Parameters
    ----------
    table : DataFrame
        Rows from `templates` or `scan`, with all their columns.
    path : path, optional
        A file to write the text to as well.
    format : "csv", "text", "latex" or "markdown"
        Only CSV has every column, and can be read back.
    document : bool
        Give a whole LaTeX document, not a fragment.
    force : bool
        Replace a file that exists.

    Examples
    --------
    >>> export_templates(templates(8, 3, 4), format="markdown").count("\\n")
    4
    """
    if missing := [name for name in Row._fields if name not in getattr(table, "columns", ())]:
        raise ValueError(f"The table lacks {listing(missing)}. Give rows from `templates` or `scan`, with all columns.")
    rows = list(map(Row._make, zip(*(table[name].tolist() for name in Row._fields), strict=True)))
    text = format_rows(rows, format, document)
    if path is not None:
        write_file(path, text, force)
    return text


def read_templates(path: FilePath) -> pd.DataFrame:
    """Read a CSV export back into the table that was exported.

    Parameters
    ----------
    path : path
        A file from `export_templates`, or from the command `tables`.

    Examples
    --------
    >>> _ = export_templates(templates(16), "sixteen.csv")
    >>> read_templates("sixteen.csv").equals(templates(16))
    True
    """
    return template_frame(read_rows(path))


def fractions(
    runs: int | None = None,
    n_factors: int | None = None,
    resolution: int | None = None,
    limit: int | None = DEFAULT_LIMIT,
    *,
    catalogue: FilePath | None = None,
) -> pd.DataFrame:
    """The stored regular fractions that match, in order of aberration within each size.

    Parameters
    ----------
    runs : int, optional
        A power of two. The default is every run size.
    n_factors : int, optional
        The default is every number of factors.
    resolution : int, optional
        The least resolution, 3 or more. The default is whatever the catalogue lists.
    limit : int or None
        The most rows for each size, or None for all of them.
    catalogue : path, optional
        A folder made by `build`. The default is the shipped catalogue.

    Returns
    -------
    DataFrame
        Columns `runs`, `n_factors`, `label`, `resolution`, `generators`, `word_length_pattern`
        (words of lengths 3 to n), `n_clear` (clear two-factor interactions), `n_listed` (how many of
        that size match, whatever the limit) and `complete`. `design` takes a label or generators as
        its `generators`. `complete` says that the catalogue has every fraction of that size with the
        resolution asked for; if none was, with resolution IV, or III in a row of resolution III.
        The table is empty only if no such fraction exists.

    Raises
    ------
    SearchIncomplete
        If nothing matches and the catalogue does not cover the question completely.

    Examples
    --------
    >>> fractions(32, 7, resolution=4)[["label", "word_length_pattern", "n_clear", "complete"]]
       label word_length_pattern  n_clear  complete
    0  7-2.1     (0, 1, 2, 0, 0)       15      True
    1  7-2.2     (0, 2, 0, 1, 0)        9      True
    2  7-2.3     (0, 3, 0, 0, 0)        6      True
    """
    import pandas as pd

    rows = fraction_rows(runs, n_factors, resolution, limit, catalogue)
    return pd.DataFrame(rows, columns=list(FractionRow._fields))


def fraction_rows(
    runs: Any, n_factors: Any, resolution: Any, limit: Any, catalogue: FilePath | None
) -> list[FractionRow]:
    k = None if runs is None else exponent("runs", runs)
    n = None if n_factors is None else whole_number("n_factors", n_factors)
    if n is not None:
        check_factor_count(n)
    least = None if resolution is None else whole_number("resolution", resolution, 3)
    most = None if limit is None else whole_number("limit", limit)
    return [_row(fraction) for fraction in list_fractions(open_catalogue(catalogue), k, n, least, most)]


def _row(fraction: Listed) -> FractionRow:
    n, k = len(fraction.points), max(fraction.points).bit_length()
    return FractionRow(
        runs=1 << k,
        n_factors=n,
        label=fraction.label,
        resolution=fraction.resolution,
        generators=tuple(_generator(n, factor, fraction.points[factor]) for factor in range(k, n)),
        word_length_pattern=tuple(fraction.word_counts[3:]),
        n_clear=fraction.n_clear,
        n_listed=fraction.n_listed,
        complete=fraction.complete,
    )


@lru_cache(1 << 15)
def _generator(n: int, factor: int, point: int) -> str:
    """In the default names of n factors. Rows share these texts, since one size can have a million fractions."""
    names = _default_names(n)
    return f"{names[factor]} = {word_name([names[basic] for basic in members(point)], names[:1])}"


@lru_cache(None)
def _default_names(n: int) -> tuple[str, ...]:
    return namings(n)[0]


def arrays(
    runs: int | None = None, levels: Iterable[int] | str | None = None, *, catalogue: FilePath | None = None
) -> pd.DataFrame:
    """The stored arrays of strength 3 that match, fewest runs first. `experiment` uses them by itself.

    In such an array, every main effect is fully efficient and clear of all two-factor interactions.

    Parameters
    ----------
    runs : int, optional
        The default is every run size.
    levels : numbers or text, optional
        The number of levels of each factor, as in ``[6, 2, 2, 2]`` or ``"6 2^3"``. An array matches
        if some of its columns give these factors, whole or split.
    catalogue : path, optional
        A folder made by `build`. The default is the shipped catalogue.

    Returns
    -------
    DataFrame
        Columns `runs`, `n_factors`, `levels` and `words_4`, the generalised number of words of
        length 4: the fewer, the less interactions are aliased with each other. The lists are not
        complete, so an empty table proves nothing.

    Examples
    --------
    >>> arrays(48, [6, 2, 2, 2, 2, 2])
       runs  n_factors                    levels  words_4
    0    48          8  (6, 2, 2, 2, 2, 2, 2, 2)     14.0
    """
    import pandas as pd

    return pd.DataFrame(array_rows(runs, levels, catalogue), columns=list(ArrayRow._fields)).drop(columns="table")


def array_rows(runs: Any, levels: Any, catalogue: FilePath | None) -> list[ArrayRow]:
    size = None if runs is None else whole_number("runs", runs)
    wanted = [] if levels is None else _level_counts(levels)
    opened, rows = open_catalogue(catalogue), []
    for stored_size in opened.array_sizes:
        if size in (None, stored_size):
            stored = opened.arrays(stored_size)
            for line, words in enumerate(stored.words_4.tolist()):
                if hosts(held := stored.levels_at(line), wanted) is not None:
                    table = tuple(map(tuple, (stored.array(line) + 1).tolist()))
                    rows.append(ArrayRow(stored_size, len(held), held, words, table))
    return rows


def _level_counts(levels: Any) -> list[int]:
    refusal = ValueError(f'Give the number of levels of each factor, as in [6, 2, 2, 2] or "6 2^3", not {levels!r}.')
    if isinstance(levels, str):
        powers = [re.fullmatch(r"([0-9]+)(?:\^([0-9]+))?", part) for part in levels.replace(",", " ").split()]
        if not powers or None in powers:
            raise refusal
        # No array has more than the most factors, so one beyond them stands for any number.
        levels = [int(power[1]) for power in powers if power for _ in range(min(int(power[2] or 1), MAX_FACTORS + 1))]
    elif isinstance(levels, Mapping) or not isinstance(levels, Iterable):
        raise refusal
    return [whole_number("A number of levels", count, 2) for count in levels]
