"""The object "follow_up" of a saved experiment: the factors that were reversed, and the finished rows."""

from collections import Counter
from typing import Any

from .._model.blocked_fraction import BlockedFraction
from .._model.follow_up import CONTINUATIONS, FACTOR, Finished, FollowUp, OldColumn, Readings
from .._model.plan import Plan
from .._model.run_sheet import BOOKKEEPING, factor_columns
from .._model.sizes import whole_number


def follow_up_body(plan: Plan) -> dict[str, Any]:
    assert plan.follow_up is not None
    n_old, finished, reversed_factors, traces_units, held_cells = plan.follow_up
    rows = None
    if finished:
        rows = finished._asdict() | {"columns": [column._asdict() for column in finished.columns]}
        rows["readings"] = finished.readings and finished.readings._asdict()
        rows = {key: value for key, value in rows.items() if value}
    body: dict[str, Any] = {"reversed": plan.factors.names_in(reversed_factors), "finished": rows}
    if traces_units:
        body["traces_units"] = True
    if held_cells:
        body["hold"] = dict(held_cells)
    return body if plan.parts else body | {"old_runs": n_old}


def needs_format_3(plan: Plan) -> bool:
    """Whether a release that knows only the older formats would make another sheet of the follow-up."""
    if plan.follow_up is None:
        return False
    centre, n_old = plan.table.centre, plan.follow_up.n_old
    has_first_centres = centre[n_old:].any() and not centre[:n_old].any()
    return bool(plan.follow_up.traces_units or plan.follow_up.held_cells or has_first_centres)


def follow_up_from(body: Any, names: tuple[str, ...], n_old: int) -> FollowUp:
    """Raises ValueError, TypeError or KeyError if it is damaged."""
    finished = None if body["finished"] is None else _finished(body["finished"], names)
    if not set(body["reversed"]) <= set(names):
        raise ValueError("it reverses a factor that it does not have")
    n_old = len(finished.blocks) - len(finished.lost) if finished else whole_number("old_runs", n_old)
    held = tuple(body.get("hold", {}).items())
    if not all(isinstance(cell, int | float | str) for _, cell in held):
        raise ValueError("it holds a factor at no setting")
    return FollowUp(n_old, finished, tuple(map(names.index, body["reversed"])), body.get("traces_units") is True, held)


def in_two_halves(body: Any, parts: tuple[BlockedFraction, ...], center_points: int, per_block: int) -> Plan:
    """A regular follow-up."""
    half = len(parts) // 2
    if len(parts) % 2 or half % per_block or len(set(parts[half:])) > 1:
        raise ValueError("its parts do not make two halves")
    planned = Plan.of_parts(parts[:half], center_points, per_block)
    follow_up = follow_up_from(body, parts[0].names, planned.runs)
    rows = follow_up.finished
    blocks, centre = (rows.blocks, rows.centre) if rows else (planned.table.blocks.tolist(), planned.table.centre)
    sizes = Counter(block for block, is_centre in zip(blocks, centre, strict=True) if not is_centre)
    expected = dict.fromkeys(range(half * parts[-1].blocks // per_block), parts[-1].block_size * per_block)
    if sizes != expected or not set(blocks) <= set(expected) or follow_up.lost:
        raise ValueError("its finished runs do not fill the first half")
    return Plan.of_parts(parts, center_points, per_block, follow_up)


def _finished(body: Any, names: tuple[str, ...]) -> Finished:
    columns = tuple(
        OldColumn(entry["heading"], tuple(entry["cells"]), entry["continuation"], tuple(entry["factors"]))
        for entry in body["columns"]
    )
    settings, lost = tuple(map(tuple, body["settings"])), tuple(body.get("lost", ()))
    rows = Finished(columns, settings, tuple(body["centre"]), tuple(body["blocks"]), lost)
    if "readings" in body:
        rows = rows._replace(readings=_readings(body["readings"], rows))
    headings = [column.heading for column in columns]
    factors = {column.factors: column.heading for column in columns if column.continuation == FACTOR}
    if not (
        all(map(_is_valid, columns, [len(names)] * len(columns)))
        and len({*map(len, rows[1:4]), *(len(column.cells) for column in columns)}) == 1
        and len(set(headings)) == len(headings)
        and set(BOOKKEEPING) <= set(headings)
        and factors == {(factor,): heading for factor, heading in enumerate(factor_columns(names))}
        and all(len(row) == len(names) and all(abs(code) < 1e100 for code in row) for row in rows.settings)
        and all(isinstance(mark, bool) for mark in rows.centre)
        and all(type(block) is int and 0 <= block < len(rows.blocks) for block in rows.blocks)
        and list(lost) == sorted(set(lost).intersection(range(len(rows.blocks))))
    ):
        raise ValueError("its finished runs are incomplete")
    return rows


def _readings(body: Any, rows: Finished) -> Readings:
    runs, headings = tuple(body["runs"]), {column.heading for column in rows.columns}
    columns = [OldColumn(heading, tuple(cells)) for heading, cells in body["cells"]]
    if not (
        all(type(run) is int for run in runs)
        and set(runs) == set(range(len(rows.blocks)))
        and all(_is_valid(one, 0) and one.heading in headings and len(one.cells) == len(runs) for one in columns)
    ):
        raise ValueError("its repeated measurements are incomplete")
    return Readings(runs, tuple((one.heading, one.cells) for one in columns), tuple(map(str, body["counters"])))


def _is_valid(column: OldColumn, n_factors: int) -> bool:
    return (
        isinstance(column.heading, str)
        and column.continuation in CONTINUATIONS
        and all(type(factor) is int and 0 <= factor < n_factors for factor in column.factors)
        and all(cell is None or isinstance(cell, int | float | str) for cell in column.cells)
    )
