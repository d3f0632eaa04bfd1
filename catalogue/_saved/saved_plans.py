"""The one way to and from JSON, in a file or carried by a DataFrame. docs/files.md describes the formats.

A saved plan is the saved design of its first part, with an object "experiment" that has a version of its own.
Each is written in the oldest format that holds it whole, so that as many releases as possible can read it.
"""

from __future__ import annotations

import json
from collections.abc import Callable, Mapping
from typing import Any

from .._model.assessment import assess
from .._model.blocked_fraction import BlockedFraction, InvalidDesign
from .._model.plan import Plan
from .._model.sizes import whole_number
from . import saved_designs, saved_tables
from .saved_designs import design_body
from .saved_follow_ups import follow_up_body, in_two_halves, needs_format_3

MAX_BYTES = 200_000_000  # a follow-up holds a whole sheet

Settings = dict[str, Any]
_DAMAGE = (ValueError, TypeError, KeyError, IndexError, AttributeError, OverflowError)
PLAN_KEY = "blockfactorial"


def to_json(plan: Plan, sheet: Settings | None = None) -> str:
    """`sheet` holds the settings of a sheet that was made from the plan."""
    found, parts = assess(plan), plan.parts
    experiment = {
        "format_version": 1,
        "replicates": len(parts) or 1,
        "replicates_per_block": plan.per_block,
        "center_points": plan.center_points,
        "runs": plan.runs_in_sheet,
        "blocks": plan.blocks,
        "error_df": found.error_df,
        "estimable": found.estimable,
        "proven": plan.quality.proven,
        "d_efficiency": found.d_efficiency,
        "efficiency_bound": plan.efficiency_bound,
    }
    if not plan.design:
        experiment["efficiency"] = [
            [*term.parts(plan.factors.names), value] for term, value in found.efficiency.items()
        ]
    if parts and not plan.design:
        experiment["parts"] = list(map(design_body, parts))
    if plan.follow_up:
        experiment["follow_up"] = follow_up_body(plan)
    of_parts = Plan.of_parts(parts, plan.center_points, plan.per_block, plan.follow_up) if parts else None
    if plan != of_parts or needs_format_3(plan):
        experiment |= saved_tables.additions(plan, with_runs=of_parts is None or plan.listed != of_parts.listed)
    head = design_body(parts[0]) if parts else saved_tables.head(plan)
    return dumped(head | ({"sheet": sheet} if sheet else {}) | {"experiment": experiment})


def dumped(body: Mapping[str, Any], listed: tuple[str, ...] = ("factors",)) -> str:
    """JSON with one key on each line. Those that are `listed` have a line for each entry."""

    def compact(key: str, value: Any) -> str:
        return "[\n  " + ",\n  ".join(map(json.dumps, value)) + "\n ]" if key in listed else json.dumps(value)

    return "{\n" + ",\n".join(f" {json.dumps(key)}: {compact(key, value)}" for key, value in body.items()) + "\n}\n"


def design_from(text: str | bytes) -> BlockedFraction:
    """One copy of a regular design, checked afresh."""
    body = _parsed(text)
    experiment = body.get("experiment")
    if isinstance(experiment, dict) and "parts" in experiment:
        raise ValueError("This is an experiment of several designs. Open it with Experiment.load.")
    if _is_table(body):
        raise ValueError("This is a table of runs, and no regular design. Open it with Experiment.load.")
    return _design(body)


def read_record(text: str | bytes) -> tuple[Plan, Settings]:
    """The plan in a saved design or experiment, and the settings of its sheet, which are empty if it has none."""
    body = _parsed(text)
    first = None if _is_table(body) else _design(body)
    try:
        sheet = dict(body.get("sheet") or {})
        # A design that was saved with its sheet is an experiment too.
        stored = {"format_version": 1, **sheet, **body.get("experiment", {})}
        version = whole_number("format_version", stored["format_version"])
        if version <= saved_tables.EXPERIMENT_VERSION:
            plan = _of_parts(first, stored) if first else None
            if plan is None or version > 1:
                plan = saved_tables.with_additions(plan, body, stored)
            return _checked(plan, stored), sheet
    except _DAMAGE as error:
        raise ValueError(f"The saved experiment is damaged: {_problem(error)}. Restore it from a copy.") from None
    raise _too_new("experiment", version, saved_tables.EXPERIMENT_VERSION)


def _parsed(text: str | bytes) -> dict[str, Any]:
    try:
        body = json.loads(text)
        version = int(body["format_version"]) if body["format"] == saved_designs.FORMAT else None
    except (*_DAMAGE, RecursionError):
        version = None
    if version is None:
        raise ValueError("This is not a saved design, or it is cut short. Give a file written by Design.save.")
    if version > saved_tables.DESIGN_VERSION:
        raise _too_new("design", version, saved_tables.DESIGN_VERSION)
    return body | {"format_version": version}


def _is_table(body: dict[str, Any]) -> bool:
    if body["format_version"] == saved_tables.DESIGN_VERSION and "experiment" not in body:
        raise ValueError("The design is marked as the newer format 3, but lacks its runs. Restore it from a copy.")
    return body["format_version"] == saved_tables.DESIGN_VERSION


def _too_new(kind: str, version: int, known: int) -> ValueError:
    return ValueError(
        f"The {kind} has the newer format version {version}; this release reads up to {known}. Upgrade blockfactorial."
    )


def _problem(error: Exception) -> str:
    if isinstance(error, KeyError):
        return f"it lacks {error}"
    return str(error).rstrip(".") if isinstance(error, ValueError) else "a field is of the wrong kind or too large"


def _design(body: dict[str, Any]) -> BlockedFraction:
    try:
        return saved_designs.design_of(body)
    except _DAMAGE as error:
        problem = str(error) if isinstance(error, InvalidDesign) else "a field is missing or of the wrong kind"
        raise ValueError(f"The saved design is damaged: {problem}. Restore it from a copy.") from None


def _of_parts(first: BlockedFraction, stored: dict[str, Any]) -> Plan:
    def count(key: str, least: int) -> int:
        return least if stored.get(key) is None else whole_number(key, stored[key], least)

    sizes = count("center_points", 0), count("replicates_per_block", 1)
    if "follow_up" in stored:
        return in_two_halves(stored["follow_up"], _parts(first, stored), *sizes)
    if "parts" in stored:
        plan = Plan.of_parts(_parts(first, stored), *sizes)
    else:
        plan = Plan.of_copies(first, count("replicates", 1), *sizes)
    if len(plan.parts) % plan.per_block or (plan.per_block > 1 and not plan.design):
        raise ValueError("its replicates do not fill its blocks")
    return plan


def _parts(first: BlockedFraction, stored: dict[str, Any]) -> tuple[BlockedFraction, ...]:
    try:
        parts = tuple(map(saved_designs.design_of, stored["parts"]))
    except _DAMAGE:
        raise ValueError("one of its parts is not a valid design") from None
    alike = all((part.factors, part.layout.points) == (first.factors, first.layout.points) for part in parts)
    if parts[:1] != (first,) or not alike or len(parts) != stored["replicates"]:
        raise ValueError("its parts are not replicates of one fraction")
    return parts


def _checked(plan: Plan, stored: dict[str, Any]) -> Plan:
    if (stored.get("runs", plan.runs_in_sheet), stored.get("blocks", plan.blocks)) != (plan.runs_in_sheet, plan.blocks):
        raise ValueError("its size does not follow from its replicates and centre points")
    if "parts" in stored and list(map(list, assess(plan).estimable)) != stored["estimable"]:
        raise ValueError("its estimable interactions do not follow from its parts")
    return plan


class CarriedPlan(dict[str, str]):
    """A plan in the `attrs` of a DataFrame, which pandas copies at each step and writes to parquet as JSON.

    It passes for {"saved": the plan's JSON}, but makes that text only when asked, as that takes longer than a sheet.
    """

    def __init__(self, plan: Plan, settings: Settings) -> None:
        super().__init__(saved="")  # json skips an empty dict without asking for its items
        self.plan, self.settings = plan, settings

    def __getitem__(self, key: str) -> str:
        return dict(self.items())[key]

    def items(self) -> Any:
        if not super().__getitem__("saved"):
            self["saved"] = to_json(self.plan, self.settings)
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


def carried_plan(table: Any) -> Callable[[], tuple[Plan, Settings]] | None:
    """A way to get the plan that a DataFrame carries, and the settings of its sheet."""
    attrs = getattr(table, "attrs", None)
    carried = attrs.get(PLAN_KEY) if isinstance(attrs, dict) else None
    if isinstance(carried, CarriedPlan):
        return lambda: (carried.plan, carried.settings)
    if isinstance(carried, dict) and isinstance(carried.get("saved"), str):
        return lambda: read_record(carried["saved"])
    return None
