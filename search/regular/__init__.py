"""Regular two-level fractions."""
