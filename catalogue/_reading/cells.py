"""The text of a cell: safe to print, equal to what a person sees, and typed where its source knows the type.

Cells come from text, from a workbook, or from a table of pandas, polars or pyarrow. A typed cell is still a `str`,
so that a reader that has no use for the type need not know of it.
"""

import re
import unicodedata
from collections.abc import Iterable
from decimal import Decimal
from numbers import Real
from typing import Any

from .._model.numerals import NumberText

_INVISIBLE = "\u200b\u200e\u200f\u2060\u00ad\u202a-\u202e\u2066-\u2069\ufeff"
# A terminal's colour and title codes go whole: without the escape character alone, "[31m" would stay in a name.
_TERMINAL_CODE = r"(?:\x1b\[|\x9b)[0-?]*[ -/]*[@-~]|\x1b\][^\x07\x1b\n]*(?:\x07|\x1b\\)"
_UNPRINTABLE = re.compile(rf"{_TERMINAL_CODE}|[\x00-\x08\x0e-\x1b\x7f-\x84\x86-\x9f\ud800-\udfff{_INVISIBLE}]")

_ESCAPED_CONTROL = re.compile(r"(?i)(?:_x005F)?_x00([01][0-9A-F])_")  # as xlsx stores it, and pandas passes it on
# Lines that have a separator of their own, or a remark in brackets, are one text that was wrapped.
_RUNS_ON = re.compile(r"[;|±(]|,\s|\s(/|[-–—]|to|or|and|vs\.?)\s|[-–—/]\n")


class DateText(str):
    """A cell that the spreadsheet holds as a date, so that what was typed is lost."""


class DurationText(DateText):
    """A cell such as 1:30:00 that the spreadsheet holds as a length of time."""


class RankedText(NumberText):
    """A cell of an ordered Categorical."""

    rank: int


class ListText(str):
    """A cell of several lines, or a list in a DataFrame. Its parts may be a factor's levels."""

    parts: tuple[str, ...]


def list_text(text: str, parts: Iterable[str]) -> ListText:
    cell = ListText(text)
    cell.parts = tuple(filter(None, parts))
    return cell


def printable(text: str) -> str:
    """The text on one line, without control characters or invisible marks."""
    if text.isascii() and text.isprintable():
        return text
    return re.sub(r"\s+", " ", unicodedata.normalize("NFC", _UNPRINTABLE.sub("", text)))


def without_terminal_codes(text: str) -> str:
    """For a whole file before it is split, since the codes may hold semicolons."""
    return re.sub(_TERMINAL_CODE, "", text) if "\x1b" in text else text


def trimmed(cell: str) -> str:
    if "_x00" in cell:
        cell = _ESCAPED_CONTROL.sub(lambda escape: chr(int(escape[1], 16)), cell)
    lines, cell = cell.strip().split("\n"), printable(cell).strip()
    if len(lines) > 1 and not _RUNS_ON.search("\n".join(lines := [printable(line).strip() for line in lines])):
        return list_text(cell, lines)
    # ="007" is how exporters stop Excel from reading text as a number.
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell


def unescaped(cell: str) -> str:
    """Without the apostrophe that stops a spreadsheet from reading text as a formula."""
    return cell[1:] if cell[:2] in ("'=", "'+", "'-", "'@") else cell


class Trimmer(dict[str, str]):
    """Trims each distinct cell once. A large sheet repeats a few levels millions of times."""

    def __missing__(self, cell: str) -> str:
        self[cell] = result = trimmed(cell)
        return result

    def row(self, cells: list[str]) -> list[str]:
        return list(map(self.__getitem__, cells))


def is_table(value: Any) -> bool:
    """Whether the value is such a table, found out without importing any of those packages."""
    return all(hasattr(type(value), name) for name in ("columns", "iloc")) or all(
        hasattr(type(value), name) for name in ("to_pandas", "schema")
    )


def as_pandas(table: Any) -> Any:
    return table if hasattr(type(table), "iloc") else table.to_pandas()


def rows_of(frame: Any) -> list[list[str]]:
    """A row for each level of the column labels, then the rows. An index comes first, unless it only counts rows."""
    depth = frame.columns.nlevels
    headings = [label if depth > 1 else (label,) for label in frame.columns]
    columns = [cells_of(values) for _, values in frame.items()]
    for level in reversed(range(frame.index.nlevels)):
        labels = frame.index.get_level_values(level)
        only_counts = labels.name is None and labels.dtype.kind in "iu" and -1 not in labels
        if not only_counts and labels.name not in list(frame.columns):
            headings.insert(0, ("",) * (depth - 1) + ("" if labels.name is None else labels.name,))
            columns.insert(0, cells_of(labels))
    header = [[trimmed(str(label)) for label in row] for row in zip(*headings, strict=True)]
    return [*header, *map(list, zip(*columns, strict=True))]


def cells_of(values: Any) -> list[str]:
    """The cells of a Series or an Index."""
    trimmer = Trimmer()

    def cell(value: Any) -> str:
        if isinstance(value, float | Decimal):
            return NumberText(float(value))
        if isinstance(value, list | tuple) or getattr(value, "ndim", 0) == 1:  # all the levels in one cell
            parts = list(map(cell, value))
            return list_text(f"[{', '.join(parts)}]", parts)
        return trimmer[str(value)]

    if getattr(values.dtype, "ordered", False):
        categories = [RankedText(cell(category)) for category in _as_list(values.dtype.categories)]
        for rank, category in enumerate(categories):
            category.rank = rank
        return [categories[code] if code >= 0 else "" for code in values.array.codes.tolist()]
    gaps = values.isna().tolist()
    return ["" if gap else cell(value) for value, gap in zip(_as_list(values), gaps, strict=True)]


def _as_list(values: Any) -> list[Any]:
    """With single precision as it prints, since 0.1 widened directly would become 0.10000000149."""
    dtype = getattr(getattr(values.dtype, "categories", None), "dtype", values.dtype)
    dtype = getattr(dtype, "numpy_dtype", getattr(dtype, "subtype", dtype))  # of a nullable, Arrow or sparse column
    if dtype.kind != "f" or dtype.itemsize >= 8:
        return list(values.tolist())
    return [float(str(dtype.type(value))) if isinstance(value, Real) else value for value in values.tolist()]
