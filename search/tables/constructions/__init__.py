"""Tables of runs that algebra gives without a search, and bounds that no table can pass.

Where a construction meets the bound, a request is settled without a walk. Eleven factors in 12 runs get the
columns of a Hadamard matrix. In 11 runs the bound is 0, which proves that no table serves:

>>> from ..problem import TableProblem
>>> from ..terms import main_effects
>>> from .bounds import d_bound
>>> from .starts import constructed_starts
>>> problem = TableProblem((2,) * 11, 12, main_effects(11))
>>> signs = 2 * constructed_starts(problem)[0] - 1
>>> bool((signs.T @ signs).trace() == abs(signs.T @ signs).sum()), round(d_bound(problem), 9)
(True, 1.0)
>>> d_bound(TableProblem((2,) * 11, 11, main_effects(11)))
0.0

    starts              picks among the constructions, and fits their tables to a problem
    hadamard            two levels
    orthogonal_arrays   mixed levels, from difference schemes over `fields`
    codes               regular fractions of any levels, which can keep interactions and units orthogonal
    bounds              the highest D, from the `losses` that blocks and parity force
"""
