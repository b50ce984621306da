"""Loads, validates and describes definitions."""
