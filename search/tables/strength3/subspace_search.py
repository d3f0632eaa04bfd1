"""Linear arrays, for run sizes that are powers of a prime p.

The runs are the vectors over GF(p), and a *point* is a linear form on them. A factor of p levels is the multiples
of one point, and one of 4, 8 or 9 levels is a subspace of two or three. The strength is 3 exactly if each
subspace avoids the sums of every two others, which are then *barred*. The search adds random subspaces that do, and
favours those that bar fewest new points. That finds the caps of finite geometry, such as the ovoid of 10 points:

>>> max(array.shape for array in linear_arrays(81, (), 20))
(81, 10)
"""

from collections.abc import Iterator

import numpy as np

from ...runtime.bits import Ints
from ..constructions.fields import field, prime_factors
from .array_rules import Draws, Levels

_TRIES_FOR_A_SUBSPACE = 12


def linear_arrays(runs: int, head: Levels, attempts: int) -> Iterator[Ints]:
    """Arrays with the levels in `head` and then columns of p levels. Each is wider or has fewer words than the last."""
    draws = Draws(runs, *head)
    best = 0, 0
    for attempt in range(attempts):
        space = _Space(runs, draws)
        if all(space.add_subspace(count) for count in head):
            space.fill(first_at_random=attempt % 4)
            if (standing := (len(space.bases), -space.equal_sums())) > best:
                best = standing
                yield space.array()


class _Space:
    """Points are numbered by their digits in base p, as the elements of the field with as many are."""

    def __init__(self, runs: int, draws: Draws) -> None:
        self.runs, self.draws = runs, draws
        self.prime = prime_factors(runs)[0]
        self.plus, _, self.times = field(runs)
        self.bases: list[list[int]] = []  # of each factor's subspace
        self.used = np.zeros(1, np.int64)  # the points of all of them, and zero
        self.barred = np.arange(runs) == 0

    def add_subspace(self, n_levels: int) -> bool:
        for _ in range(_TRIES_FOR_A_SUBSPACE):
            basis: list[int] = []
            span = np.zeros(1, np.int64)
            while len(span) < n_levels:
                free = np.flatnonzero(~self.barred[self.plus[span]].any(axis=0))
                free = np.setdiff1d(free, span, assume_unique=True)
                if not len(free):
                    break
                basis.append(self.draws.choice(free))
                span = self.plus[span[:, None], self._multiples(basis[-1])].ravel()
            else:
                self._add(basis, span)
                return True
        return False

    def fill(self, first_at_random: int) -> None:
        """Add single points until all are barred."""
        last_at_random = len(self.bases) + first_at_random
        while len(free := np.flatnonzero(~self.barred)):
            if len(self.bases) >= last_at_random:
                newly_barred = (~self.barred[self.plus[free[:, None], self.used]]).sum(axis=1)
                free = free[newly_barred == newly_barred.min()]
            point = self.draws.choice(free)
            self._add([point], self._multiples(point))

    def equal_sums(self) -> int:
        """How many pairs of pairs of used points have one sum. For given levels, it ranks as words of length 4 do."""
        counts = np.bincount(self.plus[self.used[:, None], self.used].ravel())
        return int(counts @ counts)

    def array(self) -> Ints:
        places = self.prime ** np.arange(len(prime_factors(self.runs)))
        digits = np.arange(self.runs)[:, None] // places % self.prime
        forms = digits @ digits.T % self.prime
        return np.column_stack([forms[:, basis] @ places[: len(basis)] for basis in self.bases])

    def _multiples(self, point: int) -> Ints:
        return self.times[point, : self.prime]

    def _add(self, basis: list[int], span: Ints) -> None:
        self.barred[self.plus[span[:, None], self.used]] = True
        self.used = np.concatenate([self.used, span[1:]])
        self.bases.append(basis)
