"""The paper's sufficient conditions for a blocked full factorial to meet a request."""

from collections.abc import Sequence

from ...search.assignment.full_factorials import stubborn_core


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
