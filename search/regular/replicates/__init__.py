"""Plans of several parts: replicates that are blocked differently, and the follow-up to a finished fraction."""
