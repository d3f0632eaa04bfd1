"""Command-line values that may be text or the name of a file."""

import os
import re
from typing import Any

from .._model.factors import quoted
from .decoding import decode, read_bytes
from .factor_file import MAX_BYTES, read_factors
from .grids import read_grids
from .names import FILE_ENDING, Names, UnknownName

_LAST_HEADER_ROW = 5
_HEADER = re.compile(
    r"(required |preferred )?(interactions?|require|prefer|terms?|pairs?)|factor ?[12ab]?|from|to|first|second"
)


def _is_file(value: str) -> bool:
    return (os.path.exists(value) and not os.path.isdir(value)) or bool(FILE_ENDING.fullmatch(value))


def factors_argument(value: str, encoding: str | None) -> Any:
    if not value.isdigit() and (_is_file(value) or os.path.isdir(value)):
        return read_factors(value, encoding=encoding)
    return value


def interactions_argument(values: list[str] | None, names: Names | None, encoding: str | None) -> str:
    """The values as one text. `names` lets a file give a pair as two cells of a row."""
    return "\n".join(_file_text(value, names, encoding) if _is_file(value) else value for value in values or ())


def _file_text(path: str, names: Names | None, encoding: str | None) -> str:
    content = read_bytes(path, MAX_BYTES)
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf")) or path.lower().endswith((".csv", ".tsv")):
        rows = [line.cells for line in read_grids(path, MAX_BYTES, encoding)[0].lines]
    else:
        rows = [[line.strip()] for line in decode(content, path, encoding).split("\n") if line.strip()]
    for position, row in enumerate(rows[:_LAST_HEADER_ROW]):
        if columns := [i for i, cell in enumerate(row) if _is_heading(cell, names)]:
            if any(_mentions_factor(cell, names) for above in rows[:position] for cell in above):
                break
            notes = {i for i, cell in enumerate(row) if cell and i not in columns}
            rows = [[cell for i, cell in enumerate(below) if i not in notes] for below in rows[position + 1 :]]
            break
    rows = [cells for row in rows if (cells := list(filter(None, row))) and not cells[0].startswith("#")]
    if not rows:
        raise ValueError(f"{path} lists no interactions. Write one on each line, as in A:B.")
    return "\n".join(_row_text(row, names) for row in rows)


def _is_heading(cell: str, names: Names | None) -> bool:
    return bool(_HEADER.fullmatch(cell.lower().replace("_", " "))) and not _is_name(cell, names)


def _mentions_factor(cell: str, names: Names | None) -> bool:
    """Whether text above a heading might be an interaction rather than a title."""
    return any(_is_name(part.strip(), names) for part in re.split(r"[:*×+()]", cell)) or (cell.isupper() and not names)


def _row_text(row: list[str], names: Names | None) -> str:
    cells = row if len(row) > 1 else [cell.strip() for cell in re.split("[,;\t]", row[0])]
    if len(cells) == 2 and any(_is_name(cell, names) for cell in cells):
        return ":".join(quoted(cell) if _is_name(cell, names) else cell for cell in cells)
    return ", ".join(row)


def _is_name(cell: str, names: Names | None) -> bool:
    if names is None:  # default names
        return bool(re.fullmatch("[A-Za-z]|F[0-9]+", cell))
    try:
        return names.index(cell) >= 0
    except UnknownName:
        return False
