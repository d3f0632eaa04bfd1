"""The best table of runs of one size. This module turns a plan's request into the search's problem, and back."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

from ..._model.assessment import assess
from ..._model.plan import Plan, Quality
from ..._model.runs import Runs
from ..._model.soundness import is_sound
from ...search.runtime.bits import Ints
from ...search.runtime.jit import Clock
from ...search.tables.clear.best_clear_table import Wish, best_clear_table
from ...search.tables.constructions.bounds import d_bound
from ...search.tables.optimal.best_table import best_table
from ...search.tables.problem import MAX_COLUMNS, TableProblem
from ...search.tables.table_ranking import best_of
from ...search.tables.terms import count_columns
from ..walk import IMPOSSIBLE, IN_FULL, NOT_SETTLED, Answer, Status

_MOST_OTHER_COLUMNS = 4_000

Test = Callable[[Plan], bool]


def problem_of(frame: Plan, n_done: int = 0, balanced: bool = False) -> TableProblem:
    """`frame` is a plan without centre points, of which only the first `n_done` runs have their settings yet."""
    runs, factors, asked = frame.modelled, frame.factors, frame.asked
    # An exclusion that names a centre level concerns the centre points alone.
    at_corners = [one for one in frame.excluded if all(code in factors.codes(factor) for factor, code in one)]
    others = frame.all_terms[len(asked) :]
    if not frame.rules.clear and count_columns(factors.n_levels, frame.all_terms) > _MOST_OTHER_COLUMNS:
        others = []  # they would only settle ties
    return TableProblem(
        levels=factors.n_levels,
        runs=len(runs),
        terms=tuple(asked),
        units=runs.strata,
        variance_ratio=frame.variance_ratio,
        excluded=tuple(
            tuple((factor, factors.codes(factor).index(code)) for factor, code in one) for one in at_corners
        ),
        done=runs.level_numbers()[:n_done] if n_done else None,
        others=tuple(others),
        balanced=balanced,
    )


def bound_for(plan: Plan) -> float:
    """On the D-efficiency of any table in the plan's strata, for the terms that the plan is ranked by."""
    found = assess(plan)
    bound = d_bound(replace(problem_of(plan), terms=tuple(found.ranked), others=()))
    return round(max(float(bound), found.d_efficiency), 12)


def check_model_size(frame: Plan) -> None:
    n_levels = frame.factors.n_levels
    limits = (frame.asked, MAX_COLUMNS, "terms asked for"), (frame.terms, _MOST_OTHER_COLUMNS, "two-factor model")
    for terms, most, what in limits:
        if (count := count_columns(n_levels, terms)) > most:
            raise ValueError(
                f"For a plan that is not regular, the {what} may have {most:,} degrees of freedom, not {count:,}. "
                "Use fewer factors or levels, or require less."
            )


def search(
    frame: Plan,
    clock: Clock,
    effort: float = IN_FULL,
    starts: Sequence[Ints] = (),
    n_done: int = 0,
    balanced: bool = False,
    wanted: Test | None = None,
    replicates: Ints | None = None,
) -> Answer:
    """Fill in the frame's settings. The plan's `quality` speaks of this size alone. See `best_plan` for `wanted`."""
    check_model_size(frame)

    def filled(table: Ints) -> Plan:
        return replace(frame, listed=Runs.of_level_numbers(table, frame.table.strata, frame.factors.n_levels))

    wish = Wish(lambda table: (wanted or is_sound)(filled(table)), insists=wanted is not None)
    find = partial(best_clear_table, wish=wish) if frame.rules.clear else best_table
    with progress_bar(effort) as progress:
        found = find(
            replace(problem_of(frame, n_done, balanced), replicates=replicates), clock, starts, effort, progress
        )
    if found.table is None:
        return IMPOSSIBLE if found.proven else NOT_SETTLED
    if found.exhaustive:
        source = "exhaustive search of tables"
    else:
        source = "a table that meets the bound" if found.proven else "search of tables"
    quality = Quality(
        bool(found.proven), source, round(float(max(found.bound, found.score)), 12), bool(found.cut_short)
    )
    return Answer(Status.FOUND, replace(filled(found.table), quality=quality))


def best_plan(plans: Iterable[Plan], wanted: Test | None = None) -> Plan | None:
    """Of plans of one size that serve, the first in the ranking of tables. The first of equals wins.

    If some pass the test `wanted`, the others do not count.
    """
    listed = list(plans)
    if len(listed) < 2:
        return listed[0] if listed else None
    figures = [replace(assess(plan).figures, is_wanted=(wanted or is_sound)(plan)) for plan in listed]
    best = best_of(figures, insists=wanted is not None)
    return next(plan for plan, own in zip(listed, figures, strict=True) if own is best)


@contextmanager
def progress_bar(effort: float) -> Iterator[Callable[[float], None] | None]:
    """A bar on a terminal, once a search has taken two seconds."""
    if effort < IN_FULL:
        yield None
        return
    from tqdm import tqdm

    form = "Searching {percentage:3.0f}%|{bar}| {elapsed}"
    with tqdm(total=100, delay=2, leave=False, disable=None, bar_format=form) as bar:

        def show(share: float) -> None:
            bar.update(max(0, int(100 * share) - bar.n))

        yield show
