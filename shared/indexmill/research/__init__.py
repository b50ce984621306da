"""Backtests, the Python API, and the commands that check, import and compare data."""
