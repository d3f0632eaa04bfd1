"""The changes to a refused request that work. Each is verified by planning the changed request."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import combinations
from typing import Any

from .._model.errors import Change, NoDesignExists, WaysOut
from .._model.exclusions import barred_terms
from .._model.follow_up_request import FollowUpRequest
from .._model.plan import Plan
from .._model.request import BlockGenerator, Request
from ..search.runtime.bits import word_of
from ..search.runtime.jit import Clock
from ..search.tables.terms import Term, model_terms
from .any_tables.table_sizes import is_open
from .more_units import with_more_units

Attempt = Callable[[Request, float], Plan | None]

_MOST_SECONDS = 5
_SIZES = ("blocks", "runs", "block_size", "replicates")


def ways_out(request: Request, refusal: NoDesignExists, attempt: Attempt, time_limit: float) -> WaysOut:
    """Starts from what the back end suggests, whose sizes are those of one copy, and adds what holds for any plan."""
    ways = refusal.ways_out
    search = _Search(request, attempt, Clock(min(time_limit, _MOST_SECONDS)))
    if isinstance(request, FollowUpRequest):
        return search.for_follow_up(request, refusal)
    if not refusal._any_table:
        search.offer({"regular": False})
    if refusal._ways_out is not None:
        for change in _suggested(ways, request):
            search.offer(change)
    else:
        ways = search.from_scratch()
    if not search.changes:
        search.last_resorts()
    # A back end that suggests changes knows whether they are the smallest, however long it takes to verify them.
    is_complete = not search.clock.expired or (refusal._ways_out is not None and bool(search.changes))
    return replace(ways, changes=search.changes, proven=ways.proven and is_complete)


def applied(request: Request, change: Change) -> Request:
    """The request as it is read from its arguments with the change."""
    names = request.factors.names
    fields: dict[str, Any] = {}
    rules: dict[str, Any] = {}
    for key, value in change.items():
        if key in ("resolution", "clear"):
            rules[key] = value
        elif key == "require":
            fields["required"] = tuple(tuple(map(names.index, term)) for term in value or ())
        elif key == "exclude":
            fields["excluded"] = ()
        elif key == "hard_to_change":
            rules[key] = tuple(map(names.index, value or ()))  # they come without the names of their units
        elif key == "generators":
            fields["fraction"] = None
        elif key == "block_generators":
            words = tuple(BlockGenerator(word_of(map(names.index, word)), False) for word in value or ())
            fields[key] = (words,) if words else ()
        else:
            fields[key] = value
    if isinstance(change.get("blocks"), str):
        fields |= {"blocks": None, "groupings": with_more_units(request.groupings)[change["blocks"]]}
    elif "blocks" in change:
        fields["groupings"] = ()
    if "block_size" in change:
        fields["block_sizes"] = ()
    return replace(request, rules=replace(request.rules, **rules), **fields)


def in_full(request: Request, change: Change) -> Change:
    """A list of equal sizes fixes the number of blocks too, so a change of size must put plain counts in its place."""
    if not (request.has_size_list and change.keys() & {"runs", "blocks", "block_size"}):
        return change
    counts = {"block_size": request.block_size, "blocks": request.blocks}
    return change | {key: count for key, count in counts.items() if count and key not in change}


def _suggested(ways: WaysOut, request: Request) -> Iterator[Change]:
    total = request.runs or (request.blocks or 0) * (request.block_size or 0)
    if ways.runs:
        yield {"runs": ways.runs}
    if size := ways.block_size:
        keeps_total = request.blocks and total and total % size == 0
        yield {"block_size": size} | ({"blocks": total // size} if keeps_total else {})
    if ways.runs_and_block_size:
        yield dict(zip(("runs", "block_size"), ways.runs_and_block_size, strict=True))
    if ways.give_up:
        given_up = set(map(frozenset, ways.give_up))
        yield _requiring(
            request, [term for term in request.required if frozenset(request.factors.names_in(term)) not in given_up]
        )
    if ways.block_generators:
        yield {"block_generators": list(ways.block_generators)}
    if ways.varied_replicates:
        change = dict(zip(("replicates", "runs"), ways.varied_replicates, strict=True))
        size = request.block_size or (total // request.blocks if total and request.blocks else None)
        yield change | {"vary_blocks": True} | ({"block_size": size, "blocks": None} if request.blocks and size else {})
    if ways.no_clear:
        yield {"clear": False}
    if ways.resolution:
        yield {"resolution": ways.resolution}
    if ways.resolution_and_no_clear:
        yield {"resolution": ways.resolution_and_no_clear, "clear": False}


def _requiring(request: Request, terms: list[Term]) -> Change:
    return {"require": list(map(request.factors.names_in, terms)) or None}


class _Search:
    def __init__(self, request: Request, attempt: Attempt, clock: Clock) -> None:
        self.request, self.attempt, self.clock = request, attempt, clock
        self.changes: list[Change] = []

    def planned(self, change: Change) -> Plan | None:
        # Preferences never stand in the way of a plan.
        request = replace(applied(self.request, change), preferred=())
        return self.attempt(request, max(self.clock.remaining / 3, min(self.clock.seconds, 0.2)))

    def offer(self, change: Change) -> bool:
        """Keep the change if it works. One of size may also drop the other sizes that contradict it."""
        given = [key for key in _SIZES if key not in change and getattr(self.request, key)]
        given += ["block_size"] * bool(self.request.block_sizes and "block_size" not in change)
        droppable = given if set(change) & set(_SIZES) else []
        for dropped in (keys for count in range(len(droppable) + 1) for keys in combinations(droppable, count)):
            whole = in_full(self.request, change | dict.fromkeys(dropped))
            if self.planned(whole):
                self.changes += [whole] * (whole not in self.changes)
                return True
        return False

    def from_scratch(self) -> WaysOut:
        """For a back end that suggests nothing itself."""
        rules, found = self.request.rules, WaysOut()
        for resolution in range(min(rules.resolution, 6) - 1, 2, -1):
            if self.offer({"resolution": resolution}):
                found = replace(found, resolution=resolution)
                break
        no_clear = rules.clear and bool(self.request.required or not found.resolution) and self.offer({"clear": False})
        found = replace(found, no_clear=no_clear, runs=self._more_runs(), give_up=self._give_up())
        found = replace(found, proven=len(found.give_up or ()) < 2)  # other interactions might give way for fewer
        if rules.hard_to_change and self.request.blocks:
            self._other_whole_plots()
        if found.runs is None:
            self._more_units()
        if self.request.excluded:
            self.offer({"exclude": None})
        return found

    def for_follow_up(self, request: FollowUpRequest, refusal: NoDesignExists) -> WaysOut:
        """Only the arguments of `augment`. A fold-over that is refused has named what to give up."""
        found = refusal.ways_out
        for change in _suggested(found, request):
            self.offer(change)
        if refusal._any_table:
            found = WaysOut(give_up=self._give_up())
            found = replace(found, proven=len(found.give_up or ()) < 2)
        if request.excluded:
            self.offer({"exclude": None})
        # In place of a fold-over, it would bring other runs and so is no change of the assumption alone.
        relaxed = self.planned({"clear": False}) if request.rules.clear else None
        no_clear = bool(relaxed and (refusal._any_table or relaxed.construction)) and self.offer({"clear": False})
        opened = {"runs": None, "regular": False} | ({"clear": False} if request.clear_if_possible else {})
        plan = self.planned(opened)
        runs = plan.runs - plan.follow_up.n_old if plan and plan.follow_up else None
        if runs and self.offer({"runs": runs}) and refusal._any_table:
            found = replace(found, runs=runs)
        return replace(found, no_clear=no_clear, changes=self.changes)

    def _more_runs(self) -> int | None:
        """Opens the size, and then states the one that the planner took."""
        request = self.request
        if is_open(request):
            return None
        size = max(request.block_sizes, default=request.block_size)
        opened: dict[str, Any] = {"runs": None}
        if request.groupings:
            opened["block_size"] = None
        elif size:
            opened |= {"blocks": None, "block_size": size}
        plan = None if request.regular or request.groupings else self.planned(opened | {"regular": False})
        if (plan := plan or self.planned(opened)) is None:
            return None
        runs = (plan.runs - plan.blocks * plan.center_points) // (request.replicates or 1)
        change = {key: value for key, value in opened.items() if getattr(request, key) != value} | {"runs": runs}
        return runs if self.offer(change) or self.offer(change | {"regular": False}) else None

    def _other_whole_plots(self) -> None:
        if plan := self.planned({"blocks": None, "block_size": None}):
            self.offer({"blocks": plan.blocks // (self.request.replicates or 1)})

    def _more_units(self) -> None:
        for text in with_more_units(self.request.groupings):
            if self.clock.expired or self.offer({"blocks": text}):
                return

    def _give_up(self) -> tuple[Any, ...] | None:
        """The terms that exclusions bar, or else as many of the last required ones as it takes."""
        request = self.request
        terms = model_terms(len(request.factors.names), request.required, request.rules.clear)
        barred = barred_terms(tuple(terms), request.excluded, request.factors.n_levels)
        kept = [term for term in request.required if term not in barred]
        if not request.required or not self.planned(_requiring(request, [])):
            return None
        works, fails = 0, len(kept) + (len(kept) < len(request.required))
        while fails - works > 1:
            middle = (works + fails) // 2
            works, fails = (middle, fails) if self.planned(_requiring(request, kept[:middle])) else (works, middle)
        if not self.offer(_requiring(request, kept[:works])):
            return None
        return tuple(request.factors.names_in(term) for term in request.required if term not in kept[:works])

    def last_resorts(self) -> None:
        """Leave out one of the arguments that fix the design, or every size."""
        request = self.request
        if request.block_generators and self.offer({"block_generators": None}):
            return
        if request.fraction and self.offer(
            {"generators": None} | ({"block_generators": None} if request.block_generators else {})
        ):
            return
        sizes: Change = dict.fromkeys(key for key in _SIZES[:3] if getattr(request, key))
        if request.block_sizes:
            sizes["block_size"] = None
        if request.groupings:
            sizes["blocks"] = None
        if request.groupings and request.rules.hard_to_change:
            # A plain whole plot needs a factor that varies in it.
            held = request.rules.hard_to_change[: len(request.factors.names) - 1]
            sizes["hard_to_change"] = request.factors.names_in(held)
        if sizes and not self.offer(sizes) and request.excluded:
            self.offer(sizes | {"exclude": None})
