"""Command-line values that may be text or the name of a file."""

import os
from typing import Any

from .._model.names import FILE_ENDING, Names
from .._reading.factor_file import read_factors
from .._reading.interaction_file import interaction_text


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
