"""Files and DataFrames to tables and back, and saved plans."""
