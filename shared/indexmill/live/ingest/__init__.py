"""Turns a file in the inbox into a new version of the market data."""
