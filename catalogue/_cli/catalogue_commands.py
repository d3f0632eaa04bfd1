"""The commands `tables`, `reproduce`, `build` and `verify`, which work on the catalogue."""

import argparse
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from .._model.catalogue_rows import FractionRow, Row
from .._model.errors import CatalogueError
from .._model.files import FilePath, check_target
from .._model.sizes import counted
from .._planning.paper.comparison import compare
from .._public.catalogue_lists import DEFAULT_LIMIT, array_rows, fraction_rows, template_rows
from .._report.catalogue_reports import (
    FORMATS,
    comparison_text,
    estimate_text,
    format_arrays,
    format_fractions,
    format_rows,
)
from .._tables.build import build
from .._tables.estimate import estimate_cells, estimate_series
from .._tables.parts import cut_short, plan_cells, scope_of
from .._tables.store import open_catalogue
from .._tables.supplements import plan_series
from .._tables.verify import verify
from .._tables.workers import count_jobs
from .._writing.replacing import write_file, write_files
from .flags import FAILED, SUCCESS, add_catalogue, add_command, add_force
from .terminal import note, print_data

_FORMAT_OF_ENDING = {".csv": "csv", ".tex": "latex", ".md": "markdown"}


def register(commands: Any) -> None:
    parser = add_command(
        commands,
        _tables,
        "tables",
        "print or export stored templates, fractions or arrays",
        "--runs 64 --factors 8 --block-size 4",
        "--runs 128 --block-size 4 --format latex --document -o templates.tex",
        "--fractions --runs 64 --factors 9 --resolution 4",
        '--arrays --runs 48 --levels "6 2^7" --with-runs -o array.csv',
    )
    for flag in ("--runs", "--factors", "--block-size"):
        parser.add_argument(flag, type=int, metavar="N", help="default: all")
    parser.add_argument("--fractions", action="store_true", help="list fractions in order of aberration, not templates")
    parser.add_argument("--resolution", type=int, metavar="R", help="with --fractions: the least resolution")
    parser.add_argument(
        "--limit", type=_limit, metavar="N", help=f"with --fractions: rows per size, or all (default: {DEFAULT_LIMIT})"
    )
    parser.add_argument("--arrays", action="store_true", help="list arrays of strength 3, not templates")
    parser.add_argument("--levels", metavar="TEXT", help='with --arrays: those that give these factors, as in "6 2^3"')
    parser.add_argument("--with-runs", action="store_true", help="with --arrays: give the runs of each too")
    parser.add_argument("--format", choices=FORMATS, help="default: by the file's ending, or text")
    parser.add_argument("--document", action="store_true", help="a whole LaTeX document, not a fragment")
    parser.add_argument("-o", "--output", metavar="FILE", help="default: print")
    add_force(parser)
    add_catalogue(parser)

    parser = add_command(
        commands, _reproduce, "reproduce", "compare the scanner with Godolphin's Tables 1-3", "", "--out tables"
    )
    parser.add_argument("--out", metavar="DIR", help="write the three tables there, as CSV and LaTeX")
    add_force(parser)
    add_catalogue(parser)

    parser = add_command(
        commands,
        _build,
        "build",
        "generate a catalogue from nothing",
        "--out small --runs 32 --runs 64",
        "--runs 256 --max-factors 18 --complete --dry-run",
        "--out large --runs 256 --max-factors 17 --complete --scheduler tcp://127.0.0.1:8786",
    )
    parser.add_argument("--out", metavar="DIR", help="a new or empty folder, or a catalogue to resume or extend")
    parser.add_argument(
        "--runs",
        type=int,
        action="append",
        metavar="N",
        help="4 to 4096, or a size of arrays; may be repeated (default: all)",
    )
    parser.add_argument("--max-factors", type=int, metavar="N", help="stop at this many factors")
    parser.add_argument("--complete", action="store_true", help="take every fraction, even past the shipped range")
    parser.add_argument("--jobs", type=int, metavar="N", help="threads (default: one per core)")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler")
    parser.add_argument("--dry-run", action="store_true", help="estimate time, disk and memory; write nothing")

    parser = add_command(commands, _verify, "verify", "check a catalogue's checksums and tables", "", "small")
    parser.add_argument("folder", nargs="?", metavar="DIR", help="default: the shipped catalogue")


def _limit(text: str) -> int | str:
    if text == "all":
        return text
    try:
        return int(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"give a number or 'all', not {text!r}") from None


def _check_tables_flags(arguments: argparse.Namespace) -> None:
    if arguments.arrays and (arguments.fractions or arguments.factors is not None or arguments.block_size is not None):
        raise ValueError("Choose arrays by --runs and --levels. Leave out --fractions, --factors and --block-size.")
    if not arguments.arrays and (arguments.levels is not None or arguments.with_runs):
        raise ValueError("--levels and --with-runs are for arrays. Add --arrays, or leave them out.")
    if arguments.fractions and arguments.block_size is not None:
        raise ValueError("Fractions have no blocks. Leave out --block-size, or --fractions.")
    if not arguments.fractions and (arguments.resolution is not None or arguments.limit is not None):
        raise ValueError("--resolution and --limit choose among fractions. Add --fractions, or leave them out.")


def _tables(arguments: argparse.Namespace) -> int:
    _check_tables_flags(arguments)
    # A bad file is refused before any work.
    path = None if arguments.output in (None, "-") else check_target(arguments.output, arguments.force)
    style = arguments.format or _FORMAT_OF_ENDING.get(path.suffix.lower() if path else "", "text")

    if arguments.arrays:
        arrays = array_rows(arguments.runs, arguments.levels, arguments.catalogue)
        table = format_arrays(arrays, style, arguments.document, arguments.with_runs)
        contents = counted(len(arrays), "array")
        notes = [] if arrays else ["No such array is stored. The lists are not complete, so one may still exist."]
    elif arguments.fractions:
        limit = {None: DEFAULT_LIMIT, "all": None}.get(arguments.limit, arguments.limit)
        fractions = fraction_rows(arguments.runs, arguments.factors, arguments.resolution, limit, arguments.catalogue)
        table = format_fractions(fractions, style, arguments.document)
        contents, notes = counted(len(fractions), "fraction"), _notes_on_fractions(fractions)
    else:
        templates = template_rows(arguments.runs, arguments.factors, arguments.block_size, None, arguments.catalogue)
        table = format_rows(templates, style, arguments.document)
        contents, notes = counted(len(templates), "template"), _notes_on_templates(templates)

    if path:
        write_file(path, table, arguments.force)
        print(f"Wrote {contents} to {path}.", flush=True)
    else:
        print_data(table)
    for message in notes:
        note(message)
    return SUCCESS


def _notes_on_templates(rows: Sequence[Row]) -> list[str]:
    if not rows:
        return ["No design of resolution IV or more has that size."]
    if all(row.complete for row in rows):
        return []
    return ["Note: for some of these sizes only part of the fractions is listed, so other profiles may exist."]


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


def _reproduce(arguments: argparse.Namespace) -> int:
    comparison = compare(open_catalogue(arguments.catalogue))
    text, force = comparison_text(comparison), arguments.force
    if arguments.out:
        folder = Path(arguments.out)
        folder.mkdir(parents=True, exist_ok=True)
        files: dict[FilePath, str] = {}
        for number in (1, 2, 3):
            rows, caption = comparison.table(number), f"Godolphin's Table {number}, recomputed"
            files[check_target(folder / f"table{number}.csv", force)] = format_rows(rows, "csv")
            files[check_target(folder / f"table{number}.tex", force)] = format_rows(rows, "latex", True, caption)
        write_files(files, force)
        text += f"\nWrote Tables 1-3 to {folder}.\n"
    print(text, end="")
    return SUCCESS if comparison.explained else FAILED


def _build(arguments: argparse.Namespace) -> int:
    scope = scope_of(arguments.runs, arguments.max_factors, arguments.complete)
    cells, all_series = plan_cells(scope), plan_series(scope)
    for cell in cut_short(cells, arguments.max_factors or 0):
        # A warning shows at once, while the build can still be stopped.
        warnings.warn(f"the standard range ends at {cell}, for templates. Add --complete to go further.", stacklevel=1)
    if arguments.dry_run:
        cores = count_jobs(arguments.jobs)
        print(estimate_text(list(estimate_cells(cells)), list(map(estimate_series, all_series)), cores), end="")
        return SUCCESS
    if not (folder := arguments.out):
        raise ValueError("Say where to build, as in --out catalogue, or add --dry-run.")
    build(
        folder, **{name: getattr(arguments, name) for name in ("runs", "max_factors", "complete", "jobs", "scheduler")}
    )
    parts = f"{counted(len(cells), 'cell')} and {counted(sum(map(len, all_series)), 'list')} without templates"
    print(f"Built {parts} in {folder}. Query them with --catalogue {folder}.")
    return SUCCESS


def _verify(arguments: argparse.Namespace) -> int:
    try:
        count = verify(arguments.folder, progress=True)
    except CatalogueError as error:
        note(f"Error: {error}")
        return FAILED
    checked = f"{counted(count, 'template')} were recomputed, as were the lists without templates"
    print(f"The catalogue is sound: all checksums match, and {checked}.")
    return SUCCESS
