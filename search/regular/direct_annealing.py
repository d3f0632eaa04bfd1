"""Simulated annealing over a fraction, its blocking and the placing of factors, all at once.

A *sweep* offers every move of `direct_moves` once. A run of 40 sweeps at temperature 200 begins with noise
worth about one interaction, so that it can leave a poor design, and cools to a fifth of that. Three
more sweeps then descend without noise, at prices that follow the true order of merit. The run keeps
the best admissible design that it passes through.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..runtime.bits import Ints, copy, hadamard
from ..runtime.jit import NONE, STOPPED, UNLIMITED, Clock, Control, exhausted, jitable
from .algebra import Layout, layout_from_rows
from .assignment.requirements import Aims
from .direct_moves import (
    DirectState,
    Prices,
    count_effects,
    exchange_factors,
    label_vectors,
    move_point,
    new_state,
    replace_row,
)

INTERACTION = 256  # the worth of one estimable interaction; temperatures are in the same unit
_CLOSING_SWEEPS = 3


class Schedule(NamedTuple):
    sweeps: int
    prices: Prices  # with the temperature at the start
    seed: int
    moves_points: bool


class _LeadingFigures(NamedTuple):
    """The leading figures of the ranking; smaller is better. Those that a criterion ignores are 0."""

    words_3: int
    bias: int
    lost: int  # less the number of estimable interactions
    words_4: int
    blocked: int  # interactions confounded with blocks


class Result(NamedTuple):
    figures: _LeadingFigures
    points: list[int]
    rows: list[int]

    @property
    def layout(self) -> Layout:
        return layout_from_rows(self.points, self.rows)


class _BestDesign(NamedTuple):
    figures: Ints  # in the order of `_LeadingFigures`
    points: Ints
    rows: Ints
    trial: Ints  # scratch: the figures of the current design
    aberration: bool


def _strict_prices(aims: Aims) -> Prices:
    """Each price outweighs all that the lesser ones can add up to in one move."""
    required = 1 << 46
    return Prices(
        interaction=0 if aims.aberration else 1 << 18,
        required=required,
        bias=required if aims.clear else 1 << 27,
        word_3=1 << 39,
        word_4=1 << 12 if aims.aberration else 1,
        blocked=int(aims.aberration),
        temperature=0,
    )


class Annealer:
    """Makes any number of runs for one request."""

    def __init__(self, graph: Sequence[int], k: int, q: int, aims: Aims) -> None:
        n_figures = len(_LeadingFigures._fields)
        self._state, self._strict = new_state(graph, k, q, aims), _strict_prices(aims)
        figures, points, rows, trial = (np.zeros(size, np.int64) for size in (n_figures, len(graph), q, n_figures))
        self._best = _BestDesign(figures, points, rows, trial, aims.aberration)

    def run(self, points: list[int], rows: list[int], schedule: Schedule, clock: Clock) -> tuple[Result | None, bool]:
        """The best design of one run, and False if time ran out. Rows left out are chosen greedily.

        Above resolution V, the caller must check the resolution of the result.
        """
        state, best = self._state, self._best
        state.points[:] = points
        state.rows[:] = rows + [0] * (len(state.rows) - len(rows))
        state.random[0] = schedule.seed
        best.figures[:] = UNLIMITED
        finished = clock.run(_anneal, state, schedule, self._strict, best) != STOPPED
        if best.figures[0] == UNLIMITED:
            return None, finished
        return Result(_LeadingFigures(*best.figures.tolist()), best.points.tolist(), best.rows.tolist()), finished


def _anneal(state: DirectState, schedule: Schedule, strict: Prices, best: _BestDesign, control: Control) -> int:
    n_sweeps, hot = schedule.sweeps, schedule.prices
    is_blocked = 1 << len(state.rows) < len(state.label)
    count_effects(state)
    # Sweep -1 only completes the start.
    for sweep in range(-1, n_sweeps + _CLOSING_SWEEPS):
        prices = strict
        if 0 <= sweep < n_sweeps:
            cooled = 1 + hot.temperature * (5 * n_sweeps - 4 * sweep) // (5 * n_sweeps)
            prices = Prices(hot.interaction, hot.required, hot.bias, hot.word_3, hot.word_4, hot.blocked, cooled)
        for row in range(len(state.rows)):
            if state.rows[row] == 0 or (sweep >= 0 and is_blocked):
                replace_row(state, row, prices)
        label_vectors(state.rows, state.label)
        exchange_factors(state, prices)
        if sweep >= 0 and schedule.moves_points:
            for factor in range(len(state.points)):
                if exhausted(control, 1):
                    return STOPPED
                move_point(state, factor, prices)
        if _measure(state, best.aberration, best.trial):
            _keep_if_best(state, best)
        if exhausted(control, 1):
            return STOPPED
    return NONE


@jitable
def _measure(state: DirectState, aberration: bool, figures: Ints) -> bool:
    """Whether the design is admissible; if so, write its `_LeadingFigures`."""
    points, label = state.points, state.label
    hidden = bias = n_estimable = n_aliases = n_blocked = 0
    for a in range(len(points)):
        if (label[points[a]] == 0) != (state.is_held[a] != 0):
            return False
        for b in range(a):
            vector = points[a] ^ points[b]
            n_others = state.n_pairs[vector] - 1
            is_free = label[vector] != 0 or state.is_held[a] & state.is_held[b] != 0
            if state.partners[a] >> b & 1:
                if state.is_main[vector] or state.n_required[vector] > 1 or not is_free:
                    return False
                bias += n_others
            hidden += state.is_main[vector]
            n_estimable += is_free and n_others + state.is_main[vector] == 0
            n_aliases += n_others
            n_blocked += label[vector] == 0
    if (state.clear and bias) or (state.resolution > 3 and hidden) or (state.resolution > 4 and n_aliases):
        return False
    # A word of length three hides three interactions, and one of length four gives six an alias each.
    figures[0] = hidden // 3
    figures[1] = bias
    figures[2] = 0 if aberration else -n_estimable
    figures[3] = n_aliases // 6
    figures[4] = n_blocked if aberration else 0
    return True


@jitable
def _keep_if_best(state: DirectState, best: _BestDesign) -> None:
    """Of equals the later is kept, since the closing sweeps also lessen the longer words."""
    for i in range(len(best.figures)):
        if best.trial[i] > best.figures[i]:
            return
        if best.trial[i] < best.figures[i]:
            break
    spectrum = state.spectrum
    copy(state.is_main, spectrum)
    hadamard(spectrum)
    for run in range(1, len(spectrum)):
        if spectrum[run] == len(state.points):  # the points do not span, so this run repeats the first
            return
    copy(best.trial, best.figures)
    copy(state.points, best.points)
    copy(state.rows, best.rows)
