"""Turn real settings into coded ones, whatever Excel or pandas made of them.

The settings are those of a run sheet, or those at which to predict. With the levels 150 C and 180 C, the cells
"150", "180 °C" and "172.5" are -1, +1 and 0.5.
"""

from __future__ import annotations

import math
import warnings
from collections.abc import Collection, Mapping, Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._model.factors import CATEGORICAL, Factors, Level, Levels, level_codes, midpoint, scale
from .._model.names import Names, UnknownName
from .._model.numerals import NumberText, Numeral
from .._model.run_sheet import factor_columns
from .._model.runs import Floats, Marks
from .._model.sizes import listing
from .cells import as_pandas, cells_of, is_table, trimmed, unescaped
from .typed_columns import Column, amount_in, read_column, spelling
from .vocabulary import unit_size

if TYPE_CHECKING:
    import pandas as pd

_MOST_NAMED = 5
_FARTHEST = 2  # in coded units, for a column in which half of the settings or more are missed
_SAME = 1e-11  # relative difference that rounding in a spreadsheet explains


class Coded(NamedTuple):
    settings: Floats  # NaN for a cell that is no level, and cannot be placed among them
    missed: Marks  # the cells that hold neither a level nor the centre


class _Meanings(NamedTuple):
    """What a cell may mean, in the unit of the levels. NaN for a way that it cannot be read."""

    as_settled: float  # for the whole column
    as_decimal: float = math.nan
    as_thousands: float = math.nan
    as_percent: float = math.nan  # Excel turns 5% into 0.05


def code_column(column: Column, levels: Sequence[Level], centre: Level | None = None) -> Coded:
    """Two levels are -1 and +1, and their centre 0. More levels are numbered from 0.

    A missed setting is coded by its value, if the factor has a centre: without one its levels are labels.
    """
    planned = _PlannedLevels(levels, centre)
    numbers = dict(zip(column.cells, column.numbers.tolist(), strict=True))
    readings = {cell: _meanings(cell, number, column, planned.unit) for cell, number in numbers.items()}
    # Where two readings of a cell are both levels, the one that suits more of the column comes first.
    hits = [sum(len(planned.at(number)) for number in way) for way in zip(*readings.values(), strict=True)]
    ways = sorted(range(len(hits)), key=lambda way: -hits[way])
    codes = {cell: planned.code_of(cell, [meant[way] for way in ways]) for cell, meant in readings.items()}
    settings = {cell: planned.by_value(readings[cell]) if code is None else code for cell, code in codes.items()}
    return Coded(
        np.array([settings[cell] for cell in column.cells], float),
        np.array([codes[cell] is None for cell in column.cells], bool),
    )


class _PlannedLevels:
    """A factor's levels and its centre, by their codes."""

    def __init__(self, levels: Sequence[Level], centre: Level | None) -> None:
        self.has_centre = len(levels) == 2 and centre is not None
        by_code = dict(zip(level_codes(levels), levels, strict=True))
        if len(levels) == 2 and centre is not None:
            by_code[0] = centre
        self.texts = {code: trimmed(x) if isinstance(x, str) else NumberText(x) for code, x in by_code.items()}
        numerals = {code: found for code, text in self.texts.items() if (found := amount_in(text))}
        self.unit = next((found.unit for found in numerals.values() if found.unit), "")
        self.amounts = {code: found.value * _size(found, self.unit) for code, found in numerals.items()}

    def at(self, number: float) -> list[int]:
        return [code for code, amount in self.amounts.items() if abs(number - amount) <= _SAME * abs(amount)]

    def code_of(self, cell: str, numbers: list[float]) -> int | None:
        """By the strictest likeness that fits a single level."""
        as_typed = [code for code, text in self.texts.items() if text in (cell, unescaped(cell))]
        as_spelled = [code for code, text in self.texts.items() if spelling(text) == spelling(cell)]
        return next((codes[0] for codes in (as_typed, as_spelled, *map(self.at, numbers)) if len(codes) == 1), None)

    def by_value(self, readings: _Meanings) -> float:
        """The position between the levels of the reading that lies nearest to them."""
        low, high = self.amounts.get(-1, math.nan), self.amounts.get(1, math.nan)
        numbers = [number for number in readings if not math.isnan(number)]
        if not numbers or not self.has_centre or low == high:
            return math.nan
        nearest = min(numbers, key=lambda number: abs(2 * number - low - high))
        return round((2 * nearest - low - high) / (high - low), 12)


def _size(found: Numeral, unit: str) -> float:
    """Of the numeral's unit, or NaN. A bare number goes with any unit, since Excel turns $5 into 5."""
    return unit_size(found.unit, unit) or math.nan if found.unit and unit else 1.0


def _meanings(cell: str, number: float, column: Column, unit: str) -> _Meanings:
    found = amount_in(cell)
    if found is None:
        return _Meanings(number)  # which a sign such as + has
    # Beside bare levels, only the column's own unit can be theirs.
    size = _size(found, unit or column.unit) if unit or found.unit in ("", column.unit) else math.nan
    percent = {("", "%"): 100, ("%", ""): 0.01}.get((found.unit, unit), math.nan)
    settled = column.numerals.get(unescaped(cell), found)
    return _Meanings(settled.value * size, found.value * size, found.as_whole().value * size, found.value * percent)


def coded_sheet(factors: Factors, sheet: pd.DataFrame) -> pd.DataFrame:
    """The sheet with two-level and quadratic factors coded, and any others as Categoricals of their levels."""
    import pandas as pd

    coded = sheet.copy()
    for factor, heading in enumerate(factor_columns(factors.names)):
        if heading not in coded.columns and f"'{heading}" in coded.columns:
            coded = coded.rename(columns={f"'{heading}": heading})
        if heading not in coded.columns:
            raise ValueError(f"The sheet has no column {heading!r}. Give a sheet of this design.")
        if coded[heading].isna().any():
            raise ValueError(
                f"{heading} has empty cells. If its levels include NA or None, "
                "read the sheet with pandas.read_csv(path, keep_default_na=False, na_values=[''])."
            )
        levels = factors.levels[factor]
        settings, missed = code_column(read_column(heading, cells_of(coded[heading])), levels, factors.centre(factor))
        if factor in factors.quadratic:  # its other levels count at their values, and are no misses
            missed &= ~np.isclose(settings[:, None], factors.settings(factor)).any(axis=1)
        if missed.any():
            _check_missed(heading, levels, coded[heading].tolist(), Coded(settings, missed))
        if len(levels) > 2:
            coded[heading] = pd.Categorical.from_codes(
                settings.astype(int), pd.Index(np.array(levels, object)).infer_objects()
            )
        else:
            coded[heading] = settings if missed.any() or (settings % 1).any() else settings.astype(np.int64)
    return coded


def _check_missed(heading: str, levels: Sequence[Level], values: list[Any], coded: Coded) -> None:
    """Name the missed settings in a warning, or refuse a column that is not this factor's."""
    settings, rows = coded.settings, np.flatnonzero(coded.missed).tolist()
    unknown = np.flatnonzero(np.isnan(settings)).tolist()
    # Every setting may be recorded as it was measured, but those lie round both levels.
    is_astray = 2 * len(rows) >= len(values) > 2 and not -_FARTHEST < settings.min() < 0 < settings.max() < _FARTHEST
    if len(set(values)) > 1 and set(values) <= {-1, 0, 1}:
        cure = "The column seems to be coded already, so use it as it is."
    elif unknown:
        cure = "Correct it."
    elif is_astray:
        cure = "Is the column in other units, or of another design? Correct it."
    else:
        cells = listing(f"{values[row]} in row {row + 1} as {settings[row]:.3g}" for row in rows[:_MOST_NAMED])
        more = f", and {len(rows) - _MOST_NAMED} more" if rows[_MOST_NAMED:] else ""
        warnings.warn(f"{heading} missed its levels, and is coded by value: {cells}{more}.", stacklevel=4)
        return
    which = "neither" if len(levels) == 2 else "none"
    value = values[(unknown or rows)[0]]
    raise ValueError(f"{heading} holds {value!r}, which is {which} of its levels, {listing(levels)}. {cure}")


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
