"""Write a follow-up into the workbook that held the finished runs, so that all else in it is kept."""

import io
import math
import os
import warnings
import zipfile
import zlib
from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple
from xml.parsers.expat import ExpatError

from .._model.factors import quantity
from .._model.follow_up import Cell, Finished
from .._model.follow_up_sheet import with_readings
from .._model.observed import Observed
from .._model.old_rows import new_headings
from .._model.run_sheet import Sheet
from .._reading.cells import is_table, printable, trimmed
from .._reading.file_content import MAX_BYTES, read_bytes, source_name
from .._reading.grids import is_source
from .._reading.sheets.run_tables import RunTable, read_tables
from .._reading.workbooks import WORKBOOK_PAGE, Workbook, is_workbook
from .workbook_editing import Page, Parts, children

_ABOUT = "Design"


class UsersWorkbook(NamedTuple):
    name: str
    content: bytes
    worksheet: str | None  # as the user named it
    cells: dict[str, list[str]]  # of the runs as they were read, by heading
    headings: dict[str, str]  # in the new sheet, by the old ones


def workbook_content(source: Any) -> bytes:
    """Nothing unless the source is a workbook. An open file is left where it was, and a pipe is not touched."""
    if is_table(source) or not is_source(source):
        return b""
    if isinstance(source, str | os.PathLike):
        content = read_bytes(source, MAX_BYTES) if os.path.isfile(source) else b""
    elif getattr(source, "closed", True) or isinstance(source, io.TextIOBase) or not source.seekable():
        return b""
    else:
        start = source.tell()
        content = read_bytes(source, MAX_BYTES)
        source.seek(start)
    return content if is_workbook(content) else b""


def users_workbook(source: Any, content: bytes, worksheet: str | None, sheet: Observed) -> UsersWorkbook | None:
    return UsersWorkbook(source_name(source), content, worksheet, sheet.rows, new_headings(sheet)) if content else None


def warn_of_text_output(book: UsersWorkbook) -> None:
    opened = Workbook(book.content, book.name, MAX_BYTES)
    with zipfile.ZipFile(io.BytesIO(book.content)) as archive:
        has_comments = any("comment" in name.lower() for name in archive.namelist())
    if has_comments or len(opened.titles) > 1 + bool(opened.record()):  # ours has a page on the design
        _warn(f"A text file cannot hold the other worksheets, comments and formats of {book.name}. An .xlsx file can.")


def continued(
    book: UsersWorkbook, old: Finished, sheet: Sheet, about: Sequence[tuple[str, str]], saved: Sequence[str]
) -> bytes | None:
    """None, with a warning, if the sheet cannot be written into the workbook."""
    before = with_readings(old, {column.heading: list(column.cells) for column in old.columns})
    n_old = len(before["run"])
    if not set(before) <= set(sheet.columns) or sheet.columns["run"][:n_old] != before["run"]:
        reason = "rows were moved or columns dropped"
    else:
        try:
            return _continued(book, before, sheet, about, saved)
        except (ValueError, LookupError, StopIteration, ExpatError, zipfile.BadZipFile, zlib.error):
            reason = "its size or layout does not let rows be added"
    _warn(f"The other worksheets, comments and formats of {book.name} are not in the new workbook, since {reason}.")
    return None


def _continued(
    book: UsersWorkbook,
    before: dict[str, list[Cell]],
    sheet: Sheet,
    about: Sequence[tuple[str, str]],
    saved: Sequence[str],
) -> bytes:
    parts, table = Parts(book.content), _table_of_runs(book)
    page = Page(parts, next(title for title in parts.worksheets() if printable(title) == table.worksheet))
    last, n_rows = table.lines[-1], len(sheet.columns["run"])
    n_new = n_rows - len(table.lines)
    is_in_the_way = page.has_content(range(last + 1, last + n_new + 2))
    if is_in_the_way:
        page.insert_rows(last, n_new)
    page.extend_ranges(table.lines[0], last, n_new)

    places = {book.headings.get(heading, heading): place for heading, place in table.places.items()}
    right = max(places.values())
    added = [heading for heading in sheet.columns if heading not in places]
    free = page.first_free_columns(range(table.header_line, last + n_new + 1), right + 1, len(added))
    places |= zip(added, free, strict=True)
    renamed = [new for heading, new in book.headings.items() if new != heading]
    headings = {places[heading]: heading for heading in (*added, *renamed)}
    for place, heading in headings.items():
        page.write(table.header_line, place, heading, page.style(table.header_line, min(place, right)))
    page.widen_tables(table.header_line, right, headings)
    lines = [*table.lines, *range(last + 1, last + n_new + 1)]
    shown = {book.headings[heading]: cells for heading, cells in book.cells.items()}
    expected = {}
    for heading, cells in sheet.columns.items():
        old = [] if heading in added else before[heading]
        expected[heading] = _fill(page, places[heading], lines, cells, old, shown.get(heading, []))

    has_formulas = any(children(cell, "f") for cell in page.cells[last].values())
    _add_our_pages(parts, page.title, about, saved)
    had_macros = parts.remove("vbaProject")
    content = parts.as_xlsx()
    (again,) = read_tables(io.BytesIO(content), worksheet=table.worksheet).tables
    found = {column.heading: column.cells for column in again.columns}
    if again.lines != lines or not all(all(map(_reads_as, found[name], expected[name])) for name in expected):
        raise ValueError("it would not read back")
    if is_in_the_way:
        _warn(f"What stood below the runs has moved down by {n_new} rows. Any formulas cover the old runs, as before.")
    if has_formulas:
        _warn("Formulas in the old rows are kept, but not copied to the new ones. Fill them down where you need them.")
    if had_macros:
        _warn(f"The macros of {book.name} are not kept, since an .xlsx file cannot hold them.")
    return content


def _table_of_runs(book: UsersWorkbook) -> RunTable:
    def agreement(table: RunTable) -> int:
        return sum(list(book.cells.get(column.heading, ())) == list(column.cells) for column in table.columns)

    return max(read_tables(io.BytesIO(book.content), worksheet=book.worksheet).tables, key=agreement)


def _fill(
    page: Page, place: int, lines: list[int], cells: list[Any], before: list[Cell], shown: list[str]
) -> list[Any]:
    """Write one column, and say what it should read as. An old cell is left alone unless its value was changed.

    A new cell is a copy of an old one with its value, so that a date or a percentage stays one. It has the format
    that most old ones have, and so not the fill that marks one of them.
    """
    styles = [page.style(line, place) for line in lines[: len(before)]]
    usage = Counter(styles)
    usual = max(usage, key=usage.__getitem__, default="")
    filled = (row for row in range(len(before)) if page.has_value(lines[row], place))  # not so if merged
    sources = {before[row]: row for row in sorted(filled, key=lambda row: usage[styles[row]])}
    # In the format of dates or percentages, another number would mean something else.
    is_plain = all(quantity(text) is not None for text in shown if text)
    changed = [row for row, cell in enumerate(cells) if row >= len(before) or cell != before[row]]
    expected = [*shown[: len(before)], *cells[len(before) :]]
    for row in sorted(changed, reverse=True):  # an old cell is changed only after it has been copied
        cell = cells[row]
        if cell is not None and row >= len(before) and cell in sources:
            page.copy_value(lines[sources[cell]], lines[row], place)
            expected[row] = shown[sources[cell]]
        else:
            style = styles[row] if row < len(before) else page.style(lines[row], place) or usual
            page.write(lines[row], place, cell, style if is_plain or not isinstance(cell, int | float) else "")
            expected[row] = cell
    return expected


def _reads_as(text: str, cell: Any) -> bool:
    if isinstance(cell, int | float) and not isinstance(cell, bool) and math.isfinite(cell):
        return math.isclose(float(text), cell, rel_tol=1e-12)
    return text == cell or text == ("" if cell is None else trimmed(str(cell)))


def _add_our_pages(parts: Parts, runs: str, about: Sequence[tuple[str, str]], saved: Sequence[str]) -> None:
    """The summary goes above the earlier one, which may have the user's notes. The saved design replaces the old."""
    titles = parts.worksheets()
    if WORKBOOK_PAGE in titles and _ABOUT in titles and runs != _ABOUT:
        page = Page(parts, _ABOUT)
        styles = page.style(1, 0), page.style(1, 1)
        page.insert_rows(0, len(about) + 2)
        page.write(len(about) + 2, 0, "Before this follow-up", styles[0])
    else:
        title = _ABOUT
        while title.casefold() in map(str.casefold, titles):
            title += "+"
        parts.add_worksheet(title)
        page, styles = Page(parts, title), ("", "")
        page.set_widths(18, 110)
    for row, fact in enumerate(about, 1):
        for column, text in enumerate(fact):
            page.write(row, column, text, styles[column])

    if WORKBOOK_PAGE not in titles:
        parts.add_worksheet(WORKBOOK_PAGE, hidden=True)
    record = Page(parts, WORKBOOK_PAGE)
    for row in range(1, max([len(saved), *record.rows]) + 1):
        record.write(row, 0, saved[row - 1] if row <= len(saved) else None, "")


def _warn(text: str) -> None:
    warnings.warn(text, stacklevel=2)
