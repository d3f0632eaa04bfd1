"""The arguments of `augment` as a request."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._model.follow_up import Finished
from .._model.names import Names
from .._model.observed import Observed, Role
from .._model.old_rows import finished_rows, planned_rows, strata_in_new_sheet
from .._model.plan import Plan
from .._model.request import Rules
from .._model.sizes import check_sheet_size, whole_number
from .._notation.interactions import read_required
from .._planning.follow_ups import FollowUpRequest
from .._reading.vocabulary import plain, sheet_role
from .._writing.users_workbook import UsersWorkbook
from ..search.tables.terms import in_order
from .factor_arguments import read_exclusions
from .request_arguments import read_clear, read_criterion

_IDENTIFIERS = ("sample", "id", "label", "code", "name")


class FollowUpStart(NamedTuple):
    """What is to be followed up."""

    done: Plan
    finished: Finished | None  # None leaves the order of a plan's rows to the seed of the new sheet
    names: Names
    workbook: UsersWorkbook | None = None


def start_of_plan(plan: Plan, seed: int | None) -> FollowUpStart:
    if plan.follow_up:
        raise ValueError("This experiment is a follow-up already. To follow it up in turn, give its run sheet.")
    check_sheet_size(plan.runs)
    return FollowUpStart(plan, None if seed is None else planned_rows(plan, seed), Names(plan.factors.names))


def start_of_sheet(sheet: Observed, names: Names) -> FollowUpStart:
    unknown = [name for name, role in sheet.roles.items() if role is Role.ORDER and not _counts_runs(name, sheet)]
    runs = sheet.plan.table.grouped_by(strata_in_new_sheet(sheet))
    return FollowUpStart(replace(sheet.plan, listed=runs), finished_rows(sheet, unknown), names)


def _counts_runs(heading: str, sheet: Observed) -> bool:
    """Any column of different labels may be taken for an order, but the user's identifiers must not be made up."""
    if (role := sheet_role(heading)) != "row name":
        return role in ("run order", "standard order")
    return not plain(heading).startswith(_IDENTIFIERS) and all(map(str.isdecimal, sheet.table[heading]))


def follow_up_request(
    start: FollowUpStart, runs: Any, require: Any, exclude: Any, clear: Any, criterion: Any, same_block: Any
) -> FollowUpRequest:
    """The required interactions and exclusions of the finished plan stay with that plan, where no change drops them."""
    if not isinstance(same_block, bool | np.bool_):
        raise ValueError(f"same_block must be True or False, not {same_block!r}.")
    done, saved = start.done, start.done.rules
    # A screen neglects the interactions only until it is followed up.
    is_screen = saved.resolution == 3 and not done.required
    is_clear = (saved.clear or is_screen) if clear is None else read_clear(clear)
    return FollowUpRequest(
        done.factors,
        required=tuple(sorted(read_required(require, start.names), key=in_order)),
        rules=Rules(5 if saved.resolution >= 5 else 4, is_clear, read_criterion(criterion), done.held_factors),
        runs=None if runs is None else whole_number("runs", runs),
        excluded=read_exclusions(exclude, done.factors, start.names),
        variance_ratio=done.variance_ratio,
        done=done,
        finished=start.finished,
        clear_if_possible=clear is None,
        same_block=bool(same_block),
    )
