"""Say why no table of runs meets a request, in the user's names."""

from dataclasses import replace

from ..._model.errors import NoDesignExists
from ..._model.exclusions import barred_terms
from ..._model.factors import effect_list
from ..._model.plan import Plan
from ..._model.run_sheet import HELD_CELLS
from ..._model.runs import BLOCK, Stratum
from ..._model.sizes import counted, listing
from ...search.tables.block_removal import Blocks
from ...search.tables.clear.impossibility import Need, Reason, unmet_need
from ...search.tables.constructions.bounds import block_rank
from ...search.tables.terms import count_columns
from ..regular.causes import blocks_of_one_run
from .table_search import problem_of

_MOST_LISTED = 12


def _refusal(cause: str) -> NoDesignExists:
    return NoDesignExists(cause, any_table=True)


def _asked_in_words(plan: Plan) -> str:
    squares = ["the squares"] if plan.factors.quadratic else []
    required = ["the required interactions"] if plan.required else []
    return listing(["the main effects", *squares, *required])


def check_exclusions(frame: Plan) -> None:
    """Refuse exclusions that leave a term which was asked for without a meaning, whatever the size."""
    barred = barred_terms(tuple(frame.terms), frame.never_run, frame.factors)
    if lost := [frame.factors.names_in(term) for term in barred if term in frame.asked]:
        raise _refusal(f"Without the excluded runs, {effect_list(lost, _MOST_LISTED)} cannot be estimated at any size.")


def has_too_few_runs(frame: Plan) -> bool:
    """Whether its runs fall short, and not its units, so that larger blocks might serve."""
    need = _unmet_need(frame)
    return need is not None and need.units is None


def check_units(frame: Plan) -> None:
    """Refuse units that are too few for the factors that they hold."""
    need = _unmet_need(frame)
    if (need and need.units is not None) or _taken_by_blocks(frame):
        raise no_table(frame, is_open=True)


def _unmet_need(frame: Plan) -> Need | None:
    problem = problem_of(frame)
    return unmet_need(problem if frame.rules.clear else replace(problem, others=()))


def _taken_by_blocks(frame: Plan) -> str:
    """The cause, if the fixed blocks leave a random stratum too few differences for the terms that it holds."""
    runs = frame.modelled
    for stratum in runs.random if runs.fixed else ():
        left = Blocks([*runs.fixed, stratum], len(runs)).rank - Blocks(runs.fixed, len(runs)).rank
        needed = count_columns(runs.n_levels, [term for term in frame.asked if term.is_within(stratum.held)])
        if needed > left:
            return (
                f"Beside {listing(fixed.name for fixed in runs.fixed)}, the {stratum.n_units} "
                f"{_units_in_words(stratum)} have {counted(left, 'degree')} of freedom, and the effects of "
                f"{listing(frame.factors.names_in(stratum.held))} need {needed}."
            )
    return ""


def _units_in_words(stratum: Stratum) -> str:
    return "whole plots" if stratum.name in (BLOCK, HELD_CELLS) else f"units of {stratum.name}"


def no_table(frame: Plan, is_open: bool) -> NoDesignExists:
    """`frame` has a size that is proven not to serve: the largest, if the size was open."""
    problem, runs, factors = problem_of(frame), frame.runs, frame.factors
    n_asked = count_columns(factors.n_levels, frame.asked)
    asked = _asked_in_words(frame)
    if frame.rules.hard_to_change and frame.blocks == 1:
        return _refusal("A hard-to-change factor cannot vary in one whole plot.")
    need = _unmet_need(frame)
    if need and need.units is not None:
        stratum = frame.modelled.strata[need.units]
        units = _units_in_words(stratum)
        return _refusal(
            f"It takes at least {need.runs} {units} to estimate the effects of "
            f"{listing(factors.names_in(stratum.held))}, and there are {stratum.n_units}."
        )
    if cause := blocks_of_one_run(frame.table.strata) or _taken_by_blocks(frame):
        return _refusal(cause)
    if is_open:
        return _refusal(f"However many runs these blocks hold, they cannot estimate {asked}.")
    if n_asked > runs - (n_blocks := block_rank(problem)):
        taken = "the mean takes 1" if n_blocks == 1 else f"the blocks take {n_blocks}"
        return _refusal(
            f"The runs are too few: of their {runs} degrees of freedom {taken}, and {asked} need {n_asked}."
        )
    if need and need.reason is Reason.MIRROR_IMAGES:
        return _refusal(
            f"In {runs} runs, {counted(len(factors.names), 'main effect')} are free of interactions only in pairs of "
            "runs that mirror each other, and a block of odd size would split a pair."
        )
    if need:
        return _refusal(
            f"The runs are too few: it takes at least {need.runs} to keep {asked} free of the other two-factor "
            f"interactions, and there are {runs}."
        )
    return _refusal(f"No table of {runs} runs in these blocks can estimate {asked}.")
