"""The command `check`: audit a run sheet."""

import argparse
from typing import Any

from .._arguments.sheet_arguments import read_sheet
from .._model.factors import effect_name
from .._public.audit import FINDINGS, Audit, audited, names_in
from .._report.alias_report import alias_text
from .._saved.saved_designs import design_body
from .._saved.saved_plans import dumped
from . import flags
from .input_files import interactions_argument


def register(commands: Any) -> None:
    parser = flags.add_command(
        commands, _check, "check", "audit a run sheet from any program", "runs.csv", 'runs.xlsx --require "A:*"'
    )
    parser.add_argument("sheet", metavar="SHEET", help="a CSV, TSV or xlsx file with one row per run")
    flags.add_require(parser)
    flags.add_no_clear(parser, default=None)
    flags.add_catalogue(parser)
    flags.add_aliases(parser)
    parser.add_argument("--json", action="store_true", help="print the findings as JSON")
    flags.add_quadratic_reading(flags.add_reading_flags(parser))


def _check(arguments: argparse.Namespace) -> int:
    observed = read_sheet(arguments.sheet, quadratic=arguments.quadratic, **flags.reading_flags(arguments))
    required = interactions_argument(arguments.require, names_in(observed), arguments.encoding)
    audit = audited(observed, required, arguments.clear, arguments.catalogue)
    print(_as_json(audit) if arguments.json else audit)
    if arguments.aliases and not arguments.json:
        print(alias_text(observed.plan))
    return flags.FAILED if arguments.require and not audit.ok else flags.SUCCESS


def _as_json(audit: Audit) -> str:
    """With one key on each line."""
    body = {name: getattr(audit, name) for name in FINDINGS}
    body["efficiency"] = {effect_name(effect): value for effect, value in audit.efficiency.items()}
    body["best_d_efficiency"] = audit.best_d_efficiency
    body["better"] = design_body(audit.better._fraction) if audit.better else None
    return dumped(body, listed=()).rstrip()
