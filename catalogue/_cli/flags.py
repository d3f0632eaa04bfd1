"""The flags that several commands share, and the exit codes."""

import argparse
from collections.abc import Callable
from typing import Any

from .._public.planned import DEFAULT_TIME_LIMIT

SUCCESS, FAILED, BAD_INPUT, IMPOSSIBLE, NOT_SETTLED, INTERRUPTED = 0, 1, 2, 3, 4, 130
READING_FLAGS = ("factors", "block", "design", "worksheet", "cells", "stack", "repeats", "encoding")


class _Once(argparse.Action):
    """Stores a flag's value, and notes a second one, where argparse would silently keep the last."""

    def __call__(self, parser: Any, namespace: argparse.Namespace, values: Any, option_string: Any = None) -> None:
        seen = vars(namespace).setdefault("flags_seen", set())
        if self.dest in seen:
            namespace.repeated_flag = option_string
        seen.add(self.dest)
        setattr(namespace, self.dest, values)


def refuse_repeated_flag(arguments: argparse.Namespace) -> None:
    if flag := getattr(arguments, "repeated_flag", None):
        raise ValueError(f"{flag} is given twice, but takes one value. Give it once.")


class _ExamplesFirst(argparse.RawDescriptionHelpFormatter):
    """A usage line without the flags, which follow in their groups."""

    def add_usage(self, usage: Any, actions: Any, groups: Any, prefix: Any = None) -> None:
        needed = [action for action in actions if action.required or not action.option_strings]
        super().add_usage(usage, needed, [], prefix)


def add_command(
    commands: Any, run: Callable[[argparse.Namespace], int], name: str, purpose: str, *examples: str, **more: Any
) -> Any:
    shown = "\n".join(f"  blockfactorial {name} {example}".rstrip() for example in examples)
    parser = commands.add_parser(
        name,
        help=purpose,
        description=f"{purpose[0].upper()}{purpose[1:]}.\n\nexamples:\n{shown}",
        formatter_class=_ExamplesFirst,
        allow_abbrev=False,  # an abbreviation would stop working when a flag is added
        **more,
    )
    parser.register("action", None, _Once)
    parser.set_defaults(run=run)
    return parser


def number_or_text(text: str) -> int | str:
    """For a flag that takes a count, or a notation that the library reads."""
    try:
        return int(text)
    except ValueError:
        return text


def add_catalogue(parser: Any) -> None:
    parser.add_argument("--catalogue", metavar="DIR", help="use a catalogue made by `build`")


def add_force(parser: Any) -> None:
    parser.add_argument("--force", action="store_true", help="replace files that exist")


def add_factors(parser: Any, required: bool = False) -> None:
    meaning = 'a count, names, levels as in "Heat=150|180, Tool=X|Y|Z", or a CSV, TSV or xlsx file'
    parser.add_argument("--factors", required=required, metavar="N|NAMES|FILE", help=meaning)


def add_require(parser: Any) -> None:
    examples = 'interactions, as in "AB AC", "A:(B+C)", "A:*" or all'
    parser.add_argument("--require", action="append", metavar="TEXT|FILE", help=examples)


def add_quadratic(parser: Any) -> None:
    meaning = "give these factors, or all numeric ones, a square; with --require all, a response surface"
    parser.add_argument("--quadratic", nargs="?", const=True, default=False, metavar="NAMES", help=meaning)


def add_factor_file(parser: Any) -> None:
    parser.add_argument("--worksheet", metavar="NAME", help="which worksheet of a workbook lists the factors")
    add_encoding(parser)


def add_encoding(parser: Any) -> None:
    parser.add_argument("--encoding", metavar="NAME", help="of text files that are not Unicode (default: cp1252)")


def add_time_limit(parser: Any) -> None:
    parser.add_argument(
        "--time-limit", type=float, default=DEFAULT_TIME_LIMIT, metavar="SECONDS", help="default: %(default)g"
    )


def add_no_clear(parser: Any, default: bool | None = True) -> None:
    meaning = "take the interactions that are not required as negligible"
    parser.add_argument("--no-clear", dest="clear", action="store_false", default=default, help=meaning)


def add_rules(parser: Any) -> None:
    parser.add_argument(
        "--resolution",
        type=number_or_text,
        metavar="N",
        help="the least that you accept: III, IV (default), V, or 3, 4, 5",
    )
    add_no_clear(parser)
    parser.add_argument(
        "--criterion",
        default="interactions",
        metavar="NAME",
        help="most estimable `interactions` (default), or least `aberration`; with squares, `determinant`",
    )
    parser.add_argument(
        "--hard-to-change",
        default=(),
        metavar="NAMES",
        help='factors to hold constant within blocks, or within units: "Lot: A,B; Tray: C", or "Day*Oven: A"',
    )


def add_aliases(parser: Any) -> None:
    parser.add_argument(
        "--aliases", action="store_true", help="add the defining relation, block words and alias chains"
    )


def add_exclude(parser: Any) -> None:
    parser.add_argument("--exclude", action="append", metavar="TEXT", help='runs that cannot be done: "A=1 & B=1; ..."')


def add_any_table(parser: Any) -> None:
    add_exclude(parser)
    kinds = parser.add_mutually_exclusive_group()
    kinds.add_argument("--regular", action="store_const", const=True, help="regular plans only")
    kinds.add_argument("--non-regular", dest="regular", action="store_const", const=False, help="any table of runs")


def add_signal(parser: Any) -> None:
    parser.add_argument("--effect", type=float, metavar="X", help="the change in the response that matters")
    parser.add_argument("--sigma", type=float, metavar="X", help="the standard deviation of one run")
    parser.add_argument("--whole-plot-sigma", type=float, metavar="X", help="that which whole plots add")


def given(arguments: argparse.Namespace) -> dict[str, Any]:
    """The flags' values, by the names that the Python functions use."""
    return {name: value for name, value in vars(arguments).items() if name not in ("run", "flags_seen")}


def add_reading_flags(parser: Any) -> Any:
    """Returns their group, for a command that has more."""
    group = parser.add_argument_group("reading the sheet (only where it is misread or refused)")
    factors = 'the factor columns, with any levels in their order, as in "Lamp=L-|L+, Drill" (default: from the values)'
    group.add_argument("--factors", metavar="NAMES", help=factors)
    blocks = 'the block column; several, as in Rep,Block; a structure, as in "Day * Machine" or "Rep / Plot"; or none'
    group.add_argument("--block", metavar="NAMES", help=blocks)
    group.add_argument("--design", metavar="FILE", help="the saved design (default: the one beside the sheet)")
    group.add_argument("--worksheet", metavar="NAME", help="which worksheet of a workbook holds the runs")
    group.add_argument("--cells", metavar="RANGE", help="where the header and the runs are: A1:D9, or the lines 12:36")
    stack = 'columns of results that are true replicates, or the levels of a factor, as in "Temp=T10,T40,T70"'
    group.add_argument("--stack", metavar="NAMES", help=stack)
    repeats = "the column that numbers the measurements of each run; the columns that hold them; all; or none"
    group.add_argument("--repeats", metavar="NAMES", help=repeats)
    add_encoding(group)
    return group


def add_quadratic_reading(group: Any) -> None:
    meaning = "the numeric factors that get a slope and a square; alone, all of them; or none"
    group.add_argument("--quadratic", nargs="?", const=True, metavar="NAMES", help=meaning)


def reading_flags(arguments: argparse.Namespace) -> dict[str, Any]:
    """As the keyword arguments of `read_sheet`."""
    return {name: getattr(arguments, name) for name in READING_FLAGS}
