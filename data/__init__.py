"""The generated catalogue: parquet tables and their manifest."""
