"""Choose the size and number of replicates whose blocks vary."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

from ..._model.ranking import replicates_key
from ..._model.request import RegularRequest, VariedRequest
from ..._model.sizes import MAX_SEARCH_DIMENSION, MAX_SEARCH_RUNS, MAX_SHEET_RUNS
from ..._tables.store import Catalogue
from ...search.runtime.jit import Clock
from ..outcome import UNSETTLED, Outcome, Status
from .sizing import least_dimension
from .varied import BRIEFLY, THOROUGHLY, solve_varied


class Size(NamedTuple):
    k: int
    q: int
    replicates: int

    @property
    def total(self) -> int:
        return self.replicates << self.k


class Choice(NamedTuple):
    """What came of some sizes. Without a plan, `answer` is that of the last of them."""

    answer: Outcome
    same_total_sizes: Sequence[Size]  # the sizes that have the same total as the plan, or as the last one tried


def sizes_of(wanted: VariedRequest) -> list[Size]:
    """Every size that the request allows: fewest runs in all first, and then the largest replicates and blocks."""
    request = wanted.request
    largest = request.n if request.n <= 16 else MAX_SEARCH_DIMENSION
    if request.k is not None:
        dimensions = [request.k]
    else:
        smallest = min(least_dimension(request), request.n)
        dimensions = [k for k in range(smallest, largest + 1) if k <= MAX_SEARCH_DIMENSION or k == request.n]
    sizes = []
    for k in dimensions:
        is_open = request.whole_plots_open or (wanted.blocks and request.q is None)
        largest_block = k - bool(request.rules.hard_to_change)
        for q in range(1, largest_block + 1) if is_open else [request.block_dimension(k)]:
            if not 1 <= q <= k:
                continue
            if wanted.blocks:
                counts = [] if wanted.blocks % (1 << k - q) else [wanted.blocks >> k - q]
            else:
                # A replicate that frees something new adds to the span of the principal blocks, so more cannot help.
                counts = [wanted.replicates] if wanted.replicates else list(range(1, k - q + 2))
            sizes += [Size(k, q, count) for count in counts]
    return sorted(sizes, key=lambda size: (size.total, -size.k, -size.q))


def first_that_works(
    request: RegularRequest, sizes: Sequence[Size], catalogue: Catalogue, clock: Clock, any_plan: bool = False
) -> Choice:
    """The best plan of the fewest runs that have one. It is proven only if all sizes before are ruled out."""
    choice, settled = Choice(UNSETTLED, ()), True
    # As in one copy, a split plot whose whole plots are left open takes the fewest that work.
    fewest_plots = request.whole_plots_open and len({size.total >> size.q for size in sizes}) > 1
    if fewest_plots:
        sizes = sorted(sizes, key=lambda size: (size.total, -size.q))
    for (total, _), same_total in groupby(sizes, key=lambda size: (size.total, fewest_plots and size.q)):
        if total > MAX_SHEET_RUNS:
            settled = False
            break
        same_total_sizes = list(same_total)
        time_for_these = clock if same_total_sizes[-1] == sizes[-1] else clock.share(0.5)
        choice = Choice(best_of(request, same_total_sizes, catalogue, time_for_these, any_plan), same_total_sizes)
        if choice.answer.parts:
            none_skipped = request.k is not None or min(total, 1 << request.n - 1) <= MAX_SEARCH_RUNS
            return Choice(
                choice.answer._replace(proven=choice.answer.proven and settled and none_skipped), same_total_sizes
            )
        settled &= choice.answer.status is Status.IMPOSSIBLE
    return choice if settled else Choice(UNSETTLED, choice.same_total_sizes)


def best_of(
    request: RegularRequest, sizes: Sequence[Size], catalogue: Catalogue, clock: Clock, any_plan: bool
) -> Outcome:
    """The best plan among sizes of one total. A tie goes to the first."""
    answers: list[Outcome] = []
    for place, (k, q, replicates) in enumerate(sizes):
        have_plan = any(answer.parts for answer in answers)
        work = BRIEFLY if any_plan else THOROUGHLY // 4 if have_plan else THOROUGHLY
        share = clock if place == len(sizes) - 1 else clock.share(0.7)
        answers.append(solve_varied(replace(request, k=k, q=q), k, replicates, catalogue, share, work, any_plan))
        if any_plan and answers[-1].parts:
            return answers[-1]
    settled = all(answer.proven or answer.status is Status.IMPOSSIBLE for answer in answers)
    if plans := [answer for answer in answers if answer.parts]:
        best = (
            min(plans, key=lambda plan: replicates_key(plan.parts, request.required, request.rules))
            if plans[1:]
            else plans[0]
        )
        return best._replace(proven=settled)
    return answers[0] if settled else UNSETTLED
