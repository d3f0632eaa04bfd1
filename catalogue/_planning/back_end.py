"""What a back end offers, and the steps that make a plan of that: choose the size, then take the preferences."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection
from dataclasses import replace
from typing import Generic

from .._model.blocked_fraction import KEPT
from .._model.centre_points import with_centre_points
from .._model.errors import SearchIncomplete
from .._model.plan import Plan, replicated
from .._model.request import Request
from .._model.sizes import check_sheet_size
from .._tables.store import Catalogue
from ..search.runtime.jit import Clock
from ..search.tables.terms import Term
from .walk import Answer, Reached, Size, Sizes, Status, walk

Verdicts = dict[Term, str]  # for each preferred interaction, in order: "kept", "impossible" or "not settled"

_UNSETTLED = Status.NOT_SETTLED.value


class BackEnd(ABC, Generic[Size]):
    """One kind of plan, for one request. A method that takes a request may get this one with more required."""

    solve_harder: Callable[[Size], Answer] | None = None  # see `walk`

    def __init__(self, request: Request, catalogue: Catalogue, clock: Clock, effort: float) -> None:
        self.request, self.catalogue, self.clock, self.effort = request, catalogue, clock, effort

    @abstractmethod
    def sizes(self, request: Request) -> Sizes[Size]:
        """All that the request allows, fewest runs first."""

    @abstractmethod
    def solve(self, request: Request, size: Size, clock: Clock) -> Answer:
        """A plan of this size. It need not be the best, if `improve` sees to that."""

    @abstractmethod
    def widen(self, wider: Request, pair: Term, size: Size, current: Answer) -> Answer:
        """A plan for a request that requires `pair` too. That is the current one, if it serves as it stands."""

    def looked_up(self) -> Reached | None:
        """A stored plan at which the walk would end, so that the sizes before it need no search."""
        return None

    def worthwhile(self, reached: Reached) -> Reached:
        """The size to take once the walk has ended. Its plan may be too poor to be worth running, or it has none."""
        return reached

    def improve(self, request: Request, size: Size, current: Answer) -> Answer:
        """The best plan, once the size and the interactions to keep are chosen."""
        return current

    def estimates_anyway(self, best: Answer) -> Collection[tuple[int, ...]]:
        """Interactions that could be required of the plan without changing how it is ranked."""
        return ()

    def finish(self, best: Answer, verdicts: Verdicts, proven: bool) -> Plan:
        """The whole plan, with its centre points and replicates."""
        assert best.plan is not None
        plan = replace(
            best.plan,
            required=self.request.required,
            preferences=tuple(verdicts.items()),
            quality=best.plan.quality._replace(proven=proven),
        )
        return replicated(add_centre_points(plan, self.request.center_points), self.n_copies)

    @property
    def n_copies(self) -> int:
        """How often the finished plan repeats the one that was searched for."""
        return self.request.replicates or 1

    @abstractmethod
    def refusal(self, reached: Reached) -> Exception:
        """Why every size is impossible."""

    @abstractmethod
    def not_settled(self) -> SearchIncomplete:
        """What was sought, and what may help."""


def served(back_end: BackEnd[Size]) -> Plan:
    """The best plan of the first size that has one which is worthwhile.

    It is proven if it is the best of its size, every preference is settled, and all sizes before are impossible
    or were passed over on purpose.
    """
    reached = back_end.looked_up() or smallest(back_end)
    if reached.answer.status is Status.IMPOSSIBLE:
        raise back_end.refusal(reached)
    reached = back_end.worthwhile(reached)
    if reached.answer.plan is None:
        raise back_end.not_settled()
    best, verdicts = _with_preferences(back_end, reached.size, reached.answer)
    assert best.plan is not None
    proven = best.plan.quality.proven and reached.is_smallest and _UNSETTLED not in verdicts.values()
    return back_end.finish(best, verdicts, proven)


def smallest(back_end: BackEnd[Size]) -> Reached:
    request = back_end.request

    def solve(size: Size, clock: Clock) -> Answer:
        return back_end.solve(request, size, clock)

    return walk(back_end.sizes(request), solve, back_end.clock, solve_harder=back_end.solve_harder)


def _with_preferences(back_end: BackEnd[Size], size: Size, current: Answer) -> tuple[Answer, Verdicts]:
    """Each preferred interaction is kept if a plan of this size can have it beside those kept before."""
    request = back_end.request
    verdicts: Verdicts = {}
    for pair in map(Term, request.preferred):
        wider = replace(request, required=tuple(dict.fromkeys([*request.required, pair])))
        trial = back_end.widen(wider, pair, size, current)
        if trial.plan:
            request, current = wider, trial
        verdicts[pair] = KEPT if trial.plan else trial.status.value
    best = back_end.improve(request, size, current)
    if _UNSETTLED in verdicts.values():
        gained = back_end.estimates_anyway(best)
        verdicts |= {pair: KEPT for pair, verdict in verdicts.items() if verdict == _UNSETTLED and pair in gained}
    return best, verdicts


def add_centre_points(plan: Plan, count: int) -> Plan:
    if not count:
        return plan
    check_sheet_size(plan.runs + plan.blocks * count)
    with_centres = replace(plan, center_points=count)
    listed = with_centre_points(plan.table, plan.factors, count, plan.excluded)
    return (
        with_centres if plan.listed is None and listed == with_centres.table else replace(with_centres, listed=listed)
    )
