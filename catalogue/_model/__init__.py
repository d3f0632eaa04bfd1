"""The values that all other packages pass to each other, and what follows from them without a search.

    Request -> (the planner) -> Plan -> assess(plan) -> what is estimable, and how well
    Observed = a Plan that was read from a sheet + its results

A `Plan` is factors, runs in strata, and the terms that are asked of them. Three factors in two blocks of four
are eight `Runs` with one `Stratum`, whether they were searched for or read from a file, and `assess` finds that
all three two-factor interactions are estimable. A regular plan also has a construction, from which its runs are
listed only when they are needed. `run_sheet.py` puts the runs in random order.
"""
