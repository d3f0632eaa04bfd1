"""A table of runs, and the strata that group them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations, permutations, product
from typing import Any

import numpy as np
import numpy.typing as npt

from ..search.tables.block_removal import Labels, Stratum, combined, renumbered
from ..search.tables.model_matrix import Floats
from .request import Grouping

__all__ = ["BLOCK", "Floats", "Labels", "Marks", "Runs", "Stratum", "combined", "renumbered", "unit_labels"]

Marks = npt.NDArray[np.bool_]

FURTHEST_BETWEEN = 0.7  # in coded units; a setting nearer to a level was meant to be that level
BLOCK = "block"  # the name of the one stratum of a plan in plain blocks or whole plots


@dataclass(frozen=True, eq=False)
class Runs:
    """Every array has an entry for each run, centre points included.

    `settings` has a column per factor. Two levels are -1 and +1, with 0 at the centre and a missed
    setting by its value. A factor of more levels has the number of its level, from 0.

    A `quadratic` factor counts as one of two levels, but any setting is meant, between -1 and +1 or beyond.
    Beside such a factor the centre is a setting like any other, so `centre` marks no run.
    """

    settings: npt.NDArray[Any]
    centre: Marks  # marks the centre points
    strata: tuple[Stratum, ...] = ()  # outer ones first; none if the runs are not grouped
    n_levels: tuple[int, ...] = ()  # of each factor; left out if all have two
    quadratic: tuple[int, ...] = ()  # as in `Factors`

    def __post_init__(self) -> None:
        if self.quadratic:
            object.__setattr__(self, "centre", np.zeros(len(self.centre), bool))
        if not self.n_levels:
            object.__setattr__(self, "n_levels", (2,) * self.settings.shape[1])

    @classmethod
    def in_blocks(cls, settings: npt.NDArray[Any], centre: Marks, blocks: Labels, held: tuple[int, ...] = ()) -> Runs:
        """Two-level runs in plain blocks, which are whole plots if they hold some factors."""
        return cls(settings, centre, (Stratum(BLOCK, blocks, held),) if np.count_nonzero(blocks) else ())

    @classmethod
    def of_level_numbers(cls, numbers: npt.NDArray[Any], strata: tuple[Stratum, ...], n_levels: Sequence[int]) -> Runs:
        settings = np.where(np.array(n_levels) == 2, 2 * numbers - 1, numbers).astype(np.int8)
        return cls(settings, np.zeros(len(settings), bool), strata, tuple(n_levels))

    def __len__(self) -> int:
        return len(self.centre)

    @property
    def are_two_level(self) -> bool:
        return max(self.n_levels) == 2 and not self.quadratic and not self.has_settings_between

    @cached_property
    def has_settings_between(self) -> bool:
        """Whether several runs stand so far from the two levels of a factor that they were planned there."""
        sizes = np.abs(self.settings[~self.centre][:, np.array(self.n_levels) == 2])
        return int((sizes <= FURTHEST_BETWEEN).any(axis=1).sum()) > 1

    @cached_property
    def blocks(self) -> Labels:
        """Each run's cell: runs share one if they share a unit of every stratum."""
        if len(self.strata) == 1:
            return self.strata[0].labels
        return combined([np.zeros(len(self), np.intp), *(stratum.labels for stratum in self.strata)])

    @property
    def fixed(self) -> tuple[Stratum, ...]:
        return tuple(stratum for stratum in self.strata if not stratum.is_random)

    @property
    def random(self) -> tuple[Stratum, ...]:
        return tuple(stratum for stratum in self.strata if stratum.is_random)

    @property
    def finest(self) -> tuple[Stratum, ...]:
        """The strata that have none within them. Their differences include those of all the others."""
        return tuple(
            stratum
            for place, stratum in enumerate(self.strata)
            if not any(later.is_within(stratum) for later in self.strata[place + 1 :])
        )

    @property
    def held(self) -> tuple[int, ...]:
        return tuple(sorted({factor for stratum in self.strata for factor in stratum.held}))

    @cached_property
    def corners(self) -> Runs:
        """The runs other than centre points."""
        return self.chosen(~self.centre) if self.centre.any() else self

    @cached_property
    def modelled(self) -> Runs:
        """With the strata of the model, which the search, the assessment, formulas, power and the analysis all use.

        Where random units cross, the runs in one cell have more in common than their row and their column, so the
        cells are a stratum too. And a random unit of one run is that run.
        """
        strata = list(self.strata)
        for cells in _cells_of_crossed(self.random):
            inside = [place for place, other in enumerate(strata) if other.is_within(cells)]
            if not any(cells.is_within(strata[place]) for place in inside):
                strata.insert(min(inside, default=len(strata)), cells)
        kept = [stratum for stratum in strata if not stratum.is_random or stratum.n_units < len(self)]
        return self.grouped_by(kept) if len(strata) != len(self.strata) or len(kept) < len(strata) else self

    def crossed_in(self, stratum: Stratum) -> list[Stratum]:
        """The strata whose cells are this one's units, such as Day and Oven. None if it has units of its own."""
        outer = [other for other in self.strata if stratum.is_within(other) and not other.is_within(stratum)]
        if not stratum.is_random or not outer:
            return []
        cells = Stratum.unnamed(combined([other.labels for other in outer]))
        return list(self.grouped_by(outer).finest) if cells.is_within(stratum) else []

    def are_complete_in(self, labels: Labels) -> bool:
        """Whether each of these units holds all the different runs, and equally often."""
        kinds = np.unique(self.settings, axis=0, return_inverse=True)[1].ravel()
        counts = np.unique(combined([labels, kinds]), return_counts=True)[1]
        n_kinds = kinds.max() + 1
        return len(counts) == n_kinds * len(np.unique(labels)) and not np.ptp(counts.reshape(-1, n_kinds), axis=1).any()

    def chosen(self, rows: Marks | Labels | slice) -> Runs:
        strata = tuple(stratum._replace(labels=renumbered(stratum.labels[rows])) for stratum in self.strata)
        return Runs(self.settings[rows], self.centre[rows], strata, self.n_levels, self.quadratic)

    def grouped_by(self, strata: Sequence[Stratum]) -> Runs:
        return replace(self, strata=tuple(strata))

    def intended(self) -> npt.NDArray[Any]:
        """The settings without their misses: 0.75 counts as +1."""
        corners = self.settings if self.has_settings_between and not self.quadratic else np.sign(self.settings)
        two_level = np.where(self.centre[:, None], np.round(self.settings).clip(-1, 1), corners)
        is_rounded = [count == 2 and factor not in self.quadratic for factor, count in enumerate(self.n_levels)]
        return np.where(is_rounded, two_level, self.settings)

    def level_numbers(self) -> npt.NDArray[np.int64]:
        """Each setting as the number of its level. Meant for runs other than centre points."""
        return np.where(np.array(self.n_levels) == 2, self.settings > 0, self.settings).astype(np.int64)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Runs) and self._content == other._content

    def __hash__(self) -> int:
        return hash(self._content)

    @cached_property
    def _content(self) -> tuple[Any, ...]:
        strata = tuple((name, labels.astype(np.intp).tobytes(), held) for name, labels, held in self.strata)
        return self.settings.astype(np.float64).tobytes(), self.centre.tobytes(), strata, self.n_levels, self.quadratic


def _cells_of_crossed(strata: Sequence[Stratum]) -> Iterator[Stratum]:
    """For each set of strata of which none is nested in another, the smaller sets first."""
    for count in range(2, len(strata) + 1):
        for crossed in combinations(strata, count):
            if not any(one.is_within(other) for one, other in permutations(crossed, 2)):
                held = tuple(sorted({factor for stratum in crossed for factor in stratum.held}))
                labels = combined([stratum.labels for stratum in crossed])
                yield Stratum(":".join(stratum.name for stratum in crossed), labels, held)


def unit_labels(groupings: Sequence[Grouping], cell_sizes: Sequence[int] | int) -> tuple[Stratum, ...]:
    """The strata of runs that are listed cell by cell, with the first grouping changing slowest."""
    cells = np.array(list(product(*(range(grouping.count) for grouping in groupings))), np.intp)
    places = np.repeat(cells, cell_sizes, axis=0)
    return tuple(
        Stratum(grouping.name, combined([places[:, outer] for outer in (*grouping.within, position)]), grouping.held)
        for position, grouping in enumerate(groupings)
    )
