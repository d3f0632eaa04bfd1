"""Open a catalogue, and read its tables on first use."""

import os
from functools import lru_cache
from importlib import resources
from pathlib import Path
from typing import Any

import numpy as np
import numpy.typing as npt

from .._model.errors import CatalogueError
from .._model.files import FilePath
from ..search.regular.assignment.scanning import Fractions, TemplateGraphs
from ..search.regular.fractions.lists import FractionList, RankedFractions, full_factorial, tiers_of, with_unit_vectors
from ..search.runtime.bits import Ints, Points
from . import parquet
from .array_lists import ArrayTable
from .folder import NAME, Manifest, checksum
from .parquet import SupplementTable, Templates
from .parts import ARRAYS, RESOLUTION_V, Cell, Supplement


class Catalogue:
    def __init__(self, folder: Path, manifest: Manifest) -> None:
        self.folder, self.manifest = folder, manifest
        self.cells = {(cell.k, cell.n): cell for cell in manifest.cells}
        self.supplements = {
            (supplement.kind, supplement.k, supplement.n): supplement
            for supplement in manifest.supplements
            if supplement.kind != ARRAYS
        }
        self.array_sizes = sorted(supplement.runs for supplement in manifest.supplements if supplement.kind == ARRAYS)
        self.files = manifest.files()
        self.supplement_table = lru_cache(16)(self._supplement_table)
        self.arrays = lru_cache(None)(self._arrays)
        self.ranked = lru_cache(64)(self._ranked)
        self.templates = lru_cache(None)(self._templates)
        self.blocked = lru_cache(None)(self._blocked)
        self.fraction_list = lru_cache(None)(self._fraction_list)
        self.tiers = lru_cache(16)(self._tiers)
        self.fractions = lru_cache(16)(self._fractions)

    def __reduce__(self) -> tuple[Any, ...]:
        return open_catalogue, (self.folder,)

    def count(self, cell: Cell, kind: str) -> int:
        return self.manifest.cells[cell][kind].rows

    def rules_out_resolution_v(self, k: int, n: int) -> bool:
        """True if a list of resolution V fractions with no more factors came out empty."""
        cells = (cell for cell in self.cells.values() if cell.k == k and cell.n <= n)
        return any(cell.coverage == RESOLUTION_V and self.count(cell, "fractions") == 0 for cell in cells)

    def content(self, name: str) -> bytes:
        """The bytes of a file, once they have passed their checksum."""
        path = self.folder / name
        try:
            content = path.read_bytes()
        except OSError as error:
            raise self.damaged(f"{path.name} cannot be read ({error.strerror})") from None
        if checksum(content) != self.files[name].sha256:
            raise self.damaged(f"{path.name} does not match its checksum")
        return content

    def damaged(self, problem: str) -> CatalogueError:
        repair = f"Run the same `blockfactorial build --out {self.folder}` again to repair it"
        cure = "Reinstall blockfactorial" if self.folder == shipped_folder() else repair
        return CatalogueError(f"The catalogue in {self.folder} is damaged: {problem}. {cure}.")

    def points(self, cell: Cell) -> Points:
        """Every fraction of the cell, in order of aberration, rebuilt from its line of ancestors."""
        lines: npt.NDArray[np.integer[Any]] = np.arange(self.count(cell, "fractions"))
        points = np.empty((cell.n, len(lines)), np.uint16)
        for n in range(cell.n, cell.k, -1):
            stored = self.fraction_list(self.cells[cell.k, n])
            points[n - 1], lines = stored.point[lines], stored.parent[lines]
        points[: cell.k] = full_factorial(cell.k).T
        return points.T

    def _read(self, name: str, kind: str, fields: tuple[str, ...]) -> list[npt.NDArray[Any]]:
        content = self.content(name)
        try:
            columns = parquet.decode(content)
            return [columns[field] for field in fields]
        except (ValueError, KeyError, TypeError, OSError):
            raise self.damaged(f"{name} is not a table of {kind}") from None

    def _templates(self, cell: Cell) -> Templates:
        return Templates._make(self._read(cell.file("templates"), "templates", Templates._fields))

    def _fraction_list(self, cell: Cell) -> FractionList:
        return FractionList._make(self._read(cell.file("fractions"), "fractions", FractionList._fields))

    def _supplement_table(self, supplement: Supplement, table_type: Any) -> Any:
        """The file of a supplement as the NamedTuple `table_type`, whose fields name its columns."""
        return table_type._make(self._read(supplement.file, "its kind", table_type._fields))

    def _arrays(self, runs: int) -> ArrayTable:
        return self._supplement_table(Supplement(runs, ARRAYS), ArrayTable)

    def _ranked(self, source: Cell | Supplement) -> RankedFractions:
        """The fractions of a cell or a supplement, in order of aberration."""
        if isinstance(source, Cell):
            n_clear = self.fraction_list(source).n_clear.astype(np.int64)
            points = np.ascontiguousarray(self.points(source))
            return RankedFractions(points, np.zeros_like(n_clear), n_clear, self.tiers(source))
        table = self._supplement_table(source, SupplementTable)
        return RankedFractions(
            points=with_unit_vectors(table.added, source.k),
            words_3=table.words_3.astype(np.int64),
            n_clear=table.n_clear.astype(np.int64),
            tier=tiers_of(table.tied),
        )

    def _tiers(self, cell: Cell) -> Ints:
        return self.fraction_list(cell).tiers()

    def _blocked(self, cell: Cell, q: int) -> tuple[Templates, TemplateGraphs]:
        """The templates of one block size, with their graphs."""
        templates = self.templates(cell)
        templates = templates.take(templates.block_size == 1 << q)
        between = templates.x_columns[:, :, None] != templates.x_columns[:, None, :]
        aliased = np.zeros_like(between)
        a, b = np.triu_indices(cell.n, 1)
        aliased[:, a, b] = aliased[:, b, a] = np.unpackbits(templates.aliased, axis=1, count=len(a))
        return templates, TemplateGraphs(_packed(between & ~aliased), _packed(between))

    def _fractions(self, cell: Cell) -> Fractions:
        n_clear = self.fraction_list(cell).n_clear.astype(np.int64)
        order = np.argsort(-n_clear, kind="stable")
        points = np.ascontiguousarray(self.points(cell)[order])
        return Fractions(points, n_clear[order], self.tiers(cell)[order], order)


def _packed(matrices: npt.NDArray[np.bool_]) -> Ints:
    wide = np.zeros((*matrices.shape[:2], 64), bool)
    wide[:, :, : matrices.shape[2]] = matrices
    return np.packbits(wide, axis=2, bitorder="little").view("<i8")[:, :, 0].astype(np.int64, order="C")


@lru_cache
def shipped_folder() -> Path:
    return Path(str(resources.files("blockfactorial.data")))


def open_catalogue(folder: FilePath | None = None) -> Catalogue:
    """The catalogue in `folder`, or the shipped one. A folder is opened afresh when any file in it changes."""
    if folder is None:
        return _open(shipped_folder(), None)
    path = Path(folder).absolute()
    files = [path / NAME, *sorted(path.glob("*.parquet"))]
    states = (file.stat() for file in files if file.exists())
    return _open(path, tuple((state.st_mtime_ns, state.st_size, state.st_ino) for state in states))


@lru_cache(8)
def _open(folder: Path, _state: object) -> Catalogue:
    return load(folder)


def load(folder: Path) -> Catalogue:
    manifest = Manifest.read(folder)
    if not manifest.finished:
        raise CatalogueError(
            f"The catalogue in {folder} is partial: its build did not finish. "
            f"Run the same `blockfactorial build --out {folder}` again to resume it."
        )
    catalogue = Catalogue(folder, manifest)
    if missing := catalogue.files.keys() - set(os.listdir(folder)):
        raise catalogue.damaged(f"{min(missing)} is missing")
    return catalogue
