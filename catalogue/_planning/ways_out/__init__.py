"""What to change in a request that is refused. There is one search, whichever back end refused.

A *change* is a few arguments with new values. The search proposes changes, the nearest of each kind first, and asks
the planner about the changed request, so it knows nothing of how plans are found and offers only what works:

    experiment(5, runs=16, block_size=4, require="all")     refused: blocks of 4 sort factors into only 3 groups
        {"runs": 32}                                        refused too, so more runs are not offered
        {"block_size": 8}                                   refused
        {"block_size": 16}                                  has a plan, and is offered

`trials` tries a changed request, also for the hints of a summary. `nearest` and `giving_up` propose the changes, and
`explaining` gives a refusal those that work.
"""
