"""Read a table of factors. `readings` lists every way to read it and chooses; docs/factor-files.md has the method."""
