"""Turns sheets into checked input tables."""
