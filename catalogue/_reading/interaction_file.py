"""Turn a text, CSV or xlsx file of interactions into notation."""

import re
import warnings
from itertools import chain

from .._model.factors import quoted
from .._model.names import Names
from .cells import trimmed, without_terminal_codes
from .factor_file import MAX_BYTES
from .file_content import decode, read_bytes, source_name
from .grids import other_splits, parse_grids
from .uncalculated import refuse_uncalculated
from .workbooks import is_workbook

Rows = list[list[str]]

_LAST_HEADER_ROW = 5
_HEADING = re.compile(
    r"""(required\ |preferred\ )?((two|2)[-\ ](factor|way)\ )?
        (interactions?(\ terms?)?|require|prefer|terms?|pairs?|effects?|2fis?)
    | (first\ |second\ )?(factor|variable|parameter)\ ?[12ab]? | from | to | first | second""",
    re.VERBOSE,
)


def interaction_text(path: str, names: Names | None, encoding: str | None) -> str:
    """The file's interactions, a row to a line. `names` is None where the factors have default names."""
    rows = [row for row in _rows(path, encoding) if any(row) and not _is_comment(row, names)]
    filled = ([cell for cell in row if cell] for row in _below_header(rows, names))
    lines = [_row_text(row, names) for row in filled if row]
    if not lines:
        raise ValueError(f"{source_name(path)} lists no interactions. Write one on each line, as in A:B.")
    return "\n".join(lines)


def _rows(path: str, encoding: str | None) -> Rows:
    """The cells of a table, or the lines of plain text, without control characters."""
    content = read_bytes(path, MAX_BYTES)
    name = source_name(path)
    if is_workbook(content) or path.lower().endswith((".csv", ".tsv")):
        grids = parse_grids(content, name, MAX_BYTES, encoding, None)
        grid = next((grid for grid in grids if grid.worksheet.lower() in ("interaction", "interactions")), grids[0])
        grid.check()
        refuse_uncalculated((line.cells for line in grid.lines), grid.where)
        for warning in grid.warnings:
            warnings.warn(warning, stacklevel=2)
        # A space is part of the notation.
        grid = next((split for split in chain([grid], other_splits(grid)) if not split.is_spaced), grid)
        return [line.cells for line in grid.lines]
    lines = without_terminal_codes(decode(content, name, encoding)).split("\n")
    return [[trimmed(cell) for cell in line.strip().split("\t")] for line in lines]


def _is_comment(row: list[str], names: Names | None) -> bool:
    """A row that starts with #, unless that heads a column of row numbers or begins a factor's name."""
    first, *rest = filter(None, row)
    is_header = first == "#" and any(_is_heading(cell, names) for cell in rest)
    return first.startswith(("#", "```")) and not is_header and not (names and names.at(first, 0))


def _below_header(rows: Rows, names: Names | None) -> Rows:
    """The rows under a header, if there is one, without the columns that it gives to other matters."""
    for position, row in enumerate(rows[:_LAST_HEADER_ROW]):
        header = _cells(row)
        wanted = [column for column, cell in enumerate(header) if _is_heading(cell, names)]
        if wanted:
            others = {column for column, cell in enumerate(header) if cell and column not in wanted}
            body = [_cells(below) if len(header) > len(row) else below for below in rows[position + 1 :]]
            return [[cell for column, cell in enumerate(below) if column not in others] for below in body]
        if any(_mentions_factor(cell, names) for cell in row):
            break
    return rows


def _cells(row: list[str]) -> list[str]:
    """A line of plain text may hold separators too."""
    return row if len(row) > 1 else [cell.strip() for cell in re.split("[,;]", row[0])]


def _is_heading(cell: str, names: Names | None) -> bool:
    words = cell.lower().replace("_", " ").removesuffix(":")
    return bool(_HEADING.fullmatch(words)) and not _is_name(cell, names)


def _mentions_factor(cell: str, names: Names | None) -> bool:
    """Whether text above a heading might be an interaction rather than a title."""
    parts = re.split(r"[:*×+(),;]", cell)
    is_letters = cell.isupper() and all(_is_name(letter, names) for letter in cell if letter != " ")
    return any(_is_name(part.strip(), names) for part in parts) or is_letters


def _row_text(row: list[str], names: Names | None) -> str:
    """Two names side by side are a pair. Anything else is notation already."""
    cells = _cells(row)
    if len(cells) == 2 and any(_is_name(cell, names) for cell in cells):
        return ":".join(quoted(cell) if _is_name(cell, names) else cell for cell in cells)
    return ", ".join(row)


def _is_name(cell: str, names: Names | None) -> bool:
    if names is None:
        return bool(re.fullmatch("[A-Za-z]|F[0-9]+", cell))
    return names.find(cell) is not None
