"""The steps of the reader of run sheets, which `sheet_reader` takes in turn. docs/sheets.md has the method.

    Run  Day  Heat  Time  Yield
    1    Mon  150   10    71.2

run_tables and column_names find the runs and their headings. Each column then gets a role, and a step may only settle
what the more trusted ones before it left open (sheet_state):

    named_columns        what the caller says, once stacking has given each result a row
    records, matching    what the saved design says
    headed               exact headings, such as Run, and our own layout
    surfaces, centres    the numeric columns of a response surface, or else the centre points
    roles                the rest, such as Day: clues give points for the evidence about its partition of the runs

restatements sets aside what only repeats other columns. Last, factor_levels codes Heat and Time, sheet_strata makes
blocks of Day, repeated_rows finds the rows of one run, and measurements reads Yield. doubts then gives each near tie
the arguments for its other reading.
"""
