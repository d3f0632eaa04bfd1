"""Arrays of strength 3: any three columns show each combination of their levels equally often.

In such an array every main effect is fully efficient, and clear of all two-factor interactions. Any of its columns
form one too, so a few *maximal* arrays of each run size answer many requests. These are the ones found in 16 runs:

>>> from .array_rules import levels_of
>>> from .maximal_arrays import maximal_arrays
>>> [levels_of(array) for array in maximal_arrays(16)]
[(4, 2, 2, 2), (2, 2, 2, 2, 2, 2, 2, 2)]

An array has a row for each run, and holds level numbers from 0.

    array_rules       what counting says of an array: which levels it may have, its splits, and its words
    maximal_arrays    the offline search of one run size: constructions, and the best of all that is found
    subspace_search   for run sizes that are powers of a prime
    column_search     for the others, column by column
    array_choice      at a request: the columns for some factors, their repeats, and their blocks
"""
