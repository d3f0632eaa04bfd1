"""The back end that adds a few runs to finished ones of any kind: the search of tables, with its first rows fixed."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from ..._model.assessment import assess
from ..._model.blocked_fraction import KEPT
from ..._model.errors import NoDesignExists, SearchIncomplete
from ..._model.follow_up import FollowUp
from ..._model.linear import model_columns
from ..._model.plan import Plan, Quality
from ..._model.request import Request
from ..._model.runs import Floats, Labels, Marks, Runs, combined, renumbered
from ..._model.sizes import counted
from ..._model.soundness import Soundness, is_sound, soundness
from ..._tables.store import Catalogue
from ...search.runtime.jit import Clock
from ...search.tables.problem import MAX_RUNS
from ...search.tables.terms import Term, count_columns
from ..any_tables.curved_search import search_curved
from ..any_tables.sound_sizes import MOST_GROWTH
from ..any_tables.table_causes import check_exclusions
from ..any_tables.table_plans import SIZES_ONE_BY_ONE, for_any_table, not_settled
from ..any_tables.table_search import Test, check_model_size, search
from ..back_end import BackEnd, Verdicts, served
from ..walk import IMPOSSIBLE, NOT_SETTLED, SIZING, Answer, Reached, Sizes, Status, walk
from . import FollowUpRequest
from .new_settings import check_hold, hold_as_exclusions, with_hold, with_new_centres, with_settings
from .new_units import NewUnits, Strata, with_stages, without_one_stage

_FEWEST_NEW_RUNS = 2  # one run alone in its block says nothing
_LEAST_ERROR_DF = 5
_NEARLY_AS_GOOD = 0.97


def best_added_runs(request: FollowUpRequest, catalogue: Catalogue, time_limit: float, effort: float) -> Plan:
    """The best `request.runs` new runs, or the fewest that are sound.

    If they cannot be clear and need not be, the next best is to keep the interactions that matter most in the model.
    A surface starts there, since its squares are never clear of those of the other factors.
    """
    request, clock = for_any_table(request), Clock(time_limit)
    is_surface = bool(request.factors.quadratic)
    if not request.rules.clear or not (request.clear_if_possible or is_surface):
        return served(AddedRuns(request, catalogue, clock, effort))
    if not is_surface:
        with suppress(NoDesignExists, SearchIncomplete):
            return served(AddedRuns(request, catalogue, Clock(0.6 * time_limit), effort))
    request = replace(request, rules=replace(request.rules, clear=False))
    if pairs := AddedRuns(request, catalogue, clock, effort).pairs_to_keep():
        wider = replace(request, required=(*request.required, *pairs))
        try:
            plan = served(AddedRuns(wider, catalogue, clock.share(0.7), effort))
            return replace(plan, required=request.required, preferences=tuple((term, KEPT) for term in pairs))
        except (NoDesignExists, SearchIncomplete):
            if not request.clear_if_possible:
                raise
    return served(AddedRuns(request, catalogue, Clock(clock.remaining), effort))


class AddedRuns(BackEnd[int]):
    """A size is a number of new runs. Until it is finished, a plan holds only those old runs that the search knows."""

    request: FollowUpRequest

    def __init__(self, request: FollowUpRequest, catalogue: Catalogue, clock: Clock, effort: float) -> None:
        super().__init__(request, catalogue, clock, effort)
        self.finished = request.finished
        self.old = with_stages(request.done.table)
        self.has_result = np.ones(len(self.old), bool)
        self.has_result[list(request.finished.lost if request.finished else ())] = False
        self.is_searched, self.is_exact = self.has_result, True
        if not request.factors.quadratic:
            # The search knows levels only. It takes a missed setting for its level, and leaves out one that is midway.
            is_midway = ((self.old.settings == 0) & (np.array(self.old.n_levels) == 2)).any(axis=1)
            is_missed = is_midway | (self.old.settings != self.old.intended()).any(axis=1)
            holds_levels = all(setting in request.factors.codes(factor) for factor, setting in request.hold)
            self.is_searched = self.has_result & ~self.old.centre & ~is_midway
            self.is_exact = holds_levels and not is_missed[self.has_result & ~self.old.centre].any()
        self.n_done = int(self.is_searched.sum())
        if not self.n_done:
            raise ValueError("No run with a result has every factor at one of its levels. Plan anew, with `design`.")
        self.units = NewUnits(self.old, self.is_searched, request.same_block)
        self.done = self._plan(request, self.old.chosen(self.is_searched), self.n_done)
        check_model_size(self.done)
        self.missing = _missing_degrees(self.done)
        self.fewest = self.missing if request.same_block else self.missing + 1  # a new block takes one run itself
        if request.runs and effort > SIZING:
            self.solve_harder = partial(self._of_size, request, effort=effort)

    def sizes(self, request: Request) -> Sizes[int]:
        check_exclusions(self.done)
        check_hold(self.done, self.request)
        least = request.runs or max(_FEWEST_NEW_RUNS, self.fewest, self._fewest_for_squares())
        if self.n_done + least > MAX_RUNS:
            raise ValueError(
                f"Runs are added to a sheet up to {MAX_RUNS:,} in all, not {self.n_done + least:,}. "
                "Add fewer, or follow up a part of the sheet."
            )
        if least < _FEWEST_NEW_RUNS and not (self.missing or self.request.same_block):
            raise ValueError("One run alone in a new block says nothing about the factors. Add at least 2 runs.")
        most = request.runs or MAX_RUNS - self.n_done
        # Where settings were missed, the search does not see the true runs, and so it proves nothing.
        return Sizes(range(least, most + 1), is_complete=self.is_exact, one_by_one=SIZES_ONE_BY_ONE)

    def _fewest_for_squares(self) -> int:
        """As in the star of a composite design: two runs for each new square, and two to tie them to the old runs.

        Old centre points alone can make one square estimable, but cannot tell it from that of another factor.
        """
        n_new = len(self.request.new_squares)
        return 2 * n_new + max(0, 2 - (self.request.center_points or 0)) if n_new else 0

    def solve(self, request: Request, size: int, clock: Clock) -> Answer:
        return self._of_size(request, size, SIZING)

    def worthwhile(self, reached: Reached) -> Reached:
        """The fewest sound runs, or orthogonal ones that are at most a third more. Failing those, the soundest."""
        first, request = reached.size, self.request
        if request.runs or self._is_sound(reached.answer):
            return reached
        answers = {first: reached.answer}

        def first_that(test: Callable[[Answer], bool], counts: Sequence[int]) -> int | None:
            def solve(count: int, _: Clock) -> Answer:
                answers[count] = self._of_size(request, count, SIZING, is_sound)
                return answers[count]

            found = walk(Sizes(counts, one_by_one=0), solve, self.clock, lambda _, answer: test(answer))
            return found.size if found.answer.plan else None

        most = min(MOST_GROWTH * (self.n_done + first), MAX_RUNS) - self.n_done
        count = first_that(self._is_sound, range(first + 1, most + 1))
        if count is None:
            shares = {size: self._soundness(answer).share for size, answer in answers.items() if answer.plan}
            count = min(size for size, share in shares.items() if share >= _NEARLY_AS_GOOD * max(shares.values()))
        elif not (request.factors.quadratic or self._soundness(answers[count]).is_orthogonal):
            balanced = [size for size in range(count + 1, min(4 * count // 3, most) + 1) if size % 2 == 0]
            count = first_that(lambda one: bool(one.plan) and self._soundness(one).is_orthogonal, balanced) or count
        return reached._replace(answer=answers[count], size=count)

    def _soundness(self, answer: Answer) -> Soundness:
        assert answer.plan is not None
        return soundness(self._whole(answer.plan))

    def _is_sound(self, answer: Answer) -> bool:
        """A surface must also leave something to test its terms against."""
        if answer.plan is None or not self._soundness(answer).is_sound:
            return False
        whole = self._whole(answer.plan)
        return not whole.factors.quadratic or assess(whole).error_df >= _LEAST_ERROR_DF

    def widen(self, wider: Request, pair: Term, size: int, current: Answer) -> Answer:
        return self._of_size(wider, size, SIZING)

    def improve(self, request: Request, size: int, current: Answer) -> Answer:
        if self.effort <= SIZING or current.plan is None:
            return current
        wanted = None if request.runs else is_sound
        better = self._searched(current.plan, self.effort, [current.plan.table.settings[self.n_done :]], wanted)
        loses_soundness = wanted and self._is_sound(current) and not self._is_sound(better)
        return current if better.plan is None or loses_soundness else better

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
                if self.request.same_block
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

    def pairs_to_keep(self) -> list[Term]:
        """The other interactions that are worth a place in the model, if not all can have one.

        First come those that the finished runs cannot tell from a term that matters. A surface also has those between
        its quadratic factors, and keeps those that are clear already. New runs free none of a held factor.
        """
        request, found = self.request, assess(self.done)
        factors, held = request.factors, dict(request.hold)
        free = [factor for factor in range(len(factors.names)) if factor not in held]
        others = self.done.all_terms[len(self.done.asked) :]
        wanted = {*request.required, *(pair for pair in others if pair.is_within(factors.quadratic))}
        mattering = wanted.union(Term.of(factor) for factor in free if held)
        kept = mattering.union(*(chain for chain in found.chains if mattering.intersection(chain)))
        if factors.quadratic and not request.clear_if_possible:
            kept.update(others)
        kept = {pair for pair in kept if pair.is_within(free)}
        if factors.quadratic:
            kept.update(found.full.efficiency)
        # Aliases between held factors are all alike in the new runs too, so to be free of one is to be free of all.
        for chain in filter(wanted.intersection, found.chains):
            of_held = [term for term in chain if term.is_pair and not term.is_within(free)]
            kept.update(sorted(of_held, key=lambda term: not term.is_within(held))[:1])
        return [pair for pair in others if pair in kept]

    def _plan(self, request: Request, runs: Runs, n_old: int) -> Plan:
        # The rows of a sheet are in the order of the plan's table, so its kept units need no tracing.
        is_traced = self.request.same_block or (self.finished is None and bool(self.units.kept))
        stages = FollowUp(n_old, self.finished, traces_units=is_traced, held_cells=self.request.held_cells)
        return Plan.for_request(request, runs, follow_up=stages)

    def _of_size(self, request: Request, count: int, effort: float, wanted: Test | None = None) -> Answer:
        """In the first layout that is sound, or else the soundest. `wanted` is as for `search`."""
        if count < self.fewest:
            return IMPOSSIBLE
        answers = []
        for strata in self.units.layouts(count):
            blank = np.zeros((count, len(self.old.n_levels)))
            frame = self._plan(request, self._joined(self.is_searched, blank, strata), self.n_done)
            tried = self._searched(frame, effort, self._starts(count), wanted)
            # Resetting a factor is costly, so a given size gets more whole plots only if one would leave it unvaried.
            is_enough = request.runs and all(stratum.n_units > 1 for stratum in strata if stratum.is_random)
            if tried.plan and (is_enough or self._soundness(tried).is_sound):
                return tried
            answers.append(tried)
        if found := [answer for answer in answers if answer.plan]:
            return max(found, key=lambda answer: round(self._soundness(answer).share, 2))
        return NOT_SETTLED if any(answer.status is Status.NOT_SETTLED for answer in answers) else IMPOSSIBLE

    def _searched(self, frame: Plan, effort: float, starts: list[Floats], wanted: Test | None) -> Answer:
        """Each start has the coded settings of the new runs."""
        done = self.done.table.settings
        tables = [np.vstack([done, with_hold(start, self.request)]) for start in starts]
        if frame.factors.quadratic:
            tried = search_curved(frame, self.clock, effort, self.n_done, dict(self.request.hold), tables)
        else:
            numbers = [replace(frame.table, settings=table).level_numbers() for table in tables]
            excluded = (*self.request.excluded, *hold_as_exclusions(self.request))
            tried = search(replace(frame, excluded=excluded), self.clock, effort, numbers, self.n_done, wanted=wanted)
        if tried.plan and assess(self._whole(tried.plan)).missing:
            return NOT_SETTLED
        return tried

    def _starts(self, count: int) -> list[Floats]:
        """The mirror image of the finished runs, and the runs that were lost."""
        done, n_levels = self.done.table.settings, np.array(self.old.n_levels)
        mirrored = np.where(n_levels == 2, -done, n_levels - 1 - done)
        lost = self.old.settings[~self.has_result & ~self.old.centre]
        new = [mirrored, np.vstack([lost, done])] if len(lost) else [mirrored]
        # A surface needs settings that the finished runs lack.
        return [] if self.old.quadratic else [np.resize(rows, (count, done.shape[1])) for rows in new]

    def _joined(self, rows: Marks, new: Floats, strata: Strata) -> Runs:
        """Some of the old runs and then the new ones, whose labels are in the numbering of all the old."""
        old = self.old
        joined = tuple(
            before._replace(labels=renumbered(np.concatenate([before.labels[rows], after.labels])))
            for before, after in zip(old.strata, strata, strict=True)
        )
        centre = np.concatenate([old.centre[rows], np.zeros(len(new), bool)])
        return with_settings(old, np.vstack([old.settings[rows], new]), centre, joined)

    def _whole(self, found: Plan) -> Plan:
        """With every old run that has a result, as it was done, and with the new centre points."""
        new = with_hold(found.table.settings[self.n_done :], self.request)
        strata = []
        for before, stratum in zip(self.old.strata, found.table.strata, strict=True):
            known = np.unique(before.labels[self.is_searched])
            labels = np.concatenate([known, before.n_units + np.arange(len(new))])[stratum.labels[self.n_done :]]
            strata.append(stratum._replace(labels=labels))
        runs = self._joined(self.has_result, new, self._as_the_sheet_shows(tuple(strata), new))
        plan = self._plan(self.request, without_one_stage(runs), int(self.has_result.sum()))
        return with_new_centres(plan, self.request) if self.request.center_points else plan

    def _as_the_sheet_shows(self, strata: Strata, new: Floats) -> Strata:
        """Where a factor names its units, as in "Rep / Variety", two plots of one variety in a replicate are one."""
        names, shown = self.request.factors.names, list(strata)
        for place, (before, stratum) in enumerate(zip(self.old.strata, strata, strict=True)):
            if stratum.is_random and set(stratum.name.split(":")) & set(names):
                outer = [shown[above].labels for above in range(place) if before.is_within(self.old.strata[above])]
                labels: Labels = combined([*outer, *map(renumbered, new[:, stratum.held].T)])
                shown[place] = stratum._replace(labels=labels + before.n_units)
        return tuple(shown)


def _missing_degrees(done: Plan) -> int:
    """How many degrees of freedom of the terms asked for are not estimable. A further run adds one at most."""
    runs = done.table

    def rank(terms: list[Term]) -> int:
        if not terms:
            return 0
        within = model_columns(runs, terms, as_intended=True).products(runs.fixed).within
        return int(np.linalg.matrix_rank(within.astype(np.float64), 1e-6 * len(runs), hermitian=True))

    terms = done.terms
    return count_columns(runs.n_levels, done.asked) - rank(terms) + rank(terms[len(done.asked) :])
