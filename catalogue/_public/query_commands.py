"""What the commands `options` and `check` do."""

from typing import Any

from .._arguments.argument_files import factors_argument, interactions_argument
from .._arguments.factor_arguments import named_choices
from .._arguments.sheet_arguments import read_sheet
from .._report.other_plans import option_table
from .._writing.analysis_numbers import audit_json
from .audit import audited, names_in
from .options import options


def with_files_read(wishes: dict[str, Any], encoding: str | None, worksheet: str | None) -> dict[str, Any]:
    """On the command line, the factors and the interactions may be the names of files."""
    factors = factors_argument(wishes["factors"], encoding, worksheet)
    choices = named_choices(factors)
    names = choices[0][1] if len(choices) == 1 else None
    texts = {key: interactions_argument(wishes[key], names, encoding) for key in ("require", "prefer") if key in wishes}
    return wishes | texts | {"factors": factors}


def run_options(json: bool, encoding: str | None, worksheet: str | None, **wishes: Any) -> str:
    if wishes["regular"] is None and not json:
        wishes["regular"] = False  # people see every kind of plan; programs get the rows that they ask for
    wishes = with_files_read(wishes, encoding, worksheet)
    table, n_factors = options(**wishes), len(named_choices(wishes["factors"])[0][0].names)
    return table.to_json(orient="records") + "\n" if json else option_table(table.to_dict("records"), n_factors)


def run_check(
    sheet: str,
    require: list[str] | None,
    clear: bool | None,
    encoding: str | None,
    catalogue: str | None,
    json: bool,
    **reading: Any,
) -> tuple[str, bool]:
    """The text to print, and whether the sheet estimates all main effects and required interactions."""
    observed = read_sheet(sheet, encoding=encoding, **reading)
    audit = audited(observed, interactions_argument(require, names_in(observed), encoding), clear, catalogue)
    return audit_json(audit, audit.best_d_efficiency) if json else str(audit), audit.ok
