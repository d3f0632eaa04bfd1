"""The public list of fractions."""

from __future__ import annotations

from functools import lru_cache
from typing import TYPE_CHECKING, Any

from .._model.catalogue_rows import FractionRow
from .._model.factors import word_name
from .._model.files import FilePath
from .._model.names import namings
from .._model.sizes import check_factor_count, exponent, whole_number
from .._planning.regular.fraction_lists import Listed, list_fractions
from .._tables.store import open_catalogue
from ..search.runtime.bits import members

if TYPE_CHECKING:
    import pandas as pd

DEFAULT_LIMIT = 10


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
