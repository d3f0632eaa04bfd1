"""Run sheets and templates as DataFrames, and sheets back again."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np

from .._model.catalogue_rows import Row
from .._model.plan import Plan
from .._model.run_sheet import BOOKKEEPING, Sheet, factor_columns, sheet_settings
from .._model.sizes import listing
from ..search.runtime.bits import Ints
from . import saved_plans

if TYPE_CHECKING:
    import pandas as pd

_PLAN_KEY = "blockfactorial"


def template_frame(rows: Sequence[Row]) -> pd.DataFrame:
    import pandas as pd

    return pd.DataFrame(rows, columns=list(Row._fields))


class _CarriedPlan(dict[str, str]):
    """A plan in the `attrs` of a DataFrame, which pandas copies at each step and writes to parquet as JSON.

    It passes for {"saved": the plan's JSON}, but makes that text only when asked, as that takes longer than a sheet.
    """

    def __init__(self, plan: Plan, settings: saved_plans.Settings) -> None:
        super().__init__(saved="")  # json skips an empty dict without asking for its items
        self.plan, self.settings = plan, settings

    def __getitem__(self, key: str) -> str:
        return dict(self.items())[key]

    def items(self) -> Any:
        if not super().__getitem__("saved"):
            self["saved"] = saved_plans.to_json(self.plan, self.settings)
        return super().items()

    def __eq__(self, other: object) -> bool:
        if isinstance(other, _CarriedPlan):
            return (self.plan, self.settings) == (other.plan, other.settings)
        return dict(self.items()) == other

    def __deepcopy__(self, _: Any) -> _CarriedPlan:
        return self

    def __reduce__(self) -> Any:
        """A pickled table opens without this package, and with any release of it."""
        return dict, (list(self.items()),)

    def __repr__(self) -> str:
        return "<the plan of this sheet>"


def carried_plan(table: Any) -> Callable[[], tuple[Plan, saved_plans.Settings]] | None:
    """A way to get the plan that a DataFrame carries, and the settings of its sheet."""
    attrs = getattr(table, "attrs", None)
    carried = attrs.get(_PLAN_KEY) if isinstance(attrs, dict) else None
    if isinstance(carried, _CarriedPlan):
        return lambda: (carried.plan, carried.settings)
    if isinstance(carried, dict) and isinstance(carried.get("saved"), str):
        return lambda: saved_plans.read_record(carried["saved"])
    return None


def to_frame(plan: Plan, sheet: Sheet) -> pd.DataFrame:
    frame = _frame_of_columns(sheet) if sheet.integers is None else _frame_of_integers(sheet, sheet.integers)
    frame.attrs.update(sheet.settings)
    frame.attrs[_PLAN_KEY] = _CarriedPlan(plan, sheet.settings)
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

    return pd.DataFrame(integers.T, columns=_headings(tuple(sheet.columns)), copy=False)


def _headings(names: tuple[str, ...]) -> pd.Index:
    """An index of its own, since a user may give it a name."""
    return _shared_headings(names).view()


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
    for heading, levels in zip(headings, plan.factors.levels, strict=True):
        typed = {level: level for level in levels}
        columns[heading] = [typed.get(value, value) for value in columns[heading]]
    return Sheet(columns, sheet_settings(plan, frame.attrs.get("seed"), frame.attrs.get("coded")))
