"""Run sheets and templates as DataFrames, and sheets back again."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np

from .._model.catalogue_rows import Row
from .._model.plan import Plan
from .._model.run_sheet import BOOKKEEPING, Sheet, factor_columns, sheet_settings
from .._model.sizes import listing
from .._saved.saved_plans import PLAN_KEY, CarriedPlan
from ..search.runtime.bits import Ints

if TYPE_CHECKING:
    import pandas as pd


def template_frame(rows: Sequence[Row]) -> pd.DataFrame:
    import pandas as pd

    return pd.DataFrame(rows, columns=list(Row._fields))


def to_frame(plan: Plan, sheet: Sheet) -> pd.DataFrame:
    frame = _frame_of_columns(sheet) if sheet.integers is None else _frame_of_integers(sheet, sheet.integers)
    frame.attrs.update(sheet.settings)
    frame.attrs[PLAN_KEY] = CarriedPlan(plan, sheet.settings)
    return frame


def _frame_of_columns(sheet: Sheet) -> pd.DataFrame:
    import pandas as pd

    arrays = [_array(values, set(map(type, values))) for values in sheet.columns.values()]
    if all(getattr(array, "dtype", None) == np.int64 for array in arrays):
        return _frame_of_integers(sheet, np.array(arrays))
    frame = pd.DataFrame(dict(enumerate(arrays)), copy=False)
    frame.columns = _headings(tuple(sheet.columns))
    return frame


def _frame_of_integers(sheet: Sheet, integers: Ints) -> pd.DataFrame:
    """One block of numbers makes a DataFrame several times faster than its columns do."""
    import pandas as pd

    return pd.DataFrame(integers.T, columns=_headings(tuple(sheet.cells)), copy=False)


def _headings(names: tuple[str, ...]) -> pd.Index:
    """An index of its own, since a user may give it a name or edit its values."""
    return _shared_headings(names).copy(deep=True)


@lru_cache(64)
def _shared_headings(names: tuple[str, ...]) -> pd.Index:
    """pandas takes longer over these than over the cells."""
    import pandas as pd

    return pd.Index(names)


def _array(values: list[Any], kinds: set[type]) -> Any:
    import pandas as pd

    if kinds <= {int, float}:
        return np.array(values)
    if kinds == {type(None)}:
        return np.full(len(values), np.nan)
    return pd.Series(values, dtype=object if str in kinds and len(kinds) > 1 else None)


def from_frame(plan: Plan, frame: pd.DataFrame) -> Sheet:
    """Undo what pandas does to levels, such as turning 1 into 1.0 beside 2.5."""
    headings = factor_columns(plan.factors.names)
    if missing := [name for name in (*BOOKKEEPING, *headings) if name not in getattr(frame, "columns", ())]:
        raise ValueError(f"The sheet lacks {listing(missing)}. Give a table made by this design's run_sheet.")
    columns = {
        str(name): frame[name].astype(object).where(frame[name].notna(), None).tolist() for name in frame.columns
    }
    for factor, heading in enumerate(headings):
        typed = {level: level for level in plan.factors.levels_run(factor)}
        columns[heading] = [typed.get(value, value) for value in columns[heading]]
    return Sheet(columns, sheet_settings(plan, frame.attrs.get("seed"), frame.attrs.get("coded")))
