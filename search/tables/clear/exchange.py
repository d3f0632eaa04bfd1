"""Exchanges, which make terms estimable: each replaces one run, or one set of mirror images, with the best of many.

As in `annealing`, a small ridge e on the information gives the search a slope: e times a column's variance is its
*doubt*. That is the share of the column which the runs cannot tell from the rest, if there is any, and else e times
its true variance. Lowering the logarithms of the doubts first makes terms estimable, and then makes them precise.

A *flip* reverses some two-level factors. If each run comes with its images under some flips, in its own block, then
columns that the flips treat differently are orthogonal. They fall into classes, each a small problem of its own on
one run of each set. Under the flip of all factors, one class is the main effects: this is the fold-over.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...runtime.bits import Ints
from ...runtime.jit import Clock
from ..block_removal import indicators
from ..constructions.starts import count_excluded
from ..judge import Judge
from ..model_matrix import Floats
from ..problem import TableProblem
from ..unit_cells import cell_labels, cells_of, is_constant_within, number_within, sets_of_runs

_RIDGE = 1e-4
_SHORTFALL = 30.0  # the cost of a degree of freedom asked for and not estimable
_MARGIN = 0.995  # the ridge makes variances look a little smaller than they are
_IMBALANCE = 3.0
_N_CANDIDATES = 96


class Aim(NamedTuple):
    """What a pass of exchanges is for: precision, and more interactions as far as `most_variance` allows."""

    heat: float  # how readily a worse run is taken at first
    precision: float  # the weight of the terms' log variance, for each of them, beside 1 for another interaction
    most_variance: float = np.inf  # of the terms asked for


def _images(flips: Sequence[Ints], n_factors: int) -> Ints:
    """Every combination of the flips, as 0 or 1 for each factor."""
    combined = np.zeros((1, n_factors), np.int64)
    for flip in flips:
        combined = np.vstack([combined, combined ^ flip])
    return combined


class Exchange:
    def __init__(self, judge: Judge, flips: Sequence[Ints], group: Sequence[int]) -> None:
        """`group` holds factors that are best changed together, since their interactions are given up."""
        problem, columns = judge.problem, judge.columns
        self.problem, self.columns = problem, columns
        self.in_group = np.isin(np.arange(len(problem.levels)), group)
        self.levels = np.array(problem.levels)
        self.images = _images(flips, len(self.levels))
        self.sets = sets_of_runs(problem, len(self.images))
        # Runs that are done have no images, and so count only where there are no flips.
        self.leaders = np.concatenate([self.sets[:, 0], np.arange(0 if len(flips) else problem.n_done)])
        blocks = [indicators(units.labels) for units in problem.fixed_units] or [np.ones((problem.runs, 1))]
        self.blocks = 10 * np.hstack(blocks)[self.leaders]  # scaled up, so that the ridge hardly touches them
        self.is_held = np.isin(
            np.arange(len(self.levels)), [factor for units in problem.units for factor in units.held]
        )
        signs = np.zeros(len(columns) + self.blocks.shape[1], np.int64)
        for flip in flips:
            is_flipped = flip[columns.factor_of_contrast][columns.products] * (columns.products > 0)
            signs[: is_flipped.shape[1]] = 2 * signs[: is_flipped.shape[1]] + is_flipped.sum(axis=0) % 2
        self.classes = [np.flatnonzero(signs == sign) for sign in np.unique(signs)]
        changes = [(factor, step) for factor in np.flatnonzero(~self.is_held) for step in range(1, self.levels[factor])]
        self.changes = np.zeros((len(changes) + 1, len(self.levels)), np.int64)
        for row, (factor, step) in enumerate(changes, 1):
            self.changes[row, factor] = step

    def improved(self, table: Ints, aim: Aim, steps: int, random: np.random.Generator, clock: Clock) -> Ints:
        """The best table met in so many exchanges, in which the heat falls to a tenth."""
        runs = table[self.leaders]
        rows = np.hstack([self.columns.of(runs), self.blocks])
        best, least = runs.copy(), np.inf
        order = np.concatenate([random.permutation(len(self.sets)) for _ in range(steps // max(len(self.sets), 1) + 1)])
        for step, place in enumerate(order[:steps]):
            if clock.expired:
                break
            candidates = self._candidates(runs, place, random)
            new_rows = np.hstack([self.columns.of(candidates), np.tile(self.blocks[place], (len(candidates), 1))])
            costs = self._costs(np.delete(rows, place, axis=0), new_rows, aim)
            costs += self._broken_rules(np.delete(runs, place, axis=0), candidates)
            heat = aim.heat * 0.1 ** (step / steps)
            chosen = int(np.argmin(costs - heat * random.gumbel(size=len(costs))))
            runs[place], rows[place] = candidates[chosen], new_rows[chosen]
            if costs[chosen] < least - 1e-4:
                best, least = runs.copy(), costs[chosen]
        table = table.copy()
        table[self.sets] = best[: len(self.sets), None] ^ self.images
        return table

    def _candidates(self, runs: Ints, place: int, random: np.random.Generator) -> Ints:
        """The run itself and its neighbours; and other runs, mirrored, changed in a factor, or as two others differ.

        Estimability beside interactions comes from such coincidences, which a run drawn at random seldom has.
        """
        count = _N_CANDIDATES
        first, second, third = runs[random.integers(len(runs), size=(3, count))]
        third ^= self.images[random.integers(len(self.images), size=count)]
        is_mirrored, is_completed, is_changed = random.random((3, count, 1)) < [[[0.4]], [[0.3]], [[0.6]]]
        drawn = np.where(is_mirrored & (self.levels == 2), 1 - first, first) + is_completed * (second - third)
        drawn += is_changed * self.changes[random.integers(len(self.changes), size=count)]
        own = runs[place]
        turned = own ^ (self.in_group & (self.levels == 2))
        drawn[: count // 8] = np.where(self.in_group, drawn[: count // 8], own)
        drawn[-count // 8 :] = np.where(self.in_group, own, random.integers(self.levels, size=(count // 8, len(own))))
        candidates = np.vstack([own + self.changes, turned + self.changes, drawn]) % self.levels
        candidates[:, self.is_held] = runs[place, self.is_held]
        return candidates

    def _costs(self, rows: Floats, new_rows: Floats, aim: Aim) -> Floats:
        """Of the table with each of the new rows added. The first is the one that was taken out."""
        columns, n_terms = self.columns, len(self.problem.terms)
        doubts = np.empty(new_rows.shape)
        for members in self.classes:
            doubts[:, members] = _doubts(rows[:, members], new_rows[:, members])
        of_terms = np.add.reduceat(doubts[:, : len(columns)], columns.starts, axis=1)
        asked = of_terms[:, :n_terms] @ (1 / columns.widths[:n_terms])
        excess = np.log(np.maximum(asked / (_RIDGE * len(self.images) * aim.most_variance * _MARGIN), 1))
        imprecision = aim.precision * n_terms * np.log(asked)
        return _SHORTFALL * (asked + excess) + imprecision + np.log(of_terms[:, n_terms:]).sum(axis=1)

    def _broken_rules(self, others: Ints, candidates: Ints) -> Floats:
        costs = np.zeros(len(candidates))
        if self.problem.excluded:
            costs += 1e4 * count_excluded(self.problem, candidates[:, None] ^ self.images).sum(axis=1)
        if self.problem.balanced:
            level_numbers = np.arange(self.levels.max())
            uses = (others[..., None] == level_numbers).sum(axis=0) + (candidates[..., None] == level_numbers)
            surplus = np.maximum(uses - (len(others) + 1) / self.levels[:, None], 0).sum(axis=2)
            costs += _IMBALANCE * surplus[:, ~self.images.any(axis=0)].sum(axis=1)
        return costs


def _doubts(rows: Floats, new_rows: Floats) -> Floats:
    """Each column's doubt once each of the new rows is added, by a rank-one update."""
    solved = np.linalg.inv(rows @ rows.T + _RIDGE * np.eye(len(rows))) @ rows
    before = 1 - (rows * solved).sum(axis=0)
    unexplained = new_rows - new_rows @ rows.T @ solved
    lengths = _RIDGE + np.maximum((unexplained * new_rows).sum(axis=1), 0)
    return np.maximum(before - unexplained**2 / lengths[:, None], _RIDGE / 1e4)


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
        numbers = number_within(units.labels, cells_of(problem.runs, around))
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
