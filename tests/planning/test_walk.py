"""The walk over sizes keeps found, impossible and not settled apart, whatever the back end."""

from itertools import product

import pytest

from blockfactorial._planning.walk import IMPOSSIBLE, NOT_SETTLED, Answer, Scope, Sizes, Status, walk
from blockfactorial.search.runtime.jit import Clock

FOUND = Answer(Status.FOUND, "a plan")


def walked(answers, clock=None, stop=None, **sizes):
    more = {"stop": stop} if stop else {}
    return walk(Sizes(range(len(answers)), **sizes), lambda size, _: answers[size], clock or Clock(60), **more)


@pytest.mark.parametrize("is_complete", [True, False])
def test_every_sequence_of_answers(is_complete):
    for answers in product([FOUND, IMPOSSIBLE, NOT_SETTLED], repeat=4):
        reached = walked(answers, is_complete=is_complete)
        if FOUND in answers:
            first = answers.index(FOUND)
            assert reached[:3] == (FOUND, first, NOT_SETTLED not in answers[:first])
        else:
            assert reached.answer == (IMPOSSIBLE if is_complete and NOT_SETTLED not in answers else NOT_SETTLED)


@pytest.mark.parametrize(
    ("before", "scope", "status"),
    [
        (IMPOSSIBLE, Scope.FROM_HERE_ON, Status.IMPOSSIBLE),
        (NOT_SETTLED, Scope.FROM_HERE_ON, Status.NOT_SETTLED),
        (NOT_SETTLED, Scope.EVERY_SIZE, Status.IMPOSSIBLE),
    ],
)
def test_a_proof_for_other_sizes_ends_the_walk(before, scope, status):
    reached = walked([before, IMPOSSIBLE._replace(scope=scope), NOT_SETTLED], is_complete=False)
    assert (reached.answer.status, len(reached.tried)) == (status, 2)


def test_growing_steps_come_back_to_the_first_plan():
    for first in range(60):
        reached = walked([NOT_SETTLED] * first + [FOUND] * (60 - first), one_by_one=3)
        assert (reached.size, reached.is_smallest) == (first, first == 0)
        assert len(reached.tried) <= 15


def test_sizes_that_were_skipped_or_not_reached_prove_nothing():
    assert walked([NOT_SETTLED] + [IMPOSSIBLE] * 9, one_by_one=0).answer == NOT_SETTLED
    assert walked([IMPOSSIBLE] * 3, Clock(0), one_by_one=6).answer == NOT_SETTLED


def test_a_plan_that_the_stopping_rule_passes_over():
    reached = walked([IMPOSSIBLE, FOUND, FOUND], stop=lambda size, answer: size == 2)
    assert reached == (FOUND, 2, False, [IMPOSSIBLE, FOUND, FOUND])
    assert walked([FOUND, IMPOSSIBLE], stop=lambda size, answer: False).answer == NOT_SETTLED
