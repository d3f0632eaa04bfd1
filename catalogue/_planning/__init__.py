"""From a request to a plan, or to a refusal.

Every request takes one road:

    planner.py    picks the back end that the request calls for
    walk.py       tries that back end's sizes, fewest runs first, until a stopping rule is met
    back_end.py   takes the preferred interactions in turn at that size, and says whether the plan is proven

Take 6 factors in blocks of 4 with every interaction of A required. The back end for copies of a regular design
lists 16, 32 and 64 runs. It proves 16 impossible and finds the best design of 32, so the plan is `proven`. Had
16 runs been left unsettled, the same plan would come back unproven.

| back end                    | serves                                                            |
|-----------------------------|-------------------------------------------------------------------|
| `regular/copies.py`         | identical copies of a regular design                              |
| `regular/varied_plans.py`   | replicates of one fraction, each blocked in its own way           |
| `regular/structured.py`     | regular plans in named groupings whose counts are powers of two   |
| `any_tables/table_plans.py` | every other size, more levels, excluded runs and longer terms     |

`follow_ups/` adds runs to finished ones. All that speaks of other plans stands above the planner and puts a changed
request to it: ways out, hints, the sizes that `power` and `options` compare, and the better plan of an audit.

To add a back end, subclass `BackEnd`. List its sizes in `sizes`, answer for one size in `solve`, say in `widen`
whether a size allows one more interaction, and word its two failures in `refusal` and `not_settled`. Then let
`planner.solve` pick it. It needs no loop over sizes or preferences, and no ways out.
"""
