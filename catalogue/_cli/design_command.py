"""The command `design`: plan an experiment, write its files, and say what was done."""

import argparse
from typing import Any

from .._arguments.factor_arguments import read_grouping
from .._model.plan import Plan
from .._model.sizes import whole_number
from .._planning.regular.fillings import read_sizes
from .._public.design import from_grouping
from .._public.experiment import Experiment
from .._public.planned import Origin, planned, read_signal
from . import flags
from .delivery import add_output, deliver, take_outputs
from .input_files import factors_argument, with_files_read

_FIXED_BY_GROUPS = (
    "require",
    "prefer",
    "quadratic",
    "generators",
    "block_generators",
    "vary_blocks",
    "exclude",
    "power",
    "max_block_size",
)
_FREE_CHOICE = {"clear": True, "criterion": "interactions", "hard_to_change": ()}


def register(commands: Any) -> None:
    parser = flags.add_command(
        commands,
        _design,
        "design",
        "find the best plan and write its run sheet",
        '--factors 7 --block-size 4 --require "A:(B+C+D), DF" -o runs.csv',
        "--factors 5 --blocks 4 --block-size 6 --require all -o runs.xlsx --report plan.html",
        '--factors "Tool=X|Y|Z, Heat=150|180" --effect 2 --sigma 1 --power 0.9',
    )
    first = parser.add_argument_group("most experiments need only")
    flags.add_factors(first)
    meaning = "runs per batch, day or machine, or each block's: 6,6,5,7"
    first.add_argument("--block-size", type=flags.number_or_text, metavar="N", help=meaning)
    flags.add_require(first)
    add_output(parser.add_argument_group("output"))
    _add_sizes(parser.add_argument_group("size (without --replicates, --runs and --blocks are totals)"))
    power = parser.add_argument_group("how many runs do I need?")
    flags.add_signal(power)
    power.add_argument("--power", type=float, metavar="P", help="take the smallest plan with this power, such as 0.9")
    _add_choices(parser.add_argument_group("other kinds of plan"))
    other = parser.add_argument_group("other")
    flags.add_time_limit(other)
    flags.add_factor_file(other)
    flags.add_catalogue(other)


def _add_sizes(group: Any) -> None:
    group.add_argument("--runs", type=int, metavar="N", help="without centre points (default: the fewest that work)")
    meaning = 'the number of blocks, or a structure: "Day=4 * Machine=6", "Week=2 / Day=4"'
    group.add_argument("--blocks", type=flags.number_or_text, metavar="N|TEXT", help=meaning)
    group.add_argument("--replicates", type=int, metavar="N", help="copies of the plan, each in its own blocks")
    group.add_argument("--vary-blocks", action="store_true", help="block each replicate in its own way, to lose less")
    group.add_argument("--center-points", "--centre-points", type=int, default=0, metavar="N", help="per block")
    group.add_argument(
        "--max-block-size", type=int, metavar="N", help="the most that a block holds, with centre points"
    )


def _add_choices(group: Any) -> None:
    group.add_argument("--prefer", action="append", metavar="TEXT|FILE", help="more interactions, in order of priority")
    flags.add_quadratic(group)
    flags.add_rules(group)
    meaning = "the variance that whole plots add, over that of a run (default: 1)"
    group.add_argument("--variance-ratio", type=float, default=1.0, metavar="X", help=meaning)
    flags.add_any_table(group)
    group.add_argument("--generators", metavar="TEXT", help='fix the fraction, as in "E=ABC, F=-ABD"')
    group.add_argument(
        "--block-generators", metavar="TEXT", help='fix the blocks, as in "ABC, ACD"; with --vary-blocks, "AB | AC"'
    )
    group.add_argument("--grouping", metavar="TEXT", help='use the stored template for groups such as "A B | C D | E"')


def _design(arguments: argparse.Namespace) -> int:
    wishes = flags.given(arguments)
    outputs = take_outputs(wishes)
    outputs.check()
    deliver(_experiment(**wishes), outputs)
    return flags.SUCCESS


def _experiment(grouping: str | None, encoding: str | None, worksheet: str | None, **wishes: Any) -> Experiment:
    """`wishes` are the arguments of `experiment`, with text and files as on the command line."""
    if grouping is not None:
        plan = _from_grouping(grouping, encoding, worksheet, **wishes)
        signal = read_signal(wishes["effect"], wishes["sigma"], wishes["whole_plot_sigma"])
        return Experiment(plan, Origin(signal=signal))
    if wishes["factors"] is None:
        raise ValueError("Say which factors there are, as in --factors 7 or --factors factors.csv.")
    return Experiment(*planned(**with_files_read(wishes, encoding, worksheet)))


def _from_grouping(grouping: str, encoding: str | None, worksheet: str | None, **wishes: Any) -> Plan:
    chosen = [name for name in _FIXED_BY_GROUPS if wishes.get(name)]
    if wishes["regular"] is False:
        chosen.append("non_regular")
    if wishes["resolution"] not in (None, 4):
        chosen.append("resolution")
    chosen += [name for name, default in _FREE_CHOICE.items() if wishes[name] != default]
    if chosen:
        flag = "no-clear" if chosen[0] == "clear" else chosen[0].replace("_", "-")
        raise ValueError(f"--grouping fixes the design, so leave out --{flag}, or it.")
    factors = wishes["factors"] and factors_argument(wishes["factors"], encoding, worksheet)
    n = len(read_grouping(grouping, factors)[0].names)
    k, q, _ = read_sizes(n, wishes["runs"], wishes["block_size"], wishes["blocks"])
    if q is None or not (wishes["block_size"] or wishes["blocks"]):
        raise ValueError("--grouping needs --block-size, or --blocks with --runs.")
    design = from_grouping(
        grouping, block_size=1 << q, runs=k and 1 << k, factors=factors, catalogue=wishes["catalogue"]
    )
    replicates = 1 if wishes["replicates"] is None else whole_number("replicates", wishes["replicates"])
    return Plan.of_copies(design._fraction, replicates, whole_number("center_points", wishes["center_points"], 0))
