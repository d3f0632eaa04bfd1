"""No command overwrites a file that it reads. This is checked once for all commands, from their flags."""

import argparse
import os
from collections.abc import Iterator
from pathlib import Path

from .._writing.replacing import record_path

_READ = {
    "sheet": "is the sheet itself, and holds the finished runs",
    "design": "is the saved design",
    "factors": "is the factor file",
    "require": "holds the required interactions",
    "prefer": "holds the preferred interactions",
}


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
