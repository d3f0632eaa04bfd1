"""Regular two-level plans: fractions whose blocks are confounded with interactions.

`fillings.py` turns the sizes that a user states into those of one copy, as powers of two. Three factors in 6 blocks
of 4 are three copies of 2^3 runs in blocks of 2^2. One copy of one size is a `Problem`, which `solver.py` settles:
by a simple argument, from the stored lists, or by a direct search. The back ends make a `Plan` of its `Outcome`.

    back end          serves                     settles one size in
    copies.py         identical copies           solver.py
    varied_plans.py   varied blocks              varied.py
    structured.py     named groupings            structured.py

`RegularRequest`, `Problem` and `Outcome` do not leave this package.
"""
