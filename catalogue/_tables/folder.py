"""A catalogue's folder, and the manifest that describes it.

The manifest has the format's version, what each cell and supplement covers, and the checksum of every file.
A build claims the folder: one build at a time, and it touches only the catalogue's own files.
"""

import hashlib
import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from .._model.errors import CatalogueError
from .._model.files import PARTIAL_SUFFIX, write_together
from . import parquet
from .parts import EVERY, RESOLUTION_V, SUPPLEMENT_KINDS, WITH_CLEAR, Cell, Supplement

FORMAT = "blockfactorial-catalogue"
FORMAT_VERSION = 3
NAME = "manifest.json"
KINDS = ("fractions", "templates")

_LOCK = ".blockfactorial-lock"


@dataclass(frozen=True)
class Stored:
    """The number of rows in a file, and its SHA-256."""

    rows: int
    sha256: str


@dataclass
class Manifest:
    finished: bool = False
    cells: dict[Cell, dict[str, Stored]] = field(default_factory=dict)
    supplements: dict[Supplement, Stored] = field(default_factory=dict)

    def files(self) -> dict[str, Stored]:
        """Every file of the catalogue, by name."""
        of_cells = {cell.file(kind): files[kind] for cell, files in self.cells.items() for kind in KINDS}
        return of_cells | {supplement.file: stored for supplement, stored in self.supplements.items()}

    def write(self, folder: Path) -> None:
        body = {
            "format": FORMAT,
            "format_version": FORMAT_VERSION,
            "finished": self.finished,
            "cells": [
                {
                    "runs": cell.runs,
                    "n_factors": cell.n,
                    "family": cell.coverage,
                    "complete": cell.complete,
                    "block_sizes": [1 << q for q in cell.block_dimensions],
                    **{kind: {"file": cell.file(kind), **vars(files[kind])} for kind in KINDS},
                }
                for cell, files in sorted(self.cells.items())
            ],
            "shelves": [
                {
                    "runs": supplement.runs,
                    **({"n_factors": supplement.n} if supplement.n else {}),
                    "kind": supplement.kind,
                    **({"bounds": supplement.bounds} if supplement.bounds else {}),
                    "file": supplement.file,
                    **vars(stored),
                }
                for supplement, stored in sorted(self.supplements.items())
            ],
        }
        write_together({folder / NAME: (json.dumps({**body, "sha256": _digest(body)}, indent=1) + "\n").encode()})

    @classmethod
    def read(cls, folder: Path) -> "Manifest":
        path = folder / NAME
        try:
            body = json.loads(path.read_bytes())
            if body["format"] != FORMAT:
                raise KeyError("format")
            if body["format_version"] > FORMAT_VERSION:
                raise CatalogueError(
                    f"The catalogue in {folder} has the newer format version {body['format_version']}; "
                    f"this release reads up to {FORMAT_VERSION}. Upgrade blockfactorial."
                )
            # An edited manifest could turn a gap in coverage into a false proof.
            if body.pop("sha256") != _digest(body):
                raise KeyError("sha256")
            supplements = body["shelves"] if body["format_version"] >= 2 else []
            return cls(body["finished"], dict(map(_read_cell, body["cells"])), dict(map(_read_supplement, supplements)))
        except (FileNotFoundError, NotADirectoryError):
            raise CatalogueError(
                f"{folder} is not a catalogue: it has no {NAME}. Make one with `blockfactorial build --out DIR`."
            ) from None
        except OSError as error:
            raise CatalogueError(f"{path} cannot be read: {error.strerror}.") from None
        except (ValueError, KeyError, TypeError, RecursionError):
            raise CatalogueError(
                f"{path} is damaged, or is not a blockfactorial manifest. Build the catalogue again in a new folder."
            ) from None


def checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _digest(body: dict[str, Any]) -> str:
    return checksum(json.dumps(body, sort_keys=True).encode())


def _read_cell(entry: dict[str, Any]) -> tuple[Cell, dict[str, Stored]]:
    if entry["family"] not in (EVERY, WITH_CLEAR, RESOLUTION_V):
        raise KeyError("family")
    blocks = tuple(size.bit_length() - 1 for size in entry["block_sizes"])
    cell = Cell(entry["runs"].bit_length() - 1, entry["n_factors"], entry["family"], blocks)
    return cell, {kind: Stored(entry[kind]["rows"], entry[kind]["sha256"]) for kind in KINDS}


def _read_supplement(entry: dict[str, Any]) -> tuple[Supplement, Stored]:
    if entry["kind"] not in SUPPLEMENT_KINDS:
        raise KeyError("kind")
    supplement = Supplement(entry["runs"], entry["kind"], entry.get("n_factors", 0), tuple(entry.get("bounds", ())))
    return supplement, Stored(entry["rows"], entry["sha256"])


class Folder:
    """A catalogue being built. The manifest claims each file first, so that after a kill it is known to be ours."""

    def __init__(self, path: Path, manifest: Manifest) -> None:
        self.path = path
        self.manifest = manifest

    def has_cell(self, cell: Cell) -> bool:
        files = self.manifest.cells.get(cell)
        return files is not None and all(self._holds(cell.file(kind), files[kind]) for kind in KINDS)

    def has_supplement(self, supplement: Supplement) -> bool:
        return supplement in self.manifest.supplements and self._holds(
            supplement.file, self.manifest.supplements[supplement]
        )

    def begin(self) -> None:
        """From now until `finish`, queries refuse the folder."""
        if self.manifest.finished:
            self.manifest.finished = False
            self.manifest.write(self.path)

    def store_cell(self, cell: Cell, tables: dict[str, Any]) -> None:
        """`tables` has a NamedTuple of arrays for each kind of file."""
        contents = {kind: parquet.encode(tables[kind]._asdict()) for kind in KINDS}
        self.manifest.cells[cell] = {kind: Stored(len(tables[kind][0]), checksum(contents[kind])) for kind in KINDS}
        self._write({cell.file(kind): contents[kind] for kind in KINDS})

    def store_supplements(self, tables: dict[Supplement, Any]) -> None:
        contents = {supplement.file: parquet.encode(table._asdict()) for supplement, table in tables.items()}
        # A supplement that another release made with other bounds gives way.
        supplements = {
            supplement: stored
            for supplement, stored in self.manifest.supplements.items()
            if supplement.file not in contents
        }
        for supplement, table in tables.items():
            supplements[supplement] = Stored(len(table[0]), checksum(contents[supplement.file]))
        self.manifest.supplements = supplements
        self._write(contents)

    def finish(self, built: Sequence[Cell | Supplement]) -> None:
        """Mark the catalogue finished, unless a part outside this build's range is damaged."""
        damaged: list[Cell | Supplement] = []
        damaged += [cell for cell in sorted(self.manifest.cells.keys() - built) if not self.has_cell(cell)]
        damaged += [
            supplement
            for supplement in sorted(self.manifest.supplements.keys() - built)
            if not self.has_supplement(supplement)
        ]
        if damaged:
            raise CatalogueError(f"The files for {damaged[0]} in {self.path} are incomplete. Build that range too.")
        self.manifest.finished = True
        self.manifest.write(self.path)

    def _holds(self, name: str, stored: Stored) -> bool:
        path = self.path / name
        return path.is_file() and checksum(path.read_bytes()) == stored.sha256

    def _write(self, contents: dict[str, bytes]) -> None:
        self.manifest.write(self.path)
        for name, content in contents.items():
            write_together({self.path / name: content})


@contextmanager
def claimed(path: Path, cells: Sequence[Cell], supplements: Sequence[Supplement]) -> Iterator[Folder]:
    """The folder, locked. Refuses one that holds anything but a compatible catalogue."""
    if path.exists() and not path.is_dir():
        raise CatalogueError(f"{path} is a file. Give a new or empty folder.")
    path.mkdir(parents=True, exist_ok=True)
    with _locked(path):
        leftovers = set(path.glob(f".*{PARTIAL_SUFFIX}"))
        if (path / NAME).exists():
            manifest = Manifest.read(path)
        elif set(path.iterdir()) - leftovers - {path / _LOCK}:
            raise CatalogueError(f"{path} holds files that are not a catalogue. Give a new or empty folder.")
        else:
            manifest = Manifest()
            manifest.write(path)
        _check_compatible(path, manifest, cells, supplements)
        for leftover in leftovers:
            leftover.unlink()
        yield Folder(path, manifest)


@contextmanager
def _locked(path: Path) -> Iterator[None]:
    """The operating system holds the lock, so a build that is killed leaves none behind."""
    import filelock

    lock = filelock.FileLock(path / _LOCK)
    with suppress(filelock.Timeout):
        lock.acquire(timeout=0)
    # A build that was ending may have unlinked the file that we locked.
    if not (lock.is_locked and (path / _LOCK).exists()):
        lock.release()
        raise CatalogueError(f"Another build is writing to {path}. Let it finish, or give another folder.")
    try:
        yield
    finally:
        # Unlinked while still held, so that it is never another build's. On Windows the release removes it.
        with suppress(OSError):
            (path / _LOCK).unlink()
        lock.release()


def _check_compatible(path: Path, manifest: Manifest, cells: Sequence[Cell], supplements: Sequence[Supplement]) -> None:
    planned = {(cell.k, cell.n): cell for cell in cells}
    for cell in manifest.cells:
        if planned.get((cell.k, cell.n), cell) != cell:
            raise CatalogueError(f"{path} covers {cell} differently ({cell.coverage}). Give a new folder.")
    to_write = {cell.file(kind) for cell in cells for kind in KINDS} | {supplement.file for supplement in supplements}
    for name in sorted(to_write - manifest.files().keys()):
        if (path / name).exists():
            raise CatalogueError(f"{path / name} is not part of this catalogue. Move it away and build again.")
