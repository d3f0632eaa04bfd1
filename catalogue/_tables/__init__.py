"""Building, storing and verifying the catalogue."""
