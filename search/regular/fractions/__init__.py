"""Lists of fractions: growing them, and telling them apart."""
