"""Open a saved plan, from its JSON file or from a workbook of ours."""

from collections.abc import Callable
from typing import TypeVar

from .._model.files import FilePath
from .._model.plan import Plan
from .._saved.saved_plans import MAX_BYTES, Settings, read_record
from .workbooks import is_workbook, saved_record

_Read = TypeVar("_Read")


def load(path: FilePath, read: Callable[[bytes], _Read]) -> _Read:
    """`read` is `read_record` or `design_from`. The file is JSON, or a workbook of ours."""
    with open(path, "rb") as file:
        content = file.read(MAX_BYTES)
    if is_workbook(content) and not (content := saved_record(content, str(path)).encode()):
        raise ValueError(
            f"{path} holds no saved design. Give a workbook that blockfactorial wrote, or the .json file of a sheet."
        )
    try:
        return read(content)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def load_record(path: FilePath) -> tuple[Plan, Settings]:
    return load(path, read_record)
