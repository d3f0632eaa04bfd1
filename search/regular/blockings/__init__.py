"""The blockings of a fraction: visiting each once, and keeping the best of each profile."""
