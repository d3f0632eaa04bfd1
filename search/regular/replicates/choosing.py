"""Choose one blocking for each replicate from a menu, at the least cost, by branch and bound.

The order of replicates does not matter, so at each level the candidates are sorted by what they
would add to the cost, and later replicates may take only the same candidate or a later one.
Three things prune the search:

- A loss never gets cheaper. With s replicates to go, a candidate that adds d leads to at least s * d.
- Each replicate to come loses at least as many effects as the mildest candidate. At best those
  losses fall on the effects that have been lost least.
- If swapping two factors changes neither the request nor the blockings chosen so far, and turns a
  candidate into an earlier one, then that candidate need not be tried.

For 4 factors in blocks of 4, every blocking loses a pair. The first replicate tries CD alone,
since swaps give the other five. The second takes BD, which meets the bound and ends the search.
"""

from typing import NamedTuple

import numpy as np

from ...runtime.bits import Ints, copy, fill, lowest
from ...runtime.control import FOUND, NONE, STOPPED, Control, exhausted, jitable
from .menu import ASKED, IGNORED, OTHER, Losses

# An entry's severity counts the asked effects that it loses in the high bits, and the others in the low.
_ASKED_SHIFT = 16
_OTHERS_MASK = (1 << _ASKED_SHIFT) - 1


class Effects(NamedTuple):
    """The tracked effects, as they stand under the blockings chosen so far."""

    table: Ints  # [kind, t]: the cost of being lost in t replicates
    kind: Ints  # [effect]: ASKED, OTHER or IGNORED
    chain_taken: Ints  # [chain]: 1 if a required interaction has it
    required_with: Ints  # [position]: the positions whose interaction with it is required
    times_lost: Ints  # [effect]
    price: Ints  # [effect]: what one more loss would add
    tally: Ints  # [kind, t]: the number of effects lost t times


class Levels(NamedTuple):
    """The search tree's open nodes. The first index is the number of replicates already chosen."""

    candidates: Ints  # entries of the menu, cheapest first
    added: Ints  # what each of those would add to the cost
    n_candidates: Ints
    tried: Ints  # how many of them have been taken up
    spent: Ints  # the cost so far
    floor: Ints  # a cost that no completion can beat
    mildest: Ints  # the least severity among the candidates
    swaps: Ints  # [level, a]: the later positions that can still swap with a
    chosen: Ints
    severity: Ints  # [entry], the same at every level


class MenuChoice(NamedTuple):
    entries: Ints  # [replicate]
    times_lost: Ints  # [effect]
    cost: Ints  # one number; on entry, the cost to beat


def new_effects(table: Ints, losses: Losses, n_effects: int) -> Effects:
    kind, chain_taken, times_lost, price = np.zeros((4, n_effects), np.int64)
    return Effects(table, kind, chain_taken, np.zeros_like(losses.usable), times_lost, price, np.zeros_like(table))


def new_levels(losses: Losses, replicates: int) -> Levels:
    n_entries, n = len(losses.lost_with), len(losses.usable)
    candidates, added = np.empty((2, replicates, n_entries), np.int64)
    count, tried, spent, floor, mildest, chosen = np.zeros((6, replicates + 1), np.int64)
    swaps, severity = np.zeros((replicates, n), np.int64), np.zeros(n_entries, np.int64)
    return Levels(candidates, added, count, tried, spent, floor, mildest, swaps, chosen, severity)


@jitable
def choose(
    losses: Losses, effects: Effects, levels: Levels, best: MenuChoice, any_will_do: bool, control: Control
) -> int:
    """Lower `best` as far as possible, or just once. FOUND if it was lowered, and STOPPED may also have."""
    replicates, status, level = len(best.entries), NONE, 0
    steps = _start(losses, effects, levels, best.cost[0])
    while level >= 0:
        if exhausted(control, steps):
            return STOPPED
        steps = 40 + 4 * replicates
        entry = _next_candidate(losses, levels, level, replicates - level, best.cost[0])
        if entry < 0:
            level -= 1
            if level >= 0:
                _record_losses(losses, effects, levels.chosen[level], -1)
            continue
        levels.chosen[level] = entry
        spent = levels.spent[level] + levels.added[level, levels.tried[level] - 1]
        _record_losses(losses, effects, entry, 1)
        to_go = replicates - level - 1
        if spent + _least_to_come(effects, levels.mildest[level], to_go) < best.cost[0]:
            if to_go:
                level += 1
                levels.spent[level] = spent
                steps += _open(losses, effects, levels, level, to_go, best.cost[0])
                continue
            copy(levels.chosen[:replicates], best.entries)
            copy(effects.times_lost, best.times_lost)
            best.cost[0], status = spent, FOUND
            if any_will_do:
                break
        _record_losses(losses, effects, entry, -1)
    return status


@jitable
def _start(losses: Losses, effects: Effects, levels: Levels, to_beat: int) -> int:
    """Open the root, where nothing is lost yet. Returns the steps taken."""
    for kind in (OTHER, ASKED):
        fill(effects.tally[kind], 0)
    for effect in range(len(effects.kind)):
        effects.times_lost[effect] = 0
        effects.price[effect] = effects.table[effects.kind[effect], 1]
        effects.tally[effects.kind[effect], 0] += 1
    n, count = len(losses.twins), 0
    for a in range(n):
        levels.swaps[0, a] = _still_swappable(effects.required_with, a, losses.twins[a] & -(2 << a))
    for entry in range(len(levels.severity)):
        severity = 0
        for i in range(losses.starts[entry], losses.starts[entry + 1]):
            kind = effects.kind[losses.effects[i]]
            if kind != IGNORED:
                severity += 1 << _ASKED_SHIFT * kind
        levels.severity[entry] = severity
        added = (severity >> _ASKED_SHIFT) * effects.table[ASKED, 1]
        added += (severity & _OTHERS_MASK) * effects.table[OTHER, 1]
        if added < to_beat:
            levels.candidates[0, count], levels.added[0, count] = entry, added
            count += 1
    return len(losses.effects) + 4 * n + _arrange(effects, levels, 0, count, len(levels.candidates), to_beat)


@jitable
def _open(losses: Losses, effects: Effects, levels: Levels, level: int, to_go: int, to_beat: int) -> int:
    """Price the candidates that the level above leaves, and keep the affordable. Returns the steps taken."""
    above = level - 1
    lost_with = losses.lost_with[levels.chosen[above]]
    for a in range(len(losses.twins)):
        levels.swaps[level, a] = _still_swappable(lost_with, a, levels.swaps[above, a])
    affordable = to_beat - levels.spent[level] - _least_to_come(effects, levels.mildest[above], to_go - 1)
    count = steps = 0
    for place in range(levels.tried[above] - 1, levels.n_candidates[above]):
        if levels.added[above, place] >= affordable:
            break
        entry, added = levels.candidates[above, place], 0
        for i in range(losses.starts[entry], losses.starts[entry + 1]):
            added += effects.price[losses.effects[i]]
        steps += 4 + losses.starts[entry + 1] - losses.starts[entry]
        if added < affordable:
            levels.candidates[level, count], levels.added[level, count] = entry, added
            count += 1
    return steps + _arrange(effects, levels, level, count, to_go, to_beat)


@jitable
def _arrange(effects: Effects, levels: Levels, level: int, count: int, to_go: int, to_beat: int) -> int:
    """Bound a level whose candidates are priced, and sort them unless that ends it. Returns the steps taken."""
    candidates, added = levels.candidates[level], levels.added[level]
    levels.n_candidates[level] = levels.tried[level] = 0
    if count == 0:
        return 0
    mildest, cheapest = levels.severity[candidates[0]], added[0]
    for place in range(count):
        mildest = min(mildest, levels.severity[candidates[place]])
        cheapest = min(cheapest, added[place])
    levels.mildest[level] = mildest
    levels.floor[level] = levels.spent[level] + max(to_go * cheapest, _least_to_come(effects, mildest, to_go))
    if levels.floor[level] >= to_beat:
        return count
    levels.n_candidates[level] = count
    return count + _sort(added, candidates, count)


@jitable
def _next_candidate(losses: Losses, levels: Levels, level: int, to_go: int, to_beat: int) -> int:
    """The next entry worth trying at this level, or -1."""
    while levels.tried[level] < levels.n_candidates[level] and levels.floor[level] < to_beat:
        place = levels.tried[level]
        if levels.spent[level] + to_go * levels.added[level, place] >= to_beat:
            break
        levels.tried[level] += 1
        entry = levels.candidates[level, place]
        if not _swaps_to_earlier(losses.lost_with[entry], levels.swaps[level]):
            return entry
    return -1


@jitable
def _record_losses(losses: Losses, effects: Effects, entry: int, change: int) -> None:
    """Add an entry's losses, or with a change of -1 take them back."""
    for i in range(losses.starts[entry], losses.starts[entry + 1]):
        effect = losses.effects[i]
        kind, lost = effects.kind[effect], effects.times_lost[effect] + change
        effects.tally[kind, lost - change] -= 1
        effects.tally[kind, lost] += 1
        effects.times_lost[effect] = lost
        effects.price[effect] = effects.table[kind, lost + 1] - effects.table[kind, lost]


@jitable
def _least_to_come(effects: Effects, severity: int, to_go: int) -> int:
    """The least that `to_go` more replicates can add, if none is milder than `severity`."""
    total = 0
    for kind in (OTHER, ASKED):
        to_place = to_go * (severity >> _ASKED_SHIFT if kind == ASKED else severity & _OTHERS_MASK)
        lost = within_reach = 0
        while to_place and lost < effects.table.shape[1] - 2:
            # An effect can rise from `lost` to `lost + 1` if it is now fewer than `to_go` losses below.
            within_reach += effects.tally[kind, lost]
            if lost >= to_go:
                within_reach -= effects.tally[kind, lost - to_go]
            placed = min(to_place, within_reach)
            total += placed * (effects.table[kind, lost + 1] - effects.table[kind, lost])
            to_place -= placed
            lost += 1
    return total


@jitable
def _still_swappable(graph: Ints, a: int, others: int) -> int:
    """Those of `others` whose swap with `a` leaves the graph as it is."""
    kept = 0
    while others:
        b = lowest(others)
        others &= others - 1
        if (graph[a] ^ graph[b]) & ~(1 << a | 1 << b) == 0:
            kept |= 1 << b
    return kept


@jitable
def _swaps_to_earlier(lost_with: Ints, swaps: Ints) -> bool:
    """Whether an allowed swap turns an entry into one that stands before it in the menu."""
    for a in range(len(swaps)):
        others = swaps[a]
        while others:
            b = lowest(others)
            others &= others - 1
            differing = (lost_with[a] ^ lost_with[b]) & ~(1 << a | 1 << b)
            first_difference = differing & -differing
            if lost_with[a] & first_difference:
                return True
    return False


@jitable
def _sort(keys: Ints, entries: Ints, count: int) -> int:
    """Shell sort by key and then by entry, since kernels cannot allocate. Returns the steps taken."""
    gap, steps = 1, 0
    while 3 * gap + 1 < count:
        gap = 3 * gap + 1
    while gap:
        for end in range(gap, count):
            key, entry, place = keys[end], entries[end], end
            while place >= gap and (keys[place - gap], entries[place - gap]) > (key, entry):
                keys[place], entries[place] = keys[place - gap], entries[place - gap]
                place -= gap
            keys[place], entries[place] = key, entry
        steps += 8 * count
        gap //= 3
    return steps
