"""Exit codes, and pieces that several commands share."""

import argparse
import sys
from collections.abc import Callable
from typing import Any

SUCCESS, FAILED, BAD_INPUT, IMPOSSIBLE, NOT_SETTLED, INTERRUPTED = 0, 1, 2, 3, 4, 130


def note(message: str) -> None:
    print(message, file=sys.stderr)


def add_command(
    commands: Any, run: Callable[[argparse.Namespace], int], name: str, purpose: str, *examples: str
) -> Any:
    parser = commands.add_parser(
        name,
        help=purpose,
        description=f"{purpose[0].upper()}{purpose[1:]}.",
        epilog="examples:\n" + "\n".join(f"  blockfactorial {name} {example}".rstrip() for example in examples),
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,  # an abbreviation would stop working when a flag is added
    )
    parser.set_defaults(run=run)
    return parser


def add_catalogue(parser: Any) -> None:
    parser.add_argument("--catalogue", metavar="DIR", help="use a catalogue made by `build`")


def add_force(parser: Any) -> None:
    parser.add_argument("--force", action="store_true", help="replace files that exist")
