"""What the commands tables, reproduce, build and verify do. Each gives the text to print."""

import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

from .._model.catalogue_rows import FractionRow
from .._model.errors import CatalogueError
from .._model.files import FilePath, check_target
from .._model.sizes import counted
from .._planning.paper.comparison import compare
from .._report.catalogue_reports import comparison_text, estimate_text, format_fractions, format_rows
from .._tables.build import build
from .._tables.estimate import estimate_cells, estimate_series
from .._tables.parts import cut_short, plan_cells, scope_of
from .._tables.store import open_catalogue
from .._tables.supplements import plan_series
from .._tables.verify import verify
from .._tables.workers import count_jobs
from .._writing.replacing import write_file, write_files
from .fractions import fraction_rows
from .templates import template_rows

_FORMAT_OF_ENDING = {".csv": "csv", ".tex": "latex", ".md": "markdown"}


class Printout(NamedTuple):
    text: str  # for standard output
    notes: Sequence[str] = ()  # for standard error
    passed: bool = True


class Destination(NamedTuple):
    """Where a table goes, and in what form."""

    file: str | None  # None or "-" to print it
    style: str | None  # None to go by the file's ending
    document: bool
    force: bool


def list_templates(
    runs: int | None, n_factors: int | None, block_size: int | None, catalogue: str | None, to: Destination
) -> Printout:
    style, deliver = _prepare(to)
    rows = template_rows(runs, n_factors, block_size, None, catalogue)
    notes = []
    if not rows:
        notes.append("No design of resolution IV or more has that size.")
    elif not all(row.complete for row in rows):
        notes.append("Note: for some of these sizes only part of the fractions is listed, so other profiles may exist.")
    return Printout(deliver(format_rows(rows, style, to.document), counted(len(rows), "template")), notes)


def list_fractions(
    runs: int | None,
    n_factors: int | None,
    resolution: int | None,
    limit: int | None,
    catalogue: str | None,
    to: Destination,
) -> Printout:
    style, deliver = _prepare(to)
    rows = fraction_rows(runs, n_factors, resolution, limit, catalogue)
    text = deliver(format_fractions(rows, style, to.document), counted(len(rows), "fraction"))
    return Printout(text, _notes_on_fractions(rows))


def reproduce(out: str | None, force: bool, catalogue: str | None) -> Printout:
    """Compare the scanner with the paper, and write its three tables to the folder `out`."""
    comparison = compare(open_catalogue(catalogue))
    text = comparison_text(comparison)
    if out:
        folder = Path(out)
        folder.mkdir(parents=True, exist_ok=True)
        files: dict[FilePath, str] = {}
        for number in (1, 2, 3):
            rows, caption = comparison.table(number), f"Godolphin's Table {number}, recomputed"
            files[check_target(folder / f"table{number}.csv", force)] = format_rows(rows, "csv")
            files[check_target(folder / f"table{number}.tex", force)] = format_rows(rows, "latex", True, caption)
        write_files(files, force)
        text += f"\nWrote Tables 1-3 to {folder}.\n"
    return Printout(text, passed=comparison.explained)


def build_or_estimate(
    out: str | None,
    runs: list[int] | None,
    max_factors: int | None,
    complete: bool,
    jobs: int | None,
    scheduler: str | None,
    dry_run: bool,
) -> Printout:
    scope = scope_of(runs, max_factors, complete)
    cells, all_series = plan_cells(scope), plan_series(scope)
    for cell in cut_short(cells, max_factors or 0):
        # A warning shows at once, while the build can still be stopped.
        warnings.warn(f"the standard range ends at {cell}, for templates. Add --complete to go further.", stacklevel=1)
    if dry_run:
        cores = count_jobs(jobs)
        return Printout(estimate_text(list(estimate_cells(cells)), list(map(estimate_series, all_series)), cores))
    if not out:
        raise ValueError("Say where to build, as in --out catalogue, or add --dry-run.")
    build(out, runs=runs, max_factors=max_factors, complete=complete, jobs=jobs, scheduler=scheduler)
    parts = f"{counted(len(cells), 'cell')} and {counted(sum(map(len, all_series)), 'list')} without templates"
    return Printout(f"Built {parts} in {out}. Query them with --catalogue {out}.\n")


def verify_catalogue(folder: str | None) -> Printout:
    try:
        count = verify(folder, progress=True)
    except CatalogueError as error:
        return Printout("", [f"Error: {error}"], passed=False)
    checked = f"{counted(count, 'template')} were recomputed, as were the lists without templates"
    return Printout(f"The catalogue is sound: all checksums match, and {checked}.\n")


def _prepare(to: Destination) -> tuple[str, Callable[[str, str], str]]:
    """Refuse a bad file before any work. Give the format, and what turns a table and its name into the printout."""
    if to.file is None or to.file == "-":
        return to.style or "text", lambda table, _: table
    path = check_target(to.file, to.force)

    def write(table: str, name: str) -> str:
        write_file(path, table, to.force)
        return f"Wrote {name} to {path}.\n"

    return to.style or _FORMAT_OF_ENDING.get(path.suffix.lower(), "text"), write


def _notes_on_fractions(rows: Sequence[FractionRow]) -> list[str]:
    if not rows:
        return ["No fraction has that size and resolution."]
    notes = []
    n_listed = sum({(row.runs, row.n_factors): row.n_listed for row in rows}.values())
    if n_listed > len(rows):
        notes.append(
            f"Note: these are {len(rows):,} of the {n_listed:,} listed. For more, give --limit N or --limit all."
        )
    if not all(row.complete for row in rows):
        notes.append(
            "Note: where a list is not complete, other fractions may exist. A label with b is only best known."
        )
    return notes
