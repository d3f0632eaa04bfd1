"""Say why no regular design meets a request, in the user's names."""

from collections.abc import Sequence

from ..._model import ranking
from ..._model.factors import effect_list
from ..._model.request import numeral
from ..._model.runs import Stratum
from ..._model.sizes import MAX_SEARCH_RUNS, counted, fewest_dimensions, listing
from ...search.regular.algebra import Layout, Pair, graph_of
from ...search.regular.assignment.full_factorials import OutOfTime, find_clique, is_colourable, stubborn_core
from ...search.runtime.bits import members
from ...search.runtime.jit import Clock
from .problems import Obstacle, RegularRequest
from .varied import Replication, n_groups

_ALIASING_STAYS = "Replicates repeat the aliasing, however they are blocked."
_SECONDS_TO_NARROW = 0.25
_NUMBER_WORDS = {1: "one", 2: "two", 3: "three", 4: "four", 7: "seven", 8: "eight"}


def explain(request: RegularRequest, k: int, obstacle: Obstacle | None) -> str:
    q, rules = request.block_dimension(k), request.rules
    if obstacle is Obstacle.TOO_FEW_RUNS:
        return too_few_runs(request.n, k, rules.resolution)
    if obstacle is Obstacle.TOO_FEW_GROUPS:
        return _too_few_groups(request, q)
    if obstacle in (Obstacle.TOO_FEW_WHOLE_PLOTS, Obstacle.WHOLE_PLOTS_TOO_LARGE):
        return _wrong_whole_plots(request, k, q, obstacle)
    blocks = f" in blocks of {1 << q}" if q < k else ""
    if rules.hard_to_change:
        plots = "whole plots" if request.whole_plots_open else f"whole plots of {1 << q}"
        blocks = f" with only {_held(request)} constant in {plots}"
    keep = _kept_how(request)
    required = effect_list(request.factors.named(request.required), 12)
    if request.fraction and request.required:
        return f"However factors are placed on the given fraction, it cannot keep these {keep}{blocks}: {required}."
    if request.fraction:
        harm = "" if rules.hard_to_change else " without confounding a main effect with blocks"
        return f"The given fraction cannot be run{blocks}{harm}."
    kind = _kind_of_fraction(k, rules.resolution)
    if request.required:
        return f"The runs are too few: no {kind} keeps these {keep}{blocks}: {required}."
    harm = "" if rules.hard_to_change else " without confounding a main effect with blocks"
    return f"The runs are too few: no {kind} with {request.n} factors can be run{blocks}{harm}."


def explain_varied(
    request: RegularRequest, sizes: Sequence[Replication], obstacle: Obstacle | None, counted_out: bool
) -> str:
    """`obstacle` is that of the first of the sizes. `counted_out` if the user gave the number of replicates."""
    k, q, replicates = sizes[0]
    required = effect_list(request.factors.named(request.required), 12)
    if obstacle in (Obstacle.TOO_FEW_WHOLE_PLOTS, Obstacle.WHOLE_PLOTS_TOO_LARGE):
        cause = f"{_wrong_whole_plots(request, k, q, obstacle)} That holds for each replicate."
    elif obstacle is Obstacle.TOO_FEW_RUNS:
        cause = f"{too_few_runs(request.n, k, request.rules.resolution)} {_ALIASING_STAYS}"
    elif obstacle is Obstacle.TOO_FEW_GROUPS and counted_out:
        available = n_groups(q, replicates)
        culprits = members(stubborn_core(_varying_graph(request), available))
        cause = (
            f"The interactions required among {listing(request.factors.names[factor] for factor in culprits)} "
            f"need more than the {counted(available, 'group')} that "
            f"{counted(replicates, 'replicate')} in blocks of {1 << q} can tell apart. "
            "(An interaction is lost if its factors share a group in every replicate.)"
        )
    elif obstacle is Obstacle.ALIASING:
        kind = _kind_of_fraction(k, request.rules.resolution)
        fraction = "no placing on the given fraction" if request.fraction else f"no {kind}"
        failure = (
            f"keeps these {_kept_how(request)}: {required}" if required else "has the resolution that is asked for"
        )
        cause = f"The runs are too few: {fraction} {failure}. {_ALIASING_STAYS}"
    else:
        counts = dict.fromkeys(f"{counted(size.replicates, 'replicate')} of {1 << size.k} runs" for size in sizes)
        given = " in the given fraction" if request.fraction else ""
        blocks = f"Blocks of {1 << q}{given} are too small"
        if request.rules.hard_to_change:
            plots = "Whole plots" if request.whole_plots_open else f"Whole plots of {1 << q}"
            blocks = f"{plots}{given} cannot hold {_held(request)} constant"
        loss = f"a main effect or one of these: {required}" if required else "a main effect"
        cause = f"{blocks}: however they vary over {listing(counts, 'or')}, they lose {loss}."
    return cause


def _kind_of_fraction(k: int, resolution: int) -> str:
    return f"{1 << k}-run fraction" + ("" if resolution == 4 else f" of resolution {numeral(resolution)}")


def _kept_how(request: RegularRequest) -> str:
    return "clear" if request.rules.clear else "apart from main effects and each other"


def _varying_graph(request: RegularRequest) -> list[int]:
    """Only interactions without a hard-to-change factor can be lost to blocks."""
    held = request.rules.hard_to_change
    return graph_of((pair for pair in request.required if set(pair).isdisjoint(held)), request.n)


def too_few_runs(n: int, k: int, resolution: int = 4) -> str:
    if resolution == 3:
        return (
            f"In a regular design, {n} factors need at least {1 << n.bit_length()} runs; "
            f"in {1 << k}, main effects would be aliased with each other."
        )
    if resolution > 4:
        return f"No fraction of {n} factors in {1 << k} runs has resolution {numeral(resolution)}."
    return (
        f"In a regular design, {n} factors need at least {1 << fewest_dimensions(n)} runs; "
        f"in {1 << k}, main effects would be aliased with two-factor interactions or with each other."
    )


def lost_to_own_blocks(request: RegularRequest, layout: Layout, lost: Sequence[Pair]) -> str:
    """Which required interactions the user's own design loses, and to what."""
    confounded = set(ranking.classify(layout, request.rules.hard_to_change).confounded)
    to_blocks = [pair for pair in lost if pair in confounded]
    to_aliasing = [pair for pair in lost if pair not in confounded]
    causes = []
    if to_blocks:
        causes.append(f"The block generators confound {effect_list(request.factors.named(to_blocks), 12)} with blocks.")
    if to_aliasing:
        causes.append(f"The fraction aliases {effect_list(request.factors.named(to_aliasing), 12)} with other effects.")
    return f"{' '.join(causes)} {'These are' if lost[1:] else 'That interaction is'} required."


def _held(request: RegularRequest) -> str:
    return listing(request.factors.names[factor] for factor in request.rules.hard_to_change)


def _wrong_whole_plots(request: RegularRequest, k: int, q: int, obstacle: Obstacle) -> str:
    if obstacle is Obstacle.TOO_FEW_WHOLE_PLOTS:
        return (
            f"{counted(1 << k - q, 'whole plot')} cannot hold a design of resolution "
            f"{numeral(request.rules.resolution)} for the hard-to-change {_held(request)}."
        )
    n_varying = request.n - len(request.rules.hard_to_change)
    return f"With {_held(request)} constant, a whole plot has only {1 << n_varying} different runs, not {1 << q}."


def _too_few_groups(request: RegularRequest, q: int) -> str:
    graph = _varying_graph(request)
    n_colours, clock = (1 << q) - 1, Clock(_SECONDS_TO_NARROW)
    culprits, clique = stubborn_core(graph, n_colours), 0
    try:
        clique = find_clique(graph, n_colours + 1, culprits, clock)
        for factor in members(0 if clique else culprits):
            if not is_colourable(graph, n_colours, clock, culprits & ~(1 << factor)):
                culprits &= ~(1 << factor)
    except OutOfTime:
        pass  # a larger set of culprits is still a true cause
    names = listing(request.factors.names[factor] for factor in members(clique or culprits))
    needed, available = (_NUMBER_WORDS.get(count, str(count)) for count in (n_colours + 1, n_colours))
    if clique:
        cause = f"{names} {'all ' if q > 1 else ''}interact with each other, which needs {needed} groups"
    else:
        cause = f"The interactions required among {names} need at least {needed} groups"
    return (
        f"{cause}; blocks of {1 << q} have {available}. "
        "(Blocking sorts factors into groups, and confounds interactions within a group.)"
    )


def unsettled(request: RegularRequest, clock: Clock) -> str:
    where = f"{1 << request.k} runs" if request.k else f"up to {MAX_SEARCH_RUNS:,} runs"
    if clock.expired:
        return (
            f"Not settled: no design in {where} was found within {clock.seconds:g} s, and none was ruled out. "
            "Raise the time limit, allow more runs or larger blocks, or require less."
        )
    return (
        f"Not settled: the search found no design in {where}, but at that size it cannot rule one out. "
        "Allow more runs or larger blocks, or require less."
    )


def blocks_of_one_run(strata: Sequence[Stratum]) -> str:
    """The cause, if a grouping's blocks leave nothing to compare within them."""
    for stratum in strata:
        if not stratum.is_random and stratum.n_units == len(stratum.labels):
            return f"Each {stratum.name} holds one run, so no effect can be told from the differences between them."
    return ""
