"""The command `options`: a table of what each size can do."""

import argparse
from collections.abc import Sequence
from math import comb
from typing import Any

from .._arguments.factor_arguments import named_choices
from .._public.options import options
from .._report.catalogue_reports import aligned
from . import flags
from .input_files import with_files_read

_HEADINGS = {
    "runs": "runs",
    "block_size": "block size",
    "blocks": "blocks",
    "replicates": "replicates",
    "total_runs": "total runs",
    "status": "request",
    "n_estimable": "estimable interactions",
    "error_df": "error df",
    "d_efficiency": "D-efficiency",
    "least_efficiency": "least efficient term",
    "prediction_variance": "prediction variance",
    "power": "power",
    "regular": "kind",
}
_OF_A_PLAN = ("n_estimable", "d_efficiency", "least_efficiency", "prediction_variance", "error_df", "power")


def register(commands: Any) -> None:
    parser = flags.add_command(
        commands,
        _options,
        "options",
        "show what each run size and block size can do",
        '--factors 9 --require "(A+B):(C+D+E)"',
        "--factors 5 --require all --block-size 4 --block-size 6",
        "--factors 4 --block-size 6 --effect 2 --sigma 1",
    )
    first = parser.add_argument_group("most experiments need only")
    flags.add_factors(first, required=True)
    flags.add_require(first)
    meaning = 'only this number of blocks, or this structure: "Day=4 * Machine=6", "Week=2 / Day=4"'
    first.add_argument("--blocks", type=flags.number_or_text, metavar="N|TEXT", help=meaning)
    sizes = parser.add_argument_group("sizes to list (each may be repeated)")
    for flag, meaning in (("--runs", "run size"), ("--block-size", "block size"), ("--replicates", "many copies")):
        sizes.add_argument(flag, type=int, action="append", metavar="N", help=f"only this {meaning}")
    flags.add_signal(parser.add_argument_group("power"))
    kinds = parser.add_argument_group("other kinds of plan")
    kinds.add_argument("--center-points", "--centre-points", type=int, default=0, metavar="N", help="per block")
    flags.add_quadratic(kinds)
    flags.add_rules(kinds)
    flags.add_any_table(kinds)
    other = parser.add_argument_group("other")
    other.add_argument("--json", action="store_true", help="print JSON; add --non-regular for tables of every kind")
    flags.add_time_limit(other)
    flags.add_factor_file(other)
    flags.add_catalogue(other)


def _options(arguments: argparse.Namespace) -> int:
    wishes = flags.given(arguments)
    is_for_programs, encoding, worksheet = (wishes.pop(name) for name in ("json", "encoding", "worksheet"))
    if wishes["regular"] is None and not is_for_programs:
        wishes["regular"] = False  # people see every kind of plan; programs get the rows that they ask for
    wishes = with_files_read(wishes, encoding, worksheet)
    table = options(**wishes)
    if is_for_programs:
        print(table.to_json(orient="records"))
    else:
        n_factors = len(named_choices(wishes["factors"])[0][0].names)
        print(_for_people(table.to_dict("records"), n_factors), end="")
    return flags.SUCCESS


def _for_people(rows: Sequence[dict[Any, Any]], n_factors: int) -> str:
    if not rows:
        return "No run size holds those blocks.\n"
    columns = [column for column in _HEADINGS if column in rows[0]]
    if "regular" in columns and all(row["total_runs"] == row["runs"] and row["replicates"] == 1 for row in rows):
        columns = [column for column in columns if column not in ("replicates", "total_runs")]
    cells = [[_cell(row, column, comb(n_factors, 2)) for column in columns] for row in rows]
    return aligned([[_HEADINGS[column] for column in columns], *cells])


def _cell(row: dict[Any, Any], column: str, n_interactions: int) -> str:
    value = row[column]
    if column in _OF_A_PLAN and row["status"] != "found":
        return ""
    if column == "regular":
        return "regular" if value else "any table"
    if column in ("d_efficiency", "least_efficiency", "power"):
        return f"{value:.0%}" if value == value else "no test"
    if column == "prediction_variance":
        return f"{value:.3f}"
    may_be_more = column == "n_estimable" and not row["proven"] and value < n_interactions
    return f"at least {value}" if may_be_more else str(value)
