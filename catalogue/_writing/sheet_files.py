"""Write run sheets as CSV, TSV or xlsx, with a record of the seed. No text becomes a formula."""

import csv
import gc
import io
import re
import sys
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from .._model.errors import optional_module
from .._model.factors import quantity
from .._model.files import FilePath, check_target
from .._model.plan import Plan
from .._model.run_sheet import Sheet
from .._reading.workbooks import WORKBOOK_PAGE
from .._saved import saved_plans
from .replacing import DELIMITERS, SHEET_ENDINGS, record_path, write_files
from .users_workbook import UsersWorkbook, continued, warn_of_text_output

# Some spreadsheets split at any of these, and would find a formula after one. The csv module quotes
# a cell that holds a character of the line's end, so they all go in that, and are cut off again.
_SEPARATORS = ",;\t\r\n"

Describe = Callable[[Plan], Sequence[tuple[str, str]]]  # a headline and labelled statements, for a workbook
_LONGEST_CELL = 32_767  # in Excel
_PIECE = 30_000  # of a saved design, in one cell
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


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


def check_sheet_target(path: FilePath, force: bool) -> None:
    if Path(path).suffix.lower() not in SHEET_ENDINGS:
        raise ValueError(f"{path} has no known ending. Name the sheet .csv, .tsv or .xlsx.")
    check_target(path, force)
    record = record_path(path)
    if record is None:
        optional_module("openpyxl", "xlsx", "Writing xlsx files")
    else:
        check_target(record, force)  # its sheet may only have been renamed


def write_sheet(
    plan: Plan, sheet: Sheet, path: FilePath, force: bool, describe: Describe, book: UsersWorkbook | None = None
) -> None:
    check_sheet_target(path, force)
    write_files(sheet_contents(plan, sheet, path, describe, book), force)


def sheet_contents(
    plan: Plan, sheet: Sheet, path: FilePath, describe: Describe, book: UsersWorkbook | None
) -> dict[FilePath, str | bytes]:
    """Of the sheet's file, and of the saved design beside it if that is a text file.

    `book` is the workbook that held the finished runs of a follow-up.
    """
    record, saved = record_path(path), saved_plans.to_json(plan, sheet.settings)
    if record is None:
        facts = describe(plan)
        settings = [(key, str(value)) for key, value in sheet.settings.items()]
        about = [(label, text[:_LONGEST_CELL]) for label, text in (facts[0], *settings, *facts[1:])]
        check_for_xlsx({**sheet.columns, "": [text for _, text in about]})
        pieces = [saved[start : start + _PIECE] for start in range(0, len(saved), _PIECE)]
        old = plan.follow_up and plan.follow_up.finished
        edited = continued(book, old, sheet, about, pieces) if book and old else None
        return {path: edited or built_workbook(path, partial(_workbook, sheet, about, pieces))}
    if book:
        warn_of_text_output(book)
    text = delimited(sheet, DELIMITERS[Path(path).suffix.lower()])
    # Without a byte-order mark, Excel reads UTF-8 as a local code page.
    return {path: text.encode("ascii" if text.isascii() else "utf-8-sig"), record: saved}


def delimited(sheet: Sheet, delimiter: str = ",") -> str:
    rows = [tuple(sheet.columns), *zip(*sheet.columns.values(), strict=True)]
    return delimited_rows(rows, delimiter)


def check_for_xlsx(columns: dict[str, list[Any]]) -> None:
    for heading, cells in columns.items():
        for text in dict.fromkeys(cell for cell in (heading, *cells) if isinstance(cell, str)):
            what = repr(text[:40]) if heading in ("", text) else f"{text[:40]!r} in the column {heading[:40]!r}"
            if found := _NOT_IN_XML.search(text):
                raise ValueError(
                    f"{what} holds the character U+{ord(found[0]):04X}, which xlsx cannot hold. "
                    "Remove it, or write the sheet as .csv."
                )
            if len(text) > _LONGEST_CELL:
                raise ValueError(
                    f"{what} is longer than the {_LONGEST_CELL:,} characters that a cell of xlsx can hold. "
                    "Shorten it, or write the sheet as .csv."
                )


def built_workbook(path: FilePath, build: Callable[[], bytes]) -> bytes:
    """openpyxl goes through temporary files. If those fail, as on a full disk, the error names the user's file."""
    try:
        return build()
    except Exception as error:
        if not isinstance(error, OSError) and type(error).__name__ != "SerialisationError":  # lxml's word for it
            raise
        problem = getattr(error, "strerror", None) or str(error)
        failure = OSError(getattr(error, "errno", None), f"{problem}, in the folder for temporary files", str(path))
        # Its unfinished writers fail once more as they are collected, and each would print a traceback.
        usual_hook, sys.unraisablehook = sys.unraisablehook, lambda _: None
    try:
        gc.collect()
    finally:
        sys.unraisablehook = usual_hook
    raise failure


def _workbook(sheet: Sheet, facts: Sequence[tuple[str, str]], pieces: list[str]) -> bytes:
    import openpyxl
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    book = openpyxl.Workbook(write_only=True)
    runs, about = book.create_sheet("Runs"), book.create_sheet("Design")

    def text(page: Any, value: str, bold: bool = False) -> Any:
        cell = WriteOnlyCell(page, value)
        cell.data_type, cell.number_format = "s", "@"
        if bold:
            cell.font = Font(bold=True)
        return cell

    def level(value: Any, is_amount: bool) -> Any:
        if not isinstance(value, str):
            return value
        decimals = re.fullmatch(r"-?(?:0|[1-9][0-9]{0,6})\.([0-9]{1,7})", value)
        if decimals is None or not is_amount:
            return text(runs, value)
        cell = WriteOnlyCell(runs, float(value))  # 1.50 is a number, shown as typed
        cell.number_format = "0." + "0" * len(decimals.group(1))
        return cell

    runs.freeze_panes = "A2"
    for number, (heading, values) in enumerate(sheet.columns.items(), 1):
        longest = max(len(str(value)) for value in {heading, *values[:256]})
        runs.column_dimensions[get_column_letter(number)].width = min(max(longest + 3, 9), 50)
    runs.append([text(runs, heading, bold=True) for heading in sheet.columns])
    # Beside other labels, 1.0 is a label too.
    of_amounts = [
        all(quantity(value) is not None for value in values if isinstance(value, str))
        for values in sheet.columns.values()
    ]
    for run in zip(*sheet.columns.values(), strict=True):
        runs.append(list(map(level, run, of_amounts)))
    about.column_dimensions["A"].width, about.column_dimensions["B"].width = 18, 110
    for label, statement in facts:
        about.append([text(about, label, bold=True), text(about, statement)])
    record = book.create_sheet(WORKBOOK_PAGE)
    record.sheet_state = "hidden"
    for piece in pieces:
        record.append([text(record, piece)])
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()
