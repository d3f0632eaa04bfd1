"""One tabu walk: the kernel of the search.

A move changes one level of a run, swaps two runs, or changes a held factor in a whole cell. Its *worth* is the
ratio by which it multiplies the criterion's merit, which `updates` gives, less the fines for the rules that it breaks.

Each step looks at a random part of the moves and makes the best, even if that lowers the merit. What has just
changed is *tabu*: it may not change again for a few steps. Nor may the walk return to a recent merit.
So it climbs out of a local maximum, and does not fall back into it or into a copy in another order.
"""

from math import exp
from typing import NamedTuple

from ...runtime.bits import Ints, as_index, mix
from ...runtime.jit import FOUND, STOPPED, Control, exhausted, jitable
from ..model_matrix import Floats
from .updates import follow_table, level_after, note_diagonals, ratio_of_cell, ratio_of_swap, ratios_of_option
from .walk_state import (
    END,
    FACTOR,
    FIRST,
    RUNS,
    SIZE,
    WalkModel,
    WalkRules,
    WalkState,
    count_broken,
    rise_in_excess,
    rise_in_exclusions,
)

_TIE = 1e-7  # ratios as close as this are equal, whatever the rounding, and the first wins
_ABSENT = -1
# The fine grows while rules are broken and shrinks while they are kept, so the walk stays near their edge.
_FIRST_FINE, _LEAST_FINE, _MOST_FINE, _FINE_STEP = 1.0, 1e-4, 20.0, 1.2


class Gait(NamedTuple):
    """The settings of a walk. A share is the chance that a step looks at a given move of that kind."""

    steps: int
    seed: int
    tenure: int  # a change stays tabu for one to three times as many steps
    change_share: float
    swap_share: float
    cell_share: float
    cells_only: float  # the chance that a step looks at cells alone, whose moves would otherwise seldom win
    enough: float  # a log merit, above that of the ridge, that cannot be beaten


class _WalkStep(NamedTuple):
    number: int
    luck: int  # the seed of its random numbers
    fine: float  # in log merit, for each broken rule
    record: float  # a move worth more gives the best table yet, and so is never tabu


class _WalkMove(NamedTuple):
    """An option and a run, an option and a cell, or two runs to swap. The other fields are _ABSENT."""

    worth: float
    option: int
    cell: int
    run: int
    other: int


def walk(model: WalkModel, rules: WalkRules, gait: Gait, state: WalkState, best: Ints, control: Control) -> int:
    """Walk from `state.table`, and leave in `best` the best table met that keeps the rules."""
    runs, n_factors = state.table.shape
    log_merit, best_log_merit, fine, n_moved = 0.0, -1.0, _FIRST_FINE, runs
    for number in range(gait.steps + 1):
        before = log_merit
        for k in range(n_moved):  # at first, all runs
            if exhausted(control, 0):
                return STOPPED
            log_merit += follow_table(model, state, as_index(state.moved[k]))
        _remember(state.recent, number, exp(before - log_merit))
        is_allowed = count_broken(model.levels, rules, state) == 0
        if is_allowed and log_merit > best_log_merit + _TIE:
            best_log_merit = log_merit
            for run in range(runs):
                for factor in range(n_factors):
                    best[run, factor] = state.table[run, factor]
        if best_log_merit >= gait.enough:
            break
        if exhausted(control, 0):
            return STOPPED
        if is_allowed and fine > _LEAST_FINE:
            fine /= _FINE_STEP
        if not is_allowed and fine < _MOST_FINE:
            fine *= _FINE_STEP
        step = _WalkStep(number, gait.seed << 32 | number, fine, exp(best_log_merit - log_merit) + _TIE)
        move = _best_of_cells(model, rules, state, step, gait.cell_share)
        if move.cell == _ABSENT or chance(step.luck, -1) >= gait.cells_only:
            move = _best_of_changes(model, rules, state, step, gait.change_share, move)
            move = _best_of_swaps(rules, state, step, gait.swap_share, move)
        n_moved = _make(model, rules, state, move, number, int(gait.tenure * (1 + 2 * chance(step.luck, -2))))
    return FOUND


@jitable
def chance(luck: int, number: int) -> float:
    """A random number between 0 and 1, the same for the same arguments."""
    return (mix(luck * 0x2545F4914F6CDD1D + number) & 0xFFFFFF) / 0x1000000


@jitable
def _is_recent(recent: Floats, worth: float) -> bool:
    """Whether a move leads to the merit of a recent table: mostly to that table, in another order."""
    count = 0
    for k in range(len(recent)):
        count += abs(worth - recent[k]) < _TIE
    return count > 0


@jitable
def _best_of_cells(model: WalkModel, rules: WalkRules, state: WalkState, step: _WalkStep, share: float) -> _WalkMove:
    options, cells = model.options, rules.cells
    top, best_option, best_cell = 1e-30, _ABSENT, _ABSENT
    for option in range(len(options)):
        factor = as_index(options[option, FACTOR])
        for cell in range(len(cells)):
            if cells[cell, FACTOR] != factor or chance(step.luck, 3 * (cell * len(options) + option)) >= share:
                continue
            size, leader = cells[cell, SIZE], as_index(cells[cell, RUNS])
            old = as_index(state.table[leader, factor])
            new = level_after(model, state, leader, option)
            rise = rise_in_excess(state.counts[factor, old], state.counts[factor, new], size) if rules.share else 0
            for k in range(size if len(rules.excluded) else 0):
                run = as_index(cells[cell, RUNS + k])
                new = level_after(model, state, run, option)
                rise += rise_in_exclusions(rules.excluded, state.misses, run, factor, new)
            first, end = as_index(options[option, FIRST]), options[option, END]
            worth = ratio_of_cell(state, cells[cell], model.columns, first, end) * exp(-step.fine * rise / size)
            if worth > top and (state.tabu[leader, factor] <= step.number or worth > step.record):
                top, best_option, best_cell = worth + _TIE, option, cell
    return _WalkMove(top, best_option, best_cell, _ABSENT, _ABSENT)


@jitable
def _best_of_changes(
    model: WalkModel, rules: WalkRules, state: WalkState, step: _WalkStep, share: float, rival: _WalkMove
) -> _WalkMove:
    """The best change of one level of one run, or else the rival."""
    options, top, best_option, best_run = model.options, rival.worth, _ABSENT, _ABSENT
    has_rules = rules.share + len(rules.excluded) > 0
    for option in range(len(options)):
        if chance(step.luck, 3 * option + 1) >= share:
            continue
        factor, first = as_index(options[option, FACTOR]), as_index(options[option, FIRST])
        ratios_of_option(state, model.columns, first, options[option, END])
        for run in range(as_index(rules.n_done), len(state.table)):
            worth = state.work[0, run]
            if has_rules:
                old = as_index(state.table[run, factor])
                new = level_after(model, state, run, option)
                rise = rise_in_excess(state.counts[factor, old], state.counts[factor, new], 1) if rules.share else 0
                worth *= exp(-step.fine * (rise + rise_in_exclusions(rules.excluded, state.misses, run, factor, new)))
            if worth <= top or not rules.free[run, factor]:
                continue
            if worth > step.record or (state.tabu[run, factor] <= step.number and not _is_recent(state.recent, worth)):
                top, best_option, best_run = worth + _TIE, option, run
    return rival if best_run == _ABSENT else _WalkMove(top, best_option, _ABSENT, best_run, _ABSENT)


@jitable
def _best_of_swaps(rules: WalkRules, state: WalkState, step: _WalkStep, share: float, rival: _WalkMove) -> _WalkMove:
    """The best swap of two runs that agree in all that they cannot change alone, or else the rival."""
    table, tabu, top, best_run, best_other = state.table, state.tabu, rival.worth, _ABSENT, _ABSENT
    runs, n_factors = table.shape
    note_diagonals(state)
    for run in range(runs):
        if chance(step.luck, 3 * run + 2) >= share:
            continue
        for other in range(as_index(rules.n_done), rules.stretch[run]):
            if rules.replicate[other] != rules.replicate[run]:
                continue
            worth = ratio_of_swap(state, run, other)
            if worth <= top:
                continue
            is_tabu = tabu[run, n_factors] > step.number or tabu[other, n_factors] > step.number
            if worth <= step.record and (is_tabu or _is_recent(state.recent, worth)):
                continue
            n_barred = 0
            for factor in range(n_factors):
                is_free = rules.free[run, factor] & rules.free[other, factor]
                n_barred += (1 - is_free) * (table[run, factor] != table[other, factor])
            if n_barred == 0:
                top, best_run, best_other = worth + _TIE, run, other
    return rival if best_run == _ABSENT else _WalkMove(top, _ABSENT, _ABSENT, best_run, best_other)


@jitable
def _remember(recent: Floats, number: int, scale: float) -> None:
    """Note the present merit in place of the oldest, after a move that divided it by `scale`."""
    for k in range(len(recent)):
        recent[k] *= scale
    recent[number % len(recent)] = 1.0


@jitable
def _make(model: WalkModel, rules: WalkRules, state: WalkState, move: _WalkMove, number: int, tenure: int) -> int:
    """Make the move in the table alone, and make it tabu. Gives the number of runs that it lists in `moved`."""
    table, tabu, moved = state.table, state.tabu, state.moved
    n_factors = table.shape[1]
    if move.other != _ABSENT:
        run, other = as_index(move.run), as_index(move.other)
        for factor in range(n_factors):
            table[run, factor], table[other, factor] = table[other, factor], table[run, factor]
            tabu[run, factor], tabu[other, factor] = tabu[other, factor], tabu[run, factor]
        tabu[run, n_factors] = tabu[other, n_factors] = number + 2 + tenure // 6  # short, as it bars many swaps
        moved[0], moved[1] = run, other
        return 2
    if move.option == _ABSENT:
        return 0
    option = as_index(move.option)
    factor = as_index(model.options[option, FACTOR])
    n_moved = 1 if move.cell == _ABSENT else rules.cells[move.cell, SIZE]
    for k in range(n_moved):
        run = as_index(move.run if move.cell == _ABSENT else rules.cells[move.cell, RUNS + k])
        table[run, factor] = level_after(model, state, run, option)
        tabu[run, factor] = number + 1 + tenure
        moved[k] = run
    return n_moved
