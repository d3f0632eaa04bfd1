"""The kinds of change, and the nearest of each kind that works."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

from ..._model.curved_figures import is_surface
from ..._model.errors import Change, CopySize, WaysOut
from ..._model.request import INTERACTIONS, Fraction, Request
from ..._model.sizes import MAX_SEARCH_RUNS, MAX_SHEET_RUNS
from ..._model.soundness import is_sound
from ...search.runtime.jit import Clock
from ...search.tables.terms import Term
from ..any_tables.table_sizes import is_open
from ..follow_ups import FollowUpRequest
from ..walk import ANY_PLAN, GLANCE, Status
from .giving_up import fewest_to_give_up, last_to_give_up
from .trials import Solve, Trials, in_one_copy, requiring, with_more_units, with_runs

Changes = Iterator[Change]

_RUNS_FOR_ERROR = 6  # the most that an open screen adds: two pairs, and one more for an odd number of factors


class Nearest:
    """The search for one refused request. Each kind of change is a method, which notes in `found` what it finds."""

    size: CopySize | None = None

    def __init__(self, asked: Trials, known: WaysOut | None = None) -> None:
        """`known` is what the search for a fold-over found to give up as it failed."""
        self.request, self.trials, self.known = asked.request, asked, known
        self.found = WaysOut()
        self.n = len(self.request.factors.names)

    def changes(self) -> list[Change]:
        changes = [change for kind in self._kinds() for change in kind()]
        self._note(proven=self.found.proven and self.trials.is_settled)
        return changes

    def _kinds(self) -> Sequence[Callable[[], Changes]]:
        """In the order in which they are offered."""
        if isinstance(self.request, FollowUpRequest):  # only the arguments of `augment`
            return self._give_up, self._allow_exclusions, self._no_clear_follow_up, self._more_new_runs
        return self._lesser_rules, self._more_runs, self._give_up, self._more_units, self._allow_exclusions

    def _note(self, **members: Any) -> None:
        self.found = replace(self.found, **members)

    # Asking for less.

    def _lesser_rules(self) -> Changes:
        rules, works = self.request.rules, self.trials.plan
        lower = range(min(rules.resolution - 1, max(self.n, 5)), 2, -1)
        resolution = next((least for least in lower if works({"resolution": least})), None)
        may_drop_clear = rules.clear and bool(self.request.required or not resolution)
        no_clear = may_drop_clear and works({"clear": False}) is not None
        self._note(resolution=resolution, no_clear=no_clear)
        changes: list[Change] = [{"resolution": resolution}] if resolution else []
        if no_clear:
            changes.insert(0 if self.size else len(changes), {"clear": False})
        yield from changes
        if may_drop_clear and self.request.required and not changes:
            both = next((least for least in lower if works({"resolution": least, "clear": False})), None)
            if both:
                self._note(resolution_and_no_clear=both)
                yield {"resolution": both, "clear": False}

    def _give_up(self) -> Changes:
        names_in = self.request.factors.names_in
        give_up: tuple[tuple[str, ...], ...]
        if self.known:
            give_up, is_fewest = self.known.give_up or (), self.known.proven
        else:
            terms, is_fewest = fewest_to_give_up(self.trials, self.size) if self.size else last_to_give_up(self.trials)
            give_up = tuple(names_in(Term(term)) for term in terms)
        self._note(give_up=give_up or None, proven=self.found.proven and is_fewest)
        if give_up:
            yield requiring(self.request, [term for term in self.request.required if names_in(term) not in give_up])

    def _allow_exclusions(self) -> Changes:
        if self.request.excluded:
            yield {"exclude": None}

    def _no_clear_follow_up(self) -> Changes:
        plan = self.trials.plan({"clear": False}) if self.request.rules.clear else None
        # In place of a fold-over, other runs would come with it, and so it is no change of the assumption alone.
        if plan and (plan.construction or not self.known):
            self._note(no_clear=True)
            yield {"clear": False}

    # Other sizes.

    def _more_runs(self) -> Changes:
        if change := fewest_runs(self.trials):
            change = self._smaller_screen(change) or change
            self._note(runs=change["runs"])
            yield change

    def _smaller_screen(self, opened: Change) -> Change | None:
        """An open size adds runs for error, which a screen can do without: 6 factors get 17, and 13 are sound."""
        request, plan = self.request, self.trials.plan(opened)
        if not request.factors.quadratic or plan is None or is_surface(plan) or opened.keys() != {"runs"}:
            return None
        for runs in range(max(_given_runs(request) + 1, opened["runs"] - _RUNS_FOR_ERROR), opened["runs"]):
            if (smaller := self.trials.plan({"runs": runs})) and is_sound(smaller):
                return {"runs": runs}
        return None

    def _more_new_runs(self) -> Changes:
        assert isinstance(self.request, FollowUpRequest)
        opened: Change = {"runs": None, "regular": False}
        if self.request.clear_if_possible:
            opened["clear"] = False
        plan = self.trials.plan(opened)
        if plan and plan.follow_up and self.trials.plan(change := {"runs": plan.runs - plan.follow_up.n_old}):
            if not self.known:
                self._note(**change)
            yield change

    def _more_units(self) -> Changes:
        """More whole plots, or more of the named units that hold factors."""
        request, trials = self.request, self.trials
        is_split_plot = request.rules.hard_to_change and request.blocks
        if is_split_plot and (plan := trials.plan({"blocks": None, "block_size": None})):
            yield {"blocks": plan.blocks // (request.replicates or 1)}
        for text in with_more_units(request.groupings) if self.found.runs is None else ():
            if trials.clock.expired:
                break
            if trials.working({"blocks": text}):
                yield {"blocks": text}
                break


class NearestCopy(Nearest):
    """The same search where a regular design was refused, whose sizes go in powers of two.

    The members of `WaysOut` speak of one copy of it, so the changes are tried on the copy of that `size`. They are
    then only candidates for the user's own request, whose sizes may be totals.
    """

    size: CopySize

    def __init__(self, asked: Trials, size: CopySize) -> None:
        super().__init__(asked)
        self.size = size
        self.trials = _trials_of_a_copy(asked.request, size, asked.solve, asked.clock.seconds)

    def _kinds(self) -> Sequence[Callable[[], Changes]]:
        if self.request.block_generators:  # they fix every size
            return self._give_up, self._other_generators, self._lesser_rules
        varying = self._more_replicates if self.size.varied_replicates else self._vary_the_blocks
        return self._larger_copy, self._other_blocks, self._give_up, varying, self._lesser_rules

    def _larger_copy(self) -> Changes:
        """More runs in the same blocks."""
        trials, copy = self.trials, self.trials.request
        if not copy.runs or copy.fraction or not copy.replicates:
            return
        if trials.status({"runs": None}) is Status.IMPOSSIBLE:
            return
        if change := trials.first({"runs": runs} for runs in self._copy_sizes() if runs > copy.runs):
            self._note(**change)
            yield change
        elif 1 << self.n > MAX_SEARCH_RUNS:
            self._note(proven=False)

    def _other_blocks(self) -> Changes:
        """Other blocks in the same runs, or else together with other runs."""
        trials, copy = self.trials, self.trials.request
        is_split_plot, is_varied = bool(copy.rules.hard_to_change), bool(self.size.varied_replicates)
        is_blocking_open = is_split_plot and not (copy.block_size or copy.blocks)
        if self.size.runs or not is_split_plot:
            sizes = [] if is_blocking_open else self._block_sizes(self.size.runs or 1 << self.n)
            if change := trials.first({"block_size": size, "blocks": None} for size in sizes):
                self._note(block_size=change["block_size"])
                yield self._in_blocks_of(change["block_size"])
                return
        if copy.runs:
            may_change_both = not (self.found.runs or copy.fraction)
        else:
            may_change_both = is_split_plot and not is_blocking_open
        if may_change_both and not is_varied and (both := self._runs_and_block_size()):
            self._note(runs_and_block_size=both)
            yield {"runs": both[0], "block_size": both[1]}

    def _runs_and_block_size(self) -> tuple[int, int] | None:
        """The smallest blocks that work in any runs. For a split plot, the fewest runs and then whole plots."""
        if self.request.rules.hard_to_change:
            sizes = ((runs, size) for runs in self._copy_sizes() for size in self._whole_plot_sizes(runs))
            changes = ({"runs": runs, "block_size": size, "blocks": None} for runs, size in sizes)
        else:
            changes = ({"runs": None, "block_size": size, "blocks": None} for size in self._block_sizes(1 << self.n))
        change = self.trials.first(changes)
        plan = self.trials.plan(change) if change else None
        return (plan.parts[0].runs, plan.parts[0].block_size) if plan else None

    def _vary_the_blocks(self) -> Changes:
        """The fewest runs in replicates that are each blocked in their own way."""
        trials = self.trials
        if not trials.request.required or self.size.block_size in (None, self.size.runs):
            return
        was_settled = trials.is_settled
        change = trials.first(self._varied(count, runs) for count, runs in self._replicate_counts() if count > 1)
        trials.is_settled = was_settled  # it is another kind of plan, and so no smaller change
        # Where one replicate of this size works, it is the runs that help, and not the varying.
        if change and not trials.plan(self._varied(1, change["runs"])):
            yield self._in_replicates(change["replicates"], change["runs"])

    def _more_replicates(self) -> Changes:
        """For blocks that vary already. If the user counted the replicates, more of the same size are nearest."""
        counts, is_counted = self._replicate_counts(), bool(self.request.replicates)
        if is_counted:
            counts.sort(key=lambda count: count[1] != self.size.runs)
        change = self.trials.first(self._varied(count, runs) for count, runs in counts)
        if change is None:
            return
        count, runs = change["replicates"], change["runs"]
        if count == 1 and not is_counted:
            self._note(runs=runs)
            yield {"runs": runs}
        elif count > 1 and (count, runs) != (self.size.varied_replicates, self.found.runs):
            yield self._in_replicates(count, runs)

    def _replicate_counts(self) -> list[tuple[int, int]]:
        """Replicates and the runs of each: fewest runs in all first, and then the largest replicates."""
        block_size, has_fraction = self.size.block_size or 1, self.request.fraction is not None
        # A replicate that frees something new adds to the span of the principal blocks, so more cannot help.
        counts = [
            (count, runs)
            for runs in ([self.size.runs] if has_fraction and self.size.runs else self._copy_sizes())
            for count in range(1, (runs // block_size).bit_length() + 1)
            if count * runs <= MAX_SHEET_RUNS
        ]
        return sorted(counts, key=lambda count: (count[0] * count[1], -count[1]))

    def _varied(self, count: int, runs: int) -> Change:
        sizes = {"runs": runs, "block_size": self.size.block_size, "blocks": None}
        return {"replicates": count, "vary_blocks": True} | sizes

    def _in_replicates(self, count: int, runs: int) -> Change:
        """With the size of the user's blocks in place of their count, which other runs would contradict."""
        request = self.request
        self._note(varied_replicates=(count, runs))
        change: Change = {"replicates": count, "runs": runs, "vary_blocks": True}
        if size := request.blocks and (request.block_size or _given_runs(request) // request.blocks):
            change |= {"block_size": size, "blocks": None}
        return change

    def _other_generators(self) -> Changes:
        """The best blocks of the user's own fraction, unless they need the factors on other columns."""
        copy = self.trials.request
        fraction = copy.fraction or Fraction(tuple(1 << factor for factor in range(self.n)), 0)
        on_fraction = replace(copy, fraction=fraction, rules=self.request.rules)
        glances = Trials(on_fraction, self.trials.solve, self.trials.clock, GLANCE)
        plan = None if copy.vary_blocks else glances.plan({"block_generators": None})
        if plan and not plan.parts[0].relabelled and (generators := plan.parts[0].block_generators):
            self._note(block_generators=generators)
            yield {"block_generators": list(generators)}

    def _copy_sizes(self) -> list[int]:
        return [1 << k for k in range(2, self.n + 1) if 1 << k <= MAX_SEARCH_RUNS]

    def _block_sizes(self, runs: int) -> list[int]:
        """The others, the nearest first. Merging blocks loses nothing, so only whole plots may have to shrink."""
        if self.request.rules.hard_to_change:
            return [size for size in self._whole_plot_sizes(runs) if size != self.size.block_size]
        now = self.size.block_size or runs // (self.size.blocks or 1)
        return [1 << q for q in range(now.bit_length(), runs.bit_length())]

    def _whole_plot_sizes(self, runs: int) -> list[int]:
        """The largest first. No run comes twice in one."""
        n_varying = self.n - len(self.request.rules.hard_to_change)
        return [1 << q for q in range(min(n_varying, runs.bit_length() - 2), 0, -1)]

    def _in_blocks_of(self, size: int) -> Change:
        """With the count of blocks that keeps the runs, if the user gave a count."""
        total = _given_runs(self.request)
        if self.request.blocks and total and total % size == 0:
            return {"block_size": size, "blocks": total // size}
        return {"block_size": size}


def fewest_runs(trials: Trials) -> Change | None:
    """Opens the size, and then states the one that the planner took, which is sound if any near it is."""
    request, opened = trials.request, with_runs(trials.request, None)
    if is_open(request):
        return None
    plan = None if request.regular or request.groupings else trials.plan(opened | {"regular": False})
    if (plan := plan or trials.plan(opened)) is None:
        return None
    change = with_runs(request, (plan.runs - plan.blocks * plan.center_points) // (request.replicates or 1))
    return trials.working(change) or trials.working(change | {"regular": False})


def _given_runs(request: Request) -> int:
    """0 if they are open."""
    return request.runs or (request.blocks or 0) * (request.block_size or 0)


def _trials_of_a_copy(request: Request, size: CopySize, solve: Solve, seconds: float) -> Trials:
    """Of the part of the request that was refused, without all that has no say in whether a regular design exists."""
    copy = replace(
        request,
        required=tuple(term for term in request.required if term.is_pair),
        rules=replace(request.rules, criterion=INTERACTIONS),
        center_points=0,
        regular=True,
        excluded=(),
        has_size_list=False,
    )
    if not size.varied_replicates:
        copy = replace(copy.resized(size.runs, size.blocks, size.block_size), replicates=1, vary_blocks=False)
    elif not request.block_generators:
        # Varied replicates are one plan, whose sizes count as the user counts them.
        runs = _given_runs(request) or None
        if request.blocks and not (runs or request.replicates):
            runs = size.varied_replicates * (size.runs or 0)
        is_size_given = request.block_size or request.max_block_size or (runs and request.blocks)
        copy = copy.resized(runs, None, size.block_size) if is_size_given else copy
    return Trials(copy, in_one_copy(solve), Clock(seconds), ANY_PLAN)
