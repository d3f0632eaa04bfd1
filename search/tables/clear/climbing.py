"""Moves that an exchange of single runs cannot make: swaps between blocks, and changes in many runs at once."""

import numpy as np

from ...runtime.bits import Ints
from ...runtime.jit import Clock
from ..constructions.codes import cell_labels, is_constant_within, number_within
from ..optimal.judge import JudgedTable
from ..problem import TableProblem
from .standings import Standings


def mirror_partners(problem: TableProblem) -> Ints:
    """For each run, the one that is to be its mirror image, or itself if there is none.

    Held factors are mirrored too, so the largest random units are taken in pairs, within the fixed blocks.
    """

    def encloses(outer: Ints, inner: Ints) -> bool:
        return is_constant_within(outer, inner) and not is_constant_within(inner, outer)

    zeros = np.zeros(problem.runs, np.int64)
    shared, sides = [zeros, *(units.labels for units in problem.fixed_units)], []
    for units in problem.random_units:
        around = [other for other in problem.units if encloses(other.labels, units.labels)]
        numbers = number_within(units.labels, cell_labels(np.column_stack([zeros, *(u.labels for u in around)])))
        if any(other.held for other in around):
            shared.append(numbers)
        else:
            shared.append(numbers // 2)
            sides.append(numbers % 2)
    side = sides[0] if sides else number_within(np.arange(problem.runs), cell_labels(np.column_stack(shared))) % 2
    groups = cell_labels(np.column_stack([*shared, *(other ^ side for other in sides)]))
    partners = np.arange(problem.runs)
    for group in range(groups.max() + 1):
        firsts, seconds = (np.flatnonzero((groups == group) & (side == which)) for which in (0, 1))
        count = min(len(firsts), len(seconds))
        partners[firsts[:count]], partners[seconds[:count]] = seconds[:count], firsts[:count]
    return partners


def climbed(
    standings: Standings,
    table: Ints,
    partners: Ints,
    steps: int,
    most_variance: float,
    random: np.random.Generator,
    clock: Clock,
) -> JudgedTable:
    """Take random moves that leave a table no worse. Each is made in the partners' runs too.

    While the variance is above `most_variance`, it counts in place of the score.
    """
    judge = standings.judge
    current = standings.consider(table)
    moves = _Moves(standings.problem, judge.leader, partners, table)
    is_allowed = judge.allows(table)
    for _ in range(steps):
        if clock.expired:
            break
        moved = moves.swap(current.table, random) if random.random() < 0.3 else moves.change(current.table, random)
        if (moved == current.table).all() or (is_allowed and not judge.allows(moved)):
            continue
        standing = standings.consider(moved)
        if standing.key(most_variance) <= current.key(most_variance):
            current, is_allowed = standing, judge.allows(moved)
            moves = _Moves(standings.problem, judge.leader, partners, moved)
    return current


class _Moves:
    """A *cluster* is runs joined by steps of one factor and by mirror images. It estimates by its shape alone."""

    def __init__(self, problem: TableProblem, leader: Ints, partners: Ints, table: Ints) -> None:
        self.problem, self.leader, self.partners = problem, leader, partners
        mirrored = table ^ (np.array(problem.levels) == 2)
        self.are_near = ((table[:, None] != table).sum(axis=2) <= 1) | (table[:, None] == mirrored).all(axis=2)
        self.are_near[:, : problem.n_done] = False

    def _cluster(self, run: int) -> np.ndarray:
        members = self.are_near[run]
        while ((grown := self.are_near[members].any(axis=0)) != members).any():
            members = grown
        return members

    def swap(self, table: Ints, random: np.random.Generator) -> Ints:
        """Two runs trade one factor, or all that are not held."""
        one, other = random.integers(self.problem.n_done, self.problem.runs, size=2)
        swapped = (self.leader == np.arange(self.problem.runs)[:, None]).all(axis=0)
        if random.random() < 0.4:
            swapped &= np.arange(len(swapped)) == random.integers(len(swapped))
        moved = table.copy()
        for pair in sorted({(one, other), (self.partners[one], self.partners[other])}):
            moved[np.ix_(pair, swapped)] = moved[np.ix_(pair[::-1], swapped)]
        return moved

    def change(self, table: Ints, random: np.random.Generator) -> Ints:
        """Shift a factor's level in a run or its cluster, and in all units that hold it there."""
        run = int(random.integers(self.problem.n_done, self.problem.runs))
        factor = random.integers(table.shape[1])
        runs = np.flatnonzero(self._cluster(run)) if random.random() < 0.8 else np.array([run])
        leaders = self.leader[:, factor]
        changed = np.isin(leaders, leaders[np.concatenate([runs, self.partners[runs]])])
        count = self.problem.levels[factor]
        moved = table.copy()
        moved[changed, factor] = (moved[changed, factor] + random.integers(1, count)) % count
        return moved
