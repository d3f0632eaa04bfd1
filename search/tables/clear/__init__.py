"""Tables of any size that estimate the terms asked for beside all the other two-factor interactions."""
