"""How a grouping of the runs lies across the factors."""

from functools import cached_property

import numpy as np

from ..._model.runs import Labels, Marks, combined, renumbered
from .columns import count_of, is_constant_within
from .levels import Split, cross_table


class Treatments:
    """The levels of some factors outside the centre points. Each method takes a label for every run."""

    def __init__(self, factors: list[Split], centre: Marks) -> None:
        self.factors, self.corners = factors, ~centre

    @cached_property
    def labels(self) -> Labels:
        """One for each combination of levels."""
        return combined([np.zeros(int(self.corners.sum()), np.intp), *(factor.places for factor in self.factors)])

    def _groups(self, groups: Labels) -> Labels:
        return renumbered(groups[self.corners])

    def held_in(self, groups: Labels) -> list[int]:
        """The factors that are constant within every group."""
        groups = self._groups(groups)
        return [number for number, factor in enumerate(self.factors) if is_constant_within(factor.places, groups)]

    def are_told_by(self, groups: Labels) -> bool:
        """Whether each group holds one combination of levels."""
        return is_constant_within(self.labels, self._groups(groups))

    def are_split_evenly(self, groups: Labels) -> bool:
        """Whether the groups are of one size, and in each, every factor is either constant or balanced."""
        groups = self._groups(groups)
        sizes = np.bincount(groups)
        if len(sizes) < 2 or sizes.min() < 2 or sizes.min() < sizes.max():
            return False
        for factor in self.factors:
            counts = cross_table(groups, factor.places)[0]
            is_balanced, is_constant = np.ptp(counts, axis=1) == 0, counts.max(axis=1) == sizes
            # Any two runs are one or the other, so pairs show a design only if they are all alike.
            is_even = (is_balanced | is_constant).all() if sizes[0] > 2 else is_balanced.all() or is_constant.all()
            if not is_even:
                return False
        return True

    def are_all_in_each(self, groups: Labels) -> bool:
        """Whether each group is a whole replicate, give or take a lost run."""
        groups = self._groups(groups)
        return count_of(combined([groups, self.labels])) > 0.75 * count_of(groups) * count_of(self.labels)

    def lose_nothing_to(self, groups: Labels) -> bool:
        """Whether every main effect and two-factor interaction has the same mean in each group."""
        groups = self._groups(groups)
        at_level = np.column_stack([np.eye(len(factor.levels))[factor.places] for factor in self.factors])
        overall = at_level.T @ at_level / len(at_level)
        parts = np.split(at_level[np.argsort(groups)], np.cumsum(np.bincount(groups))[:-1])
        return all(np.allclose(part.T @ part / len(part), overall) for part in parts)


def make_a_grid(first: Labels, second: Labels) -> bool:
    """Whether each label of one grouping meets each of the other equally often, but for a few lost runs."""
    if count_of(first) * count_of(second) > 2 * len(first):
        return False
    counts = cross_table(first, second)[0]
    return min(counts.shape) > 1 and int((counts.max() - counts).sum()) <= min(counts.size, len(first)) // 12


def follow_each_other(labels: Labels) -> bool:
    """Whether the rows of each label stand together."""
    return np.count_nonzero(np.diff(labels)) + 1 == count_of(labels)
