"""Read the worksheets of an xlsx file as rows of typed cells.

The XML is read directly, in one pass. No library gives all that is needed: number formats, merged cells, hidden
rows, formulas that were never calculated, and both dialects of the format, Transitional and Strict.
"""

import datetime
import io
import math
import posixpath
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache
from string import digits
from typing import NamedTuple
from xml.etree.ElementTree import Element, fromstring, iterparse

from .._model.numerals import NumberText
from .cells import DateText, DurationText, Trimmer
from .file_content import (
    HEADING_ROWS,
    MAX_BYTES,
    MAX_CELLS,
    MAX_COLUMNS,
    TOO_MANY_CELLS,
    TOO_MANY_COLUMNS,
    too_many_rows,
)
from .uncalculated import is_zero, uncalculated_cell

WORKBOOK_PAGE = "Saved design"  # a hidden worksheet, whose first column holds the JSON in pieces
_UNPACKED_PER_BYTE = 10
# The formats that a file gives by number alone, as far as they change what a number means.
_BUILT_IN_FORMATS = {
    "0%": (9, 10),
    "d-m-y h:mm": (*range(14, 23), *range(27, 37), *range(50, 59)),
    "[h]:mm:ss": (45, 46, 47),
}
_ROW_END = re.compile(rb"</(?:\w+:)?row>")
_VALUE = re.compile(rb"<(?:\w+:)?(?:v>[^<]|is>)")
_NUMBER_CELL = re.compile(rb'<(?:\w+:)?c(?: (?!t="[^n])[\w:]+="[^"]*")*>\s*<')


@dataclass
class Worksheet:
    rows: dict[int, list[str]] = field(default_factory=dict)  # by number, without the empty ones
    hidden: list[int] = field(default_factory=list)
    fault: str = ""  # why it could not be read to the end; to follow its name in a message


class Box(NamedTuple):
    """Columns count from 0, and rows from 1."""

    left: int
    top: int
    right: int
    bottom: int


class _Fault(Exception):
    pass


def is_workbook(content: bytes) -> bool:
    return content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def saved_record(content: bytes, name: str) -> str:
    """The JSON of the saved design in a workbook of ours, or nothing."""
    return Workbook(content, name, MAX_BYTES).record()


class Workbook:
    """`limit` is that of the packed file in bytes, and no part may unpack to over ten times as much."""

    def __init__(self, content: bytes, name: str, limit: int) -> None:
        if not content.startswith(b"PK"):
            raise ValueError(
                f"{name} is an old or encrypted Excel file. Save it as xlsx without a password, or as CSV."
            )
        self.name, self._most = name, limit * _UNPACKED_PER_BYTE
        with self._reading():
            self._archive = zipfile.ZipFile(io.BytesIO(content))
            for member in self._archive.namelist():
                if "worksheets/" not in member and member.endswith((".xml", ".rels")) and "pivot" not in member:
                    self._check_size(member)
            main = dict(self._links("").values()).get("officeDocument", "xl/workbook.xml")
            book, links = fromstring(self._archive.read(main)), self._links(main)
            self._members, self.visible = {}, []
            for sheet in book.findall("{*}sheets/{*}sheet"):
                title = sheet.get("name", "")
                link = next((link for key, link in sheet.items() if key.endswith("}id")), "")
                if link not in links or links[link][0] != "worksheet":  # a chart, or a module of macros
                    continue
                self._members[title] = links[link][1]
                if sheet.get("state", "visible") == "visible" and title != WORKBOOK_PAGE:
                    self.visible.append(title)
            parts = {kind: f"xl/{kind}.xml" for kind in ("sharedStrings", "styles")} | dict(links.values())
            self._strings = [_text(item) for item in self._elements(parts["sharedStrings"], "si")]
            self._formats = _number_formats(next(self._elements(parts["styles"], "styleSheet"), Element("none")))
        self._is_from_1904 = any(_is_set(tag, "date1904") for tag in book.findall("{*}workbookPr"))
        # Libraries that cannot calculate store 0 or nothing as a formula's value, and ask for it to be done on opening.
        self._never_calculated = any(_is_set(tag, "fullCalcOnLoad") for tag in book.findall("{*}calcPr"))
        self._trimmer = Trimmer()

    @property
    def titles(self) -> list[str]:
        return [title for title in self._members if title != WORKBOOK_PAGE]

    def record(self) -> str:
        with self._reading():
            return "".join(map(self._stored, self._elements(self._members.get(WORKBOOK_PAGE), "c")))

    def worksheet(self, title: str, max_rows: int | None) -> Worksheet:
        sheet, member = Worksheet(), self._members[title]
        with self._reading():
            try:
                self._check_size(member)
                if max_rows and self._has_more_rows(member, max_rows):
                    raise _Fault(too_many_rows(max_rows))
                self._read(member, sheet)
            except _Fault as fault:
                sheet.fault = str(fault)
        return sheet

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except _Fault as fault:
            raise ValueError(f"{self.name}{fault}") from None
        except Exception as error:  # a damaged file fails in the zip reader, the XML reader or any look-up
            raise ValueError(f"{self.name} is not a readable xlsx file. Save it again as xlsx or CSV.") from error

    def _check_size(self, member: str) -> None:
        if self._archive.getinfo(member).file_size > self._most:
            raise _Fault(
                f" unpacks to more than the limit of {self._most // 1_000_000} MB. Save only the table itself."
            )

    def _links(self, member: str) -> dict[str, tuple[str, str]]:
        """The kind and the path of each part that this one refers to, by its id."""
        folder, file = posixpath.split(member)
        links = {}
        for link in self._elements(posixpath.join(folder, "_rels", f"{file}.rels"), "Relationship"):
            path = posixpath.normpath(posixpath.join("/", folder, link.attrib["Target"])).lstrip("/")
            links[link.attrib["Id"]] = (posixpath.basename(link.attrib["Type"]), path)
        return links

    def _elements(self, member: str | None, *names: str) -> Iterator[Element]:
        """The elements of these names, in any namespace. Each is emptied once it has been used."""
        if member not in self._archive.namelist():
            return
        self._check_size(member)
        endings = tuple(f"}}{name}" for name in names)
        with self._archive.open(member) as stream:
            for _, element in iterparse(stream):
                if element.tag.endswith(endings):
                    yield element
                    element.clear()

    def _has_more_rows(self, member: str, most: int) -> bool:
        """Counts in the bytes, which is many times quicker than parsing. Rows with a number are no headers."""
        filled, with_numbers, rest = 0, 0, b""
        with self._archive.open(member) as stream:
            while chunk := stream.read(max(1 << 20, len(rest))):
                text = rest + chunk
                *rows, rest = text.split(b"</row>") if b"</row>" in text else _ROW_END.split(text)
                rows = list(filter(_VALUE.search, rows))
                filled += len(rows)
                with_numbers += len(list(filter(_NUMBER_CELL.search, rows)))
                if with_numbers > most or filled > most + HEADING_ROWS:
                    return True
        return False

    def _read(self, member: str, sheet: Worksheet) -> None:
        merged, number, width, has_zero_formula = [], 0, 0, False
        for element in self._elements(member, "row", "mergeCell"):
            if element.tag.endswith("mergeCell"):
                merged.append(element.attrib["ref"])
                continue
            number = int(float(element.get("r", number + 1)))
            if cells := self._cells(element):
                sheet.rows[number] = cells
                if _is_set(element, "hidden"):
                    sheet.hidden.append(number)
                width = max(width, len(cells))
            has_zero_formula = has_zero_formula or any(self._is_zero_formula(cell) for cell in element if len(cell) > 1)
            if width * len(sheet.rows) > MAX_CELLS:
                raise _Fault(TOO_MANY_CELLS)
        if has_zero_formula:
            self._mark_false_zeros(member, sheet.rows)
        _fill_merged(sheet.rows, merged)

    def _is_zero_formula(self, cell: Element) -> bool:
        return cell[0].tag.endswith("}f") and cell.get("t", "n") == "n" and self._stored(cell) in ("0", "0.0")

    def _mark_false_zeros(self, member: str, rows: dict[int, list[str]]) -> None:
        """A stored 0 that its formula does not settle is trusted if other formulas of its column have values."""
        numbers: dict[str, float] = {}
        formulas: dict[str, str] = {}
        calculated_columns = set()
        for cell in self._elements(member, "c"):
            if not (len(cell) and (address := cell.get("r")) and cell.get("t", "n") == "n"):
                continue
            numbers[address] = float(self._stored(cell) or "nan")
            if self._is_zero_formula(cell):
                numbers[address], formulas[address] = math.nan, cell[0].text or ""
            elif cell[0].tag.endswith("}f") and self._stored(cell):
                calculated_columns.add(address.rstrip(digits))
        for address, formula in formulas.items():
            letters = address.rstrip(digits)
            is_right = is_zero(formula, numbers)
            if is_right is None:
                is_right = letters in calculated_columns or not self._never_calculated
            if is_right:
                numbers[address] = 0.0
            else:
                rows[int(address.removeprefix(letters))][column_number(letters)] = uncalculated_cell(address)

    def _cells(self, row: Element) -> list[str]:
        cells: list[str] = []
        column = -1
        for cell in row:
            column = column_number(address.rstrip("0123456789")) if (address := cell.get("r")) else column + 1
            if len(cell) and (text := self._typed(cell)):
                if column >= MAX_COLUMNS:
                    raise _Fault(TOO_MANY_COLUMNS)
                cells += [""] * (column + 1 - len(cells))
                cells[column] = text
        return cells

    def _stored(self, cell: Element) -> str:
        kind = cell.get("t")
        if kind == "inlineStr":
            return "".join(_text(child) for child in cell if child.tag.endswith("}is"))
        value = next((child.text or "" for child in cell if child.tag.endswith("}v")), "")
        return self._strings[int(value)] if kind == "s" and value else value

    def _typed(self, cell: Element) -> str:
        kind, value = cell.get("t", "n"), self._stored(cell)
        # A library marks a formula that it has not calculated as text, too.
        if not value and (kind != "str" or self._never_calculated) and cell[0].tag.endswith("}f"):
            return uncalculated_cell(cell.get("r", "?"))
        if not value or kind not in ("n", "b", "d"):
            return self._trimmer[value]
        if kind == "b":
            return "TRUE" if value in ("1", "true") else "FALSE"
        if kind == "d":
            return DateText(self._trimmer[value.replace("T", " ").strip(" Z")])
        return _shown(float(value), self._formats.get(cell.get("s", "0"), ""), self._is_from_1904)


def _is_set(element: Element, flag: str) -> bool:
    return element.get(flag) in ("1", "true")


def _text(item: Element) -> str:
    """A string, perhaps in runs of different fonts, and without the reading aids of Japanese."""
    pieces = (piece for child in item if not child.tag.endswith("}rPh") for piece in child.iter())
    return "".join(piece.text or "" for piece in pieces if piece.tag.endswith("}t"))


@cache
def column_number(letters: str) -> int:
    """The position of the column A, B, ..., AA."""
    return sum((int(letter, 36) - 9) * 26**place for place, letter in enumerate(reversed(letters[:4]))) - 1


def _number_formats(styles: Element) -> dict[str, str]:
    """The format of positive numbers in each style, by the style's number."""
    formats = {str(number): code for code, numbers in _BUILT_IN_FORMATS.items() for number in numbers}
    formats |= {own.get("numFmtId", ""): own.get("formatCode", "") for own in styles.findall("{*}numFmts/{*}numFmt")}
    used = (formats.get(style.get("numFmtId", ""), "") for style in styles.findall("{*}cellXfs/{*}xf"))
    return {str(number): code.partition(";")[0] for number, code in enumerate(used) if code != "General"}


def _shown(value: float, style: str, is_from_1904: bool) -> str:
    """A stored number in full, but with the meaning that its format gives it."""
    if not style:
        return NumberText(f"{value:.15g}")
    # Text in quotes or after a backslash is only shown, and colours and currencies stand in brackets.
    codes = re.sub(r'"[^"]*"|[\\_*].|\[(?![hms]+\])[^\]]*\]|general', "", style.lower())
    if "%" in style:
        return NumberText(f"{value * 100:.13g}%" if "%" in codes else f"{value:.15g}%")
    if re.search("[dmyhs]", codes) and 0 <= value < 2_900_000:
        elapsed = datetime.timedelta(seconds=round(value * 86_400, 3))
        if "[" in codes or (value < 1 and not re.search("[dyh]", codes)):
            return DurationText(elapsed)
        moment = (datetime.datetime(1904, 1, 1) if is_from_1904 else datetime.datetime(1899, 12, 30)) + elapsed
        return DateText(moment.time() if value < 1 else moment)
    return NumberText(f"{value:.15g}".zfill(len(style) if re.fullmatch("00+", style) else 0))


def merged_boxes(ranges: list[str]) -> list[Box]:
    """From their addresses, such as A11:E14."""
    found = filter(None, (re.fullmatch(r"([A-Z]+)([0-9]+):([A-Z]+)([0-9]+)", text) for text in ranges))
    return [Box(column_number(ends[1]), int(ends[2]), column_number(ends[3]), int(ends[4])) for ends in found]


def _fill_merged(rows: dict[int, list[str]], ranges: list[str]) -> None:
    """A merged value holds for all its cells, in the rows and columns that have something of their own.

    So a title across the table stays one cell, and cells that are merged only to widen them are not doubled.
    """
    if not ranges:
        return
    own_columns = {column for cells in rows.values() for column, cell in enumerate(cells) if cell}
    is_lone = {number: sum(map(bool, cells)) == 1 for number, cells in rows.items()}
    room, last_row, last_column = MAX_CELLS, max(rows, default=0), max(own_columns, default=0)
    for left, top, right, bottom in merged_boxes(ranges):
        value = rows[top][left] if left < len(rows.get(top, ())) else ""
        if not value or (is_lone[top] and right > left):
            continue
        numbers, columns = range(top, min(bottom, last_row) + 1), range(left, min(right, last_column) + 1)
        if (room := room - len(numbers) * len(columns)) < 0:
            raise _Fault(TOO_MANY_CELLS)
        for cells in (rows[number] for number in numbers if number in rows):
            for column in own_columns.intersection(columns):
                cells += [""] * (column + 1 - len(cells))
                cells[column] = value
