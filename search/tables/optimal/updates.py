"""The formula for a move: by what it would multiply the criterion's merit, and the update once it is made.

The walk knows the criterion only through `follow_table`, `ratios_of_option`, `note_diagonals`, `ratio_of_swap`
and `ratio_of_cell`. For D the merit is det X'WX, and all five read one matrix.

With V the inverse of the information X'WX + ridge, and H = WXV, the symmetric matrix has a row for each
run, another for each run, and one for each column of the model:

    W - HX'W
    XH'        -XVX'
    H'         -VX'     -V

Its corners are the inverse of [[inverse of W, X], [X', -ridge]], and its middle rows are X times its last.
Adding a row d to run i changes that bordered matrix by rank two. With b = (Hd)[i], c = d'Vd and r the
i-th entry of the diagonal, the determinant is multiplied by

    (1 + b)^2 + cr

and Woodbury's formula updates the whole matrix in one pass.
"""

from math import log

from ...runtime.bits import Ints, as_index
from ...runtime.jit import jitable
from ..model_matrix import Floats
from .walk_state import END, FACTOR, FIRST, RUNS, SHIFT, SIZE, WalkModel, WalkState


@jitable
def shifted(level: int, shift: int, n_levels: int) -> int:
    level += shift
    return as_index(level - n_levels * (level >= n_levels))


@jitable
def follow_table(model: WalkModel, state: WalkState, run: int) -> float:
    """Bring the state up to date with the run's levels in the table. Gives the rise in the log merit."""
    inverse, x, work = state.inverse, state.model, state.work
    runs, width = x.shape
    for k in range(len(inverse)):
        work[0, k] = work[1, k] = 0.0
    _add_row(work, 0, 1.0, inverse, run)
    for column in range(width):
        entry = 1.0
        for factor in range(len(model.levels)):
            entry *= model.coding[factor, as_index(state.table[run, factor]), column]
        work[2, column] = entry - x[run, column]
        x[run, column] = entry
        if work[2, column] != 0:
            _add_row(work, 1, work[2, column], inverse, as_index(2 * runs + column))
    c = 0.0
    for column in range(width):
        c -= work[2, column] * work[1, as_index(2 * runs + column)]
    _list_changes(model, state, run)
    return log(_update(inverse, work, run, as_index(runs + run), c))


@jitable
def _add_row(work: Floats, target: int, multiple: float, inverse: Floats, row: int) -> None:
    """Add a multiple of a row of the matrix, of which only the lower triangle is kept, to a row of `work`."""
    for k in range(row):
        work[target, k] += multiple * inverse[row, k]
    for k in range(row, len(inverse)):
        work[target, k] += multiple * inverse[k, row]


@jitable
def _update(inverse: Floats, work: Floats, run: int, middle: int, c: float) -> float:
    """Woodbury's step, from the run's row of the matrix in work[0], and the last rows times d in work[1]."""
    r, cross = work[0, run], 1 + work[1, run]
    ratio = cross * cross + c * r
    scale = 1 / ratio
    for row in range(len(inverse)):
        first = (c * work[0, row] + cross * work[1, row]) * scale
        second = (cross * work[0, row] - r * work[1, row]) * scale
        for k in range((row | 3) + 1):
            inverse[row, k] -= first * work[0, k] + second * work[1, k]
        work[2, row] = first
    # The run's middle row and column are for its old row of X so far. work[2] is what d adds to them.
    for k in range(middle):
        inverse[middle, k] += work[2, k]
    inverse[middle, middle] += work[2, middle] - c * scale
    for k in range(middle, len(inverse)):
        inverse[k, middle] += work[2, k]
    return ratio


@jitable
def _list_changes(model: WalkModel, state: WalkState, run: int) -> None:
    """Note what each option would add to the run's row of X."""
    options, coding = model.options, model.coding
    for option in range(len(options)):
        factor = as_index(options[option, FACTOR])
        old = as_index(state.table[run, factor])
        new = shifted(old, options[option, SHIFT], model.levels[factor])
        for entry in range(as_index(options[option, FIRST]), options[option, END]):
            column = as_index(model.columns[entry])
            scale = coding[factor, new, column] / coding[factor, old, column]
            state.changes[entry, run] = state.model[run, column] * (scale - 1)


@jitable
def ratios_of_option(state: WalkState, columns: Ints, first: int, end: int) -> None:
    """Put in work[0] the ratio for each run, were it alone to take the option whose entries are first to end - 1."""
    inverse, changes, work = state.inverse, state.changes, state.work
    runs = changes.shape[1]
    for run in range(runs):
        work[0, run], work[1, run] = 1.0, 0.0  # to become 1 + b, and c
    for entry in range(first, end):
        row = as_index(2 * runs + columns[entry])
        variance = -inverse[row, row]
        for run in range(runs):
            change = changes[entry, run]
            work[0, run] += change * inverse[row, run]
            work[1, run] += variance * change * change
        for earlier in range(first, entry):
            covariance = -2 * inverse[row, as_index(2 * runs + columns[earlier])]
            for run in range(runs):
                work[1, run] += covariance * changes[entry, run] * changes[earlier, run]
    for run in range(runs):
        work[0, run] = work[0, run] * work[0, run] + work[1, run] * inverse[run, run]


@jitable
def note_diagonals(state: WalkState) -> None:
    """Copy to `work` what every swap of a run reads."""
    inverse, work, runs = state.inverse, state.work, len(state.table)
    for run in range(runs):
        middle = as_index(runs + run)
        work[0, run], work[1, run], work[2, run] = inverse[run, run], inverse[middle, run], inverse[middle, middle]


@jitable
def ratio_of_swap(state: WalkState, run: int, earlier: int) -> float:
    """The ratio for exchanging two runs, after `note_diagonals`. b, c and r are those of their difference."""
    inverse, work, runs = state.inverse, state.work, len(state.table)
    middle, earlier_middle = as_index(runs + run), as_index(runs + earlier)
    r = work[0, run] + work[0, earlier] - 2 * inverse[run, earlier]
    cross = 1 + inverse[middle, earlier] + inverse[earlier_middle, run] - work[1, run] - work[1, earlier]
    c = 2 * inverse[middle, earlier_middle] - work[2, run] - work[2, earlier]
    return cross * cross + c * r


@jitable
def ratio_of_cell(state: WalkState, cell: Ints, columns: Ints, first: int, end: int) -> float:
    """The ratio for all runs of a cell taking an option together.

    Each run gets two rows of a small matrix, with [[r, 1 + b], [1 + b, -c]] on its diagonal. Eliminating
    them pair by pair is Woodbury's step on just the entries that the later runs will read.
    """
    inverse, changes, small = state.inverse, state.changes, state.work
    size, offset = cell[SIZE], 2 * len(state.table)
    spare = as_index(2 * size)
    for i in range(size):
        run = as_index(cell[RUNS + i])
        for entry in range(first, end):
            total = 0.0
            for other in range(first, end):
                total += changes[other, run] * _entry(inverse, offset + columns[entry], offset + columns[other])
            small[spare, entry - first] = total
        for j in range(size):
            partner = as_index(cell[RUNS + j])
            cross, minus_c = 1.0 * (i == j), 0.0
            for entry in range(first, end):
                cross += changes[entry, run] * inverse[as_index(offset + columns[entry]), partner]
                minus_c += changes[entry, partner] * small[spare, entry - first]
            small[2 * i, 2 * j] = _entry(inverse, run, partner)
            small[2 * i + 1, 2 * j] = small[2 * j, 2 * i + 1] = cross
            small[2 * i + 1, 2 * j + 1] = minus_c
    return _eliminate_pairs(small, spare)


@jitable
def _entry(inverse: Floats, i: int, j: int) -> float:
    return inverse[as_index(i), as_index(j)] if i >= j else inverse[as_index(j), as_index(i)]


@jitable
def _eliminate_pairs(small: Floats, size: int) -> float:
    """The product of the ratios of the pairs of rows. It works up from the last pair, on the lower triangle."""
    product = 1.0
    while size > 0:
        size -= 2
        top, bottom = as_index(size), as_index(size + 1)
        r, cross, c = small[top, top], small[bottom, top], -small[bottom, bottom]
        ratio = cross * cross + c * r
        product *= ratio
        for row in range(size):
            first = (c * small[top, row] + cross * small[bottom, row]) / ratio
            second = (cross * small[top, row] - r * small[bottom, row]) / ratio
            for k in range(row + 1):
                small[row, k] -= first * small[top, k] + second * small[bottom, k]
    return product
