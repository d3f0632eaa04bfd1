"""Plans that are any table of runs: of any size, with more levels, excluded runs or three-factor terms.

A size is the number of runs in each block, so three blocks of 6 are `(6, 6, 6)`. `table_sizes.py` lists those that a
request allows. For each, `table_plans.py` makes a *frame*, a plan with its strata and no settings yet, and
`table_search.py` fills it in. The best regular plan of that size is a start for the search, and wins a tie.
So does an array from `stored_arrays.py`, which often makes the search needless.
`table_causes.py` words the proofs that no table serves.
"""
