"""From a request for a whole experiment to its plan."""

from collections.abc import Sequence

from ..._model.errors import NoDesignExists
from ..._model.plan import Plan
from ..._model.request import PlanRequest
from ..._tables.store import Catalogue
from .designs import best_design


def best_plan(ways: Sequence[PlanRequest], center_points: int, catalogue: Catalogue, time_limit: float) -> Plan:
    """The plan for the first of the ways to fill the sizes that has a design."""
    refusals = []
    for request, replicates, per_block in ways:
        try:
            design = best_design(request, catalogue, time_limit)
        except NoDesignExists as refusal:
            refusals.append(refusal if replicates == 1 else _for_replicates(refusal, replicates))
        else:
            return Plan.of_copies(design, replicates, center_points, per_block)
    raise refusals[-1]


def _for_replicates(refusal: NoDesignExists, replicates: int) -> NoDesignExists:
    scope = f"The plan has {replicates} identical replicates, and these sizes are those of one."
    return NoDesignExists(f"{refusal.cause} {scope}", size=refusal._size)
