"""Run a command, and turn its errors into messages and exit codes."""

import argparse
import dataclasses
import difflib
import json
import sys
import warnings
from collections.abc import Sequence
from typing import Any, NoReturn

from .. import __version__
from .._model.errors import CatalogueError, NoDesignExists, SearchIncomplete, as_flags
from . import analyze_command, augment_command, catalogue_commands, check_command, design_command, options_command
from .flags import BAD_INPUT, FAILED, IMPOSSIBLE, INTERRUPTED, NOT_SETTLED, refuse_repeated_flag
from .input_files import refuse_overwriting_inputs
from .terminal import escaped, note, safe_output

_COMMANDS = (design_command, options_command, check_command, analyze_command, augment_command, catalogue_commands)
_DESCRIPTION = """Factorial experiments in blocks that keep the interactions you need.

examples:
  blockfactorial design --factors 7 --block-size 4 --require "A:*" -o runs.csv
  blockfactorial analyze runs.csv --response Yield
  blockfactorial options --factors 5 --block-size 6 --effect 2 --sigma 1"""
_EPILOG = "exit codes: 0 success, 1 a check failed, 2 bad input, 3 proven impossible, 4 not settled"


class _SuggestingParser(argparse.ArgumentParser):
    """Answers a wrong flag or command with the nearest right one."""

    def __init__(self, **settings: Any) -> None:
        super().__init__(**settings)
        self.typed: list[str] = []

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        self.typed = list(sys.argv[1:] if args is None else args)
        arguments, unknown = super().parse_known_args(args, namespace)
        if unknown:  # here the command's own flags are known
            self.error(f"unrecognized arguments: {' '.join(unknown)}")
        return arguments, unknown

    def error(self, message: str) -> NoReturn:
        known = [name for action in self._actions for name in (*action.option_strings, *(action.choices or ()))]
        has_commands = any(isinstance(action.choices, dict) for action in self._actions)
        words = self.typed[:1] if has_commands else [word.partition("=")[0] for word in self.typed if word[:1] == "-"]
        for word in (word for word in words if word not in known):
            begun = [name for name in map(str, known) if len(word) > 3 and name.startswith(word)]
            if nearest := begun or difflib.get_close_matches(word.lower(), list(map(str, known)), n=1):
                message += f". Did you mean {nearest[0]}?"
                break
        super().error(escaped(message))  # it may quote the name of a file


def _parser() -> argparse.ArgumentParser:
    parser = _SuggestingParser(
        prog="blockfactorial",
        description=_DESCRIPTION,
        epilog=_EPILOG,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"blockfactorial {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for module in _COMMANDS:
        module.register(commands)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    arguments = _parser().parse_args(argv)
    try:
        with safe_output(), warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: note(f"Note: {message}")
            return _run(arguments)
    except KeyboardInterrupt:
        note("Interrupted.")
        return INTERRUPTED


def _run(arguments: argparse.Namespace) -> int:
    try:
        refuse_repeated_flag(arguments)
        refuse_overwriting_inputs(arguments)
        code = arguments.run(arguments)
        sys.stdout.flush()  # so that a full disk is reported
        return code
    except NoDesignExists as error:
        return _refuse(
            arguments, IMPOSSIBLE, "No design exists. " if error._any_table else "No regular design exists. ", error
        )
    except SearchIncomplete as error:
        return _refuse(arguments, NOT_SETTLED, "", error)
    except (ValueError, OSError, ImportError, CatalogueError) as error:
        return _refuse(arguments, BAD_INPUT, "Error: ", error)
    except MemoryError:
        note("Error: out of memory. Ask for a smaller range.")
        return FAILED


def _refuse(arguments: argparse.Namespace, code: int, lead: str, error: Exception) -> int:
    message = f"{error.filename}: {error.strerror}." if isinstance(error, OSError) and error.filename else str(error)
    if isinstance(error, NoDesignExists) and error._ways_out is not None:
        message = f"{error.cause}\n{error.ways_out._described(as_flags)}"
    note(lead + message)
    if getattr(arguments, "json", False):
        print(_refusal_json(code, error), flush=True)
    return code


def _refusal_json(code: int, error: Exception) -> str:
    status = {IMPOSSIBLE: "impossible", NOT_SETTLED: "not settled"}.get(code, "bad input")
    if isinstance(error, NoDesignExists):
        return json.dumps({"status": status, "cause": error.cause, "ways_out": dataclasses.asdict(error.ways_out)})
    return json.dumps({"status": status, "cause": str(error)})
