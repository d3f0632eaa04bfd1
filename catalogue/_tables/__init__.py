"""Building, storing and verifying the catalogue: search long and once, so that a request is a look-up.

A *cell* holds every fraction of one size, and its *templates*: the best blocked design for each block size and
profile of groups. A *supplement* is one further list, for sizes that cells do not reach. Each is a parquet file,
and the manifest has its checksum. Seven factors in 32 runs have three fractions of resolution IV:

>>> from .store import open_catalogue
>>> catalogue = open_catalogue()
>>> cell = catalogue.cells[5, 7]
>>> cell.file("templates"), len(catalogue.points(cell))
('templates-032-07.parquet', 3)

    parts        which cells and supplements there are
    supplements  how each kind of supplement is planned, made, costed and checked
    array_lists  the same for the supplements that hold arrays of strength 3
    build        makes them in shards, on `workers`; `estimate` times a sample of those
    folder       the files and their manifest, with `parquet` for their bytes
    store        opens a catalogue for the planner
    verify       recomputes a catalogue in plain Python
"""
