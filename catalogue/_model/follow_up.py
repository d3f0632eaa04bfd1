"""An experiment in two stages: runs that are done, and new ones that complete them."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from . import runs
from .blocked_fraction import Construction
from .centre_points import with_centre_points
from .factors import Level
from .runs import Labels, Runs, Stratum
from .sizes import check_sheet_size

STAGE = "stage"  # the stratum that holds the whole plots of a follow-up

Cell = Level | None
HeldCells = tuple[tuple[str, Level], ...]  # names of factors or columns, each with what it has in every new row

# How a column of the old sheet goes on in the new rows.
RUN, BLOCK, STANDARD_ORDER, REPLICATE = "run", "block", "standard order", "replicate"
FACTOR, PRODUCT, CENTRE_MARK, TREATMENT, EMPTY = "factor", "product", "centre mark", "treatment", "empty"
UNIT = "unit"  # of the stratum that has the column's heading for its name
CONTINUATIONS = (RUN, BLOCK, STANDARD_ORDER, REPLICATE, UNIT, FACTOR, PRODUCT, CENTRE_MARK, TREATMENT, EMPTY)


class OldColumn(NamedTuple):
    heading: str
    cells: tuple[Cell, ...]
    continuation: str = EMPTY
    factors: tuple[int, ...] = ()  # a FACTOR's own number, or those whose signs a PRODUCT multiplies


class Readings(NamedTuple):
    """The rows of a sheet that measures its runs several times."""

    runs: tuple[int, ...]  # the run of each row
    cells: tuple[tuple[str, tuple[Cell, ...]], ...]  # by heading, for the columns that vary within a run
    counters: tuple[str, ...]  # the headings of those that number the measurements

    @property
    def usual_rows(self) -> list[int]:
        """Those of the first run that has as many as most have. Each new run gets so many."""
        counts = Counter(self.runs)
        usual = Counter(counts.values()).most_common(1)[0][0]
        first = next(run for run, count in counts.items() if count == usual)
        return [row for row, run in enumerate(self.runs) if run == first]


class Finished(NamedTuple):
    """The old runs, in their order. The columns include `run`, `block`, `std_order` and every factor."""

    columns: tuple[OldColumn, ...]
    settings: tuple[tuple[float, ...], ...]  # a row per run: coded as in `Runs`
    centre: tuple[bool, ...]
    blocks: tuple[int, ...]  # numbered from 0, in order of first appearance
    lost: tuple[int, ...] = ()  # those without a result, which are not in the plan's table
    readings: Readings | None = None  # if some have several rows


class FollowUp(NamedTuple):
    """Without `finished`, the old rows are those of the first stage's own sheet for the same seed."""

    n_old: int  # the first runs of the plan's table
    finished: Finished | None = None
    reversed_factors: tuple[int, ...] = ()  # of a fold-over
    # Whether the sheet traces every old block and unit to its rows, so that new runs can stand in it. Without this
    # all blocks are new, and other units are matched by the order of the rows, as stored sheets depend on.
    traces_units: bool = False
    held_cells: HeldCells = ()

    @property
    def lost(self) -> tuple[int, ...]:
        return self.finished.lost if self.finished else ()

    @property
    def readings(self) -> Readings | None:
        return self.finished.readings if self.finished else None

    @property
    def old_rows(self) -> int:
        """Of the sheet."""
        return len(self.readings.runs) if self.readings else self.n_old + len(self.lost)


def both_halves(construction: Construction, center_points: int, follow_up: FollowUp) -> Runs:
    """The runs of a regular follow-up, whose first half of the parts is old.

    The new runs are in standard order, and each new block has the centre points of an old one.
    """
    check_sheet_size(2 * follow_up.n_old)
    half, factors = len(construction.parts) // 2, construction.parts[0].factors
    new = construction._replace(parts=construction.parts[half:]).listed()
    if follow_up.finished:
        settings, centre, blocks = follow_up.finished[1:4]
        old = Runs.in_blocks(np.array(settings), np.array(centre, bool), np.array(blocks, np.intp))
    else:
        old = with_centre_points(
            construction._replace(parts=construction.parts[:half]).listed(), factors, center_points
        )

    held, centre_blocks = construction.parts[0].rules.hard_to_change, old.blocks[old.centre]
    centres = old.intended()[old.centre].astype(np.int8)
    first_runs = np.unique(new.blocks, return_index=True)[1]
    centres[:, held] = new.settings[first_runs[centre_blocks]][:, held]
    new_blocks = np.concatenate([new.blocks, centre_blocks])

    strata = [Stratum(runs.BLOCK, np.concatenate([old.blocks, new_blocks + old.blocks.max() + 1]), held)]
    if held:
        strata.insert(0, Stratum(STAGE, _stages(follow_up, new_blocks // construction.parts[-1].blocks)))
    is_centre = np.concatenate([old.centre, new.centre, np.ones(len(centres), bool)])
    return Runs(np.concatenate([old.settings, new.settings, centres]), is_centre, tuple(strata))


def _stages(follow_up: FollowUp, new_replicates: Labels) -> Labels:
    """The two halves, or the blocks or replicates that hold the whole plots if the old sheet has some."""
    columns = follow_up.finished.columns if follow_up.finished else ()
    labels = list(zip(*(column.cells for column in columns if column.continuation == REPLICATE), strict=True))
    if not labels:
        return np.repeat([0, 1], follow_up.n_old)
    numbers = {label: number for number, label in enumerate(dict.fromkeys(labels))}
    return np.concatenate([[numbers[label] for label in labels], len(numbers) + new_replicates])
