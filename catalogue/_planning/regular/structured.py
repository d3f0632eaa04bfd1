"""The back end for regular plans in named groupings, such as rows and columns. A size is the runs in each cell."""

from dataclasses import replace

from ..._model.assessment import assess
from ..._model.errors import NoDesignExists, SearchIncomplete
from ..._model.factors import effect_list
from ..._model.plan import Plan, Quality
from ..._model.request import Request
from ..._model.sizes import MAX_SEARCH_RUNS, NotOneCopy, check_sheet_size, counted, listing
from ...search.runtime.jit import Clock
from ...search.tables.terms import Term
from ..back_end import BackEnd
from ..walk import Answer, Reached, Sizes
from .problems import RegularRequest
from .regular_strata import solve_strata


class Structured(BackEnd[int]):
    def sizes(self, request: Request) -> Sizes[int]:
        """Raises NotOneCopy unless every count is a power of two."""
        if request.block_generators:
            raise ValueError("Block generators make plain blocks. Give blocks as a number, or leave them out.")
        n, n_cells, size = len(request.factors.names), request.n_cells, request.block_size
        check_sheet_size(request.runs or n_cells * (size or 1))
        if request.runs and size and request.runs != size * n_cells:
            raise NotOneCopy(f"{n_cells} cells of {size} make {size * n_cells} runs, not {request.runs}.")
        if request.block_sizes or any(count.bit_count() > 1 for count in (n_cells, size or 1, request.runs or 1)):
            raise NotOneCopy("In a regular plan, every count of units and of runs is a power of two.")
        if request.runs and request.runs < n_cells:
            raise ValueError(f"{request.runs} runs are too few for {n_cells} cells. Use more runs, or fewer units.")
        if size or request.runs:
            return Sizes([size or (request.runs or 0) // n_cells])
        cells = [1 << power for power in range(n + 1) if n_cells << power <= max(n_cells, MAX_SEARCH_RUNS)]
        return Sizes(cells, is_complete=cells[-1] == 1 << n, share=0.6)

    def solve(self, request: Request, size: int, clock: Clock) -> Answer:
        outcome = solve_strata(RegularRequest.of(request), request.groupings, size, self.catalogue, clock)
        if outcome.runs is None:
            return Answer(outcome.status)
        is_relabelled = request.fraction is not None and outcome.generators != request.fraction.points
        quality = Quality(outcome.proven, outcome.source, relabelled=is_relabelled)
        return Answer(outcome.status, Plan.for_request(request, outcome.runs, quality=quality))

    def widen(self, wider: Request, pair: Term, size: int, current: Answer) -> Answer:
        assert current.plan is not None
        if wider.rules.clear and not assess(replace(current.plan, required=wider.required)).missing:
            return current
        return self.solve(wider, size, self.clock.share(0.5))

    def refusal(self, reached: Reached) -> NoDesignExists:
        request = self.request
        where = f"with {counted(reached.size, 'run')} in each cell" if len(reached.tried) == 1 else "of any size"
        required = effect_list(list(map(request.factors.names_in, request.required)), 12)
        units = listing(grouping.name for grouping in request.groupings)
        asked = f"the main effects and {required}" if required else "the main effects"
        return NoDesignExists(f"No regular plan {where} keeps {asked} apart from {units} and from other effects.")

    def not_settled(self) -> SearchIncomplete:
        return SearchIncomplete(
            "Not settled: no regular plan for these blocks was found, and none was ruled out. Raise the time limit, "
            "allow more runs, require less, or allow any table of runs (--non-regular, regular=False)."
        )
