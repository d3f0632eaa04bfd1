"""The search for the best table of runs of any size, in any blocks. docs/search.md gives the method."""
