"""Regular two-level fractions in regular blocks, as linear algebra over GF(2).

A fraction in 2^k runs is n *points*, k-bit integers. A run is a k-bit integer too, and sets a factor high when it
shares an odd number of bits with the factor's point. An interaction's point is the sum (xor) of its factors'
points, and effects with one point are aliased. A set of factors is an n-bit *word*, and a graph is one word per factor.

A blocking is q runs, the *rows* of X, which generate the principal block. Each factor has a *column* of X, its
levels in those runs. Factors with equal columns form a *group*, and interactions within a group are lost to blocks.
The sizes of the groups are the *profile*. In the half fraction E = ABCD with blocks of 4:

>>> from .algebra import groups_of, layout_from_rows, word_counts
>>> layout = layout_from_rows([1, 2, 4, 8, 15], [0b0111, 0b1100])
>>> word_counts(layout.points)  # of lengths 0 to 5: only ABCDE
(1, 0, 0, 0, 0, 1)
>>> groups_of(layout.columns)  # so AB, AE and BE are lost
[(0, 1, 4), (2,), (3,)]

    algebra                  the above in plain Python, for one design at a time
    fractions/               lists of fractions
    blockings, scanner       the blockings of a fraction, and the best of each profile
    assignment/              the user's factors placed on a design, so that required interactions are estimable
    shortlists               the few large designs that could be best, which `shortlist_growth` grows
    direct_search            a design where no list reaches, by `direct_annealing` with `direct_moves`
    replicates/              replicates in varied blocks, and fold-overs
    best_strata              crossed and nested groupings, as `strata_subspaces`
"""
