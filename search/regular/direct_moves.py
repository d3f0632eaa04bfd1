"""The design that the direct search changes, and its three moves: a factor's point, a row of X, and an exchange.

A design is a point for each factor and q rows of X. Every effect is a vector: a main effect is its
factor's point, and an interaction the sum of two points. The search keeps tables with an entry for
each of the 2^k vectors, so that a move can be priced without looking at the whole design. For the
points 1, 2, 4, 7 with AB required, and the rows 3 and 4:

    vector      0  1  2  3  4  5  6  7
    is_main     0  1  1  0  1  0  0  1
    n_pairs     0  0  0  2  0  2  2  0
    n_required  0  0  0  1  0  0  0  0
    label       0  1  1  0  2  3  3  2

AB and CD share the vector 3, whose label 0 says that it is confounded with blocks.

A move takes its part out of the design, scores every alternative, and draws one: the best, after
adding noise in proportion to the temperature. Say D is taken out of a design of 16 runs in which A, B
and C have the points 1, 2 and 4. At resolution IV the vectors 1 to 6 are barred. The vector 7 would
alias three pairs of interactions, and 8 to 15 would add three clear ones, so those score highest.

All arithmetic is on integers, so a run repeats exactly on any machine.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..runtime.bits import Ints, as_words, fill, hadamard, lowest, mix
from ..runtime.jit import jitable
from .assignment.requirements import Aims

BARRED = -(1 << 61)  # the score of a choice that is not allowed

_HIGHEST_MOMENT = 8  # 64^8 summed over 4,096 runs still fits a word


class Prices(NamedTuple):
    """What a move gains or pays, in the unit of the temperature."""

    interaction: int  # for each estimable interaction
    required: int  # for losing a required interaction; a main effect costs four times as much
    bias: int  # for each other interaction that is aliased with a required one
    word_3: int  # for a defining word of length three
    word_4: int  # for one of length four
    blocked: int  # for each interaction confounded with blocks
    temperature: int  # 0 always takes the best choice


class DirectState(NamedTuple):
    partners: Ints  # for each factor, the word of those with which its interaction is required
    is_held: Ints  # for each factor, 1 if it must be constant within blocks
    resolution: int
    clear: bool
    points: Ints
    rows: Ints  # of X, as runs; 0 while a row is still to be chosen
    random: Ints  # one number: the state of the generator
    # The rest have an entry for each vector.
    is_main: Ints
    n_pairs: Ints  # how many interactions have it
    n_required: Ints  # how many required interactions have it
    label: Ints  # its column of X; 0 means confounded with blocks
    score: Ints  # of each choice in the current move
    scratch: Ints
    spectrum: Ints  # more scratch


def new_state(graph: Sequence[int], k: int, q: int, aims: Aims) -> DirectState:
    n = len(graph)
    return DirectState(
        as_words(graph),
        np.array([factor in aims.held for factor in range(n)], np.int64),
        aims.resolution,
        aims.clear,
        np.zeros(n, np.int64),
        np.zeros(q, np.int64),
        np.zeros(1, np.int64),
        *np.zeros((7, 1 << k), np.int64),
    )


@jitable
def count_effects(state: DirectState) -> None:
    """Fill `is_main`, `n_pairs` and `n_required` afresh."""
    fill(state.is_main, 0)
    fill(state.n_pairs, 0)
    fill(state.n_required, 0)
    for a in range(len(state.points)):
        state.is_main[state.points[a]] = 1
        for b in range(a):
            vector = state.points[a] ^ state.points[b]
            state.n_pairs[vector] += 1
            state.n_required[vector] += state.partners[a] >> b & 1


@jitable
def _count_factor(state: DirectState, factor: int, change: int) -> None:
    """Add a factor's effects to the tables (`change` is 1), or take them out (-1)."""
    own = state.points[factor]
    state.is_main[own] += change
    for other in range(len(state.points)):
        if other != factor:
            vector = own ^ state.points[other]
            state.n_pairs[vector] += change
            state.n_required[vector] += change * (state.partners[factor] >> other & 1)


@jitable
def label_vectors(rows: Ints, label: Ints) -> None:
    """Write to `label` the column of X that each vector would have."""
    label[0] = 0
    for bit in range(lowest(len(label))):
        column = 0
        for row in range(len(rows)):
            column |= (rows[row] >> bit & 1) << row
        for vector in range(1 << bit):
            label[(1 << bit) + vector] = label[vector] ^ column


@jitable
def move_point(state: DirectState, factor: int, prices: Prices) -> None:
    """Give a factor a new point."""
    points, score, value = state.points, state.score, state.scratch
    n_pairs, n_required, is_main, label = state.n_pairs, state.n_required, state.is_main, state.label
    old, held = points[factor], state.is_held[factor]
    _count_factor(state, factor, -1)
    _bar_short_words(state, factor)
    # `value` is what one more interaction on each vector is worth. It may spoil a clear one that is there.
    for vector in range(len(value)):
        count = n_pairs[vector]
        may_be_estimated = (is_main[vector] == 0) & ((label[vector] != 0) | (held != 0))
        worth = ((count == 0) - (count == 1)) * may_be_estimated * prices.interaction
        worth -= count * prices.word_4 + (label[vector] == 0) * prices.blocked
        worth -= n_required[vector] * ((count == 1) | (not state.clear)) * prices.bias
        value[vector] = worth
    for vector in range(len(score)):
        if score[vector] == BARRED:
            continue
        merit = -value[vector ^ old]  # the loop below also pairs the factor with its old self
        for point in points:
            merit += value[vector ^ point]
        # At resolution III the main effect hides the interactions on its own vector.
        merit -= n_pairs[vector] * prices.word_3 + n_required[vector] * prices.required
        merit -= (n_pairs[vector] == 1) * prices.interaction
        merit -= ((label[vector] == 0) != (held != 0)) * 4 * prices.required
        partners = state.partners[factor]
        while partners:
            other = lowest(partners)
            partners &= partners - 1
            total = vector ^ points[other]
            blocked = (label[total] == 0) & (held & state.is_held[other] == 0)
            lost = blocked | (is_main[total] + n_required[total] != 0)
            merit -= _price_of_required(prices, state.clear, lost, n_pairs[total])
        score[vector] = merit
    if prices.temperature == 0:
        _break_ties(state, factor)
    points[factor] = _draw(score, prices.temperature, state.random, old)
    _count_factor(state, factor, 1)


@jitable
def _price_of_required(prices: Prices, clear: bool, lost: bool, n_others: int) -> int:
    """What a required interaction costs if `n_others` interactions share its vector."""
    return prices.required if lost | (clear & (n_others != 0)) else n_others * prices.bias


@jitable
def _bar_short_words(state: DirectState, factor: int) -> None:
    """Set `score` to BARRED where the factor would make a word shorter than the resolution, and to 0 elsewhere."""
    score = state.score
    # First `score` holds the fewest other points that sum to each vector.
    for vector in range(len(score)):
        fewest = 2 if state.n_pairs[vector] else state.resolution
        score[vector] = 1 if state.is_main[vector] else fewest
    score[0] = 0
    if state.resolution > 4:
        for other in range(len(state.points)):
            if other != factor:
                point = state.points[other]
                for vector in range(len(score)):
                    score[vector] = min(score[vector], score[vector ^ point] + 1)
    for vector in range(len(score)):
        score[vector] = BARRED if score[vector] + 1 < state.resolution else 0


@jitable
def replace_row(state: DirectState, row: int, prices: Prices) -> None:
    """Choose a row of X afresh. It gains what it separates among the effects that the other rows confound."""
    points, label, score = state.points, state.label, state.score
    state.rows[row] = 0
    label_vectors(state.rows, label)
    # First `score` holds, for each vector, what is lost if the new row does not separate it from blocks.
    fill(score, 0)
    for a in range(len(points)):
        if state.is_held[a]:
            score[points[a]] += 4 * prices.required
        elif label[points[a]] == 0:
            score[points[a]] -= 4 * prices.required
        for b in range(a):
            vector = points[a] ^ points[b]
            if label[vector] == 0 and state.is_held[a] & state.is_held[b] == 0:
                is_clear = state.n_pairs[vector] + state.is_main[vector] == 1
                is_required = state.partners[a] >> b & 1
                score[vector] -= prices.blocked + is_clear * prices.interaction
                score[vector] -= is_required * (is_clear | (not state.clear)) * prices.required
    # The transform adds that up for every run at once, with a plus for each vector that the run separates.
    hadamard(score)
    spanned = state.scratch
    fill(spanned, 0)
    spanned[0] = 1
    _sum_over_cosets(spanned, state.rows)
    for run in range(len(score)):
        score[run] = BARRED if spanned[run] else score[run] >> 1
    if prices.temperature == 0:
        _break_ties(state, -1)
    state.rows[row] = _draw(score, prices.temperature, state.random, 0)


@jitable
def _sum_over_cosets(values: Ints, rows: Ints) -> None:
    """Replace each run's value by the sum over the runs that differ from it by a combination of `rows`."""
    for row in rows:
        for run in range(len(values)):
            if run < run ^ row:
                total = values[run] + values[run ^ row]
                values[run] = total
                values[run ^ row] = total


@jitable
def _break_ties(state: DirectState, factor: int) -> None:
    """Among the top scores keep those of least aberration, for a factor's point or (`factor` is -1) for a row.

    `spectrum` holds each run's low factors less its high ones. Its powers, summed over the runs,
    rank word counts of increasing length.
    """
    score, spectrum, moment = state.score, state.spectrum, state.scratch
    for vector in range(len(spectrum)):
        spectrum[vector] = state.is_main[vector]
    hadamard(spectrum)
    for power in range(2, _HIGHEST_MOMENT + 1):
        top, n_tied = BARRED, 0
        for merit in score:
            n_tied = 1 if merit > top else n_tied + (merit == top)
            top = max(top, merit)
        if n_tied == 1 or top == BARRED:
            return
        fill(moment, 1)
        for _ in range(power):
            for run in range(len(moment)):
                moment[run] *= spectrum[run]
        if factor >= 0:
            hadamard(moment)
        else:
            _sum_over_cosets(moment, state.rows)
        for choice in range(len(score)):
            score[choice] = -moment[choice] if score[choice] == top else BARRED


@jitable
def exchange_factors(state: DirectState, prices: Prices) -> None:
    """Let each factor that has requirements swap points with another, or with itself."""
    points, score = state.points, state.score[: len(state.points)]
    for a in range(len(points)):
        if state.partners[a] == 0 and state.is_held[a] == 0:
            continue
        before = _price_of_place(state, prices, a, a)
        for b in range(len(points)):
            after = _price_of_place(state, prices, a, b) + _price_of_place(state, prices, b, a)
            score[b] = before + _price_of_place(state, prices, b, b) - after
        b = _draw(score, prices.temperature, state.random, a)
        if a != b:
            _count_required(state, a, b, -1)
            points[a], points[b] = points[b], points[a]
            _count_required(state, a, b, 1)


@jitable
def _count_required(state: DirectState, a: int, b: int, change: int) -> None:
    """Add the required interactions of two factors to the table, or take them out. Their own one does not move."""
    for other in range(len(state.points)):
        if other != a and other != b:
            state.n_required[state.points[a] ^ state.points[other]] += change * (state.partners[a] >> other & 1)
            state.n_required[state.points[b] ^ state.points[other]] += change * (state.partners[b] >> other & 1)


@jitable
def _price_of_place(state: DirectState, prices: Prices, factor: int, owner: int) -> int:
    """What the factor's requirements would cost if it swapped points with `owner`."""
    point, held = state.points[owner], state.is_held[factor]
    price = ((state.label[point] == 0) != (held != 0)) * 4 * prices.required
    partners = state.partners[factor]
    while partners:
        other = lowest(partners)
        partners &= partners - 1
        vector = point ^ state.points[factor if other == owner else other]
        # An interaction that `owner` requires on this vector moves away with it, so it is no rival.
        n_rivals = state.n_required[vector] - ((other == owner) | (state.partners[owner] >> other & 1))
        blocked = (state.label[vector] == 0) & (held & state.is_held[other] == 0)
        lost = blocked | (state.is_main[vector] + n_rivals != 0)
        price += _price_of_required(prices, state.clear, lost, state.n_pairs[vector] - 1)
    return price


@jitable
def _draw(score: Ints, temperature: int, random: Ints, fallback: int) -> int:
    """The best choice after adding noise with a geometric tail, or `fallback` if all are barred.

    Ties are broken at random.
    """
    best, best_merit, seed = fallback, BARRED, random[0]
    for choice in range(len(score)):
        if score[choice] != BARRED:
            seed += 0x1E3779B97F4A7C15
            bits = mix(seed)
            # The trailing zeros give the whole part of the noise, and 16 other bits its fraction.
            noise = (lowest(bits | 1 << 40) << 16) + (bits >> 44 & 0xFFFF)
            merit = score[choice] + (temperature * noise >> 16)
            if merit > best_merit or (merit == best_merit and bits >> 41 & 3 == 0):
                best, best_merit = choice, merit
    random[0] = seed
    return best
