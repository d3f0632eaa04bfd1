"""Plans as versioned JSON, which every later release must open.

    text = to_json(plan, {"seed": 1})
    read_record(text) == (plan, {"seed": 1})

A regular design is saved as its definition, and is checked against it when it is opened (`saved_designs.py`). Any
other plan is saved as its runs, with a checksum (`saved_tables.py`), and a follow-up adds the finished rows
(`saved_follow_ups.py`). `saved_plans.py` puts those together.
"""
