"""Prove a design best without a list of every fraction, from the stored shortlists.

Every design that loses no more pairs than the supplement's limit is on the supplement, or is covered by one
there that ranks no lower and serves the same requests. All other designs rank behind the whole supplement.
"""

import numpy as np

from ..._tables.plan import SHORTLIST
from ..._tables.shortlists import Shortlist
from ..._tables.store import Catalogue
from ...search.assignment.embedding import find_embedding
from ...search.gf2.algebra import Layout
from ...search.gf2.jit import FOUND, STOPPED, Clock
from ...search.shortlists.batches import Designs, lost_graphs
from ..outcome import Outcome, Problem, found

_SHARE_OF_TIME = 0.5  # the direct search needs the rest if no shortlisted design serves
_DESIGNS_AT_ONCE = 32  # the first few serve most requests


def best_shortlisted(problem: Problem, catalogue: Catalogue, clock: Clock) -> Outcome | None:
    """The proven best design under the default rules, on any fraction. None settles nothing."""
    supplement = catalogue.supplements.get((SHORTLIST, problem.k, problem.n))
    if supplement is None:
        return None
    designs = catalogue.supplement_table(supplement, Shortlist).designs(problem.q)
    layout = first_to_serve(problem.graph, designs, problem.k, clock.share(_SHARE_OF_TIME))
    return found(layout, True, "stored list of the designs that lose fewest interactions") if layout else None


def first_to_serve(graph: list[int], designs: Designs, k: int, clock: Clock) -> Layout | None:
    """The first design with room for the required interactions, with the factors placed on it.

    None if there is none, or if time ran out before those ahead of it were ruled out.
    """
    n = len(graph)
    other_factors = (1 << n) - 1 - (1 << np.arange(n, dtype=np.int64))
    for batch in designs.batches(_DESIGNS_AT_ONCE):
        for line, estimable in enumerate(other_factors & ~lost_graphs(batch, k)):
            status, mapping = find_embedding(graph, estimable.tolist(), clock)
            if status == STOPPED:
                return None
            if status == FOUND:
                return Layout(batch.points[line].tolist(), batch.columns[line].tolist()).permuted(mapping)
    return None
