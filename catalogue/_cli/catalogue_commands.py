"""The commands tables, reproduce, build and verify."""

import argparse
from typing import Any

from .._public import catalogue_tasks as tasks
from .._public.fractions import DEFAULT_LIMIT
from .._report.catalogue_reports import FORMATS
from .common import FAILED, SUCCESS, add_catalogue, add_command, add_force
from .terminal import note, print_data


def register(commands: Any) -> None:
    parser = add_command(
        commands,
        _tables,
        "tables",
        "print or export stored templates or fractions",
        "--runs 64 --factors 8 --block-size 4",
        "--runs 128 --block-size 4 --format latex --document -o templates.tex",
        "--fractions --runs 64 --factors 9 --resolution 4",
    )
    for flag in ("--runs", "--factors", "--block-size"):
        parser.add_argument(flag, type=int, metavar="N", help="default: all")
    parser.add_argument("--fractions", action="store_true", help="list fractions in order of aberration, not templates")
    parser.add_argument("--resolution", type=int, metavar="R", help="with --fractions: the least resolution")
    parser.add_argument(
        "--limit", type=_limit, metavar="N", help=f"with --fractions: rows per size, or all (default: {DEFAULT_LIMIT})"
    )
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
        "--runs", type=int, action="append", metavar="N", help="4 to 4096; may be repeated (default: all)"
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


def _tables(arguments: argparse.Namespace) -> int:
    to = tasks.Destination(arguments.output, arguments.format, arguments.document, arguments.force)
    size = arguments.runs, arguments.factors
    if arguments.fractions:
        if arguments.block_size is not None:
            raise ValueError("Fractions have no blocks. Leave out --block-size, or --fractions.")
        limit = {None: DEFAULT_LIMIT, "all": None}.get(arguments.limit, arguments.limit)
        printout = tasks.list_fractions(*size, arguments.resolution, limit, arguments.catalogue, to)
    else:
        if arguments.resolution is not None or arguments.limit is not None:
            raise ValueError("--resolution and --limit choose among fractions. Add --fractions, or leave them out.")
        printout = tasks.list_templates(*size, arguments.block_size, arguments.catalogue, to)
    return _print(printout, is_data=arguments.output in (None, "-"))


def _reproduce(arguments: argparse.Namespace) -> int:
    return _print(tasks.reproduce(arguments.out, arguments.force, arguments.catalogue))


def _build(arguments: argparse.Namespace) -> int:
    names = ("out", "runs", "max_factors", "complete", "jobs", "scheduler", "dry_run")
    return _print(tasks.build_or_estimate(**{name: getattr(arguments, name) for name in names}))


def _verify(arguments: argparse.Namespace) -> int:
    return _print(tasks.verify_catalogue(arguments.folder))


def _print(printout: tasks.Printout, is_data: bool = False) -> int:
    if is_data:
        print_data(printout.text)
    else:
        print(printout.text, end="", flush=True)
    for message in printout.notes:
        note(message)
    return SUCCESS if printout.passed else FAILED
