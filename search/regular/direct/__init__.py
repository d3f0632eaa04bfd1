"""Searching for a design where no list of fractions reaches."""
