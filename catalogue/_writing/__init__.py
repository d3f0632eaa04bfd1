"""Hand sheets and numbers to other programs: as DataFrames, CSV, JSON and workbooks.

Two rules hold for every file. Users' text stays text, so a level "=A1" is written as "'=A1" in CSV and as a string
in xlsx (sheet_files). And no work is lost: a sheet with results is copied before it is replaced (replacing), and a
follow-up is written into the user's own workbook, beside its charts and notes (users_workbook, workbook_editing).
"""
