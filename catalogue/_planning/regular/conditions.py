"""Arguments that need no search, and hold at any size: what cannot exist, and what cannot be exceeded.

The paper's sufficient conditions are among them, for a blocked full factorial to meet a request.
"""

from collections.abc import Sequence
from math import comb

from ..._tables.store import Catalogue
from ...search.regular.assignment.full_factorials import best_colourings, is_colourable, stubborn_core
from ...search.runtime.jit import Clock
from .problems import Obstacle, Problem
from .stored import count_with_resolution

_BOUND_NODES = 2_000


def find_obstacle(problem: Problem, catalogue: Catalogue, clock: Clock) -> Obstacle | None:
    """A reason why no design exists, if there is a simple one. May raise OutOfTime."""
    resolution = problem.rules.resolution
    if not problem.points and lacks_resolution(problem.k, problem.n, resolution, catalogue):
        return Obstacle.TOO_FEW_RUNS
    if problem.n_held:
        if problem.n - problem.n_held < problem.q:
            return Obstacle.WHOLE_PLOTS_TOO_LARGE
        # The hard-to-change factors form a design of their own, with a run for each whole plot.
        if lacks_resolution(problem.k - problem.q, problem.n_held, resolution, catalogue):
            return Obstacle.TOO_FEW_WHOLE_PLOTS
    if not is_colourable(problem.varying_graph, problem.n_groups, clock):
        return Obstacle.TOO_FEW_GROUPS
    return Obstacle.NO_FRACTION if _too_crowded(problem) else None


def lacks_resolution(k: int, n: int, resolution: int, catalogue: Catalogue) -> bool:
    """True if it is proven that n factors in 2^k runs, or fewer, cannot have the resolution."""
    if n <= k:
        return False
    if k < 1:
        return True
    if resolution % 2 == 0:
        # Folding over adds a factor, doubles the runs and raises an odd resolution by one; the converse holds too.
        return lacks_resolution(k - 1, n - 1, resolution - 1, catalogue)
    # All effects of fewer than resolution / 2 factors need a degree of freedom each.
    if resolution > n or sum(comb(n, size) for size in range(resolution // 2 + 1)) > 1 << k:
        return True
    if resolution == 3:
        return False
    # Griesmer's bound on the length of a code, here the defining words.
    if sum(-(-resolution // (1 << i)) for i in range(n - k)) > n:
        return True
    # Every list holds all fractions of resolution V or more, and dropping a factor shortens no word.
    listed = [cell for cell in catalogue.cells.values() if cell.k == k and k < cell.n <= n]
    return any(count_with_resolution(catalogue, cell, resolution) == 0 for cell in listed)


def _too_crowded(problem: Problem) -> bool:
    runs = 1 << problem.k
    blocks = runs >> problem.q
    held = problem.rules.hard_to_change
    between_blocks = len(held) + (sum(a in held and b in held for a, b in problem.required) if held else 0)
    within_blocks = problem.n + problem.n_required - between_blocks
    if between_blocks > blocks - 1 or within_blocks > runs - blocks:
        return True
    if problem.n_required == 0 or not problem.rules.clear:
        return False
    # With AB clear, the other factors and their products with AB are all distinct; at resolution IV, so
    # are their products with A and B.
    return problem.n > (runs // 2 if problem.rules.resolution == 3 else runs // 4 + 1)


def most_estimable(problem: Problem, clock: Clock) -> int:
    """An upper bound on estimable interactions: what a full factorial could have with these requirements."""
    colourings, exact = best_colourings(problem.varying_graph, problem.n_groups, clock, _BOUND_NODES)
    if not exact:
        return problem.most_unconfounded
    lost = sum(comb(group.bit_count(), 2) for group in colourings[0])
    return comb(problem.n, 2) - lost


def conditions_met(graph: Sequence[int], q: int) -> dict[str, bool]:
    n, n_groups = len(graph), (1 << q) - 1
    degrees = [word.bit_count() for word in graph]
    met = {
        "3(i)": max(degrees) <= n_groups and not _has_closed_clique(graph, n_groups + 1),
        "3(ii)": sum(degree >= n_groups for degree in degrees) <= n_groups,
    }
    if q == 2:
        everyone = (1 << n) - 1
        acyclic = not stubborn_core(graph, 2)
        met |= {
            "5(i)": met["3(i)"],
            "5(ii)": met["3(ii)"],
            "5(iii)": any(not stubborn_core(graph, 2, everyone & ~(1 << factor)) for factor in range(n)),
            "6(i)": acyclic and 3 * max(degrees) <= n + 8,
            "6(ii)": acyclic and 3 * max(degrees) == n + 10,
        }
    return met


def _has_closed_clique(graph: Sequence[int], size: int) -> bool:
    """With degrees below `size`, a clique of that size is the whole neighbourhood of each of its members."""
    closed = [word | 1 << factor for factor, word in enumerate(graph)]
    return any(closed.count(word) == size for word in closed)
