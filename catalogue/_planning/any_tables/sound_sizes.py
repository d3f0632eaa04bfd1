"""Where the size is open and the fewest runs give a poor plan, walk on to a size that is worth running.

Three factors of 4 levels can be run in 36, with main effects that are far from sound. In 48 runs they are sound. But 64
are only a third more, and orthogonal. So the plan has 64 runs, and its summary names the other two.
"""

from collections.abc import Callable, Iterable, Sequence
from itertools import combinations, groupby
from math import gcd, lcm, log, prod
from typing import NamedTuple, TypeVar

from ..._model.assessment import assess
from ..._model.plan import Plan
from ..._model.soundness import SOUND_SHARE, allowed_efficiencies, is_orthogonal, is_sound, soundness
from ...search.runtime.jit import Clock
from ...search.tables.table_ranking import TIE
from ..walk import COMPARING, IN_FULL, SIZING, Answer, Sizes, walk
from .table_search import Test
from .table_sizes import Cells

MOST_GROWTH = 3  # times the fewest runs
_MORE_FOR_ORTHOGONAL = 4 / 3
_STEP = 1.1  # a search that fails is slow, so of sizes that are closer together only one is tried
_NEARLY_SOUND = 0.9 * SOUND_SHARE
_HOPEFUL = 0.7 * SOUND_SHARE

_Size = TypeVar("_Size")
Solve = Callable[[Cells, float, Test], Answer]  # the best plan of a size at an effort, of those that pass the test


class SoundSize(NamedTuple):
    size: Cells
    answer: Answer
    wanted: Test  # what a longer search at this size must keep
    passed_over: tuple[int, ...] = ()  # the fewest runs that serve, and the fewest that are sound, if they are fewer


def sound_size(
    first: Cells,
    answer: Answer,
    larger: Sequence[Cells],
    solve: Solve,
    frame_of: Callable[[Cells], Plan],
    clock: Clock,
    is_stored: Callable[[Cells], bool],
) -> SoundSize:
    """`first` is the smallest size that serves, with its `answer`. If none is sound, the one that comes nearest."""
    answers = {first: answer}

    def soundest(size: Cells, _: Clock) -> Answer:
        found = answers.get(size) or solve(size, SIZING, is_sound)
        if effort := _second_effort(found, [answers[other] for other in answers if other != size]):
            found = max(found, solve(size, effort, is_sound), key=_share)
        answers[size] = found
        return found

    if _first_that(is_sound, [first], soundest, clock):
        return SoundSize(first, answers[first], is_sound)
    n_levels = frame_of(first).factors.n_levels
    within_reach = [size for size in larger if sum(size) <= MOST_GROWTH * sum(first)]
    stored = next(filter(is_stored, within_reach), None) if frame_of(first).rules.clear else None
    if stored:  # its array would be taken in place of any nearer size, so those need no search
        within_reach = [size for size in within_reach if _MORE_FOR_ORTHOGONAL * sum(size) < sum(stored)]
    reached = _first_that(is_sound, thinned(within_reach, sum, n_levels), soundest, clock)
    if stored and not reached:
        return SoundSize(stored, solve(stored, SIZING, is_orthogonal), is_orthogonal, (sum(first),))
    size = reached or max(answers, key=lambda size: round(_share(answers[size]), 6))
    if size == first:
        return SoundSize(first, answers[first], is_sound)

    plan = answers[size].plan
    if reached and plan and not is_orthogonal(plan):

        def orthogonal(other: Cells, _: Clock) -> Answer:
            answers[other] = solve(other, SIZING, is_orthogonal)
            return answers[other]

        near = [other for other in larger if sum(size) < sum(other) <= _MORE_FOR_ORTHOGONAL * sum(size)]
        hopeful = [other for other in near if _may_be_orthogonal(frame_of(other))]
        if better := _first_that(is_orthogonal, hopeful, orthogonal, clock):
            return SoundSize(better, answers[better], is_orthogonal, (sum(first), sum(size)))
    wanted = is_orthogonal if plan and is_orthogonal(plan) else is_sound
    return SoundSize(size, answers[size], wanted, (sum(first),))


def thinned(sizes: Iterable[_Size], runs_of: Callable[[_Size], int], n_levels: Sequence[int]) -> list[_Size]:
    """Of sizes within a tenth of each other, the one whose runs can best balance the factors' combinations."""
    balancing = 2 * _multiple_for(n_levels, 3)
    steps = groupby(sizes, key=lambda size: int(log(runs_of(size), _STEP)))
    return [max(near, key=lambda size: gcd(runs_of(size), balancing)) for _, near in steps]


def _first_that(test: Test, sizes: list[Cells], solve: Callable[[Cells, Clock], Answer], clock: Clock) -> Cells | None:
    def passes(_: Cells, answer: Answer) -> bool:
        return answer.plan is not None and test(answer.plan)

    reached = walk(Sizes(sizes, one_by_one=len(sizes)), solve, clock, passes)
    return reached.size if reached.answer.plan else None


def _second_effort(found: Answer, smaller: Iterable[Answer]) -> float | None:
    """That of a second search, if it might make the plan sound.

    In the first size that holds a whole model of mixed levels, one table is often far ahead of the rest, and a short
    search misses it.
    """
    if found.plan is None or is_sound(found.plan):
        return None
    share, is_first_whole = _share(found), _is_whole(found) and not any(map(_is_whole, smaller))
    if is_first_whole and share > _HOPEFUL and not found.plan.factors.are_two_level:
        return IN_FULL
    return COMPARING if share > _NEARLY_SOUND else None


def _is_whole(answer: Answer) -> bool:
    return answer.plan is not None and answer.plan.rules.clear and assess(answer.plan).figures.is_whole


def _share(answer: Answer) -> float:
    return soundness(answer.plan).share if answer.plan else 0.0


def _may_be_orthogonal(frame: Plan) -> bool:
    """Main effects are orthogonal if every two factors are balanced together; to interactions too, if every three."""
    multiple = _multiple_for(frame.factors.n_levels, 3 if frame.rules.clear else 2)
    return frame.runs % multiple == 0 and min(allowed_efficiencies(frame).values()) > 1 - TIE


def _multiple_for(n_levels: Sequence[int], strength: int) -> int:
    """The fewest runs in which every so many factors can have all their combinations equally often."""
    return lcm(*map(prod, set(combinations(sorted(n_levels), min(strength, len(n_levels))))))
