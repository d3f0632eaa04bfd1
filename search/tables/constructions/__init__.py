"""Tables of runs that algebra gives without a search, and bounds that no table can pass."""
