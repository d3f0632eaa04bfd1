"""The functions and classes that `blockfactorial.__all__` names.

    plan = experiment(4, block_size=4)    # arguments -> Request -> planner -> Plan, shown as an Experiment
    audit = check(plan.run_sheet())       # sheet -> Observed -> Plan, shown as an Audit

A function here checks its arguments with `_arguments`, asks the layers below, and wraps the answer. The classes
hold a value and work out nothing themselves: `Design`, `Experiment` and `Audit` are views of a `Plan`, and
`Analysis` of the results. Their docstrings are the reference, which docs/scripts/reference.py writes out.
"""
