"""Read back what we wrote: a saved plan, from JSON or from a workbook, and a CSV export of templates."""

from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar

from .._model.catalogue_rows import Row, parse_numbers, parse_sets
from .._model.files import FilePath
from .._model.numerals import numeral
from .._model.plan import Plan
from .._saved.saved_plans import MAX_BYTES, Settings, read_record
from .grids import Grid, GridLine, read_grids
from .workbooks import is_workbook, saved_record

_Read = TypeVar("_Read")

_MAX_BYTES = 500_000_000
_LAST_HEADER_ROW = 20


def load(path: FilePath, read: Callable[[bytes], _Read]) -> _Read:
    """`read` is `read_record` or `design_from`. The file is JSON, or a workbook of ours."""
    with open(path, "rb") as file:
        content = file.read(MAX_BYTES)
    if is_workbook(content) and not (content := saved_record(content, str(path)).encode()):
        raise ValueError(
            f"{path} holds no saved design. Give a workbook that blockfactorial wrote, or the .json file of a sheet."
        )
    try:
        return read(content)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def load_record(path: FilePath) -> tuple[Plan, Settings]:
    return load(path, read_record)


def read_rows(path: FilePath) -> list[Row]:
    """The templates in a file. Columns may have been reordered or added, and rows sorted or deleted."""
    grid = read_grids(path, _MAX_BYTES)[0]
    grid.check()
    columns, body = _columns_and_body(grid)
    parsers = _parsers()
    rows = []
    for line in body:
        values = []
        for name, column in columns.items():
            cell = line.cell(column)
            try:
                values.append(parsers[name](cell))
            except ValueError:
                problem = f"{cell[:40]!r} is not a value of {name}. Export the table again."
                raise grid.error(line.number, problem) from None
        rows.append(Row._make(values))
    return rows


def _columns_and_body(grid: Grid) -> tuple[dict[str, int], list[GridLine]]:
    """The column of each field of a row, and the lines under the header."""
    for position, line in enumerate(grid.lines[:_LAST_HEADER_ROW]):
        header = [cell.lower().replace(" ", "_") for cell in line.cells]
        if set(header) >= set(Row._fields):
            return {name: header.index(name) for name in Row._fields}, grid.lines[position + 1 :]
    raise grid.error(grid.lines[0].number, f"an export of templates has the columns {', '.join(Row._fields)}.")


def _parsers() -> dict[str, Callable[[str], Any]]:
    """For each field, a function that reads its cell or raises ValueError."""
    pair = cache(_pair)  # a large export repeats the same few pairs millions of times
    return {
        **dict.fromkeys(("runs", "n_factors", "block_size", "n_estimable"), _whole_number),
        **dict.fromkeys(("profile", "word_counts", "x_columns"), parse_numbers),
        **dict.fromkeys(("defining_words", "grouping"), parse_sets),
        "fraction": str,
        "aliased": lambda text: tuple(map(pair, text.split())),
        "complete": lambda text: bool(("false", "true").index(text.lower())),
    }


def _whole_number(text: str) -> int:
    """pandas writes 32.0 for 32 once a column has had a gap."""
    found = numeral(text)
    if found is None or found.unit or found.doubtful_mark or not found.value.is_integer():
        raise ValueError(text)
    return int(found.value)


def _pair(text: str) -> tuple[int, int]:
    """Refuses 01:02:00, which a spreadsheet makes of a lone 1:2."""
    first, second = text.split(":")
    return int(first), int(second)
