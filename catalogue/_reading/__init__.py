"""Users' files and DataFrames to factors, interactions and finished experiments.

Every source first becomes a grid of cells that mean what a person sees in them. The line

    Dose;0,5;1,5

is decoded (file_content), split (separators, or workbooks for xlsx) and trimmed (cells) into a line of a `Grid`.
What the cells mean depends on the kind of table:

    factor_file, factor_tables    a factor Dose, of the levels 0.5 and 1.5
    sheet_reader, sheets          runs, in typed columns that each get a role
    interaction_file              text for the notation

Where a guess could change the answer, a reader says what it took, or refuses and names the cure.
"""
