"""Values as words, pictures, HTML and LaTeX. Nothing here searches, fits or writes a file.

A summary is a list of facts, each a label and a statement:

    ("Lost to blocks", "2: A:B, C:D")

A function such as `loss_facts(plan, most)` makes a few from the plan's assessment, and an empty statement drops
out. The terminal, the report, LaTeX and the workbook all show the same facts, so a new row is written once.

For plans, start at `plan_summary.py`, and for sheets at `audit_summary.py`; only `regular_facts.py` knows the
algebra. The files named `analysis_*` tell of results. The two sides share only `summary.py` and `figures.py`.
"""
