"""Run a command, and turn its errors into messages and exit codes."""

import argparse
import io
import os
import sys
import warnings
from collections.abc import Sequence

from .. import __version__
from .._model.errors import CatalogueError, NoDesignExists, SearchIncomplete
from . import catalogue_commands, design_commands
from .common import BAD_INPUT, FAILED, IMPOSSIBLE, INTERRUPTED, NOT_SETTLED, SUCCESS, note

_EPILOG = """examples:
  blockfactorial design --factors 7 --block-size 4 --require "A:*" -o runs.csv
  blockfactorial options --factors 9 --require "(A+B):(C+D+E)"
  blockfactorial check runs.csv
  blockfactorial tables --runs 64 --factors 8 --block-size 4

exit codes: 0 success, 1 a check failed, 2 bad input, 3 proven impossible, 4 not settled"""


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="blockfactorial",
        description="Blocked two-level factorial designs that keep the interactions you need.",
        epilog=_EPILOG,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"blockfactorial {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    design_commands.register(commands)
    catalogue_commands.register(commands)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a console may not have every letter of a name
    arguments = _parser().parse_args(argv)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: note(f"Note: {message}")
            return _run(arguments)
    except KeyboardInterrupt:
        note("Interrupted.")
        return INTERRUPTED


def _run(arguments: argparse.Namespace) -> int:
    try:
        code = arguments.run(arguments)
        sys.stdout.flush()
        return code
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return SUCCESS
    except NoDesignExists as error:
        return _refuse(arguments, IMPOSSIBLE, "No design exists. ", error)
    except SearchIncomplete as error:
        return _refuse(arguments, NOT_SETTLED, "", error)
    except (ValueError, OSError, ImportError, CatalogueError) as error:
        return _refuse(arguments, BAD_INPUT, "Error: ", error)
    except MemoryError:
        note("Error: out of memory. Ask for a smaller range.")
        return FAILED


def _refuse(arguments: argparse.Namespace, code: int, lead: str, error: Exception) -> int:
    message = f"{error.filename}: {error.strerror}." if isinstance(error, OSError) and error.filename else str(error)
    note(lead + message)
    if getattr(arguments, "json", False):
        print(design_commands.refusal_json(code, error))
    return code
