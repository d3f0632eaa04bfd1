"""The manifest: format version, what each cell and supplement covers, and the checksum of every file."""

import hashlib
import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from .._model.errors import CatalogueError
from .._model.files import write_together
from .parts import EVERY, RESOLUTION_V, SUPPLEMENT_KINDS, WITH_CLEAR, Cell, Supplement

FORMAT = "blockfactorial-catalogue"
FORMAT_VERSION = 2
NAME = "manifest.json"
KINDS = ("fractions", "templates")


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
                    "n_factors": supplement.n,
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
    supplement = Supplement(
        entry["runs"].bit_length() - 1, entry["kind"], entry["n_factors"], tuple(entry.get("bounds", ()))
    )
    return supplement, Stored(entry["rows"], entry["sha256"])
