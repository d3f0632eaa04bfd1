"""Assigning the factors of a requirements graph to groups, templates and fractions."""
