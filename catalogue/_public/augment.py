"""The follow-up to finished runs."""

from __future__ import annotations

import os
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from .._arguments.follow_up_arguments import (
    FollowUpStart,
    follow_up_request,
    settings_left_out,
    start_of_plan,
    start_of_sheet,
)
from .._arguments.request_arguments import read_time_limit
from .._arguments.sheet_arguments import read_sheet
from .._model.assessment import assess
from .._model.factors import effect_list
from .._model.files import FilePath
from .._model.plan import Plan
from .._model.sizes import counted, listing
from .._planning import planner
from .._planning.follow_ups import FollowUpRequest
from .._reading import saved_files
from .._tables.store import open_catalogue
from .._writing.users_workbook import users_workbook, workbook_content
from .audit import names_in
from .design_class import Design
from .experiment import Experiment
from .plan_view import PlanView
from .planned import DEFAULT_TIME_LIMIT, Origin

if TYPE_CHECKING:
    import pandas as pd

READING = ("factors", "block", "design", "worksheet", "cells", "stack", "repeats", "encoding")


def augment(
    sheet: pd.DataFrame | FilePath | Design | Experiment,
    *,
    runs: int | None = None,
    require: Any = (),
    exclude: Any = None,
    clear: bool | None = None,
    criterion: str = "interactions",
    quadratic: bool | str | Sequence[str] = False,
    hold: str | Mapping[str, Any] | None = None,
    center_points: int | None = None,
    same_block: bool = False,
    factors: str | Sequence[str] | None = None,
    block: str | Sequence[str] | None = None,
    design: Design | Experiment | FilePath | None = None,
    worksheet: str | None = None,
    cells: str | None = None,
    stack: str | Sequence[str] | None = None,
    repeats: str | Sequence[str] | None = None,
    encoding: str | None = None,
    time_limit: float | None = DEFAULT_TIME_LIMIT,
) -> Experiment:
    """Add the best further runs to finished ones, in a new block.

    The new sheet starts with the old rows, in their order and with all their columns. Written as xlsx,
    it is the workbook that was given with rows added.

    Parameters
    ----------
    sheet : DataFrame, path, Design or Experiment
        A run sheet from any program, or a plan, which may be saved as .json. The old rows of a plan are
        those of its own run sheet, for the seed of the new one or the seed that was saved with it.
    runs : int, optional
        How many to add. Rows without a result then count as lost. By default, a regular fraction gets
        a fold-over or a copy in new blocks of the old size, and any other sheet the fewest runs that are sound.
    require : optional
        Interactions of two or three factors that all runs together must estimate, beside those of the saved design.
    exclude : optional
        Combinations that no new run may have, as for `experiment`, beside those of the saved design.
    clear : bool, optional
        False takes the interactions that are not required as negligible, and True insists that they bias nothing.
        The default is False if the saved design says so. Otherwise it is True where the runs allow it.
    criterion : "interactions" or "aberration"
        For a fold-over. Both free the main effects first. Then one takes the most estimable interactions,
        and the other the fewest defining words of each length.
    quadratic : bool or names
        The numeric factors that get a slope and a square, so that all runs together fit a surface in them.
        True names all that are not held. Their interactions with each other are kept if the runs allow.
    hold : dict or text, optional
        Factors that have one setting in every new run, as in ``{"Stir": 200, "Gas": "Ar"}`` or
        ``"Stir=200, Gas=Ar"``. A numeric one may be held anywhere in the range that was run.
    center_points : int, optional
        For each new block, beside `runs`. By default a fold-over has those of the old blocks, and other runs none.
    same_block : bool
        True says that nothing has changed since the finished runs. The new ones then join the last block, or
        make one experiment with runs that had none, and no run is spent on a shift. Whole plots are still new.
    factors, block, design, worksheet, cells, stack, repeats, encoding : optional
        As for `check`. Of blocks that are crossed, as in ``block="Day * Machine"``, the first gets new units.
    time_limit : float or None
        Seconds.

    Raises
    ------
    NoDesignExists
        If it is proven that no such runs serve. Each of `ways_out.changes` holds arguments that work.
    SearchIncomplete
        If none were found, and none ruled out.
    ValueError
        If the sheet cannot be read.

    Examples
    --------
    >>> screen = design(7, runs=8, resolution=3).run_sheet(seed=1)
    >>> both = augment(screen, require="A:*")
    >>> both.runs, both.blocks, len(both.estimable)
    (16, 2, 6)
    >>> augment(screen, runs=4, require="AB, CG", clear=False).runs
    12
    """
    start = read_start(
        sheet,
        factors=factors,
        block=block,
        design=design,
        worksheet=worksheet,
        cells=cells,
        stack=stack,
        repeats=repeats,
        encoding=encoding,
    )
    return followed_up(
        start,
        time_limit,
        runs=runs,
        require=require,
        exclude=exclude,
        clear=clear,
        criterion=criterion,
        quadratic=quadratic,
        hold=hold,
        center_points=center_points,
        same_block=same_block,
    )


def read_start(sheet: Any, **reading: Any) -> FollowUpStart:
    """The finished runs, from a sheet or a plan."""
    seed = None
    if isinstance(sheet, PlanView):
        plan = sheet._plan
    elif isinstance(sheet, str | os.PathLike) and Path(sheet).suffix.lower() == ".json":
        plan, settings = saved_files.load_record(sheet)
        seed = settings.get("seed")
    else:
        content = workbook_content(sheet)
        observed = read_sheet(sheet, **reading)
        for warning in observed.warnings:
            warnings.warn(warning, stacklevel=3)
        if content and (reading["cells"] or reading["stack"]):
            warnings.warn(
                "With --cells or --stack the new sheet holds the runs alone, not the rest of the workbook.",
                stacklevel=3,
            )
            content = b""
        workbook = users_workbook(sheet, content, reading["worksheet"], observed)
        left_out = () if reading["factors"] is None else settings_left_out(observed)
        return start_of_sheet(observed, names_in(observed))._replace(workbook=workbook, left_out=left_out)
    if given := [name for name in READING[:-1] if reading[name] is not None]:
        raise ValueError(f"{listing(given)} can only describe a sheet. With a design, leave them out.")
    return start_of_plan(plan, seed)


def followed_up(start: FollowUpStart, time_limit: float | None, **wishes: Any) -> Experiment:
    request = follow_up_request(start, **wishes)
    origin = Origin(request, time_limit=read_time_limit(time_limit))
    plan = planner.plan(request, open_catalogue(), origin.time_limit)
    for caution in _cautions(request, plan):
        warnings.warn(caution, stacklevel=3)
    return Experiment(plan, origin, start.workbook)


def _cautions(request: FollowUpRequest, plan: Plan) -> list[str]:
    """What the planner took upon itself."""
    assert plan.follow_up is not None
    n_new, cautions = plan.runs - plan.follow_up.n_old, []
    n_lost = len(request.finished.lost) if request.finished else 0
    if n_lost > len(plan.follow_up.lost):
        return [
            f"The fold-over counts on the {counted(n_lost, 'row')} without a result too. "
            "To make up for runs that are lost, say how many to add with --runs (runs=)."
        ]
    if plan.construction:
        return []
    if request.rules.clear and not plan.rules.clear:
        freed = plan.factors.named(dict(plan.preferences))
        but = f", but for {effect_list(freed, 6)}" if freed else ""
        if not plan.factors.quadratic:
            cure = "Holding fewer factors, or more runs," if request.hold else "More runs"
            cautions.append(
                f"No {n_new} new runs were found that keep the terms asked for free of all other two-factor "
                f"interactions, so those are taken as negligible{but}. {cure} may free them."
            )
        elif len(plan.terms) < len(plan.all_terms):
            cautions.append(
                f"The interactions that are not required are taken as negligible{but}. "
                "If another may matter, name it with --require (require=)."
            )
    if request.runs is None and n_new < len(request.done.table) and not assess(plan.first_stage).missing:
        cautions.append(
            f"The finished runs already estimate all that is asked, so only {n_new} are added. "
            "Ask for more with --runs or --require (runs=, require=)."
        )
    old, new = request.done.table.blocks, plan.table.blocks[plan.follow_up.n_old :]
    if request.same_block:
        if request.finished is None and any(stratum.n_units > 1 for stratum in request.done.table.fixed):
            cautions.append(
                "Which block of a plan is done last depends on the seed of its sheet, so the new runs may join "
                "an earlier one. To have them join the last, give the run sheet."
            )
    elif old.any() and np.bincount(new).max() > np.bincount(old).max():
        cautions.append(
            f"The new block has {n_new} runs, and no old one has over {np.bincount(old).max()}. "
            "If that is too many for one, add fewer with --runs (runs=), and augment the new sheet again."
        )
    return cautions
