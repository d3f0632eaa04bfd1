"""Any table of runs: any levels, sizes, blocks and held factors, judged by least squares.

A `TableProblem` says what is wanted, and a search gives the best table that it finds, with a bound on all others.
Three main effects in 6 runs cannot be orthogonal, and the bound proves that the table found is the best:

>>> from ..runtime.jit import Clock
>>> from .optimal.best_table import best_table
>>> from .problem import TableProblem
>>> from .terms import main_effects
>>> found = best_table(TableProblem(levels=(2, 2, 2), runs=6, terms=main_effects(3)), Clock(60))
>>> round(found.score, 3), found.proven
(0.924, True)

What is wanted, and how a table is measured:

    problem, terms   the request, and the terms of its model
    model_matrix     the terms' columns, X
    block_removal    the strata, and the weights W that take them out; `unit_cells` says which runs they join
    criteria         the score of the information X'WX
    table_ranking    the order of tables, by their score and other figures, which `judge` takes

How tables are found:

    constructions/   starts from algebra, and bounds
    strength3/       arrays of mixed levels, which are searched offline and stored
    optimal/         the search where the whole model is fitted
    clear/           the search where the terms must be estimable beside interactions that do not all fit
"""
