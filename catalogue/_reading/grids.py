"""Any source of a table as a grid of typed cells: text, a workbook, or a table of pandas, polars or pyarrow.

A grid does not know where its header is. `scored_headers` lists every way to cut its lines into titles, header and
body. The score comes from the caller, since a sheet's header names columns of runs, while a factor table's says
which columns hold the names and the levels.
"""

import os
import re
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple, TypeVar

from .._model.sizes import listing
from .cells import as_pandas, is_table, printable, rows_of, unescaped, without_terminal_codes
from .file_content import (
    HEADING_ROWS,
    MAX_BYTES,
    MAX_CELLS,
    MAX_COLUMNS,
    TOO_MANY_CELLS,
    TOO_MANY_COLUMNS,
    decode,
    read_bytes,
    source_name,
    too_many_rows,
)
from .separators import GAPS, SPACES, BrokenRow, ranked_separators, split_rows
from .workbooks import Workbook, column_number, is_workbook

_NUMBER_FIRST = re.compile(rb'[-+.0-9]+"?[,;|\t]')
_FILLED_LINE = re.compile(rb'[^\s\0,;|"][^\r\n]*')
_RULE = re.compile(r"[-=_:+| ]{3,}|```\w*")  # or the fence of Markdown
_RANGE = re.compile(r"([A-Z]{0,3})([0-9]{0,8})[:-]([A-Z]{0,3})([0-9]{0,8})")
_MOST_LISTED = 8
_FRAME = "the DataFrame"

Judged = TypeVar("Judged")


class GridLine(NamedTuple):
    number: int
    cells: list[str]  # without empty cells at the end

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]


class Grid(NamedTuple):
    where: str  # the file, and for a workbook the worksheet
    lines: list[GridLine]  # without empty and ruled ones
    worksheet: str = ""
    text: str = ""  # of a text file whose separator is a guess; not safe to print
    separator: str = ""
    n_header_rows: int = 0  # where that is known, as in a DataFrame
    hidden: tuple[int, ...] = ()  # the numbers of a worksheet's hidden rows
    fault: str = ""  # why a worksheet could not be read to the end
    record: str = ""  # the saved design that the workbook holds, as JSON
    is_cropped: bool = False  # to the cells that the caller named, so that its first line holds the names

    @property
    def is_frame(self) -> bool:
        return self.where == _FRAME

    @property
    def is_spaced(self) -> bool:
        return self.separator in (GAPS, SPACES)

    @property
    def warnings(self) -> list[str]:
        hidden = f"Hidden rows of {self.where} are read like the others: {line_numbers(self.hidden or [0])}."
        return [f"{hidden} To leave one out, delete it."] if self.hidden else []

    def check(self) -> None:
        """Refuse a worksheet that could not be read to the end."""
        if self.fault:
            raise ValueError(self.fault)

    def error(self, line: int, problem: str) -> ValueError:
        return ValueError(f"{self.where}, line {line}: {problem}")


def line_numbers(numbers: Iterable[int], most: int = _MOST_LISTED) -> str:
    shown = list(map(str, numbers))
    more = [f"{len(shown) - most:,} more"] if shown[most:] else []
    noun = "lines" if len(shown) > 1 else "line"
    return f"{noun} {listing(shown[:most] + more)}"


def is_source(value: Any) -> bool:
    """Whether the value is a path, an open file or a table."""
    return isinstance(value, str | os.PathLike) or is_table(value) or callable(getattr(value, "read", None))


def read_grids(
    source: Any, limit: int, encoding: str | None = None, max_rows: int | None = None, worksheet: str | None = None
) -> list[Grid]:
    """One grid for text or a table. For a workbook, the worksheet named, or else each visible one that is not empty.

    `limit` is in bytes. A table far past `max_rows` is refused before it is parsed; the caller, who knows which
    rows are headers, counts exactly. A faulty worksheet is refused only if there is no other.
    """
    if is_table(source):
        _check_no_worksheet(_FRAME, worksheet)
        return [_frame_grid(source, max_rows)]
    content = read_bytes(source, limit, packed_limit=max(limit, MAX_BYTES))
    return parse_grids(content, source_name(source), limit, encoding, max_rows, worksheet)


def parse_grids(
    content: bytes, name: str, limit: int, encoding: str | None, max_rows: int | None, worksheet: str | None = None
) -> list[Grid]:
    if is_workbook(content):
        grids = _worksheet_grids(Workbook(content, name, limit), max_rows, worksheet)
    else:
        _check_no_worksheet(name, worksheet)
        if max_rows and _has_more_rows(content, max_rows):
            raise ValueError(name + too_many_rows(max_rows))
        grids = [_text_grid(without_terminal_codes(decode(content, name, encoding)), name)]
    filled = [grid for grid in grids if grid.lines or grid.fault]
    if not filled:
        raise ValueError(f"{grids[0].where if worksheet else name} is empty. Save the table in it first.")
    if all(grid.fault for grid in filled):
        raise ValueError(filled[0].fault)
    return filled


def cropped(grid: Grid, cells: str) -> Grid:
    """Only a range such as A1:D9, or the lines 12:36. Every cell keeps its place, and the end may be left open."""
    match = _RANGE.fullmatch(re.sub(r"[\s$]", "", cells).upper()) if isinstance(cells, str) else None
    left, top, right, bottom = match.groups() if match else ("", "", "", "")
    first, last = int(top or 1), int(bottom or MAX_CELLS)
    start, stop = column_number(left or "A"), column_number(right) + 1 if right else MAX_COLUMNS
    if not (left or top) or first > last or start >= stop:
        raise ValueError(f"--cells (cells=) is {cells!r}. Give a range such as A1:D9, or lines such as 12:36.")
    if grid.text:  # the other lines may have misled the choice of a separator
        rows = enumerate(re.split(r"\r\n|\r|\n", grid.text), 1)
        grid = _text_grid("\n".join(row if first <= number <= last else "" for number, row in rows), grid.where)
    inside = (line for line in grid.lines if first <= line.number <= last)
    lines = _lines(((line.number, [""] * start + line.cells[start:stop]) for line in inside), grid.where)
    hidden = tuple(number for number in grid.hidden if first <= number <= last)
    return grid._replace(lines=lines, hidden=hidden, n_header_rows=1, is_cropped=True)


def other_splits(grid: Grid) -> Iterator[Grid]:
    """The same text split at each less likely separator, and last not at all."""
    for separator in [*ranked_separators(grid.text), ""] if grid.text else ():
        if separator != grid.separator:
            try:
                yield _split(grid, grid.text, separator)
            except ValueError:
                continue


def _check_no_worksheet(name: str, worksheet: str | None) -> None:
    if worksheet is not None:
        raise ValueError(f"{name} is not a workbook, so it has no worksheets. Leave out --worksheet (worksheet=).")


def _worksheet_grids(book: Workbook, max_rows: int | None, wanted: str | None) -> list[Grid]:
    titles = book.visible
    if wanted is not None:
        titles = [title for title in book.titles if title.strip().casefold() == str(wanted).strip().casefold()]
        if not titles:
            choices = listing((repr(printable(title)) for title in book.titles or [""]), "or")
            raise ValueError(f"{book.name} has no worksheet {str(wanted)[:60]!r}. Choose {choices}.")
    grids, record = [], book.record()
    for title in titles:
        sheet = book.worksheet(title, max_rows)
        where = f"{book.name}, sheet {printable(title)!r}"
        lines = _lines(sheet.rows.items(), where)
        fault = sheet.fault and where + sheet.fault
        grids.append(Grid(where, lines, printable(title), hidden=tuple(sheet.hidden), fault=fault, record=record))
    return grids


def _frame_grid(table: Any, max_rows: int | None) -> Grid:
    if table.shape[1] > MAX_COLUMNS:
        raise ValueError("The DataFrame" + TOO_MANY_COLUMNS)
    frame = as_pandas(table)
    if max_rows and len(frame) > max_rows and len(frame := frame.dropna(how="all")) > max_rows:
        raise ValueError("The DataFrame" + too_many_rows(max_rows))
    if frame.size > MAX_CELLS:
        raise ValueError("The DataFrame" + TOO_MANY_CELLS)
    lines = _lines(enumerate(rows_of(frame), 1), _FRAME)
    return Grid(_FRAME, lines, n_header_rows=sum(line.number <= frame.columns.nlevels for line in lines))


def _text_grid(text: str, where: str) -> Grid:
    if declared := re.match(r'\s*"?sep=(.)"?[,;\t ]*$', text.partition("\n")[0], re.IGNORECASE):
        return _split(Grid(where, []), text[declared.end() :], declared[1])
    return _split(Grid(where, [], text=text), text, next(iter(ranked_separators(text)), ""))


def _split(grid: Grid, text: str, separator: str) -> Grid:
    # A line that is far too wide is refused before it takes up memory as cells.
    for long_line in re.finditer(f"(?m)^.{{{MAX_COLUMNS * 20},}}", text) if separator else ():
        line = long_line[0].rstrip(separator)
        if len(line.split(separator.strip(" ") or None, MAX_COLUMNS * 10)) > MAX_COLUMNS * 10:
            raise ValueError(grid.where + TOO_MANY_COLUMNS)
    try:
        return grid._replace(lines=_lines(split_rows(text, separator), grid.where), separator=separator)
    except BrokenRow as broken:
        raise grid.error(*broken.args) from None


def without_empty_end(cells: list[str]) -> list[str]:
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _lines(rows: Iterable[tuple[int, list[str]]], where: str) -> list[GridLine]:
    lines, width = [], 0
    for number, row in rows:
        cells = without_empty_end(row)
        if not all(map(_RULE.fullmatch, filter(None, cells))):
            lines.append(GridLine(number, cells))
            width = max(width, len(cells))
        if width > MAX_COLUMNS or width * len(lines) > MAX_CELLS:
            raise ValueError(where + (TOO_MANY_COLUMNS if width > MAX_COLUMNS else TOO_MANY_CELLS))
    return lines


def _has_more_rows(content: bytes, most: int) -> bool:
    """Counts in the bytes and stops early, so that a huge file costs no more than one at the limit.

    Rows that start with a number are no headers, and count in full.
    """
    rows, numbered, position, in_quotes = 0, 0, 0, False
    for lines, match in enumerate(_FILLED_LINE.finditer(content)):
        if not in_quotes:
            rows += 1
            numbered += bool(_NUMBER_FIRST.match(content, match.start()))
        if numbered > most or rows > most + HEADING_ROWS or lines > 4 * (most + HEADING_ROWS):
            return True
        in_quotes ^= content.count(b'"', position, match.end()) % 2 == 1
        position = match.end()
    return False


class Header(NamedTuple):
    above: list[GridLine]  # titles, and whatever else is no part of the table
    rows: list[GridLine]  # none for a table without a header
    body: list[GridLine]

    @property
    def width(self) -> int:
        return max((len(row.cells) for row in self.rows), default=0)

    def stack(self, column: int) -> list[str]:
        """The headings over a column, from the top."""
        return [heading for row in self.rows if (heading := as_heading(row.cell(column)))]

    def is_repeated_by(self, line: GridLine) -> bool:
        """Whether a line of the body is the header again, as on each printed page."""
        return any(line.cells == row.cells for row in self.rows)


def scored_headers(
    lines: list[GridLine],
    body_starts: Iterable[int],
    depths: range,
    judge: Callable[[Header], tuple[float, Judged] | None],
) -> list[tuple[float, Judged]]:
    """What `judge` makes of each header of so many rows above each start, the best first. Of equals, the first wins."""
    cuts = ((start - depth, start) for start in body_starts for depth in depths if depth <= start)
    judged = (judge(Header(lines[:top], lines[top:start], lines[start:])) for top, start in cuts)
    return sorted(filter(None, judged), key=lambda scored: -scored[0])


def as_heading(cell: str) -> str:
    """Without what programs add to a heading: pandas' name for an empty one, and a guard against formulas."""
    return "" if re.fullmatch(r"Unnamed: [0-9]+(_level_[0-9]+)?", cell) else unescaped(cell)
