"""The back end that adds a few runs to finished ones of any kind: the search of tables, with its first rows fixed.

A later run is never put in an old block, so the first stratum gets new units, and so does all that is nested in it
or holds a factor. Blocks that are crossed with the first stratum are kept: the days are new, but not the machines.
"""

from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import product
from math import prod

import numpy as np

from ..._model.assessment import assess
from ..._model.blocked_fraction import KEPT
from ..._model.errors import NoDesignExists, SearchIncomplete
from ..._model.follow_up import STAGE, FollowUp
from ..._model.plan import Plan, Quality
from ..._model.request import Grouping, Request
from ..._model.runs import BLOCK, Labels, Marks, Runs, Stratum, combined, renumbered, unit_labels
from ..._tables.store import Catalogue
from ...search.runtime.bits import Ints
from ...search.runtime.jit import Clock
from ...search.tables.problem import MAX_RUNS
from ...search.tables.terms import Term
from ..any_tables.table_causes import check_exclusions, missing_degrees, no_more_runs
from ..any_tables.table_plans import SIZES_ONE_BY_ONE, for_any_table, not_settled
from ..any_tables.table_search import check_model_size, search
from ..any_tables.table_sizes import spread
from ..back_end import BackEnd, Verdicts, served
from ..walk import IMPOSSIBLE, NOT_SETTLED, SIZING, Answer, Reached, Sizes, Status
from . import FollowUpRequest

Strata = tuple[Stratum, ...]

_MOST_LAYOUTS = 6
_FEWEST_NEW_RUNS = 2  # one run alone in its block says nothing


def _with_stages(runs: Runs) -> Runs:
    """The same runs with a first stratum of blocks, which takes up the shift between old runs and new."""
    if runs.strata and not runs.strata[0].is_random:
        return runs
    return runs.grouped_by([Stratum(STAGE if runs.strata else BLOCK, np.zeros(len(runs), np.intp)), *runs.strata])


def _layouts(old: Runs, count: int) -> list[Strata]:
    """The ways to group `count` new runs, with labels that go on from the old ones. The fewest units come first.

    Plain and nested blocks get one new block. In any other structure, no unit holds more than an old one.
    Only units that hold factors are worth dividing further, since more blocks would estimate less.
    """
    kept = _kept_strata(old.strata)
    kept_cells = combined([np.zeros(len(old), np.intp), *(stratum.labels for stratum in kept)])
    groupings = _groupings(old, kept, kept_cells, count)
    room = count if len(old.finest) == 1 and not old.random else int(np.bincount(old.blocks).max())

    def cost(counts: tuple[int, ...]) -> tuple[int, int, int]:
        units = [counts[place] * prod(counts[outer] for outer in one.within) for place, one in enumerate(groupings)]
        n_random = sum(number for number, one in zip(units, groupings, strict=True) if one.held)
        return sum(units[1:]) - n_random, n_random, -counts[0]

    every = product(*(range(1, min(one.count, count) + 1) for one in groupings))
    fitting = sorted((counts for counts in every if count <= prod(counts) * room), key=cost)
    by_cost = {cost(counts)[1]: counts for counts in fitting[::-1] if cost(counts)[0] == cost(fitting[0])[0]}
    chosen = [by_cost[n_random] for n_random in sorted(by_cost)]
    chosen = [chosen[0], *(counts for counts in chosen[1:] if prod(counts[1:]) <= count)]
    sized = (
        [one._replace(count=number) for one, number in zip(groupings, counts, strict=True)]
        for counts in dict.fromkeys([*chosen[: _MOST_LAYOUTS - 1], chosen[-1]])
    )
    return [_laid_out(old, kept, kept_cells, each, count) for each in sized]


def _kept_strata(strata: Strata) -> list[Stratum]:
    new, kept = [strata[0]], list[Stratum]()
    for stratum in strata[1:]:
        is_new = stratum.is_random or any(stratum.is_within(outer) for outer in new)
        (new if is_new else kept).append(stratum)
    return kept


def _is_among(stratum: Stratum, strata: list[Stratum]) -> bool:
    return any(stratum is other for other in strata)


def _groupings(old: Runs, kept: list[Stratum], kept_cells: Labels, count: int) -> list[Grouping]:
    """One for the cells of all the kept strata, and then one for each other stratum, each with its largest count."""
    groupings, above = [Grouping("", int(kept_cells.max()) + 1)], [Stratum("", kept_cells)]
    for stratum in old.strata:
        if _is_among(stratum, kept):
            continue
        within = tuple(place for place, outer in enumerate(above) if stratum.is_within(outer))
        parents = combined([np.zeros(len(old), np.intp), *(above[place].labels for place in within)])
        most = int(np.bincount(parents[np.unique(stratum.labels, return_index=True)[1]]).max())
        if not any(groupings[place].name not in ("", STAGE) for place in within):
            most = 1 if stratum.name == STAGE else count  # nothing that is real encloses it
        groupings.append(Grouping(stratum.name, most, within, stratum.held))
        above.append(stratum)
    return groupings


def _laid_out(old: Runs, kept: list[Stratum], kept_cells: Labels, groupings: list[Grouping], count: int) -> Strata:
    cells, *new = unit_labels(groupings, spread(groupings, count))
    # The kept units that have had fewest runs are the first to get more.
    firsts = np.unique(kept_cells, return_index=True)[1]
    like = firsts[np.argsort(np.bincount(kept_cells), kind="stable")][cells.labels]
    labels = (renumbered(stratum.labels) for stratum in new)
    return tuple(
        stratum._replace(labels=stratum.labels[like] if _is_among(stratum, kept) else next(labels) + stratum.n_units)
        for stratum in old.strata
    )


def best_added_runs(request: FollowUpRequest, catalogue: Catalogue, time_limit: float, effort: float) -> Plan:
    """The best `request.runs` new runs, or the fewest that serve.

    If they cannot be clear and need not be, the next best is to tell the required interactions from their aliases.
    """
    request, clock = for_any_table(request), Clock(time_limit)
    if not (request.clear_if_possible and request.rules.clear):
        return served(AddedRuns(request, catalogue, clock, effort))
    first = AddedRuns(request, catalogue, Clock(0.6 * time_limit), effort)
    with suppress(NoDesignExists, SearchIncomplete):
        return served(first)
    request = replace(request, rules=replace(request.rules, clear=False))
    if aliases := first.aliases_of_required():
        with suppress(NoDesignExists, SearchIncomplete):
            wider = replace(request, required=(*request.required, *aliases))
            plan = served(AddedRuns(wider, catalogue, clock.share(0.5), effort))
            return replace(plan, required=request.required, preferences=tuple((term, KEPT) for term in aliases))
    return served(AddedRuns(request, catalogue, Clock(clock.remaining), effort))


class AddedRuns(BackEnd[int]):
    """A size is a number of new runs. Until it is finished, a plan holds only those old runs that the search knows."""

    def __init__(self, request: FollowUpRequest, catalogue: Catalogue, clock: Clock, effort: float) -> None:
        super().__init__(request, catalogue, clock, effort)
        self.finished = request.finished
        self.old = _with_stages(request.done.table)
        self.has_result = np.ones(len(self.old), bool)
        self.has_result[list(request.finished.lost if request.finished else ())] = False
        # The search knows levels only. It takes a missed setting for its level, and leaves out one that is midway.
        is_midway = ((self.old.settings == 0) & (np.array(self.old.n_levels) == 2)).any(axis=1)
        self.is_searched = self.has_result & ~self.old.centre & ~is_midway
        counted = self.has_result & ~self.old.centre
        self.is_exact = not (is_midway | (self.old.settings != self.old.intended()).any(axis=1))[counted].any()
        self.n_done = int(self.is_searched.sum())
        if not self.n_done:
            raise ValueError("No run with a result has every factor at one of its levels. Plan anew, with `design`.")
        self.done = self._plan(request, self.old.chosen(self.is_searched), self.n_done)
        check_model_size(self.done)
        self.missing = missing_degrees(self.done)
        if request.runs and effort > SIZING:
            self.solve_harder = partial(self._of_size, request, effort=effort)

    def sizes(self, request: Request) -> Sizes[int]:
        check_exclusions(self.done)
        least = request.runs or max(_FEWEST_NEW_RUNS, self.missing + 1)
        if self.n_done + least > MAX_RUNS:
            raise ValueError(
                f"Runs are added to a sheet up to {MAX_RUNS:,} in all, not {self.n_done + least:,}. "
                "Add fewer, or follow up a part of the sheet."
            )
        if least < _FEWEST_NEW_RUNS and not self.missing:
            raise ValueError("One run alone in a new block says nothing about the factors. Add at least 2 runs.")
        most = request.runs or MAX_RUNS - self.n_done
        # Where settings were missed, the search does not see the true runs, and so it proves nothing.
        return Sizes(range(least, most + 1), is_complete=self.is_exact, one_by_one=SIZES_ONE_BY_ONE)

    def solve(self, request: Request, size: int, clock: Clock) -> Answer:
        return self._of_size(request, size, SIZING)

    def widen(self, wider: Request, pair: Term, size: int, current: Answer) -> Answer:
        return self._of_size(wider, size, SIZING)

    def improve(self, request: Request, size: int, current: Answer) -> Answer:
        if self.effort <= SIZING or current.plan is None:
            return current
        better = self._searched(current.plan, self.effort, [current.plan.table.level_numbers()])
        return better if better.plan else current

    def finish(self, best: Answer, verdicts: Verdicts, proven: bool) -> Plan:
        assert best.plan is not None
        quality, proven = best.plan.quality, proven and self.is_exact
        cut_short = quality.cut_short or (self.clock.expired and not proven)
        quality = Quality(proven, quality.source, quality.bound if self.is_exact else None, cut_short)
        return replace(self._whole(best.plan), preferences=tuple(verdicts.items()), quality=quality)

    def refusal(self, reached: Reached) -> NoDesignExists:
        return no_more_runs(self.done, self.request.runs, self.missing)

    def not_settled(self) -> SearchIncomplete:
        sought = f"set of {self.request.runs} new runs" if self.request.runs else "set of new runs"
        return not_settled(sought, self.clock, self.request)

    def aliases_of_required(self) -> list[Term]:
        """The other interactions that the finished runs cannot tell from a required one."""
        required = set(self.request.required)
        chains = (chain for chain in assess(self.done).chains if required.intersection(chain))
        return [term for chain in chains for term in chain if term.is_pair and term not in required]

    def _plan(self, request: Request, runs: Runs, n_old: int) -> Plan:
        return Plan.for_request(request, runs, follow_up=FollowUp(n_old, self.finished))

    def _of_size(self, request: Request, count: int, effort: float) -> Answer:
        """In the first layout that serves."""
        if count <= self.missing:
            return IMPOSSIBLE
        status = Status.IMPOSSIBLE
        for strata in _layouts(self.old, count):
            blank = np.zeros((count, len(self.old.n_levels)), np.int64)
            frame = self._plan(request, self._joined(self.is_searched, blank, strata), self.n_done)
            tried = self._searched(frame, effort, self._starts(count))
            if tried.plan:
                return tried
            status = tried.status if tried.status is Status.NOT_SETTLED else status
        return Answer(status)

    def _searched(self, frame: Plan, effort: float, starts: list[Ints]) -> Answer:
        tried = search(frame, self.clock, effort, starts, self.n_done)
        if tried.plan and assess(self._whole(tried.plan)).missing:
            return NOT_SETTLED
        return tried

    def _starts(self, count: int) -> list[Ints]:
        """The mirror image of the finished runs, and the runs that were lost."""
        done = self.done.table.level_numbers()
        mirrored = np.array(self.old.n_levels) - 1 - done
        lost = self.old.level_numbers()[~self.has_result & ~self.old.centre]
        new = [mirrored, np.vstack([lost, done])] if len(lost) else [mirrored]
        return [np.vstack([done, np.resize(rows, (count, done.shape[1]))]) for rows in new]

    def _joined(self, rows: Marks, new: Ints, strata: Strata) -> Runs:
        """Some of the old runs and then the new ones, whose labels are in the numbering of all the old."""
        old = self.old
        settings = np.vstack([old.settings[rows], Runs.of_level_numbers(new, (), old.n_levels).settings])
        joined = tuple(
            before._replace(labels=renumbered(np.concatenate([before.labels[rows], after.labels])))
            for before, after in zip(old.strata, strata, strict=True)
        )
        is_whole = np.array_equal(settings, settings.astype(np.int8))
        centre = np.concatenate([old.centre[rows], np.zeros(len(new), bool)])
        return Runs(settings.astype(np.int8) if is_whole else settings, centre, joined, old.n_levels)

    def _whole(self, found: Plan) -> Plan:
        """With every old run that has a result, as it was done."""
        new = found.table.level_numbers()[self.n_done :]
        strata = []
        for before, stratum in zip(self.old.strata, found.table.strata, strict=True):
            known = np.unique(before.labels[self.is_searched])
            labels = np.concatenate([known, before.n_units + np.arange(len(new))])[stratum.labels[self.n_done :]]
            strata.append(stratum._replace(labels=labels))
        runs = self._joined(self.has_result, new, self._as_the_sheet_shows(tuple(strata), new))
        return self._plan(self.request, runs, int(self.has_result.sum()))

    def _as_the_sheet_shows(self, strata: Strata, new: Ints) -> Strata:
        """Where a factor names its units, as in "Rep / Variety", two plots of one variety in a replicate are one."""
        names, shown = self.request.factors.names, list(strata)
        for place, (before, stratum) in enumerate(zip(self.old.strata, strata, strict=True)):
            if stratum.is_random and set(stratum.name.split(":")) & set(names):
                outer = [shown[above].labels for above in range(place) if before.is_within(self.old.strata[above])]
                labels: Labels = combined([*outer, *new[:, stratum.held].T])
                shown[place] = stratum._replace(labels=labels + before.n_units)
        return tuple(shown)
