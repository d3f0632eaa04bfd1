"""Change some parts of an xlsx file, and leave all others byte for byte as they are.

A library would load the whole workbook and write it anew, without its charts and without the values of its formulas.
`Parts` holds the files inside a workbook. A `Page` writes cells into one worksheet, and inserts rows as a spreadsheet
does: whatever refers to a cell follows it.
"""

import io
import math
import posixpath
import re
import zipfile
from collections.abc import Callable, Iterator
from itertools import count
from numbers import Real
from typing import Any
from xml.dom.minidom import Document, Element, Text, parseString

from .._reading.workbooks import column_number, merged_boxes

_MOST_BYTES = 400_000_000  # unpacked
_MOST_OPENED = 5_000_000  # of one part, which takes over a hundred times as much memory
_TYPES = "[Content_Types].xml"
_OFFICE = "application/vnd.openxmlformats-officedocument.spreadsheetml"

# Text in quotes and names in brackets come first, so that nothing in them is taken for a cell.
_REFERENCE = re.compile(
    r""""[^"]*"|\[[^\]]*\](?:[\w.]+![$A-Z0-9:]+)?"""
    r"""|(?<![\w.])(?:(?P<sheet>'(?:[^']|'')+'|[\w.]+)!)?"""
    r"""\$?[A-Z]{1,3}\$?(?P<top>[0-9]+)(?::\$?[A-Z]{1,3}\$?(?P<bottom>[0-9]+))?(?![\w(!])"""
)
_FORMULAS = ("f", "formula", "formula1", "formula2", "definedName")
_FOR_WHOLE_COLUMNS = ("conditionalFormatting", "dataValidation", "autoFilter", "table", "sqref")
_FOR_THE_WHOLE_TABLE = ("_xlnm.Print_Area", "_xlnm._FilterDatabase")
# A reader of XML turns these into spaces unless they are escaped, which minidom does only from Python 3.13.
# So while it writes, control characters that no XML may hold stand in for them.
_STAND_INS = {"\t": "\x01", "\n": "\x02", "\r": "\x03"}
Move = Callable[[int, int], tuple[int, int]]  # from the top and bottom rows of a range to the new ones


def named(parent: Document | Element, name: str) -> list[Element]:
    """At any depth, in any namespace."""
    return list(parent.getElementsByTagNameNS("*", name))


def children(parent: Element, name: str) -> list[Element]:
    return [child for child in parent.childNodes if isinstance(child, Element) and child.localName == name]


def add(parent: Element, tag: str, text: str = "", before: Element | None = None, **attributes: str) -> Element:
    """A new child, in its parent's namespace."""
    document = parent.ownerDocument
    assert document is not None
    child = document.createElementNS(parent.namespaceURI, f"{parent.prefix}:{tag}" if parent.prefix else tag)
    for key, value in attributes.items():
        child.setAttribute(key, value)
    if text:
        child.appendChild(document.createTextNode(text))
    parent.insertBefore(child, before)
    return child


def text_of(element: Element) -> str:
    return "".join(text_of(node) if isinstance(node, Element) else node.nodeValue or "" for node in element.childNodes)


def _as_bytes(document: Document) -> bytes:
    """With the line breaks in its attributes, as in a validation's message. The document is spent afterwards."""
    for element in named(document, "*"):
        for key, value in element.attributes.items():
            element.setAttribute(key, value.translate(str.maketrans(_STAND_INS)))
        for node in element.childNodes:
            if isinstance(node, Text):
                node.data = node.data.replace("\r", _STAND_INS["\r"])
    content = document.toxml("UTF-8")
    for character, stand_in in _STAND_INS.items():
        content = content.replace(stand_in.encode(), b"&#%d;" % ord(character))
    return content


class Parts:
    """The files inside a workbook. Those that are opened as XML are written back with their changes."""

    def __init__(self, content: bytes) -> None:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(member.file_size for member in archive.infolist()) > _MOST_BYTES:
                raise ValueError("it is too large")
            self.files = {name: archive.read(name) for name in archive.namelist()}
        self._opened: dict[str, Document] = {}
        self.main = self.linked("", "officeDocument")[0]

    def root(self, name: str) -> Element:
        if name not in self._opened:
            if len(self.files[name]) > _MOST_OPENED:
                raise ValueError("a worksheet is too large")
            self._opened[name] = parseString(self.files[name])
        root = self._opened[name].documentElement
        assert root is not None
        return root

    def linked(self, name: str, kind: str) -> list[str]:
        """The parts of one kind, such as "comments", that a part refers to."""
        return [path for link, path in self._links(name) if link.getAttribute("Type").endswith(f"/{kind}")]

    def worksheets(self) -> dict[str, str]:
        """Each one's part, by its title."""
        paths = {link.getAttribute("Id"): path for link, path in self._links(self.main)}
        sheets = named(self.root(self.main), "sheet")
        return {sheet.getAttribute("name"): paths[sheet.getAttribute(_link_key(sheet))] for sheet in sheets}

    def add_worksheet(self, title: str, hidden: bool = False) -> str:
        """An empty one, after all others. Returns its part."""
        book, folder = self.root(self.main), posixpath.dirname(self.main)
        sheets, links = named(book, "sheet"), [link for link, _ in self._links(self.main)]
        number = next(
            number
            for number in count(max(int(sheet.getAttribute("sheetId")) for sheet in sheets) + 1)
            if posixpath.join(folder, f"worksheets/sheet{number}.xml") not in self.files
            and all(link.getAttribute("Id") != f"rIdSheet{number}" for link in links)
        )
        target, link_id = f"worksheets/sheet{number}.xml", f"rIdSheet{number}"
        path = posixpath.join(folder, target)
        self.files[path] = f'<worksheet xmlns="{book.namespaceURI}"><sheetData/></worksheet>'.encode()
        add(self.root(_TYPES), "Override", PartName=f"/{path}", ContentType=f"{_OFFICE}.worksheet+xml")
        # The strict and the usual form of the format differ in their namespaces.
        kind = next(kind for link in links if (kind := link.getAttribute("Type")).endswith("/worksheet"))
        add(self.root(_links_of(self.main)), "Relationship", Id=link_id, Type=kind, Target=target)
        own = {"xmlns:r": posixpath.dirname(kind), "r:id": link_id, "state": "hidden" if hidden else "visible"}
        add(named(book, "sheets")[0], "sheet", before=None, name=title, sheetId=str(number), **own)
        return path

    def remove(self, kind: str) -> bool:
        """The workbook's part of this kind. Says whether there was one."""
        for link, path in list(self._links(self.main)):
            if link.getAttribute("Type").endswith(f"/{kind}"):
                self.root(_links_of(self.main)).removeChild(link)
                for name in (path, _links_of(path)):
                    self.files.pop(name, None)
                for entry in self._type_entries(path):
                    self.root(_TYPES).removeChild(entry)
                return True
        return False

    def as_xlsx(self) -> bytes:
        """Also of a template or a workbook for macros, which Excel would not open under that ending."""
        for entry in self._type_entries(self.main):
            entry.setAttribute("ContentType", f"{_OFFICE}.sheet.main+xml")
        content = io.BytesIO()
        with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, data in self.files.items():
                archive.writestr(name, _as_bytes(self._opened[name]) if name in self._opened else data)
        return content.getvalue()

    def _type_entries(self, path: str) -> list[Element]:
        return [entry for entry in named(self.root(_TYPES), "Override") if entry.getAttribute("PartName") == f"/{path}"]

    def _links(self, name: str) -> Iterator[tuple[Element, str]]:
        for link in named(self.root(_links_of(name)), "Relationship") if _links_of(name) in self.files else ():
            path = posixpath.join("/", posixpath.dirname(name), link.getAttribute("Target"))
            yield link, posixpath.normpath(path).lstrip("/")


def _links_of(name: str) -> str:
    folder, file = posixpath.split(name)
    return posixpath.join(folder, "_rels", f"{file}.rels")


def _link_key(sheet: Element) -> str:
    return next(key for key, _ in sheet.attributes.items() if key.endswith(":id"))


def column_letters(column: int) -> str:
    return (column_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


class Page:
    """One worksheet. Rows are numbered from 1 and columns from 0."""

    def __init__(self, parts: Parts, title: str) -> None:
        self.parts, self.title, self.part = parts, title, parts.worksheets()[title]
        self.root = parts.root(self.part)
        self._data = children(self.root, "sheetData")[0]
        for stale in children(self.root, "dimension"):
            self.root.removeChild(stale)
        self._index()

    def _index(self) -> None:
        """Addresses are optional in a file, so they are filled in."""
        self.rows: dict[int, Element] = {}
        self.cells: dict[int, dict[int, Element]] = {}
        number = 0
        for row in children(self._data, "row"):
            number, column = int(float(row.getAttribute("r") or number + 1)), -1
            row.setAttribute("r", str(number))
            if row.hasAttribute("spans"):
                row.removeAttribute("spans")
            self.rows[number], self.cells[number] = row, {}
            for cell in children(row, "c"):
                letters = cell.getAttribute("r").rstrip("0123456789")
                column = column_number(letters) if letters else column + 1
                cell.setAttribute("r", f"{column_letters(column)}{number}")
                self.cells[number][column] = cell
        self._last_row = number

    def cell(self, row: int, column: int) -> Element:
        """Made if it is not there."""
        if row not in self.rows:
            later = [number for number in self.rows if number > row] if row < self._last_row else []
            self.rows[row] = add(self._data, "row", before=self.rows[min(later)] if later else None, r=str(row))
            self.cells[row], self._last_row = {}, max(row, self._last_row)
        cells = self.cells[row]
        if column not in cells:
            right = min((other for other in cells if other > column), default=None)
            before = None if right is None else cells[right]
            cells[column] = add(self.rows[row], "c", before=before, r=f"{column_letters(column)}{row}")
        return cells[column]

    def style(self, row: int, column: int) -> str:
        cell = self.cells.get(row, {}).get(column)
        return cell.getAttribute("s") if cell else ""

    def has_value(self, row: int, column: int) -> bool:
        cell = self.cells.get(row, {}).get(column)
        return cell is not None and bool(text_of(cell))

    def has_content(self, rows: range) -> bool:
        """Whether the rows hold a value, or the top of a merged box, which would hide what is written under it."""
        has_value = any(self.has_value(row, column) for row in rows for column in self.cells.get(row, ()))
        return has_value or any(box.top in rows for box in merged_boxes(self._merged_ranges()))

    def first_free_columns(self, rows: range, start: int, count: int) -> range:
        """So many columns side by side, from `start` on, that have no value and no merged box in these rows."""
        taken = {column for row in rows for column in self.cells.get(row, ()) if self.has_value(row, column)}
        for box in merged_boxes(self._merged_ranges()):
            if box.top <= rows[-1] and box.bottom >= rows[0]:
                taken.update(range(box.left, box.right + 1))
        while taken.intersection(range(start, start + count)):
            start += 1
        return range(start, start + count)

    def _merged_ranges(self) -> list[str]:
        return [element.getAttribute("ref") for element in named(self.root, "mergeCell")]

    def write(self, row: int, column: int, value: Any, style: str) -> None:
        """Text stays text, whatever it starts with."""
        cell = self._emptied(row, column, style)
        if isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value):
            add(cell, "v", str(value))
        elif value is not None:
            cell.setAttribute("t", "inlineStr")
            add(add(cell, "is"), "t", str(value)).setAttribute("xml:space", "preserve")

    def copy_value(self, source: int, row: int, column: int) -> None:
        """From another row, with its type and format but without its formula."""
        old = self.cell(source, column)
        if old.getAttribute("t") == "str":
            self.write(row, column, "".join(map(text_of, children(old, "v"))), old.getAttribute("s"))
            return
        cell = self._emptied(row, column, old.getAttribute("s"))
        if old.hasAttribute("t"):
            cell.setAttribute("t", old.getAttribute("t"))
        for value in (*children(old, "v"), *children(old, "is")):
            cell.appendChild(value.cloneNode(deep=True))  # type: ignore[type-var]

    def _emptied(self, row: int, column: int, style: str) -> Element:
        cell = self.cell(row, column)
        for child in list(cell.childNodes):
            cell.removeChild(child)
        for key in [key for key, _ in cell.attributes.items() if key != "r"]:
            cell.removeAttribute(key)
        if style:
            cell.setAttribute("s", style)
        return cell

    def set_widths(self, *widths: int) -> None:
        """Of the first columns of a new worksheet."""
        columns = add(self.root, "cols", before=self._data)
        for number, width in enumerate(widths, 1):
            add(columns, "col", min=str(number), max=str(number), width=str(width), customWidth="1")

    def insert_rows(self, after: int, count: int) -> None:
        def moved(top: int, bottom: int) -> tuple[int, int]:
            return (top + count if top > after else top), (bottom + count if bottom > after else bottom)

        for number, row in self.rows.items():
            row.setAttribute("r", str(moved(number, number)[0]))
        self._index()
        for part in self._own_parts("table", "comments", "threadedComment"):
            self._move_references(self.parts.root(part), moved, is_own=True)
        # Formulas of other worksheets and the series of charts name the worksheet that they refer to.
        word = max(re.findall("[A-Za-z0-9]*", self.title), key=len)  # other characters may be escaped
        mention = re.compile(word.encode() + rb"[^<!]{0,200}!", re.IGNORECASE)
        for part, content in self.parts.files.items():
            if part != self.part and re.search(r"(worksheets|charts)/[^/]*\.xml$", part) and mention.search(content):
                self._move_references(self.parts.root(part), moved, is_own=False)
        self._move_references(self.parts.root(self.parts.main), moved, is_own=False)
        for part in self.parts.linked(self.part, "vmlDrawing"):  # the boxes of comments, whose rows count from 0
            self.parts.files[part] = re.sub(
                rb"(?<=:Row>)[0-9]+", lambda row: b"%d" % (moved(int(row[0]) + 1, 0)[0] - 1), self.parts.files[part]
            )
        self.parts.remove("calcChain")  # it lists formulas by their addresses, and Excel makes it anew

    def extend_ranges(self, first: int, last: int, count: int) -> None:
        """Tables, filters, validations, conditional formats and print areas over rows `first` to `last` cover more."""

        def extended(top: int, bottom: int) -> tuple[int, int]:
            return top, last + count if top <= first and last <= bottom < last + count else bottom

        for part in self._own_parts("table"):
            for name in _FOR_WHOLE_COLUMNS:
                root = self.parts.root(part)
                for element in [root] if root.localName == name else named(root, name):
                    self._move_own_ranges(element, extended)
        for element in self._print_area_and_filter():
            self._move_text(element, extended, is_own=False)

    def _print_area_and_filter(self) -> list[Element]:
        """The workbook keeps them as names, which belong to a worksheet by its number."""
        book = self.parts.root(self.parts.main)
        number = str(list(self.parts.worksheets()).index(self.title))
        names = (name for name in named(book, "definedName") if name.getAttribute("localSheetId") == number)
        return [name for name in names if name.getAttribute("name") in _FOR_THE_WHOLE_TABLE]

    def widen_tables(self, header: int, right: int, headings: dict[int, str]) -> None:
        """Tables, filters and print areas that end in the column `right` take in the new ones, so that rows stay whole.

        `headings` has those that are new or changed, by column.
        """
        last = max([right, *headings])

        def widened(end: re.Match[str]) -> str:
            return column_letters(last) if right <= column_number(end[0]) < last else end[0]

        for name in self._print_area_and_filter():
            for node in name.childNodes:
                if isinstance(node, Text):
                    node.data = re.sub(r"(?<=:\$)[A-Z]{1,3}\b", widened, node.data)
        span = re.compile(rf"([A-Z]+){header}:{column_letters(right)}([0-9]+)")
        for root in map(self.parts.root, self._own_parts("table")):
            for element in (root, *named(root, "autoFilter")):
                if not (match := span.fullmatch(element.getAttribute("ref"))):
                    continue
                element.setAttribute("ref", f"{match[1]}{header}:{column_letters(last)}{match[2]}")
                for listed in children(element, "tableColumns"):
                    entries = children(listed, "tableColumn")
                    number = max(int(entry.getAttribute("id")) for entry in entries) + 1
                    entries += [add(listed, "tableColumn", id=str(number + more)) for more in range(last - right)]
                    listed.setAttribute("count", str(len(entries)))
                    for column, entry in enumerate(entries, column_number(match[1])):
                        entry.setAttribute("name", headings.get(column, entry.getAttribute("name")))

    def _own_parts(self, *kinds: str) -> list[str]:
        return [self.part, *(part for kind in kinds for part in self.parts.linked(self.part, kind))]

    def _move_references(self, root: Element, move: Move, is_own: bool) -> None:
        for element in (root, *named(root, "*")):
            if is_own:
                self._move_own_ranges(element, move)
            if element.localName in _FORMULAS:
                self._move_text(element, move, is_own)

    def _move_own_ranges(self, element: Element, move: Move) -> None:
        for key in filter(element.hasAttribute, ("ref", "sqref")):
            element.setAttribute(key, self._moved(element.getAttribute(key), move, is_own=True))
        if element.localName == "sqref":
            self._move_text(element, move, is_own=True)

    def _move_text(self, element: Element, move: Move, is_own: bool) -> None:
        for node in element.childNodes:
            if isinstance(node, Text):
                node.data = self._moved(node.data, move, is_own)

    def _moved(self, formula: str, move: Move, is_own: bool) -> str:
        """`is_own` says that a reference without a worksheet's name is to this one."""

        def moved(match: re.Match[str]) -> str:
            title = re.sub("^'|'$", "", match["sheet"] or "").replace("''", "'")
            if not match["top"] or not (title.casefold() == self.title.casefold() if title else is_own):
                return match[0]
            top, bottom = move(int(match["top"]), int(match["bottom"] or match["top"]))
            text = f"{formula[match.start() : match.start('top')]}{top}"
            return f"{text}{formula[match.end('top') : match.start('bottom')]}{bottom}" if match["bottom"] else text

        return _REFERENCE.sub(moved, formula)
