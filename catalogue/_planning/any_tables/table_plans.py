"""The back end for any table of runs: choose the size, and set the best regular plan against the search."""

from dataclasses import replace
from functools import partial
from math import prod
from typing import TypeVar

import numpy as np

from ..._model.assessment import assess
from ..._model.centre_points import check_centre
from ..._model.errors import SearchIncomplete
from ..._model.plan import Plan, Quality, replicated
from ..._model.request import ABERRATION, INTERACTIONS, Request, Rules
from ..._model.runs import Labels, Runs
from ..._model.sizes import check_sheet_size, listing
from ..._model.soundness import is_sound
from ..._tables.store import Catalogue, open_catalogue
from ...search.runtime.jit import Clock
from ...search.tables.clear.impossibility import fewest_runs_for_clear
from ...search.tables.clear.seeds import fold_over
from ...search.tables.problem import MAX_RUNS
from ...search.tables.terms import Term, all_pairs, count_columns
from ..back_end import BackEnd, Verdicts, smallest
from ..regular.offers import near_starts, regular_runs
from ..walk import COMPARING, IMPOSSIBLE, IN_FULL, NOT_SETTLED, SIZING, Answer, Reached, Sizes, Status
from .completeness import complete_replicates, holds_replicates
from .sound_sizes import MOST_GROWTH, sound_size
from .stored_arrays import has_array, stored_plan
from .table_causes import check_exclusions, check_units, has_too_few_runs, no_table
from .table_search import Test, best_plan, bound_for, check_model_size, problem_of, search
from .table_sizes import Cells, check_runs, is_balanced, is_open, sizes_of, strata_of, too_many_runs

_AnyRequest = TypeVar("_AnyRequest", bound=Request)

_AFTER_A_WALK = 0.4  # the effort that is left for the last search, once smaller sizes have been passed over
SIZES_ONE_BY_ONE = 6  # a search that fails is slow


class AnyTable(BackEnd[Cells]):
    """Sizes are tried at a low effort. So a request that has a plan at one effort has one of that size at any other."""

    def __init__(self, request: Request, catalogue: Catalogue, clock: Clock, effort: float) -> None:
        request = for_any_table(request)
        super().__init__(request, catalogue, clock, effort)
        frame = frame_of(request, (1,))
        check_model_size(frame)
        check_exclusions(frame)
        if request.center_points:
            check_centre(request.factors, request.rules.hard_to_change)
        self.least_runs = least_runs(request)
        check_sheet_size((request.replicates or 1) * (self.least_runs + request.center_points))
        self.balanced = is_balanced(request, self.least_runs)
        if effort > SIZING and not is_open(request):
            self.solve_harder = lambda cells: self._alone_or_varied(request, cells, effort)
        self.wanted: Test | None = is_sound if is_open(request) else None
        self.passed_over: tuple[int, ...] = ()
        self._searched_in_full: Plan | None = None

    def sizes(self, request: Request) -> Sizes[Cells]:
        sizes = sizes_of(request, self.least_runs, self.balanced)
        if not sizes:
            raise too_many_runs("and this request needs more")
        if request.rules.hard_to_change and is_open(request) and (request.blocks or request.groupings):
            # Larger units would be no cure, so do not try them all.
            check_units(frame_of(request, sizes[-1] * self.n_varied))
        return Sizes(sizes, one_by_one=SIZES_ONE_BY_ONE)

    def solve(self, request: Request, size: Cells, clock: Clock) -> Answer:
        return self._alone_or_varied(request, size, SIZING)

    def looked_up(self) -> Reached | None:
        """In fewer runs than an array of strength 3, the search finds sound plans only where the whole model fits."""
        request, levels = self.request, self.request.factors.n_levels
        if not (is_open(request) and request.rules.clear and self.n_varied == 1) or max(levels) == 2:
            return None
        listed = self.sizes(request).listed
        n_columns = count_columns(levels, frame_of(request, listed[0]).all_terms)
        for size in listed:
            if sum(size) > MOST_GROWTH * sum(listed[0]):
                break
            if self._is_stored(size):
                found = self.solve(request, size, self.clock)
                return Reached(found, size, size == listed[0], [found])
            if sum(size) > n_columns or has_array(self.catalogue, levels, sum(size)):
                break
        return None

    def worthwhile(self, reached: Reached) -> Reached:
        request, copies = self.request, self.n_varied
        if not is_open(request):
            return reached
        if reached.answer.plan is None:  # a stored array needs no time
            size = next(filter(self._is_stored, self.sizes(request).listed), None)
            return reached._replace(answer=self.solve(request, size, self.clock), size=size) if size else reached
        if self._is_stored(reached.size):
            return reached
        if copies > 1:  # varied replicates make up for each other
            check_runs(copies * sum(reached.size))
            together = self._of_size(request, reached.size, SIZING, copies=copies).plan
            if together and is_sound(together):
                return reached

        def solve(size: Cells, effort: float, wanted: Test) -> Answer:
            self.wanted = wanted
            found = self._of_size(request, size, effort)
            if effort == IN_FULL:
                self._searched_in_full = found.plan
            return found

        listed = self.sizes(request).listed
        larger = listed[listed.index(reached.size) + 1 :]
        frame = partial(frame_of, request)
        chosen = sound_size(reached.size, reached.answer, larger, solve, frame, self.clock, self._is_stored)
        self.wanted, self.passed_over = chosen.wanted, chosen.passed_over
        is_smallest = reached.is_smallest or bool(chosen.passed_over)
        return reached._replace(answer=chosen.answer, size=chosen.size, is_smallest=is_smallest)

    def _is_stored(self, size: Cells) -> bool:
        """Whether a stored array gives an orthogonal plan of this size."""
        if not has_array(self.catalogue, self.request.factors.n_levels, sum(size)):
            return False
        stored = stored_plan(frame_of(self.request, size), self.catalogue)
        return stored is not None and stored.is_orthogonal

    def widen(self, wider: Request, pair: Term, size: Cells, current: Answer) -> Answer:
        plan = current.plan
        assert plan is not None
        if pair in plan.barred:
            return IMPOSSIBLE
        asking = replace(plan, required=wider.required, quality=Quality(source=plan.quality.source))
        return self._alone_or_varied(wider, size, SIZING) if assess(asking).missing else Answer(Status.FOUND, asking)

    @property
    def n_copies(self) -> int:
        """Replicates whose blocks vary are searched as one table."""
        return 1 if self.request.vary_blocks else self.request.replicates or 1

    @property
    def n_varied(self) -> int:
        return (self.request.replicates or 1) // self.n_copies

    def improve(self, request: Request, size: Cells, current: Answer) -> Answer:
        plan, copies = current.plan, self.n_varied
        assert plan is not None
        if plan.runs < copies * sum(size):
            check_runs(copies * sum(size))
            plan = replace(replicated(plan, copies), quality=Quality(source=plan.quality.source))
        if self.effort > SIZING and plan is not self._searched_in_full:  # even a proven D leaves ties to break
            effort = min(self.effort, _AFTER_A_WALK) if self.passed_over else self.effort
            plan = self._of_size(request, size, effort, plan, copies).plan or plan
        return Answer(Status.FOUND, plan)

    def finish(self, best: Answer, verdicts: Verdicts, proven: bool) -> Plan:
        plan = replace(super().finish(best, verdicts, proven), passed_over=self.passed_over)
        is_cut_short = self.clock.expired and not proven
        return replace(plan, quality=plan.quality._replace(cut_short=True)) if is_cut_short else plan

    def refusal(self, reached: Reached) -> Exception:
        """Open sizes end at the limit of the search, so they prove something only if more runs would be no cure."""
        request = self.request
        if not is_open(request):
            return no_table(frame_of(request, self.sizes(request).listed[0] * self.n_varied), is_open=False)
        largest = frame_of(request, reached.size * self.n_varied)
        if not (request.blocks or request.groupings) or has_too_few_runs(largest):
            return too_many_runs("and this request needs more")
        return no_table(largest, is_open=True)

    def not_settled(self) -> SearchIncomplete:
        request = self.request
        runs = f"up to {MAX_RUNS}" if is_open(request) else request.runs_and_blocks[0] * self.n_varied
        return not_settled(f"table of {runs} runs", self.clock, request, can_grow=not is_open(request))

    def _alone_or_varied(self, request: Request, size: Cells, effort: float) -> Answer:
        """One replicate if that serves, and otherwise all that vary, since one may estimate what another loses."""
        found, copies = self._of_size(request, size, effort), self.n_varied
        # An open size is not made smaller by sharing out a fraction over the replicates.
        if found.plan or copies == 1 or (is_open(request) and sum(size) < prod(request.factors.n_levels)):
            return found
        return self._of_size(request, size, effort, copies=copies) if copies * sum(size) <= MAX_RUNS else NOT_SETTLED

    def _of_size(
        self, request: Request, size: Cells, effort: float, known: Plan | None = None, copies: int = 1
    ) -> Answer:
        """The best plan of so many `copies` of the size, with complete replicates unless none such is found."""
        cells = size * copies
        if request.rules.hard_to_change and len(cells) == 1:
            return IMPOSSIBLE
        replicates = complete_replicates(request, frame_of(request, cells), copies)
        found = self._best(request, cells, effort, known, replicates)
        return found if found.plan or replicates is None else self._best(request, cells, effort, known, None)

    def _best(
        self, request: Request, cells: Cells, effort: float, known: Plan | None, replicates: Labels | None
    ) -> Answer:
        """The search's best table, unless the best regular plan, or the plan that is `known`, ranks as high."""
        frame, catalogue, clock = frame_of(request, cells), self.catalogue, self.clock
        stored = stored_plan(frame, catalogue)
        is_enough = stored and (stored.settles or (stored.is_orthogonal and effort <= SIZING))
        if stored and is_enough and holds_replicates(stored.plan, frame, replicates):
            return Answer(Status.FOUND, stored.plan)
        rivals = [known or regular_runs(request, cells, catalogue, clock), stored.plan if stored else None]
        starts = near_starts(request, cells, catalogue) if effort > SIZING or request.rules.clear else []
        starts += [plan.table.level_numbers()[plan.table.blocks.argsort(kind="stable")] for plan in rivals if plan]
        rivals = [plan for plan in rivals if plan and holds_replicates(plan, frame, replicates)]
        candidate = best_plan((way for plan in rivals if plan for way in _as_candidates(plan, frame)), self.wanted)
        if candidate and _is_perfect(candidate):
            return Answer(Status.FOUND, replace(candidate, quality=Quality(True, candidate.quality.source, 1.0)))
        if candidate and candidate.parts and not request.rules.clear:
            # Mirror images of another table can be as precise and unbiased, with less aliasing among interactions.
            folded = fold_over(problem_of(frame), frame.table.level_numbers(), clock, effort)
            starts += [] if folded is None else [folded]
        found = search(frame, clock, effort, starts, balanced=self.balanced, wanted=self.wanted, replicates=replicates)
        if found.plan and assess(found.plan).missing:  # the search and the assessment round differently
            found = NOT_SETTLED
        if candidate is None or (found.plan and best_plan([candidate, found.plan], self.wanted) is found.plan):
            return found
        if found.plan is None:
            return Answer(Status.FOUND, replace(candidate, quality=candidate.quality._replace(cut_short=clock.expired)))
        return Answer(Status.FOUND, replace(candidate, quality=_quality_beside(candidate, found.plan)))


def best_like(plan: Plan, seconds: float) -> Plan | None:
    """The best table that a short search finds with the plan's factors, request and strata, without centre points.

    None if there is none to be found, or if the plan is too large to search.
    """
    runs = plan.table.corners
    frame = replace(plan, listed=runs, construction=None, center_points=0, follow_up=None, quality=Quality())
    try:
        check_runs(len(runs))
        starts = [runs.level_numbers()]
        if stored := stored_plan(frame, open_catalogue()):
            if stored.settles:
                return stored.plan
            starts.append(stored.plan.table.level_numbers())
        return search(frame, Clock(seconds), COMPARING, starts).plan
    except ValueError:
        return None


def fewest_unbalanced_runs(request: Request, catalogue: Catalogue, clock: Clock) -> int | None:
    """None also if the plan for the request has the fewest anyway: it need not be balanced, and is not looked up."""
    back_end = AnyTable(request, catalogue, clock, SIZING)
    if not (back_end.balanced or back_end.looked_up()):
        return None
    back_end.balanced = False
    reached = smallest(back_end)
    return sum(reached.size) if reached.answer.plan else None


def for_any_table(request: _AnyRequest) -> _AnyRequest:
    """The request in the terms that a table is ranked by."""
    rules, n = request.rules, len(request.factors.names)
    if request.fraction or request.block_generators:
        raise ValueError(
            "Generators fix a regular design, and this request is for any table of runs: by regular=False, its "
            "sizes, exclude or a three-factor interaction. Leave out the generators, or those."
        )
    if rules.resolution > 5:
        raise ValueError(
            "Only a regular plan has a resolution above 5. Require the interactions that you need instead."
        )
    if rules.resolution == 5:
        request = replace(request, required=tuple(dict.fromkeys([*all_pairs(n), *request.required])))
    is_screen = rules.resolution == 3 and not request.required
    rules = replace(rules, clear=rules.clear and not is_screen)
    if rules.criterion == ABERRATION and rules.clear:
        raise ValueError(
            "criterion='aberration' ranks regular plans by their defining words, and another table has none. "
            "Leave it out, or use sizes that are powers of two."
        )
    held = rules.hard_to_change
    return replace(request, rules=Rules(min(rules.resolution, 4), rules.clear, INTERACTIONS, held, bool(held)))


def frame_of(request: Request, cells: Cells) -> Plan:
    """A plan with everything but its settings."""
    blank = np.zeros((sum(cells), len(request.factors.names)), np.int8)
    runs = Runs.of_level_numbers(blank, strata_of(request, cells), request.factors.n_levels)
    return Plan.for_request(request, replace(runs, quadratic=request.factors.quadratic))


def least_runs(request: Request) -> int:
    """No table of fewer runs serves."""
    frame, n_levels, n_blocks = frame_of(request, (1,)), request.factors.n_levels, 1
    if len(n_levels) == 1 and not request.factors.quadratic:
        return _least_runs_of_one_factor(request)
    if request.block_size and is_open(request) and not request.rules.hard_to_change:
        # Each block gives up one of its runs to its own mean.
        n_blocks = -(-count_columns(n_levels, frame.asked) // (request.block_size - 1))
    return fewest_runs_for_clear(n_levels, frame.asked, frame.terms[len(frame.asked) :], n_blocks).runs


def _least_runs_of_one_factor(request: Request) -> int:
    """Each level is run twice, or there would be no test. Blocks whose size is open hold every level."""
    outermost = min((grouping.count for grouping in request.groupings if not grouping.within), default=request.blocks)
    return request.factors.n_levels[0] * max(outermost or 1, 1 if (request.replicates or 1) > 1 else 2)


def not_settled(sought: str, clock: Clock, request: Request, can_grow: bool = True) -> SearchIncomplete:
    may_help = {
        "raise the time limit": clock.expired,
        "allow more runs": can_grow,
        "use larger blocks": request.block_size or request.block_sizes,
        "require less": request.required,
        "exclude less": request.excluded,
        "take the other interactions as negligible (--no-clear, clear=False)": request.rules.clear,
    }
    cures = [cure for cure, applies in may_help.items() if applies]
    limit = f" within {clock.seconds:g} s" if clock.expired else ""
    return SearchIncomplete(
        f"Not settled: no {sought} that serves was found{limit}, and none was ruled out. "
        f"You could {listing(cures or ['use fewer factors or levels'], 'or')}."
    )


def _as_candidates(plan: Plan, frame: Plan) -> list[Plan]:
    """The plan's runs for the frame's request, if they serve it."""
    quality = Quality(source=plan.quality.source or "regular plan")
    ways = [replace(frame, listed=plan.listed, construction=plan.construction, quality=quality)]
    if plan.construction and frame.rules.between_units:
        # As a mere table, it also estimates the interactions that a regular design loses to its whole plots.
        ways.append(replace(frame, listed=plan.table, quality=quality))
    return [way for way in ways if not assess(way).missing]


def _quality_beside(winner: Plan, searched: Plan) -> Quality:
    """What the search has shown about a plan that ranks at least as high as its own."""
    ours, theirs = assess(winner), assess(searched)
    if set(ours.ranked) == set(theirs.ranked) and ours.d_efficiency > theirs.d_efficiency - 1e-9:
        return searched.quality._replace(source=(winner if winner.parts else searched).quality.source)
    is_tie = not ours.figures.beats(theirs.figures, with_ties=False)
    return searched.quality._replace(
        proven=searched.quality.proven and is_tie, source=winner.quality.source, bound=bound_for(winner)
    )


def _is_perfect(plan: Plan) -> bool:
    """Orthogonal, with nothing lost and nothing aliased that the ranking counts."""
    found = assess(plan)
    is_complete = len(found.ranked) == len(plan.terms) if plan.rules.clear else not (found.biases or found.chains)
    return found.d_efficiency > 1 - 1e-9 and is_complete and bool(plan.construction or not found.figures.repeats)
