"""The settings of the walks of a series.

How many walks a series gets, and how long each is, follows from an estimate of their work. That is made from the
sizes of the arrays and never measured, so a request always gets the same walks.
"""

from collections.abc import Callable, Iterator
from math import ceil
from random import Random
from typing import NamedTuple

from ..criteria import D_CRITERION, I_CRITERION, Criterion
from .tabu_walk import Gait
from .walk_state import END, FACTOR, FIRST, SIZE, WalkModel, WalkRules

# A unit of work is about one multiplication and addition. A core does some 3e9 in a second.
_SMALL_WORK = 3e8
_STEP_OVERHEAD = 3000
# Lengths are in steps for each single change that a table has: its runs times its options.
_FIRST_LENGTHS = (0.25, 0.25, 0.5, 0.5, 1, 1, 2, 2)  # short walks first, so that good tables come early
_LATER_LENGTHS = (4, 4, 8, 16)
_FEWEST_WALKS = 2


class _Pace(NamedTuple):
    """How much a criterion's walks get, and how they go."""

    total_length: float
    small_length: float  # for a small problem, within its own limit on work
    crowded_work: float  # what that limit gains if the terms take all degrees of freedom
    most_work: float
    tenures: Callable[[float], tuple[float, ...]]  # as shares of the single changes, for a given crowding
    change_shares: tuple[float, ...]
    swap_shares: tuple[float, ...]
    cells_only: tuple[float, ...]
    share_with_cells: float  # of the length: held factors leave fewer tables to choose from


_PACES = {
    D_CRITERION: _Pace(
        total_length=200,
        small_length=3000,
        crowded_work=3.5e9,
        most_work=9e9,
        tenures=lambda _crowding: (0.007, 0.014, 0.025),
        change_shares=(0.3, 0.5, 1.0, 1.0),
        swap_shares=(0.5, 1.0, 1.0),
        cells_only=(0.0, 0.03, 0.15, 0.4),
        share_with_cells=0.25,
    ),
    # A step takes twice the work that is counted, but the walks agree much sooner.
    I_CRITERION: _Pace(
        total_length=100,
        small_length=200,
        crowded_work=1e9,
        most_work=3.5e9,
        tenures=lambda crowding: tuple(0.002 + share * crowding**3 for share in (0.01, 0.04, 0.08)),
        change_shares=(0.5, 1.0),
        swap_shares=(0.1, 0.15, 0.3, 1.0),
        cells_only=(0.0, 0.01, 0.01, 0.03),
        share_with_cells=0.5,
    ),
}


class _StepCosts(NamedTuple):
    """The work in one step, if it looked at all moves."""

    update: float
    options: float
    swaps: float
    cells: float


def draw_gaits(
    model: WalkModel,
    rules: WalkRules,
    criterion: Criterion,
    effort: float,
    crowding: float,
    enough: float,
    first_seed: int = 0,
) -> list[Gait]:
    """No one setting suits every problem, so each walk draws its own.

    `crowding` is the share of the degrees of freedom left by blocks that the terms take.
    """
    runs, costs, pace = len(rules.free), _costs(model, rules), _PACES[criterion]
    n_changes = max(1, (runs - rules.n_done) * len(model.options))
    most_options = min(1.0, max(4 * costs.update / costs.options, 1 / len(model.options)))
    most_cells = min(0.7, 2 * costs.update / max(costs.cells, 1))
    if rules.replicate[0] >= 0:  # only swaps keep a replicate complete
        most_options = most_cells = 0.0
    step = _STEP_OVERHEAD + costs.update + 0.7 * most_options * costs.options + 0.8 * costs.swaps
    if len(rules.cells):  # looking at cells, and updating for each run of one that moves
        move_share = min(1.0, most_cells * len(rules.cells)) * (0.2 if rules.free.any() else 1.0)
        step += most_cells * costs.cells + move_share * float(rules.cells[:, SIZE].mean()) * costs.update
    # The more crowded a small problem, the more often one table that few walks find is well ahead of the rest.
    small_work = _SMALL_WORK + pace.crowded_work * crowding**3
    total = max(pace.total_length * n_changes, min(pace.small_length * n_changes, small_work / step))
    total = effort * min(total * (pace.share_with_cells if len(rules.cells) else 1), pace.most_work / step)
    # However small the effort, a walk needs a few steps for each column to climb out of a singular start.
    longest = max(total / 4, min(1.0, effort) * 2 * runs, min(3 * model.coding.shape[2], _SMALL_WORK / step), 8)
    drawn: list[Gait] = []
    dice = Random(first_seed)  # Python promises the same stream of `random()` in every version
    for seed, length in enumerate(_lengths(), first_seed):
        if total <= 0 and len(drawn) >= _FEWEST_WALKS:
            break
        gait = Gait(
            steps=int(min(max(length * n_changes, 60), longest)),
            seed=seed,
            tenure=ceil(n_changes * _draw(dice, *pace.tenures(crowding))),
            change_share=most_options * _draw(dice, *pace.change_shares),
            swap_share=_draw(dice, *pace.swap_shares),
            cell_share=most_cells,
            cells_only=_draw(dice, *pace.cells_only),
            enough=enough,
        )
        drawn.append(gait)
        total -= gait.steps + runs  # entering a run takes about as long as a step
    return drawn


def _draw(dice: Random, *values: float) -> float:
    return values[int(dice.random() * len(values))]


def _lengths() -> Iterator[float]:
    yield from _FIRST_LENGTHS
    while True:
        yield from _LATER_LENGTHS


def _costs(model: WalkModel, rules: WalkRules) -> _StepCosts:
    runs, width = len(rules.free), model.coding.shape[2]
    entries = model.options[:, END] - model.options[:, FIRST]
    options = (runs + 16) * (entries * (entries + 3) / 2 + 8 + 10 * len(rules.excluded)).sum()
    cells = 0.0
    for factor, size in rules.cells[:, [FACTOR, SIZE]].tolist():
        own = entries[model.options[:, FACTOR] == factor]
        cells += 4 * float((2 * size**3 + 2 * size**2 * (own + 4) + 2 * size * own**2).sum())
    return _StepCosts(0.75 * (2 * runs + width) ** 2, float(options), 8.0 * float(rules.stretch.sum()), cells)
