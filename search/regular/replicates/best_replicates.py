"""The best replicates with varied blocks, over the fractions that are offered one after another.

Plans rank by words of length three, then by the bias of the required interactions, and then by the cost in
`menu`. By aberration, the fraction's word counts come between the cost of the asked effects and the rest.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

from ...runtime.jit import UNLIMITED, Clock
from ..algebra import Layout, clear_pairs, span_of, word_counts
from ..assignment.full_factorials import OutOfTime
from ..assignment.requirements import Aims
from ..best_strata import Placer, held_positions
from ..blockings import count_subspaces
from ..strata_subspaces import Structure, symmetries_of
from .descent import search_locally
from .menu import MOST_FACTORS, Menu, cost_of, least_cost, make_costs
from .placing import Attempt, search_exactly

_SHORT_EXACT, _LOCAL, _PER_FRACTION, _PER_BLOCKING = 30_000_000, 60_000_000, 300_000, 200
_PER_INTERPRETED_STEP = 100
_LARGEST_MENU, _LARGEST_TREE = 800_000, 8_000_000  # blockings, and blockings times replicates

Points = tuple[int, ...]


class Figures(NamedTuple):
    """What bounds the plans on a fraction."""

    word_counts: tuple[int, ...]  # A0, A1, ...
    n_clear: int
    least_bias: int = 0

    @classmethod
    def of(cls, points: Points) -> "Figures":
        return cls((*word_counts(points), 0), len(clear_pairs(points)))


class ReplicatesSearch:
    """Holds the best plan so far. `work` is counted in steps of about a nanosecond."""

    def __init__(
        self, graph: Sequence[int], k: int, q: int, replicates: int, aims: Aims, clock: Clock, work: int
    ) -> None:
        self.graph, self.n, self.k, self.q = graph, len(graph), k, q
        self.aims, self.clock, self.work_left = aims, clock, work
        self.required = [(a, b) for a, b in combinations(range(self.n), 2) if graph[a] >> b & 1]
        self.costs = make_costs(self.n, len(self.required), q, replicates)
        self.holders = tuple(int(factor in aims.held) for factor in range(self.n))
        self.any_plan = False  # stop at the first that is admissible
        self.given: Points | None = None  # the user's own fraction
        self.least_asked_lost = 0  # by any one replicate
        n_blockings = count_subspaces(k, q)
        self.menu_cost = n_blockings * _PER_BLOCKING
        most_listed = min(_LARGEST_MENU, _LARGEST_TREE // replicates)
        self.listable = self.n <= MOST_FACTORS and n_blockings <= most_listed and self.menu_cost < work
        self.parts: tuple[Layout, ...] = ()
        self.cost, self.bias = self.costs.forbidden, 0
        self.aberration: tuple[int, ...] = ()
        self.unfinished: dict[Points, Figures] = {}  # fractions that no exact search has settled
        self._starts: dict[Points, Layout] = {}  # for each of those, its factors placed
        self.unseen: list[Figures] = []  # no fraction that was passed over is better than one of these

    def should_stop(self) -> bool:
        """Work runs out only once there is a plan, or a brief search was asked for."""
        if self.any_plan:
            return bool(self.parts) or self.work_left <= 0 or self.clock.expired
        return self.clock.expired or (self.work_left <= 0 and bool(self.parts))

    @property
    def settled(self) -> bool:
        return not any(map(self.could_improve, [*self.unseen, *self.unfinished.values()]))

    def could_improve(self, figures: Figures) -> bool:
        """Whether a fraction with these figures might have a plan that ranks higher."""
        return self._floor(figures) < self._to_improve(figures.word_counts, self._least_bias(figures))

    def could_replace(self, figures: Figures, points: Points = ()) -> bool:
        """The same, or one that wins a tie."""
        return self._floor(figures) < self._to_beat(points, figures.word_counts, self._least_bias(figures))

    def _least_bias(self, figures: Figures) -> int:
        return max(figures.least_bias, len(self.required) - figures.n_clear)

    def _floor(self, figures: Figures) -> int:
        n_required = len(self.required)
        return least_cost(self.n, self.q, figures.n_clear, n_required, self.least_asked_lost, self.costs, self.aims)

    def _to_improve(self, counts: tuple[int, ...], bias: int) -> int:
        """A plan with these word counts and this bias ranks higher if it costs less than this."""
        if not self.parts or (counts[3], bias) < (self.aberration[3], self.bias):
            return self.costs.forbidden
        if (counts[3], bias) > (self.aberration[3], self.bias):
            return 0
        if not self.aims.aberration or counts == self.aberration:
            return self.cost
        asked_cost = self.cost - self.cost % self.costs.asked_unit
        return asked_cost + self.costs.asked_unit * (counts < self.aberration)

    def _to_beat(self, points: Points, counts: tuple[int, ...], bias: int) -> int:
        """Of plans that rank alike, the one with less aberration wins, or the one that moves no factor."""
        cost = self._to_improve(counts, bias)
        if not self.parts or cost != self.cost:
            return cost
        if self.given:
            return cost + (points == self.given != self.parts[0].points)
        return cost + (counts < self.aberration)

    def offer(self, parts: tuple[Layout, ...]) -> None:
        if not parts:
            return
        points = parts[0].points
        counts, cost = Figures.of(points).word_counts, cost_of(parts, self.graph, self.costs, self.aims)
        sizes = _chain_sizes(points)
        bias = sum(sizes[points[a] ^ points[b]] - 1 for a, b in self.required)
        if cost < self._to_beat(points, counts, bias):
            self.parts, self.cost, self.bias, self.aberration = parts, cost, bias, counts

    def try_fraction(self, points: Points) -> None:
        """A short exact search for each choice of hard-to-change positions, and a local one if that does not finish."""
        figures = Figures.of(points)
        try:
            for ordered in self._with_held_in_place(points):
                self.work_left -= _PER_FRACTION
                if not self.could_replace(figures, ordered):
                    return
                self._try(ordered, figures)
        except OutOfTime:
            self.unseen.append(figures)

    def _with_held_in_place(self, points: Points) -> Iterator[Points]:
        """The fraction in each order that puts other points on the hard-to-change factors, its own first."""
        if not self.aims.held:
            yield points
            return

        def spend(steps: int) -> None:
            self.work_left -= steps * _PER_INTERPRETED_STEP
            if self.should_stop():
                raise OutOfTime

        whole_plots = Structure((self.k - self.q,), ((),), (self.aims.held,), self.q)
        # Symmetry might hide the user's own choice behind an equivalent one.
        symmetries = [] if self.given else symmetries_of(points, self.k)
        choices = held_positions(points, whole_plots, symmetries, spend)
        for holders in sorted(choices, key=lambda holders: holders != self.holders) if self.given else choices:
            pools = [
                iter([point for point, each in zip(points, holders, strict=True) if each == held]) for held in (0, 1)
            ]
            yield tuple(next(pools[held]) for held in self.holders)

    def _try(self, points: Points, figures: Figures) -> None:
        if not (placed := self._placed(points)):
            return
        start, figures = placed[1], figures._replace(least_bias=placed[0])
        if not self.could_replace(figures, points):
            return
        if not self.should_stop():
            if self.listable and self._search_exactly(points, figures, _SHORT_EXACT):
                return
            self._search_locally(start, figures, _LOCAL)
        self.unfinished[points], self._starts[points] = figures, start

    def _placed(self, points: Points) -> tuple[int, Layout] | None:
        """The least bias that the fraction allows without blocks, and a placing of the factors that has it."""
        layout = Layout(points, points)
        between_plots = dict.fromkeys(span_of([points[factor] for factor in self.aims.held]) - {0}, 1)
        if set(clear_pairs(points)).issuperset(self.required) and not between_plots:
            return 0, layout
        placer = Placer(self.graph, self.holders, points, self.aims.clear, False, self.clock)
        placed = placer.best(self.holders, between_plots)
        return placed and (placed[0], layout.permuted(placed[1]))

    def _search_exactly(self, points: Points, figures: Figures, steps: int) -> bool:
        """Whether the search finished. It allows more and more bias, until a plan is found."""
        menu = Menu(points, self.q, self.aims)
        self.work_left -= self.menu_cost
        largest_chains = sorted(_chain_sizes(points).values(), reverse=True)[: len(self.required)]
        most_bias = 0 if self.aims.clear else sum(size - 1 for size in largest_chains)
        for bias in range(figures.least_bias, most_bias + 1):
            # The user's own placing goes first, so that factors move only if that gains something.
            for pinned in (True, False) if points == self.given else (False,):
                if not (to_beat := self._to_beat(points, figures.word_counts, bias)):
                    return True
                attempt = search_exactly(menu, self.graph, self.costs, to_beat, self.clock, steps, pinned, bias)
                self._take(attempt)
            if not attempt.finished:
                return False
        return True

    def _search_locally(self, start: Layout, figures: Figures, steps: int) -> None:
        """`start` is unblocked. The best plan so far takes its place if it is on a fraction like it."""
        is_alike = (figures.word_counts, figures.least_bias) == (self.aberration, self.bias) and not self.aims.held
        floor = self.costs.forbidden - 1 if self.any_plan else self._floor(figures)
        parts = self.parts if is_alike else (start,)
        self._take(search_locally(parts, self.graph, self.q, self.costs, floor, self.clock, steps, self.aims))

    def _take(self, attempt: Attempt) -> None:
        self.work_left -= attempt.steps
        self.offer(attempt.parts)

    def finish(self) -> None:
        """Spend what work is left on the fractions that are still open, starting with the most promising."""
        waiting = sorted(self.unfinished.items(), key=lambda entry: entry[1].word_counts != self.aberration)
        for place, (points, figures) in enumerate(waiting):
            if (place == 0 or not self.listable) and self.could_improve(figures) and not self.should_stop():
                steps = max(self.work_left // (8 if self.listable else 2), _LOCAL)
                self._search_locally(self._starts[points], figures, steps)
            if self.could_improve(figures) and self.listable and not self.should_stop():
                steps = self.work_left if self.parts or self.any_plan else UNLIMITED
                if self._search_exactly(points, figures, steps):
                    del self.unfinished[points]


def _chain_sizes(points: Points) -> Counter[int]:
    return Counter(a ^ b for a, b in combinations(points, 2))
