"""Try a changed request: make it from the change, and ask the planner."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import combinations
from typing import Any, Protocol

from ..._model.errors import Change, NoDesignExists, SearchIncomplete
from ..._model.plan import Plan
from ..._model.request import BlockGenerator, Grouping, Request
from ..._model.sizes import NotOneCopy
from ...search.runtime.bits import word_of
from ...search.runtime.jit import Clock
from ...search.tables.terms import Term
from ..walk import IMPOSSIBLE, NOT_SETTLED, SIZING, Answer, Sizes, Status, walk

Structure = tuple[Grouping, ...]

_SIZES = ("blocks", "runs", "block_size", "replicates")
_LEAST_SECONDS = 0.2


class Solve(Protocol):
    """The planner. It is passed in, since it is the planner that calls for ways out."""

    def __call__(self, request: Request, *, time_limit: float, effort: float) -> Plan: ...


class Trials:
    """Changed forms of one request. Each may take `share` of the time that is left on the clock."""

    def __init__(self, request: Request, solve: Solve, clock: Clock, effort: float = SIZING, share: float = 1 / 3):
        self.request, self.solve, self.clock, self.effort, self.share = request, solve, clock, effort, share
        self.is_settled = True  # whether all that `first` has passed over is proven not to work
        self._answers: dict[str, Answer] = {}

    def plan(self, change: Change) -> Plan | None:
        """If there is one, the user who makes the change gets one too."""
        return self._answer(change).plan

    def status(self, change: Change) -> Status:
        return self._answer(change).status

    def first(self, changes: Iterable[Change]) -> Change | None:
        """The first that works. The series gets half of the time that is left."""
        listed = list(changes)
        series = Sizes(listed, one_by_one=len(listed))
        answer, change, is_first, _ = walk(series, lambda change, _: self._answer(change), self.clock.share(0.5))
        self.is_settled &= is_first and answer.status is not Status.NOT_SETTLED
        return change if answer.plan else None

    def working(self, change: Change) -> Change | None:
        """The change in full, if it works. One of size may also drop the other sizes that contradict it."""
        given = [key for key in _SIZES if getattr(self.request, key)]
        if self.request.block_sizes:
            given.append("block_size")
        droppable = [key for key in given if key not in change] if change.keys() & _SIZES else []
        for count in range(len(droppable) + 1):
            for dropped in combinations(droppable, count):
                whole = in_full(self.request, change | dict.fromkeys(dropped))
                if self.plan(whole):
                    return whole
        return None

    def _answer(self, change: Change) -> Answer:
        if repr(change) not in self._answers:
            self._answers[repr(change)] = self._ask(applied(self.request, change))
        return self._answers[repr(change)]

    def _ask(self, changed: Request) -> Answer:
        seconds = max(self.share * self.clock.remaining, min(self.clock.seconds, _LEAST_SECONDS))
        try:
            return Answer(Status.FOUND, self.solve(changed, time_limit=seconds, effort=self.effort))
        except SearchIncomplete:
            return NOT_SETTLED
        except (NoDesignExists, ValueError):  # arguments that contradict each other have no plan either
            return IMPOSSIBLE


def in_one_copy(solve: Solve) -> Solve:
    """The planner, but not where it would fill the sizes with identical copies of a design."""

    def solve_one(request: Request, *, time_limit: float, effort: float) -> Plan:
        plan = solve(request, time_limit=time_limit, effort=effort)
        if plan.parts[1:] and not (request.vary_blocks or request.regular is False):
            raise NotOneCopy("It takes several copies to fill these sizes.")
        return plan

    return solve_one


def applied(request: Request, change: Change) -> Request:
    """The request as it is read from its arguments with the change."""
    names = request.factors.names
    fields: dict[str, Any] = {}
    rules: dict[str, Any] = {}
    for key, value in change.items():
        if key in ("resolution", "clear", "criterion"):
            rules[key] = value
        elif key == "require":
            fields["required"] = tuple(Term(map(names.index, term)) for term in value or ())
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


def with_runs(request: Request, runs: int | None) -> Change:
    """Other runs, in blocks of the same size if that was given, and otherwise in as many blocks."""
    change: Change = {}
    if request.groupings:
        change["block_size"] = None
    elif size := max(request.block_sizes, default=request.block_size):
        change |= {"blocks": None, "block_size": size}
    return {key: value for key, value in (change | {"runs": runs}).items() if getattr(request, key) != value}


def requiring(request: Request, terms: Iterable[Term]) -> Change:
    return {"require": list(map(request.factors.names_in, terms)) or None}


def with_more_units(groupings: Structure) -> dict[str, Structure]:
    """Block structures like this one with more of the units that hold factors, smallest first.

    The keys are as the user would write them. A count grows to a power of two, which any plan can have.
    """
    holding = [place for place, grouping in enumerate(groupings) if grouping.held]
    cells = [place for place, grouping in enumerate(groupings) if grouping.count == 1]
    # Cells grow with the groupings that cross in them, and are not written.
    holding = sorted({*holding, *(outer for place in cells for outer in groupings[place].within)}.difference(cells))
    written = [place for place in range(len(groupings)) if place not in cells]
    growing = dict.fromkeys([*((place,) for place in holding), tuple(holding)] if holding else [])
    structures = [
        tuple(
            grouping._replace(count=1 << grouping.count.bit_length() + step) if place in places else grouping
            for place, grouping in enumerate(groupings)
        )
        for step in range(3)
        for places in growing
    ]
    return {_as_text(structure, written): structure for structure in structures}


def _as_text(groupings: Structure, places: Sequence[int]) -> str:
    """Some neighbouring groupings, such as "Rep=2 / (Row=3 * Col=4)"."""
    if len(places) == 1:
        name, count, *_ = groupings[places[0]]
        quote = "`" if '"' in name else '"'
        return f"{quote}{name}{quote}={count}" if re.search("[*×/()=]", name) else f"{name}={count}"
    for cut in range(1, len(places)):
        left, right = places[:cut], places[cut:]
        nested = {outer in groupings[inner].within for outer in left for inner in right}
        if len(nested) == 1:
            break
    sides = [f"({_as_text(groupings, side)})" if side[1:] else _as_text(groupings, side) for side in (left, right)]
    return (" / " if nested == {True} else " * ").join(sides)
