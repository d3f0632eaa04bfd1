"""The folder that a build writes: one build at a time, and only the catalogue's own files."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from .._model.errors import CatalogueError
from .._model.files import PARTIAL_SUFFIX, write_together
from . import parquet
from .manifest import KINDS, NAME, Manifest, Stored, checksum
from .parts import Cell, Supplement

_LOCK = ".blockfactorial-lock"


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
