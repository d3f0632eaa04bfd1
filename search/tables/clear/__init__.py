"""Tables of any size that estimate the terms asked for beside all the other two-factor interactions.

Six two-level factors have 15 interactions, which do not fit in 12 runs. But let the runs be six pairs of mirror
images. Within a pair every main effect changes sign and no interaction does, so the six differences estimate the
main effects whatever the interactions are. Fewer runs cannot do that, and more may free some interactions too.

    best_clear_table   hands a model that fits to `optimal`, and else runs the stages of this search
    impossibility      the fewest runs, and the most interactions, that counting allows
    seeds              tables that are clear by their form, as the pairs above are
    annealing          the kernel that makes a table precise
    exchange           the moves that make terms estimable
"""
