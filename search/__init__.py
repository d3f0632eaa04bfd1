"""The searches, on integers and arrays alone. Internal: names here may change.

There are two kinds of plan, and a package for each. Both of these hold the half fraction C = AB:

    regular   a point for each factor, (1, 2, 3), from which algebra gives the runs and all that is aliased
    tables    the four runs themselves, [[0, 0, 1], [1, 0, 0], [0, 1, 0], [1, 1, 1]], judged by least squares

The first serves two levels and powers of two, and can prove its answers by listing. The second serves any levels,
sizes and blocks. `runtime` runs the inner loops of both, as Python or as machine code.

A search gives one of three answers: found, proven impossible, or not settled. Its work is counted and never
timed, so that a request always gets the same plan. The clock can only cut it short.
"""
