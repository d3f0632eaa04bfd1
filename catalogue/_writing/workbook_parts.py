"""Change some parts of an xlsx file, and leave all others byte for byte as they are.

A library would load the whole workbook and write it anew, without its charts and without the values of its formulas.
"""

import io
import posixpath
import zipfile
from collections.abc import Iterator
from itertools import count
from xml.dom.minidom import Document, Element, parseString

_MOST_BYTES = 400_000_000  # unpacked
_MOST_OPENED = 5_000_000  # of one part, which takes over a hundred times as much memory
_TYPES = "[Content_Types].xml"
_OFFICE = "application/vnd.openxmlformats-officedocument.spreadsheetml"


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
                archive.writestr(name, self._opened[name].toxml("UTF-8") if name in self._opened else data)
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
