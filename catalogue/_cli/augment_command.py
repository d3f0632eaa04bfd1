"""The command `augment`: add runs to finished ones, and write the sheet of both."""

import argparse
from typing import Any

from .._public.augment import followed_up, read_start
from . import flags
from .delivery import add_output, deliver, take_outputs
from .input_files import interactions_argument


def register(commands: Any) -> None:
    parser = flags.add_command(
        commands,
        _augment,
        "augment",
        "add the best further runs to finished ones",
        "screen.csv -o both.csv",
        'screen.csv --runs 4 --require "AB CD" -o more.csv',
        'screen.csv --quadratic Temp,Time --hold "Stir=200, Gas=Ar" -o surface.csv',
        'lab.xlsx --runs 6 --block "Day * Machine" -o more.xlsx',
    )
    parser.add_argument("sheet", metavar="SHEET", help="a CSV, TSV or xlsx run sheet, or a saved design; never changed")
    new = parser.add_argument_group("the new runs")
    meaning = "how many to add (default: a fold-over of a regular sheet, or else the fewest that are sound)"
    new.add_argument("--runs", type=int, metavar="N", help=meaning)
    meaning = "the numeric factors that get a slope and a square; alone, all that are not held"
    new.add_argument("--quadratic", nargs="?", const=True, default=False, metavar="NAMES", help=meaning)
    meaning = 'factors with one setting in every new run, as in "Stir=200, Gas=Ar"'
    new.add_argument("--hold", metavar="SETTINGS", help=meaning)
    meaning = "for each new block, beside --runs (default: none, but a fold-over has those of the old blocks)"
    new.add_argument("--center-points", "--centre-points", type=int, metavar="N", help=meaning)
    meaning = "nothing has changed since the finished runs, so the new ones join their last block"
    new.add_argument("--same-block", action="store_true", help=meaning)
    flags.add_require(new)
    flags.add_exclude(new)
    flags.add_no_clear(new, default=None)
    meaning = "for a fold-over: most estimable `interactions` (default), or least `aberration`"
    new.add_argument("--criterion", default="interactions", metavar="NAME", help=meaning)
    add_output(parser.add_argument_group("output"))
    flags.add_reading_flags(parser)
    flags.add_time_limit(parser.add_argument_group("other"))


def _augment(arguments: argparse.Namespace) -> int:
    wishes = flags.given(arguments)
    outputs = take_outputs(wishes)
    outputs.check()
    reading = {name: wishes.pop(name) for name in flags.READING_FLAGS}
    start = read_start(wishes.pop("sheet"), **reading)
    wishes["require"] = interactions_argument(arguments.require, start.names, arguments.encoding)
    deliver(followed_up(start, **wishes), outputs)
    return flags.SUCCESS
