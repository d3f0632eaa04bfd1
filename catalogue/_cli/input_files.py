"""The files that a command reads.

The factors and the interactions may be typed, or be the name of a file. No command overwrites a file that it
reads: that is checked once for all commands, from their flags.
"""

import argparse
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from .._arguments.factor_arguments import named_choices
from .._model.names import FILE_ENDING, Names
from .._reading.factor_file import read_factors
from .._reading.interaction_file import interaction_text
from .._writing.replacing import record_path

_READ = {
    "sheet": "is the sheet itself, and holds the finished runs",
    "design": "is the saved design",
    "factors": "is the factor file",
    "require": "holds the required interactions",
    "prefer": "holds the preferred interactions",
}


def _is_file(value: str) -> bool:
    return (os.path.exists(value) and not os.path.isdir(value)) or bool(FILE_ENDING.fullmatch(value))


def factors_argument(value: str, encoding: str | None, worksheet: str | None = None) -> Any:
    """The table of a factor file, or else the count or names as typed."""
    if not value.isdigit() and (_is_file(value) or os.path.isdir(value)):
        return read_factors(value, encoding=encoding, worksheet=worksheet)
    if worksheet is not None:
        raise ValueError("--worksheet is for a workbook of factors. Give --factors one, or leave it out.")
    return value


def interactions_argument(values: list[str] | None, names: Names | None, encoding: str | None) -> str:
    """The values as one text. `names` lets a file give a pair as two cells of a row; None means default names."""
    texts = (interaction_text(value, names, encoding) if _is_file(value) else value for value in values or ())
    return "\n".join(texts)


def with_files_read(wishes: dict[str, Any], encoding: str | None, worksheet: str | None) -> dict[str, Any]:
    """The arguments of a request, with what the files hold in place of their names."""
    factors = factors_argument(wishes["factors"], encoding, worksheet)
    choices = named_choices(factors)
    names = choices[0][1] if len(choices) == 1 else None
    texts = {key: interactions_argument(wishes[key], names, encoding) for key in ("require", "prefer") if key in wishes}
    return wishes | texts | {"factors": factors}


def refuse_overwriting_inputs(arguments: argparse.Namespace) -> None:
    """Files are compared by identity, so links and other spellings of a path are caught."""
    flags = vars(arguments)
    targets = [flags.get("output"), flags.get("report")]
    if flags.get("output") and "seed" in flags:  # a run sheet, which comes with its saved design
        targets.append(record_path(flags["output"]))
    for target in (target for target in targets if target and target != "-" and os.path.isfile(target)):
        for path, what in _inputs(flags):
            if os.path.isfile(path) and os.path.samefile(target, path):
                raise ValueError(f"{target} {what}. An input is never replaced, even with --force. Use another name.")


def _inputs(flags: dict[str, object]) -> Iterator[tuple[str | Path, str]]:
    """Whatever may name a file that is read, and what that file is."""
    for name, what in _READ.items():
        given = flags.get(name)
        values = given if isinstance(given, list) else [given]
        yield from ((value, what) for value in values if isinstance(value, str))
    if isinstance(sheet := flags.get("sheet"), str):
        stem = os.path.splitext(sheet)[0]
        for record in (f"{sheet}.json", f"{stem}.csv.json", f"{stem}.json"):
            yield record, "is the saved design of the sheet that holds the finished runs"
    if isinstance(folder := flags.get("catalogue"), str):
        for path in (Path(folder, "manifest.json"), *Path(folder).glob("*.parquet")):
            yield path, "belongs to the catalogue"
