"""The plan that a DataFrame carries with it."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from .._model.plan import Plan
from . import saved_plans

PLAN_KEY = "blockfactorial"


class CarriedPlan(dict[str, str]):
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
        if isinstance(other, CarriedPlan):
            return (self.plan, self.settings) == (other.plan, other.settings)
        return dict(self.items()) == other

    def __deepcopy__(self, _: Any) -> CarriedPlan:
        return self

    def __reduce__(self) -> Any:
        """A pickled table opens without this package, and with any release of it."""
        return dict, (list(self.items()),)

    def __repr__(self) -> str:
        return "<the plan of this sheet>"


def carried_plan(table: Any) -> Callable[[], tuple[Plan, saved_plans.Settings]] | None:
    """A way to get the plan that a DataFrame carries, and the settings of its sheet."""
    attrs = getattr(table, "attrs", None)
    carried = attrs.get(PLAN_KEY) if isinstance(attrs, dict) else None
    if isinstance(carried, CarriedPlan):
        return lambda: (carried.plan, carried.settings)
    if isinstance(carried, dict) and isinstance(carried.get("saved"), str):
        return lambda: saved_plans.read_record(carried["saved"])
    return None
