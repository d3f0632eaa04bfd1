"""The blocks and other units in which new runs are done.

A later run is not put in an old block, so the first stratum gets new units, and so does all that is nested in it or
holds a factor. Blocks that are crossed with the first stratum are *kept*: the days are new, but not the machines.
With `same_block`, the blocks that would be new are *joined* instead: the last one goes on. Whole plots are always new.
"""

from itertools import product
from math import prod

import numpy as np

from ..._model.follow_up import STAGE
from ..._model.request import Grouping
from ..._model.runs import BLOCK, Marks, Runs, Stratum, combined, renumbered, unit_labels
from ..any_tables.table_sizes import spread

Strata = tuple[Stratum, ...]

_MOST_LAYOUTS = 6


def with_stages(runs: Runs) -> Runs:
    """The same runs with a first stratum of blocks, which takes up the shift between old runs and new."""
    if runs.strata and not runs.strata[0].is_random:
        return runs
    return runs.grouped_by([Stratum(STAGE if runs.strata else BLOCK, np.zeros(len(runs), np.intp)), *runs.strata])


def without_one_stage(runs: Runs) -> Runs:
    """Stages are no stratum if all runs are in the same."""
    return runs.grouped_by([stratum for stratum in runs.strata if stratum.name != STAGE or stratum.n_units > 1])


class NewUnits:
    """For `old` runs that are `with_stages`. Only a unit that has some `usable` run is used again."""

    def __init__(self, old: Runs, usable: Marks, same_block: bool) -> None:
        self.old, self.usable = old, usable
        self.kept = _kept_strata(old.strata)
        self.kept_cells = combined([np.zeros(len(old), np.intp), *(old.strata[place].labels for place in self.kept)])
        self.joined = [
            place
            for place, stratum in enumerate(old.strata)
            if same_block and place not in self.kept and not any(map(stratum.is_within, old.random))
        ]
        if same_block and not self.joined:  # all runs so far are one whole plot
            self.joined = [0]

    def layouts(self, count: int) -> list[Strata]:
        """The ways to group `count` new runs, with labels that go on from the old ones. The fewest units come first.

        Plain and nested blocks get one new block. In any other structure, no unit holds more than an old one.
        Only units that hold factors are worth dividing further, since more blocks would estimate less.
        """
        old, groupings = self.old, self._groupings(count)
        room = count if len(old.finest) == 1 and not old.random else int(np.bincount(old.blocks).max())

        def cost(counts: tuple[int, ...]) -> tuple[int, int, int]:
            units = [counts[at] * prod(counts[outer] for outer in one.within) for at, one in enumerate(groupings)]
            n_random = sum(number for number, one in zip(units, groupings, strict=True) if one.held)
            return sum(units[1:]) - n_random, n_random, -counts[0]

        every = product(*(range(1, min(one.count, count) + 1) for one in groupings))
        fitting = sorted((counts for counts in every if count <= prod(counts) * room), key=cost)
        by_cost = {cost(counts)[1]: counts for counts in fitting[::-1] if cost(counts)[0] == cost(fitting[0])[0]}
        chosen = [by_cost[n_random] for n_random in sorted(by_cost)]
        chosen = [chosen[0], *(counts for counts in chosen[1:] if prod(counts[1:]) <= count)]
        sized = (
            [one._replace(count=number) for one, number in zip(groupings, counts, strict=True)]
            for counts in dict.fromkeys([*chosen[: _MOST_LAYOUTS - 1], chosen[-1]])
        )
        return [self._laid_out(each, count) for each in sized]

    def _groupings(self, count: int) -> list[Grouping]:
        """One for the cells of all the kept strata, and then one for each other stratum, with its largest count."""
        groupings = [Grouping("", len(np.unique(self.kept_cells[self.usable])))]
        above = [Stratum("", self.kept_cells)]
        for position, stratum in enumerate(self.old.strata):
            if position in self.kept:
                continue
            within = tuple(place for place, outer in enumerate(above) if stratum.is_within(outer))
            parents = combined([np.zeros(len(self.old), np.intp), *(above[place].labels for place in within)])
            most = int(np.bincount(parents[np.unique(stratum.labels, return_index=True)[1]]).max())
            if not any(groupings[place].name not in ("", STAGE) for place in within):
                most = 1 if stratum.name == STAGE else count  # nothing that is real encloses it
            groupings.append(Grouping(stratum.name, most, within, stratum.held))
            above.append(stratum)
        return groupings

    def _laid_out(self, groupings: list[Grouping], count: int) -> Strata:
        cells, *new = unit_labels(groupings, spread(groupings, count))
        # The kept units that have had fewest runs are the first to get more.
        rows = np.flatnonzero(self.usable)
        used, firsts = np.unique(self.kept_cells[rows], return_index=True)
        like = rows[firsts][np.argsort(np.bincount(self.kept_cells)[used], kind="stable")][cells.labels]
        strata = []
        for place, stratum in enumerate(self.old.strata):
            labels = stratum.labels[like] if place in self.kept else renumbered(new.pop(0).labels) + stratum.n_units
            if place in self.joined:
                labels = np.full(count, stratum.labels[rows[-1]])
            strata.append(stratum._replace(labels=labels))
        return tuple(strata)


def _kept_strata(strata: Strata) -> list[int]:
    """Their places. The stages are no grouping of the user's, so it does not count that all else lies within them."""
    first = 1 if strata[0].name == STAGE else 0
    new, kept = [strata[first]], []
    for place, stratum in enumerate(strata[first + 1 :], first + 1):
        if stratum.is_random or any(map(stratum.is_within, new)):
            new.append(stratum)
        else:
            kept.append(place)
    return kept
