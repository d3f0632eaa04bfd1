"""The back end that adds a few runs to finished ones of any kind: the search of tables, with its first rows fixed."""

from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from ..._model.assessment import assess
from ..._model.blocked_fraction import KEPT
from ..._model.errors import NoDesignExists, SearchIncomplete
from ..._model.follow_up import FollowUp
from ..._model.plan import Plan, Quality
from ..._model.request import Request
from ..._model.runs import Labels, Marks, Runs, combined, renumbered
from ..._model.sizes import counted
from ..._tables.store import Catalogue
from ...search.runtime.bits import Ints
from ...search.runtime.jit import Clock
from ...search.tables.problem import MAX_RUNS
from ...search.tables.terms import Term
from ..any_tables.table_causes import check_exclusions, missing_degrees
from ..any_tables.table_plans import SIZES_ONE_BY_ONE, for_any_table, not_settled
from ..any_tables.table_search import check_model_size, search
from ..back_end import BackEnd, Verdicts, served
from ..walk import IMPOSSIBLE, NOT_SETTLED, SIZING, Answer, Reached, Sizes, Status
from . import FollowUpRequest
from .new_units import NewUnits, Strata, with_stages, without_one_stage

_FEWEST_NEW_RUNS = 2  # one run alone in its block says nothing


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
        self.old = with_stages(request.done.table)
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
        self.units = NewUnits(self.old, self.is_searched, request.same_block)
        self.same_block = request.same_block
        self.done = self._plan(request, self.old.chosen(self.is_searched), self.n_done)
        check_model_size(self.done)
        self.missing = missing_degrees(self.done)
        self.fewest = self.missing if request.same_block else self.missing + 1  # a new block takes one run itself
        if request.runs and effort > SIZING:
            self.solve_harder = partial(self._of_size, request, effort=effort)

    def sizes(self, request: Request) -> Sizes[int]:
        check_exclusions(self.done)
        least = request.runs or max(_FEWEST_NEW_RUNS, self.fewest)
        if self.n_done + least > MAX_RUNS:
            raise ValueError(
                f"Runs are added to a sheet up to {MAX_RUNS:,} in all, not {self.n_done + least:,}. "
                "Add fewer, or follow up a part of the sheet."
            )
        if least < _FEWEST_NEW_RUNS and not (self.missing or self.same_block):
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
        count = self.request.runs
        asked = "the main effects and the required interactions" if self.request.required else "the main effects"
        if self.request.rules.clear:
            asked += ", free of the other two-factor interactions"
        if count and count < self.fewest:
            gain = (
                f"{count} add at most {count}"
                if self.same_block
                else f"a new block of {count} adds at most {count - 1}"
            )
            cause = (
                f"The new runs are too few. To estimate {asked}, the finished runs lack "
                f"{counted(self.missing, 'degree')} of freedom, and {gain}."
            )
        else:
            new = f"No {count} new runs" if count else "No new runs"
            cause = f"{new} that are allowed can, with the finished ones, estimate {asked}."
        return NoDesignExists(cause, any_table=True)

    def not_settled(self) -> SearchIncomplete:
        sought = f"set of {self.request.runs} new runs" if self.request.runs else "set of new runs"
        return not_settled(sought, self.clock, self.request)

    def aliases_of_required(self) -> list[Term]:
        """The other interactions that the finished runs cannot tell from a required one."""
        required = set(self.request.required)
        chains = (chain for chain in assess(self.done).chains if required.intersection(chain))
        return [term for chain in chains for term in chain if term.is_pair and term not in required]

    def _plan(self, request: Request, runs: Runs, n_old: int) -> Plan:
        # The rows of a sheet are in the order of the plan's table, so its kept units need no tracing.
        is_traced = self.same_block or (self.finished is None and bool(self.units.kept))
        return Plan.for_request(request, runs, follow_up=FollowUp(n_old, self.finished, traces_units=is_traced))

    def _of_size(self, request: Request, count: int, effort: float) -> Answer:
        """In the first layout that serves."""
        if count < self.fewest:
            return IMPOSSIBLE
        status = Status.IMPOSSIBLE
        for strata in self.units.layouts(count):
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
        return self._plan(self.request, without_one_stage(runs), int(self.has_result.sum()))

    def _as_the_sheet_shows(self, strata: Strata, new: Ints) -> Strata:
        """Where a factor names its units, as in "Rep / Variety", two plots of one variety in a replicate are one."""
        names, shown = self.request.factors.names, list(strata)
        for place, (before, stratum) in enumerate(zip(self.old.strata, strata, strict=True)):
            if stratum.is_random and set(stratum.name.split(":")) & set(names):
                outer = [shown[above].labels for above in range(place) if before.is_within(self.old.strata[above])]
                labels: Labels = combined([*outer, *new[:, stratum.held].T])
                shown[place] = stratum._replace(labels=labels + before.n_units)
        return tuple(shown)
