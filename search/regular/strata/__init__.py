"""Regular plans with several groupings of the runs: rows and columns, nested blocks, strip plots."""
