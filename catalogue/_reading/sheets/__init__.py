"""The parts of the reader of run sheets. `foreign_sheet.read_sheet` puts them together."""
