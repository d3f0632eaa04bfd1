"""Read the real factor settings at which to predict."""

from collections.abc import Collection, Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from .._model.factors import CATEGORICAL, Factors, Levels, midpoint, scale
from .._model.names import Names, UnknownName
from .._model.runs import Floats, Marks
from .._model.sizes import listing
from .coding import code_column
from .columns import Column, read_column
from .frame_cells import as_pandas, cells_of, is_table


class Settings(NamedTuple):
    coded: Floats  # a row per prediction and a column per factor, as `code_column` gives it; 0 if not given
    given: Marks  # one per factor
    index: Any  # of the caller's table
    covariates: dict[str, Floats]  # those that were given


def read_settings(given: Any, factors: Factors, needed: Collection[int], covariates: Collection[str] = ()) -> Settings:
    """A table may have other columns, as a run sheet does. A mapping may not, so that a slip is noticed."""
    import pandas as pd

    names = Names(factors.names)
    table = _as_table(given)
    coded = np.zeros((len(table), len(factors.names)))
    found = np.zeros(len(factors.names), bool)
    measured = {name: _measured(table[name], name) for name in covariates if name in table.columns}
    for heading, cells in table.drop(columns=list(measured)).items():
        try:
            factor = names.index(heading)
        except UnknownName:
            if is_table(given) or isinstance(given, pd.Series):
                continue
            raise
        if heading != factors.names[factor] and factors.names[factor] in table.columns:
            continue
        coded[:, factor] = _coded(cells, factors, factor)
        found[factor] = True
    if missing := [factors.names[factor] for factor in sorted(needed) if not found[factor]]:
        raise ValueError(f"The model needs a setting for {listing(missing)}. Add one, or fit a model with fewer terms.")
    return Settings(coded, found, table.index, measured)


def _measured(cells: Any, name: str) -> Floats:
    numbers = read_column(name, cells_of(cells)).numbers
    if np.isnan(numbers).any():
        raise ValueError(f"The covariate {name} needs a number in every row. Leave it out to predict at its mean.")
    return numbers


def _as_table(given: Any) -> Any:
    import pandas as pd

    if is_table(given):
        return as_pandas(given)
    if isinstance(given, pd.Series):
        given = given.to_dict()
    if isinstance(given, Mapping):
        return pd.DataFrame(dict(given) if any(map(pd.api.types.is_list_like, given.values())) else [dict(given)])
    if isinstance(given, Sequence) and all(isinstance(row, Mapping) for row in given):
        return pd.DataFrame(list(given))
    raise ValueError(f"Give the settings as a dict of factors and levels, or a DataFrame, not {type(given).__name__}.")


def _coded(cells: Any, factors: Factors, factor: int) -> Floats:
    name, levels, centre = factors.names[factor], factors.levels[factor], factors.centre(factor)
    # The model was fitted to the value of a centre that is not midway.
    middle = None if centre is None else midpoint(levels)
    column = read_column(name, cells_of(cells))
    settings = code_column(column, levels, centre if middle is None else middle).settings
    is_declared = bool(factors.centres) and factors.centres[factor] is CATEGORICAL
    if len(levels) > 2 and not is_declared and all(map(scale, pairwise(levels))):
        settings = np.where(np.isnan(settings), _between_levels(column, levels), settings)
    if not np.isnan(settings).any():
        return settings
    cell = cells.tolist()[int(np.isnan(settings).argmax())]
    choices = "one of its levels" if middle is None else "a number like its levels"
    raise ValueError(f"{name} cannot be set to {cell!r}. Give {choices}, {listing(levels)}.")


def _between_levels(column: Column, levels: Levels) -> Floats:
    """As a level's number with a fraction. Past the first or last level, the gap next to it sets the scale."""
    shares = [(code_column(column, pair, midpoint(pair)).settings + 1) / 2 for pair in pairwise(levels)]
    settings = np.where(shares[0] < 0, shares[0], np.where(shares[-1] > 1, len(shares) - 1 + shares[-1], np.nan))
    for place, share in enumerate(shares):
        settings = np.where((share >= 0) & (share <= 1), place + share, settings)
    return settings
