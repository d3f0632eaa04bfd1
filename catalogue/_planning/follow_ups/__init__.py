"""Runs that complete finished ones: a fold-over where one serves, and otherwise a few runs of any kind.

Seven factors in 8 runs alias each main effect with three interactions. The same 8 runs with every sign reversed, in a
new block, free all the main effects: that is a fold-over, and `second_stage` finds the best for any regular fraction.
For other runs, or a given number of new ones, `added_runs` runs the search of tables with the old rows held fixed.
"""

from dataclasses import dataclass

from ..._model.follow_up import Finished, HeldCells
from ..._model.plan import Plan
from ..._model.request import Request


@dataclass(frozen=True, kw_only=True)
class FollowUpRequest(Request):
    """`runs` counts the new runs without their centre points, and `regular=False` rules out a fold-over."""

    done: Plan  # with the rows that have no result, and with the request that it was made for
    finished: Finished | None = None  # its rows, unless they are left to the seed of the new sheet
    clear_if_possible: bool = False  # whether `rules.clear` gives way if the runs cannot meet it
    new_squares: tuple[int, ...] = ()  # the quadratic factors that were not so in the finished runs
    same_block: bool = False  # nothing has changed between the stages, so the last block goes on
    hold: tuple[tuple[int, float], ...] = ()  # factors, each with the coded setting that it has in every new run
    held_cells: HeldCells = ()  # the same as the sheet shows them, and those of columns that are not taken as factors
    sets_centres: bool = False  # whether `center_points` was given. If not, a fold-over has those of the old blocks
