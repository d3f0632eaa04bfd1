"""Read CSV, TSV and xlsx files as rows of trimmed text."""

import csv
import datetime
import io
import re
import warnings
import zipfile
from collections import Counter
from itertools import islice
from typing import Any, NamedTuple

from .._model.extras import optional_module
from .._model.files import FilePath
from .decoding import decode, read_bytes
from .names import normalised

_DELIMITERS = "\t;,|"
_UNPACKED_PER_BYTE = 10
_MAX_COLUMNS, _MAX_ROWS = 1_000, 200_000
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\u00ad"))


class Line(NamedTuple):
    number: int
    cells: list[str]  # without empty cells at the end

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


class Grid(NamedTuple):
    where: str  # the file, and for a workbook the sheet
    lines: list[Line]  # without empty ones

    def error(self, line: int, problem: str) -> ValueError:
        return ValueError(f"{self.where}, line {line}: {problem}")


class DateText(str):
    """A cell that the spreadsheet holds as a date, so that what was typed is lost."""


def read_grids(path: FilePath, limit: int, encoding: str | None = None) -> list[Grid]:
    """One grid for a text file, or one per visible worksheet that is not empty."""
    content = read_bytes(path, limit)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError(f"{path} is an old or encrypted Excel file. Save it as xlsx without a password, or as CSV.")
    if content.startswith(b"PK\x03\x04"):
        grids = _workbook(content, path, limit)
    else:
        grids = [_delimited(decode(content, path, encoding), str(path))]
    if not any(grid.lines for grid in grids):
        raise ValueError(f"{path} is empty. Save the table in it first.")
    return [grid for grid in grids if grid.lines]


def _line(number: int, cells: list[str]) -> Line:
    while cells and not cells[-1]:
        cells.pop()
    return Line(number, cells)


def _trimmed(cell: str) -> str:
    if not (cell.isascii() and cell.isprintable()):
        cell = re.sub(r"\s+", " ", normalised(cell).translate(_INVISIBLE))
    cell = cell.strip()
    # ="007" is how exporters stop Excel from reading text as a number.
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell


def _delimited(text: str, where: str) -> Grid:
    declared = re.match(r'\s*"?sep=(.)"?[,;\t ]*$', text.partition("\n")[0], re.IGNORECASE)
    body = text[declared.end() :] if declared else text
    delimiter = declared.group(1) if declared else max(_DELIMITERS, key=lambda mark: _regularity(body, mark))
    reader = csv.reader(io.StringIO(body), delimiter=delimiter, skipinitialspace=delimiter != " ")
    grid, number = Grid(where, []), 1
    try:
        for cells in reader:
            if reader.line_num > number and any(cell.count(delimiter) > 1 and "\n" in cell for cell in cells):
                _check_quotes(grid, body, number, reader.line_num)
            if (line := _line(number, [_trimmed(cell) for cell in cells])).cells:
                grid.lines.append(line)
            number = reader.line_num + 1
    except csv.Error:
        raise grid.error(number, "a cell is far too long. Check for a quote that is not closed.") from None
    return grid


def _check_quotes(grid: Grid, body: str, first: int, last: int) -> None:
    if "".join(islice(io.StringIO(body), first - 1, last)).count('"') % 2:
        raise grid.error(first, "a quote is opened but not closed. Close or remove it.")


def _regularity(text: str, delimiter: str) -> int:
    """How many of the first rows this delimiter splits into the same number of cells."""
    try:
        rows = list(islice(csv.reader(io.StringIO(text[:200_000]), delimiter=delimiter, skipinitialspace=True), 200))
    except csv.Error:
        return 0
    split = [row for row in rows if sum(bool(cell.strip()) for cell in row) > 1]
    padded = [row for row in split if not all(cell.strip().endswith((",", ";")) for cell in row[:-1])]
    return max(Counter(map(len, padded)).values(), default=0)


def _workbook(content: bytes, path: FilePath, limit: int) -> list[Grid]:
    openpyxl = optional_module("openpyxl", "xlsx", "Reading xlsx files")
    try:
        unpacked = sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(content)).infolist())
        if unpacked <= limit * _UNPACKED_PER_BYTE:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # about styles and extensions, which do not matter here
                book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
                return [_worksheet(sheet, path) for sheet in book.worksheets if sheet.sheet_state == "visible"]
    except Exception as error:  # openpyxl lets the errors of its zip and XML readers through
        raise ValueError(f"{path} is not a readable xlsx file. Save it again as xlsx or CSV.") from error
    most = limit * _UNPACKED_PER_BYTE // 1_000_000
    raise ValueError(f"{path} unpacks to more than the limit of {most} MB. Save only the table itself.")


def _worksheet(sheet: Any, path: FilePath) -> Grid:
    sheet.reset_dimensions()  # some programs write them wrongly
    rows = enumerate(islice(sheet.iter_rows(), _MAX_ROWS), 1)
    lines = (_line(number, [_cell_text(cell) for cell in row[:_MAX_COLUMNS]]) for number, row in rows)
    return Grid(f"{path}, sheet {sheet.title!r}", [line for line in lines if line.cells])


def _cell_text(cell: Any) -> str:
    value = cell.value
    if value is None or isinstance(value, str):
        return _trimmed(value or "")
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, datetime.date | datetime.time | datetime.timedelta):
        return DateText(value)
    style = cell.number_format or ""
    if style.endswith("%"):
        return f"{value * 100:.13g}%"
    text = f"{value:.15g}"
    return text.zfill(len(style)) if re.fullmatch("00+", style) else text


def decimal_point(cell: str) -> str:
    """1,5 as 1.5, and a typographic minus as a hyphen. Other text is unchanged."""
    number = re.fullmatch(r"([-+−]?)([0-9]+)(?:[.,]([0-9]+(?:[eE][-+]?[0-9]+)?))?", cell)
    if number is None:
        return cell
    sign, whole, decimals = number.groups()
    return sign.replace("−", "-") + whole + (f".{decimals}" if decimals else "")
