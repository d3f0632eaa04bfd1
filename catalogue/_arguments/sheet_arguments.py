"""The arguments that say how to read a run sheet, which `check`, `analyze` and `augment` share."""

import os
from typing import Any

from .._model.observed import Observed
from .._model.plan import Plan
from .._notation.settings import read_factor_list
from .._notation.structures import read_structure
from .._reading import saved_files, sheet_reader
from .._reading.sheets.named_columns import Given, Record


def read_sheet(
    sheet: Any,
    *,
    factors: Any = None,
    block: Any = None,
    encoding: str | None = None,
    worksheet: str | None = None,
    design: Any = None,
    cells: str | None = None,
    stack: Any = None,
    responses: Any = (),
    repeats: Any = None,
    covariates: Any = (),
    trials: Any = None,
    quadratic: Any = None,
) -> Observed:
    """Read a path, an open file or a table. docs/sheets.md gives the meaning of each argument.

    Those that name columns take a heading, several in one text, or a list; None leaves the choice to the reader.
    """
    if isinstance(factors, str):
        factors = read_factor_list(factors) or factors
    given = Given(
        factors, block, responses, repeats, covariates, trials, quadratic, stack, _record(design), read_structure
    )
    return sheet_reader.read_sheet(sheet, given, encoding, worksheet, cells)


def _record(design: Any) -> Record | None:
    if design is None:
        return None
    if isinstance(design, str | os.PathLike):
        saved, settings = saved_files.load_record(design)
        return Record(saved, settings.get("seed"))
    plan = getattr(design, "_plan", None)
    if not isinstance(plan, Plan):
        raise ValueError(
            f"Give design as a Design, an Experiment or the path of a saved one, not {type(design).__name__}."
        )
    return Record(plan, None)
