"""The search for the table with the best score, of any size and in any blocks. docs/search.md gives the method.

Take 3 two-level factors in 12 runs and 4 blocks. Blocks of 3 cannot be balanced, so no construction is orthogonal.
The search then *walks*: from some table it changes a level or swaps two runs, again and again, and each time takes
the best move that does not undo a recent one. The judge gets the best table of each walk, and the walks end when
one meets the bound, or when enough of them agree.

    best_table   the steps of the search, from counting to breaking ties
    series       which walks are made, and on which threads
    gaits        how many walks, how long, and with which settings
    tabu_walk    one walk, which is the kernel
    updates      the worth of a move, by the criterion's formula
    walk_state   the problem and the table as arrays
"""
