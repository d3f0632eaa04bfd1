"""Rows as CSV or TSV, in which users' text cannot become a formula."""

import csv
from collections.abc import Iterable
from types import SimpleNamespace
from typing import Any

from .._model.factors import quantity

# Some spreadsheets split at any of these, and would find a formula after one. The csv module quotes
# a cell that holds a character of the line's end, so they all go in that, and are cut off again.
_SEPARATORS = ",;\t\r\n"


def delimited_rows(rows: Iterable[Iterable[Any]], delimiter: str = ",") -> str:
    """None is an empty cell."""
    lines: list[str] = []
    # A delimiter may not be part of the line's end.
    ending = _SEPARATORS.replace(delimiter, "")
    writer = csv.writer(SimpleNamespace(write=lines.append), delimiter=delimiter, lineterminator=ending)
    writer.writerows(map(_defused, row) for row in rows)
    return "".join(line.removesuffix(ending) + "\n" for line in lines)


def _defused(value: Any) -> Any:
    starts_formula = isinstance(value, str) and value.lstrip().startswith(tuple("=+-@"))
    return "'" + value if starts_formula and value not in ("+", "-") and quantity(value) is None else value
