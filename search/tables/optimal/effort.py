"""How many walks a problem gets, how long each is, and with what settings.

Work is estimated from the sizes of the arrays and never measured, so a request always gets the same walks.
"""

from collections.abc import Iterator
from math import ceil
from random import Random
from typing import NamedTuple

from .walk import Gait
from .walk_state import END, FACTOR, FIRST, SIZE, WalkModel, WalkRules

# A unit of work is about one multiplication and addition. A core does some 3e9 in a second.
_MOST_WORK = 9e9
_SMALL_WORK, _CROWDED_WORK = 3e8, 3.5e9
_STEP_OVERHEAD = 3000
# Lengths are in steps for each single change that a table has: its runs times its options.
_TOTAL_LENGTH = 200
_SMALL_LENGTH = 3000  # for a small problem, within its own limit on work
_FIRST_LENGTHS = (0.25, 0.25, 0.5, 0.5, 1, 1, 2, 2)  # short walks first, so that good tables come early
_LATER_LENGTHS = (4, 4, 8, 16)
_FEWEST_WALKS = 2
_SHARE_WITH_CELLS = 0.25  # of the length: held factors leave fewer tables to choose from


class _Costs(NamedTuple):
    """The work in one step, if it looked at all moves."""

    update: float
    options: float
    swaps: float
    cells: float


def gaits(
    model: WalkModel, rules: WalkRules, effort: float, crowding: float, enough: float, first_seed: int = 0
) -> list[Gait]:
    """No one setting suits every problem, so each walk draws its own.

    `crowding` is the share of the degrees of freedom left by blocks that the terms take.
    """
    runs, costs = len(rules.free), _costs(model, rules)
    n_changes = max(1, (runs - rules.n_done) * len(model.options))
    most_options = min(1.0, max(4 * costs.update / costs.options, 1 / len(model.options)))
    most_cells = min(0.7, 2 * costs.update / max(costs.cells, 1))
    step = _STEP_OVERHEAD + costs.update + 0.7 * most_options * costs.options + 0.8 * costs.swaps
    if len(rules.cells):  # looking at cells, and updating for each run of one that moves
        move_share = min(1.0, most_cells * len(rules.cells)) * (0.2 if rules.free.any() else 1.0)
        step += most_cells * costs.cells + move_share * float(rules.cells[:, SIZE].mean()) * costs.update
    # The more crowded a small problem, the more often one table that few walks find is well ahead of the rest.
    small_work = _SMALL_WORK + _CROWDED_WORK * crowding**3
    total = max(_TOTAL_LENGTH * n_changes, min(_SMALL_LENGTH * n_changes, small_work / step))
    total = effort * min(total * (_SHARE_WITH_CELLS if len(rules.cells) else 1), _MOST_WORK / step)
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
            tenure=ceil(n_changes * _draw(dice, 0.007, 0.014, 0.025)),
            change_share=most_options * _draw(dice, 0.3, 0.5, 1.0, 1.0),
            swap_share=_draw(dice, 0.5, 1.0, 1.0),
            cell_share=most_cells,
            cells_only=_draw(dice, 0.0, 0.03, 0.15, 0.4),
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


def _costs(model: WalkModel, rules: WalkRules) -> _Costs:
    runs, width = len(rules.free), model.coding.shape[2]
    entries = model.options[:, END] - model.options[:, FIRST]
    options = (runs + 16) * (entries * (entries + 3) / 2 + 8 + 10 * len(rules.excluded)).sum()
    cells = 0.0
    for factor, size in rules.cells[:, [FACTOR, SIZE]].tolist():
        own = entries[model.options[:, FACTOR] == factor]
        cells += 4 * float((2 * size**3 + 2 * size**2 * (own + 4) + 2 * size * own**2).sum())
    return _Costs(0.75 * (2 * runs + width) ** 2, float(options), 8.0 * float(rules.stretch.sum()), cells)
