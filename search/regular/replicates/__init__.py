"""Plans of several parts: replicates that are blocked differently, and the follow-up to a finished fraction.

An effect that blocks take in one part can be estimated in another. Three factors in blocks of 2 lose AB, AC
and BC if each block is a run and its mirror image. Give three replicates the principal blocks {(1), ab}, {(1), ac}
and {(1), bc} instead. The first loses C and AB, and the other two free both. So the parts are chosen together:

    best_replicates  the best fraction and blockings
    menu             what each blocking of a fraction loses, and what that costs
    choosing         a blocking for each replicate, exactly, for each way of `placing` the factors
    descent          a local search, where that takes too long
    best_fold_over   the best fold and blocking for a second stage, by the ranking in `second_half`
"""
