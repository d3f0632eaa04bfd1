"""What the settings of the new runs must keep to: factors that are held at one setting, and centre points."""

from dataclasses import replace
from itertools import combinations, product

import numpy as np

from ..._model.assessment import assess
from ..._model.centre_points import check_centre, with_centre_points
from ..._model.errors import NoDesignExists
from ..._model.exclusions import is_excluded
from ..._model.plan import Plan
from ..._model.request import Exclusion
from ..._model.runs import BLOCK, Floats, Marks, Runs, Stratum
from ..._model.sizes import check_sheet_size, listing
from . import FollowUpRequest

_MOST_TRIED = 20_000


def hold_as_exclusions(request: FollowUpRequest) -> list[Exclusion]:
    """For the search, which knows levels only: every level of a held factor but the one nearest to its setting."""
    excluded: list[Exclusion] = []
    for factor, setting in request.hold:
        _, *others = sorted(request.factors.codes(factor), key=lambda code: abs(code - setting))
        excluded += [((factor, code),) for code in others]
    return excluded


def with_hold(settings: Floats, request: FollowUpRequest) -> Floats:
    held = settings.astype(np.float64)
    for factor, setting in request.hold:
        held[:, factor] = setting
    return held


def check_hold(done: Plan, request: FollowUpRequest) -> None:
    """Refuse a hold under which no number of new runs would estimate the terms asked for.

    The runs that differ from one run in up to as many factors as a term has span the columns of all the others.
    """
    factors, held = done.factors, dict(request.hold)
    if not held:
        return
    names = listing(factors.names_in(held))
    if any(set(exclusion) <= set(request.hold) for exclusion in request.excluded):
        raise ValueError(f"The settings at which {names} would be held are excluded. Hold others, or exclude less.")
    first = [held.get(factor, factors.settings(factor)[0]) for factor in range(len(factors.names))]
    free = [factor for factor in range(len(first)) if factor not in held]
    rows = []
    for moved in combinations(free, min(len(free), max(term.order for term in done.terms))):
        for settings in product(*map(factors.settings, moved)):
            changed = dict(zip(moved, settings, strict=True))
            rows.append([changed.get(factor, setting) for factor, setting in enumerate(first)])
        if len(rows) > _MOST_TRIED:
            return
    old, new = done.table, np.unique(rows, axis=0)
    # Fewer blocks than there will be can only make more estimable, so a refusal is a proof.
    blocks = np.zeros(len(old), np.intp) if len(old.finest) > 1 or not old.fixed else old.fixed[-1].labels
    is_joined = request.same_block or len(old.finest) > 1
    labels = np.append(blocks, np.full(len(new), blocks[-1] if is_joined else blocks.max() + 1))
    every = with_settings(old, np.vstack([old.settings, new]), np.zeros(len(labels), bool), (Stratum(BLOCK, labels),))
    if missing := assess(replace(done, listed=every)).missing:
        terms = listing(map(factors.term_name, missing))
        clear = ", free of the other two-factor interactions" if done.rules.clear else ""
        cause = f"With {names} held, no number of new runs can estimate {terms}{clear}. Hold fewer factors."
        raise NoDesignExists(cause, any_table=True)


def with_new_centres(plan: Plan, request: FollowUpRequest) -> Plan:
    """The follow-up with so many centre points in each block of its new runs, in place of any that it has there."""
    assert plan.follow_up is not None
    runs, n_old, count = plan.table, plan.follow_up.n_old, request.center_points
    if count:
        check_centre(plan.factors, {*runs.held, *dict(request.hold)})
    rows = np.flatnonzero(~runs.centre[n_old:]) + n_old
    new = runs.chosen(rows)
    with_centres = with_centre_points(new, plan.factors, count, plan.excluded)
    centres = with_hold(with_centres.settings[len(new) :], request)
    if is_excluded(centres, plan.excluded).any():
        raise ValueError("The centre points are among the runs that are excluded. Leave them out, or exclude less.")
    like = rows[np.unique(new.blocks, return_index=True)[1].repeat(count)]
    check_sheet_size(n_old + len(rows) + len(like))
    whole = runs.chosen(np.concatenate([np.arange(n_old), rows, like]))
    n_before = len(whole) - len(like)
    settings = np.vstack([whole.settings[:n_before], centres])
    centre = np.concatenate([whole.centre[:n_before], np.ones(len(like), bool)])
    return replace(plan, listed=with_settings(whole, settings, centre, whole.strata), construction=None)


def with_settings(like: Runs, settings: Floats, centre: Marks, strata: tuple[Stratum, ...]) -> Runs:
    """Other runs of the same factors. Their settings are whole numbers if they can be."""
    is_whole = np.array_equal(settings, settings.astype(np.int8))
    return replace(like, settings=settings.astype(np.int8) if is_whole else settings, centre=centre, strata=strata)
