"""The exact search on one fraction: where the factors go, and how each replicate is blocked.

Factors with required interactions take positions of the fraction one at a time. Placing a factor
makes more effects required, which can only raise the cost of any choice of blockings. So a partial
placing is dropped once no choice beats the best plan, and each one keeps a *witness*, a choice that
does. Most placings can use their parent's witness, and need no search of their own.

Symmetric placings are tried once. Of positions in the same defining words, a factor takes the
first that is free, and factors with the same partners take positions in ascending order. With AB
and AC required of a full factorial, that leaves the single placing A, B, C = 0, 1, 2.

Where required interactions may be aliased, each needs an alias chain of its own, and their bias has a limit.
"""

from collections.abc import Sequence
from math import comb
from typing import NamedTuple

import numpy as np

from ...runtime.bits import Ints, copy, fill, lowest, members, popcount, word_of
from ...runtime.control import FOUND, NONE, STEPS_LEFT, STOPPED, UNLIMITED, Control, exhausted, jitable
from ...runtime.jit import Clock
from ..algebra import Layout
from .choosing import Effects, Levels, MenuChoice, choose, new_effects, new_levels
from .menu import ASKED, IGNORED, OTHER, Costs, Losses, Menu


class Attempt(NamedTuple):
    """What a search of one fraction came to."""

    parts: tuple[Layout, ...]  # one per replicate; empty unless they beat the cost that was given
    cost: int
    finished: bool  # nothing on this fraction is cheaper
    steps: int


class _Turns(NamedTuple):
    """The factors that have required interactions, by the turn at which they are placed."""

    earlier_partners: Ints  # the turns of the partners that are placed before
    allowed: Ints  # the positions open to the factor
    earlier_twin: Ints  # the last turn before with the same partners, or -1
    later_twins: Ints  # how many turns after it have the same partners
    pinned: bool  # every factor has one allowed position, so there is no symmetry to use
    most_bias: int


class _Path(NamedTuple):
    """The placing in hand. The first index is the number of factors placed."""

    position: Ints
    untried: Ints  # the positions that the next factor has yet to try
    witness: Ints  # [depth, effect]: how often the witness loses each effect
    witness_cost: Ints
    bias: Ints
    trial: MenuChoice


class _Result(NamedTuple):
    position: Ints  # [turn]
    entries: Ints  # [replicate]
    cost: Ints  # one number
    steps: Ints  # one number


def search_exactly(
    menu: Menu,
    graph: Sequence[int],
    costs: Costs,
    to_beat: int,
    clock: Clock,
    steps: int,
    pinned: bool = False,
    most_bias: int = 0,
) -> Attempt:
    """The cheapest plan on the menu's fraction, if it costs less than `to_beat`. `pinned` moves no factor."""
    n, replicates = len(graph), costs.replicates
    aliased_cost = (comb(n, 2) - menu.n_clear) * costs.not_estimable
    limit = to_beat - aliased_cost
    if menu.size == 0 or limit <= 0:
        return Attempt((), to_beat, True, 0)
    order = _placing_order(graph)
    turns = _make_turns(graph, order, menu, pinned, most_bias)

    def zeros(*shape: int) -> Ints:
        return np.zeros(shape, np.int64)

    depths = len(order) + 1
    trial = MenuChoice(zeros(replicates), zeros(menu.n_effects), zeros(1))
    path = _Path(zeros(depths), zeros(depths), zeros(depths, menu.n_effects), zeros(depths), zeros(depths), trial)
    result = _Result(zeros(depths), zeros(replicates), zeros(1) + limit, zeros(1))
    state = new_effects(costs.table, menu.losses, menu.n_effects), new_levels(menu.losses, replicates)
    status = clock.run(_search, menu.losses, turns, *state, path, result, limit, steps=steps, small=True)
    parts: tuple[Layout, ...] = ()
    if result.cost[0] < limit:
        placed = dict(zip(order, result.position.tolist(), strict=False))
        for factor in (factor for factor in range(n) if factor not in placed):
            placed[factor] = lowest(_held_alike(menu, factor) & ~word_of(placed.values()))
        positions = [placed[factor] for factor in range(n)]
        layouts = {entry: menu.layout(entry).permuted(positions) for entry in set(result.entries.tolist())}
        parts = tuple(layouts[entry] for entry in result.entries.tolist())
    return Attempt(parts, int(result.cost[0]) + aliased_cost, status != STOPPED, int(result.steps[0]))


def _placing_order(graph: Sequence[int]) -> list[int]:
    """Densely linked factors first, so that the losses that cannot be avoided show early."""
    order: list[int] = []
    waiting = [factor for factor, partners in enumerate(graph) if partners]
    while waiting:
        placed = word_of(order)
        factor = max(waiting, key=lambda u: ((graph[u] & placed).bit_count(), graph[u].bit_count()))
        waiting.remove(factor)
        order.append(factor)
    return order


def _held_alike(menu: Menu, factor: int) -> int:
    """The word of the factors, or positions, that are hard to change if this one is, and otherwise not."""
    return menu.held if menu.held >> factor & 1 else ~menu.held


def _make_turns(graph: Sequence[int], order: list[int], menu: Menu, pinned: bool, most_bias: int) -> _Turns:
    usable = menu.losses.usable.tolist()
    earlier_partners, allowed, earlier_twin, later_twins = np.zeros((4, len(order)), np.int64)
    for turn, u in enumerate(order):
        earlier_partners[turn] = word_of(order.index(v) for v in members(graph[u]) if v in order[:turn])
        roomy = word_of(a for a, partners in enumerate(usable) if partners.bit_count() >= graph[u].bit_count())
        allowed[turn] = roomy & 1 << u if pinned else roomy & _held_alike(menu, u)
        twins = [other for other, v in enumerate(order) if graph[u] & ~(1 << v) == graph[v] & ~(1 << u)]
        twins = [other for other in twins if _held_alike(menu, u) >> order[other] & 1]
        earlier_twin[turn] = max((other for other in twins if other < turn), default=-1)
        later_twins[turn] = sum(other > turn for other in twins)
    return _Turns(earlier_partners, allowed, earlier_twin, later_twins, pinned, most_bias)


def _search(
    losses: Losses,
    turns: _Turns,
    effects: Effects,
    levels: Levels,
    path: _Path,
    result: _Result,
    to_beat: int,
    control: Control,
) -> int:
    """Starts afresh on every call, so that it takes the same steps whether or not it was tried before."""
    n, steps_at_start = len(losses.usable), control[STEPS_LEFT]
    result.cost[0] = to_beat
    for effect in range(len(effects.kind)):
        effects.kind[effect] = _kind_unless_required(losses, effect)
    fill(effects.chain_taken, 0)
    fill(effects.required_with, 0)
    for a in range(n):
        if losses.effect_of[a, n] >= 0:
            effects.kind[losses.effect_of[a, n]] = ASKED
    last, depth, status = len(turns.allowed), 0, NONE
    path.witness_cost[0] = UNLIMITED
    path.untried[0] = _open_positions(losses, turns, effects, path, 0)
    while depth >= 0 and status != STOPPED:
        complete = depth == last
        # With one position left to try, the child's own search says more for the same work.
        if complete or (path.witness_cost[depth] >= result.cost[0] and popcount(path.untried[depth]) > 1):
            path.trial.cost[0] = result.cost[0]
            status = choose(losses, effects, levels, path.trial, not complete, control)
            if complete and path.trial.cost[0] < result.cost[0]:
                copy(path.position, result.position)
                copy(path.trial.entries, result.entries)
                result.cost[0] = path.trial.cost[0]
            if status == FOUND:
                copy(path.trial.times_lost, path.witness[depth])
                path.witness_cost[depth] = path.trial.cost[0]
            else:
                path.untried[depth] = 0
        if path.untried[depth]:
            _descend(losses, turns, effects, path, depth)
            depth += 1
        else:
            depth -= 1
            if depth >= 0:
                _set_required(losses, turns, effects, path, depth, 0)
        if exhausted(control, 2 * len(effects.kind) + 4 * n):
            status = STOPPED
    result.steps[0] = steps_at_start - control[STEPS_LEFT]
    return STOPPED if status == STOPPED else NONE


@jitable
def _descend(losses: Losses, turns: _Turns, effects: Effects, path: _Path, turn: int) -> None:
    """Put a factor on its next position, and hand the witness down at its new cost."""
    path.position[turn] = lowest(path.untried[turn])
    path.untried[turn] &= path.untried[turn] - 1
    path.bias[turn + 1] = path.bias[turn] + _set_required(losses, turns, effects, path, turn, 1)
    path.untried[turn + 1] = _open_positions(losses, turns, effects, path, turn + 1)
    cost = 0
    for effect in range(len(effects.kind)):
        path.witness[turn + 1, effect] = path.witness[turn, effect]
        cost += effects.table[effects.kind[effect], path.witness[turn, effect]]
    path.witness_cost[turn + 1] = max(cost, path.witness_cost[turn])


@jitable
def _kind_unless_required(losses: Losses, effect: int) -> int:
    return IGNORED if losses.bias[effect] else OTHER


@jitable
def _set_required(losses: Losses, turns: _Turns, effects: Effects, path: _Path, turn: int, required: int) -> int:
    """Mark a factor's interactions with its earlier partners as required with 1, or undo that. Returns their bias."""
    a, partners, bias = path.position[turn], turns.earlier_partners[turn], 0
    while partners:
        b = path.position[lowest(partners)]
        partners &= partners - 1
        effect = losses.effect_of[a, b]
        effects.kind[effect] = ASKED if required else _kind_unless_required(losses, effect)
        effects.chain_taken[losses.chain[effect]] = required
        effects.required_with[a] ^= 1 << b
        effects.required_with[b] ^= 1 << a
        bias += losses.bias[effect]
    return bias


@jitable
def _within_bias(losses: Losses, turns: _Turns, effects: Effects, path: _Path, turn: int, positions: int) -> int:
    """Those of the positions where the factor's interactions find free chains, without too much bias."""
    kept = 0
    while positions:
        a, partners, bias = lowest(positions), turns.earlier_partners[turn], path.bias[turn]
        positions &= positions - 1
        n_clashes = 0
        while partners:
            effect = losses.effect_of[a, path.position[lowest(partners)]]
            partners &= partners - 1
            bias += losses.bias[effect]
            n_clashes += effects.chain_taken[losses.chain[effect]]
        if bias <= turns.most_bias and n_clashes == 0:
            kept |= 1 << a
    return kept


@jitable
def _open_positions(losses: Losses, turns: _Turns, effects: Effects, path: _Path, turn: int) -> int:
    """The positions worth trying for the factor whose turn it is."""
    if turn == len(turns.allowed):
        return 0
    taken, fitting = 0, turns.allowed[turn]
    for earlier in range(turn):
        taken |= 1 << path.position[earlier]
        if turns.earlier_partners[turn] >> earlier & 1:
            fitting &= losses.usable[path.position[earlier]]
    fitting = _within_bias(losses, turns, effects, path, turn, fitting & ~taken)
    if turns.pinned:
        return fitting
    if turns.earlier_twin[turn] >= 0:
        fitting &= -(2 << path.position[turns.earlier_twin[turn]])
    worth_trying = 0
    # The later twins need positions that fit too, and higher ones.
    while popcount(fitting) > turns.later_twins[turn]:
        a = lowest(fitting)
        fitting &= fitting - 1
        if lowest(losses.twins[a] & ~taken) == a:
            worth_trying |= 1 << a
    return worth_trying
