"""The limits on a table that is read. Each message follows the name of the file."""

MAX_BYTES = 50_000_000
MAX_COLUMNS = 5_000
MAX_CELLS = 25_000_000  # rows times columns, empty cells included
HEADING_ROWS = 200  # titles, comments and headers, which do not count towards a limit on rows

TOO_MANY_COLUMNS = f" has more columns than the limit of {MAX_COLUMNS:,}. Save only those that are needed."
TOO_MANY_CELLS = f" has more cells than the limit of {MAX_CELLS:,}. Save only the rows and columns that are needed."


def too_many_rows(most: int) -> str:
    return f" has more rows than the limit of {most:,} runs. Save only the runs of one experiment."
