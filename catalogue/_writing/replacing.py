"""Write the files that a user asked for. A sheet with results is never replaced without a copy being kept."""

import os
import warnings
from collections.abc import Mapping
from itertools import count
from pathlib import Path

from .._model.files import FilePath, check_target, write_together
from .._model.observed import Observed, Role
from .._model.run_sheet import BOOKKEEPING, factor_columns, unit_columns
from .._reading.file_content import MAX_BYTES
from .._reading.workbooks import Workbook, is_workbook

DELIMITERS = {".csv": ",", ".tsv": "\t", ".txt": "\t"}
SHEET_ENDINGS = (*DELIMITERS, ".xlsx")

_OF_THE_PLAN = (Role.FACTOR, Role.BLOCK, Role.REPLICATE, Role.WHOLE_PLOT, Role.ORDER, Role.CENTRE_MARK)


def record_path(path: FilePath) -> Path | None:
    """Where the saved design of a text sheet is kept: a comment or an extra column would trip other programs."""
    target = Path(path)
    return target.with_name(target.name + ".json") if target.suffix.lower() in DELIMITERS else None


def write_file(path: FilePath, content: str | bytes, force: bool) -> None:
    write_files({path: content}, force)


def write_files(contents: Mapping[FilePath, str | bytes], force: bool) -> None:
    """All of them or none."""
    files = {
        check_target(path, force): content.encode() if isinstance(content, str) else content
        for path, content in contents.items()
    }
    spares = {sheet: _spare_name(sheet, files) for sheet in _endangered(files)}
    copies = dict(spares)
    for sheet, spare in spares.items():
        record, spare_record = record_path(sheet), record_path(spare)
        if record and spare_record and record.is_file():
            copies[record] = spare_record
    write_together(files, copies)
    for sheet, spare in spares.items():
        with_design = ", with its saved design" if record_path(sheet) in copies else ""
        warnings.warn(f"{sheet} held results or notes, so a copy is kept as {spare}{with_design}.", stacklevel=4)


def _endangered(files: dict[Path, bytes]) -> list[Path]:
    """The sheets with results that would be replaced, or whose saved design would."""
    sheets = []
    for path, content in files.items():
        sheet = path.with_suffix("") if path.suffix == ".json" else path
        if not (path.is_file() and sheet.is_file() and sheet.suffix.lower() in SHEET_ENDINGS):
            continue
        try:
            old = path.read_bytes()
        except OSError as error:
            raise ValueError(
                f"{path} may hold results, and cannot be read to keep them. "
                "If it is open in another program, such as Excel, close it. Otherwise use another name."
            ) from error
        if old != content and not (path == sheet and record_path(path) not in files and _is_like(old, content)):
            sheets.append(sheet)
    return list(filter(_holds_results, dict.fromkeys(sheets)))


def _is_like(old: bytes, new: bytes) -> bool:
    """A table of effects or templates may look like runs, but has the headings or worksheets of its successor."""
    if not (is_workbook(old) and is_workbook(new)):
        return old.splitlines()[:1] == new.splitlines()[:1]
    try:
        before, after = (Workbook(content, "", MAX_BYTES) for content in (old, new))
    except ValueError:
        return False
    return set(before.titles) <= set(after.titles) and not after.record()


def _holds_results(path: Path) -> bool:
    """A table that cannot be understood is taken to hold some."""
    from .._reading.sheet_reader import read_sheet
    from .._reading.sheets.named_columns import Given
    from .._reading.sheets.run_tables import NotARunSheet, read_tables

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            found = read_tables(path)
        except NotARunSheet:
            return path.suffix.lower() == ".xlsx"  # a workbook is someone's work, whatever it holds
        except ValueError:
            return path.stat().st_size > 0
        if len(found.grids) > 1 + bool(found.record):  # ours has a page on the design
            return True
        try:
            sheet = read_sheet(path, Given(), None, None)
        except ValueError:
            return True
    planned = _planned_headings(sheet)
    return any(any(column.cells) for column in found.tables[0].columns if column.heading not in planned)


def _planned_headings(sheet: Observed) -> set[str]:
    if plan := sheet.saved:
        return {*BOOKKEEPING, *factor_columns(plan.factors.names), *(stratum.name for stratum in unit_columns(plan))}
    return {heading for heading, role in sheet.roles.items() if role in _OF_THE_PLAN}


def _spare_name(sheet: Path, files: Mapping[Path, bytes]) -> Path:
    def is_free(name: Path) -> bool:
        return not any(path and (os.path.lexists(path) or path in files) for path in (name, record_path(name)))

    return next(filter(is_free, (sheet.with_stem(f"{sheet.stem}-backup-{number}") for number in count(1))))
