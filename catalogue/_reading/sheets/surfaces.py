"""Response surfaces: numeric factors that have a slope and a square, and whose settings count at their values.

In a two-level design the factors leave their centres all together, and in a grid they combine evenly. Composite,
Box-Behnken and definitive screening designs do neither, and their settings can only mean a surface.
"""

from collections.abc import Iterable
from dataclasses import replace
from itertools import combinations
from math import prod

import numpy as np

from ..._model.factors import Factors, Level, stated_centres
from ..._model.observed import Role, Topic
from ..._model.runs import Floats, Runs
from ..._model.sizes import MAX_FACTORS, listing
from .partitions import Split, codes_of, count_of, cross_table, pattern_of
from .sheet_state import GROUPINGS, ORDERS, Headed, Reading, SheetColumn

_MOST_SETTINGS = 7  # as in a Doehlert design
_MOST_PAIRED = 24  # columns
_GRID_SHARE = 0.8  # of the combinations of a grid, if the others are to be lost runs


def find_surface(reading: Reading) -> None:
    """Adds to `reading.curved`. Its columns then part the runs by each of their values, until `with_squares`."""
    if not (reading.is_saved or reading.centre.any()):
        free = [column for column in reading.open_columns() if _could_be_settings(column)]
        columns = [column for column in reading.factors or free if len(reading.levels.get(column.heading, ())) < 3]
        moves = _moves_of_design(reading, columns[: 2 * MAX_FACTORS])
        reading.is_surface = _is_surface(reading, moves)
        is_uneven = len(moves) > 1 and any(np.ptp(column.counts) > 1 for column in moves)
        if reading.is_surface or (is_uneven and count_of(reading.joint(moves)) == _n_combinations(moves)):
            reading.curved += moves
    named = reading.factors if reading.quadratic is None and reading.is_quadratic_named else reading.quadratic or []
    reading.curved += [own for own in named if own.is_numeric and len(own.labels) > 3 and own not in reading.curved]
    for column in reading.curved:
        if len(unread := np.flatnonzero(np.isnan(column.numbers))):
            raise ValueError(f"{column.heading} needs a number in each run, but {reading.cells(column, unread)}.")
        reading.set_role(column, Role.FACTOR)


def _n_combinations(columns: Iterable[SheetColumn]) -> int:
    return prod(len(column.labels) for column in columns)


def _could_be_settings(column: SheetColumn) -> bool:
    if column.hint in (*GROUPINGS, *ORDERS):
        return not column.counts_up
    return column.hint in (Headed.NONE, Headed.FACTOR)


def _moves_from_centre(column: SheetColumn) -> Floats | None:
    """-1, 0 or 1 for each run, if the column has a few numbers round one that is common."""
    rising = np.argsort(column.amounts)[: np.isfinite(column.amounts).sum()]
    if not 2 < len(rising) <= _MOST_SETTINGS or np.isnan(column.numbers).sum() > 1:  # one slip is named later
        return None
    centre = max(rising[(len(rising) - 1) // 2], rising[len(rising) // 2], key=column.counts.__getitem__)
    moves = np.nan_to_num(np.sign(column.amounts[column.codes] - column.amounts[centre]))
    is_common = column.counts[centre] > (1 if len(rising) == 3 else 0.4 * column.counts.max())
    is_symmetric = len(rising) == 5 and (column.counts[rising] == column.counts[rising[::-1]]).all()
    is_balanced = abs(moves.sum()) <= max(1, len(moves) / 5)
    return moves if is_symmetric or (is_common and is_balanced) else None


def _moves_of_design(reading: Reading, columns: list[SheetColumn]) -> dict[SheetColumn, Floats]:
    """Without ratings, which are not orthogonal to the others, and without the products of two factors."""
    found: dict[SheetColumn, Floats] = {}
    for column in columns:
        if (moves := _moves_from_centre(column)) is None:
            continue
        if not reading.factors and column.hint is not Headed.FACTOR:
            overlap = max((abs(moves @ other) for other in found.values() if (moves != other).any()), default=0)
            is_last = not any(len(later.labels) > _MOST_SETTINGS for later in reading.columns[column.position :])
            if is_last and max(overlap, abs(moves.sum())) > (1 if column.score_step else np.abs(moves).sum() / 2):
                continue
            pairs = combinations(found, 2)
            if product := next((pair for pair in pairs if (found[pair[0]] * found[pair[1]] == moves).all()), None):
                reading.set_restated(column, ":".join(part.heading for part in product))
                continue
        found[column] = moves
    return found


def _is_surface(reading: Reading, moves_of: dict[SheetColumn, Floats]) -> bool:
    columns = list({pattern_of(column.codes): column for column in moves_of}.values())  # without coded twins
    if len(columns) < 2:
        return False
    moves = np.column_stack([moves_of[column] for column in columns])
    n_moved = np.count_nonzero(moves, axis=1)
    axial = moves[n_moved == 1]
    has_axis = (axial > 0).any(axis=0) & (axial < 0).any(axis=0)
    if not has_axis.any() and ((n_moved > 0) & (n_moved < len(columns))).sum() <= len(columns):
        return False  # two levels and centre points, but for a few slips
    counts = np.bincount(reading.joint(columns))
    if len(counts) >= _GRID_SHARE * _n_combinations(columns):
        # A face-centred design of two factors is a grid too. Only its further centre points set it apart.
        is_even = all(np.isclose(column.amounts.mean(), np.median(column.amounts)) for column in columns)
        return is_even and len(counts) == 9 and (n_moved == 0).sum() > np.sort(counts)[-2] + 1
    tables = [cross_table(first.codes, second.codes)[0] for first, second in combinations(columns[:_MOST_PAIRED], 2)]
    if all(5 * (table.max() - table).sum() <= table.sum() for table in tables[: len(columns) - 1]):
        return False  # an orthogonal array, but for lost runs
    is_composite = has_axis.all() and set(n_moved.tolist()) <= {0, 1, len(columns)}
    is_mirrored = {run.tobytes() for run in moves + 0.0} == {run.tobytes() for run in 0.0 - moves}
    uneven = [column for column in columns if np.ptp(column.counts) > max(1, column.counts.max() // 4)]
    is_ours = reading.is_own_layout and max(map(np.ptp, tables)) > 2  # our tables of more levels are more even
    return bool(is_composite or is_mirrored or is_ours or 2 * len(uneven) > len(columns))


def with_squares(reading: Reading, splits: list[Split], factors: Factors, runs: Runs) -> tuple[Factors, Runs]:
    """The same factors and runs, in which the quadratic factors and the others of a surface are coded by value."""
    squared = [place for place, found in enumerate(splits) if _has_square(reading, found)]
    if not squared:
        if reading.quadratic is None and reading.is_quadratic_named:
            raise ValueError("No factor has three or more numeric settings, so none can have a square.")
        if reading.is_surface:
            reading.arguments["quadratic"] = "none"
        return factors, runs
    reading.arguments["quadratic"] = factors.names_in(squared)
    levels, further = list(factors.levels), [tuple[Level, ...]()] * len(splits)
    centres, settings = list(factors.centres or [None] * len(splits)), runs.settings.copy()
    curved = [found.column for found in splits if found.column in reading.curved and reading.is_surface]
    for place, found in enumerate(splits):
        column = found.column
        if found.is_two_level and column.is_numeric:
            settings[:, place] = found.coded  # even at a centre that is not midway
        if place in squared or column in curved:
            low, high = _cube(reading, found, curved)
            settings[:, place] = Split(column, found.centre, (low, high)).coded
            typed = [column.level(code) for code in range(len(column.labels))]
            if not Factors(("",), (tuple(typed),)).is_numeric(0):  # such as 30 s beside 2 min
                typed = column.amounts.tolist()
            levels[place], centres[place] = (typed[low], typed[high]), None
            further[place] = tuple(typed[code] for code in np.argsort(column.amounts) if code not in (low, high))
    if not (reading.is_quadratic_named or reading.is_saved):
        reading.warn(
            f"The settings of {listing(factors.names_in(squared))} are those of a response surface, so each has a "
            "slope and a square, and counts at its value.",
            Topic.SURFACE,
        )
    factors = Factors(factors.names, tuple(levels), stated_centres(centres), (), tuple(squared), tuple(further))
    return factors, replace(runs, settings=settings, n_levels=factors.n_levels, quadratic=factors.quadratic)


def _has_square(reading: Reading, found: Split) -> bool:
    column = found.column
    is_possible = column.is_numeric and len(column.labels) > 2
    if reading.quadratic is None:
        return is_possible and (reading.is_quadratic_named or (column in reading.curved and reading.is_surface))
    if column in reading.quadratic and not is_possible:
        raise ValueError(
            f"{column.heading} can have no square: that takes three or more settings, all of them numbers."
        )
    return column in reading.quadratic


def _cube(reading: Reading, found: Split, curved: list[SheetColumn]) -> tuple[int, int]:
    """The codes of the settings that count as -1 and +1: as they were given, or those of the corners, or the ends."""
    column = found.column
    off_centre = np.ones(reading.n_runs, bool)
    for other in curved:
        off_centre &= other.numbers != np.median(other.amounts)
    pairs = (
        codes_of(column, reading.levels.get(column.heading) or (-1, 1)),
        list(found.levels),
        sorted(set(column.codes[off_centre].tolist()), key=column.amounts.__getitem__),
    )
    for low, high in (pair for pair in pairs if len(pair) == 2):
        if low is not None and high is not None:
            return low, high
    return int(column.amounts.argmin()), int(column.amounts.argmax())
