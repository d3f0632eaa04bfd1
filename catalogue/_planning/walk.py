"""The one walk over sizes. It alone decides whether a request is found, impossible or not settled.

    >>> answers = {8: IMPOSSIBLE, 12: NOT_SETTLED, 16: IMPOSSIBLE}
    >>> walk(Sizes([8, 12, 16]), lambda runs, clock: answers[runs], Clock(1)).answer.status
    <Status.NOT_SETTLED: 'not settled'>

What is sought is up to the stopping rule: by default any plan, and for `power` one that has the power.
"""

from bisect import bisect_left
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import Enum
from typing import Any, Generic, NamedTuple, TypeVar

from .._model.plan import Plan
from ..search.runtime.jit import Clock

Size = TypeVar("Size")  # whatever tells a back end's sizes apart

# How hard to search. A request that has a plan at one effort has one at every higher.
ANY_PLAN = 0.0  # the first that fits
GLANCE = 0.05  # the best that a short search finds
SIZING = 0.1  # from here on, regular plans are searched in full, and the number is a share of the search of tables
COMPARING = 0.3
IN_FULL = 1.0


class Status(Enum):
    FOUND = "found"
    IMPOSSIBLE = "impossible"
    NOT_SETTLED = "not settled"


class Scope(Enum):
    """The sizes for which a proof of impossibility holds."""

    THIS_SIZE = "this size"
    FROM_HERE_ON = "this size and all after it"
    EVERY_SIZE = "every size"


class Answer(NamedTuple):
    """For one size. The plan's `quality` speaks of that size alone."""

    status: Status
    plan: Plan | None = None
    scope: Scope = Scope.THIS_SIZE
    notes: Any = None  # the back end's own, to go on from this answer or to explain it


IMPOSSIBLE, NOT_SETTLED = Answer(Status.IMPOSSIBLE), Answer(Status.NOT_SETTLED)


@dataclass(frozen=True)
class Sizes(Generic[Size]):
    """The sizes to try, in the order in which they are wanted.

    Where a failure is slow, `one_by_one` says how many sizes may stay unsettled before the steps grow. Such a walk
    ends with the clock. Any other goes on, since proofs and stored plans often take no time.
    """

    listed: Sequence[Size]
    is_complete: bool = True  # whether the request is impossible if all of these are
    share: float = 1.0  # of the time that is left, for each size but the last
    one_by_one: int | None = None


class Reached(NamedTuple):
    """Where a walk has ended. Its answer has a plan only if the stopping rule was met."""

    answer: Answer
    size: Any  # that of the plan, or else the last one tried; None if there were no sizes
    is_smallest: bool  # whether every size before the plan's is proven impossible
    tried: Sequence[Answer]  # in the order of their sizes, for a rule that falls back on the best that it passed


def has_plan(size: object, answer: Answer) -> bool:
    return answer.plan is not None


def walk(
    sizes: Sizes[Size],
    solve: Callable[[Size, Clock], Answer],
    clock: Clock,
    stop: Callable[[Size, Answer], bool] = has_plan,
    solve_harder: Callable[[Size], Answer] | None = None,
) -> Reached:
    """The first size whose answer meets `stop`. If none does, `solve_harder` has a second try at an unsettled first."""
    listed, last = sizes.listed, len(sizes.listed) - 1
    answers: dict[int, Answer] = {}
    stops: dict[int, bool] = {}

    def stops_at(place: int) -> bool:
        if place not in answers:
            has_all_the_time = place == last or sizes.share == 1
            answers[place] = solve(listed[place], clock if has_all_the_time else clock.share(sizes.share))
            stops[place] = stop(listed[place], answers[place])
        return stops[place]

    def is_ruled_out(before: int) -> bool:
        return all(answers.get(place, NOT_SETTLED).status is Status.IMPOSSIBLE for place in range(before))

    def ended(place: int, answer: Answer) -> Reached:
        return Reached(answer, listed[place], is_ruled_out(place), [answers[each] for each in sorted(answers)])

    if not listed:
        return Reached(IMPOSSIBLE if sizes.is_complete else NOT_SETTLED, None, True, [])
    last_failure, place, n_open = -1, 0, 0
    while not stops_at(place) and place < last and answers[place].scope is Scope.THIS_SIZE:
        step = 1
        if sizes.one_by_one is not None:
            if clock.expired:
                break
            n_open += answers[place].status is not Status.IMPOSSIBLE
            step = 1 << max(0, n_open - sizes.one_by_one)
        last_failure, place = place, min(place + step, last)
    if stops[place]:
        place = bisect_left(range(place), True, last_failure + 1, key=stops_at)  # back over the sizes that were skipped
        return ended(place, answers[place])

    if solve_harder and answers[0].status is Status.NOT_SETTLED:
        answers[0] = solve_harder(listed[0])
        if stop(listed[0], answers[0]):
            return ended(0, answers[0])
    answer = answers[place]
    leaves_none_after = answer.scope is Scope.FROM_HERE_ON or (place == last and sizes.is_complete)
    is_impossible = answer.scope is Scope.EVERY_SIZE or (leaves_none_after and is_ruled_out(place + 1))
    return ended(place, answer if is_impossible else NOT_SETTLED)
