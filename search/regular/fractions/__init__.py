"""Lists of fractions: all that there are while they are few, and else the best that a search finds.

Either list is grown a factor at a time, by adding a point to the fractions before. In 16 runs at resolution IV
there are two fractions of five factors, and one each of six, seven and eight:

>>> from .enumeration import Coverage, every_fraction
>>> lists = every_fraction(4, 8, Coverage.RESOLUTION_IV)
>>> [len(lists[n]) for n in range(5, 9)]
[2, 1, 1, 1]

    lists        how a list is held, and its order of aberration
    enumeration  every fraction once, which is a proof
    best_known   good large fractions, which is none. It drives the three below
    beam         the beam search, and constructions that seed it
    neighbours   the best point to add or drop
    orbits       fractions with a symmetry
"""
