"""Read a table of factors, by listing every way to read it and taking the best. docs/factor-files.md has the method.

    Heat,150,180
    Time,10,30

could be two factors in rows, three in columns, or one under a header. Each `TableReading` is made in the same steps:

    views             the grid upright or turned, and split at one separator or another
    table_headings    what each heading says
    column_roles      which columns hold the names, the levels and the units
    factor_rows       which rows are factors, and the cells of each, as `entries`

best_reading scores them, and level_values turns the text of the winner into levels.
"""
