"""Read factors and their levels from a file, an open file or a DataFrame."""

import warnings
from collections.abc import Mapping
from typing import Any

from .._model.factors import CATEGORICAL, CODED, Centre, Levels, check_printable, quantity, stated_centres
from .._model.numerals import is_missing
from .._model.sizes import MAX_FACTORS
from .cells import as_pandas, is_table
from .factor_tables.best_reading import best_reading
from .factor_tables.entries import Entry, TableReading, other_names_of, separate_letters
from .factor_tables.level_values import LevelReader
from .factor_tables.table_headings import heading, says
from .grids import Grid, is_source, read_grids
from .uncalculated import UNCALCULATED, refuse_uncalculated

MAX_BYTES = 1_000_000
_TOP_ROWS = 10
_LONGEST_UNIT = 30


class FactorTable(dict[str, Levels]):
    """A dict of each name to its levels that also remembers its file's centres, types, units and letters."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._centres: dict[str, tuple[Levels, Centre]] = {}  # each with the levels that it was given for
        self._units: dict[str, str] = {}
        self._other_names: dict[str, str] = {}

    def copy(self) -> "FactorTable":
        return self | {}

    def __or__(self, other: Any) -> Any:
        return _merged(self, other) if isinstance(other, dict) else NotImplemented

    def __ror__(self, other: Any) -> Any:
        return _merged(other, self) if isinstance(other, dict) else NotImplemented


def _merged(first: dict[str, Levels], second: dict[str, Levels]) -> FactorTable:
    merged = FactorTable({**first, **second})
    tables = [table for table in (first, second) if isinstance(table, FactorTable)]
    for table in tables:
        merged._centres |= table._centres
        merged._units |= table._units
    if len(tables) == 1:  # two tables would both start at A
        merged._other_names |= tables[0]._other_names
    return merged


def centres_of(factors: Mapping[str, Any]) -> tuple[Centre, ...]:
    """What `Factors.centres` holds. A centre lapses once its factor's levels have been changed."""
    if not isinstance(factors, FactorTable):
        return ()
    centres = []
    for name, levels in factors.items():
        old_levels, centre = factors._centres.get(name, (None, None))
        centres.append(centre if centre is None or centre is CATEGORICAL or tuple(levels) == old_levels else None)
    return stated_centres(centres)


def units_of(factors: Mapping[str, Any]) -> tuple[str, ...]:
    """What `Factors.units` holds. A unit goes only with levels that are bare numbers."""
    given = factors._units if isinstance(factors, FactorTable) else {}
    units = tuple(
        given[name] if name in given and None not in map(quantity, levels) else "" for name, levels in factors.items()
    )
    return units if any(units) else ()


def letters_of(factors: Any) -> tuple[tuple[str, str], ...]:
    """Each letter or symbol that stood beside a name, with that name."""
    given = factors._other_names if isinstance(factors, FactorTable) else {}
    return tuple((other, name) for other, name in given.items() if name in factors)


def read_factors(path: Any, *, encoding: str | None = None, worksheet: str | None = None) -> dict[str, Levels]:
    """Read a table of factors, for the `factors` argument of `design` and `experiment`.

    Levels stay as typed. They become numbers only where that changes nothing but a decimal
    comma or a thousands separator.

    Parameters
    ----------
    path : str, path, open file or DataFrame
        A CSV, TSV, text or xlsx file of up to 1 MB, with a row or a column per factor. An open
        file may be text or binary; it is read from where it stands and left open. A table of polars
        or pyarrow serves as a DataFrame.
    encoding : str, optional
        The encoding of a text file that is not UTF-8 or UTF-16, such as "cp1250".
    worksheet : str, optional
        The name of the worksheet to read, where a workbook has several that list factors.

    Returns
    -------
    dict
        Each factor's name, with its levels: (low, high), or up to 12. The dict also carries the
        table's centres, types, units and letters into `experiment`; `dict(...)` of it leaves those behind.

    Raises
    ------
    ValueError
        If the table is faulty or could be read in two ways. The message names the line.

    Examples
    --------
    >>> import io
    >>> read_factors(io.StringIO("factor;low;high\\nHeat;150;180\\nDose;0,5;1,5\\nCatalyst;None;Pt"))
    {'Heat': (150, 180), 'Dose': (0.5, 1.5), 'Catalyst': ('None', 'Pt')}
    """
    if not is_source(path):
        raise ValueError(f"Give the factors as a path, an open file or a DataFrame, not a {type(path).__name__}.")
    grids = read_grids(path, MAX_BYTES, encoding, worksheet=worksheet)
    reading, factors = _only_table([_without_counting_labels(grids[0], as_pandas(path))] if is_table(path) else grids)
    for note in reading.grid.warnings + reading.notes:
        warnings.warn(note, stacklevel=2)
    # Libraries that write YAML or TOML take only a plain dict.
    return factors if factors._centres or factors._units or factors._other_names else dict(factors)


def _without_counting_labels(grid: Grid, frame: Any) -> Grid:
    if not frame.size:
        raise ValueError("The DataFrame is empty. Give it the columns factor, low and high.")
    # Labels that only count the columns are no header, unless they stand over names in the index.
    if list(frame.columns) == list(range(frame.shape[1])) and frame.index.dtype.kind in "iu" and grid.lines[1:]:
        return grid._replace(lines=grid.lines[1:], n_header_rows=0)
    return grid


def _only_table(grids: list[Grid]) -> tuple[TableReading, FactorTable]:
    """The table of the one worksheet that holds factors."""
    tables, errors = [], []
    faults = []  # of worksheets that may be meant as factor tables
    for grid in _likely_worksheets(grids):
        try:
            grid.check()
            tables.append(_table_of(grid))
        except ValueError as error:
            errors.append(error)
            top = [{heading(cell).role for cell in line.cells} for line in grid.lines[:_TOP_ROWS]]
            if grid.fault or any({"low", "high"} <= roles for roles in top):
                faults.append(error)
    # A worksheet of notes can pass for a list of names, but not for a table of levels.
    with_levels = [(reading, table) for reading, table in tables if set(table.values()) != {CODED}]
    if errors and not with_levels:
        raise (faults or errors)[0]
    (reading, table), *others = with_levels or tables
    for other_reading, other in others:
        if other != table:
            raise ValueError(
                f"Both {reading.grid.where} and {other_reading.grid.where} list factors. "
                "Keep one of the sheets, name it Factors, or choose it with --worksheet (worksheet=)."
            )
    reading.notes += [f"{reading.grid.where} was used, since another has a fault. {fault}" for fault in faults]
    return reading, table


def _table_of(grid: Grid) -> tuple[TableReading, FactorTable]:
    """A formula without a value is refused if it spoils the table, or ends up in it."""
    rows = [line.cells for line in grid.lines]
    try:
        factors = _factors(reading := best_reading(grid))
    except ValueError:
        refuse_uncalculated(rows, grid.where)
        raise
    if UNCALCULATED in repr((factors, vars(factors))):
        refuse_uncalculated(rows, grid.where)
    return reading, factors


def _likely_worksheets(grids: list[Grid]) -> list[Grid]:
    """The one named Factors, or else all but one named Responses."""
    named = [grid for grid in grids if heading(grid.worksheet).role == "factor"]
    return named if len(named) == 1 else [grid for grid in grids if not says("response", grid.worksheet)] or grids


def _factors(reading: TableReading) -> FactorTable:
    separate_letters(reading.entries)
    reader, factors = LevelReader(reading), FactorTable()
    for entry in reading.entries:
        name = _checked_name(entry, factors, reading)
        factors[name], centre = reader.read(entry) if entry.levels else (CODED, None)
        if centre is not None:
            factors._centres[name] = (factors[name], centre)
        unit = entry.unit[1:-1] if entry.unit[:1] + entry.unit[-1:] in ("()", "[]") else str(entry.unit)
        if entry.levels and not is_missing(unit) and len(unit) <= _LONGEST_UNIT:
            factors._units[name] = unit
    factors._other_names = other_names_of(reading.entries)
    return factors


def _checked_name(entry: Entry, earlier: FactorTable, reading: TableReading) -> str:
    name = str(entry.name.text)
    try:
        check_printable("the name", name)
    except ValueError as error:
        raise reading.error(entry.name, str(error)) from None
    if name in earlier:
        raise reading.error(entry.name, f"{name} is listed twice. Give each factor a name of its own.")
    if len(earlier) == MAX_FACTORS:
        raise reading.error(entry.name, f"a design has at most {MAX_FACTORS} factors. Leave some out.")
    return name
