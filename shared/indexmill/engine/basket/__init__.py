"""The steps of a basket's day."""
