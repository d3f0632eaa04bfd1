"""Shortlists of the designs that lose few interactions: growing them alone, and keeping those that could win."""
