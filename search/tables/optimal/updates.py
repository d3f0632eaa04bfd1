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

For the variance of a prediction, the merit is 1 / trace V. That trace is the derivative of the log determinant by
the ridge. So a second matrix holds the derivative of the first, the same sums of it give b', c' and r', and the move
adds to the trace

    (2(1 + b)b' + c'r + cr') / ((1 + b)^2 + cr)

The second matrix is updated by the product rule. For D it is empty, and none of this is done.
"""

from math import log

from ...runtime.bits import Ints, as_index
from ...runtime.jit import jitable
from ..model_matrix import Floats
from .walk_state import END, FACTOR, FIRST, RUNS, SHIFT, SIZE, WalkModel, WalkState

Pivot = tuple[float, float, float]  # r, 1 + b and c; or their derivatives


@jitable
def level_after(model: WalkModel, state: WalkState, run: int, option: int) -> int:
    """The run's level of the option's factor, were it to take the option."""
    factor, shift = as_index(model.options[option, FACTOR]), model.options[option, SHIFT]
    n_levels = model.levels[factor]
    level = state.table[run, factor] + (n_levels - shift if state.is_reversed[run, factor] else shift)
    return as_index(level - n_levels * (level >= n_levels))


@jitable
def _determinant_ratio(pivot: Pivot) -> float:
    r, cross, c = pivot
    return cross * cross + c * r


@jitable
def _derived_ratio(pivot: Pivot, derived: Pivot) -> float:
    """The derivative of the determinant's ratio."""
    r, cross, c = pivot
    return 2 * cross * derived[1] + derived[2] * r + c * derived[0]


@jitable
def _trace_ratio(trace: float, pivot: Pivot, derived: Pivot) -> float:
    """The trace before the move, over that after it."""
    scaled = trace * _determinant_ratio(pivot)
    return scaled / (scaled + _derived_ratio(pivot, derived))


@jitable
def follow_table(model: WalkModel, state: WalkState, run: int) -> float:
    """Bring the state up to date with the run's levels in the table. Gives the rise in the log merit."""
    x, work, derived = state.model, state.work, state.derived
    runs, width = x.shape
    middle = as_index(runs + run)
    for column in range(width):
        entry = 1.0
        for factor in range(len(model.levels)):
            entry *= model.coding[factor, as_index(state.table[run, factor]), column]
        work[2, column] = derived[2, column] = entry - x[run, column]
        x[run, column] = entry
    _list_changes(model, state, run)
    r, b, c = _read_rows(state.inverse, work, run, runs, width)
    pivot = r, 1 + b, c
    if not len(state.trace):
        _update(state.inverse, work, middle, pivot)
        return log(_determinant_ratio(pivot))
    _update_derivative(state, middle, pivot, _read_rows(state.derivative, derived, run, runs, width))
    _update(state.inverse, work, middle, pivot)
    before, state.trace[0] = state.trace[0], 0.0
    for row in range(as_index(2 * runs), 2 * runs + width):
        state.trace[0] -= state.inverse[row, row]
    return log(before / state.trace[0])


@jitable
def _read_rows(matrix: Floats, work: Floats, run: int, runs: int, width: int) -> Pivot:
    """Put the run's row of the matrix in work[0], and its last rows times d, which is work[2], in work[1].

    Gives r, b and c.
    """
    for k in range(len(matrix)):
        work[0, k] = work[1, k] = 0.0
    _add_row(work, 0, 1.0, matrix, run)
    for column in range(width):
        if work[2, column] != 0:
            _add_row(work, 1, work[2, column], matrix, as_index(2 * runs + column))
    c = 0.0
    for column in range(width):
        c -= work[2, column] * work[1, as_index(2 * runs + column)]
    return work[0, run], work[1, run], c


@jitable
def _add_row(work: Floats, target: int, multiple: float, matrix: Floats, row: int) -> None:
    """Add a multiple of a row of the matrix, of which only the lower triangle is kept, to a row of `work`."""
    for k in range(row):
        work[target, k] += multiple * matrix[row, k]
    for k in range(row, len(matrix)):
        work[target, k] += multiple * matrix[k, row]


@jitable
def _multiples(pivot: Pivot, scale: float, top: float, bottom: float) -> tuple[float, float]:
    """How much of each of the pivot's two rows Woodbury's step takes from a row that has these entries in them."""
    r, cross, c = pivot
    return (c * top + cross * bottom) * scale, (cross * top - r * bottom) * scale


@jitable
def _derived_multiples(
    pivot: Pivot, derived: Pivot, scale: float, multiples: tuple[float, float], top: float, bottom: float
) -> tuple[float, float]:
    """The derivatives of the multiples, from those of the row's two entries."""
    (r, b, c), (first, second) = derived, multiples
    return _multiples(pivot, scale, top - r * first - b * second, bottom - b * first + c * second)


@jitable
def _update(inverse: Floats, work: Floats, middle: int, pivot: Pivot) -> None:
    """Woodbury's step, after `_read_rows`."""
    scale = 1 / _determinant_ratio(pivot)
    for row in range(len(inverse)):
        first, second = _multiples(pivot, scale, work[0, row], work[1, row])
        for k in range((row | 3) + 1):
            inverse[row, k] -= first * work[0, k] + second * work[1, k]
        work[2, row] = first
    _renew_middle(inverse, work, middle, pivot[2] * scale)


@jitable
def _update_derivative(state: WalkState, middle: int, pivot: Pivot, derived_pivot: Pivot) -> None:
    """The derivative of each line of `_update`."""
    matrix, work, derived = state.derivative, state.work, state.derived
    scale = 1 / _determinant_ratio(pivot)
    for row in range(len(matrix)):
        first, second = _multiples(pivot, scale, work[0, row], work[1, row])
        third, fourth = _derived_multiples(
            pivot, derived_pivot, scale, (first, second), derived[0, row], derived[1, row]
        )
        for k in range((row | 3) + 1):
            matrix[row, k] -= first * derived[0, k] + second * derived[1, k] + third * work[0, k] + fourth * work[1, k]
        derived[2, row] = third
    corner = (derived_pivot[2] - pivot[2] * scale * _derived_ratio(pivot, derived_pivot)) * scale
    _renew_middle(matrix, derived, middle, corner)


@jitable
def _renew_middle(matrix: Floats, work: Floats, middle: int, corner: float) -> None:
    """The run's middle row and column are for its old row of X so far. work[2] is what d adds to them."""
    for k in range(middle):
        matrix[middle, k] += work[2, k]
    matrix[middle, middle] += work[2, middle] - corner
    for k in range(middle, len(matrix)):
        matrix[k, middle] += work[2, k]


@jitable
def _list_changes(model: WalkModel, state: WalkState, run: int) -> None:
    """Note what each option would add to the run's row of X."""
    options, coding = model.options, model.coding
    for option in range(len(options)):
        factor = as_index(options[option, FACTOR])
        old, new = as_index(state.table[run, factor]), level_after(model, state, run, option)
        for entry in range(as_index(options[option, FIRST]), options[option, END]):
            column = as_index(model.columns[entry])
            if coding[factor, old, column] != 0:
                change = state.model[run, column] * (coding[factor, new, column] / coding[factor, old, column] - 1)
            else:  # a slope at its middle, which has wiped out what the other factors put in
                change = 1.0
                for other in range(len(model.levels)):
                    change *= coding[other, new if other == factor else as_index(state.table[run, other]), column]
            state.changes[entry, run] = change


@jitable
def ratios_of_option(state: WalkState, columns: Ints, first: int, end: int) -> None:
    """Put in work[0] the ratio for each run, were it alone to take the option whose entries are first to end - 1."""
    inverse, derivative, work, derived = state.inverse, state.derivative, state.work, state.derived
    _sum_option(inverse, state.changes, work, columns, first, end)
    if not len(state.trace):
        for run in range(len(state.table)):
            work[0, run] = _determinant_ratio((inverse[run, run], 1 + work[0, run], work[1, run]))
        return
    _sum_option(derivative, state.changes, derived, columns, first, end)
    trace = state.trace[0]
    for run in range(len(state.table)):
        pivot = inverse[run, run], 1 + work[0, run], work[1, run]
        work[0, run] = _trace_ratio(trace, pivot, (derivative[run, run], derived[0, run], derived[1, run]))


@jitable
def _sum_option(matrix: Floats, changes: Floats, work: Floats, columns: Ints, first: int, end: int) -> None:
    """Put each run's b in work[0], and its c in work[1]."""
    runs = changes.shape[1]
    for run in range(runs):
        work[0, run] = work[1, run] = 0.0
    for entry in range(first, end):
        row = as_index(2 * runs + columns[entry])
        variance = -matrix[row, row]
        for run in range(runs):
            change = changes[entry, run]
            work[0, run] += change * matrix[row, run]
            work[1, run] += variance * change * change
        for earlier in range(first, entry):
            covariance = -2 * matrix[row, as_index(2 * runs + columns[earlier])]
            for run in range(runs):
                work[1, run] += covariance * changes[entry, run] * changes[earlier, run]


@jitable
def note_diagonals(state: WalkState) -> None:
    """Copy to `work` what every swap of a run reads."""
    _copy_diagonals(state.inverse, state.work, len(state.table))
    if len(state.trace):
        _copy_diagonals(state.derivative, state.derived, len(state.table))


@jitable
def _copy_diagonals(matrix: Floats, work: Floats, runs: int) -> None:
    for run in range(runs):
        middle = as_index(runs + run)
        work[0, run], work[1, run], work[2, run] = matrix[run, run], matrix[middle, run], matrix[middle, middle]


@jitable
def ratio_of_swap(state: WalkState, run: int, earlier: int) -> float:
    """The ratio for exchanging two runs, after `note_diagonals`."""
    runs = len(state.table)
    r, b, c = _sum_swap(state.inverse, state.work, runs, run, earlier)
    if not len(state.trace):
        return _determinant_ratio((r, 1 + b, c))
    return _trace_ratio(state.trace[0], (r, 1 + b, c), _sum_swap(state.derivative, state.derived, runs, run, earlier))


@jitable
def _sum_swap(matrix: Floats, work: Floats, runs: int, run: int, earlier: int) -> Pivot:
    """r, b and c for the difference of two runs."""
    middle, earlier_middle = as_index(runs + run), as_index(runs + earlier)
    r = work[0, run] + work[0, earlier] - 2 * matrix[run, earlier]
    b = matrix[middle, earlier] + matrix[earlier_middle, run] - work[1, run] - work[1, earlier]
    c = 2 * matrix[middle, earlier_middle] - work[2, run] - work[2, earlier]
    return r, b, c


@jitable
def ratio_of_cell(state: WalkState, cell: Ints, columns: Ints, first: int, end: int) -> float:
    """The ratio for all runs of a cell taking an option together.

    Each run gets two rows of a small matrix, with [[r, b], [b, -c]] on its diagonal. Eliminating
    them pair by pair is Woodbury's step on just the entries that the later runs will read.
    """
    small, derived, is_trace = state.work, state.derived, len(state.trace) > 0
    _fill_cell(state.inverse, state.changes, small, cell, columns, first, end)
    if is_trace:
        _fill_cell(state.derivative, state.changes, derived, cell, columns, first, end)
    product, rise = 1.0, 0.0
    for later in range(cell[SIZE]):  # up from the last pair, on the lower triangle
        top = as_index(2 * (cell[SIZE] - 1 - later))
        bottom = as_index(top + 1)
        pivot = small[top, top], 1 + small[bottom, top], -small[bottom, bottom]
        ratio = _determinant_ratio(pivot)
        product, scale = product * ratio, 1 / ratio
        if is_trace:
            rise += scale * _eliminate_derived(small, derived, top, pivot)
        for row in range(top):
            one, other = _multiples(pivot, scale, small[top, row], small[bottom, row])
            for k in range(row + 1):
                small[row, k] -= one * small[top, k] + other * small[bottom, k]
    return state.trace[0] / (state.trace[0] + rise) if is_trace else product


@jitable
def _fill_cell(matrix: Floats, changes: Floats, small: Floats, cell: Ints, columns: Ints, first: int, end: int) -> None:
    size, offset = cell[SIZE], 2 * changes.shape[1]
    spare = as_index(2 * size)
    for i in range(size):
        run = as_index(cell[RUNS + i])
        for entry in range(first, end):
            total = 0.0
            for other in range(first, end):
                total += changes[other, run] * _entry(matrix, offset + columns[entry], offset + columns[other])
            small[spare, entry - first] = total
        for j in range(size):
            partner = as_index(cell[RUNS + j])
            b, minus_c = 0.0, 0.0
            for entry in range(first, end):
                b += changes[entry, run] * matrix[as_index(offset + columns[entry]), partner]
                minus_c += changes[entry, partner] * small[spare, entry - first]
            small[2 * i, 2 * j] = _entry(matrix, run, partner)
            small[2 * i + 1, 2 * j] = small[2 * j, 2 * i + 1] = b
            small[2 * i + 1, 2 * j + 1] = minus_c


@jitable
def _entry(matrix: Floats, i: int, j: int) -> float:
    return matrix[as_index(i), as_index(j)] if i >= j else matrix[as_index(j), as_index(i)]


@jitable
def _eliminate_derived(small: Floats, derived: Floats, top: int, pivot: Pivot) -> float:
    """The derivative of eliminating the pair of rows at `top`. Gives that of their ratio."""
    bottom, scale = as_index(top + 1), 1 / _determinant_ratio(pivot)
    derived_pivot = derived[top, top], derived[bottom, top], -derived[bottom, bottom]
    for row in range(top):
        first, second = _multiples(pivot, scale, small[top, row], small[bottom, row])
        third, fourth = _derived_multiples(
            pivot, derived_pivot, scale, (first, second), derived[top, row], derived[bottom, row]
        )
        for k in range(row + 1):
            derived[row, k] -= first * derived[top, k] + second * derived[bottom, k]
            derived[row, k] -= third * small[top, k] + fourth * small[bottom, k]
    return _derived_ratio(pivot, derived_pivot)
