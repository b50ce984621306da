"""Finds rows that contradict each other, and values that are probably wrong."""
